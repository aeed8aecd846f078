"""What changed at a change point, or between any two of the stretches that change points bound."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..matrices import Array, from_edges
from ..models.changes import typical_runs
from ..records import ChangePoint
from ..result import Result, Subjects, checked_position
from ..runs import Span
from .support import STANDINGS, standing

Run = tuple[int, Span, list[Span]]  # as `typical_runs` gives it


class Stretch(NamedTuple):
    """The scans from `start` up to `stop`, from 0. As text they count from 1."""

    start: int
    stop: int

    def __str__(self) -> str:
        return str(self.stop) if self.stop == self.start + 1 else f"{self.start + 1}–{self.stop}"


def change_network(result: Result, subjects: Subjects, scan: int, change_scans: ArrayLike) -> Array:
    """(V, V) network after the change at `scan` minus the one before it, in `result.measure`.

    `change_scans` are all the change points of the same subject or subgroup.
    """
    before, after = compared_networks(result, subjects, compared_scans(result, scan, change_scans, subjects))
    return np.asarray(after - before)


def compared_networks(result: Result, subjects: Subjects, scans: tuple[int, int]) -> Array:
    """(2, V, V), the same people's mean network at two scans. It is NaN if nobody has both.

    Each member is read in their own run of that scan's design, wherever they have it.
    """
    if not result.cohort.has_runs:
        return np.array([result.network(subjects, scan) for scan in scans])
    runs = _runs(result, subjects)
    first, second = (
        {
            run.owner: run.start + scan - place.start
            for _, place, alike in runs
            for run in alike
            if 0 <= scan - place.start < min(place.n_scans, run.n_scans)
        }
        for scan in scans
    )
    pairs = [
        result.trajectory(one).edges(np.array([first[one], second[one]])) for one in first if one in second
    ]
    return (
        from_edges(np.mean(pairs, axis=0))
        if pairs
        else np.full((2, *[len(result.cohort.regions)] * 2), np.nan)
    )


def stretches(result: Result, subjects: Subjects, change_scans: ArrayLike) -> list[Stretch]:
    """The runs that these people share, cut at their change points."""
    runs, cuts = [(0, result.memberships.shape[1])], sorted(set(np.ravel(change_scans).tolist()))
    if result.cohort.has_runs:
        runs = [(place.start, place.stop) for _, place, _ in _runs(result, subjects)]
    return [
        Stretch(*ends)
        for start, stop in runs
        for ends in pairwise([start, *(cut for cut in cuts if start < cut < stop), stop])
    ]


def stretch_at(found: list[Stretch], scan: int) -> Stretch:
    for one in found:
        if one.start <= scan < one.stop:
            return one
    raise InputError(f"Scan {scan!r} is in no run that these people share. Compare other scans.")


def middles(before: Stretch, after: Stretch) -> tuple[int, int]:
    """The scans at which two stretches are read.

    Next to a change, its uncertain timing and the members' different timings blur the two networks into
    each other, and their difference would look too small.
    """
    return (before.start + before.stop - 1) // 2, (after.start + after.stop) // 2


def compared_scans(
    result: Result, scan: int, change_scans: ArrayLike, subjects: Subjects = None
) -> tuple[int, int]:
    """The middles of the stretches before and after a change, which end with its run or at other changes."""
    n_scans = result.memberships.shape[1]
    if not 0 < scan < n_scans:
        raise InputError(f"No change can lie at scan {scan!r}. Use a whole number from 1 to {n_scans - 1}.")
    if result.cohort.has_runs:
        _run_at(result, subjects, scan)
    found = stretches(result, subjects, [*np.ravel(change_scans).tolist(), scan])
    return middles(stretch_at(found, scan - 1), stretch_at(found, scan))


def cohort_changes(result: Result) -> tuple[ChangePoint, ...]:
    """The subgroups' change points, of which those that coincide count once.

    `strength` is the share of the whole cohort that makes the change. The rest is that of the subgroup with
    the best claim to it. There are none if the subgroups' time axes differ.
    """
    sizes = np.bincount(result.subgroups)
    if np.count_nonzero(sizes) == 1:
        return result.subgroup_changes(int(result.subgroups[0]))
    if not result.cohort.lines_up:
        return ()
    weighted = [
        (k, replace(one, strength=one.strength * float(sizes[k] / sizes.sum())))
        for k in np.flatnonzero(sizes > 1).tolist()
        for one in result.subgroup_changes(k)
    ]
    weighted.sort(key=lambda pair: (STANDINGS.index(standing(pair[1])), -pair[1].strength))
    reach, merged = (result.choices.resolution or 0) // 2, list[dict[int, ChangePoint]]()
    for k, one in weighted:
        for group in merged:
            lead = next(iter(group.values()))
            if k not in group and (lead.first <= one.scan <= lead.last or abs(lead.scan - one.scan) <= reach):
                group[k] = one
                break
        else:
            merged.append({k: one})
    found = (
        replace(next(iter(group.values())), strength=sum(one.strength for one in group.values()))
        for group in merged
    )
    return tuple(sorted(found, key=lambda one: one.scan))


def changes_of(result: Result, subgroup: int | None, subject: int | None) -> tuple[ChangePoint, ...]:
    """A subject's, or else a subgroup's, or else the cohort's."""
    if subject is not None:
        return result.changes(subject)
    return cohort_changes(result) if subgroup is None else result.subgroup_changes(subgroup)


def changed_design(result: Result, subjects: Subjects, scan: int) -> str | None:
    """The design that `change_network` reads and how many of `subjects` have it, unless all of them do."""
    cohort = result.cohort
    size = len(result.subgroups) if subjects is None else np.size(subjects)
    if size == 1 or len(cohort.designs) == 1:
        return None
    design, _, alike = _run_at(result, subjects, scan)
    return f"{cohort.designs[design].name}, {len(alike)} of {size}" if len(alike) < size else None


def _runs(result: Result, subjects: Subjects) -> list[Run]:
    size = len(result.subgroups)
    members = range(size) if subjects is None else np.ravel(subjects).tolist()
    return typical_runs(result.cohort, [checked_position(one, size, "subject") for one in members])


def _run_at(result: Result, subjects: Subjects, scan: int) -> Run:
    for design, place, alike in _runs(result, subjects):
        if place.start < scan < place.stop:
            return design, place, alike
    raise InputError(
        f"No change can lie at scan {scan!r}, which starts a run or comes after the last. Use a scan within "
        "a run that these people share."
    )
