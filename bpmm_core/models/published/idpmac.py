"""idPMAC: a Monte Carlo EM for all precision matrices at once (section 3.2 and the appendix).

A censored scan is left out of every sum. Its matrix is drawn from the prior.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import logsumexp

from ...matrices import Array, edge_indices, to_correlation, to_edges
from ...trajectory import encode
from ...variation.fused import fuse
from ...work import Work
from ..subgroups import best_kmeans
from .bic import lasso_bic
from .gibbs import Target, posterior_mean
from .problem import KMEANS_TRIES, Pools, Problem, Report, Run, iteration_limit, scans_together, similarity
from .start import variance_mode, window_precisions
from .weights import even_weights, update_weights

# Enough scans to fill the vector loops, and few enough that their matrices stay in the cache.
BLOCK_SCANS = 64


@dataclass(eq=False)
class PrecisionState:
    """Updated in place, since a copy of the matrices can take gigabytes."""

    precisions: Array  # Ω, (N, E + V, T) float32: the edges, then the diagonal
    atoms: Array  # ω*, (V, H, V − 1, T): for each row, its entries off the diagonal
    variances: Array  # σ², (H,)
    effects: Array  # β, (H, Q, T)
    log_weights: Array  # log ξ, (U, H, T)
    memberships: Array  # ψ, (V, N, H, T)


def fit_precisions(problem: Problem, n_components: int, smoothness: float, work: Work, report: Report) -> Run:
    limit, observed = iteration_limit("idpmac", problem.constants), problem.observed
    state, objective, converged = begin(problem, n_components, work), [-np.inf], False
    n_regions = len(state.atoms)
    tolerance = problem.tolerance(n_regions * (n_regions - 1) // 2)

    def within_iteration(fraction: float) -> None:
        report((len(objective) - 1 + fraction) / limit)

    while len(objective) <= limit and not converged:
        value = iterate(problem, state, smoothness, len(objective) - 1, work, within_iteration)
        # Monte Carlo error is far above an absolute tolerance, so there a fall also counts as the end.
        change = value - objective[-1]
        converged = (abs(change) if problem.constants.stopping == "relative" else change) < tolerance
        objective.append(value)
    together = sum(work.stream(lambda own: scans_together(own, observed), state.memberships))
    return Run(
        _partial_correlations(state.precisions, n_regions, work),
        state.memberships.mean(axis=0).transpose(0, 2, 1),
        similarity(np.asarray(together) / n_regions, observed, n_components),
        state.effects.mean(axis=-1).T,
        np.array(objective[1:]),
        np.array([converged]),
    )


def precision_bic(problem: Problem, n_components: int, work: Work) -> Array:
    """The BIC of the lassos that the starting matrices give, at each λ of the grid."""
    state = begin(problem, n_components, work)

    def one(region: int) -> Array:
        shares = state.memberships[region] * problem.observed[:, None] / state.variances[:, None]
        sums = np.einsum("nht,nlt->hlt", shares, _row(state.precisions, region, len(state.atoms)))
        return lasso_bic(shares.sum(axis=0), sums, problem.constants.smoothness_grid)

    return np.sum(work.map(one, range(len(state.atoms))), axis=0)


def begin(problem: Problem, n_components: int, work: Work) -> PrecisionState:
    """The parameters after the first E-step."""
    n_subjects, n_scans, n_regions = problem.values.shape
    if problem.pools is None:
        precisions, atoms, squares = _from_windows(problem, n_components, work)
    else:
        (precisions, atoms), squares = _from_pools(problem, problem.pools), 0.0
    size = problem.observed.sum() * n_regions * (n_regions - 1)
    state = PrecisionState(
        precisions,
        atoms,
        np.full(n_components, variance_mode(squares, size, problem.constants)),
        *even_weights(problem.design, n_components, n_scans),
        np.empty((n_regions, n_subjects, n_components, n_scans)),
    )
    _update_memberships(problem, state, work)
    return state


def _from_pools(problem: Problem, pools: Pools) -> tuple[Array, Array]:
    """Every subject's matrices, and the atoms, at those of the pools.

    The E-step draws each diagonal entry's Schur complement around 3 / (y² + α), and hardly moves the other
    entries. An inverse correlation matrix has complements of 1, so it is scaled to match.
    """
    n_regions = problem.values.shape[2]
    scale = np.mean(
        3 / (problem.values[problem.observed] ** 2 + problem.constants.diagonal_rate), dtype=float
    )
    packed = _pack(scale * np.linalg.inv(pools.networks).transpose(1, 2, 0)).astype(np.float32)
    courses = np.ascontiguousarray(packed[:, pools.segments].swapaxes(0, 1))
    return courses[pools.labels], np.array([_row(courses, region, n_regions) for region in range(n_regions)])


def _from_windows(problem: Problem, n_components: int, work: Work) -> tuple[Array, Array, float]:
    """Windowed matrices, atoms at the means of a K-means of the subjects, and the squared misses.

    Quantiles, as for an edge, would put every entry of a row high or low together.
    """
    n_subjects, n_scans, n_regions = problem.values.shape
    precisions = np.empty((n_subjects, n_regions * (n_regions + 1) // 2, n_scans), np.float32)

    def fill(block: tuple[int, slice]) -> None:
        subject, scans = block
        own = window_precisions(
            problem.values[subject], problem.observed[subject], problem.constants.window, scans
        )
        precisions[subject, :, scans] = _pack(own.transpose(1, 2, 0))

    def gram(region: int) -> Array:
        flat = _row(precisions, region, n_regions).reshape(n_subjects, -1)
        return flat @ flat.T

    work.map(fill, _blocks(n_subjects, n_scans))
    sizes, axes = np.linalg.eigh(sum(work.stream(gram, range(n_regions))))
    points = axes * np.sqrt(np.maximum(sizes, 0))
    groups = best_kmeans(points, n_components, np.random.default_rng(problem.seed), KMEANS_TRIES)[0]
    # Copies of one subject leave fewer groups than components. The spare ones start as duplicates.
    members = groups == np.arange(n_components)[:, None] % (groups.max() + 1)
    atoms = np.empty((n_regions, n_components, n_regions - 1, n_scans))

    def centre(region: int) -> float:
        row = _row(precisions, region, n_regions)
        atoms[region] = np.tensordot(members / members.sum(axis=1, keepdims=True), row, 1)
        return float(np.sum((row - atoms[region, groups]) ** 2 * problem.observed[:, None]))

    return precisions, atoms, sum(work.map(centre, range(n_regions)))


def iterate(
    problem: Problem, state: PrecisionState, smoothness: float, iteration: int, work: Work, report: Report
) -> float:
    """One round, from up-to-date memberships to the next. Returns the log-posterior."""
    constants = problem.constants
    value = _update_precisions(problem, state, iteration, work, report)
    value += _update_components(problem, state, smoothness, work)
    counts = np.zeros(state.log_weights.shape)
    np.add.at(counts, problem.rows, state.memberships.sum(axis=0) * problem.observed[:, None])
    variance = float(constants.effect_variance)
    value += update_weights(problem.design, counts, variance, state.effects, state.log_weights)
    return value + _update_memberships(problem, state, work)


def block_generator(seed: int, iteration: int, subject: int, first_scan: int) -> np.random.Generator:
    """Each block has a stream of its own, so the draws do not depend on which thread takes it."""
    return np.random.default_rng([seed, iteration, subject, first_scan])


def _update_memberships(problem: Problem, state: PrecisionState, work: Work) -> float:
    """Returns the log density of the rows under the mixture."""
    n_regions, variances = len(state.atoms), state.variances[:, None]
    log_weights = state.log_weights[problem.rows]

    def one(region: int) -> float:
        squares = _squared_misses(_row(state.precisions, region, n_regions), state.atoms[region])
        fits = -(squares / variances + (n_regions - 1) * np.log(variances)) / 2
        scores = log_weights + problem.observed[:, None] * fits
        log_totals = logsumexp(scores, axis=1, keepdims=True)
        state.memberships[region] = np.exp(np.maximum(scores - log_totals, -200))
        return float(np.sum(log_totals[:, 0] * problem.observed))

    return sum(work.map(one, range(n_regions)))


def _update_precisions(
    problem: Problem, state: PrecisionState, iteration: int, work: Work, report: Report
) -> float:
    """Returns the log-likelihood plus the log prior of the diagonals."""
    n_subjects, n_scans, n_regions = problem.values.shape
    constants, off_diagonal = problem.constants, ~np.eye(n_regions, dtype=bool)

    def one(block: tuple[int, slice]) -> float:
        subject, scans = block
        values = np.array(problem.values[subject, scans].T, np.float64, order="C")
        observed = problem.observed[subject, scans].astype(np.float64)
        shares = state.memberships[:, subject, :, scans] / state.variances[:, None]
        pull = np.zeros((n_regions, *values.shape))
        pull[off_diagonal] = np.einsum("vht,vhlt->vlt", shares, state.atoms[..., scans]).reshape(
            -1, len(observed)
        )
        both_rows = np.ascontiguousarray(pull + pull.swapaxes(0, 1))
        target = Target(values, observed, shares.sum(axis=1), both_rows, float(constants.diagonal_rate))
        start = state.precisions[subject, :, scans][_places(n_regions)]
        rng = block_generator(problem.seed, iteration, subject, scans.start)
        mean = posterior_mean(start, target, constants.n_draws, rng, work.check)
        state.precisions[subject, :, scans] = _pack(mean)
        fits = np.linalg.slogdet(mean.transpose(2, 0, 1))[1] - np.einsum("vt,vlt,lt->t", values, mean, values)
        return float((fits - constants.diagonal_rate * np.trace(mean)) @ observed) / 2

    blocks, total = _blocks(n_subjects, n_scans), 0.0
    for done, value in enumerate(work.stream(one, blocks), 1):
        total += value
        report(done / len(blocks))
    return total


def _update_components(problem: Problem, state: PrecisionState, smoothness: float, work: Work) -> float:
    """The M-steps for atoms and variances. Returns the log prior of both."""
    n_regions, constants = len(state.atoms), problem.constants

    def one(region: int) -> Array:
        row, atoms = _row(state.precisions, region, n_regions), state.atoms[region]
        shares = state.memberships[region] * problem.observed[:, None]
        sizes, sums = shares.sum(axis=0), np.einsum("nht,nlt->hlt", shares, row)
        for h, entry in np.ndindex(atoms.shape[:2]):
            fuse(sizes[h], sums[h, entry], smoothness * state.variances[h], atoms[h, entry])
        squares = np.sum(shares * _squared_misses(row, atoms), axis=(0, 2))
        return np.array(
            [squares, (n_regions - 1) * sizes.sum(axis=1), np.abs(np.diff(atoms)).sum(axis=(1, 2))]
        )

    squares, sizes, variations = np.sum(work.map(one, range(n_regions)), axis=0)
    state.variances = variances = variance_mode(squares, sizes, constants)
    costs = (constants.variance_shape + 1) * np.log(variances) + constants.variance_scale / variances
    return -float(np.sum(smoothness * variations + costs))


def _partial_correlations(precisions: Array, n_regions: int, work: Work) -> Array:
    n_subjects, n_entries, n_scans = precisions.shape
    codes = np.empty((n_subjects, n_scans, n_entries - n_regions), np.int16)

    def one(block: tuple[int, slice]) -> None:
        subject, scans = block
        matrices = precisions[subject, :, scans].T[:, _places(n_regions)].astype(np.float64)
        codes[subject, scans] = encode(-to_edges(to_correlation(matrices)))

    work.map(one, _blocks(n_subjects, n_scans))
    return codes


def _squared_misses(row: Array, atoms: Array) -> Array:
    """(N, H, T) from the subjects' row, (N, V − 1, T), and its atoms, (H, V − 1, T)."""
    misses = (row - atom for atom in atoms)
    return np.stack([np.einsum("nlt,nlt->nt", miss, miss) for miss in misses], axis=1)


def _blocks(n_subjects: int, n_scans: int) -> list[tuple[int, slice]]:
    starts = range(0, n_scans, BLOCK_SCANS)
    return [
        (subject, slice(at, min(at + BLOCK_SCANS, n_scans))) for subject in range(n_subjects) for at in starts
    ]


@lru_cache(maxsize=8)
def _places(n_regions: int) -> Array:
    """(V, V) position of each entry among the packed ones."""
    rows, columns = edge_indices(n_regions)
    places = np.diag(len(rows) + np.arange(n_regions))
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))
    return places


def _pack(matrices: Array) -> Array:
    """(E + V, L) from (V, V, L)."""
    return np.concatenate([matrices[edge_indices(len(matrices))], np.diagonal(matrices).T])


def _row(precisions: Array, region: int, n_regions: int) -> Array:
    """ω_v, (N, V − 1, T)."""
    return precisions[:, np.delete(_places(n_regions)[region], region)].astype(np.float64, order="C")
