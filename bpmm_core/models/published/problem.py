"""What one run of either EM is given, and what it hands back."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...matrices import Array
from ...settings import Hyperparameters

Report = Callable[[float], None]

# The edges on which idPAC compares values of H.
SAMPLED_EDGES = 48
KMEANS_TRIES = 8
_MOST_COMPONENTS = 6
_MAX_ITERATIONS = {"idpac": 500, "idpmac": 30}


@dataclass(frozen=True, eq=False)
class Pools:
    """One pool of subjects for each component, with S segments between all their changes."""

    labels: Array  # (N,) each subject's pool
    segments: Array  # (H, T) each pool's segment at each scan
    networks: Array  # (S, V, V) correlations, positive definite


@dataclass(frozen=True, eq=False)
class Problem:
    values: Array  # y, (N, T, V), standardised, and zero where censored
    observed: Array  # (N, T)
    design: Array  # (U, Q) the distinct rows of covariates, with an intercept
    rows: Array  # (N,) each subject's row of the design
    constants: Hyperparameters
    seed: int
    memory: int = 1  # the lag from which scans count as unrelated
    pools: Pools | None = None  # where the EM starts; at windows if there are none

    def tolerance(self, n_edges: int) -> float:
        """The change in a log-posterior over `n_edges` edges at which the EM stops."""
        size = n_edges * int(self.observed.sum()) if self.constants.stopping == "relative" else 1
        return self.constants.tolerance * size


@dataclass(frozen=True, eq=False)
class Run:
    """A unit is what has memberships of its own: an edge for idPAC, and a row for idPMAC."""

    codes: Array  # (N, T, E) encoded correlations or partial correlations
    memberships: Array  # ψ, (N, T, H), averaged over units
    similarity: Array  # (N, N)
    effects: Array  # β, (Q, H), averaged over units and scans
    objective: Array  # the log-posterior after each iteration
    converged: Array  # whether the stopping rule was met, for each edge or for the whole


def iteration_limit(model: str, constants: Hyperparameters) -> int:
    return _MAX_ITERATIONS[model] if constants.max_iterations == "auto" else constants.max_iterations


def component_candidates(n_subjects: int) -> list[int]:
    """One component is no mixture, so it is tried only for one subject."""
    return list(range(min(2, n_subjects), min(_MOST_COMPONENTS, n_subjects) + 1))


def scans_together(memberships: Array, observed: Array) -> Array:
    """(N, N) observed scans at which two subjects have the same likeliest component. ψ is (N, H, T)."""
    chosen = memberships.argmax(axis=1)[:, None] == np.arange(memberships.shape[1])[:, None]
    flat = (chosen & observed[:, None]).reshape(len(chosen), -1).astype(np.float32)
    return (flat @ flat.T).astype(np.float64)


def similarity(together: Array, observed: Array, n_components: int) -> Array:
    """`scans_together` as a share. Two subjects who were never observed at once get the chance level."""
    both = observed.astype(np.float64) @ observed.T
    return np.where(both > 0, together / np.maximum(both, 1), 1 / n_components)
