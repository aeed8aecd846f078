"""Whether a person's measures of dynamics come out alike when they are taken twice."""

import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import scipy

from ..cohort import Cohort
from ..errors import InputError
from ..matrices import Array
from ..models.recurring.apart import paths_apart
from ..preprocess.series import observed_scans
from ..result import Result
from ..work import Work, working
from .subject_measures import OwnDynamics

_RESAMPLES = 2000
_FEWEST_PEOPLE = 6


def measure_reliability(
    result: Result, across: str = "auto", *, seed: int = 0, cancel: threading.Event | None = None
) -> pd.DataFrame:
    """How well each of `subject_measures` agrees between two parts of each person's scans.

    For a recurring fit, each part is whitened alone and scored against the other people's states. Parts
    that were whitened together would seem to disagree, since they share one average.

    Parameters
    ----------
    result : Result
        A fit.
    across : {"auto", "runs", "halves"}, default="auto"
        "runs" sets each person's earlier runs against their later ones, and "halves" the first half of
        their scans against the second. "auto" takes runs if most people have several.
    seed : int, default=0
        The same seed gives the same intervals.
    cancel : threading.Event, optional
        Setting it raises `Cancelled`.

    Returns
    -------
    pandas.DataFrame
        A row per "measure", with its "label", the "n" people who have it twice, the intraclass correlation
        "icc" (consistency, ICC(3,1)), and its 95% interval from "low" to "high". These are NaN for fewer
        than six people. The figure is that of one part, so all of a person's scans give somewhat more.
        `attrs` has "across" and a "sentence".

    Raises
    ------
    InputError
        If nobody has two runs to compare.
    """
    with working(cancel=cancel) as work:
        return reliability_of(OwnDynamics.of(result, work), across, seed, work)


def reliability_of(dynamics: OwnDynamics, across: str, seed: int, work: Work) -> pd.DataFrame:
    cohort = dynamics.result.cohort
    repeated = np.bincount([span.owner for span in cohort.spans]) > 1
    if across not in ("auto", "runs", "halves"):
        raise InputError(f"The setting across is {across!r}. Use 'auto', 'runs' or 'halves'.")
    if across == "runs" and not repeated.any():
        raise InputError("Nobody has two runs, so there is no reliability across runs. Use 'halves'.")
    by_runs = across == "runs" or (across == "auto" and repeated.mean() > 0.5)
    parts = _later_runs(cohort) if by_runs else _later_half(cohort)
    if dynamics.paths is not None:
        dynamics = replace(dynamics, paths=paths_apart(dynamics.result, parts, work))
    pairs, rng = np.stack([dynamics.values(parts == part) for part in (0, 1)]), np.random.default_rng(seed)
    rows = []
    for one, pair in zip(dynamics.measures, pairs.transpose(2, 0, 1), strict=True):
        work.check()
        both = pair[:, ~np.isnan(pair).any(axis=0)]
        rows.append((one.name, one.label, both.shape[1], *_agreement(both, rng)))
    table = pd.DataFrame(rows, columns=["measure", "label", "n", "icc", "low", "high"])
    sides = "earlier and later runs" if by_runs else "first and second half of scans"
    apart = ", each whitened alone and scored against the other people's states" * (
        dynamics.paths is not None
    )
    table.attrs = {
        "across": "runs" if by_runs else "halves",
        "sentence": f"Reliability is the intraclass correlation, ICC(3,1), between each person's {sides}"
        f"{apart}, with a 95% interval that spans both the F "
        f"interval and that of {_RESAMPLES} resamples of the people.",
    }
    return table


def _later_runs(cohort: Cohort) -> Array:
    """(N, T) with 1 for the later runs. Sessions stay whole, where a person has several."""
    parts = np.zeros(cohort.timeseries.shape[:2], int)
    for owner in range(len(parts)):
        spans = cohort.spans_of(owner)
        visits = list(dict.fromkeys(span.session for span in spans))
        places = [visits.index(span.session) if len(visits) > 1 else at for at, span in enumerate(spans)]
        for span, place in zip(spans, places, strict=True):
            parts[owner, span.scans] = place > max(places) / 2
    return parts


def _later_half(cohort: Cohort) -> Array:
    seen = np.cumsum(observed_scans(cohort.timeseries), axis=1)
    return np.asarray(seen > seen[:, -1:] / 2, int)


def _agreement(pair: Array, rng: np.random.Generator) -> tuple[float, float, float]:
    """The ICC of (2, n) values, and its interval."""
    size = pair.shape[1]
    if size < _FEWEST_PEOPLE or not np.ptp(pair, axis=1).all():
        return np.nan, np.nan, np.nan
    draws = pair[:, np.r_[[np.arange(size)], rng.integers(size, size=(_RESAMPLES, size))]]
    draws = draws - draws.mean(axis=2, keepdims=True)
    found = 2 * np.sum(draws[0] * draws[1], axis=1) / np.maximum(np.sum(draws**2, axis=(0, 2)), 1e-30)
    low, high = np.quantile(found[1:], [0.025, 0.975])
    # Resampling few people gives too narrow an interval, and the usual one assumes normal values.
    margin = np.log(scipy.stats.f.isf(0.025, size - 1, size - 1)) / 2
    usual = np.tanh(np.arctanh(found[0] * (1 - 1e-12)) + [-margin, margin])
    return float(found[0]), float(min(low, usual[0])), float(max(high, usual[1]))
