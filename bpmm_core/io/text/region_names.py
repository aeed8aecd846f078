"""What the names of regions say about their networks and places."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...wording import listing

_SCHAEFER = re.compile(r"(?:\d+networks_)?[LR]H_([A-Za-z]+)_(?:\w+_)?\d+", re.IGNORECASE)
_YEO = re.compile(r"\d+networks_[LR]H_([A-Za-z]+)(?:_.*)?", re.IGNORECASE)
_CONN = re.compile(r"(?:networks\.)?([A-Z][A-Za-z]{2,})\.(?!(?i:lh|rh|left|right)\b)[A-Za-z]{2}.*")
_NUMBER = r"\s*([+-]?\d+(?:\.\d+)?)\s*"
_PLACE = re.compile(rf".*\({_NUMBER},{_NUMBER},{_NUMBER}\)")
# The brain in MNI space, with a margin.
_LOWEST, _HIGHEST = (-90, -125, -85), (90, 85, 105)


def networks_in(names: Sequence[str]) -> list[str] | None:
    """From names such as Schaefer's `7Networks_LH_Vis_1` and CONN's `Salience.ACC (0,22,35)`."""
    for pattern in (_YEO, _SCHAEFER, _CONN):
        found = [match and match[1] for match in map(pattern.fullmatch, names)]
        sizes = Counter(filter(None, found))
        # Subcortex is often added to a cortical atlas. A word that hardly repeats is no network.
        if 2 * sizes.total() > len(names) and (pattern is _YEO or 2 * len(sizes) <= sizes.total()):
            return [network or "Unassigned" for network in found]
    return None


def coordinates_in(names: Sequence[str]) -> NDArray[np.float64] | None:
    """From names that all end in their place, as CONN's do."""
    found = [match.groups() for match in map(_PLACE.fullmatch, names) if match]
    return np.array(found, dtype=np.float64) if found and len(found) == len(names) else None


def in_mni(source: str, places: NDArray[np.float64], notes: list[str]) -> NDArray[np.float64] | None:
    """The places, or None with a note where they cannot be MNI millimetres."""
    if not np.isfinite(places).all():
        reason = "some are missing or are not numbers"
    elif ((places < _LOWEST) | (places > _HIGHEST)).any() or (len(places) > 9 and (places >= 0).all()):
        reason = (
            "they do not lie as a brain does in MNI space, and may be voxel indices or in AFNI's RAI order"
        )
    else:
        return places
    notes.append(f"The coordinates in {source} were not used: {reason}. Give x, y and z in MNI millimetres.")
    return None


def told_apart(source: str, names: list[str], notes: list[str]) -> list[str]:
    """With a number after each name that repeats, as some atlases' do."""
    times, seen = Counter(names), Counter[str]()
    if repeated := [name for name in times if times[name] > 1]:
        notes.append(f"{source} has several regions called {listing(repeated, 3)}, so they were numbered.")
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(f"{name} ({seen[name]})" if times[name] > 1 else name)
    return distinct
