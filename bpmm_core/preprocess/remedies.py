"""Findings, and the small changes to a cohort that settle them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from ..cohort import Cohort
from ..errors import InputError, SettingError
from ..notes import Note
from ..runs import run_name as run_name
from ..wording import count, listing
from .run_rows import recorded
from .scan_names import by_run, places, run_names, scan_name

# What each kind acts on, and how its label reads.
KINDS = {
    "drop_subject": ("subject", "Leave out {}"),
    "drop_run": ("run", "Leave out {}"),
    "split_runs": ("scan", "Split the runs at {}"),
    "censor_scan": ("scan", "Censor {}"),
    "censor_first": ("scan", "Censor every run up to {}"),
    "drop_region": ("region", "Leave out {}"),
    "drop_covariate": ("covariate", "Leave out {}"),
    "fill_region": ("region", "Fill in {}"),
    "as_category": ("covariate", "Treat {} as categories"),
}


@dataclass(frozen=True, init=False)
class Remedy:
    """A small change to a cohort, which `apply_remedies` carries out.

    Parameters
    ----------
    kind : str
        "drop_subject", "drop_run", "split_runs", "censor_scan", "censor_first", "drop_region",
        "drop_covariate", "fill_region" or "as_category".
    target : str or iterable of str
        The subjects, runs, regions or covariates. Names outlast a new reading of the files, which positions
        do not. A run goes by its `run_name`, and a split by the first scan of the later run, from 0.
        A scan to censor has a name like "scan 200 of sub-07", which counts from 1 within its run.
        "censor_first" takes a number of scans.
    label : str, optional
        Words that suit a button. By default, made from the other two.
    """

    kind: str
    target: tuple[str, ...]
    label: str

    def __init__(self, kind: str, target: str | Iterable[str], label: str = "") -> None:
        if kind not in KINDS:
            raise InputError(f"There is no remedy called {kind!r}. Choose from {listing(KINDS)}.")
        names = (str(target),) if isinstance(target, str) else tuple(dict.fromkeys(map(str, target)))
        noun, action = KINDS[kind]
        whom = f"{noun} {names[0]}" if len(names) == 1 else f"these {count(len(names), noun)}"
        if kind == "censor_scan" and len(names) == 1:
            whom = names[0]
        vars(self).update(kind=kind, target=names, label=label or action.format(whom))


@dataclass(frozen=True)
class Finding:
    """One problem of a cohort.

    Attributes
    ----------
    subject, region : int or None
        Positions from 0, or None where it concerns no single one.
    blocking : bool
        Whether `fit` refuses the cohort for it.
    message : str
        The problem, in words.
    remedies : tuple of Remedy
        Any one of them settles it.
    """

    subject: int | None
    region: int | None
    blocking: bool
    message: str
    remedies: tuple[Remedy, ...] = ()


class UnfitSubjects(SettingError):
    """A refusal that leaving some subjects out would settle, as `remedies` offers to.

    Parameters
    ----------
    message : str
        The refusal, in words.
    subjects : iterable of str, optional
        The ids of those to leave out.
    setting : str, optional
        The argument that was refused, which a form can name by its own label.
    noun : {"subject", "run"}, default="subject"
        What `subjects` name.
    """

    def __init__(
        self, message: str, subjects: Iterable[str] = (), setting: str = "", noun: str = "subject"
    ) -> None:
        super().__init__(message, setting)
        self.remedies = (Remedy(f"drop_{noun}", subjects),)


def apply_remedies(cohort: Cohort, remedies: Iterable[Remedy], *, missing_ok: bool = False) -> Cohort:
    """Carry out remedies, whatever their order.

    Parameters
    ----------
    cohort : Cohort
        The study.
    remedies : iterable of Remedy
        Your own, or those of findings.
    missing_ok : bool, default=False
        Whether to pass over a name that the cohort lacks.

    Returns
    -------
    Cohort
        Its `notes` record the remedies, and its `cleaning` those that censor.

    Raises
    ------
    InputError
        For a name that the cohort lacks, unless `missing_ok`.
    """
    remedies = list(remedies)

    def named(kind: str) -> list[str]:
        return list(dict.fromkeys(name for one in remedies if one.kind == kind for name in one.target))

    # First, since the runs that it makes can be left out in turn.
    if scans := named("split_runs"):
        cohort = _split(cohort, set(scans), missing_ok)
    runs, censored = run_names(cohort), named("censor_scan")
    if not missing_ok and (unknown := sorted(set(censored) - places(cohort, censored).keys())):
        raise InputError(
            f"There is no scan called {listing(map(repr, unknown))}. Name each like "
            f"{scan_name(runs[0], 0)!r}, counting from 1 within its run."
        )
    known = {"subject": cohort.subjects, "region": cohort.regions, "covariate": tuple(cohort.covariates)}
    known |= {"run": tuple(runs)}
    targets: dict[str, list[str]] = {kind: [] for kind in KINDS}
    for remedy in remedies:
        if (noun := KINDS[remedy.kind][0]) not in known:
            continue
        names = [str(name) for name in known[noun]]
        if not missing_ok:
            refuse_unknown(remedy.target, names, noun)
        chosen = {*targets[remedy.kind], *remedy.target}
        targets[remedy.kind] = [name for name in names if name in chosen]
    if names := targets["drop_run"]:
        note = Note(
            f"Left out {count(len(names), 'run')}: {listing(names, 20)}.", "left_out", what="run", names=names
        )
        cohort = cohort.select_runs(_others(runs, names)).replace(notes=(*cohort.notes, note))
    if targets["drop_subject"] or targets["drop_region"]:
        cohort = cohort.select(
            _others(cohort.subjects, targets["drop_subject"]), _others(cohort.regions, targets["drop_region"])
        )
    if firsts := named("censor_first"):
        cohort = _without_first(cohort, firsts)
    if chosen_scans := places(cohort, censored):  # of the runs that are left
        text = f"Censored {count(len(chosen_scans), 'faulty scan')}: {by_run(cohort, chosen_scans.values())}."
        cohort = _censored(cohort, chosen_scans.values(), Note(text, "censored_scans", names=chosen_scans))
    if regions := [name for name in targets["fill_region"] if name in cohort.regions]:
        cohort = _filled(cohort, regions)
    if names := targets["as_category"]:
        table = cohort.covariates
        table[names] = table[names].apply(_as_text)
        note = Note(f"Took {listing(names)} as categories.", "as_category", names=names)
        cohort = cohort.replace(covariates=table, notes=(*cohort.notes, note))
    if names := targets["drop_covariate"]:
        text = f"Left out {count(len(names), 'covariate')}: {listing(names, 20)}."
        note = Note(text, "left_out", what="covariate", names=names)
        cohort = cohort.replace(covariates=cohort.covariates.drop(columns=names), notes=(*cohort.notes, note))
    return cohort


def refuse_unknown(names: Iterable[str], known: Sequence[str], noun: str) -> None:
    """Refuse names that a cohort lacks.

    Parameters
    ----------
    names : iterable of str
        Those asked for.
    known : sequence of str
        Those that there are.
    noun : str
        What they name, such as "region", for the message.

    Raises
    ------
    InputError
        If any is unknown.
    """
    if unknown := [name for name in names if name not in known]:
        there = f"The {noun}s are {listing(known)}." if known else f"The cohort has no {noun}s."
        raise InputError(f"There is no {noun} called {listing(unknown)}. {there}")


def _split(cohort: Cohort, texts: set[str], missing_ok: bool) -> Cohort:
    """Events are on the joined run's clock, so each part starts later on it."""
    n_scans = cohort.timeseries.shape[1]
    scans = sorted(int(text) for text in texts if text.isdecimal() and 2 <= int(text) <= n_scans - 2)
    if len(scans) < len(texts) and not missing_ok:
        raise InputError(
            f"Runs cannot be split at {listing(sorted(texts))}. Use scans from 2 to {n_scans - 2}."
        )
    if not scans:
        return cohort
    spans, ends = [], recorded(cohort).sum(axis=1)
    for span in cohort.spans:
        stop = min(span.stop, int(ends[span.owner]))
        bounds = [span.start, *(scan for scan in scans if span.start + 2 <= scan <= stop - 2), stop]
        for number, (start, end) in enumerate(pairwise(bounds), 1):
            # Without a TR, the events cannot be shared out.
            events, time = (
                span.events if span.tr else None,
                span.first_scan_time + (start - span.start) * (span.tr or 0),
            )
            if events is not None and span.tr:
                events = events[
                    (events["onset"] + events["duration"] > time)
                    & (events["onset"] < time + (end - start) * span.tr)
                ]
            name = f"{span.name} part-{number}" if span.name else f"run-{number}"
            spans.append(replace(span, start=start, stop=end, name=name, events=events, first_scan_time=time))
    text = (
        f"Split the series into runs at scan{'s' * (len(scans) > 1)} {listing(scan + 1 for scan in scans)}."
    )
    return cohort.replace(spans=spans, notes=(*cohort.notes, Note(text, "split", scans=scans)))


def first_scans_note(n_scans: int, *, several_runs: bool) -> Note:
    """The cleaning step of dropping each run's first scans.

    Parameters
    ----------
    n_scans : int
        How many were dropped.
    several_runs : bool
        Whether anyone has more than one run.

    Returns
    -------
    Note
        Of kind "drop_first".
    """
    scans = "scan" if n_scans == 1 else f"{n_scans} scans"
    return Note(f"Dropped the first {scans}{' of each run' * several_runs}.", "drop_first", n_scans=n_scans)


def _without_first(cohort: Cohort, texts: list[str]) -> Cohort:
    most = max(span.n_scans for span in cohort.spans)
    if wrong := [text for text in texts if not text.isdecimal() or not 0 < int(text) < most]:
        raise InputError(f"The first {listing(wrong)} scans cannot be censored. Use 1 to {most - 1}.")
    n_scans = max(map(int, texts))
    scans = [
        (run, scan) for run, span in enumerate(cohort.spans) for scan in range(min(n_scans, span.n_scans))
    ]
    step = first_scans_note(n_scans, several_runs=len(cohort.spans) > len(cohort.subjects))
    return _censored(cohort, scans, step)


def _censored(cohort: Cohort, scans: Iterable[tuple[int, int]], step: Note) -> Cohort:
    marked = np.zeros(cohort.timeseries.shape[:2], bool)
    for run, scan in scans:
        marked[cohort.spans[run].owner, cohort.spans[run].start + scan] = True
    return cohort.replace(
        timeseries=np.where(marked[..., None], np.nan, cohort.timeseries),
        censored=marked if cohort.censored is None else marked | cohort.censored,
        cleaning=(*cohort.cleaning, step),
    )


def _others(names: Sequence[str], dropped: list[str]) -> list[int]:
    return [position for position, name in enumerate(names) if name not in dropped]


def _as_text(column: pd.Series) -> pd.Series:
    """A gap turns whole numbers into floats, and a category called 1.0 would puzzle."""
    return column.astype(object).map(lambda value: str(value).removesuffix(".0"), na_action="ignore")


def _filled(cohort: Cohort, regions: list[str]) -> Cohort:
    """A scan with no value in any region is censored on purpose, and stays so."""
    values, n_filled = cohort.timeseries.copy(), 0
    columns = [cohort.regions.index(name) for name in regions]
    for series in (values[span.owner, span.scans] for span in cohort.spans):
        missing = np.isnan(series)
        gaps = missing & ~missing.all(axis=1, keepdims=True) & ~missing.all(axis=0)
        for region in np.intersect1d(columns, np.flatnonzero(gaps.any(axis=0))):
            wanted, known = np.flatnonzero(gaps[:, region]), np.flatnonzero(~missing[:, region])
            series[wanted, region] = np.interp(wanted, known, series[known, region])
            n_filled += len(wanted)
    text = f"Filled in {count(n_filled, 'missing value')} of {listing(regions, 20)} by linear interpolation."
    note = Note(text, "filled", regions=regions, n_values=n_filled)
    return cohort.replace(timeseries=values, notes=(*cohort.notes, note))
