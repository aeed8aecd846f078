"""The jumps that a component's members share, and what chance alone would give.

The search sees only products of different subjects' scans, so nothing that is one person's own,
their autocorrelation included, can look like a shared jump.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from numba import njit
from numpy.polynomial.legendre import legvander
from scipy.linalg.blas import sgemm

from ...matrices import Array, joined
from ...work import Work
from ..products import equal_bins
from ..segmentation import best_jumps, critical_penalty, segment_gains, split_gains
from .directions import Directions

_MAX_BINS = 512
# The band and the shortest segment, in scans for each scan by which the inflation exceeds 1.
_BAND, _SHORTEST = 2.0, 8.0


@dataclass(frozen=True, eq=False)
class Grid:
    """The time bins of the searches. Long runs are binned, and the EM then times each change to the scan."""

    bins: Array  # (T,)
    n_bins: int
    band: int  # in bins; closer pairs of scans share transients such as evoked responses
    min_length: int  # in bins

    @classmethod
    def of(cls, scans: Directions, step: int = 1) -> "Grid":
        """A bin holds at least `step` scans."""
        n_scans = scans.values.shape[1]
        step = max(step, math.ceil(n_scans / _MAX_BINS))
        n_bins = math.ceil(n_scans / step)
        excess = scans.inflation - 1
        band, length = round(_BAND * excess / step), math.ceil(max(2, _SHORTEST * excess) / step)
        return cls(equal_bins(n_scans, n_bins), n_bins, band, length)

    @property
    def starts(self) -> Array:
        """Each bin's first scan."""
        return np.searchsorted(self.bins, np.arange(self.n_bins))

    @property
    def resolution(self) -> int:
        """The shortest segment, in scans."""
        return math.ceil(self.min_length * len(self.bins) / self.n_bins)

    def gains(self, kernel: Array, counts: Array) -> Array:
        return segment_gains(kernel, counts, self.band, self.min_length)


@dataclass(frozen=True, eq=False)
class Chance:
    """A component's search when its members are shifted in time against each other."""

    unit: float  # the standard deviation of one jump's gain, in which λ is measured
    largest: Array  # each shifted cohort's best gain per jump, in that unit

    def level(self, margin: float) -> float:
        return float(self.largest.mean() + margin * self.largest.std()) if self.largest.any() else margin


# For a component with nobody to share a jump with: no gain is enough.
NO_CHANCE = Chance(math.inf, np.zeros(0))


@dataclass(frozen=True, eq=False)
class Pooled:
    """The cross-subject kernel, (B, B), and the scans in each bin, (B,)."""

    kernel: Array
    counts: Array


def pool(
    deviations: Callable[[int], tuple[Array, Array]],
    members: Array,
    places: Array,
    work: Work,
    owners: Array | None = None,
) -> list[Pooled]:
    """One kernel for each layout in `places`, (D, members, B): the bin that each own bin goes to, or -1.

    Members with the same one of `owners` are runs of one person, whose products with each other are left out.
    """
    n_layouts, _, n_bins = places.shape
    owners = members if owners is None else owners
    sums: list[Array] = []
    own, counts = np.zeros((n_layouts, n_bins, n_bins), np.float32), np.zeros((n_layouts, n_bins))
    if len(members) == 0:
        return [Pooled(kernel, sizes) for kernel, sizes in zip(own, counts, strict=True)]

    def person(owner: int) -> tuple[Array, Array, Array, Array]:
        rows = np.flatnonzero(owners == owner)
        values, sizes = map(joined, zip(*map(deviations, members[rows]), strict=True))
        return places[:, rows].reshape(n_layouts, -1), values, values @ values.T, sizes

    def add(batch: list[tuple[Array, Array, Array, Array]], layout: int) -> None:
        for bins, values, kernel, sizes in batch:
            _add(
                np.ascontiguousarray(bins[layout]),
                values,
                kernel,
                sizes,
                sums[layout],
                own[layout],
                counts[layout],
            )

    for batch in work.batches(person, np.unique(owners).tolist()):
        sums = sums or [np.zeros_like(batch[0][1][:n_bins]) for _ in places]
        work.map(partial(add, batch), range(n_layouts))
    return work.map(lambda d: Pooled(sums[d] @ sums[d].T - own[d], counts[d]), range(n_layouts))


def resample(
    deviations: Callable[[int], tuple[Array, Array]],
    members: Array,
    inside: Array,
    weights: Array,
    work: Work,
    owners: Array,
) -> list[Pooled]:
    """One kernel on the clock for each row of `weights`, (D, people): how often each person is drawn.

    `inside`, (members, B), are the bins that count. No person meets a copy of themselves.
    """
    people, n_bins = np.unique(owners), inside.shape[1]
    weights = weights.astype(np.float32)

    def person(owner: int) -> tuple[Array, Array, Array]:
        rows = np.flatnonzero(owners == owner)
        values, sizes = map(np.array, zip(*map(deviations, members[rows]), strict=True))
        values = np.sum(values * inside[rows, :, None], axis=0)
        return values.ravel(), (values @ values.T).ravel(), np.sum(sizes * inside[rows], axis=0)

    totals: list[Array] = []
    for batch in work.batches(person, people.tolist()):
        drawn, weights = weights[:, : len(batch)], weights[:, len(batch) :]
        parts = [np.array(part).T for part in zip(*batch, strict=True)]
        totals = totals or [np.zeros((len(part), len(drawn)), np.float32, "F") for part in parts]
        for total, part, factors in zip(totals, parts, (drawn, drawn**2, drawn), strict=True):
            sgemm(1.0, part, factors.T, 1.0, total, overwrite_c=True)  # adds in place
    sums, own, counts = (total.T.reshape(total.shape[1], n_bins, -1) for total in totals)
    return work.map(
        lambda d: Pooled(sums[d] @ sums[d].T - own[d], counts[d, :, 0].astype(float)), range(len(sums))
    )


@njit(cache=True, nogil=True, fastmath=True)
def _add(
    places: Array, values: Array, kernel: Array, sizes: Array, sums: Array, own: Array, counts: Array
) -> None:
    for a in range(len(places)):
        if places[a] >= 0:
            counts[places[a]] += sizes[a]
            total, row, source = sums[places[a]], own[places[a]], values[a]
            for e in range(len(source)):
                total[e] += source[e]
            for b in range(len(places)):
                if places[b] >= 0:
                    row[places[b]] += kernel[a, b]


def shifted(places: Array, n_draws: int, rng: np.random.Generator) -> Array:
    """Layouts in which each member is moved round in time by its own random amount."""
    n_members, n_bins = places.shape
    moved = (places + rng.integers(n_bins, size=(n_draws, n_members, 1))) % n_bins
    return np.where(places < 0, -1, moved)


def chance(null: list[Pooled], grid: Grid, work: Work) -> Chance:
    def search(pooled: Pooled) -> tuple[Array, float]:
        gains = grid.gains(pooled.kernel, pooled.counts)
        return split_gains(gains), critical_penalty(gains)

    splits, largest = zip(*work.map(search, null), strict=True)
    unit = float(np.std(splits)) if np.size(splits) else 0.0
    return Chance(unit, np.array(largest) / unit) if unit > 0 else NO_CHANCE


def find_jumps(pooled: Pooled, grid: Grid, penalty: float) -> Array:
    if not math.isfinite(penalty):
        return np.zeros(0, int)
    return best_jumps(grid.gains(pooled.kernel, pooled.counts), penalty)[0]


def ramp_leads(pooled: Pooled, jumps: Array) -> Array:
    """By how much a ramp over each jump's two segments fits better than the jump itself."""
    leads = []
    for kernel, counts, offsets in _around(pooled, jumps):
        shapes = np.array([offsets, offsets > 0])
        shapes -= (shapes @ counts / counts.sum())[:, None]
        ramp, step = np.sum(shapes @ kernel * shapes, axis=1) / (shapes**2 @ counts)
        leads.append(ramp - step)
    return np.array(leads)


def step_gain(pooled: Pooled, grid: Grid, penalty: float) -> tuple[int, float]:
    """How many jumps there are, and their gain less `penalty` for each."""
    found, gain = best_jumps(grid.gains(pooled.kernel, pooled.counts), penalty)
    return len(found), gain - penalty * len(found)


def curve_gain(pooled: Pooled, grid: Grid, penalty: float, max_degree: int) -> float:
    """The same for the best polynomial in time, with `penalty` for each degree."""
    places, roots = np.arange(grid.n_bins), np.sqrt(pooled.counts + 1e-9)[:, None]
    curves = np.linalg.qr(legvander(np.linspace(-1, 1, grid.n_bins), max_degree) * roots)[0][:, 1:] / roots
    kernel = pooled.kernel * (np.abs(places - places[:, None]) >= grid.band)
    return float(np.max(np.cumsum(np.sum(curves * (kernel @ curves), axis=0) - penalty), initial=0))


def _around(pooled: Pooled, jumps: Array) -> Iterator[tuple[Array, Array, Array]]:
    """The kernel, counts and distances from each jump, as far on both sides as its shorter segment reaches.

    A longer segment is often the flat top of a wave, and would make any slope beside it look like a step.
    """
    lengths = np.diff(np.r_[0, jumps, len(pooled.counts)])
    for jump, reach in zip(jumps, np.minimum(lengths[:-1], lengths[1:]), strict=True):
        window = slice(jump - reach, jump + reach)
        yield pooled.kernel[window, window], pooled.counts[window] + 1e-9, np.arange(-reach, reach) + 0.5


def binned(scans: Directions, subject: int, grid: Grid) -> tuple[Array, Array]:
    """A subject's summed products, (B, F), and the number of scans in each sum."""
    sums = scans.features(subject, grid.bins, grid.n_bins)
    return sums, np.bincount(grid.bins, scans.observed[subject]).astype(np.float32)
