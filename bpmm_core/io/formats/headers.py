"""The rows of names above a text table's numbers."""

import re
from collections import Counter

from ...errors import InputError
from ...wording import count, listing
from ..text.cells import Row, Sheet
from ..text.numbers import is_missing, is_number
from ..text.spreadsheet import is_error

DECIMAL = re.compile(r"\W*\d+[.,]\d")
_COUNTER = re.compile(r"(v|x|col|column|var|roi|region|parcel|node|unnamed.*)?[\W_]*\d+", re.IGNORECASE)


def no_matrix(sheet: Sheet) -> InputError:
    return InputError(
        f"{sheet.name} does not hold a table of numbers with several rows and columns. Give a time series "
        "with a row per scan and a column per region, or move this file away from the others."
    )


def is_text(cell: str) -> bool:
    return not is_missing(cell) and not is_number(cell) and not is_error(cell)


def headers_and_body(sheet: Sheet, notes: list[str]) -> tuple[list[Row], list[Row]]:
    """The rows that name the columns, from the top, and the rows of values."""
    widths = Counter(row.extent for row in sheet.rows if row.filled and not row.is_comment)
    width = max(widths, key=lambda size: (widths[size], size), default=0)
    pairs = enumerate(zip(sheet.rows, [*sheet.rows[1:], None], strict=True))
    start = next((n for n, (row, below) in pairs if _is_data(row, width) and not _is_codes(row, below)), None)
    if start is None or width < 2:
        raise no_matrix(sheet)
    above = {n: labels_in(row) for n, row in enumerate(sheet.rows[:start]) if row.filled}
    # A comment is a header only if it fits exactly, and nothing but data follows it.
    full = [
        n
        for n, row in above.items()
        if row.filled >= max(width - 1, 2)
        and (not sheet.rows[n].is_comment or (n == max(above) and row.extent == width))
    ]
    levels = full[-1:]
    # Merged cells leave a row of networks or hemispheres half empty.
    while (
        levels and levels[0] - 1 in above and _is_level(sheet.rows[levels[0] - 1], above[levels[-1]], width)
    ):
        levels.insert(0, levels[0] - 1)
    if levels:
        start = levels[-1] + 1
        # Under several rows of names, pandas gives the index's name a row of its own.
        start += levels[-1] > 0 and start in above and above[start].extent == 1
    if n_titles := sum(n < levels[0] if levels else True for n in above):
        notes.append(f"Skipped {count(n_titles, 'line')} of text above the numbers.")
    return [above[n] for n in levels], [row for row in sheet.rows[start:] if not row.is_comment]


def spread(level: Row, width: int) -> list[str]:
    """With each merged cell's name in all the columns that it spans."""
    names = (level.cells + [""] * width)[:width]
    for n in range(1, width):
        names[n] = names[n] or names[n - 1]
    return names


def one_header(levels: list[Row], notes: list[str]) -> list[str] | None:
    """The row that tells the columns apart, or else the rows joined."""
    if len(levels) < 2:
        return levels[0].cells if levels else None
    width = max(level.extent for level in levels)
    lines = listing(level.line for level in levels)
    if whole := [level for level in levels if len(set(level.cells[1:width]) - {""}) == width - 1]:
        best = min(whole, key=lambda level: all(map(_COUNTER.fullmatch, level.cells[1:width])))
        if best.cells[0] not in best.cells[1:width]:
            notes.append(f"Lines {lines} all name the columns. The names on line {best.line} were taken.")
            return best.cells
    rows = [spread(level, width) for level in levels]
    telling = [row for row in rows if len(set(row[1:])) > 1] or rows
    notes.append(f"Lines {lines} all name the columns, so they were read together.")
    return [" ".join(filter(None, names)) for names in zip(*telling, strict=True)]


def _is_level(row: Row, names: Row, width: int) -> bool:
    is_as_long = row.extent == names.extent or len(row.cells) == len(names.cells)
    is_needed = len(set(names.cells[: names.extent])) < names.extent
    is_full = row.filled >= max(width - 1, 2)
    return is_as_long and not row.is_comment and (is_full or (row.filled > 1 and is_needed))


def _is_codes(row: Row, below: Row | None) -> bool:
    """Whether these are the numbers of regions or subjects, above a row of names."""
    if below is None or below.is_comment or below.extent != row.extent or row.extent < 3:
        return False
    return all(cell.isdecimal() for cell in row.cells[1:] if cell) and all(
        is_text(cell) and not DECIMAL.match(cell) for cell in below.cells[1 : below.extent]
    )


def _is_data(row: Row, width: int) -> bool:
    """Whether a row has values, even if some are mistyped or the first cell is a label."""
    if row.is_comment or not row.filled:
        return False
    if not any(map(is_text, row.cells)):
        return True
    if 2 * row.filled <= width or row.filled == 1:
        return False
    rest = row.cells[1:]
    if not any(map(is_text, rest)) or all(map(DECIMAL.match, rest)):
        return True
    return any(is_number(cell) and not cell.isdecimal() for cell in row.cells)


def labels_in(row: Row) -> Row:
    """Without the # that NumPy puts before a header and AFNI before every label."""
    cells = row.cells[1:] if row.cells[0] == "#" else row.cells
    return Row(row.line, [cell.lstrip("# ") for cell in cells])
