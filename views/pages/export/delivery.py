"""A file, built in the background and sent in pieces over the visitor's own socket.

It never has an address, so nobody else can ask for it, and it is deleted as soon as it has arrived.
"""

import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import param

from bpmm_core import InputError
from bpmm_core.work import Progress

from ...server.jobs import Runner, explain
from ...server.queues import ANALYSES

PIECE_BYTES = 2_000_000  # well under the socket's limit, also once encoded


class Watch(NamedTuple):
    progress: Progress
    cancel: threading.Event


Writer = Callable[[Path, Watch], object]


class Parcel:
    """A file in a private folder, which also goes when nothing refers to it any more."""

    def __init__(self, name: str, write: Writer, watch: Watch) -> None:
        try:
            self._folder = tempfile.TemporaryDirectory(prefix="bpmm-export-", ignore_cleanup_errors=True)
            self.path = Path(self._folder.name) / name
            try:
                write(self.path, watch)
                self.size = self.path.stat().st_size
            except BaseException:
                self.discard()
                raise
        except OSError as error:
            raise InputError(
                f"{name} could not be written in the temporary folder: {error.strerror or error}. "
                "Free some space there, and try again."
            ) from None

    def piece(self, start: int) -> bytes:
        with self.path.open("rb") as file:
            file.seek(start)
            return file.read(PIECE_BYTES)

    def discard(self) -> None:
        self._folder.cleanup()


class Delivery(param.Parameterized):
    """One file at a time. The browser asks for each piece, so that no memory fills on the way."""

    file = param.String(doc="The name of the file that is being built or sent. Empty if there is none.")
    stage = param.String()
    fraction = param.Number(0.0)
    message = param.String(doc="How the last one ended.")
    failed = param.Boolean(False, doc="Whether `message` reports a failure.")

    def __init__(self, send: Callable[[dict[str, Any]], None]) -> None:
        super().__init__()
        self.runner, self._send = Runner(ANALYSES), send
        self._parcel: Parcel | None = None
        self._number = 0  # tells a late request for a cancelled file from one for the next
        self.runner.param.watch(self._follow, ["stage", "fraction"])

    def start(self, name: str, write: Writer) -> None:
        if self.file:
            return
        self.param.update(file=name, message="", failed=False, stage="Starting", fraction=0.0)
        self.runner.start(
            "Building",
            lambda job: Parcel(name, write, Watch(job.report, job.cancel)),
            self._built,
            lambda error: self._end(explain(error), failed=True),
        )

    def received(self, number: int, size: int) -> None:
        """The browser has `size` bytes of file `number`."""
        if (parcel := self._parcel) is None or number != self._number:
            return
        if size >= parcel.size:
            self._end(f"{self.file} is in your browser's downloads.")
            return
        self.param.update(stage="Sending", fraction=size / parcel.size)
        header = {"number": number, "name": self.file, "size": parcel.size, "start": size}
        self._send(header | {"piece": parcel.piece(size)})

    def refused(self, why: str) -> None:
        if self._parcel:
            self._end(f"The browser could not keep {self.file} ({why}). Free some disk space.", failed=True)

    def cancel(self) -> None:
        if self.file:
            self.runner.cancel()
            self._send({"cancelled": True})
            self._end("Cancelled.")

    def close(self) -> None:
        self.runner.abandon()
        self._discard()

    def _follow(self, *_: object) -> None:
        self.param.update(stage=self.runner.stage, fraction=self.runner.fraction)

    def _built(self, parcel: Parcel) -> None:
        self._parcel, self._number = parcel, self._number + 1
        self.received(self._number, 0)

    def hear(self, answer: dict[str, Any]) -> None:
        if "error" in answer:
            self.refused(str(answer["error"]))
        else:
            self.received(int(answer["number"]), max(int(answer["size"]), 0))

    def _end(self, message: str, failed: bool = False) -> None:
        self._discard()
        self.param.update(file="", message=message, failed=failed)

    def _discard(self) -> None:
        if self._parcel:
            self._parcel.discard()
        self._parcel = None
