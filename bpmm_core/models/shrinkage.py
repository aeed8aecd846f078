"""Empirical Bayes for the edges of several networks at once."""

from dataclasses import dataclass

import numpy as np

from ..matrices import Array

_N_SCALES, _N_ITERATIONS = 10, 60
# How many edges' worth of weight the prior of all networks has in the prior of each.
_POOLED_EDGES = 100
# So few weights are well measured on this many edges.
_MAX_EDGES = 20_000


@dataclass(frozen=True, eq=False)
class Posterior:
    """Each (S, E). The posterior mean is `centres + factors * (observed - centres)`."""

    centres: Array
    factors: Array
    variances: Array


def shrink(observed: Array, noise: Array) -> Posterior:
    """Shrink each network, (S, E), of sampling variance `noise`, (S, E), to what the others predict of it.

    Deviations get a mixture of centred normal priors with a spike at zero, whose weights are fitted.
    Sparse networks thus lose their noise, and dense ones keep their edges.
    """
    typical = np.median(noise, axis=1)
    centres = _predictions(observed, typical)
    squares = (observed - centres) ** 2
    widest = max(float(np.max(squares - 4 * noise)), typical.min())
    scales = np.r_[0, np.geomspace(typical.min() / 4, widest, _N_SCALES - 1)].astype(np.float32)[:, None]
    totals = scales + noise[:, None, :].astype(np.float32)
    likelihood = np.float32(-0.5) * (squares[:, None, :].astype(np.float32) / totals + np.log(totals))
    likelihood = np.exp(np.maximum(likelihood - likelihood.max(axis=1, keepdims=True), -30))
    some = np.ascontiguousarray(likelihood[..., :: -(-likelihood.shape[-1] // _MAX_EDGES)])
    posterior = likelihood * _mixture_weights(some)[:, :, None]
    posterior /= posterior.sum(axis=1, keepdims=True)
    kept = scales / totals
    factors = np.einsum("sge,sge->se", posterior, kept).astype(np.float64)
    spread = np.maximum(np.sum(posterior * kept**2, axis=1) - factors**2, 0) * squares
    # A predicted centre is an estimate too, so an edge that falls onto it is no surer than all data together.
    floor = centres.any(axis=1, keepdims=True) * (1 - factors) / np.sum(1 / typical)
    return Posterior(centres, factors, factors * noise + spread + floor)


def _mixture_weights(likelihood: Array) -> Array:
    """(S, scales) by EM, from each edge's likelihood under each scale, (S, scales, E)."""
    weights = np.full(likelihood.shape[:2], 1 / _N_SCALES, np.float32)
    for _ in range(_N_ITERATIONS):
        counts = weights * (likelihood @ (1 / (weights[:, None, :] @ likelihood)).swapaxes(1, 2))[:, :, 0]
        counts += _POOLED_EDGES * counts.sum(axis=0) / counts.sum() + 1e-6
        weights = counts / counts.sum(axis=1, keepdims=True)
    return weights


def _predictions(observed: Array, noise: Array) -> Array:
    """Regress each network on the others and on their mean, adding one at a time while the BIC falls."""
    n_networks, n_edges = observed.shape
    gram, centres = observed @ observed.T, np.zeros_like(observed)
    cost = np.log(n_edges) + 2 * np.log(n_networks)
    for target in range(n_networks if n_networks > 1 else 0):
        others = np.arange(n_networks) != target
        candidates = np.r_[np.eye(n_networks)[others], [others / noise / np.sum(others / noise)]]
        recipe, error = np.zeros(n_networks), gram[target, target]
        chosen: list[int] = []
        inner, with_target = candidates @ gram @ candidates.T, candidates @ gram[target]
        inner += 1e-9 * (np.trace(inner) + 1e-9) * np.eye(len(inner))
        while len(chosen) < min(n_networks - 1, n_edges // 5):
            trials = np.array([[*chosen, extra] for extra in range(len(candidates)) if extra not in chosen])
            fits = np.linalg.solve(inner[trials[:, :, None], trials[:, None, :]], with_target[trials, None])[
                ..., 0
            ]
            errors = np.where(
                (fits > 0).all(axis=1), gram[target, target] - np.sum(fits * with_target[trials], 1), np.inf
            )
            best = int(errors.argmin())
            if errors[best] >= error * np.exp(-cost / n_edges):
                break
            chosen, error, recipe = trials[best].tolist(), errors[best], fits[best] @ candidates[trials[best]]
        centres[target] = recipe @ observed
    return centres
