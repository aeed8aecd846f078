"""How far two estimates of one cohort agree, whichever methods made them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from ..display import Card, Displayed, Table, card_of
from ..errors import InputError
from ..matrices import Array
from ..records import EdgeTrace
from ..result import Result
from ..wording import count


class Estimate(Protocol):
    """The part of `Result` that any method of dynamic connectivity can give."""

    @property
    def subgroups(self) -> Array: ...

    def network(self, subjects: Array, scan: int) -> Array: ...

    def edge_trace(self, subjects: Array, row: int, column: int) -> EdgeTrace: ...

    def change_points(self, subject: int) -> Array: ...


@dataclass(frozen=True, eq=False)
class Side:
    """One of two estimates that are shown together.

    Attributes
    ----------
    name : str
        As figures and tables give it.
    estimate : Result or Rival
        Any method's answer.
    measure : {"correlation", "partial correlation"}
        What its networks hold.
    """

    name: str
    estimate: Estimate
    measure: str


@dataclass(frozen=True, eq=False, repr=False)
class Agreement(Displayed):
    """How far two estimates of one cohort agree.

    Attributes
    ----------
    overlap : pandas.DataFrame
        Subjects in each subgroup of the first (rows) and of the second (columns), both from 0.
    rand_index : float
        Adjusted: 1 for the same subgroups, about 0 for unrelated ones. NaN if either method does not look
        for subgroups.
    n_changes : tuple of two int
        Each estimate's number of change points, over all subjects.
    n_shared : int
        Pairs of a subject's change points, one from each estimate, within `tolerance`.
    tolerance : int
        In scans.
    """

    overlap: pd.DataFrame
    rand_index: float
    n_changes: tuple[int, int]
    n_shared: int
    tolerance: int


@card_of.register
def _card(found: Agreement) -> Card:
    overlap = found.overlap.rename(columns=lambda subgroup: f"Second's {subgroup + 1}")
    overlap.insert(0, "First's subgroup", overlap.index + 1)
    changes = "{} in the first and {} in the second".format(*found.n_changes)
    are_grouped = not np.isnan(found.rand_index)
    index = f"adjusted Rand index {found.rand_index:z.2f}, " * are_grouped
    return Card(
        index + count(found.n_shared, "shared change point"),
        {"Change points": f"{changes}; those within {count(found.tolerance, 'scan')} count as shared"},
        [Table("Subjects", overlap)] * are_grouped,
        numbered="Subgroups",
    )


def agreement(first: Estimate, second: Estimate, tolerance: int = 2) -> Agreement:
    """Compare the subgroups and the change points of two estimates.

    Parameters
    ----------
    first, second : Result or Rival
        Two fits of one cohort.
    tolerance : int, default=2
        How many scans apart two change points may be, and still count as the same. They must lie in one run.

    Returns
    -------
    Agreement
        The overlap of the subgroups, and the number of shared change points.

    Raises
    ------
    InputError
        If they have different numbers of subjects.
    """
    from sklearn.metrics import adjusted_rand_score

    if (size := len(first.subgroups)) != len(second.subgroups):
        raise InputError(
            f"One estimate has {size} subjects and the other {len(second.subgroups)}. Give two of one cohort."
        )
    ones, others = ([each.change_points(subject) for subject in range(size)] for each in (first, second))
    cohort = next((each.cohort for each in (first, second) if isinstance(each, Result)), None)
    n_shared = 0
    for subject, scans in enumerate(zip(ones, others, strict=True)):
        seams = [run.start for run in cohort.spans_of(subject)[1:]] if cohort else []
        by_run = (np.split(own, np.searchsorted(own, seams)) for own in map(np.sort, scans))
        n_shared += sum(count_matches(one, other, tolerance) for one, other in zip(*by_run, strict=True))
    are_grouped = all(getattr(each, "has_subgroups", True) for each in (first, second))
    return Agreement(
        pd.crosstab(first.subgroups, second.subgroups, rownames=["first"], colnames=["second"]),
        float(adjusted_rand_score(first.subgroups, second.subgroups)) if are_grouped else np.nan,
        (sum(map(len, ones)), sum(map(len, others))),
        n_shared,
        tolerance,
    )


def count_matches(true_scans: Iterable[int], found_scans: Iterable[int], tolerance: int) -> int:
    """Pair true and found change points, using each once.

    Parameters
    ----------
    true_scans, found_scans : iterable of int
        The change points.
    tolerance : int
        How many scans apart a pair may be.

    Returns
    -------
    int
        The most pairs that can be made.
    """
    near = np.abs(np.subtract.outer(np.fromiter(true_scans, int), np.fromiter(found_scans, int))) <= tolerance
    return int(near[linear_sum_assignment(near, maximize=True)].sum())
