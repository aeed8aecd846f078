"""How much is read, and the refusal that comes before anything larger is allocated."""

import math
from collections.abc import Sequence

from ..errors import InputError
from ..memory import amount, free_memory
from ..wording import dimensions

MAX_SUBJECTS = 10_000
MAX_SCANS = 50_000
MAX_REGIONS = 5_000
MAX_UPLOAD_BYTES = 2 * 10**9
# For one file or one array, once unpacked.
MAX_BYTES = 16 * 10**9
MAX_FILES = 500_000
# Cells and fields in one MATLAB file.
MAX_PARTS = 500_000

# Numbers pack to a half, text to a tenth and a masked image to a twentieth. Only filler packs further.
MAX_PACKING = 200
_ALWAYS_UNPACKED = 256 * 10**6

_SMALLER = "Give fewer subjects, scans or regions at a time, with one file per subject."


def refuse_oversized(place: str, size: int | Sequence[int]) -> None:
    """`size` is a number of bytes, or the shape of an array of double precision."""
    n_bytes = 8 * math.prod(map(int, size)) if isinstance(size, Sequence) else int(size)
    shape = f" ({dimensions(tuple(size))} values)" if isinstance(size, Sequence) else ""
    if n_bytes > MAX_BYTES:
        raise InputError(
            f"{place} takes {amount(n_bytes)}{shape}, and the limit is {amount(MAX_BYTES)}. {_SMALLER}"
        )
    refuse_beyond_memory(f"{place}{shape}", n_bytes)


def refuse_beyond_memory(place: str, n_bytes: int) -> None:
    # Asking costs more than reading a small array, and one copy is made of whatever is read.
    if n_bytes > 10**6 and 2 * n_bytes > (free := free_memory()):
        raise InputError(
            f"Reading {place} needs {amount(2 * n_bytes)} of memory, and {amount(free)} is free. Close "
            "other programs, or give fewer subjects, scans or regions at a time."
        )


def refuse_inflated(place: str, packed: int, unpacked: int) -> None:
    """Refuse what unpacks to far more than its size. Both are in bytes."""
    if unpacked > max(_ALWAYS_UNPACKED, MAX_PACKING * packed):
        raise InputError(
            f"{place} would unpack from {amount(packed)} to {amount(unpacked)}, far more than measured "
            "data does. Check that it is the right file, and save the time series again on their own."
        )


def refuse_intricate(place: str, n_parts: int) -> None:
    if n_parts > MAX_PARTS:
        raise InputError(
            f"{place} has more than the limit of {MAX_PARTS:,} cells and fields. Save the time series again "
            "on their own."
        )


def refuse_large_cohort(place: str, n_subjects: int, n_scans: int = 0, n_regions: int = 0) -> None:
    """Refuse a cohort past a limit or the free memory. Sizes that are not yet known may be left out."""
    sizes = {"subjects": n_subjects, "scans": n_scans, "regions": n_regions}
    for (what, size), limit in zip(sizes.items(), (MAX_SUBJECTS, MAX_SCANS, MAX_REGIONS), strict=True):
        if size > limit:
            raise InputError(
                f"{place} has {size:,} {what}, and the limit is {limit:,}. Check the orientation, or give "
                f"fewer {what}."
            )
    refuse_beyond_memory(place, 8 * n_subjects * n_scans * n_regions)
