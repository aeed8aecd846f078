"""The joint estimator from start to end."""

import itertools

import numpy as np

from ...matrices import Array
from ...preprocess.series import Series
from ...settings import Settings
from ...work import Work
from ..estimate import EstimatorOutput
from ..kmeans import by_size
from . import explain
from .atoms import estimate_atoms
from .deviation_weights import choose_deviation_weights
from .directions import directions
from .em import FINE, Solution
from .finder import StateFinder
from .networks import trajectory
from .own_changes import find_own_changes
from .pieces import cut, subject_changes
from .start import Similarities, compare_subjects, partitions
from .structure import Structure
from .tails import tamed_scans

# Nats per subject that a doubtful component has to add to the objective.
_WORTH_A_COMPONENT = 1.0


def estimate(
    series: Series, covariates: Array, settings: Settings, rng: np.random.Generator, work: Work
) -> EstimatorOutput:
    work.report("Comparing subjects", 0.05)
    comparison = compare_subjects(directions(series, None, work), rng, work)
    finder, structure, solution = _best_start(series, comparison, covariates, settings, rng, work)
    work.report("Running the EM to convergence", 0.7)
    solution = finder.climb(structure, solution, FINE)

    work.report("Looking for individual changes", 0.76)
    scans, slopes, partial = finder.scans, structure.slopes(finder.grid), settings.model == "idpmac"
    sequences = np.array([slopes.settle(path.states)[0].argmax(axis=1) for path in solution.paths])
    own = find_own_changes(scans, finder.grid, sequences, rng, work)
    pieces = [cut(path, slopes, changes) for path, changes in zip(solution.paths, own, strict=True)]

    work.report("Estimating the networks", 0.8)
    tamed = tamed_scans(series.values, scans, solution.paths)
    atoms = estimate_atoms(
        tamed, scans.observed, pieces, len(solution.components), series.inflation, partial, work
    )
    work.report("Weighing individual against group", 0.85)
    kept = choose_deviation_weights(
        tamed, scans.observed, pieces, atoms.correlations, series.memory, partial, work
    )
    work.report("Building each subject's networks", 0.92)
    trajectories = work.map(
        lambda i: trajectory(tamed[i], scans.observed[i], pieces[i], atoms, kept, partial),
        range(len(pieces)),
    )
    memberships, effects = _by_component(
        solution, settings.n_components if settings.n_components != "auto" else None
    )
    return EstimatorOutput(
        memberships,
        effects,
        trajectories,
        [subject_changes(path, slopes, changes) for path, changes in zip(solution.paths, own, strict=True)],
        structure.smoothness,
        explain.convergence(solution),
        {
            "n_components": explain.components(settings, comparison, memberships.shape[-1]),
            "smoothness": explain.smoothness(settings, structure, finder.grid),
        },
        {
            "n_components": explain.component_curve(comparison),
            "smoothness": explain.smoothness_curve(structure, finder.grid),
        },
        explain.notes(settings, memberships, slopes),
    )


def _best_start(
    series: Series,
    comparison: Similarities,
    covariates: Array,
    settings: Settings,
    rng: np.random.Generator,
    work: Work,
) -> tuple[StateFinder, Structure, Solution]:
    """Rival starts, and doubtful further components, compete by the objective."""
    least = most = settings.n_components
    if least == "auto" or most == "auto":
        least = max(comparison.n_clear, 1 if settings.n_subgroups == "auto" else settings.n_subgroups)
        most = max(comparison.n_possible, least)
    rivals = [
        partitions(comparison, covariates, n_components, rng) for n_components in range(least, most + 1)
    ]

    # How many rounds there will be is unknown, so the progress closes in on the end of this phase.
    fractions = (0.7 - 0.6 * 0.8**step for step in itertools.count())

    def announce(stage: str) -> None:
        work.report(stage, next(fractions))

    def finder_for(groups: Array) -> StateFinder:
        return StateFinder(directions(series, groups, work), covariates, settings.smoothness, rng, work)

    def winner(starts: list[Array]) -> tuple[Structure, Solution]:
        return max((finder.settle(own, announce) for own in starts), key=lambda both: both[1].objective[-1])

    finder = finder_for(rivals[0][0])
    structure, solution = winner(rivals[0])
    for starts in rivals[1:]:
        larger = winner(starts)
        if larger[1].objective[-1] < solution.objective[-1] + _WORTH_A_COMPONENT * len(covariates):
            break
        structure, solution = larger
    groups = by_size(solution.memberships().mean(axis=1).argmax(axis=1))
    # What counts as lasting in a person was measured against the first groups, which may have been wrong.
    if (
        groups.max() == solution.components[-1]
        and np.mean(_together(groups) != _together(rivals[0][0])) > 0.05
    ):
        finder = finder_for(groups)
        structure, solution = finder.settle(groups, announce)
    return finder, structure, solution


def _together(groups: Array) -> Array:
    return groups[:, None] == groups


def _by_component(solution: Solution, n_components: int | None) -> tuple[Array, Array]:
    """Memberships and effects, largest component first. If H was not set, empty components are dropped."""
    memberships, effects = solution.memberships(), solution.logit.effects
    sizes = memberships.mean(axis=1).sum(axis=0)
    order = np.argsort(-sizes.round(2), kind="stable")
    if n_components is None:
        order = order[np.isin(order, memberships.argmax(axis=-1))]
    memberships, effects = memberships[..., order] + 1e-300, effects[:, order]
    padding = (0, (n_components or len(order)) - len(order))
    memberships = np.pad(memberships / memberships.sum(axis=-1, keepdims=True), ((0, 0), (0, 0), padding))
    return memberships, np.pad(effects - effects.mean(axis=1, keepdims=True), ((0, 0), padding))
