"""What the estimator chose and why, in the user's words."""

import numpy as np

from ...matrices import Array
from ...notes import Note
from ...records import Curve
from ...settings import Settings
from ...states import StateEvidence
from ...wording import p_text
from .em import Model
from .halves import Trial


def states(settings: Settings, evidence: StateEvidence, n_states: int) -> str:
    if settings.n_components != "auto":
        return f"You set H to {n_states}."
    if n_states == 1:
        return (
            "H is 1, because no states that were learned from half of the people explain the others clearly "
            "better than they explain stationary copies of them, or copies that share no pattern."
        )
    return (
        f"H is {n_states}, the fewest states that explain held-out people about as well as any number does. "
        f"They exceed stationary copies ({p_text(evidence.p_value)})."
    )


def smoothness(settings: Settings, model: Model) -> str:
    if len(model.occupancy) == 1:
        return "λ plays no part, since there is one state."
    draws = f"a fresh draw of the state every {1 + np.exp(min(model.smoothness, 20)):.0f} scans"
    if settings.smoothness == "auto":
        return f"λ is {model.smoothness:.3g}, the cost of a switch that fits the cohort best: {draws}."
    return f"You set λ, the cost of a switch, to {settings.smoothness:g}. It expects {draws}."


def state_curve(trials: dict[int, Trial]) -> Curve:
    merits = (float(trial.expected_gains.mean()) for trial in trials.values())
    return Curve("States (H)", "Expected gain in new people (nats a scan)", (1, *trials), (0.0, *merits))


def notes(settings: Settings, memberships: Array, observed: Array, responds: bool) -> tuple[Note, ...]:
    found, n_states = [], memberships.shape[-1]
    if settings.covariates and n_states == 1:
        text = "With one state, the covariates have nothing to guide and do not affect this fit."
        found.append(Note(text, "idle_covariates", names=settings.covariates))
    if n_empty := n_states - len(np.unique(memberships.argmax(axis=-1)[observed])):
        text = f"Nobody is ever in {n_empty} of the {n_states} states. A smaller H would do."
        found.append(Note(text, "empty_components", n_empty=n_empty))
    if responds:
        text = (
            "These people's signals rise and fall at the same times, as in a task or a film. Regions that "
            "respond together look connected, so some states may be activation. To check, remove the shared "
            "response on the Data page and fit again."
        )
        found.append(Note(text, "task_response"))
    return tuple(found)
