"""The charts of the Simulate page."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from bokeh.models import ColumnDataSource, DataRange1d, NumeralTickFormatter, Range1d

from bpmm_core.matrices import Array

from ..ui import theme
from . import base


def f1_chart(curves: Mapping[str, Array], chosen: str, pair: Any, scans: Range1d) -> base.Figure:
    """A line for each method by its title, with the chosen one on top and in colour."""
    about = "Each method's F1 score over time. The table of scores has the means."
    plot = base.cursor_chart(
        "f1", pair.cohort, pair, scans, about=about, y_range=Range1d(start=-0.04, end=1.04)
    )
    plot.yaxis.ticker = [0, 0.5, 1]
    for title in sorted(curves, key=lambda title: title == chosen):
        f1, is_chosen = curves[title], title == chosen
        data: dict[str, Any] = {"scan": np.arange(1.0, len(f1) + 1), "f1": f1, "title": [title] * len(f1)}
        line = plot.line(
            "scan",
            "f1",
            source=ColumnDataSource(data, name="f1-chosen" if is_chosen else "f1-other"),
            color=theme.PAIR[1] if is_chosen else theme.QUIET,
            line_width=2 if is_chosen else 1.2,
        )
        base.add_hover(plot, line, "@title", "@f1{0.00} at scan @scan")
    base.on_tap(plot, lambda x, _: pair.pick_scan(round(x) - 1))
    return plot


def power_chart(summary: pd.DataFrame) -> base.Figure:
    """The mean sensitivity for each number of subjects, in a band from the lowest to the highest."""
    plot = base.chart(
        "power",
        "Power curve: the share of true change points found, by the number of subjects",
        x_range=DataRange1d(range_padding=0.08),
        y_range=Range1d(start=-0.02, end=1.04),
        x_axis_label="Subjects",
        y_axis_label="True change points found",
        min_border_right=24,
        min_border_left=70,
    )
    plot.xaxis.ticker = summary["n_subjects"].tolist()
    plot.yaxis.formatter = NumeralTickFormatter(format="0%")
    plot.ygrid.update(visible=True, grid_line_color=theme.LINE)
    source = ColumnDataSource(summary, name="power-points")
    plot.varea(
        "n_subjects",
        "sensitivity_min",
        "sensitivity_max",
        source=source,
        fill_color=theme.ACCENT,
        fill_alpha=0.13,
    )
    plot.line("n_subjects", "sensitivity", source=source, color=theme.ACCENT, line_width=2.5)
    points = plot.scatter("n_subjects", "sensitivity", source=source, color=theme.ACCENT, size=9)
    base.add_hover(plot, points, "@sensitivity{0%} found", "with @n_subjects subjects")
    return plot
