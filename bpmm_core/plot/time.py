"""Change points and edges over the scans."""

from collections.abc import Sequence

import numpy as np

from .. import palette
from ..analysis.switches import task_switches
from ..analysis.windows import sliding_window_trace
from ..errors import InputError
from ..layout.scene import Scene, View
from ..layout.text import columns, shorten, with_room
from ..layout.time import (
    WINDOW,
    Lane,
    change_columns,
    change_tooltips,
    lane_names,
    lay_lanes,
    other_subgroups,
)
from ..result import Result
from ..wording import count, subgroup_name
from . import marks
from .axes import PAGE, ROW, Axis, Size, padded
from .frame import Figure, over_scans
from .marks import Layer

_TALLEST = 730  # px for the subjects' rows


def timeline(result: Result) -> Figure:
    """Change points, with a row per subject under one for their subgroup.

    Parameters
    ----------
    result : Result
        A fit.

    Returns
    -------
    holoviews.Overlay
    """
    n_subjects, n_subgroups = len(result.subgroups), result.choices.n_subgroups
    row = min(11.4, _TALLEST / n_subjects)
    lanes = lay_lanes(result, min(18, 290 / n_subgroups) / row)
    shared = [lane for lane in lanes if lane.subject is None]
    own = change_columns([lane for lane in lanes if lane.subject is not None])
    middles, reach = np.array(own["y"]), max(0.45, 1.8 / row)
    headings = [(0.5, one.top, result.memberships.shape[1] + 0.5, one.bottom, _colour(one)) for one in shared]
    ranges = {"left": own["left"], "low": middles - 0.3, "right": own["right"], "high": middles + 0.3} | own
    ticks = {"x": own["x"], "low": middles - reach, "x1": own["x"], "high": middles + reach} | own
    layers = [
        marks.boxes(columns(("x0", "y0", "x1", "y1", "colour"), headings), "colour", alpha=0.15),
        *([marks.boxes(ranges, "colour", alpha=0.3, name="Ranges")] if result.has_intervals else []),
        marks.segments(
            ticks, "colour", 2.4, alpha="alpha", name="Subjects", hover=change_tooltips(result)[0]
        ),
        *_diamonds(result, shared, 10),
        marks.key(
            "Subject's change" + " (paler if less probable)" * result.has_intervals, palette.INK, "tick"
        ),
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
    y = Axis((depth + 3 / row, 0), names=names, bold=[lane.middle for lane in shared])
    return over_scans(result.cohort, layers, y, (PAGE, depth * row + 135), title=title)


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
    size, end = result.choices.n_subgroups, result.memberships.shape[1] + 0.5
    scans = [] if lag is None else (task_switches(result.cohort, lag)["scan"] + 1).tolist()
    lanes = [
        Lane(subgroup_name(k), k, None, result.subgroup_changes(k), k - 0.5, k + 0.5) for k in range(size)
    ]
    reach, corners = tolerance + 0.3, ("left", "bottom", "right", "top")
    windows = columns(corners, [(scan - reach, -0.5, scan + reach, size - 0.5) for scan in scans])
    rails = [(0.5, lane.middle, end, lane.middle, _colour(lane)) for lane in lanes]
    layers = [
        marks.boxes(windows, palette.ACCENT, alpha=0.14, name="Windows"),
        marks.segments(
            columns(corners, [(at, -0.5, at, size - 0.5) for at in scans]), palette.ACCENT, alpha=0.6
        ),
        marks.segments(columns((*corners, "colour"), rails), "colour", alpha=0.4),
        *_diamonds(result, lanes, 15 if card else 11, ranged=not card),
        *(
            [marks.key(f"Delayed task switch, ± {count(tolerance, 'scan')}", palette.ACCENT, alpha=0.2)]
            * bool(scans)
        ),
    ]
    room = card[1] - 44 if card else min(22 * size, 840)
    y = Axis((size - 0.4, -0.6), names=with_room({one.middle: one.name for one in lanes}, 12 * size / room))
    return over_scans(result.cohort, layers, y, (PAGE, 138 + room), card, "Change points and task switches")


def trace(
    result: Result,
    row: int | None = None,
    column: int | None = None,
    *,
    subject: int | None = None,
    subgroup: int | None = None,
    window: bool = False,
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

    Returns
    -------
    holoviews.Overlay
    """
    if (row is None) != (column is None):
        raise InputError("An edge joins two regions. Give both row and column, or neither.")
    scene = Scene(
        result, View(subgroup, subject, edge=None if row is None or column is None else (row, column))
    )
    edge = scene.edge
    own = result.edge_trace(scene.subjects, *edge)
    scans, drawn = np.arange(1, len(own.estimate) + 1), [[0], *vars(own).values()]
    colour = (
        palette.INK if scene.is_cohort else palette.subgroup_colour(int(result.subgroups[scene.subjects[0]]))
    )
    who = shorten(scene.who, 30)
    # First in the legend, although it is drawn last.
    layers = [marks.key(who, colour, "line"), marks.rules("y", [0], palette.QUIET)]
    if result.has_intervals:
        layers.append(
            marks.band(scans, own.lower, own.upper, colour, 0.2, name="Interval", label="95% interval")
        )
    others = other_subgroups(result, subgroup, subject)
    for other, alpha in others.items() if len(others) <= len(palette.SUBGROUPS) else ():
        drawn.append(mean := result.edge_trace(result.members(other), *edge).estimate)
        # A subject has their subgroup's colour already.
        shade = palette.subgroup_colour(other) if subject is None else palette.INK
        name = f"{subgroup_name(other)} mean"
        layers.append(marks.line({"scan": scans, "mean": mean}, shade, 1.4, alpha=alpha, label=name))
    if window:
        drawn.append(slid := sliding_window_trace(result, scene.subjects, *edge, WINDOW))
        name = f"Window of {WINDOW} scans"
        layers.append(
            marks.line({"scan": scans, "window": slid}, palette.MUTED, 1.6, dash="dashed", label=name)
        )
    hover = (
        "@estimate{0.00} at scan @scan",
        *["95% interval @lower{0.00} to @upper{0.00}"] * result.has_intervals,
    )
    data = {"scan": scans, **vars(own)}
    layers.append(marks.line(data, colour, 2.8, name="Estimate", hover=hover, follows_x=True))
    y = Axis(padded(*drawn), result.measure.capitalize())
    return over_scans(result.cohort, layers, y, (PAGE, 290), title=scene.edge_name)


def _colour(lane: Lane) -> str:
    return palette.subgroup_colour(lane.subgroup)


def _diamonds(result: Result, lanes: Sequence[Lane], size: float, ranged: bool = True) -> list[Layer]:
    """Subgroups' change points, each on the line of its range if `ranged`."""
    data = change_columns(list(lanes))
    ranges = {"left": data["left"], "y": data["y"], "right": data["right"], "y1": data["y"]} | data
    places, hover = {"x": data["x"], "y": data["y"]} | data, change_tooltips(result)[1]
    return [
        *([marks.segments(ranges, "colour", 2)] if ranged else []),
        marks.points(places, "colour", size, "diamond", outline=palette.INK, name="Subgroups", hover=hover),
        marks.key("Subgroup's change", palette.INK, "diamond"),
    ]
