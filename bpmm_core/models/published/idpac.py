"""idPAC: an EM of its own for each edge, a few edges at a time."""

from dataclasses import dataclass

import numpy as np

from ...matrices import Array, edge_indices
from ...trajectory import encode
from ...work import Work
from .bic import lasso_bic
from .edge_em import Edge, EdgeState, Prior, iterate, update_memberships
from .problem import Problem, Report, Run, iteration_limit, scans_together, similarity
from .start import quantile_atoms, variance_mode, window_fisher
from .weights import even_weights

_BLOCK_EDGES = 4
# Subjects × scans × iterations between two looks at Cancel: some hundredths of a second.
_CELLS_PER_CALL = 2_000_000


@dataclass(frozen=True, eq=False)
class _Tally:
    """Sums over some edges."""

    memberships: Array
    together: Array
    effects: Array
    objective: Array

    def __add__(self, other: "_Tally") -> "_Tally":
        # An edge that has stopped keeps its last value.
        length = max(len(self.objective), len(other.objective))
        mine, theirs = (
            np.pad(one.objective, (0, length - len(one.objective)), "edge") for one in (self, other)
        )
        return _Tally(
            self.memberships + other.memberships,
            self.together + other.together,
            self.effects + other.effects,
            mine + theirs,
        )


_NOTHING = _Tally(np.zeros(()), np.zeros(()), np.zeros(()), np.zeros(1))


def fit_edges(
    problem: Problem, edges: Array, n_components: int, smoothness: float, work: Work, report: Report
) -> Run:
    """`edges` are positions in the order of `edge_indices`."""
    observed, tolerance = problem.observed, problem.tolerance(1)
    rows, columns = edge_indices(problem.values.shape[2])
    codes, converged = np.empty((*observed.shape, len(edges)), np.int16), np.empty(len(edges), bool)
    limit = iteration_limit("idpac", problem.constants)
    prior = edge_prior(problem, smoothness)

    def one(position: int) -> _Tally:
        edge, state = begin(problem, rows[edges[position]], columns[edges[position]], n_components)
        objective, converged[position] = climb(edge, prior, state, tolerance, limit, work)
        # At a censored scan the memberships are the prior's, and γ has only its prior mean.
        fisher = np.where(observed, state.fisher, np.einsum("nht,ht->nt", state.memberships, state.atoms))
        codes[:, :, position] = encode(np.tanh(fisher))
        return _Tally(
            state.memberships,
            scans_together(state.memberships, observed),
            state.effects.mean(axis=-1).T,
            objective,
        )

    blocks = [range(at, min(at + _BLOCK_EDGES, len(edges))) for at in range(0, len(edges), _BLOCK_EDGES)]
    total = _NOTHING
    for done, tally in enumerate(work.stream(lambda block: sum(map(one, block), _NOTHING), blocks), 1):
        total += tally
        report(done / len(blocks))
    return Run(
        codes,
        total.memberships.transpose(0, 2, 1) / len(edges),
        similarity(total.together / len(edges), observed, n_components),
        total.effects / len(edges),
        total.objective,
        converged,
    )


def edge_bic(problem: Problem, edges: Array, n_components: int, work: Work) -> Array:
    """The BIC of the first M-step's lassos, at each λ of the grid."""
    rows, columns = edge_indices(problem.values.shape[2])

    def one(number: int) -> Array:
        state = begin(problem, rows[number], columns[number], n_components)[1]
        shares = state.memberships * problem.observed[:, None] / state.variances[:, None]
        sums = np.einsum("nht,nt->ht", shares, state.fisher)
        return lasso_bic(shares.sum(axis=0), sums[:, None], problem.constants.smoothness_grid)

    return np.sum(work.map(one, edges), axis=0)


def edge_prior(problem: Problem, smoothness: float) -> Prior:
    constants = problem.constants
    values = (smoothness, constants.variance_shape, constants.variance_scale, constants.effect_variance)
    return Prior(*map(float, values))


def begin(problem: Problem, row: int, column: int, n_components: int) -> tuple[Edge, EdgeState]:
    """One edge's data, and its parameters after the first E-step."""
    first, second = (np.array(problem.values[:, :, region], float, order="C") for region in (row, column))
    observed = np.array(problem.observed, float, order="C")
    edge = Edge((first - second) ** 2, (first + second) ** 2, observed, problem.design, problem.rows)
    if (pools := problem.pools) is None:
        fisher = window_fisher(first, second, problem.constants.window)
        atoms, misses = quantile_atoms(fisher, problem.observed, n_components)
    else:
        atoms = np.arctanh(pools.networks[:, row, column])[pools.segments]
        fisher, misses = atoms[pools.labels], np.zeros(problem.observed.sum())
    state = EdgeState(
        fisher,
        atoms,
        np.full(n_components, variance_mode(np.sum(misses**2), misses.size, problem.constants)),
        *even_weights(problem.design, *atoms.shape),
        np.empty((len(fisher), *atoms.shape)),
    )
    update_memberships(edge, state)
    return edge, state


def climb(
    edge: Edge, prior: Prior, state: EdgeState, tolerance: float, limit: int, work: Work
) -> tuple[Array, bool]:
    """Iterate in place. Returns the log-posteriors, and whether the last change was within `tolerance`."""
    trace, stride = [-np.inf], max(_CELLS_PER_CALL // state.fisher.size, 1)
    while len(trace) <= limit:
        work.check()
        part = np.empty(min(stride, limit + 1 - len(trace)))
        trace += part[: iterate(edge, prior, state, trace[-1], float(tolerance), part)].tolist()
        if abs(trace[-1] - trace[-2]) < tolerance:
            return np.array(trace[1:]), True
    return np.array(trace[1:]), False
