"""How well each state explains a subject's scans, judged by everyone else's scans."""

from dataclasses import dataclass

import numpy as np
from numba import njit

from ...matrices import Array
from .shapes import Shapes, leave_out, state_shape, weighted_sums

# A subject with less than this many scans in a state adds nothing to it.
_VISIT = 0.2
# However strong the signal, the prior is worth this many scans, which keeps every shape invertible.
_LEAST_PRIOR = 2.0
# The eigenvalues of a matrix of noise reach this many times its size, in its standard deviations.
_CLEAR = 2.0


@dataclass(frozen=True, eq=False)
class Scatter:
    """One subject's share of the states that it visits."""

    states: Array  # (k,)
    counts: Array  # (k,) scans
    sums: Array  # (k, A, A) along the principal axes
    squares: Array  # (k, V) along the regions, each with a mean equal to its count


def scatter(scans: Array, leading: Array, counts: Array, weights: Array) -> Scatter:
    """`counts`, (S,), are expected scans per state, and `weights`, (T, S), their weights in Tyler's step."""
    states = np.flatnonzero(counts > _VISIT)
    kept = counts[states].astype(np.float32)
    return Scatter(states, kept, *weighted_sums(scans, leading, states, kept, weights))


class StateShapes:
    """The states' covariances up to scale, each shrunk to the cohort's by empirical Bayes.

    Each principal axis has its own shrinkage, since in fMRI the dynamics lie along the leading few. The
    regions' variances may be shrunk less again, since in sparse networks they say the most.
    """

    def __init__(self, scatters: list[Scatter], axes: Array, n_states: int) -> None:
        self._counts, self._squares = (
            np.zeros(n_states, np.float32),
            np.zeros((n_states, len(axes)), np.float32),
        )
        self._sums = np.zeros((n_states, axes.shape[1], axes.shape[1]), np.float32)
        for own in scatters:
            self._counts[own.states] += own.counts
            self._sums[own.states] += own.sums
            self._squares[own.states] += own.squares
        total = self._counts.sum()
        target = (np.diag(self._sums.sum(axis=0)) + 1) / (total + 1)
        rest = (self._squares.sum(axis=0) - np.sum(axes @ self._sums.sum(axis=0) * axes, axis=1)) / total
        by_pair = self._signal_to_noise(scatters, [own.sums for own in scatters], self._sums)
        by_axis = _by_axis(by_pair)
        by_region = self._signal_to_noise(scatters, [own.squares for own in scatters], self._squares).mean()
        axis_prior, region_prior = (
            1 / np.clip(ratio, 0.05 / total, 1 / _LEAST_PRIOR) for ratio in (by_axis, by_region)
        )
        self._prior = (axes, target, rest, axis_prior.astype(np.float32), float(region_prior))
        states = zip(self._sums, self._squares, self._counts.tolist(), strict=True)
        shapes = (state_shape(sums, squares, count, *self._prior) for sums, squares, count in states)
        whiteners, tilts, log_scales = map(np.array, zip(*shapes, strict=True))
        self.of_everyone: Shapes = whiteners, tilts, log_scales

    def without(self, own: Scatter) -> Shapes:
        """What `angular_densities` takes, from everyone else's scans."""
        totals, parts = (self._sums, self._squares, self._counts), (own.sums, own.squares, own.counts)
        return leave_out(self.of_everyone, totals, own.states, parts, self._prior)

    def covariances(self) -> Array:
        """(S, A, A) along the axes."""
        return np.linalg.inv(self._precisions())

    def _precisions(self) -> Array:
        whiteners = self.of_everyone[0]
        return np.asarray(whiteners.swapaxes(1, 2) @ whiteners, np.float64)

    def divergences(self) -> Array:
        """(S,) nats per scan that tell each state from the next (symmetric Kullback-Leibler)."""
        tilts, precisions, shapes = self.of_everyone[1], self._precisions(), self.covariances()
        there, back = (
            np.einsum("sab,sab->s", a, np.roll(b, -1, 0))
            for a, b in ((shapes, precisions), (precisions, shapes))
        )
        variances = self._squares.sum(axis=0) / self._counts.sum()
        by_region = np.sum(((tilts - np.roll(tilts, -1, 0)) * variances) ** 2, axis=1) / 2
        return np.maximum(np.sqrt(there * back) - shapes.shape[-1] + by_region, 1e-9) / 2

    def _signal_to_noise(self, scatters: list[Scatter], parts: list[Array], totals: Array) -> Array:
        """For each entry, the variance between states over the noise of one scan.

        What different subjects agree on is signal. The rest is noise, be it from sampling or from people.
        """
        total, counts = self._counts.sum(), np.maximum(self._counts, 1)
        mean, shape = totals.sum(axis=0).ravel() / total, totals.shape[1:]
        agreement = (1 / counts) @ (totals.reshape(len(counts), -1) - np.outer(self._counts, mean)) ** 2
        n_pairs, own_pairs = np.sum(self._counts**2 / counts), 0.0
        spread = np.zeros_like(mean)
        for own, part in zip(scatters, parts, strict=True):
            shares = 1 / counts[own.states]
            _take_squares(part.reshape(len(part), len(mean)), own.counts, shares, mean, agreement, spread)
            n_pairs -= own.counts**2 @ shares
            own_pairs += own.counts @ own.counts
        signal = agreement / n_pairs if n_pairs > 1 else 0 * agreement
        noise = np.maximum(spread - np.maximum(signal, 0) * own_pairs, 0.05 * spread) / total
        return np.asarray(signal / (noise + 1e-12), np.float64).reshape(shape)


def _by_axis(by_pair: Array) -> Array:
    """(A,) values whose geometric means match the ratios of the pairs of axes, (A, A).

    Separate sets of axes can each have dynamics of their own, and each set has its own eigenvector.
    """
    values, vectors = np.linalg.eigh(by_pair)
    # A true ratio is never negative, so the negative ones show the noise, and how far its eigenvalues reach.
    noise = np.sqrt(np.sum(np.minimum(by_pair, 0) ** 2) / max(np.sum(by_pair < 0), 1))
    # They fade in from there, since a sharp bar would make the EM's objective leap as one crossed it.
    clear = np.clip(values[:-1] / (_CLEAR * noise * np.sqrt(len(values)) + 1e-30) - 1, 0, 1)
    leading = values[-1] * np.maximum(vectors[:, -1] * np.sign(vectors[:, -1].sum()), 0) ** 2
    return leading + vectors[:, :-1] ** 2 @ (values[:-1] * clear)


@njit(cache=True, nogil=True, fastmath=True)
def _take_squares(
    sums: Array, counts: Array, shares: Array, mean: Array, agreement: Array, spread: Array
) -> None:
    """Move one subject's own squared deviations out of `agreement` and into `spread`."""
    for k in range(len(sums)):
        for entry in range(len(mean)):
            square = (sums[k, entry] - counts[k] * mean[entry]) ** 2
            agreement[entry] -= shares[k] * square
            spread[entry] += square
