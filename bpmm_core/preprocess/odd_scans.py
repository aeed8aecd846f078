"""Blank scans, spikes and bright first scans, told from the series alone.

- Blank: Every region is exactly 0.
- Spike: A scan's step is the change that a quarter of the regions reach, each in units of its median change.
  A spike's step is over 3 times the run's median, and exceeds it by 14 times as much as the 90th percentile
  does. The scan is also far from the 20 around it.
- Bright first scans: The mean signal, averaged robustly over the runs, falls within the first 10 scans. Over
  one scan or three, it falls by 5 standard deviations of its later changes and by 1.5 times the largest.
  Low-passed series need three times that.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, stats

from ..cohort import MIN_SCANS
from ..matrices import Array
from .gaps import flat_regions, incomplete_scans

# How far a spike's step lies above the median step, in units of the way from the median to the 90th
# percentile. `python benchmarks/cleaning.py faults` shows what this lets pass and what it finds.
_SPIKE = 14.0
_LEAST = 3.0  # median steps. Many independent regions make the steps so alike that a harmless one stands out.
_REACH = 10  # scans on either side that show where the signal should be
_SETTLING = 10  # the most scans that a signal takes to settle
_BRIGHT = 5.0  # standard deviations of the later steps
_BEYOND = 1.5  # times the largest of them
_SWING = 3.0  # how much further a filtered signal may move at the start


@dataclass(frozen=True)
class OddScans:
    """A scan is a pair of positions from 0: the run's, and the scan's within it."""

    blank: list[tuple[int, int]]
    spikes: list[tuple[int, int]]
    n_bright: int  # scans at the start of every run


@dataclass(frozen=True, eq=False)
class _Run:
    values: Array  # (T, V) of the regions that vary
    scans: Array  # those that are neither censored nor known to be faulty
    units: Array  # (V,) each region's median step
    steps: Array  # the size of the step into each of `scans` but the first


def find_odd_scans(runs: Sequence[Array]) -> OddScans:
    """In runs of shape (T, V). A scan is reported once: as blank, or else as bright, or else as a spike."""
    blanks = [_blank(series) for series in runs]
    spikes: list[set[int]] = [set() for _ in runs]
    measured: dict[int, _Run | None] = {}
    n_bright, stale = 0, set(range(len(runs)))
    # Faults raise the bar for others, so the search goes on until censoring them would leave none.
    while stale:
        for at in stale:
            faulty = blanks[at] | (np.arange(len(blanks[at])) < n_bright)
            faulty[list(spikes[at])] = True
            measured[at] = _measure(runs[at], faulty)
        usable = {at: run for at, run in measured.items() if run}
        if (first := _n_bright(list(usable.values()))) > n_bright:
            n_bright, stale = first, set(range(len(runs)))
            continue
        bars = {at: _bar(run.steps) for at, run in usable.items()}
        # One run's percentiles are noisy, so it is never held to less than the typical run is.
        least = max(float(np.median([*bars.values()] or 0)), _LEAST)
        found = {at: _spikes(run, max(bars[at], least)) for at, run in usable.items()}
        stale = {at for at, scans in found.items() if scans}
        for at in stale:
            spikes[at].update(found[at])
    return OddScans(
        [(at, int(scan)) for at, own in enumerate(blanks) for scan in np.flatnonzero(own)],
        [(at, scan) for at, own in enumerate(spikes) for scan in sorted(own) if scan >= n_bright],
        n_bright,
    )


def _blank(series: Array) -> Array:
    """(T,) the scans of zeros. A run of nothing else is a matter of constant regions."""
    zero, missing = series == 0, np.isnan(series)
    empty = (zero | missing).all(axis=1)
    return np.asarray(empty & zero.any(axis=1) & ~empty.all())


def _measure(series: Array, faulty: Array) -> _Run | None:
    scans = np.flatnonzero(~incomplete_scans(series) & ~faulty)
    if len(scans) < 2 * MIN_SCANS:
        return None
    usable = series[scans]
    # Across a gap the signal has had longer to move.
    steps = np.abs(np.diff(usable, axis=0)) / np.diff(scans)[:, None]
    units = np.median(steps, axis=0)
    if not (alive := (units > 0) & ~flat_regions(usable)).any():
        return None
    sizes = _size(steps[:, alive] / units[alive])
    usual = np.median(sizes)
    return _Run(series if alive.all() else series[:, alive], scans, units[alive] * usual, sizes / usual)


def _size(differences: Array) -> Array:
    """What a quarter of the regions reach, so that one noisy region condemns no scan."""
    place = (3 * differences.shape[-1] - 1) // 4
    return np.partition(np.abs(differences), place, axis=-1)[..., place]


def _bar(steps: Array) -> float:
    return 1 + _SPIKE * (float(np.quantile(steps, 0.9)) - 1)


def _spikes(run: _Run, bar: float) -> list[int]:
    """A large step has two ends. The spike is the end that is far from the scans around it.

    Neither end is after a lasting change of level. Scans next to a spike that are as far off belong to it.
    """
    found: set[int] = set()
    for step in np.flatnonzero(run.steps > bar).tolist():
        if _is_filter_edge(run, step):
            continue
        for end in (step, step + 1):
            around = run.scans[max(end - _REACH, 0) : end + _REACH + 1]
            values = run.values[around]
            distances = _size((values - np.median(values, axis=0)) / run.units)
            stretches = ndimage.label(distances > max(run.steps[step] / 2, bar))[0]
            if own := stretches[min(end, _REACH)]:
                found.update(around[stretches == own].tolist())
    return sorted(found)


def _is_filter_edge(run: _Run, step: int) -> bool:
    """Filters swing widely at the ends of a run, but smoothly: each step is much like the next."""
    if _REACH <= step < len(run.steps) - _REACH:
        return False
    bends = np.diff(run.values[run.scans[max(step - 1, 0) : step + 3]], 2, axis=0)
    return bool(_size(bends / run.units).max() < run.steps[step] / 2)


def _n_bright(runs: list[_Run]) -> int:
    """From the typical run's mean signal, which shows a start that is too faint to tell in any one run."""
    if not runs:
        return 0
    curves = np.full((len(runs), max(len(run.values) for run in runs)), np.nan)
    for curve, run in zip(curves, runs, strict=True):
        own = np.mean(run.values[run.scans] / run.units, axis=1)
        curve[run.scans] = own - np.median(own[: _SETTLING + 2 * _REACH])
    scans = np.flatnonzero(2 * np.isfinite(curves).sum(axis=0) > len(runs))
    if len(scans) < 3 * _SETTLING:
        return 0
    level = _robust_mean(curves[:, scans])
    above = np.minimum.accumulate(level[:_SETTLING]) - np.median(level[_SETTLING : 2 * _SETTLING])
    # A low-pass filter makes each step much like the next, and swings widely at the ends of a run.
    steps = np.diff(curves[:, scans])
    is_smooth = np.nansum(np.abs(np.diff(steps))) < np.nansum(
        np.abs(steps[:, 1:]) * np.isfinite(steps[:, :-1])
    )
    steep = np.zeros(_SETTLING, bool)
    for lag in (3, 1):  # a short TR spreads the fall over several scans
        drops, later = np.split(
            (level[:-lag] - level[lag:]) / (scans[lag:] - scans[:-lag]) * lag, [_SETTLING]
        )
        noise = stats.median_abs_deviation(later, scale="normal")
        # A task also moves everyone at once, but does so again later in the run.
        bar = max(_BRIGHT * noise, _BEYOND * np.abs(later).max()) * (_SWING if is_smooth else 1)
        steep |= (drops > bar) & (above > bar / 2)
    if not steep.any():
        return 0
    last = int(np.flatnonzero(steep)[-1])
    while last + 1 < _SETTLING and min(drops[last + 1], above[last + 1]) > _BRIGHT / 2 * noise:
        last += 1
    return int(scans[last]) + 1


def _robust_mean(curves: Array) -> Array:
    """Over the runs, of which none counts for more than two standard deviations from the median (Huber)."""
    middle = np.nanmedian(curves, axis=0)
    limit = 2 * np.nanmedian(np.abs(curves - middle)) / stats.norm.ppf(0.75)
    return np.asarray(middle + np.nanmean(np.clip(curves - middle, -limit, limit), axis=0))
