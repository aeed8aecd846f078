"""One table of several subjects or runs: wide, with a column per region, or long, with a row per value."""

import re
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd
from natsort import natsorted
from numpy.typing import NDArray

from ...errors import InputError
from ...wording import count, listing
from ..ambiguity import AmbiguousInput
from ..files import File
from ..limits import refuse_large_cohort
from ..text.nuisance import nuisance_names
from .block import Block, ReadOptions, picked, plausible_tr
from .clock import SECONDS, as_times, on_grid
from .column_roles import Columns, Roles, roles_of, sorted_columns
from .occasions import (
    COLUMNS,
    OCCASIONS,
    ROWS,
    SUBJECT,
    chosen_runs,
    is_called,
    kind_of,
    spelt,
)

_VERSION = r"atlas|parcellation|pipeline|strategy|desc"
_CONVENTION = (ROWS, "the table says what its rows and columns are")


def table_blocks(columns: Columns, place: str, request: ReadOptions) -> list[Block]:
    """A (scans, regions) matrix for each run of each subject."""
    notes: list[str] = []
    columns, versions = _one_version(columns, place, request)
    table = pd.DataFrame(columns)
    roles = roles_of(table, place, request)
    for name in roles.row:
        cells = spelt(table[name].to_numpy())
        if not cells.all():
            raise InputError(
                f"{place} has no {name} in row {np.argmax(cells == '') + 1} under its headings. Fill it in, "
                "or delete that row."
            )
        table[name] = as_times(table[name].to_numpy(), f"{name} in {place}") if name == roles.time else cells
    _refuse_repeats(table, roles, place)
    runs = _runs(table, roles)
    refuse_large_cohort(place, len({key[0] for key in runs}))
    signals, traits = sorted_columns(table, roles, notes)
    if not signals:
        raise InputError(f"{place} has no column of numbers that change from scan to scan. Add the series.")
    if roles.region is None:
        regions, times = signals, None if roles.time is None else table[roles.time].to_numpy()
        values = table[signals].to_numpy(float)
        pieces = {key: (None if times is None else times[rows], values[rows]) for key, rows in runs.items()}
    else:
        regions = _regions(table[roles.region].to_numpy(), list(runs.values()))
        is_row_per_region = roles.time is None and not table.duplicated(roles.row).any()
        signals = signals if is_row_per_region else [_value_column(signals, place, request)]
        pieces = _pivoted(table, roles, runs, regions, signals, place)
    matrices, steps = on_grid(pieces, place, notes)
    told = listing(f"{noun}s from {name!r}" for noun, name in _named_roles(roles))
    notes[:0] = [f"Took the {told}."] * bool(told)
    if roles.time is None and (roles.region is None or len(signals) == 1):
        notes.append("No column times the scans, so they were taken in the order of the rows.")
    model = Block(
        np.empty((0, 0)),
        (None, tuple(regions)),
        _CONVENTION,
        notes=tuple(notes),
        parts=(*versions, *(signals if len(signals) == 1 else ())),
        is_declared=True,
        people=_people(table, roles, traits, place),
    )
    places = {subject: n for n, subject in enumerate(dict.fromkeys(key[0] for key in runs))}
    in_seconds = is_called(roles.time or "", SECONDS)
    blocks = [
        replace(
            model,
            values=matrix,
            subject=key[0] or None,
            position=places[key[0]],
            kind=kind_of(key[1:]),
            # A step of 1 more likely counts the scans.
            tr=plausible_tr(steps[key]) if in_seconds and steps[key] != 1 else None,
        )
        for key, matrix in matrices.items()
    ]
    if len(signals) > 1 and roles.region:
        blocks = [_row_per_region(block) for block in blocks]
    return chosen_runs(blocks, place, request)


def _row_per_region(block: Block) -> Block:
    """As it lies in the table, which is what the user's choice of orientation describes."""
    labels = (block.labels[1], None)
    return replace(block, values=block.values.T, labels=labels, convention=(COLUMNS, _CONVENTION[1]))


def _named_roles(roles: Roles) -> list[tuple[str, str]]:
    occasions = [(noun, " and ".join(own)) for noun, own in zip(OCCASIONS, roles.occasions, strict=True)]
    pairs = [("subject", roles.subject), *occasions, ("scan", roles.time), ("region", roles.region)]
    return [(noun, name) for noun, name in pairs if name]


def _one_version(columns: Columns, place: str, request: ReadOptions) -> tuple[Columns, list[str]]:
    """The rows of one atlas or cleaning, where the table has several."""
    chosen: list[str] = []
    for name in [name for name in columns if is_called(name, _VERSION) and columns[name].dtype == object]:
        choices = natsorted(set(columns[name]) - {""})
        if (choice := picked(request, choices)) is None and len(choices) > 1:
            raise AmbiguousInput(f"{place} has more than one {name}. Which is to be read?", "pick", choices)
        rows = columns[name] == choice if choice else slice(None)
        columns = {other: values[rows] for other, values in columns.items() if other != name}
        chosen += filter(None, [choice])
    return columns, chosen


def _refuse_repeats(table: pd.DataFrame, roles: Roles, place: str) -> None:
    if roles.time is not None and (repeated := table.duplicated(roles.row)).any():
        row = table[repeated].iloc[0]
        cells = listing(f"{name} {spelt(np.array([row[name]], object))[0]}" for name in roles.row)
        raise InputError(
            f"{place} has several rows for {cells}. Delete the repeats, or add a column called subject, "
            "session or run that tells them apart."
        )


def _runs(table: pd.DataFrame, roles: Roles) -> dict[tuple[str, ...], NDArray[np.intp]]:
    """The rows of each subject, session, task and run, which are "" where no column gives them."""
    if not roles.run:
        return {("",) * 4: np.arange(len(table))}
    runs = {}
    for rows in table.groupby(roles.run, sort=False).indices.values():
        first = table.iloc[rows[0]]
        parts = ([roles.subject] if roles.subject else [], *roles.occasions)
        runs[tuple(" ".join(first[name] for name in own) for own in parts)] = np.asarray(rows)
    return {key: runs[key] for key in natsorted(runs)}


def _regions(names: NDArray[Any], runs: list[NDArray[np.intp]]) -> list[str]:
    """In the order of the rows if every run keeps to it, and otherwise in that of their names."""
    orders = [list(pd.unique(names[rows])) for rows in runs]
    usual = {name: n for n, name in enumerate(dict.fromkeys([*max(orders, key=len), *pd.unique(names)]))}
    is_kept = all(own == sorted(own, key=usual.__getitem__) for own in orders)
    return list(usual) if is_kept else natsorted(usual)


def _value_column(signals: list[str], place: str, request: ReadOptions) -> str:
    others = nuisance_names(signals)
    choices = [name for n, name in enumerate(signals) if n not in others] or signals
    if choice := choices[0] if len(choices) == 1 else picked(request, choices):
        return choice
    raise AmbiguousInput(
        f"{place} has a row for each region and scan, with {count(len(choices), 'column')} of values. Which "
        "is the time series?",
        "pick",
        choices,
    )


def _pivoted(
    table: pd.DataFrame,
    roles: Roles,
    runs: dict[tuple[str, ...], NDArray[np.intp]],
    regions: list[str],
    signals: list[str],
    place: str,
) -> dict[tuple[str, ...], tuple[NDArray[np.float64] | None, NDArray[np.float64]]]:
    """Each run's times and its (scans, regions) values. Several `signals` are a region's scans."""
    assert roles.region is not None
    columns, values = (
        pd.Index(regions).get_indexer(pd.Index(table[roles.region])),
        table[signals].to_numpy(float),
    )
    pieces = {}
    for key, rows in runs.items():
        times, own = None, columns[rows]
        if roles.time is not None:
            times, scans = np.unique(table[roles.time].to_numpy()[rows], return_inverse=True)
        elif len(signals) == 1:
            scans = np.asarray(pd.Series(own).groupby(own).cumcount(), np.intp)
            if len(set(np.bincount(own)) - {0}) > 1:
                raise InputError(
                    f"In {place}, the regions of {key[0] or 'the series'} differ in their number of rows. "
                    "Add a column called time, which says what scan each row is."
                )
        n_scans = len(signals) if len(signals) > 1 else int(scans.max()) + 1
        refuse_large_cohort(place, 1, n_scans, len(regions))
        matrix = np.full((n_scans, len(regions)), np.nan)
        if len(signals) > 1:
            matrix[:, own] = values[rows].T
        else:
            matrix[scans, own] = values[rows, 0]
        pieces[key] = times, matrix
    return pieces


def _people(table: pd.DataFrame, roles: Roles, traits: list[str], place: str) -> File | None:
    """The covariates as a table of their own, so that they are typed and corrected like any other."""
    if not traits or roles.subject is None:
        return None
    keys = [roles.subject, *roles.occasions[0]]
    rows = table.drop_duplicates(keys)
    cells = pd.DataFrame({name: spelt(rows[name].to_numpy()) for name in (*keys, *traits)})
    if not is_called(roles.subject, SUBJECT):
        cells = cells.rename(columns={roles.subject: "subject"})
    content = cells.to_csv(sep="\t", index=False).encode()
    name = f"{re.sub(r'.*/', '', place)}'s table of subjects"
    return File(PurePath("subjects.tsv"), name, len(content), lambda: content)
