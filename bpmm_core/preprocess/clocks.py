"""Runs that share a clock, as rows cut from their subjects' time axes."""

from dataclasses import dataclass, replace

import numpy as np

from ..cohort import Cohort
from ..matrices import Array


@dataclass(frozen=True, eq=False)
class DesignRuns:
    """The R runs of one design, by subject and then in order."""

    owners: Array  # (R,) whose each run is
    starts: Array  # (R,) its first scan on that subject's axis
    lengths: Array  # (R,)
    shared: bool = True  # if not, these are the runs whose designs nobody else has, and no scans correspond
    name: str = ""

    @property
    def people(self) -> Array:
        return np.unique(self.owners)

    @property
    def is_even(self) -> bool:
        """Whether everyone has as many runs, all of one length."""
        return bool(np.ptp(self.lengths) == np.ptp(np.unique(self.owners, return_counts=True)[1]) == 0)

    def places(self) -> list[tuple[int, slice]]:
        """Each run's index into an array of subjects by scans."""
        rows = zip(self.owners.tolist(), self.starts.tolist(), self.lengths.tolist(), strict=True)
        return [(owner, slice(start, start + length)) for owner, start, length in rows]

    def cut(self, values: Array) -> Array:
        """From (N, T, ...) to (R, longest, ...), with zeros after a run's end."""
        if len(self.owners) == len(values) and (self.lengths == values.shape[1]).all():
            return values
        rows = np.zeros((len(self.owners), self.lengths.max(), *values.shape[2:]), values.dtype)
        for row, place, length in zip(rows, self.places(), self.lengths, strict=True):
            row[:length] = values[place]
        return rows

    def paste(self, rows: Array, values: Array) -> None:
        """Puts what `cut` took back into `values`."""
        for row, place, length in zip(rows, self.places(), self.lengths, strict=True):
            values[place] = row[:length]

    def of(self, people: Array) -> "DesignRuns":
        kept = np.isin(self.owners, people)
        return replace(self, owners=self.owners[kept], starts=self.starts[kept], lengths=self.lengths[kept])


def one_run_each(n_subjects: int, n_scans: int) -> list[DesignRuns]:
    return [DesignRuns(np.arange(n_subjects), np.zeros(n_subjects, int), np.full(n_subjects, n_scans))]


def runs_by_design(cohort: Cohort, order: Array) -> list[DesignRuns]:
    """The design with the most scans first, and the unshared runs last. Subjects count along `order`."""
    if not cohort.has_runs:
        return one_run_each(*cohort.timeseries.shape[:2])
    back = np.argsort(order)

    def gather(runs: list[int], shared: bool, name: str = "") -> DesignRuns:
        spans = (cohort.spans[run] for run in runs)
        owners, starts, lengths = np.array(
            sorted((back[one.owner], one.start, one.n_scans) for one in spans)
        ).T
        return DesignRuns(owners, starts, lengths, shared, name)

    designs = [gather(list(design.runs), True, design.name) for design in cohort.designs if design.shared]
    designs.sort(key=lambda runs: (-runs.lengths.sum(), runs.owners[0], runs.starts[0]))
    alone = [run for design in cohort.designs if not design.shared for run in design.runs]
    return designs + ([gather(alone, False)] if alone else [])
