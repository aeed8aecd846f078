"""The small charts of the Diagnostics page."""

from collections.abc import Mapping, Sequence

import numpy as np
from bokeh.models import DataRange1d, NumeralTickFormatter, Range1d

from bpmm_core.records import Curve

from ..ui import theme
from ..wording import subgroup_name
from . import base

_HEIGHT = 145  # px


def _small(name: str, x_label: str, about: str, **options: object) -> base.Figure:
    plot = base.chart(
        name, about, sizing_mode="stretch_width", height=_HEIGHT, min_border_right=18, **options
    )
    plot.margin = (0, 0, 6, 12)
    plot.xaxis.axis_label = x_label
    plot.xaxis.ticker.desired_num_ticks, plot.yaxis.ticker.desired_num_ticks = 5, 4
    return plot


def curve_chart(name: str, curve: Curve, chosen: float | None = None, least_span: float = 0) -> base.Figure:
    """A line through the points, with a dashed rule at the value that the fit used.

    The y axis covers at least `least_span`, so that trifling differences look trifling. It has no label,
    since a long one would not fit.
    """
    # A grid of penalties grows by factors, and would crowd at one end of a linear axis.
    wide = chosen is not None and 0 < 50 * min(curve.x) < max(curve.x)
    ends = " to ".join(f"{curve.y[at]:.3g} at {curve.x[at]:.3g}" for at in (0, -1))
    about = f"{curve.y_label} against {curve.x_label}, from {ends}"
    plot = _small(name, curve.x_label, about, x_axis_type="log" if wide else "linear")
    if np.ptp(curve.y) < least_span:
        middle = (min(curve.y) + max(curve.y)) / 2
        plot.y_range = Range1d(start=middle - 0.55 * least_span, end=middle + 0.55 * least_span)
    if wide:
        plot.xaxis.formatter = NumeralTickFormatter(format="0.[000]")
    elif all(float(x).is_integer() for x in curve.x):
        plot.xaxis.ticker.min_interval = 1
    if chosen is not None:
        plot.vspan([chosen], line_color=theme.INK, line_dash=[4, 3])
    plot.line(list(curve.x), list(curve.y), color=theme.ACCENT, line_width=2)
    points = plot.scatter(
        list(curve.x), list(curve.y), color=theme.ACCENT, size=6 if len(curve.x) < 25 else 3
    )
    base.add_hover(plot, points, "@y{0,0.[0000]}", "at @x{0.[00]}")
    return plot


def null_chart(observed: float, null: Sequence[float]) -> base.Figure:
    """The shifted data's values as a swarm, against the real data's."""
    plot = _small(
        "dynamics",
        "Shared change, in SDs of the shifted cohorts",
        f"Shared change is {observed:.1f} in these data, and at most {max(null):.1f} when shifted in time",
        x_range=DataRange1d(range_padding=0.15),
        y_range=Range1d(start=-0.6, end=1.6),
    )
    # Spread by the golden ratio, which keeps points apart without random numbers.
    spread = (np.arange(len(null)) * 0.618) % 1 * 0.6 - 0.3
    plot.scatter(list(null), spread, color=theme.QUIET, size=7, line_color=theme.SURFACE)
    plot.scatter([observed], [1], color=theme.ACCENT, size=13)
    base.name_ticks(plot.yaxis, {1: "These data", 0: "Shifted in time"})
    return plot


def bar_chart(
    name: str, x_label: str, values: Mapping[str, float], colours: Sequence[str], form: str
) -> base.Figure:
    """Labelled bars from zero, with a rule at 1. `form` formats the value at each bar's end."""
    places, lengths = list(range(len(values))), list(values.values())
    end = 1.3 * max(1, *lengths)
    plot = _small(
        name,
        x_label,
        f"{x_label}: " + ", ".join(f"{label} {form.format(value)}" for label, value in values.items()),
        x_range=Range1d(start=0, end=end),
        y_range=Range1d(start=len(values) - 0.4, end=-0.6),
    )
    plot.height = max(_HEIGHT, 60 + 18 * len(values))
    plot.hbar(places, min(0.62, 0.25 * len(values)), right=lengths, color=list(colours))
    plot.vspan([1], line_color=theme.INK, line_dash=[4, 3], line_alpha=0.6)
    if form.endswith("%}"):
        plot.xaxis.ticker = [0, 0.25, 0.5, 0.75, 1]
        plot.xaxis.formatter = NumeralTickFormatter(format="0%")
    texts = [
        base.label(0.99 * end, place, form.format(value), 12, "right", colour=theme.INK)
        for place, value in enumerate(lengths)
    ]
    base.add_labels(plot).data = base.label_columns(texts)
    base.name_ticks(plot.yaxis, dict(enumerate(values)))
    return plot


def error_chart(errors: Mapping[str, float]) -> base.Figure:
    best = min(errors.values())
    colours = [theme.ACCENT if error == best else theme.QUIET for error in errors.values()]
    return bar_chart("held-out", "Error / static (lower is better)", errors, colours, "{:.3f}")


def stability_chart(agreement: Sequence[float]) -> base.Figure:
    values = {subgroup_name(subgroup): value for subgroup, value in enumerate(agreement)}
    colours = [theme.subgroup_colour(subgroup) for subgroup in range(len(agreement))]
    return bar_chart("stability", "Overlap with its best match in the refits", values, colours, "{:.0%}")
