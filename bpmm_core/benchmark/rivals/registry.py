"""The table of competing methods, and the one way to run them."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...cohort import Cohort
from ...cost import Cost
from ...errors import InputError
from ...fitting import refuse_runs, refuse_unfit, shape_of
from ...preprocess.series import Series, canonical_order, prepare
from ...records import Forecast
from ...settings import Auto, Settings
from ...wording import listing
from ...work import Progress, Work, working
from . import ccpd, dcr, single, static, window
from .rival import Found, Rival


@dataclass(frozen=True)
class Method:
    """A competing method, as `METHODS` lists it.

    Attributes
    ----------
    title, description, citation : str
        Its name, what it does, and where it comes from.
    measure : {"correlation", "partial correlation"}
        What it estimates.
    estimate : callable
        Fits prepared series. `run_rival` calls it.
    seconds : callable
        Its rough time on one core, from N, T and V.
    memory : callable
        The bytes that it holds throughout, and those that each thread adds, from N, T and V.
    serial_share : float
        The share of its time that more threads do not shorten.
    """

    title: str
    description: str
    citation: str
    measure: str
    estimate: Callable[[Series, np.random.Generator, Work], Found]
    seconds: Callable[[int, int, int], float]
    memory: Callable[[int, int, int], tuple[float, float]]
    serial_share: float = 0.2

    def cost(self, shape: tuple[int, ...]) -> Cost:
        """What the method needs, on any machine.

        Parameters
        ----------
        shape : tuple of int
            That of the time series, (N, T, V).

        Returns
        -------
        Cost
            Its seconds and bytes, with those of preparing the series.
        """
        size, (held, per_thread) = math.prod(shape), self.memory(*shape)
        return Cost(1e-6 * size + self.seconds(*shape), 8 * size + held, per_thread, self.serial_share)

    def forecast(self, shape: tuple[int, ...], n_threads: int | None = None) -> Forecast:
        """The rough time and memory of running the method on this machine.

        Parameters
        ----------
        shape : tuple of int
            That of the time series, (N, T, V).
        n_threads : int, optional
            By default, all cores up to 16.

        Returns
        -------
        Forecast
            Its `seconds` and `peak_bytes`.
        """
        return self.cost(shape).forecast(n_threads)


METHODS: dict[str, Method] = {
    "static": Method(
        "Static network",
        "One network for each subject over the whole run, with no change points.",
        "Pearson correlation with Ledoit-Wolf shrinkage",
        "correlation",
        static.estimate,
        lambda n, t, v: 1e-9 * n * t * v**2,
        lambda n, t, v: (4 * n * v**2, 0),
        serial_share=1,
    ),
    "window": Method(
        "Sliding window",
        "Each subject's correlations in a moving window, with change points from the group fused lasso.",
        "The sliding window baseline (SD+GFL) of the BPMM paper",
        "correlation",
        window.estimate,
        lambda n, t, v: n * (5e-9 * t**3 + 3e-10 * (t * v) ** 2),
        lambda n, t, v: (8 * n * v**2, 16 * t * v**2 + 50 * t**2),
    ),
    "ccpd": Method(
        "CCPD",
        "Change points from correlations across subjects, then one sparse network per segment for everyone.",
        "Kundu, Ming, Pierce, McDowell and Guo (2018), NeuroImage 183, 635-649",
        "correlation",
        ccpd.estimate,
        lambda n, t, v: 2.5e-7 * t**3 + 4e-9 * (t * v) ** 2,
        lambda n, t, v: (0, 8 * t * v**2 + 12 * n * t * v + 50 * t**2),
    ),
    "dcr": Method(
        "DCR",
        "Splits each subject's run wherever two sparse networks fit it better than one.",
        "Cribben, Wager and Lindquist (2013), Frontiers in Computational Neuroscience 7, 143",
        "partial correlation",
        dcr.estimate,
        lambda n, t, v: n * t * (5e-4 + 2e-6 * v**2),
        lambda n, t, v: (8 * n * v**2, 100 * v**2 + 40 * t * v),
    ),
    "single": Method(
        "SINGLE",
        "A sparse network at every scan of each subject, smoothed by a kernel and a fused penalty.",
        "Monti, Hellyer, Sharp, Leech, Anagnostopoulos and Montana (2014), NeuroImage",
        "partial correlation",
        single.estimate,
        lambda n, t, v: n * t * (5e-4 + 4e-6 * v**2),
        lambda n, t, v: (n * t * v**2, 90 * t * v**2 + 50 * t**2),
    ),
}


def run_rival(
    cohort: Cohort,
    method: str,
    *,
    seed: int = 0,
    prewhiten: bool | Auto = "auto",
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
    n_threads: int | None = None,
) -> Rival:
    """Fit a competing method, which tunes itself, to the same prepared series that `fit` would use.

    Parameters
    ----------
    cohort : Cohort
        The study.
    method : {"static", "window", "ccpd", "dcr", "single"}
        A key of `METHODS`.
    seed : int, default=0
        The same seed gives the same answer.
    prewhiten : bool or "auto", default="auto"
        As in `fit`.
    progress : callable, optional
        Called as `progress(stage, fraction)` along the way.
    cancel : threading.Event, optional
        Setting it raises `Cancelled`.
    n_threads : int, optional
        By default, all cores up to 16. It does not change the answer.

    Returns
    -------
    Rival
        Networks and change points, which are asked for as those of a `Result` are.

    Raises
    ------
    InputError
        If there is no such method, the series cannot be fitted as they are, or the memory is too small.
    """
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"There is no method {method!r}. Use one of {listing(METHODS)}.")
    chosen, started = METHODS[method], time.perf_counter()
    settings = Settings(seed=seed, prewhiten=prewhiten)
    n_threads = chosen.cost(shape_of(cohort)).threads(chosen.title, n_threads)
    with working(progress, cancel, n_threads) as work:
        work.report("Checking the data", 0.0)
        refuse_unfit(cohort, settings)
        refuse_runs(cohort, chosen.title)
        order = canonical_order(cohort.timeseries, work)
        series = prepare(cohort.timeseries, order, settings.prewhiten, work)
        found = chosen.estimate(series, np.random.default_rng(settings.seed), work)
        work.report("Done", 1.0)
    courses = tuple(found.courses[position] for position in np.argsort(order))
    notes, seconds = (*found.notes, series.reason), time.perf_counter() - started
    return Rival(cohort, method, chosen.title, chosen.measure, notes, seconds, courses)
