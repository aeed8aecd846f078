"""Writing a file so that its name always holds either the old contents or the whole of the new."""

import errno
import os
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from ..errors import InputError

Place = str | os.PathLike[str]

_DRAFT = ".bpmm-{}.part"
_ABANDONED = 86400  # seconds, after which a draft can only be what a killed program left
_FULL = "the disk is full. Free some space, or save to another disk"
_FORBIDDEN = "you may not write there. Choose another folder or name"
_NO_FOLDER = "its folder does not exist. Create the folder, or choose another"
_REASONS = {
    errno.ENOSPC: _FULL,
    errno.EDQUOT: "your share of the disk is full. Free some space, or save to another disk",
    errno.EFBIG: "the disk does not allow so large a file. Save to another disk",
    errno.EACCES: _FORBIDDEN,
    errno.EPERM: _FORBIDDEN,
    errno.EROFS: _FORBIDDEN,
    errno.ENOENT: _NO_FOLDER,
    errno.ENOTDIR: _NO_FOLDER,
    errno.ENAMETOOLONG: "the name is too long. Choose a shorter one",
}


def as_path(path: Place) -> Path:
    if not isinstance(path, str | os.PathLike) or not (text := os.fsdecode(path)) or "\0" in text:
        raise InputError(f"{path!r} is not the name of a file. Give one such as 'fit.nc'.")
    return Path(os.path.expanduser(text))  # noqa: PTH111 (Path's own raises on a name such as ~fit.nc)


def write_atomically(path: Place, content: bytes | memoryview) -> None:
    """Write a file so that its name always holds either the old contents or the whole of the new.

    Parameters
    ----------
    path : str or path-like
        In a folder that exists.
    content : bytes or memoryview
        All of the file.

    Raises
    ------
    InputError
        If it cannot be written. Nothing there is then changed.
    """
    with replacing(path) as file:
        file.write(content)


@contextmanager
def replacing(path: Place) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` once it is complete."""
    with _draft(path) as (file, target):
        with file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        Path(file.name).replace(target)
    # The file is in place. Not every system can flush a folder, or lets it be listed.
    with suppress(OSError):
        _flush_folder(target.parent)
    with suppress(OSError):
        _sweep(target.parent)


def check_writable(path: Place) -> None:
    """Raise what `write_atomically` would, as far as that is known beforehand, and change nothing.

    Parameters
    ----------
    path : str or path-like
        The file to be written.

    Raises
    ------
    InputError
        If it could not be.
    """
    with _draft(path) as (file, _), file:
        file.write(b"\0")


@contextmanager
def _draft(path: Place) -> Iterator[tuple[IO[bytes], Path]]:
    """A new file beside the target, which is removed unless it has been renamed."""
    named = as_path(path)
    target = Path(os.path.realpath(named))
    draft = target.parent / _DRAFT.format(secrets.token_hex(8))
    try:
        with suppress(FileNotFoundError):
            target.stat()  # From Python 3.14, `exists` hides every error, such as a name that is too long.
        if (replaces := target.exists()) and not target.is_file():
            raise InputError(f"{named} is a folder or a device. Give the name of a file, such as 'fit.nc'.")
        if replaces and not os.access(target, os.W_OK):
            raise OSError(errno.EACCES, "read-only")
        with draft.open("x+b") as file:
            if replaces:
                with suppress(OSError):
                    shutil.copymode(target, draft)
            yield file, target
    except OSError as error:
        reason = _REASONS.get(error.errno or 0, f"{error.strerror or error}. Try another place")
        raise InputError(f"{named} cannot be saved: {reason}. Nothing there was changed.") from error
    finally:
        with suppress(OSError):
            draft.unlink()


def _flush_folder(folder: Path) -> None:
    handle = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)


def _sweep(folder: Path) -> None:
    for draft in folder.glob(_DRAFT.format("[0-9a-f]" * 16)):
        if time.time() - draft.stat().st_mtime > _ABANDONED:
            draft.unlink()
