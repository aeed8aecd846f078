"""What a competing method returns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...cohort import Cohort
from ...errors import InputError
from ...matrices import Array, edge_number, from_edges
from ...records import ChangePoint, EdgeTrace
from ...result import Subjects, checked_position


class Course(Protocol):
    """One subject's networks over time, which are built on demand."""

    @property
    def change_points(self) -> Array:
        """The first scan after each change."""

    def edges(self, partial: bool, scans: slice = ...) -> Array:
        """Correlations or partial correlations, (scans, E)."""

    def edge(self, edge: int) -> Array:
        """One edge in the method's own measure, (T,)."""

    def edge_change_points(self, edge: int) -> Array: ...


@dataclass(frozen=True, eq=False)
class Found:
    """A method's answer: a course for each subject, and sentences on how it was tuned."""

    courses: Sequence[Course]
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Rival:
    """A cohort fitted by a competing method. Its members mean what they do on `Result`.

    Attributes
    ----------
    cohort : Cohort
        The data as they were fitted.
    method, title : str
        The method's key in `METHODS`, and its name.
    measure : {"correlation", "partial correlation"}
        What the method estimates.
    notes : tuple of str
        How it was tuned.
    seconds : float
        How long it took.
    """

    cohort: Cohort
    method: str
    title: str
    measure: str
    notes: tuple[str, ...]
    seconds: float
    _courses: tuple[Course, ...]

    @property
    def has_intervals(self) -> bool:
        """False: no competitor gives intervals."""
        return False

    @property
    def has_subgroups(self) -> bool:
        """False: no competitor looks for subgroups."""
        return False

    @property
    def subgroups(self) -> Array:
        """Everyone is in the first, for want of others."""
        return np.zeros(len(self._courses), int)

    def correlation(self, subject: int) -> Array:
        """A subject's correlation matrix at every scan.

        Parameters
        ----------
        subject : int
            Position in the cohort, from 0.

        Returns
        -------
        ndarray of shape (T, V, V)
            Positive definite.
        """
        return from_edges(self._course(subject).edges(False))

    def partial_correlation(self, subject: int) -> Array:
        """A subject's partial correlation matrix at every scan.

        Parameters
        ----------
        subject : int
            Position in the cohort, from 0.

        Returns
        -------
        ndarray of shape (T, V, V)
            With ones on the diagonal.
        """
        return from_edges(self._course(subject).edges(True))

    def network(self, subjects: Subjects, scan: int) -> Array:
        """The network at one scan, in `measure`.

        Parameters
        ----------
        subjects : int, sequence of int or None
            One position, several to average, or None for everyone.
        scan : int
            From 0.

        Returns
        -------
        ndarray of shape (V, V)
            Symmetric, with ones on the diagonal.
        """
        scan = checked_position(scan, self.cohort.timeseries.shape[1], "scan")
        partial, scans = self.measure != "correlation", slice(scan, scan + 1)
        return from_edges(np.mean([own.edges(partial, scans)[0] for own in self._select(subjects)], axis=0))

    def edge_trace(self, subjects: Subjects, row: int, column: int) -> EdgeTrace:
        """One edge over time, in `measure`.

        Parameters
        ----------
        subjects : int, sequence of int or None
            One position, several to average, or None for everyone.
        row, column : int
            Positions of the edge's two regions, from 0, either way round.

        Returns
        -------
        EdgeTrace
            The `estimate` has shape (T,). The bounds are NaN.
        """
        edge = self._edge(row, column)
        estimate = np.mean([own.edge(edge) for own in self._select(subjects)], axis=0)
        return EdgeTrace(estimate, np.full_like(estimate, np.nan), np.full_like(estimate, np.nan))

    def change_points(self, subject: int) -> Array:
        """When a subject's network changes.

        Parameters
        ----------
        subject : int
            Position in the cohort, from 0.

        Returns
        -------
        ndarray of int
            The first scan after each change, from 0.
        """
        return np.array(self._course(subject).change_points, int)

    def changes(self, subject: int) -> tuple[ChangePoint, ...]:
        """A subject's change points, which have neither a range nor a strength.

        Parameters
        ----------
        subject : int
            Position in the cohort, from 0.

        Returns
        -------
        tuple of ChangePoint
            `first` and `last` are the `scan` itself, and `strength` is NaN.
        """
        return tuple(ChangePoint(scan, scan, scan, math.nan) for scan in self.change_points(subject).tolist())

    def edge_change_points(self, subject: int, row: int, column: int) -> Array:
        """When one edge of a subject changes.

        Parameters
        ----------
        subject : int
            Position in the cohort, from 0.
        row, column : int
            Positions of the edge's two regions, from 0, either way round.

        Returns
        -------
        ndarray of int
            The first scan after each change, from 0.
        """
        return self._course(subject).edge_change_points(self._edge(row, column))

    def __repr__(self) -> str:
        n_subjects, n_scans, n_regions = self.cohort.timeseries.shape
        return f"<Rival {self.method}: {n_subjects} subjects, {n_scans} scans, {n_regions} regions>"

    def _course(self, subject: int) -> Course:
        return self._courses[checked_position(subject, len(self._courses), "subject")]

    def _select(self, subjects: Subjects) -> Sequence[Course]:
        if subjects is None:
            return self._courses
        if np.size(subjects) == 0:
            raise InputError("No subjects were given. Give at least one, or None for the whole cohort.")
        return [self._course(subject) for subject in np.ravel(subjects).tolist()]

    def _edge(self, row: int, column: int) -> int:
        n_regions = len(self.cohort.regions)
        if checked_position(row, n_regions, "region") == checked_position(column, n_regions, "region"):
            raise InputError(f"An edge joins two different regions, but both are {row}. Change one of them.")
        return edge_number(int(row), int(column), n_regions)
