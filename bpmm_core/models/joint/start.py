"""How many components there are, and first guesses of who belongs to which."""

from dataclasses import dataclass

import numpy as np

from ...matrices import Array
from ...preprocess.clocks import DesignRuns
from ...work import Work
from ..kmeans import kmeans
from ..products import equal_bins
from .directions import Directions

MAX_COMPONENTS = 12
_N_WINDOWS, _N_DRAWS = 16, 20
# Two-means explains 64% of a normal variable and 75% of a uniform one, and neither has groups.
# With few subjects it explains more by luck.
_SEPARATED = 0.78
# One resample in 20 has none of three people.
_FEW = 3
# States mostly outlast a window, so its neighbours, at this weight, add more signal than noise.
_NEIGHBOURS = 0.35
# Above the mean of chance's largest eigenvalue, in its standard deviations.
_POSSIBLE, _CLEAR = 1.5, 3.0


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


@dataclass(frozen=True, eq=False)
class _Grams:
    """Inner products between the people who have one design."""

    rows: Array  # (P,) their positions among all who are compared
    lagged: Array  # (W, P, P) of the windowed deviations, at every relative shift
    static: Array  # (P, P) of the averages


def compare_subjects(
    scans: Directions, designs: list[DesignRuns], rng: np.random.Generator, work: Work
) -> Similarities:
    """Of the people who have these runs, within each design, so that a design sets nobody apart."""
    people = np.unique(np.concatenate([runs.owners for runs in designs]))
    n_windows = int(np.clip(max(runs.lengths.max() for runs in designs) // 6, 2, _N_WINDOWS))
    grams = [
        _Grams(np.searchsorted(people, runs.people), *_grams(scans.of(runs), runs, n_windows, work))
        for runs in designs
    ]
    dynamics = _view(grams, [one.lagged[0] for one in grams])
    whole = _view(grams, [one.lagged[0] + one.static for one in grams])
    shifts = rng.integers(n_windows, size=(_N_DRAWS, len(people)))
    strengths = _strengths(dynamics, grams, shifts, rng, work)
    n_possible = 1 + int(np.argmin(np.r_[strengths, 0] > 1))
    # Chance with every group's dynamics left in is a level that mere differences in timing do not reach.
    n_clear = _apart(dynamics, _chance(_shifted(grams, [one.lagged for one in grams], shifts), _CLEAR), rng)
    if n_clear > 1 or n_possible > 1:
        return Similarities(dynamics, whole, strengths, n_clear, max(n_possible, n_clear), True)
    signs = np.triu(rng.choice([-1, 1], (_N_DRAWS, *whole.similarity.shape)), 1)
    n_clear = _apart(whole, _chance(whole.similarity * (signs + signs.swapaxes(1, 2)), _CLEAR), rng)
    return Similarities(dynamics, whole, strengths, n_clear, n_clear, n_clear == 1)


def _grams(scans: Directions, runs: DesignRuns, n_windows: int, work: Work) -> tuple[Array, Array]:
    """`lagged` and `static` of `_Grams`, with each person's runs summed."""
    n_scans = scans.values.shape[1]
    bins = equal_bins(n_scans, n_windows)
    counts = np.array([np.bincount(bins, seen, n_windows) for seen in scans.observed], np.float32)[..., None]
    windows = np.array(work.map(lambda row: scans.features(row, bins, n_windows), range(len(counts))))
    if not runs.is_even:  # or those with more scans would be alike in having more of what everyone shares
        windows -= counts * (windows.sum(axis=0) / np.maximum(counts.sum(axis=0), 1))
    static = windows.sum(axis=1) / counts.sum(axis=1)
    windows -= counts * static[:, None]
    static -= static.mean(axis=0)
    windows *= runs.shared
    if len(runs.people) < len(windows):
        firsts = np.searchsorted(runs.owners, runs.people)
        windows, static = np.add.reduceat(windows, firsts), np.add.reduceat(static, firsts)
    flat = windows.reshape(len(windows), -1)

    def at(lag: int) -> Array:
        cut = lag * static.shape[1]
        rest = flat.shape[1] - cut
        return flat[:, cut:] @ flat[:, :rest].T + flat[:, :cut] @ flat[:, rest:].T

    lagged = np.array(work.map(at, range(n_windows)))
    lagged += np.float32(_NEIGHBOURS) * (np.roll(lagged, 1, axis=0) + np.roll(lagged, -1, axis=0))
    return lagged, static @ static.T * (n_scans**2 / n_windows)


def _strengths(
    view: Similarity, grams: list[_Grams], shifts: Array, rng: np.random.Generator, work: Work
) -> Array:
    """Each eigenvalue against shifted cohorts that have lost the mean dynamics of the groups before it."""
    strengths: list[float] = []
    for n_groups, value in enumerate(
        view.eigenvalues[: min(MAX_COMPONENTS, len(view.eigenvalues) // 2) - 1], 1
    ):
        labels = kmeans(view.coordinates[:, : max(n_groups - 1, 1)], n_groups, rng)[0]
        lagged = [(within := _within(labels[one.rows])) @ one.lagged @ within.T for one in grams]
        strengths.append(max(value, 0) / _chance(_shifted(grams, lagged, shifts), _POSSIBLE))
        work.pulse()
        if len(strengths) > 1 and max(strengths[-2:]) <= 1:
            break
    return np.array(strengths)


def _within(labels: Array) -> Array:
    """What takes each group's mean from its members, and keeps their variance."""
    same = labels[:, None] == labels
    sizes = same.sum(axis=1, keepdims=True)
    return ((np.eye(len(labels)) - same / sizes) * np.sqrt(sizes / np.maximum(sizes - 1, 1))).astype(
        np.float32
    )


def _shifted(grams: list[_Grams], lagged: list[Array], shifts: Array) -> Array:
    def moved(one: _Grams, products: Array, by: Array) -> Array:
        rows, columns = np.indices(products.shape[1:])
        return _centred(
            products[(by[columns] - by[rows]) % len(products), rows, columns], np.diag(one.lagged[0])
        )

    pairs = list(zip(grams, lagged, strict=True))
    return np.array([_merged(grams, [moved(one, own, by[one.rows]) for one, own in pairs]) for by in shifts])


def _merged(grams: list[_Grams], parts: list[Array]) -> Array:
    """The designs' similarities as one, in which having more designs does not make a person more alike."""
    sizes = np.bincount(np.concatenate([one.rows for one in grams]))
    total = np.zeros((len(sizes), len(sizes)))
    for one, part in zip(grams, parts, strict=True):
        total[np.ix_(one.rows, one.rows)] += part
    return total / np.sqrt(np.outer(sizes, sizes))


def _chance(null: Array, margin: float) -> float:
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


def outliers(labels: Array) -> Array:
    """The people in groups so small, beside the largest, that a resample of the cohort can lose them."""
    sizes = np.bincount(labels)
    return np.flatnonzero(sizes[labels] < min(_FEW + 1, sizes.max() / (_FEW + 1)))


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
    return _coordinates(basis @ (basis.T @ view.similarity @ basis) @ basis.T)[1][:, :n_axes]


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


def _view(grams: list[_Grams], products: list[Array]) -> Similarity:
    similarity = _merged(grams, [_centred(one, np.diag(one)) for one in products])
    return Similarity(similarity, *_coordinates(similarity))
