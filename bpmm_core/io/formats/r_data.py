"""R's .rds, .rda and .RData. The rdata library parses them in plain Python, and runs none of their code."""

import bz2
import gzip
import lzma
import warnings
from collections.abc import Callable
from io import BytesIO
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ..files import File, damage_reported
from ..limits import refuse_inflated, refuse_oversized
from .block import Block, Labels, ReadOptions
from .variables import Labelled, Scope, Unread, Value, cells_of, table_of
from .workspace import series_in

SUFFIXES = (".rds", ".rda", ".rdata")

_PACKINGS: dict[bytes, Callable[[BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_CHUNK = 1 << 24


def read_r(file: File, request: ReadOptions) -> list[Block]:
    from rdata.parser import parse_data

    with damage_reported(file, "an R file"), warnings.catch_warnings(action="ignore"):
        try:
            root = parse_data(_unpacked(file)).object
        except (NotImplementedError, RecursionError) as error:
            raise InputError(
                f"{file.name} is not an R file, or holds objects that only R can read. Save the time series "
                "on their own, with saveRDS()."
            ) from error
        is_workspace = root.info.type.name == "LIST"
        variables = (
            {name: _value(one) for name, one in _pairs(root).items()} if is_workspace else _value(root)
        )
    return series_in(variables if isinstance(variables, dict) else {"data": variables}, file.name, request)


def _unpacked(file: File) -> bytes:
    """Piece by piece, since the library would unpack any amount."""
    content = file.read()
    opener = next((opener for mark, opener in _PACKINGS.items() if content.startswith(mark)), None)
    if opener is None:
        return content
    whole = BytesIO()
    with opener(BytesIO(content)) as stream:
        while whole.write(stream.read(_CHUNK)):
            refuse_inflated(file.name, len(content), whole.tell())
            refuse_oversized(file.name, whole.tell())
    return whole.getvalue()


def _pairs(node: Any) -> dict[str, Any]:
    """The entries of a pairlist, which is how R stores a workspace and an object's attributes."""
    entries = {}
    while node is not None and node.info.type.name == "LIST":
        entries[_text((node.tag.referenced_object or node.tag).value)], node = node.value
    return entries


def _text(node: Any) -> str:
    try:
        return str((node.value or b"").decode())
    except UnicodeDecodeError:
        return str(node.value.decode("latin-1"))


def _names(node: Any) -> Labels:
    return tuple(map(_text, node.value)) if node is not None and node.info.type.name == "STR" else None


def _value(node: Any) -> Value:
    kind, attributes = node.info.type.name, _pairs(node.attributes)
    if kind == "STR":
        return _names(node) or ()
    if kind == "INT" and (levels := _names(attributes.get("levels"))):
        return tuple(("", *levels)[code] for code in np.ma.filled(node.value, 0))
    if kind in ("INT", "REAL"):
        return _array(np.ma.filled(np.ma.asarray(node.value, float), np.nan), attributes)
    if kind == "NILVALUE":
        return np.empty((0, 0))
    if kind != "VEC":
        return Unread({"LGL": "true or false values", "CLO": "a function"}.get(kind, "an R object"))
    entries, names = list(map(_value, node.value)), _names(attributes.get("names"))
    if names and "data.frame" in (_names(attributes.get("class")) or ()):
        return table_of(names, entries, _names(attributes.get("row.names")))
    if names and len(set(names) - {""}) == len(names):
        members: Scope = dict(zip(names, entries, strict=True))
        return members
    return cells_of(entries, _shape(attributes, len(entries)))


def _shape(attributes: dict[str, Any], size: int) -> tuple[int, ...]:
    return tuple(map(int, attributes["dim"].value)) if "dim" in attributes else (size,)


def _array(values: NDArray[np.float64], attributes: dict[str, Any]) -> Value:
    values = values.reshape(_shape(attributes, len(values)), order="F")
    if "dimnames" not in attributes or values.squeeze().ndim < 2:
        return values
    names = zip(values.shape, map(_names, attributes["dimnames"].value), strict=True)
    return Labelled(values.squeeze(), tuple(own for size, own in names if size != 1))
