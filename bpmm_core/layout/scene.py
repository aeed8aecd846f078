"""A `View` of a result, checked, with whatever it left open decided."""

import math
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..analysis.contrast import (
    Stretch,
    changed_design,
    changes_of,
    compared_networks,
    compared_scans,
    stretch_at,
    stretches,
)
from ..analysis.runs import select_runs
from ..analysis.states import states_of
from ..analysis.support import describe_change, standing, supported
from ..errors import InputError
from ..matrices import Array, edge_indices, to_edges
from ..records import ChangePoint
from ..result import Result, checked_position
from ..wording import state_name
from .regions import MOST_ARCS, edges_beyond
from .runs import MIXED, Schedule, part_named
from .time import filled_subgroups

_SAMPLE = 12  # scans, and members of a subgroup, which keeps the defaults quick on any cohort


@dataclass(frozen=True)
class View:
    """Who, when and which edge to show. Positions count from 0, and None is chosen to suit the result.

    Attributes
    ----------
    subgroup, subject : int, optional
        With neither, the whole cohort.
    scan : int, default=0
        The scan of the networks.
    edge : (int, int), optional
        The two regions of the edge that is traced.
    region : int, optional
        Circle plots then keep to this region's edges.
    threshold : float, optional
        The weakest edge in the circle plot.
    limit : float, optional
        A network's colours run from minus this to this.
    change_threshold, change_limit : float, optional
        The same two for "what changed here".
    window : bool, default=False
        Whether the edge's trace also shows a sliding window.
    runs : str, optional
        The name of a design, a run or a session to show alone, in place of all runs. `scan` then counts
        along those runs, and `subject` is still a position in the whole cohort.
    unsupported : bool, default=True
        Whether figures show the unsupported change points. Tables always list them.
    compared : (int, int), optional
        Two scans, for "what changed here" to show the second minus the first. By default they are the
        middles of the stretches on either side of the change point that is nearest to `scan`.
    state : int, optional
        A recurring fit's state, whose network is then shown in place of that at `scan`.
    difference : bool, default=False
        Whether that state is shown minus the average network.
    by : str, optional
        A covariate, "fitted subgroup" or "task condition", by which time in the states is split.
    """

    subgroup: int | None = None
    subject: int | None = None
    scan: int = 0
    edge: tuple[int, int] | None = None
    region: int | None = None
    threshold: float | None = None
    limit: float | None = None
    change_threshold: float | None = None
    change_limit: float | None = None
    window: bool = False
    runs: str | None = field(default=None, kw_only=True)
    unsupported: bool = field(default=True, kw_only=True)
    compared: tuple[int, int] | None = field(default=None, kw_only=True)
    state: int | None = field(default=None, kw_only=True)
    difference: bool = field(default=False, kw_only=True)
    by: str | None = field(default=None, kw_only=True)


@dataclass(frozen=True, eq=False)
class Network:
    """One matrix, with all that its figures say of it."""

    matrix: Array
    title: str
    label: str  # of the colour bar
    limit: float
    threshold: float

    def arcs(self, region: int | None) -> tuple[Array, Array, str]:
        """Rows and columns of the edges to draw, weakest first, and which those are in words."""
        rows, columns = edges_beyond(self.matrix, self.threshold, region)
        some = f"The strongest {MOST_ARCS} of the " if len(rows) > MOST_ARCS else ""
        words = f"{some}{len(rows)} edge{'s' * (len(rows) != 1)} of size {self.threshold:.2g} or more"
        return rows[-MOST_ARCS:], columns[-MOST_ARCS:], words


class Scene:
    def __init__(self, result: Result, view: View | None = None) -> None:
        """`result` is then the fit of the runs that the view picks, and `whole` that of them all."""
        self.whole, self.view = result, view or View()
        view = self.view
        part = None if view.runs is None else part_named(result.cohort, view.runs)
        self.result = result if part is None else select_runs(result, part.runs)
        self._owners = part.subjects if part else range(len(result.subgroups))
        _, n_scans, n_regions = self.result.cohort.timeseries.shape
        for scan in (view.scan, *(view.compared or ())):
            checked_position(scan, n_scans, "scan")
        if view.state is not None:
            states_of(result)
            checked_position(view.state, result.memberships.shape[2], "state")
        for region in (*(view.edge or ()), *([] if view.region is None else [view.region])):
            checked_position(region, n_regions, "region")
        for name in ("limit", "change_limit"):
            if (limit := getattr(view, name)) is not None and not 0 < limit < math.inf:
                raise InputError(f"The setting {name} is {limit!r}. Use a number above 0, such as 0.8.")
        self._choose(view)

    def _choose(self, view: View) -> None:
        self.view, result = view, self.result
        self.subject: int | None = None  # as a position in `result`
        if view.subject is not None:
            at = checked_position(view.subject, len(self.whole.subgroups), "subject")
            self.name = self.whole.cohort.subjects[at]
            self.subjects = np.flatnonzero(np.equal(self._owners, at))
        elif view.subgroup is not None:
            self.name, self.subjects = f"Subgroup {view.subgroup + 1} mean", result.members(view.subgroup)
        else:
            self.name, self.subjects = "Cohort mean", np.arange(len(result.subgroups))
        if not len(self.subjects):
            raise InputError(f"{self.name} has no scans in {view.runs}. Choose other people, or other runs.")
        if view.subject is not None:
            self.subject = int(self.subjects[0])
        every = self._every_change = changes_of(result, view.subgroup, self.subject)
        self.changes = every if view.unsupported else supported(every, view.subject is None)
        self.schedule = Schedule(result.cohort, self.subjects)

    @property
    def who(self) -> str:
        """With the runs, if some are picked or if they do not line up."""
        remarks = ", ".join(filter(None, (self.view.runs, "" if self.schedule.lines_up else "mixed runs")))
        return f"{self.name} ({remarks})" if remarks else self.name

    @property
    def people(self) -> str:
        """Who is chosen, where no mean network is meant."""
        name = self.name if self.subject is not None else self.name.removesuffix(" mean")
        name = "Everyone" if self.is_cohort else name
        return name if self.view.runs is None else f"{name} ({self.view.runs})"

    @property
    def caveat(self) -> str:
        """A sentence to follow a caption, if the mean needs one."""
        return "" if self.schedule.lines_up else f" {MIXED}."

    @property
    def is_cohort(self) -> bool:
        return self.view.subject is None and self.view.subgroup is None

    @property
    def edge(self) -> tuple[int, int]:
        """By default the one that moves most within the subgroups or, if none moves, the strongest."""
        if self.view.edge is not None:
            return self.view.edge
        best = np.argmax(np.ptp(self._sample, axis=1).mean(0) + 1e-6 * np.abs(self._sample).mean((0, 1)))
        rows, columns = edge_indices(len(self.result.cohort.regions))
        return int(rows[best]), int(columns[best])

    @property
    def edge_name(self) -> str:
        return " – ".join(self.result.cohort.regions[end] for end in self.edge)

    def network(self) -> Network:
        if self.view.state is not None:
            return self._state(self.view.state)
        view, matrix = self.view, self.result.network(self.subjects, self.view.scan)
        title, label = f"{self.who}, scan {view.scan + 1}", self.result.measure.capitalize()
        if (present := self.schedule.n_present(view.scan)) < len(self.subjects):
            title += f", which {present} of {len(self.subjects)} have" if present else ", after the last scan"
        return Network(
            matrix, title, label, view.limit or _limit(self._sample), _threshold(matrix, view.threshold)
        )

    def changing(self) -> "Scene | None":
        """Itself, if it has change points. Unless scans to compare are given, the cohort gives way to a
        subgroup that has some, in which a change is not diluted."""
        if self.view.compared is not None:
            return self
        if not self.is_cohort:
            return self if self.changes else None
        others = []
        for subgroup in filled_subgroups(self.result):
            (scene := copy(self))._choose(replace(self.view, subgroup=subgroup))
            # Nobody picked this change, so it should be a finding if there is one.
            if findings := tuple(one for one in scene.changes if standing(one) == "coupling"):
                scene.changes = findings
                return scene
            others += [scene] * bool(scene.changes)
        return others[0] if others else None

    @property
    def who_changes(self) -> str:
        """A change is read in each member's own run of its design, so it mixes nothing."""
        design = changed_design(self.result, self.subjects, self.change_scan) if self._is_one_change else None
        remarks = ", ".join(filter(None, (self.view.runs, design)))
        return f"{self.name} ({remarks})" if remarks else self.name

    @property
    def change_point(self) -> ChangePoint:
        """The nearest to the view's scan."""
        return min(self.changes, key=lambda change: abs(change.scan - self.view.scan))

    @property
    def change_scan(self) -> int:
        return self.change_point.scan

    @property
    def compared(self) -> tuple[int, int]:
        return self.view.compared or self._around_change

    @property
    def stretches(self) -> list[Stretch]:
        """The two that hold the scans of `compared`."""
        found = stretches(self.result, self.subjects, [change.scan for change in self._every_change])
        return [stretch_at(found, scan) for scan in self.compared]

    @property
    def change_caption(self) -> str:
        first, second = self.stretches
        what = f"the network in scans {second} minus the one in scans {first}"
        if self._is_one_change:
            verdict = describe_change(self.change_point, self.subject is None)
            at = f"{self.change_scan + 1} ({verdict})" if verdict else self.change_scan + 1
            what = f"the network after the change at scan {at} minus the one before it"
        return f"{self.who_changes}: {what}, each from the middle of its stretch"

    def change(self) -> Network:
        view, (before, after), (first, second) = self.view, self.compared, self.stretches
        matrix = np.diff(compared_networks(self.result, self.subjects, self.compared), axis=0)[0]
        what = (
            f"change at scan {self.change_scan + 1}"
            if self._is_one_change
            else f"scans {second} minus {first}"
        )
        return Network(
            matrix,
            f"{self.who_changes}, {what}",
            f"{self.result.measure.capitalize()}, scan {after + 1} minus scan {before + 1}",
            view.change_limit or _limit(np.nan_to_num(to_edges(matrix))),
            _threshold(matrix, view.change_threshold),
        )

    @property
    def _around_change(self) -> tuple[int, int]:
        scans = [change.scan for change in self._every_change]
        return compared_scans(self.result, self.change_scan, scans, self.subjects)

    @property
    def _is_one_change(self) -> bool:
        return bool(self.changes) and self.compared == self._around_change

    def _state(self, state: int) -> Network:
        """All states share a colour scale. A lone state is the average, so it has no difference to show."""
        view, states, n_states = self.view, states_of(self.whole), self.whole.memberships.shape[2]
        is_difference = view.difference and n_states > 1
        every = np.array(
            [(states.difference if is_difference else states.network)(h) for h in range(n_states)]
        )
        minus = " minus the average" * is_difference
        return Network(
            every[state],
            state_name(state) + minus,
            self.result.measure.capitalize() + minus,
            view.limit or _limit(to_edges(every)),
            _threshold(every[state], view.threshold),
        )

    @cached_property
    def _sample(self) -> Array:
        """(K, scans, E), the same for every view, so that colours mean the same in all of them."""
        result, sample = self.whole, []
        for subgroup in filled_subgroups(result):
            group = result.members(subgroup)[:_SAMPLE]
            last, size = result.cohort.lengths[group].max() - 1, min(result.memberships.shape[1], _SAMPLE)
            scans = np.linspace(0, last, size).astype(int).tolist()
            sample.append([to_edges(result.network(group, scan)) for scan in scans])
        return np.array(sample)


def _limit(edges: Array) -> float:
    return max(math.ceil(20 * np.quantile(np.abs(edges), 0.995)), 1) / 20


def _threshold(matrix: Array, given: float | None) -> float:
    """By default, one that leaves a few arcs for each region."""
    if given is not None:
        return given
    strengths = np.sort(np.nan_to_num(np.abs(to_edges(matrix))))[::-1]
    shown = min(int(2.5 * len(matrix)), 200, len(strengths) // 2)
    return max(math.ceil(100 * strengths[shown]), 1) / 100
