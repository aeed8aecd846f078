"""Change points: a row per subject under a row for their subgroup. A click picks who and when."""

from collections.abc import Mapping

from bokeh.models import ColumnDataSource

from bpmm_core.layout.runs import BLOCK_ALPHA, Schedule, own_blocks, own_ends, own_seams
from bpmm_core.layout.text import columns
from bpmm_core.layout.time import (
    Lane,
    block_names,
    change_columns,
    change_tooltips,
    lane_names,
    lane_rows,
    lay_lanes,
    only,
    without_unsupported,
)
from bpmm_core.plot.on_screen import name_ticks

from ..state.selection import Selection
from ..ui import theme
from ..ui.chart import on_tap
from . import base
from .clock import Clock

_REACH = 7  # px from a change point within which a click lands on it


class Timeline:
    def __init__(self, selection: Selection, clock: Clock, colours: Mapping[str, str]) -> None:
        """With the conditions' `colours`, each row has its own task blocks."""
        self._selection = selection
        result = selection.result
        # A subgroup's own row keeps a height that can be clicked, however many subjects there are.
        heading = max(1, len(result.subgroups) / max(11, 2.5 * result.choices.n_subgroups))
        self._lanes = lay_lanes(result, heading)
        self._end = selection.result.memberships.shape[1] + 0.5
        self._width = 0

        about = "Timeline of change points, with a row per subject, by subgroup"
        self.figure = plot = base.time_chart("timeline", about, clock)
        self._schedule = Schedule(result.cohort)
        base.Backdrop(plot, {}).show(self._schedule)
        self.conditions: dict[str, str] = {}  # those in the rows, with their colours
        plot.xaxis.visible = False  # the trace below shares this axis, and carries its numbers
        self._draw_lanes(tinted=not colours)
        if result.cohort.has_runs:
            self._draw_runs(colours)
        self._draw_changes()
        self._outline = ColumnDataSource(name="timeline-outline")
        plot.quad(
            0.5,
            self._end,
            "top",
            "bottom",
            source=self._outline,
            fill_color=None,
            line_color=theme.INK,
            line_alpha=0.6,
        )
        # A subject's row may be only a pixel or two high, so the chosen one's changes are enlarged.
        self._own = ColumnDataSource(name="timeline-own")
        plot.segment(
            "left", "y", "right", "y", source=self._own, color=theme.INK, alpha="alpha", line_width=4
        )
        plot.scatter(
            "x",
            "y",
            10,
            marker="marker",
            source=self._own,
            fill_color=theme.SURFACE,
            line_color=theme.INK,
            line_alpha="alpha",
        )
        self._block_names = base.add_labels(plot)

        on_tap(plot, self._tapped)
        base.on_resize(plot, self._arrange, (1040, 190))
        selection.param.watch(self._mark, ["subgroup", "subject"])
        selection.param.watch(self._show_changes, "unsupported")
        self._show_changes()

    @property
    def _shown(self) -> list[Lane]:
        return self._lanes if self._selection.unsupported else without_unsupported(self._lanes)

    def _draw_lanes(self, tinted: bool) -> None:
        for heading in (lane for lane in self._lanes if lane.subject is None):
            colour = theme.subgroup_colour(heading.subgroup)
            bottom = max(lane.bottom for lane in self._lanes if lane.subgroup == heading.subgroup)
            if tinted:
                self.figure.hstrip(
                    y0=[heading.bottom], y1=[bottom], color=colour, alpha=0.11, line_color=None
                )
            self.figure.hspan([heading.middle], line_color=colour)

    def _draw_runs(self, colours: Mapping[str, str]) -> None:
        plot, result = self.figure, self._selection.result
        rows, sides = lane_rows(result, self._lanes), ("left", "right", "top", "bottom")
        own = [row for row, lane in zip(rows, self._lanes, strict=True) if lane.subject is not None]
        if colours:
            # A subgroup's is a thin strip, which leaves its diamonds clear.
            strips = [
                (one, 0.65 * top + 0.35 * bottom, 0.35 * top + 0.65 * bottom)
                for (one, top, bottom), lane in zip(rows, self._lanes, strict=True)
                if lane.subject is None
            ]
            for name, some in (("orders", strips), ("conditions", own)):
                data = own_blocks(result.cohort, some, colours)
                source = ColumnDataSource(data, name=f"timeline-{name}")
                blocks = plot.quad(*sides, source=source, color="colour", alpha=BLOCK_ALPHA, line_color=None)
            base.add_hover(plot, blocks, "@condition", "@name @run", attachment="above")
            shown = set(data["condition"])
            self.conditions = {name: colour for name, colour in colours.items() if name in shown}
        source = ColumnDataSource(own_ends(result.cohort, own), name="timeline-ends")
        ends = plot.quad(*sides, source=source, **base.NO_SCANS)
        base.add_hover(plot, ends, "@name", "Ends at scan @last")
        source = ColumnDataSource(own_seams(result.cohort, own), name="timeline-breaks")
        plot.segment("x0", "y0", "x1", "y1", source=source, color=theme.MUTED, line_width=1.5)

    def _draw_changes(self) -> None:
        plot = self.figure
        self._sources = subjects, ticks, evoked, subgroups = [
            ColumnDataSource(change_columns([]), name=f"timeline-{name}")
            for name in ("subjects", "ticks", "activation", "subgroups")
        ]
        # Over the conditions' colours, a subgroup's would pass for one of them.
        look = {"color": theme.NODE if self.conditions else "colour", "alpha": "wash", "line_color": None}
        ranges = plot.quad("left", "right", "top", "bottom", source=subjects, **look)
        plot.segment("x", "top", "x", "bottom", source=ticks, color=theme.INK, alpha="alpha", line_width=2)
        hollow = {"fill_color": theme.SURFACE, "line_color": theme.INK, "line_width": 0.7, "alpha": "alpha"}
        self._triangles = plot.scatter("x", "y", marker="triangle", source=evoked, **hollow)
        plot.segment("left", "y", "right", "y", source=subgroups, color="colour", alpha="wash", line_width=6)
        diamonds = plot.scatter(
            "x",
            "y",
            "size",
            marker="marker",
            source=subgroups,
            fill_color="fill_colour",
            alpha="alpha",
            line_color=theme.INK,
            line_width=0.8,
        )
        for marks, lines in zip((ranges, diamonds), change_tooltips(self._selection.result), strict=True):
            base.add_hover(plot, marks, *lines)

    def _show_changes(self, *_: object) -> None:
        own = change_columns([lane for lane in self._shown if lane.subject is not None])
        shared = change_columns([lane for lane in self._shown if lane.subject is None])
        parts = own, only(own, "marker", "diamond"), only(own, "marker", "triangle"), shared
        for source, data in zip(self._sources, parts, strict=True):
            source.data = data
        self._mark()

    def _arrange(self, width: int, height: int) -> None:
        self._width, blocks = width, self._schedule.blocks
        strip, depth = 16 if blocks else 2, self._lanes[-1].bottom
        unit = max(height - strip - 2, 1) / depth  # px per subject
        self._triangles.glyph.size = min(max(unit, 3.5), 8)
        self.figure.y_range.update(start=depth + 2 / unit, end=-strip / unit)
        self._block_names.data = base.label_columns(block_names(blocks, int(self._end), width, -7 / unit))
        name_ticks(self.figure.yaxis, lane_names(self._lanes, unit))

    def _mark(self, *_: object) -> None:
        subgroup, subject = self._selection.subgroup, self._selection.subject
        lanes = [
            lane for lane in self._shown if lane.subgroup == subgroup and subject in (None, lane.subject)
        ]
        self._outline.data = columns(("top", "bottom"), [(lanes[0].top, lanes[-1].bottom)] if lanes else [])
        self._own.data = change_columns([] if subject is None else lanes)

    def _tapped(self, x: float, y: float) -> None:
        start, end = self.figure.x_range.start, self.figure.x_range.end
        scan = round(min(max(x, 1), self._end - 0.5)) - 1
        if y < 0:
            self._selection.pick_scan(scan)
            return
        lane = next((lane for lane in self._shown if y < lane.bottom), self._shown[-1])
        nearest = min((change.scan for change in lane.changes), key=lambda at: abs(at + 1 - x), default=None)
        if x < start:  # on the row's name
            scan = self._selection.scan
        elif nearest is not None and abs(nearest + 1 - x) <= _REACH * (end - start) / self._width:
            scan = nearest
        if lane.subject is None:
            self._selection.pick_subgroup(lane.subgroup, scan)
        else:
            self._selection.pick_subject(lane.subject, scan)
