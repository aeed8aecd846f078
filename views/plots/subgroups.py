"""Subgroups over time: their change points among the task's switches, and their graph measures."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from bokeh.models import ColumnDataSource, Range1d

from bpmm_core.analysis.graphs import MEASURES, GraphMeasures
from bpmm_core.cohort import Cohort
from bpmm_core.result import Result

from ..ui import theme
from ..wording import subgroup_name
from . import base

_MOST_BANDS = 4  # more would hide each other


def _over_scans(
    name: str, about: str, cohort: Cohort, low: float, high: float, title_at: float | None
) -> base.Figure:
    """A chart with the task blocks shaded, and their names at the height `title_at`."""
    plot = base.chart(
        name,
        about,
        x_range=base.scan_axis(cohort),
        y_range=Range1d(start=low, end=high),
        min_border_left=base.LEFT_MARGIN,
        min_border_right=base.RIGHT_MARGIN,
    )
    base.number_scans(plot)
    blocks = base.task_blocks(cohort)
    starts, ends = base.columns(("start", "end"), blocks).values()
    plot.vstrip(starts, ends, fill_color=theme.INK, fill_alpha=0.055, line_color=theme.SURFACE)
    if title_at is not None:
        names, n_scans = base.add_labels(plot), cohort.timeseries.shape[1]

        def arrange(width: int, _: int) -> None:
            names.data = base.block_names(blocks, n_scans, width, title_at)

        base.on_resize(plot, arrange, (600, 150))
    return plot


def switch_chart(result: Result, switches: Sequence[int], tolerance: int) -> base.Figure:
    """A row of diamonds per subgroup, over a window round each switch."""
    size = result.choices.n_subgroups
    plot = _over_scans(
        "switches",
        "Each subgroup's change points, among the task's switches",
        result.cohort,
        size - 0.4,
        -1.4,
        -0.95,
    )
    plot.update(sizing_mode="stretch_width", height=58 + min(22 * size, 96))
    windows = [(scan + 0.7 - tolerance, scan + 1.3 + tolerance) for scan in switches]
    source = ColumnDataSource(base.columns(("left", "right"), windows), name="switch-windows")
    plot.quad(top=-0.5, bottom=size - 0.5, source=source, color=theme.ACCENT, fill_alpha=0.11, line_width=0)
    at = [scan + 1 for scan in switches]
    plot.segment(at, -0.5, at, size - 0.5, color=theme.ACCENT, line_alpha=0.6)
    colours = [theme.subgroup_colour(subgroup) for subgroup in range(size)]
    plot.hspan(list(range(size)), line_color=colours, line_alpha=0.6)
    marks = [(scan + 1, k, colours[k]) for k in range(size) for scan in result.subgroup_change_points(k)]
    source = ColumnDataSource(base.columns(("x", "y", "colour"), marks))
    diamonds = plot.scatter(
        source=source, marker="diamond", size=15, fill_color="colour", line_color=theme.INK
    )
    diamonds.glyph.line_width = 0.6
    base.add_hover(plot, diamonds, "A change at scan @x")
    base.name_ticks(plot.yaxis, {k: subgroup_name(k) for k in range(0, size, 1 + size // 8)})
    return plot


def graph_charts(result: Result, measures: GraphMeasures) -> list[base.Figure]:
    table = measures.by_subgroup(result.subgroups)
    charts = [
        _graph_chart(result, name, table[table["measure"] == name], place == 0)
        for place, name in enumerate(MEASURES)
    ]
    base.count_seconds(charts[-1], result.cohort.tr)
    for plot in charts[:-1]:
        plot.xaxis.visible = False
    charts[-1].styles["flex"] = "1 1 44px"  # the room that its axes take
    return charts


def _graph_chart(result: Result, measure: str, table: pd.DataFrame, names_tasks: bool) -> base.Figure:
    banded = result.choices.n_subgroups <= _MOST_BANDS
    drawn = table[["mean", "low", "high"] if banded else ["mean"]].dropna().to_numpy()
    low, high = (float(drawn.min()), float(drawn.max())) if drawn.size else (0.0, 1.0)
    # A measure that hardly moves must look still.
    pad = max(0.1 * (high - low), 0.01 * abs(high), 1e-4)
    top = high + (2.2 if names_tasks else 1) * pad
    title = measure.replace("_", " ").capitalize()
    about = f"{title} over time, with a line per subgroup, between {low:.3g} and {high:.3g}"
    plot = _over_scans(
        f"graph-{measure}", about, result.cohort, low - pad, top, top - pad if names_tasks else None
    )
    plot.yaxis.axis_label = title
    plot.yaxis.ticker.desired_num_ticks = 4
    for subgroup, rows in table.groupby("subgroup"):
        values: dict[str, Any] = {name: rows[name].to_numpy(np.float32) for name in ("mean", "low", "high")}
        number = int(str(subgroup))
        source = ColumnDataSource(values | {"scan": rows["scan"].to_numpy() + 1}, name=f"{measure}-{number}")
        colour = theme.subgroup_colour(number)
        if banded:
            plot.varea("scan", "low", "high", source=source, fill_color=colour, fill_alpha=0.13)
        line = plot.line("scan", "mean", source=source, color=colour, line_width=2.2, line_join="round")
        base.add_hover(plot, line, subgroup_name(number), "@mean{0.000} at scan @scan")
    return plot
