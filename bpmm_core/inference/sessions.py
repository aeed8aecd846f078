"""Two sessions, lined up subject by subject and region by region."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ..cohort import Cohort
from ..errors import InputError
from ..notes import Note
from ..preprocess.likeness import cleaning_differences
from ..wording import count, listing
from .pooling import Measurement
from .scans import condition_scans, untimed_notes
from .subjects import MIN_SUBJECTS, shared

MOST_UNMATCHED = 10  # that a note names


@dataclass(frozen=True, eq=False)
class Sessions:
    """Two cohorts, or two parts of one."""

    before: Cohort
    after: Cohort
    names: tuple[str, str] = ("before", "after")
    whole: Cohort | None = None  # that both are parts of
    noun: str = "session"  # what the names name

    @classmethod
    def of(cls, cohorts: Sequence[Cohort], names: Sequence[object] | None) -> "Sessions":
        """Of two cohorts, or of one and the names of two of its sessions or runs."""
        if len(cohorts) == 2:
            if names is not None:
                raise InputError("Give two cohorts, or one with `sessions`, but not both.")
            return cls(cohorts[0], cohorts[1])
        (whole,), chosen = cohorts, [str(name) for name in np.ravel(np.array(names, object))]
        if not (known := names_of_sessions(whole)):
            raise InputError(
                f"{whole.name} has no two sessions or runs. Give the second session too, or load all runs."
            )
        if len(chosen) != 2:
            raise InputError(
                f"Say which two to compare, before and then after, such as sessions={tuple(known[:2])}. "
                f"{whole.name} has {listing(known, 20)}."
            )
        (noun, first), (other, second) = (runs_called(whole, name) for name in chosen)
        if set(first) & set(second):
            raise InputError(f"{chosen[0]} and {chosen[1]} share runs. Choose two that do not.")
        before, after = whole.select_runs(first), whole.select_runs(second)
        return cls(before, after, (chosen[0], chosen[1]), whole, noun if noun == other else "run")

    @property
    def titles(self) -> list[str]:
        """What a sentence calls each."""
        if self.whole is None:
            return ["the first session", "the second session"]
        return [name if name.startswith(self.noun) else f"{self.noun} {name}" for name in self.names]

    @property
    def labels(self) -> list[str]:
        """What a heading calls each. A bare number would say nothing."""
        return [
            title if name.isdigit() else name for name, title in zip(self.names, self.titles, strict=True)
        ]

    @property
    def versus(self) -> str:
        return " against ".join(reversed(self.names if self.whole is None else self.titles))


def names_of_sessions(cohort: Cohort) -> list[str]:
    """The cohort's sessions or, failing those, its runs, in order. There are two or more, or none."""
    # Whoever has the most runs shows their order best.
    sizes = np.bincount([span.owner for span in cohort.spans])
    spans = sorted(cohort.spans, key=lambda span: -sizes[span.owner])
    for detail in ("session", "label") if sizes.max() > 1 else ():
        names = list(dict.fromkeys(filter(None, (getattr(span, detail) for span in spans))))
        if len(names) > 1:
            return names
    return []


def runs_called(cohort: Cohort, name: str) -> tuple[str, list[int]]:
    """What the name is the name of, and the positions of those runs."""
    for detail, noun in (("session", "session"), ("label", "run"), ("name", "run"), ("task", "task")):
        if found := [at for at, span in enumerate(cohort.spans) if getattr(span, detail) == name]:
            return noun, found
    known = listing(names_of_sessions(cohort), 20)
    raise InputError(f"{cohort.name} has no session or run called {name}. Choose from {known}.")


def session_sides(
    sessions: Sessions, condition: str | None, lag: float
) -> tuple[list[Measurement], list[str], list[Note]]:
    """The two sides, the ids of the subjects that only one session has, and notes."""
    before, after, whole = sessions.before, sessions.after, sessions.whole
    if whole and (n_both := len(set(before.subjects) & set(after.subjects))) < MIN_SUBJECTS:
        raise InputError(
            f"There {'is' if n_both == 1 else 'are'} {count(n_both, 'subject')} with both "
            f"{' and '.join(sessions.titles)}, and at least {MIN_SUBJECTS} are needed. Choose others."
        )
    rows, unmatched = shared(before.subjects, after.subjects, "subject", MIN_SUBJECTS)
    columns, lost = shared(before.regions, after.regions, "region", 2)
    notes = [
        _unshared(kind, names, sessions.noun)
        for kind, names in (("subject", unmatched), ("region", lost))
        if names
    ]
    if whole and (absent := sorted(set(whole.subjects) - {*before.subjects, *after.subjects})):
        text = (
            f"Left out {count(len(absent), 'subject')} with neither {sessions.noun}: {listing(absent, 10)}."
        )
        notes.append(Note(text, "left_out", what="subject", names=absent))
    if whole is None and unmatched and _only_numbered(before) and _only_numbered(after):
        text = (
            "The ids only number the subjects, so pairs go by position. "
            "They are wrong if someone is missing from the middle of a session."
        )
        notes.append(Note(text, "paired_by_position"))
    sides = []
    for at, (title, cohort) in enumerate(zip(sessions.titles, (before, after), strict=True)):
        label = title if condition is None else f"{condition} of {title}"
        scans = condition_scans(cohort, condition, lag, title[0].upper() + title[1:] if whole else None)
        notes += [] if condition is None else untimed_notes(cohort)
        sides.append(Measurement(label, cohort, rows[at], columns[at], scans, whole is not None))
    same = np.array([_has_copy(sides, subject) for subject in range(len(rows[0]))])
    if same.all():
        raise InputError(
            "Both sessions hold the same time series, so there is nothing to compare. "
            "Load the other session's data as the second."
        )
    if same.any():
        copies = np.take(before.subjects, rows[0][same])
        text = (
            f"Left out {count(len(copies), 'subject')} with the same time series in both sessions: "
            f"{listing(copies, 10)}."
        )
        notes.append(Note(text, "left_out", what="subject", names=copies))
    if before.tr and after.tr and before.tr != after.tr:
        text = f"The TR is {before.tr:g} s before and {after.tr:g} s after, which can itself move edges."
        notes.append(Note(text, "different_tr", before=before.tr, after=after.tr))
    if steps := cleaning_differences(before, after):
        text = f"The sessions were not cleaned alike ({listing(steps)}), which can itself move edges."
        notes.append(Note(text, "different_cleaning", steps=steps))
    return [replace(side, rows=side.rows[~same]) for side in sides], unmatched, notes


def _has_copy(sides: list[Measurement], subject: int) -> bool:
    """Whether one of this subject's runs is in both sessions."""
    first, second = (side.runs(subject) for side in sides)
    if len(first) + len(second) > 2:  # runs that are censored throughout are alike, but no copies
        first = [run for run in first if not np.isnan(run).all()]
    return any(np.array_equal(one, other, equal_nan=True) for one, other in product(first, second))


def _unshared(kind: str, names: list[str], noun: str) -> Note:
    text = f"Left out {count(len(names), kind)} that only one {noun} has: {listing(names, MOST_UNMATCHED)}."
    return Note(text, "left_out", what=kind, names=names)


def _only_numbered(cohort: Cohort) -> bool:
    """Whether the ids are those that `Cohort` gives to the subjects of one unlabelled array."""
    size, files = len(cohort.subjects), {origin.file for origin in cohort.origins or ()}
    return len(files) < 2 and cohort.subjects == Cohort(np.zeros((size, 2, 2))).subjects
