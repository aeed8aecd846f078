"""What HoloViews has no option for, in Bokeh. Nothing here knows which figure it finishes."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from bokeh.models import (
    CustomJSHover,
    CustomJSTicker,
    CustomJSTickFormatter,
    FixedTicker,
    HoverTool,
    LinearAxis,
    LinearColorMapper,
    NumeralTickFormatter,
)
from bokeh.models.annotations.legends import ColorBar

from .. import palette
from ..layout.text import LETTER_WIDTH
from ..layout.time import LEFT_MARGIN, RIGHT_MARGIN
from .axes import SMALL, Axis, ColourBar

# The dashboard's theme sets these variables. The shadows cover Bokeh's own white box, which none reaches.
_SURFACE = f"var(--surface, {palette.SURFACE})"
_TOOLTIP = (
    f"font: 12px/1.45 {palette.FONT}; color: var(--ink, {palette.INK}); background: {_SURFACE};"
    f"border-radius: 1px; box-shadow: 0 0 0 7px {_SURFACE}, 0 0 0 8px var(--edge, {palette.LINE})"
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


def tooltip(title: str, *lines: str) -> str:
    """This is HTML, so users' text may reach it only through an @column."""
    rows = "".join(f'<div style="color: var(--muted, {palette.MUTED})">{line}</div>' for line in lines)
    return f'<div style="{_TOOLTIP}"><b>{title}</b>{rows}</div>'


def name_ticks(axis: Any, names: dict[float, str]) -> None:
    """By a formatter, since Bokeh's own overrides read $$ as TeX."""
    axis.ticker = FixedTicker(ticks=list(names))
    axis.formatter = CustomJSTickFormatter(
        args={"places": list(names), "names": list(names.values())},
        code="return names[places.indexOf(tick)] ?? ''",
    )


def number_scans(figure: Any, tr: float | None = None) -> None:
    """The first tick names the axis, which saves the height of a title. `tr` adds a row of seconds."""
    figure.xaxis.ticker.update(min_interval=1, desired_num_ticks=10)
    figure.xaxis.formatter = CustomJSTickFormatter(code="return index ? `${tick}` : `Scan ${tick}`")
    if tr is not None:
        axis: Any = LinearAxis(major_tick_out=2, major_label_standoff=1)
        axis.ticker = CustomJSTicker(args={"tr": tr}, major_code=_ROUND_SECONDS)
        axis.formatter = CustomJSTickFormatter(
            args={"tr": tr}, code="return `${+((tick - 1) * tr).toFixed(1)} s`"
        )
        figure.add_layout(axis, "below")


def name_cells(lookups: Mapping[str, Sequence[str]], plot: Any, _: Any) -> None:
    """A hook of an image. Formatters belong to one document, so each rendering makes its own."""
    if hover := plot.handles.get("hover"):
        code = "return names[Math.floor(Math.abs(value))] ?? ''"
        hover.formatters = {
            axis: CustomJSHover(args={"names": list(names)}, code=code) for axis, names in lookups.items()
        } | {"@image": CustomJSHover(code="return isNaN(value) ? '' : value.toFixed(2)")}


def finish(x: Axis, y: Axis, bar: ColourBar | None, in_card: bool, plot: Any, _: Any) -> None:
    """The hook of a whole figure."""
    figure = plot.state
    figure.outline_line_color = None
    if figure.frame_width:  # the frame sets the size, and Bokeh would warn of a fixed one that is not given
        figure.sizing_mode = None
    figure.min_border_left = figure.min_border_right = figure.min_border_top = figure.min_border_bottom = (
        0 if x.kind == y.kind == "hidden" else 8
    )
    for axis, own, grid in ((x, figure.xaxis[0], figure.xgrid[0]), (y, figure.yaxis[0], figure.ygrid[0])):
        _axis(axis, own, 5 if axis is x else 4, in_card)
        grid.update(visible=axis.grid, grid_line_color=palette.LINE)
    if x.kind != "hidden" and x.names is None:
        figure.min_border_right = RIGHT_MARGIN
    if x.upright and x.names:  # Bokeh cuts names that stand on end
        figure.min_border_bottom = round(max(map(len, x.names.values())) * SMALL * LETTER_WIDTH) + 20
    if x.kind == "scan":
        figure.min_border_left = LEFT_MARGIN
        figure.xaxis.visible = x.ticks is None
        if in_card and x.ticks is None:
            number_scans(figure, x.tr)
    _share_tooltips(plot)
    for hover in _hovers(figure):
        hover.update(limit=1, show_arrow=False, line_policy="nearest" if hover.mode == "vline" else "interp")
    for title in filter(None, [figure.title]):
        title.update(text=_without_tex(title.text), text_font=palette.FONT, text_font_size="13px")
    for legend in figure.legend:
        legend.update(
            label_text_font_size="11px", border_line_color=None, location="center", margin=4, padding=2
        )
        legend.update(spacing=8, ncols=min(len(legend.items), max(int((figure.width or 500) // 170), 1)) or 1)
    if bar is not None:
        colours = LinearColorMapper(palette=list(bar.colours), low=bar.limits[0], high=bar.limits[1])
        side: dict[str, Any] = {"height": 10} if bar.below else {"width": 10}
        key = ColorBar(
            color_mapper=colours, title=_without_tex(bar.label), title_text_font_style="normal", **side
        )
        figure.add_layout(key, "below" if bar.below else "right")


def _hovers(figure: Any) -> list[HoverTool]:
    """Bokeh's `select` would visit every property of every model, which takes a tenth of a drawing's time."""
    return [tool for tool in figure.tools if isinstance(tool, HoverTool)]


def _share_tooltips(plot: Any) -> None:
    """Of layers with the same HTML tooltip, HoloViews keeps the first one's tool and forgets the others."""
    kept = {tool.tooltips: tool for tool in _hovers(plot.state) if isinstance(tool.tooltips, str)}
    for layer in (plot.subplots or {}).values():
        own = layer.handles.get("hover")
        if own is None or not isinstance(own.tooltips, str):
            continue
        if (tool := kept.get(own.tooltips, own)) is not own:
            tool.renderers = list(dict.fromkeys([*tool.renderers, layer.handles["glyph_renderer"]]))


def _axis(axis: Axis, own: Any, n_ticks: int, in_card: bool) -> None:
    own.update(major_tick_out=2, major_tick_in=0, minor_tick_line_color=None)
    own.update(axis_label=_without_tex(axis.label) or None, axis_label_text_font_style="normal")
    if axis.names is not None:
        name_ticks(own, axis.names)
        own.major_label_orientation = math.pi / 2 if axis.upright else "horizontal"
        if font := axis.font or (None if in_card else SMALL):
            own.major_label_text_font_size = f"{font:.1f}px"
    elif axis.ticks is not None:
        own.ticker = list(axis.ticks)
    else:
        own.ticker.desired_num_ticks = n_ticks
        if axis.kind == "whole":
            own.ticker.min_interval = 1
    if axis.kind in ("percent", "log"):
        own.formatter = NumeralTickFormatter(format="0%" if axis.kind == "percent" else "0.[000]")


def _without_tex(text: str) -> str:
    r"""A title is read as TeX after $$, \[ or \(, unless something invisible parts the two signs."""
    return re.sub(r"\$(?=\$)|\\(?=[\[(])", lambda sign: sign[0] + "\u2060", text)
