"""Each state's network, pooled over its subjects and shrunk, and how far people vary around it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from ...matrices import Array, from_edges, lift_eigenvalues, to_correlation, to_edges
from ...work import Work
from ..products import correlations, weighted_products
from ..shrinkage import shrink
from .pieces import Pieces
from .sparse import sparse_precisions

_MIN_EIGENVALUE = 1e-3
# A piece needs this many scans for its two halves to be compared.
_MIN_SCANS = 10


@dataclass(frozen=True, eq=False)
class Atoms:
    correlations: Array  # (S, E), positive definite
    values: Array  # (S, E) in the model's measure
    variances: Array  # (S, E) of `values`
    inflation: float  # scans per independent observation
    individuality: Array  # a person's variance around an edge of value r is [1, r²] · this


def estimate_atoms(
    scans: Array,
    observed: Array,
    pieces: list[Pieces],
    n_states: int,
    inflation: float,
    partial: bool,
    work: Work,
    within_people: bool = False,
) -> Atoms:
    """With `within_people`, the states' differences come from comparing each person with themselves.

    Where people spend different times in the states, plain pooling would mix in their lasting networks.
    """
    n_regions = scans.shape[-1]
    n_edges = n_regions * (n_regions - 1) // 2
    sums, counts = np.zeros((n_states, n_edges + n_regions)), np.zeros(n_states)
    halves, contrasts = _Halves(n_states, n_edges), _Contrasts(n_states)

    def summarise(subject: int) -> tuple[Array, Array, Array]:
        stays = pieces[subject].stays * observed[subject][:, None]
        early = stays * (np.cumsum(stays, axis=0) <= stays.sum(axis=0) / 2)
        both = weighted_products(scans[subject], np.r_[early.T, (stays - early).T].copy())
        both = both.reshape(2, stays.shape[1], -1)
        return stays.sum(axis=0), both.sum(axis=0), correlations(both)

    for own, (sizes, totals, pair) in zip(pieces, work.stream(summarise, range(len(pieces))), strict=True):
        if within_people:
            contrasts.add(own.states, sizes, totals)
        for piece, state in enumerate(own.states):
            sums[state] += totals[piece]
            counts[state] += sizes[piece]
            if sizes[piece] >= _MIN_SCANS:
                halves.add(state, float(sizes[piece]), *pair[:, piece])
    pooled = np.clip(
        contrasts.correlations(sums, counts) if within_people else correlations(sums), -0.9999, 0.9999
    )
    inflation = halves.inflation(pooled) or inflation
    effective = np.maximum(counts / inflation, 0.1)
    work.pulse()
    shrunk = _sparse_partials(pooled, effective, work) if partial else _shrunk_correlations(pooled, effective)
    return Atoms(*shrunk, inflation, halves.individuality(shrunk[0]))


def _shrunk_correlations(pooled: Array, effective: Array) -> tuple[Array, Array, Array]:
    fisher = np.arctanh(pooled)
    posterior = shrink(
        fisher, np.broadcast_to(1 / np.maximum(effective - 2, effective / 100)[:, None], fisher.shape)
    )
    edges = np.tanh(posterior.centres + posterior.factors * (fisher - posterior.centres))
    edges = to_edges(to_correlation(lift_eigenvalues(from_edges(edges), _MIN_EIGENVALUE)))
    return edges, edges, posterior.variances * (1 - edges**2) ** 2


def _sparse_partials(pooled: Array, effective: Array, work: Work) -> tuple[Array, Array, Array]:
    precisions, variances = sparse_precisions(pooled, effective, work)
    values = -to_edges(to_correlation(precisions))
    return to_edges(to_correlation(np.linalg.inv(precisions))), values, variances * (1 - values**2) ** 2


class _Contrasts:
    """Least squares for products that are a state's plus a person's."""

    def __init__(self, n_states: int) -> None:
        self._overlap, self._lasting = np.zeros((n_states, n_states)), np.zeros((n_states, 1))

    def add(self, states: Array, sizes: Array, totals: Array) -> None:
        own = np.bincount(states, sizes, len(self._overlap))
        self._overlap += np.outer(own, own) / own.sum()
        self._lasting = self._lasting + np.outer(own / own.sum(), totals.sum(axis=0))

    def correlations(self, sums: Array, counts: Array) -> Array:
        """(S, E) for the average person. One scan's worth of ridge settles what nobody's scans contrast."""
        effects = np.linalg.solve(np.diag(counts + 1) - self._overlap, sums - self._lasting)
        products = effects + (sums.sum(axis=0) - counts @ effects) / counts.sum()
        n_regions = math.isqrt(2 * products.shape[1])
        matrices = from_edges(products[:, :-n_regions], 0.0) + products[:, -n_regions:, None] * np.eye(
            n_regions
        )
        return to_edges(to_correlation(lift_eigenvalues(matrices, _MIN_EIGENVALUE)))


class _Halves:
    """The two halves of each piece: they differ by sampling noise, and agree on the person."""

    def __init__(self, n_states: int, n_edges: int) -> None:
        self._first, self._second, self._product, self._gap = np.zeros((4, n_states, n_edges))
        self._weights, self._squares, self._pieces = np.zeros((3, n_states))

    def add(self, state: int, size: float, first: Array, second: Array) -> None:
        self._first[state] += size * first
        self._second[state] += size * second
        self._product[state] += size * first * second
        self._gap[state] += (size - 2) * (first - second) ** 2 / 4
        self._weights[state] += size
        self._squares[state] += size**2
        self._pieces[state] += 1

    def inflation(self, pooled: Array) -> float | None:
        if not self._pieces.any():
            return None
        return max(float(self._gap.sum() / np.sum(self._pieces[:, None] * (1 - pooled**2) ** 2)), 1.0)

    def individuality(self, atoms: Array) -> Array:
        shared = self._pieces > 1
        if not shared.any():
            return np.zeros(2)
        weights = self._weights[shared, None]
        freedom = weights - self._squares[shared, None] / weights
        covariance = (self._product[shared] - self._first[shared] * self._second[shared] / weights) / freedom
        design = (
            np.stack([np.ones_like(covariance), atoms[shared] ** 2], axis=-1) * np.sqrt(freedom)[..., None]
        )
        return nnls(design.reshape(-1, 2), (covariance * np.sqrt(freedom)).ravel())[0]
