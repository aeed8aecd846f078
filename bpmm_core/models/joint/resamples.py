"""The pooled search, repeated in cohorts that are drawn from a component's members."""

from dataclasses import replace

import numpy as np

from ...matrices import Array
from ...records import OWN_SUPPORT, ChangePoint
from ...work import Work
from . import deviations, jumps
from .directions import Directions
from .jumps import Grid, Pooled

_N_RESAMPLES, _N_DRAWS = 40, 24
_BINS_A_STAY = 8


class Resamples:
    """One component's members, drawn with replacement. `inside`, (runs, T), is where a run is in it."""

    def __init__(
        self,
        scans: Directions,
        inside: Array,
        shared: tuple[ChangePoint, ...],
        rng: np.random.Generator,
        work: Work,
    ) -> None:
        n_scans, self.resolution = inside.shape[1], Grid.of(scans).resolution
        self.bounds = np.array([0, *(one.scan for one in shared), n_scans])
        # Bins that are far shorter than every stay would only cost time.
        stay = min(np.diff(self.bounds).min(), n_scans // _BINS_A_STAY)
        grid = Grid.of(scans, max(stay // _BINS_A_STAY, self.resolution // 4))
        self.grid = replace(grid, min_length=max(grid.min_length - 1, 1))  # or rounding would lose a change
        self._scans, self._shared, self._work = scans, shared, work
        self._members = np.flatnonzero(inside.any(axis=1))
        self._inside = inside[self._members][:, self.grid.starts]
        people, self._owners = np.unique(scans.owners[self._members], return_inverse=True)
        self._draws = rng.multinomial(len(people), np.full(len(people), 1 / len(people)), _N_RESAMPLES)

    def jumps(self, penalty: float, made: list[list[ChangePoint]]) -> list[list[int]]:
        """The scans that each resample's search finds, or that most of its runs show in their own scans."""
        grid, (whole, *resampled) = self.grid, self._pooled(self._centred(self._scans))
        # People who are drawn twice add noise, so a resample may make no more jumps than the cohort does.
        most = len(jumps.find_jumps(whole, grid, penalty))

        def search(pooled: Pooled) -> Array:
            price = penalty
            while len(found := jumps.find_jumps(pooled, grid, price)) > most:
                price *= 1.2
            return grid.starts[found]

        shown = (
            {followed(one, self._shared) for one in made[row] if (one.support or 0) >= OWN_SUPPORT}
            for row in self._members
        )
        votes = np.array([[one.scan in own for one in self._shared] for own in shown])
        counts = self._draws[:, self._owners]
        carried = counts @ votes > counts.sum(axis=1, keepdims=True) / 2
        found = zip(self._work.map(search, resampled), carried, strict=True)
        return [[*own.tolist(), *self.bounds[1:-1][more].tolist()] for own, more in found]

    def control(self, scans: Directions | None, rng: np.random.Generator) -> tuple[Array, Array] | None:
        """Without the response: the segments' gains in the cohort and each resample, and under chance.

        Chance is shifted copies of what the shared changes leave unexplained.
        """
        if scans is None:
            return None
        grid, segments = replace(self.grid, min_length=1), np.full(scans.observed.shape, len(self.bounds) - 1)
        segments[self._members] = np.searchsorted(self.bounds[1:-1], np.arange(self.bounds[-1]), "right")
        residuals = deviations.from_states(scans, grid, segments, len(self.bounds), self._work)
        layouts = jumps.shifted(np.where(self._inside, np.arange(grid.n_bins), -1), _N_DRAWS, rng)
        null = jumps.pool(residuals, self._members, layouts, self._work, self._owners)
        real, chance = (
            np.array([grid.gains(one.kernel, one.counts) for one in pooled])
            for pooled in (self._pooled(self._centred(scans)), null)
        )
        return real, chance

    def _centred(self, scans: Directions) -> deviations.Deviations:
        averages = deviations.time_averages(scans, self._work)
        return deviations.from_average(scans, self.grid, averages, self._members)

    def _pooled(self, centred: deviations.Deviations) -> list[Pooled]:
        weights = np.r_[np.ones_like(self._draws[:1]), self._draws]
        return jumps.resample(centred, self._members, self._inside, weights, self._work, self._owners)


def followed(change: ChangePoint, shared: tuple[ChangePoint, ...]) -> int | None:
    """The scan of the nearest shared change, if a person's change lies in its range."""
    nearest = min(shared, key=lambda one: abs(one.scan - change.scan), default=None)
    return nearest.scan if nearest and nearest.first <= change.scan <= nearest.last else None
