"""Edges summarised by the networks, or systems, that an atlas puts their regions in."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from ..cohort import Cohort
from ..errors import InputError
from ..matrices import Array, edge_indices, to_edges
from ..wording import count

NO_NETWORKS = "The regions have no networks. Load a table of regions with a column called network."


@dataclass(frozen=True, eq=False)
class NetworkPairs:
    """The pairs of networks that have an edge. A network paired with itself has the edges within it."""

    names: tuple[str, ...]  # of the networks, in order of first appearance
    rows: Array  # (P,) positions in `names`
    columns: Array  # (P,) never before the row
    of_edge: Array  # (E,) the pair that each edge belongs to

    @classmethod
    def of(cls, networks: Sequence[str], regions: Array | None = None) -> "NetworkPairs":
        """`networks` has each region's network. With `regions`, only the edges among those count."""
        numbers, names = pd.factorize(np.array(networks, object))
        numbers = numbers if regions is None else numbers[regions]
        low, high = np.sort(numbers[np.array(edge_indices(len(numbers)))], axis=0)
        pairs, of_edge = np.unique(low * len(names) + high, return_inverse=True)
        return cls(tuple(names), pairs // len(names), pairs % len(names), of_edge)

    @property
    def sizes(self) -> Array:
        """(P,) numbers of edges."""
        return np.bincount(self.of_edge)

    def means(self, edges: Array) -> Array:
        """(..., P) from (E,) or (N, E)."""
        shares = (1 / self.sizes[self.of_edge], (self.of_edge, np.arange(len(self.of_edge))))
        return np.asarray(scipy.sparse.csr_array(shares) @ edges.T).T


def has_networks(cohort: Cohort) -> bool:
    """Whether the regions fall into several networks, and so have something to summarise."""
    return 1 < len(set(cohort.networks or ())) < len(cohort.regions)


def by_network(values: Array, regions: Cohort | Sequence[str]) -> pd.DataFrame:
    """The mean of the edges within each network, and between each two.

    Parameters
    ----------
    values : ndarray of shape (V, V) or (E,)
        A symmetric matrix, whose diagonal is ignored, or its upper triangle row by row.
    regions : Cohort or sequence of str
        A cohort whose regions have networks, or the name of each region's network.

    Returns
    -------
    pandas.DataFrame
        Symmetric, with a row and a column per network, in order of first appearance. A network of one region
        has no edge within it, and so NaN on the diagonal.

    Raises
    ------
    InputError
        If the regions have no networks, or the values are of another number of regions.
    """
    networks = regions.networks if isinstance(regions, Cohort) else regions
    if networks is None:
        raise InputError(NO_NETWORKS)
    pairs, values, size = NetworkPairs.of(networks), np.asarray(values, float), len(networks)
    if values.shape not in ((size, size), pairs.of_edge.shape):
        raise InputError(
            f"The values have the shape {values.shape}, and there are {count(size, 'region')}. "
            f"Give a {size} × {size} matrix, or its {count(len(pairs.of_edge), 'edge')}."
        )
    means = pairs.means(to_edges(values) if values.ndim == 2 else values)
    matrix = np.full((len(pairs.names),) * 2, np.nan)
    matrix[pairs.rows, pairs.columns] = matrix[pairs.columns, pairs.rows] = means
    return pd.DataFrame(matrix, list(pairs.names), list(pairs.names))
