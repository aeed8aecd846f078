"""Change points with their ranges and strengths, for a subject and for a subgroup."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from statistics import median_low, multimode

import numpy as np

from ..cohort import Cohort
from ..matrices import Array
from ..records import ChangeKind, ChangePoint
from ..runs import Span


def describe_changes(scans: Array, probabilities: Array) -> list[ChangePoint]:
    """Give each change the probability, (T,), that lies nearer to it than to its neighbours."""
    bounds = np.r_[1, (scans[:-1] + scans[1:]) // 2 + 1, len(probabilities)]
    changes = []
    for scan, start, stop in zip(scans.tolist(), bounds, bounds[1:], strict=False):
        mass = np.cumsum(probabilities[start:stop])
        first, last = start + np.searchsorted(mass, np.array([0.025, 0.975]) * mass[-1])
        changes.append(
            ChangePoint(scan, min(int(first), scan), max(int(last), scan), min(float(mass[-1]), 1.0))
        )
    return changes


def common_changes(members: Sequence[Sequence[ChangePoint]], n_scans: int) -> tuple[ChangePoint, ...]:
    """Changes that more than half of the members make at about the same time.

    The tightest such cluster is taken first, and each member gives it at most one change. Its scan is
    their median, and its range spans the central 95% of their own ranges. It has the kind and the
    group support that most of them have.
    """
    remaining, found = [list(own) for own in members], []
    while window := _tightest_window(remaining, n_scans):
        middle, reach = sum(window) / 2, max(2 * (window[1] - window[0]), 3)
        taken = []
        for own in filter(None, remaining):
            nearest = min(own, key=lambda change: abs(change.scan - middle))
            if abs(nearest.scan - middle) <= reach:
                own.remove(nearest)
                taken.append(nearest)
        scan = int(np.quantile([change.scan for change in taken], 0.5, method="lower"))
        first = int(np.quantile([change.first for change in taken], 0.025, method="nearest"))
        last = int(np.quantile([change.last for change in taken], 0.975, method="nearest"))
        strength = sum(change.strength for change in taken) / len(members)
        found.append(ChangePoint(scan, first, last, strength, *_judged(taken)))
    return tuple(
        sorted({change.scan: change for change in reversed(found)}.values(), key=lambda change: change.scan)
    )


def _judged(taken: list[ChangePoint]) -> tuple[ChangeKind | None, float | None]:
    """People's own changes that merely coincide were found by no pooled search, and have no support."""
    if all(change.support is None for change in taken):
        return None, None
    kinds = [change.kind for change in taken if change.kind is not None]
    return min(multimode(kinds), default=None), median_low(
        [change.group_support for change in taken if change.group_support is not None] or [0.0]
    )


def changes_within(changes: Sequence[ChangePoint], start: int, stop: int) -> tuple[ChangePoint, ...]:
    """Those with scans of this stretch on both sides, counted from its start and with ranges cut to it."""
    return tuple(
        replace(one, first=max(one.first, start + 1), last=min(one.last, stop - 1)).moved(-start)
        for one in changes
        if start < one.scan < stop
    )


def changes_by_design(
    cohort: Cohort, members: Sequence[int], changes: Sequence[Sequence[ChangePoint]]
) -> tuple[ChangePoint, ...]:
    """`common_changes` of each run, on its design's clock. `changes` are everyone's.

    They are placed on the time axis of a member whose runs lie as most members' do.
    """
    found: list[ChangePoint] = []
    for design, place, spans in typical_runs(cohort, members):
        made = [changes_within(changes[span.owner], span.start, span.stop) for span in spans]
        common = common_changes(made, cohort.designs[design].n_scans)
        found += (one.moved(place.start) for one in changes_within(common, 0, place.n_scans))
    return tuple(found)


def typical_runs(cohort: Cohort, members: Sequence[int]) -> list[tuple[int, Span, list[Span]]]:
    """The shared runs of a member whose runs lie as most members' do.

    Each comes with its design's position before it, and all the members' matching runs after it.
    """
    runs: dict[int, dict[tuple[int, int], Span]] = {member: {} for member in members}
    for span, design in zip(cohort.spans, cohort.design_of_runs, strict=True):
        if (own := runs.get(span.owner)) is not None:
            own[design, sum(known == design for known, _ in own)] = span
    if not runs:
        return []
    layouts = {i: tuple((key, span.start) for key, span in own.items()) for i, own in runs.items()}
    times, orders = Counter(layouts.values()), Counter(tuple(own) for own in runs.values())
    # People who lack their last runs follow the layout of those who have them.
    followers = {one: sum(times[one[: size + 1]] for size in range(len(one))) for one in times}
    typical = max(runs, key=lambda i: (followers[layouts[i]], orders[tuple(runs[i])], cohort.lengths[i]))
    matching = {key: [own[key] for own in runs.values() if key in own] for key in runs[typical]}
    return [
        (key[0], place, matching[key])
        for key, place in runs[typical].items()
        if len(matching[key]) > 1 or len(runs) == 1
    ]


def _tightest_window(members: list[list[ChangePoint]], n_scans: int) -> tuple[int, int] | None:
    """First and last scan of the shortest stretch in which a majority change, if it is short enough."""
    following = np.full((len(members), n_scans), 2 * n_scans + 6)
    for row, own in zip(following, members, strict=True):
        for change in reversed(own):
            row[: change.scan + 1] = change.scan
    widths = np.partition(following, len(members) // 2, axis=0)[len(members) // 2] - np.arange(n_scans)
    first = int(widths.argmin())
    return (first, first + int(widths[first])) if widths[first] <= max(6, n_scans // 15) else None
