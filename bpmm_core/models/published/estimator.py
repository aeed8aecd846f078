"""The published estimator from start to end, with the tuning of section 3.3."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...matrices import Array, to_edges
from ...preprocess.series import Series
from ...settings import Auto, Hyperparameters, Settings
from ...trajectory import ScanTrajectory
from ...variation.change_points import Segmentation, Tuning, network_changes
from ...work import Work
from ..estimate import EstimatorOutput
from . import explain
from .bic import pooled_bic
from .held_out import held_out_losses
from .idpac import edge_bic, fit_edges
from .idpmac import fit_precisions, precision_bic
from .pools import Pooler
from .problem import SAMPLED_EDGES, Problem, Run, component_candidates
from .repair import make_definite
from .weights import distinct_rows


@dataclass(frozen=True, eq=False)
class _Tuned:
    run: Run
    smoothness: float
    bic: Array | None  # at each λ of the grid, unless λ was given


def estimate(
    series: Series, covariates: Array, settings: Settings, rng: np.random.Generator, work: Work
) -> EstimatorOutput:
    constants = Hyperparameters.of(settings.hyperparameters)
    seed = int(rng.integers(2**63))
    problem = Problem(
        series.values, series.observed, *distinct_rows(covariates), constants, seed, series.memory
    )
    n_regions = series.values.shape[2]
    everything = np.arange(n_regions * (n_regions - 1) // 2)
    criteria: dict[int, float] = {}
    if settings.n_components == "auto" and constants.component_rule == "held-out":
        work.report("Choosing H on held-out scans", 0.01)
        criteria = held_out_losses(problem, component_candidates(len(series.values)), work)
        n_components = min(criteria, key=criteria.__getitem__)
        tuned = _fit(problem, settings, everything, n_components, work, _stage(work, 0, 1))
    elif settings.n_components == "auto":
        edges = _sampled_edges(problem) if settings.model == "idpac" else everything
        # The final fit's share of the work, which is none if the search has already covered every edge.
        n_fitted = len(edges) * len(component_candidates(len(series.values)))
        rest = len(everything) / (n_fitted + len(everything)) if len(edges) < len(everything) else 0
        criteria, tuned = _choose_components(problem, settings, edges, work, _stage(work, 0, 1 - rest))
        if rest:
            n_components = tuned.run.memberships.shape[-1]
            tuned = _fit(problem, settings, everything, n_components, work, _stage(work, 1 - rest, 1))
    else:
        tuned = _fit(problem, settings, everything, settings.n_components, work, _stage(work, 0, 1))
    run = tuned.run

    work.report("Making the networks positive definite", 0.9)
    repaired = make_definite(run.codes, settings.model, work)
    work.report("Finding change points", 0.94)
    trajectories = _trajectories(run, problem)
    tuning = Tuning.of(constants, len(trajectories), run.memberships.shape[-1])
    found = _segment(trajectories, ["auto"] * len(trajectories), tuning, work)
    return EstimatorOutput(
        run.memberships,
        run.effects,
        trajectories,
        [one.changes for one in found],
        tuned.smoothness,
        explain.convergence(run, settings.model, constants),
        explain.reasons(settings, run.memberships.shape[-1], tuned.smoothness, criteria, len(everything)),
        explain.curves(constants, tuned.bic, criteria),
        explain.notes(settings.model, constants, repaired),
        run.similarity,
        np.array([one.penalty for one in found]),
    )


def _fit(
    problem: Problem,
    settings: Settings,
    edges: Array,
    n_components: int,
    work: Work,
    report: Callable[[str, float], None],
) -> _Tuned:
    pairwise, smoothness, bic = settings.model == "idpac", settings.smoothness, None
    if problem.constants.start == "pooled":
        report(f"Pooling similar subjects, with H = {n_components}", 0)
        problem = replace(problem, pools=Pooler(problem, work).pools(n_components))
    if smoothness == "auto":
        report(f"Choosing λ by BIC, with H = {n_components}", 0)
        if problem.pools is not None:
            bic = pooled_bic(problem, problem.pools, edges, work)
        elif pairwise:
            bic = edge_bic(problem, edges, n_components, work)
        else:
            bic = precision_bic(problem, n_components, work)
        smoothness = problem.constants.smoothness_grid[int(bic.argmin())]

    def running(fraction: float) -> None:
        report(f"Running the EM, with H = {n_components}", fraction)

    running(0)
    if pairwise:
        return _Tuned(fit_edges(problem, edges, n_components, smoothness, work, running), smoothness, bic)
    return _Tuned(fit_precisions(problem, n_components, smoothness, work, running), smoothness, bic)


def _choose_components(
    problem: Problem, settings: Settings, edges: Array, work: Work, report: Callable[[str, float], None]
) -> tuple[dict[int, float], _Tuned]:
    """The mean change point criterion at each H, and the fit with the smallest."""
    candidates = component_candidates(len(problem.values))
    criteria: dict[int, float] = {}
    penalties: list[float | Auto] = ["auto"] * len(problem.values)
    lowess = Tuning("lowess", problem.constants.window)
    for done, n_components in enumerate(candidates):

        def part(stage: str, fraction: float, done: int = done) -> None:
            report(stage, (done + fraction) / len(candidates))

        tuned = _fit(problem, settings, edges, n_components, work, part)
        found = _segment(_trajectories(tuned.run, problem), penalties, lowess, work)
        # Criteria compare only at the same λ_u, so each subject keeps its first.
        penalties = [one.penalty for one in found]
        criteria[n_components] = float(np.mean([one.criterion for one in found]))
        if min(criteria, key=criteria.__getitem__) == n_components:
            best = tuned
    return criteria, best


def _sampled_edges(problem: Problem) -> Array:
    """Evenly spread from the cohort's lowest correlation to its highest, whatever the regions' order."""
    scans = problem.values.reshape(-1, problem.values.shape[2])
    ranked = np.argsort(to_edges(scans.T @ scans), kind="stable")
    return np.unique(ranked[np.linspace(0, len(ranked) - 1, SAMPLED_EDGES).round().astype(int)])


def _trajectories(run: Run, problem: Problem) -> list[ScanTrajectory]:
    return [ScanTrajectory(*own) for own in zip(run.codes, problem.observed, strict=True)]


def _segment(
    trajectories: list[ScanTrajectory], penalties: list[float | Auto], tuning: Tuning, work: Work
) -> list[Segmentation]:
    return work.map(
        lambda i: network_changes(trajectories[i], penalties[i], tuning, work.check),
        range(len(trajectories)),
    )


def _stage(work: Work, start: float, stop: float) -> Callable[[str, float], None]:
    """Reports a fraction of one part of the fitting, all of which fills the bar from 2% to 90%."""
    return lambda stage, fraction: work.report(stage, 0.02 + 0.88 * (start + fraction * (stop - start)))
