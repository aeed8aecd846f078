"""SPM's VOI_*.mat, which each hold one region of one session."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...wording import count, listing
from ..files import File
from .block import Block
from .matlab import read_variables
from .occasions import ROWS
from .variables import Scope, cells, numbers, words

_NOTE = "Read each region's first eigenvariate, which SPM has whitened, filtered and perhaps adjusted."


def region_in(file: File) -> Scope | None:
    """The struct xY, if this is a file of SPM's."""
    region = read_variables(file).get("xY")
    if (grid := cells(region)) is not None and grid.size == 1:
        region = grid.flat[0]
    return region if isinstance(region, dict) and "u" in region else None


def read_regions(files: Sequence[File], place: str, subject: str) -> Block:
    """`subject` is the id that the files' names carry, if any, which is no part of a region's name."""
    if len(files) < 2:
        raise InputError(
            f"{files[0].name} holds one region, and a network needs several. Give the folder that has every "
            "subject's VOI files."
        )
    names, series, centres = zip(*map(_region, files), strict=True)
    if len(set(map(len, series))) > 1:
        sizes = {len(one): file.name for file, one in zip(files, series, strict=True)}
        each = listing(f"{count(size, 'scan')} in {name}" for size, name in sizes.items())
        raise InputError(f"The regions in {place} differ in length: {each}. Extract them from one model.")
    if subject:
        names = tuple(re.sub(rf"[\W_]?{re.escape(subject)}", "", name).strip("_- ") for name in names)
    return Block(
        np.column_stack(series),
        (None, names),
        (ROWS, "SPM saves each region's series in a file of its own"),
        notes=(_NOTE,),
        coordinates=None if any(centre is None for centre in centres) else np.array(centres, float),
        is_declared=True,
    )


def _region(file: File) -> tuple[str, NDArray[Any], NDArray[Any] | None]:
    region = region_in(file) or {}
    series, centre = numbers(region.get("u")), numbers(region.get("xyz"))
    if series is None or series.ndim != 1 or not series.size:
        raise InputError(f"{file.name} has no series in xY.u. Extract the region again, or remove the file.")
    is_placed = centre is not None and centre.shape == (3,) and np.isfinite(centre).all()
    name = next(iter(words(region.get("name")) or ()), "") or re.sub(r".*?VOI_|_\d+$", "", file.stem)
    return name, series, centre if is_placed else None
