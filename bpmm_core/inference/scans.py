"""Which scans a subject's connectivity is measured on.

Blocks are arrays of scan numbers. Each block's mean is removed, which costs one degree of freedom.
"""

import math
import re
from collections.abc import Sequence

import numpy as np

from ..cohort import Cohort
from ..errors import InputError
from ..matrices import Array
from ..notes import Note
from ..runs import Span
from ..wording import count, listing

REST = "rest"
Blocks = list[Array]
_RESTING = re.compile(r"(?<![a-z])rest(ing)?(state)?(?![a-z])", re.IGNORECASE)


def condition_names(cohort: Cohort) -> list[str]:
    names = [
        name
        for span in _distinct(cohort)
        if span.events is not None and span.tr is not None
        for name in span.events["trial_type"].unique()
    ]
    return list(dict.fromkeys([*names, REST])) if names else []


def condition_scans(cohort: Cohort, condition: str | None, lag: float, whose: str | None = None) -> Array:
    """(N, T) marks, by each run's own events and TR. Errors call the cohort `whose`.

    Rest is the time in no event, unless some events of that task are themselves called rest.
    """
    shape, spans = cohort.timeseries.shape[:2], _distinct(cohort)
    if condition is None:
        return np.asarray(np.arange(shape[1]) < cohort.lengths[:, None])
    if not (condition == REST and cohort.has_runs and any(map(_is_resting, spans))):
        _refuse_unknown(cohort, condition, whose or cohort.name)
    tables = [
        (span, span.events, np.asarray(span.events["trial_type"]) == condition)
        for span in spans
        if span.events is not None
    ]
    naming = {span.task for span, _, named in tables if named.any()}
    marks = np.zeros(shape, bool)
    for span in filter(_is_resting, spans):
        marks[span.owner, span.scans] = condition == REST
    for span, events, named in tables:
        if span.tr is None or events.empty:
            continue
        onsets = events["onset"].to_numpy() - span.first_scan_time
        # The nudge keeps a scan that falls exactly on a boundary from changing sides through rounding.
        since = np.arange(span.n_scans)[:, None] * span.tr - lag - onsets + 1e-9
        inside = (since >= 0) & (since < events["duration"].to_numpy())
        if span.task in naming:
            marks[span.owner, span.scans] = inside[:, named].any(axis=1)
        elif condition == REST:
            marks[span.owner, span.scans] = ~inside.any(axis=1)
    return marks if cohort.has_runs else np.broadcast_to(marks[0], shape)


def untimed_notes(cohort: Cohort) -> list[Note]:
    """On the runs that are in no condition, since nothing says when their task was on."""
    names = [
        f"{cohort.subjects[span.owner]} {span.label}".strip()
        for span in _distinct(cohort)
        if not _is_resting(span) and (span.events is None or span.tr is None)
    ]
    text = (
        f"Left out {count(len(names), 'run')} with no events or no TR: {listing(names, 10)}. "
        "A run without events counts as rest only if its task is called rest."
    )
    return [Note(text, "left_out", what="run", names=names)] if names else []


def _distinct(cohort: Cohort) -> Sequence[Span]:
    """The runs, or one that stands for them all."""
    return cohort.spans if cohort.has_runs else cohort.spans[:1]


def _is_resting(span: Span) -> bool:
    """Events can also be missing by mistake, so their absence alone does not make a resting run."""
    return bool(_RESTING.search(span.label)) if span.events is None else span.events.empty


def _refuse_unknown(cohort: Cohort, condition: str, whose: str) -> None:
    if all(span.events is None or span.events.empty for span in _distinct(cohort)):
        raise InputError(f"{whose} has no task events, so it has no conditions. Load an events file.")
    if not (known := condition_names(cohort)):
        raise InputError(f"{whose} has no TR, so its events cannot be placed on scans. Give the TR.")
    if condition not in known:
        raise InputError(f"{whose} has no condition called {condition}. Choose from {listing(known, 20)}.")


def blocks_of(marks: Array) -> Blocks:
    """The unbroken stretches of marked scans."""
    scans = np.flatnonzero(marks)
    return [block for block in np.split(scans, np.flatnonzero(np.diff(scans) > 1) + 1) if len(block) > 1]


def without(blocks: Blocks, censored: Array) -> Blocks:
    return [kept for block in blocks if len(kept := block[~censored[block]]) > 1]


def freedom(blocks: Blocks) -> int:
    return sum(len(block) - 1 for block in blocks)


def thinned(blocks: Blocks, steps: Sequence[float]) -> list[Blocks]:
    """Layouts that keep one scan in each block's step, which is at least 1. Together they cover it."""
    layouts = []
    for phase in range(math.ceil(max(steps) - 1e-9)):
        kept = (
            block[(block + phase) // step > (block + phase - 1) // step]
            for block, step in zip(blocks, steps, strict=True)
        )
        layouts.append([block for block in kept if len(block) > 1])
    return layouts


def alike(layouts: Sequence[Blocks]) -> bool:
    return len({tuple(sorted(map(len, blocks))) for blocks in layouts}) == 1


def matched(layouts: Sequence[Blocks]) -> list[list[Blocks]]:
    """For each layout, samples of its scans. All samples have as many pieces, of one length.

    The bias of a correlation depends on the number of scans, and on how much slow signal is lost with
    each block's mean. Samples of one shape share their bias, and so do averages over them. A layout with
    scans to spare gives several samples, which cover it.
    """
    sizes = [np.array([len(block) for block in blocks]) for blocks in layouts]
    lengths = np.arange(min(own.max() for own in sizes), 1, -1)
    counts = np.min([(own[:, None] // lengths).sum(axis=0) for own in sizes], axis=0)
    best = np.argmax(counts * (lengths - 1))
    return [_samples(blocks, int(lengths[best]), int(counts[best])) for blocks in layouts]


def _samples(blocks: Blocks, length: int, n_pieces: int) -> list[Blocks]:
    if len(blocks) == n_pieces == 1:
        (scans,) = blocks
        starts = np.linspace(0, len(scans) - length, math.ceil(len(scans) / length)).astype(int)
        return [[scans[start : start + length]] for start in starts]
    # What is left over goes from a block's start, where the response to the block before lingers.
    pieces = [piece for block in blocks for piece in block[len(block) % length :].reshape(-1, length)]
    starts = np.linspace(0, len(pieces) - n_pieces, math.ceil(len(pieces) / n_pieces)).astype(int)
    return [pieces[start : start + n_pieces] for start in starts]
