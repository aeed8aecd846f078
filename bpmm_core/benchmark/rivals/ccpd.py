"""Connectivity change point detection (Kundu et al. 2018): change points and networks of a whole cohort.

The article is Kundu, Ming, Pierce, McDowell and Guo (2018), "Estimating dynamic brain
functional networks using multi-subject fMRI data", NeuroImage 183, 635–649. It needs three subjects.

Our sources were that article's abstract (https://pmc.ncbi.nlm.nih.gov/articles/PMC6197899), section 2.4 of
the BPMM paper, and the authors' MATLAB toolbox (https://github.com/Emory-CBIS/CCPD), read for its steps and
defaults. We could not read the article's methods section, and have not run the toolbox, so agreement with
either is unconfirmed.

- Connectivity: Correlations across subjects at each scan. Our choice: scans that fewer than three subjects
  have are skipped.
- Subsamples: 100, each without a tenth of the subjects, five at most.
- Change points of a subsample: A group fused lasso. The toolbox leaves the tuning to an outside routine; the
  BPMM paper mentions a lowess rule with post-processing. Our choice: the penalty falls until a fifth of the
  gaps have jumped. Dynamic programming keeps the jumps that pay their price, at least 5 scans apart.
- Price: Ours is as for the sliding window. For autocorrelated series, each subject's run is rotated in
  time instead of shuffled.
- Agreement: More than 60% of subsamples, at the very same scan. Our choice: within 2 scans, which forgives
  small differences in timing.
- Screening: Only the toolbox's single-subject variant has it, as a permutation test. Our choice: an agreed
  change point must pay its price in the whole cohort too.
- Networks: The graphical lasso of all subjects' scans in each segment, with the penalty by BIC. Our choice:
  24 penalties, each 0.8 of the last; the diagonal is not penalised; BIC counts independent observations.

This is the population method: every subject gets the same change points and networks, which handicaps it when
groups differ. The toolbox's single-subject variant, which uses pairs of subjects, is not implemented, and the
BPMM paper may have used that one.

An edge's change points are the network's at which its Fisher z moves by more than its 95% margin.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d

from ...errors import InputError
from ...matrices import Array, to_correlation, to_edges
from ...preprocess.series import Series
from ...variation.change_points import REACH
from ...wording import count
from ...work import Work
from .rival import Found
from .segments import from_covariances
from .sparse_network import bic_covariance
from .splits import SHORTEST, Splits, chance_level, fused_path

# The defaults of the authors' toolbox.
N_SUBSAMPLES, FREQUENCY, _MOST_LEFT_OUT = 100, 0.6, 5
# A correlation across two subjects is always ±1.
FEWEST_SUBJECTS = 3


def estimate(series: Series, rng: np.random.Generator, work: Work) -> Found:
    n_subjects, n_scans = series.observed.shape
    usable = np.flatnonzero(series.observed.sum(axis=0) >= FEWEST_SUBJECTS)
    if len(usable) < 2 * SHORTEST:
        raise InputError(
            f"CCPD correlates regions across subjects, so it needs {FEWEST_SUBJECTS} subjects at each of "
            f"{2 * SHORTEST} scans or more. This cohort has {count(n_subjects, 'subject')}, and "
            f"{count(len(usable), 'such scan')}. Add subjects, or use another method."
        )
    values, observed = series.values[:, usable], series.observed[:, usable]
    splits = Splits(_inner(scan_correlations(values, observed)))
    price = splits.price(1, rng) if series.memory == 1 else shifted_price(values, observed, rng, work)
    proposed = frequent_cuts(subsample_cuts(values, observed, price, rng, work), FREQUENCY)
    changes = usable[splits.best_subset(proposed, price)]

    covariances = []
    for start, stop in pairwise([0, *changes, n_scans]):
        work.report("Estimating networks", 0.7 + 0.3 * start / n_scans)
        scans = series.values[:, start:stop][series.observed[:, start:stop]].astype(np.float64)
        sample = to_correlation(scans.T @ scans + 1e-6 * np.eye(scans.shape[1]))
        covariances.append(bic_covariance(sample, len(scans) / series.inflation, work.check))
    course = from_covariances(
        changes, np.array(covariances), series.observed.sum(axis=0), partial=False, inflation=series.inflation
    )
    notes = (
        "CCPD gives every subject the same change points and networks.",
        f"More than {FREQUENCY:.0%} of {N_SUBSAMPLES} subsamples agreed on "
        f"{count(len(proposed), 'change point')}, and screening kept {len(changes)}.",
    )
    return Found([course] * n_subjects, notes)


def scan_correlations(values: Array, observed: Array) -> Array:
    """Each scan's correlations across the subjects who have it, (T, E), from (N, T, V)."""
    present = observed.T[:, :, None]
    scans = values.transpose(1, 0, 2) * present
    sizes = np.maximum(present.sum(axis=1, keepdims=True), 1).astype(scans.dtype)
    scans = (scans - scans.sum(axis=1, keepdims=True) / sizes) * present
    scans /= np.sqrt(np.sum(scans**2, axis=1, keepdims=True) + 1e-12)
    return to_edges(scans.transpose(0, 2, 1) @ scans)


def shifted_price(values: Array, observed: Array, rng: np.random.Generator, work: Work) -> float:
    """What a change explains by chance when each subject's run is rotated in time by its own amount.

    Unlike a shuffle, that keeps the autocorrelation, and yet leaves no change that subjects share.
    """
    n_subjects, n_scans = observed.shape
    # The correlations ignore a scan's mean over subjects, which rotating would turn into noise.
    centred = values - (values.sum(axis=0) / observed.sum(axis=0)[:, None]).astype(values.dtype)

    def rotated() -> float:
        work.check()
        scans = (np.arange(n_scans) + rng.integers(n_scans, size=(n_subjects, 1))) % n_scans
        places = np.arange(n_subjects)[:, None], scans
        return Splits(_inner(scan_correlations(centred[places], observed[places]))).largest()

    return chance_level(rotated)


def subsample_cuts(
    values: Array, observed: Array, price: float, rng: np.random.Generator, work: Work
) -> Array:
    """Where each subsample of the subjects has a change point, (subsamples, T)."""
    n_subjects, n_scans = observed.shape
    size = max(n_subjects - min(_MOST_LEFT_OUT, round(n_subjects / 10)), FEWEST_SUBJECTS)
    draws = [np.sort(rng.choice(n_subjects, size, replace=False)) for _ in range(N_SUBSAMPLES)]
    # A small cohort has few different subsamples.
    distinct, which = np.unique(draws, axis=0, return_inverse=True)

    def one(members: Array) -> Array:
        # The noise in a correlation, and so the price of a change, grows as subjects are left out.
        own_price = price * (n_subjects - 1) / (size - 1)
        return fused_cuts(scan_correlations(values[members], observed[members]), own_price, work.check)

    made = np.zeros((len(distinct), n_scans), bool)
    for row, cuts in enumerate(work.stream(one, distinct)):
        made[row, cuts] = True
        work.report("Finding change points", 0.7 * (row + 1) / len(distinct))
    return made[which.ravel()]


def fused_cuts(correlations: Array, price: float, check: Callable[[], None]) -> Array:
    """The group fused lasso proposes more jumps than there can be changes, and the best of them are kept."""
    proposed = np.zeros(len(correlations) - 1, bool)
    for jumps in fused_path(correlations, check):
        proposed |= jumps > 0
        if proposed.sum() >= len(correlations) / SHORTEST:
            break
    return Splits(_inner(correlations)).best_subset(np.flatnonzero(proposed) + 1, price)


def frequent_cuts(made: Array, frequency: float) -> Array:
    """Scans within `REACH` of which more than `frequency` of the subsamples have a change point."""
    made = made.copy()
    found: list[int] = []
    while True:
        agreed = maximum_filter1d(made, 2 * REACH + 1, axis=1).mean(axis=0) > frequency
        votes = made.sum(axis=0) * agreed
        if not votes.any():
            return np.array(sorted(found), int)
        found.append(int(votes.argmax()))
        made[:, max(found[-1] - REACH, 0) : found[-1] + REACH + 1] = False


def _inner(correlations: Array) -> Array:
    centred = correlations - correlations.mean(axis=0)
    return (centred @ centred.T).astype(np.float64)
