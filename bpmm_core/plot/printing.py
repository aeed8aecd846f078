"""From a HoloViews object to a Matplotlib figure of a journal's size."""

from itertools import groupby
from typing import Any

import holoviews as hv
from matplotlib.figure import Figure as Printed

from .. import palette
from . import style
from .axes import INCH, PAGE
from .frame import Figure
from .history import unrecorded


def to_matplotlib(figure: Figure) -> Printed:
    """A figure as it is exported: 89, 120 or 183 mm wide, with its title on top and its legend below.

    Unlike `holoviews.render`, it leaves pyplot alone, so any thread may call it.

    Parameters
    ----------
    figure : holoviews.Overlay or holoviews.Layout
        From a function of this package.

    Returns
    -------
    matplotlib.figure.Figure
    """
    rows = _rows(list(figure) if isinstance(figure, hv.Layout) else [figure])
    heights = [max(_inches(panel)[1] for panel in row) for row in rows]
    width = max(sum(_inches(panel)[0] for panel in row) for row in rows)
    with style.drawing(), unrecorded():
        printed = style.new_figure(width, sum(heights))
        # Rows with as many panels share a grid, which lines their axes up.
        blocks = [list(block) for _, block in groupby(range(len(rows)), lambda at: len(rows[at]))]
        outer: Any = printed.add_gridspec(
            len(blocks), height_ratios=[sum(heights[at] for at in one) for one in blocks]
        )
        entries: dict[str, Any] = {}
        for place, block in enumerate(blocks):
            grid = outer[place].subgridspec(len(block), len(rows[block[0]]))
            for cell, panel in zip(grid, [panel for at in block for panel in rows[at]], strict=False):
                axes = printed.add_subplot(cell)
                hv.Store.renderers["matplotlib"].get_plot(panel, fig=printed, axis=axes)
                entries |= _take_legend(axes)
        if isinstance(figure, hv.Layout):
            style.add_title(printed, figure.opts.get("plot", backend="matplotlib").kwargs["title"])
            if len(blocks) == 1:
                printed.align_ylabels()
        else:
            title, _, subtitle = axes.get_title("left").partition("\n")
            style.add_title(printed, title)
            axes.set_title(subtitle, size=style.SMALL, color=palette.MUTED, pad=0)
        if entries:
            style.legend(printed, [(mark, name) for name, mark in entries.items()])
    return printed


def _inches(panel: Figure) -> tuple[float, float]:
    return panel.opts.get("plot", backend="matplotlib").kwargs["fig_inches"]


def _rows(panels: list[Figure]) -> list[list[Figure]]:
    """A row takes as many panels as fit across a page."""
    rows: list[list[Figure]] = [[]]
    for panel in panels:
        if sum(_inches(one)[0] for one in (*rows[-1], panel)) > 1.001 * PAGE / INCH:
            rows.append([])
        rows[-1].append(panel)
    return [row for row in rows if row]


def _take_legend(axes: Any) -> dict[str, Any]:
    if (legend := axes.get_legend()) is None:
        return {}
    legend.remove()
    return {
        text.get_text(): mark for text, mark in zip(legend.get_texts(), legend.legend_handles, strict=True)
    }
