"""From the runs that were read, and what was matched to each, to a `Cohort`."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..cohort import Cohort, Origin
from ..runs import Run
from .assembly.lengths import resized
from .assembly.raw import RawRun, RawSeries
from .discovery.subjects import Subject
from .limits import refuse_large_cohort
from .metadata.covariates import Covariates
from .metadata.motion import Confounds
from .metadata.nuisance import beside
from .metadata.timing import Timing


def as_run(
    raw: RawRun,
    length: int,
    events: pd.DataFrame | None,
    events_file: str,
    time: Timing,
    motion: Confounds | None,
    visit: dict[str, Any],
) -> Run:
    confounds = beside(motion.table if motion else None, raw.nuisance)
    return Run(
        raw.subject.id,
        resized(raw.values, length),
        events,
        time.tr,
        **raw.kind._asdict(),
        confounds=None if confounds is None else confounds.reindex(range(length)),
        first_scan_time=time.first_scan_time,
        covariates=visit,
        file=raw.file.name,
        confounds_file=motion.file if motion else None if confounds is None else raw.file.name,
        events_file=None if events is None else events_file,
    )


def as_cohort(
    series: RawSeries, runs: dict[int, Run], people: Covariates | None, by_run: bool, **details: Any
) -> Cohort:
    """`runs` are those that stay, by their positions in `series`."""
    rows = {subject.id: row for row, subject in enumerate(series.people)}
    origins: dict[str, Origin] = {}
    for n, run in runs.items():
        first = Origin(run.file or "", 0, people and people.ids[rows[run.subject]], run.confounds_file)
        origin = origins.get(run.subject, first)
        origins[run.subject] = replace(origin, n_scans=origin.n_scans + len(series.matrices[n]))
    covariates = people and people.table.iloc[[rows[subject] for subject in origins]].reset_index(drop=True)
    own = list(runs.values())
    details["censored"] = _censored(series, runs)
    if by_run:
        return Cohort.from_runs(own, covariates, origins=origins.values(), **details)
    confounds = [run.confounds for run in own]
    return Cohort(
        [run.timeseries for run in own],
        covariates,
        subjects=origins,
        tr=own[0].tr,
        events=own[0].events,
        confounds=confounds if any(table is not None for table in confounds) else None,
        origins=origins.values(),
        **details,
    )


def _censored(series: RawSeries, runs: dict[int, Run]) -> NDArray[np.bool_] | None:
    """(N, T) the scans that were censored on purpose, which the checks then do not report as missing."""
    own: dict[str, list[bool]] = {}
    for n, run in runs.items():
        marks, length = series.runs[n].censored, len(run.timeseries)
        padded = [*([] if marks is None else marks), *[False] * length]
        own.setdefault(run.subject, []).extend(padded[:length])
    if not any(map(any, own.values())):
        return None
    longest = max(map(len, own.values()))
    return np.array([np.pad(marks, (0, longest - len(marks))) for marks in own.values()])


def is_plain(series: RawSeries, lengths: dict[int, int], designs: list[pd.DataFrame | None]) -> bool:
    """Whether everyone has one run, of one length and with the same events."""
    first = designs[0]
    are_alike = all(
        own is first or (own is not None and first is not None and own.equals(first)) for own in designs
    )
    return are_alike and not series.has_several and len(set(lengths.values())) == 1


def refuse_large(place: str, series: RawSeries, lengths: dict[int, int]) -> None:
    totals = Counter[Subject]()
    for n, length in lengths.items():
        totals[series.subjects[n]] += length
    refuse_large_cohort(place, len(totals), max(totals.values()), series.matrices[0].shape[1])
