"""The data of one study, checked once so that nothing later has to."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from inspect import signature
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from .cohort_checks import (
    checked_censored,
    checked_confounds,
    checked_coordinates,
    checked_covariates,
    checked_events,
    checked_names,
    checked_tr,
    per_subject,
    refuse_infinities,
    stacked,
    unique_names,
)
from .display import Displayed, printable
from .errors import InputError
from .notes import Note, as_notes
from .run_designs import RunDesign, find_designs
from .runs import Run, Span, checked_spans, end_to_end
from .wording import count, listing

MIN_SCANS = 10  # the fewest that a fit accepts
_DESIGN_PARTS = ("spans", "tr", "events")  # the arguments that decide the designs


@dataclass(frozen=True)
class Origin:
    """Where one subject's data came from. A part that was not given, or had no match, is None."""

    file: str
    n_scans: int  # before any cropping or padding
    covariate_id: str | None = None  # as the covariate table spells it
    confounds_file: str | None = None


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Cohort(Displayed):
    """Region time series of N subjects, with T scans of V regions each.

    A subject's time axis is their runs end to end, and T is that of the longest. `from_runs` makes a cohort
    with several runs a subject, or with runs that differ in length or events.

    A cohort never changes: `select` and `replace` give a new one. Each parameter is also an attribute.

    Parameters
    ----------
    timeseries : array-like of shape (N, T, V), or list of N arrays of shape (T, V)
        NaN marks a censored scan.
    covariates : pandas.DataFrame, optional
        A row per subject, in the subjects' order unless its index holds their ids.
    subjects : iterable of str, optional
        N different ids. By default, they are numbered.
    regions : iterable of str, optional
        V different names. By default, they are numbered.
    name : str, default="Cohort"
        What the study is called in figures and reports.
    simulated : bool, default=False
        Whether figures and reports say that the data are simulated.
    tr : float, optional
        Seconds between scans. As an attribute, it is None if the runs differ in it.
    events : pandas.DataFrame, optional
        The task blocks' "onset" and "duration", in seconds, and "trial_type". As an attribute, it is None
        unless everyone has one run with these same events. Each of `runs` has its own.
    networks : iterable of str, optional
        The network that each region belongs to.
    notes : iterable of str, optional
        Sentences on what was read and how.
    coordinates : array-like of shape (V, 3), optional
        Each region's place in MNI millimetres.
    confounds : iterable of pandas.DataFrame or None, optional
        For each subject, a table with a row per scan, or None.
    origins : iterable of Origin, optional
        Where each subject's data came from.
    cleaning : iterable of str, optional
        Sentences on what was done to the data since they were read.
    censored : array-like of bool, shape (N, T), optional
        Marks the scans that are NaN on purpose, by the cleaning or by a pipeline's record.
    spans : iterable of Span, optional
        Where each run lies, as `from_runs` works out. They take the place of `tr` and `events`. By default,
        each subject has one run of T scans.

    Raises
    ------
    InputError
        If the parts do not fit together, a name is repeated, or a value is infinite.

    See Also
    --------
    load : Read a cohort from files.
    """

    timeseries: NDArray[np.float64]
    subjects: tuple[str, ...]
    regions: tuple[str, ...]
    name: str
    simulated: bool
    tr: float | None
    networks: tuple[str, ...] | None
    notes: tuple[Note, ...]
    coordinates: NDArray[np.float64] | None
    confounds: tuple[pd.DataFrame | None, ...] | None
    origins: tuple[Origin, ...] | None
    cleaning: tuple[Note, ...]
    censored: NDArray[np.bool_] | None
    _covariates: pd.DataFrame
    _events: pd.DataFrame | None
    _spans: tuple[Span, ...] | None

    def __init__(
        self,
        timeseries: ArrayLike | Sequence[ArrayLike],
        covariates: pd.DataFrame | None = None,
        *,
        subjects: Iterable[object] | None = None,
        regions: Iterable[object] | None = None,
        name: str = "Cohort",
        simulated: bool = False,
        tr: float | None = None,
        events: pd.DataFrame | None = None,
        networks: Iterable[object] | None = None,
        notes: Iterable[str] = (),
        coordinates: ArrayLike | None = None,
        confounds: Iterable[pd.DataFrame | None] | None = None,
        origins: Iterable[Origin] | None = None,
        cleaning: Iterable[str] = (),
        censored: ArrayLike | None = None,
        spans: Iterable[Span] | None = None,
    ) -> None:
        series = per_subject(timeseries)
        subject_ids = unique_names(subjects, len(series), "subject", "sub-")
        values = stacked(series, subject_ids)
        region_names = unique_names(regions, values.shape[2], "region", "R")
        refuse_infinities(values, subject_ids, region_names)
        if spans is not None:
            spans = checked_spans(list(spans), subject_ids, values.shape[1])
            tr, events = _common_timing(spans)
            for owner, length in {span.owner: span.stop for span in spans}.items():
                values[owner, length:] = np.nan
        values.flags.writeable = False
        # Plain assignment is what `frozen` forbids.
        vars(self).update(
            timeseries=values,
            subjects=subject_ids,
            regions=region_names,
            name=str(name),
            simulated=bool(simulated),
            tr=checked_tr(tr),
            networks=None
            if networks is None
            else checked_names(networks, len(region_names), "network", "region"),
            notes=as_notes(notes),
            coordinates=None if coordinates is None else checked_coordinates(coordinates, len(region_names)),
            confounds=None
            if confounds is None
            else checked_confounds(confounds, subject_ids, values.shape[1]),
            origins=None if origins is None else tuple(origins),
            cleaning=as_notes(cleaning),
            censored=None if censored is None else checked_censored(censored, values.shape[:2]),
            _covariates=checked_covariates(covariates, subject_ids),
            _events=None if events is None else checked_events(events),
            _spans=spans,
        )

    @classmethod
    def from_runs(
        cls, runs: Iterable[Run], covariates: pd.DataFrame | None = None, **details: Any
    ) -> "Cohort":
        """A study as it was run. People may lack runs, and runs may differ in length, units, TR and events.

        Parameters
        ----------
        runs : iterable of Run
            Subjects come in the order of their first runs, and each one's runs in the order given.
        covariates : pandas.DataFrame, optional
            Indexed by subject id, or else with a row per subject in order. Other people's rows are ignored.
        **details
            Other arguments of `Cohort`, such as `regions` and `name`.

        Returns
        -------
        Cohort
            With each subject's runs end to end.
        """
        arguments = end_to_end(list(runs))
        subjects = arguments["subjects"]
        if isinstance(covariates, pd.DataFrame) and not isinstance(covariates.index, pd.RangeIndex):
            ids = covariates.index.map(str)
            if lacking := [subject for subject in subjects if np.sum(ids == subject) != 1]:
                raise InputError(
                    f"The covariate table has no row, or several, for {listing(lacking)}. Index it by "
                    "subject id, with one row each. Values that differ between visits go in a run's "
                    "`covariates`."
                )
            covariates = covariates.set_axis(ids).loc[subjects].reset_index(drop=True)
        arguments["spans"] = _retimed(arguments["spans"], details)
        return cls(**arguments | details, covariates=covariates)

    @property
    def covariates(self) -> pd.DataFrame:
        """A copy, with row i for subject i. It has no columns when there are no covariates."""
        return self._covariates.copy()

    @property
    def events(self) -> pd.DataFrame | None:
        """A copy, with the columns onset, duration and trial_type."""
        return None if self._events is None else self._events.copy()

    @cached_property
    def spans(self) -> tuple[Span, ...]:
        """Where each run lies, by subject and then in order. It is `runs` without their data."""
        if self._spans is not None:
            return self._spans
        files: list[tuple[str | None, str | None]] = [(None, None)] * len(self.subjects)
        if self.origins:
            files = [(one.file, one.confounds_file) for one in self.origins]
        whole: dict[str, Any] = {
            "start": 0,
            "stop": self.timeseries.shape[1],
            "tr": self.tr,
            "events": self._events,
        }
        return tuple(
            Span(owner=owner, file=file, confounds_file=table, **whole)
            for owner, (file, table) in enumerate(files)
        )

    @property
    def runs(self) -> tuple[Run, ...]:
        """Every run with its data, by subject and then in order."""
        return tuple(map(self._run, self.spans))

    @cached_property
    def designs(self) -> tuple[RunDesign, ...]:
        """The runs, grouped by task, TR and events. Those of one design share a clock."""
        if self._spans is None:
            n_subjects, n_scans, _ = self.timeseries.shape
            return (RunDesign("Design 1", tuple(range(n_subjects)), n_scans, n_subjects > 1),)
        return find_designs(self._spans)

    @cached_property
    def lengths(self) -> NDArray[np.int64]:
        """Each subject's number of scans, (N,). Later ones are NaN, and nothing is reported for them."""
        lengths = np.full(len(self.subjects), self.timeseries.shape[1])
        for span in self._spans or ():
            lengths[span.owner] = span.stop
        lengths.flags.writeable = False
        return lengths

    @cached_property
    def has_runs(self) -> bool:
        """Whether there is more to know than `tr` and `events`: several runs, or runs that differ."""
        spans = self._spans or ()
        return any(
            (span.n_scans, span.tr, span.events is None)
            != (self.timeseries.shape[1], self.tr, self._events is None)
            for span in spans
        )

    @cached_property
    def lines_up(self) -> bool:
        """Whether a scan is the same moment of the same design in everyone who has it."""
        if not self.has_runs:
            return True
        layouts: list[list[tuple[int, int]]] = [[] for _ in self.subjects]
        for span, design in zip(self.spans, self.design_of_runs, strict=True):
            layouts[span.owner].append((span.start, design))
        longest = max(layouts, key=len)
        ends = [start for start, _ in longest[1:]] + [self.timeseries.shape[1]]
        return all(
            own == longest[: len(own)] and length <= ends[len(own) - 1]
            for own, length in zip(layouts, self.lengths, strict=True)
        )

    @cached_property
    def design_of_runs(self) -> tuple[int, ...]:
        """For each run, the position of its design in `designs`."""
        found = {run: number for number, design in enumerate(self.designs) for run in design.runs}
        return tuple(found[run] for run in range(len(found)))

    def spans_of(self, subject: int) -> tuple[Span, ...]:
        """One subject's runs, without their data.

        Parameters
        ----------
        subject : int
            A position, from 0.

        Returns
        -------
        tuple of Span
            In order. Each one's `start` after the first is a seam.
        """
        return tuple(span for span in self.spans if span.owner == subject)

    def replace(self, **changes: Any) -> "Cohort":
        """A cohort like this one, but for the given arguments.

        Parameters
        ----------
        **changes
            Arguments of `Cohort`, such as `tr=2.0`. `tr` and `events` apply to every run.

        Returns
        -------
        Cohort
            Checked like any other.
        """
        # By the signature, since `vars` also holds what has been worked out from these.
        held = vars(self)
        arguments = {
            name: held[f"_{name}" if f"_{name}" in held else name] for name in signature(Cohort).parameters
        }
        arguments |= changes
        if arguments["spans"] is not None:
            arguments["spans"] = _retimed(arguments["spans"], changes)
        cohort = Cohort(**arguments)
        if self._spans is not None and "designs" in held and changes.keys().isdisjoint(_DESIGN_PARTS):
            return cohort._with_designs(self.designs)
        return cohort

    def select(self, subjects: ArrayLike | None = None, regions: ArrayLike | None = None) -> "Cohort":
        """A cohort of some of the subjects and regions.

        Parameters
        ----------
        subjects, regions : array-like of int, optional
            Positions to keep, from 0, in the order wanted. None keeps them all.

        Returns
        -------
        Cohort
            Its `notes` name what was left out.

        Raises
        ------
        InputError
            If nothing is selected, or a position does not exist.
        """
        rows = _positions(subjects, len(self.subjects), "subject")
        columns = _positions(regions, len(self.regions), "region")
        n_scans, spans = self.lengths[rows].max(), None
        if self._spans is not None:
            spans = [
                replace(span, owner=place) for place, row in enumerate(rows) for span in self.spans_of(row)
            ]
        tables = _picked(self.confounds, rows)
        return self.replace(
            timeseries=[self.timeseries[row, :n_scans][:, columns] for row in rows],
            spans=spans,
            covariates=self._covariates.iloc[rows].reset_index(drop=True),
            subjects=_picked(self.subjects, rows),
            confounds=tables and [None if table is None else table.iloc[:n_scans] for table in tables],
            origins=_picked(self.origins, rows),
            censored=None if self.censored is None else self.censored[rows, :n_scans],
            regions=_picked(self.regions, columns),
            networks=_picked(self.networks, columns),
            coordinates=_picked(self.coordinates, columns),
            notes=(
                *self.notes,
                *_left_out(self.subjects, rows, "subject"),
                *_left_out(self.regions, columns, "region"),
            ),
        )

    def select_runs(self, runs: ArrayLike) -> "Cohort":
        """A cohort of some of the runs, such as one design's or one session's.

        Parameters
        ----------
        runs : array-like of int
            Positions in `runs`, from 0. They keep their order, and a subject with none of them is left out.

        Returns
        -------
        Cohort
            A covariate that differs between visits has the value of each subject's first run that is kept.
        """
        spans = [self.spans[at] for at in sorted(set(_positions(runs, len(self.spans), "run")))]
        rows = sorted({span.owner for span in spans})
        arguments = end_to_end([self._run(span) for span in spans])
        covariates = self._at_visits([next(span for span in spans if span.owner == row) for row in rows])
        censored = None
        if self.censored is not None:
            censored = np.zeros(arguments["timeseries"].shape[:2], bool)
            for old, new in zip(spans, arguments["spans"], strict=True):
                censored[new.owner, new.scans] = self.censored[old.owner, old.scans]
        lengths = {span.owner: span.stop for span in arguments["spans"]}
        origins = self.origins and [
            replace(self.origins[row], n_scans=min(self.origins[row].n_scans, lengths[place]))
            for place, row in enumerate(rows)
        ]
        return self.replace(**arguments, covariates=covariates, censored=censored, origins=origins)

    def _with_designs(self, designs: Iterable[RunDesign]) -> "Cohort":
        """The same cohort with the designs that a fit was made with, whatever the rule would now find."""
        cohort = object.__new__(Cohort)
        vars(cohort).update({part.name: getattr(self, part.name) for part in fields(self)})
        vars(cohort).update(designs=tuple(designs))
        return cohort

    def _at_visits(self, visits: list[Span]) -> pd.DataFrame:
        """The covariates of these runs' owners, with each run's own values where it has them."""
        table = self._covariates.iloc[[span.owner for span in visits]].reset_index(drop=True)
        for name in table.columns.intersection([name for span in visits for name in span.covariates]):
            values = [
                span.covariates.get(name, usual) for span, usual in zip(visits, table[name], strict=True)
            ]
            if not pd.api.types.is_numeric_dtype(table[name]):  # codes may have been made categories
                values = [f"{one:.15g}" if isinstance(one, Real) and pd.notna(one) else one for one in values]
            table[name] = values
        return table

    def _run(self, span: Span) -> Run:
        table = self.confounds[span.owner] if self.confounds else None
        if table is not None and self._spans is not None:
            table = table.iloc[span.scans].dropna(axis=1, how="all").reset_index(drop=True)
            table = table if table.shape[1] else None
        series = self.timeseries[span.owner, span.scans]
        return Run(self.subjects[span.owner], series, confounds=table, **span._details())

    def __repr__(self) -> str:
        sizes = zip(self.timeseries.shape, ("subject", "scan", "region"), strict=True)
        parts = [" × ".join(count(size, noun) for size, noun in sizes)]
        if self.has_runs:
            parts.append(f"{count(len(self.spans), 'run')} of {count(len(self.designs), 'design')}")
        if self.tr is not None:
            parts.append(f"TR {self.tr:g} s")
        if len(self._covariates.columns):
            parts.append(f"covariates {listing(self._covariates.columns)}")
        return printable(f"<Cohort {self.name!r}: {', '.join(parts)}>")


def _common_timing(spans: Sequence[Span]) -> tuple[float | None, pd.DataFrame | None]:
    """The TR if all runs have the same, and the events if they hold for everyone's whole time axis."""
    tr, events = spans[0].tr, spans[0].timed_events
    is_common = events is not None and all(
        not span.start and (own := span.timed_events) is not None and events.equals(own) for span in spans
    )
    return tr if all(span.tr == tr for span in spans) else None, events if is_common else None


def _retimed(spans: Iterable[Span], changes: dict[str, Any]) -> list[Span]:
    timing: dict[str, Any] = {name: changes[name] for name in ("tr", "events") if name in changes}
    if "events" in timing:
        timing["events_file"] = None
    return [replace(span, **timing) if timing else span for span in spans]


def _picked(values: Any, positions: list[int]) -> list[Any] | None:
    return None if values is None else [values[position] for position in positions]


def _positions(chosen: ArrayLike | None, size: int, kind: str) -> list[int]:
    if chosen is None:
        return list(range(size))
    positions = np.ravel(chosen)
    if positions.size == 0:
        raise InputError(f"No {kind}s are selected. Keep some of them.")
    if positions.dtype.kind not in "iu" or positions.min() < 0 or positions.max() >= size:
        raise InputError(
            f"The {kind}s to select are {listing(positions)}. Use whole numbers from 0 to {size - 1}."
        )
    return [int(position) for position in positions]


def _left_out(names: tuple[str, ...], kept: list[int], kind: str) -> list[Note]:
    dropped = [names[position] for position in sorted(set(range(len(names))) - set(kept))]
    text = f"Left out {count(len(dropped), kind)}: {listing(dropped, 20)}."
    return [Note(text, "left_out", what=kind, names=dropped)] if dropped else []
