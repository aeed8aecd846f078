"""The ringing that a filter leaves at the start and the end of a run.

It is one time course with another pattern of regions in each person, and so passes for a change of their own.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import eigh, toeplitz

from ...matrices import Array
from ...preprocess.clocks import DesignRuns
from ...preprocess.series import Series
from .directions import Directions

_MAX_SCANS, _MIN_PEOPLE = 100, 5
# A time course rings if its variance is this many times the most that sampling gives.
_EXCESS = 1.5


def for_search(scans: Directions, runs: DesignRuns, series: Series) -> Directions:
    """One design's runs. A filter rings in everyone at once, which shifted people underrate as chance.

    Unfiltered series are left alone, since what stands out at their ends may be the task.
    """
    return without_ringing(scans.of(runs), runs.lengths) if series.is_low_passed else scans.of(runs)


def without_ringing(scans: Directions, lengths: Array) -> Directions:
    """With any time course that stands out at the runs' ends brought down to the level of their middles."""
    if len(np.unique(scans.owners)) < _MIN_PEOPLE:
        return scans
    width = min(int(lengths.min()) // 3, _MAX_SCANS)
    values = scans.values * np.sqrt(scans.amplitudes, dtype=np.float32)[..., None]
    rows, offsets = np.arange(len(values))[:, None], np.arange(width)
    axes = scans.axes / np.sqrt(np.mean(scans.leading**2, axis=(0, 1)) + 1e-12)

    def window(starts: Array) -> Array:
        return np.asarray(values[rows, starts[:, None] + offsets] @ axes)

    def covariance(series: Array) -> Array:
        return np.tensordot(series, series, ((0, 2), (0, 2))).astype(float)

    middle = covariance(window((lengths - width) // 2))
    steady = toeplitz([np.trace(middle, lag) / width for lag in offsets])
    steady += 0.01 * (steady[0, 0] + 1e-9) * np.eye(width)
    chance, changed = eigh(middle, steady, eigvals_only=True)[-1], False
    for starts in (0 * lengths, lengths - width):
        ratios, courses = eigh(covariance(series := window(starts)), steady)
        # One person's strong network is also a single time course, but only a filter's is in most people.
        typical = np.median(np.sum((courses.T.astype(np.float32) @ series) ** 2, axis=2), axis=0) * len(
            series
        )
        if (rings := (ratios > _EXCESS * max(chance, 1)) & (typical > ratios / 2)).any():
            damping = steady @ (courses[:, rings] * (1 - ratios[rings] ** -0.5)) @ courses[:, rings].T
            place, changed = (rows, starts[:, None] + offsets), True
            values[place] -= damping.astype(np.float32) @ values[place]
    if not changed:
        return scans
    values *= scans.observed[..., None] / np.sqrt(np.mean(values**2, axis=2, keepdims=True) + 1e-20)
    return replace(scans, values=values, leading=values @ scans.axes)
