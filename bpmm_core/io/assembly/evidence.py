"""What the values of a 3-D array say about its axes. Each test answers None unless it is clear."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

# A corner of a large array tells as much as the whole.
_CORNER = 200
_MARGIN = 0.15
_STRONG = 0.5


def time_axis(values: NDArray[Any], candidates: tuple[int, ...]) -> int | None:
    """The axis along which every position resembles the next.

    Neighbouring regions are alike too, but not across the border of two networks, so an axis is judged
    by its least alike neighbours and by how evenly alike they are.
    """
    residuals = _residuals(values, candidates)
    likeness = {axis: _neighbour_correlations(residuals, axis) for axis in candidates}
    floors = {axis: float(np.quantile(own, 0.02)) for axis, own in likeness.items()}
    best = max(candidates, key=floors.__getitem__)
    others = [axis for axis in candidates if axis != best]
    # Fewer scans than regions is the rarer case, so it needs the stronger evidence.
    needed = 0 if all(values.shape[best] >= values.shape[axis] for axis in others) else _STRONG
    if floors[best] < needed or likeness[best].mean() < _MARGIN:
        return None
    for axis in others:
        is_as_even = likeness[axis].mean() > _MARGIN and likeness[axis].std() <= likeness[best].std()
        if is_as_even or floors[best] < floors[axis] + _MARGIN:
            return None
    return best


def region_axis(values: NDArray[Any], time: int) -> int | None:
    """Of the two axes beside `time`, the one across which series are correlated: brains are separate."""
    series = _residuals(values, (time,))
    series /= np.maximum(np.linalg.norm(series, axis=time, keepdims=True), np.finfo(float).tiny)
    first, second = (axis for axis in range(3) if axis != time)
    strength, chance = {}, {}
    for axis, other in ((first, second), (second, first)):
        slices = series.transpose(other, axis, time)
        rows, columns = np.triu_indices(slices.shape[1], 1)
        strength[axis] = np.mean((slices @ slices.mT)[:, rows, columns] ** 2)
        # Shifting in time keeps each series' smoothness and breaks the links between them.
        shifted = np.roll(slices, slices.shape[2] // 2, axis=2)
        chance[axis] = np.mean((slices @ shifted.mT)[:, rows, columns] ** 2)
    low, high = sorted(strength, key=strength.__getitem__)
    # With few pairs of series, luck alone makes one axis look the more correlated.
    n_pairs = series.shape[first] * series.shape[second] * (min(series.shape[a] for a in strength) - 1) / 2
    margin = 1.5 + 8 / math.sqrt(n_pairs)
    # A task correlates the subjects as well, and then the stronger axis could be either.
    return high if margin * chance[low] > strength[low] and strength[high] > margin * strength[low] else None


def _residuals(values: NDArray[Any], axes: tuple[int, ...]) -> NDArray[np.float64]:
    """Without the means along `axes`, which would drown the signal, and with zero for what is missing."""
    corner = values[:_CORNER, :_CORNER, :_CORNER].astype(float)
    present = np.isfinite(corner)
    corner[~present] = 0
    corner /= np.abs(corner).max() or 1
    for axis in axes:
        # Centring two or three values would force them to mirror each other.
        if corner.shape[axis] > 3 or len(axes) == 1:
            corner -= present * corner.sum(axis, keepdims=True) / present.sum(axis, keepdims=True).clip(1)
    return corner


def _neighbour_correlations(residuals: NDArray[np.float64], axis: int) -> NDArray[np.float64]:
    lines = np.moveaxis(residuals, axis, 0).reshape(residuals.shape[axis], -1)
    norms = np.linalg.norm(lines, axis=1)
    scales = norms[:-1] * norms[1:]
    products = np.einsum("ij,ij->i", lines[:-1], lines[1:])
    return products[scales > 0] / scales[scales > 0] if (scales > 0).any() else np.zeros(1)
