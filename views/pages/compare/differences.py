"""The answer to an edge-wise comparison: circle plot, glass brain, regions, table and subjects."""

from functools import partial
from typing import Any

import pandas as pd
import param

from bpmm_core import plot
from bpmm_core.inference import rank_regions
from bpmm_core.layout.edge_sets import EdgeSet
from bpmm_core.layout.regions import MOST_ARCS
from bpmm_core.layout.ring import Ring

from ...plots.circle import pick
from ...server.jobs import Runner, explain
from ...ui.chart import Chart
from ...ui.components import Actions, Fragment, card, column, row
from .comparison import CompareState
from .glass import glass_brain
from .request import INTERACTION

MOST_ROWS = 200
_ORDERS = {"p": True, "difference": False, "effect_size": False, "row_region": True}  # whether it rises first


class Differences(param.Parameterized):
    order = param.String("p", doc="The column that the table is sorted by.")
    rising = param.Boolean(True)
    everything = param.Boolean(False, doc="Whether the table also lists the edges that do not differ.")
    picture = param.String(doc="The glass brain, as a data URI.")
    picture_problem = param.String()

    def __init__(self, comparison: CompareState) -> None:
        super().__init__()
        self._comparison = comparison
        self.painter = Runner()
        self.circle = Chart(
            "differences", "Circle of the regions, with the edges that differ as arcs", tap=self._tapped
        )
        self.own = Chart("own", "Dot plot of each subject's own value of the chosen edge")
        self._actions: Actions = {
            "view": comparison.pick_view,
            "region": lambda value: comparison.pick_region(int(value) if value else None),
            "edge": lambda value: comparison.pick_edge(*map(int, value.split())),
            "order": self._sort,
            "everything": lambda _: self.param.update(everything=not self.everything),
        }
        self._brain = card(self._fragment("brain", fill=True), grow=1, flex="0 0 25%")
        pictures = column(
            card(self._fragment("circle"), self.circle, self._fragment("legend"), grow=1),
            self._brain,
            gap=10,
            grow=1,
        )
        details = row(
            card(self._fragment("regions", fill=True), grow=1),
            card(self._fragment("own"), self.own, grow=1.3),
            gap=10,
            grow=1,
        )
        numbers = column(details, card(self._fragment("table", fill=True), grow=1.1), gap=10, grow=1.45)
        self.layout = column(
            card(self._fragment("verdict"), flex="none"),
            row(pictures, numbers, gap=10, grow=1),
            gap=10,
            grow=1,
        )
        comparison.param.watch(self._paint_brain, ["outcome", "alpha", "view", "region"])
        comparison.param.watch(self._draw, ["outcome", "alpha", "view", "region", "edge"])

    def _fragment(self, macro: str, fill: bool = False) -> Fragment:
        comparison = self._comparison
        sizing = {"sizing_mode": "stretch_both", "styles": {"min-height": "0"}} if fill else {}
        more = {"regions": self._regions, "table": self._table, "own": self._own}.get(macro, dict)
        watched = [comparison.param[name] for name in ("outcome", "alpha", "view", "region")]
        watched += {
            "table": [comparison.param.edge, self.param.order, self.param.rising, self.param.everything],
            "own": [comparison.param.edge],
            "brain": [self.param.picture, self.param.picture_problem],
        }.get(macro, [])

        def values() -> dict[str, Any]:
            # The layout is hidden while there is no outcome.
            shown = {"macro": macro, "comparison": comparison, "page": self}
            return shown | {"parts": more() | self._shared() if comparison.outcome else None}

        return Fragment("differences.part", self._actions, **sizing).follow(values, *watched)

    def _shared(self) -> dict[str, Any]:
        finding, request = self._comparison.finding, self._comparison.request
        labels = finding.table.attrs["labels"]
        return {
            "finding": finding,
            "facts": finding.table.attrs,
            "labels": labels if finding.arm else [request.title(label) for label in labels],
            "arm": finding.arm and request.title(finding.arm),
            "between_arms": self._comparison.view == INTERACTION,
            "drawn": self._in_focus(finding.edges)["difference"].to_numpy(),
            "most_arcs": MOST_ARCS,
        }

    def _in_focus(self, table: pd.DataFrame) -> pd.DataFrame:
        region = self._comparison.region
        return table if region is None else table.loc[(table["row"] == region) | (table["column"] == region)]

    def _paint_brain(self, *_: object) -> None:
        comparison = self._comparison
        if comparison.outcome is None:
            self.painter.cancel()
            return
        cohort, arcs = comparison.cohort, self._found().clearest(comparison.region)
        self._brain.visible = (places := cohort.coordinates) is not None
        self.param.update(picture="", picture_problem="")
        if places is not None:
            self.painter.start(
                "Drawing",
                lambda job: glass_brain(places, *arcs, job.cancel),
                partial(setattr, self, "picture"),
                lambda error: setattr(self, "picture_problem", explain(error)),
            )

    def _found(self) -> EdgeSet:
        comparison = self._comparison
        return EdgeSet("", comparison.view, comparison.finding.edges, comparison.alpha)

    def _draw(self, *_: object) -> None:
        comparison = self._comparison
        if comparison.outcome is None or comparison.edge is None:
            return
        edge = comparison.edge if comparison.finding.chosen.any() else None
        self.circle.draw(
            partial(plot.differences, comparison.cohort, self._found(), edge=edge, region=comparison.region)
        )
        values, request = comparison.outcome.own.edge(*comparison.edge), comparison.request
        self.own.draw(
            partial(plot.own_values, values.assign(group=values["group"].map(request.title)), request.measure)
        )

    def _tapped(self, x: float, y: float) -> None:
        comparison, size = self._comparison, self.circle.size
        if comparison.outcome and size:
            ring, (rows, ends, _) = Ring(comparison.cohort), self._found().clearest(comparison.region)
            pick(comparison, ring.at(complex(x, y), rows, ends, ring.rim(*size).radius, size[1]))

    def _edge(self) -> dict[Any, Any]:
        """The chosen edge's row of the table on show."""
        finding = self._comparison.finding
        table = finding.table.assign(chosen=finding.chosen)
        rows = table[_is_edge(table, self._comparison.edge)].to_dict("records")
        return rows[0] if rows else {"chosen": False}

    def _own(self) -> dict[str, Any]:
        return {"edge": self._edge()}

    def _regions(self) -> dict[str, Any]:
        ranking = rank_regions(self._comparison.finding.edges, self._comparison.alpha)
        return {
            "ranking": ranking[ranking["edges"] > 0].to_dict("records"),
            "caption": ranking.attrs["sentence"],
        }

    def _table(self) -> dict[str, Any]:
        comparison, finding = self._comparison, self._comparison.finding
        table = finding.table.assign(chosen=finding.chosen)
        table["picked"] = _is_edge(table, comparison.edge)
        if comparison.outcome and (arms := comparison.outcome.arms):
            table["p_interaction"] = arms.interaction["p_adjusted"].to_numpy()
            for name, changes in arms.changes.items():
                if finding.arm not in (None, name):
                    table["other_arm"], table["other_difference"] = (
                        comparison.request.title(name),
                        changes["difference"].to_numpy(),
                    )
        table = self._in_focus(table)
        everything = self.everything or not table["chosen"].any()
        listed = table if everything else table[table["chosen"]]
        by_size = self.order in ("difference", "effect_size")
        listed = listed.sort_values(
            self.order, ascending=self.rising, kind="stable", key=abs if by_size else None
        )
        return {
            "rows": listed.head(MOST_ROWS).to_dict("records"),
            "total": len(listed),
            "everything": everything,
        }

    def _sort(self, order: str) -> None:
        self.param.update(order=order, rising=not self.rising if order == self.order else _ORDERS[order])


def _is_edge(table: pd.DataFrame, edge: tuple[int, ...] | None) -> "pd.Series[bool]":
    return table[["row", "column"]].isin(edge or ()).all(axis=1)
