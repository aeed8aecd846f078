"""What the searches see of a subject: its binned products, less some expected network."""

from collections.abc import Callable

import numpy as np

from ...matrices import Array
from ...work import Work
from .directions import Directions
from .jumps import Grid, binned

# From a subject to its deviations, (B, F), and the number of scans in each, (B,).
Deviations = Callable[[int], tuple[Array, Array]]


def time_averages(scans: Directions, work: Work) -> Array:
    """(N, F)."""
    whole = np.zeros(scans.observed.shape[1], int)
    sums = np.concatenate(work.map(lambda row: scans.features(row, whole, 1), range(len(scans.values))))
    return (sums / scans.observed.sum(axis=1, keepdims=True)).astype(np.float32)


def from_average(scans: Directions, grid: Grid, averages: Array, members: Array) -> Deviations:
    """Only the lasting part of a subject's own average goes, since the rest reflects its timing."""
    common = averages[members].sum(axis=0) / max(len(members), 1)

    def deviations(subject: int) -> tuple[Array, Array]:
        sums, counts = binned(scans, subject, grid)
        sums -= counts[:, None] * (common + scans.lasting * (averages[subject] - common))
        return sums, counts

    return deviations


def from_states(scans: Directions, grid: Grid, sequences: Array, n_states: int, work: Work) -> Deviations:
    """What is left once each scan's state, (N, T), is accounted for."""
    by_state = work.stream(lambda i: scans.features(i, sequences[i], n_states), range(len(sequences)))
    sizes = np.maximum(np.bincount(sequences[scans.observed], minlength=n_states), 1)
    means = (sum(by_state) / sizes[:, None]).astype(np.float32)

    def deviations(subject: int) -> tuple[Array, Array]:
        sums, counts = binned(scans, subject, grid)
        visits = np.zeros((grid.n_bins, n_states), np.float32)
        np.add.at(visits, (grid.bins, sequences[subject]), scans.observed[subject])
        sums -= visits @ means
        sums -= counts[:, None] * (sums.sum(axis=0) / counts.sum())
        return sums, counts

    return deviations
