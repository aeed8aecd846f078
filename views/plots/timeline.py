"""Change points: a row per subject under a row for their subgroup. A click picks who and when."""

from bokeh.models import ColumnDataSource

from bpmm_core.layout.text import columns
from bpmm_core.layout.time import (
    block_names,
    change_columns,
    change_tooltips,
    lane_names,
    lay_lanes,
    task_blocks,
)
from bpmm_core.plot.on_screen import name_ticks

from ..state.selection import Selection
from ..ui import theme
from ..ui.chart import on_tap
from . import base
from .clock import Clock

_REACH = 7  # px from a change point within which a click lands on it


class Timeline:
    def __init__(self, selection: Selection, clock: Clock) -> None:
        self._selection = selection
        result = selection.result
        # A subgroup's own row keeps a height that can be clicked, however many subjects there are.
        heading = max(1, len(result.subgroups) / max(11, 2.5 * result.choices.n_subgroups))
        self._lanes = lay_lanes(result, heading)
        self._end = selection.result.memberships.shape[1] + 0.5
        self._width = 0

        about = "Timeline of change points, with a row per subject, by subgroup"
        self.figure = plot = base.time_chart("timeline", about, result.cohort, clock)
        plot.xaxis.visible = False  # the trace below shares this axis, and carries its numbers
        self._draw_lanes()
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
        plot.segment("left", "y", "right", "y", source=self._own, color=theme.INK, line_width=4)
        plot.scatter("x", "y", source=self._own, size=8, fill_color=theme.SURFACE, line_color=theme.INK)
        self._block_names = base.add_labels(plot)

        on_tap(plot, self._tapped)
        base.on_resize(plot, self._arrange, (1040, 190))
        selection.param.watch(self._mark, ["subgroup", "subject"])
        self._mark()

    def _draw_lanes(self) -> None:
        for heading in (lane for lane in self._lanes if lane.subject is None):
            colour = theme.subgroup_colour(heading.subgroup)
            bottom = max(lane.bottom for lane in self._lanes if lane.subgroup == heading.subgroup)
            self.figure.hstrip(y0=[heading.bottom], y1=[bottom], color=colour, alpha=0.11, line_color=None)
            self.figure.hspan([heading.middle], line_color=colour)

    def _draw_changes(self) -> None:
        plot = self.figure
        own = [lane for lane in self._lanes if lane.subject is not None]
        shared = [lane for lane in self._lanes if lane.subject is None]
        subjects = ColumnDataSource(change_columns(own), name="timeline-subjects")
        subgroups = ColumnDataSource(change_columns(shared), name="timeline-subgroups")
        ranges = plot.quad(
            "left", "right", "top", "bottom", source=subjects, color="colour", alpha="wash", line_color=None
        )
        plot.segment("x", "top", "x", "bottom", source=subjects, color=theme.INK, alpha="alpha", line_width=2)
        plot.segment("left", "y", "right", "y", source=subgroups, color="colour", alpha="wash", line_width=6)
        diamonds = plot.scatter(
            "x",
            "y",
            "size",
            marker="diamond",
            source=subgroups,
            color="colour",
            line_color=theme.INK,
            line_width=0.8,
        )
        for marks, lines in zip((ranges, diamonds), change_tooltips(self._selection.result), strict=True):
            base.add_hover(plot, marks, *lines)

    def _arrange(self, width: int, height: int) -> None:
        self._width, cohort = width, self._selection.result.cohort
        strip, depth = 16 if task_blocks(cohort) else 2, self._lanes[-1].bottom
        unit = max(height - strip - 2, 1) / depth  # px per subject
        self.figure.y_range.update(start=depth + 2 / unit, end=-strip / unit)
        self._block_names.data = base.label_columns(block_names(cohort, width, -7 / unit))
        name_ticks(self.figure.yaxis, lane_names(self._lanes, unit))

    def _mark(self, *_: object) -> None:
        subgroup, subject = self._selection.subgroup, self._selection.subject
        lanes = [
            lane for lane in self._lanes if lane.subgroup == subgroup and subject in (None, lane.subject)
        ]
        self._outline.data = columns(("top", "bottom"), [(lanes[0].top, lanes[-1].bottom)] if lanes else [])
        self._own.data = change_columns([] if subject is None else lanes)

    def _tapped(self, x: float, y: float) -> None:
        start, end = self.figure.x_range.start, self.figure.x_range.end
        scan = round(min(max(x, 1), self._end - 0.5)) - 1
        if y < 0:
            self._selection.pick_scan(scan)
            return
        lane = next((lane for lane in self._lanes if y < lane.bottom), self._lanes[-1])
        nearest = min((change.scan for change in lane.changes), key=lambda at: abs(at + 1 - x), default=None)
        if x < start:  # on the row's name
            scan = self._selection.scan
        elif nearest is not None and abs(nearest + 1 - x) <= _REACH * (end - start) / self._width:
            scan = nearest
        if lane.subject is None:
            self._selection.pick_subgroup(lane.subgroup, scan)
        else:
            self._selection.pick_subject(lane.subject, scan)
