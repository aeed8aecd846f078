"""What HoloViews has no option for, in Matplotlib. Nothing here knows which figure it finishes."""

from typing import Any

from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.text import Text
from matplotlib.ticker import AutoLocator, FormatStrFormatter, MaxNLocator, NullFormatter, PercentFormatter

from .. import palette
from .axes import POINT, SMALL, Axis, ColourBar


def anchor_labels(plot: Any, _: Any) -> None:
    """A hook of labels, which then turn about their own place as they do in Bokeh."""
    for text in plot.handles["artist"]:
        text.set(rotation_mode="anchor", in_layout=False)


def finish(x: Axis, y: Axis, bar: ColourBar | None, plot: Any, _: Any) -> None:
    """The hook of a whole figure."""
    axes = plot.handles["axis"]
    axes.spines[["top", "right"]].set_visible(False)
    for axis, own, side in ((x, axes.xaxis, "bottom"), (y, axes.yaxis, "left")):
        _axis(axis, own)
        axes.spines[side].set_visible(axis.kind != "hidden" and axis.names is None)
    axes.set(xlim=x.limits, ylim=y.limits)  # ticks beyond the limits have widened them
    if bar is not None and "bar" not in plot.handles:
        plot.handles["bar"] = _colour_bar(axes, bar)
    for text in axes.figure.findobj(Text):
        text.set_parse_math(False)


def _axis(axis: Axis, own: Any) -> None:
    own.label.set_visible(bool(axis.label))
    if axis.names is not None:
        own.set_ticks(list(axis.names), list(axis.names.values()), rotation=90 * axis.upright)
        own.set_tick_params(length=0, labelsize=POINT * (axis.font or SMALL))
        for place, name in zip(axis.names, own.get_ticklabels(), strict=False):
            name.set_fontweight("bold" if place in axis.bold else "normal")
    elif axis.kind == "scan":
        own.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
        own.set_tick_params(label1On=axis.ticks is None)
    elif axis.ticks is not None:
        own.set_ticks(axis.ticks)
    elif axis.kind == "log":
        own.set(major_formatter=FormatStrFormatter("%g"), minor_formatter=NullFormatter())
    elif axis.kind == "whole":
        own.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    elif axis.kind != "hidden":
        own.set_major_locator(AutoLocator())
    if axis.kind == "percent":
        own.set_major_formatter(PercentFormatter(1))
    if axis.grid:
        own.grid(color=palette.LINE, linewidth=0.5)
        own.axes.set_axisbelow(True)


def _colour_bar(axes: Any, bar: ColourBar) -> Any:
    """HoloViews' own is placed by hand, and would overlap whatever the layout puts there."""
    width, height = axes.figure.get_size_inches()
    place = {"location": "bottom", "shrink": 1.8 / width} if bar.below else {"shrink": min(0.6, 2.6 / height)}
    drawn = axes.figure.colorbar(
        ScalarMappable(Normalize(*bar.limits), ListedColormap(list(bar.colours))),
        ax=axes,
        label=bar.label,
        extend="both" if bar.saturated else "neither",
        aspect=22,
        pad=0.02,
        **place,
    )
    drawn.outline.set_visible(False)
    drawn.locator = MaxNLocator(5, steps=[1, 2, 2.5, 5, 10])
    return drawn
