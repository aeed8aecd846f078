"""Whether a fit can be trusted: five questions, each answered in words above its evidence."""

import panel as pn

from bpmm_core.analysis.answers import Answer, fit_answers
from bpmm_core.diagnostics import Diagnostics
from bpmm_core.records import Curve
from bpmm_core.result import Result

from ..plots import curves
from ..plots.base import Figure
from ..state.visitor import Fit, State
from ..ui.components import Fragment, card, column, row


class DiagnosticsPage(pn.viewable.Viewer):
    """Follows the fit on show, building its charts only while the page itself is on show."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state, runner = state, state.runner
        self._fit: Fit | None = None
        self._offer = Fragment(
            "diagnostics.offer", {"run": lambda _: state.start_checks(), "cancel": lambda _: state.cancel()}
        )
        self._offer.follow(
            lambda: {"state": state},
            state.param.fit,
            state.param.checking,
            runner.param.running,
            runner.param.stage,
            runner.param.fraction,
        )
        self._layout = column(gap=10, padding="12px", flex="none")
        state.param.watch(self._show, ["fit", "page"])
        self._show()

    def __panel__(self) -> pn.Column:
        return self._layout

    def _show(self, *_: object) -> None:
        fit = self._state.fit
        if self._state.page != "Diagnostics" or fit is None or fit is self._fit:
            return
        self._fit, result, found = fit, fit.result, fit.diagnostics
        charts = _fit_charts(result) | ({} if found is None else _check_charts(result, found))
        cards = {
            answer.key: _question(answer, result, charts[answer.key])
            for answer in (fit_answers(result) if found is None else found.answers)
        }
        rows = [row(cards["convergence"], cards["settings"], gap=10)]
        if found is None:
            rows.append(row(card(self._offer)))
        else:
            rows += [row(cards["dynamics"], cards["stability"], gap=10), row(cards["held_out"])]
        self._layout.objects = rows


def _question(answer: Answer, result: Result, charts: list[Figure]) -> pn.Column:
    text = Fragment("diagnostics.answer").fill(answer=answer, result=result)
    share = 0.5 + len(charts)
    return card(
        text, row(*charts, margin_top="auto"), flex=f"{share} 1 0", height="auto", align_self="stretch"
    )


def _fit_charts(result: Result) -> dict[str, list[Figure]]:
    objective = result.convergence.objective
    climb = Curve("Iteration", "Objective", tuple(range(1, len(objective) + 1)), objective)
    return {
        "convergence": [_captioned("convergence", climb)] if objective else [],
        "settings": _setting_charts("choice", result, result.choices.curves),
    }


def _check_charts(result: Result, found: Diagnostics) -> dict[str, list[Figure]]:
    """A check that does not apply, such as the stability of a single subgroup, has only its words."""
    dynamics, agreement, errors = found.dynamics, found.stability.agreement, found.held_out.errors
    return {
        "dynamics": [curves.null_chart(dynamics.observed, dynamics.null)] if dynamics.null else [],
        "stability": [curves.stability_chart(agreement)] if agreement else [],
        "held_out": ([curves.error_chart(errors)] if errors else [])
        + _setting_charts("held-out", result, found.held_out.curves, span=0.05),
    }


def _setting_charts(
    prefix: str, result: Result, by_setting: dict[str, Curve], span: float = 0
) -> list[Figure]:
    return [
        _captioned(f"{prefix}-{name}", curve, getattr(result.choices, name), span)
        for name, curve in by_setting.items()
        if len(set(curve.y)) > 1
    ]


def _captioned(name: str, curve: Curve, chosen: float | None = None, span: float = 0) -> pn.Column:
    caption = Fragment("diagnostics.caption").fill(text=curve.y_label)
    return column(caption, curves.curve_chart(name, curve, chosen, span), margin_top="auto")
