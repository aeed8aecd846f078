"""Small pieces of the sentences that users read."""

import re
from collections.abc import Iterable
from typing import Any

_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def count(number: int, noun: str) -> str:
    """`1 scan`, `3 scans`."""
    return f"{number} {noun}{'' if number == 1 else 's'}"


def listing(items: Iterable[object], limit: int = 5) -> str:
    """`a, b and c`, or `a, b and 38 more` when there are over `limit`."""
    words = [str(item) for item in items]
    if is_abridged(len(words), limit):
        words[limit:] = [f"{len(words) - limit} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def is_abridged(n_items: int, limit: int) -> bool:
    """Whether `listing` leaves some out. "And 1 more" would be no shorter than the item."""
    return n_items > limit + 1


def printable(text: str) -> str:
    """Without the characters that XML forbids."""
    return _CONTROL.sub(" ", text)


def model_name(model: str, covariates: object) -> str:
    """The paper's, which depends on whether any covariate guides the fit."""
    return {"idpac": ("BPMM-PC", "idPAC"), "idpmac": ("BPMM-PR", "idPMAC")}[model][bool(covariates)]


def subgroup_name(subgroup: int) -> str:
    return f"Subgroup {subgroup + 1}"


def state_name(state: int) -> str:
    return f"State {state + 1}"


def dimensions(shape: Iterable[int]) -> str:
    """`300 × 20`."""
    return " × ".join(map(str, shape))


def p_text(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"


def estimator_name(settings: Any) -> str:
    """Of anything that has the `dynamics` and the `estimator` of `Settings`."""
    return "recurring states" if settings.dynamics == "recurring" else f"{settings.estimator} estimator"
