"""From the text of an option to its value."""

import argparse
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ..io.text.numbers import is_number
from ..io.text.typed import typed_number, which_number
from ..settings import Hyperparameters


class Parser(argparse.ArgumentParser):
    """Reads every option of `type=float` or `type=int` as people type numbers, in subcommands too."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.register("type", float, number)
        self.register("type", int, whole_number)


def names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def pair(text: str) -> tuple[str, str]:
    name, equals, given = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE.")
    return name.strip(), given.strip()


def number(text: str) -> float:
    """A point marks decimals, as scripts write them. So does a comma, unless it could part thousands."""
    with suppress(ValueError):
        return float(text)
    if (value := typed_number(text)) is None:
        raise _refusal(text, "a number")
    return float(value)


def whole_number(text: str) -> int:
    if not isinstance(value := typed_number(text), int):
        raise _refusal(text, "a whole number")
    return value


def assignment(text: str) -> tuple[str, object]:
    """`name=1`, `name=word`, or `name=1,2` for a list. The fit checks that the value suits the name."""
    name, given = pair(text)
    parts = names(given) if isinstance(getattr(Hyperparameters, name, None), tuple) else [given.rstrip(",")]
    if not all(map(is_number, parts)):
        return name, given
    numbers = [int(part) if part.isdecimal() else number(part) for part in parts]
    return name, numbers[0] if len(numbers) == 1 else numbers


def auto_or(kind: type[float]) -> Callable[[str], float | str]:
    def convert(text: str) -> float | str:
        try:
            return text if text == "auto" else whole_number(text) if kind is int else number(text)
        except argparse.ArgumentTypeError:
            if which_number(text):
                raise
            expected = "a whole number" if kind is int else "a number"
            raise argparse.ArgumentTypeError(f"{text!r} is neither auto nor {expected}.") from None

    return convert


def _refusal(text: str, expected: str) -> argparse.ArgumentTypeError:
    question = which_number(text)
    return argparse.ArgumentTypeError(
        f"{text!r} can be read in two ways. {question}" if question else f"{text!r} is not {expected}."
    )
