"""The BIC by which the appendix chooses λ: that of the atoms' lasso problems."""

from collections.abc import Sequence

import numpy as np

from ...matrices import Array, edge_indices
from ...variation.fused import fuse
from ...work import Work
from .problem import Pools, Problem


def pooled_bic(problem: Problem, pools: Pools, edges: Array, work: Work) -> Array:
    """The BIC of the lassos of each pool's products, at each λ of the grid.

    The pooled start has no noise left between its changes, so its own lassos would always take the smallest
    λ. Near zero correlation, half the squared error of a product is the scan's log-likelihood, which
    puts these lassos on the scale of the EM's.
    """
    rows, columns = edge_indices(problem.values.shape[2])
    members = (pools.labels == np.arange(len(pools.segments))[:, None]).astype(np.float64)
    sizes = members @ problem.observed

    def one(edge: int) -> Array:
        sums = members @ (problem.values[..., rows[edge]] * problem.values[..., columns[edge]])
        return lasso_bic(sizes, sums[:, None], problem.constants.smoothness_grid)

    return np.sum(work.map(one, edges), axis=0)


def lasso_bic(weights: Array, sums: Array, grid: Sequence[float]) -> Array:
    """At each λ, the weighted squared error of the fused atoms plus log T for each of their levels.

    `weights` are Σ_i ψ / σ², (H, T). `sums` are Σ_i ψ γ / σ² for M entries of each atom, (H, M, T).
    """
    weights, sums = np.ascontiguousarray(weights), np.ascontiguousarray(sums)
    means, levels = sums / np.maximum(weights, 1e-300)[:, None], np.zeros(sums.shape)
    scores = []
    for smoothness in grid:
        for h, entry in np.ndindex(sums.shape[:2]):
            fuse(weights[h], sums[h, entry], float(smoothness), levels[h, entry])
        n_levels = np.count_nonzero(np.diff(levels)) + levels[..., 0].size
        scores.append(np.sum(weights[:, None] * (means - levels) ** 2) + n_levels * np.log(sums.shape[-1]))
    return np.array(scores)
