"""The cells of an Excel or OpenDocument workbook, as text."""

import datetime
import io
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO
from xml.etree import ElementTree

from ...errors import InputError
from ..files import File
from ..limits import refuse_inflated, refuse_oversized

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_OLE = b"\xd0\xcf\x11\xe0"
# A cell that closes at once has only a style, and takes no room.
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\b[^>]*?\sr="([A-Z]{1,7})(\d{1,12})"[^>]*(?<!/)>')
_TEXT_CELL = re.compile(rb'<(?:\w+:)?c\b(?=[^>]*\st="(?:s|str|inlineStr)")[^>]*?\sr="[A-Z]+(\d{1,12})"')
_ERROR_CELL = re.compile(
    rb'<(?:\w+:)?c\b(?=[^>]*\st="e")[^>]*?\sr="([A-Z]{1,3})(\d{1,12})"[^>]*(?<!/)>'
    rb"[^<]*(?:<(?:\w+:)?f\b[^<]*(?:</(?:\w+:)?f>)?\s*)?<(?:\w+:)?v>(#[^<]{1,20})<"
)
_BYTES_PER_CELL = 100
_CHUNK = 1 << 22
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    ElementTree.ParseError,
    EOFError,
    RuntimeError,
    ValueError,
    OSError,
)


def is_error(cell: str) -> bool:
    """Whether this is what a spreadsheet shows for a formula that failed, such as #DIV/0!."""
    return bool(re.fullmatch(r"#[A-Z/0]+[!?]|Err:\d{3}", cell))


def is_workbook(file: File, content: bytes) -> bool:
    """By the content too, since some programs export text under the name .xls."""
    return file.suffix in WORKBOOK_SUFFIXES and content.startswith((b"PK", _OLE))


def workbook_rows(name: str, content: bytes) -> dict[str, list[tuple[int, list[str]]]]:
    """The rows of each visible sheet that has any, with their numbers and without the empty margins.

    A blank row has no cells, as a blank line has none. A row of cells that hold empty text keeps them.
    """
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        if content.startswith(b"PK"):
            _refuse_huge(name, content)
        sheets = {}
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
            for about in book.sheets_metadata:
                if about.visible == SheetVisibleEnum.Visible:
                    sheet = book.get_sheet_by_name(about.name)
                    refuse_oversized(name, sheet.height * sheet.width * _BYTES_PER_CELL)
                    rows = [list(map(_text, row)) for row in sheet.to_python()]
                    if sheet.start and any(map(any, rows)):
                        source = b"" if all(map(all, rows)) else _source(content, about.name)
                        for line, column, error in (*_errors(source), *_open_errors(content, about.name)):
                            _restore(rows, line - 1 - sheet.start[0], column - 1 - sheet.start[1], error)
                        written = set() if all(map(any, rows)) else _rows_with_text(source)
                        sheets[about.name] = [
                            (line, row if any(row) or line in written else [])
                            for line, row in enumerate(rows, sheet.start[0] + 1)
                        ]
        return sheets
    except InputError:
        raise
    except BaseException as error:
        # A panic in the Rust library comes as a class that cannot be imported.
        if not isinstance(error, (CalamineError, *_DAMAGE)) and type(error).__name__ != "PanicException":
            raise
        raise InputError(f"{name} is damaged or needs a password. Save it again, as .xlsx or CSV.") from error


def _rows_with_text(source: bytes) -> set[int]:
    """pandas writes a missing value as empty text, which the library does not tell from no cell at all."""
    return {int(found[1]) for found in _TEXT_CELL.finditer(source)}


def _restore(rows: list[list[str]], row: int, column: int, error: str) -> None:
    """The library gives a formula that failed as an empty cell, or as zero."""
    if 0 <= row < len(rows) and 0 <= column < len(rows[row]):
        rows[row][column] = error


def _errors(source: bytes) -> Iterator[tuple[int, int, str]]:
    """The row and column of each, from 1, and its text."""
    for letters, line, error in _ERROR_CELL.findall(source) if b't="e"' in source else ():
        yield int(line), _column(letters), error.decode()


def _open_errors(content: bytes, title: str) -> Iterator[tuple[int, int, str]]:
    """Likewise in OpenDocument, where a cell with a formula is never repeated."""
    if not content.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        source = archive.read("content.xml") if "content.xml" in archive.namelist() else b""
    if b">#" not in source and b">Err:" not in source:
        return
    tables = ElementTree.fromstring(source).iterfind(".//{*}table")
    for table in (
        one for one in tables if title in (text for key, text in one.items() if key.endswith("}name"))
    ):
        line = 1
        for row in table.iterfind(".//{*}table-row"):
            column = 1
            for cell in row:
                if is_error(text := "".join(cell.itertext()).strip()):
                    yield line, column, text
                column += _times(cell)
            line += _times(row)


def _times(element: ElementTree.Element) -> int:
    return next((int(value) for key, value in element.items() if key.endswith("-repeated")), 1)


def _column(letters: bytes) -> int:
    return sum((code - 64) * 26**n for n, code in enumerate(reversed(letters)))


def _source(content: bytes, title: str) -> bytes:
    """A sheet's XML, if the workbook is .xlsx."""
    if not content.startswith(b"PK"):
        return b""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        try:
            book, links = (
                ElementTree.fromstring(archive.read(f"xl/{part}"))
                for part in ("workbook.xml", "_rels/workbook.xml.rels")
            )
            targets = {link.get("Id"): link.attrib["Target"] for link in links}
            sheets = {sheet.get("name"): sheet for sheet in book.iterfind(".//{*}sheet")}
            ids = {key.rpartition("}")[2]: value for key, value in sheets[title].items()}
            return archive.read("xl/" + targets[ids["id"]].removeprefix("/xl/"))
        except KeyError:  # OpenDocument has none of these parts
            return b""


def _refuse_huge(name: str, content: bytes) -> None:
    """The library fills in the whole rectangle around the cells, and ends the process if that is too much."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        refuse_inflated(name, len(content), unpacked)
        refuse_oversized(name, unpacked)
        for member in archive.infolist():
            if member.filename == "content.xml" or re.search(r"worksheets/[^/]*\.xml$", member.filename):
                corners = _repeated_corners if member.filename == "content.xml" else _corners
                with archive.open(member) as stream:
                    height, width = map(max, zip((0, 0), *corners(stream), strict=True))
                place = f"{name}, with cells as far out as row {height:,} and column {width:,},"
                refuse_inflated(place, len(content), height * width * _BYTES_PER_CELL)
                refuse_oversized(place, height * width * _BYTES_PER_CELL)


def _repeated_corners(stream: IO[bytes]) -> Iterator[tuple[int, int]]:
    """The last filled cell of each row in OpenDocument, where one element may stand for many."""
    row = column = filled = 0
    for _, element in ElementTree.iterparse(stream):
        tag = element.tag.rpartition("}")[2]
        times = _times(element)
        if tag.endswith("table-cell"):
            column += times
            if len(element) or any("value" in key for key in element.attrib):
                filled = column
        elif tag == "table-row":
            row += times
            if filled:
                yield row, filled
            column = filled = 0
            element.clear()
        elif tag == "table":
            row = 0


def _corners(stream: IO[bytes]) -> Iterator[tuple[int, int]]:
    """The last row and column in each part of a sheet's XML."""
    part = b""
    while more := stream.read(_CHUNK):
        part = part[-500:] + more
        if cells := _FILLED_CELL.findall(part):
            columns, rows = map(set, zip(*cells, strict=True))
            letters = max(columns, key=lambda column: (len(column), column))
            yield max(map(int, rows)), _column(letters)


def _text(cell: object) -> str:
    if isinstance(cell, float):
        # Excel keeps every number as a float, ids too.
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime.date):
        return cell.isoformat().removesuffix("T00:00:00")
    return " ".join(unicodedata.normalize("NFC", re.sub("[\ufeff\u200b]", "", str(cell))).split())
