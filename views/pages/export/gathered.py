"""What a visitor has finished, as plain values that a background job can read while they click on."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from bpmm_core.benchmark.rivals import Rival
from bpmm_core.result import Result

from ...state.analyses import AnalysisResult
from ...state.records import CHECKS, COMPARISON, MOVES, TWO_FITS, Record
from ...state.simulations import Power, Trial
from ...state.visitor import Fit, State
from ..compare import kept
from ..compare.request import ComparisonResult

_OF_SUBGROUPS = ("graphs", "graph_tests", "screening")


@dataclass(frozen=True)
class Gathered:
    """The fit on show, whose `each` has one of these for every finished analysis."""

    fit: Fit | None = None
    answers: dict[str, AnalysisResult] = field(default_factory=dict, compare=False)  # by kind
    moves: tuple[Fit, ...] = ()  # before and after
    compared: tuple[Fit, ...] = ()  # whose edges `outcome` tests
    outcome: ComparisonResult | None = field(default=None, compare=False)
    alpha: float = 0.05
    second: Fit | Rival | None = None  # the other of two fits
    trial: Trial | None = None
    power: Power | None = None
    counted: AnalysisResult | None = None  # the composition, which is too quick to be recorded
    each: tuple["Gathered", ...] = ()
    record: Record | None = None
    about: tuple[Fit | None, ...] = ()  # the fits of `record`, with None for one that was deleted
    parts: Mapping[int, Mapping[str, Any]] = field(default_factory=dict, compare=False)  # saved with each fit

    @property
    def fits(self) -> list[Fit]:
        """The one on show, then those that its analyses need."""
        every = (self.fit, *(fit for one in self.each for fit in one.about))
        return list(dict.fromkeys(one for one in every if one))

    @property
    def other(self) -> Result | Rival | None:
        return self.second.result if isinstance(self.second, Fit) else self.second

    @property
    def is_empty(self) -> bool:
        return not (self.fit or self.trial or self.power)

    def has(self, kind: str) -> bool:
        return any(one.record and one.record.kind == kind for one in self.each)


def gather(state: State) -> Gathered:
    fit, simulator = state.fit, state.simulator
    work = Gathered(fit, trial=simulator.trial, power=simulator.power)
    if fit is None:
        return work
    counted = state.subgroups.composition.outcome(fit.number, fit.result)
    each = (_of_record(state, fit, record) for record in state.records.of(fit) if record.kind != CHECKS)
    work = replace(
        work,
        answers={"composition": counted} if counted and counted.value is not None else {},
        counted=counted,
        each=tuple(one for one in each if one),
    )
    return replace(work, parts={one.number: state.parts(one) for one in work.fits})


def _of_record(state: State, fit: Fit, record: Record) -> Gathered | None:
    about = state.fits_of(record)
    work, fits = Gathered(fit, record=record, about=tuple(about)), tuple(one for one in about if one)
    if record.kind in _OF_SUBGROUPS:
        return replace(work, answers={record.kind: AnalysisResult(fit.result, record.asked, record.answer)})
    if record.kind == MOVES:
        # The other fit may have been given other subgroups since.
        holds = all(one is None or side.holds_for(one) for side, one in zip(record.about, about, strict=True))
        return replace(work, moves=fits) if holds else None
    if record.kind == TWO_FITS:
        return (
            replace(work, second=next(one for one in fits if one is not fit)) if len(set(fits)) > 1 else None
        )
    if record.kind == COMPARISON:
        if (request := kept.request_of(record, about)) is None:
            return None
        outcome = kept.outcome_of(record, request, about)
        return replace(work, compared=fits, outcome=outcome, alpha=record.shown.get("alpha", work.alpha))
    return replace(work, second=record.answer) if isinstance(record.answer, Rival) else work
