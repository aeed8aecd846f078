"""The runs as they were read, before the tables beside them are."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...runs import run_name
from ..discovery.companions import by_subject
from ..discovery.kinds import RunKind, kinds_of
from ..discovery.subjects import Subject
from ..discovery.tags import Tag, tags_in
from ..files import File
from ..formats.block import Block, Labels


@dataclass(frozen=True, eq=False)
class RawRun:
    """`source` is `file`, with the run added to its name if the file holds several.

    `tags` are what `kind` was read from, and `block` has what else the file says. If the run was saved
    joined to others, `place` marks its scans among them all. The first `n_dummy` scans are not in the file.
    `nuisance` has the columns that were no regions, and `censored` marks the scans that are NaN on purpose.
    """

    subject: Subject
    values: NDArray[Any]
    file: File
    source: File
    block: Block
    kind: RunKind
    tags: tuple[Tag, ...]
    place: NDArray[np.bool_] | None = None
    n_dummy: int = 0
    nuisance: pd.DataFrame | None = None
    censored: NDArray[np.bool_] | None = None

    @property
    def who(self) -> str:
        return run_name(self.subject.id, self.kind.label)

    def rows(self, n_rows: int) -> NDArray[np.bool_]:
        """Its own among the rows of a table, which may be that of the joined runs."""
        return self.place if self.place is not None and len(self.place) == n_rows else np.ones(n_rows, bool)

    def censoring(self, scans: NDArray[np.bool_]) -> "RawRun":
        marks = scans if self.censored is None else scans | self.censored
        return replace(self, values=np.where(scans[:, None], np.nan, self.values), censored=marks)

    def spread(self, kept: NDArray[np.bool_]) -> "RawRun":
        """As a longer run, in which its scans are the `kept` ones and the others are censored."""
        values, marks = np.full((len(kept), self.values.shape[1]), np.nan), ~kept
        values[kept], marks[kept] = self.values, False if self.censored is None else self.censored
        return replace(self, values=values, censored=marks)

    def cut(self, scans: NDArray[np.bool_]) -> "RawRun":
        marks = None if self.censored is None else self.censored[scans]
        return replace(self, values=self.values[scans], censored=marks)

    def part(self, name: str, values: NDArray[Any], kind: RunKind | None = None) -> "RawRun":
        """One of the runs in its file."""
        tags = tags_in(name)
        return replace(
            self,
            values=values,
            source=replace(self.source, name=f"{self.source.name} ({name})"),
            kind=self.kind.joined(kind or kinds_of([tags])[0]),
            tags=(*self.tags, *tags),
        )


@dataclass(frozen=True, eq=False)
class RawSeries:
    """`runs` come by subject. `subjects`, `files` and `matrices` have an entry for each of them.

    `numbered` says that the subjects came in one array, with no ids but their places.
    """

    runs: list[RawRun]
    numbered: bool
    labels: Labels
    coordinates: NDArray[np.float64] | None
    covariates: pd.DataFrame | None
    notes: list[str]
    parts: list[str]  # the names of the place, and of what was read inside its files

    @cached_property
    def subjects(self) -> list[Subject]:
        return [run.subject for run in self.runs]

    @cached_property
    def files(self) -> list[File]:
        return [run.source for run in self.runs]

    @cached_property
    def matrices(self) -> list[NDArray[Any]]:
        return [run.values for run in self.runs]

    @cached_property
    def people(self) -> list[Subject]:
        return list(dict.fromkeys(self.subjects))

    @property
    def has_several(self) -> bool:
        """Whether anyone has more than one run."""
        return len(self.people) < len(self.runs)

    @cached_property
    def names(self) -> list[str]:
        """What notes call each run."""
        return [run.who if self.has_several else run.subject.id for run in self.runs]

    @cached_property
    def words(self) -> frozenset[Tag]:
        """The parts of names by which the runs differ."""
        tags = [frozenset(run.tags) for run in self.runs]
        return frozenset.union(*tags) - frozenset.intersection(*tags)

    def own(self, files: Sequence[File]) -> list[list[File]]:
        """For each run, the files that bear its subject's id and fit it best."""
        return by_subject(files, self.subjects, self.files, self.words)

    def with_runs(self, runs: list[RawRun], *notes: str) -> "RawSeries":
        return replace(self, runs=runs, notes=[*self.notes, *notes])
