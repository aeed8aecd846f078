"""How much of a subject's own deviation from the atoms to keep, by cross-validation over blocks of scans.

A deviation is measured over all of their runs, over the piece, and in windows of several widths. Each
gets the weight with which it best predicts blocks that it has not seen.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import nnls

from ...matrices import Array, edge_indices, from_edges, power
from ...work import Work
from ..products import correlations, weighted_products
from .pieces import Pieces

_BLOCK_SCANS, _BLOCKS_PER_SUBJECT, _BLOCKS_IN_ALL = 20, (4, 12), 240
# Windows are kept at knots, so the narrowest is limited by the number of networks stored per subject.
_MAX_KNOTS, _MIN_WIDTH = 64, 12.0
# Windows are left out unless they cut the held-out error by this share.
_WORTHWHILE = 0.003
# A window of few scans has a wild correlation, and counts for scans / (scans + this) of its weight.
_HALF_TRUST = 10.0
N_FIXED = 3
# So few weights are well measured on the edges among this many regions.
_MAX_REGIONS = 64


@dataclass(frozen=True, eq=False)
class DeviationWeights:
    weights: Array  # of the run, a shared piece, a piece of one's own, then each window
    widths: Array  # standard deviations of the Gaussian windows, in scans
    explained: float  # the fall in held-out squared error per edge


class OwnData:
    """One subject's correlations in any weighted set of scans, and the atoms' over the same scans."""

    def __init__(self, scans: Array, observed: Array, pieces: Pieces, atoms: Array) -> None:
        self.observed, self.pieces = observed, pieces
        self._scans, self._atoms = np.ascontiguousarray(scans), atoms[pieces.states].astype(np.float32)

    def measure(self, weights: Array) -> tuple[Array, Array]:
        """Correlations, (k, E), damped where scans are few, and each scan's part in them, (k, T)."""
        weights = np.ascontiguousarray(weights * self.observed, np.float32)
        sizes = weights.sum(axis=1, keepdims=True)
        damped = correlations(weighted_products(self._scans, weights)) * (sizes / (sizes + _HALF_TRUST))
        return damped, weights / (sizes + _HALF_TRUST)

    def expected(self, parts: Array) -> Array:
        return parts @ self.pieces.shares @ self._atoms


def windows(centres: Array, widths: Array, inside: Array) -> Array:
    """(centres, widths, T) Gaussian scan weights, which keep to the scans that are `inside`, (T,)."""
    distances = (np.arange(len(inside)) - centres[:, None, None]) / widths[:, None]
    return np.exp(-0.5 * np.minimum(distances**2, 60)) * inside


def choose_deviation_weights(
    scans: Array,
    observed: Array,
    pieces: list[Pieces],
    atoms: Array,
    memory: int,
    partial: bool,
    work: Work,
    drifts: bool = True,
) -> DeviationWeights:
    # Partial correlations depend on which regions there are, so they need all.
    if scans.shape[2] > _MAX_REGIONS and not partial:
        scans, atoms = _some_regions(scans, atoms)
    n_subjects, _, n_regions = scans.shape
    n_scans = max(np.bincount(own.runs + 1)[1:].max() for own in pieces)  # of the longest run
    widths = max(_MIN_WIDTH, n_scans / _MAX_KNOTS / 1.5) * 2.5 ** np.arange(3)
    widths = widths[(widths < n_scans / 5) & drifts]
    length = int(np.clip(n_scans // 6, 3, _BLOCK_SCANS))
    n_blocks = min(n_scans // length, int(np.clip(_BLOCKS_IN_ALL // n_subjects, *_BLOCKS_PER_SUBJECT)))
    # Errors in weak directions hardly show in correlations, but they dominate partial correlations.
    metric = power(0.95 * from_edges(atoms.mean(axis=0)) + 0.05 * np.eye(n_regions), -0.5).astype(np.float32)

    def moments(subject: int) -> Array:
        places = (np.arange(n_blocks) + (subject + 0.5) / n_subjects) / n_blocks
        centres = (places * max(np.sum(pieces[subject].runs >= 0) - length, 0)).astype(int) + (length - 1) / 2
        own = OwnData(scans[subject], observed[subject], pieces[subject], atoms)
        rows = seen = _trials(own, centres, length, memory - 1, widths)
        if partial:
            seen = metric @ from_edges(rows, 0.0).astype(np.float32) @ metric
            seen = seen.reshape(*rows.shape[:2], n_regions**2)
        return np.stack([rows @ rows.swapaxes(1, 2), seen @ seen.swapaxes(1, 2)], axis=1)

    trials = np.concatenate(work.map(moments, range(n_subjects)))
    if len(trials) == 0:
        return DeviationWeights(np.zeros(N_FIXED), widths[:0], 0.0)
    plain, gram = trials.mean(axis=0, dtype=np.float64)
    (fixed, fixed_error), (full, full_error) = _regress(gram[: 1 + N_FIXED, : 1 + N_FIXED]), _regress(gram)
    weights = full if full_error < (1 - _WORTHWHILE) * fixed_error else np.r_[fixed, np.zeros(len(widths))]
    explained = (2 * weights @ plain[0, 1:] - weights @ plain[1:, 1:] @ weights) / atoms.shape[1]
    used = np.r_[np.ones(N_FIXED, bool), weights[N_FIXED:] > 0]
    return DeviationWeights(weights[used], widths[used[N_FIXED:]], max(float(explained), 0.0))


def _some_regions(scans: Array, atoms: Array) -> tuple[Array, Array]:
    """Evenly from the least connected to the most, which favours no order of the regions."""
    ranked = np.argsort(np.sum(from_edges(atoms.mean(axis=0)) ** 2, axis=0))
    kept = np.sort(ranked[np.linspace(0, len(ranked) - 1, _MAX_REGIONS).round().astype(int)])
    return scans[..., kept], atoms[:, np.isin(edge_indices(len(ranked)), kept).all(axis=0)]


def _trials(own: OwnData, centres: Array, length: int, guard: int, widths: Array) -> Array:
    """Each hidden block's deviation from the atoms, then each of its predictors: (blocks, 1 + weights, E)."""
    n_scans, pieces = len(own.observed), own.pieces
    weights, mixing = [np.zeros((0, n_scans))], [np.zeros((0, 0))]
    for centre in centres:
        distances = np.abs(np.arange(n_scans) - centre)
        # Scans beside the block share its noise, and would reward a window for following that noise.
        inside = pieces.runs == pieces.runs[min(int(centre), n_scans - 1)]
        block, rest = (distances < length / 2) & inside, distances > length / 2 + guard
        if (size := own.observed[block].sum()) < 0.75 * length:
            continue
        shares = pieces.shares[block].mean(axis=0)
        present = np.flatnonzero(shares > 0.01)
        local = windows(centre + length * np.array([-1, 0, 1]) / 3, widths, inside).reshape(-1, n_scans)
        weights += [np.array([block, rest]), pieces.stays.T[present] * rest, local * rest]
        by_kind = np.array([~pieces.alone[present], pieces.alone[present]]) * shares[present]
        mixing += [np.diag([1 + _HALF_TRUST / size, 1]), by_kind, np.tile(np.eye(len(widths)), 3) / 3]
    measured, parts = own.measure(np.concatenate(weights))
    rows = block_diag(*mixing).astype(np.float32) @ (measured - own.expected(parts))
    return rows.reshape(-1, 1 + N_FIXED + len(widths), rows.shape[1])


def _regress(gram: Array) -> tuple[Array, float]:
    """Non-negative least squares of the first variable on the rest, from their Gram matrix."""
    inner = gram[1:, 1:] + (
        1e-3 * np.diag(np.diag(gram)[1:]) + 1e-9 * (1 + gram[0, 0]) * np.eye(len(gram) - 1)
    )
    root = np.linalg.cholesky(inner)
    weights = nnls(root.T, np.linalg.solve(root, gram[0, 1:]))[0]
    return weights, float(gram[0, 0] - 2 * weights @ gram[0, 1:] + weights @ gram[1:, 1:] @ weights)
