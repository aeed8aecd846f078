"""A comparison as a `Record`, and back."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

from bpmm_core.cohort import Cohort
from bpmm_core.wording import listing

from ...state.records import COMPARISON, TWO_FITS, Record, named_pair
from ...state.visitor import Fit, State
from .request import KINDS, CompareSettings, ComparisonResult, Request

GONE = 0  # the number of a fit that was deleted


def asked_by(request: Request) -> dict[str, Any]:
    """Without the defaults, so that a new option does not make an old question another."""
    usual, unused = vars(Request()), {"fits", "lag", "threshold"} - {*request.typed}
    return {
        name: value for name, value in vars(request).items() if name not in unused and value != usual[name]
    }


def keep(state: State, outcome: ComparisonResult, fits: Sequence[Fit]) -> Record:
    answer = {name: part for name, part in vars(outcome).items() if name not in ("request", "results")}
    first, last = fits[0].result.cohort, fits[-1].result.cohort
    if first.regions != last.regions:
        # The tables go by the first fit's regions, and must outlast that fit.
        answer["cohort"] = first.select([0])
    name = name_of(outcome.request, fits)
    return state.records.keep(COMPARISON, name, "Compare", fits, asked_by(outcome.request), answer)


def keep_pair(state: State, fits: Sequence[Fit]) -> Record:
    """Two fits side by side have no answer but themselves."""
    name = f"Side by side: {named_pair(fits, 'and')}"
    return state.records.find(TWO_FITS, fits, {}) or state.records.keep(
        TWO_FITS, name, "Compare", fits, {}, None
    )


def request_of(record: Record, fits: Sequence[Fit | None]) -> Request | None:
    """None for a record of another kind."""
    numbers = tuple(fit.number if fit else GONE for fit in fits)
    if record.kind == TWO_FITS:
        return Request("fits", numbers)
    if record.kind.startswith("rival:"):
        return Request("fits", numbers * 2, rival=record.kind.removeprefix("rival:"))
    known = {field.name for field in fields(Request)}
    if record.kind != COMPARISON or record.asked.keys() - known:
        return None
    request = replace(Request(**record.asked), fits=numbers)
    return request if request.kind in KINDS else None


def outcome_of(record: Record, request: Request, fits: Sequence[Fit | None]) -> ComparisonResult:
    parts = {name: part for name, part in record.answer.items() if name != "cohort"}
    return ComparisonResult(request, tuple(fit.result for fit in fits if fit), **parts)


def cohort_of(record: Record, fits: Sequence[Fit | None]) -> Cohort:
    """One whose regions are those of the answer's tables."""
    at_hand = next(fit for fit in fits if fit).result.cohort
    return at_hand if fits[0] else record.answer.get("cohort", at_hand)


def name_of(request: Request, fits: Sequence[Fit]) -> str:
    """What is compared, and then each option that is not the usual one."""
    levels = " against ".join(reversed(request.levels))
    if request.kind == "sessions":
        parts = [" to ".join(request.sessions) or named_pair(fits, "to")]
        parts += [f"by {request.covariate}"] * bool(request.covariate)
    elif request.kind == "scores":
        parts = [f"Slope on {request.covariate}"]
    else:
        parts = [": ".join(filter(None, (request.covariate, levels)))]
    parts += [f"in {request.condition}"] * bool(request.condition)
    parts += [f"adjusted for {listing(request.nuisance)}"] * bool(request.nuisance)
    for name, value in asked_by(request).items():
        if name in CompareSettings.param:
            setting = CompareSettings.param[name]
            titles = {one: title for title, one in getattr(setting, "names", {}).items()}
            parts.append(titles[value] if titles else f"{str(setting.label).lower()} {value:g}")
    return ", ".join(parts) + " (static)" * (not request.is_timed)
