"""Whether a subgroup's change points fall where the task switches, more often than chance would have it."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from numbers import Integral, Real

import numpy as np
import pandas as pd

from ..cohort import Cohort
from ..errors import InputError
from ..matrices import Array
from ..models.changes import typical_runs
from ..preprocess.series import observed_scans
from ..result import Result
from ..runs import Span
from ..wording import count
from .runs import select_runs
from .support import STANDINGS, is_assessed, scans_by_standing

KINDS = ("task to rest", "rest to task", "task to task")
ANY = "any switch"
_DRAWS = 9999
_BRIEF = 2.0  # seconds; the haemodynamic response smooths over anything shorter

Switches = list[tuple[int, str]]  # each one's scan and kind


def has_task(cohort: Cohort) -> bool:
    """Whether there are switches to count: events and a TR, with a block long enough to be seen."""
    return any(_in_run(span, 0.0) for span in (cohort.spans if cohort.has_runs else cohort.spans[:1]))


def task_switches(cohort: Cohort, lag: float = 5.0, members: Sequence[int] | None = None) -> pd.DataFrame:
    """A row per switch: "scan", the first that shows it after `lag` seconds, and its "kind".

    Rest is the time in no event. A pause or a block shorter than a scan, or than 2 s, is passed over, and a
    seam between runs is no switch. With runs, the scans are on the axis of the subgroup changes of these
    `members`, who by default are everyone. One member gives that person's own switches.
    """
    _check(cohort, lag)
    if cohort.has_runs:
        people = range(len(cohort.subjects)) if members is None else members
        rows = [
            (place.start + scan, kind)
            for _, place, spans in typical_runs(cohort, people)
            for scan, kind in _in_runs(spans, lag)
            if scan < place.n_scans
        ]
    else:
        rows = _in_run(cohort.spans[0], lag)
    return pd.DataFrame(rows, columns=["scan", "kind"]).astype({"scan": int})


def switch_counts(result: Result, tolerance: int = 2, lag: float = 5.0, *, seed: int = 0) -> pd.DataFrame:
    """Test whether each subgroup's change points fall where the task switches.

    Where the fit gives kinds and supports, only the supported changes of coupling are tested.

    Parameters
    ----------
    result : Result
        A fit of a cohort with events and a TR. With runs, the counts are summed over their designs.
    tolerance : int, default=2
        How many scans from a switch a change point may be. It counts for its nearest switch only.
    lag : float, default=5.0
        Seconds by which the haemodynamic response trails the task.
    seed : int, default=0
        The same seed gives the same answer.

    Returns
    -------
    pandas.DataFrame
        A row per "subgroup" (from 0) and "kind" of switch, with "any switch" last if there are several
        kinds. Of the "switches", "matched" have one of the subgroup's change points. "chance" is the mean
        count when as many change points are placed at random, "p" the share of placements that do as well,
        and "p_adjusted" is by Holm's method over the table. `attrs["sentence"]` says so in words.
        With kinds and supports, "activation_only" counts the further switches that a change explained by
        activation is near, and "unsupported_only" those that have only an unsupported change.

    Raises
    ------
    InputError
        If the cohort has no events or no TR.
    """
    from statsmodels.stats.multitest import multipletests

    if isinstance(tolerance, bool) or not isinstance(tolerance, Integral) or tolerance < 0:
        raise InputError(f"The tolerance is {tolerance!r}. Use a whole number of scans from 0, such as 2.")
    _check(result.cohort, lag)
    rng = np.random.default_rng(seed)
    totals: Counter[tuple[int, str]] = Counter()
    by_standing: Counter[tuple[tuple[int, str], str | None]] = Counter()
    # The real count, and then each draw's.
    hits: dict[tuple[int, str], Array] = defaultdict(lambda: np.zeros(_DRAWS + 1, int))
    for subgroup, part, switches in _clocks(result, lag):
        found, places = scans_by_standing(part, subgroup), np.array([scan for scan, _ in switches])
        scans = np.array(found["coupling"], int)
        span = _span(part, subgroup, scans)
        placed = np.vstack([scans, _at_random(scans, *span, 2 * tolerance + 1, rng)])
        hit = _hits(placed, places, tolerance)
        near = {name: _hits(np.array([own], int), places, tolerance)[0] for name, own in found.items()}
        for at, ((_, kind), column) in enumerate(zip(switches, hit.T, strict=True)):
            best = next((name for name in STANDINGS if near[name][at]), None)
            for key in ((subgroup, kind), (subgroup, ANY)):
                totals[key] += 1
                hits[key] += column
                by_standing[key, best] += 1
    kinds = [kind for kind in KINDS if any(kind == known for _, known in totals)]
    counts = {
        key: hits[key]
        for key in product(range(result.choices.n_subgroups), [*kinds, ANY] if len(kinds) > 1 else kinds)
    }
    table = pd.DataFrame(
        [(*key, totals[key], own[0], own[1:].mean(), np.mean(own >= own[0])) for key, own in counts.items()],
        columns=["subgroup", "kind", "switches", "matched", "chance", "p"],
    )
    # A subgroup whose runs lack a kind of switch has not been tested on it.
    tested, adjusted = (table["switches"] > 0).to_numpy(), np.ones(len(table))
    if tested.any():
        adjusted[tested] = multipletests(table["p"][tested], method="holm")[1]
    table["p_adjusted"] = adjusted
    if is_assessed(result):
        for name in STANDINGS[1:]:
            table[f"{name}_only"] = [by_standing[key, name] for key in counts]
    table.attrs["sentence"] = _sentence(result, tolerance, lag, int(tested.sum()))
    return table


def _sentence(result: Result, tolerance: int, lag: float, n_tests: int) -> str:
    cohort = result.cohort
    if not n_tests and cohort.has_runs and has_task(cohort):
        return "No two members of a subgroup have a run with the same task switches, so none were counted."
    if not n_tests:
        return "The task has no switch within the run between blocks that last at least a scan and 2 s."
    sentence = (
        f"Task switches, delayed by {lag:g} s, with a subgroup's change point within "
        f"{count(tolerance, 'scan')} were counted against as many change points placed at random, with "
        f"Holm's correction for {count(n_tests, 'count')}."
    )
    by_run = "Each run that a subgroup's members share was taken by itself, with its own events. "
    which = "Only supported changes of coupling were tested, and switches near the others are given apart. "
    return by_run * cohort.has_runs + which * is_assessed(result) + sentence


def _check(cohort: Cohort, lag: float) -> None:
    if not any(span.events is not None and span.tr is not None for span in cohort.spans):
        missing = "task events" if all(span.events is None for span in cohort.spans) else "TR"
        raise InputError(f"The cohort has no {missing}, so its task switches are unknown. Load it with both.")
    if isinstance(lag, bool) or not isinstance(lag, Real) or not 0 <= lag < math.inf:
        raise InputError(f"The haemodynamic lag is {lag!r}. Use a number of seconds from 0, such as 5.")


def _clocks(result: Result, lag: float) -> Iterator[tuple[int, Result, Switches]]:
    """Each subgroup with the fit of one run that its members share, and that run's switches."""
    cohort = result.cohort
    repeats: Counter[tuple[int, int]] = Counter()
    # A design's first run in everyone, then its second run in those who repeat it, and so on.
    matching: dict[tuple[int, int], list[int]] = defaultdict(list)
    for at, (span, design) in enumerate(zip(cohort.spans, cohort.design_of_runs, strict=True)):
        matching[design, repeats[span.owner, design]].append(at)
        repeats[span.owner, design] += 1
    for runs in matching.values():
        part = None if cohort.has_runs else result
        for subgroup in range(result.choices.n_subgroups):
            spans = [span for at in runs if result.subgroups[(span := cohort.spans[at]).owner] == subgroup]
            is_shared = len(spans) > 1 or len(spans) == len(result.members(subgroup)) == 1
            if is_shared and (switches := _in_runs(spans if cohort.has_runs else spans[:1], lag)):
                part = part or select_runs(result, runs)
                yield subgroup, part, switches


def _in_run(span: Span, lag: float) -> Switches:
    """Counted from the run's first scan."""
    events, tr, rows = span.timed_events, span.tr, []
    if events is None or tr is None:
        return []
    for (_, before), (time, after) in pairwise(_stretches(events, tr)):
        scan = math.ceil((time + lag) / tr - 1e-6)
        if before != after and 0 < scan < span.n_scans:
            rows.append((scan, KINDS[2 if before and after else 0 if before else 1]))
    return rows


def _in_runs(spans: Sequence[Span], lag: float) -> Switches:
    """The switches that most of these runs of one design reach, each at its median scan."""
    end = sorted(span.n_scans for span in spans)[(len(spans) - 1) // 2]
    alike = defaultdict(list)
    for span in spans:
        if span.n_scans >= end:
            own = [switch for switch in _in_run(span, lag) if switch[0] < end]
            alike[tuple(kind for _, kind in own)].append([scan for scan, _ in own])
    kinds = max(alike, key=lambda kinds: len(alike[kinds]))
    scans = np.sort(alike[kinds], axis=0)[(len(alike[kinds]) - 1) // 2]
    return list(zip(scans.tolist(), kinds, strict=True))


def _stretches(events: pd.DataFrame, tr: float) -> list[tuple[float, frozenset[str]]]:
    """The start and the conditions of each stretch that is long enough to be seen."""
    shortest = max(tr, _BRIEF) - 1e-6
    blocks: list[tuple[float, float, str]] = []
    for onset, duration, name in events.sort_values(["trial_type", "onset"]).itertuples(index=False):
        # Trials of one condition that follow each other closely make a block.
        if blocks and blocks[-1][2] == name and onset - blocks[-1][1] < shortest:
            blocks[-1] = (blocks[-1][0], max(blocks[-1][1], onset + duration), name)
        else:
            blocks.append((onset, onset + duration, name))
    blocks = [block for block in blocks if block[1] - block[0] >= shortest]
    times = sorted({0.0, math.inf, *(time for start, stop, _ in blocks for time in (start, stop))})
    return [
        (start, frozenset(name for first, last, name in blocks if first <= start < last))
        for start, stop in pairwise(times)
        if stop - start >= shortest
    ]


def _span(result: Result, subgroup: int, scans: Array) -> tuple[int, int]:
    """Start and stop of the scans that most members have. No change is found in padding."""
    seen = np.mean([observed_scans(result.cohort.timeseries[i]) for i in result.members(subgroup)], axis=0)
    kept = np.r_[np.flatnonzero(seen >= seen.max() / 2), scans - 1, scans]
    return int(kept.min()), int(kept.max()) + 1


def _at_random(scans: Array, start: int, stop: int, window: int, rng: np.random.Generator) -> Array:
    """(draws, changes), uniform among placements that keep their distance as the real ones do.

    Change points that crowded into one window, or against an end, would waste hits and flatter the real
    ones. Shifting them together instead could show nothing: a regular design matches itself every cycle.
    """
    spacing = min(int(np.diff(np.r_[start, scans, stop]).min()), window)
    slots = stop - start - (len(scans) + 1) * spacing + len(scans)
    chosen = np.empty((_DRAWS, len(scans)), int)
    # Floyd's way to sample without replacement, for all draws at once.
    for step, top in enumerate(range(slots - len(scans), slots)):
        pick = rng.integers(top + 1, size=_DRAWS)
        chosen[:, step] = np.where((chosen[:, :step] == pick[:, None]).any(axis=1), top, pick)
    return start + spacing + np.sort(chosen, axis=1) + (spacing - 1) * np.arange(len(scans))


def _hits(placed: Array, switches: Array, tolerance: int) -> Array:
    """(draws, switches), true where a switch is the nearest to some change point, and near enough."""
    distances = np.abs(np.arange(placed.max(initial=0) + 1)[:, None] - switches)
    nearest = np.where(distances.min(axis=1) <= tolerance, distances.argmin(axis=1), len(switches))
    hit = np.zeros((len(placed), len(switches) + 1), bool)
    np.put_along_axis(hit, nearest[placed], True, axis=1)
    return hit[:, :-1]
