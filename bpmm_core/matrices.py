"""Small operations on stacks of symmetric matrices, (..., V, V), and their edges, (..., E)."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

Array = np.ndarray


@lru_cache(maxsize=8)
def edge_indices(n_regions: int) -> tuple[Array, Array]:
    """Row and column of each edge, in the order used by every (..., E) array."""
    rows, columns = np.triu_indices(n_regions, 1)
    return rows, columns


def edge_number(row: int, column: int, n_regions: int) -> int:
    """Position of an edge in that order; `row` and `column` may come either way round."""
    low, high = sorted((row, column))
    return low * n_regions - low * (low + 1) // 2 + high - low - 1


def to_edges(matrices: Array) -> Array:
    rows, columns = edge_indices(matrices.shape[-1])
    return matrices[..., rows, columns]


def from_edges(edges: Array, diagonal: float = 1.0) -> Array:
    n_regions = (1 + math.isqrt(1 + 8 * edges.shape[-1])) // 2
    rows, columns = edge_indices(n_regions)
    matrices = np.full((*edges.shape[:-1], n_regions, n_regions), diagonal)
    matrices[..., rows, columns] = edges
    matrices[..., columns, rows] = edges
    return matrices


def diagonal(matrices: Array) -> Array:
    return np.einsum("...ii->...i", matrices)


def to_correlation(covariances: Array) -> Array:
    scale = 1 / np.sqrt(diagonal(covariances))
    return covariances * (scale[..., :, None] * scale[..., None, :])


def partial_edges(covariances: Array) -> Array:
    """Partial correlation of each edge."""
    return -to_edges(to_correlation(np.linalg.inv(covariances)))


def correlation_from_partial(edges: Array) -> Array:
    """The correlation matrices that have these partial correlations."""
    return from_edges(to_edges(to_correlation(np.linalg.inv(from_edges(-edges)))))


def power(matrices: Array, exponent: float, floor: float = -np.inf) -> Array:
    """Symmetric power, which favours no order of the regions. Eigenvalues are first raised to `floor`."""
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * np.maximum(values, floor)[..., None, :] ** exponent) @ vectors.swapaxes(-1, -2)


def lift_eigenvalues(matrices: Array, floor: float) -> Array:
    """The nearest matrices, in the Frobenius norm, with no eigenvalue below `floor`."""
    try:
        np.linalg.cholesky(matrices - floor * np.eye(matrices.shape[-1]))
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(matrices)
        return (vectors * np.maximum(values, floor)[..., None, :]) @ vectors.swapaxes(-1, -2)
    return matrices


def joined(parts: Sequence[Array]) -> Array:
    """End to end, and without a copy if there is only one."""
    return parts[0] if len(parts) == 1 else np.concatenate(parts)
