"""The network as a matrix. A click on a cell picks an edge; on a name or the diagonal, a region."""

import math
from collections.abc import Callable

import numpy as np
from bokeh.models import ColumnDataSource, CustomJSHover

from bpmm_core.cohort import Cohort
from bpmm_core.layout.regions import Grid
from bpmm_core.layout.text import LETTER_WIDTH, SMALLEST_FONT, Label, abbreviate, columns, shorten, with_room
from bpmm_core.matrices import Array

from ..state.selection import Selection
from ..ui import theme
from ..ui.chart import on_tap
from . import base

_PAD = 8  # px
_NAME_SHARE = 0.27  # of the frame, at most


class Matrix:
    """Any network that follows a player: Explore's, or one of two estimates side by side."""

    def __init__(
        self,
        name: str,
        cohort: Cohort,
        pick_edge: Callable[[int, int], None],
        pick_region: Callable[[int | None], None],
    ) -> None:
        self._pick_edge, self._pick_region = pick_edge, pick_region
        self._grid = grid = Grid(cohort)
        self._order, self._names = grid.order, grid.names
        size = len(self._order)

        self.figure = plot = base.canvas(name, f"Heatmap of the edges between {size} regions")
        self._cells = ColumnDataSource({"image": []}, name=f"{name}-cells")
        self._colours = base.diverging(1)
        image = plot.image(
            "image", x=0, y=-size, dw=size, dh=size, source=self._cells, color_mapper=self._colours
        )
        plot.segment(**columns(("x0", "y0", "x1", "y1"), grid.borders), color=theme.SURFACE, line_width=2)
        self._marks = ColumnDataSource(name=f"{name}-marks")
        plot.rect(
            "x",
            "y",
            "width",
            "height",
            source=self._marks,
            fill_color=None,
            line_color=theme.INK,
            line_width=1.5,
        )
        self._labels = base.add_labels(plot)
        value = CustomJSHover(code="return isNaN(value) ? '' : value.toFixed(2)")
        pair = CustomJSHover(
            args={"names": self._names},
            code="return `${names[Math.floor(-special_vars.y)]} – ${names[Math.floor(special_vars.x)]}`",
        )
        base.add_hover(plot, image, "$x{pair}", "@image{value}", formatters={"$x": pair, "@image": value})

        on_tap(plot, self._tapped)
        base.on_resize(plot, self._arrange, (370, 340))

    def draw(self, matrix: Array, limit: float) -> None:
        self._colours.update(low=-limit, high=limit)
        self._cells.data = {"image": [np.ascontiguousarray(self._grid.cells(matrix)[::-1])]}

    def mark(self, edge: tuple[int, int], region: int | None = None) -> None:
        self._marks.data = columns(("x", "y", "width", "height"), self._grid.outlines(edge, region))

    def _arrange(self, width: int, height: int) -> None:
        size, grouped = len(self._order), len(self._grid.networks) > 1
        room = min(width, height)
        font = float(np.clip(0.72 * room / size, SMALLEST_FONT, 12))
        by_network = grouped and 0.7 * room / size < SMALLEST_FONT
        longest = max(map(len, self._names))
        font = min(font, max(_NAME_SHARE * room / (longest * LETTER_WIDTH), 8.5))
        if by_network or room / size < SMALLEST_FONT:  # not every region is named, so names can be larger
            font = 10
        letters = int(_NAME_SHARE * room / (font * LETTER_WIDTH) + 0.01)
        texts = [name for _, _, name in self._grid.networks] if by_network else self._names
        margin = min(max(map(len, texts)), letters) * font * LETTER_WIDTH + 4
        top = 16 if grouped and not by_network else 5
        side = min(width - margin - 2 * _PAD, height - margin - top - _PAD)
        cell = side / size
        # A wide frame has room for longer names beside the rows than under the columns.
        row_letters = max(letters, int((width - side - 2 * _PAD - 4) / (font * LETTER_WIDTH)))
        row_margin = min(max(map(len, texts)), row_letters) * font * LETTER_WIDTH + 4
        left, above = (width - side + row_margin) / 2, top + (height - side - margin - top - _PAD) / 2
        self.figure.x_range.update(start=-left / cell, end=(width - left) / cell)
        self.figure.y_range.update(start=(above - height) / cell, end=above / cell)

        if by_network:
            ticks = list(with_room(self._grid.network_names(), font / cell).items())
        else:
            stride = 1 if cell >= 0.9 * font else math.ceil(1.2 * font / cell)
            ticks = [(place + 0.5, self._names[place]) for place in range(0, size, stride)]
        labels = []
        for at, name in ticks:
            labels.append(Label(-4 / cell, -at, shorten(name, row_letters), font, "right"))
            labels.append(Label(at, -size - 4 / cell, shorten(name, letters), font, "right", math.pi / 2))
        if grouped and not by_network:
            for at, span, name in self._grid.networks:
                if (fitting := int(span * cell / (9.5 * LETTER_WIDTH) + 0.2)) >= 4:
                    labels.append(Label(at, 8 / cell, abbreviate(name, fitting), 9.5, colour=theme.INK))
        self._labels.data = base.label_columns(labels)

    def _tapped(self, x: float, y: float) -> None:
        places = [math.floor(at) for at in (-y, x) if 0 <= at < len(self._order)]
        regions = {int(self._order[place]) for place in places}
        if len(regions) == 2:
            self._pick_edge(*regions)
        else:
            self._pick_region(regions.pop() if regions else None)


class Heatmap(Matrix):
    def __init__(self, selection: Selection) -> None:
        super().__init__("heatmap", selection.whole.cohort, selection.pick_edge, selection.pick_region)
        self._selection = selection
        selection.param.watch(self._paint, "matrix")
        selection.param.watch(self._mark, ["edge", "region"])
        self._paint()
        self._mark()

    def _paint(self, *_: object) -> None:
        self.draw(self._selection.matrix, self._selection.scale.limit)

    def _mark(self, *_: object) -> None:
        self.mark(self._selection.edge, self._selection.region)
