"""What changed at a change point."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..matrices import Array, from_edges
from ..models.changes import typical_runs
from ..result import Result, Subjects, checked_position
from ..runs import Span


def change_network(result: Result, subjects: Subjects, scan: int, change_scans: ArrayLike) -> Array:
    """(V, V) network after the change at `scan` minus the one before it, in `result.measure`.

    `change_scans` are all the change points of the same subject or subgroup. Each member is read in their
    own run of the change's design, wherever they have it, and only if it lasts to both scans.
    """
    before, after = compared_scans(result, scan, change_scans, subjects)
    if not result.cohort.has_runs:
        return result.network(subjects, after) - result.network(subjects, before)
    _, place, alike = _run_at(result, subjects, scan)
    scans = np.array([before, after]) - place.start
    pairs = [result.trajectory(run.owner).edges(run.start + scans) for run in alike if scans[1] < run.n_scans]
    return from_edges(np.mean([second - first for first, second in pairs], axis=0), diagonal=0.0)


def compared_scans(
    result: Result, scan: int, change_scans: ArrayLike, subjects: Subjects = None
) -> tuple[int, int]:
    """The middles of the stretches before and after a change, which end with its run or at other changes.

    Next to the change itself, its uncertain timing and the members' different timings blur the two
    networks into each other, and their difference would look too small.
    """
    n_scans, others = result.memberships.shape[1], np.ravel(change_scans).tolist()
    if not 0 < scan < n_scans:
        raise InputError(f"No change can lie at scan {scan!r}. Use a whole number from 1 to {n_scans - 1}.")
    first, end = 0, n_scans
    if result.cohort.has_runs:
        _, place, _ = _run_at(result, subjects, scan)
        first, end = place.start, place.stop
    start = max([first, *(other for other in others if other < scan)])
    stop = min([end, *(other for other in others if other > scan)])
    return (start + scan - 1) // 2, (scan + stop) // 2


def changed_design(result: Result, subjects: Subjects, scan: int) -> str | None:
    """The design that `change_network` reads and how many of `subjects` have it, unless all of them do."""
    cohort = result.cohort
    size = len(result.subgroups) if subjects is None else np.size(subjects)
    if size == 1 or len(cohort.designs) == 1:
        return None
    design, _, alike = _run_at(result, subjects, scan)
    return f"{cohort.designs[design].name}, {len(alike)} of {size}" if len(alike) < size else None


def _run_at(result: Result, subjects: Subjects, scan: int) -> tuple[int, Span, list[Span]]:
    size = len(result.subgroups)
    members = range(size) if subjects is None else np.ravel(subjects).tolist()
    runs = typical_runs(result.cohort, [checked_position(one, size, "subject") for one in members])
    for design, place, alike in runs:
        if place.start < scan < place.stop:
            return design, place, alike
    raise InputError(
        f"No change can lie at scan {scan!r}, which starts a run or comes after the last. Use a scan within "
        "a run that these people share."
    )
