"""Two sessions, lined up subject by subject and region by region."""

from dataclasses import replace

import numpy as np

from ..cohort import Cohort
from ..errors import InputError
from ..notes import Note
from ..wording import count, listing
from .connectivity import Measurement
from .scans import condition_scans
from .subjects import MIN_SUBJECTS, shared

MOST_UNMATCHED = 10  # that a note names


def session_sides(
    before: Cohort, after: Cohort, condition: str | None, lag: float
) -> tuple[list[Measurement], list[str], list[Note]]:
    """The two sides, the ids of the subjects that only one session has, and notes."""
    rows, unmatched = shared(before.subjects, after.subjects, "subject", MIN_SUBJECTS)
    columns, lost = shared(before.regions, after.regions, "region", 2)
    notes = [_unshared(kind, names) for kind, names in (("subject", unmatched), ("region", lost)) if names]
    if unmatched and _only_numbered(before) and _only_numbered(after):
        text = (
            "The ids only number the subjects, so pairs go by position. "
            "They are wrong if someone is missing from the middle of a session."
        )
        notes.append(Note(text, "paired_by_position"))
    sides = []
    for at, (name, cohort) in enumerate((("first", before), ("second", after))):
        label = f"the {name} session" if condition is None else f"{condition} of the {name} session"
        scans = condition_scans(cohort, condition, lag)
        sides.append(Measurement(label, cohort, rows[at], columns[at], scans))
    same = np.array(
        [
            np.array_equal(sides[0].series(at), sides[1].series(at), equal_nan=True)
            for at in range(len(rows[0]))
        ]
    )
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
    if len(before.cleaning) != len(after.cleaning):
        text = "The sessions were not cleaned alike, which can itself move edges."
        notes.append(Note(text, "different_cleaning"))
    return [replace(side, rows=side.rows[~same]) for side in sides], unmatched, notes


def _unshared(kind: str, names: list[str]) -> Note:
    text = f"Left out {count(len(names), kind)} that only one session has: {listing(names, MOST_UNMATCHED)}."
    return Note(text, "left_out", what=kind, names=names)


def _only_numbered(cohort: Cohort) -> bool:
    """Whether the ids are those that `Cohort` gives to the subjects of one unlabelled array."""
    size, files = len(cohort.subjects), {origin.file for origin in cohort.origins or ()}
    return len(files) < 2 and cohort.subjects == Cohort(np.zeros((size, 2, 2))).subjects
