"""What every reader of time series returns."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...errors import InputError
from ...wording import listing
from ..files import File
from .variables import Scope

Labels = tuple[str, ...] | None


@dataclass(frozen=True)
class ReadOptions:
    """What the user has chosen, for the formats that offer a choice. `atlas` is a label image.

    `runs` is None for one run each, and otherwise has the names of those wanted, or none for all.
    `is_alone` says that the file is the only one, so that it may well hold everyone. `beside` has the
    vectors in other files that may then say whose each scan is.
    """

    variable: str | None = None
    atlas: File | None = None
    pick: tuple[str, ...] = ()
    encoding: str | None = None
    runs: tuple[str, ...] | None = None
    split_by: str | None = None
    is_alone: bool = False
    beside: Scope | None = None


@dataclass(frozen=True, eq=False)
class Block:
    """Numbers as they are stored: a matrix for one subject, or a 3-D array of several.

    `labels` name a matrix's rows and columns. `convention` is the orientation that the format
    prescribes, with a clause that says so. `covariates` has a row per subject of a 3-D array.
    `subject` is the id of a matrix that shares its file with others, if the file gives one. `tr` is in
    seconds, and `coordinates` are the regions' centres in millimetres, (V, 3). In a file with several
    runs of several subjects, `run` names this one and `position` is its subject's, from 0. `sessions` and
    `in_condition` have an entry per scan. `kind` is the session, task and name of a run, where a table
    gives them, and `people` that table's covariates.
    """

    values: NDArray[Any]
    labels: tuple[Labels, Labels] = (None, None)
    convention: tuple[str, str] | None = None
    variable: str | None = None
    covariates: pd.DataFrame | None = None
    notes: tuple[str, ...] = ()
    parts: tuple[str, ...] = ()  # the names of what was read beside `variable`, or within it
    subject: str | None = None
    tr: float | None = None
    coordinates: NDArray[np.float64] | None = None
    is_declared: bool = False  # whether the file's own header states the convention
    name_lists: tuple[tuple[str, tuple[str, ...]], ...] = ()  # by variable, those beside a 3-D array
    run: str | None = None
    position: int | None = None
    sessions: NDArray[Any] | None = None
    in_condition: NDArray[np.bool_] | None = None
    kind: tuple[str | None, str | None, str | None] | None = None
    people: File | None = None
    axis_names: tuple[Labels, ...] = (None, None, None)  # of a 3-D array that names its own axes


def picked(request: ReadOptions, choices: Iterable[str]) -> str | None:
    """The one of a file's choices that the request names, in any letter case."""
    asked = {word.casefold() for word in request.pick}
    found = [choice for choice in choices if choice.casefold() in asked]
    if len(found) > 1:
        raise InputError(f"Only one of {listing(found)} can be read at a time. Pick one.")
    return next(iter(found), None)


def plausible_tr(seconds: float) -> float | None:
    """None for what is no fMRI's TR, such as a zero or a number of milliseconds."""
    # Headers keep single precision, which makes 0.72 into 0.72000003.
    return round(seconds, 6) if 0.05 <= seconds <= 30 else None


def is_connectivity(values: NDArray[Any]) -> bool:
    """Whether these are symmetric matrices, which a time series never is."""
    return any(
        values.shape[axis] == values.shape[axis + 1]
        # The first line settles most cases without copying a large array.
        and np.allclose(values.take(0, axis), values.take(0, axis + 1), atol=0, equal_nan=True)
        and np.allclose(values, values.swapaxes(axis, axis + 1), atol=0, equal_nan=True)
        for axis in range(values.ndim - 1)
    )
