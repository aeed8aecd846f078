"""The EM for a fixed set of states.

Its objective is the log posterior in which every subject is scored by the networks and change times
of the others. With far more edges than subjects, a state that held a scan would always claim it back.
"""

from dataclasses import dataclass, replace
from functools import reduce
from itertools import chain

import numpy as np

from ...matrices import Array, joined
from ...work import Work
from ..logit import Logit, fit_logit
from .ascent import Ascent, Stopping
from .chain import REDRAWS, path_posterior, path_prior, timing_scores
from .directions import Directions
from .emission import Scatter, StateShapes, scatter
from .shapes import Shapes, angular_densities

_WIDTHS = np.array([0.25, 0.5, 1.0, 2.0, 4.0, 8.0])
# People's timings are not taken to agree more closely than this over the information per scan.
_RESOLUTION = 0.3
ROUGH = Stopping(4, 0.5)


@dataclass(frozen=True, eq=False)
class Path:
    """One run's posterior."""

    states: Array  # (T, S)
    advances: Array  # (T, S) probability of moving on from a state just before a scan
    changes: Array  # (T,) probability of any change just before a scan
    draws: Array  # (S,) expected fresh draws, the first included
    weights: Array  # (T, S) `states` over the scan's squared length under the state; 0 if censored
    gains: Array  # (S,) log-likelihood of its stay in each state, over that of the neighbouring states

    def over(self, kept: Array) -> "Path":
        """With these states alone, (S,), as a start. Scans that were in the others then belong to none."""
        parts = {
            name: np.ascontiguousarray(part[..., kept])
            for name, part in vars(self).items()
            if name != "changes"
        }
        return replace(self, **parts)

    def halfway(self, other: "Path") -> "Path":
        return Path(*((a + b) / 2 for a, b in zip(vars(self).values(), vars(other).values(), strict=True)))


@dataclass(frozen=True, eq=False)
class Scores:
    """What one run's posterior came from."""

    evidence: float
    shapes: Shapes
    prior: tuple[Array, Array]  # hazards and entry probabilities, each (T, S)


@dataclass(frozen=True, eq=False)
class Solution:
    components: Array  # (S,) each state's component; a component's states are consecutive and in order
    paths: list[Path]
    logit: Logit
    width: float  # in scans, of the kernel that spreads others' change times
    objective: tuple[float, ...]  # after every iteration
    converged: bool
    scores: list[Scores]

    def memberships(self) -> Array:
        """ψ, (N, T, H)."""
        indicator = np.eye(self.components[-1] + 1)[self.components]
        return np.array([path.states @ indicator for path in self.paths])

    def merits(self) -> Array:
        """(S,) log-likelihood that each state gains over handing its scans to the states beside it."""
        alone = np.bincount(self.components)[self.components] == 1
        return np.where(alone, np.inf, np.sum([path.gains for path in self.paths], axis=0))

    def sequences(self) -> Array:
        """Each subject's likeliest state at each scan, (N, T)."""
        return np.array([path.states.argmax(axis=1) for path in self.paths])


@dataclass(frozen=True, eq=False)
class _Parameters:
    scatters: list[Scatter]  # of each person
    shapes: StateShapes
    occupancy: Array  # (T, S) summed over subjects
    advances: Array  # (T, S) summed over subjects
    width: float
    logit: Logit


class EM:
    """Rows of `scans` are runs of one design, and a person is left out with all of theirs.

    `covariates` has a row per person. So has `known`: their scans in each component, in other designs.
    """

    def __init__(
        self, scans: Directions, covariates: Array, components: Array, known: Array, work: Work
    ) -> None:
        self._scans, self._covariates, self._components, self._work = scans, covariates, components, work
        self._indicator = np.eye(components[-1] + 1)[components]
        self._neighbours = _neighbours(components)
        self._powers = scans.observed / scans.inflation
        self._rows, self._known = scans.rows_by_person(), known

    def run(self, paths: list[Path], width: float, stopping: Stopping) -> Solution:
        parameters = replace(self._maximise(paths, None), width=width)
        ascent = Ascent(stopping, len(paths))
        while True:
            scores, updated = self._expect(paths, parameters)
            if ascent.ends_with(sum(own.evidence for own in scores) + parameters.logit.log_prior):
                logit, width = parameters.logit, parameters.width
                return Solution(
                    self._components, updated, logit, width, ascent.objective, ascent.converged, scores
                )
            paths = ascent.step(paths, updated)
            parameters = self._maximise(paths, parameters.logit.variance)

    def _maximise(self, paths: list[Path], variance: float | None) -> _Parameters:
        advances = np.sum([path.advances for path in paths], axis=0)

        def summarise(rows: Array) -> tuple[Scatter, Array]:
            runs, scans = [paths[row] for row in rows], self._scans
            counts = sum(scans.observed[row] @ paths[row].states for row in rows)
            values, leading = (joined([part[row] for row in rows]) for part in (scans.values, scans.leading))
            own = scatter(values, leading, np.asarray(counts), joined([run.weights for run in runs]))
            return own, timing_scores(_total(runs, "advances"), advances, _WIDTHS)

        scatters, scores = zip(*self._work.map(summarise, self._rows), strict=True)
        # A person's runs are no independent draws.
        draws = np.array([_total([paths[row] for row in rows], "draws") / len(rows) for rows in self._rows])
        return _Parameters(
            list(scatters),
            StateShapes(list(scatters), self._scans.axes, len(self._components)),
            np.sum([path.states for path in paths], axis=0),
            advances,
            float(_WIDTHS[np.argmax(np.sum(scores, axis=0))]),
            fit_logit(self._covariates, draws @ self._indicator, variance),
        )

    def _expect(self, paths: list[Path], parameters: _Parameters) -> tuple[list[Scores], list[Path]]:
        # A spread that no one subject's scans can resolve cannot be ruled out, however well they agree.
        resolution = _RESOLUTION * self._scans.inflation / parameters.shapes.divergences()
        widths = np.maximum(parameters.width, np.minimum(resolution, _WIDTHS[-1] / 2))

        def smooth(person: int) -> list[tuple[Scores, Path]]:
            rows, everyone = self._rows[person], (parameters.occupancy, parameters.advances)
            runs, known, found = [paths[row] for row in rows], self._known[person], []
            own = _total(runs, "states"), _total(runs, "advances")
            shapes = parameters.shapes.without(parameters.scatters[person])
            for row in rows:
                weights = parameters.logit.weights[person]
                if known.any():  # a person stays in the component of their other runs
                    weights = REDRAWS * weights + (1 - REDRAWS) * known / known.sum()
                prior = path_prior(own, everyone, self._components, weights, widths)
                densities, lengths = angular_densities(
                    self._scans.values[row], self._scans.leading[row], shapes
                )
                evidence, fields = path_posterior(
                    densities, lengths, self._powers[row], prior, self._neighbours
                )
                found.append((Scores(evidence, shapes, prior), Path(*fields)))
                if row != rows[-1]:
                    known = known + self._scans.observed[row] @ found[-1][1].states @ self._indicator
            return found

        by_person = self._work.map(smooth, range(len(self._rows)))
        scores, updated = zip(*chain(*by_person), strict=True)
        return list(scores), list(updated)


def _total(runs: list[Path], field: str) -> Array:
    return reduce(np.add, (getattr(run, field) for run in runs))


def _neighbours(components: Array) -> tuple[Array, Array]:
    """The states before and after each; at the end of a chain, its one neighbour is both."""
    states, is_last = np.arange(len(components)), np.r_[np.diff(components) > 0, True]
    before, after = states - ~np.roll(is_last, 1), states + ~is_last
    return np.where(before == states, after, before), np.where(after == states, before, after)


def certain_path(sequence: Array, observed: Array, components: Array) -> Path:
    """The posterior that is sure of one sequence of states, (T,)."""
    states = np.eye(len(components), dtype=np.float32)[sequence]
    changes = np.r_[False, np.diff(sequence) != 0]
    moves_on = np.r_[False, (np.diff(sequence) == 1) & (np.diff(components[sequence]) == 0)]
    advances = np.roll(states, 1, axis=0) * moves_on[:, None]
    return Path(
        states,
        advances,
        changes.astype(float),
        states[0].astype(float),
        states * observed[:, None],
        np.zeros(len(components)),
    )
