"""The strongest edges as arcs. A click on an arc picks an edge; on a node or its name, a region."""

from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, CustomJSExpr, CustomJSHover

from bpmm_core.layout.regions import MOST_ARCS, edges_beyond
from bpmm_core.layout.ring import Ring
from bpmm_core.layout.text import columns
from bpmm_core.matrices import Array

from ..state.selection import Selection
from ..ui import theme
from ..ui.chart import on_tap
from . import base

_CURVE = ("x0", "y0", "x1", "y1", "cx", "cy")

# Bokeh's curves cannot be hovered over, and lines are slow to send, so the browser makes lines from them.
_TRACE_CURVES = """
const [start, control, end] = [`${axis}0`, `c${axis}`, `${axis}1`].map((name) => this.data[name])
return Array.from(start, (_, arc) => Array.from({length: 13}, (_, step) => {
  const t = step / 12
  return (1 - t) ** 2 * start[arc] + 2 * t * (1 - t) * control[arc] + t ** 2 * end[arc]
}))
"""


def strong_edges(selection: Selection) -> tuple[Array, Array]:
    """Rows and columns of the edges that reach the threshold, weakest first."""
    return edges_beyond(selection.matrix, selection.threshold, selection.region)


def pick(selection: Any, hit: tuple[int, int] | int | None) -> None:
    """Passes on what `Ring.at` found under a click."""
    if isinstance(hit, tuple):
        selection.pick_edge(*hit)
    else:
        selection.pick_region(hit)


class Circle:
    def __init__(self, selection: Selection) -> None:
        self._selection, self._ring = selection, Ring(selection.whole.cohort)
        self._radius = self._height = 1.0  # px

        about = f"Circle of {len(self._ring.names)} regions, with edges as arcs"
        self.figure = plot = base.canvas("circle", about)
        self._arcs = ColumnDataSource(name="circle-arcs")
        self._chosen = ColumnDataSource(name="circle-chosen")
        self._dots = ColumnDataSource(name="circle-nodes")
        self._chosen_key: tuple[tuple[int, int], str] | None = None
        self._colours = base.diverging(1)
        colour = {"field": "tone", "transform": self._colours}
        plot.quadratic(*_CURVE, source=self._arcs, line_color=colour, line_width="width", line_alpha=0.8)
        plot.quadratic(*_CURVE, source=self._chosen, line_color=theme.SURFACE, line_width=5)
        plot.quadratic(*_CURVE, source=self._chosen, line_color=theme.INK, line_width=2.2, line_dash="dash")
        self._bands = ColumnDataSource()
        plot.annular_wedge(0, 0, "inner", "outer", "start", "end", source=self._bands, color=theme.LINE)
        self._dot_marks = plot.scatter("x", "y", source=self._dots, color="colour", line_color=theme.SURFACE)
        self._labels = base.add_labels(plot)
        self._add_hover()

        on_tap(plot, self._tapped)
        base.on_resize(plot, self._arrange, (400, 340))
        selection.param.watch(self._paint, ["matrix", "threshold", "region", "edge"])
        selection.param.watch(self._mark, ["region", "edge"])
        self._paint()
        self._mark()

    def _paint(self, *_: object) -> None:
        selection, limit = self._selection, self._selection.scale.limit
        self._drawn = rows, ends = [end[-MOST_ARCS:].astype(np.int32) for end in strong_edges(selection)]
        values = selection.matrix[rows, ends].astype(np.float32)
        self._colours.update(low=-limit, high=limit)
        edges = {"row": rows, "column": ends, "value": values}
        self._arcs.data = self._curves(rows, ends) | edges | self._ring.strokes(values, limit)
        # The chosen edge is always drawn, dashed when it is not among the arcs.
        row, column = edge = selection.edge
        dash = "solid" if ((rows == row) & (ends == column)).any() else "dashed"
        if self._chosen_key != (edge, dash):
            self._chosen_key = (edge, dash)
            self._chosen.data = self._curves(np.array([row]), np.array([column])) | {"dash": [dash]}

    def _mark(self, *_: object) -> None:
        self._dots.data = self._ring.dots(self._selection.edge, self._selection.region)

    def _add_hover(self) -> None:
        xs, ys = ({"expr": CustomJSExpr(args={"axis": axis}, code=_TRACE_CURVES)} for axis in "xy")
        lines = self.figure.multi_line(xs, ys, source=self._arcs, line_alpha=0, line_width=6)
        name = CustomJSHover(args={"names": self._ring.names}, code="return names[value]")
        options = {"formatters": {"@row": name, "@column": name}, "line_policy": "interp"}
        base.add_hover(self.figure, lines, "@row{name} – @column{name}", "@value{0.00}", **options)
        base.add_hover(self.figure, self._dot_marks, "@name")

    def _curves(self, rows: Array, ends: Array) -> dict[str, Any]:
        parts = (part for point in self._ring.curves(rows, ends) for part in (point.real, point.imag))
        return {name: part.astype(np.float32) for name, part in zip(_CURVE, parts, strict=True)}

    def _arrange(self, width: int, height: int) -> None:
        rim = self._ring.rim(width, height)
        self._radius, self._height = rim.radius, height
        self.figure.x_range.update(start=-width / 2 / rim.radius, end=width / 2 / rim.radius)
        self.figure.y_range.update(start=-height / 2 / rim.radius, end=height / 2 / rim.radius)
        # In a crowd, each dot's outline would hide its neighbour.
        self._dot_marks.glyph.update(size=rim.dot, line_width=int(rim.dot > 3))
        self._labels.data = base.label_columns(rim.labels)
        self._bands.data = columns(("inner", "outer", "start", "end"), rim.bands)

    def _tapped(self, x: float, y: float) -> None:
        rows, ends = self._drawn
        pick(self._selection, self._ring.at(complex(x, y), rows, ends, self._radius, self._height))
