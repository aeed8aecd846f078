"""Independent pieces of work, on this machine's threads or on a Dask cluster."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager
from typing import TypeVar

from .errors import InputError, stop_if
from .work import available_threads

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_POLL_SECONDS = 0.05
_CONNECT_SECONDS = 10


def open_executor(address: str | None = None) -> AbstractContextManager[Executor]:
    """A thread per core, or the workers of a Dask scheduler.

    Parameters
    ----------
    address : str, optional
        The scheduler's, such as "tcp://127.0.0.1:8786". Without one, the work runs on threads.

    Returns
    -------
    context manager of concurrent.futures.Executor
        Leaving the `with` block drops the work that has not started and does not wait for the rest.

    Raises
    ------
    InputError
        On entering the block, if Dask is not installed or no scheduler answers.
    """
    return _threads() if address is None else _cluster(address)


def run_all(
    executor: Executor,
    function: Callable[[Task], Outcome],
    tasks: Iterable[Task],
    *,
    progress: Callable[[float], None] | None = None,
    cancel: threading.Event | None = None,
) -> list[Outcome]:
    """Call `function(task)` for every task.

    A task's error, or `Cancelled`, is raised without waiting for the running tasks.

    Parameters
    ----------
    executor : concurrent.futures.Executor
        Where the work runs, as from `open_executor`.
    function : callable
        A cluster needs it at the top level of a module.
    tasks : iterable
        A cluster needs tasks that can be pickled.
    progress : callable, optional
        Called with the finished fraction, in the caller's thread.
    cancel : threading.Event, optional
        Setting it raises `Cancelled`.

    Returns
    -------
    list
        The answers, in the tasks' order.
    """
    futures: list[Future[Outcome]] = []
    try:
        for task in tasks:
            stop_if(cancel)
            futures.append(executor.submit(function, task))
        pending = set(futures)
        while pending:
            stop_if(cancel)
            wait(pending, _POLL_SECONDS, FIRST_COMPLETED)
            # `wait` overlooks futures that were cancelled by shutting the executor down.
            finished = {future for future in pending if future.done()}
            for future in finished:
                future.result()
            pending -= finished
            if finished and progress is not None:
                progress(1 - len(pending) / len(futures))
        return [future.result() for future in futures]
    except CancelledError:
        stop_if(cancel)
        raise InputError(
            "The work was dropped before it finished. If it ran on a cluster, check that the scheduler is "
            "still running, and try again."
        ) from None
    finally:
        for future in futures:
            future.cancel()


@contextmanager
def _threads() -> Iterator[Executor]:
    executor = ThreadPoolExecutor(available_threads(), thread_name_prefix="bpmm")
    try:
        yield executor
    finally:
        executor.shutdown(wait=False, cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A scheduler needs Dask, which is not installed. Run pip install ".[cluster]" in the folder of '
            "BPMM Explorer, or leave the scheduler out."
        ) from None
    remedy = "Give the address that the scheduler printed when it started, such as tcp://127.0.0.1:8786."
    # Dask answers an empty address by starting a cluster of its own.
    if not address.strip():
        raise InputError(f"The scheduler's address is empty. {remedy}")
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"No Dask scheduler answers at {address}. {remedy}") from error
    try:
        # Dask would otherwise hash every task's arrays to look for repeats.
        yield client.get_executor(pure=False)
    finally:
        client.close()
