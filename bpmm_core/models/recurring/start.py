"""Where the EM starts: clusters of blocks of scans that look alike in different people."""

import numpy as np
from scipy.sparse import block_diag, identity
from scipy.sparse.linalg import LinearOperator, eigsh

from ...matrices import Array
from ...work import Work
from ..kmeans import kmeans
from ..products import equal_bins, features
from .people import Person

# A block holds this many independent observations.
_BLOCK = 20


class Blocks:
    """Everyone's runs, cut into blocks, each with its network's difference from that person's average."""

    def __init__(self, people: list[Person], most_states: int, inflation: float, work: Work) -> None:
        blocks = work.map(lambda person: _blocks(person, _BLOCK * inflation), people)
        self._bins, products = zip(*blocks, strict=True)
        self._points = _embedding(list(products), most_states - 1)

    def start(self, n_states: int, rng: np.random.Generator) -> list[Array]:
        """Each person's state at each scan, (n,)."""
        labels = kmeans(self._points[:, : max(n_states - 1, 1)], n_states, rng)[0]
        firsts = np.cumsum([0, *(bins[-1] + 1 for bins in self._bins)])
        return [labels[first + bins] for first, bins in zip(firsts, self._bins, strict=False)]


def _blocks(person: Person, length: float) -> tuple[Array, Array]:
    """Each scan's block, (n,), and the blocks' products at unit length, (blocks, F)."""
    bins, n_bins = np.empty(len(person.scans), int), 0
    for run in person.runs:
        n_own = max(round((run.stop - run.start) / length), 2)
        bins[run], n_bins = n_bins + equal_bins(run.stop - run.start, n_own), n_bins + n_own
    sums, counts = features(person.directions()[0], bins, n_bins), np.bincount(bins, person.observed)
    sums -= np.outer(counts / counts.sum(), sums.sum(axis=0)).astype(np.float32)
    return bins, sums / (np.linalg.norm(sums, axis=1, keepdims=True) + np.float32(1e-12))


def _embedding(products: list[Array], n_axes: int) -> Array:
    """The leading eigenvectors of the blocks' inner products, (blocks, axes), scaled by their roots.

    Pairs from one person are zeroed: they share that person's quirks and their autocorrelated noise.
    """
    every = np.concatenate(products)
    own = block_diag([one @ one.T for one in products], format="csr")
    # ARPACK's tolerance is relative, and never met at an eigenvalue of 0, so the identity is added.
    own -= identity(len(every))
    gram = LinearOperator(own.shape, lambda x: every @ (x.astype(np.float32) @ every) - own @ x, dtype=float)
    first = np.cos(np.arange(len(every)))
    values, vectors = eigsh(gram, min(max(n_axes, 1), len(every) - 2), which="LA", v0=first, tol=1e-3)
    return np.asarray(vectors * np.sqrt(np.maximum(values - 1, 0)))[:, ::-1]
