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


def chosen_settings(result: Result) -> list[tuple[str, str, str]]:
    """The label, the value used and the reason for it, of each setting that can be left on "auto"."""
    choices = result.choices
    chosen = {
        "n_components": ("Components (H)", str(choices.n_components)),
        "smoothness": ("Smoothness (λ)", f"{choices.smoothness:.3g}"),
        "n_subgroups": ("Subgroups (K)", str(choices.n_subgroups)),
        "prewhiten": ("Prewhitening", "on" if choices.prewhiten else "off"),
    }
    return [(label, value, choices.reasons[name]) for name, (label, value) in chosen.items()]
