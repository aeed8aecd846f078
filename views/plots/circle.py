"""The strongest edges as arcs. A click on an arc picks an edge; on a node or its name, a region."""

from bpmm_core.export.layout import edges_beyond
from bpmm_core.matrices import Array

from ..state.selection import Selection
from .ring import MOST_ARCS, Ring

__all__ = ["MOST_ARCS", "Circle", "strong_edges"]


def strong_edges(selection: Selection) -> tuple[Array, Array]:
    """Rows and columns of the edges that reach the threshold, weakest first."""
    return edges_beyond(selection.matrix, selection.threshold, selection.region)


class Circle(Ring):
    def __init__(self, selection: Selection) -> None:
        super().__init__("circle", selection.result.cohort, selection.pick_edge, selection.pick_region)
        self._selection = selection
        selection.param.watch(self._paint, ["matrix", "threshold", "region", "edge"])
        selection.param.watch(self._mark, ["region", "edge"])
        self._paint()
        self._mark()

    def _paint(self, *_: object) -> None:
        selection = self._selection
        rows, columns = (ends[-MOST_ARCS:] for ends in strong_edges(selection))
        self.draw(rows, columns, selection.matrix[rows, columns], selection.scale.limit)
        self.choose(selection.edge)

    def _mark(self, *_: object) -> None:
        self.mark(self._selection.edge, self._selection.region)
