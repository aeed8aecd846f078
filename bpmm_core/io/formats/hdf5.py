"""HDF5 files of any program but MATLAB: groups are read as structs, and datasets as arrays."""

import numpy as np

from ..files import File, damage_reported
from .block import Block, ReadOptions
from .mat73 import read_hdf5
from .variables import Scope, Unread, Value, numbers, table_of, words
from .workspace import series_in

SUFFIXES = (".h5", ".hdf5", ".hdf")


def read_h5(file: File, request: ReadOptions) -> list[Block]:
    with damage_reported(file, "an HDF5 file"):
        variables = _with_tables(read_hdf5(file.read(), file.name, is_matlab=False))
    return series_in(variables if isinstance(variables, dict) else {"data": variables}, file.name, request)


def _with_tables(value: Value) -> Value:
    if not isinstance(value, dict):
        return value
    if "axis0" in value and "block0_values" in value:
        return _pandas_table(value)
    return {name: _with_tables(one) for name, one in value.items()}


def _pandas_table(group: Scope) -> Value:
    """pandas keeps the columns of each type in a block, and pickles those of text."""
    columns: Scope = {}
    for block in (name.removesuffix("_items") for name in group if name.endswith("_items")):
        names, values = _names(group[f"{block}_items"]), group.get(f"{block}_values")
        if not isinstance(values, np.ndarray) or values.ndim != 2:
            return Unread("a pandas table with pickled text, which is never loaded. Save it as CSV")
        columns |= dict(zip(names, values.T, strict=True))
    if "axis1" not in group:
        return Unread("a pandas table with several levels of index. Save it as CSV")
    order = _names(group["axis0"])
    return table_of(order, [columns[name] for name in order], words(group["axis1"]))


def _names(value: Value) -> tuple[str, ...]:
    found = numbers(value)
    return words(value) or (() if found is None else tuple(map(str, found.ravel())))
