"""Which of each subject's runs are measured, and on which of their scans.

A run is measured by itself, and a subject's value is a weighted mean over their runs. Runs that are too
short for that are joined, after each has been put in standard units.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..cohort import Cohort
from ..errors import InputError
from ..matrices import Array
from ..notes import Note
from ..preprocess.gaps import flat_regions, incomplete_scans
from ..runs import Span
from ..wording import count, listing
from ..work import Work
from .scans import Blocks, blocks_of, freedom, without

MIN_FREEDOM = 8
# Samples are matched to the shortest, so one run with a sliver of data would spoil all the others.
_MIN_SHARE = 0.25
_MOST_LOST = 0.1  # of a side's scans to runs that are too short, before runs are joined instead


@dataclass(frozen=True, eq=False)
class Measurement:
    """One measurement of each subject: a session, or a condition."""

    label: str
    cohort: Cohort
    rows: Array  # (N,) the subjects' positions in the cohort
    columns: Array  # (V,) the regions' positions
    scans: Array  # (subjects of the cohort, T) marks
    is_part: bool = False  # whether the cohort is some of the runs of another

    @cached_property
    def spans(self) -> list[list[Span]]:
        """Each subject's runs."""
        owned = defaultdict(list)
        for span in self.cohort.spans:
            owned[span.owner].append(span)
        return [owned[row] for row in self.rows]

    def series(self, subject: int) -> Array:
        return np.asarray(self.cohort.timeseries[self.rows[subject]][:, self.columns])

    def runs(self, subject: int) -> list[Array]:
        series = self.series(subject)
        return [series[span.scans] for span in self.spans[subject]]

    def standardised(self, subject: int) -> Array:
        """The runs end to end, each in its own standard units."""
        runs = self.runs(subject)
        for run in runs:
            if (seen := ~np.isnan(run).any(axis=1)).sum() > 1:
                run -= run[seen].mean(axis=0)
                # By the largest value first, which keeps squares of extreme units within floating point.
                run /= np.maximum(np.abs(run[seen]).max(axis=0), np.finfo(float).tiny)
                run /= np.maximum(run[seen].std(axis=0), np.finfo(float).tiny)
        return np.concatenate(runs)


@dataclass(frozen=True, eq=False)
class Part:
    """Scans of one subject that are measured together: those of one run, or of several that were joined."""

    spans: tuple[Span, ...]
    planned: Blocks  # on the subject's time axis
    blocks: Blocks  # the same without censored scans
    fault: str = ""  # why it cannot be measured


Parts = list[Part]  # of one subject on one side


def usable_parts(
    sides: Sequence[Measurement], wanted: int, work: Work
) -> tuple[dict[int, list[Parts]], list[Note]]:
    """The parts on each side, of the subjects who can be measured on all sides.

    Runs are joined if one would have fewer degrees of freedom than `wanted`.
    """
    runs = [_runs(side, work) for side in sides]
    judged = [_judged(side, parts) for side, parts in zip(sides, runs, strict=True)]
    if any(len(own) > 1 for parts in runs for own in parts) and any(
        _too_short(*pair, wanted) for pair in zip(runs, judged, strict=True)
    ):
        judged = [_judged(side, [*map(_joined, parts)]) for side, parts in zip(sides, runs, strict=True)]
    ids = np.take(sides[0].cohort.subjects, sides[0].rows)
    faults = {
        subject: own[0].fault if own else f"no run with {side.label}"
        for side, parts in zip(sides, judged, strict=True)
        for subject, own in enumerate(parts)
        if all(part.fault for part in own)
    }
    cases = listing((f"{ids[subject]} ({fault})" for subject, fault in sorted(faults.items())), 10)
    if len(faults) == len(ids):
        remedy = "Leave out such regions, or censor less."
        if not any(all(own) for own in zip(*runs, strict=True)):
            remedy = "Compare conditions that the same people have."
        raise InputError(f"No subject can be measured: {cases}. {remedy}")
    text = f"Left out {count(len(faults), 'subject')}: {cases}."
    notes = [Note(text, "left_out", what="subject", names=ids[sorted(faults)])] if faults else []
    kept = {subject: own for subject, own in enumerate(zip(*judged, strict=True)) if subject not in faults}
    lost = {
        f"{ids[subject]} {part.spans[0].label}": part.fault
        for subject, own in kept.items()
        for parts in own
        for part in parts
        if part.fault
    }
    if lost:
        cases = listing((f"{name} ({fault})" for name, fault in lost.items()), 10)
        notes.append(
            Note(f"Left out {count(len(lost), 'run')}: {cases}.", "left_out", what="run", names=lost)
        )
    usable = {at: [[part for part in parts if not part.fault] for parts in own] for at, own in kept.items()}
    return usable, notes


def same_runs(own: Sequence[Parts]) -> bool:
    """Whether a subject's sides lie in the same runs, so that they can be compared within each."""
    return all([part.spans for part in parts] == [part.spans for part in own[0]] for parts in own)


def pooling_notes(sides: Sequence[Measurement], subjects: list[list[Parts]]) -> list[Note]:
    """What was pooled, and what else tells apart the runs that are compared."""
    if not any(side.cohort.has_runs for side in sides):
        return []
    used = [[[span for part in parts for span in part.spans] for parts in own] for own in subjects]
    sizes, notes = np.array([[*map(len, own)] for own in used]), []
    if sizes.max() > 1:
        each = [
            f"{low} to {high} runs" if low < high else count(low, "run")
            for low, high in zip(sizes.min(axis=0).tolist(), sizes.max(axis=0).tolist(), strict=True)
        ]
        if len(set(each)) > 1:
            each = [f"{size} for {side.label}" for size, side in zip(each, sides, strict=True)]
        joined = any(len(part.spans) > 1 for own in subjects for parts in own for part in parts)
        how = (
            "The runs were too short to be measured alone, so each was standardised and their scans joined."
            if joined
            else "Each run was measured alone, and the values were averaged, weighted by their scans."
        )
        text = f"Each subject's value pools {' and '.join(dict.fromkeys(each))}. {how}"
        notes.append(Note(text, "pooled_runs", n_runs=sizes.sum(axis=0), joined=joined))
    # Sides are compared within each subject, and a single side between the subjects.
    compared = used if len(sides) > 1 else [[own[0] for own in used]]

    def n_differing(detail: str) -> int:
        return sum(
            len({frozenset(_detail(span, detail) for span in spans) for spans in one}) > 1 for one in compared
        )

    if len(sides) == 1:
        text = "The subjects do not all have the same tasks and sessions, which can itself move edges."
        n_apart = n_differing("task") + n_differing("session")
    else:
        n_apart = n_differing("start" if sides[0].cohort is sides[1].cohort else "task")
        text = (
            f"In {count(n_apart, 'subject')}, {sides[0].label} and {sides[1].label} do not lie in the same "
            f"{'runs' if sides[0].cohort is sides[1].cohort else 'tasks'}, so the difference includes "
            "whatever else tells those apart."
        )
    if n_apart:
        notes.append(Note(text, "different_runs"))
    if any(side.cohort.tr is None for side in sides) and n_differing("tr"):
        trs = sorted({span.tr for own in used for spans in own for span in spans if span.tr})
        if len(trs) > 1:
            text = (
                f"The runs that are compared differ in their TR, from {trs[0]:g} to {trs[-1]:g} s, which "
                "can itself move edges."
            )
            notes.append(Note(text, "different_tr", trs=trs))
    return notes


def _detail(span: Span, name: str) -> object:
    # Headers hold a TR in single precision, and sidecars in decimals.
    return round(span.tr or 0, 2) if name == "tr" else getattr(span, name)


def _runs(side: Measurement, work: Work) -> list[Parts]:
    """For each subject, a part for each run that has scans of this side."""
    found: list[Parts] = []
    for subject, spans in enumerate(side.spans):
        work.check()
        series, marks = side.series(subject), side.scans[side.rows[subject]]
        runs = (_run(side, series[span.scans], marks[span.scans], span) for span in spans)
        found.append([part for part in runs if part.planned])
    if max(sum(freedom(part.planned) for part in own) for own in found) < MIN_FREEDOM:
        raise InputError(
            f"There are too few scans in {side.label}: {int(side.scans.sum(axis=1).max())}, and a "
            f"correlation needs {MIN_FREEDOM} beyond the first of each block. Use longer blocks, and check "
            "the events' times, the TR and the lag."
        )
    return found


def _run(side: Measurement, series: Array, marks: Array, span: Span) -> Part:
    planned, fault = blocks_of(marks), ""
    blocks = without(planned, incomplete_scans(series))
    dead = np.all([flat_regions(series[block]) for block in blocks], axis=0)
    if blocks and (dead := dead | np.isnan(series).all(axis=0)).any():
        fault = f"no signal in {listing([side.cohort.regions[column] for column in side.columns[dead]], 2)}"
    return Part((span,), [one + span.start for one in planned], [one + span.start for one in blocks], fault)


def _judged(side: Measurement, subjects: list[Parts]) -> list[Parts]:
    """Parts that are much shorter than is usual for their task get a fault."""

    def task(part: Part) -> frozenset[str | None]:
        return frozenset(span.task for span in part.spans)

    sizes = defaultdict(list)
    for part in (part for own in subjects for part in own):
        sizes[task(part)].append(freedom(part.blocks))
    least = {name: max(MIN_FREEDOM, _MIN_SHARE * float(np.median(known))) for name, known in sizes.items()}
    fault = f"too few uncensored scans in {side.label}"
    return [
        [replace(part, fault=fault) if freedom(part.blocks) < least[task(part)] else part for part in own]
        for own in subjects
    ]


def _too_short(runs: list[Parts], judged: list[Parts], wanted: int) -> bool:
    sound, kept = (
        [freedom(part.blocks) for own in subjects for part in own if not part.fault]
        for subjects in (runs, judged)
    )
    return sum(kept) < (1 - _MOST_LOST) * sum(sound) or min(kept, default=0) < wanted


def _joined(own: Parts) -> Parts:
    """The sound runs as one part, and then the faulty ones."""
    if not (sound := [part for part in own if part.blocks and not part.fault]):
        return own
    whole = Part(
        tuple(part.spans[0] for part in sound),
        [block for part in sound for block in part.planned],
        [block for part in sound for block in part.blocks],
    )
    return [whole, *(part for part in own if part not in sound)]
