"""A subject's network at every scan, stored compactly."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .matrices import Array
from .records import EdgeTrace

Z_95 = 1.959964
# The distance between two values that a `ScanTrajectory` can hold.
RESOLUTION = 1 / np.iinfo(np.int16).max


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Edge values at scan t are `weights[t] @ networks`, in the model's own measure.

    Weights are non-negative and sum to one, so a mixture of valid networks is a valid network.
    """

    weights: Array  # (T, K)
    networks: Array  # (K, E)
    errors: Array  # (K, E) standard errors
    shared: Array  # (K,) the part of each error's variance that other subjects have in common
    timing: Array  # (T, K) probabilities of the keys that are alternatives; 0 for keys that are blended

    def edges(self, scans: int | slice | Array = slice(None), edges: slice | Array = slice(None)) -> Array:
        return self.weights[scans].astype(np.float64) @ self.networks[:, edges]

    def edge(self, edge: int) -> tuple[Array, Array, Array]:
        """One edge's estimate, the shared part of its standard error and its own variance, each (T,)."""
        values, errors = self.networks[:, edge].astype(np.float64), self.errors[:, edge].astype(np.float64)
        # Near a change it is unsure which network holds, and the interval has to span both.
        doubt = np.maximum(self.timing @ values**2 - (self.timing @ values) ** 2, 0)
        own = self.weights @ (errors**2 * (1 - self.shared)) + doubt
        return self.weights @ values, np.sqrt(self.weights @ (errors**2 * self.shared)), own

    def at(self, scans: Array) -> "Trajectory":
        return replace(self, weights=self.weights[scans], timing=self.timing[scans])


@dataclass(frozen=True, eq=False)
class ScanTrajectory:
    """A network of its own at every scan, in two bytes an edge and without standard errors."""

    codes: Array  # (T, E) from `encode`
    observed: Array  # (T,) false where the scan is censored

    def edges(self, scans: int | slice | Array = slice(None), edges: slice | Array = slice(None)) -> Array:
        return self.codes[scans][..., edges] * RESOLUTION

    def edge(self, edge: int) -> tuple[Array, Array, Array]:
        """As `Trajectory.edge`, with NaN for the errors."""
        unknown = np.full(len(self.codes), np.nan)
        return self.codes[:, edge] * RESOLUTION, unknown, unknown

    def at(self, scans: Array) -> "ScanTrajectory":
        return ScanTrajectory(self.codes[scans], self.observed[scans])


AnyTrajectory = Trajectory | ScanTrajectory


def encode(values: Array) -> Array:
    """Values from −1 to 1, as multiples of `RESOLUTION`."""
    return np.rint(values / RESOLUTION).astype(np.int16)


def mean_trace(trajectories: Sequence[AnyTrajectory], edge: int, lengths: Array) -> EdgeTrace:
    """An edge averaged over subjects, each for their length. Own errors average out; the shared does not."""
    parts = np.array([trajectory.edge(edge) for trajectory in trajectories])
    present = np.arange(parts.shape[-1]) < lengths[:, None]
    sizes = np.where(present.any(axis=0), present.sum(axis=0), np.nan)
    estimate, shared, own = np.where(present[:, None], parts, 0).sum(axis=0) / sizes
    margin = Z_95 * np.sqrt(shared**2 + own / sizes)
    return EdgeTrace(estimate, np.maximum(estimate - margin, -1), np.minimum(estimate + margin, 1))
