"""The response that people share because they saw or did the same thing at the same time.

Regions that respond to one stimulus correlate while it lasts, with no change in how they interact. Taking
away the cohort's mean is not enough, since people differ in gain, region by region.
"""

import numpy as np

from ..cohort import Cohort
from ..matrices import Array, power
from .clocks import DesignRuns, runs_by_design
from .series import observed_scans, standardise

_N_DRAWS = 20
# Above the mean of chance's largest eigenvalue, in its standard deviations.
_MARGIN = 4.0
# Full whitening would blow up the weakest directions, which hold only noise.
_RIDGE = 0.1


def remove_shared_response(cohort: Cohort) -> tuple[Array, int]:
    """Regress out of each run what the other people with its design have in common.

    Parameters
    ----------
    cohort : Cohort
        It needs no events. No region may be constant within a run.

    Returns
    -------
    timeseries : ndarray of shape (N, T, V)
        In the cohort's own units and with its means. Censored scans stay as they are.
    n_removed : int
        The most time courses that were removed from any design. With 0, nothing was changed.
    """
    timeseries, observed = np.array(cohort.timeseries, float), observed_scans(cohort.timeseries)
    standard, n_removed = np.zeros(timeseries.shape), 0
    for runs in runs_by_design(cohort, np.arange(len(timeseries))):
        for place in runs.places():
            standard[place] = standardise(timeseries[place], observed[place])
        values, seen = runs.cut(standard), runs.cut(observed)
        filters = response_filters(values, seen, runs, np.random.default_rng(0))
        if filters.size:
            n_removed = max(n_removed, filters.shape[1])
            for place, rest in zip(runs.places(), without_response(values, seen, runs, filters), strict=True):
                own, kept = timeseries[place], observed[place]
                own[kept] = own[kept].mean(axis=0) + rest[: len(own)][kept] * own[kept].std(axis=0)
    return timeseries, n_removed


def response_filters(values: Array, observed: Array, runs: DesignRuns, rng: np.random.Generator) -> Array:
    """The mixtures of regions in which people agree more than they do when shifted in time.

    Parameters
    ----------
    values : ndarray of shape (R, T, V)
        The runs of one design, standardised, and zero where they are not observed.
    observed : ndarray of shape (R, T)
        Which scans count.
    runs : DesignRuns
        Whose they are. A person's runs are shifted together.
    rng : numpy.random.Generator
        For the shifts.

    Returns
    -------
    ndarray of shape (V, k)
        With k = 0 where there is no shared response.
    """
    n_scans, n_regions = values.shape[1:]
    if not runs.shared or len(runs.people) < 2:
        return np.zeros((n_regions, 0))
    flat = values.reshape(-1, n_regions)
    whitener = power((1 - _RIDGE) * flat.T @ flat / observed.sum() + _RIDGE * np.eye(n_regions), -0.5)
    firsts = np.searchsorted(runs.owners, runs.people)
    sums, counts = np.add.reduceat(values, firsts), np.add.reduceat(observed.astype(float), firsts)

    def agreement(shifts: Array) -> Array:
        total, size = (
            sum(np.roll(own, by, axis=0) for own, by in zip(part, shifts, strict=True))
            for part in (sums, counts**2)
        )
        scores = (total / np.sqrt(np.maximum(size, 1))[:, None]) @ whitener
        return np.asarray(scores.T @ scores)

    draws = rng.integers(n_scans, size=(_N_DRAWS, len(firsts)))
    strengths, vectors = np.linalg.eigh(agreement(np.zeros(len(firsts), int)))
    null, n_left = vectors.T @ np.array([agreement(shifts) for shifts in draws]) @ vectors, n_regions
    # A strong response survives a shift and hides weaker ones, so chance is taken anew from what is left.
    while n_left:
        chance = np.linalg.eigvalsh(null[:, :n_left, :n_left])[:, -1]
        if (below := int(np.searchsorted(strengths, chance.mean() + _MARGIN * chance.std()))) >= n_left:
            break
        n_left = below
    return np.asarray(whitener @ vectors[:, n_left:])


def without_response(values: Array, observed: Array, runs: DesignRuns, filters: Array) -> Array:
    """Regress every region on the others' time courses, and then the rest of their mean with one gain.

    Parameters
    ----------
    values, observed, runs
        As for `response_filters`.
    filters : ndarray of shape (V, k)
        From `response_filters`.

    Returns
    -------
    ndarray of shape (R, T, V)
        What is left, zero where not observed.
    """
    total, counts, rests = values.sum(axis=0), observed.sum(axis=0), np.zeros_like(values)
    for row, (own, seen) in enumerate(zip(values, observed, strict=True)):
        same = runs.owners == runs.owners[row]
        others = np.maximum(counts - observed[same].sum(axis=0), 1)
        mean = ((total - values[same].sum(axis=0)) / others[:, None].astype(values.dtype))[seen]
        basis, sizes, _ = np.linalg.svd(np.c_[np.ones(len(mean)), mean @ filters], full_matrices=False)
        basis = basis[:, sizes > 1e-8 * sizes[0]]
        rest, remainder = (part - basis @ (basis.T @ part) for part in (own[seen], mean))
        gain = np.sum(rest * remainder) / (np.sum(remainder**2) + 1e-12)
        rests[row, seen] = rest - max(gain, 0) * remainder
    return rests
