"""Change points and edges over the scans."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import palette
from ..analysis.contrast import compared_networks
from ..analysis.support import is_assessed
from ..analysis.switches import task_switches
from ..analysis.windows import sliding_window_trace
from ..errors import InputError
from ..layout.runs import MIXED, Schedule, condition_colours
from ..layout.scene import Scene, View
from ..layout.text import columns, shorten, with_room
from ..layout.time import (
    SIDES,
    WINDOW,
    Lane,
    change_columns,
    change_tooltips,
    filled_subgroups,
    lane_names,
    lane_rows,
    lay_lanes,
    only,
    other_subgroups,
    shared_keys,
    trace_colour,
    without_unsupported,
)
from ..result import Result
from ..wording import count, subgroup_name
from . import marks
from .axes import PAGE, ROW, Axis, Size, padded
from .frame import STRIP, Figure, over_scans, own_runs
from .marks import Layer
from .states import ribbon

_TALLEST = 730  # px for the subjects' rows


def timeline(result: Result, *, runs: str | None = None, unsupported: bool = True) -> Figure:
    """Change points, with a row per subject under one for their subgroup.

    Triangles are changes that activation explains, and unsupported changes are faint. Where people's runs
    do not line up, each row has its own task blocks, coloured by condition. Of a recurring fit, it is the
    `ribbon` of states.

    Parameters
    ----------
    result : Result
        A fit.
    runs : str, optional
        The name of a design, a run or a session to draw alone. By default, all runs are drawn end to end.
    unsupported : bool, default=True
        Whether to draw the unsupported changes.

    Returns
    -------
    holoviews.Overlay
    """
    if result.states is not None:
        return ribbon(result, runs=runs)
    result = Scene(result, View(runs=runs)).result
    n_subjects, n_subgroups = len(result.subgroups), result.choices.n_subgroups
    is_paler, hover = result.has_intervals and not is_assessed(result), change_tooltips(result)[0]
    row = min(11.4, _TALLEST / n_subjects)
    lanes = lay_lanes(result, min(18, 290 / n_subgroups) / row)
    lanes = lanes if unsupported else without_unsupported(lanes)
    shared = [lane for lane in lanes if lane.subject is None]
    own = change_columns([lane for lane in lanes if lane.subject is not None])
    middles, reach = np.array(own["y"]), max(0.45, 1.8 / row)
    headings = [(0.5, one.top, result.memberships.shape[1] + 0.5, one.bottom, _colour(one)) for one in shared]
    ranges = {"left": own["left"], "low": middles - 0.3, "right": own["right"], "high": middles + 0.3} | own
    ticks = {"x": own["x"], "low": middles - reach, "x1": own["x"], "high": middles + reach} | own
    ranges["wash"] = [0.3 if is_paler else 0.3 * alpha for alpha in own["alpha"]]
    rows = lane_rows(result, lanes)
    # Over the conditions' colours, a subgroup's would be lost.
    is_plain = result.cohort.lines_up or not condition_colours(result.cohort)
    ink = "colour" if is_plain else palette.INK
    bands = columns(("x0", "y0", "x1", "y1", "colour"), headings)
    if not is_plain:
        rows = [(one, top + 0.08, bottom - 0.08) for one, top, bottom in rows]
    layers = [
        *([marks.boxes(bands, "colour", alpha=0.15)] if is_plain else []),
        *own_runs(result.cohort, rows),
        *([marks.boxes(ranges, ink, alpha="wash", name="Ranges")] if result.has_intervals else []),
        marks.segments(
            only(ticks, "marker", "diamond"), ink, 2.4, alpha="alpha", name="Subjects", hover=hover
        ),
        *_markers(own, "triangle", min(max(0.7 * row, 4), 7), "Subjects' activation", hover),
        *_shared_marks(result, shared, 10, unsupported=unsupported),
        marks.key("Subject's change" + " (paler if less probable)" * is_paler, palette.INK, "tick"),
        *([marks.key("95% range", palette.INK, alpha=0.3)] if result.has_intervals else []),
    ]
    names = lane_names(lanes, row, ROW, 20)
    names |= {
        lane.middle: f"{lane.name} (n = {len(result.members(lane.subgroup))})"
        for lane in shared
        if lane.middle in names
    }
    depth = lanes[-1].bottom
    title = "Change points" if len(middles) else "No change points were found"
    title = title if unsupported else "Supported change points"
    title += "" if runs is None else f": {shorten(runs, 40)}"
    y = Axis((depth + 3 / row, 0), names=names, bold=[lane.middle for lane in shared])
    return over_scans(
        result.cohort, layers, y, (PAGE, depth * row + 135 + STRIP * result.cohort.has_runs), title=title
    )


def switches(
    result: Result, lag: float | None = 5.0, tolerance: int = 2, *, card: Size | None = None
) -> Figure:
    """Each subgroup's change points, over a window round each of the task's switches.

    Parameters
    ----------
    result : Result
        A fit.
    lag : float or None, default=5
        The haemodynamic lag in seconds. With None, no switches are drawn.
    tolerance : int, default=2
        The scans on either side of a switch that count as near it.
    card : (float, float), optional
        A width and height in pixels, which the figure then fills without its title and legend.

    Returns
    -------
    holoviews.Overlay
    """
    cohort, subgroups = result.cohort, filled_subgroups(result)
    size, end = len(subgroups), result.memberships.shape[1] + 0.5
    lanes = [
        Lane(subgroup_name(k), k, None, result.subgroup_changes(k), at - 0.5, at + 0.5)
        for at, k in enumerate(subgroups)
    ]
    # With runs, each subgroup's change points lie on its own members' order of them.
    rows = [(result.members(one.subgroup).tolist(), one.top, one.bottom) for one in lanes]
    lines = [
        (scan + 1, top, scan + 1, bottom)
        for members, top, bottom in (rows if cohort.has_runs else [([], -0.5, size - 0.5)])
        for scan in ([] if lag is None else task_switches(cohort, lag, members or None)["scan"].tolist())
    ]
    reach, corners = tolerance + 0.3, ("left", "bottom", "right", "top")
    windows = columns(corners, [(scan - reach, top, scan + reach, bottom) for scan, top, _, bottom in lines])
    strips = [(one, top + 0.2, bottom - 0.2) for one, top, bottom in lane_rows(result, lanes)]
    rails = [(0.5, lane.middle, end, lane.middle, _colour(lane)) for lane in lanes]
    layers = [
        *([] if cohort.lines_up else own_runs(cohort, strips, coloured=False)),
        marks.boxes(windows, palette.ACCENT, alpha=0.14, name="Windows"),
        marks.segments(columns(corners, lines), palette.ACCENT, alpha=0.6, name="Switches"),
        marks.segments(columns((*corners, "colour"), rails), "colour", alpha=0.4),
        *_shared_marks(result, lanes, 15 if card else 11, ranged=not card),
        *(
            [marks.key(f"Delayed task switch, ± {count(tolerance, 'scan')}", palette.ACCENT, alpha=0.2)]
            * bool(lines)
        ),
    ]
    room = card[1] - 44 if card else min(22 * size, 840)
    y = Axis((size - 0.4, -0.6), names=with_room({one.middle: one.name for one in lanes}, 12 * size / room))
    title = "Change points and task switches"
    return over_scans(cohort, layers, y, (PAGE, 138 + room + STRIP * cohort.has_runs), card, title)


def trace(
    result: Result,
    row: int | None = None,
    column: int | None = None,
    *,
    subject: int | None = None,
    subgroup: int | None = None,
    window: bool = False,
    runs: str | None = None,
    compared: tuple[int, int] | None = None,
) -> Figure:
    """One edge over time, with its interval and the means of subgroups.

    Parameters
    ----------
    result : Result
        A fit.
    row, column : int, optional
        The two regions. By default, those of the edge that moves most.
    subject, subgroup : int, optional
        Whose edge to draw. With neither, it is the cohort's mean.
    window : bool, default=False
        Whether to add a sliding window of 41 scans.
    runs : str, optional
        The name of a design, a run or a session to draw alone. By default, all runs are drawn end to end.
    compared : (int, int), optional
        Two scans to mark as before and after, each with the stretch between change points that holds it.

    Returns
    -------
    holoviews.Overlay
    """
    if (row is None) != (column is None):
        raise InputError("An edge joins two regions. Give both row and column, or neither.")
    ends = None if row is None or column is None else (row, column)
    scene = Scene(result, View(subgroup, subject, edge=ends, runs=runs, compared=compared))
    result, edge, cut = scene.result, scene.edge, scene.schedule.cut
    own = result.edge_trace(scene.subjects, *edge)
    scans, drawn = np.arange(1, len(own.estimate) + 1), [[0], *vars(own).values()]
    colour = trace_colour(result, None if scene.is_cohort else int(result.subgroups[scene.subjects[0]]))
    who = shorten(scene.name, 30)
    # First in the legend, although it is drawn last.
    layers = [marks.key(who, colour, "line"), marks.rules("y", [0], palette.QUIET)]
    data = cut({"scan": scans, **vars(own)})
    if result.has_intervals:
        bounds = data["scan"], data["lower"], data["upper"]
        layers.append(marks.band(*bounds, colour, 0.2, name="Interval", label="95% interval"))
    others, everyone = other_subgroups(result, subgroup, scene.subject), Schedule(result.cohort)
    for other, alpha in others.items() if len(others) <= len(palette.SUBGROUPS) else ():
        drawn.append(mean := result.edge_trace(result.members(other), *edge).estimate)
        # A subject has their subgroup's colour already.
        shade = palette.subgroup_colour(other) if subject is None else palette.INK
        name = f"{subgroup_name(other)} mean"
        layers.append(
            marks.line(everyone.cut({"scan": scans, "mean": mean}), shade, 1.4, alpha=alpha, label=name)
        )
    if window:
        drawn.append(slid := sliding_window_trace(result, scene.subjects, *edge, WINDOW))
        name = f"Window of {WINDOW} scans"
        layers.append(
            marks.line(cut({"scan": scans, "window": slid}), palette.MUTED, 1.6, dash="dashed", label=name)
        )
    hover = (
        "@estimate{0.00} at scan @scan",
        *["95% interval @lower{0.00} to @upper{0.00}"] * result.has_intervals,
    )
    layers.append(marks.line(data, colour, 2.8, name="Estimate", hover=hover, follows_x=True))
    y = Axis(padded(*drawn), result.measure.capitalize())
    layers += _compared(scene, y) if compared is not None else []
    title = scene.edge_name + ("" if runs is None else f": {shorten(runs, 40)}")
    title += "" if scene.schedule.lines_up else f"\n{MIXED}"
    return over_scans(result.cohort, layers, y, (PAGE, 290), title=title, schedule=scene.schedule)


def _compared(scene: Scene, y: Axis) -> list[Layer]:
    """The two stretches, and the edge at the scan of each that is read."""
    values = compared_networks(scene.result, scene.subjects, scene.compared)[:, *scene.edge]
    layers = []
    for stretch, (word, colour) in zip(scene.stretches, SIDES.items(), strict=True):
        box = [(stretch.start + 0.5, y.limits[0], stretch.stop + 0.5, y.limits[1])]
        layers += [
            marks.boxes(columns(("x0", "y0", "x1", "y1"), box), colour, alpha=0.14, name=word),
            marks.key(f"{word}: scans {stretch}", colour, alpha=0.25),
        ]
    points = {"scan": np.add(scene.compared, 1), "value": values, "colour": list(SIDES.values())}
    return [*layers, marks.points(points, "colour", 9, outline=palette.SURFACE, name="Compared")]


def _colour(lane: Lane) -> str:
    return palette.subgroup_colour(lane.subgroup)


def _shared_marks(
    result: Result, lanes: Sequence[Lane], size: float, ranged: bool = True, unsupported: bool = True
) -> list[Layer]:
    """Subgroups' change points, each on the line of its range if `ranged`."""
    data = change_columns(list(lanes))
    ranges = {"left": data["left"], "y": data["y"], "right": data["right"], "y1": data["y"]} | data
    hover, keys = change_tooltips(result)[1], shared_keys(result, unsupported)
    return [
        *([marks.segments(ranges, "colour", 2, alpha="alpha")] if ranged else []),
        *_markers(data, "diamond", size, "Subgroups", hover),
        *_markers(data, "triangle", size, "Subgroups' activation", hover),
        *(marks.key(key.label, palette.INK, key.marker, key.alpha) for key in keys),
    ]


def _markers(data: dict[str, Any], marker: str, size: float, name: str, hover: Sequence[str]) -> list[Layer]:
    """A layer for each opacity, since HoloViews gives Matplotlib's points only one."""
    data = only({"x": data["x"], "y": data["y"]} | data, "marker", marker)
    about: dict[str, Any] = {"outline": palette.INK, "name": name, "hover": hover}
    return [
        marks.points(only(data, "alpha", alpha), "fill_colour", size, marker, alpha=alpha, **about)
        for alpha in sorted(set(data["alpha"]))
    ]
