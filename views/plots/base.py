"""What the plain Bokeh views have in common."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from bokeh.models import ColumnDataSource, HoverTool, LinearColorMapper, Range1d
from bokeh.plotting import figure
from panel.io import hold

from bpmm_core.layout.runs import Schedule
from bpmm_core.layout.text import Label, columns
from bpmm_core.layout.time import LEFT_MARGIN, RIGHT_MARGIN
from bpmm_core.plot.on_screen import tooltip

from ..ui import theme
from ..ui.chart import dress
from .clock import Clock

# Bokeh's own type stubs refuse valid calls, such as an image with a colour mapper.
Figure: TypeAlias = Any

NO_SCANS = {  # the look of what comes after a person's last scan
    "fill_color": theme.SURFACE,
    "line_color": None,
    "hatch_pattern": "/",
    "hatch_color": theme.QUIET,
    "hatch_scale": 6,
    "hatch_weight": 0.7,
}


def _bare(name: str, about: str, **options: Any) -> Figure:
    """A figure with quiet axes that fills its card."""
    options |= {"tools": "", "toolbar_location": None, "sizing_mode": "stretch_both", "y_range": Range1d()}
    plot = figure(**options)
    dress(plot, name, about)
    plot.outline_line_color = None
    plot.grid.visible = False
    plot.axis.major_tick_out = 2
    return plot


def canvas(name: str, about: str) -> Figure:
    """A figure with no axes, whose owner sets the ranges from its size so that squares stay square."""
    return _bare(name, about, x_range=Range1d(), x_axis_type=None, y_axis_type=None, min_border=0)


def time_chart(name: str, about: str, clock: Clock) -> Figure:
    """A chart over scans."""
    borders = {"min_border_left": LEFT_MARGIN, "min_border_right": RIGHT_MARGIN, "min_border_top": 2}
    plot = _bare(name, about, min_border=6, **borders)
    clock.attach(plot)
    return plot


class Backdrop:
    """The task blocks, the seams and the end of a chart over scans. A condition with no colour is grey."""

    def __init__(self, plot: Figure, colours: Mapping[str, str]) -> None:
        self._colours = colours
        self._blocks = ColumnDataSource(name=f"{plot.name}-blocks")
        self._seams = ColumnDataSource(name=f"{plot.name}-seams")
        look = {"fill_color": "colour", "fill_alpha": 0.3 if colours else 0.055, "line_color": None}
        plot.vstrip(x0="start", x1="end", source=self._blocks, **look)
        # Blocks that follow without a pause would otherwise merge into one.
        plot.vspan("start", source=self._blocks, line_color=theme.SURFACE, line_width=2)
        plot.vspan("x", source=self._seams, line_color=theme.MUTED, line_width=1.5)
        self._plot, self._end = plot, ColumnDataSource(name=f"{plot.name}-end")
        plot.vstrip(x0="start", x1="end", source=self._end, **NO_SCANS)

    def show(self, schedule: Schedule) -> None:
        blocks = [(*block, self._colours.get(block[2], theme.INK)) for block in schedule.blocks]
        self._blocks.data = columns(("start", "end", "condition", "colour"), blocks)
        self._seams.data = {"x": [run.start + 0.5 for run in schedule.runs[1:]]}
        last, end = schedule.lengths.max() + 0.5, self._plot.x_range.bounds[1]
        self._end.data = columns(("start", "end"), [(last, end)] if last < end else [])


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


def add_hover(plot: Figure, marks: Any, *lines: str, **options: Any) -> None:
    """A tooltip. Its lines are HTML, so users' text may reach them only through an @field."""
    plot.add_tools(
        HoverTool(renderers=[marks], tooltips=tooltip(*lines), limit=1, show_arrow=False, **options)
    )


def add_labels(plot: Figure) -> ColumnDataSource:
    """A layer of text. A text glyph, unlike a title or a tick override, never reads $$ as TeX."""
    source = ColumnDataSource(label_columns([]))
    fields = {"text_align": "align", "text_font_size": "size", "text_color": "colour", "angle": "angle"}
    plot.text(
        "x", "y", "text", source=source, text_font={"value": theme.FONT}, text_baseline="middle", **fields
    )
    return source


def label_columns(labels: Sequence[Label]) -> dict[str, Any]:
    # Bokeh reads the first label's font even when there is none, and fails.
    data = columns(Label._fields, labels or [Label(np.nan, np.nan, "", 10)])
    return data | {"size": [f"{size:.1f}px" for size in data["size"]]}


def diverging(limit: float) -> LinearColorMapper:
    return LinearColorMapper(palette=theme.DIVERGING, low=-limit, high=limit, nan_color=theme.LINE)
