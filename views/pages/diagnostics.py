"""Whether a fit can be trusted: questions, each answered in words above its evidence."""

from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn

from bpmm_core import plot
from bpmm_core.analysis.answers import Answer
from bpmm_core.analysis.state_summary import has_subgroups
from bpmm_core.diagnostics import Diagnostics
from bpmm_core.diagnostics.answered import answers_of
from bpmm_core.result import Result
from bpmm_core.wording import subgroup_name

from ..state.visitor import Fit, State
from ..ui.chart import Chart
from ..ui.components import Fragment, card, column, row
from ..wording import in_words

_HEIGHT = 145  # px
# The questions that stand side by side. Any other has a row of its own.
_ROWS = (("states", "halves", "artefacts"), ("convergence", "settings"), ("dynamics", "stability"))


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
            answer.key: _question(answer, result, charts.get(answer.key, []))
            for answer in answers_of(result, found)
        }
        rows = [
            row(*own, gap=10) for keys in _ROWS if (own := [cards.pop(key) for key in keys if key in cards])
        ]
        rows += [row(one) for one in cards.values()]
        if found is None:
            rows.append(row(card(self._offer)))
        self._layout.objects = rows


def _question(answer: Answer, result: Result, charts: list[pn.Column]) -> pn.Column:
    text = Fragment("diagnostics.answer").fill(answer=answer, result=result)
    share = 0.5 + len(charts)
    return card(
        text, row(*charts, margin_top="auto"), flex=f"{share} 1 0", height="auto", align_self="stretch"
    )


def _fit_charts(result: Result) -> dict[str, list[pn.Column]]:
    objective, climbs = result.convergence.objective, []
    if objective:
        about = f"The objective's steps from {objective[0]:.3g} to {objective[-1]:.3g}, with falls below zero"
        caption = "Change in the objective" if len(objective) > 1 else "Objective"
        climbs = [_captioned(caption, _chart("convergence", about, partial(plot.convergence, result)))]
    return {"convergence": climbs, "settings": _setting_charts("choice", result, None)}


def _check_charts(result: Result, found: Diagnostics) -> dict[str, list[pn.Column]]:
    """A check that does not apply, such as the stability of a single subgroup, has only its words."""
    charts: dict[str, list[pn.Column]] = {"dynamics": [], "stability": [], "held_out": []}
    if null := found.dynamics.null:
        shifted = f"at most {max(null):.1f} when shifted in time"
        about = f"Shared change is {found.dynamics.observed:.1f} in these data, and {shifted}"
        if rest := found.dynamics.without_response:
            about += f". Without the shared response it is {rest.observed:.1f}"
        charts["dynamics"] = [_chart("dynamics", about, partial(plot.shared_dynamics, found))]
    if agreement := found.stability.agreement:
        overlaps = ", ".join(f"{subgroup_name(k)} {value:.0%}" for k, value in enumerate(agreement))
        about = f"Overlap with its best match in the refits: {overlaps}"
        charts["stability"] = [_chart("stability", about, partial(plot.stability, found), len(agreement))]
    if errors := found.held_out.errors:
        about = "Error / static: " + ", ".join(f"{name} {value:.3f}" for name, value in errors.items())
        charts["held_out"] = [_chart("held-out", about, partial(plot.held_out_error, found))]
    charts["held_out"] += _setting_charts("held-out", result, found)
    return charts


def _setting_charts(prefix: str, result: Result, checks: Diagnostics | None) -> list[pn.Column]:
    tried = result.choices.curves if checks is None else checks.held_out.curves
    return [
        _captioned(
            curve.y_label,
            _chart(f"{prefix}-{name}", in_words(curve), partial(plot.choice, result, name, checks)),
        )
        for name, curve in tried.items()
        if len(set(curve.y)) > 1 and (name != "n_subgroups" or has_subgroups(result))
    ]


def _chart(name: str, about: str, build: Callable[..., Any], n_bars: int = 0) -> pn.Column:
    chart = Chart(name, about, height=max(_HEIGHT, 60 + 18 * n_bars)).draw(build)
    return column(chart, padding="0 0 6px 12px")


def _captioned(caption: str, chart: pn.Column) -> pn.Column:
    """In place of a label on the y axis, where a long one would not fit."""
    return column(Fragment("diagnostics.caption").fill(text=caption), chart, margin_top="auto")
