"""Time series in text: CSV, TSV, space-separated, and AFNI's .1D and .netts."""

import re
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...wording import count, listing
from ..files import File
from ..text.cells import Row, Sheet, read_sheet
from ..text.numbers import decimal_mark, is_missing, is_number, number_matrix
from ..text.roles import refuse_other
from .block import Block, Labels

_CONVENTIONS = {
    ".1d": ("scans-by-regions", "a .1D file has a row per scan"),
    ".netts": ("regions-by-scans", "a .netts file has a row per region"),
}
_CLOCK = re.compile(r"|t|tr|time.*|seconds?|scans?|vol(ume)?s?|frames?|index|unnamed.*", re.IGNORECASE)
_DECIMAL = re.compile(r"\W*\d+[.,]\d")
_PERSON = re.compile(r"(participant|subject|subj|sub)[\W_]?(id)?|id", re.IGNORECASE)
# How unlikely it must be that a line of whole numbers is data, before it is taken for labels.
_CHANCE = 1e-4


def read_delimited(file: File, encoding: str | None = None) -> Block:
    """A text file, or a workbook's first sheet. For all its sheets, use `read_sheets` and `sheet_block`."""
    return sheet_block(read_sheet(file, encoding), file)


def sheet_block(sheet: Sheet, file: File) -> Block:
    """The time series on one of the file's sheets."""
    refuse_other(sheet, "time series")
    notes = list(sheet.notes)
    header, rows = _header_and_body(sheet, notes)
    header, rows = _rectangle(sheet, header, rows, notes)
    if person := next(filter(_PERSON.fullmatch, header or ()), None):
        raise InputError(
            f"{sheet.name} has a column called {person}, so it is not one subject's time series. Give it as "
            "the covariates, or save one file per subject without that column."
        )
    row_labels: Labels = None
    if _are_names([row.cells[0] for row in rows]):
        row_labels = tuple(row.cells[0] for row in rows)
        notes.append("The first column is text, so it was read as the names of the rows.")
    skip = int(row_labels is not None)
    values = number_matrix(sheet, rows, decimal_mark(sheet, rows), skip)
    if header is None and _are_labels(values[0], values[1:, 1:]):
        header, rows, values = rows[0].cells, rows[1:], values[1:]
        row_labels = row_labels and row_labels[1:]
        notes.append("The first row numbers or times the columns, so it was not read as data.")
    if row_labels is None and _is_index(values, None if header is None else header[0]):
        row_labels, values, skip = tuple(row.cells[0] for row in rows), values[:, 1:], 1
        notes.append("The first column numbers or times the rows, so it was not read as data.")
    if min(values.shape) < 2:
        raise _no_matrix(sheet)
    column_labels = None if header is None else tuple(header[skip:])
    return Block(values, (row_labels, column_labels), _CONVENTIONS.get(file.suffix), notes=tuple(notes))


def _no_matrix(sheet: Sheet) -> InputError:
    return InputError(
        f"{sheet.name} does not hold a table of numbers with several rows and columns. Give a time series "
        "with a row per scan and a column per region, or move this file away from the others."
    )


def _is_text(cell: str) -> bool:
    return not is_missing(cell) and not is_number(cell)


def _are_names(cells: list[str]) -> bool:
    """Whether a column names the rows. Mistyped numbers do not, and are reported later."""
    if any(map(_DECIMAL.match, cells)) or any(map(is_number, cells[1:])):
        return False
    return any(map(_is_text, cells)) and 2 * len(set(cells)) > len(cells)


def _is_data(row: Row, width: int) -> bool:
    """Whether a row has values, even if some are mistyped or the first cell is a label."""
    if row.is_comment or not row.filled:
        return False
    if not any(map(_is_text, row.cells)):
        return True
    if 2 * row.filled <= width or row.filled == 1:
        return False
    rest = row.cells[1:]
    return not any(map(_is_text, rest)) or any(is_number(cell) and not cell.isdecimal() for cell in row.cells)


def _header_and_body(sheet: Sheet, notes: list[str]) -> tuple[list[str] | None, list[Row]]:
    widths = Counter(row.extent for row in sheet.rows if row.filled and not row.is_comment)
    width = max(widths, key=lambda size: (widths[size], size), default=0)
    start = next((n for n, row in enumerate(sheet.rows) if _is_data(row, width)), None)
    if start is None or width < 2:
        raise _no_matrix(sheet)
    above = [(n, _labels(row)) for n, row in enumerate(sheet.rows[:start]) if row.filled]
    headers = [(n, row) for n, row in above if row.filled >= max(width - 1, 2)]
    # A comment is a header only if it fits exactly, and nothing but data follows it.
    headers = [
        (n, row)
        for n, row in headers
        if not sheet.rows[n].is_comment or (n == above[-1][0] and row.extent == width)
    ]
    if len(headers) > 1 and headers[-2][1].extent == headers[-1][1].extent:
        raise InputError(
            f"{sheet.name}: lines {headers[-2][1].line} and {headers[-1][1].line} both look like the names "
            "of the columns. Keep one row of names above the numbers."
        )
    header = None
    if headers:
        start, header = headers[-1][0] + 1, headers[-1][1].cells
    if n_titles := sum(n < start for n, _ in above) - bool(headers):
        notes.append(f"Skipped {count(n_titles, 'line')} of text above the numbers.")
    return header, [row for row in sheet.rows[start:] if not row.is_comment]


def _labels(row: Row) -> Row:
    """Without the # that NumPy puts before a header and AFNI before every label."""
    cells = row.cells[1:] if row.cells[0] == "#" else row.cells
    return Row(row.line, [cell.lstrip("# ") for cell in cells])


def _rectangle(
    sheet: Sheet, header: list[str] | None, rows: list[Row], notes: list[str]
) -> tuple[list[str] | None, list[Row]]:
    """Rows of one length, without the empty margins that spreadsheets leave."""
    while not rows[-1].filled:
        rows = rows[:-1]
    above = [row for row in sheet.rows if row.line < rows[0].line]
    if not sheet.rows[-1].filled or (header is None and above and not above[-1].filled):
        notes.append("Rows of empty cells at the top or bottom were dropped. Write NaN to censor a scan.")
    if blank := sorted(set(range(rows[0].line, rows[-1].line)) - {row.line for row in sheet.rows}):
        notes.append(
            f"Blank rows among the numbers were skipped (line {listing(blank, 3)}). "
            "Write NaN to censor a scan."
        )
    if empty := [row.line for row in rows if not row.filled]:
        notes.append(
            f"Rows of empty cells among the numbers were kept, as missing values (line {listing(empty, 3)}). "
            "Delete any that are only spacing."
        )
    usual = Counter(len(row.cells) for row in rows if row.filled).most_common(1)[0][0]
    named = 0 if header is None else Row(0, header).extent
    width = min(usual, max(named, *(row.extent for row in rows)))
    for row in rows:
        if row.filled and (len(row.cells) < width or row.extent > width):
            raise InputError(
                f"{sheet.name}, line {row.line} has {count(row.extent, 'value')}, but most lines have "
                f"{width}. Correct or delete that line, or copy the file again if it was cut short."
            )
    if header is not None:
        # R leaves the column of row names without a heading, and between spaces an empty one is lost.
        has_row_names = _are_names(first := [row.cells[0] for row in rows]) or all(map(str.isdecimal, first))
        header = ["", *header[:named]] if named == width - 1 and has_row_names else header[:named]
        if len(header) != width:
            raise InputError(
                f"{sheet.name} has {count(named, 'column name')} above {count(width, 'column')} of values. "
                "Give each column one name."
            )
    left = 0
    while not (header and header[left]) and not any(row.filled and row.cells[left] for row in rows):
        left += 1
    if width - left < 2:
        raise _no_matrix(sheet)
    padding = [""] * width
    return header and header[left:], [Row(row.line, (row.cells + padding)[left:width]) for row in rows]


def _are_labels(line: NDArray[np.float64], rest: NDArray[np.float64]) -> bool:
    """Whether a row or column holds positions, times or atlas codes. Its first cell may be empty."""
    line = line[1:] if np.isnan(line[0]) else line
    if len(line) < 2 or not np.isfinite(line).all() or (line < 0).any():
        return False
    if _is_ramp(line) or (len(line) > 2 and line[0] in (0, 1) and (np.diff(line) == 1).all()):
        return True
    rest = rest[np.isfinite(rest) & (rest != 0)]
    if not rest.size or (line % 1).any() or len(set(line)) < len(line):
        return False
    return bool(np.mean(rest % 1 == 0) ** len(line) < _CHANCE)


def _is_ramp(line: NDArray[np.float64]) -> bool:
    """Whether the values rise evenly from near zero, as times do and the baselines of regions do not."""
    steps = np.diff(line)
    return len(steps) > 3 and 0 <= line[0] < 50 * steps[0] and np.allclose(steps, steps[0], 0.02, 0)


def _is_index(values: NDArray[np.float64], heading: str | None) -> bool:
    column = values[:, 0]
    if len(column) < 2 or not np.isfinite(column).all():
        return False
    is_clock = heading is not None and _CLOCK.fullmatch(heading) and (np.diff(column) > 0).all()
    # Under a name of its own, a column of whole numbers is a region like the others.
    unnamed = heading is None or heading.casefold() in ("", "roi", "region", "label", "index")
    return bool(is_clock) or _is_ramp(column) or (unnamed and _are_labels(column, values[:, 1:]))
