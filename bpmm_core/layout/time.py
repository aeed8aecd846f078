"""What lies along the scans: task blocks, rows of change points, and an edge's lines."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from .. import palette
from ..analysis.support import describe_change, has_unsupported, is_assessed, is_supported, supported
from ..cohort import Cohort
from ..models.changes import typical_runs
from ..records import ChangePoint
from ..result import Result
from ..wording import subgroup_name
from .runs import Block, Row, Schedule
from .text import LETTER_WIDTH, Label, shorten, with_room

WINDOW = 41  # scans, of the sliding window that an edge's trace can be set against
LEFT_MARGIN, RIGHT_MARGIN = 84, 16  # the same for figures on screen whose time axes must line up
_BLOCK_FONT = 10.5
SIDES = {"Before": palette.PAIR[1], "After": palette.ACCENT}  # of two stretches that are compared
FAINT = 0.25  # the opacity of an unsupported change


def task_blocks(cohort: Cohort) -> list[Block]:
    """Those that hold for everyone, on the scan axis."""
    return Schedule(cohort).blocks


def block_names(blocks: Sequence[Block], n_scans: int, width: float, y: float) -> list[Label]:
    """Of those task blocks whose names fit in a frame of this width."""
    names = []
    for start, end, name in blocks:
        start, end = max(start, 0.5), min(end, n_scans + 0.5)
        fitting = int((end - start) / n_scans * width / (_BLOCK_FONT * LETTER_WIDTH))
        if fitting >= min(len(name), 4):
            names.append(Label((start + end) / 2, y, shorten(name, fitting), _BLOCK_FONT, colour=palette.INK))
    return names


def run_names(schedule: Schedule, n_scans: int, width: float, y: float) -> list[Label]:
    """Each at the start of its run, if it fits in a frame of this width."""
    names, unit = [], n_scans / max(width, 1)
    for run, name in zip(schedule.runs, schedule.names, strict=True):
        fitting = int((run.n_scans / unit - 8) / (_BLOCK_FONT * LETTER_WIDTH))
        if name and fitting >= min(len(name), 4):
            names.append(Label(run.start + 0.5 + 4 * unit, y, shorten(name, fitting), _BLOCK_FONT, "left"))
    return names


@dataclass(frozen=True)
class Lane:
    """One row of the timeline, from `top` down to `bottom`; a subject's is 1 high."""

    name: str
    subgroup: int
    subject: int | None
    changes: tuple[ChangePoint, ...]
    top: float
    bottom: float

    @property
    def middle(self) -> float:
        return (self.top + self.bottom) / 2


def lay_lanes(result: Result, heading: float) -> list[Lane]:
    """A row per subject, under one for their subgroup that is `heading` high."""
    lanes, top, places = [], 0.0, _places(result.cohort)
    for subgroup in filled_subgroups(result):
        top += heading / 4
        changes = result.subgroup_changes(subgroup)
        lanes.append(Lane(subgroup_name(subgroup), subgroup, None, changes, top, top + heading))
        top += heading
        for subject in sorted(result.members(subgroup).tolist(), key=places.__getitem__):
            name = str(result.cohort.subjects[subject])
            lanes.append(Lane(name, subgroup, subject, result.changes(subject), top, top + 1))
            top += 1
    return lanes


def without_unsupported(lanes: Sequence[Lane]) -> list[Lane]:
    return [replace(lane, changes=supported(lane.changes, lane.subject is None)) for lane in lanes]


def _places(cohort: Cohort) -> list[tuple[int, ...]]:
    """To sort by. People with the same order of runs are neighbours, so that their blocks merge."""
    orders: list[tuple[int, ...]] = [() for _ in cohort.subjects]
    if not cohort.lines_up:
        for span, design in zip(cohort.spans, cohort.design_of_runs, strict=True):
            orders[span.owner] += (design,)
    return orders


def lane_rows(result: Result, lanes: Sequence[Lane]) -> list[Row]:
    """Whose runs each lane shows. A subgroup's has those on which its change points are placed."""

    def whose(lane: Lane) -> int:
        if lane.subject is not None:
            return lane.subject
        members = result.members(lane.subgroup).tolist()
        return next((place.owner for _, place, _ in typical_runs(result.cohort, members)), members[0])

    return [(whose(lane), lane.top, lane.bottom) for lane in lanes]


def lane_names(lanes: list[Lane], unit: float, line: float = 12, letters: int = 11) -> dict[float, str]:
    """The names that have room, by their place, where a subject's row is `unit` high and a name `line`."""
    named = [lane for lane in lanes if lane.subject is None]
    if unit >= line:
        named += [lane for lane in lanes if lane.subject is not None]
    return with_room({lane.middle: shorten(lane.name, letters) for lane in named}, (line - 0.01) / unit)


def change_columns(lanes: list[Lane]) -> dict[str, Any]:
    """The place and the look of each change point in these rows. A subject's "diamond" is drawn as a tick."""
    marks = [(lane, change) for lane in lanes for change in lane.changes]
    sure = [is_supported(change, lane.subject is None) for lane, change in marks]
    is_activation = [change.kind == "activation" for _, change in marks]
    colours = [palette.subgroup_colour(lane.subgroup) for lane, _ in marks]
    # A wide range is drawn fainter, or the least certain changes would be the most prominent.
    washes = [max(0.9 * min(8 / (one.last - one.first + 1), 1) ** 0.7, 0.16) for _, one in marks]
    return {
        "x": [change.scan + 1 for _, change in marks],
        "left": [change.first + 0.5 for _, change in marks],
        "right": [change.last + 1.5 for _, change in marks],
        "range": [scan_range(change) for _, change in marks],
        "strength": [change.strength for _, change in marks],
        "standing": [describe_change(one, lane.subject is None).capitalize() for lane, one in marks],
        "marker": ["triangle" if one else "diamond" for one in is_activation],
        "alpha": [_opacity(change, lane.subject is None) for lane, change in marks],
        "wash": [wash * (1 if is_sure else FAINT) for wash, is_sure in zip(washes, sure, strict=True)],
        # Bokeh's triangle is much larger than its diamond of the same size.
        "size": [(7 + 8 * one.strength) * (0.7 if one.kind == "activation" else 1) for _, one in marks],
        "y": [lane.middle for lane, _ in marks],
        "top": [lane.top for lane, _ in marks],
        "bottom": [lane.bottom for lane, _ in marks],
        "name": [lane.name for lane, _ in marks],
        "colour": colours,
        "fill_colour": [
            palette.SURFACE if one else own for one, own in zip(is_activation, colours, strict=True)
        ],
    }


def _opacity(change: ChangePoint, shared: bool) -> float:
    """A subject's probability borrows from the group, so it serves only where there is no support."""
    if shared or change.support is not None:
        return 1 if is_supported(change, shared) else FAINT
    return 0.7 if math.isnan(change.strength) else 0.15 + 0.85 * min(change.strength, 1)


def only(data: dict[str, Any], column: str, value: object) -> dict[str, Any]:
    """The rows that have this value."""
    kept = [at for at, own in enumerate(data[column]) if own == value]
    return {name: [values[at] for at in kept] for name, values in data.items()}


class Key(NamedTuple):
    """An entry of the timeline's legend."""

    label: str
    marker: str
    alpha: float = 1


def shared_keys(result: Result, unsupported: bool = True) -> list[Key]:
    """What the subgroups' marks mean. `unsupported` says whether such changes are drawn."""
    if not is_assessed(result):
        return [Key("Subgroup's change", "diamond")]
    lanes = lay_lanes(result, 1) if unsupported else without_unsupported(lay_lanes(result, 1))
    has_activation = any(one.kind == "activation" for lane in lanes for one in lane.changes)
    return [
        Key("Subgroup's change of coupling", "diamond"),
        *[Key("Explained by activation", "triangle")] * has_activation,
        *[Key("Unsupported", "diamond", FAINT)] * (unsupported and has_unsupported(result)),
    ]


def describe_marks(result: Result) -> str:
    """For a caption."""
    if not is_assessed(result):
        return "Diamonds are shared change points."
    return (
        "Diamonds are shared changes of coupling, triangles are explained by activation, and faint marks are "
        "unsupported."
    )


def change_tooltips(result: Result) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """For a subject's change and for a subgroup's, in the terms of `change_columns`."""
    title, span = "@name, scan @x", f"{range_name(result)} @range"
    own = (title, span, "Probability @strength{0%}") if result.has_intervals else (title,)
    standing = ("@standing",) * is_assessed(result)
    return (*own, *standing), (title, span, "Made by @strength{0%} of members", *standing)


def range_name(result: Result) -> str:
    """What a change point's range is."""
    return "95% range" if result.has_intervals else "Members at"


def scan_range(change: ChangePoint) -> str:
    return str(change.first + 1) if change.first == change.last else f"{change.first + 1}–{change.last + 1}"


def other_subgroups(result: Result, subgroup: int | None, subject: int | None) -> dict[int, float]:
    """The subgroups whose means go with a trace as thin lines, and the opacity of each.

    There are none unless runs line up, since the lines would be on different clocks.
    """
    subgroups = filled_subgroups(result)
    if not result.cohort.lines_up or _is_undivided(result):
        return {}
    if subject is not None:
        return {int(result.subgroups[subject]): 0.7}
    if subgroup is None:
        return dict.fromkeys(subgroups, 0.95) if len(subgroups) > 1 else {}
    return {other: 0.45 for other in subgroups if other != subgroup}


def trace_colour(result: Result, subgroup: int | None) -> str:
    return palette.INK if subgroup is None or _is_undivided(result) else palette.subgroup_colour(subgroup)


def _is_undivided(result: Result) -> bool:
    """Whether it is a recurring fit with one subgroup, whose colour would pass for a state's."""
    return result.states is not None and result.choices.n_subgroups == 1


def filled_subgroups(result: Result) -> list[int]:
    """In some of a fit's runs, a subgroup may have no members."""
    return sorted(set(result.subgroups.tolist()))
