"""Numbers as people and spreadsheets write them."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...wording import count, listing
from .cells import Row, Sheet
from .spreadsheet import is_error

# Not "None", which is a real category and the name of a network in the Gordon atlas.
_MISSING = frozenset({"", "n/a", "na", "n.a.", "nan", "-nan", "<na>", "null", "#n/a", ".", "-", "--", "?"})
_PATTERNS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
        rf"|[1-9]\d{{0,2}}(?:[{group} '’\u202f]\d{{3}})+(?:[{mark}]\d*)?|(?i:inf|infinity))"
    )
    for mark, group in (".,", ",.")
}
_GROUPING = {mark: str.maketrans(mark, ".", f"{group} '’\u202f") for mark, group in (".,", ",.")}
# The minus sign and dash of word processors, and the full-width forms of East Asian keyboards.
_PLAIN = {ord("−"): "-", ord("–"): "-"} | {0xFEE0 + ord(sign): sign for sign in "0123456789+-.,"}
_AS_NAN = {spelling: "nan" for word in _MISSING for spelling in (word, word.upper())}


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING


def to_number(cell: str, mark: str) -> float | None:
    """The value with `mark` as the decimal mark: NaN if it is missing, None if it is not a number."""
    if is_missing(cell):
        return math.nan
    cell = cell if cell.isascii() else cell.translate(_PLAIN)
    return float(cell.translate(_GROUPING[mark])) if _PATTERNS[mark].fullmatch(cell) else None


def is_number(cell: str) -> bool:
    """Whether the cell has a value with either decimal mark."""
    return not is_missing(cell) and any(to_number(cell, mark) is not None for mark in ".,")


def decimal_mark(sheet: Sheet, rows: list[Row]) -> str:
    """The mark of most numbers that can be read in one way only."""
    if not any("," in "".join(row.cells) for row in rows):
        return "."
    votes = {".": 0, ",": 0}
    doubtful = None
    for row in rows:
        for cell in row.cells:
            if "," in cell or "." in cell:
                marks = [mark for mark in votes if to_number(cell, mark) is not None]
                if len(marks) == 1:
                    votes[marks[0]] += 1
                elif marks and "," in cell:
                    doubtful = doubtful or (row.line, cell)
        if max(votes.values()) >= 100:
            break
    if votes["."] != votes[","]:
        return max(votes, key=votes.__getitem__)
    if doubtful is None:
        return "."
    if sheet.delimiter == ";":
        return ","
    raise InputError(
        f"{sheet.name}, line {doubtful[0]}: the comma in {doubtful[1]} could mark decimals or thousands. "
        "Save the numbers with a decimal point and no thousands separator."
    )


def number_matrix(sheet: Sheet, rows: list[Row], mark: str, skip: int = 0) -> NDArray[np.float64]:
    """Rows of one length as numbers, without their first `skip` cells. A failed formula is missing."""
    values = np.empty((len(rows), len(rows[0].cells) - skip))
    for position, row in enumerate(rows):
        cells = row.cells[skip:]
        if _read_quickly(cells, mark, values[position]):
            continue
        numbers = [math.nan if is_error(cell) else to_number(cell, mark) for cell in cells]
        if None in numbers:
            column = numbers.index(None)
            raise InputError(
                f"{sheet.name}, line {row.line}, column {column + skip + 1}: {cells[column][:40]!r} is not a "
                f"number{' with a decimal comma' if mark == ',' else ''}. Correct it, or write NaN if the "
                "value is missing."
            )
        values[position] = numbers
    return values


def failed_formulas(rows: list[Row]) -> list[str]:
    """A note, if any cell is a spreadsheet's error."""
    suspect = (row for row in rows if "#" in (text := "".join(row.cells)) or "Err:" in text)
    failed = [f"{cell!r} on line {row.line}" for row in suspect for cell in row.cells if is_error(cell)]
    note = f"Read {count(len(failed), 'failed formula')} as missing: {listing(failed, 3)}. Correct the table."
    return [note] if failed else []


def _read_quickly(cells: list[str], mark: str, out: NDArray[np.float64]) -> bool:
    """Whether `float`, which is many times faster than `to_number`, could fill `out`."""
    joined = "\0".join(cells)
    # It would read 1_0 as 10, and a point between thousands as a decimal point.
    if "_" in joined or (mark == "," and "." in joined):
        return False
    if mark == ",":
        cells = joined.replace(",", ".").split("\0")
    try:
        out[:] = list(map(float, map(_AS_NAN.get, cells, cells)))
    except ValueError:
        return False
    return True
