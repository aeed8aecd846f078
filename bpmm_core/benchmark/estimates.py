"""What the scores need of an estimate and of the truth, in one compact form."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..cohort import Cohort
from ..matrices import Array, correlation_from_partial, from_edges, partial_edges, to_correlation, to_edges
from ..result import Result
from .simulate import Simulation

# Consecutive scans count as one network while no edge has moved by this much, to save inverting each.
_SAME = 1e-5


class Scorable(Protocol):
    """A `Result` or a `Rival`."""

    @property
    def cohort(self) -> Cohort: ...

    @property
    def measure(self) -> str: ...

    def correlation(self, subject: int) -> Array: ...

    def partial_correlation(self, subject: int) -> Array: ...

    def change_points(self, subject: int) -> Array: ...

    def edge_change_points(self, subject: int, row: int, column: int) -> Array: ...


@dataclass(frozen=True, eq=False)
class Networks:
    """One subject's edges at scan t are row `states[t]` of either measure."""

    correlations: Array  # (K, E)
    partials: Array  # (K, E)
    states: Array  # (T,)


def true_networks(truth: Simulation, subject: int) -> Networks:
    covariances = truth.covariances[subject]
    return Networks(to_edges(to_correlation(covariances)), partial_edges(covariances), truth.states[subject])


def estimated_networks(estimate: Scorable, subject: int) -> Networks:
    if not isinstance(estimate, Result):
        correlations = to_edges(estimate.correlation(subject))
        partials = to_edges(estimate.partial_correlation(subject))
        return Networks(correlations, partials, np.arange(len(correlations)))
    edges = estimate.trajectory(subject).edges()
    travelled = np.r_[0, np.abs(np.diff(edges, axis=0)).max(axis=1).cumsum()]
    _, firsts, states = np.unique(travelled // _SAME, return_index=True, return_inverse=True)
    distinct = edges[firsts]
    if estimate.settings.model == "idpac":
        return Networks(distinct, partial_edges(from_edges(distinct)), states)
    return Networks(to_edges(correlation_from_partial(distinct)), distinct, states)
