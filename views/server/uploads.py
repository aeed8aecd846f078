"""Files from the browser, written to a temporary folder piece by piece as they arrive."""

import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path

import param

from bpmm_core import InputError
from bpmm_core.io.limits import MAX_UPLOAD_BYTES

from .access import plain

_ON_DISK = "Uploads are kept in the temporary folder"


class Uploads(param.Parameterized):
    """One visitor's uploads, which arrive one at a time."""

    role = param.String(doc="What the upload under way is for. Empty if there is none.")
    percent = param.Integer(0)

    def __init__(self) -> None:
        super().__init__()
        self._root: tempfile.TemporaryDirectory[str] | None = None
        self._folder: Path | None = None
        self._size = self._received = 0

    def begin(self, role: str, size: int) -> None:
        """Refuses, before a byte is sent, what is past the limit or would not fit on the disk."""
        self.stop()
        if size > MAX_UPLOAD_BYTES:
            raise InputError(
                f"The upload is {size / 1e9:.3g} GB, and the limit is {MAX_UPLOAD_BYTES / 1e9:g} GB. Give "
                "only the time series, or run bpmm-explorer on your own computer and paste the folder's path."
            )
        if self._root is None:
            self._root = tempfile.TemporaryDirectory(prefix="bpmm-", ignore_cleanup_errors=True)
        if size > shutil.disk_usage(self._root.name).free:
            raise InputError(f"{_ON_DISK}, whose disk has no room for this one. Free some space.")
        self._folder = Path(tempfile.mkdtemp(dir=self._root.name)) / "Upload"
        self._folder.mkdir()
        self._size, self._received = size, 0
        self.param.update(role=role, percent=0)

    def write(self, parts: Iterable[tuple[str, bytes]]) -> None:
        """Adds each part to the end of the file that it names."""
        if self._folder is None:
            return
        for name, content in parts:
            self._received += len(content)
            if self._received > self._size:
                raise InputError(f"{name} grew while it was being sent. Give it again.")
            # The name comes from the browser, so it may name folders inside this one only.
            steps = [step.replace(":", "_") for step in re.split(r"[/\\]", name) if step.strip(". ")]
            path = self._folder.joinpath(*steps)
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                with path.open("ab") as file:
                    file.write(content)
            except (OSError, ValueError) as error:
                reason = getattr(error, "strerror", error)
                raise InputError(f"{_ON_DISK}, and {name} could not be written there: {reason}.") from None
        self.percent = 100 * self._received // max(self._size, 1)

    def finish(self) -> list[Path]:
        """The files and folders that were given."""
        folder, self._folder, self.role = self._folder, None, ""
        return [] if folder is None else sorted(folder.iterdir())

    def stop(self) -> None:
        """Discards the upload under way."""
        if self._folder is not None:
            shutil.rmtree(self._folder, ignore_errors=True)
        self._folder, self.role = None, ""

    def holds(self, path: Path) -> bool:
        return self._root is not None and plain(path).is_relative_to(self._root.name)

    def hide_folder(self, message: str) -> str:
        """The message with uploaded files named as the user knows them."""
        if self._root is None:
            return message
        slash = re.escape(os.sep)
        return re.sub(rf"{re.escape(self._root.name)}{slash}\w+{slash}(Upload{slash})?", "", message)

    def close(self) -> None:
        """Deletes the uploads, which may be people's health data."""
        if self._root is not None:
            self._root.cleanup()


def upload_folder(path: Path) -> Path | None:
    """The folder of the upload that a path came from, also once that is deleted."""
    return next((one for one in path.parents if one.match("bpmm-*/*/Upload")), None)


def listed(folder: Path, wanted: Callable[[Path], bool]) -> list[Path]:
    """The wanted entries of a folder, or none if it is not one that can be read."""
    try:
        return sorted(path for path in folder.iterdir() if wanted(path) and not path.name.startswith("."))
    except (OSError, ValueError):
        return []
