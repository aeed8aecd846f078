"""Whether a fit can be trusted, by tests that shift, hide and resample the data."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

from ..analysis.answers import Answer, fit_answers
from ..cost import Cost
from ..display import Displayed
from ..fitting import fit_cost
from ..parallel import open_executor, run_all
from ..records import Forecast
from ..result import Result
from ..work import Progress, available_threads
from .dynamics import Dynamics, may_be_response, shared_dynamics
from .held_out import HeldOut, held_out_errors
from .refits import Run, cancellable, refit_settings
from .stability import Stability, subgroup_stability

__all__ = ["Answer", "Diagnostics", "Dynamics", "HeldOut", "Stability", "diagnose", "forecast_checks"]

_N_REFITS = 20


@dataclass(frozen=True, repr=False)
class Diagnostics(Displayed):
    """The checks of a fit.

    Attributes
    ----------
    answers : tuple of Answer
        Each has a `question`, a `verdict` and a `text`.
    dynamics : Dynamics
        Whether subjects change together more than chance allows, with a `p_value`. Where they share a
        response, `without_response` is the same test once it is removed.
    held_out : HeldOut
        The `errors` on hidden scans, relative to a static network's.
    stability : Stability
        Each subgroup's `agreement` with refits to resampled subjects.
    """

    answers: tuple[Answer, ...]
    dynamics: Dynamics
    held_out: HeldOut
    stability: Stability


def forecast_checks(result: Result) -> Forecast:
    """The rough cost of `diagnose` on this machine, where each thread makes a refit of its own."""
    one = fit_cost(result.cohort, refit_settings(result))
    return Cost(one.seconds * _N_REFITS, 0, one.held_bytes + one.bytes_per_thread).on(available_threads())


def diagnose(
    result: Result,
    *,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
    executor: Executor | None = None,
) -> Diagnostics:
    """Check a fit, at the cost of about twenty more.

    Parameters
    ----------
    result : Result
        The outcome follows from its seed, wherever the work runs.
    progress : callable, optional
        Called as `progress(stage, fraction)` along the way.
    cancel : threading.Event, optional
        Setting it raises `Cancelled`.
    executor : concurrent.futures.Executor, optional
        Where the refits run. By default, on threads.

    Returns
    -------
    Diagnostics
        The `answers` in words, and the numbers behind them.
    """
    with open_executor() if executor is None else nullcontext(executor) as workers:

        def stage(name: str, start: float, stop: float) -> Run:
            def report(fraction: float) -> None:
                if progress is not None:
                    progress(name, start + fraction * (stop - start))

            def run(function: Callable[[Any], Any], tasks: Sequence[Any]) -> list[Any]:
                report(0.0)
                if isinstance(workers, ThreadPoolExecutor):
                    function = cancellable(function, cancel)
                return run_all(workers, function, tasks, progress=report, cancel=cancel)

            return run

        dynamics = shared_dynamics(
            result,
            stage("Shifting subjects in time", 0.0, 0.1),
            stage("Again without the response", 0.1, 0.2),
        )
        held_out = held_out_errors(result, stage("Predicting hidden scans", 0.2, 0.6))
        stability = subgroup_stability(result, stage("Resampling subjects", 0.6, 1.0))
    shared = dynamics.answer(may_be_response(result, dynamics))
    shared = shared if result.states is None else dynamics.answer_for_states()
    answers = (*fit_answers(result), shared, held_out.answer(), stability.answer())
    return Diagnostics(answers, dynamics, held_out, stability)
