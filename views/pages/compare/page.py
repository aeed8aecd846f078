"""The Compare page's layout: what to compare, and under it the answer or what to do next."""

from typing import Any

import panel as pn

from bpmm_core.analysis.systems import has_networks
from bpmm_core.benchmark.rivals import METHODS, Rival
from bpmm_core.inference import session_names

from ...state.visitor import Fit, State
from ...ui.components import Actions, Fragment, card, column
from . import offers
from .comparison import SESSION, CompareState
from .differences import Differences
from .dynamics import DynamicsView
from .pair import PLACE, Pair, colour_limits
from .request import KINDS
from .two_fits import TwoFits

_LEVELS = (0.1, 0.05, 0.01, 0.001)


class ComparePage(pn.viewable.Viewer):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self.comparison = comparison = CompareState(state)
        comparison.catch_up()
        self.differences = Differences(comparison)
        self.dynamics = DynamicsView(state, _LEVELS)
        self.two_fits: TwoFits | None = None
        self._pair: tuple[int, ...] = ()
        self._side_by_side = column(grow=1)
        self._waiting = card(self._status(), grow=1)
        self._layout = column(
            self._controls(),
            self._waiting,
            self.differences.layout,
            self.dynamics.layout,
            self._side_by_side,
            gap=10,
            grow=1,
            padding="10px 12px 12px",
            min_height="664px",
        )
        state.param.watch(self._catch_up, ["page", "fit", "fits"])
        state.records.param.watch(lambda event: comparison.show_record(event.new), "chosen")
        comparison.param.watch(self._show, ["request", "outcome"])
        for analysis in state.rivals.values():
            analysis.param.watch(self._show, "outcomes")
        self._show()

    def __panel__(self) -> pn.Column:
        return self._layout

    def _catch_up(self, *_: object) -> None:
        if self._state.page == "Compare":
            self.comparison.catch_up()
            self._show()

    def _show(self, *_: object) -> None:
        comparison = self.comparison
        first = comparison.fits[0]
        second = comparison.rival if comparison.request.rival else comparison.fits[-1]
        is_pair = comparison.request.kind == "fits" and not comparison.lacking and second is not None
        pair = (id(first.result), id(getattr(second, "result", second)))
        if is_pair and second and self._pair != pair:
            self._pair, self.two_fits = pair, self._side_by_side_of(first, second)
            self._side_by_side.objects = [self.two_fits]
        self._side_by_side.visible = is_pair
        self.differences.layout.visible = comparison.outcome is not None
        is_dynamics = comparison.request.kind == "dynamics"
        self.dynamics.show(first if is_dynamics else None)
        self._waiting.visible = not (is_pair or is_dynamics) and comparison.outcome is None

    def _side_by_side_of(self, first: Fit, second: Fit | Rival) -> TwoFits:
        """Opens where this pair was left, or else where the last one was. Its record then follows it."""
        record = self.comparison.pair_record
        pair = Pair.of(first, second, record.shown if record else {})
        if self.two_fits and not (record and record.shown):
            pair.follow(self.two_fits.pair)

        def note(*_: object) -> None:
            if record:
                self._state.records.note(record.key, **pair.place)

        pair.param.watch(note, list(PLACE))
        note()
        return TwoFits(pair, colour_limits(first, second))

    def _controls(self) -> Fragment:
        comparison = self.comparison
        actions: Actions = {
            "kind": comparison.pick_kind,
            "fit": lambda place, value: comparison.pick_side(int(place), value),
            "level": lambda place, name: comparison.pick_level(int(place), name),
            "covariate": lambda name: comparison.ask(covariate=name or None, levels=()),
            "condition": lambda name: comparison.ask(condition=name or None),
            "nuisance": comparison.toggle_nuisance,
            "set": comparison.enter,
            "alpha": lambda text: comparison.param.update(alpha=float(text)),
        }
        return Fragment("compare.controls", actions, styles={"flex": "none"}).follow(
            self._choices,
            comparison.param.request,
            comparison.param.alpha,
            comparison.settings.param.refused,
            self._state.param.fits,
            self._state.param.fit,
            self._state.library.param.entries,
        )

    def _choices(self) -> dict[str, Any]:
        request, cohort = self.comparison.request, self.comparison.cohort
        shown = self._state.fit or self.comparison.fits[0]
        noun = "Sessions" if offers.has_visits(shown.result.cohort) else "Runs"
        return {
            "request": request,
            "comparison": self.comparison,
            "kinds": KINDS,
            "fits": self._state.fit_menu() | self.comparison.gone,
            "sessions": {SESSION + name: name for name in session_names(shown.result)},
            "holder": f"{noun} of fit {shown.number}",
            "methods": METHODS,
            "groupings": offers.covariates(request.kind, cohort),
            "has_networks": has_networks(cohort),
            "levels": offers.levels(request, cohort),
            "conditions": offers.shared_conditions(self.comparison.fits, request.sessions),
            "nuisances": offers.nuisances(request, cohort),
            "alphas": _LEVELS,
        }

    def _status(self) -> Fragment:
        comparison, state = self.comparison, self._state
        actions: Actions = {
            "run": lambda _: comparison.run(),
            "cancel": lambda _: comparison.cancel(),
            "pick_rival": lambda method: comparison.ask(rival=method),
            "run_rival": lambda _: comparison.run_rival(),
            "cancel_rival": lambda _: comparison.analysis.cancel(),
            "data": lambda _: state.param.update(page="Data"),
            "trial": lambda _: state.loader.load_trial(),
        }
        return Fragment("compare.status", actions, sizing_mode="stretch_both").follow(
            lambda: {"comparison": comparison, "methods": METHODS},
            *(comparison.param.request, comparison.param.message),
            *comparison.runner.param.objects().values(),
            *(analysis.param.pending for analysis in state.rivals.values()),
            *(one for analysis in state.rivals.values() for one in analysis.runner.param.objects().values()),
        )
