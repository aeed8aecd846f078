"""DataFrames to JSON and back, with their labels, dtypes, categories and kinds of missing value."""

import datetime as dt
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from ..matrices import Array
from .plain import plain

# A file can name these dtypes and no others: some take any amount of memory, or name a file to read.
_TIME = r"datetime64\[[mun]?s(, (?!dateutil)[\w+:/-]+)?\]|timedelta64\[[mun]?s\]"
_NUMBER = r"([uU]?[iI]nt|[fF]loat)(8|16|32|64)"
_DTYPES = re.compile(
    rf"object|str|string|bool|boolean|{_NUMBER}|{_TIME}|period\[[\w-]+\]|interval\[({_NUMBER}|{_TIME}), \w+\]"
)

# Each kind of cell that JSON lacks: its class, and the way to text and back. A subclass comes first.
_CELLS: dict[str, tuple[type, Callable[[Any], Any], Callable[[Any], Any]]] = {
    "NA": (type(pd.NA), lambda _: None, lambda _: pd.NA),
    "NaT": (type(pd.NaT), lambda _: None, lambda _: pd.NaT),
    "timestamp": (pd.Timestamp, pd.Timestamp.isoformat, pd.Timestamp),
    "datetime": (dt.datetime, dt.datetime.isoformat, dt.datetime.fromisoformat),
    "date": (dt.date, dt.date.isoformat, dt.date.fromisoformat),
    "time": (dt.time, dt.time.isoformat, dt.time.fromisoformat),
    "duration": (dt.timedelta, lambda one: str(pd.Timedelta(one)), pd.Timedelta),
    "period": (pd.Period, lambda one: [str(one), one.freqstr], lambda parts: pd.Period(*parts)),
    "decimal": (Decimal, str, Decimal),
    "bytes": (bytes, bytes.hex, bytes.fromhex),
    "interval": (
        pd.Interval,
        lambda one: [cell_of(one.left), cell_of(one.right), one.closed],
        lambda parts: pd.Interval(*map(value_of, parts)),
    ),
    "tuple": (tuple, lambda one: [*map(cell_of, one)], lambda parts: tuple(map(value_of, parts))),
    "list": (list, lambda one: [*map(cell_of, one)], lambda parts: [*map(value_of, parts)]),
}


class TableWriter:
    """Columns of doubles, which are most of a confounds table, go end to end into `numbers`."""

    def __init__(self) -> None:
        self._columns: list[Array] = []
        self._size = 0

    @property
    def numbers(self) -> Array:
        return np.concatenate([np.empty(0), *self._columns])

    def table(self, table: pd.DataFrame | None) -> dict[str, Any] | None:
        if table is None:
            return None
        return {
            "index": self._labels(table.index),
            "columns": self._labels(table.columns),
            "data": [self._column(column) for _, column in table.items()],
        }

    def _labels(self, labels: pd.Index) -> dict[str, Any]:
        names = {"names": [*map(cell_of, labels.names)]}
        if isinstance(labels, pd.RangeIndex):
            return names | {"range": [labels.start, labels.stop, labels.step]}
        return names | self._column(labels)

    def _column(self, column: Any) -> dict[str, Any]:
        dtype = str(column.dtype)
        if dtype == "float64":
            self._columns.append(column.to_numpy())
            self._size += len(column)
            return {"dtype": dtype, "start": self._size - len(column), "stop": self._size}
        if dtype == "category":
            values = pd.Categorical(column)
            categories = self._labels(values.categories)
            codes = values.codes.tolist()
            return {"dtype": dtype, "categories": categories, "ordered": values.ordered, "codes": codes}
        return {"dtype": dtype if _DTYPES.fullmatch(dtype) else "object", "cells": [*map(cell_of, column)]}


class TableReader:
    """Tables must be read in the order in which they were written."""

    def __init__(self, numbers: Array) -> None:
        self._numbers, self._used = numbers, 0

    def table(self, saved: dict[str, Any] | None) -> pd.DataFrame | None:
        if saved is None:
            return None
        index, labels = self._labels(saved["index"]), self._labels(saved["columns"])
        columns = [self._column(column) for column in saved["data"]]
        if len(labels) != len(columns) or any(len(column) != len(index) for column in columns):
            raise ValueError("a table's columns do not match its labels")
        table = pd.DataFrame(dict(enumerate(columns)), index=pd.RangeIndex(len(index)))
        return table.set_axis(index).set_axis(labels, axis="columns")

    def _labels(self, saved: dict[str, Any]) -> pd.Index:
        names = [*map(value_of, saved["names"])]
        if "range" in saved:
            return pd.RangeIndex(*saved["range"]).set_names(names)
        values = self._column(saved)
        if len(names) > 1:
            return pd.MultiIndex.from_tuples(list(values), names=names)
        return pd.Index(values, dtype=values.dtype).set_names(names)

    def _column(self, saved: dict[str, Any]) -> pd.Series:
        dtype = saved["dtype"]
        if dtype == "float64":
            # Each number is used once, so that a short file cannot describe a vast table.
            if not self._used == saved["start"] <= saved["stop"]:
                raise ValueError("the columns of numbers overlap")
            self._used = saved["stop"]
            return pd.Series(self._numbers[saved["start"] : saved["stop"]], dtype=float)
        if dtype == "category":
            if "range" in saved["categories"] and len(range(*saved["categories"]["range"])) > 10**6:
                raise ValueError("there are too many categories")
            kind = pd.CategoricalDtype(self._labels(saved["categories"]), saved["ordered"])
            return pd.Series(pd.Categorical.from_codes(saved["codes"], dtype=kind))
        if not _DTYPES.fullmatch(dtype):
            raise ValueError("a column is of an unknown type")
        return pd.Series([*map(value_of, saved["cells"])], dtype=dtype)


def cell_of(value: Any) -> Any:
    if not isinstance(value, str | int | float):
        if isinstance(value, np.datetime64 | np.timedelta64):
            value = pd.Series([value]).iloc[0]
        for name, (kind, write, _) in _CELLS.items():
            if isinstance(value, kind):
                return {name: write(value)}
    return plain(value) if value is None or np.isscalar(value) else str(value)


def value_of(cell: Any) -> Any:
    if not isinstance(cell, dict):
        return cell
    ((name, content),) = cell.items()
    return float(content) if name == "float" else _CELLS[name][2](content)
