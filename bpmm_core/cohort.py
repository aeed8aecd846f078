"""The data of one study, checked once so that nothing later has to."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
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
from .wording import count, listing

MIN_SCANS = 10  # the fewest that a fit accepts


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
        Seconds between scans.
    events : pandas.DataFrame, optional
        The task blocks' "onset" and "duration", in seconds, and "trial_type".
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
        Marks the scans that the cleaning itself made NaN.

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
    ) -> None:
        series = per_subject(timeseries)
        subject_ids = unique_names(subjects, len(series), "subject", "sub-")
        values = stacked(series, subject_ids)
        region_names = unique_names(regions, values.shape[2], "region", "R")
        refuse_infinities(values, subject_ids, region_names)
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
        )

    @property
    def covariates(self) -> pd.DataFrame:
        """A copy, with row i for subject i. It has no columns when there are no covariates."""
        return self._covariates.copy()

    @property
    def events(self) -> pd.DataFrame | None:
        """A copy, with the columns onset, duration and trial_type."""
        return None if self._events is None else self._events.copy()

    def replace(self, **changes: Any) -> "Cohort":
        """A cohort like this one, but for the given arguments.

        Parameters
        ----------
        **changes
            Arguments of `Cohort`, such as `tr=2.0`.

        Returns
        -------
        Cohort
            Checked like any other.
        """
        return Cohort(**{name.lstrip("_"): value for name, value in vars(self).items()} | changes)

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
        return self.replace(
            timeseries=[self.timeseries[row][:, columns] for row in rows],
            covariates=self._covariates.iloc[rows].reset_index(drop=True),
            subjects=_picked(self.subjects, rows),
            confounds=_picked(self.confounds, rows),
            origins=_picked(self.origins, rows),
            censored=_picked(self.censored, rows),
            regions=_picked(self.regions, columns),
            networks=_picked(self.networks, columns),
            coordinates=_picked(self.coordinates, columns),
            notes=(
                *self.notes,
                *_left_out(self.subjects, rows, "subject"),
                *_left_out(self.regions, columns, "region"),
            ),
        )

    def __repr__(self) -> str:
        sizes = zip(self.timeseries.shape, ("subject", "scan", "region"), strict=True)
        parts = [" × ".join(count(size, noun) for size, noun in sizes)]
        if self.tr is not None:
            parts.append(f"TR {self.tr:g} s")
        if len(self._covariates.columns):
            parts.append(f"covariates {listing(self._covariates.columns)}")
        return printable(f"<Cohort {self.name!r}: {', '.join(parts)}>")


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
