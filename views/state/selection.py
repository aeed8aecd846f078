"""The one selection that drives every view of the Explore page: who, when, and which edge or region."""

from typing import Any

import numpy as np
import param

from bpmm_core.analysis.contrast import change_network, changed_design, compared_scans
from bpmm_core.analysis.run_tables import has_several_sessions
from bpmm_core.analysis.runs import select_runs
from bpmm_core.analysis.support import supported
from bpmm_core.layout.runs import Part, Schedule
from bpmm_core.layout.time import filled_subgroups
from bpmm_core.matrices import Array
from bpmm_core.records import ChangePoint
from bpmm_core.result import Result

from ..wording import subgroup_name
from .overview import Overview, Scale


class Selection(param.Parameterized):
    """Positions count from 0. Change it through the `pick` methods, which keep its parts consistent."""

    subgroup = param.Integer(None, allow_None=True, doc="None for the whole cohort; a subject's own.")
    subject = param.Integer(None, allow_None=True)
    scan = param.Integer(0)
    edge = param.Tuple((0, 1))
    region = param.Integer(None, allow_None=True)
    contrast = param.Boolean(False, doc="Whether the network views show after minus before.")
    threshold = param.Number(0.0)
    window = param.Boolean(False, doc="Whether the trace also shows a sliding window.")
    unsupported = param.Boolean(True, doc="Whether the unsupported change points are shown.")
    matrix = param.Parameter(doc="(V, V), what the network views show.")

    def __init__(self, result: Result, overview: Overview, part: Part | None = None) -> None:
        """With `part`, its own `result` is that of those runs alone, and positions count within it."""
        super().__init__(edge=overview.edge, threshold=overview.networks.thresholds["cohort"])
        self.whole, self._overview, self.part = result, overview, part
        self.result = result = result if part is None else select_runs(result, part.runs)
        self.schedule = Schedule(result.cohort)  # of whoever is chosen
        self._awaited: str | None = None  # a subject who was chosen, but has none of these runs
        # Once the user sets a threshold it stays, but differences are on another scale and keep their own.
        self._set_thresholds: dict[bool, float] = {}
        self.matrix = result.network(None, 0)

    @property
    def level(self) -> str:
        return "subject" if self.subject is not None else "cohort" if self.subgroup is None else "subgroup"

    @property
    def who(self) -> str:
        if self.subject is not None:
            return str(self.result.cohort.subjects[self.subject])
        return "Cohort mean" if self.subgroup is None else f"{subgroup_name(self.subgroup)} mean"

    @property
    def subjects(self) -> Array:
        if self.subject is not None:
            return np.array([self.subject])
        return (
            np.arange(len(self.result.subgroups))
            if self.subgroup is None
            else self.result.members(self.subgroup)
        )

    @property
    def subject_in_whole(self) -> int | None:
        return self.subject if self.subject is None or self.part is None else self.part.subjects[self.subject]

    @property
    def n_present(self) -> int:
        """How many of the chosen have this scan."""
        return self.schedule.n_present(self.scan)

    @property
    def changes(self) -> tuple[ChangePoint, ...]:
        """Those on show."""
        every = self._every_change
        return every if self.unsupported else supported(every, self.subject is None)

    @property
    def hidden_scans(self) -> list[int]:
        return sorted({*self._change_scans} - {change.scan for change in self.changes})

    @property
    def _every_change(self) -> tuple[ChangePoint, ...]:
        """Change points belong to subjects and subgroups, so the cohort has none."""
        if self.subject is not None:
            return self.result.changes(self.subject)
        return () if self.subgroup is None else self.result.subgroup_changes(self.subgroup)

    @property
    def change(self) -> ChangePoint | None:
        """The change point whose range holds the current scan."""
        holding = [change for change in self.changes if change.first <= self.scan <= change.last]
        return min(holding, key=lambda change: abs(change.scan - self.scan), default=None)

    @property
    def design_of_change(self) -> str | None:
        """If only some of the chosen have the run of `change`: its design, and how many."""
        change = self.change
        return None if change is None else changed_design(self.result, self.subjects, change.scan)

    @property
    def shares_sessions(self) -> bool:
        """Whether anyone's lasting network was measured over several sessions."""
        return has_several_sessions(self.whole.cohort)

    @property
    def compared(self) -> tuple[int, int]:
        """While `contrast` is on, the two scans whose difference is shown."""
        return compared_scans(self.result, self.scan, self._change_scans, self.subjects)

    @property
    def scale(self) -> Scale:
        return self._overview.changes if self.contrast else self._overview.networks

    def follow(self, other: "Selection") -> None:
        """Goes to where another selection of the same cohort and subgroups is."""
        self._move(
            **{
                name: getattr(other, name)
                for name in ("subgroup", "subject", "scan", "edge", "region", "window", "unsupported")
            }
        )

    def switched(self, part: Part | None) -> "Selection":
        """The same person, edge and moment of a run in other runs, as far as those have them."""
        new = Selection(self.whole, self._overview, part)
        new.param.update(edge=self.edge, region=self.region, window=self.window, unsupported=self.unsupported)
        self._keep_threshold()
        cohort, old = new.result.cohort, self.result.cohort
        name = self._awaited if self.subject is None else old.subjects[self.subject]
        if name is not None and name in cohort.subjects:
            new.pick_subject(cohort.subjects.index(name))
        elif self.subgroup is not None:
            new.pick_subgroup(self.subgroup)
        new._awaited, new._set_thresholds = name if new.subject is None else None, dict(self._set_thresholds)
        new.threshold, scan = new._threshold_due, self.scan
        if run := self.schedule.run_at(scan):
            key = old.subjects[run.owner], run.label
            starts = (one.start for one in cohort.spans if (cohort.subjects[one.owner], one.label) == key)
            scan += next(starts, 0) - run.start
        new.pick_scan(min(scan, int(new.schedule.lengths.max()) - 1))
        return new

    def pick_cohort(self) -> None:
        self._move(subgroup=None, subject=None)

    def pick_subgroup(self, subgroup: int, scan: int | None = None) -> None:
        if len(self.result.members(subgroup)):
            self._move(subgroup=subgroup, subject=None, scan=self.scan if scan is None else scan)

    def pick_subject(self, subject: int, scan: int | None = None) -> None:
        subgroup = int(self.result.subgroups[subject])
        self._move(subgroup=subgroup, subject=subject, scan=self.scan if scan is None else scan)

    def pick_level(self, level: str) -> None:
        """Goes up or down from whoever is selected now."""
        if level == "cohort":
            self.pick_cohort()
        elif level == "subgroup":
            self.pick_subgroup(filled_subgroups(self.result)[0] if self.subgroup is None else self.subgroup)
        else:
            self.pick_subject(int(self.subjects[0]))

    def pick_scan(self, scan: int) -> None:
        scan = min(max(scan, 0), self.result.memberships.shape[1] - 1)
        if scan != self.scan:
            self._move(scan=scan)

    def pick_edge(self, row: int, column: int) -> None:
        region = self.region if self.region in (row, column) else None
        self.param.update(edge=(min(row, column), max(row, column)), region=region)

    def pick_region(self, region: int | None) -> None:
        """Also picks the region's strongest edge. Picking a region again lets go of it."""
        if region is None or region == self.region:
            self.region = None
            return
        strength = np.nan_to_num(np.abs(self.matrix[region]))
        strength[region] = -1
        self.param.update(region=region, edge=tuple(sorted((region, int(strength.argmax())))))

    def neighbour(self, direction: int) -> ChangePoint | None:
        """The next change point (1) or the previous one (-1)."""
        beyond = [change for change in self.changes if (change.scan - self.scan) * direction > 0]
        return min(beyond, key=lambda change: abs(change.scan - self.scan), default=None)

    def step(self, direction: int) -> None:
        if change := self.neighbour(direction):
            self.pick_scan(change.scan)

    def toggle_contrast(self) -> None:
        if change := self.change:
            self._move(contrast=not self.contrast, scan=change.scan)

    def toggle_unsupported(self) -> None:
        self._move(unsupported=not self.unsupported)

    @property
    def _change_scans(self) -> list[int]:
        """A hidden change still ends a stretch of the estimate."""
        return [change.scan for change in self._every_change]

    @property
    def _threshold_due(self) -> float:
        return self._set_thresholds.get(self.contrast, self.scale.thresholds.get(self.level, 0.01))

    def _keep_threshold(self) -> None:
        if self.threshold != self._threshold_due:
            self._set_thresholds[self.contrast] = self.threshold

    def _move(self, **values: Any) -> None:
        # In one batch, so that no view draws a new subject with the old matrix.
        with param.parameterized.batch_call_watchers(self):
            self._keep_threshold()
            self.param.update(**values)
            if "subject" in values:
                self.schedule, self._awaited = Schedule(self.result.cohort, self.subjects), None
            # Stepping to another change point keeps the contrast, and any other scan ends it.
            self.contrast = self.contrast and any(change.scan == self.scan for change in self.changes)
            self.threshold = self._threshold_due
            if self.contrast:
                self.matrix = change_network(self.result, self.subjects, self.scan, self._change_scans)
            else:
                self.matrix = self.result.network(self.subjects, self.scan)
