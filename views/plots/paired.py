"""Two estimates on one time axis. `pair` has the parameters `subject`, `scan` and `edge`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, CustomJSHover, DataRange1d, Range1d

from bpmm_core.analysis.agreement import Estimate
from bpmm_core.cohort import Cohort

from ..ui import theme
from ..wording import shorten
from . import base


class PairedChanges:
    """A row per subject, with the first estimate's change points as ticks and the second's as rings."""

    def __init__(self, cohort: Cohort, estimates: Sequence[Estimate], pair: Any, scans: Range1d) -> None:
        self._pair = pair
        self._order = order = np.argsort(estimates[0].subgroups, kind="stable")
        names = [cohort.subjects[subject] for subject in order]
        rows = Range1d(start=len(order), end=-1)
        about = "Both estimates' change points, with a row per subject"
        self.figure = plot = base.cursor_chart(
            "paired-changes", cohort, pair, scans, about=about, y_range=rows
        )
        plot.xaxis.visible = False
        stride = -(-len(order) // 6)
        base.name_ticks(plot.yaxis, {row: shorten(names[row], 11) for row in range(0, len(order), stride)})
        self._chosen = ColumnDataSource()
        plot.hstrip(y0="top", y1="bottom", source=self._chosen, color=theme.ACCENT, alpha=0.15)
        name = CustomJSHover(args={"names": names}, code="return names[value]")
        size = float(np.clip(180 / len(order), 3, 8))
        looks = (
            {"marker": "dash", "angle": np.pi / 2, "line_width": 2},
            {"fill_color": None, "line_width": 1.2},
        )
        for side, estimate in enumerate(estimates):
            points = [
                (scan + 1, row) for row, one in enumerate(order) for scan in estimate.change_points(one)
            ]
            source = ColumnDataSource(base.columns(("scan", "row"), points), name=f"paired-changes-{side}")
            marks = plot.scatter(
                "scan", "row", source=source, size=size, line_color=theme.PAIR[side], **looks[side]
            )
            base.add_hover(plot, marks, "@row{name}", "Scan @scan", formatters={"@row": name})
        base.on_tap(plot, self._tapped)
        pair.param.watch(self._mark, "subject")
        self._mark()

    def _mark(self, *_: object) -> None:
        rows = np.flatnonzero(self._order == self._pair.subject)
        self._chosen.data = {"top": rows - 0.5, "bottom": rows + 0.5}

    def _tapped(self, x: float, y: float) -> None:
        if 0 <= round(y) < len(self._order):
            self._pair.subject = int(self._order[round(y)])
        self._pair.pick_scan(round(x) - 1)


class PairedTrace:
    """The chosen edge under both estimates, each with its interval if it has one."""

    def __init__(self, cohort: Cohort, estimates: Sequence[Estimate], pair: Any, scans: Range1d) -> None:
        self._pair, self._estimates = pair, estimates
        self._scans = np.arange(1, cohort.timeseries.shape[1] + 1, dtype=np.int32)
        about = "Line chart of the chosen edge over time, under both estimates"
        self.figure = plot = base.cursor_chart(
            "paired-trace", cohort, pair, scans, about=about, y_range=DataRange1d()
        )
        plot.yaxis.ticker.desired_num_ticks = 4
        plot.hspan([0], line_color=theme.MUTED, line_alpha=0.4)
        self._lines = [ColumnDataSource(name=f"paired-trace-{side}") for side in range(len(estimates))]
        for source, colour, width in zip(self._lines, theme.PAIR, (3, 2), strict=True):
            plot.varea("scan", "lower", "upper", source=source, fill_color=colour, fill_alpha=0.13)
            line = plot.line(
                "scan", "estimate", source=source, color=colour, line_width=width, line_join="round"
            )
            base.add_hover(plot, line, "@estimate{0.00} at scan @scan")
        base.on_tap(plot, lambda x, _: pair.pick_scan(round(x) - 1))
        pair.param.watch(self._paint, ["subject", "edge"])
        self._paint()

    def _paint(self, *_: object) -> None:
        for source, estimate in zip(self._lines, self._estimates, strict=True):
            trace = estimate.edge_trace(self._pair.subjects, *self._pair.edge)
            source.data = {"scan": self._scans, **vars(trace)}
