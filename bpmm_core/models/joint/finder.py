"""Which states there are: the search for shared jumps, in turn with the EM that times them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...matrices import Array
from ...settings import Auto
from ...work import Work
from . import deviations, jumps
from .ascent import Stopping
from .directions import Directions
from .em import EM, ROUGH, Solution, certain_path
from .jumps import NO_CHANCE, Chance, Grid, Pooled
from .structure import Search, Structure, chance_level, is_drift

_N_DRAWS, _MAX_ROUNDS = 24, 4
_FIRST_WIDTH = 2.0
# A state is tried for removal if it gains under this share of what its component's states typically do.
_WEAK = 0.1
# A rough EM knows the objective, per subject, no better than this. Within it the simpler structure wins.
_TIE = ROUGH.tolerance


class StateFinder:
    def __init__(
        self,
        scans: Directions,
        covariates: Array,
        smoothness: float | Auto,
        shared: bool,
        rng: np.random.Generator,
        work: Work,
    ) -> None:
        """Rows of `scans` are runs. Unless they are of one `shared` design, no jumps are sought."""
        self.scans, self.grid, self._shared = scans, Grid.of(scans), shared
        self._covariates, self._smoothness, self._rng, self._work = covariates, smoothness, rng, work
        self._averages = deviations.time_averages(scans, work)

    def settle(
        self, groups: Array, known: Array, announce: Callable[[str], None]
    ) -> tuple[Structure, Solution]:
        """Alternate the search and the EM, from these groups, until they agree on how many states there are.

        `known`, (people, H), is as for `EM`.
        """

        def timed(structure: Structure) -> Solution:
            announce("Timing each subject's changes")
            return self.climb(structure, None, known, ROUGH)

        announce("Searching for shared changes")
        structure = self._first(groups, known.shape[1])
        solution = timed(structure)
        for done in range(_MAX_ROUNDS if any(map(len, structure.jumps)) else 0):
            announce("Searching for shared changes")
            structure = self._again(structure, solution, recalibrate=done == 0)
            if np.array_equal(structure.components, solution.components):
                break
            solution = timed(structure)
        while smaller := self._pruned(structure, solution):
            simpler = timed(smaller)
            if simpler.objective[-1] < solution.objective[-1] - _TIE * len(groups):
                break
            structure, solution = smaller, simpler
        return structure, solution

    def climb(
        self, structure: Structure, start: Solution | None, known: Array, stopping: Stopping
    ) -> Solution:
        """Run the EM, on from `start` or else from the structure's own sequences."""
        em = EM(self.scans, self._covariates, structure.components, known, self._work)
        if start is not None:
            return em.run(start.paths, start.width, stopping)
        sequences = zip(structure.sequences(self.grid), self.scans.observed, strict=True)
        paths = [certain_path(sequence, observed, structure.components) for sequence, observed in sequences]
        return em.run(paths, _FIRST_WIDTH, stopping)

    def _first(self, groups: Array, n_groups: int) -> Structure:
        """Jumps on the clock, with every subject in its starting group throughout."""
        searches = []
        for group in range(n_groups):
            members = np.flatnonzero((groups == group) & self._shared)
            places = np.where((groups == group)[:, None], np.arange(self.grid.n_bins), -1)
            layouts = np.r_[places[None, members], self._shifted(places[members], n_groups)]
            pooled, *null = self._pool(members, layouts)
            searches.append(Search(pooled, self._chance(null, members), places))
        return self._structure(searches)

    def _again(self, previous: Structure, solution: Solution, recalibrate: bool) -> Structure:
        """Jumps once the members' own timings are aligned, which splits some states and merges others.

        Strong dynamics survive a shift and inflate the first null, so `recalibrate` draws it anew from
        what the states leave unexplained.
        """
        sequences, components, searches = solution.sequences(), solution.components, []
        if recalibrate:
            residuals = deviations.from_states(self.scans, self.grid, sequences, len(components), self._work)
        for component, old in enumerate(previous.searches):
            places = _aligned(sequences[:, self.grid.starts], components == component)
            members, chance = np.flatnonzero((places >= 0).any(axis=1)), old.chance
            if self._n_people(members) < 2:
                searches.append(Search(old.pooled, NO_CHANCE, places))
                continue
            if recalibrate or chance is NO_CHANCE:
                drawn = self._shifted(places[members], len(previous.searches))
                null = (
                    jumps.pool(residuals, members, drawn, self._work, self.scans.owners[members])
                    if recalibrate
                    else self._pool(members, drawn)
                )
                chance = self._chance(null, members)
            clock = np.where(places < 0, -1, np.arange(self.grid.n_bins))
            aligned, unaligned = self._pool(members, np.array([places[members], clock[members]]))
            timed, on_clock = Search(aligned, chance, places), Search(unaligned, chance, clock, drifts=True)
            searches.append(on_clock if old.drifts or is_drift(timed, on_clock, self.grid) else timed)
        return self._structure(searches)

    def _pruned(self, structure: Structure, solution: Solution) -> Structure | None:
        """Without each component's weakest state if that gains far less than the rest, or else None.

        Mistimed scans on either side of a strong jump look like a state between the two, to the search
        but not to the likelihood.
        """
        merits = solution.merits()
        kept = list(structure.jumps)
        for component, (search, own) in enumerate(zip(structure.searches, structure.jumps, strict=True)):
            chain = merits[structure.components == component]
            if chain.min() < max(_WEAK * np.median(chain), 0) and not search.drifts:
                worst = int(chain.argmin())
                middle = [(own[worst - 1] + own[worst]) // 2] if 0 < worst < len(own) else []
                kept[component] = np.r_[own[: max(worst - 1, 0)], middle, own[worst + 1 :]].astype(int)
        smaller = replace(structure, jumps=kept)
        return smaller if len(smaller.components) < len(structure.components) else None

    def _structure(self, searches: list[Search]) -> Structure:
        smoothness = chance_level(searches, self.grid) if self._smoothness == "auto" else self._smoothness
        return Structure(searches, smoothness, [search.jumps(self.grid, smoothness) for search in searches])

    def _pool(self, members: Array, layouts: Array) -> list[Pooled]:
        centred = deviations.from_average(self.scans, self.grid, self._averages, members)
        return jumps.pool(centred, members, layouts, self._work, self.scans.owners[members])

    def _shifted(self, places: Array, n_components: int) -> Array:
        return jumps.shifted(places, max(8, _N_DRAWS // n_components), self._rng)

    def _chance(self, null: list[Pooled], members: Array) -> Chance:
        return jumps.chance(null, self.grid, self._work) if self._n_people(members) > 1 else NO_CHANCE

    def _n_people(self, members: Array) -> int:
        return len(np.unique(self.scans.owners[members]))


def _aligned(states: Array, in_component: Array) -> Array:
    """Stretch each subject's stay in each state, (N, B), over that state's share of a common axis."""
    places, n_bins = np.full(states.shape, -1), states.shape[1]
    chain = np.flatnonzero(in_component)
    stays = np.array([np.sum(states == state, axis=1) for state in chain])
    bounds = np.round(np.r_[0, np.cumsum(stays.sum(axis=1))] / max(stays.sum(), 1) * n_bins).astype(int)
    for state, stay, start, stop in zip(chain, stays, bounds, bounds[1:], strict=False):
        inside = states == state
        along = (np.cumsum(inside, axis=1) - 0.5) / np.maximum(stay, 1)[:, None]
        places[inside] = np.minimum(start + along[inside] * (stop - start), n_bins - 1)
    return places
