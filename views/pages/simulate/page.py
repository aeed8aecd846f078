"""The Simulate page's layout: the design, the truth beside the estimates, and the power curve."""

from functools import partial
from typing import Any

import panel as pn

from bpmm_core import plot
from bpmm_core.benchmark.design import DATA, DYNAMICS, NETWORKS
from bpmm_core.benchmark.rivals import METHODS

from ...state.simulations import Power, Trial
from ...state.visitor import State
from ...ui.chart import Chart
from ...ui.components import Actions, Fragment, card, column, row
from .truth_and_estimate import TruthAndEstimate

_VIEWS = {"design": "Design", "result": "Truth and estimate", "power": "Power"}
_OPTIONS = {"network": NETWORKS, "data": DATA, "dynamics": DYNAMICS}


class SimulatePage(pn.viewable.Viewer):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state, self._simulator = state, state.simulator
        self.side_by_side: TruthAndEstimate | None = None
        self._shown: tuple[Trial, str] | None = None
        self._power: Power | None = None
        self._curve = card(grow=1)
        settings = self._fragment("power_settings", sizing_mode="stretch_both")
        self._views = {
            "design": column(self._fragment("design"), flex="none"),
            "result": column(grow=1, min_height="740px"),
            "power": row(card(settings, grow=0.42), self._curve, gap=10, grow=1, min_height="480px"),
        }
        self._views["result"].objects = [
            card(self._fragment("no_result", sizing_mode="stretch_both"), grow=1)
        ]
        self._curve.objects = [self._fragment("no_power", sizing_mode="stretch_both")]
        self._layout = column(
            self._toolbar(), *self._views.values(), gap=10, grow=1, padding="10px 12px 12px"
        )
        self._simulator.param.watch(self._show, ["view", "trial", "method", "power"])
        self._show()

    def __panel__(self) -> pn.Column:
        return self._layout

    def _show(self, *_: object) -> None:
        simulator = self._simulator
        if (
            simulator.view == "result"
            and simulator.trial
            and self._shown != (simulator.trial, simulator.method)
        ):
            earlier = self.side_by_side if self._shown and self._shown[0] is simulator.trial else None
            self._shown = simulator.trial, simulator.method
            self.side_by_side = TruthAndEstimate(simulator.trial, simulator.method, self._actions(), earlier)
            self._views["result"].objects = [self.side_by_side]
        if simulator.view == "power" and simulator.power and simulator.power is not self._power:
            self._power = power = simulator.power
            about = "Power curve: the share of true change points found, by the number of subjects"
            self._curve.objects = [
                Fragment("simulate.power_heading").fill(power=power, options=_OPTIONS),
                Chart("power", about, margin="0 8px 0 14px", width="auto").draw(
                    partial(plot.power, power.summary)
                ),
                Fragment("simulate.power_table").fill(power=power),
            ]
        for name, view in self._views.items():
            view.visible = name == simulator.view

    def _actions(self) -> Actions:
        state, simulator = self._state, self._simulator
        return {
            "view": lambda view: simulator.param.update(view=view),
            "method": lambda method: simulator.param.update(method=method),
            "set": simulator.settings.enter,
            "dynamics": partial(state.settings.enter, "dynamics"),
            "rival": simulator.toggle_rival,
            "copy": lambda _: self._copy_sizes(),
            "reset": lambda _: simulator.settings.reset(),
            "run": lambda _: self._run(),
            "power": lambda _: simulator.run_power(state.settings.arguments()),
            "cancel": lambda _: simulator.cancel(),
            "explore": lambda _: state.explore_simulation(),
        }

    def _run(self) -> None:
        settings = self._state.settings
        if problem := settings.problem():
            self._simulator.refuse(problem)
        else:
            self._simulator.run(settings.arguments())

    def _copy_sizes(self) -> None:
        if loaded := self._state.loader.loaded:
            self._simulator.copy_sizes(loaded.shape)

    def _values(self) -> dict[str, Any]:
        return {"simulator": self._simulator, "state": self._state, "methods": METHODS}

    def _fragment(self, macro: str, **options: Any) -> Fragment:
        simulator, state = self._simulator, self._state
        return Fragment(f"simulate.{macro}", self._actions(), **options).follow(
            self._values,
            *(simulator.param.rivals, simulator.runner.param.running),
            *simulator.settings.param.objects().values(),
            state.loader.param.loaded,
            *state.settings.param.objects().values(),
        )

    def _toolbar(self) -> Fragment:
        simulator = self._simulator
        # Stuck to the top, so that the button, the progress and any refusal are in sight on a projector.
        styles = {"flex": "none", "position": "sticky", "top": "0", "z-index": "2"}
        return Fragment("simulate.toolbar", self._actions(), styles=styles).follow(
            lambda: {"simulator": simulator, "views": _VIEWS, "options": _OPTIONS},
            *simulator.param.objects().values(),
            *simulator.settings.param.objects().values(),
            *simulator.runner.param.objects().values(),
        )
