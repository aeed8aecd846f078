"""Time series in NumPy's .npy and .npz."""

import math
from io import BytesIO
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ...errors import InputError
from ...wording import dimensions
from ..files import File, damage_reported, unzipped
from ..limits import MAX_PARTS, refuse_oversized
from .block import Block, ReadOptions
from .matlab import read_matlab
from .variables import Scope, Unread, Value
from .workspace import series_in

_PICKLED = "pickled Python objects, which are never loaded because they can run code"


def read_npy(file: File, variable: str | None = None) -> Block:
    with damage_reported(file, "a NumPy file"):
        values = _array(file.read(), file.name)
    if values is None:
        raise InputError(f"{file.name} holds {_PICKLED}. Save plain arrays of numbers, one per subject.")
    if values.dtype.kind not in "fiu":
        raise InputError(
            f"{file.name} holds {values.dtype.name} values. Save the time series as real numbers."
        )
    if values.squeeze().ndim not in (2, 3) or not values.size:
        raise InputError(
            f"{file.name} has the size {dimensions(values.shape) or 1}. Give a matrix of scans and regions, "
            "or a 3-D array of subjects, scans and regions."
        )
    return Block(values.squeeze())


def read_npz(file: File, request: ReadOptions) -> list[Block]:
    return series_in(_archived(file), file.name, request)


def numpy_variables(file: File) -> Scope:
    """The one array of a .npy goes by the file's name."""
    if file.suffix == ".npz":
        return _archived(file)
    with damage_reported(file, "a NumPy file"):
        return {file.stem: _value(_array(file.read(), file.name))}


def _archived(file: File) -> Scope:
    with damage_reported(file, "a NumPy file"):
        members = [member for member in unzipped(file) if member.suffix == ".npy"]
        refuse_oversized(file.name, sum(member.size for member in members))
        return {member.name[:-4]: _value(_array(member.read(), file.name)) for member in members}


def read_mat(file: File, variable: str | None = None) -> Block:
    """The one array in a .mat file. `matlab.read_matlab` also reads those with a matrix per subject."""
    first, *others = read_matlab(file, ReadOptions(variable))
    if others:
        raise InputError(f"{file.name} holds a matrix for each of several subjects. Open it with load.")
    return first


def _array(content: bytes, place: str) -> NDArray[Any] | None:
    """None if it is pickled. The array is a view of the bytes, so a false header allocates nothing."""
    if content.startswith(b"\x80"):
        return None
    stream = BytesIO(content)
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, is_fortran, kind = read_header(stream)
    if kind.hasobject:
        return None
    refuse_oversized(place, shape)
    if math.prod(shape) * kind.itemsize != len(content) - stream.tell():
        raise ValueError("the array is not of its declared size")
    return np.frombuffer(content, kind, offset=stream.tell()).reshape(shape, order="F" if is_fortran else "C")


def _value(values: NDArray[Any] | None) -> Value:
    if values is None:
        return Unread(_PICKLED)
    if values.dtype.kind in "US" and values.squeeze().ndim < 2 and values.size <= MAX_PARTS:
        return tuple(text.strip() for text in values.astype(str).ravel().tolist())
    return values
