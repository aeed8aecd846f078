"""Where the user is on the Explore page, as plain values that are saved with the fit."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from bpmm_core.layout.runs import opening_part, parts

from .fits import Fit
from .selection import Selection

PLACED = [name for name in Selection.param if name not in ("name", "matrix")]


def place_of(selection: Selection) -> dict[str, Any]:
    part = selection.part
    return {"runs": part and part.runs, **{name: getattr(selection, name) for name in PLACED}}


def selection_at(fit: Fit, place: Mapping[str, Any]) -> Selection:
    """The fit's opening selection, if there is no place or the fit does not have it."""
    result, cohort = fit.result, fit.result.cohort
    with suppress(AttributeError, LookupError, TypeError, ValueError):
        part = next((one for one in parts(cohort) if one.runs == place["runs"]), None)
        selection = Selection(result, fit.overview, part)
        selection.return_to({name: place[name] for name in PLACED if name in place})
        return selection
    return Selection(result, fit.overview, opening_part(cohort))
