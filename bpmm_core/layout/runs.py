"""Runs along the scans: which can be picked, and what the scans are for one person or for several."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .. import palette
from ..cohort import Cohort
from ..errors import InputError
from ..runs import Span
from ..wording import listing
from .text import columns

Block = tuple[float, float, str]  # start, end and condition, where scan t from 0 is at t + 1
Row = tuple[int, float, float]  # a subject, and the top and the bottom of their row

BLOCK_ALPHA = 0.7  # of a block in its condition's colour
MIXED = "Runs do not line up, so a mean over people mixes different moments"


@dataclass(frozen=True)
class Part:
    """Some of a cohort's runs, to be shown alone. `kind` is "design", "run" or "session"."""

    name: str
    kind: str
    runs: tuple[int, ...]
    subjects: tuple[int, ...]


def parts(cohort: Cohort) -> list[Part]:
    """The designs, runs and sessions that people share, short of all runs. No two have the same runs."""
    if not cohort.has_runs:
        return []
    spans = cohort.spans
    groups = {("design", design.name): list(design.runs) for design in cohort.designs}
    for kind, names in (("run", [one.label for one in spans]), ("session", [one.session for one in spans])):
        for at, name in enumerate(names):
            if name:
                groups.setdefault((kind, name), []).append(at)
    found: list[Part] = []
    for (kind, name), runs in groups.items():
        owners = tuple(dict.fromkeys(spans[at].owner for at in runs))
        is_new = len(runs) < len(spans) and all(part.runs != tuple(runs) for part in found)
        if is_new and len(owners) >= min(2, len(cohort.subjects)):
            is_taken = any(part.name == name for part in found)
            found.append(Part(f"{name} ({kind})" if is_taken else name, kind, tuple(runs), owners))
    return found


def listed_designs(cohort: Cohort) -> list[Part]:
    """The designs that get a figure or a table of their own, as all runs together do not line up."""
    return [] if cohort.lines_up else [part for part in parts(cohort) if part.kind == "design"]


def part_named(cohort: Cohort, name: str) -> Part:
    known = {part.name: part for part in parts(cohort)}
    if name not in known:
        remedy = f"Choose from {listing(known, 12)}, or leave" if known else "Leave"
        raise InputError(f"There is no run or design called {name!r} to pick. {remedy} it out for all runs.")
    return known[name]


def opening_part(cohort: Cohort) -> Part | None:
    """What to show first. Where all runs do not line up, it is the largest design that does, or else run."""
    if cohort.lines_up:
        return None
    ranked = sorted(parts(cohort), key=lambda part: (part.kind != "design", -len(part.runs)))
    return next((part for part in ranked if _leader(cohort, part.runs) is not None), None)


class Schedule:
    """What the scans are for some subjects, or for everyone.

    `runs` hold for all of them, each for as long as they stay. There are none unless they line up.
    """

    def __init__(self, cohort: Cohort, subjects: Iterable[int] | None = None) -> None:
        wanted = set(range(len(cohort.subjects)) if subjects is None else subjects)
        self._cohort, self.lengths = cohort, cohort.lengths[sorted(wanted)]
        self._positions = [at for at, span in enumerate(cohort.spans) if span.owner in wanted]
        self._shown = _leader(cohort, self._positions) or []
        self.runs = [cohort.spans[at] for at in self._shown]
        self.lines_up = bool(self.runs)
        self.seams = sorted({cohort.spans[at].start for at in self._positions} - {0})  # anyone's

    @cached_property
    def names(self) -> list[str]:
        """Of each run: what all of them call it, or else its design."""
        cohort, labels = self._cohort, dict[int, set[str]]()
        for at in self._positions:
            labels.setdefault(cohort.spans[at].start, set()).add(cohort.spans[at].label)
        return [
            run.label if len(labels[run.start]) == 1 else cohort.designs[cohort.design_of_runs[at]].name
            for at, run in zip(self._shown, self.runs, strict=True)
        ]

    @cached_property
    def blocks(self) -> list[Block]:
        return [block for run in self.runs for block in _blocks(run, self._cohort.has_runs)]

    @property
    def tr(self) -> float | None:
        """If one clock runs along the whole axis."""
        return self.runs[0].tr if len(self.runs) == 1 else None

    def n_present(self, scan: int) -> int:
        return int(np.sum(self.lengths > scan))

    def run_at(self, scan: int) -> Span | None:
        return next((run for run in self.runs if run.start <= scan < run.stop), None)

    def cut(self, data: Mapping[str, Any]) -> dict[str, Any]:
        """The columns of a line, whose first is the scan from 1, with a gap at each seam."""
        arrays = {name: np.asarray(values) for name, values in data.items()}
        if not self.seams:
            return arrays
        first, seams = next(iter(arrays)), np.add(self.seams, 0.5)
        places = np.searchsorted(arrays[first], seams)
        return {
            name: np.insert(values.astype(float), places, seams if name == first else np.nan)
            for name, values in arrays.items()
        }


def condition_colours(cohort: Cohort) -> dict[str, str]:
    """For the conditions that can be placed among the scans. Beyond the palette, colours come round again."""
    timed = (span.events for span in cohort.spans if span.tr is not None)
    names = sorted({name for events in timed if events is not None for name in events["trial_type"].unique()})
    return {name: palette.CONDITIONS[at % len(palette.CONDITIONS)] for at, name in enumerate(names)}


def own_blocks(cohort: Cohort, rows: Sequence[Row], colours: Mapping[str, str]) -> dict[str, Any]:
    """Each row's own task blocks, as boxes."""
    runs = _by_subject(cohort)
    boxes = [
        (start, top, end, bottom, colours[condition], condition, cohort.subjects[subject], run.label)
        for subject, top, bottom in rows
        for run in runs[subject]
        for start, end, condition in _blocks(run, True)
    ]
    return columns(("left", "top", "right", "bottom", "colour", "condition", "name", "run"), boxes)


def own_seams(cohort: Cohort, rows: Sequence[Row]) -> dict[str, Any]:
    """A line across each row wherever one of its runs ends, short of the axis."""
    runs, n_scans = _by_subject(cohort), cohort.timeseries.shape[1]
    lines = [
        (run.stop + 0.5, top, run.stop + 0.5, bottom)
        for subject, top, bottom in rows
        for run in runs[subject]
        if run.stop < n_scans
    ]
    return columns(("x0", "y0", "x1", "y1"), lines)


def own_ends(cohort: Cohort, rows: Sequence[Row]) -> dict[str, Any]:
    """A box over the scans that each row lacks."""
    lengths, n_scans = cohort.lengths.tolist(), cohort.timeseries.shape[1]
    boxes = [
        (lengths[one] + 0.5, top, n_scans + 0.5, bottom, cohort.subjects[one], lengths[one])
        for one, top, bottom in rows
        if lengths[one] < n_scans
    ]
    return columns(("left", "top", "right", "bottom", "name", "last"), boxes)


def _by_subject(cohort: Cohort) -> list[list[Span]]:
    runs: list[list[Span]] = [[] for _ in cohort.subjects]
    for span in cohort.spans:
        runs[span.owner].append(span)
    return runs


def _leader(cohort: Cohort, runs: Iterable[int]) -> list[int] | None:
    """The runs of whoever stays longest, if everyone's among these, end to end, follow the same designs."""
    spans, designs = cohort.spans, cohort.design_of_runs
    by_owner: dict[int, list[int]] = {}
    for at in runs:
        by_owner.setdefault(spans[at].owner, []).append(at)
    leader = max(by_owner.values(), key=lambda own: (len(own), spans[own[-1]].n_scans), default=[])
    for own in by_owner.values():
        for at, model in zip(own, leader, strict=False):
            lacking = spans[model].n_scans - spans[at].n_scans
            if designs[at] != designs[model] or lacking < 0 or (lacking and at != own[-1]):
                return None
    return leader


def _blocks(run: Span, clipped: bool) -> list[Block]:
    """A scan sits at the time that it starts."""
    if (tr := run.tr) is None or (events := run.timed_events) is None:
        return []
    first, rows = run.start + 1, events.itertuples(index=False, name=None)
    blocks = [(onset / tr + first, (onset + length) / tr + first, name) for onset, length, name in rows]
    if not clipped:
        return blocks
    low, high = run.start + 0.5, run.stop + 0.5
    return [
        (max(start, low), min(end, high), name) for start, end, name in blocks if start < high and end > low
    ]
