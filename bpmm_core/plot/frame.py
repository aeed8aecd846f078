"""Layers put together as one figure, with its axes, title and legend."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import holoviews as hv

from .. import palette
from ..cohort import Cohort
from ..layout.text import columns
from ..layout.time import LEFT_MARGIN, RIGHT_MARGIN, block_names, task_blocks
from ..wording import printable, subgroup_name
from . import marks, on_paper, on_screen
from .axes import INCH, Axis, ColourBar, Size
from .marks import Layer

Figure: TypeAlias = Any  # a HoloViews Overlay or Layout

STRIP = 16  # px at the top of a figure over time, for the names of task blocks


def frame(
    layers: Iterable[Layer],
    x: Axis,
    y: Axis,
    size: Size,
    card: Size | None = None,
    title: str = "",
    *,
    bar: ColourBar | None = None,
    square: float | None = None,
) -> Figure:
    """A figure of `size` that stands alone, or a bare one that fills `card`.

    A second line of `title` is a subtitle. With `square`, a unit is as long on both axes, and the frame is
    that wide on screen.
    """
    shown = [layer for layer in layers if len(layer) and not (card and layer.group == marks.KEY)]
    title, bar = ("", None) if card else (title, bar)
    width, height = card or size
    both: dict[str, Any] = {
        "title": title.replace("{", "{{").replace("}", "}}"),  # HoloViews takes it for a template
        "show_legend": not card,
        "padding": 0,
        "invert_yaxis": bool(y.limits[0] > y.limits[1]),
        "logx": x.kind == "log",
    }
    for name, axis in (("x", x), ("y", y)):
        both |= {f"{name}lim": tuple(sorted(axis.limits)), f"{name}label": printable(axis.label)}
        both |= {f"{name}axis": None} if axis.kind == "hidden" else {}
    screen: dict[str, Any] = {"width": round(width), "height": round(height)}
    if square:
        tall = square * abs((y.limits[1] - y.limits[0]) / (x.limits[1] - x.limits[0]))
        screen = {"frame_width": round(square), "frame_height": round(tall)}
    screen |= {"legend_position": "bottom", "hooks": [partial(on_screen.finish, x, y, bar, bool(card))]}
    if card:
        screen |= {"toolbar": None, "default_tools": [], "active_tools": []}
    paper = {
        "fig_inches": (width / INCH, height / INCH),
        "aspect": "equal" if square else "auto",
        "sublabel_format": "",
        "hooks": [partial(on_paper.finish, x, y, bar)],
    }
    # HoloViews draws nothing, not even the axes, without an element.
    figure = hv.Overlay(shown or [marks.rules("y", [y.limits[0]], palette.SURFACE)])
    return figure.opts(**both, **screen, shared_axes=False, backend="bokeh").opts(
        **both, **paper, backend="matplotlib"
    )


def over_scans(
    cohort: Cohort,
    layers: Iterable[Layer],
    y: Axis,
    size: Size,
    card: Size | None = None,
    title: str = "",
    *,
    named: bool = True,
    numbered: bool = True,
    seconds: bool = False,
) -> Figure:
    """A `frame` with the task's blocks shaded. `named` names them, and `numbered` numbers the scans."""
    (width, height), (foot, head), blocks = card or size, y.limits, task_blocks(cohort)
    names = []
    if named and blocks:
        taken = (20 * numbered + 20 * seconds + 8) if card else min(height / 2, 60 + 45 * bool(title))
        strip = (head - foot) * STRIP / max(height - taken - STRIP, STRIP)
        y = replace(y, limits=(foot, head + strip))
        names = block_names(cohort, width - LEFT_MARGIN - RIGHT_MARGIN, head + strip / 2)
    spans = [(start, y.limits[0], end, y.limits[1]) for start, end, _ in blocks]
    shading = marks.boxes(
        columns(("left", "bottom", "right", "top"), spans), palette.INK, alpha=0.06, gap=1.5, name="Blocks"
    )
    label = "Scan" if cohort.tr is None else f"Scan (TR {cohort.tr:g} s)"
    x = Axis(
        (0.5, cohort.timeseries.shape[1] + 0.5),
        label if numbered and not card else "",
        "scan",
        ticks=None if numbered else (),
        tr=cohort.tr if seconds and card else None,
    )
    return frame([shading, *layers, marks.labels(names)], x, y, size, card, title)


def panels(figures: Sequence[Figure], per_row: int, title: str = "") -> Figure:
    """Figures side by side, or one under another."""
    layout = hv.Layout(list(figures)).cols(per_row)
    layout = layout.opts(title=title, shared_axes=False, backend="bokeh")
    return layout.opts(title=title, shared_axes=False, sublabel_format="", backend="matplotlib")


def subgroup_keys(n_subgroups: int) -> list[Layer]:
    """Beyond the palette's length, colours come round again."""
    period = len(palette.SUBGROUPS)
    return [
        marks.key(subgroup_name(k) + f", {k + 1 + period}, …" * (k + period < n_subgroups), colour)
        for k, colour in enumerate(palette.SUBGROUPS[:n_subgroups])
    ]
