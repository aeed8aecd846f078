"""What a visitor has finished, as plain values that a background job can read while they click on."""

from dataclasses import dataclass, field

from bpmm_core.benchmark.rivals import Rival
from bpmm_core.result import Result

from ...state.analyses import AnalysisResult
from ...state.simulations import Power, Trial
from ...state.visitor import Fit, State
from ..compare.comparison import CompareState
from ..compare.request import ComparisonResult


@dataclass(frozen=True)
class Gathered:
    """Two are equal if they hold the same work."""

    fit: Fit | None = None
    answers: dict[str, AnalysisResult] = field(default_factory=dict)  # by their names in `SubgroupStudy`
    moves: tuple[Fit, ...] = ()  # before and after
    compared: tuple[Fit, ...] = ()  # whose edges `outcome` tests
    outcome: ComparisonResult | None = None
    alpha: float = 0.05
    second: Fit | Rival | None = None  # the other of two fits
    trial: Trial | None = None
    power: Power | None = None

    @property
    def fits(self) -> list[Fit]:
        """The one on show, then those that its analyses need."""
        every = (self.fit, *self.compared, *self.moves, self.second)
        return list(dict.fromkeys(one for one in every if isinstance(one, Fit)))

    @property
    def other(self) -> Result | Rival | None:
        return self.second.result if isinstance(self.second, Fit) else self.second

    @property
    def is_empty(self) -> bool:
        return not (self.fit or self.trial or self.power)


def gather(state: State, comparison: CompareState | None = None) -> Gathered:
    """`comparison` is that of the Compare page, once it has been opened."""
    fit, simulator = state.fit, state.simulator
    if fit is None:
        return Gathered(trial=simulator.trial, power=simulator.power)
    by_number = {one.number: one for one in state.fits}
    answers = {
        name: found
        for name in ("composition", "graphs", "graph_tests", "screening")
        if (found := getattr(state.subgroups, name).outcome(fit.number, fit.result))
        and found.value is not None
    }
    # The Compare page catches up only while it is on show, so it may still speak of other fits.
    if comparison and not {fit.number} <= set(comparison.request.fits) <= by_number.keys():
        comparison = None
    outcome = comparison.outcome if comparison else None
    return Gathered(
        fit,
        answers,
        _sessions(state, fit),
        tuple(by_number[number] for number in outcome.request.fits) if outcome else (),
        outcome,
        comparison.alpha if comparison else 0.05,
        _second(comparison, fit) if comparison else None,
        simulator.trial,
        simulator.power,
    )


def _sessions(state: State, fit: Fit) -> tuple[Fit, ...]:
    """The pair that the Moves tab last showed, if that holds this fit."""
    by_number, pair = {one.number: one for one in state.fits}, state.subgroups.moved
    if pair is None or fit.number not in pair or not set(pair) <= by_number.keys():
        return ()
    return tuple(by_number[number] for number in pair)


def _second(comparison: CompareState, fit: Fit) -> Fit | Rival | None:
    if comparison.request.kind != "fits" or comparison.lacking:
        return None
    if comparison.request.rival:
        return comparison.rival if comparison.fits[0] is fit else None
    return next((one for one in comparison.fits if one is not fit), None)
