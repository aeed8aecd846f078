"""The chosen edge over time, with its interval. A click picks a scan."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource

from bpmm_core import palette
from bpmm_core.analysis.windows import sliding_window_trace
from bpmm_core.layout.runs import Schedule
from bpmm_core.layout.text import Label, columns
from bpmm_core.layout.time import (
    SIDES,
    WINDOW,
    other_subgroups,
    run_names,
    trace_colour,
)
from bpmm_core.matrices import Array
from bpmm_core.plot.on_screen import number_scans
from bpmm_core.records import EdgeTrace

from ..server.jobs import Job, Runner, explain
from ..state.selection import Selection
from ..ui import theme
from ..ui.chart import on_tap
from . import base
from .clock import Clock

_STRIP = 13  # px at the top, for the names of runs or of stretches


class Trace:
    """The selection in bold with its band, over a thin line for each other subgroup."""

    def __init__(self, selection: Selection, clock: Clock, colours: Mapping[str, str]) -> None:
        """It shades the task blocks of whoever is chosen, in the conditions' `colours` if there are any."""
        self._selection = selection
        self._scans = np.arange(1, selection.result.memberships.shape[1] + 1, dtype=np.int32)
        self.runner = Runner()  # a window of partial correlations takes seconds on a large cohort
        self.window_problem = ""

        about = "Line chart of the chosen edge over time. Its heading gives the value at this scan."
        self.figure = plot = base.time_chart("trace", about, clock)
        cohort, self._backdrop = selection.result.cohort, base.Backdrop(plot, colours)
        self._everyone = Schedule(cohort)
        number_scans(plot, None if self._everyone.seams else cohort.tr)  # each run has its own seconds
        self._size = (1040, 60)  # px
        self._measure = selection.result.measure.capitalize().replace(" correlation", " corr.")
        self._line = ColumnDataSource(name="trace-line")
        self._others = ColumnDataSource(name="trace-others")
        self._window = ColumnDataSource(name="trace-window")
        self._jumps = ColumnDataSource(name="trace-jumps")
        self._stretches: Any = ColumnDataSource(name="trace-stretches")
        self._level = ColumnDataSource(name="trace-state")
        self._marked: object = ()  # what those two show
        plot.vstrip("start", "end", source=self._stretches, color="colour", alpha=0.13, line_color=None)
        plot.hspan("value", source=self._level, line_color="colour", line_width=2, line_dash=[7, 3])
        plot.hspan([0], line_color=theme.MUTED, line_alpha=0.4)
        self._outline = ColumnDataSource(name="trace-band")
        self._band = plot.patch("scan", "value", source=self._outline, fill_alpha=0.16, line_color=None)
        plot.multi_line("scans", "values", source=self._others, color="colour", line_width=1.4, alpha="alpha")
        plot.line("scan", "value", source=self._window, color=theme.MUTED, line_width=1.4, line_dash=[4, 3])
        self._bold = plot.line("scan", "estimate", source=self._line, line_width=2.5, line_join="round")
        ring = plot.scatter("scan", "value", source=self._jumps, size=7, line_width=1.5)
        ring.glyph.update(fill_color=theme.SURFACE, line_color=theme.INK)
        plot.scatter("scan", "value", 10, source=self._stretches, color="colour", line_color=theme.SURFACE)
        self._band.visible = selection.result.has_intervals
        interval = ["95% interval @lower{0.00} to @upper{0.00}"] if self._band.visible else []
        base.add_hover(plot, self._bold, "@estimate{0.00} at scan @scan", *interval, mode="vline")

        self._run_names = base.add_labels(plot)

        on_tap(plot, clock.pick)
        selection.param.watch(self._paint, ["subgroup", "subject", "edge", "window", "unsupported"])
        selection.param.watch(self._mark, ["matrix", "edge"])
        self._limits = (0.0, 1.0)
        self._mark()
        self._paint()
        base.on_resize(plot, self._resized, self._size)

    def other_subgroups(self) -> dict[int, float]:
        """The subgroups drawn as thin lines, with the opacity of each."""
        return other_subgroups(self._selection.result, self._selection.subgroup, self._selection.subject)

    def _paint(self, *_: object) -> None:
        selection, result, edge = self._selection, self._selection.result, self._selection.edge
        self.shown = trace = result.edge_trace(selection.subjects, *edge)
        self.colour = trace_colour(result, selection.subgroup)
        self._bold.glyph.line_color = self._band.glyph.fill_color = self.colour
        self._line.data = selection.schedule.cut({"scan": self._scans, **vars(trace)})
        self._outline.data = _outline(trace, selection.schedule)
        self._backdrop.show(selection.schedule)

        others = []
        for subgroup, alpha in self.other_subgroups().items():
            values = result.edge_trace(result.members(subgroup), *edge).estimate
            line = self._everyone.cut({"scan": self._scans, "value": values})
            others.append((*line.values(), theme.subgroup_colour(subgroup), alpha))
        self._others.data = columns(("scans", "values", "colour", "alpha"), others)

        jumps = np.empty(0, int)
        if selection.subject is not None:
            jumps = result.edge_change_points(selection.subject, *edge)
            jumps = jumps[~np.isin(jumps, selection.hidden_scans)]
        self._jumps.data = {"scan": jumps + 1, "value": trace.estimate[jumps]}
        self._ask_for_window()

    def _mark(self, *_: object) -> None:
        """The two stretches that are compared, or the edge's value in the state on show."""
        selection, stretches, levels = self._selection, [], []
        is_on = selection.contrast or selection.state is not None
        if (marked := is_on and (selection.sides_key, selection.edge)) == self._marked:
            return
        if is_on and (sides := selection.sides) is not None:
            values = sides[:, *selection.edge].tolist()
            if selection.state is not None:
                levels = [(values[1], palette.state_colour(selection.state))]
            elif (both := selection.compared_stretches) and (scans := selection.compared):
                stretches = [
                    (one.start + 0.5, one.stop + 0.5, scan + 1, value, *side)
                    for one, scan, value, side in zip(both, scans, values, SIDES.items(), strict=True)
                ]
        self._marked = marked
        self._stretches.data = columns(("start", "end", "scan", "value", "name", "colour"), stretches)
        self._level.data = columns(("value", "colour"), levels)
        self._arrange()

    def _ask_for_window(self) -> None:
        result, subjects, edge = self._selection.result, self._selection.subjects, self._selection.edge

        def work(job: Job) -> Array:
            return sliding_window_trace(result, subjects, edge[0], edge[1], WINDOW, cancel=job.cancel)

        def failed(error: Exception) -> None:
            self.window_problem = explain(error)

        # Until the new window arrives, the old one would pass for it.
        self.window_problem = ""
        self._show_window(np.empty(0))
        if self._selection.window:
            self.runner.start("Sliding", work, self._show_window, failed)
        else:
            self.runner.cancel()

    def _show_window(self, window: Array) -> None:
        self._window.data = self._selection.schedule.cut(
            {"scan": self._scans[: len(window)], "value": window}
        )
        drawn = np.concatenate([[0], *vars(self.shown).values(), window, *self._others.data["values"]])
        self._limits = np.nanmin(drawn), np.nanmax(drawn)
        self._arrange()

    def _resized(self, width: int, height: int) -> None:
        self._size = width, height
        self.figure.yaxis.ticker.desired_num_ticks = 4 if height > 70 else 2
        # A low frame would cut the word, and the heading has it too.
        self.figure.yaxis.axis_label = self._measure if height > 6 * len(self._measure) + 4 else None
        self._arrange()

    def _arrange(self) -> None:
        (width, height), compared = self._size, self._stretches.data
        drawn = [*self._limits, *compared["value"], *self._level.data["value"]]
        low, high, names = np.nanmin(drawn), np.nanmax(drawn), []
        pad = max(0.08 * (high - low), 0.01)
        low, high = low - pad, high + pad
        if self._everyone.seams or compared["name"]:
            strip = (high - low) * _STRIP / max(height - _STRIP, _STRIP)
            y, high = high + strip / 2, high + strip
            # Where the stretches are short, each name moves away from the other.
            scans = compared["scan"]
            is_tight = bool(scans) and abs(scans[1] - scans[0]) * width < 44 * len(self._scans)
            names = [
                Label(
                    scan,
                    y,
                    f" {name} ",
                    10.5,
                    ("right" if scan == min(scans) else "left") if is_tight else "center",
                    colour=colour,
                )
                for scan, name, colour in zip(scans, compared["name"], compared["colour"], strict=True)
            ] or run_names(self._selection.schedule, len(self._scans), width, y)
        self._run_names.data = base.label_columns(names)
        self.figure.y_range.update(start=low, end=high)


def _outline(trace: EdgeTrace, schedule: Schedule) -> dict[str, Any]:
    """Round the interval of each stretch between seams, with a gap after each."""
    pieces = np.split(np.arange(schedule.lengths.max()), schedule.seams)
    return {
        "scan": np.concatenate([np.r_[one + 1, one[::-1] + 1, np.nan] for one in pieces]),
        "value": np.concatenate([np.r_[trace.lower[one], trace.upper[one[::-1]], np.nan] for one in pieces]),
    }
