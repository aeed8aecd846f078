"""MATLAB's .mat files, from v4 to v7.3."""

import warnings
from io import BytesIO

import numpy as np
from scipy.io import loadmat

from ...errors import InputError
from ...wording import listing
from ..files import File, damage_reported
from .block import Block, ReadOptions
from .conn import is_conn, read_conn
from .mat5 import read_level5
from .mat73 import read_hdf5
from .variables import Scope, Unread, Value, described, words
from .workspace import series_in

_HDF5 = b"\x89HDF"


def read_matlab(file: File, request: ReadOptions) -> list[Block]:
    variables = read_variables(file)
    if is_conn(variables) and request.variable in (None, "data"):
        return [read_conn(variables, file.name, request)]
    with damage_reported(file, "a MATLAB file"):
        return series_in(variables, file.name, request)


def read_mat_names(file: File) -> list[str]:
    """The one list of names in a file, from a character matrix or a cell array."""
    variables = read_variables(file)
    lists = {name: found for name, value in variables.items() if len(found := words(value) or ()) > 1}
    if len(lists) != 1:
        held = listing(lists or (described(*item) for item in variables.items())) or "an empty workspace"
        raise InputError(
            f"{file.name} has {'several lists of names:' if lists else 'no list of names, only'} {held}. "
            "Save the regions' names on their own, as a cell array or a character matrix."
        )
    return list(*lists.values())


def read_variables(file: File) -> Scope:
    content = file.read()
    with damage_reported(file, "a MATLAB file"):
        if _HDF5 in (content[:4], content[512:516]):
            return read_hdf5(content, file.name)
        # Only v4, which has no heading in words, starts with a zero among its first bytes.
        if 0 in content[:4]:
            return _read_level4(content)
        if len(content) > 128 and 0 not in content[:128]:
            raise InputError(
                f"{file.name} is not in MATLAB's binary format. If it is a table of numbers, rename it to "
                "end in .txt. Otherwise save it again with save('name.mat', '-v7')."
            )
        if content[124:128] not in (b"\0\1IM", b"\1\0MI"):
            raise ValueError("the version is unknown")
        return read_level5(content, file.name)


def _read_level4(content: bytes) -> Scope:
    """SciPy reads this version in plain Python, which damage cannot crash."""

    def converted(value: object) -> Value:
        if not isinstance(value, np.ndarray):
            return Unread("a sparse matrix")
        return tuple(map(str.strip, value.flat)) if value.dtype.kind == "U" else value

    with warnings.catch_warnings(action="error"):
        return {name: converted(value) for name, value in loadmat(BytesIO(content)).items()}
