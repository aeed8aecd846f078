"""H by the likelihood of scans that the pools were not shown."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...work import Work
from .pools import Pooler
from .problem import Problem

# Every fifth block of five scans is hidden. Subjects take turns, so that a pool is seen at every scan.
_BLOCK_SCANS, _EVERY = 5, 5


def held_out_losses(problem: Problem, candidates: Sequence[int], work: Work) -> dict[int, float]:
    """For each H, minus the log-likelihood of a hidden scan under its pool's network, but for a constant.

    The pools stand in for the fit. That stays close to them, but gives a hidden scan only what the
    covariates predict, which without covariates is the same for every H.
    """
    observed = problem.observed
    blocks = (observed.cumsum(axis=1) - 1) // _BLOCK_SCANS + np.arange(1, len(observed) + 1)[:, None]
    hidden = observed & (blocks % _EVERY == 2)
    shown = replace(problem, values=problem.values * ~hidden[..., None], observed=observed & ~hidden)
    pooler, scans = Pooler(shown, work), problem.values[hidden].astype(np.float64)

    def loss(n_components: int) -> float:
        pools, total = pooler.pools(n_components), 0.0
        segments = pools.segments[pools.labels][hidden]
        for segment, network in enumerate(pools.networks):
            own = scans[segments == segment]
            total += len(own) * np.linalg.slogdet(network)[1] + np.sum(
                own.T * np.linalg.solve(network, own.T)
            )
        return float(total / (2 * max(len(scans), 1)))

    return {n_components: loss(n_components) for n_components in candidates}
