"""The files behind a path, a folder or a zip. Nothing is unpacked to disk."""

import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from io import BytesIO
from itertools import islice, takewhile
from pathlib import Path, PurePath, PurePosixPath
from typing import IO

from ..errors import InputError
from .limits import MAX_BYTES, MAX_FILES, refuse_beyond_memory, refuse_inflated

_DOUBLE_SUFFIX = re.compile(r"\.(nii\.gz|[dp](tseries|scalar|label|conn)\.nii)$", re.IGNORECASE)

# zipfile reports damage, passwords and unknown compression through all of these.
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, ValueError, OSError)
# With other methods zipfile unpacks all that it has read, whatever size was declared, so it is fed in sips.
_BOUNDED = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_SIP = 128
# What stands in for a file that git-annex has not fetched: a link's target, or a small file with its key.
_ANNEXED = re.compile(r"(.*\.git)?[/\\]annex[/\\]objects[/\\]")
_POINTER_BYTES = 1024


@dataclass(frozen=True)
class File:
    """`path` may run through a zip. `name` is the shorter form that messages use."""

    path: PurePath
    name: str
    size: int
    _content: Callable[[], bytes]
    _stream: Callable[[], IO[bytes]] | None = None

    @property
    def suffix(self) -> str:
        """In lower case, and whole where it has two parts, as .nii.gz and .ptseries.nii do."""
        double = _DOUBLE_SUFFIX.search(self.path.name)
        return (double.group() if double else self.path.suffix).lower()

    @property
    def stem(self) -> str:
        return self.path.name[: len(self.path.name) - len(self.suffix)]

    def read(self) -> bytes:
        if self.size > MAX_BYTES:
            raise InputError(
                f"{self.name} holds {self.size / 1e9:.1f} GB, and the limit for one file is "
                f"{MAX_BYTES / 1e9:g} GB. Save one file per subject."
            )
        refuse_beyond_memory(self.name, self.size)
        if not (content := self._content()):
            raise InputError(f"{self.name} is empty. Copy or export it again.")
        if len(content) <= _POINTER_BYTES and _ANNEXED.match(content.decode("latin-1")):
            raise _unfetched(self.name)
        return content

    def open(self) -> IO[bytes]:
        """For reading a large file piece by piece."""
        return self._stream() if self._stream and self.size > _POINTER_BYTES else BytesIO(self.read())


@contextmanager
def damage_reported(file: File, kind: str) -> Iterator[None]:
    """Turns whatever a parser raises into a plain message. `kind` is, say, "a MATLAB file"."""
    try:
        yield
    except InputError:
        raise
    except MemoryError as error:
        raise InputError(f"{file.name} does not fit in the free memory. Close other programs.") from error
    # Parsers answer damaged bytes with whichever error they happen to meet.
    except Exception as error:
        raise InputError(
            f"{file.name} is cut short, damaged or not {kind}. Copy or save it again."
        ) from error


def existing_path(given: object, role: str) -> Path:
    if not isinstance(given, str | os.PathLike) or not str(given).strip():
        found = "an empty path" if isinstance(given, str) else f"a {type(given).__name__}"
        raise InputError(f"The {role} came as {found}. Give the path of a file.")
    # Not `resolve`, since a link's own name may be the subject's id.
    path = Path(os.path.abspath(os.path.expanduser(given)))  # noqa: PTH100, PTH111
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises on names that are too long)
        _refuse_unfetched(path, path.name)
        raise InputError(f"There is nothing at {path}. Check the path of the {role}.")
    return path


def single_file(given: object, role: str) -> File:
    path = existing_path(given, role)
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the file that holds the {role}.")
    return _on_disk(path, path.name)


def files_in(path: Path, archives: ExitStack) -> list[File]:
    """The file itself, or all in a folder or zip but the hidden ones. `archives` keeps zips open."""
    if path.is_dir():
        found = list(islice(_walk(path, frozenset()), MAX_FILES + 1))
        _refuse_crowded(str(path), len(found))
        return [_on_disk(inner, inner.relative_to(path).as_posix()) for inner in found]
    if path.suffix.lower() == ".zip":
        return list(_in_zip(path, archives))
    return [_on_disk(path, path.name)]


def common_folder(paths: Sequence[PurePath]) -> PurePath:
    return PurePath(*shared_start([path.parent.parts for path in paths]))


def shared_start(sequences: Sequence[Sequence[str]]) -> list[str]:
    """The letters, words or folders with which all of them begin."""
    columns = zip(*sequences, strict=False)
    return [column[0] for column in takewhile(lambda column: len(set(column)) == 1, columns)]


def unzipped(file: File) -> list[File]:
    """The parts of a format that is a zip inside, such as .npz."""
    return list(_members(zipfile.ZipFile(BytesIO(file.read())), file.path, file.size))


def _refuse_crowded(place: str, n_files: int) -> None:
    if n_files > MAX_FILES:
        raise InputError(f"{place} holds more than the limit of {MAX_FILES:,} files. Give only the study's.")


def _is_hidden(name: str) -> bool:
    return name != ".." and name.startswith((".", "~$", "__MACOSX", "Thumbs.db", "desktop.ini"))


def _walk(folder: Path, above: frozenset[Path]) -> Iterator[Path]:
    # Linked folders are followed, so a link back up the tree must be stopped.
    if (real := folder.resolve()) in above:
        return
    try:
        for path in sorted(folder.iterdir()):
            if not _is_hidden(path.name):
                yield from _walk(path, above | {real}) if path.is_dir() else [path]
    except OSError as error:
        raise _unreadable(str(folder), error) from error


def _on_disk(path: Path, name: str) -> File:
    def stream() -> IO[bytes]:
        _refuse_unfetched(path, name)
        try:
            # A pipe or a device might never end.
            return path.open("rb") if path.is_file() or not path.exists() else BytesIO()
        except OSError as error:
            raise _unreadable(name, error) from error

    def content() -> bytes:
        try:
            with stream() as opened:
                return opened.read()
        except OSError as error:
            raise _unreadable(name, error) from error

    # A broken link counts as a file, so that a subject who was never downloaded is not passed over.
    return File(path, name, path.stat().st_size if path.is_file() else 0, content, stream)


def _refuse_unfetched(path: Path, name: str) -> None:
    try:
        target = "" if path.exists() else str(path.readlink())
    except (OSError, ValueError):  # it is no link
        return
    if _ANNEXED.match(target):
        raise _unfetched(name)


def _unfetched(name: str) -> InputError:
    return InputError(
        f"{name} belongs to a DataLad dataset, and has not been downloaded. Run `datalad get` on it, or on "
        "its folder."
    )


def _unreadable(name: str, error: OSError) -> InputError:
    return InputError(f"{name} cannot be opened ({error.strerror}). Check that it is there and readable.")


def _in_zip(path: Path, archives: ExitStack) -> Iterator[File]:
    try:
        archive = archives.enter_context(zipfile.ZipFile(path))
    except _ZIP_ERRORS as error:
        raise InputError(f"{path.name} is damaged or is not a zip. Zip the files again.") from error
    return _members(archive, path, path.stat().st_size)


def _members(archive: zipfile.ZipFile, path: PurePath, size: int) -> Iterator[File]:
    _refuse_crowded(path.name, len(archive.infolist()))
    refuse_inflated(path.name, size, sum(member.file_size for member in archive.infolist()))
    for member in archive.infolist():
        # Some Windows programs write backslashes.
        name = member.filename.replace("\\", "/").lstrip("/")
        inner = PurePosixPath(name)
        if inner.name and not name.endswith("/") and not any(map(_is_hidden, inner.parts)):
            stream = partial(archive.open, member) if member.compress_type in _BOUNDED else None
            content = partial(_unpack, archive, member, path.name)
            yield File(path / inner, name, member.file_size, content, stream)


def _unpack(archive: zipfile.ZipFile, member: zipfile.ZipInfo, zip_name: str) -> bytes:
    refuse_inflated(f"{member.filename} in {zip_name}", member.compress_size, member.file_size)
    try:
        with archive.open(member) as stream:
            if member.compress_type in _BOUNDED:
                return stream.read(member.file_size + 1)
            stream.MIN_READ_SIZE = _SIP  # type: ignore[attr-defined]
            return b"".join(iter(partial(stream.read, _SIP), b""))
    except _ZIP_ERRORS as error:
        raise InputError(
            f"{member.filename} in {zip_name} is damaged or needs a password. Unzip it yourself, or zip the "
            "files again."
        ) from error
