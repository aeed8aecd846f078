"""The start at sliding windows, and what it shares with the pooled one. The paper gives no start."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from ...matrices import Array
from ...settings import Hyperparameters


def window_sums(values: Array, width: int, axis: int) -> Array:
    """Over the `width` scans around each scan, or as many of them as there are."""
    return uniform_filter1d(values.astype(np.float64), width, axis, mode="constant") * width


def window_fisher(first: Array, second: Array, width: int) -> Array:
    """γ, (N, T). One imagined scan of no correlation keeps it finite where a window is nearly empty."""
    cross, left, right = window_sums(np.array([first * second, first**2, second**2]), width, -1)
    return np.arctanh(cross / np.sqrt((left + 1) * (right + 1)))


def quantile_atoms(fisher: Array, observed: Array, n_components: int) -> tuple[Array, Array]:
    """Atoms at evenly spaced quantiles of the subjects, (H, T), and each γ's miss of its nearest."""
    atoms = np.quantile(fisher, (np.arange(n_components) + 0.5) / n_components, axis=0)
    return np.ascontiguousarray(atoms), np.abs(fisher - atoms[:, None]).min(axis=0)[observed]


def window_precisions(values: Array, observed: Array, width: int, scans: slice) -> Array:
    """Ω, (L, V, V), at some scans of one subject."""
    first = max(scans.start - width, 0)
    near, kept = slice(first, scans.stop + width), slice(scans.start - first, scans.stop - first)
    sizes = window_sums(observed[near], width, 0)[kept].round()
    products = window_sums(values[near, :, None] * values[near, None, :], width, 0)[kept]
    return np.linalg.inv(shrunk(products / np.maximum(sizes, 1)[:, None, None], sizes))


def shrunk(covariances: Array, sizes: Array) -> Array:
    """Covariances, (L, V, V), of `sizes` scans each, which can be fewer than the regions.

    They are moved towards the identity, by the weight of oracle approximating shrinkage.
    """
    n_regions = covariances.shape[-1]
    squares, trace = np.sum(covariances**2, axis=(1, 2)), np.einsum("tvv->t", covariances)
    spread = (sizes + 1) * (squares - trace**2 / n_regions)
    weights = np.minimum((squares + trace**2 + 1e-9) / (spread + 1e-9), 1)[:, None, None]
    return np.asarray((1 - weights) * covariances + weights * np.eye(n_regions))


def variance_mode(squares: Array | float, size: Array | float, constants: Hyperparameters) -> Array:
    """The M-step for σ², from a sum of squared misses and their number."""
    return np.asarray((constants.variance_scale + squares / 2) / (constants.variance_shape + 1 + size / 2))
