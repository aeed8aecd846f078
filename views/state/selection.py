"""The one selection that drives every view of the Explore page: who, when, and which edge or region."""

from typing import Any

import numpy as np
import param

from bpmm_core.analysis.contrast import (
    Stretch,
    changed_design,
    changes_of,
    compared_networks,
    middles,
    stretches,
)
from bpmm_core.analysis.run_tables import has_several_sessions
from bpmm_core.analysis.runs import select_runs
from bpmm_core.analysis.support import supported
from bpmm_core.layout.runs import Part, Schedule
from bpmm_core.layout.states import groupings
from bpmm_core.layout.time import filled_subgroups
from bpmm_core.matrices import Array
from bpmm_core.records import ChangePoint
from bpmm_core.result import Result

from ..wording import subgroup_name
from .overview import Overview, Scale

# What stays as it is when other runs are picked, or the subgroups are drawn anew.
_LASTING = ("edge", "region", "window", "unsupported", "tab", "difference")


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
    pair = param.Tuple(None, length=2, doc="Scans in the two stretches to compare, if the user chose those.")
    state = param.Integer(None, allow_None=True, doc="The recurring state that the network views show.")
    difference = param.Boolean(True, doc="Whether a state is shown minus the average network.")
    by = param.String(None, allow_None=True, doc="What time in the states is split by.")
    tab = param.String("", doc="Of the card beside the networks. An unknown one is the first.")
    matrix = param.Parameter(doc="(V, V), what the network views show.")

    def __init__(self, result: Result, overview: Overview, part: Part | None = None) -> None:
        """With `part`, its own `result` is that of those runs alone, and positions count within it."""
        super().__init__(edge=overview.edge, threshold=overview.networks.thresholds["cohort"])
        self.whole, self._overview, self.part = result, overview, part
        self.result = result = result if part is None else select_runs(result, part.runs)
        self._awaited: str | None = None  # a subject who was chosen, but has none of these runs
        # Once the user sets a threshold it stays, but differences are on another scale and keep their own.
        self._set_thresholds: dict[bool, float] = {}
        self.n_states = 0 if result.states is None else result.memberships.shape[2]
        self._sides: tuple[object, Array | None] = None, None  # the last, and what they were of
        self._tab_before: str | None = None  # to go back to after a contrast
        self._survey()
        self.matrix = result.network(None, 0)
        if self.n_states > 1:
            # At rest, the cohort's mean at one scan is a blur of all the states.
            self.by = next(iter(groupings(result)), None)
            self.pick_state(0)
        elif not self.n_states and result.choices.n_subgroups == 1 and self.changes:
            self.tab = "edges"

    @property
    def level(self) -> str:
        return "subject" if self.subject is not None else "cohort" if self.subgroup is None else "subgroup"

    @property
    def who(self) -> str:
        if self.subject is not None:
            return str(self.result.cohort.subjects[self.subject])
        return "Cohort mean" if self.subgroup is None else f"{subgroup_name(self.subgroup)} mean"

    @property
    def people(self) -> str:
        """Who is chosen, where no mean network is meant."""
        if self.subject is not None:
            return self.who
        return "Everyone" if self.subgroup is None else subgroup_name(self.subgroup)

    @property
    def own_state(self) -> int | None:
        """The one that the chosen subject is in at this scan."""
        if self.result.states is None or self.subject is None or not self.n_present:
            return None
        return int(self.result.states.paths[self.subject, self.scan])

    @property
    def is_difference(self) -> bool:
        """Whether the network views show one network minus another."""
        return self.contrast or (self.state is not None and self.difference)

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
    def nearest_change(self) -> ChangePoint | None:
        return min(self.changes, key=lambda change: abs(change.scan - self.scan), default=None)

    @property
    def compared_stretches(self) -> tuple[Stretch, Stretch] | None:
        """Those that the user chose, or else those on either side of the nearest change point."""
        change = self.nearest_change
        scans = self.pair or ((change.scan - 1, change.scan) if change else ())
        found = [one for scan in scans for one in self.stretches if one.start <= scan < one.stop]
        return (found[0], found[1]) if len(found) == 2 else None

    @property
    def compared(self) -> tuple[int, int] | None:
        """The scans at which those two stretches are read."""
        return None if (both := self.compared_stretches) is None else middles(*both)

    @property
    def sides_key(self) -> tuple[object, ...]:
        """All that `sides` depends on."""
        return (self.subgroup, self.subject, self.compared) if self.state is None else (self.state,)

    @property
    def sides(self) -> Array | None:
        """(2, V, V): the average network and the state's, or else before and after, if there is a change."""
        if (key := self.sides_key) != self._sides[0]:
            states, sides = self.whole.states, None
            if self.state is not None and states is not None:
                own = states.network(self.state)
                sides = np.array([own - states.difference(self.state), own])
            elif (scans := self.compared) is not None:
                sides = compared_networks(self.result, self.subjects, scans)
            self._sides = key, sides
        return self._sides[1]

    @property
    def scale(self) -> Scale:
        if self.contrast:
            return self._overview.changes
        return self._overview.differences if self.is_difference else self._overview.networks

    def follow(self, other: "Selection") -> None:
        """Goes to where another selection of the same cohort and subgroups is."""
        self.take_over(other)
        self._move(subgroup=other.subgroup, subject=other.subject, scan=other.scan, state=other.state)

    def return_to(self, values: dict[str, Any]) -> None:
        """Takes the parameters' saved values. The subgroups may have been drawn anew since."""
        result = self.result
        if values["subject"] is not None:
            values = values | {"subgroup": int(result.subgroups[values["subject"]])}
        elif values["subgroup"] not in filled_subgroups(result):
            values = values | {"subgroup": None}
        if values.get("by") is not None and values["by"] not in groupings(result):
            values = values | {"by": None}
        self._move(**values)
        self.param.update(threshold=values["threshold"], tab=values["tab"])

    def take_over(self, other: "Selection") -> None:
        """The choices that do not depend on who or when."""
        self.param.update({name: getattr(other, name) for name in _LASTING})
        if self.n_states > 1 and (other.by is None or other.by in groupings(self.result)):
            self.by = other.by

    def switched(self, part: Part | None) -> "Selection":
        """The same person, edge and moment of a run in other runs, as far as those have them."""
        new = Selection(self.whole, self._overview, part)
        new.take_over(self)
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
        new._move(state=self.state)
        return new

    def pick_cohort(self, scan: int | None = None) -> None:
        self._go(None, None, scan)

    def pick_subgroup(self, subgroup: int, scan: int | None = None) -> None:
        if len(self.result.members(subgroup)):
            self._go(subgroup, None, scan)

    def pick_subject(self, subject: int, scan: int | None = None) -> None:
        self._go(int(self.result.subgroups[subject]), subject, scan)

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
        if scan != self.scan or self.state is not None:
            self._move(scan=scan)

    def pick_state(self, state: int | None) -> None:
        """Picking a state again lets go of it."""
        self._stay(state=None if state == self.state else state, contrast=False)

    def toggle_difference(self) -> None:
        self._move(state=self.state, difference=not self.difference)

    def pick_stretch(self, side: int, position: int) -> None:
        """Makes one of `stretches` the one before (0) or after (1), and shows their difference."""
        if (both := self.compared_stretches) and (change := self.nearest_change):
            new = [*both]
            new[side] = self.stretches[position]
            if new[0] == new[1]:
                new[1 - side] = both[side]
            self._stay(contrast=True, scan=change.scan, pair=middles(*new))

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
            self._stay(contrast=not self.contrast, scan=change.scan)

    def toggle_unsupported(self) -> None:
        self._move(unsupported=not self.unsupported)

    @property
    def _change_scans(self) -> list[int]:
        """A hidden change still ends a stretch of the estimate."""
        return [change.scan for change in self._every_change]

    @property
    def _threshold_due(self) -> float:
        level = self.level if self.state is None else "state"
        return self._set_thresholds.get(self.is_difference, self.scale.thresholds.get(level, 0.01))

    def _keep_threshold(self) -> None:
        if self.threshold != self._threshold_due:
            self._set_thresholds[self.is_difference] = self.threshold

    def _survey(self) -> None:
        """What belongs to whoever is chosen."""
        self.schedule = Schedule(self.result.cohort, self.subjects)
        self._every_change = changes_of(self.result, self.subgroup, self.subject)
        self.stretches = stretches(self.result, self.subjects, self._change_scans)

    def _go(self, subgroup: int | None, subject: int | None, scan: int | None) -> None:
        if scan is None:
            self._move(subgroup=subgroup, subject=subject)
        else:
            self._stay(subgroup=subgroup, subject=subject, scan=scan)

    def _stay(self, **values: Any) -> None:
        """A move that the player must not undo. It stops when it hears of a scan, even of the same one."""
        scan = self.scan
        self._move(**values)
        if self.scan == scan:
            self.param.trigger("scan")

    def _move(self, **values: Any) -> None:
        # In one batch, so that no view draws a new subject with the old matrix.
        with param.parameterized.batch_call_watchers(self):
            self._keep_threshold()
            was_contrast = self.contrast
            self.param.update({"state": None, "pair": None} | values)
            if "subject" in values:
                self._awaited = None
                self._survey()
            # Stepping to another change point keeps the contrast, and any other scan ends it.
            self.contrast = self.contrast and any(change.scan == self.scan for change in self.changes)
            if self.contrast and not was_contrast:
                self._tab_before, self.tab = self.tab, "edges"
            elif was_contrast and not self.contrast and self.tab == "edges":
                self.tab = self._tab_before or ""
            self.threshold = self._threshold_due
            if (self.contrast or self.state is not None) and (sides := self.sides) is not None:
                self.matrix = sides[1] - sides[0] if self.is_difference else sides[1]
            else:
                self.matrix = self.result.network(self.subjects, self.scan)
