"""The network-based statistic (Zalesky et al., 2010): how many connected edges pass a threshold."""

import numpy as np
import scipy

from ..matrices import Array, edge_indices
from ..work import Work
from .linear import Contrast, flipped_statistics

_CELLS = 1_000_000  # flipped statistics at a time, which bounds the memory


def find_components(passing: Array, n_regions: int) -> Array:
    """(E,) the component of each edge that `passing` marks, from 0 by falling size, and −1 for the others."""
    labels = _labels(passing[None], n_regions)[1]
    ranks = np.argsort(np.argsort(-np.bincount(labels), kind="stable"))
    components = np.full(len(passing), -1)
    components[passing] = ranks[labels]
    return components


def flipped_extents(
    values: Array,
    contrast: Contrast,
    signs: Array,
    threshold: float,
    n_regions: int,
    work: Work,
    span: tuple[float, float],
) -> Array:
    """The number of edges of the largest component, for each row of `signs`. `span` is of the progress."""
    squared_t, step = flipped_statistics(values, contrast), max(_CELLS // values.shape[1], 1)

    def largest(start: int) -> Array:
        flips = signs[start : start + step]
        graphs, labels = _labels(squared_t(flips) > threshold**2, n_regions)
        extents = np.zeros(len(flips), int)
        np.maximum.at(extents, graphs, np.bincount(labels)[labels])
        return extents

    starts, found = range(0, len(signs), step), []
    for extents in work.stream(largest, starts):
        found.append(extents)
        work.report("Permuting the components", float(np.interp(len(found), (0, len(starts)), span)))
    return np.concatenate(found)


def _labels(passing: Array, n_regions: int) -> tuple[Array, Array]:
    """The graph and the component of each edge that (graphs, E) marks. The graphs are searched as one."""
    graphs, edges = np.nonzero(passing)
    rows, columns = (ends[edges] + n_regions * graphs for ends in edge_indices(n_regions))
    size = len(passing) * n_regions
    links = scipy.sparse.coo_array((np.ones(len(edges), bool), (rows, columns)), shape=(size, size))
    return graphs, scipy.sparse.csgraph.connected_components(links, directed=False)[1][rows]
