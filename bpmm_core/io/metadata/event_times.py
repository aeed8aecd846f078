"""The events' times, in seconds on the clock of the scans."""

from collections import defaultdict
from collections.abc import Sequence
from numbers import Real

import pandas as pd

from ...errors import InputError
from ...notes import Note
from ...wording import listing
from ..ambiguity import AmbiguousInput
from ..assembly.raw import RawSeries
from .run_events import Designs
from .timing import MILLISECONDS, SECONDS, Timing

SCANS = "scans"
EVENT_UNITS = (SECONDS, MILLISECONDS, SCANS)
# A scanner that was stopped early, or a trimmed series, leaves a few events beyond the end.
_FAR = 1.5
LONGEST_OFFSET = 86_400  # a day, for onsets that were logged as the time of day


def checked_offset(offset: object) -> float:
    if isinstance(offset, bool) or not isinstance(offset, Real) or not abs(float(offset)) <= LONGEST_OFFSET:
        raise InputError(f"The events' offset is {offset!r}. Give it in seconds, such as -10, within a day.")
    return float(offset)


def on_the_clock(
    designs: Designs,
    files: Sequence[str],
    series: RawSeries,
    times: Sequence[Timing],
    unit: str | None,
    offset: float,
) -> tuple[Designs, list[str]]:
    """Each run's events after the user's `unit` and `offset`, and notes."""
    if all(design is None for design in designs):
        return designs, []
    notes: list[str] = []
    if unit not in (None, SECONDS):
        text = f"The events' times were given in {unit}, and turned into seconds."
        notes.append(Note(text, "corrected_input", what="events_unit"))
    if offset:
        text = f"Every event was moved {abs(offset):g} s {'later' if offset > 0 else 'earlier'}."
        notes.append(Note(text, "corrected_input", what="events_offset"))
    if notes:
        designs = [
            None if own is None else _moved(own, _seconds(unit, time.tr), offset)
            for own, time in zip(designs, times, strict=True)
        ]
    # By the longest run of each kind, so that one that was broken off raises no question.
    longest: dict[str, int] = defaultdict(int)
    for run in series.runs:
        longest[run.kind.label] = max(longest[run.kind.label], len(run.values))
    reaches = [
        (name, design["onset"].max() - time.first_scan_time, longest[run.kind.label] * time.tr, time.tr)
        for design, name, run, time in zip(designs, files, series.runs, times, strict=True)
        if design is not None and time.tr
    ]
    far = [reach for reach in reaches if reach[1] > _FAR * reach[2]]
    if far and unit is None:
        name, last, end, tr = far[0]
        fits = {
            other: all(late * _seconds(other, step) <= _FAR * length for _, late, length, step in far)
            for other in (SCANS, MILLISECONDS)
        }
        # A thousandth fits nearly anything, but must still reach well into the run.
        fits[MILLISECONDS] &= last / 1000 > end / 20
        # Onsets on another clock, such as the time of day, would all fall within one scan.
        onsets = next(
            own["onset"] for own, at in zip(designs, files, strict=True) if at == name and own is not None
        )
        fits[MILLISECONDS] &= not 0 < (onsets.max() - onsets.min()) / 1000 < tr
        raise AmbiguousInput(
            f"The events in {name} begin as late as {last:g}, but the run lasts {end:g} s at a TR of {tr:g} "
            "s. Check the TR, that they are this run's, and whether they need an offset. What are their "
            "times in?",
            "events_unit",
            [*(other for other in fits if fits[other] and len(far) == len(reaches)), SECONDS],
        )
    if beyond := dict.fromkeys(name for name, last, end, _ in reaches if last >= end):
        notes.append(f"Some events begin after the last scan, in {listing(beyond, 2)}.")
    if lasting := dict.fromkeys(
        name
        for design, name, run, time in zip(designs, files, series.runs, times, strict=True)
        if design is not None
        and time.tr
        and design["duration"].max() > _FAR * longest[run.kind.label] * time.tr
    ):
        notes.append(f"Some events last far longer than the run, in {listing(lasting, 2)}. Check their unit.")
    if any(design is not None and time.tr is None for design, time in zip(designs, times, strict=True)):
        notes.append("The events are in seconds, so they need the TR to be placed among the scans.")
    return designs, notes


def _seconds(unit: str | None, tr: float | None) -> float:
    if unit != SCANS:
        return 1e-3 if unit == MILLISECONDS else 1
    if tr is None:
        raise InputError("The events' times are in scans, and there is no TR. Give the TR.")
    return tr


def _moved(design: pd.DataFrame, scale: float, offset: float) -> pd.DataFrame:
    return design.assign(onset=design["onset"] * scale + offset, duration=design["duration"] * scale)
