"""MATLAB's v7.3 format, which is HDF5, and so is read in a child process."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...children import Child, Children
from ..limits import MAX_PARTS, MAX_SCANS, refuse_inflated, refuse_intricate, refuse_oversized
from .variables import Scope, Unread, Value, cells_of, text_of

_CHILDREN = Children(Path(__file__).with_name("mat73_child.py"))


def read_hdf5(content: bytes, place: str) -> Scope:
    with _CHILDREN.lend(len(content)) as child:
        return _ask(child, content, place)


def _ask(child: Child, content: bytes, place: str) -> Scope:
    assert child.stdin and child.stdout
    child.stdin.writelines([f"{len(content)} {MAX_PARTS} {MAX_SCANS}\n".encode(), content])
    child.stdin.flush()
    (_, variables), declared, n_parts = json.loads(child.stdout.readline())
    sizes = [math.prod(shape) * np.dtype(kind).itemsize for shape, kind in declared]
    refuse_intricate(place, n_parts)
    refuse_inflated(place, len(content), sum(sizes))
    refuse_oversized(place, sum(sizes))
    child.stdin.write(b"\n")
    child.stdin.flush()
    # HDF5 lists the axes in the reverse of MATLAB's order.
    arrays = [
        np.frombuffer(child.stdout.read(size), kind).reshape(shape).T
        for (shape, kind), size in zip(declared, sizes, strict=True)
    ]
    return {name: _value(outline, arrays) for name, outline in variables.items()}


def _value(outline: list[Any], arrays: list[NDArray[Any]]) -> Value:
    match outline:
        case ["numbers", index]:
            return arrays[index]
        case ["text", index]:
            return text_of(arrays[index])
        case ["unread", kind]:
            return Unread(kind)
        case ["cells", shape, entries]:
            return cells_of([_value(entry, arrays) for entry in entries], shape)
        case ["struct", fields]:
            return {name: _value(field, arrays) for name, field in fields.items()}
        case ["structs", fields]:
            rows = zip(*(entries for _, _, entries in fields.values()), strict=True)
            structs = [_value(["struct", dict(zip(fields, row, strict=True))], arrays) for row in rows]
            return cells_of(structs, next(iter(fields.values()))[1])
    return np.empty((0, 0))
