"""What a fit returns."""

import os
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .cohort import Cohort
from .display import Displayed
from .errors import InputError
from .matrices import Array, correlation_from_partial, edge_number, from_edges, partial_edges
from .notes import Note, as_notes
from .records import ChangePoint, Choices, Convergence, EdgeTrace
from .settings import MEASURES, Auto, ChangeRule, Hyperparameters, Settings
from .software import installed_versions
from .states import States
from .trajectory import Z_95, AnyTrajectory, ScanTrajectory, mean_trace
from .variation.change_points import REACH, Tuning, edge_changes, frequent_changes, network_changes
from .work import working

if TYPE_CHECKING:
    import xarray as xr

Subjects = int | Sequence[int] | Array | None


@dataclass(frozen=True, eq=False, repr=False)
class Result(Displayed):
    """A fitted cohort, from `fit` or `open_result`.

    A subject's time axis is their runs end to end. Beyond their last scan, `memberships` and the networks
    are NaN, and means over subjects take those who are left.

    It has N subjects, T scans, V regions, H components and K subgroups, all numbered from 0. The published
    estimator has memberships for each edge or row, and covariate effects for each scan. `memberships` and
    `covariate_effects` are then their averages.

    Attributes
    ----------
    cohort : Cohort
        The data as they were fitted.
    settings : Settings
        What was asked of `fit`.
    choices : Choices
        What each "auto" became, with the `reasons`.
    convergence : Convergence
        How the EM ended.
    memberships : ndarray of shape (N, T, H)
        ψ, the probability of each component.
    similarity : ndarray of shape (N, N)
        The share of scans that two subjects spend in the same component.
    subgroups : ndarray of int, shape (N,)
        Each subject's subgroup. They are numbered by falling size.
    covariate_effects : pandas.DataFrame
        β, in log-odds, with a row per coded covariate and a column per component.
    notes : tuple of Note
        Things that the user should know about this fit.
    seconds : float
        How long the fit took.
    change_rule : ChangeRule or None
        How the published estimator drew its change points. None for the joint one.
    change_penalties : ndarray of shape (N,) or None
        The λ_u that this rule gave each subject.
    software : mapping of str to str
        The versions of the packages that made the fit.
    provenance : mapping
        What was given to `save`, once the file is opened.
    states : States or None
        With ``dynamics="recurring"``, the components are states, and these are their networks, everyone's
        path through them, and the evidence for them. A subject's change points are then their switches.
    """

    cohort: Cohort
    settings: Settings
    choices: Choices
    convergence: Convergence
    memberships: Array
    similarity: Array
    subgroups: Array
    covariate_effects: pd.DataFrame
    notes: tuple[Note, ...]
    seconds: float
    _trajectories: tuple[AnyTrajectory, ...]
    _subject_changes: tuple[tuple[ChangePoint, ...], ...]
    _subgroup_changes: tuple[tuple[ChangePoint, ...], ...]
    change_rule: ChangeRule | None = None
    change_penalties: Array | None = None
    software: Mapping[str, str] = field(default_factory=installed_versions)
    provenance: Mapping[str, Any] = field(default_factory=dict)
    states: States | None = None

    def __post_init__(self) -> None:
        # A program may add plain strings with `dataclasses.replace`.
        vars(self).update(notes=as_notes(self.notes))
        if self.states is not None:
            vars(self).update(states=self.states._following(self.memberships))

    @property
    def measure(self) -> str:
        """What the model estimates, and so what `network` and `edge_trace` give."""
        return MEASURES[self.settings.model]

    @property
    def has_intervals(self) -> bool:
        """Whether edges have 95% intervals, and change points 95% ranges and probabilities."""
        return self.settings.estimator != "published"

    @property
    def change_reason(self) -> str:
        """How a published fit's change points were found. Empty for the joint estimator."""
        if self.change_rule is None or self.change_penalties is None:
            return ""
        low, high = (
            f"{value:.0f}" if value >= 100 else f"{value:.3g}"
            for value in np.sort(self.change_penalties)[[0, -1]]
        )
        how = "by the lowess rule" if self.change_rule.penalty == "auto" else "as you asked"
        if self.change_rule.penalty == "auto" and self._tuning.rule == "subset":
            how = "low enough to give many candidates, of which the best subset is kept"
        return (
            f"λ_u is {low if low == high else f'{low} to {high}'}, {how}. A subgroup's change is one that "
            f"more than {100 * self.change_rule.frequency:g}% of its members make within {REACH} scans."
        )

    def correlation(self, subject: int) -> Array:
        """A subject's correlation matrix at every scan, for either model.

        Parameters
        ----------
        subject : int
            Position in the cohort, from 0.

        Returns
        -------
        ndarray of shape (T, V, V)
            Positive definite. It is built anew at each call.
        """
        return self._over_time(
            subject, from_edges if self.settings.model == "idpac" else correlation_from_partial
        )

    def partial_correlation(self, subject: int) -> Array:
        """A subject's partial correlation matrix at every scan, for either model.

        Parameters
        ----------
        subject : int
            Position in the cohort, from 0.

        Returns
        -------
        ndarray of shape (T, V, V)
            With ones on the diagonal. 2I minus it, the scaled precision, is positive definite.
        """
        if self.settings.model == "idpac":
            return self._over_time(subject, lambda edges: from_edges(partial_edges(from_edges(edges))))
        return self._over_time(subject, from_edges)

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
        scan = checked_position(scan, self.memberships.shape[1], "scan")
        present = [self._trajectories[i] for i in self._select(subjects) if scan < self.cohort.lengths[i]]
        if not present:
            return np.full((len(self.cohort.regions),) * 2, np.nan)
        return from_edges(np.mean([own.edges(scan) for own in present], axis=0))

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
            The `estimate` and its 95% interval from `lower` to `upper`, each of shape (T,). The bounds are
            NaN if the estimator gives none.
        """
        chosen = self._select(subjects)
        return mean_trace(
            [self._trajectories[i] for i in chosen], self._edge(row, column), self.cohort.lengths[chosen]
        )

    def members(self, subgroup: int) -> Array:
        """The subjects of a subgroup.

        Parameters
        ----------
        subgroup : int
            From 0, the largest.

        Returns
        -------
        ndarray of int
            Their positions in the cohort, ascending.
        """
        return np.flatnonzero(
            self.subgroups == checked_position(subgroup, self.choices.n_subgroups, "subgroup")
        )

    def changes(self, subject: int) -> tuple[ChangePoint, ...]:
        """A subject's change points, each with its range and strength.

        Parameters
        ----------
        subject : int
            Position in the cohort, from 0.

        Returns
        -------
        tuple of ChangePoint
            Each has `scan`, `first`, `last` and `strength`.
        """
        return self._subject_changes[checked_position(subject, len(self.subgroups), "subject")]

    def subgroup_changes(self, subgroup: int) -> tuple[ChangePoint, ...]:
        """The change points that a subgroup's members have in common, each with its range and strength.

        Parameters
        ----------
        subgroup : int
            From 0, the largest.

        Returns
        -------
        tuple of ChangePoint
            Each has `scan`, `first`, `last` and `strength`.
        """
        return self._subgroup_changes[checked_position(subgroup, self.choices.n_subgroups, "subgroup")]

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
        return np.array([change.scan for change in self.changes(subject)], int)

    def subgroup_change_points(self, subgroup: int) -> Array:
        """When the networks of a subgroup's members change together.

        Parameters
        ----------
        subgroup : int
            From 0, the largest.

        Returns
        -------
        ndarray of int
            The first scan after each change, from 0.
        """
        return np.array([change.scan for change in self.subgroup_changes(subgroup)], int)

    def edge_change_points(self, subject: int, row: int, column: int) -> Array:
        """Those of a subject's change points at which one edge moves by more than its 95% margin.

        The published estimator looks at the edge alone, so its answer can include other scans.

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
        trajectory, edge = self.trajectory(subject), self._edge(row, column)
        if self.change_rule is not None and isinstance(trajectory, ScanTrajectory):
            return edge_changes(trajectory, edge, self.change_rule.edge_penalty, self._tuning)
        estimate, shared, own = trajectory.edge(edge)
        scans = self.change_points(subject)
        bounds = np.union1d(scans, [0, *(span.stop for span in self.cohort.spans_of(subject))])
        places = np.searchsorted(bounds, scans)
        before, after = (bounds[places - 1] + scans - 1) // 2, (scans + bounds[places + 1]) // 2
        variance = shared**2 + own
        margin = Z_95 * np.sqrt(variance[before] + variance[after])
        return scans[np.abs(estimate[after] - estimate[before]) > margin]

    def with_changes(
        self,
        penalty: float | Auto | None = None,
        frequency: float | None = None,
        edge_penalty: float | Auto | None = None,
        *,
        cancel: threading.Event | None = None,
    ) -> "Result":
        """The same published fit, with its change points found anew. A setting left out stays as it is.

        Parameters
        ----------
        penalty : float or "auto", optional
            λ_u for a subject's network. Higher gives fewer change points. "auto" is the best subset of
            many candidates, or the lowess rule, as the fit's hyperparameter `change_tuning` says.
        frequency : float, optional
            A subgroup's change is one that more than this share of its members make.
        edge_penalty : float or "auto", optional
            λ_u for one edge.
        cancel : threading.Event, optional
            Setting it raises `Cancelled`.

        Returns
        -------
        Result
            With the same networks, memberships and subgroups.

        Raises
        ------
        InputError
            If this fit is the joint estimator's.
        """
        if self.change_rule is None:
            raise InputError(
                "λ_u and the frequency threshold belong to the published estimator. To get more or fewer "
                "change points from the joint estimator, fit again with another smoothness."
            )
        given: dict[str, Any] = {"penalty": penalty, "frequency": frequency, "edge_penalty": edge_penalty}
        rule = replace(
            self.change_rule, **{name: value for name, value in given.items() if value is not None}
        )
        changes, penalties = self._subject_changes, self.change_penalties
        if rule.penalty != self.change_rule.penalty:
            with working(cancel=cancel) as work:
                found = work.map(
                    lambda own: network_changes(own, rule.penalty, self._tuning, work.check),
                    [own for own in self._trajectories if isinstance(own, ScanTrajectory)],
                )
            changes, penalties = tuple(one.changes for one in found), np.array([one.penalty for one in found])
        shared = tuple(
            frequent_changes([changes[i] for i in self.members(k)], rule.frequency, self.memberships.shape[1])
            for k in range(self.choices.n_subgroups)
        )
        return replace(
            self,
            _subject_changes=changes,
            _subgroup_changes=shared,
            change_rule=rule,
            change_penalties=penalties,
        )

    def to_xarray(self, networks: bool = False) -> "xr.Dataset":
        """The fit's arrays, labelled with the cohort's own ids and names.

        Parameters
        ----------
        networks : bool, default=False
            Adds "correlation" and "partial_correlation", each (subject, scan, region, other_region). They
            are computed only where they are read, so select first: whole, each takes 8 × N × T × V² bytes.

        Returns
        -------
        xarray.Dataset
            "timeseries" is (subject, scan, region), "memberships" (subject, scan, component), "similarity"
            (subject, other_subject) and "covariate_effects" (term, component).

            "change_points", (subject, scan), is true at the first scan after each change. There
            "change_first", "change_last", "change_strength", "change_support", "change_group_support" and
            "change_kind" hold what `changes` gives. Elsewhere, and for None, they are NaN, or empty for the
            kind. The same with "subgroup_" in front are (subgroup, scan). The attribute "resolution", in
            scans, is there if the fit states one.

            "subgroups" and each covariate label the subjects; a covariate whose name is taken gets the
            ending "_covariate". Where the cohort has them, "time" labels the scans in seconds, and
            "region_network" and "region_position" the regions.

            With runs, "run", "design", "run_scan" and, where known, "session", "task" and "run_time" label
            each (subject, scan). They and the networks are NaN after the subject's last scan. "time" is
            there only if everyone has one run.
        """
        from .labelled import change_variables, labelled, network_variables  # xarray is slow to import

        shape, settings = self.cohort.timeseries.shape, self.settings
        variables = {
            **change_variables("change", "subject", self._subject_changes, shape[1]),
            **change_variables("subgroup_change", "subgroup", self._subgroup_changes, shape[1]),
            **(network_variables(self._trajectories, self.measure, self.cohort) if networks else {}),
        }
        attributes = {"model": settings.model, "measure": self.measure, "estimator": settings.estimator}
        attributes |= {} if self.states is None else {"dynamics": settings.dynamics}
        stated = {} if self.choices.resolution is None else {"resolution": self.choices.resolution}
        arrays = self.memberships, self.similarity, self.subgroups, self.covariate_effects
        return labelled(self.cohort, *arrays, variables, attributes | stated)

    def save(self, path: str | os.PathLike[str], provenance: Mapping[str, Any] | None = None) -> None:
        """Write everything, the data included, to one netCDF file that `open_result` opens.

        Parameters
        ----------
        path : str or path-like
            A file already there is replaced only once the new one is complete.
        provenance : mapping, optional
            Anything else to keep, in types that JSON has. Left out, it is this result's own.

        Raises
        ------
        InputError
            If the file cannot be written, or JSON cannot hold the provenance.
        """
        from .storage import save_result  # here, because storage builds results

        save_result(self, path, provenance)

    def __repr__(self) -> str:
        n_subjects, n_scans, n_components = self.memberships.shape
        kind = self.settings.estimator if self.states is None else "recurring"
        return (
            f"<Result {self.settings.model} ({kind}): {n_subjects} subjects, "
            f"{n_scans} scans, {len(self.cohort.regions)} regions, H={n_components}, "
            f"λ={self.choices.smoothness:.3g}, K={self.choices.n_subgroups}>"
        )

    @property
    def _tuning(self) -> Tuning:
        constants = Hyperparameters.of(self.settings.hyperparameters)
        return Tuning.of(constants, len(self.subgroups), self.choices.n_components)

    def trajectory(self, subject: int) -> AnyTrajectory:
        """A subject's networks in their compact form.

        Parameters
        ----------
        subject : int
            Position in the cohort, from 0.

        Returns
        -------
        Trajectory or ScanTrajectory
            Its `edges()` has shape (T, E): the E = V(V − 1) / 2 values above the diagonal, in `measure`.
        """
        return self._trajectories[checked_position(subject, len(self.subgroups), "subject")]

    def _over_time(self, subject: int, to_matrices: Callable[[Array], Array]) -> Array:
        trajectory, n_scans = self.trajectory(subject), self.memberships.shape[1]
        matrices = to_matrices(trajectory.edges(slice(length := self.cohort.lengths[subject])))
        if length == n_scans:
            return matrices
        return np.pad(matrices, ((0, n_scans - length), (0, 0), (0, 0)), constant_values=np.nan)

    def _select(self, subjects: Subjects) -> list[int]:
        if subjects is None:
            return list(range(len(self.subgroups)))
        if np.size(subjects) == 0:
            raise InputError("No subjects were given. Give at least one, or None for the whole cohort.")
        return [checked_position(one, len(self.subgroups), "subject") for one in np.ravel(subjects).tolist()]

    def _edge(self, row: int, column: int) -> int:
        n_regions = len(self.cohort.regions)
        if checked_position(row, n_regions, "region") == checked_position(column, n_regions, "region"):
            raise InputError(f"An edge joins two different regions, but both are {row}. Change one of them.")
        return edge_number(int(row), int(column), n_regions)


def checked_position(value: int, count: int, kind: str) -> int:
    """Refuse a position that does not exist.

    Parameters
    ----------
    value : int
        The position, from 0.
    count : int
        How many there are.
    kind : str
        What is counted, such as "subject", for the message.

    Returns
    -------
    int
        The position.

    Raises
    ------
    InputError
        Unless it is a whole number below `count`, from 0.
    """
    if not isinstance(value, Integral) or not 0 <= int(value) < count:
        raise InputError(f"There is no {kind} {value!r}. Use a whole number from 0 to {count - 1}.")
    return int(value)
