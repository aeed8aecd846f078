"""What the published estimator did, in words and curves."""

import numpy as np

from ...matrices import Array
from ...notes import Note
from ...records import Convergence, Curve
from ...settings import Hyperparameters, Settings
from ...wording import count
from .problem import SAMPLED_EDGES, Run, iteration_limit


def convergence(run: Run, model: str, constants: Hyperparameters) -> Convergence:
    converged, n_iterations = bool(run.converged.all()), len(run.objective)
    relative = constants.stopping == "relative"
    limit = f"{constants.tolerance:g}"
    change = (
        f"changes by less than {limit} for each edge of each scan" if relative else f"gains less than {limit}"
    )
    rule = f"the stopping rule (the log-posterior {change})"
    who = f"{run.converged.sum()} of {count(len(run.converged), 'edge')}"
    if converged:
        message = (
            f"{who if model == 'idpac' else 'The EM'} met {rule} within {count(n_iterations, 'iteration')}."
        )
    else:
        outcome = f"{who} met" if model == "idpac" else "The EM did not meet"
        usual = "" if relative else "That is usual for this estimator, whose steps become very small. "
        message = (
            f"{outcome} {rule} within the limit of {count(iteration_limit(model, constants), 'iteration')}. "
            f"{usual}Allow more iterations (max_iterations), or use the joint estimator."
        )
    return Convergence(converged, n_iterations, tuple(run.objective.tolist()), message)


def reasons(
    settings: Settings, n_components: int, smoothness: float, criteria: dict[int, float], n_edges: int
) -> dict[str, str]:
    constants = Hyperparameters.of(settings.hyperparameters)
    grid = constants.smoothness_grid
    components = f"You asked for {count(n_components, 'component')}."
    if len(criteria) == 1:
        components = f"The cohort is too small to compare H = {n_components} with any other."
    elif criteria and constants.component_rule == "held-out":
        components = (
            f"Of H from {min(criteria)} to {max(criteria)}, pooling the subjects into {n_components} gives "
            "held-out scans the highest likelihood."
        )
    elif criteria:
        sampled = settings.model == "idpac" and n_edges > SAMPLED_EDGES
        components = (
            f"Of H from {min(criteria)} to {max(criteria)}, {n_components} has the smallest change point "
            f"criterion{f' on {SAMPLED_EDGES} of the edges' if sampled else ''}. That criterion favours "
            "a flat fit, so compare the held-out errors in the diagnostics."
        )
    penalty = f"You asked for a fused lasso penalty of λ = {smoothness:g}."
    if settings.smoothness == "auto":
        tried = f"Of fused lasso penalties from {grid[0]:g} to {grid[-1]:g}"
        penalty = f"{tried}, λ = {smoothness:g} has the smallest BIC."
        if smoothness in (grid[0], grid[-1]):
            penalty += " It is at the end of smoothness_grid, so a better one may lie beyond."
    return {"n_components": components, "smoothness": penalty}


def curves(constants: Hyperparameters, bic: Array | None, criteria: dict[int, float]) -> dict[str, Curve]:
    found = {}
    if criteria:
        held_out = constants.component_rule == "held-out"
        label = "Held-out loss per scan" if held_out else "Change point criterion"
        found["n_components"] = Curve("Components (H)", label, tuple(criteria), tuple(criteria.values()))
    if bic is not None:
        found["smoothness"] = Curve("Smoothness (λ)", "BIC", constants.smoothness_grid, tuple(bic.tolist()))
    return found


def notes(model: str, constants: Hyperparameters, repaired: float) -> tuple[Note, ...]:
    caution = (
        "Its change points are rough: in simulations it misses most, and reports some that are not there."
    )
    if constants.start == "pooled":
        caution = (
            "A subject's change points are mostly those of the people they were pooled with, so they can "
            "include one that this subject did not make, and miss one that nobody else made."
        )
    found = [Note(f"The published estimator gives no intervals. {caution}", "no_intervals")]
    if repaired:
        cause = "idPAC estimates each edge alone, and " if model == "idpac" else "As estimated, "
        text = (
            f"{cause}{np.ceil(100 * repaired):.0f}% of the networks were invalid or nearly singular. Their "
            "smallest eigenvalues were raised, which makes them positive definite."
        )
        found.append(Note(text, "repaired_networks", share=repaired))
    return tuple(found)
