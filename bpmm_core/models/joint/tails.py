"""Weights that tame scans of unusual amplitude, as far as the data's tails call for."""

import numpy as np
from scipy.special import polygamma

from ...matrices import Array
from .directions import Directions
from .em import Path


def tamed_scans(values: Array, scans: Directions, paths: list[Path]) -> Array:
    """`values`, (N, T, V), each scan scaled by the root of its weight under a multivariate t."""
    n_regions, n_axes = scans.axes.shape
    sizes = np.zeros(scans.observed.shape)
    for size, path, amplitude, seen in zip(sizes, paths, scans.amplitudes, scans.observed, strict=True):
        logs, states = np.log(amplitude[seen] / path.weights[seen].sum(axis=1)), path.states[seen]
        size[seen] = logs - states @ (logs @ states / (states.sum(axis=0) + 1e-9))
    # The log of a t scan's squared length has variance ψ′(A/2) + ψ′(ν/2), and ψ′(ν/2) ≈ 2/(ν − 1).
    excess = np.var(sizes[scans.observed]) - polygamma(1, n_axes / 2)
    freedom = 1 + 2 / max(excess, 1e-6)
    weights = (freedom + n_axes) / (freedom + n_axes * np.exp(sizes)) * scans.observed
    weights /= (
        np.sum(weights * np.einsum("itv,itv->it", values, values), 1) / scans.observed.sum(1) / n_regions
    )[:, None]
    return values * np.sqrt(weights, dtype=np.float32)[:, :, None]
