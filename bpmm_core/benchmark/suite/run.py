"""Runs the cells that a folder lacks, and keeps each as soon as it ends."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from ...parallel import run_all
from .cells import Cell, Setup
from .folder import DONE, NOT_RUN, CellResult, read_outcomes, save
from .measure import forecast_seconds, measure


@dataclass(frozen=True)
class Schedule:
    """Cells with their forecasts, in processor seconds."""

    waiting: dict[Cell, float]  # in the order in which they run
    too_slow: dict[Cell, float]
    n_done: int


def make_plan(folder: Path, setup: Setup, cells: Sequence[Cell], time_limit: float) -> Schedule:
    """Replicate by replicate and cheap first, so that a run that is cut short is still of use."""
    done = {outcome.cell for outcome in read_outcomes(folder) if outcome.status == DONE}
    costs = {cell: forecast_seconds(setup, cell) for cell in cells if cell not in done}
    order = sorted(costs, key=lambda cell: (cell.replicate, costs[cell]))
    return Schedule(
        {cell: costs[cell] for cell in order if costs[cell] <= time_limit},
        {cell: costs[cell] for cell in order if costs[cell] > time_limit},
        len(done.intersection(cells)),
    )


def run_plan(
    folder: Path,
    setup: Setup,
    plan: Schedule,
    executor: Executor,
    *,
    command: str = "",
    each: Callable[[CellResult], None] | None = None,
    cancel: threading.Event | None = None,
) -> None:
    """Only this process writes, so the workers of a cluster need no shared disk."""
    for cell, seconds in plan.too_slow.items():
        save(folder, CellResult(cell, NOT_RUN, f"forecast at {seconds:.0f} s, over the time limit"))
    watched = _Watched(executor)

    def keep(_: float) -> None:
        for outcome in watched.take_finished():
            save(folder, replace(outcome, command=command))
            if each is not None:
                each(outcome)

    run_all(watched, partial(measure, setup), plan.waiting, progress=keep, cancel=cancel)


class _Watched(Executor):
    """Gives the outcomes that are ready while `run_all` still waits for the rest."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor
        self._pending: list[Future[Any]] = []

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        self._pending.append(self._executor.submit(function, *arguments, **keywords))
        return self._pending[-1]

    def take_finished(self) -> list[CellResult]:
        finished = [future for future in self._pending if future.done()]
        self._pending = [future for future in self._pending if future not in finished]
        return [future.result() for future in finished]
