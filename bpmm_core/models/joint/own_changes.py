"""Changes that one subject makes alone, sought within each stay in a shared state."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numba import njit

from ...matrices import Array
from ...work import Work
from ..segmentation import best_jumps, critical_penalty, segment_gains
from .directions import Directions
from .jumps import Grid, binned

_N_DRAWS = 40
# Above the mean of chance's best gain, in its standard deviations: about 1 false alarm in 100 subjects.
_MARGIN = 3.5
# Products of scans can stay correlated for a few lags where the scans themselves are not.
_MIN_BAND = 4


@dataclass(frozen=True, eq=False)
class OwnChange:
    scan: int
    probabilities: Array  # (T,) of its time, summing to one
    strength: float


def find_own_changes(
    scans: Directions, grid: Grid, sequences: Array, rng: np.random.Generator, work: Work
) -> list[list[OwnChange]]:
    """Each subject's further changes, given its state at each scan, (N, T).

    Chance is the same search in stationary copies, pooled over subjects.
    """
    n_subjects, n_scans = sequences.shape
    step = n_scans / grid.n_bins
    band = int(np.ceil(max(2 * scans.memory - 1, _MIN_BAND) / step))
    min_length = 3 * band
    generators = rng.spawn(n_subjects)

    def stays_of(sums: Array, counts: Array, subject: int) -> list[tuple[int, Array]]:
        bounds = np.r_[0, np.flatnonzero(np.diff(sequences[subject, grid.starts])) + 1, grid.n_bins]
        stays = []
        for start, stop in pairwise(bounds.tolist()):
            if stop - start >= 2 * min_length and (sizes := counts[start:stop]).sum() >= 4 * _MIN_BAND:
                kernel = _standard_kernel(sums[start:stop], sizes, band)
                stays.append((start, segment_gains(kernel, sizes.astype(float), band, min_length)))
        return stays

    def draws(subject: int) -> list[float]:
        copies = (
            scans.stationary_copy(subject, generators[subject]) for _ in range(-(-_N_DRAWS // len(searched)))
        )
        return [
            max(critical_penalty(own) for _, own in stays_of(*binned(copy, 0, grid), subject))
            for copy in copies
        ]

    searches = work.map(lambda subject: stays_of(*binned(scans, subject, grid), subject), range(n_subjects))
    searched = [subject for subject, stays in enumerate(searches) if stays]
    null = np.concatenate([[], *work.map(draws, searched)])
    if not null.any():
        return [[] for _ in searches]

    def changes(subject: int) -> list[OwnChange]:
        found, starts = [], np.r_[grid.starts, n_scans]
        for start, gains in searches[subject]:
            bounds = np.r_[0, best_jumps(gains, null.mean() + _MARGIN * null.std())[0], gains.shape[1]]
            for a, jump, b in zip(bounds, bounds[1:], bounds[2:], strict=False):
                timing = _timing(scans, subject, *starts[start + np.array([a, jump, b])])
                gain = gains[jump, a] + gains[b, jump] - gains[b, a]
                found.append(
                    OwnChange(int(np.searchsorted(np.cumsum(timing), 0.5)), timing, _beyond(gain, null))
                )
        return found

    return work.map(changes, range(n_subjects))


@njit(cache=True, nogil=True, fastmath=True)
def _standard_kernel(sums: Array, counts: Array, band: int) -> Array:
    """The kernel of centred bins, in units of its own noise, which makes subjects comparable."""
    centred, mean = np.empty_like(sums), np.dot(np.ones_like(counts), sums) / counts.sum()
    for a in range(len(sums)):
        for feature in range(len(mean)):
            centred[a, feature] = sums[a, feature] - counts[a] * mean[feature]
    products, kernel = np.dot(centred, centred.T), np.zeros((len(sums), len(sums)), np.float32)
    total = n_pairs = squares = 0.0
    for a in range(len(sums)):
        for b in range(a - band + 1):
            total += products[a, b]
            n_pairs += counts[a] * counts[b]
    # Centring leaves distant pairs a negative mean, which would reward every split.
    for a in range(len(sums) if n_pairs else 0):
        for b in range(a - band + 1):
            kernel[a, b] = kernel[b, a] = products[a, b] - counts[a] * counts[b] * total / n_pairs
            squares += kernel[a, b] ** 2 / n_pairs
    return kernel * np.float32(1 / np.sqrt(squares + 1e-12))


def _beyond(gain: float, null: Array) -> float:
    """The chance that a subject without changes stays below this gain, from a Gumbel fit to the null."""
    scale = null.std() * np.sqrt(6) / np.pi + 1e-12
    return float(np.exp(-np.exp(min((null.mean() - gain) / scale - np.euler_gamma, 20))))


def _timing(scans: Directions, subject: int, start: int, guess: int, stop: int) -> Array:
    """The posterior of a change's time, from networks that are estimated away from it."""
    values, observed = scans.leading[subject].astype(float), scans.observed[subject]
    first, last = guess - min((guess - start) // 3, 15), guess + min((stop - guess) // 3, 15)
    n_regions = values.shape[1]
    common = (values[start:stop].T @ values[start:stop] + n_regions * np.eye(n_regions)) / (
        stop - start + n_regions
    )
    densities = []
    for side in (values[start:first], values[last:stop]):
        shape = side.T @ side + n_regions * common
        lengths = np.sum(values[first:last] * np.linalg.solve(shape, values[first:last].T).T, axis=1)
        densities.append(-(np.linalg.slogdet(shape)[1] + n_regions * np.log(lengths + 1e-20)) / 2)
    evidence = np.r_[0, np.cumsum((densities[0] - densities[1]) * observed[first:last])] / scans.inflation
    probabilities = np.zeros(len(values))
    probabilities[first : last + 1] = np.exp(evidence - evidence.max())
    return probabilities / probabilities.sum()
