"""What the figures have in common: their look, and the time axis."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from bokeh.models import (
    ColumnDataSource,
    CustomJSTicker,
    CustomJSTickFormatter,
    FixedTicker,
    HoverTool,
    LinearAxis,
    LinearColorMapper,
    PanTool,
    Range1d,
    WheelZoomTool,
)
from bokeh.models.annotations.geometry import Span
from bokeh.plotting import figure
from panel.io import hold

from bpmm_core.cohort import Cohort
from bpmm_core.export.layout import region_groups as region_groups
from bpmm_core.export.layout import task_blocks as task_blocks

from ..state.selection import Selection
from ..ui import theme
from ..wording import shorten

# Bokeh's own type stubs refuse valid calls, such as an image with a colour mapper.
Figure: TypeAlias = Any

LEFT_MARGIN, RIGHT_MARGIN = 84, 16  # px; the same for figures whose time axes must line up
LETTER_WIDTH = 0.54  # of the font size, on average

# The shadows cover Bokeh's own white box, which no variable reaches.
_TOOLTIP = (
    "font: 12px/1.45 var(--font); color: var(--ink); background: var(--surface); border-radius: 1px;"
    "box-shadow: 0 0 0 7px var(--surface), 0 0 0 8px var(--edge)"
)

# Ticks at round times, on an axis whose unit is the scan.
_ROUND_SECONDS = """
const [start, end] = [cb_data.start, cb_data.end].map((scan) => (scan - 1) * tr)
const least = (end - start) / 10
const step = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600].find((s) => s >= least) ?? 600 * Math.ceil(least / 600)
const ticks = []
for (let n = Math.max(Math.ceil(start / step), 0); n * step <= end; n++) ticks.push((n * step) / tr + 1)
return ticks
"""


def chart(name: str, about: str = "", **options: Any) -> Figure:
    """A figure with quiet axes that fills its card. `about` is what a screen reader says in its place."""
    defaults: dict[str, Any] = {
        "tools": "",
        "toolbar_location": None,
        "sizing_mode": "stretch_both",
        "min_border": 6,
    }
    plot = figure(name=name, **(defaults | options))
    # The page styles the axes to suit its theme, with lettering relative to this size.
    plot.styles = {"min-height": "0", "min-width": "0", "font-size": "12px"}
    plot.html_attributes = {"role": "img", "aria-label": about}
    plot.outline_line_color = None
    plot.grid.visible = False
    plot.axis.major_tick_out = 2
    return plot


def canvas(name: str, about: str = "") -> Figure:
    """A bare figure, whose owner sets the ranges from its size so that squares stay square."""
    ranges = {"x_range": Range1d(), "y_range": Range1d()}
    plot = chart(name, about, **ranges, x_axis_type=None, y_axis_type=None, min_border=0)
    plot.styles["cursor"] = "pointer"
    return plot


def on_resize(plot: Figure, arrange: Callable[[int, int], None], guess: tuple[int, int]) -> None:
    """Calls `arrange` with the width and height of the frame in pixels, now and whenever they change."""
    size = dict(zip(("inner_width", "inner_height"), guess, strict=True))

    def resized(attr: str, old: int, new: int) -> None:
        if new > 40 and new != size[attr]:  # a hidden page reports no size
            size[attr] = new
            with hold():
                arrange(*size.values())

    for attr in size:
        plot.on_change(attr, resized)
    arrange(*guess)


def on_tap(plot: Figure, pick: Callable[[float, float], None]) -> None:
    """Calls `pick` with where a click landed, in the figure's own units."""

    def tapped(event: Any) -> None:
        with hold():  # all views then change in one message
            pick(event.x, event.y)

    plot.on_event("tap", tapped)


def add_hover(plot: Figure, marks: Any, title: str, *lines: str, **options: Any) -> None:
    """A tooltip. These templates are HTML, so users' text may reach them only through an @field."""
    rows = "".join(f'<div style="color: var(--muted)">{line}</div>' for line in lines)
    html = f'<div style="{_TOOLTIP}"><b>{title}</b>{rows}</div>'
    plot.add_tools(HoverTool(renderers=[marks], tooltips=html, limit=1, show_arrow=False, **options))


def add_labels(plot: Figure, **options: Any) -> ColumnDataSource:
    """A layer of text. A text glyph, unlike a title or a tick override, never reads $$ as TeX."""
    source = ColumnDataSource(label_columns([]))
    columns = {"text_align": "align", "text_font_size": "size", "text_color": "colour", "angle": "angle"}
    plot.text(
        "x",
        "y",
        "text",
        source=source,
        text_font={"value": theme.FONT},
        text_baseline="middle",
        **columns,
        **options,
    )
    return source


def label(
    x: float,
    y: float,
    text: str,
    size: float,
    align: str = "center",
    angle: float = 0,
    colour: str = theme.MUTED,
) -> tuple[Any, ...]:
    return x, y, text, f"{size:.1f}px", align, angle, colour


def label_columns(labels: Sequence[tuple[Any, ...]]) -> dict[str, Any]:
    # Bokeh reads the first label's font even when there is none, and fails.
    blank = [label(np.nan, np.nan, "", 10)]
    return columns(("x", "y", "text", "size", "align", "angle", "colour"), labels or blank)


def columns(names: Sequence[str], rows: Sequence[Sequence[Any]]) -> dict[str, Any]:
    """Rows as the data of a ColumnDataSource, which needs its columns even when there are no rows."""
    return {name: [row[place] for row in rows] for place, name in enumerate(names)}


def name_ticks(axis: Any, names: dict[float, str]) -> None:
    axis.ticker = FixedTicker(ticks=list(names))
    axis.formatter = CustomJSTickFormatter(
        args={"names": list(names.values())}, code="return names[index] ?? ''"
    )


def spaced(places: Sequence[float], least: float) -> list[int]:
    """Which of these labels to keep, so that none is within `least` of another. Earlier ones win."""
    kept: list[int] = []
    for index, place in enumerate(places):
        if all(abs(place - places[other]) >= least for other in kept):
            kept.append(index)
    return kept


def diverging(limit: float) -> LinearColorMapper:
    return LinearColorMapper(palette=theme.DIVERGING, low=-limit, high=limit, nan_color=theme.LINE)


def scan_axis(cohort: Cohort) -> Range1d:
    """Scan numbers, from 1."""
    end = cohort.timeseries.shape[1] + 0.5
    return Range1d(start=0.5, end=end, bounds=(0.5, end), min_interval=min(10, end - 0.5))


def keep_in_view(scans: Range1d, selection: Selection) -> None:
    """Pans a zoomed axis to the chosen scan, whenever that leaves it."""

    def follow(event: Any) -> None:
        axis: Any = scans
        if not axis.start <= event.new + 1 <= axis.end:
            (low, high), width = axis.bounds, axis.end - axis.start
            start = max(min(event.new + 1 - width / 2, high - width), low)
            axis.update(start=start, end=start + width)

    selection.param.watch(follow, "scan")


def number_scans(plot: Figure) -> None:
    """The first tick names the axis, which saves the height of a title."""
    plot.xaxis.ticker.update(min_interval=1, desired_num_ticks=10)
    plot.xaxis.formatter = CustomJSTickFormatter(code="return index ? `${tick}` : `Scan ${tick}`")


def count_seconds(plot: Figure, tr: float | None) -> Callable[[float | None], None]:
    """Adds a row of seconds under the scan numbers, where the TR is known. Returns what changes the TR."""
    ticker = CustomJSTicker(major_code=_ROUND_SECONDS)
    formatter = CustomJSTickFormatter(code="return `${+((tick - 1) * tr).toFixed(1)} s`")
    axis = LinearAxis(name=f"{plot.name}-seconds", major_tick_out=2, major_label_standoff=1)
    axis.update(ticker=ticker, formatter=formatter)
    plot.add_layout(axis, "below")

    def set_tr(tr: float | None) -> None:
        ticker.args = formatter.args = {"tr": tr or 1}
        axis.visible = tr is not None

    set_tr(tr)
    return set_tr


def block_names(blocks: list[tuple[float, float, str]], n_scans: int, width: int, y: float) -> dict[str, Any]:
    """The data of a layer of labels, for those task blocks whose names fit in a frame of this width."""
    names = []
    for start, end, name in blocks:
        start, end = max(start, 0.5), min(end, n_scans + 0.5)
        fitting = int((end - start) / n_scans * width / (10.5 * LETTER_WIDTH))
        if fitting >= min(len(name), 4):
            names.append(label((start + end) / 2, y, shorten(name, fitting), 10.5, colour=theme.INK))
    return label_columns(names)


def time_chart(name: str, selection: Selection, scans: Range1d, **options: Any) -> Figure:
    """A chart over scans, with the task blocks shaded and a cursor that follows the selection."""
    return cursor_chart(name, selection.result.cohort, selection, scans, **options)


def cursor_chart(name: str, cohort: Cohort, clock: Any, scans: Range1d, **options: Any) -> Figure:
    """A `time_chart` that follows the parameter `scan` of any `clock`."""
    plot = chart(name, x_range=scans, min_border_left=LEFT_MARGIN, min_border_right=RIGHT_MARGIN, **options)
    number_scans(plot)
    zoom = WheelZoomTool(dimensions="width", maintain_focus=False)
    plot.add_tools(zoom, PanTool(dimensions="width"))
    plot.toolbar.active_scroll = zoom
    blocks = columns(("start", "end"), task_blocks(cohort))
    plot.vstrip(x0=blocks["start"], x1=blocks["end"], fill_color=theme.INK, fill_alpha=0.055, line_color=None)
    # Blocks that follow without a pause would otherwise merge into one.
    plot.vspan(blocks["start"], line_color=theme.SURFACE, line_width=2)
    # On the overlay, the cursor moves without the marks beneath it being painted again.
    cursor = Span(location=clock.scan + 1, dimension="height", level="overlay", name=f"{name}-cursor")
    cursor.update(line_color=theme.ACCENT, line_width=2)
    plot.add_layout(cursor)
    clock.param.watch(lambda event: cursor.update(location=event.new + 1), "scan")
    return plot
