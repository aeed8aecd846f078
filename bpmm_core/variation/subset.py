"""The best subset of candidate change points, after the tuning that the paper takes from CCPD."""

import numpy as np
from scipy.ndimage import median_filter

from ..matrices import Array

# The second difference that counts as a bend, as a share of the curve's whole fall. It is the usual 0.5 for
# a curve that is scaled to fall by 1 a step over 20 sizes.
_BEND = 0.5 / 20
# A running median over this many scans removes the spike that an outlying scan leaves, and moves no step.
_MEDIAN_SCANS = 5


def best_subsets(series: Array, candidates: Array) -> tuple[list[Array], Array]:
    """For each size from 0, the candidates that leave the least squared error in (T, D), and that error.

    A candidate is the first row of a segment. The search is exact, by dynamic programming.
    """
    bounds, centred = np.r_[0, candidates, len(series)], series - series.mean(axis=0)
    sums = np.cumsum(np.r_[np.zeros((1, series.shape[1])), np.add.reduceat(centred, bounds[:-1])], axis=0)
    inner, lengths = sums @ sums.T, bounds - bounds[:, None]
    squares = np.diag(inner) + np.diag(inner)[:, None] - 2 * inner
    gains = np.where(lengths > 0, squares / np.maximum(lengths, 1), -np.inf)  # [start, stop]
    best, paths = gains[0], np.empty((len(bounds), 0), int)
    subsets, explained = [paths[-1]], [best[-1]]
    for _ in candidates:
        totals = best[:, None] + gains
        best, last = totals.max(axis=0), totals.argmax(axis=0)
        paths = np.c_[paths[last], bounds[last]]
        subsets.append(paths[-1])
        explained.append(best[-1])
    return subsets, np.maximum(np.sum(centred**2) - np.array(explained), 0)


def tuned_subset(series: Array, candidates: Array, noise: float) -> Array:
    """The best subset at the last size where the log of the error bends. It can be empty.

    A bend has no scale, and estimates that pool subjects can be all but free of noise, so the slightest
    ripple would make one. Hence the error at a scan counts as `noise` more than it is, and no size is taken
    beyond the one that BIC prefers.
    """
    subsets, errors = best_subsets(median_filter(series, (_MEDIAN_SCANS, 1), mode="mirror"), candidates)
    n_scans = len(series)
    logs = np.log(errors / n_scans + noise)
    most = int(np.argmin(n_scans * logs + np.arange(len(logs)) * np.log(n_scans)))
    bends = np.diff(np.r_[logs, logs[-1]], 2)[:most]  # at sizes from 1
    return subsets[np.max(np.flatnonzero(bends > _BEND * (logs[0] - logs[most])) + 1, initial=0)]
