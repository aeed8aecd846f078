"""Slow work in a background thread, so that the page stays responsive."""

import logging
import os
import sys
import threading
import weakref
from collections.abc import Callable, Mapping
from contextlib import nullcontext, suppress
from functools import partial
from typing import Any, TypeVar

import panel as pn
import param
from bokeh.document import Document
from panel.io.state import set_curdoc

from bpmm_core import Cancelled, InputError
from bpmm_core.errors import SettingError

from .queues import Queue

T = TypeVar("T")
_POLL_MS = 100
_NICENESS = 10
_log = logging.getLogger(__name__)
_jobs: "weakref.WeakSet[Job]" = weakref.WeakSet()


class Job:
    """What a worker writes to. It is a plain object, since only the server's thread may touch a page."""

    def __init__(self, work: Callable[["Job"], Any], stage: str, queue: Queue | None = None) -> None:
        self.progress = (stage, 0.0)
        self.cancel = threading.Event()
        self.value: Any = None
        self.error: Exception | None = None
        self.thread = threading.Thread(target=self._run, args=(work, queue), daemon=True)
        if queue is not None:
            queue.join(self.cancel)
        _jobs.add(self)

    def report(self, stage: str, fraction: float) -> None:
        self.progress = (stage, fraction)

    def _wait(self, place: int) -> None:
        self.report(f"Waiting for other work: number {place} in the queue", 0.0)

    def _run(self, work: Callable[["Job"], Any], queue: Queue | None) -> None:
        start = self.progress
        _give_way()
        try:
            with nullcontext() if queue is None else queue.turn(self.cancel, self._wait):
                self.progress = start
                self.value = work(self)
        except Exception as error:
            self.error = error
            if not isinstance(error, Cancelled | InputError) and not self.cancel.is_set():
                _log.exception("A background job failed")


class Runner(param.Parameterized):
    """Runs one job at a time, and brings its progress and its outcome to the page."""

    running = param.Boolean(False)
    stage = param.String()
    fraction = param.Number(0.0)

    def __init__(self, queue: Queue | None = None) -> None:
        """With a `queue`, its jobs wait for their turn among all visitors'."""
        super().__init__()
        self._queue = queue
        self._current: tuple[Job, Callable[[Any], None], Callable[[Exception], None]] | None = None
        self._stop_timer: Callable[[], None] | None = None

    def start(
        self,
        stage: str,
        work: Callable[[Job], T],
        done: Callable[[T], None],
        failed: Callable[[Exception], None],
    ) -> None:
        """Replaces any running job. `done` or `failed` is called on the page's own thread."""
        self.abandon()  # not `cancel`, after which the page would hear that nothing runs
        job = Job(work, stage, self._queue)
        self._current = (job, done, failed)
        self.param.update(running=True, stage=stage, fraction=0.0)
        job.thread.start()
        self.resume()

    def pause(self) -> None:
        """Stops reporting to the page. The worker goes on, and its outcome waits for `resume` or `poll`."""
        if self._stop_timer is not None:
            with suppress(ValueError):  # a closed page has removed its own timers
                self._stop_timer()
        self._stop_timer = None

    def resume(self) -> None:
        """Reports to the current page, if there is one."""
        self.pause()
        if self._current is not None and (page := pn.state.curdoc) is not None:
            # Bokeh's own timer, since Panel would keep each of its own, and so this runner, with the page.
            timer = page.add_periodic_callback(partial(self._poll_for, page), _POLL_MS)
            self._stop_timer = partial(page.remove_periodic_callback, timer)

    def cancel(self) -> None:
        """Frees the page at once. The worker stops at its next check, and its outcome is dropped."""
        if self._current is not None:
            self._current[0].cancel.set()
            self._forget()
            self.running = False

    def abandon(self) -> None:
        """Stops the worker without touching the page, for when the page is gone."""
        if self._current is not None:
            self._current[0].cancel.set()

    def wait(self) -> None:
        """Blocks until the outcome is delivered, for use without a server."""
        while self._current is not None:
            self._current[0].thread.join()
            self.poll()

    def poll(self) -> None:
        """Takes over the progress, or delivers the outcome."""
        if self._current is None:
            return
        job, done, failed = self._current
        if job.thread.is_alive():
            stage, fraction = job.progress
            self.param.update(stage=stage, fraction=fraction)
            return
        with pn.io.hold():
            self._forget()
            try:
                if job.error is None:
                    done(job.value)
                else:
                    failed(job.error)
            finally:
                # Last, so that whatever redraws now sees the outcome. `done` may have started another job.
                self.running = self._current is not None

    def _poll_for(self, page: Document) -> None:
        with set_curdoc(page):
            self.poll()

    def _forget(self) -> None:
        self.pause()
        self._current = None


def _give_way() -> None:
    """Lets the page and the browser have a core first. On Linux, threads started from here inherit this."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.nice(_NICENESS)  # of this thread alone


def cancel_all() -> None:
    """Stops every visitor's work, which would otherwise hold up the program's exit."""
    for job in _jobs:
        job.cancel.set()


def explain(error: Exception, labels: Mapping[str, str] | None = None) -> str:
    """A failure in plain words. `labels` has what the page calls the core's arguments."""
    if isinstance(error, SettingError) and labels and error.setting in labels:
        return error.naming(labels[error.setting])
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The computer ran out of memory. Close other programs, or use fewer subjects or regions."
    return f"Something unexpected went wrong ({type(error).__name__}: {error}). The terminal has the details."
