"""Where in their runs a table's scans lie."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..cohort import Cohort
from ..layout.runs import MIXED, Schedule
from ..matrices import Array
from ..models.changes import typical_runs
from ..runs import Span

AXIS = "Scan counts along a subject's runs end to end, and time from the first scan of the run."


class Places:
    """The columns that a table gets in front of "Scan". A cohort without runs gets none."""

    def __init__(self, cohort: Cohort) -> None:
        self._cohort, self._own = cohort, [list[Span]() for _ in cohort.subjects]
        names = [cohort.designs[design].name for design in cohort.design_of_runs]
        self._designs = dict(zip(cohort.spans, names, strict=True))
        for span in cohort.spans:
            self._own[span.owner].append(span)

    def of_subjects(self, table: pd.DataFrame, subjects: Array) -> pd.DataFrame:
        """`subjects` has each row's. Rows after a subject's last scan are dropped."""
        return self._placed(table, subjects, [{span: [span] for span in own} for own in self._own])

    def of_changes(self, table: pd.DataFrame, groups: Array, members: Sequence[Array]) -> pd.DataFrame:
        """For shared change points, which lie on the axis of the members' commonest order of runs."""
        if not self._cohort.has_runs:
            return table
        runs = (typical_runs(self._cohort, own.tolist()) for own in members)
        return self._placed(table, groups, [{place: alike for _, place, alike in own} for own in runs])

    def of_means(self, table: pd.DataFrame, groups: Array, members: Sequence[Array]) -> pd.DataFrame:
        """For means over the members who have each scan. Runs are named only if they are the same for all."""
        lengths, scans = self._cohort.lengths, table["Scan"].to_numpy()
        sizes = np.zeros(len(table), int)
        for group, own in enumerate(members):
            sizes[groups == group] = (lengths[own] >= scans[groups == group, None]).sum(axis=1)
        table, groups = table[sizes > 0].reset_index(drop=True), groups[sizes > 0]
        if not self._cohort.has_runs:
            return table
        table.insert(list(table).index("Scan") + 1, "Subjects", sizes[sizes > 0])
        schedules = [Schedule(self._cohort, own.tolist()) for own in members]
        if not all(schedule.lines_up for schedule, own in zip(schedules, members, strict=True) if len(own)):
            table.attrs["notes"] = [*table.attrs.get("notes", ()), f"{MIXED}."]
            return table
        runs = [
            {run: [span for i in own for span in self._own[i] if span.start == run.start] for run in one.runs}
            for one, own in zip(schedules, members, strict=True)
        ]
        return self._placed(table, groups, runs)

    def _placed(
        self, table: pd.DataFrame, owners: Array, runs: Sequence[dict[Span, list[Span]]]
    ) -> pd.DataFrame:
        """`runs` has each owner's runs along their axis, each with the runs that it stands for."""
        if not self._cohort.has_runs:
            return table
        scans, found = table["Scan"].to_numpy(int) - 1, np.full(len(table), -1)
        rows: list[tuple[str, str, int, float | None]] = []
        for owner, own in enumerate(runs):
            at = np.flatnonzero(owners == owner)
            for place, alike in own.items():
                found[at[(place.start <= scans[at]) & (scans[at] < place.stop)]] = len(rows)
                labels = ", ".join(sorted({span.label for span in alike} - {""}))
                rows.append((labels, self._designs[place], place.start, place.tr))
        kept, spans = found >= 0, self._cohort.spans
        known = pd.DataFrame(rows, columns=["label", "design", "start", "tr"]).iloc[found[kept]]
        within = scans[kept] - known["start"].to_numpy(int)
        columns = {"Run": known["label"].to_numpy()} if any(span.label for span in spans) else {}
        columns |= {"Design": known["design"].to_numpy(), "Scan in run": within + 1}
        if any(span.tr for span in spans):
            columns["Time in run (s)"] = (within * known["tr"].to_numpy(float)).round(6)
        placed = table[kept].reset_index(drop=True)
        for name, values in columns.items():
            placed.insert(list(placed).index("Scan"), name, values)
        placed.attrs["notes"] = [*table.attrs.get("notes", ()), AXIS]
        return placed
