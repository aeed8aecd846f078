"""One edge by the usual method, a sliding window, to set beside the model's estimate."""

import threading
from numbers import Integral

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..errors import InputError, stop_if
from ..matrices import Array
from ..preprocess.series import observed_scans
from ..result import Result, Subjects

_FLAT = 1e-20  # a window's variance, relative to the run's, that is only rounding noise


def sliding_window_trace(
    result: Result,
    subjects: Subjects,
    row: int,
    column: int,
    width: int = 41,
    *,
    cancel: threading.Event | None = None,
) -> Array:
    """(T,) mean over `subjects` of the edge in a window centred on each scan, in `result.measure`.

    Windows shorten at the ends of each run and skip censored scans. One that is left with under half
    of its scans has no value, and the trace is NaN where no subject has one.

    A window holds too few scans to invert a plain covariance matrix. So partial correlation comes from
    the Ledoit-Wolf covariance of the standardised series, which shrinks it towards zero.
    """
    if not isinstance(width, Integral) or width < 5 or width % 2 == 0:
        raise InputError(f"The window's width is {width!r}. Use an odd number of scans, from 5.")
    result.edge_trace(subjects, row, column)  # refuses subjects and regions that do not exist
    series, traces, partial = result.cohort.timeseries, [], result.settings.model == "idpmac"
    for subject in range(len(series)) if subjects is None else np.ravel(subjects).tolist():
        stop_if(cancel)
        traces.append(np.full(series.shape[1], np.nan))
        for run in result.cohort.spans_of(subject):
            traces[-1][run.scans] = _slide(series[subject, run.scans], [row, column], width, partial)
    with np.errstate(invalid="ignore"):
        return np.nansum(traces, axis=0) / np.isfinite(traces).sum(axis=0)


def _slide(series: Array, ends: list[int], width: int, partial: bool) -> Array:
    usable = observed_scans(series)
    kept = (series if partial else series[:, ends])[usable]
    if len(kept) < 2:
        return np.full(len(series), np.nan)
    # Censored scans, and those beyond the run, are zeros with no weight.
    weights = np.pad(usable, width // 2)
    values = np.zeros((len(weights), kept.shape[1]))
    values[weights] = (kept - kept.mean(axis=0)) / np.where((spread := kept.std(axis=0)) > 0, spread, 1)

    present = sliding_window_view(weights, width)  # (T, width)
    sizes = present.sum(axis=1)
    pair = sliding_window_view(values[:, ends] if partial else values, width, axis=0)  # (T, 2, width)
    pair = (pair - pair.sum(axis=2, keepdims=True) / np.maximum(sizes, 1)[:, None, None]) * present[:, None]
    varies = (pair**2).sum(axis=2).min(axis=1) > _FLAT * sizes
    starts = np.flatnonzero((2 * sizes >= min(width, len(series))) & varies)

    pair = pair[starts]
    if partial:
        block = _precision_block(_grams(values, present, starts), pair, sizes[starts], values.shape[1])
    else:
        block = pair @ pair.swapaxes(1, 2)
    trace = np.full(len(series), np.nan)
    trace[starts] = (-1 if partial else 1) * block[:, 0, 1] / np.sqrt(block[:, 0, 0] * block[:, 1, 1])
    return trace


def _grams(values: Array, present: Array, starts: Array) -> Array:
    """(windows, width, width) products of each window's scans with each other, after centring the window."""
    width = present.shape[1]
    # Neighbouring windows share nearly all of these products, so each is computed once, by its lag.
    later = sliding_window_view(np.pad(values, ((0, width - 1), (0, 0))), width, axis=0)
    by_lag = (values[:, None] @ later).ravel()
    first, second = np.indices((width, width))
    grams = by_lag[width * starts[:, None, None] + (width * np.minimum(first, second) + abs(first - second))]
    mask = present[starts].astype(float)
    sizes = mask.sum(axis=1, keepdims=True)
    shift = grams.sum(axis=2) / sizes
    shift -= mask * shift.sum(axis=1, keepdims=True) / (2 * sizes)
    grams -= np.stack([shift, mask], axis=2) @ np.stack([mask, shift], axis=1)
    return grams


def _precision_block(grams: Array, pair: Array, sizes: Array, n_regions: int) -> Array:
    """(windows, 2, 2) of the inverse Ledoit-Wolf covariance, up to a factor.

    Woodbury's identity makes the cost depend on the window's width, and not on the number of regions.
    """
    norms = np.einsum("tii->ti", grams)
    mean_variance = norms.sum(axis=1) / (sizes * n_regions)
    squared = np.einsum("tij,tij->t", grams, grams) / sizes**2
    noise = ((norms**2).sum(axis=1) / sizes - squared) / sizes
    shrinkage = np.clip(noise / (squared - n_regions * mean_variance**2), 1e-9, 1)
    gain = ((1 - shrinkage) / (sizes * shrinkage * mean_variance))[:, None, None]
    solved = np.linalg.solve(gain * grams + np.eye(grams.shape[1]), pair.swapaxes(1, 2))
    return np.eye(2) - gain * (pair @ solved)
