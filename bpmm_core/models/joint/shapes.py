"""The compiled arithmetic of the states' covariances.

It is compiled to run without the interpreter's lock: as many small NumPy calls, two threads were no
faster than one. Everything is float32.
"""

import numpy as np
from numba import njit

from ...matrices import Array

# Of every state, from `state_shape`: whiteners, (S, A, A), tilts, (S, V), and log scales, (S,).
Shapes = tuple[Array, Array, Array]


@njit(cache=True, nogil=True, fastmath=True)
def weighted_sums(
    scans: Array, leading: Array, states: Array, counts: Array, weights: Array
) -> tuple[Array, Array]:
    """For each of `states`: summed products along the axes, and summed squares along the regions."""
    (n_scans, n_regions), n_axes = scans.shape, leading.shape[1]
    sums = np.empty((len(states), n_axes, n_axes), np.float32)
    squares, rows = np.zeros((len(states), n_regions), np.float32), np.empty_like(leading)
    for k in range(len(states)):
        column, n_rows, total = weights[:, states[k]], 0, 0.0
        negligible = 1e-4 * column.max()
        for t in range(n_scans):
            if column[t] > negligible:
                root = np.sqrt(column[t])
                for a in range(n_axes):
                    rows[n_rows, a] = root * leading[t, a]
                for v in range(n_regions):
                    squares[k, v] += column[t] * scans[t, v] * scans[t, v]
                n_rows += 1
        np.dot(rows[:n_rows].T, rows[:n_rows], sums[k])
        for v in range(n_regions):
            total += squares[k, v]
        scale = np.float32(counts[k] * n_regions / total)
        for v in range(n_regions):
            squares[k, v] *= scale
        for a in range(n_axes):
            for b in range(n_axes):
                sums[k, a, b] *= scale
    return sums, squares


@njit(cache=True, nogil=True, fastmath=True)
def state_shape(
    sums: Array,
    squares: Array,
    count: float,
    axes: Array,
    target: Array,
    rest: Array,
    axis_prior: Array,
    region_prior: float,
) -> tuple[Array, Array, float]:
    """One state after shrinkage to `target`, (A,): its whitener, its regions' tilts and its log scale.

    The whitener, (A, A), is the covariance's inverse Cholesky factor. A region's tilt is what its own
    variance adds to the precision that the axes, and the `rest` beyond them, (V,), imply for it.
    """
    n_regions, n_axes = axes.shape
    shape, root, left = np.empty_like(sums), np.empty(n_axes, np.float32), 1.0
    for a in range(n_axes):
        root[a] = 1 / np.sqrt(count + axis_prior[a])
        left -= count * root[a] ** 2 / n_regions
    for a in range(n_axes):
        for b in range(n_axes):
            shape[a, b] = sums[a, b] * root[a] * root[b]
        shape[a, a] += axis_prior[a] * target[a] * root[a] ** 2 + 1e-4
    # The weight that takes the variances the rest of the way from the axes' shrinkage to their own.
    extra = max(1 - region_prior / (count + region_prior) / left, 0.0)
    whitener, spread, tilts, log_scale = inverse_root(shape), axes @ shape, np.empty_like(rest), 0.0
    for v in range(n_regions):
        implied = rest[v]
        for a in range(n_axes):
            implied += spread[v, a] * axes[v, a]
        implied = max(implied, 1e-2)
        own = implied + extra * (max(squares[v], 0) / max(count, 1e-3) - implied)
        tilts[v] = 1 / own - 1 / implied
        log_scale -= np.log(own / implied) / 2
    for a in range(n_axes):
        log_scale += np.log(whitener[a, a])
    return whitener, tilts, log_scale


@njit(cache=True, nogil=True, fastmath=True)
def inverse_root(matrix: Array) -> Array:
    """The lower triangular W with W `matrix` Wᵀ = I, row by row. Numba has no triangular inverse."""
    size = len(matrix)
    inverse = np.zeros((size, size), np.float32)
    for a in range(size):
        row, column, variance = inverse[a], matrix[a], matrix[a, a]
        for b in range(a):
            earlier, loading = inverse[b], np.float32(0)
            for c in range(b + 1):
                loading += earlier[c] * column[c]
            variance -= loading * loading
            for c in range(b + 1):
                row[c] -= loading * earlier[c]
        row[a] = 1
        scale = np.float32(1 / np.sqrt(max(variance, 1e-6)))
        for c in range(a + 1):
            row[c] *= scale
    return inverse


@njit(cache=True, nogil=True, fastmath=True)
def angular_densities(scans: Array, leading: Array, shapes: Shapes) -> tuple[Array, Array]:
    """Tilted angular Gaussian log densities and mean squared Mahalanobis lengths, each (T, S)."""
    (n_scans, n_axes), (whiteners, tilts, log_scales) = leading.shape, shapes
    densities, lengths = np.empty((n_scans, len(whiteners))), np.empty((n_scans, len(whiteners)), np.float32)
    white, tilted = np.empty_like(leading), np.dot(scans * scans, tilts.T)
    for s in range(len(whiteners)):
        np.dot(leading, whiteners[s].T, white)
        for t in range(n_scans):
            length = np.float32(1e-20)
            for a in range(n_axes):
                length += white[t, a] * white[t, a]
            lengths[t, s] = length / n_axes
            densities[t, s] = log_scales[s] - (n_axes * np.log(lengths[t, s]) + tilted[t, s]) / 2
    return densities, lengths


@njit(cache=True, nogil=True)
def leave_out(
    shapes: Shapes,
    totals: tuple[Array, Array, Array],
    states: Array,
    own: tuple[Array, Array, Array],
    prior: tuple[Array, Array, Array, Array, float],
) -> Shapes:
    """`shapes`, with those of `states` computed from the sums, squares and counts less the `own` ones."""
    whiteners, tilts, log_scales = shapes[0].copy(), shapes[1].copy(), shapes[2].copy()
    for k, s in enumerate(states):
        count = max(totals[2][s] - own[2][k], 0.0)
        whitener, tilt, log_scales[s] = state_shape(
            totals[0][s] - own[0][k], totals[1][s] - own[1][k], count, *prior
        )
        # Assigning whole arrays takes Numba seconds to compile.
        for a in range(len(whitener)):
            for b in range(a + 1):
                whiteners[s, a, b] = whitener[a, b]
        for v in range(len(tilt)):
            tilts[s, v] = tilt[v]
    return whiteners, tilts, log_scales
