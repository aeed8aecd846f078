"""The refusal that an option of `load` can settle."""

from collections.abc import Iterable
from typing import Any

from ..errors import InputError


class AmbiguousInput(InputError):
    """The files can be read in several ways. Call `load` again with `option` set to one of `choices`.

    Attributes
    ----------
    question : str
        What could not be told from the files.
    option : str
        The argument of `load` that settles it.
    choices : tuple of str
        Its possible values.
    allows_all : bool
        Whether the choices are runs, sessions, tasks or conditions, so that `runs="all"` also settles it.
    """

    def __init__(self, question: str, option: str, choices: Iterable[str], allows_all: bool = False) -> None:
        self.question, self.option, self.choices = question, option, tuple(choices)
        self.allows_all = allows_all
        otherwise = " To use them all, set runs to 'all'." if allows_all else ""
        super().__init__(f"{question} Set {option} to {' or '.join(map(repr, self.choices))}.{otherwise}")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.question, self.option, self.choices, self.allows_all)
