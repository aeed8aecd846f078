"""The variables of a MATLAB, NumPy, HDF5 or R file, in one form for them all."""

import re
from collections.abc import Sequence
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


@dataclass(frozen=True, eq=False)
class Labelled:
    """An array that names its own axes' entries. A table also has all its `columns`, those of text too."""

    values: NDArray[Any]
    labels: tuple[tuple[str, ...] | None, ...]
    columns: dict[str, NDArray[Any]] | None = None


# Numbers are an array, text a tuple of its rows, a struct a dict, and cells or structs an array of objects.
Value: TypeAlias = NDArray[Any] | tuple[str, ...] | dict[str, "Value"] | Labelled | Unread
Scope: TypeAlias = dict[str, Value]


def cells_of(values: list[Value], shape: tuple[int, ...]) -> NDArray[Any]:
    """`values` run down the columns, as MATLAB stores them."""
    return np.fromiter(values, object, len(values)).reshape(shape, order="F")


def table_of(names: Sequence[str], entries: Sequence[Value], rows: tuple[str, ...] | None) -> Value:
    """A data frame, from its columns and the names of its rows."""
    if len(set(names)) < len(names):
        return Unread("a table with several columns of one name")
    columns: dict[str, NDArray[Any]] = {}
    for name, entry in zip(names, entries, strict=True):
        if isinstance(entry, tuple):
            columns[name] = np.array(entry, object)
        elif (values := numbers(entry)) is not None and values.ndim < 2:
            columns[name] = values.astype(float).reshape(-1)
        elif not isinstance(entry, Unread):
            return Unread("a table with lists or matrices in its cells")
    numeric = {name: values for name, values in columns.items() if values.dtype == float}
    if not numeric:
        return dict(zip(names, entries, strict=True))
    texts = (tuple(values) for values in columns.values() if values.dtype == object)
    rows = next((own for own in texts if len(set(own)) == len(own)), rows)
    return Labelled(np.column_stack(list(numeric.values())), (rows, tuple(numeric)), columns)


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
    value = value.values if isinstance(value, Labelled) else value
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
    if isinstance(value, Labelled):
        return f"{name} ({dimensions(value.values.shape)})"
    if isinstance(value, np.ndarray):
        kind = " cells" if value.dtype == object else "" if numbers(value) is not None else f" {value.dtype}"
        return f"{name} ({dimensions(value.shape) or 1}{kind})"
    kind = value.kind if isinstance(value, Unread) else "text" if isinstance(value, tuple) else "a struct"
    return f"{name} ({kind})"
