"""From a text file or a workbook to rows of cells: the one place that knows delimiters."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from ...errors import InputError
from ..files import File
from ..limits import refuse_beyond_memory
from .decoding import decode
from .spreadsheet import is_error, is_workbook, workbook_rows

# The comma comes last, since files with the other delimiters may use it in numbers.
_DELIMITERS = "\t;|,"
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+)')
_SAMPLE = 30
# How many times its length in the file a cell takes as a string in a list.
_GROWTH = 5


class Row(NamedTuple):
    line: int  # from 1, as an editor counts
    cells: list[str]

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")

    @property
    def extent(self) -> int:
        """How many cells there are up to the last filled one."""
        return next((n for n in range(len(self.cells), 0, -1) if self.cells[n - 1]), 0)

    @property
    def is_comment(self) -> bool:
        first = self.cells[0]
        return first.startswith("#") and first != "#N/A" and not is_error(first)


@dataclass(frozen=True)
class Sheet:
    """A text file, whole as `lines` and split as `rows`. Rows leave out blank lines."""

    name: str
    lines: list[str]
    rows: list[Row]
    delimiter: str
    notes: tuple[str, ...]


def read_sheet(file: File, encoding: str | None = None) -> Sheet:
    """A text file, or the first sheet of a workbook."""
    return next(iter(read_sheets(file, encoding).values()))


def read_sheets(file: File, encoding: str | None = None) -> dict[str, Sheet]:
    """Each visible sheet of a workbook with cells, by its title. A text file is one, without a title."""
    content = file.read()
    if not is_workbook(file, content):
        refuse_beyond_memory(file.name, _GROWTH * len(content))
        return {"": _from_text(file.name, *decode(file.name, content, encoding))}
    if not (sheets := workbook_rows(file.name, content)):
        raise _empty(file.name)
    return {
        title: Sheet(
            file.name,
            ["\t".join(cells) for _, cells in rows],
            [Row(*row) for row in rows if row[1]],
            "\t",
            (),
        )
        for title, rows in sheets.items()
    }


def _empty(name: str) -> InputError:
    return InputError(f"{name} is empty. Copy or export it again.")


def _from_text(name: str, text: str, notes: tuple[str, ...]) -> Sheet:
    lines = (re.sub(r"\r*\n|\r", "\n", text) if "\r" in text else text).split("\n")
    # The fence of a table that was copied from a README or a chat.
    lines = ["" if line.startswith("```") else line for line in lines]
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0], re.IGNORECASE):
        delimiter, lines[0] = declared[1], ""
    else:
        delimiter = _delimiter(lines)
    rows = list(_split(lines, delimiter, name))
    if not any(row.filled for row in rows):
        raise _empty(name)
    return Sheet(name, lines, rows, delimiter, notes)


def _delimiter(lines: list[str]) -> str:
    """The first delimiter that most lines have outside quotes, or else a space."""
    # Titles and comments are at the top, so the end of the file is the better witness.
    last = islice((line for line in reversed(lines) if line.strip() and not line.startswith("#")), _SAMPLE)
    sample = [re.sub(r'"[^"]*"', "x", line).strip(" ") for line in last]
    for delimiter in _DELIMITERS:
        # A tab that only indents or ends the lines separates nothing.
        if 2 * sum(delimiter in line.strip() for line in sample) >= max(len(sample), 1):
            return delimiter
    return " "


def _split(lines: list[str], delimiter: str, name: str) -> Iterator[Row]:
    if delimiter == " ":
        for number, line in enumerate(lines, 1):
            cells = [a or b for a, b in _SPACED_CELL.findall(line)] if '"' in line else line.split()
            if cells:
                yield Row(number, cells)
        return
    reader = csv.reader((f"{line}\n" for line in [*lines, ""]), delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            # Only a quote that is never closed swallows the blank line added at the end.
            if cells and reader.line_num > len(lines):
                raise csv.Error
            cells = list(map(str.strip, cells))
            if len(cells) > 1 or any(cells):
                yield Row(start, cells)
            start = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f'{name}, line {start}: a quotation mark (") is never closed, or a cell is far too long. '
            "Correct that line."
        ) from None
