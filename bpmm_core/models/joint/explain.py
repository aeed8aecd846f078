"""What the estimator chose and why, in the user's words."""

import numpy as np

from ...matrices import Array
from ...notes import Note
from ...records import Convergence, Curve
from ...settings import Settings
from ...wording import listing
from .ascent import describe
from .designs import DesignFit
from .pieces import Slopes
from .shared_support import Assessed
from .start import Similarities
from .structure import chance_level


def convergence(fits: list[DesignFit]) -> Convergence:
    """The designs' objectives add up. One that has stopped keeps its last value."""
    climbs = [fit.solution.objective for fit in fits]
    n_steps, converged = max(map(len, climbs)), all(fit.solution.converged for fit in fits)
    objective = tuple(sum(own[min(step, len(own) - 1)] for own in climbs) for step in range(n_steps))
    n_runs = sum(len(fit.solution.paths) for fit in fits)
    return describe(objective, converged, n_runs, "components", " on the final set of changes")


def components(settings: Settings, comparison: Similarities, n_components: int) -> str:
    respect = "how their networks change" if comparison.by_dynamics else "their networks as a whole"
    found = f"{comparison.n_clear} groups of subjects stand clearly apart in {respect}"
    if comparison.n_clear == 1:
        found = "no groups of subjects stand clearly apart"
    if settings.n_components != "auto":
        return f"You set H to {settings.n_components}. In the data, {found}."
    if n_components == comparison.n_clear:
        tried = " One more was tried, and did not predict clearly better." * (
            comparison.n_possible > n_components
        )
        return f"H is {n_components}, because {found}.{tried}"
    if n_components < comparison.n_clear:
        lost = comparison.n_clear - n_components
        return f"H is {n_components}: {found}, but {lost} kept too few people."
    if settings.n_subgroups != "auto" and n_components <= settings.n_subgroups:
        return f"H is {n_components}, to give the subgroups that you asked for. In the data, {found}."
    return (
        f"H is {n_components}, because that many groups differ beyond chance in {respect}, and they predict "
        "each other's scans better than fewer do."
    )


def smoothness(settings: Settings, fits: list[DesignFit]) -> str:
    levels = [chance_level(fit.structure.searches, fit.finder.grid) for fit in fits if fit.runs.shared]
    if not levels:
        return "λ plays no part, since no two people share a design."
    if settings.smoothness == "auto":
        each = (f"{level:.3g} for {fit.runs.name}" for level, fit in zip(levels, fits, strict=False))
        values = listing(each) if levels[1:] else f"{levels[0]:.3g}"
        return f"λ is {values}, which subjects who are shifted in time against each other rarely reach."
    risk = " Below that, some shared changes may be chance." if settings.smoothness < max(levels) else ""
    return (
        f"You set λ to {settings.smoothness:g}. Chance rarely exceeds {max(levels):.3g} in these data.{risk}"
    )


def component_curve(comparison: Similarities) -> Curve:
    x = tuple(range(2, len(comparison.strengths) + 2))
    return Curve(
        "Components (H)", "Evidence for the last one (1 = chance)", x, tuple(comparison.strengths.tolist())
    )


def smoothness_curve(fits: list[DesignFit]) -> Curve:
    values = (fits[0].structure.smoothness * 2.0 ** (np.arange(-3, 7) / 2)).tolist()
    searches = [(search, fit.finder.grid) for fit in fits for search in fit.structure.searches]
    found = [sum(len(search.jumps(grid, value)) for search, grid in searches) for value in values]
    return Curve("Smoothness (λ)", "Shared changes", tuple(values), tuple(found))


def notes(
    settings: Settings, memberships: Array, slopes: list[Slopes], assessed: list[Assessed]
) -> tuple[Note, ...]:
    found = []
    if settings.covariates and memberships.shape[-1] == 1:
        text = "With one component, the covariates have nothing to guide and do not affect this fit."
        found.append(Note(text, "idle_covariates", names=settings.covariates))
    if n_empty := memberships.shape[-1] - len(
        np.unique(memberships.argmax(axis=-1)[~np.isnan(memberships[..., 0])])
    ):
        text = f"Nobody belongs to {n_empty} of the {memberships.shape[-1]} components. A smaller H would do."
        found.append(Note(text, "empty_components", n_empty=n_empty))
    if any((np.diff(own.runs) == 0).any() for own in slopes):
        text = "Some networks drift instead of jumping. They are drawn as slopes, and have no change points."
        found.append(Note(text, "drift"))
    n_wandering, n_shared = sum(own.n_wandering for own in assessed), sum(own.n_shared for own in assessed)
    if n_wandering >= max(n_shared / 2, 3):
        text = (
            f"In resampled cohorts, {n_wandering} of the {n_shared} shared changes move or vanish. The "
            "networks change continuously or weakly, so the steps are partly arbitrary."
        )
        found.append(Note(text, "continuous", n_unsupported=n_wandering, n_changes=n_shared))
    return tuple(found)
