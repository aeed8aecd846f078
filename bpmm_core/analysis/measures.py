"""How each person spends their time among a recurring fit's states."""

import numpy as np

from ..cohort import Cohort
from ..errors import InputError
from ..matrices import Array
from ..preprocess.series import observed_scans
from ..result import Result
from ..wording import dimensions
from .states import states_of

# Censored scans in a row that a visit is followed through. A longer gap could hide a whole visit.
BRIDGED = 3


def occupancy(result: Result, scans: Array | None = None) -> Array:
    """The share of each person's uncensored scans that they spend in each state.

    Parameters
    ----------
    result : Result
        A recurring fit.
    scans : ndarray of bool, shape (N, T), optional
        Marks the scans to count, such as a condition's or a run's.

    Returns
    -------
    ndarray of shape (N, H)
        NaN for a person with no such scan.
    """
    return shares(result, states_of(result).paths, scans)


def dwell_times(result: Result, scans: Array | None = None) -> Array:
    """How many scans each person's visit to each state lasts, on average.

    A visit that a seam, a long censored gap or the edge of `scans` cuts short counts as half a visit for each
    end that was seen, so that cutting a recording into pieces does not shorten the visits.

    Parameters
    ----------
    result : Result
        A recurring fit.
    scans : ndarray of bool, shape (N, T), optional
        Marks the scans to count, such as a condition's or a run's.

    Returns
    -------
    ndarray of shape (N, H)
        NaN for a state that the person was not in. It is never more than their whole time in the state.
    """
    return dwell_of(steps(result, states_of(result).paths, scans))


def transitions(result: Result, scans: Array | None = None) -> Array:
    """How often each person switches from each state to each other one.

    Nothing is counted across a seam, or across more than three censored scans in a row.

    Parameters
    ----------
    result : Result
        A recurring fit.
    scans : ndarray of bool, shape (N, T), optional
        Marks the scans to count. A switch needs the scans on both of its sides.

    Returns
    -------
    ndarray of int, shape (N, H, H)
        From the row's state to the column's. The diagonal is 0.
    """
    counts = steps(result, states_of(result).paths, scans)
    return np.asarray(counts * ~np.eye(counts.shape[1], dtype=bool))


def shares(result: Result, paths: Array, scans: Array | None) -> Array:
    """`occupancy`, of any (N, T) paths through the fit's states."""
    counted = observed_scans(result.cohort.timeseries) & _marks(result.cohort, scans) & (paths >= 0)
    sizes = np.zeros((len(paths), result.memberships.shape[2]))
    np.add.at(sizes, (np.nonzero(counted)[0], paths[counted]), 1)
    return np.asarray(sizes / np.where(counted.any(axis=1), counted.sum(axis=1), np.nan)[:, None])


def steps(result: Result, paths: Array, scans: Array | None) -> Array:
    """(N, H, H) counts of the states of two successive scans of one run. Staying is on the diagonal."""
    counted = _followed(result.cohort) & _marks(result.cohort, scans) & (paths >= 0)
    joined = counted[:, :-1] & counted[:, 1:]
    for span in result.cohort.spans:
        if span.start:
            joined[span.owner, span.start - 1] = False
    counts = np.zeros((len(paths), *[result.memberships.shape[2]] * 2), int)
    np.add.at(counts, (np.nonzero(joined)[0], paths[:, :-1][joined], paths[:, 1:][joined]), 1)
    return counts


def dwell_of(counts: Array) -> Array:
    """`dwell_times`, from `steps`."""
    time = (counts.sum(axis=1) + counts.sum(axis=2)) / 2
    visits = time - counts.diagonal(axis1=1, axis2=2)
    return np.where(time > 0, np.maximum(time / np.maximum(visits, 1), 1), np.nan)


def _followed(cohort: Cohort) -> Array:
    """(N, T) the uncensored scans, and the short gaps between them."""
    marks = observed_scans(cohort.timeseries)
    for span in cohort.spans:
        run = marks[span.owner, span.scans]
        seen = np.flatnonzero(run)
        gaps = np.diff(seen) - 1
        for at in np.flatnonzero((gaps > 0) & (gaps <= BRIDGED)):
            run[seen[at] : seen[at + 1]] = True
    return marks


def _marks(cohort: Cohort, scans: Array | None) -> Array:
    shape = cohort.timeseries.shape[:2]
    marks = np.ones(shape, bool) if scans is None else np.asarray(scans)
    if marks.dtype != bool or marks.shape not in (shape, shape[1:]):
        raise InputError(
            f"The scans to count are {dimensions(marks.shape)} values of type {marks.dtype}. "
            f"Give True or False for each subject and scan: {dimensions(shape)}."
        )
    return marks
