"""The card beside the networks: subgroups or states, the largest changes, and the means by network."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import panel as pn

from bpmm_core.analysis.composition import composition
from bpmm_core.analysis.states import state_answers
from bpmm_core.analysis.systems import by_network, has_networks
from bpmm_core.layout.regions import edges_beyond
from bpmm_core.layout.states import BY_CONDITION, groupings, time_by
from bpmm_core.matrices import Array
from bpmm_core.plot import states as figures
from bpmm_core.wording import count

from ...state.selection import Selection
from ...ui.chart import Chart
from ...ui.components import Actions, Fragment, card, column

_TABLE_LETTERS = 43  # across this card on a small projector
_MOST_LISTED = 30
_FILLING: dict[str, Any] = {"sizing_mode": "stretch_both", "styles": {"min-height": "0"}}

Body = tuple[list[Any], Callable[[], object]]  # what a tab holds, and what brings it up to date


class Details(pn.viewable.Viewer):
    """Only the tab on show follows the selection, so the others cost the player nothing."""

    def __init__(self, selection: Selection) -> None:
        super().__init__()
        self._selection, result = selection, selection.result
        tabs: dict[str, tuple[str, Callable[[], Body]]] = {}
        if result.states is None:
            tabs["subgroups"] = count(result.choices.n_subgroups, "subgroup"), self._subgroups
        else:
            tabs["states"] = count(selection.n_states, "state"), self._states
        if selection.n_states > 1:
            tabs["occupancy"] = "Occupancy", self._occupancy
            tabs["transitions"] = "Transitions", self._transitions
        tabs["edges"] = "Edges" if result.states else "Largest changes", self._edges
        if has_networks(result.cohort):
            tabs["networks"] = "Networks", self._networks
        self._tabs, self._bodies = tabs, dict[str, Body]()
        actions = {"tab": lambda name: selection.param.update(tab=name)}
        self._bar = Fragment("details.tabs", actions)
        self._stage, self._shown = column(grow=1), ""
        self._notes = Fragment("details.notes", actions, styles={"flex": "none"})
        self._layout = card(self._bar, self._stage, *([self._notes] if result.notes else []), grow=1.08)
        selection.param.watch(self._show, ["tab", "by", "matrix", "region", "edge"], precedence=1)
        self._show()

    def __panel__(self) -> pn.Column:
        return self._layout

    def _show(self, *_: object) -> None:
        name = self._selection.tab if self._selection.tab in self._tabs else next(iter(self._tabs))
        if name not in self._bodies:
            self._bodies[name] = self._tabs[name][1]()
        parts, refresh = self._bodies[name]
        refresh()
        if self._shown != name:
            self._bar.fill(names={key: label for key, (label, _) in self._tabs.items()}, shown=name)
            self._notes.fill(result=self._selection.result, is_whole=name == next(iter(self._tabs)))
            self._shown, self._stage.objects = name, parts

    def _subgroups(self) -> Body:
        selection, result = self._selection, self._selection.result
        whole = composition(result, stacked=True).drop(columns=["Subgroup", "Change points"])
        table = _fitting(whole)

        def pick(value: str) -> None:
            if selection.level == "subgroup" and selection.subgroup == int(value):
                selection.pick_cohort()
            else:
                selection.pick_subgroup(int(value))

        actions = {
            "subgroup": pick,
            "change": lambda value: selection.pick_subgroup(*map(int, value.split())),
        }
        fragment = Fragment("details.composition", actions, **_FILLING)

        def fill(chosen: int | None, unsupported: bool) -> None:
            fragment.fill(
                unsupported=unsupported,
                result=result,
                columns=table.columns,
                rows=table.to_numpy(object),
                chosen=chosen,
                is_part=len(result.subgroups) < len(selection.whole.subgroups),
                unshown=whole.shape[1] - table.shape[1],
            )

        return [fragment], _on_change(lambda: (selection.subgroup, selection.unsupported), fill)

    def _states(self) -> Body:
        selection, whole, n_states = self._selection, self._selection.whole, self._selection.n_states

        def tapped(x: float, y: float) -> None:
            if chart.size and (state := figures.Tiles(n_states, n_regions, chart.size).at(x, y)) is not None:
                selection.pick_state(state)

        def draw(state: int | None, difference: bool) -> None:
            chart.draw(partial(figures.state_networks, whole, difference=difference, state=state))

        n_regions = len(whole.cohort.regions)
        chart = Chart("states", "Each state's network. The buttons over the ribbon pick one too.", tap=tapped)
        words = Fragment("details.findings", **_FILLING).fill(result=whole, findings=state_answers(whole))
        if n_states == 1:
            return [words], lambda: None
        tiles = column(chart, grow=1.5 if n_states > 4 else 0.75, margin="4px 8px 0")
        parts = [tiles, column(words, grow=1)]
        return parts, _on_change(lambda: (selection.state, selection.difference), draw)

    def _occupancy(self) -> Body:
        selection, result = self._selection, self._selection.result
        choices = groupings(result)
        menu = Fragment("details.occupancy", {"by": lambda value: selection.param.update(by=value or None)})
        shares = Chart("occupancy", "Bars of the share of scans in each state")
        dwell = Chart("dwell", "The mean length of a visit to each state")
        room, below = column(shares, grow=0), column(dwell, grow=1)

        def draw(by: str | None, subgroup: int | None, subject: int | None) -> None:
            n_rows = len(time_by(result, by, selection.subjects, ""))
            room.styles = room.styles | {"flex": f"0 0 {16 + n_rows * (24 if n_rows < 4 else 15)}px"}
            below.styles = below.styles | {"min-height": f"{40 + n_rows * max(18, 5 * selection.n_states)}px"}
            menu.fill(choices=choices, by=by, who=selection.people if by == BY_CONDITION else "")
            for chart, figure in ((shares, figures.occupancy), (dwell, figures.dwell_times)):
                chart.draw(partial(figure, result, by, subject=subject, subgroup=subgroup))

        heading = Fragment("details.dwell").fill(unit="scans" if result.cohort.tr is None else "seconds")
        parts = [menu, column(room, heading, below, grow=1, overflow="hidden auto", scrollbar_width="thin")]
        return parts, _on_change(lambda: (selection.by, selection.subgroup, selection.subject), draw)

    def _transitions(self) -> Body:
        selection, heading = self._selection, Fragment("details.transitions")
        chart = Chart("transitions", "Table of the switches from each state to each other one")

        def draw(subgroup: int | None, subject: int | None) -> None:
            heading.fill(who=selection.people)
            chart.draw(partial(figures.transitions, selection.result, subject=subject, subgroup=subgroup))

        return [heading, chart], _on_change(lambda: (selection.subgroup, selection.subject), draw)

    def _edges(self) -> Body:
        selection = self._selection
        actions: Actions = {
            "edge": lambda value: selection.pick_edge(*map(int, value.split())),
            "stretch": lambda side, value: selection.pick_stretch(int(side), int(value)),
        }
        fragment = Fragment("details.edges", actions, **_FILLING)

        def fill() -> None:
            sides = selection.sides
            ranked = selection.matrix if sides is None else sides[1] - sides[0]
            # An edge that rounds to zero is no change worth a row.
            rows, columns = (
                ends[: -_MOST_LISTED - 1 : -1] for ends in edges_beyond(ranked, 0.005, selection.region)
            )
            values = [ranked] if sides is None else [*sides, ranked]
            edges = [
                ((row, column), [one[row, column] for one in values])
                for row, column in zip(rows.tolist(), columns.tolist(), strict=True)
            ]
            fragment.fill(selection=selection, edges=edges, is_pair=sides is not None)

        def key() -> tuple[object, ...]:
            scan = selection.scan if selection.sides is None else None
            return selection.sides_key, scan, selection.state, selection.region, selection.edge

        return [fragment], _on_change(key, lambda *_: fill())

    def _networks(self) -> Body:
        selection, cohort = self._selection, self._selection.result.cohort
        networks = pd.factorize(np.array(cohort.networks, object))[0]

        def pick(value: str) -> None:
            """The strongest of the edges that the cell averages."""
            first, second = (networks == int(one) for one in value.split())
            inside: Array = np.outer(first, second) & ~np.eye(len(networks), dtype=bool)
            strength = np.where(inside, np.nan_to_num(np.abs(selection.matrix)), -1)
            selection.pick_edge(*divmod(int(strength.argmax()), len(networks)))

        fragment = Fragment("details.networks", {"pair": pick}, **_FILLING)

        def fill() -> None:
            means = by_network(selection.matrix, cohort)
            chosen = sorted(networks[list(selection.edge)].tolist())
            fragment.fill(
                selection=selection, names=list(means), means=means.to_numpy().tolist(), chosen=chosen
            )

        return [fragment], fill


def _on_change(arguments: Callable[[], tuple[Any, ...]], draw: Callable[..., None]) -> Callable[[], None]:
    """Draws with these arguments, unless they are the same as last time."""
    last = None

    def refresh() -> None:
        nonlocal last
        if (now := arguments()) != last:
            draw(*now)
            last = now

    return refresh


def _fitting(table: pd.DataFrame) -> pd.DataFrame:
    """The size, and as many of the first covariates as the card has room for, but at least one."""
    widths = pd.Series(
        2 + max(min(len(name), 12), *(len(line) for text in column for line in str(text).splitlines()))
        for name, column in zip(table.columns, table.to_numpy(object).T, strict=True)
    )
    return table.iloc[:, : max(2, int((widths.cumsum() <= _TABLE_LETTERS).sum()))]
