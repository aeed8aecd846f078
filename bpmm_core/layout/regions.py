"""The order of regions, and the cells and edges of a network in that order."""

from weakref import WeakKeyDictionary

import numpy as np
import scipy

from ..cohort import Cohort
from ..matrices import Array, edge_indices, to_edges

MOST_ARCS = 300
_MOST_RUNS = 40  # that the clustering reads; more would hardly change it
_MOST_TURNED = 500  # regions whose branches are turned to suit their neighbours, which takes V³ steps
_orders: WeakKeyDictionary[Cohort, Array] = WeakKeyDictionary()


def region_groups(cohort: Cohort) -> list[tuple[str, Array]]:
    """Each network's name and regions, in order of first appearance; one nameless group if unknown."""
    if cohort.networks is None:
        return [("", clustered_order(cohort))]
    networks = np.array(cohort.networks)
    return [(name, np.flatnonzero(networks == name)) for name in dict.fromkeys(cohort.networks)]


def clustered_order(cohort: Cohort) -> Array:
    """The regions, with those that correlate side by side: the leaves of Ward's tree on the cohort's mean."""
    if cohort not in _orders:
        size, hierarchy = len(cohort.regions), scipy.cluster.hierarchy
        order = np.arange(size)
        if size > 2:
            # The distance between two standardised series, which is Euclidean as Ward's method needs.
            distances = np.sqrt(np.maximum(1 - to_edges(_mean_correlation(cohort)), 0))
            tree = hierarchy.linkage(distances, "ward", optimal_ordering=size <= _MOST_TURNED)
            order = hierarchy.leaves_list(tree).astype(int)
        _orders[cohort] = order if order[0] < order[-1] else order[::-1]
    return _orders[cohort]


def _mean_correlation(cohort: Cohort) -> Array:
    spans = cohort.spans[:: -(-len(cohort.spans) // _MOST_RUNS)]
    total = np.zeros((len(cohort.regions),) * 2)
    for span in spans:
        series = cohort.timeseries[span.owner, span.scans]
        if len(series := series[~np.isnan(series).any(axis=1)]):
            series = series - series.mean(axis=0)
            series /= np.maximum(np.linalg.norm(series, axis=0), np.finfo(float).tiny)
            total += series.T @ series
    return total / len(spans)


def edges_beyond(matrix: Array, threshold: float, region: int | None) -> tuple[Array, Array]:
    """Rows and columns of the edges that reach the threshold, of one region or all, weakest first."""
    rows, columns = edge_indices(len(matrix))
    strength = np.abs(matrix[rows, columns])
    wanted = strength >= threshold
    if region is not None:
        wanted &= (rows == region) | (columns == region)
    edges = np.flatnonzero(wanted)[np.argsort(strength[wanted])]
    return rows[edges], columns[edges]


class Grid:
    """A heatmap's cells. Cell (i, j) of `order` covers x from j to j + 1 and y from -i - 1 to -i."""

    def __init__(self, cohort: Cohort) -> None:
        groups = region_groups(cohort)
        self.order = np.concatenate([regions for _, regions in groups])
        self.names = [str(cohort.regions[region]) for region in self.order]
        ends = np.cumsum([len(regions) for _, regions in groups]).tolist()
        # The middle, the number of regions and the name of each.
        self.networks = [
            (end - len(regions) / 2, len(regions), name)
            for end, (name, regions) in zip(ends, groups, strict=True)
        ]
        size = len(self.order)
        self.borders = [(at, 0, at, -size) for at in ends[:-1]] + [(0, -at, size, -at) for at in ends[:-1]]

    def cells(self, matrix: Array) -> Array:
        """From the top row down, with an empty diagonal."""
        cells = matrix[np.ix_(self.order, self.order)].astype(np.float32)
        np.fill_diagonal(cells, np.nan)
        return cells

    def outlines(self, edge: tuple[int, int] | None, region: int | None) -> list[tuple[float, ...]]:
        """The middle, width and height of a box round the edge's cells, and the region's row and column."""
        size, centres = len(self.order), np.argsort(self.order) + 0.5
        side = max(1, size / 45)  # visible even where a cell is one pixel
        boxes: list[tuple[float, ...]] = []
        if edge is not None:
            first, second = centres[list(edge)]
            boxes += [(first, -second, side, side), (second, -first, side, side)]
        if region is not None:
            boxes += [(centres[region], -size / 2, side, size), (size / 2, -centres[region], size, side)]
        return boxes

    def network_names(self) -> dict[float, str]:
        """By their middles, the largest network first."""
        return {at: name for at, _, name in sorted(self.networks, key=lambda network: -network[1])}
