"""The EM for H recurring states.

A person starts each run in a state drawn with the weights of the covariates' logit, and before every scan
draws afresh with probability 1 / (1 + exp λ). Given the state and the person's lasting network, a scan's
direction is angular Gaussian. The objective is the log posterior in which every person is scored by the
states of the others.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ...matrices import Array
from ...settings import Auto
from ...work import Work
from ..joint.ascent import Ascent, Stopping
from ..joint.chain import forward_backward
from ..joint.emission import Scatter, StateShapes, scatter
from ..joint.shapes import Shapes, angular_densities
from ..logit import Logit, fit_logit
from .people import Person

ROUGH = Stopping(8, 0.2)
# The first E step expects a fresh draw once in this many scans.
_FIRST_STAY = 30


@dataclass(frozen=True, eq=False)
class Path:
    """One person's posterior, over their n scans."""

    directions: Array  # (n, A) that it was computed from
    states: Array  # (n, H)
    weights: Array  # (n, H) `states` over the scan's squared length under the state; 0 if censored
    changes: Array  # (n,) probability of a switch just before a scan
    draws: Array  # (H,) expected fresh draws, each run's first included
    evidence: float

    def halfway(self, other: "Path") -> "Path":
        return Path(*((a + b) / 2 for a, b in zip(vars(self).values(), vars(other).values(), strict=True)))


@dataclass(frozen=True, eq=False)
class Model:
    """What the M step estimates."""

    scatters: list[Scatter]  # of each person
    shapes: StateShapes
    differences: Array  # (H, A, A) each state's covariance, less their average over the cohort's scans
    occupancy: Array  # (H,)
    absorbed: float  # the share of a person's excess of a state that shows in their static network
    logit: Logit
    smoothness: float  # λ

    def absorbed_by(self, person: Person, states: Array) -> Array:
        return self.absorbed * np.tensordot(shares(person, states), self.differences, 1)


@dataclass(frozen=True, eq=False)
class Solution:
    model: Model
    paths: list[Path]
    objective: tuple[float, ...]
    converged: bool


def shares(person: Person, states: Array) -> Array:
    """(H,) of their observed scans."""
    return np.asarray(person.observed @ states / max(person.observed.sum(), 1))


def posterior(
    person: Person,
    shapes: Shapes,
    weights: Array,
    smoothness: float,
    inflation: float,
    absorbed: Array | None,
) -> Path:
    """The E step. `weights`, (H,), are those of a fresh draw, and `inflation` scans count as one."""
    directions, jacobian = person.directions(absorbed)
    densities, lengths = angular_densities(directions, directions, shapes)
    densities = (densities + jacobian[:, None]) * (person.observed[:, None] / inflation)
    entry, never = np.tile(weights, (len(densities), 1)), np.zeros(densities.shape)
    evidence, states, _, changes, draws = zip(
        *(
            forward_backward(densities[run], never[run], entry[run], expit(-smoothness))
            for run in person.runs
        ),
        strict=True,
    )
    every = np.concatenate(states)
    tyler = every * person.observed[:, None] / lengths
    return Path(directions, every, tyler, np.concatenate(changes), np.sum(draws, axis=0), sum(evidence))


def given_path(person: Person, states: Array) -> Path:
    """As a start, from probabilities, (n, H)."""
    states = np.ascontiguousarray(states, np.float32)
    draws = states.sum(axis=0, dtype=float) / _FIRST_STAY + len(person.runs) * states.mean(axis=0)
    weights = states * person.observed[:, None]
    return Path(person.directions()[0], states, weights, np.zeros(len(states)), draws, 0.0)


@dataclass(frozen=True, eq=False)
class EM:
    people: list[Person]
    covariates: Array  # (N, P)
    smoothness: float | Auto
    inflation: float
    work: Work

    @property
    def n_runs(self) -> int:
        return sum(len(person.runs) for person in self.people)

    def run(self, paths: list[Path], stopping: Stopping) -> Solution:
        ascent = Ascent(stopping, self.n_runs)
        while True:
            model = self.maximise(paths)
            updated = self._expect(model, paths)
            if ascent.ends_with(sum(path.evidence for path in updated) + model.logit.log_prior):
                return Solution(model, updated, ascent.objective, ascent.converged)
            paths = ascent.step(paths, updated)

    def maximise(self, paths: list[Path]) -> Model:
        counts = np.array([one.observed @ path.states for one, path in zip(self.people, paths, strict=True)])
        scatters = self.work.map(
            lambda i: scatter(paths[i].directions, paths[i].directions, counts[i], paths[i].weights),
            range(len(paths)),
        )
        shapes = StateShapes(
            scatters, np.eye(paths[0].directions.shape[1], dtype=np.float32), counts.shape[1]
        )
        occupancy, covariances = counts.sum(axis=0) / counts.sum(), shapes.covariances()
        differences = covariances - np.tensordot(occupancy, covariances, 1)
        draws = np.array([path.draws for path in paths])
        absorbed = self._absorbed(counts, differences)
        logit = fit_logit(self.covariates, draws)
        return Model(scatters, shapes, differences, occupancy, absorbed, logit, self._smoothness(draws.sum()))

    def _expect(self, model: Model, paths: list[Path]) -> list[Path]:
        def smooth(i: int) -> Path:
            shapes, weights = model.shapes.without(model.scatters[i]), model.logit.weights[i]
            absorbed = model.absorbed_by(self.people[i], paths[i].states)
            return posterior(self.people[i], shapes, weights, model.smoothness, self.inflation, absorbed)

        return self.work.map(smooth, range(len(paths)))

    def _absorbed(self, counts: Array, differences: Array) -> float:
        """The slope of people's static networks on those that their occupancies imply.

        It is near 1 where occupancies truly differ. Where they differ by error it is near 0, and giving the
        whole back would feed the error until each person had one state.
        """
        flat, sizes = differences.reshape(len(differences), -1), counts.sum(axis=1, keepdims=True)
        excess = counts / sizes - counts.sum(axis=0) / sizes.sum()
        along = np.array([flat @ person.static.ravel() for person in self.people])
        spread = np.sum(sizes * excess @ (flat @ flat.T) * excess)
        return float(np.clip(np.sum(sizes * excess * along) / (spread + 1e-12), 0, 1))

    def _smoothness(self, n_draws: float) -> float:
        if self.smoothness != "auto":
            return float(self.smoothness)
        n_steps, n_fresh = sum(len(one.scans) for one in self.people) - self.n_runs, n_draws - self.n_runs
        # Half a draw each way keeps it finite, and a cost is never negative.
        return float(np.log(max((n_steps - n_fresh + 0.5) / (n_fresh + 0.5), 2)))


def settle(em: EM, sequences: list[Array], n_states: int, stopping: Stopping) -> Solution:
    """The EM from each person's first guess at their states, (n,)."""
    pairs = zip(em.people, sequences, strict=True)
    return em.run([given_path(person, np.eye(n_states)[own]) for person, own in pairs], stopping)
