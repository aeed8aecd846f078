"""The text tables and sheets that hold more than one matrix, as columns for `cohort_table`."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...cohort import MIN_SCANS
from ...errors import InputError
from ...wording import count, listing
from ..text.cells import Row, Sheet
from ..text.numbers import decimal_mark, failed_formulas, is_missing, is_number, to_number
from ..text.roles import role_of
from ..text.spreadsheet import is_error
from .block import Block, ReadOptions
from .clock import CLOCK, restarts
from .cohort_table import table_blocks
from .column_roles import REGION, Columns, has_keys, lists_people
from .headers import is_text, labels_in
from .occasions import NOTHING, OCCASIONS, SUBJECT, could_be_index, is_called

_TOP = 12


def cohort_blocks(sheet: Sheet, request: ReadOptions) -> list[Block] | None:
    """None for a sheet that is one matrix, or no time series at all."""
    top = [row for row in sheet.rows[:_TOP] if row.filled and not row.is_comment]
    if not top or (role_of(sheet) in ("events", "regions") and not _has_clock(top)):
        return None
    first = next(row for row in top if row.extent >= max(other.extent for other in top) - 1)
    above = next((row for row in sheet.rows[:_TOP] if row.line == first.line - 1 and row.is_comment), None)
    # NumPy saves its header as a comment.
    if not _is_header(first) and above and labels_in(above).extent == first.extent:
        first = labels_in(above)
    is_header = _is_header(first)
    header = first.cells[: first.extent] if is_header else [""] * first.extent
    below = (row for row in sheet.rows if row.line >= first.line + is_header and any(row.cells))
    # Tables that were joined end to end repeat their headings.
    rows = [row for row in below if not row.is_comment and row.cells[: len(header)] != header]
    # Units or descriptions under the headings.
    n_more = next((n for n, row in enumerate(rows[:_TOP]) if not _is_remark(row)), 0) * is_header
    rows = rows[n_more:]
    if len(rows) < MIN_SCANS:
        return None
    # R leaves the column of row names without a heading.
    header = ["", *header] if rows[0].extent == len(header) + 1 else header
    names = header if is_header else [f"column {n}" for n in range(1, len(header) + 1)]

    def column(position: int) -> NDArray[Any]:
        return np.array([row.cells[position] if position < len(row.cells) else "" for row in rows], object)

    may_ask = request.is_alone and request.split_by != NOTHING
    if not has_keys(names, column, request) and not (may_ask and _has_index(rows, column)):
        return None
    if lists_people(names, column):
        return None
    columns = _columns(sheet, names, rows)
    skipped = [f"Skipped {count(n_more, 'line')} of text under the headings."] * bool(n_more)
    notes = (*sheet.notes, *skipped, *failed_formulas(rows))
    blocks = table_blocks(columns if is_header else _with_clock(columns), sheet.name, request)
    return [
        replace(block, notes=(*notes, *block.notes), labels=block.labels if is_header else (None, None))
        for block in blocks
    ]


def _is_header(row: Row) -> bool:
    return any(map(is_text, row.cells)) and not any(map(_is_measure, row.cells))


def _is_remark(row: Row) -> bool:
    """A censored scan has no number either, but only its first or last cells are text."""
    return not any(map(is_number, row.cells)) and 2 * sum(map(is_text, row.cells)) > len(row.cells)


def _is_measure(cell: str) -> bool:
    """Whether it is a number that is not spelt as an id is."""
    return is_number(cell) and not cell.isdecimal()


def _has_clock(top: list[Row]) -> bool:
    return any(is_called(cell, CLOCK) for row in top[:3] for cell in row.cells)


def _has_index(rows: list[Row], column: Callable[[int], NDArray[Any]]) -> bool:
    """Whether a column under another heading, or none, could name the subjects."""
    steady = [n for n, cell in enumerate(rows[0].cells) if rows[1].cells[n : n + 1] == [cell]]
    return any(could_be_index(cells := column(n)) and all(map(_is_id, set(cells))) for n in steady)


def _is_id(cell: str) -> bool:
    return is_text(cell) or (to_number(cell, ".") or 0) % 1 == 0


def _columns(sheet: Sheet, names: list[str], rows: list[Row]) -> Columns:
    if repeated := [name for name, times in Counter(names).items() if times > 1 and name]:
        raise InputError(
            f"{sheet.name} has several columns called {listing(repeated)}. Rename or delete one."
        )
    width = len(names)
    uneven = (row for row in rows if len(row.cells) != width)
    if odd := next((row for row in uneven if len(row.cells) < width or row.extent > width), None):
        raise InputError(
            f"{sheet.name}, line {odd.line} has {count(odd.extent, 'value')}, but the table has {width} "
            "columns. Correct or delete that line, or copy the file again if it was cut short."
        )
    mark = decimal_mark(sheet, rows[:1000])
    labelling = "|".join((SUBJECT, REGION, *OCCASIONS.values()))
    columns = {}
    for position, name in enumerate(names):
        cells = np.array([row.cells[position] for row in rows], object)
        # As numbers, ids would lose their leading zeros.
        is_label = is_called(name, labelling) and not any(map(_is_measure, cells[:MIN_SCANS]))
        columns[name] = cells if is_label else _typed(cells, mark, f"{sheet.name}, column {name}", rows)
    return columns


def _typed(cells: NDArray[Any], mark: str, place: str, rows: list[Row]) -> NDArray[Any]:
    """Numbers, unless most of the different cells are words."""
    if mark == "." and "_" not in "".join(cells):
        with suppress(ValueError):
            return np.where(cells == "", "nan", cells).astype(float)
    codes, found = pd.factorize(cells)
    numbers = [np.nan if is_error(cell) else to_number(cell, mark) for cell in found]
    if None not in numbers:
        return np.array(numbers, float)[codes]
    # Codes of a few groups may well mix words and numbers.
    if (
        2 * numbers.count(None) >= sum(not is_missing(cell) for cell in found)
        or np.bincount(codes).min() >= MIN_SCANS
    ):
        return cells
    wrong = numbers.index(None)
    raise InputError(
        f"{place}, line {rows[int(np.argmax(codes == wrong))].line}: {found[wrong][:40]!r} is not a number. "
        "Correct it, or write NaN if the value is missing."
    )


def _with_clock(columns: Columns) -> Columns:
    clock = next(
        (name for name, values in columns.items() if values.dtype == float and restarts(values)), None
    )
    return {"scan" if name == clock else name: values for name, values in columns.items()}
