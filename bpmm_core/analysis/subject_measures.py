"""A few numbers for each person that sum up their dynamics, for either kind of fit."""

import threading
from dataclasses import dataclass, field
from itertools import permutations

import numpy as np
import pandas as pd

from ..errors import InputError
from ..matrices import Array
from ..notes import Note
from ..result import Result
from ..work import Work, working
from . import measures
from .reconfiguration import Crossing, clocks, crossings, reconfiguration
from .support import is_supported, response_name

KINDS = {
    "occupancy": "Occupancy",
    "dwell_time": "Dwell time",
    "switching_rate": "Switching rate",
    "transitions": "Transitions",
    "size": "Size of reconfiguration",
    "lag": "Lag of reconfiguration",
}


@dataclass(frozen=True)
class Measure:
    name: str
    kind: str  # one of `KINDS`
    label: str
    unit: str


@dataclass(frozen=True, eq=False)
class OwnDynamics:
    """What the measures are taken from: a recurring fit's `paths`, or else a timed fit's `crossings`."""

    result: Result
    paths: Array | None = None
    crossings: list[Crossing] = field(default_factory=list)

    @classmethod
    def of(cls, result: Result, work: Work) -> "OwnDynamics":
        if not isinstance(result, Result):
            raise InputError(
                f"The measures of dynamics come from a fit, not a {type(result).__name__}. Use `fit`."
            )
        if result.states is not None:
            return cls(result, result.states.paths)
        return cls(result, crossings=crossings(result, work))

    @property
    def in_seconds(self) -> bool:
        return all(span.tr is not None for span in self.result.cohort.spans)

    @property
    def measures(self) -> list[Measure]:
        """In the order of the columns of `values`."""
        time, rate = ("s", "per minute") if self.in_seconds else ("scans", "per 100 scans")
        if self.paths is None:
            return [
                Measure("size", "size", KINDS["size"], "change in r"),
                Measure("lag", "lag", KINDS["lag"], time),
            ]
        states = range(1, self.result.memberships.shape[2] + 1)
        return [
            *(
                Measure(f"occupancy_{h}", "occupancy", f"Occupancy of state {h}", "share of scans")
                for h in states
            ),
            *(Measure(f"dwell_time_{h}", "dwell_time", f"Dwell time in state {h}", time) for h in states),
            Measure("switching_rate", "switching_rate", KINDS["switching_rate"], rate),
            *(
                Measure(f"transitions_{a}_to_{b}", "transitions", f"Switching from state {a} to {b}", rate)
                for a, b in permutations(states, 2)
            ),
        ]

    def values(self, scans: Array | None = None) -> Array:
        """(N, M), over the scans that an (N, T) mask marks."""
        result, cohort = self.result, self.result.cohort
        marks = np.ones(cohort.timeseries.shape[:2], bool) if scans is None else scans
        if self.paths is None:
            return reconfiguration(self.crossings, marks, self.in_seconds)
        lasts = np.zeros(marks.shape)
        for span in cohort.spans:
            lasts[span.owner, span.scans] = self.in_seconds and span.tr or 1
        each = {
            tr: measures.steps(result, self.paths, marks & (lasts == tr))
            for tr in np.unique(lasts[lasts > 0])
        }
        counts = np.sum(list(each.values()), axis=0)
        times = np.sum([tr * own for tr, own in each.items()], axis=0)
        whole = np.where(counts.any(axis=(1, 2)), times.sum(axis=(1, 2)), np.nan)[:, None]
        rates = counts[:, ~np.eye(counts.shape[1], dtype=bool)] / whole * (60 if self.in_seconds else 100)
        scan_lasts = (times.sum(axis=1) + times.sum(axis=2)) / np.maximum(
            counts.sum(axis=1) + counts.sum(axis=2), 1
        )
        return np.asarray(
            np.c_[
                measures.shares(result, self.paths, marks),
                measures.dwell_of(counts) * scan_lasts,
                rates.sum(axis=1, keepdims=True) + 0 * whole,
                rates,
            ]
        )

    @property
    def sentence(self) -> str:
        """How the measures are defined, for a paper's Methods."""
        if self.paths is None:
            return (
                "At each supported shared change, each person's own correlations after it minus those before "
                "it were projected on the mean change of the other members of their subgroup. The size of "
                "their reconfiguration is that projection, as a root mean square over edges and changes. Its "
                "lag is how much later than the subgroup's their own scans step along that pattern."
            )
        return (
            "From each person's most probable sequence of states came their occupancy of each state, their "
            "mean dwell time in it, their rate of switching, and the rate of each transition. Nothing was "
            f"counted across the end of a run or more than {measures.BRIDGED} censored scans in a row, and a "
            "visit that was cut short counted as half a visit for each end that was seen."
        )

    @property
    def obstacle(self) -> str:
        """Why people cannot differ in these measures, if they cannot."""
        if self.paths is None and not self.crossings:
            return (
                "This fit has no supported change that three people share, so there is no reconfiguration to "
                "measure. For rest, fit states that recur instead."
            )
        if self.paths is not None and self.result.memberships.shape[2] == 1:
            return (
                "This fit has one state, so everyone has the same dynamics. To describe the data with more "
                "states anyway, set their number, H, and fit again."
            )
        return ""

    @property
    def notes(self) -> list[Note]:
        if (states := self.result.states) is not None:
            text = (
                "The states do not clearly exceed those of stationary copies, so these measures may reflect "
                "noise, or differences in people's static networks and spectra, and not dynamics."
            )
            return [] if states.evidence.is_clear or self.obstacle else [Note(text, "weak_states")]
        evoked = sum(one.change.kind == "activation" for one in self.crossings)
        if not evoked:
            return []
        text = (
            f"Of the changes that were measured, {evoked / len(self.crossings):.0%} are explained by "
            f"{response_name(self.result.cohort)}, so the measures tell of that too, and not of coupling "
            "alone. Remove the shared response and fit again to leave it out."
        )
        return [Note(text, "task_response")]

    def table(self) -> pd.DataFrame:
        described = self.measures
        index = pd.Index(self.result.cohort.subjects, name="subject")
        table = pd.DataFrame(self.values(), index, [one.name for one in described])
        table.attrs = {
            "labels": {one.name: one.label for one in described},
            "units": {one.name: one.unit for one in described},
            "sentence": self.sentence,
            "notes": [*self.notes, *([Note(self.obstacle)] if self.obstacle else [])],
        }
        return table


def kinds_of(result: Result) -> list[str]:
    return [kind for kind in KINDS if (kind in ("size", "lag")) == (result.states is None)]


def has_measures(result: Result) -> bool:
    """Whether there are several states, or shared changes. It is quick, and does not look at the scans."""
    if result.states is not None:
        return result.memberships.shape[2] > 1
    return any(is_supported(change, shared=True) for _, changes in clocks(result) for change in changes)


def subject_measures(result: Result, *, cancel: threading.Event | None = None) -> pd.DataFrame:
    """Sum up each person's dynamics, over all their runs.

    Parameters
    ----------
    result : Result
        A fit. If covariates guided it, test these numbers with `relate` alone, which refits without them.
    cancel : threading.Event, optional
        Setting it raises `Cancelled`.

    Returns
    -------
    pandas.DataFrame
        A row per subject, indexed by id. Times are in seconds and rates per minute, or without a TR in scans
        and per 100 scans. `attrs` has each column's "labels" and "units", and a "sentence" that defines them.

        A recurring fit gives "occupancy_1", "dwell_time_1" and so on, "switching_rate", and
        "transitions_1_to_2" and so on. In these names the states count from 1, as in the figures. A state
        that someone never visits has no dwell time.

        A timed fit gives the "size" of the person's reconfiguration at their subgroup's supported changes,
        as a change of correlation, and its "lag" behind the subgroup. Both come from their own scans, and
        are NaN for someone with no such change.
    """
    with working(cancel=cancel) as work:
        return OwnDynamics.of(result, work).table()
