"""The estimator of recurring states from start to end."""

from dataclasses import replace

import numpy as np

from ...matrices import Array
from ...preprocess.series import Series
from ...preprocess.shared_response import response_filters
from ...records import ChangePoint
from ...settings import Settings
from ...states import States
from ...work import Work
from ..changes import describe_changes
from ..estimate import EstimatorOutput
from ..joint.ascent import FINE, describe
from ..joint.networks import subject_networks
from ..joint.pieces import Pieces
from ..joint.tails import tamed_scans
from . import explain
from .choice import choose
from .em import EM, Path, Solution, settle, shares
from .people import Person, people_of, principal_axes
from .start import Blocks

# Each half of the cohort needs two people, since a person is scored by the states of the others.
LEAST_PEOPLE = 4
_STRETCHES = (1.0, 0.5, 2.0)


def estimate(
    series: Series, covariates: Array, settings: Settings, rng: np.random.Generator, work: Work
) -> EstimatorOutput:
    work.report("Removing each person's static network", 0.05)
    axes = principal_axes(series, work)

    def along(n_axes: int) -> EM:
        people = people_of(series, axes[:, :n_axes], work)
        return EM(people, covariates, settings.smoothness, series.inflation, work)

    choice = choose(along, axes.shape[1], settings.n_components, rng)
    people, n_states = choice.em.people, choice.n_states

    work.report("Finding the states", 0.6)
    solution = _best_solution(choice.em, n_states, rng)
    order = np.argsort(-solution.model.occupancy.round(3), kind="stable")
    paths = [replace(one, states=one.states[:, order]) for one in solution.paths]
    n_scans = series.observed.shape[1]
    memberships = np.array([_padded(path.states, n_scans) for path in paths], float)
    memberships /= memberships.sum(axis=-1, keepdims=True)

    work.report("Estimating the networks", 0.8)
    tamed, observed = _tamed(series, people, solution)
    pieces = [_pieces(person, own) for person, own in zip(people, memberships, strict=True)]
    atoms, trajectories = subject_networks(
        tamed, observed, pieces, n_states, series, settings.model == "idpmac", work, recurring=True
    )
    occupancies = np.array([shares(person, path.states) for person, path in zip(people, paths, strict=True)])
    evidence = choice.trial.evidence()
    if n_states > 1:
        evidence = replace(evidence, agreement=choice.trial.agreement(solution.model.differences[order]))
    responds = n_states > 1 and any(
        response_filters(runs.cut(series.values), runs.cut(series.observed), runs, rng).size
        for runs in series.designs
    )
    effects = solution.model.logit.effects[:, order]
    return EstimatorOutput(
        memberships,
        effects - effects.mean(axis=1, keepdims=True),
        trajectories,
        list(map(_switches, people, paths)),
        solution.model.smoothness,
        describe(solution.objective, solution.converged, choice.em.n_runs, "states"),
        {
            "n_components": explain.states(settings, evidence, n_states),
            "smoothness": explain.smoothness(settings, solution.model),
        },
        {"n_components": explain.state_curve(choice.trials)} if len(choice.trials) > 1 else {},
        explain.notes(settings, memberships, observed, responds),
        similarity=np.minimum(occupancies[:, None], occupancies).sum(axis=-1).clip(0, 1),
        states=States(atoms.values, solution.model.occupancy[order].astype(float), evidence),
    )


def _best_solution(em: EM, n_states: int, rng: np.random.Generator) -> Solution:
    """The start decides, and how long the states last is unknown, so blocks of several lengths compete."""
    blocks = (Blocks(em.people, n_states, em.inflation * stretch, em.work) for stretch in _STRETCHES)
    rivals = (settle(em, one.start(n_states, rng), n_states, FINE) for one in blocks)
    return max(rivals, key=lambda solution: solution.objective[-1])


def _padded(values: Array, n_scans: int) -> Array:
    return np.pad(values, ((0, n_scans - len(values)), (0, 0)), "edge")


def _tamed(series: Series, people: list[Person], solution: Solution) -> tuple[Array, Array]:
    """The scans with unusual amplitudes tamed, (N, T, V), and which of them count, (N, T)."""
    amplitudes, observed = np.zeros(series.observed.shape), np.zeros_like(series.observed)
    for i, person in enumerate(people):
        amplitudes[i, : len(person.white)] = np.mean(person.white**2, axis=1)
        observed[i, : len(person.white)] = person.observed
    posteriors = [
        (_padded(path.states, observed.shape[1]), _padded(path.weights, observed.shape[1]))
        for path in solution.paths
    ]
    return tamed_scans(series.values, amplitudes, observed, posteriors, people[0].white.shape[1]), observed


def _pieces(person: Person, memberships: Array) -> Pieces:
    """A person's stays in one state make one piece, whatever the run."""
    n_scans, n_states = memberships.shape
    runs, stays = np.full(n_scans, -1), memberships.astype(np.float32)
    for number, run in enumerate(person.runs):
        runs[run] = number
    return Pieces(np.arange(n_states), stays, stays, np.zeros(n_states, bool), runs)


def _switches(person: Person, path: Path) -> tuple[ChangePoint, ...]:
    return tuple(
        change.moved(run.start)
        for run in person.runs
        for change in describe_changes(
            np.flatnonzero(np.diff(path.states[run].argmax(axis=1))) + 1, path.changes[run]
        )
    )
