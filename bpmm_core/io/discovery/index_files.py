"""The files beside a lone matrix that say whose each of its scans is."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ..files import File
from ..formats.arrays import numpy_variables
from ..formats.block import ReadOptions
from ..formats.matlab import read_variables
from ..formats.occasions import NOTHING, SUBJECT, is_called
from ..formats.readers import is_series, read_blocks
from ..formats.stacked import fits_scans, may_split
from ..formats.variables import Scope, Value, numbers, words
from ..text.cells import read_sheet
from ..text.numbers import is_number, to_number
from .layout import role_of
from .pipelines import pipeline_of

# The matrix, its vectors of subjects, sessions and runs, and the study's tables.
_MOST_FILES = 8


def without_index(files: list[File], request: ReadOptions) -> tuple[list[File], Scope | None]:
    """The other files, and the vectors in these, if the only series is a matrix that one of them fits."""
    tables = [file for file in files if is_series(file)]
    if not 1 < len(tables) <= _MOST_FILES:
        return files, None
    series = [file for file in tables if role_of(file) == "series"]
    if not series or any(".nii" in file.suffix or pipeline_of(file) for file in series):
        return files, None
    matrix, found = max(series, key=lambda file: file.size), dict[File, Scope]()
    for file in tables:
        if file is not matrix:
            found[file] = _vectors(file, request.encoding)
            if not found[file] and file in series:
                return files, None
    vectors = {name: value for own in found.values() for name, value in own.items()}
    if not (suspects := [value for name, value in vectors.items() if may_split(name, value)]):
        return files, None
    blocks = read_blocks(
        matrix, replace(request, split_by=NOTHING) if request.split_by in vectors else request
    )
    # Not the shorter axis, which a list of the regions' networks would fit.
    n_scans = max(blocks[0].values.shape)
    if len(blocks) > 1 or blocks[0].values.ndim != 2 or not any(fits_scans(one, n_scans) for one in suspects):
        return files, None
    used = set(series) - {matrix}
    for file, own in found.items():
        # A table with a row per scan still has its covariates to give.
        is_table = role_of(file) == "covariates" and file.stem not in own
        if not is_table and any(fits_scans(value, n_scans) for value in own.values()):
            used.add(file)
    return [file for file in files if file not in used], vectors


def _vectors(file: File, encoding: str | None) -> Scope:
    """Nothing for a file that holds a matrix, or that is left to be refused in its own role."""
    with suppress(InputError):
        if file.suffix in (".csv", ".tsv", ".txt", ".1d"):
            return _text_vectors(file, encoding)
        if file.suffix in (".npy", ".npz", ".mat"):
            scope = read_variables(file) if file.suffix == ".mat" else numpy_variables(file)
            return scope if all(map(_is_flat, scope.values())) else {}
    return {}


def _is_flat(value: Value) -> bool:
    return bool(words(value)) or ((values := numbers(value)) is not None and values.ndim < 2)


def _text_vectors(file: File, encoding: str | None) -> Scope:
    """Its only row or column, or the ids of a table of covariates with a row per scan."""
    rows = [row.cells for row in read_sheet(file, encoding).rows if row.filled and not row.is_comment]
    if len(rows) == 1 or all(len(row) == 1 for row in rows):
        cells = [cell for row in rows for cell in row]
        # An id comes again, and a heading does not.
        has_heading = len(cells) > 1 and not is_number(cells[0]) and cells.count(cells[0]) == 1
        if has_heading and is_called(cells[0], SUBJECT):
            return {cells[0]: _typed(cells[1:])}
        is_list = len(set(cells)) == len(cells) and not any(map(is_number, cells))
        return {file.stem: _typed(cells[has_heading and not is_list :])}
    ids = [n for n, name in enumerate(rows[0]) if is_called(name, SUBJECT)]
    if role_of(file) == "covariates" and ids and all(len(row) > ids[0] for row in rows):
        return {rows[0][ids[0]]: _typed([row[ids[0]] for row in rows[1:]])}
    return {}


def _typed(cells: list[str]) -> Value:
    values = [to_number(cell, ".") for cell in cells]
    return tuple(cells) if None in values else np.array(values, float)
