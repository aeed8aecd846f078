"""Finished analyses. The list on screen, the saved fit and the report all go by these records.

A new kind of analysis needs three things:

- `state.records.keep(...)` when it finishes, and `state.records.find(...)` before it starts. An `Analysis`
  with a `kind` does both, once it is given to `state.record_answers`.
- Its page watches `state.records.param.chosen`, to show a record that was picked from the list.
- For the report, a field of `export.Analyses` with the kind's name, which is given the answer, or else a
  branch of `_named` in pages/export/contents.py. With neither, its tables are reported as they are.
"""

import hashlib
import json
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from itertools import count
from time import time as now
from typing import Any

import param

from bpmm_core.storage.plain import plain

from .fits import Fit

CHECKS, COMPARISON, MOVES, TWO_FITS = "diagnostics", "comparison", "moves", "two_fits"
RELATION = "relation"
LONGEST_NAME = 120


@dataclass(frozen=True)
class About:
    """A fit that an analysis is about. The name outlasts it."""

    uid: str
    name: str
    subgroups: tuple[int, ...] | None = None  # each subject's, if the answer holds only for those

    def holds_for(self, fit: Fit) -> bool:
        return self.uid == fit.uid and self.subgroups in (None, tuple(fit.result.subgroups.tolist()))


@dataclass(frozen=True, eq=False)
class Record:
    """`asked` and `shown` hold plain values, and `answer` whatever `bpmm_core.storage.values` can save."""

    kind: str
    name: str
    page: str  # that shows it
    about: tuple[About, ...]
    asked: dict[str, Any]
    answer: Any = None
    shown: dict[str, Any] = field(default_factory=dict)  # how it was last looked at, such as the picked edge
    made: float = field(default_factory=now)
    seen: float = field(default_factory=now)

    @cached_property
    def key(self) -> str:
        """The same for the same question of the same fits."""
        return _key(self.kind, self.about, self.asked)

    @property
    def time(self) -> datetime:
        return datetime.fromtimestamp(self.made).astimezone()

    def parts(self) -> dict[str, Any]:
        """As it is saved: the answer, which is large and never changes, apart from the rest."""
        return {f"answer-{self.key}": self.answer, **self.label()}

    def label(self) -> dict[str, Any]:
        return {f"analysis-{self.key}": replace(self, answer=None)}


class Records(param.Parameterized):
    """Those of the fits that are in memory."""

    items = param.Dict({}, doc="By key.")
    chosen = param.String(doc="For a moment, the key of the one that was picked from the list.")

    def __init__(self, save: Callable[[Record, dict[str, Any], bool], None]) -> None:
        """`save` gets a record, its parts that have changed, and whether losing those would matter little."""
        super().__init__()
        self._save = save

    def of(self, fit: Fit, *kinds: str) -> list[Record]:
        """Those that hold for this fit as it is now, from the oldest. With no `kinds`, of every kind."""
        own = (one for one in self.naming(fit.uid) if any(about.holds_for(fit) for about in one.about))
        return [record for record in own if record.kind in kinds or not kinds]

    def naming(self, uid: str) -> list[Record]:
        """Also those that hold only for other subgroups, to which the fit may return."""
        own = (record for record in self.items.values() if any(one.uid == uid for one in record.about))
        return sorted(own, key=lambda record: record.made)

    def find(
        self, kind: str, fits: Sequence[Fit], asked: Mapping[str, Any], by_subgroups: bool = False
    ) -> Record | None:
        found: Record | None = self.items.get(_key(kind, _about(fits, by_subgroups), asked))
        return found

    def keep(
        self,
        kind: str,
        name: str,
        page: str,
        fits: Sequence[Fit],
        asked: Mapping[str, Any],
        answer: Any,
        by_subgroups: bool = False,
    ) -> Record:
        """Lists and saves an answer with each of `fits`. A question that was asked before keeps its name."""
        return self.add(Record(kind, name, page, _about(fits, by_subgroups), dict(asked), answer))

    def add(self, record: Record) -> Record:
        if old := self.items.get(record.key):
            record = replace(record, name=old.name, shown=old.shown, made=old.made)
        else:
            record = replace(record, name=self._distinct(record, record.name))
        self.items = self.items | {record.key: record}
        self._save(record, record.parts(), False)
        return record

    def note(self, key: str, **shown: Any) -> None:
        """Remembers that it is being looked at, and how."""
        if old := self.items.get(key):
            record = replace(old, shown=old.shown | shown, seen=now())
            self.items = self.items | {key: record}
            self._save(record, record.label(), True)

    def rename(self, key: str, name: str) -> None:
        if (old := self.items.get(key)) and name.strip():
            record = replace(old, name=self._distinct(old, name))
            self.items = self.items | {key: record}
            self._save(record, record.label(), False)

    def remove(self, key: str) -> None:
        if record := self.items.get(key):
            self.items = {other: one for other, one in self.items.items() if other != key}
            self._save(record, dict.fromkeys(record.parts()), False)

    def take(self, records: Iterable[Record]) -> None:
        """From a file. Those in memory are newer."""
        self.items = {record.key: record for record in records} | self.items

    def keep_only(self, uids: Container[str]) -> None:
        """Lets go of those whose fits have all left memory."""
        items = self.items.items()
        self.items = {key: record for key, record in items if any(one.uid in uids for one in record.about)}

    def _distinct(self, record: Record, name: str) -> str:
        name = " ".join(name.split())[:LONGEST_NAME]
        beside = (one for about in record.about for one in self.naming(about.uid))
        taken = {one.name for one in beside if one.key != record.key}
        return next(one for n in count(1) if (one := name if n == 1 else f"{name} ({n})") not in taken)


def named_pair(fits: Sequence[Fit], word: str) -> str:
    """Fits of one name are told apart by when they were made, since their numbers last only for a visit."""
    is_alike = fits[0].name == fits[-1].name
    first, second = (f"{fit.made:%H:%M:%S}" if is_alike else fit.name for fit in (fits[0], fits[-1]))
    return f"{fits[0].name}, fitted at " * is_alike + f"{first} {word} {second}"


def _about(fits: Sequence[Fit], by_subgroups: bool) -> tuple[About, ...]:
    return tuple(
        About(fit.uid, fit.name, tuple(fit.result.subgroups.tolist()) if by_subgroups else None)
        for fit in fits
    )


def _key(kind: str, about: Sequence[About], asked: Mapping[str, Any]) -> str:
    question = plain([kind, [(one.uid, one.subgroups) for one in about], asked])
    return hashlib.sha256(json.dumps(question, sort_keys=True).encode()).hexdigest()[:16]
