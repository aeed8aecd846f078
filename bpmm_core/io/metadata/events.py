"""The task design, from a BIDS events table or from FSL's three-column files."""

import math
import re
from collections.abc import Sequence

import pandas as pd

from ...errors import InputError
from ...wording import count, listing
from ..files import File
from ..text.cells import Row, Sheet
from ..text.numbers import decimal_mark, is_missing, is_number, to_number
from ..text.roles import DURATION, ONSET, sheet_for
from ..text.table import categories, heading_key, read_table

Event = tuple[float, float, str]

_RUN = re.compile(r"(?<![a-z])(run|ses|sub)[-_ ]?0*(\d+)")


def read_events(files: File | Sequence[File], encoding: str | None = None) -> tuple[pd.DataFrame, list[str]]:
    """Onset, duration and trial_type, and notes on them. An FSL file is one condition, named by the file."""
    files = [files] if isinstance(files, File) else list(files)
    notes: list[str] = []
    # By condition, or under None for a table of them all. Copies, as each subject may have, count once.
    parts: dict[str | None, tuple[File, list[Event]]] = {}
    for file in files:
        # FSL and the HCP leave a file empty when its condition never occurred.
        if len(files) > 1 and file.size <= 2:
            notes.append(f"{file.name} has no events.")
            continue
        sheet = sheet_for(file, "events", encoding)
        notes += sheet.notes
        rows = _unheaded(sheet)
        events = _three_columns(sheet, rows, file.path.stem, notes) if rows else _named_columns(sheet, notes)
        first, timed = parts.setdefault(file.path.stem if rows else None, (file, events))
        if events != timed:
            raise _other_run(first, file)
    _refuse_several_runs([file for condition, (file, _) in parts.items() if condition is not None])
    events = sorted((event for _, part in parts.values() for event in part), key=lambda event: event[0])
    source = listing(file.name for file in files)
    if not events:
        raise InputError(f"There are no events in {source or 'an empty list'}. Give a file with some.")
    notes.append(f"Read {count(len(events), 'event')} from {source}.")
    return pd.DataFrame(events, columns=["onset", "duration", "trial_type"]), list(dict.fromkeys(notes))


def _refuse_several_runs(files: Sequence[File]) -> None:
    """`faces_run1` and `faces_run2` would otherwise pass for two conditions of one run."""
    first: dict[str, tuple[File, str]] = {}
    for file in files:
        for kind, number in _RUN.findall(file.path.stem.casefold()):
            other, its_number = first.setdefault(kind, (file, number))
            if number != its_number:
                raise _other_run(other, file)


def _other_run(first: File, second: File) -> InputError:
    names = [f"{file.path.parent.name}/{file.path.name}" for file in (first, second)]
    return InputError(
        f"{listing(names)} seem to be the events of different runs or subjects. Name each after its run or "
        "subject, as the series are named, or give those of one run, which are then used for everyone."
    )


def _unheaded(sheet: Sheet) -> list[Row]:
    """The rows below any title, or none if the columns have headings."""
    rows = [row for row in sheet.rows if row.filled and not row.is_comment]
    start = next((n for n, row in enumerate(rows) if sum(map(is_number, row.cells)) > 1), len(rows))
    headings = [heading_key(cell) for row in rows[:start] for cell in row.cells]
    # Headings that are not known may stand for anything, such as onset, offset and trial.
    is_headed = any(re.fullmatch(f"{ONSET}|{DURATION}", heading) for heading in headings) or (
        0 < start < len(rows) and rows[start - 1].filled == rows[start].extent
    )
    return [] if is_headed else rows[start:]


def _three_columns(sheet: Sheet, rows: list[Row], name: str, notes: list[str]) -> list[Event]:
    mark = decimal_mark(sheet, rows)
    events = []
    for row in rows:
        cells = row.cells[: row.extent]
        if len(cells) != 3 or not is_number(cells[2]):
            raise InputError(
                f"{sheet.name}, line {row.line} has {listing(cells, 3)}. An FSL file has three numbers on "
                "each line: onset, duration and weight. Other tables need the headings onset and duration."
            )
        onset, duration = _times(sheet, row.line, cells[0], cells[1], mark)
        if to_number(cells[2], mark):
            events.append((onset, duration, name))
        # A line of zeros is FSL's way to write no events.
        elif onset or duration:
            notes.append(f"Left out the events of weight 0 in {sheet.name}, as FSL does.")
    return events


def _named_columns(sheet: Sheet, notes: list[str]) -> list[Event]:
    table = read_table(sheet)
    onsets, durations = (
        table.find("onset") or table.find(ONSET),
        table.find("duration") or table.find(DURATION),
    )
    if len(onsets) != 1 or len(durations) != 1:
        raise InputError(
            f"{sheet.name} has the columns {listing(table.header)}. Events need one called onset and one "
            "called duration, both in seconds, and may have a trial_type."
        )
    per_second = [1000 if heading_key(table.header[n]).endswith("ms") else 1 for n in (*onsets, *durations)]
    if max(per_second) > 1:
        notes.append(f"Times that {sheet.name} heads as milliseconds were turned into seconds.")
    kinds = table.find("trialtypes?") or table.find("conditions?|(event|block)(type|name)?")
    names = categories("the events", table.column(kinds[0]), notes) if kinds else [None] * len(table.rows)
    mark = decimal_mark(sheet, table.rows)
    events = []
    for row, name in zip(table.rows, names, strict=True):
        # BIDS allows n/a for a time that is unknown.
        if not is_missing(row.cells[onsets[0]]):
            onset, duration = _times(sheet, row.line, row.cells[onsets[0]], row.cells[durations[0]], mark)
            events.append((onset / per_second[0], duration / per_second[1], name or "task"))
    if untimed := len(table.rows) - len(events):
        notes.append(f"Left out {count(untimed, 'row')} of {sheet.name} with no onset.")
    return events


def _times(sheet: Sheet, line: int, start: str, length: str, mark: str) -> tuple[float, float]:
    onset, duration = to_number(start, mark), 0.0 if is_missing(length) else to_number(length, mark)
    if onset is None or duration is None or not math.isfinite(onset + duration) or duration < 0:
        raise InputError(
            f"{sheet.name}, line {line} has the onset {start!r} and the duration {length!r}. Give both in "
            "seconds, with a duration of 0 or more."
        )
    return onset, duration
