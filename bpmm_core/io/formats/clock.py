"""A table's column of times, which puts its rows in order and shows where scans are missing."""

import re
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...cohort import MIN_SCANS
from ...errors import InputError
from ...wording import count, listing
from ..limits import refuse_large_cohort
from .block import Block
from .occasions import is_called

# For `heading_key`.
SECONDS = r"(t|time)(in)?(s|secs?|seconds)?|s|secs?|seconds?"
CLOCK = (
    r"t|secs?|seconds?|time(in)?(s|secs?|seconds|ms|min|minutes)?"
    r"|(tr|tp|time(point|step|stamp)?|scan|vol|volume|frame|sample)(s|no|nr|num|number|idx|index)?"
)
# How far, in scans, a time may lie from its place. Rounding moves it by less.
_SLACK = 0.25

_Key = tuple[str, ...]  # the subject, and then what names the run


def without_clock(block: Block) -> Block:
    """A matrix without its columns of times, wherever they stand."""
    names = block.labels[1] or ()
    clocks = [n for n, name in enumerate(names) if is_called(name, CLOCK) and _rises(block.values[:, n])]
    # Under any heading, one column that rises evenly among others that do not.
    even = [n for n in range(len(names)) if _rises(column := block.values[:, n]) and restarts(column)]
    if not (clocks := clocks or even * (len(even) == 1)):
        return block
    return replace(
        block,
        values=np.delete(block.values, clocks, axis=1),
        labels=(block.labels[0], tuple(name for n, name in enumerate(names) if n not in clocks)),
        notes=(*block.notes, f"Left out {listing(names[n] for n in clocks)}, which times the rows."),
    )


def _rises(column: NDArray[Any]) -> bool:
    return len(column) >= MIN_SCANS and bool((np.diff(column) > 0).all())


def restarts(column: NDArray[Any]) -> bool:
    """Whether a column without a heading is the time: it rises evenly, and starts again for each subject."""
    steps = np.diff(column)
    return bool(steps[0] > 0 and (np.isclose(steps, steps[0], rtol=0.02) | (column[1:] == column[0])).all())


def as_times(cells: NDArray[Any], place: str) -> NDArray[np.float64]:
    """Numbers as they are, and the numbers within labels such as t12."""
    if cells.dtype == float and np.isfinite(cells).all():
        return cells
    codes, labels = pd.factorize(cells)
    found = [re.fullmatch(r"\D*?(\d+(?:\.\d+)?)\D*", str(label)) for label in labels]
    if None in found:
        raise InputError(
            f"{place} has {str(labels[found.index(None)])[:40]!r}, which is no time. Give seconds, or the "
            "scans' numbers."
        )
    return np.array([float(one[1]) for one in found if one])[codes]


def on_grid(
    runs: dict[_Key, tuple[NDArray[np.float64] | None, NDArray[np.float64]]], place: str, notes: list[str]
) -> tuple[dict[_Key, NDArray[np.float64]], dict[_Key, float]]:
    """From each run's times and rows: its scans in order with those missing as censored, and their step."""
    earliest: dict[_Key, float] = defaultdict(lambda: np.inf)
    for key, (times, _) in runs.items():
        earliest[key[1:]] = min(earliest[key[1:]], np.inf if times is None else times.min())
    matrices, steps, gaps = {}, {}, []
    for key, (times, values) in runs.items():
        matrices[key], steps[key] = values, 1.0
        if times is None or len(times) < 2:
            continue
        who, order = " ".join(filter(None, key)) or "the series", np.argsort(times)
        scans, steps[key] = _scans(times[order], f"In {place}, the times of {who}")
        late = round((times.min() - earliest[key[1:]]) / steps[key])
        # Who starts much later has a clock of their own, such as a count that runs through the table.
        scans += late if 2 * late < scans[-1] else 0
        refuse_large_cohort(f"{who} in {place}", 1, int(scans[-1]) + 1, values.shape[1])
        matrices[key] = np.full((int(scans[-1]) + 1, values.shape[1]), np.nan)
        matrices[key][scans.astype(int)] = values[order]
        if n_missing := len(matrices[key]) - len(values):
            gaps.append(f"{who} ({count(n_missing, 'scan')})")
    if gaps:
        notes.append(f"Times without a row were kept as censored scans: {listing(gaps)}.")
    return matrices, steps


def _scans(times: NDArray[np.float64], subject: str) -> tuple[NDArray[np.float64], float]:
    """Each of the ascending times' scan, from 0, and the time between scans."""
    gaps = np.diff(times)
    step = float(gaps[gaps < 1.5 * np.quantile(gaps, 0.1, method="lower")].mean())
    counts = np.round(gaps / step)
    if (odd := (counts == 0) | (np.abs(gaps / step - counts) > _SLACK)).any():
        at = int(np.argmax(odd))
        raise InputError(
            f"{subject} are not evenly spaced: {times[at + 1]:g} follows {times[at]:g}, where the usual step "
            f"is {step:g}. Correct them, or add a column called run if they are several runs."
        )
    return np.concatenate([[0], np.cumsum(counts)]), round(float(gaps.sum() / counts.sum()), 4)
