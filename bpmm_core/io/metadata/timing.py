"""The time between scans and that of the first, from the user, the JSON sidecars or the files' headers."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from ...cohort_checks import checked_tr
from ...notes import Note
from ...wording import listing
from ..ambiguity import AmbiguousInput
from ..assembly.raw import RawSeries
from .removed_scans import UNSTEADY
from .sidecars import Fields, number

# Longer than any fMRI sequence, so milliseconds were meant.
_LONGEST = 30
_FASTEST = 0.1
SECONDS, MILLISECONDS = TR_UNITS = ("seconds", "milliseconds")


class Timing(NamedTuple):
    tr: float | None
    first_scan_time: float


def tr_in_seconds(given: object, unit: str | None) -> float | None:
    """Scanners state the TR in milliseconds, so that is what a large one probably is."""
    tr = checked_tr(given)
    if tr is not None and tr > _LONGEST and unit is None:
        raise AmbiguousInput(
            f"A TR of {tr:g} s is longer than any fMRI's. Is it in milliseconds, and so {tr / 1000:g} s?",
            "tr_unit",
            (MILLISECONDS, SECONDS),
        )
    return tr / 1000 if tr is not None and unit == MILLISECONDS else tr


def timings(
    given: float | None, series: RawSeries, fields: Sequence[Fields], *, by_run: bool
) -> tuple[list[Timing], list[str]]:
    """Each run's timing, and notes. Only `by_run` may runs differ in it, or start at another time than 0."""
    stated, converted = _in_seconds(list(map(_stated_tr, fields)))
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
    notes[:0] = converted if given is None else []
    # fMRIPrep gives the moment that it moved all slices to. Physiology's StartTime is in other sidecars.
    starts = [own.get("StartTime", 0.0) if by_run else 0.0 for own in fields]
    if any(starts):
        times = " to ".join(f"{time:g}" for time in sorted({min(starts), max(starts)}))
        notes.append(
            f"Took the time of each run's first scan, {times} s, from StartTime in the JSON sidecars."
        )
    return list(map(Timing, trs, starts)), notes


def _in_seconds(trs: list[float | None]) -> tuple[list[float | None], list[str]]:
    """BIDS asks for seconds, but some converters copy the scanner's milliseconds."""
    if not (large := {tr for tr in trs if tr and _FASTEST <= tr / 1000 <= _LONGEST}):
        return trs, []
    changes = listing(f"{tr:g} as {tr / 1000:g} s" for tr in sorted(large))
    text = f"A TR in the JSON sidecars can only be in milliseconds, and was read so: {changes}."
    note = Note(text, "corrected_input", what="tr_unit")
    return [tr / 1000 if tr and tr in large else tr for tr in trs], [note]


def _stated_tr(fields: Fields) -> float | None:
    # Only giga_connectome's SamplingFrequency is in Hz. HALFpipe's is the TR.
    rate = number(fields, "SamplingFrequency") if UNSTEADY in fields else None
    return number(fields, "RepetitionTime") or (rate and 1 / rate)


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
