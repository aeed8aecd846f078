"""Runs that arrive joined end to end, with nothing to say where."""

import warnings
from collections.abc import Iterator

import numpy as np

from ..cohort import MIN_SCANS, Cohort
from ..matrices import Array
from ..wording import listing
from .odd_scans import OddScans
from .remedies import Finding, Remedy

# A seam's step, in usual steps from scan to scan, and its ratio of variances. A task moves neither so far in
# one scan, and motion does so in one person at a time.
_FACTOR = 3.0
_SHARE = 0.8  # of the subjects who have those scans
_FEWEST = 3  # subjects, below which a coincidence is too likely


def joined_runs(cohort: Cohort, odd: OddScans) -> Iterator[Finding]:
    if len(cohort.spans) > len(cohort.subjects):
        return
    # The end of a stretch of faulty scans would pass for a change of scale.
    sound = cohort.timeseries.copy()
    sound[:, : odd.n_bright] = np.nan
    for subject, scan in (*odd.blank, *odd.spikes):
        sound[subject, scan] = np.nan
    if not (scans := find_seams(sound)):
        return
    places = listing(scan + 1 for scan in scans)
    message = (
        f"The level or the scale of the signals jumps at scan{'s' * (len(scans) > 1)} {places} "
        "(counting from 1) in nearly everyone, as it does where runs were joined. A fit would take that for "
        "a change of network. If these are separate runs, split them."
    )
    label = f"Split into {len(scans) + 1} runs"
    yield Finding(None, None, False, message, (Remedy("split_runs", map(str, scans), label),))


def find_seams(timeseries: Array) -> list[int]:
    """The first scans of later runs, in series of shape (N, T, V)."""
    if len(timeseries) < _FEWEST or timeseries.shape[1] < 2 * MIN_SCANS:
        return []
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # empty and constant regions
        sizes = np.array([_jumps(series) for series in timeseries])
        known = np.isfinite(sizes).sum(axis=0)
        is_common = (np.sum(sizes > 1, axis=0) >= _SHARE * known) & (known >= _FEWEST)
        typical = np.where(is_common, np.nanmean(sizes, axis=0), 0)
    seams: list[int] = []
    # A change of level also changes the variance about the mean, so levels go first.
    for kind in typical:
        for scan in np.argsort(-kind)[: np.count_nonzero(kind)] + MIN_SCANS:
            if all(abs(scan - other) >= MIN_SCANS for other in seams):
                seams.append(int(scan))
    return sorted(seams)


def _jumps(series: Array) -> Array:
    """(2, T − 2w + 1) in level and in scale, before each scan with w on both sides. 1 is the bar."""
    steps = np.diff(series, axis=0)
    usual = np.nanmean(np.abs(steps), axis=0)
    values = (series - np.nanmean(series, axis=0)) / usual
    abrupt = np.nanmean(np.abs(steps / usual), axis=1)[MIN_SCANS - 1 : len(series) - MIN_SCANS]
    level = abrupt / _FACTOR
    for at in np.flatnonzero(level > 1):  # a spike is as abrupt, but does not last
        before, after = np.nanmedian(values[at : at + 2 * MIN_SCANS].reshape(2, MIN_SCANS, -1), axis=1)
        level[at] = min(level[at], np.nanmean(np.abs(after - before)) / _FACTOR)
    energy = np.log(np.nanmean(values**2, axis=1, keepdims=True))
    scale = np.abs(_after_less_before(energy)[:, 0]) / np.log(_FACTOR)
    # A drift also nears the mean and leaves it, but the size of its steps stays the same.
    stepping = np.log(np.nanmean((steps / usual) ** 2, axis=1, keepdims=True))
    change = np.abs(_after_less_before(np.r_[[[np.nan]], stepping])[:, 0]) / np.log(_FACTOR)
    return np.array([level, np.where(change < 1 / 2, np.minimum(scale, change), scale)])


def _after_less_before(values: Array) -> Array:
    known = np.isfinite(values)
    sums, counts = (
        np.cumsum(np.pad(one, ((1, 0), (0, 0))), axis=0) for one in (np.where(known, values, 0), known)
    )
    means = (sums[MIN_SCANS:] - sums[:-MIN_SCANS]) / (counts[MIN_SCANS:] - counts[:-MIN_SCANS])
    return means[MIN_SCANS:] - means[:-MIN_SCANS]
