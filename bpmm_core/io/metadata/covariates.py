"""A covariate table, as typed columns in the subjects' order."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from ...errors import InputError
from ...runs import run_name
from ...wording import count, listing
from ..ambiguity import AmbiguousInput
from ..discovery.subjects import Subject
from ..files import File, single_file
from ..text.cells import Row
from ..text.numbers import decimal_mark, is_number, to_number
from ..text.roles import sheet_for
from ..text.spreadsheet import is_error
from ..text.table import Table, read_table
from .column_types import MISSING_CODES, TYPES, Column, is_coded, typed
from .join import Matches, column_called, differ, likely_id_columns, match_rows, rows_of
from .visits import Visit, has_visits, visit_rows

# As `id_column`, for an array's subjects, who have no ids to join by.
ROW_ORDER = "row order"
# The second is what pandas calls a blank heading.
_BLANK = re.compile(r"|Unnamed: \d+")
# What R and pandas call the row numbers, once a table has been saved and read again.
_COUNTER = re.compile(r"x(\.\d+)?|\.\.\.\d+|index|level_0|row|unnamed.*", re.IGNORECASE)


class Covariates(NamedTuple):
    table: pd.DataFrame
    notes: list[str]
    ids: list[str | None]  # each subject's id as the table spells it, or None without a row
    visits: Sequence[dict[str, Any]] = ()  # each run's values, if the table has a row per visit


def table_ids(
    path: object,
    id_column: str | None = None,
    encoding: str | None = None,
    *,
    known: Iterable[str | None] = (),
) -> tuple[list[str], list[str]]:
    """A covariate table's columns, and the ids in `id_column`.

    Without it, they come from the column with most of the `known` ids, or else from the likeliest.
    """
    return ids_in(single_file(path, "covariates"), id_column, encoding, known)


def ids_in(
    file: File, id_column: str | None, encoding: str | None, known: Iterable[str | None]
) -> tuple[list[str], list[str]]:
    table = covariate_table(file, id_column, encoding)
    if id_column is None:
        wanted, columns = set(known), [*likely_id_columns(table), *range(len(table.header))]
        key = max(columns, key=lambda column: len(wanted.intersection(table.column(column))))
    else:
        key = column_called(table, id_column)
    return table.names, list(filter(None, dict.fromkeys(table.column(key))))


def read_covariates(
    file: File,
    subjects: Sequence[Subject],
    *,
    numbered: bool,
    id_column: str | None = None,
    matches: Matches | None = None,
    types: Mapping[str, str] | None = None,
    encoding: str | None = None,
    visits: Sequence[Visit] = (),
    is_by_visit: bool = False,
) -> Covariates:
    """`numbered` subjects have no id but their place in an array.

    A table has a row per visit if it `is_by_visit`, or if it names the sessions of someone's several rows.
    """
    table = covariate_table(file, id_column, encoding)
    if id_column == ROW_ORDER and not numbered:
        raise InputError(
            f"The subjects have ids, so {file.name} is joined by them. Choose its column of ids."
        )
    if visited := _by_visit(table, subjects, numbered, id_column, matches, visits, is_by_visit):
        key, session, own = visited
        firsts = {
            visit.owner: row for visit, row in zip(visits[::-1], own[::-1], strict=True) if row is not None
        }
        rows = [firsts.get(owner) for owner in range(len(subjects))]
    elif numbered and not matches:
        (key, rows), session, own = _match_places(table, subjects, id_column), None, []
    else:
        (key, rows), session, own = match_rows(table, subjects, id_column, matches), None, []
    kept = [
        n for n, name in enumerate(table.header) if n not in (key, session) and not _BLANK.fullmatch(name)
    ]
    if repeated := [name for name, times in Counter(table.names[n] for n in kept).items() if times > 1]:
        raise InputError(f"{file.name} has several columns called {listing(repeated)}. Rename or delete one.")
    notes = [*table.sheet.notes, *_join_notes(table, key, subjects, rows, own)]
    # A column gets one type for all visits, so later visits' rows are read below the subjects' own.
    later = {
        row: subjects[visit.owner].id for visit, row in zip(visits, own, strict=False) if row is not None
    }
    later = {row: later[row] for row in sorted(later.keys() - set(rows))}
    read, owners = [*rows, *later], [*(subject.id for subject in subjects), *later.values()]
    asked = _checked_types(table, types or {})
    if counters := [n for n in kept if n not in asked and _counts_rows(table, n)]:
        kept = [n for n in kept if n not in counters]
        notes.append(f"Left out {listing(table.names[n] for n in counters)}, as only the rows' numbers.")
    mark = decimal_mark(table.sheet, table.rows)
    columns, coded, blanked = {}, [], []
    for position in kept:
        name, everyone = table.names[position], table.column(position)
        cells = ["" if row is None else everyone[row] for row in read]
        if failed := [
            f"{cell!r} for {who}" for cell, who in zip(cells, owners, strict=True) if is_error(cell)
        ]:
            notes.append(
                f"{name} has {count(len(failed), 'failed formula')}, read as missing: {listing(failed, 3)}. "
                "Correct the table."
            )
        cells, everyone = (["" if is_error(cell) else cell for cell in own] for own in (cells, everyone))
        if codes := {cell for cell in set(cells) if to_number(cell, mark) in MISSING_CODES}:
            blanked.append(name)
        column = Column(name, ["" if cell in codes else cell for cell in cells], everyone, mark)
        if position not in asked and is_coded(column):
            asked[position] = "category"
            coded.append(name)
        columns[name] = typed(column, owners, asked.get(position), notes)
    if coded:
        notes.append(f"The numbers in {listing(coded)} look like codes, so they were read as categories.")
    if blanked:
        notes.append(f"-999 and -9999 were read as missing, in {listing(blanked)}.")
    ids = [None if row is None else table.rows[row].cells[key] for row in rows]
    values = pd.DataFrame(columns, index=pd.RangeIndex(len(read)))
    if not visited:
        return Covariates(values, notes, ids)
    places = {row: place for place, row in enumerate(read) if row is not None}
    plain = values.astype(object).where(values.notna(), None).to_numpy()
    each = [
        dict(zip(columns, plain[places[row]], strict=True)) if row is not None else dict.fromkeys(columns)
        for row in own
    ]
    notes += _visit_notes(file.name, values.groupby(owners).nunique(dropna=False), subjects, visits, own)
    return Covariates(values.iloc[: len(subjects)], notes, ids, each)


def _by_visit(
    table: Table,
    subjects: Sequence[Subject],
    numbered: bool,
    id_column: str | None,
    matches: Matches | None,
    visits: Sequence[Visit],
    is_by_visit: bool,
) -> tuple[int, int, list[int | None]] | None:
    """The columns of ids and of sessions, and each run's row, if the table has a row per visit."""
    if not visits or not has_visits(table) or (numbered and len(table.rows) == len(subjects)):
        return None
    key, found = rows_of(table, subjects, id_column, matches)
    # Places in an array fit any numbers, so they count as ids only if there are no others.
    if numbered and not matches and not (all(found) and sum(map(len, found)) == len(table.rows)):
        return None
    if not is_by_visit and not any(differ(table, rows) for rows in found):
        return None
    matched = visit_rows(table, key, found, visits)
    return matched and (key, *matched)


def _visit_notes(
    name: str,
    n_values: pd.DataFrame,
    subjects: Sequence[Subject],
    visits: Sequence[Visit],
    rows: list[int | None],
) -> list[str]:
    """`n_values` has the number of different values of each subject in each column."""
    notes = [f"{name} has a row per visit, and each session got its own."]
    if differing := list(n_values.columns[(n_values > 1).any()]):
        notes[0] += (
            f" {listing(differing, 10)} {'differs' if len(differing) == 1 else 'differ'} between visits. The "
            "fit uses each subject's first visit."
        )
    listed = {visit.owner for visit, row in zip(visits, rows, strict=True) if row is not None}
    absent = dict.fromkeys(
        run_name(subjects[owner].id, kind.session or kind.label)
        for (owner, kind), row in zip(visits, rows, strict=True)
        if row is None and owner in listed
    )
    return notes + [f"{name} has no row for {listing(absent, 20)}."] * bool(absent)


def retyped(table: pd.DataFrame, types: Mapping[str, str], subjects: Sequence[str]) -> pd.DataFrame:
    """Covariates that came as a matrix of numbers, with the `types` asked for."""
    _refuse_odd_types(types)
    if unknown := [name for name in types if name not in table]:
        raise InputError(f"X has no column called {listing(unknown)}. Use {listing(table.columns)}.")
    cells = {name: list(map(str, table[name])) for name, kind in types.items() if kind == "category"}
    return table.assign(
        **{name: typed(Column(name, own, own, "."), subjects, "category", []) for name, own in cells.items()}
    )


def _counts_rows(table: Table, position: int) -> bool:
    return bool(_COUNTER.fullmatch(table.header[position])) and any(
        table.column(position) == [str(n + start) for n in range(len(table.rows))] for start in (0, 1)
    )


def covariate_table(file: File, id_column: str | None, encoding: str | None) -> Table:
    table = read_table(sheet_for(file, "covariates", encoding))
    if any(map(is_number, table.header)) and not table.find(r"[^\W\d]+"):
        raise InputError(
            f"{file.name} starts with the values {listing(table.header, 3)}. Add a first row that names the "
            "columns, with 'subject' for the ids."
        )
    if id_column != ROW_ORDER:
        return table
    rows = [Row(row.line, [*row.cells, str(place)]) for place, row in enumerate(table.rows, 1)]
    return Table(table.sheet, [*table.header, ROW_ORDER], rows)


def _match_places(
    table: Table, subjects: Sequence[Subject], id_column: str | None
) -> tuple[int, list[int | None]]:
    # Ids from 0, or a subset of a longer list, would fit the places and be off by some rows.
    size = len(subjects)
    needs = (
        f"The series have no ids, so {table.sheet.name} needs exactly {count(size, 'row')}, with a column "
        f"'subject' that gives each one's place among them, from 1 to {size}."
    )
    if len(table.rows) != size:
        raise InputError(f"{needs} It has {len(table.rows)}.")
    columns: Sequence[str] = ()
    try:
        key, rows = match_rows(table, subjects, id_column)
        if None not in rows:
            return key, rows
    except AmbiguousInput as question:
        columns = question.choices
    except InputError:
        if id_column is not None:
            raise
    cells = table.column(next(iter(likely_id_columns(table)), 0))
    pairs = (f"{one.id} would get the row with {cell}" for one, cell in zip(subjects, cells, strict=True))
    raise AmbiguousInput(
        f"{needs} By the rows' order, {listing(pairs, 3)}. Are the rows in the order of the series?",
        "id_column",
        [*columns, ROW_ORDER],
    )


def _refuse_odd_types(types: Mapping[str, str]) -> None:
    if not isinstance(types, Mapping) or any(kind not in TYPES for kind in types.values()):
        raise InputError(f"The types are {types!r}. Give each covariate's name with 'number' or 'category'.")


def _checked_types(table: Table, types: Mapping[str, str]) -> dict[int, str]:
    _refuse_odd_types(types)
    return {column_called(table, name): kind for name, kind in types.items()}


def _join_notes(
    table: Table, key: int, subjects: Sequence[Subject], rows: list[int | None], visited: list[int | None]
) -> list[str]:
    pairs = [(subject.id, row) for subject, row in zip(subjects, rows, strict=True)]
    matched = [(name, table.rows[row].cells[key]) for name, row in pairs if row is not None]
    example = next((f" ({name} is {cell} there)" for name, cell in matched if name != cell), "")
    by = (
        "the order of its rows"
        if table.header[key] == ROW_ORDER
        else f"its column {table.header[key] or key + 1}"
    )
    notes = [
        f"Joined {table.sheet.name} by {by}: {len(matched)} of {count(len(subjects), 'subject')} "
        f"matched{example}."
    ]
    if unused := len(table.rows) - len({*rows, *visited} - {None}):
        notes[0] += f" Left {count(unused, 'other row')} unused."
    if absent := [name for name, row in pairs if row is None]:
        notes.append(
            f"{table.sheet.name} has no row for {listing(absent, 20)}, whose covariates are missing."
        )
    return notes
