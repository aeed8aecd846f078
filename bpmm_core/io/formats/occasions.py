"""The subjects and runs that share one table or matrix: the words that name them, and which are read."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from natsort import natsorted
from numpy.typing import NDArray

from ...cohort import MIN_SCANS
from ...notes import subjects_left_out
from ..ambiguity import AmbiguousInput
from ..text.roles import PERSON
from ..text.table import heading_key
from .block import Block, ReadOptions, picked

# As `split_by`, for scans that are all one subject's.
NOTHING = "nothing"
ROWS, COLUMNS = "scans-by-regions", "regions-by-scans"

# For `heading_key`. The order is that of a run's kind.
_NUMBER = r"(id|no|nr|num|number|name|label|idx|ind|index)?s?"
SUBJECT = rf"{PERSON}s?|(participant|subject|subj|sub|person){_NUMBER}|p?ids?"
OCCASIONS = {
    "session": rf"(session|sess|ses|visit|wave){_NUMBER}",
    "task": rf"(task|condition|cond){_NUMBER}",
    "run": rf"(run|acq|acquisition|dir|direction){_NUMBER}",
}
_KEYS = ("ses", "task", "run")

Kind = tuple[str | None, str | None, str | None]


def is_called(name: str, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, heading_key(name)))


def spelt(values: NDArray[Any]) -> NDArray[Any]:
    """As text, with whole numbers as 7 and not 7.0, and nothing for what is missing."""
    codes, found = pd.factorize(values)
    words = [repr(float(one)).removesuffix(".0") if isinstance(one, float) else str(one) for one in found]
    return np.array([*words, ""], object)[codes]


def stretches(values: NDArray[Any]) -> list[NDArray[np.intp]]:
    """The positions of each stretch of equal values."""
    return np.split(np.arange(len(values)), np.flatnonzero(values[1:] != values[:-1]) + 1)


def could_be_index(values: NDArray[Any]) -> bool:
    """Whether ids or whole numbers each come in one stretch, as subjects do and a task's blocks do not."""
    if len(values) < 2 * MIN_SCANS or (values[:MIN_SCANS] != values[0]).any():
        return False
    if values.dtype.kind == "f" and not (np.isfinite(values).all() and not (values % 1).any()):
        return False
    own = stretches(values)
    return len(own) > 1 and min(map(len, own)) >= MIN_SCANS and len(own) == len(set(values.tolist()))


def whose(place: str, n_scans: int, suspects: Sequence[str]) -> AmbiguousInput:
    return AmbiguousInput(
        f"{place} has {n_scans:,} scans, and {' or '.join(suspects)} could say whose each is. Are several "
        "subjects' scans stacked in it?",
        "split_by",
        [*suspects, NOTHING],
    )


def kind_of(values: Sequence[str | None]) -> Kind:
    """From the cells that name a session, a task and a run. A bare number gets its word, as in run-2."""
    session, task, run = (
        f"{key}-{value}" if value and value.isdecimal() else value or None
        for key, value in zip(_KEYS, values, strict=True)
    )
    return session, task, run


def chosen_runs(blocks: list[Block], place: str, request: ReadOptions) -> list[Block]:
    """Those that the picks leave. Without `runs`, one for each subject, as with a file per run."""
    for part, noun in enumerate(OCCASIONS):
        names = [block.kind and block.kind[part] for block in blocks]
        choices = natsorted(set(filter(None, names)))
        if choice := picked(request, choices):
            everyone = dict.fromkeys(map(_who, blocks))
            blocks = [block for block, name in zip(blocks, names, strict=True) if name == choice]
            present = set(map(_who, blocks))
            lacking = [who for who in everyone if who not in present]
            notes = [f"Picked {choice}.", *[subjects_left_out(lacking, f"without {choice}")] * bool(lacking)]
            blocks = [replace(b, notes=(*b.notes, *notes), parts=(*b.parts, choice)) for b in blocks]
        elif request.runs is None and _repeats(list(zip(map(_who, blocks), names, strict=True))):
            raise AmbiguousInput(
                f"{place} has several {noun}s of a subject. Which should be read for everyone?",
                "pick",
                choices,
                allows_all=True,
            )
    return [replace(block, run=" ".join(filter(None, block.kind or ())) or None) for block in blocks]


def _who(block: Block) -> str:
    return block.subject or f"subject {(block.position or 0) + 1}"


def _repeats(pairs: list[tuple[str, Any]]) -> bool:
    return max(Counter(who for who, _ in set(pairs)).values()) > 1
