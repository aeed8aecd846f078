"""The time between scans and that of the first, from the user, the JSON sidecars or the files' headers."""

import json
import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from ...errors import InputError
from ...wording import listing
from ..assembly.raw import RawSeries
from ..discovery.companions import closest, distance, fitting, inherits, of_subject
from ..discovery.subjects import bids_label
from ..files import File

# Longer than any fMRI sequence, so milliseconds were meant.
_LONGEST = 30


class Timing(NamedTuple):
    tr: float | None
    first_scan_time: float


def timings(
    given: float | None, series: RawSeries, sidecars: Sequence[File], *, by_run: bool
) -> tuple[list[Timing], list[str]]:
    """Each run's timing, and notes. Only `by_run` may runs differ in it, or start at another time than 0."""
    fields = _from_sidecars(series, sidecars)
    stated = [own.get("RepetitionTime") for own in fields]
    source = "JSON sidecars" if any(stated) else "series' own files"
    trs = [
        round(tr, 4) if (tr := own or run.block.tr) else None
        for own, run in zip(stated, series.runs, strict=True)
    ]
    owners = defaultdict(list)
    for name, own in zip(series.names, trs, strict=True):
        if own:
            owners[own].append(name)
    if by_run and given is None and len(owners) > 1 and max(owners) <= _LONGEST:
        notes = [f"The runs' TRs differ in the {source}: {_each(owners)}. Each run keeps its own."]
        if lacking := [name for name, own in zip(series.names, trs, strict=True) if not own]:
            notes.append(f"There is no TR for {listing(lacking, 20)}.")
    else:
        common, notes = _common(given, owners, source)
        trs = [common if given is None else given] * len(trs)
    # fMRIPrep gives the moment that it moved all slices to. Physiology's StartTime is in other sidecars.
    starts = [own.get("StartTime", 0.0) if by_run else 0.0 for own in fields]
    if any(starts):
        times = " to ".join(f"{time:g}" for time in sorted({min(starts), max(starts)}))
        notes.append(
            f"Took the time of each run's first scan, {times} s, from StartTime in the JSON sidecars."
        )
    return list(map(Timing, trs, starts)), notes


def _each(owners: dict[float, list[str]]) -> str:
    return "; ".join(f"{tr:g} s in {listing(names, 3)}" for tr, names in sorted(owners.items())[:5])


def _common(given: object, owners: dict[float, list[str]], source: str) -> tuple[float | None, list[str]]:
    """The TR that the files agree on, unless one was `given`, and notes."""
    if len(owners) > 1:
        each = _each(owners)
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


def _from_sidecars(series: RawSeries, sidecars: Sequence[File]) -> list[dict[str, float]]:
    """For each run, the fields of its sidecars. The nearest one that has a field decides it."""
    twins = {(file.path.parent, file.stem): file for file in sidecars}
    functional = [file for file in sidecars if file.stem.endswith(("bold", "timeseries"))]
    general = [
        file for file in functional if not bids_label(file) and file.stem.startswith(("task-", "bold"))
    ]
    read, words, fields = cache(_numbers), series.words, []
    for source, own in zip(series.files, of_subject(functional, series.subjects, series.files), strict=True):
        twin = twins.get((source.path.parent, source.stem))
        # In BIDS, a sidecar at the top speaks for every subject.
        personal, shared = fitting(own, source, words), fitting(general, source, words)
        nearest = closest(shared, source, words)
        files = [
            *filter(None, [twin]),
            *closest(personal, source, words),
            *_inherited(personal, source),
            *(nearest if len(nearest) == 1 else []),
            *_inherited(shared, source),
        ]
        fields.append({name: value for file in reversed(files) for name, value in read(file).items()})
    return fields


def _inherited(files: list[File], source: File) -> list[File]:
    return sorted((file for file in files if inherits(source, file)), key=lambda f: distance(f, source, ()))


def _numbers(file: File) -> dict[str, float]:
    with suppress(InputError, ValueError, RecursionError, OverflowError):
        content = json.loads(file.read())
        return {
            name: float(value)
            for name, least in (("RepetitionTime", 0), ("StartTime", -math.inf))
            if isinstance(content, dict)
            and isinstance(value := content.get(name), int | float)
            and not isinstance(value, bool)
            and least < value < math.inf
        }
    return {}
