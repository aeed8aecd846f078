"""The EM of idPAC for one edge (section 3.1 and the appendix), compiled.

A censored scan is left out of every sum, which is the same as integrating its correlation out.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from ...matrices import Array
from ...variation.fused import fuse
from .elementary import VECTORISED, exp, log
from .weights import normalise, update_weights

NEWTON_TOLERANCE = 1e-3
# Within these two limits the curvature along a Newton step averages less than twice the one assumed,
# so that the step cannot lower the objective.
LEAST_CURVATURE, LONGEST_STEP = 0.5, 0.25
# The likelihood of two identical regions grows without bound.
LARGEST_FISHER = 7.0
_MOST_NEWTON_STEPS = 100


class Edge(NamedTuple):
    """The data of one edge, between regions j and l."""

    apart: Array  # (y_j − y_l)², (N, T)
    together: Array  # (y_j + y_l)², (N, T)
    observed: Array  # (N, T), 1.0 or 0.0
    design: Array  # (U, Q)
    rows: Array  # (N,) each subject's row of the design


class Prior(NamedTuple):
    smoothness: float  # λ
    shape: float  # a_σ
    scale: float  # b_σ
    effect_variance: float  # the diagonal of Σ_β


class EdgeState(NamedTuple):
    fisher: Array  # γ, (N, T)
    atoms: Array  # γ*, (H, T)
    variances: Array  # σ², (H,)
    effects: Array  # β, (H, Q, T)
    log_weights: Array  # log ξ, (U, H, T)
    memberships: Array  # ψ, (N, H, T)


@njit(cache=True, nogil=True, error_model="numpy")
def iterate(
    edge: Edge, prior: Prior, state: EdgeState, previous: float, tolerance: float, trace: Array
) -> int:
    """Run until `trace` is full of log-posteriors or one changes by less than `tolerance`.

    Returns the number of iterations. The memberships must be up to date, and are so again afterwards.
    """
    for iteration in range(len(trace)):
        counts, value = _update_components(edge, prior, state)
        value += _update_correlations(edge, state)
        value += update_weights(edge.design, counts, prior.effect_variance, state.effects, state.log_weights)
        value += update_memberships(edge, state)
        trace[iteration] = value
        if abs(value - previous) < tolerance:
            return iteration + 1
        previous = value
    return len(trace)


@njit(cache=True, nogil=True, fastmath=VECTORISED, error_model="numpy")
def update_memberships(edge: Edge, state: EdgeState) -> float:
    """The E-step. Returns the log density of the correlations under the mixture."""
    fisher, atoms, observed, log_weights = state.fisher, state.atoms, edge.observed, state.log_weights
    n_components, n_scans = atoms.shape
    scores, log_totals, density = np.empty(atoms.shape), np.empty(n_scans), 0.0
    for subject in range(len(fisher)):
        row = edge.rows[subject]
        for h in range(n_components):
            height, stiffness = -log(state.variances[h]) / 2, 0.5 / state.variances[h]
            for t in range(n_scans):
                fit = height - stiffness * (fisher[subject, t] - atoms[h, t]) ** 2
                scores[h, t] = log_weights[row, h, t] + observed[subject, t] * fit
        normalise(scores, state.memberships[subject], log_totals)
        for t in range(n_scans):
            density += observed[subject, t] * log_totals[t]
    return density


@njit(cache=True, nogil=True, fastmath=VECTORISED, error_model="numpy", forceinline=True)
def log_likelihood(fisher: float, apart: float, together: float) -> float:
    """Of one scan with unit variances, but for a constant."""
    odds = exp(2 * fisher)
    return log((1 + odds) / 2) - fisher - (apart * (1 + odds) + together * (1 + 1 / odds)) / 8


@njit(cache=True, nogil=True, fastmath=VECTORISED, error_model="numpy", forceinline=True)
def derivatives(fisher: float, apart: float, together: float) -> tuple[float, float]:
    """The likelihood's part of the appendix's a₁ and a₂."""
    odds = exp(2 * fisher)
    correlation, rising, falling = (odds - 1) / (odds + 1), apart * odds, together / odds
    return correlation - (rising - falling) / 4, 1 - correlation**2 - (rising + falling) / 2


@njit(cache=True, nogil=True, fastmath=VECTORISED, error_model="numpy")
def _update_components(edge: Edge, prior: Prior, state: EdgeState) -> tuple[Array, float]:
    """The M-steps for atoms and variances. Returns the summed memberships and the log prior of both."""
    fisher, atoms, memberships, observed = state.fisher, state.atoms, state.memberships, edge.observed
    n_components, n_scans = atoms.shape
    counts, log_prior = np.zeros(state.log_weights.shape), 0.0
    for h in range(n_components):
        sizes, sums, squares = np.zeros(n_scans), np.zeros(n_scans), 0.0
        for subject in range(len(fisher)):
            row = edge.rows[subject]
            for t in range(n_scans):
                share, value = memberships[subject, h, t] * observed[subject, t], fisher[subject, t]
                counts[row, h, t] += share
                sizes[t] += share
                sums[t] += share * value
                squares += share * value * value
        fuse(sizes, sums, prior.smoothness * state.variances[h], atoms[h])
        size, variation = 0.0, 0.0
        for t in range(n_scans):
            squares += atoms[h, t] * (sizes[t] * atoms[h, t] - 2 * sums[t])
            size += sizes[t]
        for t in range(n_scans - 1):
            variation += abs(atoms[h, t + 1] - atoms[h, t])
        variance = (prior.scale + max(squares, 0.0) / 2) / (prior.shape + 1 + size / 2)
        state.variances[h] = variance
        log_prior -= prior.smoothness * variation + (prior.shape + 1) * math.log(variance)
        log_prior -= prior.scale / variance
    return counts, log_prior


@njit(cache=True, nogil=True, fastmath=VECTORISED, error_model="numpy")
def _update_correlations(edge: Edge, state: EdgeState) -> float:
    """The M-step for each γ by Newton's method. Returns the log-likelihood."""
    atoms, memberships, total = state.atoms, state.memberships, 0.0
    n_components, n_scans = atoms.shape
    stiffness, pull, moving = np.empty(n_scans), np.empty(n_scans), np.empty(n_scans)
    for subject in range(len(memberships)):
        fisher, observed = state.fisher[subject], edge.observed[subject]
        apart, together = edge.apart[subject], edge.together[subject]
        for t in range(n_scans):
            stiffness[t], pull[t], moving[t] = 0.0, 0.0, observed[t]
        for h in range(n_components):
            precision = 1 / state.variances[h]
            for t in range(n_scans):
                stiffness[t] += memberships[subject, h, t] * precision
                pull[t] += memberships[subject, h, t] * precision * atoms[h, t]
        for _ in range(_MOST_NEWTON_STEPS):
            n_moving = 0.0
            for t in range(n_scans):
                old = fisher[t]
                slope, bend = derivatives(old, apart[t], together[t])
                step = (slope + pull[t] - stiffness[t] * old) / max(stiffness[t] - bend, LEAST_CURVATURE)
                new = old + moving[t] * min(max(step, -LONGEST_STEP), LONGEST_STEP)
                new = min(max(new, -LARGEST_FISHER), LARGEST_FISHER)
                fisher[t], moving[t] = new, 1.0 if abs(new - old) >= NEWTON_TOLERANCE else 0.0
                n_moving += moving[t]
            if n_moving == 0:
                break
        for t in range(n_scans):
            total += observed[t] * log_likelihood(fisher[t], apart[t], together[t])
    return total
