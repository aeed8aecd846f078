"""Saving and opening, and what is said when a file cannot be opened."""

import json
import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..result import Result
from . import versions
from .atomic import Place, as_path, check_writable, write_atomically
from .migrations import migrated
from .netcdf import render
from .plain import typed
from .reader import TooLarge, reading
from .summary import Summary, summary_of
from .unpacking import unpack
from .versions import FileContents

_HDF5 = b"\x89HDF\r\n\x1a\n"
_MAX_VARIABLES = 1000


class _Refused(InputError):
    """It already says what is wrong with the file."""


def save_result(
    result: Result,
    path: Place,
    provenance: Mapping[str, Any] | None = None,
    parts: Mapping[str, bytes] | None = None,
) -> None:
    """Write a result to one netCDF file, as `Result.save` does.

    Parameters
    ----------
    result : Result
        A fit.
    path : str or path-like
        A file already there is replaced only once the new one is complete.
    provenance : mapping, optional
        Anything else to keep, in types that JSON has. Left out, it is the result's own.
    parts : mapping of str to bytes, optional
        The rest of a study, such as the dashboard's analyses, which `read_parts` gives back.

    Raises
    ------
    InputError
        If the file cannot be written, or JSON cannot hold the provenance.
    """
    try:
        kept = json.loads(json.dumps(dict(result.provenance if provenance is None else provenance)))
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(
            f"The provenance cannot be saved ({error}). Give a dict of text, numbers, lists and dicts."
        ) from None
    check_writable(path)
    write_atomically(path, render(replace(result, provenance=kept), parts))


def open_result(path: Place) -> Result:
    """Open what `Result.save` wrote, in this release or any earlier one.

    Parameters
    ----------
    path : str or path-like
        The .nc file.

    Returns
    -------
    Result
        Whole, with its `cohort` and `provenance`.

    Raises
    ------
    InputError
        If the file is missing, damaged, no saved result, or in a newer format.
    """
    named = as_path(path)
    with _explained(named):
        return unpack(_contents(named, whole=True))


def read_summary(path: Place) -> Summary:
    """Read a saved result's name, sizes, settings and provenance. The rest is neither read nor checked.

    Parameters
    ----------
    path : str or path-like
        The .nc file.

    Returns
    -------
    Summary

    Raises
    ------
    InputError
        If the file is missing, no saved result, or in a newer format, or its summary is damaged.
    """
    named = as_path(path)
    with _explained(named):
        return summary_of(_contents(named, whole=False).summary)


def read_parts(path: Place) -> dict[str, bytes]:
    """Read the `parts` that were saved with a result.

    Parameters
    ----------
    path : str or path-like
        The .nc file.

    Returns
    -------
    dict of str to bytes
        Empty for a file that has none.

    Raises
    ------
    InputError
        As `open_result` does.
    """
    named = as_path(path)
    with _explained(named), reading(_checked_size(named)) as reader:
        _checked_version(named, *reader.open(named))
        names = typed(tuple[str, ...], reader.document("record").get("parts", []))
        arrays = reader.arrays([f"part_{place}" for place in range(len(names))], growth=3)
        return {name: values.tobytes() for name, values in zip(names, arrays.values(), strict=True)}


def is_saved_result(path: Place) -> bool:
    """Whether `read_summary` succeeds.

    Parameters
    ----------
    path : str or path-like
        Any file.

    Returns
    -------
    bool
    """
    try:
        read_summary(path)
    except InputError:
        return False
    return True


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (_Refused, TooLarge):
        raise
    except Exception as error:
        # NumPy and pandas have many ways to object to values that make no sense.
        raise InputError(
            f"{path} is damaged or incomplete, or another program has changed it. Copy it again from where "
            "it came, use a backup, or fit the data again."
        ) from error


def _contents(path: Path, whole: bool) -> FileContents:
    with reading(_checked_size(path)) as reader:
        version = _checked_version(path, *reader.open(path))
        contents = FileContents(reader.document("summary"))
        if whole:
            record = reader.document("record")
            names = typed(tuple[str, ...], record["variables"])[:_MAX_VARIABLES]
            contents = replace(contents, record=record, arrays=reader.arrays(names, growth=2))
    return migrated(contents, version)


def _checked_size(path: Path) -> int:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise _Refused(f"{path} is a folder or a device. Choose the file of a saved result, a .nc file.")
        with path.open("rb") as file:
            start = file.read(len(_HDF5))
    except FileNotFoundError:
        raise _Refused(f"There is no file {path}. Check its name and its folder.") from None
    except OSError as error:
        raise _Refused(f"{path} cannot be read: {error.strerror}. Check its name and permissions.") from None
    if sum(found != expected for found, expected in zip(start, _HDF5, strict=False)) > 1:
        raise _foreign(path)
    if start != _HDF5:
        raise ValueError("the signature is cut short or has a wrong byte")
    return status.st_size


def _checked_version(path: Path, name: str, version: str) -> int:
    if name != versions.FORMAT_NAME:
        raise _foreign(path)
    if int(version) > versions.FORMAT_VERSION:
        raise _Refused(
            f"{path} was saved by a newer BPMM Explorer, in format {int(version)}. This one reads up to "
            f"format {versions.FORMAT_VERSION}. Upgrade BPMM Explorer to open it."
        )
    if int(version) < 1:
        raise ValueError("formats count from 1")
    return int(version)


def _foreign(path: Path) -> _Refused:
    return _Refused(
        f"{path} is not a result saved by BPMM Explorer. Choose the .nc file of a saved fit, or load this "
        "file as data if it holds time series."
    )
