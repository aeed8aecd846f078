"""The answer to an edge-wise comparison: circle plot, glass brain, regions, table and subjects."""

from functools import partial
from typing import Any

import param

from bpmm_core import plot
from bpmm_core.inference import rank_regions
from bpmm_core.layout.regions import MOST_ARCS
from bpmm_core.layout.ring import Ring
from bpmm_core.plot.comparisons import own_edge

from ...plots.circle import pick
from ...server.jobs import Runner, explain
from ...ui.chart import Chart
from ...ui.components import Actions, Fragment, card, column, row
from .comparison import CompareState
from .glass import glass_brain

MOST_ROWS = 200
_ORDERS = {
    "p": True,
    "difference": False,
    "effect_size": False,
    "statistic": False,
    "name": True,
}  # whether it rises first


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
            "differences",
            "The edges that differ as arcs on a circle, or the networks as a matrix",
            tap=self._tapped,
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
        self._ranking = card(self._fragment("regions", fill=True), grow=1)
        details = row(
            self._ranking,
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
        # A recorded comparison is there before the page is.
        self._paint_brain()
        self._draw()

    def _fragment(self, macro: str, fill: bool = False) -> Fragment:
        comparison = self._comparison
        sizing = {"sizing_mode": "stretch_both", "styles": {"min-height": "0"}} if fill else {}
        more = {"regions": self._regions, "table": self._table}.get(macro, dict)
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
        finding = self._comparison.finding
        return {
            "finding": finding,
            "facts": finding.table.attrs,
            "drawn": finding.at(self._comparison.region)["difference"].to_numpy(),
            "most_arcs": MOST_ARCS,
        }

    def _paint_brain(self, *_: object) -> None:
        comparison = self._comparison
        if comparison.outcome is None:
            self.painter.cancel()
            return
        cohort, arcs = comparison.cohort, comparison.finding.clearest(comparison.region)
        places = None if comparison.finding.by_network else cohort.coordinates
        self._brain.visible = places is not None
        self.param.update(picture="", picture_problem="")
        if places is not None:
            self.painter.start(
                "Drawing",
                lambda job: glass_brain(places, *arcs, job.cancel),
                partial(setattr, self, "picture"),
                lambda error: setattr(self, "picture_problem", explain(error)),
            )

    def _draw(self, *_: object) -> None:
        comparison = self._comparison
        if comparison.outcome is None or comparison.edge is None:
            return
        found = comparison.finding
        self._ranking.visible = not found.by_network
        edge = comparison.edge if found.chosen.any() or found.by_network else None
        self.circle.draw(
            partial(plot.differences, comparison.cohort, found, edge=edge, region=comparison.region)
        )
        self.own.draw(partial(own_edge, found, comparison.outcome.own, comparison.edge))

    def _tapped(self, x: float, y: float) -> None:
        comparison, size = self._comparison, self.circle.size
        if not (comparison.outcome and size):
            return
        found = comparison.finding
        if not found.by_network:
            ring, (rows, ends, _) = Ring(comparison.cohort), found.clearest(comparison.region)
            pick(comparison, ring.at(complex(x, y), rows, ends, ring.rim(*size).radius, size[1]))
        elif round(x) <= round(y) and found.marks((round(x), round(y))).any():
            comparison.pick_edge(round(x), round(y))

    def _regions(self) -> dict[str, Any]:
        if self._comparison.finding.by_network:
            return {"ranking": [], "caption": ""}
        ranking = rank_regions(self._comparison.finding.edges, self._comparison.alpha)
        return {
            "ranking": ranking[ranking["edges"] > 0].to_dict("records"),
            "caption": ranking.attrs["sentence"],
        }

    def _table(self) -> dict[str, Any]:
        comparison, finding = self._comparison, self._comparison.finding
        table = finding.table.assign(chosen=finding.chosen, picked=finding.marks(comparison.edge))
        table["name"], table["other_name"] = table.iloc[:, 2], table.iloc[:, 3]
        if comparison.outcome and (arms := comparison.outcome.arms):
            table["p_interaction"] = arms.interaction["p_adjusted"].to_numpy()
            for name, changes in arms.changes.items():
                if finding.arm not in (None, name):
                    table["other_arm"], table["other_difference"] = (
                        finding.titled(name),
                        changes["difference"].to_numpy(),
                    )
        if comparison.region is not None:
            table = table[table[["row", "column"]].eq(comparison.region).any(axis=1)]
        everything = self.everything or not table["chosen"].any()
        listed = table if everything else table[table["chosen"]]
        by_size = self.order in ("difference", "effect_size", "statistic")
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
