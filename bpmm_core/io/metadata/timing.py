"""The time between scans, from the user, the JSON sidecars or the files' headers."""

import json
import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

from ...errors import InputError
from ...wording import listing
from ..assembly.series import RawSeries
from ..discovery.companions import agrees, by_subject, closest
from ..discovery.subjects import bids_label
from ..files import File

# Longer than any fMRI sequence, so milliseconds were meant.
_LONGEST = 30


def repetition_time(
    given: object, series: RawSeries, sidecars: Sequence[File]
) -> tuple[float | None, list[str]]:
    """The TR that the files agree on, unless one was `given`, and notes."""
    stated = _from_sidecars(series, sidecars)
    source = "JSON sidecars" if any(stated) else "series' own files"
    owners = defaultdict(list)
    for subject, sidecar, header in zip(series.subjects, stated, series.trs, strict=True):
        if tr := sidecar or header:
            owners[round(tr, 4)].append(subject.id)
    if len(owners) > 1:
        each = "; ".join(f"{tr:g} s in {listing(ids, 3)}" for tr, ids in sorted(owners.items())[:5])
        outcome = "Time is counted in scans" if given is None else "The TR that you gave is used"
        return None, [f"The subjects' TRs differ: {each}. {outcome}, and a scan is not one moment for all."]
    if not owners:
        return None, []
    (tr,) = owners
    if given is None and tr > _LONGEST:
        return None, [f"The {source} give a TR of {tr:g}, which cannot be seconds. Set the TR yourself."]
    if given is None:
        return tr, [f"Took the TR, {tr:g} s, from the {source}."]
    if isinstance(given, int | float) and not math.isclose(given, tr, rel_tol=1e-3):
        return None, [f"Used the TR that you gave, {given:g} s, although the {source} say {tr:g} s."]
    return None, []


def _from_sidecars(series: RawSeries, sidecars: Sequence[File]) -> list[float | None]:
    twins = {(file.path.parent, file.stem): file for file in sidecars}
    functional = [file for file in sidecars if file.stem.endswith(("bold", "timeseries"))]
    general = [
        file for file in functional if not bids_label(file) and file.stem.startswith(("task-", "bold"))
    ]
    stated = []
    for source, own in zip(series.files, by_subject(functional, series.subjects, series.files), strict=True):
        twin = twins.get((source.path.parent, source.stem))
        # In BIDS, a sidecar at the top speaks for every subject.
        inherited = closest([file for file in general if agrees(file, source)], source)
        files = [*filter(None, [twin]), *own, *(inherited if len(inherited) == 1 else [])]
        stated.append(next(filter(None, map(_stated, files)), None))
    return stated


def _stated(file: File) -> float | None:
    with suppress(InputError, ValueError, RecursionError, OverflowError):
        content = json.loads(file.read())
        tr = content.get("RepetitionTime") if isinstance(content, dict) else None
        if isinstance(tr, int | float) and not isinstance(tr, bool) and 0 < tr < math.inf:
            return float(tr)
    return None
