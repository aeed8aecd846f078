"""The joint estimator from start to end."""

import itertools
from dataclasses import replace

import numpy as np

from ...matrices import Array
from ...preprocess.series import Series
from ...records import ChangePoint
from ...settings import Settings
from ...work import Work
from ..estimate import EstimatorOutput
from ..kmeans import by_size
from ..logit import fit_logit
from . import designs, explain
from .control import Control
from .designs import DesignFit, Designs
from .directions import directions
from .ends import without_ringing
from .families import Families
from .networks import subject_networks
from .own_changes import find_own_changes
from .own_support import supported
from .pieces import Pieces, Slopes, cut, end_to_end, followed_changes, with_own_changes
from .shared_support import assess
from .start import outliers
from .tails import tamed_scans

# What a doubtful component has to add to the objective, in standard errors over people.
_STEADY = 2.0


def estimate(
    series: Series, covariates: Array, settings: Settings, rng: np.random.Generator, work: Work
) -> EstimatorOutput:
    work.report("Comparing subjects", 0.05)
    families = Families.of(directions(series, None, work), series.designs, rng, work)
    fits, odd = _best_start(series, families, covariates, settings, rng, work)
    work.report("Running the EM to convergence", 0.7)
    fits = designs.converge(fits, len(covariates))

    work.report("Looking for individual changes", 0.76)
    slopes, partial = [fit.structure.slopes(fit.finder.grid) for fit in fits], settings.model == "idpmac"
    pieces, by_run = _by_subject(fits, slopes, series.observed.shape, rng, work)
    work.report("Testing each change", 0.78)
    control = Control(series, _groups(fits, series), rng, work)
    assessed = [assess(fit, own, control, rng, work) for fit, own in zip(fits, by_run, strict=True)]
    changes = _end_to_end(fits, [one.changes for one in assessed], len(covariates))

    work.report("Estimating the networks", 0.8)
    tamed, observed = np.zeros_like(series.values), np.zeros_like(series.observed)
    for fit in fits:
        scans = fit.finder.scans
        posteriors = [(path.states, path.weights) for path in fit.solution.paths]
        values, n_axes = fit.runs.cut(series.values), scans.axes.shape[1]
        fit.runs.paste(tamed_scans(values, scans.amplitudes, scans.observed, posteriors, n_axes), tamed)
        fit.runs.paste(scans.observed, observed)
    n_states = sum(len(fit.solution.components) for fit in fits)
    trajectories = subject_networks(tamed, observed, pieces, n_states, series, partial, work)[1]
    n_components = settings.n_components if settings.n_components != "auto" else None
    memberships, effects = _by_component(fits, families, covariates, observed.shape, n_components)
    return EstimatorOutput(
        memberships,
        effects,
        trajectories,
        changes,
        fits[0].structure.smoothness,
        explain.convergence(fits),
        {
            "n_components": explain.components(settings, families.clearest, memberships.shape[-1]),
            "smoothness": explain.smoothness(settings, fits),
        },
        {
            "n_components": explain.component_curve(families.clearest),
            "smoothness": explain.smoothness_curve(fits),
        },
        explain.notes(settings, memberships, slopes, assessed),
        resolution=max((fit.finder.grid.resolution for fit in fits if fit.runs.shared), default=None),
        outliers=tuple(odd.tolist()),
    )


def _best_start(
    series: Series,
    families: Families,
    covariates: Array,
    settings: Settings,
    rng: np.random.Generator,
    work: Work,
) -> tuple[list[DesignFit], Array]:
    """Rival starts, and doubtful further components, compete by the objective.

    Also returns the people, if any, who would have a component of their own but are too few.
    """
    least = most = settings.n_components
    comparison = families.clearest
    if least == "auto" or most == "auto":
        least = max(comparison.n_clear, 1 if settings.n_subgroups == "auto" else settings.n_subgroups)
        most = max(comparison.n_possible, least)
    rivals = [families.starts(covariates, n_components, rng) for n_components in range(least, most + 1)]

    # How many rounds there will be is unknown, so the progress closes in on the end of this phase.
    fractions = (0.7 - 0.6 * 0.8**step for step in itertools.count())

    def announce(stage: str) -> None:
        work.report(stage, next(fractions))

    def winner(starts: list[Array]) -> list[DesignFit]:
        return max((finders.settle(own, announce) for own in starts), key=designs.objective)

    finders = Designs(series, rivals[0][0], covariates, settings.smoothness, rng, work)
    fits, n_subjects = winner(rivals[0]), len(covariates)
    for starts in rivals[1:]:
        larger = winner(starts)
        before, after = _groups(fits, series), _groups(larger, series)
        if designs.objective(larger) <= designs.objective(fits) or after.max() < starts[0].max():
            break
        # Outliers keep their component for now, or they would take the place of a further group.
        if len(outliers(after)) <= len(outliers(before)) and not _is_steady(larger, fits, n_subjects):
            break
        fits = larger
    return _without_outliers(fits, series, settings)


def _without_outliers(
    fits: list[DesignFit], series: Series, settings: Settings
) -> tuple[list[DesignFit], Array]:
    """Less the components of too few people, as far as the user's H and K allow, and who those were."""
    groups = _groups(fits, series)
    asked = settings.n_subgroups if settings.n_components == "auto" else settings.n_components
    n_spare = len(fits[0].structure.jumps) - (1 if asked == "auto" else asked)
    dropped = np.unique(groups[outliers(groups)])[::-1][:n_spare]
    for _ in dropped:
        fits = designs.without_smallest(fits, len(groups))
    return fits, np.flatnonzero(np.isin(groups, dropped))


def _is_steady(larger: list[DesignFit], fits: list[DesignFit], n_subjects: int) -> bool:
    """Whether a further component would also gain in another sample of people.

    Each search is another draw, so it must also beat its own states less the smallest component.
    """
    rivals = fits, designs.without_smallest(larger, n_subjects)
    gains = designs.evidence(larger, n_subjects) - [designs.evidence(one, n_subjects) for one in rivals]
    return bool(np.all(gains.mean(axis=1) > _STEADY * gains.std(axis=1, ddof=1) / np.sqrt(n_subjects)))


def _groups(fits: list[DesignFit], series: Series) -> Array:
    return by_size(designs.memberships(fits, series.observed.shape).mean(axis=1).argmax(axis=1))


def _by_subject(
    fits: list[DesignFit], slopes: list[Slopes], shape: tuple[int, ...], rng: np.random.Generator, work: Work
) -> tuple[list[Pieces], list[list[tuple[ChangePoint, ...]]]]:
    """Each subject's pieces, with states numbered across designs, and the changes of each design's runs."""
    runs: list[dict[int, tuple[Pieces, int, bool]]] = [{} for _ in range(shape[0])]
    changes, first_state = [], 0
    for fit, drift in zip(fits, slopes, strict=True):
        scans, paths = fit.finder.scans, fit.solution.paths
        sequences = np.array([drift.settle(path.states)[0].argmax(axis=1) for path in paths])
        steady = without_ringing(scans, fit.runs.lengths)
        alone = find_own_changes(steady, fit.finder.grid, sequences, rng, work)
        for (owner, place), path, own in zip(fit.runs.places(), paths, alone, strict=True):
            pieces = cut(path, drift, own)
            pieces = replace(pieces, states=pieces.states + first_state)
            runs[owner][place.start] = pieces, place.stop - place.start, fit.runs.shared
        stops = [np.flatnonzero(seen).max(initial=0) + 1 for seen in scans.observed]
        passing = fit.finder.grid.resolution // 2
        followed = [
            followed_changes(path, drift, stop, passing) for path, stop in zip(paths, stops, strict=True)
        ]
        followed = supported(followed, fit.solution, scans, passing, rng, work)
        changes.append(list(map(with_own_changes, followed, alone, stops)))
        first_state += len(fit.solution.components)
    return [end_to_end([own[start] for start in sorted(own)], shape[1]) for own in runs], changes


def _end_to_end(
    fits: list[DesignFit], by_run: list[list[tuple[ChangePoint, ...]]], n_subjects: int
) -> list[tuple[ChangePoint, ...]]:
    changes: list[list[ChangePoint]] = [[] for _ in range(n_subjects)]
    for fit, found in zip(fits, by_run, strict=True):
        for (owner, place), own in zip(fit.runs.places(), found, strict=True):
            changes[owner] += (one.moved(place.start) for one in own)
    return [tuple(sorted(own, key=lambda change: change.scan)) for own in changes]


def _by_component(
    fits: list[DesignFit],
    families: Families,
    covariates: Array,
    shape: tuple[int, ...],
    n_components: int | None,
) -> tuple[Array, Array]:
    """Memberships and effects, largest component first. If H was not set, empty components are dropped."""
    memberships = families.paired(designs.memberships(fits, shape), covariates)
    effects = fits[0].solution.logit.effects
    present = memberships.any(axis=-1)
    shares = memberships.sum(axis=1) / present.sum(axis=1, keepdims=True)
    if len(fits) > 1:
        effects = fit_logit(covariates, shares).effects
    sizes = shares.sum(axis=0)
    order = np.argsort(-sizes.round(2), kind="stable")
    if n_components is None:
        order = order[np.isin(order, memberships.argmax(axis=-1)[present])]
    memberships, effects = memberships[..., order] + 1e-300, effects[:, order]
    padding = (0, (n_components or len(order)) - len(order))
    memberships = np.pad(memberships / memberships.sum(axis=-1, keepdims=True), ((0, 0), (0, 0), padding))
    memberships[~present] = np.nan
    return memberships, np.pad(effects - effects.mean(axis=1, keepdims=True), ((0, 0), padding))
