"""A number that someone typed, in a box or after an option."""

import re
from contextlib import suppress

from .numbers import is_missing, to_number

# The mark before exactly three digits parts thousands in one country, and decimals in the next.
_TWO_WAYS = re.compile(r"([+-]?[1-9]\d{0,2})([.,])(\d{3})")


def typed_number(text: str) -> int | float | None:
    """The value, with either decimal mark. None if this is no number, or could be two."""
    text = text.strip()
    with suppress(ValueError):
        return int(text)
    readings = {mark: value for mark in ".," if (value := to_number(text, mark)) is not None}
    if is_missing(text) or len(set(readings.values())) != 1:
        return None
    mark, value = next(iter(readings.items()))
    is_whole = value.is_integer() and not re.search(f"[{mark}eE]", text)
    return int(value) if is_whole else value


def which_number(text: str) -> str:
    """The question to ask if `text` could be two numbers, with a way to write each. Otherwise empty."""
    if not (found := _TWO_WAYS.fullmatch(text.strip())):
        return ""
    whole, mark, rest = found.groups()
    decimal = f"{whole}{mark}{rest}".rstrip("0").rstrip(mark)
    return f"Is that {unmistakable(decimal)} or {whole}{rest}? Type the one that you mean."


def unmistakable(number: str) -> str:
    """A decimal fraction with a fourth decimal, where three could be taken for thousands."""
    return f"{number}0" if _TWO_WAYS.fullmatch(number) else number
