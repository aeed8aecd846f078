"""Which axis is time. Length does not tell: real files have fewer scans than regions."""

import re
from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...cohort import MIN_SCANS
from ...errors import SettingError
from ...wording import dimensions, listing
from ..ambiguity import AmbiguousInput
from ..formats.block import Block, Labels
from .evidence import region_axis, time_axis

AXES = ("subjects", "scans", "regions")
_MATRIX = ("scans-by-regions", "regions-by-scans")
_STACK = tuple("-by-".join(order) for order in permutations(AXES))
ORIENTATIONS = ("auto", *_MATRIX, *_STACK)

# Labels that programs make up, or that count time, say nothing about where the regions are.
_ANONYMOUS = re.compile(
    r"(v|x|var|col|column|row|t|tp|tr|time\w*?|scan|vol|volume|frame)?[\W_]*[\d.,:]*", re.I
)


def axes_of(orientation: str) -> list[str]:
    return orientation.split("-by-")


def orient(blocks: Sequence[Block], name: str, asked: str, n_regions: int | None) -> tuple[str, str]:
    """The orientation that the blocks share, and a clause saying why. `name` is the first one's file."""
    shape = blocks[0].values.shape
    choices = [choice for choice in (_MATRIX if len(shape) == 2 else _STACK) if _allows(asked, choice)]
    if not choices:
        held = f"holds a matrix of {dimensions(shape)}"
        raise SettingError(
            f"{name} {held}, which cannot be {asked}. Set orientation to 'auto', {_MATRIX[0]!r} or "
            f"{_MATRIX[1]!r}.",
            "orientation",
            f"has three axes, but {name} {held}. Choose a row per scan or per region, or let it be detected.",
        )
    if len(choices) == 1:
        return choices[0], "you chose it"
    if (declared := blocks[0].convention) and all(block.is_declared for block in blocks):
        return declared
    clues = list(_clues(blocks, choices, n_regions))
    agreed = [choice for choice in choices if all(choice in allowed for allowed, _ in clues)]
    if len(agreed) == 1:
        return agreed[0], listing(reason for _, reason in clues)
    doubt = "the signs disagree" if not agreed else "nothing in it settles that"
    raise AmbiguousInput(
        f"{name} holds {dimensions(shape)} values. Which way do its scans and regions run? It cannot be "
        f"told, since {doubt}{': ' + '; '.join(reason for _, reason in clues) if not agreed else ''}.",
        "orientation",
        agreed or choices,
    )


def _allows(asked: str, choice: str) -> bool:
    """A matrix's orientation also narrows a 3-D array's, leaving the subjects first or last."""
    return asked == "auto" or asked in choice


def _clues(
    blocks: Sequence[Block], choices: list[str], n_regions: int | None
) -> Iterator[tuple[list[str], str]]:
    """Each sign that rules out some of the choices: those that it leaves, and a clause that names it."""
    first = blocks[0]
    for role, axes, reason in _signs(blocks, n_regions):
        allowed = [choice for choice in choices if axes_of(choice).index(role) in axes]
        if 0 < len(allowed) < len(choices):
            yield allowed, reason
    if first.convention and all(block.convention == first.convention for block in blocks):
        yield [first.convention[0]], first.convention[1]


def _signs(blocks: Sequence[Block], n_regions: int | None) -> Iterator[tuple[str, list[int], str]]:
    """What one of the axes must be, the axes that could be it, and why."""
    first = blocks[0]
    shape = first.values.shape
    words = ("rows", "columns") if len(shape) == 2 else ("first axis", "second axis", "third axis")
    long_enough = [axis for axis, size in enumerate(shape) if size >= MIN_SCANS]
    yield "scans", long_enough, f"{min(shape)} would be too few scans"
    if n_regions is not None:
        fitting = [axis for axis, size in enumerate(shape) if size == n_regions]
        yield "regions", fitting, f"the region table has {n_regions} names"
    named = [axis for axis, labels in enumerate(first.labels) if _are_regions(labels)]
    if len(named) == 1:
        yield "regions", named, f"the {words[named[0]]} have names"
    if len(shape) == 2:
        varying = [axis for axis in (0, 1) if len({block.values.shape[axis] for block in blocks}) > 1]
        smooth = _time_in_matrices([block.values for block in blocks if block.values.shape == shape])
        if smooth is None and len(varying) == 1 and not named and len(long_enough) == 2:
            yield "scans", varying, f"the number of {words[varying[0]]} differs between files"
    else:
        smooth = _time_in_stack(first.values)
    if smooth in long_enough and smooth is not None:
        along = ("from row to row", "from column to column")[smooth] if len(shape) == 2 else None
        yield "scans", [smooth], f"the values change gradually {along or 'along the ' + words[smooth]}"
    clock = long_enough[0] if len(long_enough) == 1 else smooth
    if len(shape) == 3 and clock is not None and (linked := region_axis(first.values, clock)) is not None:
        yield "regions", [linked], f"the series are correlated with each other across the {words[linked]}"


def _are_regions(labels: Labels) -> bool:
    return labels is not None and not all(_ANONYMOUS.fullmatch(label) for label in labels)


def _time_in_matrices(matrices: list[NDArray[Any]]) -> int | None:
    found = time_axis(np.array(matrices[:20], float), (1, 2))
    return None if found is None else found - 1


def _time_in_stack(values: NDArray[Any]) -> int | None:
    return time_axis(values, (0, 1, 2))
