"""Layers put together as one figure, with its axes, title and legend."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import holoviews as hv
import numpy as np

from .. import palette
from ..cohort import Cohort
from ..layout.runs import BLOCK_ALPHA, Row, Schedule, condition_colours, own_blocks, own_ends, own_seams
from ..layout.text import columns, shorten
from ..layout.time import LEFT_MARGIN, RIGHT_MARGIN, block_names, run_names
from ..wording import printable, subgroup_name
from . import marks, on_paper, on_screen
from .axes import INCH, Axis, ColourBar, Size
from .marks import Layer

Figure: TypeAlias = Any  # a HoloViews Overlay or Layout

STRIP = 16  # px at the top of a figure over time, for the names of task blocks
_MOST_KEYS = 16  # conditions in a legend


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
    schedule: Schedule | None = None,
) -> Figure:
    """A `frame` with the task's blocks shaded and the seams marked, by default those that everyone has.

    `named` names the blocks and the runs, and `numbered` numbers the scans.
    """
    schedule, n_scans = schedule or Schedule(cohort), cohort.timeseries.shape[1]
    (width, height), (foot, head), blocks = card or size, y.limits, schedule.blocks
    names, top = [], head
    if n_strips := named * name_strips(schedule):
        taken = (20 * numbered + 20 * seconds + 8) if card else min(height / 2, 60 + 45 * bool(title))
        strip = (head - foot) * STRIP / max(height - taken - n_strips * STRIP, STRIP)
        y, top = replace(y, limits=(foot, head + n_strips * strip)), head + strip
        width -= LEFT_MARGIN + RIGHT_MARGIN
        names = block_names(blocks, n_scans, width, head + strip / 2)
        names += (
            run_names(schedule, n_scans, width, y.limits[1] - strip / 2) if len(schedule.runs) > 1 else []
        )
    spans = [(start, foot, end, top) for start, end, _ in blocks]
    shading = marks.boxes(
        columns(("left", "bottom", "right", "top"), spans), palette.INK, alpha=0.06, gap=1.5, name="Blocks"
    )
    seams = marks.rules("x", [run.start + 0.5 for run in schedule.runs[1:]], palette.MUTED, name="Seams")
    label = "Scan, with runs end to end" if schedule.seams else "Scan"
    label += "" if (tr := schedule.tr or cohort.tr) is None else f" (TR {tr:g} s)"
    x = Axis(
        (0.5, n_scans + 0.5),
        label if numbered and not card else "",
        "scan",
        ticks=None if numbered else (),
        tr=schedule.tr if seconds and card else None,
    )
    return frame([shading, *layers, seams, marks.labels(names)], x, y, size, card, title)


def name_strips(schedule: Schedule) -> int:
    """How many strips `over_scans` takes: one for the blocks' names, and one for the runs'."""
    return bool(schedule.blocks) + (len(schedule.runs) > 1)


def own_runs(cohort: Cohort, rows: Sequence[Row], coloured: bool = True) -> list[Layer]:
    """To lie under rows of subjects: each one's seams and end and, if people differ, their own blocks.

    Those are in their conditions' colours, or else grey.
    """
    if not cohort.has_runs:
        return []
    colours = {} if cohort.lines_up else condition_colours(cohort)
    blocks = own_blocks(cohort, rows if colours else [], colours)
    ends, shown = own_ends(cohort, rows), set(blocks["condition"] if coloured else ())
    fill, alpha = ("colour", BLOCK_ALPHA) if coloured else (palette.INK, 0.08)
    seams, middles = own_seams(cohort, rows), np.add(ends["top"], ends["bottom"]) / 2
    struck = {"left": ends["left"], "y": middles, "right": ends["right"], "y1": middles}
    return [
        marks.boxes(blocks, fill, alpha=alpha, name="Conditions", hover=("@condition", "@name @run")),
        marks.boxes(ends, palette.SURFACE, name="Ends", hover=("@name", "Ends at scan @last")),
        marks.segments(struck, palette.LINE, 2),
        marks.segments(seams, palette.MUTED, name="Breaks"),
        *(
            marks.key(shorten(name, 20), colour, alpha=BLOCK_ALPHA)
            for name, colour in colours.items()
            if name in shown and len(colours) <= _MOST_KEYS
        ),
        *([marks.key("End of a run", palette.NODE, "tick")] if seams["x0"] else []),
        *([marks.key("No scans", palette.LINE, "line")] if len(middles) else []),
    ]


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
