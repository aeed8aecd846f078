"""The pooled start: H pools of similar subjects, each with one network between two of its changes.

One scan says little about an edge, so the EM stays near its start. From windows it inherits changes that are
blurred over a window's length. A pool has enough scans to place them.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.cluster.hierarchy import cut_tree, ward
from scipy.fft import irfft, rfft
from scipy.optimize import nnls
from scipy.spatial.distance import pdist

from ...matrices import Array, power, to_correlation, to_edges
from ...work import Work
from ..kmeans import by_size
from ..products import equal_bins, features
from ..segmentation import best_jumps, critical_penalty, segment_gains
from .problem import Pools, Problem
from .start import shrunk

# Subjects are compared on their networks in this many equal parts of the run.
_N_PARTS = 8
# Scans. Members who change a few scans apart then make one change and not two.
_SHORTEST = 10
# A change must explain this many times what the best one in a stationary copy of the cohort does on average.
_N_COPIES, _MARGIN = 4, 2.0
# Close scans are not compared. Prewhitening heavy-tailed series leaves their products related for this long.
_EXTRA_LAGS = 2


@dataclass(frozen=True, eq=False)
class _Scans:
    """The cohort or a stationary copy of it, as the search sees it."""

    directions: Array  # (N, T, V) whitened scans of length 1, and zero where censored
    means: Array  # (N, E + V) each subject's average of their products
    points: Array  # (N, N) close together for subjects who belong in one pool


class Pooler:
    """Does once what is the same for every number of pools."""

    def __init__(self, problem: Problem, work: Work) -> None:
        self._problem, self._work = problem, work
        scans = problem.values.reshape(-1, problem.values.shape[2])
        size = problem.observed.sum()
        # Otherwise the few strongest patterns, and the few loudest scans, would make all the noise.
        whitener = power(shrunk((scans.T @ scans)[None] / size, size[None])[0], -0.5, 0.01)
        directions, rng = _unit(problem.values @ whitener), np.random.default_rng(problem.seed)
        self._cohort = self._scans(directions)
        self._copies = [
            self._scans(_stationary_copy(directions, problem.observed, rng)) for _ in range(_N_COPIES)
        ]

    def pools(self, n_pools: int) -> Pools:
        problem, labels = self._problem, _labels(self._cohort, n_pools)
        # Each copy is pooled anew, since choosing the members makes their noise agree a little.
        price = _MARGIN * float(
            np.mean(self._work.map(lambda copy: self._chance(copy, n_pools), self._copies))
        )
        segments, sizes = np.empty((n_pools, problem.observed.shape[1]), int), []
        covariances: list[Array] = []
        for pool in range(n_pools):
            members = np.flatnonzero(labels == pool)
            changes = best_jumps(self._gains(self._cohort, members), price + 1e-6)[0]
            for start, stop in pairwise([0, *changes, segments.shape[1]]):
                scans = problem.values[members, start:stop][problem.observed[members, start:stop]]
                segments[pool, start:stop] = len(covariances)
                covariances.append(scans.T.astype(np.float64) @ scans / max(len(scans), 1))
                sizes.append(len(scans))
        return Pools(labels, segments, to_correlation(shrunk(np.array(covariances), np.array(sizes))))

    def _scans(self, directions: Array) -> _Scans:
        observed, parts = self._problem.observed, equal_bins(directions.shape[1], _N_PARTS)
        sums = np.array(self._work.map(lambda own: features(own, parts, _N_PARTS), directions))
        sizes = observed @ np.eye(_N_PARTS, dtype=np.float32)[parts]
        means = sums.sum(axis=1) / sizes.sum(axis=1, keepdims=True)
        sums -= sizes[..., None] * (sums.sum(axis=0) / np.maximum(sizes.sum(axis=0), 1)[:, None])
        flat = sums.reshape(len(sums), -1)
        return _Scans(directions, means, _points((flat @ flat.T).astype(np.float64), self._problem))

    def _chance(self, copy: _Scans, n_pools: int) -> float:
        labels = _labels(copy, n_pools)
        return max(critical_penalty(self._gains(copy, np.flatnonzero(labels == k))) for k in range(n_pools))

    def _gains(self, scans: _Scans, members: Array) -> Array:
        """What each segment explains of the members' products, beyond each one's own average."""
        self._work.check()
        observed, n_scans = self._problem.observed[members], scans.directions.shape[1]
        sums = features(
            np.concatenate(scans.directions[members]), np.tile(np.arange(n_scans), len(members)), n_scans
        )
        sums -= observed.T.astype(np.float32) @ scans.means[members]
        kernel, sizes = (sums @ sums.T).astype(np.float64), observed.sum(axis=0).astype(np.float64)
        return segment_gains(kernel, sizes, self._problem.memory + _EXTRA_LAGS, _SHORTEST)


def _points(products: Array, problem: Problem) -> Array:
    """Coordinates from the inner products of the subjects' networks, (N, N), and from their covariates.

    A covariate counts for as much as it explains of those products, so a spurious one counts for little.
    What they leave counts for as much as it exceeds noise.
    """
    if len(products) < 3:
        return np.eye(len(products))
    covariates = problem.design[problem.rows, 1:]
    kernels = [np.ones(products.shape), np.equal.outer(problem.rows, problem.rows) * 1.0]
    kernels += [np.outer(column, column) for column in covariates.T - covariates.mean(axis=0)[:, None]]
    # The first kernel only takes up the mean, which centring the networks has made negative.
    weights = nnls(to_edges(np.array([-kernels[0], *kernels[1:]])).T, to_edges(products))[0]
    explained = np.tensordot(weights[1:], kernels[1:], 1)
    rest, centring = products - explained, np.eye(len(products)) - 1 / len(products)
    # A subject's product with itself is mostly noise. That with its closest match stands in.
    np.fill_diagonal(rest, -np.inf)
    np.fill_diagonal(rest, rest.max(axis=1))
    sizes, axes = np.linalg.eigh(centring @ rest @ centring)
    # Noise spreads eigenvalues evenly about zero. A trace of it is kept, to split pools that are alike.
    sizes = np.maximum(sizes + sizes[0], 0.01 * np.maximum(sizes, 0))
    return power(explained + (axes * sizes) @ axes.T, 0.5, 0)


def _labels(scans: _Scans, n_pools: int) -> Array:
    if n_pools == 1:
        return np.zeros(len(scans.points), int)
    return by_size(cut_tree(ward(pdist(scans.points)), n_pools)[:, 0])


def _stationary_copy(directions: Array, observed: Array, rng: np.random.Generator) -> Array:
    """Each subject keeps their spectra and their average network, and gets random phases."""
    copy = np.zeros_like(directions)
    for own, seen, new in zip(directions, observed, copy, strict=True):
        spectrum = rfft(own[seen], axis=0)
        new[seen] = irfft(spectrum * np.exp(2j * np.pi * rng.random((len(spectrum), 1))), seen.sum(), axis=0)
    return _unit(copy)


def _unit(scans: Array) -> Array:
    return np.asarray(scans / (np.linalg.norm(scans, axis=-1, keepdims=True) + 1e-20), np.float32)
