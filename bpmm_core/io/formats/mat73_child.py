"""The program that opens HDF5 files for `mat73`. It runs alone, and imports nothing of the package.

A request is a line with the file's size, two limits and whether it is MATLAB's, then the file. The answer is
a line of JSON that outlines the variables. Once an empty line allows it, the bytes of their arrays follow.
"""

import json
import sys
from contextlib import suppress
from io import BytesIO
from typing import IO, Any

import h5py
import numpy as np

_NUMERIC = ("double", "single", "int", "uint", "char")
# A list of ids may have an entry for every scan, and a word costs less than a cell does.
_WORD, _WORDS_PER_PART = 64, 10


class _Outline:
    """Each variable as a list that starts with its kind, and the datasets that hold their arrays."""

    def __init__(self, file: h5py.File, max_parts: int, max_length: int, is_matlab: bool) -> None:
        self.file, self.max_parts, self.max_length, self.is_matlab = file, max_parts, max_length, is_matlab
        self.datasets: list[h5py.Dataset] = []
        self.opened: set[Any] = set()
        self.n_parts = 0

    def members(self, group: h5py.Group) -> dict[str, Any]:
        """None stands for a link, which may lead to another file."""
        names = [name for name in group if not name.startswith("#")]
        hard = {name for name in names if isinstance(group.get(name, getlink=True), h5py.HardLink)}
        return {name: group[name] if name in hard else None for name in names}

    def of(self, node: Any) -> list[Any]:
        if node is None or (isinstance(node, h5py.Dataset) and (node.external or node.is_virtual)):
            return ["unread", "a link, which is not followed"]
        kind = _kind(node)
        if "MATLAB_sparse" in node.attrs:
            return ["unread", "a sparse matrix"]
        if "MATLAB_empty" in node.attrs:
            return ["empty"]
        if kind and not kind.startswith((*_NUMERIC, "cell", "struct")):
            return ["unread", "true or false values" if kind == "logical" else f"a MATLAB {kind}"]
        if isinstance(node, h5py.Datatype):
            return ["unread", "a type"]
        if not isinstance(node, h5py.Group) and not _is_references(node):
            return self.array(node, kind)
        if node.id in self.opened:
            return ["unread", "a link, which is not followed"]
        self.opened.add(node.id)
        return self.struct(node) if isinstance(node, h5py.Group) else self.cells(node)

    def array(self, node: h5py.Dataset, kind: str) -> list[Any]:
        if node.shape is None:
            return ["empty"]
        if h5py.check_string_dtype(node.dtype) and node.ndim < 2 and not self.is_matlab:
            self.n_parts += node.size * max(1, node.dtype.itemsize // _WORD) // _WORDS_PER_PART
            return ["empty"] if self.n_parts > self.max_parts else _words(node[()])
        if node.dtype.kind not in "fiu":
            other = "complex numbers" if self.is_matlab else "records, which are not read"
            return ["unread", other if node.dtype.names else "text"]
        size = " × ".join(map(str, node.shape[::-1]))
        if sum(length > 1 for length in node.shape) > 3:
            return ["unread", size]
        if max(node.shape, default=0) > self.max_length:
            return ["unread", f"{size}, past the limit of {self.max_length:,} scans"]
        self.datasets.append(node)
        return ["text" if kind == "char" else "numbers", len(self.datasets) - 1]

    def cells(self, node: h5py.Dataset) -> list[Any]:
        self.n_parts += node.size
        if self.n_parts > self.max_parts:
            return ["empty"]
        return ["cells", node.shape[::-1], [self.of(self.file[target]) for target in node[()].flat]]

    def struct(self, group: h5py.Group) -> list[Any]:
        members = self.members(group)
        # A struct array keeps each field as references without a class of their own.
        is_array = bool(members) and all(_is_references(one) and not _kind(one) for one in members.values())
        fields = {name: self.of(one) for name, one in members.items()}
        if self.is_matlab:
            return ["structs" if is_array else "struct", fields]
        # Other programs keep the TR and the regions' names in attributes, of the group or of a dataset in it.
        owners = [group, *(one for one in members.values() if isinstance(one, h5py.Dataset))]
        return [
            "struct",
            {name: one for owner in owners for name, one in _attributes(owner).items()} | fields,
        ]


def _attributes(node: Any) -> dict[str, list[Any]]:
    found = {}
    for name in node.attrs:
        with suppress(OSError, TypeError):
            value = np.asarray(node.attrs[name])
            if value.dtype.kind in "fiu" and value.size == 1:
                found[name] = ["number", value.item()]
            elif value.dtype.kind in "OSU" and value.ndim == 1:
                found[name] = _words(value)
    return found


def _words(values: Any) -> list[Any]:
    texts = (one.decode(errors="replace") if isinstance(one, bytes) else str(one) for one in np.ravel(values))
    return ["words", [text.strip() for text in texts]]


def _kind(node: Any) -> str:
    return np.bytes_(node.attrs.get("MATLAB_class", b"")).decode()


def _is_references(node: Any) -> bool:
    return isinstance(node, h5py.Dataset) and h5py.check_ref_dtype(node.dtype) is h5py.Reference


def _answer(request: bytes, source: IO[bytes], sink: IO[bytes]) -> None:
    size, max_parts, max_length, is_matlab = map(int, request.split())
    with h5py.File(BytesIO(source.read(size))) as file:
        outline = _Outline(file, max_parts, max_length, bool(is_matlab))
        variables = outline.struct(file)
        arrays = [(one.shape, one.dtype.str) for one in outline.datasets]
        sink.write(json.dumps([variables, arrays, outline.n_parts]).encode() + b"\n")
        sink.flush()
        if source.readline():
            for dataset in outline.datasets:
                sink.write(np.ascontiguousarray(dataset[()]).reshape(-1).view(np.uint8).data)
            sink.flush()


if __name__ == "__main__":
    while line := sys.stdin.buffer.readline():
        _answer(line, sys.stdin.buffer, sys.stdout.buffer)
