"""The regions' names, networks and coordinates, from a table, a plain list or a .mat file."""

import re
from dataclasses import dataclass, replace
from itertools import dropwhile, takewhile
from operator import not_
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...wording import count
from ..files import File
from ..formats.block import Labels
from ..formats.matlab import read_mat_names
from ..text.cells import Row, Sheet
from ..text.numbers import decimal_mark, is_number, to_number
from ..text.region_names import coordinates_in, in_mni, networks_in, told_apart
from ..text.roles import sheet_for
from ..text.table import Table, categories, heading_key, read_table

_PART = "(roi|region|parcel|node|area|structure|label)"
_NAME_HEADINGS = (f"{_PART}?names?", f"{_PART}?labels?", f"{_PART}s?", f"{_PART}id")
_CODE_HEADINGS = f"{_PART}?(index|id|code|number|no|label|value)|{_PART}"
_NETWORK_HEADINGS = (
    r"(network|community|system)s?(name|label)?",
    r"(yeo)?\d*networks?(name|label)?\w*|yeo\d*",
)
_AXES = ("xyz", "ras")
_AXIS = "(mni|centroid|coord|center|centre)?{}(mni|coord|coordinate)?(mm)?"
_NUMBERED = re.compile(r"(\d+)[\s,;|]+(.*[^\W\d].*)")
_TITLE_LINES = 3
_BACKGROUND = re.compile(r"background|unknown|none|\?+|clear label", re.IGNORECASE)


class Order(NamedTuple):
    entries: list[int]  # of the table, for each region of the series
    how: str  # they were found, in words
    is_matched: bool  # by the series' own labels, and not merely by position


@dataclass(frozen=True, eq=False)
class Regions:
    """`codes` are the atlas's numbers for the regions, and `coordinates`, (V, 3), their MNI millimetres."""

    source: str
    names: list[str]
    networks: list[str] | None
    codes: list[str] | None
    notes: tuple[str, ...]
    coordinates: NDArray[np.float64] | None = None
    n_above: int = 0  # a list's entries above its first blank line, which may be a title
    has_names: bool = True  # False where `names` only count the rows

    def yields_to(self, labels: tuple[str, ...]) -> bool:
        """Whether the series' own labels say more than these names do."""
        is_coded = all(map(str.isdecimal, self.names))
        return not self.has_names or (is_coded and not all(map(str.isdecimal, labels)))

    def order(self, labels: Labels, n_regions: int) -> Order:
        """The entry for each region of series that have these labels, and how it was found."""
        named = [_name_key(name) for name in self.names]
        wanted = [_name_key(label) for label in labels or ()]
        attempts = [
            (self.names, labels, "by name"),
            (named, wanted, "by name"),
            (self.codes, wanted, "by atlas code"),
        ]
        for keys, own, how in attempts:
            entries = {key: entry for entry, key in enumerate(keys or ())}
            if own and keys and len(entries) == len(keys) and set(own) <= set(entries):
                return Order([entries[key] for key in own], how, is_matched=True)
        if self.n_above and len(self.names) - self.n_above == n_regions:
            below = replace(self, names=self.names[self.n_above :], n_above=0).order(labels, n_regions)
            how = f"{below.how}, below the title {self.names[0]!r}"
            return Order([entry + self.n_above for entry in below.entries], how, below.is_matched)
        if len(self.names) != n_regions:
            raise InputError(
                f"{self.source} lists {count(len(self.names), 'region')}, but the time series have "
                f"{n_regions}. Give one row per region, and head the column of names 'name'."
            )
        moved = [
            n for n, key in enumerate(wanted) if key != named[n] and key in named and not key.isdecimal()
        ]
        if labels and moved:
            absent = next((label for label in labels if _name_key(label) not in named), labels[moved[0]])
            raise InputError(
                f"{self.source} has the regions of the time series in another order, but has no single one "
                f"called {absent!r}. Spell the names alike in both."
            )
        if self.codes is not None and self.codes != sorted(self.codes, key=int):
            raise InputError(
                f"The regions in {self.source} are not in the order of their numbers, so it is unclear which "
                "is which. Sort them as in the time series, and delete the numbers if they then still jump."
            )
        return Order(list(range(n_regions)), "in the order listed", is_matched=False)


def read_regions(file: File, encoding: str | None = None) -> Regions:
    if file.suffix == ".mat":
        return _completed(Regions(file.name, read_mat_names(file), None, None, ()))
    sheet = sheet_for(file, "regions", encoding)
    table = _headed(sheet) or _bare(sheet)
    return _completed(_from_list(sheet) if table is None else _from_table(table))


def _name_key(name: str) -> str:
    """Without letter case, punctuation, leading zeros, and the word that CONN or 3dROIstats puts first."""
    key = heading_key(re.sub(r"^(atlas|networks)\.|^(NZ)?(Mean|Med)_", "", name))
    return key.lstrip("0") or key if key.isdecimal() else key


def _completed(regions: Regions) -> Regions:
    source, notes = regions.source, list(regions.notes)
    if not regions.names:
        raise InputError(f"{source} names no regions. Give a name on each line.")
    is_zero = regions.codes[0] == "0" if regions.codes else regions.names[0].casefold() == "background"
    if is_zero and _BACKGROUND.fullmatch(regions.names[0]) and len(regions.names) > 1:
        notes.append(f"The first entry of {source}, {regions.names[0]!r}, is the background and was skipped.")
        parts = {name: getattr(regions, name) for name in ("names", "networks", "codes", "coordinates")}
        regions = replace(regions, **{name: part[1:] for name, part in parts.items() if part is not None})
    networks, places = regions.networks, regions.coordinates
    if networks is None and (networks := networks_in(regions.names)):
        notes.append(f"Took {count(len(set(networks)), 'network')} from the names in {source}.")
    if places is None:
        places = coordinates_in(regions.names)
    if places is not None:
        places = in_mni(source, places, notes)
    names = told_apart(source, regions.names, notes)
    return replace(regions, names=names, networks=networks, notes=tuple(notes), coordinates=places)


def _headed(sheet: Sheet) -> Table | None:
    """The table, if it has a heading for the names or for the coordinates."""
    top = [row for row in sheet.rows[:10] if row.filled > 1]
    pattern = "|".join([*_NAME_HEADINGS, _AXIS.format("x")])
    # The word "area" or "region" within a list's line is no heading.
    rows = [row for row in top if not any(map(is_number, row.cells))]
    header = next(
        (row for row in rows if any(re.fullmatch(pattern, heading_key(c)) for c in row.cells)), None
    )
    if header is None:
        return None
    below = [row for row in sheet.rows if row.line >= header.line and row.filled]
    if sheet.delimiter == " " and (
        len({len(row.cells) for row in below}) > 1
        or not any(is_number(cell) for row in below for cell in row.cells)
    ):
        return None
    table = read_table(sheet)
    return table if table.find("|".join(_NAME_HEADINGS)) or _axes(table) else None


def _bare(sheet: Sheet) -> Table | None:
    """A table without headings, in one of the layouts that atlases come in."""
    rows = [Row(row.line, row.cells[: row.extent]) for row in sheet.rows if row.filled and not row.is_comment]
    shapes = {"".join("n" if is_number(cell) else "t" for cell in row.cells) for row in rows}
    layouts = {
        "nnn": "x y z",
        "tnnn": "name x y z",
        "nnnt": "x y z name",
        "ntnnn": "index name x y z",
        "nnnnnt": "x y z colour size name",  # BrainNet Viewer
        "ntnnnn": "index name red green blue alpha",  # FreeSurfer
        "ntn": "index name other",  # MRIcron's AAL
    }
    if len(shapes) != 1 or (shape := shapes.pop()) not in layouts:
        return None
    table = Table(sheet, layouts[shape].split(), rows)
    names = [cell for column in table.find("name") for cell in table.column(column)]
    # In `1 Parcel 1` the last number is part of the name, and between spaces so may any be.
    is_split_name = shape == "ntn" and len(set(names)) < len(names)
    return None if is_split_name or any("(" in name and ")" not in name for name in names) else table


def _axes(table: Table) -> list[int]:
    for letters in _AXES:
        if all(found := [table.find(_AXIS.format(letter)) for letter in letters]):
            return [columns[0] for columns in found]
    return []


def _from_table(table: Table) -> Regions:
    def is_numbers(column: int) -> bool:
        return all(_code(cell).isdecimal() for cell in table.column(column))

    source, notes = table.sheet.name, list(table.sheet.notes)
    if columns := [column for pattern in _NAME_HEADINGS for column in table.find(pattern)]:
        names = [_code(" ".join(cell.split())) for cell in table.column(min(columns, key=is_numbers))]
    else:
        names = [f"R{n:0{len(str(len(table.rows)))}d}" for n in range(1, len(table.rows) + 1)]
        notes.append(f"{source} has no column called 'name'.")
    if "" in names:
        line = table.rows[names.index("")].line
        raise InputError(f"{source}, line {line} has no region name. Give every region one.")
    codes = [
        [str(int(_code(cell))) for cell in table.column(column)]
        for column in table.find(_CODE_HEADINGS)
        if is_numbers(column)
    ]
    networks = places = None
    if found := [column for pattern in _NETWORK_HEADINGS for column in table.find(pattern)]:
        levels = categories("the networks", table.column(min(found, key=is_numbers)), notes)
        networks = [name or "Unassigned" for name in levels]
    if axes := _axes(table):
        rows = [Row(row.line, [row.cells[axis] for axis in axes]) for row in table.rows]
        mark = decimal_mark(table.sheet, rows)
        places = np.array([[to_number(cell, mark) for cell in row.cells] for row in rows], dtype=np.float64)
    return Regions(
        source, names, networks, next(iter(codes), None), tuple(notes), places, has_names=bool(columns)
    )


def _code(cell: str) -> str:
    """`2001` from `2001.0`. Any other text stays as it is."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", cell)


def _from_list(sheet: Sheet) -> Regions:
    """A name per line, which may have commas and spaces in it, or all the names on one line."""
    lines = [" ".join(line.strip(' \t",;').split()) for line in sheet.lines if not line.startswith("#")]
    n_above = len(list(takewhile(bool, dropwhile(not_, lines))))
    lines = list(filter(None, lines))
    if len(lines) == 1:
        lines = [cell for row in sheet.rows if not row.is_comment for cell in row.cells if cell]
    headings = [
        n for n, line in enumerate(lines[:3]) if re.fullmatch("|".join(_NAME_HEADINGS), heading_key(line))
    ]
    if headings:
        lines, n_above = lines[headings[0] + 1 :], 0
    elif n_above > _TITLE_LINES or n_above >= len(lines) - 1:
        n_above = 0
    # Above a numbered list, a title is plain to see.
    elif all(map(_NUMBERED.fullmatch, lines[n_above:])) and not any(
        map(_NUMBERED.fullmatch, lines[:n_above])
    ):
        lines, n_above = lines[n_above:], 0
    numbered = [found for line in lines if (found := _NUMBERED.fullmatch(line))]
    if lines and len(numbered) == len(lines):
        names, codes = [found[2].strip('"') for found in numbered], [str(int(found[1])) for found in numbered]
        return Regions(sheet.name, names, None, codes, sheet.notes)
    if lines and all(_code(line).isdecimal() for line in lines):
        note = f"{sheet.name} holds the atlas's numbers and no names."
        return Regions(sheet.name, list(map(_code, lines)), None, None, (*sheet.notes, note))
    if len(sheet.rows) > 1 and all(map(_has_measures, sheet.rows[-5:])):
        raise InputError(
            f"{sheet.name} has columns of numbers, and none that is headed 'name'. Add a first row with "
            "the headings name and, where there are any, network, x, y and z."
        )
    return Regions(sheet.name, lines, None, None, sheet.notes, n_above=n_above)


def _has_measures(row: Row) -> bool:
    """Whether a line has more numbers than a name such as `Vermis 10` or `MPFC (1,55,-3)` does."""
    numbers = list(filter(is_number, row.cells))
    return len(numbers) > 1 or 0 < len(numbers) == row.filled
