"""Whether a subgroup's change points fall where the task switches, more often than chance would have it."""

import math
from itertools import pairwise
from numbers import Integral, Real

import numpy as np
import pandas as pd

from ..cohort import Cohort
from ..errors import InputError
from ..matrices import Array
from ..preprocess.series import observed_scans
from ..result import Result
from ..wording import count

KINDS = ("task to rest", "rest to task", "task to task")
ANY = "any switch"
_DRAWS = 9999
_BRIEF = 2.0  # seconds; the haemodynamic response smooths over anything shorter


def has_task(cohort: Cohort) -> bool:
    """Whether there are switches to count: events and a TR, with a block long enough to be seen."""
    return cohort.events is not None and cohort.tr is not None and len(task_switches(cohort, 0.0)) > 0


def task_switches(cohort: Cohort, lag: float = 5.0) -> pd.DataFrame:
    """A row per switch: "scan", the first that shows it after `lag` seconds, and its "kind".

    Rest is the time in no event. A pause or a block shorter than a scan, or than 2 s, is passed over.
    """
    events, tr = cohort.events, cohort.tr
    if events is None or tr is None:
        missing = "task events" if events is None else "TR"
        raise InputError(f"The cohort has no {missing}, so its task switches are unknown. Load it with both.")
    if isinstance(lag, bool) or not isinstance(lag, Real) or not 0 <= lag < math.inf:
        raise InputError(f"The haemodynamic lag is {lag!r}. Use a number of seconds from 0, such as 5.")
    rows = []
    for (_, before), (time, after) in pairwise(_stretches(events, tr)):
        scan = math.ceil((time + lag) / tr - 1e-6)
        if before != after and 0 < scan < cohort.timeseries.shape[1]:
            rows.append((scan, KINDS[2 if before and after else 0 if before else 1]))
    return pd.DataFrame(rows, columns=["scan", "kind"]).astype({"scan": int})


def switch_counts(result: Result, tolerance: int = 2, lag: float = 5.0, *, seed: int = 0) -> pd.DataFrame:
    """Test whether each subgroup's change points fall where the task switches.

    Parameters
    ----------
    result : Result
        A fit of a cohort with events and a TR.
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

    Raises
    ------
    InputError
        If the cohort has no events or no TR.
    """
    from statsmodels.stats.multitest import multipletests

    if isinstance(tolerance, bool) or not isinstance(tolerance, Integral) or tolerance < 0:
        raise InputError(f"The tolerance is {tolerance!r}. Use a whole number of scans from 0, such as 2.")
    switches, rng = task_switches(result.cohort, lag), np.random.default_rng(seed)
    kinds = {kind: mask for kind in KINDS if (mask := (switches["kind"] == kind).to_numpy()).any()}
    if len(kinds) > 1:
        kinds[ANY] = np.ones(len(switches), bool)
    rows = []
    for subgroup in range(result.choices.n_subgroups if kinds else 0):
        scans = result.subgroup_change_points(subgroup)
        span = _span(result, subgroup, scans)
        placed = np.vstack([scans, _at_random(scans, *span, 2 * tolerance + 1, rng)])
        hit = _hits(placed, switches["scan"].to_numpy(), tolerance)
        for kind, mask in kinds.items():
            counts = hit[:, mask].sum(axis=1)
            rows.append(
                (subgroup, kind, mask.sum(), counts[0], counts[1:].mean(), np.mean(counts >= counts[0]))
            )
    table = pd.DataFrame(rows, columns=["subgroup", "kind", "switches", "matched", "chance", "p"])
    table["p_adjusted"] = multipletests(table["p"], method="holm")[1] if rows else []
    table.attrs["sentence"] = (
        f"Task switches, delayed by {lag:g} s, with a subgroup's change point within "
        f"{count(tolerance, 'scan')} were counted against as many change points placed at random, with "
        f"Holm's correction for {count(len(table), 'count')}."
        if rows
        else "The task has no switch within the run between blocks that last at least a scan and 2 s."
    )
    return table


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
