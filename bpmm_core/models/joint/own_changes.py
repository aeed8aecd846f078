"""Changes that one subject makes alone, sought within each stay in a shared state."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.fft import irfft, rfft

from ...matrices import Array
from ...work import Work
from ..segmentation import best_jumps, critical_penalty, segment_gains
from .directions import Directions
from .jumps import Grid, binned

_N_DRAWS = 80
# Above the mean of chance's best gain, in its standard deviations: about 1 false alarm in 100 subjects.
_MARGIN = 3.5
_MIN_SCANS = 8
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
    min_length = max(int(np.ceil(_MIN_SCANS / step)), 3 * band)
    generators = rng.spawn(n_subjects)

    def stays_of(sums: Array, counts: Array, subject: int) -> list[tuple[int, Array]]:
        bounds = np.r_[0, np.flatnonzero(np.diff(sequences[subject, grid.starts])) + 1, grid.n_bins]
        stays = []
        for start, stop in pairwise(bounds.tolist()):
            if stop - start >= 2 * min_length and (sizes := counts[start:stop]).sum() >= 2 * _MIN_SCANS:
                kernel = _standard_kernel(sums[start:stop], sizes, band)
                stays.append((start, segment_gains(kernel, sizes.astype(float), band, min_length)))
        return stays

    def search(subject: int) -> tuple[list[tuple[int, Array]], list[float]]:
        stays, null = stays_of(*binned(scans, subject, grid), subject), []
        for _ in range(-(-_N_DRAWS // n_subjects) if stays else 0):
            copy = _stationary_copy(scans, subject, generators[subject])
            null.append(max(critical_penalty(gains) for _, gains in stays_of(*binned(copy, 0, grid), subject)))
        return stays, null

    searches, nulls = zip(*work.map(search, range(n_subjects)), strict=True)
    null = np.concatenate(nulls)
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


def _standard_kernel(sums: Array, counts: Array, band: int) -> Array:
    """The kernel of centred bins, in units of its own noise, which makes subjects comparable."""
    centred = sums - counts[:, None] * (sums.sum(axis=0) / counts.sum())
    kernel = centred @ centred.T
    pairs = np.outer(counts, counts) * (np.abs(np.subtract.outer(*[np.arange(len(counts))] * 2)) >= band)
    if not pairs.any():
        return np.zeros_like(kernel)
    # Centring leaves distant pairs a negative mean, which would reward every split.
    kernel = (kernel - pairs * (np.sum(kernel * (pairs > 0)) / pairs.sum())) * (pairs > 0)
    return (kernel / np.sqrt(np.sum(kernel**2) / pairs.sum() + 1e-12)).astype(np.float32)


def _stationary_copy(scans: Directions, subject: int, rng: np.random.Generator) -> Directions:
    """One row, with the subject's spectra and average network, and random phases."""
    spectrum, seen = rfft(scans.values[subject], axis=0), scans.observed[subject]
    spectrum *= np.exp(2j * np.pi * rng.random((len(spectrum), 1))).astype(np.complex64)
    values = irfft(spectrum, len(seen), axis=0)
    values *= seen[:, None] / np.sqrt(np.mean(values**2, axis=1, keepdims=True) + 1e-20)
    return replace(scans, values=values[None], leading=(values @ scans.axes)[None], observed=seen[None])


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
