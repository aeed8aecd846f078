"""Two estimates of one cohort side by side, and the scores of simulations."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from .. import palette
from ..analysis.agreement import Side
from ..cohort import Cohort
from ..layout.runs import Schedule
from ..layout.scene import Network
from ..layout.text import columns, shorten, with_room, wrapped
from ..matrices import Array, to_edges
from . import marks
from .axes import COLUMN, PAGE, WIDE, Axis, Size, padded
from .frame import Figure, frame, over_scans, own_runs, panels
from .networks import network_heatmap


def paired(
    cohort: Cohort,
    sides: Sequence[Side],
    *,
    subject: int | None = None,
    scan: int = 0,
    edge: tuple[int, int] = (0, 1),
    limit: float | tuple[float, float] | None = None,
) -> Figure:
    """Two estimates: their networks at one scan, each subject's change points, and one edge over time.

    Parameters
    ----------
    cohort : Cohort
        The study.
    sides : two of bpmm_core.plot.Side
        Each is a name, a `Result` or a competitor's answer, and its measure.
    subject : int, optional
        By default, the cohort's mean is drawn.
    scan : int, default=0
        The scan to draw.
    edge : (int, int), default=(0, 1)
        The two regions of the edge to draw.
    limit : float or (float, float), optional
        Colours run from minus this to this, in both heatmaps or in each.

    Returns
    -------
    holoviews.Layout
    """
    subjects, who = _whom(cohort, subject)
    networks = [side.estimate.network(subjects, scan) for side in sides]
    limits = [
        given or float(np.nan_to_num(np.abs(to_edges(network))).max()) or 1.0
        for given, network in zip(limit if isinstance(limit, tuple) else [limit] * 2, networks, strict=True)
    ]
    if sides[0].measure == sides[1].measure:
        limits = [max(limits)] * 2
    heatmaps = [
        network_heatmap(
            cohort,
            Network(network, f"{side.name}: {who}, scan {scan + 1}", side.measure.capitalize(), own, 0),
            "right" if place else "left",
        )
        for place, (side, network, own) in enumerate(zip(sides, networks, limits, strict=True))
    ]
    return panels([*heatmaps, paired_changes(cohort, sides), paired_trace(cohort, sides, subject, edge)], 2)


def paired_changes(cohort: Cohort, sides: Sequence[Side], *, card: Size | None = None) -> Figure:
    """A row per subject, in `change_rows`' order. A tick in a ring is a change that both sides have."""
    order, size = change_rows(sides), card or (PAGE, 240)
    mark = float(np.clip(size[1] / len(order), 3, 8 if card else 10))
    layers = own_runs(
        cohort, [(one, row - 0.5, row + 0.5) for row, one in enumerate(order.tolist())], coloured=False
    )
    for side, colour, name, marker in zip(
        sides, palette.PAIR, ("First", "Second"), ("tick", "ring"), strict=True
    ):
        points = [
            (scan + 1, row, cohort.subjects[one])
            for row, one in enumerate(order)
            for scan in side.estimate.change_points(one)
        ]
        data = columns(("scan", "row", "name"), points)
        layers.append(marks.points(data, colour, mark, marker, name=name, hover=("@name", "Scan @scan")))
        layers.append(marks.key(side.name, colour, marker))
    names = {float(row): shorten(cohort.subjects[one], 11 if card else 16) for row, one in enumerate(order)}
    y = Axis((len(order), -1), names=with_room(names, len(order) / (6 if card else 13)))
    return over_scans(cohort, layers, y, size, card, "Change points", named=not card, numbered=False)


def change_rows(sides: Sequence[Side]) -> Array:
    """The subjects, by the first side's subgroups."""
    return np.argsort(sides[0].estimate.subgroups, kind="stable")


def paired_trace(
    cohort: Cohort,
    sides: Sequence[Side],
    subject: int | None,
    edge: tuple[int, int],
    *,
    numbered: bool = True,
    card: Size | None = None,
) -> Figure:
    """One edge under both estimates, each with its interval if it has one."""
    (subjects, who), scans = _whom(cohort, subject), np.arange(1, cohort.timeseries.shape[1] + 1)
    layers = [marks.rules("y", [0], palette.QUIET)]
    drawn: list[Array] = []
    schedule = Schedule(cohort, subjects)
    for side, colour, width, name in zip(sides, palette.PAIR, (3, 2), ("First", "Second"), strict=True):
        trace = side.estimate.edge_trace(subjects, *edge)
        drawn += vars(trace).values()
        data, hover = schedule.cut({"scan": scans, **vars(trace)}), ("@estimate{0.00} at scan @scan",)
        layers.append(marks.band(data["scan"], data.pop("lower"), data.pop("upper"), colour, 0.13))
        layers.append(marks.line(data, colour, width, name=name, hover=hover))
    label = "" if card else ", ".join(dict.fromkeys(side.measure for side in sides)).capitalize()
    title = wrapped(f"{' – '.join(cohort.regions[region] for region in edge)}: {who}", 110)
    y = Axis(padded(0, *drawn), label)
    return over_scans(
        cohort, layers, y, (PAGE, 200), card, title, named=False, numbered=numbered, schedule=schedule
    )


def f1(
    cohort: Cohort, curves: Mapping[str, Array], chosen: str | None = None, *, card: Size | None = None
) -> Figure:
    """How well each method's links match the true ones, over time.

    Parameters
    ----------
    cohort : Cohort
        The simulated one.
    curves : dict of str to ndarray of shape (T,)
        What `f1_over_time` gave, by the method's name.
    chosen : str, optional
        A method to draw in colour, over the others in grey.
    card : (float, float), optional
        A width and height in pixels, which the figure then fills without its title and legend.

    Returns
    -------
    holoviews.Overlay
    """
    layers = []
    for place, (name, curve) in sorted(enumerate(curves.items()), key=lambda item: item[1][0] == chosen):
        colour = (
            palette.PAIR[1] if name == chosen else palette.QUIET if chosen else palette.subgroup_colour(place)
        )
        data = {"scan": np.arange(1, len(curve) + 1), "f1": curve, "method": [name] * len(curve)}
        width = 2 if chosen in (name, None) else 1.2
        layers.append(
            marks.line(data, colour, width, label=name, hover=("@method", "@f1{0.00} at scan @scan"))
        )
    y = Axis((-0.04, 1.04), ticks=(0, 0.5, 1)) if card else Axis((-0.02, 1.02), "F1, mean over subjects")
    return over_scans(cohort, layers, y, (WIDE, 276), card, "F1 over time", named=not card)


def power(summary: pd.DataFrame, *, card: Size | None = None) -> Figure:
    """The share of true change points found, by the number of subjects.

    Parameters
    ----------
    summary : pandas.DataFrame
        What `power_curve` gave. The mean over replicates is drawn in a band from the lowest to the highest.
    card : (float, float), optional
        A width and height in pixels, which the figure then fills without its title.

    Returns
    -------
    holoviews.Overlay
    """
    sizes, data = summary["n_subjects"], {name: summary[name] for name in ("n_subjects", "sensitivity")}
    hover = ("@sensitivity{0%} found", "with @n_subjects subjects")
    layers = [
        marks.band(sizes, summary["sensitivity_min"], summary["sensitivity_max"], palette.ACCENT),
        marks.line(data, palette.ACCENT, 2.5),
        marks.points(data, palette.ACCENT, 9 if card else 7, name="Points", hover=hover),
    ]
    x = Axis(padded(sizes, share=0.04), "Subjects", ticks=sizes.tolist())
    y = Axis((-0.02, 1.04), "True change points found", "percent", grid=True)
    return frame(layers, x, y, (COLUMN, 300), card, "Power curve")


def _whom(cohort: Cohort, subject: int | None) -> tuple[Array, str]:
    if subject is None:
        return np.arange(len(cohort.subjects)), "cohort mean" + " (mixed runs)" * (not cohort.lines_up)
    return np.array([subject]), shorten(cohort.subjects[subject], 20)
