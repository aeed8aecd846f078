"""The variables of a MATLAB or .npz file, in one form for every version of either."""

import re
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...wording import dimensions
from ..limits import MAX_PARTS


@dataclass(frozen=True)
class Unread:
    """Something that holds no usable series, such as a function handle. `kind` names it for the user."""

    kind: str


# Numbers are an array, text a tuple of its rows, a struct a dict, and cells or structs an array of objects.
Value: TypeAlias = NDArray[Any] | tuple[str, ...] | dict[str, "Value"] | Unread
Scope: TypeAlias = dict[str, Value]


def cells_of(values: list[Value], shape: tuple[int, ...]) -> NDArray[Any]:
    """`values` run down the columns, as MATLAB stores them."""
    return np.fromiter(values, object, len(values)).reshape(shape, order="F")


def text_of(codes: NDArray[Any]) -> Value:
    """The rows of a character matrix, without the padding that makes them equally long."""
    if not codes.size:
        return ()
    if len(codes) > MAX_PARTS:
        return Unread("text")
    rows = codes.reshape(len(codes), -1).astype("<u2")
    return tuple(row.tobytes().decode("utf-16-le", "replace").strip(" \0") for row in rows)


def numbers(value: Value | None) -> NDArray[Any] | None:
    """The real numbers that this is, without axes of length one."""
    return value.squeeze() if isinstance(value, np.ndarray) and value.dtype.kind in "fiu" else None


def cells(value: Value | None) -> NDArray[Any] | None:
    return value if isinstance(value, np.ndarray) and value.dtype == object else None


def words(value: Value | None) -> tuple[str, ...] | None:
    """The entries of a character matrix, or of a row or column of cells with one text each."""
    if isinstance(value, tuple):
        return value
    if (grid := cells(value)) is None or grid.squeeze().ndim > 1:
        return None
    entries = [words(entry) for entry in grid.flat]
    found = tuple(entry[0] for entry in entries if entry and len(entry) == 1)
    return found if len(found) == len(entries) else None


def called(scope: Scope, pattern: str) -> list[tuple[str, Value]]:
    """The variables whose name, in lower case and with only its letters and digits, is `pattern`."""
    return [item for item in scope.items() if re.fullmatch(pattern, re.sub(r"[\W_]", "", item[0].lower()))]


def described(name: str, value: Value) -> str:
    if isinstance(value, np.ndarray):
        kind = " cells" if value.dtype == object else "" if numbers(value) is not None else f" {value.dtype}"
        return f"{name} ({dimensions(value.shape) or 1}{kind})"
    kind = value.kind if isinstance(value, Unread) else "text" if isinstance(value, tuple) else "a struct"
    return f"{name} ({kind})"
