"""MATLAB's level 5 format, which -v6 and -v7 write.

SciPy's reader trusts the file's type codes in compiled code, so one damaged byte can end the process, and it
unpacks without a limit. Here a damaged file can only raise an exception.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..limits import refuse_inflated, refuse_intricate, refuse_oversized
from .variables import Scope, Unread, Value, cells_of, text_of

_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_STORED = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_STORED |= {_UTF8: "u1", 17: "u2", 18: "u4"}

_CELL, _STRUCT, _CHAR, _OPAQUE = 1, 2, 4, 17
_NUMERIC = range(6, 16)
_OTHER = {3: "an object", 5: "a sparse matrix", 16: "a function handle"}
_LOGICAL, _COMPLEX = 0x200, 0x800

_Element = tuple[int, memoryview]


def read_level5(content: bytes, place: str) -> Scope:
    parser = _Parser({b"IM": "<", b"MI": ">"}[content[126:128]], place)
    elements = list(parser.elements(memoryview(content)[128:], padded=False))
    sizes = [parser.unpacked_size(element) for element in elements]
    refuse_inflated(place, len(content), sum(sizes))
    refuse_oversized(place, sum(sizes))
    found = dict(parser.matrix(parser.unpacked(*pair)) for pair in zip(elements, sizes, strict=True))
    # MATLAB keeps the insides of objects in a variable without a name.
    return {name: value for name, value in found.items() if name}


class _Parser:
    def __init__(self, byte_order: str, place: str) -> None:
        self.byte_order, self.place, self.n_parts = byte_order, place, 0
        self.tag = struct.Struct(f"{byte_order}II")

    def elements(self, data: memoryview, *, padded: bool = True) -> Iterator[_Element]:
        start = 0
        while start < len(data):
            kind, size = self.tag.unpack_from(data, start)
            # Up to four bytes share the tag, with their number in the upper half of the type.
            if kind >> 16:
                kind, size, body, start = kind & 0xFFFF, kind >> 16, data[start + 4 : start + 8], start + 8
            else:
                body, start = data[start + 8 :], start + 8 + size + padded * (-size % 8)
            if size > len(body) or not kind:
                raise ValueError("an element does not fit")
            yield kind, body[:size]

    def unpacked_size(self, element: _Element) -> int:
        kind, body = element
        if kind != _COMPRESSED:
            return len(body)
        return 8 + self.tag.unpack(zlib.decompressobj().decompress(body[:4096], 8))[1]

    def unpacked(self, element: _Element, size: int) -> _Element:
        if element[0] != _COMPRESSED:
            return element
        inflater = zlib.decompressobj()
        data = inflater.decompress(element[1], size + 8)
        if not inflater.eof:
            raise ValueError("a variable is not of its declared size")
        return next(self.elements(memoryview(data)))

    def array(self, element: _Element) -> NDArray[Any]:
        return np.frombuffer(element[1], self.byte_order + _STORED[element[0]])

    def matrix(self, element: _Element) -> tuple[str, Value]:
        if element[0] != _MATRIX:
            raise ValueError("a variable was expected")
        if not element[1]:
            return "", np.empty((0, 0))
        parts = self.elements(element[1])
        flags = int(self.array(next(parts))[0])
        if flags & 0xFF == _OPAQUE:
            name, _, kind = (_name(next(parts)[1]) for _ in range(3))
            return name, Unread(f"a MATLAB {kind}")
        shape = tuple(self.array(next(parts))[:64].astype(int).tolist())
        if len(shape) < 2 or min(shape) < 0:
            raise ValueError("the size is impossible")
        return _name(next(parts)[1]), self.value(flags, shape, parts)

    def value(self, flags: int, shape: tuple[int, ...], parts: Iterator[_Element]) -> Value:
        kind, size = flags & 0xFF, math.prod(shape)
        if kind in _NUMERIC and flags & (_LOGICAL | _COMPLEX):
            return Unread("complex numbers" if flags & _COMPLEX else "true or false values")
        if kind in _NUMERIC:
            return self.array(next(parts)).reshape(shape, order="F")
        if kind == _CHAR:
            return self.text(next(parts), shape) if size else ()
        if kind == _CELL:
            return cells_of(self.several(parts, size), shape)
        if kind != _STRUCT:
            return Unread(_OTHER[kind])
        width, names = int(self.array(next(parts))[0]), next(parts)[1]
        if not names:
            return {}
        refuse_intricate(self.place, len(names) // width)
        fields = [_name(names[start : start + width]) for start in range(0, len(names), width)]
        values = iter(self.several(parts, size * len(fields)))
        structs: list[Value] = [{field: next(values) for field in fields} for _ in range(size)]
        return structs[0] if size == 1 else cells_of(structs, shape)

    def several(self, parts: Iterator[_Element], n_values: int) -> list[Value]:
        self.n_parts += n_values
        refuse_intricate(self.place, self.n_parts)
        return [self.matrix(next(parts))[1] for _ in range(n_values)]

    def text(self, element: _Element, shape: tuple[int, ...]) -> Value:
        codes = self.array(element)
        if element[0] == _UTF8:
            codes = np.frombuffer(str(element[1], "utf-8", "replace").encode("utf-16-le"), "<u2")
        # Programs disagree on how to count characters outside ASCII, which need not spoil the numbers.
        if len(codes) != math.prod(shape):
            return text_of(codes[None]) if shape[0] == 1 else Unread("unreadable text")
        return text_of(codes.reshape(shape, order="F"))


def _name(data: memoryview) -> str:
    return bytes(data).partition(b"\0")[0].decode(errors="replace")
