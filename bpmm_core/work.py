"""Threads, progress and cancellation for one long computation."""

import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from itertools import islice
from typing import TypeVar

from threadpoolctl import threadpool_limits

from .errors import InputError, stop_if

Item = TypeVar("Item")
Value = TypeVar("Value")
Progress = Callable[[str, float], None]
# Seconds between the reports within a stage, and the scale of their steps.
_PULSE, _CREEP = 0.5, 0.01


@dataclass
class _Stage:
    name: str = ""
    n_pulses: int = 0
    shown: float = 0.0
    time: float = 0.0
    thread: int | None = None  # the one that reported it


@dataclass(frozen=True)
class Work:
    """Results come back in the order of the items, so that no sum depends on the number of threads."""

    pool: ThreadPoolExecutor
    n_threads: int
    progress: Progress | None
    cancel: threading.Event | None
    _stage: _Stage = field(default_factory=_Stage)

    def check(self) -> None:
        stop_if(self.cancel)

    def report(self, stage: str, fraction: float) -> None:
        self.check()
        now = self._stage
        now.name, now.n_pulses, now.thread = stage, 0, threading.get_ident()
        self._show(fraction)

    def pulse(self) -> None:
        """Some work is done. In a long stage the progress then moves on, by ever smaller steps."""
        now = self._stage
        if now.thread == threading.get_ident() and time.monotonic() - now.time > _PULSE:
            now.n_pulses += 1
            self._show(now.shown + min(_CREEP, 1 - now.shown) / (now.n_pulses + 4))

    def _show(self, fraction: float) -> None:
        now = self._stage
        now.shown, now.time = max(now.shown, fraction), time.monotonic()
        if self.progress is not None:
            self.progress(now.name, now.shown)

    def map(self, function: Callable[[Item], Value], items: Iterable[Item]) -> list[Value]:
        def checked(item: Item) -> Value:
            self.check()
            return function(item)

        values = []
        for value in (self.pool.map if self.n_threads > 1 else map)(checked, items):
            values.append(value)
            self.pulse()
        return values

    def batches(self, function: Callable[[Item], Value], items: Iterable[Item]) -> Iterator[list[Value]]:
        """`map` a few items at a time, for values too large to hold all at once."""
        remaining = iter(items)
        while batch := list(islice(remaining, max(self.n_threads, 6))):
            yield self.map(function, batch)

    def stream(self, function: Callable[[Item], Value], items: Iterable[Item]) -> Iterator[Value]:
        for batch in self.batches(function, items):
            yield from batch


@contextmanager
def working(
    progress: Progress | None = None, cancel: threading.Event | None = None, n_threads: int | None = None
) -> Iterator[Work]:
    n_threads = thread_count(n_threads)
    with _SERIAL_BLAS.held(), ThreadPoolExecutor(n_threads, "bpmm") as pool:
        yield Work(pool, n_threads, progress, cancel)


def thread_count(n_threads: int | None) -> int:
    n_threads = available_threads() if n_threads is None else n_threads
    if not isinstance(n_threads, int) or n_threads < 1:
        raise InputError(f"n_threads is {n_threads!r}. Use a whole number from 1, or None for all cores.")
    return n_threads


def available_threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # Beyond this the interpreter's lock is the limit, and more threads only take more memory.
    return min(cores or 1, 16)


class _SerialBlas:
    """Keeps BLAS on one thread while any fit runs. Its limit is global, so overlapping fits share it."""

    def __init__(self) -> None:
        self._lock, self._holders, self._limit = threading.Lock(), 0, ExitStack()

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._lock:
            if self._holders == 0:
                self._limit.enter_context(threadpool_limits(1, "blas"))
            self._holders += 1
        try:
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if self._holders == 0:
                    self._limit.close()


_SERIAL_BLAS = _SerialBlas()
