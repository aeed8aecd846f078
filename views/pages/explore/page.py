"""The linked views of one fit."""

from collections.abc import Callable, Mapping
from typing import Any

import panel as pn
import panel_material_ui as pmui

from bpmm_core.analysis.support import describe_findings, has_unsupported, is_assessed, tally
from bpmm_core.layout.regions import MOST_ARCS
from bpmm_core.layout.runs import condition_colours, parts
from bpmm_core.layout.time import WINDOW, shared_keys
from bpmm_core.notes import of_kind

from ...plots.circle import Circle, strong_edges
from ...plots.clock import Clock
from ...plots.heatmap import Heatmap
from ...plots.ribbon import Ribbon
from ...plots.timeline import Timeline
from ...plots.trace import Trace
from ...state.analyses import same_subgroups
from ...state.fit_settings import ChangeRuleSettings
from ...state.places import PLACED, place_of, selection_at
from ...state.selection import Selection
from ...state.visitor import Fit, State
from ...ui.components import Actions, Fragment, Player, card, column, row
from ...ui.pickers import edge_picker, region_picker
from ...wording import scan_labels
from .details import Details


def change_rule(state: State) -> Fragment:
    """The boxes that find a published fit's change points anew."""

    def values() -> dict[str, Any]:
        result = state.fit.result if state.fit else None
        rule = result and result.change_rule and ChangeRuleSettings.of(result.change_rule)
        return {"result": result, "rule": rule, "refinder": state.refinder}

    fragment = Fragment("explore.change_rule", {"set": state.find_changes})
    return fragment.follow(values, state.param.fit, state.refinder.param.running)


def refit_button(state: State) -> Fragment:
    """Fits the cohort on show again, without its shared response."""

    def refit(_: str) -> None:
        if state.fit is not None:
            state.refit_without_response(state.fit)

    fragment = Fragment("explore.refit", {"refit": refit}, sizing_mode="fixed", width=178, height=30)
    return fragment.follow(lambda: {"busy": state.runner.running}, state.runner.param.running)


class ExplorePage(pn.viewable.Viewer):
    def __init__(
        self,
        fit: Fit,
        rule: Fragment | None = None,
        earlier: Selection | None = None,
        refit: Fragment | None = None,
        place: Mapping[str, Any] | None = None,
        moved: Callable[[dict[str, Any]], None] = lambda place: None,
    ) -> None:
        """`rule` and `refit` go above the change points. It opens at `earlier`, or else at a saved `place`.

        `moved` is told each new place.
        """
        super().__init__()
        cohort = fit.result.cohort
        self._rule, self._refit, self._parts = rule, refit, parts(cohort)
        # From all runs, so that a condition keeps its colour whichever are picked.
        self._colours = condition_colours(cohort) if cohort.has_runs else {}
        self._picker = Fragment(
            "explore.runs", {"runs": self.pick_runs}, sizing_mode="fixed", width=116, height=34
        )
        # The toolbar outlasts a change of runs, since a click on a control that is being replaced is lost.
        actions: Actions = {
            "level": lambda level: self.selection.pick_level(level),
            "subgroup": lambda value: self.selection.pick_subgroup(int(value)),
            "subject": lambda value: self.selection.pick_subject(int(value)),
        }
        self._who = Fragment("explore.who", actions, sizing_mode="fixed", width=352, height=34)
        self._player = Player(sizing_mode="stretch_width", height=34, margin=0)
        self._slider = pn.Row(width=140, height=34, margin=0)
        picker = [self._picker] if self._parts else []
        toolbar = row(*picker, self._who, self._player, self._slider, gap=12, flex="none", height="34px")
        self._views, self._moved = column(gap=10, grow=1), moved
        self._layout = column(
            toolbar, self._views, gap=10, grow=1, padding="10px 12px 12px", min_height="560px"
        )
        if earlier is None:
            selection = selection_at(fit, place or {})
        else:
            _carry_over(earlier, selection := Selection(fit.result, fit.overview, earlier.part))
        self._show(selection)

    def __panel__(self) -> pn.Column:
        return self._layout

    def pick_runs(self, position: str) -> None:
        """Of a design, a run or a session in the menu, or "" for all runs."""
        self.trace.runner.cancel()
        self._show(self.selection.switched(self._parts[int(position)] if position else None))
        self._moved(place_of(self.selection))

    def _show(self, selection: Selection) -> None:
        """Other runs have other scans and people, so every view is made anew."""
        self.selection, cohort, rule = selection, selection.result.cohort, self._rule
        clock, colours = Clock(cohort, selection), {} if cohort.lines_up else self._colours
        self.heatmap, self.circle = Heatmap(selection), Circle(selection)
        self.trace = Trace(selection, clock, colours)
        self.timeline: Timeline | Ribbon
        strips: list[Any]
        if selection.n_states:
            self.timeline, heading, strips = Ribbon(selection, clock), self._ribbon_heading(), []
        else:
            self.timeline = Timeline(selection, clock, colours)
            heading = self._timeline_heading(self.timeline.conditions)
            strips = self._findings() if rule is None else [rule]

        networks = row(
            card(self._heatmap_heading(), self.heatmap.figure, grow=1),
            card(self._circle_heading(), self.circle.figure, grow=1.05),
            Details(selection),
            gap=10,
            grow=1,
        )
        timed = cohort.tr is not None  # a row of seconds then needs room under the trace
        room = 0.2 * bool((strips and rule is None) or selection.n_states > 1)
        time = card(
            column(heading, *strips, self.timeline.figure, grow=1.3 + room),
            column(self._trace_heading(), self.trace.figure, grow=1.2 if timed else 1),
            grow=(1.04 if timed else 0.94) + room / 2,
        )
        self._picker.fill(parts=self._parts, selection=selection)
        self._following(self._who, ["subgroup", "subject"], lambda: {"selection": selection})
        self._lead_player()
        self._slider.objects, self._views.objects = [self._threshold()], [networks, time]
        selection.param.watch(lambda *_: self._moved(place_of(selection)), PLACED)

    def _following(
        self, fragment: Fragment, names: list[str], values: Callable[[], dict[str, Any]]
    ) -> Fragment:
        return fragment.follow(values, *(self.selection.param[name] for name in names))

    def _lead_player(self) -> None:
        selection = self.selection

        def labels() -> list[str]:
            return scan_labels(selection.result.cohort, selection.schedule, selection.part is not None)

        player = self._player.follow(selection, labels())
        if selection.whole.cohort.has_runs:
            selection.param.watch(lambda *_: player.param.update(labels=labels()), ["subgroup", "subject"])

    def _threshold(self) -> pmui.FloatSlider:
        selection = self.selection
        slider = pmui.FloatSlider.from_param(
            selection.param.threshold,
            label="Threshold",
            start=0,
            end=selection.scale.limit,
            step=0.01,
            format="0.00",
            size="small",
            css_classes=["threshold"],
            sx={"color": "var(--accent)"},
            stylesheets=["label, label * { color: var(--muted) !important; }"],
            width=130,
            height=38,
            margin=(-3, 10, 0, 0),
        )
        selection.param.watch(
            lambda *_: slider.param.update(end=selection.scale.limit), ["contrast", "state", "difference"]
        )
        return slider

    def _heatmap_heading(self) -> Fragment:
        selection = self.selection
        return self._following(Fragment("explore.heatmap"), ["matrix"], lambda: {"selection": selection})

    def _circle_heading(self) -> pn.Row:
        selection = self.selection
        words = self._following(
            Fragment("explore.circle"),
            ["matrix", "threshold", "region"],
            lambda: {"selection": selection, "found": len(strong_edges(selection)[0]), "most": MOST_ARCS},
        )
        picker = region_picker(selection.result.cohort, selection)
        # Over the heading's corner, which leaves the line beneath the card's whole width.
        picker.styles = {"position": "absolute", "top": "0", "right": "0"}
        return row(words, picker, flex="none")

    def _ribbon_heading(self) -> Fragment:
        selection = self.selection
        actions = self._change_actions() | {
            "state": lambda value: selection.pick_state(int(value)),
            "difference": lambda _: selection.toggle_difference(),
        }
        return self._following(
            Fragment("explore.ribbon", actions), ["matrix"], lambda: {"selection": selection}
        )

    def _change_actions(self) -> dict[str, Callable[[str], None]]:
        selection = self.selection
        return {
            "step": lambda value: selection.step(int(value)),
            "contrast": lambda _: selection.toggle_contrast(),
        }

    def _timeline_heading(self, conditions: dict[str, str]) -> Fragment:
        selection, result = self.selection, self.selection.result
        total = sum(len(result.changes(subject)) for subject in range(len(result.subgroups)))
        keys = {shown: shared_keys(result, shown) if is_assessed(result) else [] for shown in (False, True)}
        return self._following(
            Fragment("explore.timeline", self._change_actions()),
            ["matrix", "unsupported"],
            lambda: {
                "selection": selection,
                "total": total,
                "conditions": conditions,
                "keys": keys[selection.unsupported],
            },
        )

    def _findings(self) -> list[pn.Row]:
        """What the change points amount to, and what can be done about it, if the fit says."""
        selection, result = self.selection, self.selection.result
        if not (sentence := describe_findings(result)):
            return []
        counts = tally(result)
        values = {"sentence": sentence, "counts": counts, "can_hide": has_unsupported(result)}
        words = self._following(
            Fragment("explore.findings", {"hide": lambda _: selection.toggle_unsupported()}),
            ["unsupported"],
            lambda: values | {"selection": selection},
        )
        # Removing the response a second time would not help.
        is_due = counts["activation"] and not of_kind(result.cohort.cleaning, "remove_shared")
        return [row(words, *([self._refit] if self._refit and is_due else []), flex="none")]

    def _trace_heading(self) -> pn.Row:
        selection, trace = self.selection, self.trace
        actions = {"window": lambda _: selection.param.update(window=not selection.window)}
        words = Fragment("explore.trace", actions).follow(
            lambda: {"selection": selection, "plot": trace, "width": WINDOW},
            *(selection.param[name] for name in ("matrix", "edge", "window")),
            trace.runner.param.running,
        )
        return row(edge_picker(selection.result.cohort, selection), words, flex="none")


def _carry_over(earlier: Selection, selection: Selection) -> None:
    """After a change of K, a subject is followed into their new subgroup, and a subgroup is let go."""
    if same_subgroups(earlier.result, selection.result):
        selection.follow(earlier)
        return
    selection.take_over(earlier)
    selection.pick_scan(earlier.scan)
    if earlier.subject is not None:
        selection.pick_subject(earlier.subject)
