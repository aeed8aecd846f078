"""The checks on each argument of `Cohort`. Most return the value in the form in which it is kept."""

import math
from collections import Counter
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from .errors import InputError
from .wording import count, listing


def per_subject(timeseries: Any) -> list[Any]:
    expected = "Give a (subjects, scans, regions) array, or a list with a (scans, regions) array per subject."
    if not isinstance(timeseries, list | tuple):
        shape = np.shape(timeseries)
        if len(shape) != 3:
            found = f"have the shape {shape}" if shape else f"are of type {type(timeseries).__name__}"
            raise InputError(f"The time series {found}. {expected}")
    if len(timeseries) == 0:
        raise InputError(f"There are no subjects. {expected}")
    return list(timeseries)


def stacked(series: list[Any], subjects: tuple[str, ...]) -> NDArray[np.float64]:
    arrays = [as_matrix(one, subject) for one, subject in zip(series, subjects, strict=True)]
    for axis, noun, remedy in (
        (1, "region", "Use the same atlas for everyone."),
        (0, "scan", "Crop the series to one length, pad the short ones with NaN, or leave them out."),
    ):
        sizes = [array.shape[axis] for array in arrays]
        usual, n_usual = Counter(sizes).most_common(1)[0]
        if n_usual < len(sizes):
            odd = [f"{name} has {size}" for name, size in zip(subjects, sizes, strict=True) if size != usual]
            raise InputError(
                f"Subjects differ in their number of {noun}s: {usual} in {count(n_usual, 'subject')}, "
                f"but {listing(odd)}. {remedy}"
            )
    n_scans, n_regions = arrays[0].shape
    if min(n_scans, n_regions) < 2:
        raise InputError(
            f"The time series have {count(n_scans, 'scan')} of {count(n_regions, 'region')}. "
            "A network needs at least 2 of each."
        )
    return np.array(arrays, dtype=np.float64, order="C")


def as_matrix(series: Any, subject: str) -> NDArray[Any]:
    try:
        array = np.asarray(series)
    except ValueError:
        raise InputError(
            f"The scans of subject {subject} differ in length. Give every scan one value per region."
        ) from None
    if array.dtype.kind not in "fiu":
        raise InputError(
            f"The time series of subject {subject} holds {array.dtype.name} values. "
            "Give real numbers, with NaN for missing ones."
        )
    if array.ndim != 2:
        raise InputError(
            f"The time series of subject {subject} has the shape {array.shape}. Give it as (scans, regions)."
        )
    return np.where(series.mask, np.nan, array) if np.ma.isMaskedArray(series) else array


def refuse_infinities(values: NDArray[Any], subjects: tuple[str, ...], regions: tuple[str, ...]) -> None:
    for subject, series in zip(subjects, values, strict=True):
        if np.isinf(series).any():
            scan, region = np.argwhere(np.isinf(series))[0]
            raise InputError(
                f"Subject {subject} has an infinite value in region {regions[region]} at scan {scan + 1} "
                "(counting from 1). Correct it, or replace it with NaN to censor that scan."
            )


def checked_names(given: Iterable[object], size: int, kind: str, per: str) -> tuple[str, ...]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"The {kind} names are {given!r}. Give a list with one name per {per}.")
    names = tuple(map(str, given))
    if len(names) != size:
        raise InputError(
            f"The time series have {count(size, per)}, but {count(len(names), f'{kind} name')} came with "
            f"them. Give one name per {per}."
        )
    return names


def unique_names(given: Iterable[object] | None, size: int, kind: str, prefix: str) -> tuple[str, ...]:
    if given is None:
        return tuple(f"{prefix}{number:0{len(str(size))}d}" for number in range(1, size + 1))
    names = checked_names(given, size, kind, kind)
    if not all(name.strip() for name in names):
        raise InputError(f"One of the {kind} names is empty. Give every {kind} a name.")
    _refuse_repeats(names, kind)
    return names


def _refuse_repeats(names: Iterable[str], kind: str) -> None:
    if repeated := [name for name, times in Counter(names).items() if times > 1]:
        raise InputError(f"More than one {kind} is called {listing(repeated)}. Give each its own name.")


def checked_tr(tr: object) -> float | None:
    if tr is None:
        return None
    if isinstance(tr, bool) or not isinstance(tr, Real) or not 0 < float(tr) < math.inf:
        raise InputError(f"The TR is {tr!r}. Give the time between scans in seconds, a number above 0.")
    return float(tr)


def checked_covariates(table: object, subjects: tuple[str, ...]) -> pd.DataFrame:
    if table is None:
        return pd.DataFrame(index=pd.RangeIndex(len(subjects)))
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            f"The covariates are of type {type(table).__name__}. Give a pandas DataFrame with a row per "
            "subject, or use `load` to read them from a file."
        )
    if len(table) != len(subjects):
        raise InputError(
            f"The covariate table has {count(len(table), 'row')} for {count(len(subjects), 'subject')}. "
            "Give one row per subject, in the subjects' order."
        )
    labels = pd.Index([str(label) for label in table.index])
    if not isinstance(table.index, pd.RangeIndex) and set(labels) == set(subjects):
        table = table.iloc[labels.get_indexer(pd.Index(subjects))]
    checked = table.rename(columns=str).reset_index(drop=True).copy()
    _refuse_repeats(checked.columns, "covariate")
    for name, column in checked.select_dtypes("number").items():
        if (infinite := np.flatnonzero(column.isin([np.inf, -np.inf]))).size:
            raise InputError(
                f"The covariate {name} is infinite for subject {subjects[infinite[0]]}. "
                "Correct the value, or leave it empty."
            )
    return checked


def checked_events(events: object) -> pd.DataFrame:
    if not isinstance(events, pd.DataFrame) or not {"onset", "duration", "trial_type"} <= set(events.columns):
        raise InputError("Give the events as a DataFrame with the columns onset, duration and trial_type.")
    onsets, durations = (
        pd.to_numeric(events[name], errors="coerce").astype(float).to_numpy()
        for name in ("onset", "duration")
    )
    if (wrong := np.flatnonzero(~np.isfinite(onsets + durations) | (durations < 0))).size:
        event = events.iloc[wrong[0]]
        raise InputError(
            f"Event {wrong[0] + 1} (counting from 1) has the onset {event['onset']} and the duration "
            f"{event['duration']}. Give both in seconds, with a duration of 0 or more."
        )
    return pd.DataFrame(
        {"onset": onsets, "duration": durations, "trial_type": events["trial_type"].map(str).array}
    )


def checked_coordinates(coordinates: ArrayLike, n_regions: int) -> NDArray[np.float64]:
    try:
        places = np.array(coordinates, dtype=np.float64)
    except (TypeError, ValueError):
        places = np.empty(0)
    if places.shape != (n_regions, 3) or not np.isfinite(places).all():
        raise InputError(f"Give the coordinates as {n_regions} rows of x, y and z, in MNI millimetres.")
    places.flags.writeable = False
    return places


def checked_confounds(
    confounds: Iterable[pd.DataFrame | None], subjects: tuple[str, ...], n_scans: int
) -> tuple[pd.DataFrame | None, ...]:
    tables = tuple(confounds)
    if len(tables) != len(subjects) or not all(isinstance(one, pd.DataFrame | None) for one in tables):
        raise InputError(f"Give the confounds as a list of {len(subjects)} DataFrames, one per subject.")
    for subject, table in zip(subjects, tables, strict=True):
        if table is not None and len(table) != n_scans:
            raise InputError(
                f"The confounds of subject {subject} have {count(len(table), 'row')} for "
                f"{count(n_scans, 'scan')}. Give the table of the same run, with a row per scan."
            )
    return tables


def checked_censored(censored: ArrayLike, shape: tuple[int, ...]) -> NDArray[np.bool_]:
    marks = np.array(censored, dtype=bool)
    if marks.shape != shape:
        raise InputError(f"The censored scans have the shape {marks.shape}. Give them as {shape}.")
    marks.flags.writeable = False
    return marks
