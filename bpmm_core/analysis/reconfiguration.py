"""How far, and how late, each person's own network moves at a timed fit's shared changes.

The fit says only when to look, and the other members say along which pattern. What is measured is the
person's own scans, since their fitted networks borrow from everyone.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from ..matrices import Array, from_edges, to_correlation, to_edges
from ..models.changes import changes_within, common_changes
from ..preprocess.series import prepare_cohort
from ..records import ChangePoint
from ..result import Result
from ..runs import Span
from ..work import Work
from .support import is_supported

_FEWEST_SCANS = 3  # on each side of a change
_FEWEST_PEOPLE = 3  # the length of a pattern, free of its noise, takes two besides the person


@dataclass(frozen=True, eq=False)
class Crossing:
    """One run of one person at one shared change."""

    span: Span
    change: ChangePoint  # on the run's own clock
    moved: float  # the product of their change and the others' mean change, per edge
    usual: float  # the square of the others' true mean change, per edge, estimated without bias
    evidence: Array  # the log-likelihood of their own change at each offset from -reach to reach

    @property
    def place(self) -> tuple[int, int]:
        return self.span.owner, self.span.start + self.change.scan


def crossings(result: Result, work: Work) -> list[Crossing]:
    """At every supported shared change, for each member who has scans on both sides of it."""
    order, series = prepare_cohort(result.cohort, result.choices.prewhiten, work)
    rows, found = np.argsort(order), list[Crossing]()
    for spans, changes in clocks(result):
        runs = [
            (series.values[rows[span.owner], span.scans], series.observed[rows[span.owner], span.scans])
            for span in spans
        ]
        scans = np.array([change.scan for change in changes], int)
        # Each scan serves one change, so that the changes in two halves of a run share no noise.
        bounds = np.r_[0, (scans[:-1] + scans[1:]) // 2, max(span.n_scans for span in spans)]
        for change, start, stop in zip(changes, bounds, bounds[1:], strict=False):
            work.check()
            if is_supported(change, shared=True):
                found += _at_change(spans, runs, change, int(start), int(stop), series.inflation)
    return found


def reconfiguration(found: list[Crossing], scans: Array, seconds: bool) -> Array:
    """(N, 2) each person's size and lag, over the changes that the (N, T) `scans` marks.

    The size is a change of correlation, as a root mean square over the edges. The lag is in scans or seconds.
    """
    values = np.full((len(scans), 2), np.nan)
    runs: dict[int, dict[int, list[Crossing]]] = defaultdict(lambda: defaultdict(list))
    for one in found:
        if scans[one.place]:
            runs[one.span.owner][one.span.start].append(one)
    for owner, own in runs.items():
        moved, usual = np.mean([(one.moved, one.usual) for run in own.values() for one in run], axis=0)
        lags = [_lag(run) * (seconds and run[0].span.tr or 1) for run in own.values()]
        if usual > 0:
            values[owner] = moved / np.sqrt(usual), np.average(lags, weights=list(map(len, own.values())))
    return values


def clocks(result: Result) -> Iterator[tuple[list[Span], tuple[ChangePoint, ...]]]:
    """Each subgroup's runs of each design, with their shared changes."""
    cohort = result.cohort
    for subgroup in range(result.choices.n_subgroups):
        for design in cohort.designs:
            spans = [
                span for at in design.runs if result.subgroups[(span := cohort.spans[at]).owner] == subgroup
            ]
            if len(spans) < _FEWEST_PEOPLE:
                continue
            if cohort.has_runs:
                made = [changes_within(result.changes(span.owner), span.start, span.stop) for span in spans]
                yield spans, common_changes(made, design.n_scans)
            else:
                yield spans, result.subgroup_changes(subgroup)


def _at_change(
    spans: list[Span],
    runs: list[tuple[Array, Array]],
    change: ChangePoint,
    start: int,
    stop: int,
    inflation: float,
) -> Iterator[Crossing]:
    scan, room = change.scan, min(change.scan - start, stop - change.scan)
    # The nearest scans are left out of the size, or a late change would pass for a small one.
    guard = room // 4
    sides = slice(start, scan - guard), slice(scan + guard, stop)
    steps: dict[int, Array] = {}
    people: dict[int, list[Array]] = defaultdict(list)
    for at, (values, seen) in enumerate(runs):
        before, after = (values[side][seen[side]] for side in sides)
        if min(len(before), len(after)) >= _FEWEST_SCANS:
            steps[at] = _correlations(after) - _correlations(before)
            people[spans[at].owner].append(steps[at])
    if (n_others := len(people) - 1) < _FEWEST_PEOPLE - 1:
        return
    means = {owner: np.mean(own, axis=0) for owner, own in people.items()}
    total, squares = sum(means.values()), sum(np.mean(own**2) for own in means.values())
    for at, step in steps.items():
        own, (values, seen) = means[spans[at].owner], runs[at]
        others = total - own
        usual = (np.mean(others**2) - squares + np.mean(own**2)) / (n_others * (n_others - 1))
        times = start + np.flatnonzero(seen[start:stop])
        evidence = _evidence(values[times], times - scan, others, 2 * room // 3) / inflation
        yield Crossing(spans[at], change, float(np.mean(step * others)) / n_others, float(usual), evidence)


def _correlations(scans: Array) -> Array:
    """(E,) with Olkin and Pratt's correction, since few scans would otherwise shrink them."""
    centred = scans.astype(float) - scans.mean(axis=0)
    edges = to_edges(to_correlation(centred.T @ centred + 1e-12 * np.eye(scans.shape[1])))
    return np.asarray(edges * (1 + (1 - edges**2) / (2 * max(len(scans) - 3, 1))))


def _evidence(scans: Array, times: Array, pattern: Array, reach: int) -> Array:
    """For a step up, at each offset, in how much the scans look like the pattern. Loudness does not count."""
    lengths = np.maximum(np.sum(scans**2, axis=1), 1e-12)
    likeness = np.sum(scans @ from_edges(pattern, diagonal=0.0) * scans, axis=1) / lengths
    sums = np.r_[0, np.cumsum(likeness - likeness.mean())]
    n_before = np.searchsorted(times, np.arange(-reach, reach + 1))
    variances = likeness.var() * n_before * (1 - n_before / len(times))
    return np.asarray(np.minimum(sums[n_before], 0) ** 2 / np.maximum(2 * variances, 1e-30) * (variances > 0))


def _lag(run: list[Crossing]) -> float:
    """The expected offset, in scans, that all of one run's changes have in common."""
    reach = int(np.median([len(one.evidence) // 2 for one in run]))
    offsets = np.arange(-reach, reach + 1)
    evidence = sum(np.take(one.evidence, offsets + len(one.evidence) // 2, mode="clip") for one in run)
    return float(scipy.special.softmax(evidence) @ offsets)
