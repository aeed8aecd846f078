"""Which runs follow the same design, and so share a clock."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .runs import Span

# Recorded onsets differ a little between people, and a fit times each person's changes anyway.
_SLACK = 2.0  # seconds, or a TR if that is longer
# The share of the events' time that may disagree, as a few missed or mistaken trials do.
_STRAY = 0.1
_STEP = 0.25  # seconds
SAME_DESIGN = (
    f"the same task, TR and events (to within {_SLACK:g} s, or a TR if longer, for at least "
    f"{1 - _STRAY:.0%} of the events' time)"
)


@dataclass(frozen=True, eq=False)
class RunDesign:
    """Runs with the same task, TR and events.

    Attributes
    ----------
    name : str
        What its runs are called, if that tells it from the other designs, and otherwise a number.
    runs : tuple of int
        Positions in the cohort's `runs` and `spans`.
    n_scans : int
        Of the longest of them.
    shared : bool
        Whether it has runs of at least two people, so that changes can be pooled.
    """

    name: str
    runs: tuple[int, ...]
    n_scans: int
    shared: bool


def find_designs(spans: Sequence[Span]) -> tuple[RunDesign, ...]:
    """In the order of their first runs."""
    timetables = [_timetable(span) for span in spans]
    groups: list[list[int]] = []
    # The longest first, since a run that stopped early may agree with several designs.
    for at in sorted(range(len(spans)), key=lambda at: -spans[at].n_scans):
        alike = (
            group
            for group in groups
            if _same_setting(spans[group[0]], spans[at])
            and _agree(timetables[group[0]], timetables[at], spans[at])
        )
        if (group := next(alike, None)) is None:
            groups.append([at])
        else:
            group.append(at)
    return designs_of(spans, sorted(map(sorted, groups)))


def designs_of(
    spans: Sequence[Span], groups: Sequence[Sequence[int]], names: Sequence[str] | None = None
) -> tuple[RunDesign, ...]:
    """The designs of runs that are already grouped. By default, they are named after their runs."""
    if names is None:
        names = [_common_name([spans[at] for at in group]) for group in groups]
        times = Counter(names)
        names = [name if name and times[name] == 1 else f"Design {at}" for at, name in enumerate(names, 1)]
    return tuple(
        RunDesign(
            name,
            tuple(group),
            max(spans[at].n_scans for at in group),
            len({spans[at].owner for at in group}) > 1,
        )
        for name, group in zip(names, groups, strict=True)
    )


Timetable = dict[str, np.ndarray] | None  # each condition's first and last moments, (events, 2)


def _timetable(span: Span) -> Timetable:
    if (events := span.timed_events) is None:
        return None
    times = np.c_[events["onset"], events["onset"] + events["duration"]]
    codes, names = pd.factorize(events["trial_type"])
    return {name: times[codes == code] for code, name in enumerate(names)}


def _same_setting(one: Span, other: Span) -> bool:
    if one.tr is None or other.tr is None:
        return (one.task, one.tr) == (other.task, other.tr)
    return one.task == other.task and abs(one.tr - other.tr) < 1e-3 * one.tr


def _agree(first: Timetable, second: Timetable, shorter: Span) -> bool:
    """Whether each one's conditions are on when the other's are, for as long as the shorter run lasts."""
    if first is None or second is None:
        return first is second
    last = max([0.0, *(times.max() for table in (first, second) for times in table.values())])
    end = last if shorter.tr is None else min(last, shorter.n_scans * shorter.tr)
    moments, slack = np.arange(0, end + _STEP, max(_STEP, end / 20_000)), max(_SLACK, shorter.tr or 0)
    total = stray = 0
    for one, other in ((first, second), (second, first)):
        for name, times in one.items():
            on = _during(moments, times, _STEP)
            total += on.sum()
            stray += np.sum(on & ~_during(moments, other.get(name, np.empty((0, 2))), _STEP + slack))
    return bool(stray <= _STRAY * total)


def _during(moments: np.ndarray, times: np.ndarray, margin: float) -> np.ndarray:
    begun = np.searchsorted(np.sort(times[:, 0] - margin), moments, "right")
    return begun > np.searchsorted(np.sort(times[:, 1] + margin), moments)


def _common_name(spans: list[Span]) -> str:
    parts = ({getattr(span, part) for span in spans} for part in ("session", "task", "name"))
    return " ".join(filter(None, (values.pop() for values in parts if len(values) == 1)))
