"""Plain answers to the questions that a fit can answer without being repeated."""

from dataclasses import dataclass
from typing import Literal

from ..result import Result

Verdict = Literal["good", "caution", "neutral"]


@dataclass(frozen=True)
class Answer:
    key: str
    question: str
    verdict: Verdict
    text: str
    settings: tuple[str, ...] = ()  # those whose reasons the text gives


def fit_answers(result: Result) -> tuple[Answer, ...]:
    convergence, reasons = result.convergence, result.choices.reasons
    verdict: Verdict = "good" if convergence.converged else "caution"
    text = f"{'Yes' if convergence.converged else 'Not fully'}. {convergence.message}"
    explained = ("n_components", "smoothness")
    why = " ".join(reasons[name] for name in explained)
    return (
        Answer("convergence", "Did the fit converge?", verdict, text),
        Answer("settings", "Why this H and λ?", "neutral", why, explained),
    )


def setting_labels(dynamics: str) -> dict[str, str]:
    """What people read for each setting that can be left on "auto"."""
    is_timed = dynamics == "timed"
    return {
        "n_components": "Components (H)" if is_timed else "States (H)",
        "smoothness": "Smoothness (λ)" if is_timed else "Switch cost (λ)",
        "n_subgroups": "Subgroups (K)",
        "prewhiten": "Prewhitening",
    }


def chosen_values(result: Result) -> dict[str, str]:
    """What each of those became."""
    choices = result.choices
    return {
        "n_components": str(choices.n_components),
        "smoothness": f"{float(f'{choices.smoothness:.3g}'):g}",
        "n_subgroups": str(choices.n_subgroups),
        "prewhiten": "on" if choices.prewhiten else "off",
    }


def chosen_settings(result: Result) -> list[tuple[str, str, str]]:
    """The label, the value used and the reason for it, of each of those."""
    labels, reasons = setting_labels(result.settings.dynamics), result.choices.reasons
    return [(labels[name], value, reasons[name]) for name, value in chosen_values(result).items()]
