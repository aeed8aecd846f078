"""What the estimator chose and why, in the user's words."""

import numpy as np

from ...matrices import Array
from ...notes import Note
from ...records import Convergence, Curve
from ...settings import Settings
from ...wording import count
from .em import Solution
from .jumps import Grid
from .pieces import Slopes
from .start import Similarities
from .structure import Structure, chance_level


def convergence(solution: Solution) -> Convergence:
    steps = count(len(solution.objective), "iteration")
    message = f"The EM converged after {steps} on the final set of changes."
    if not solution.converged:
        message = f"The EM was still improving after {steps}. Try fewer components or a larger λ."
    return Convergence(solution.converged, len(solution.objective), solution.objective, message)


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
        return f"H is {n_components}: {found}, but the fit emptied {comparison.n_clear - n_components}."
    if settings.n_subgroups != "auto" and n_components <= settings.n_subgroups:
        return f"H is {n_components}, to give the subgroups that you asked for. In the data, {found}."
    return (
        f"H is {n_components}, because that many groups differ beyond chance in {respect}, and they predict "
        "each other's scans better than fewer do."
    )


def smoothness(settings: Settings, structure: Structure, grid: Grid) -> str:
    chance = chance_level(structure.searches, grid)
    if settings.smoothness == "auto":
        return f"λ is {chance:.3g}, which subjects who are shifted in time against each other rarely reach."
    risk = " Below that, some shared changes may be chance." if structure.smoothness < chance else ""
    return f"You set λ to {structure.smoothness:g}. Chance rarely exceeds {chance:.3g} in these data.{risk}"


def component_curve(comparison: Similarities) -> Curve:
    x = tuple(range(2, len(comparison.strengths) + 2))
    return Curve(
        "Components (H)", "Evidence for the last one (1 = chance)", x, tuple(comparison.strengths.tolist())
    )


def smoothness_curve(structure: Structure, grid: Grid) -> Curve:
    values = (structure.smoothness * 2.0 ** (np.arange(-3, 7) / 2)).tolist()
    found = [sum(len(search.jumps(grid, value)) for search in structure.searches) for value in values]
    return Curve("Smoothness (λ)", "Shared changes", tuple(values), tuple(found))


def notes(settings: Settings, memberships: Array, slopes: Slopes) -> tuple[Note, ...]:
    found = []
    if settings.covariates and memberships.shape[-1] == 1:
        text = "With one component, the covariates have nothing to guide and do not affect this fit."
        found.append(Note(text, "idle_covariates", names=settings.covariates))
    if n_empty := memberships.shape[-1] - len(np.unique(memberships.argmax(axis=-1))):
        text = f"Nobody belongs to {n_empty} of the {memberships.shape[-1]} components. A smaller H would do."
        found.append(Note(text, "empty_components", n_empty=n_empty))
    if (np.diff(slopes.runs) == 0).any():
        text = "Some networks drift instead of jumping. They are drawn as slopes, and have no change points."
        found.append(Note(text, "drift"))
    return tuple(found)
