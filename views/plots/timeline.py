"""Change points: a row per subject under a row for their subgroup. A click picks who and when."""

import math
from dataclasses import dataclass
from typing import Any

from bokeh.models import ColumnDataSource, Range1d

from bpmm_core.records import ChangePoint
from bpmm_core.result import Result

from ..state.selection import Selection
from ..ui import theme
from ..wording import range_name, scan_range, shorten, subgroup_name
from . import base

_REACH = 7  # px from a change point within which a click lands on it
_LINE = 12  # px that a row's name needs


@dataclass(frozen=True)
class Lane:
    """One row, from `top` down to `bottom`; a subject's is 1 high."""

    name: str
    subgroup: int
    subject: int | None
    changes: tuple[ChangePoint, ...]
    top: float
    bottom: float

    @property
    def middle(self) -> float:
        return (self.top + self.bottom) / 2


def lay_lanes(result: Result) -> list[Lane]:
    # A subgroup's own row keeps a height that can be clicked, however many subjects there are.
    heading = max(1, len(result.subgroups) / max(11, 2.5 * result.choices.n_subgroups))
    lanes, top = [], 0.0
    for subgroup in range(result.choices.n_subgroups):
        top += heading / 4
        lanes.append(
            Lane(
                subgroup_name(subgroup), subgroup, None, result.subgroup_changes(subgroup), top, top + heading
            )
        )
        top += heading
        for subject in result.members(subgroup).tolist():
            name = str(result.cohort.subjects[subject])
            lanes.append(Lane(name, subgroup, subject, result.changes(subject), top, top + 1))
            top += 1
    return lanes


def lane_names(lanes: list[Lane], unit: float) -> dict[float, str]:
    """The names that have room, by their place, where a subject's row is `unit` px high."""
    named = [lane for lane in lanes if lane.subject is None]
    if unit >= _LINE:
        named += [lane for lane in lanes if lane.subject is not None]
    kept = [named[index] for index in base.spaced([lane.middle * unit for lane in named], _LINE - 0.01)]
    return dict(sorted((lane.middle, shorten(lane.name, 11)) for lane in kept))


class Timeline:
    def __init__(self, selection: Selection, scans: Range1d) -> None:
        self._selection = selection
        self._lanes = lay_lanes(selection.result)
        self._blocks = base.task_blocks(selection.result.cohort)
        self._end = selection.result.memberships.shape[1] + 0.5
        self._width = 0

        about = "Timeline of change points, with a row per subject, by subgroup"
        self.figure = plot = base.time_chart(
            "timeline", selection, scans, about=about, y_range=Range1d(), min_border_top=2
        )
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

        base.on_tap(plot, self._tapped)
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
        subjects = ColumnDataSource(_change_columns(own), name="timeline-subjects")
        subgroups = ColumnDataSource(_change_columns(shared), name="timeline-subgroups")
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
        result = self._selection.result
        title, span = "@name, scan @x", f"{range_name(result)} @range"
        base.add_hover(
            plot, ranges, title, *((span, "Probability @strength{0%}") if result.has_intervals else ())
        )
        base.add_hover(plot, diamonds, title, span, "Made by @strength{0%} of members")

    def _arrange(self, width: int, height: int) -> None:
        self._width = width
        strip, depth = 16 if self._blocks else 2, self._lanes[-1].bottom
        unit = max(height - strip - 2, 1) / depth  # px per subject
        self.figure.y_range.update(start=depth + 2 / unit, end=-strip / unit)
        self._block_names.data = base.block_names(self._blocks, int(self._end), width, -7 / unit)
        base.name_ticks(self.figure.yaxis, lane_names(self._lanes, unit))

    def _mark(self, *_: object) -> None:
        subgroup, subject = self._selection.subgroup, self._selection.subject
        lanes = [
            lane for lane in self._lanes if lane.subgroup == subgroup and subject in (None, lane.subject)
        ]
        self._outline.data = base.columns(
            ("top", "bottom"), [(lanes[0].top, lanes[-1].bottom)] if lanes else []
        )
        self._own.data = _change_columns([] if subject is None else lanes)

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


def _change_columns(lanes: list[Lane]) -> dict[str, Any]:
    marks = [(lane, change) for lane in lanes for change in lane.changes]
    return {
        "x": [change.scan + 1 for _, change in marks],
        "left": [change.first + 0.5 for _, change in marks],
        "right": [change.last + 1.5 for _, change in marks],
        "range": [scan_range(change) for _, change in marks],
        "strength": [change.strength for _, change in marks],
        "alpha": [
            0.7 if math.isnan(change.strength) else 0.15 + 0.85 * change.strength for _, change in marks
        ],
        # A wide range is drawn fainter, or the least certain changes would be the most prominent.
        "wash": [max(0.9 * min(8 / (change.last - change.first + 1), 1) ** 0.7, 0.16) for _, change in marks],
        "size": [7 + 8 * change.strength for _, change in marks],
        "y": [lane.middle for lane, _ in marks],
        "top": [lane.top for lane, _ in marks],
        "bottom": [lane.bottom for lane, _ in marks],
        "name": [lane.name for lane, _ in marks],
        "colour": [theme.subgroup_colour(lane.subgroup) for lane, _ in marks],
    }
