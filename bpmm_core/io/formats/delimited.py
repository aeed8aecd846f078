"""Time series in text: CSV, TSV, space-separated, and AFNI's .1D and .netts."""

import re
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from ...cohort import MIN_SCANS
from ...errors import InputError
from ...wording import count, listing
from ..files import File
from ..text.cells import Row, Sheet, read_sheet
from ..text.numbers import decimal_mark, failed_formulas, is_number, number_matrix
from ..text.roles import refuse_other
from .afni import roistats_blocks
from .block import Block, Labels, ReadOptions
from .clock import without_clock
from .headers import DECIMAL, headers_and_body, is_text, no_matrix, one_header
from .side_by_side import side_by_side
from .text_table import cohort_blocks

_CONVENTIONS = {
    ".1d": ("scans-by-regions", "a .1D file has a row per scan"),
    ".netts": ("regions-by-scans", "a .netts file has a row per region"),
}
_CLOCK = re.compile(r"|t|tr|time.*|seconds?|scans?|vol(ume)?s?|frames?|index|unnamed.*", re.IGNORECASE)
_PERSON = re.compile(r"(participant|subject|subj|sub)[\W_]?(id)?|id", re.IGNORECASE)
# How unlikely it must be that a line of whole numbers is data, before it is taken for labels.
_CHANCE = 1e-4
# How many times its series' range a code lies from it. The brightest first scans stay well within that.
_FAR = 20
_SAMPLE = 50


def read_delimited(file: File, encoding: str | None = None) -> Block:
    """The one matrix in a text file, or on a workbook's first sheet. `sheet_blocks` also reads a cohort."""
    return _matrix(read_sheet(file, encoding), file)[0]


def sheet_blocks(sheet: Sheet, file: File, request: ReadOptions) -> list[Block]:
    """The time series on one of the file's sheets: a matrix, or one for each subject and run."""
    if blocks := roistats_blocks(sheet, request) or cohort_blocks(sheet, request):
        return blocks
    return side_by_side(*_matrix(sheet, file), sheet.name, request)


def _matrix(sheet: Sheet, file: File) -> tuple[Block, list[Row]]:
    """With the rows of names that were above it."""
    refuse_other(sheet, "time series")
    notes = list(sheet.notes)
    levels, rows = headers_and_body(sheet, notes)
    header, rows = _rectangle(sheet, one_header(levels, notes), rows, notes)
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
    notes += failed_formulas(rows)
    cells = [row.cells[skip:] for row in rows]
    if _are_codes(values, cells) or (header is None and _counts(values[0])):
        header, rows, values, cells = header or rows[0].cells, rows[1:], values[1:], cells[1:]
        row_labels = row_labels and row_labels[1:]
        notes.append("The first row numbers or times the columns, so it was not read as data.")
    # 3dNetCorr writes every value with an exponent, and no label.
    is_value = file.suffix == ".netts" and bool(cells) and "e" in cells[0][0]
    if row_labels is None and not is_value and _is_index(values, cells, header[0] if header else None):
        row_labels, values, skip = tuple(row.cells[0] for row in rows), values[:, 1:], 1
        notes.append("The first column numbers or times the rows, so it was not read as data.")
    column_labels = None if header is None else tuple(header[skip:])
    block = Block(values, (row_labels, column_labels), _CONVENTIONS.get(file.suffix), notes=tuple(notes))
    if min((block := without_clock(block)).values.shape) < 2:
        raise no_matrix(sheet)
    return block, levels


def _are_names(cells: list[str]) -> bool:
    """Whether a column names the rows. Mistyped numbers do not, and are reported later."""
    if any(map(DECIMAL.match, cells)) or any(map(is_number, cells[1:])):
        return False
    return any(map(is_text, cells)) and 2 * len(set(cells)) > len(cells)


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
        raise no_matrix(sheet)
    padding = [""] * width
    return header and header[left:], [Row(row.line, (row.cells + padding)[left:width]) for row in rows]


def _counts(line: NDArray[np.float64]) -> bool:
    """Whether a row or column holds positions or times. Its first cell may be empty."""
    line = line[1:] if np.isnan(line[0]) else line
    if len(line) < 2 or not np.isfinite(line).all() or (line < 0).any():
        return False
    return _is_ramp(line) or bool(len(line) > 2 and line[0] in (0, 1) and (np.diff(line) == 1).all())


def _are_codes(values: NDArray[np.float64], cells: list[list[str]]) -> bool:
    """Whether the first row, perhaps after an empty cell, has whole numbers that are unlike the values."""
    start = int(np.isnan(values[0, 0]))
    line, rest = values[0, start:], values[1:, start:]
    if len(line) < 2 or not np.isfinite(line).all() or (line < 0).any() or (line % 1).any():
        return False
    is_value = np.isfinite(values[1:, 1:]) & (values[1:, 1:] != 0)
    if len(set(line)) < len(line) or not is_value.any():
        return False
    share = np.mean(values[1:, 1:][is_value] % 1 == 0)
    # Raw intensities may all be whole, and yet be written as 8.012e+03 or 8012.0.
    if all(map(str.isdecimal, cells[0][start:])):
        sample = [cell.lstrip("-") for row in cells[1:_SAMPLE] for cell in row[1:_SAMPLE] if is_number(cell)]
        share = min(share, np.mean(list(map(str.isdecimal, sample or ["0"]))))
    if share ** len(line) < _CHANCE:
        return True
    if len(line) < 3 or len(rest) < MIN_SCANS or (np.diff(line) < 0).any() or not np.isfinite(rest).all():
        return False
    return bool(np.median(np.abs(line - rest.mean(axis=0))) > _FAR * np.median(np.ptp(rest, axis=0)) > 0)


def _is_ramp(line: NDArray[np.float64]) -> bool:
    """Whether the values rise evenly from near zero, as times do and the baselines of regions do not."""
    steps = np.diff(line)
    return len(steps) > 3 and 0 <= line[0] < 50 * steps[0] and np.allclose(steps, steps[0], 0.02, 0)


def _is_index(values: NDArray[np.float64], cells: list[list[str]], heading: str | None) -> bool:
    column = values[:, 0]
    if len(column) < 2 or not np.isfinite(column).all():
        return False
    is_clock = heading is not None and _CLOCK.fullmatch(heading) and (np.diff(column) > 0).all()
    # Under a name of its own, a column of whole numbers is a region like the others.
    unnamed = heading is None or heading.casefold() in ("", "roi", "region", "label", "index")
    if is_clock or _is_ramp(column):
        return True
    columns = [list(line) for line in zip(*(row[:_SAMPLE] for row in cells), strict=True)]
    return unnamed and (_counts(column) or _are_codes(values.T, columns))
