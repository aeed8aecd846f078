"""One run of one subject: as it is given, and as a cohort places it on that subject's time axis."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from numbers import Real
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from .cohort_checks import as_matrix, checked_events, checked_tr
from .display import printable
from .errors import InputError
from .wording import count, listing


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RunDetails:
    """What is known of a run besides its data. `Run` documents each part."""

    session: str | None = None
    task: str | None = None
    name: str | None = None
    first_scan_time: float = 0.0
    covariates: Mapping[str, Any] = field(default_factory=dict)
    file: str | None = None
    confounds_file: str | None = None
    events_file: str | None = None
    events: pd.DataFrame | None = None
    tr: float | None = None

    def __post_init__(self) -> None:
        time = self.first_scan_time
        if isinstance(time, bool) or not isinstance(time, Real) or not math.isfinite(time):
            raise InputError(f"The time of the first scan is {time!r}. Give it in seconds, such as 0.")
        texts = ("session", "task", "name", "file", "confounds_file", "events_file")
        # Plain assignment is what `frozen` forbids.
        vars(self).update(
            {name: str(value) for name in texts if (value := getattr(self, name)) is not None},
            first_scan_time=float(time),
            covariates={str(name): value for name, value in self.covariates.items()},
            events=None if self.events is None else checked_events(self.events),
            tr=checked_tr(self.tr),
        )

    @property
    def label(self) -> str:
        """Its session, task and name, as far as they are known."""
        return " ".join(filter(None, (self.session, self.task, self.name)))

    @property
    def timed_events(self) -> pd.DataFrame | None:
        """Its events, with onsets in seconds from its own first scan."""
        events = self.events
        return None if events is None else events.assign(onset=events["onset"] - self.first_scan_time)

    def _details(self) -> dict[str, Any]:
        return {part.name: getattr(self, part.name) for part in fields(RunDetails)}


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Run(RunDetails):
    """One stretch of scanning of one subject, with its own clock, length, units and events.

    Each parameter is also an attribute.

    Parameters
    ----------
    subject : str
        Whose run it is.
    timeseries : array-like of shape (T, V)
        NaN marks a censored scan.
    events : pandas.DataFrame, optional
        The task blocks' "onset" and "duration", in seconds, and "trial_type".
    tr : float, optional
        Seconds between scans.
    session, task, name : str, optional
        The visit, the task, and what tells the run from others of those, such as "run-1" or "LR".
    confounds : pandas.DataFrame, optional
        A row per scan.
    first_scan_time : float, default=0
        When the first scan began on the events' clock, in seconds. Dropped dummy scans make it positive.
    covariates : mapping, optional
        Values that belong to this run's session, such as the age at that visit.
    file, confounds_file, events_file : str, optional
        Where the series, the confounds and the events came from.

    See Also
    --------
    Cohort.from_runs : Put runs together as a study.
    """

    subject: str
    timeseries: NDArray[np.float64]
    confounds: pd.DataFrame | None

    def __init__(
        self,
        subject: object,
        timeseries: ArrayLike,
        events: pd.DataFrame | None = None,
        tr: float | None = None,
        *,
        session: str | None = None,
        task: str | None = None,
        name: str | None = None,
        confounds: pd.DataFrame | None = None,
        first_scan_time: float = 0.0,
        covariates: Mapping[str, Any] | None = None,
        file: str | None = None,
        confounds_file: str | None = None,
        events_file: str | None = None,
    ) -> None:
        details = {
            "session": session,
            "task": task,
            "name": name,
            "file": file,
            "confounds_file": confounds_file,
            "events_file": events_file,
        }
        vars(self).update(
            details, events=events, tr=tr, first_scan_time=first_scan_time, covariates=covariates or {}
        )
        self.__post_init__()
        who = run_name(str(subject), self.label)
        values = np.asarray(as_matrix(timeseries, who), np.float64)
        if confounds is not None and not isinstance(confounds, pd.DataFrame):
            raise InputError(f"Give the confounds of subject {who} as a DataFrame with a row per scan.")
        if confounds is not None and len(confounds) != len(values):
            raise InputError(
                f"The confounds of subject {who} have {count(len(confounds), 'row')} for "
                f"{count(len(values), 'scan')}. Give the table of the same run, with a row per scan."
            )
        vars(self).update(subject=str(subject), timeseries=values, confounds=confounds)

    def __repr__(self) -> str:
        who = run_name(self.subject, self.label)
        n_scans, n_regions = self.timeseries.shape
        return printable(f"<Run {who}: {count(n_scans, 'scan')} × {count(n_regions, 'region')}>")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Span(RunDetails):
    """A run's place in a cohort: scans `start` to `stop` of the subject at position `owner`."""

    owner: int
    start: int
    stop: int

    @property
    def scans(self) -> slice:
        return slice(self.start, self.stop)

    @property
    def n_scans(self) -> int:
        return self.stop - self.start

    def __repr__(self) -> str:
        return printable(f"<Span {self.label!r} of subject {self.owner}: scans {self.start} to {self.stop}>")


def run_name(subject: str, label: str) -> str:
    """What messages and remedies call a run.

    Parameters
    ----------
    subject : str
        Whose it is.
    label : str
        The run's `label`.

    Returns
    -------
    str
        Such as "sub-01 (run-2)".
    """
    return f"{subject} ({label})" if label else subject


def end_to_end(runs: Sequence[Run], whose: Callable[[Run], str] = attrgetter("subject")) -> dict[str, Any]:
    """The arguments of `Cohort` that hold these runs. Subjects, and each one's runs, keep their order."""
    if not runs or not all(isinstance(run, Run) for run in runs):
        raise InputError("Give the runs as a list of at least one `Run`.")
    by_subject: dict[str, list[Run]] = {}
    for run in runs:
        by_subject.setdefault(whose(run), []).append(run)
    n_regions = runs[0].timeseries.shape[1]
    if odd := [run for run in runs if run.timeseries.shape[1] != n_regions]:
        cases = (f"{run_name(run.subject, run.label)} has {run.timeseries.shape[1]}" for run in odd)
        raise InputError(
            f"Runs differ in their number of regions: {runs[0].subject} has {n_regions}, but "
            f"{listing(cases)}. Use the same atlas for every run."
        )
    n_scans = max(sum(len(run.timeseries) for run in own) for own in by_subject.values())
    values, spans = np.full((len(by_subject), n_scans, n_regions), np.nan), []
    for owner, own in enumerate(by_subject.values()):
        start = 0
        for run in own:
            spans.append(Span(owner=owner, start=start, stop=start + len(run.timeseries), **run._details()))
            values[owner, spans[-1].scans], start = run.timeseries, spans[-1].stop
    confounds = [_joined_confounds(own, n_scans) for own in by_subject.values()]
    return {
        "timeseries": values,
        "subjects": list(by_subject),
        "confounds": confounds if any(table is not None for table in confounds) else None,
        "spans": spans,
    }


def checked_spans(spans: Sequence[Span], subjects: Sequence[str], n_scans: int) -> tuple[Span, ...]:
    """Each subject's runs must follow each other from scan 0. Those with nothing to call them get numbers."""
    checked: list[Span] = []
    if [span.owner for span in spans] != sorted(span.owner for span in spans) or {
        span.owner for span in spans
    } != set(range(len(subjects))):
        raise InputError("The runs do not match the subjects. Make the cohort with `Cohort.from_runs`.")
    for owner, subject in enumerate(subjects):
        own = [span for span in spans if span.owner == owner]
        if [span.start for span in own] != [0, *(span.stop for span in own[:-1])] or own[-1].stop > n_scans:
            raise InputError(
                f"The runs of subject {subject} do not fit the time series, which have "
                f"{count(n_scans, 'scan')}. Make the cohort with `Cohort.from_runs`."
            )
        if short := [span for span in own if span.n_scans < 2]:
            raise InputError(
                f"A run of subject {subject} has {count(short[0].n_scans, 'scan')}. Leave it out."
            )
        checked += own
    return tuple(_named(checked, subjects))


def _named(spans: list[Span], subjects: Sequence[str]) -> list[Span]:
    """Where anyone has two runs that nothing tells apart, everyone's nameless runs are numbered."""
    keys = [(span.owner, span.label) for span in spans]
    if len(set(keys)) < len(keys):
        spans = [
            span if span.name else replace(span, name=f"run-{keys[: at + 1].count(keys[at])}")
            for at, span in enumerate(spans)
        ]
        keys = [(span.owner, span.label) for span in spans]
    if repeated := [key for key, times in Counter(keys).items() if times > 1]:
        owner, label = repeated[0]
        raise InputError(f"Subject {subjects[owner]} has two runs called {label}. Give each its own name.")
    return spans


def _joined_confounds(runs: list[Run], n_scans: int) -> pd.DataFrame | None:
    """Empty at the scans of a run that lacks a column, or the whole table."""
    starts = np.cumsum([0, *(len(run.timeseries) for run in runs)])
    tables = [
        run.confounds.set_axis(range(start, stop))
        for run, start, stop in zip(runs, starts, starts[1:], strict=False)
        if run.confounds is not None
    ]
    return pd.concat(tables).reindex(range(n_scans)) if tables else None
