"""The order of regions, and the cells and edges of a network in that order."""

import numpy as np

from ..cohort import Cohort
from ..matrices import Array, edge_indices

MOST_ARCS = 300


def region_groups(cohort: Cohort) -> list[tuple[str, Array]]:
    """Each network's name and regions, in order of first appearance; one nameless group if unknown."""
    networks = [""] * len(cohort.regions) if cohort.networks is None else list(cohort.networks)
    return [(name, np.flatnonzero(np.array(networks) == name)) for name in dict.fromkeys(networks)]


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

    def network_names(self) -> dict[float, str]:
        """By their middles, the largest network first."""
        return {at: name for at, _, name in sorted(self.networks, key=lambda network: -network[1])}
