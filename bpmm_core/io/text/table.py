"""A text table with named columns, as covariates, regions and events come."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from ...errors import InputError
from ...wording import count, listing
from .cells import Row, Sheet
from .numbers import is_missing, is_number


@dataclass(frozen=True)
class Table:
    """`header` and every row have the same length. A heading may be empty."""

    sheet: Sheet
    header: list[str]
    rows: list[Row]

    @cached_property
    def names(self) -> list[str]:
        """The headings as the user is offered them."""
        return [" ".join(heading.split()) or f"column {n}" for n, heading in enumerate(self.header, 1)]

    def column(self, position: int) -> list[str]:
        return [row.cells[position] for row in self.rows]

    def find(self, pattern: str) -> list[int]:
        """The columns whose `heading_key` is `pattern`."""
        return [n for n, heading in enumerate(self.header) if re.fullmatch(pattern, heading_key(heading))]


def heading_key(heading: str) -> str:
    """In lower case, and with only its letters and digits."""
    return re.sub(r"[\W_]", "", heading.casefold())


def read_table(sheet: Sheet) -> Table:
    rows = [row for row in sheet.rows if row.filled]
    start = next((n for n, row in enumerate(rows) if not _is_title(row, rows[n + 1 : n + 11])), 0)
    header = rows[start].cells[: rows[start].extent]
    # A lone cell under a wider table is a footnote, unless it is a number, from a file cut short.
    body = [row for row in rows[start + 1 :] if len(row.cells) > 1 or len(header) == 1 or _has_numbers(row)]
    body = [row for row in body if row.cells[: len(header)] != header and not _is_remark(row, len(header))]
    if not body:
        raise InputError(f"{sheet.name} has no rows under its first. Give a row of names, then the values.")
    # R leaves the column of row numbers without a heading.
    if all(row.cells[0] == str(n) and len(row.cells) == len(header) + 1 for n, row in enumerate(body, 1)):
        header = ["", *header] if any(row.cells[-1] for row in body) else header
    size = max(len(header), len(rows[start].cells))
    for row in body:
        if len(row.cells) < len(header) or row.extent > size:
            raise InputError(
                f"{sheet.name}, line {row.line} has {count(len(row.cells), 'cell')}, but line "
                f"{rows[start].line} names {count(len(header), 'column')}. Give it one cell per column, and "
                "put quotation marks around any that contains the separator."
            )
    return Table(sheet, header, [Row(row.line, row.cells[: len(header)]) for row in body])


def categories(name: str, cells: list[str], notes: list[str]) -> list[str | None]:
    """Each cell in its most usual spelling, or None where it is missing."""
    words = [None if is_missing(_narrow(cell)) else " ".join(cell.split()) for cell in cells]
    spellings = Counter(filter(None, words))
    usual: dict[str, str] = {}
    for spelling in sorted(spellings, key=lambda word: (-spellings[word], word != _bare(word))):
        usual.setdefault(_bare(spelling).casefold(), spelling)
    read = {word: usual[_bare(word).casefold()] for word in spellings}
    if pairs := [f"{word!r} as {read[word]!r}" for word in sorted(read) if word != read[word]]:
        notes.append(
            f"In {name}, letter case, full stops and the width of letters were ignored, which reads "
            f"{listing(pairs)}."
        )
    return [word and read[word] for word in words]


def _narrow(text: str) -> str:
    """In the ordinary forms of the full-width letters that East Asian keyboards type."""
    return unicodedata.normalize("NFKC", text)


def _bare(word: str) -> str:
    """A full stop before a digit stays, since 1.5T is not 15T."""
    return " ".join(re.sub(r"[.。](?!\d)", "", _narrow(word)).split()) or word


def _is_remark(row: Row, width: int) -> bool:
    return row.is_comment and row.filled < width


def _is_title(row: Row, below: list[Row]) -> bool:
    """Whether a row is a comment or a short caption, with the header still to come."""
    if not below:
        return False
    if row.is_comment and row.cells[0] != "#":
        return not (row.extent == below[0].extent and _has_numbers(below[0]))
    wider = [other for other in below if other.extent > row.extent]
    if row.extent == 1:
        return 2 * len(wider) > len(below)
    return row.filled <= 2 and not all(map(_has_numbers, wider))


def _has_numbers(row: Row) -> bool:
    return any(map(is_number, row.cells))
