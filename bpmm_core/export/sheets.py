"""Tables as CSV and Excel files, in which users' text never becomes a formula."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pandas as pd

from ..errors import InputError
from ..wording import printable

_FORMULA = re.compile(r"\s*[=+\-@]")
_NUMBER = re.compile(r"[+-]?\d+\.?\d*(e[+-]?\d+)?", re.IGNORECASE)
_MOST_ROWS, _MOST_COLUMNS, _LONGEST_NAME = 1_048_576, 16_384, 31  # Excel's limits

Cell = str | int | float | None


def remarks(table: pd.DataFrame) -> list[str]:
    """The table's sentence and its notes."""
    return [text for text in (table.attrs.get("sentence"), *table.attrs.get("notes", ())) if text]


def cells(table: pd.DataFrame) -> Iterator[list[Cell]]:
    """The headings and then the rows, as plain values."""
    yield [printable(str(name)) for name in table.columns]
    for row in table.itertuples(index=False, name=None):
        yield [_plain(value) for value in row]


def csv_bytes(table: pd.DataFrame) -> bytes:
    """UTF-8 with the mark that Excel needs. Remarks get a last column, so that every row is one of data."""
    if said := " ".join(remarks(table)):
        notes = pd.DataFrame({"Note": [said]})
        table = pd.concat([table.reset_index(drop=True).astype(object), notes], axis=1)
    text = io.StringIO()
    # Quoted, a name with a semicolon stays one cell where spreadsheets split at semicolons.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows(["" if cell is None else _defused(cell) for cell in row] for row in cells(table))
    return text.getvalue().encode("utf-8-sig")


def excel_bytes(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """A sheet for each title and table. Headings are in the first row, and remarks on a last sheet."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    names = _sheet_names([*tables, "Notes"])
    notes = [
        (name, text)
        for name, (title, table) in zip(names, tables.items(), strict=False)
        for text in (title, *remarks(table))
    ]
    for title, table in tables.items():
        if len(table) >= _MOST_ROWS or table.shape[1] > _MOST_COLUMNS:
            raise InputError(f"{title} is too large for a sheet of Excel. Save it as CSV.")
    book, bold = Workbook(write_only=True), Font(bold=True)
    for name, table in zip(
        names, [*tables.values(), pd.DataFrame(notes, columns=["Sheet", "Note"])], strict=True
    ):
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for place, column in enumerate(zip(*cells(table.head(50)), strict=True)):
            longest = max(len(cell) if isinstance(cell, str) else 9 for cell in column)
            sheet.column_dimensions[get_column_letter(place + 1)].width = min(longest + 3, 70)
        for number, row in enumerate(cells(table)):
            for place, value in enumerate(row):
                if isinstance(value, str):
                    row[place] = cell = WriteOnlyCell(sheet, value)
                    cell.data_type = "s"
                    if number == 0:
                        cell.font = bold
                    if _FORMULA.match(value):
                        cell.quotePrefix = True  # so that it stays text when the cell is edited
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _plain(value: object) -> Cell:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return None if math.isnan(value) else value if math.isfinite(value) else str(value)
    if isinstance(value, int):
        return value
    return None if value is None or value is pd.NA or value is pd.NaT else printable(str(value))


def _defused(cell: Cell) -> Cell:
    """CSV has no types, so only an apostrophe tells a spreadsheet that this is text."""
    is_formula = isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if is_formula else cell


def _sheet_names(titles: Iterable[str]) -> list[str]:
    names: dict[str, str] = {}
    for title in titles:
        stem = " ".join(re.sub(r"[\\/*?:\[\]']", " ", printable(title)).split()) or "Table"
        name, copy = stem[:_LONGEST_NAME].strip(), 1
        while name.lower() in names:
            copy += 1
            name = f"{stem[: _LONGEST_NAME - 4].strip()} {copy}"
        names[name.lower()] = name
    return list(names.values())
