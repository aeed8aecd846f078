"""The states of every component, as the jumps that the search found between them."""

from dataclasses import dataclass

import numpy as np

from ...matrices import Array
from . import jumps
from .jumps import Chance, Grid, Pooled
from .pieces import Slopes

# Above the mean of chance's best gain, in its standard deviations. Its tail is long, so the claim that
# anything at all is shared needs the wider margin; further jumps then need only the narrower.
_FIRST_MARGIN, MARGIN = 6.0, 3.0
# Aligning subjects makes even a slope fit a little better. Jumps at scattered times gain more than this.
_ALIGNED = 1.2
# The price of a stair on a slope, as a share of λ.
_STAIR = 0.5


@dataclass(frozen=True, eq=False)
class Search:
    """One component's search, on the time axis that its members share."""

    pooled: Pooled
    chance: Chance
    places: Array  # (N, B) where each subject's bins lie on that axis, or -1 in another component
    drifts: bool = False  # if so, that axis is the clock

    def jumps(self, grid: Grid, smoothness: float) -> Array:
        # Stairs on a slope claim no change, so they need only be worth their noise.
        return jumps.find_jumps(
            self.pooled, grid, smoothness * self.chance.unit * (_STAIR if self.drifts else 1)
        )


@dataclass(frozen=True, eq=False)
class Structure:
    searches: list[Search]
    smoothness: float  # λ
    jumps: list[Array]  # in bins, for each component

    @property
    def components(self) -> Array:
        return np.repeat(np.arange(len(self.jumps)), [len(own) + 1 for own in self.jumps])

    def without(self, component: int) -> "Structure":
        kept = [at for at in range(len(self.jumps)) if at != component]
        return Structure([self.searches[at] for at in kept], self.smoothness, [self.jumps[at] for at in kept])

    def sequences(self, grid: Grid) -> Array:
        """Each subject's state at each scan, (N, T)."""
        states, first = np.zeros_like(self.searches[0].places), 0
        for search, own in zip(self.searches, self.jumps, strict=True):
            inside = search.places >= 0
            states[inside] = first + np.searchsorted(own, search.places[inside], "right")
            first += len(own) + 1
        return states[:, grid.bins]

    def slopes(self, grid: Grid) -> Slopes:
        """In a drifting component every jump is a stair on a slope, unless it is clearly abrupt."""
        abrupt, spans, starts = [], [], np.r_[grid.starts, len(grid.bins)]
        for search, own in zip(self.searches, self.jumps, strict=True):
            clear = jumps.ramp_leads(search.pooled, own) < -self.smoothness * search.chance.unit
            abrupt += [True, *(clear | (not search.drifts))]
            spans.append(starts[np.c_[np.r_[0, own], np.r_[own, grid.n_bins]]])
        return Slopes(np.cumsum(abrupt) - 1, np.concatenate(spans))


def chance_level(searches: list[Search], grid: Grid) -> float:
    """The automatic λ."""
    together = Chance(1.0, np.concatenate([search.chance.largest for search in searches]))
    strict = together.level(_FIRST_MARGIN)
    # Each component is another try for chance; for a Gumbel maximum that costs √6/π times their log.
    usual = together.level(min(MARGIN + np.sqrt(6) / np.pi * np.log(len(searches)), _FIRST_MARGIN))
    return usual if any(len(search.jumps(grid, strict)) for search in searches) else strict


def is_drift(timed: Search, on_clock: Search, grid: Grid) -> bool:
    """Whether a smooth curve beats the jumps, with no more parameters and at the same price."""
    penalty = timed.chance.level(MARGIN) * timed.chance.unit
    if not np.isfinite(penalty):
        return False
    n_jumps, steps = jumps.step_gain(on_clock.pooled, grid, penalty)
    curve = jumps.curve_gain(on_clock.pooled, grid, penalty, n_jumps)
    return bool(curve > steps and _ALIGNED * curve > jumps.step_gain(timed.pooled, grid, penalty)[1])
