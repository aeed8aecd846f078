"""Everything among a file's variables that could be time series, however deep it lies."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...cohort import MIN_SCANS
from .block import Labels
from .variables import Labelled, Scope, Value, called, cells, cells_of, numbers, words

EVERY = "every matrix"

_SUBJECT = re.compile(r"(s|sub|subj|subject|p|participant|id)?[\W_]*\d+|sub-\w+", re.IGNORECASE)
IDS = r"(sub|subj|subject|participant)(id|name|list)?s?|ids?"


@dataclass(frozen=True, eq=False)
class Candidate:
    """`content` is one array of numbers, or cells with a matrix each. `scope` holds the variables beside it.

    `ids` name the cells, and `parts` are the other candidates that this one gathers.
    """

    name: str
    content: NDArray[Any]
    scope: Scope
    ids: Labels = None
    parts: tuple[str, ...] = ()
    has_scans_in_rows: bool = False
    labelled: Labelled | None = None  # `content`, if it has names of its own

    def split(self) -> "Candidate":
        """A 3-D array as a cell per subject, if a list of ids beside it fits just one of its axes."""
        shape = self.content.shape
        if self.content.dtype == object or len(shape) != 3 or self.labelled:
            return self
        fitting = [
            (axis, ids) for axis, size in enumerate(shape) if (ids := ids_among(self.scope, IDS, size))
        ]
        if len(fitting) != 1:
            return self
        axis, ids = fitting[0]
        return replace(self, content=cells_of(list(np.moveaxis(self.content, axis, 0)), (len(ids),)), ids=ids)

    @property
    def first(self) -> NDArray[Any]:
        if self.content.dtype != object:
            return self.content.squeeze()
        return next(matrix_of(entry) for entry in self.content.flat if is_matrix(entry))


def names_subjects(names: tuple[str, ...]) -> bool:
    """Whether these are like sub01 and sub02, or the names that NumPy gives the entries of a list."""
    return all(map(_SUBJECT.fullmatch, names)) or (len(names) > 2 and is_unnamed(names))


def candidates_in(scope: Scope, path: str = "", outer: Scope | None = None) -> Iterator[Candidate]:
    around = (outer or {}) | scope
    for name, value in scope.items():
        yield from _within(value, f"{path}.{name}" if path else name, around)
    matrices: Scope = {name: value for name, value in scope.items() if is_matrix(value)}
    structs: Scope = {name: value for name, value in scope.items() if isinstance(value, dict)}
    for members in (matrices, structs):
        subjects = {name: value for name, value in members.items() if _SUBJECT.fullmatch(name)}
        if len(members := subjects if len(subjects) > 1 else members) > 1:
            yield from _gathered(members, path, around)


def _gathered(members: Scope, path: str, scope: Scope) -> Iterator[Candidate]:
    """Variables or fields as one subject each."""
    ids, start = tuple(members), f"{path}." if path else ""
    for one in _across(cells_of(list(members.values()), (len(ids),)), "", scope, ids):
        if one.content.dtype == object:
            name = (f"every {one.name[1:]}" if one.name else EVERY) + (f" in {path}" if path else "")
            parts = tuple(f"{start}{member}{one.name}" for member in ids)
            yield Candidate(name, one.content, one.scope, ids, parts)


def _within(value: Value, name: str, scope: Scope) -> Iterator[Candidate]:
    if isinstance(value, dict):
        yield from candidates_in(value, name, scope)
    elif (grid := cells(value)) is not None:
        if grid.size == 1:
            yield from _within(grid.flat[0], name, scope)
        elif grid.size:
            yield from _across(grid.squeeze(), name, scope, None)
    elif (
        (values := numbers(value)) is not None and (values.ndim in (2, 3) or _is_table(value)) and values.size
    ):
        yield Candidate(name, values, scope, labelled=value if isinstance(value, Labelled) else None)


def _across(grid: NDArray[Any], name: str, scope: Scope, ids: Labels) -> Iterator[Candidate]:
    """What the cells of `grid` have in common."""
    entries = list(grid.ravel(order="F"))
    if all(isinstance(entry, dict) for entry in entries):
        fields = {
            field: cells_of([entry[field] for entry in entries], grid.shape)
            for field in entries[0]
            if all(field in entry for entry in entries)
        }
        ids = ids or ids_among({**fields}, f"{IDS}|name", len(entries))
        for field, values in fields.items():
            yield from _across(values, f"{name}.{field}", scope | fields, ids)
    elif all(cells(entry) is not None for entry in entries):
        if len({entry.size for entry in entries}) == 1 and grid.ndim == 1 and entries[0].size:
            nested = np.stack([entry.ravel(order="F") for entry in entries])
            yield from _across(nested.squeeze(), name, scope, ids)
    elif 2 * sum(map(is_matrix, entries)) >= sum(not is_empty(entry) for entry in entries) > 0:
        yield Candidate(name, grid, scope, ids or ids_among(scope, IDS, max(grid.shape)))
    elif grid.ndim == 1 and _are_series(entries):
        yield Candidate(name, np.column_stack([e.ravel() for e in entries]), scope, has_scans_in_rows=True)


def _are_series(entries: list[Value]) -> bool:
    shape, *others = set(map(_shape, entries))
    return not others and len(shape) == 1 and shape[0] >= MIN_SCANS


def ids_among(scope: Scope, pattern: str, n_subjects: int) -> Labels:
    for _, value in called(scope, pattern):
        found = words(value) or _whole_numbers(value)
        if found and len(found) == len(set(found)) == n_subjects and all(found):
            return found
    return None


def _whole_numbers(value: Value) -> Labels:
    if (grid := cells(value)) is not None and all(_shape(entry) == () for entry in grid.flat):
        value = np.array([entry.item() for entry in grid.flat])
    if (values := numbers(value)) is None or values.ndim != 1 or not np.isfinite(values).all():
        return None
    return None if (values % 1).any() else tuple(str(int(number)) for number in values)


def is_unnamed(names: tuple[str, ...]) -> bool:
    return all(re.fullmatch(r"arr_\d+", name) for name in names)


def _shape(value: Value) -> tuple[int, ...]:
    return (0,) if (values := numbers(value)) is None else values.shape


def is_matrix(value: Value) -> bool:
    return len(shape := _shape(value)) == 2 and 0 not in shape


def matrix_of(value: Labelled | NDArray[Any]) -> NDArray[Any]:
    return (value.values if isinstance(value, Labelled) else value).squeeze()


def _is_table(value: Value) -> bool:
    """A long table may have only one column of numbers."""
    return isinstance(value, Labelled) and value.columns is not None


def is_empty(value: Value) -> bool:
    return isinstance(value, np.ndarray) and not value.size
