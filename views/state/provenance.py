"""Where a fit's cohort came from, as the JSON that a saved file keeps."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from bpmm_core import InputError
from bpmm_core.benchmark.design import Design
from bpmm_core.preprocess.cleaning import Cleaning
from bpmm_core.preprocess.remedies import Remedy
from bpmm_core.storage import Summary
from bpmm_core.storage.plain import typed

from .recipe import SIDE_FILES, TRIAL_SESSIONS, Question, Recipe, Sources
from .simulations import Plan

# The file may be anyone's, and its fit is good without the rest.
_NOT_WHOLE = (AttributeError, InputError, LookupError, TypeError, ValueError)
_Texts = tuple[str, ...]


def identity(summary: Summary) -> tuple[str, datetime]:
    """A fit's `uid`, and when it was made. For a file that says neither, its time of saving is both."""
    known = summary.provenance
    try:
        return typed(str, known["id"]), datetime.fromisoformat(known["made"]).astimezone()
    except _NOT_WHOLE:
        return summary.saved_at, summary.saved.astimezone()


def recipe_from_json(record: Any) -> Recipe | None:
    """The inverse of `plain`, or None for anything but a whole recipe."""
    try:
        return Recipe(
            Sources(**{name: _source(name, value) for name, value in record["sources"].items()}),
            typed(tuple[Remedy, ...], record["remedies"]),
            typed(Cleaning, record["cleaning"]),
            typed(tuple[Question, ...], record["asked"]),
        )
    except _NOT_WHOLE:
        return None


def plan_from_json(record: Any) -> Plan | None:
    """Likewise, for a cohort from the Simulate page."""
    try:
        return Plan(
            typed(Design, record["design"]),
            typed(int, record["seed"]),
            typed(bool, record["covariates"]),
            typed(dict[str, Any], record["settings"]),
        )
    except _NOT_WHOLE:
        return None


def _source(name: str, value: Any) -> Any:
    usual = vars(Sources())[name]
    if value is None and usual is None:
        return None
    if name == "series" or name in SIDE_FILES:
        return Path(value) if usual is None else tuple(map(Path, typed(_Texts, value)))
    if isinstance(usual, Mapping):
        return typed(dict[str, str | None], value)
    if name == "trial":
        return TRIAL_SESSIONS[TRIAL_SESSIONS.index(value)]
    if isinstance(usual, bool):
        return typed(bool, value)
    return typed({"tr": float, "events_offset": float, "pick": _Texts}.get(name, str), value)
