"""Which row of a table is whose."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

from ...errors import InputError
from ...wording import count, listing
from ..ambiguity import AmbiguousInput
from ..discovery.subjects import Subject, id_key
from ..text.roles import PERSON
from ..text.table import Table, heading_key

_ID_HEADING = rf"{PERSON}|files?(id|name)?|p?id"
# Row numbers, ages, age bands and scores would match sub-01, sub-02, ... by accident.
_QUANTITY = re.compile(r"[<>≤≥+-]?\d{0,4}([.,]\d*)?(\s*[-–]\s*\d{1,2})?\s*[+%]?")
_NEVER = "Rows are never matched by their order."

Matches = Mapping[str, str | None]
Found = list[list[int]]  # the rows that fit each subject


def match_rows(
    table: Table, subjects: Sequence[Subject], id_column: str | None = None, matches: Matches | None = None
) -> tuple[int, list[int | None]]:
    """The column of ids, and each subject's row or None. `matches` overrule what the ids suggest."""
    key, found = rows_of(table, subjects, id_column, matches)
    for subject, rows in zip(subjects, found, strict=True):
        if differ(table, rows):
            raise InputError(
                f"{table.sheet.name} has different rows for subject {subject.id}, on lines "
                f"{listing(table.rows[row].line for row in rows)}. Keep one row per subject, or name each "
                "row's visit in a column called 'session'."
            )
    return key, [rows[0] if rows else None for rows in found]


def differ(table: Table, rows: Sequence[int]) -> bool:
    return len({tuple(table.rows[row].cells) for row in rows}) > 1


def rows_of(
    table: Table, subjects: Sequence[Subject], id_column: str | None, matches: Matches | None
) -> tuple[int, Found]:
    """As `match_rows`, with all of each subject's rows."""
    matches = checked_matches(matches or {}, subjects)
    key = _id_column(table, subjects, matches) if id_column is None else column_called(table, id_column)
    found = _rows(table, key, subjects, matches)
    name, ids = table.sheet.name, table.column(key)
    for subject, rows in zip(subjects, found, strict=True):
        if matches.get(subject.id) is not None and not rows:
            raise InputError(
                f"{name} has no id {matches[subject.id]!r} in its column {table.names[key]!r}, to match with "
                f"{subject.id}. Choose one of {listing(ids)}."
            )
    if not any(found) and not matches:
        raise _mismatch(table, key, subjects, 0)
    owners: dict[int, str] = {}
    for subject, rows in zip(subjects, found, strict=True):
        if rows and owners.setdefault(rows[0], subject.id) != subject.id:
            raise InputError(
                f"{name}, line {table.rows[rows[0]].line} fits both {owners[rows[0]]} and {subject.id}. "
                "Write the ids in full, as the subjects are named, or match each to a row of its own."
            )
    return key, found


def column_called(table: Table, name: object) -> int:
    """By its exact name, or else whatever the letter case and punctuation."""
    for spelling in (str, heading_key):
        if (wanted := spelling(str(name))) in (names := list(map(spelling, table.names))):
            return names.index(wanted)
    raise InputError(
        f"{table.sheet.name} has no column called {name!r}. Choose from {listing(table.names, 20)}."
    )


def likely_id_columns(table: Table) -> list[int]:
    """Those headed as ids, then those whose cells all differ and are no quantities."""
    unique = [
        column
        for column in range(len(table.header))
        if len(set(cells := table.column(column))) == len(cells) and not any(map(_QUANTITY.fullmatch, cells))
    ]
    return list(dict.fromkeys([*table.find(_ID_HEADING), *unique]))


def likeliest_ids(table: Table, subjects: Sequence[Subject], id_column: str | None) -> int | None:
    """The column of ids, even if none of them fits a subject. None if there seems to be no such column."""
    if id_column is not None:
        return column_called(table, id_column)
    named, likely, ids = table.find(_ID_HEADING), likely_id_columns(table), {one.id for one in subjects}

    def merit(column: int) -> tuple[int, int, bool]:
        hits = sum(map(bool, _rows(table, column, subjects, {}, trusted=column in named)))
        return len(ids.intersection(table.column(column))), hits, column in likely

    best = max([*likely, *range(len(table.header))], key=merit)
    return best if any(merit(best)) else None


def checked_matches(matches: Matches, subjects: Sequence[Subject]) -> Matches:
    if not isinstance(matches, Mapping):
        raise InputError("Give the matches as a dictionary, from a subject's id to its id in the table.")
    ids = dict.fromkeys(subject.id for subject in subjects)
    if unknown := [name for name in matches if str(name) not in ids]:
        raise InputError(f"The matches name {listing(unknown)}, but the subjects are {listing(ids)}.")
    return {str(name): None if other is None else str(other) for name, other in matches.items()}


def _id_column(table: Table, subjects: Sequence[Subject], matches: Matches) -> int:
    named, columns = table.find(_ID_HEADING), range(len(table.header))
    found = [_rows(table, column, subjects, matches, trusted=column in named) for column in columns]
    hits = [sum(map(bool, rows)) for rows in found]
    best = max(columns, key=lambda column: (hits[column], column in named))
    # A few matches among many misses are more likely chance, or another study's table.
    needed = (len(subjects) - list(matches.values()).count(None)) / 2
    if hits[best] < needed and not (hits[best] and matches):
        raise _without_ids(table, subjects, hits, needed)
    rivals = [
        column
        for column in columns
        if hits[column] >= needed
        and any(own and other and own != other for own, other in zip(found[column], found[best], strict=True))
    ]
    if rivals:
        names = [table.names[column] for column in (best, *rivals)]
        raise AmbiguousInput(
            f"In {table.sheet.name}, the columns {names[0]!r} and {names[1]!r} both hold the subjects' ids, "
            "in different rows. Which column is right?",
            "id_column",
            names,
        )
    return best


def _without_ids(table: Table, subjects: Sequence[Subject], hits: list[int], needed: float) -> InputError:
    likely = likely_id_columns(table)
    # Small numbers may be the ids after all, but only the user can know.
    possible = [
        table.names[column]
        for column in range(len(table.header))
        if len(set(table.column(column))) == len(table.rows)
        and sum(map(bool, _rows(table, column, subjects, {}))) >= needed
    ]
    if possible:
        return AmbiguousInput(
            f"{table.sheet.name} has no column that clearly holds the ids of {_examples(subjects)}, though "
            f"the numbers in {listing(map(repr, possible))} would fit. {_NEVER} Which column holds the ids?",
            "id_column",
            possible,
        )
    if likely:
        column = max(likely, key=hits.__getitem__)
        return _mismatch(table, column, subjects, hits[column])
    return InputError(
        f"{table.sheet.name} has no column of ids among {listing(table.names)}. {_NEVER} Add a column called "
        f"'subject', with ids such as {_examples(subjects)}."
    )


def _mismatch(table: Table, column: int, subjects: Sequence[Subject], hits: int) -> InputError:
    return InputError(
        f"{table.sheet.name} has ids for {hits} of the {count(len(subjects), 'subject')}. The subjects are "
        f"{_examples(subjects)}, and the column {table.names[column]!r} has "
        f"{listing(filter(None, table.column(column)), 3) or 'nothing'}. {_NEVER} "
        "Check that this is the study's table, and head its ids 'subject', written as the subjects are named."
    )


def _examples(subjects: Sequence[Subject]) -> str:
    return listing((subject.id for subject in subjects), 3)


def _rows(
    table: Table, column: int, subjects: Sequence[Subject], matches: Matches, *, trusted: bool = True
) -> Found:
    exact, loose = defaultdict(list), defaultdict(list)
    for row, cell in enumerate(table.column(column)):
        if cell and (trusted or not _QUANTITY.fullmatch(cell)):
            exact[cell].append(row)
            loose[id_key(cell)].append(row)
    loose.pop("", None)
    chosen = {
        name: [] if other is None else exact.get(other) or loose.get(id_key(other), [])
        for name, other in matches.items()
    }
    taken = {row for rows in chosen.values() for row in rows}

    def by_id(subject: Subject) -> list[int]:
        rows = next((loose[key] for key in subject.keys if key in loose), exact.get(subject.id, []))
        return [row for row in rows if row not in taken]

    return [chosen[subject.id] if subject.id in chosen else by_id(subject) for subject in subjects]
