"""Dynamics on the Compare page: the question, the answer in words, the people, and every measure."""

from functools import partial
from typing import Any

from bpmm_core import plot
from bpmm_core.inference.relation import figure

from ...state.visitor import Fit, State
from ...ui.chart import Chart
from ...ui.components import Actions, Fragment, card, column, row
from .dynamics_state import DynamicsState, choices


class DynamicsView:
    def __init__(self, state: State, alphas: tuple[float, ...]) -> None:
        self.dynamics = dynamics = DynamicsState(state)
        self._alphas = alphas
        actions: Actions = {
            "covariate": dynamics.pick_covariate,
            "within": dynamics.pick_within,
            "level": lambda place, name: dynamics.pick_side("levels", int(place), name),
            "side": lambda place, name: dynamics.pick_side(dynamics.asked.within, int(place), name),
            "nuisance": dynamics.toggle_nuisance,
            "blocks": lambda name: dynamics.ask(blocks=name),
            "blocks_are": lambda kind: dynamics.ask(blocks_are=kind),
            "measures": lambda kind: dynamics.ask(measures=kind),
            "set": dynamics.enter,
            "alpha": lambda text: dynamics.look(alpha=float(text)),
            "measure": lambda name: dynamics.look(measure=name),
            "run": lambda _: dynamics.run(),
            "cancel": lambda _: dynamics.cancel(),
            "states": lambda number: state.refit(
                dynamics.fit, dynamics.fit.result.settings.covariates, n_components=int(number)
            ),
            "data": lambda _: state.param.update(page="Data"),
        }
        filling: dict[str, Any] = {"sizing_mode": "stretch_both", "styles": {"min-height": "0"}}
        self._controls = Fragment("dynamics.controls", actions, styles={"flex": "none"})
        self._verdict, self._heading = Fragment("dynamics.verdict"), Fragment("dynamics.people")
        self._table = Fragment("dynamics.table", actions, **filling)
        self._status = Fragment("dynamics.status", actions, **filling)
        self.people = Chart(
            "people", "Each person's value of the chosen measure", margin="0 8px 8px 6px", width="auto"
        )
        self._waiting = card(self._status, grow=1)
        self._answer = column(
            card(self._verdict, flex="none"),
            row(card(self._heading, self.people, grow=1), card(self._table, grow=1.8), gap=10, grow=1),
            gap=10,
            grow=1,
        )
        self.layout = column(self._controls, self._waiting, self._answer, gap=10, grow=1)
        self.layout.visible = False
        dynamics.param.watch(self._draw, ["asked", "found", "message"])
        # After the page has turned to Dynamics.
        state.records.param.watch(lambda event: dynamics.show_record(event.new), "chosen", precedence=1)
        dynamics.settings.param.watch(self._draw, "refused")
        dynamics.runner.param.watch(self._wait, ["running", "stage", "fraction"])

    def show(self, fit: Fit | None) -> None:
        """Without a fit, it is hidden."""
        self.layout.visible = fit is not None
        if fit is not None:
            self.dynamics.follow(fit)
            self._draw()

    def _draw(self, *_: object) -> None:
        if not self.layout.visible:
            return
        dynamics, found = self.dynamics, self.dynamics.found
        offered = choices(dynamics.fit.result, dynamics.asked)
        self._controls.fill(dynamics=dynamics, offered=offered, alphas=self._alphas)
        self._waiting.visible, self._answer.visible = found is None, found is not None
        self._wait()
        if found is not None:
            self._verdict.fill(found=found)
            self._heading.fill(found=found)
            self._table.fill(found=found, figure=figure)
            self.people.draw(partial(plot.related_people, found))

    def _wait(self, *_: object) -> None:
        if self.layout.visible:
            self._status.fill(dynamics=self.dynamics)
