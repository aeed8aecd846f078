"""How many components there are, and first guesses of who belongs to which."""

from dataclasses import dataclass

import numpy as np

from ...matrices import Array
from ...work import Work
from ..kmeans import kmeans
from ..products import equal_bins, features
from .directions import Directions

MAX_COMPONENTS = 12
_N_WINDOWS, _N_DRAWS = 16, 20
# Two-means explains 64% of a normal variable and 75% of a uniform one, and neither has groups.
# With few subjects it explains more by luck.
_SEPARATED = 0.78


@dataclass(frozen=True, eq=False)
class Similarity:
    """The subjects' similarity in one respect."""

    similarity: Array  # (N, N), centred, with a zero diagonal
    eigenvalues: Array  # falling
    coordinates: Array  # (N, N) the eigenvectors, scaled


@dataclass(frozen=True, eq=False)
class Similarities:
    dynamics: Similarity  # how the network changes around the subject's own average
    whole: Similarity
    strengths: Array  # the dynamics' leading eigenvalues, as multiples of what chance seldom exceeds
    n_clear: int  # groups that stand well apart
    n_possible: int  # groups that the dynamics may hold, if they are more than differences in timing
    by_dynamics: bool  # whether it is the dynamics that set the clear groups apart


def compare_subjects(scans: Directions, rng: np.random.Generator, work: Work) -> Similarities:
    lagged, static = _grams(scans, work)
    dynamics, whole = _view(lagged[0]), _view(lagged[0] + static)
    shifts = rng.integers(len(lagged), size=(_N_DRAWS, len(static)))
    strengths = _strengths(dynamics, lagged, shifts, rng)
    n_possible = 1 + int(np.argmin(np.r_[strengths, 0] > 1))
    # Chance with every group's dynamics left in is a level that mere differences in timing do not reach.
    n_clear = _apart(dynamics, _chance(_shifted(lagged, np.diag(lagged[0]), shifts)), rng)
    if n_clear > 1 or n_possible > 1:
        return Similarities(dynamics, whole, strengths, n_clear, max(n_possible, n_clear), True)
    signs = np.triu(rng.choice([-1, 1], (_N_DRAWS, *static.shape)), 1)
    n_clear = _apart(whole, _chance(whole.similarity * (signs + signs.swapaxes(1, 2))), rng)
    return Similarities(dynamics, whole, strengths, n_clear, n_clear, n_clear == 1)


def _grams(scans: Directions, work: Work) -> tuple[Array, Array]:
    """Inner products of the windowed deviations at every relative shift, (W, N, N), and of the averages."""
    n_subjects, n_scans, _ = scans.values.shape
    n_windows = int(np.clip(n_scans // 6, 2, _N_WINDOWS))
    bins = equal_bins(n_scans, n_windows)
    counts = np.array([np.bincount(bins, seen) for seen in scans.observed], np.float32)[..., None]
    windows = np.array(work.map(lambda own: features(own, bins, n_windows), scans.values))
    static = windows.sum(axis=1) / counts.sum(axis=1)
    windows -= counts * static[:, None]
    flat = windows.reshape(n_subjects, -1)

    def at(lag: int) -> Array:
        cut = lag * static.shape[1]
        rest = flat.shape[1] - cut
        return flat[:, cut:] @ flat[:, :rest].T + flat[:, :cut] @ flat[:, rest:].T

    static -= static.mean(axis=0)
    lagged = np.array(work.map(at, range(n_windows)))
    # States mostly outlast a window, so its neighbours add more signal than noise.
    lagged += np.float32(0.35) * (np.roll(lagged, 1, axis=0) + np.roll(lagged, -1, axis=0))
    return lagged, static @ static.T * (n_scans**2 / n_windows)


def _strengths(view: Similarity, lagged: Array, shifts: Array, rng: np.random.Generator) -> Array:
    """Each eigenvalue against shifted cohorts that have lost the mean dynamics of the groups before it."""
    strengths: list[float] = []
    for n_groups, value in enumerate(
        view.eigenvalues[: min(MAX_COMPONENTS, len(view.eigenvalues) // 2) - 1], 1
    ):
        labels = kmeans(view.coordinates[:, : max(n_groups - 1, 1)], n_groups, rng)[0]
        same = labels[:, None] == labels
        sizes = same.sum(axis=1, keepdims=True)
        within = ((np.eye(len(labels)) - same / sizes) * np.sqrt(sizes / np.maximum(sizes - 1, 1))).astype(
            np.float32
        )
        strengths.append(
            max(value, 0) / _chance(_shifted(within @ lagged @ within.T, np.diag(lagged[0]), shifts), 1.5)
        )
        if len(strengths) > 1 and max(strengths[-2:]) <= 1:
            break
    return np.array(strengths)


def _shifted(lagged: Array, squares: Array, shifts: Array) -> Array:
    rows, columns = np.indices(lagged.shape[1:])
    return np.array(
        [_centred(lagged[(own[columns] - own[rows]) % len(lagged), rows, columns], squares) for own in shifts]
    )


def _chance(null: Array, margin: float = 3.0) -> float:
    largest = np.linalg.eigvalsh(null)[:, -1]
    return max(float(largest.mean() + margin * largest.std()), 1e-9)


def _apart(view: Similarity, chance: float, rng: np.random.Generator) -> int:
    """The most clusters that stand both above chance and well apart."""
    needed = max(_SEPARATED, 0.64 + 0.9 / np.sqrt(len(view.eigenvalues)))
    for n_groups in range(min(int(np.sum(view.eigenvalues > chance)) + 1, MAX_COMPONENTS), 1, -1):
        points = view.coordinates[:, : n_groups - 1]
        labels, spread = kmeans(points, n_groups, rng)
        if spread < (1 - needed) * np.sum(points**2) and np.bincount(labels).min() > 1:
            return n_groups
    return 1


def partitions(
    comparison: Similarities, covariates: Array, n_components: int, rng: np.random.Generator
) -> list[Array]:
    """Distinct starts. Where the dynamics leave doubt, the whole networks and the covariates add theirs."""
    n_subjects, n_axes = len(covariates), n_components - 1
    if n_components == 1:
        return [np.zeros(n_subjects, int)]
    views = [comparison.dynamics if comparison.by_dynamics else comparison.whole]
    if n_components > comparison.n_possible:
        views = [comparison.dynamics, comparison.whole]
    embeddings = [view.coordinates[:, :n_axes] for view in views]
    if covariates.any() and n_components > comparison.n_clear:
        embeddings.append(_along_covariates(comparison.whole, covariates, n_axes))
    starts = [kmeans(points, n_components, rng)[0] for points in embeddings]
    return list({labels.tobytes(): labels for labels in starts}.values())


def _along_covariates(view: Similarity, covariates: Array, n_axes: int) -> Array:
    """The combinations of covariates in which similar subjects agree most."""
    basis, sizes, _ = np.linalg.svd(covariates, full_matrices=False)
    basis = basis[:, sizes > 1e-8 * sizes[0]]
    guided = _coordinates(basis @ (basis.T @ view.similarity @ basis) @ basis.T)[1][:, :n_axes]
    # A little of the unguided view splits subjects whose covariates are equal.
    return np.c_[guided, 0.2 * view.coordinates[:, :n_axes]]


def _centred(gram: Array, squares: Array) -> Array:
    """Cosines without what everyone shares. The diagonal is all noise, and takes no part."""
    size = np.sqrt(np.maximum(squares, 1e-30)).astype(np.float64)
    cosines = gram / size / size[:, None]
    np.fill_diagonal(cosines, 0)
    n_subjects = len(gram)
    if n_subjects < 3:
        return np.zeros_like(cosines)
    means = cosines.sum(axis=0) / (n_subjects - 2)
    cosines += means.sum() / (n_subjects - 1) - means - means[:, None]
    np.fill_diagonal(cosines, 0)
    return cosines


def _coordinates(similarity: Array) -> tuple[Array, Array]:
    values, vectors = np.linalg.eigh(similarity)
    return values[::-1], vectors[:, ::-1] * np.sqrt(np.maximum(values[::-1], 1e-6))


def _view(gram: Array) -> Similarity:
    similarity = _centred(gram, np.diag(gram))
    return Similarity(similarity, *_coordinates(similarity))
