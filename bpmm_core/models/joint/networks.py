"""One subject's trajectory: the atoms, plus the part of its own deviation that is kept."""

import numpy as np
from numba import njit
from scipy.linalg import block_diag

from ...matrices import Array, from_edges, partial_edges
from ...preprocess.series import Series
from ...trajectory import Trajectory
from ...work import Work
from .atoms import Atoms, estimate_atoms
from .deviation_weights import N_FIXED, DeviationWeights, OwnData, choose_deviation_weights, windows
from .pieces import Pieces, hats

_NEGLIGIBLE = 0.01


def subject_networks(
    scans: Array,
    observed: Array,
    pieces: list[Pieces],
    n_states: int,
    series: Series,
    partial: bool,
    work: Work,
    recurring: bool = False,
) -> tuple[Atoms, list[Trajectory]]:
    """The last steps of a fit, from tamed `scans`, (N, T, V).

    With `recurring` states a person's network changes only with their state, so no windows follow its drift.
    """
    atoms = estimate_atoms(scans, observed, pieces, n_states, series.inflation, partial, work, recurring)
    work.report("Weighing individual against group", 0.85)
    kept = choose_deviation_weights(
        scans, observed, pieces, atoms.correlations, series.memory, partial, work, not recurring
    )
    work.report("Building each subject's networks", 0.92)
    return atoms, work.map(
        lambda i: trajectory(scans[i], observed[i], pieces[i], atoms, kept, partial), range(len(pieces))
    )


def trajectory(
    scans: Array, observed: Array, pieces: Pieces, atoms: Atoms, kept: DeviationWeights, partial: bool
) -> Trajectory:
    data = OwnData(scans, observed, pieces, atoms.correlations)
    piece_edges, piece_parts = _by_piece(data, kept)
    near, knot_edges, knot_parts = _by_knot(data, kept, atoms.values.shape[1])
    piece, knot = np.nonzero([(near.T * share).max(axis=1) > _NEGLIGIBLE for share in pieces.shares.T])
    networks = np.empty((len(piece), atoms.values.shape[1]), np.float32)
    errors, shared = np.empty(networks.shape, np.float16), np.empty(len(piece))
    for key, (p, k) in enumerate(zip(piece, knot, strict=True)):
        state, parts = pieces.states[p], piece_parts[p] + knot_parts[k]
        edges = _network(
            atoms.correlations[state].astype(np.float32),
            piece_edges[p] + knot_edges[k],
            data.expected(parts).astype(np.float32),
            float(parts.sum()),
            scans.shape[1],
        )
        networks[key] = partial_edges(from_edges(edges.astype(float))) if partial else edges
        errors[key], shared[key] = _errors(networks[key], parts, state, atoms, kept)
    weights = pieces.shares[:, piece] * near[:, knot] + 1e-12
    timing = pieces.stays[:, piece] * (near.argmax(axis=1)[:, None] == knot) + np.float32(1e-6) * weights
    weights, timing = (own / own.sum(axis=1, keepdims=True) for own in (weights, timing))
    return Trajectory(weights, networks, errors, shared, timing)


def _by_piece(data: OwnData, kept: DeviationWeights) -> tuple[Array, Array]:
    """Each piece's weighted correlations over the run and over itself, and the scans' parts in them."""
    stays, alone = data.pieces.stays, data.pieces.alone
    edges, parts = data.measure(np.r_[np.ones((1, len(stays))), stays.T])
    mixing = np.c_[np.full(len(alone), kept.weights[0]), np.diag(kept.weights[1 + alone])].astype(np.float32)
    return mixing @ edges, mixing @ parts


def _by_knot(data: OwnData, kept: DeviationWeights, n_edges: int) -> tuple[Array, Array, Array]:
    """Interpolation weights, (T, knots), and the same two for the windows around each knot, run by run."""
    runs, n_scans = data.pieces.runs, len(data.observed)
    if not kept.widths.size:
        return (
            np.ones((n_scans, 1), np.float32),
            np.zeros((1, n_edges), np.float32),
            np.zeros((1, n_scans), np.float32),
        )
    near, around = [], []
    for inside in runs == np.arange(runs.max() + 1)[:, None]:
        length = inside.sum()
        knots = np.linspace(0, length - 1, int(np.ceil(length / (1.5 * kept.widths.min()))) + 1)
        near.append(hats(knots, length))
        around.append(windows(inside.argmax() + knots, kept.widths, inside))
    weights = np.concatenate(around)
    edges, parts = (
        np.zeros((len(weights), n_edges), np.float32),
        np.zeros((len(weights), n_scans), np.float32),
    )
    for scale, weight in enumerate(kept.weights[N_FIXED:]):
        own_edges, own_parts = data.measure(weights[:, scale])
        edges += weight * own_edges
        parts += weight * own_parts
    return (
        np.pad(block_diag(*near), ((0, int(np.sum(runs < 0))), (0, 0)), "edge").astype(np.float32),
        edges,
        parts,
    )


@njit(cache=True, nogil=True, fastmath=True)
def _network(atom: Array, own: Array, expected: Array, weight: float, n_regions: int) -> Array:
    """The atom plus the deviation, `own` less `expected`, as the edges of a positive definite correlation.

    The subtraction can cancel nearly all of some direction's variance, which would show as a partial
    correlation near 1. So each direction keeps at least half of what plain averaging would give it.
    """
    borrowed, edges = max(1 - weight, 0.05), atom + own - expected
    excess, at = np.empty((n_regions, n_regions), np.float32), 0
    for a in range(n_regions):
        excess[a, a] = 1 - (weight + borrowed) / 2 - 1e-4
        for b in range(a + 1, n_regions):
            excess[a, b] = excess[b, a] = edges[at] - (own[at] + borrowed * atom[at]) / 2
            at += 1
    if _is_positive_definite(excess):
        return edges
    values, vectors = np.linalg.eigh(excess)
    lacking = np.zeros((np.searchsorted(values, 0) + 1, n_regions), np.float32)
    for k in range(len(lacking) - 1):
        for a in range(n_regions):
            lacking[k, a] = np.sqrt(-values[k]) * vectors[a, k]
    added, at = np.dot(lacking.T, lacking), 0
    for a in range(n_regions):
        for b in range(a + 1, n_regions):
            edges[at] = (edges[at] + added[a, b]) / np.sqrt((1 + added[a, a]) * (1 + added[b, b]))
            at += 1
    return edges


@njit(cache=True, nogil=True)
def _is_positive_definite(matrix: Array) -> bool:
    try:
        np.linalg.cholesky(matrix)
    except Exception:  # Numba can catch no narrower class
        return False
    return True


def _errors(
    network: Array, parts: Array, state: int, atoms: Atoms, kept: DeviationWeights
) -> tuple[Array, float]:
    """Standard errors, (E,), and the atom's share of their variance. `parts`, (T,), weigh the own scans."""
    borrowed = max(1 - parts.sum(), 0) ** 2
    person = atoms.individuality[0] + atoms.individuality[1] * atoms.values[state] ** 2
    sampling = atoms.inflation * np.sum(parts**2) * (1 - network**2) ** 2
    unexplained = 1 - kept.explained / max(person.mean(), 1e-12)
    common = borrowed * atoms.variances[state]
    variance = common + np.maximum(sampling + borrowed * person, unexplained * person)
    return np.sqrt(variance), float(common.sum() / max(variance.sum(), 1e-30))
