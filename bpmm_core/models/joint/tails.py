"""Weights that tame scans of unusual amplitude, as far as the data's tails call for."""

import numpy as np
from scipy.special import polygamma

from ...matrices import Array


def tamed_scans(
    values: Array, amplitudes: Array, observed: Array, posteriors: list[tuple[Array, Array]], n_axes: int
) -> Array:
    """`values`, (N, T, V), each scan scaled by the root of its weight under a multivariate t.

    `amplitudes`, (N, T), are the whitened scans' mean squares, and `posteriors` each path's states and
    weights.
    """
    n_regions, sizes = values.shape[2], np.zeros(observed.shape)
    for size, (states, weights), amplitude, seen in zip(sizes, posteriors, amplitudes, observed, strict=True):
        logs, states = np.log(amplitude[seen] / weights[seen].sum(axis=1)), states[seen]
        size[seen] = logs - states @ (logs @ states / (states.sum(axis=0) + 1e-9))
    # The log of a t scan's squared length has variance ψ′(A/2) + ψ′(ν/2), and ψ′(ν/2) ≈ 2/(ν − 1).
    excess = np.var(sizes[observed]) - polygamma(1, n_axes / 2)
    freedom = 1 + 2 / max(excess, 1e-6)
    weights = (freedom + n_axes) / (freedom + n_axes * np.exp(sizes)) * observed
    weights /= (np.sum(weights * np.einsum("itv,itv->it", values, values), 1) / observed.sum(1) / n_regions)[
        :, None
    ]
    return values * np.sqrt(weights, dtype=np.float32)[:, :, None]
