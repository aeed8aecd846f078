"""Whether a recurring fit's states, which were found without the events, go with the task's conditions."""

import numpy as np
import pandas as pd

from ..analysis.states import states_of
from ..errors import InputError
from ..matrices import Array
from ..notes import of_kind
from ..preprocess.series import observed_scans
from ..result import Result
from ..wording import count, listing
from .edges import Procedure
from .scans import condition_names, condition_scans

_SHIFTS = 2000
_ALPHA = 0.05
_FEWEST_SCANS = 10  # a person, on average; the lag leaves a few before the first event that are no condition


def has_conditions(result: Result) -> bool:
    """Whether there are several states, and events to set them against."""
    return (
        result.states is not None and result.memberships.shape[2] > 1 and bool(condition_names(result.cohort))
    )


def condition_states(result: Result, lag: float = 5.0, *, seed: int = 0) -> pd.DataFrame:
    """Test which states people are in during each task condition, more or less often than by chance.

    Chance is each run's states shifted in time against its events, wrapping round. So a state that merely
    goes with one run, or one person, is no finding.

    Parameters
    ----------
    result : Result
        A recurring fit of a cohort with events and a TR.
    lag : float, default=5.0
        Seconds by which the haemodynamic response trails the task.
    seed : int, default=0
        The same seed gives the same answer.

    Returns
    -------
    pandas.DataFrame
        A row per "condition" and "state" (from 0). "share" is that of the condition's uncensored scans in the
        state, and "chance" its mean over the shifts. "p_adjusted" is two-sided, and limits the chance of any
        false finding in the table. `attrs` has the "answer" in words, and a "sentence" on the method.

    Raises
    ------
    InputError
        If the fit has fewer than two recurring states, or its cohort no events or no TR.
    """
    Procedure(lag=lag, seed=seed)
    cohort, paths = result.cohort, states_of(result).paths
    if not has_conditions(result):
        raise InputError("This takes a fit with several states, of a cohort that has task events and a TR.")
    marks = {name: condition_scans(cohort, name, lag) for name in condition_names(cohort)}
    names = [
        name for name, own in marks.items() if own.sum() >= _FEWEST_SCANS * max(own.any(axis=1).sum(), 1)
    ]
    names = names or [name for name, own in marks.items() if own.any()]
    if not names:
        raise InputError(
            f"With a lag of {lag:g} s, no scan lies in a condition. Check the events and the TR."
        )
    rng, seen, states = (
        np.random.default_rng(seed),
        observed_scans(cohort.timeseries),
        result.memberships.shape[2],
    )
    counts = np.zeros((_SHIFTS, len(names), states))
    for span in cohort.spans:
        place = span.owner, span.scans
        visits = (paths[place][:, None] == np.arange(states)) & seen[place][:, None]
        overlaps = _at_every_shift(np.column_stack([marks[name][place] for name in names]), visits)
        counts += overlaps[np.r_[0, rng.integers(span.n_scans, size=_SHIFTS - 1)]]
    shares = counts / np.maximum(counts.sum(axis=2, keepdims=True), 1)
    sizes = np.abs(shares - shares.mean(axis=0)) / np.maximum(shares.std(axis=0), 1e-6)
    adjusted = np.mean(sizes.max(axis=(1, 2))[:, None] >= sizes[0].ravel() - 1e-6, axis=0)
    table = pd.DataFrame(
        {"share": shares[0].ravel(), "chance": shares[1:].mean(axis=0).ravel(), "p_adjusted": adjusted},
        pd.MultiIndex.from_product([names, range(states)], names=["condition", "state"]),
    ).reset_index()
    table.attrs = {
        "answer": _answer(table, bool(of_kind(cohort.cleaning, "remove_task", "remove_shared"))),
        "sentence": f"The share of each condition's scans in each state, after a lag of {lag:g} s, was set "
        f"against {_SHIFTS - 1} circular shifts of each run's states, and corrected for "
        f"{count(len(table), 'share')} by the largest statistic.",
    }
    return table


def _at_every_shift(conditions: Array, visits: Array) -> Array:
    """(T, C, H) counts of the scans that (T, C) and (T, H) marks share."""
    first, second = np.fft.rfft(conditions, axis=0), np.fft.rfft(visits, axis=0)
    return np.asarray(np.rint(np.fft.irfft(first[:, :, None] * second[:, None].conj(), len(visits), axis=0)))


def _answer(table: pd.DataFrame, is_cleaned: bool) -> str:
    found = table[(table["p_adjusted"] < _ALPHA) & (table["share"] > table["chance"])]
    if found.empty:
        return "No state is more common in any condition than chance would have it."
    pairs = (
        f"state {int(str(state)) + 1} with {listing(own['condition'], 3)}"
        for state, own in found.groupby("state")
    )
    caveat = " The response to the task was not removed, and can itself make a state." * (not is_cleaned)
    return f"States go with conditions beyond chance: {'; '.join(pairs)}.{caveat}"
