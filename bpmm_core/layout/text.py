"""Names that fit their room."""

import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

from .. import palette
from ..wording import printable

LETTER_WIDTH = 0.54  # of the font size, on average
SMALLEST_FONT = 7.5


class Label(NamedTuple):
    x: float
    y: float
    text: str
    size: float
    align: str = "center"
    angle: float = 0  # radians
    colour: str = palette.MUTED


def columns(names: Sequence[str], rows: Sequence[Sequence[Any]]) -> dict[str, Any]:
    """Rows as columns, which are there even when there are no rows."""
    return {name: [row[place] for row in rows] for place, name in enumerate(names)}


def text_width(text: str) -> float:
    """In font sizes. Atlas names are often all capitals and digits, which are wider than the average."""
    return sum(0.68 if letter.isupper() else 0.57 if letter.isdigit() else LETTER_WIDTH for letter in text)


def shorten(name: str, limit: int) -> str:
    """Cuts the middle, since atlas names tend to differ at their ends."""
    name = printable(name)
    if len(name) <= limit:
        return name
    tail = (limit - 1) // 3
    return f"{name[: limit - 1 - tail]}…{name[len(name) - tail :]}"


def wrapped(text: str, limit: int) -> str:
    """Whole, on as many lines as it takes."""
    return textwrap.fill(printable(text), limit, break_on_hyphens=False)


def abbreviate(name: str, limit: int) -> str:
    """Cuts the end, for a word that is known by its start, as a network's name is."""
    name = printable(name)
    return name if len(name) <= limit else f"{name[: limit - 1].rstrip()}."


def spaced(places: Sequence[float], least: float) -> list[int]:
    """Which of these labels to keep, so that none is within `least` of another. Earlier ones win."""
    kept: list[int] = []
    for index, place in enumerate(places):
        if all(abs(place - places[other]) >= least for other in kept):
            kept.append(index)
    return kept


def with_room(names: dict[float, str], least: float) -> dict[float, str]:
    """The names by their places, in order, without those that `spaced` leaves out."""
    places = list(names)
    return {place: names[place] for place in sorted(places[index] for index in spaced(places, least))}
