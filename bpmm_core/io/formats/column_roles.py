"""What each column of a table says: whose a row is, of which run, scan or region, or a signal."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...cohort import MIN_SCANS
from ...wording import listing
from ..ambiguity import AmbiguousInput
from ..text.nuisance import nuisance_names
from ..text.numbers import to_number
from .block import ReadOptions
from .clock import CLOCK
from .occasions import (
    NOTHING,
    OCCASIONS,
    SUBJECT,
    could_be_index,
    is_called,
    whose,
)

REGION = r"(roi|region|parcel|node|area|channel|component)(id|name|label|index|no|num|number)?|variable"
# Only where no column has a plainer heading.
_LOOSE_REGION = r"name|label|network|key"
_ROW_NUMBERS = r"|id|unnamed\d*|index|level0|row"

Columns = dict[str, NDArray[Any]]  # of floats or of text


@dataclass
class Roles:
    """The headings of the columns that say what a row is. `occasions` are those of session, task and run."""

    subject: str | None = None
    time: str | None = None
    region: str | None = None
    occasions: list[list[str]] = field(default_factory=lambda: [[], [], []])

    @property
    def run(self) -> list[str]:
        return [*filter(None, [self.subject]), *(name for own in self.occasions for name in own)]

    @property
    def row(self) -> list[str]:
        return [*self.run, *filter(None, [self.time, self.region])]


def lists_people(names: Sequence[str], column: Callable[[int], NDArray[Any]]) -> bool:
    """Whether the table has only a row or a few for each subject, as covariates have."""
    # Beside `subject`, a column `id` may only number the rows.
    ids = min(
        (column(n) for n, name in enumerate(names) if is_called(name, SUBJECT)), key=_n_values, default=None
    )
    # With a row per region, the scans are the columns.
    has_regions = len(names) > MIN_SCANS and any(is_called(name, REGION) for name in names)
    return ids is not None and len(ids) < (2 if has_regions else MIN_SCANS) * _n_values(ids)


def _n_values(cells: NDArray[Any]) -> int:
    return len(pd.unique(cells))


def has_keys(names: Sequence[str], column: Callable[[int], NDArray[Any]], request: ReadOptions) -> bool:
    """Whether a column says whose a row is, or of which run or region. `column` gives one's cells as text."""
    keys = "|".join((SUBJECT, *OCCASIONS.values(), REGION, CLOCK))
    for position in (n for n, name in enumerate(names) if is_called(name, keys)):
        cells = column(position)
        n_values = len(set(cells))
        is_key = (
            n_values > 1
            if is_called(names[position], CLOCK)
            else not any(map(_is_fraction, cells[:MIN_SCANS]))
        )
        # A region that happens to be called T or Run does not repeat its values.
        if is_key and 1.5 * n_values <= len(cells):
            return True
    return request.split_by in names


def has_index(columns: Columns, request: ReadOptions) -> bool:
    """Whether a column under another heading could name the subjects."""
    return request.is_alone and request.split_by is None and any(map(could_be_index, columns.values()))


def _is_fraction(cell: str) -> bool:
    return any((to_number(cell, mark) or 0) % 1 > 0 for mark in ".,")


def roles_of(table: pd.DataFrame, place: str, request: ReadOptions) -> Roles:
    def called(pattern: str) -> list[str]:
        return [name for name in table.columns if is_called(name, pattern) and _is_discrete(table[name])]

    roles = Roles()
    if request.split_by not in (None, NOTHING) and request.split_by not in table:
        suspects = [name for name in table.columns if _is_discrete(table[name])][:10]
        raise AmbiguousInput(f"{place} has no column {request.split_by}.", "split_by", [*suspects, NOTHING])
    if request.split_by != NOTHING:
        ids = [name for name in called(SUBJECT) if table[name].nunique() < len(table)]
        ids.sort(key=lambda name: is_called(name, "p?ids?"))
        roles.subject = request.split_by or next(iter(ids), None)
    clocks = [name for name in table.columns if is_called(name, CLOCK) and name != roles.subject]
    clocks.sort(key=lambda name: -table[name].nunique())
    if clocks and table[clocks[0]].nunique() >= MIN_SCANS:
        roles.time = clocks.pop(0)
    for own, pattern in zip(roles.occasions, OCCASIONS.values(), strict=True):
        own += [name for name in called(pattern) if name != roles.subject]
    # A column of conditions may name the blocks within a run, and one of time points may name the visits.
    doubtful = [(1, name) for name in roles.occasions[1]]
    doubtful += [
        (2 * is_called(name, "scan.*"), name) for name in clocks if table[name].nunique() < MIN_SCANS
    ]
    roles.occasions[1] = []
    if roles.time is None and roles.subject and not called(REGION):
        roles.time = next((name for name in table.columns if _is_clock(table, roles.run, name)), None)
    is_long = sum(not _is_discrete(table[name]) for name in table.columns if name != roles.time) == 1
    named = called(REGION) or (called(_LOOSE_REGION) if is_long else [])
    # A region of the country is a covariate.
    n_runs = len(table.drop_duplicates(roles.run)) if roles.run else 1
    named = [
        name
        for name in named
        if name not in roles.run and len(table.drop_duplicates([*roles.run, name])) > n_runs
    ]
    if named:
        roles.region = max(named, key=lambda name: (table[name].nunique(), table[name].dtype != float))
    for part, name in doubtful:
        if roles.time is None:
            is_run = _has_one_stretch_each(table, roles, name)
        else:
            is_run = _n_repeats(table, roles, name) < _n_repeats(table, roles)
        roles.occasions[part] += [name] * is_run
    if roles.subject is None and request.split_by is None and request.is_alone:
        n_repeats = _n_repeats(table, roles)
        others = [
            name for name in table.columns if name not in roles.row and not is_called(name, OCCASIONS["task"])
        ]
        if suspects := [name for name in others if _may_be_ids(table, roles, name, n_repeats)]:
            raise whose(place, len(table), suspects)
    return roles


def _is_clock(table: pd.DataFrame, run: list[str], name: str) -> bool:
    """Whether, under any heading, it rises evenly through each run's rows, as no region's signal does."""
    if name in run or table[name].dtype != float or is_called(name, _ROW_NUMBERS):
        return False
    if not table[name].iloc[:MIN_SCANS].is_monotonic_increasing:
        return False
    steps = table.groupby(run, sort=False)[name].diff().dropna().to_numpy()
    is_even = len(steps) >= MIN_SCANS and steps[0] > 0 and np.allclose(steps, steps[0], rtol=0.02, atol=0)
    return bool(is_even and table[name].notna().all())


def _is_discrete(column: pd.Series) -> bool:
    return column.dtype != float or not (column % 1 > 0).any()


def _n_repeats(table: pd.DataFrame, roles: Roles, *more: str) -> int:
    return 0 if roles.time is None else int(table.duplicated([*roles.row, *more]).sum())


def _has_one_stretch_each(table: pd.DataFrame, roles: Roles, name: str) -> bool:
    """Whether the rows of each task lie together in everyone's series, as runs do and blocks do not."""
    keys = [*roles.row, name]
    before = table.groupby(roles.row, sort=False)[name].shift() if roles.row else table[name].shift()
    starts = table[table[name] != before]
    return table[name].nunique() > 1 and not starts.duplicated(keys).any()


def _may_be_ids(table: pd.DataFrame, roles: Roles, name: str, n_repeats: int) -> bool:
    if n_repeats:
        is_few = MIN_SCANS * table[name].nunique() <= len(table)
        return is_few and _is_discrete(table[name]) and not _n_repeats(table, roles, name)
    return could_be_index(table[name].to_numpy()) and not nuisance_names([name])


def sorted_columns(table: pd.DataFrame, roles: Roles, notes: list[str]) -> tuple[list[str], list[str]]:
    """The columns of signals, and those that describe a subject or a visit. The rest are noted."""
    rest = [name for name in table.columns if name not in roles.row and not is_called(name, _ROW_NUMBERS)]

    def steady(keys: list[str]) -> set[str]:
        groups = table.groupby(keys or np.zeros(len(table)), sort=False)
        return {name for name in rest if groups[name].nunique(dropna=False).max() == 1}

    numeric = [name for name in rest if table[name].dtype == float]
    # A region outside everyone's field of view is for the checks to report.
    empty = {name for name in numeric if not table[name].fillna(0).any()} if roles.region is None else set()
    fixed = (steady(roles.run) | (steady([roles.region]) if roles.region else set())) - empty
    moving = [name for name in numeric if name not in fixed]
    if roles.time is not None:
        moving = [name for name in moving if not is_called(name, CLOCK)]
    measured = {name for name in moving if name in empty or not _is_discrete(table[name])}
    # Beside measurements, a few whole numbers are a design's codes.
    signals = [
        name
        for name in moving
        if name in measured
        or not measured - empty
        or table[name].nunique() > MIN_SCANS
        or nuisance_names([name])
    ]
    own = steady([roles.subject, *roles.occasions[0]]) - empty if roles.subject else set()
    traits = [name for name in rest if name in own and table[name].nunique() > 1]
    if others := [name for name in rest if name not in signals and name not in traits]:
        notes.append(f"Left out the columns that hold no region's signal: {listing(others, 8)}.")
    return signals, traits
