"""The queues in which all visitors' heavy jobs take turns."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from bpmm_core.errors import stop_if

_CHECK_SECONDS = 0.05


class Queue:
    """Lets `width` jobs run at once, in the order in which they came."""

    def __init__(self, width: int) -> None:
        self.width = width
        self._moved = threading.Condition()
        self._tickets: list[threading.Event] = []  # those that run come first

    def join(self, cancel: threading.Event) -> None:
        """A job's ticket is the event that cancels it. Every `join` is followed by a `turn`."""
        with self._moved:
            self._tickets.append(cancel)

    @contextmanager
    def turn(self, cancel: threading.Event, waiting: Callable[[int], None]) -> Iterator[None]:
        """Waits, telling `waiting` its place from 1. A cancelled job leaves only once it has stopped."""
        try:
            with self._moved:
                while (place := self._tickets.index(cancel) - self.width + 1) > 0:
                    stop_if(cancel)
                    waiting(place)
                    self._moved.wait(_CHECK_SECONDS)
            stop_if(cancel)
            yield
        finally:
            with self._moved:
                self._tickets.remove(cancel)
                self._moved.notify_all()


# One job already uses every core. The second place is there so that a fit of hours holds nobody up.
FITS = Queue(2)
# Tests and measures of finished fits take seconds, and so do not wait behind fits.
ANALYSES = Queue(2)
