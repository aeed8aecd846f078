"""Whether a covariate is a number or a category, and its values as that."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from ...errors import InputError
from ...wording import count, listing
from ..text.numbers import is_missing, to_number
from ..text.table import categories

TYPES = ("number", "category")
MISSING_CODES = (-999, -9999)

_GROUPING = (
    "sex|gender|dx|diag|diagnosis|group|grp|site|centre|center|scanner|arm|condition|treatment|race"
    "|ethnicity|status|type|subtype|category|cohort|batch|genotype|class"
)
_MEASURING = "scores?|total|years|size|count|n|duration|days|months|age(?! (group|grp|category|class))"
_MOST_CODES = 30
_BAND = re.compile(r"(\d+(?:[.,]\d+)?)\s*(?:[-–—]|to)\s*(\d+(?:[.,]\d+)?)|[<>≤≥]?=?\s*(\d+(?:[.,]\d+)?)\+?")
_WITH_UNIT = re.compile(r"(.*\d)\s*(%|y|yo|yrs?|years?|months?|days?|ms|s|min|mm|cm|kg|mg)", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    """`cells` are the subjects' own, and `everyone` those of the whole table, which tell codes better."""

    name: str
    cells: list[str]
    everyone: list[str]
    mark: str


def typed(column: Column, subjects: Sequence[str], asked: str | None, notes: list[str]) -> pd.Series:
    """The values as `asked`, or as they look. Categories that are whole numbers stay whole numbers."""
    cells = column.cells if asked == "category" else _without_unit(column, asked is not None, notes)
    numbers = [to_number(cell, column.mark) for cell in cells]
    numbers = [None if number is not None and math.isinf(number) else number for number in numbers]
    words = [cell for cell, number in zip(cells, numbers, strict=True) if number is None]
    if asked == "category" or (asked is None and words and not _is_mostly_numbers(numbers, words)):
        if not words and all(number is not None and not number % 1 > 0 for number in numbers):
            return _codes(numbers)
        cells = [_band_name(cell) for cell in cells]
        return pd.Series([level or math.nan for level in categories(column.name, cells, notes)])
    if words:
        numbers = _despite_words(column, numbers, subjects, asked is not None, notes)
    values = pd.Series(numbers, dtype=float)
    return values.astype(int) if (values.abs() < 2**53).all() and not (values % 1).any() else values


def is_coded(column: Column) -> bool:
    """Whether whole numbers stand for groups, as 1 and 2 do for a diagnosis."""
    if all(map(is_missing, column.cells)):
        return False
    filled = [to_number(cell, column.mark) for cell in column.everyone if not is_missing(cell)]
    codes = set(filled) - set(MISSING_CODES)
    if len(codes) > _MOST_CODES or any(code is None or not float(code).is_integer() for code in codes):
        return False
    words = " ".join(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column.name).casefold()))
    if re.search(rf"\b({_MEASURING})\b", words):
        return False
    return codes in ({0, 1}, {1, 2}) or bool(re.search(rf"\b({_GROUPING})\b", words))


def _codes(numbers: list[float | None]) -> pd.Series:
    return pd.Series(
        [math.nan if one is None or math.isnan(one) else int(one) for one in numbers], dtype=object
    )


def _is_mostly_numbers(numbers: list[float | None], words: list[str]) -> bool:
    """As categories, ages with one mistyped would fit without an error and mean nothing."""
    values = [number for number in numbers if number is not None and not math.isnan(number)]
    is_measured = len(set(values)) > 2 or any(value % 1 for value in values)
    return is_measured and (len(set(values)) > len(set(words)) or len(values) >= 4 * len(words))


def _without_unit(column: Column, asked: bool, notes: list[str]) -> list[str]:
    # Beside `Adult` in the rest of the table, `4yo` is a group's name.
    witnesses = dict.fromkeys([*column.cells, *(() if asked else column.everyone)])
    found = {cell: _WITH_UNIT.fullmatch(cell) for cell in witnesses if to_number(cell, column.mark) is None}
    units = {match[2].casefold().removesuffix("s") if match else None for match in found.values()}
    bare = {cell: match[1] for cell, match in found.items() if match}
    if (
        len(units) != 1
        or None in units
        or any(to_number(cell, column.mark) is None for cell in bare.values())
    ):
        return column.cells
    example = next(iter(bare))
    notes.append(f"In {column.name}, the unit was dropped, which reads {example!r} as {bare[example]}.")
    return [bare.get(cell, cell) for cell in column.cells]


def _despite_words(
    column: Column, numbers: list[float | None], subjects: Sequence[str], asked: bool, notes: list[str]
) -> list[float | None]:
    cells = column.cells
    if asked and (
        bands := {
            cell: _middle(cell)
            for cell, number in zip(cells, numbers, strict=True)
            if number is None and _BAND.fullmatch(cell)
        }
    ):
        numbers = [bands.get(cell, number) for cell, number in zip(cells, numbers, strict=True)]
        pairs = listing((f"{cell} as {middle:g}" for cell, middle in sorted(bands.items())), 6)
        notes.append(f"In {column.name}, a band was read as its middle, or as its one end: {pairs}.")
    odd = [f"{cells[n]!r} for {subjects[n]}" for n, number in enumerate(numbers) if number is None]
    if odd and all(number is None or math.isnan(number) for number in numbers):
        raise InputError(
            f"The covariate {column.name} cannot be a number, as it has only text, such as {odd[0]}. Keep it "
            "as a category."
        )
    if odd:
        notes.append(
            f"{column.name} was read as numbers, with {count(len(odd), 'other value')} as missing: "
            f"{listing(odd, 3)}. Correct the table, or make {column.name} a category."
        )
    return numbers


def _middle(band: str) -> float:
    ends = [float(end.replace(",", ".")) for end in re.findall(r"\d+(?:[.,]\d+)?", band)]
    return sum(ends) / len(ends)


def _band_name(cell: str) -> str:
    """One spelling of `26-30`, whichever dash and spaces it was typed with."""
    found = _BAND.fullmatch(cell)
    return f"{found[1]}-{found[2]}" if found and found[1] else cell
