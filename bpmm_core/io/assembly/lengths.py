"""One length for series that differ in theirs."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...notes import Note
from ...wording import count, listing
from ..ambiguity import AmbiguousInput
from .raw import RawSeries

LENGTHS = ("crop", "pad", "exclude")
KEEP = "keep"


def run_lengths(series: RawSeries, how: str | None) -> tuple[dict[int, int], list[str]]:
    """The number of scans of each run that stays, by its position, and notes."""
    sizes = [len(matrix) for matrix in series.matrices]
    if how == KEEP:
        return dict(enumerate(sizes)), []
    groups = defaultdict(list)
    for n, run in enumerate(series.runs):
        groups[run.kind.label if series.has_several else ""].append(n)
    lengths: dict[int, int] = {}
    notes = []
    for label, own in groups.items():
        length, kept, said = _common_length(
            [series.subjects[n].id for n in own], [sizes[n] for n in own], how
        )
        lengths |= {own[at]: length for at in kept}
        notes += [f"{label}: {note}" if label else note for note in said]
    return dict(sorted(lengths.items())), notes


def _common_length(
    subjects: Sequence[str], sizes: Sequence[int], how: str | None
) -> tuple[int, list[int], list[str]]:
    """The number of scans, the positions of the subjects who stay, and notes."""
    everyone, times = list(range(len(sizes))), Counter(sizes)
    usual = max(times, key=lambda size: (times[size], size))
    if len(times) == 1:
        return usual, everyone, []
    if how is None:
        odd = [f"{name} has {size}" for name, size in zip(subjects, sizes, strict=True) if size != usual]
        raise AmbiguousInput(
            f"Subjects differ in their number of scans: {usual} in {count(times[usual], 'subject')}, but "
            f"{listing(odd, 10)}. Crop everyone to the first {min(sizes)}, pad to {max(sizes)} with censored "
            f"scans, or exclude the {count(len(odd), 'subject')} of another length? With lengths "
            f"{KEEP!r}, each keeps their own.",
            "lengths",
            LENGTHS,
        )
    length = {"crop": min(sizes), "pad": max(sizes), "exclude": usual}[how]
    odd = [f"{name} ({size})" for name, size in zip(subjects, sizes, strict=True) if size != length]
    who = count(len(odd), "subject")
    done = {
        "crop": f"Cropped {who} to the first {length} scans",
        "pad": f"Padded {who} to {length} scans, with censored scans at the end",
        "exclude": f"Left out {who} without {length} scans",
    }
    kept = [n for n in everyone if how != "exclude" or sizes[n] == length]
    text = f"{done[how]}: {listing(odd, 20)}."
    if how != "exclude":
        return length, kept, [text]
    names = [name for name, size in zip(subjects, sizes, strict=True) if size != length]
    return length, kept, [Note(text, "left_out", what="subject", names=names)]


def resized(matrix: NDArray[Any], length: int) -> NDArray[Any]:
    """Cropped, or padded with censored scans."""
    if len(matrix) >= length:
        return matrix[:length]
    return np.vstack([matrix, np.full((length - len(matrix), matrix.shape[1]), np.nan)])
