"""An answer as bytes and back: plain values, arrays, tables, cohorts, results and frozen dataclasses.

The bytes are an uncompressed zip of "value.json" and a .npy file for each array. Nothing is pickled. The only
classes that they can name are the frozen dataclasses of the packages that the reader allows.
"""

import json
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass
from importlib import import_module
from inspect import signature
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd

from ..cohort import Cohort
from ..matrices import Array
from ..notes import Note
from ..result import Result
from .packing import pack
from .tables import TableReader, TableWriter, cell_of, value_of
from .unpacking import unpack
from .versions import FileContents

_DOCUMENT = "value.json"
_SEQUENCES = {"list": list, "tuple": tuple, "set": set, "frozenset": frozenset}


def encode(value: Any, series: Array | None = None) -> bytes:
    """An array equal to `series`, which the reader has, is left out. Other types raise TypeError."""
    writer = _Writer(series)
    document = {"value": writer.write(value)}
    document["table_numbers"] = writer.write(writer.tables.numbers)
    content = BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_DOCUMENT), json.dumps(document, separators=(",", ":")))
        for place, values in enumerate(writer.arrays):
            with archive.open(zipfile.ZipInfo(f"{place}.npy"), "w", force_zip64=True) as file:
                np.save(file, values, allow_pickle=False)
    return content.getvalue()


def decode(content: bytes, series: Array | None = None, packages: Sequence[str] = ("bpmm_core",)) -> Any:
    """The inverse of `encode`. Raises ValueError for bytes that are damaged, or from a later release."""
    try:
        with zipfile.ZipFile(BytesIO(content)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > len(content):
                raise ValueError("it holds more than its size")
            document = json.loads(archive.read(_DOCUMENT))
            reader = _Reader(archive, series, packages)
            reader.tables = TableReader(reader.read(document["table_numbers"]))
            return reader.read(document["value"])
    except Exception as error:
        # NumPy, pandas and the classes' own checks have many ways to object.
        raise ValueError(f"a saved value cannot be read: {error}") from error


class _Writer:
    """Whatever JSON lacks becomes an object with one key, which names its type."""

    def __init__(self, series: Array | None) -> None:
        self.tables, self.arrays = TableWriter(), list[Array]()
        self._series = series
        self._large: list[Cohort | Result] = []  # each is written once, and then named by its place here

    def write(self, value: Any) -> Any:
        if isinstance(value, Note):
            return {"note": [str(value), value.kind, self._named(value.values)]}
        if isinstance(value, np.ndarray):
            return self._array(value)
        if isinstance(value, pd.DataFrame):
            return {"table": [self.tables.table(value), self.write(value.attrs)]}
        if isinstance(value, pd.Series):
            return {"column": [self.write(value.to_frame(0)), self.write(value.name)]}
        if isinstance(value, pd.Categorical | pd.Index):
            return {"index" if isinstance(value, pd.Index) else "categorical": self.write(pd.Series(value))}
        if isinstance(value, Cohort | Result):
            return self._once(value)
        if is_dataclass(value) and _is_frozen(type(value)):
            parts = {field.name: getattr(value, field.name) for field in fields(value) if field.init}
            return {"object": [type(value).__module__, type(value).__name__, self._named(parts)]}
        if isinstance(value, Mapping):
            return {"dict": [[self.write(key), self.write(one)] for key, one in value.items()]}
        for name, kind in _SEQUENCES.items():
            if isinstance(value, kind):
                return {name: [*map(self.write, value)]}
        cell = cell_of(value)
        if isinstance(cell, str) and not isinstance(value, str):
            raise TypeError(f"A value of type {type(value).__name__} cannot be saved.")
        return cell

    def _named(self, values: Mapping[str, Any]) -> dict[str, Any]:
        return {name: self.write(one) for name, one in values.items()}

    def _array(self, values: Array) -> dict[str, Any]:
        if values.dtype.hasobject:
            return {"objects": [values.shape, [*map(self.write, values.flat)]]}
        if _are_same_series(values, self._series):
            return {"series": None}
        place = next((at for at, old in enumerate(self.arrays) if _are_same_series(values, old)), None)
        if place is None:
            self.arrays.append(values)
        return {"array": len(self.arrays) - 1 if place is None else place}

    def _once(self, value: Cohort | Result) -> dict[str, Any]:
        if (place := next((at for at, old in enumerate(self._large) if old is value), None)) is not None:
            return {"again": place}
        if isinstance(value, Result):
            contents = pack(value)
            written: dict[str, Any] = {
                "result": [contents.summary, contents.record, self._named(contents.arrays)]
            }
        else:
            held, names = vars(value), signature(Cohort).parameters
            written = {"cohort": self._named({name: held.get(f"_{name}", held.get(name)) for name in names})}
        self._large.append(value)
        return written


class _Reader:
    tables: TableReader

    def __init__(self, archive: zipfile.ZipFile, series: Array | None, packages: Sequence[str]) -> None:
        self._archive, self._series, self._packages = archive, series, packages
        self._arrays: dict[int, Array] = {}
        self._large: list[Cohort | Result] = []

    def read(self, saved: Any) -> Any:
        if not isinstance(saved, dict):
            return saved
        ((kind, content),) = saved.items()
        match kind, content:
            case "note", [text, about, values]:
                return Note(text, about, **self._named(values))
            case "array", int():
                if content not in self._arrays:
                    file = BytesIO(self._archive.read(f"{content}.npy"))
                    self._arrays[content] = np.lib.format.read_array(file, allow_pickle=False)
                return self._arrays[content]
            case "series", None if self._series is not None:
                return self._series
            case "objects", [shape, cells]:
                return np.fromiter(map(self.read, cells), object).reshape(shape)
            case "table", [dict() as layout, attrs]:
                table = self.tables.table(layout)
                assert table is not None
                table.attrs = self.read(attrs)
                return table
            case "column", [frame, name]:
                return self.read(frame)[0].rename(self.read(name))
            case "categorical" | "index", _:
                return (pd.Index if kind == "index" else pd.Categorical)(self.read(content))
            case "cohort", _:
                self._large.append(Cohort(**self._named(content)))
                return self._large[-1]
            case "result", [summary, record, arrays]:
                self._large.append(unpack(FileContents(summary, record, self._named(arrays))))
                return self._large[-1]
            case "again", int():
                return self._large[content]
            case "object", [module, name, parts]:
                return self._class(module, name)(**self._named(parts))
            case "dict", _:
                return {self.read(key): self.read(one) for key, one in content}
        return _SEQUENCES[kind](map(self.read, content)) if kind in _SEQUENCES else value_of(saved)

    def _named(self, saved: dict[str, Any]) -> dict[str, Any]:
        return {name: self.read(one) for name, one in saved.items()}

    def _class(self, module: str, name: str) -> Any:
        def is_allowed(module: str) -> bool:
            return any(module.startswith(f"{package}.") for package in self._packages)

        found = getattr(import_module(module), name) if is_allowed(module) else None
        if not (isinstance(found, type) and _is_frozen(found) and is_allowed(found.__module__)):
            raise ValueError(f"{module}.{name} is not the class of an answer")
        return found


def _is_frozen(kind: type) -> bool:
    return is_dataclass(kind) and bool(getattr(kind, "__dataclass_params__").frozen)  # noqa: B009


def _are_same_series(one: Array, other: Array | None) -> bool:
    """The time series are most of a cohort, and several parts of one answer may hold them."""
    if other is None or one.ndim != 3 or not one.dtype == other.dtype == np.float64:
        return False
    return one is other or bool(np.array_equal(one, other, equal_nan=True))
