"""HDF5, such as MATLAB's v7.3 format, which is read in a child process."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...children import Child, Children
from ..limits import MAX_PARTS, MAX_SCANS, MAX_SUBJECTS, refuse_inflated, refuse_intricate, refuse_oversized
from .variables import Scope, Unread, Value, cells_of, text_of

_CHILDREN = Children(Path(__file__).with_name("mat73_child.py"))


def read_hdf5(content: bytes, place: str, *, is_matlab: bool = True) -> Scope:
    with _CHILDREN.lend(len(content)) as child:
        return _ask(child, content, place, is_matlab)


def _ask(child: Child, content: bytes, place: str, is_matlab: bool) -> Scope:
    assert child.stdin and child.stdout
    # A workspace may hold whole images, which are better not read. Other files may stack everyone's scans.
    longest = MAX_SCANS if is_matlab else MAX_SCANS * MAX_SUBJECTS
    child.stdin.writelines([f"{len(content)} {MAX_PARTS} {longest} {is_matlab:d}\n".encode(), content])
    child.stdin.flush()
    (_, variables), declared, n_parts = json.loads(child.stdout.readline())
    sizes = [math.prod(shape) * np.dtype(kind).itemsize for shape, kind in declared]
    refuse_intricate(place, n_parts)
    refuse_inflated(place, len(content), sum(sizes))
    refuse_oversized(place, sum(sizes))
    child.stdin.write(b"\n")
    child.stdin.flush()
    arrays = [
        np.frombuffer(child.stdout.read(size), kind).reshape(shape)
        for (shape, kind), size in zip(declared, sizes, strict=True)
    ]
    # HDF5 lists the axes in the reverse of MATLAB's order.
    arrays = [array.T for array in arrays] if is_matlab else arrays
    return {name: _value(outline, arrays) for name, outline in variables.items()}


def _value(outline: list[Any], arrays: list[NDArray[Any]]) -> Value:
    match outline:
        case ["numbers", index]:
            return arrays[index]
        case ["text", index]:
            return text_of(arrays[index])
        case ["words", words]:
            return tuple(words)
        case ["number", number]:
            return np.array(number)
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
