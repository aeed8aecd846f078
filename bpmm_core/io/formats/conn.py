"""The ROI files of the CONN toolbox: `data`, `names` and `xyz`, with a cell for each signal."""

import re
from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...wording import count, listing
from ..ambiguity import AmbiguousInput
from .block import Block, ReadOptions, picked
from .variables import Scope, Value, cells, numbers, words

_CONVENTION = ("scans-by-regions", "CONN saves each region's series in a cell of its own")
# CONN keeps tissue signals, first-level covariates and task effects among the regions.
_NUISANCE = re.compile(r"(Gr[ea]y|White) Matter|CSF|realignment|scrubbing|Effect of .*|Q[AC]_.*")
_SINGLE = "other ROIs"


def is_conn(variables: Scope) -> bool:
    data, names = cells(variables.get("data")), words(variables.get("names"))
    if data is None or not names or data.size != len(names):
        return False
    return cells(variables.get("xyz")) is not None or any(map(_NUISANCE.fullmatch, names))


def read_conn(variables: Scope, place: str, request: ReadOptions) -> Block:
    names, data, xyz = words(variables["names"]), cells(variables["data"]), cells(variables.get("xyz"))
    assert names and data is not None
    centres = dict(enumerate(map(_centre, () if xyz is None else xyz.flat)))
    located = {n for n, centre in centres.items() if centre is not None}
    atlases = defaultdict(list)
    for n, name in enumerate(names):
        if not _NUISANCE.fullmatch(name) and (n in located or "." in name or not located):
            atlases[name.partition(".")[0] if "." in name else _SINGLE].append(n)
    if not atlases or xyz is None:
        raise InputError(
            f"{place} is a CONN file with no regions, only {listing(names)}. Give the ROI_Subject files in "
            "the project's results/preprocessing folder."
        )
    atlas = next(iter(atlases)) if len(atlases) == 1 else picked(request, atlases)
    if atlas is None:
        held = listing(f"{name} ({count(len(own), 'region')})" for name, own in atlases.items())
        raise AmbiguousInput(f"{place} holds {held}. Which regions are to be read?", "pick", atlases)
    kept = atlases[atlas]
    signals = [numbers(data.flat[n]) for n in kept]
    usable = [one for one in signals if one is not None and one.ndim in (1, 2) and one.size]
    if len(usable) < max(len(kept), 2) or len({len(one) for one in usable}) > 1:
        raise InputError(
            f"{place} does not have equally long series for several regions in {atlas}. Pick another set "
            "of regions, or run CONN's Setup and Denoising steps again."
        )
    notes = [f"Read CONN's {count(len(kept), 'region')} in {atlas}."]
    if others := [names[n] for n in sorted(set(range(len(names))).difference(*atlases.values()))]:
        notes.append(f"Left out the signals that are not regions: {listing(others)}.")
    if any(one.ndim == 2 for one in usable):
        notes.append("Where a region has several components, the first was read.")
    return Block(
        np.column_stack([one.reshape(len(one), -1)[:, 0] for one in usable]),
        (None, tuple(names[n].removeprefix(f"{atlas}.") for n in kept)),
        _CONVENTION,
        variable="data",
        parts=(atlas,),
        notes=tuple(notes),
        coordinates=np.array([centres[n] for n in kept], float) if located.issuperset(kept) else None,
        sessions=sessions_in(variables, len(usable[0])),
        in_condition=_in_condition(variables, len(usable[0]), place),
    )


def _centre(value: Value) -> NDArray[Any] | None:
    centre = numbers(value)
    return centre if centre is not None and centre.shape == (3,) and np.isfinite(centre).all() else None


def sessions_in(variables: Scope, n_scans: int) -> NDArray[Any] | None:
    """Each scan's session. CONN saves them only in Condition000."""
    sessions = numbers(variables.get("data_sessions"))
    is_usable = sessions is not None and sessions.shape == (n_scans,) and np.isfinite(sessions).all()
    return sessions.astype(int) if sessions is not None and is_usable else None


def _in_condition(variables: Scope, n_scans: int, place: str) -> NDArray[np.bool_] | None:
    """A condition's file has every scan. Its own are those whose first weight is above 0."""
    grid = cells(variables.get("conditionweights"))
    weights = numbers(grid.flat[0] if grid is not None and grid.size else variables.get("conditionweights"))
    if weights is None:
        return None
    if weights.shape != (n_scans,):
        raise InputError(
            f"{place} has {count(weights.size, 'weight')} for {count(n_scans, 'scan')}. Run CONN's Denoising "
            "step again, or pick Condition000."
        )
    return weights > 0
