"""The findings and notes that tell of blank scans, spikes, bright first scans and repeated regions."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..cohort import MIN_SCANS, Cohort
from ..matrices import Array
from ..notes import Note, of_kind
from ..wording import count, listing
from .copies import region_copies
from .gaps import flat_regions
from .odd_scans import OddScans, find_odd_scans
from .remedies import Finding, Remedy
from .scan_names import owner, places, run_names, scan_name

_FEW = 3  # more runs than this with one fault also get a finding for them all
_BLANK = "Every region is 0 there, which makes all regions seem to move together."
_SPIKE = "The signal leaps far beyond its usual steps, and one such scan can outweigh hundreds of others."


def odd_scans(cohort: Cohort) -> OddScans:
    """Those that are still in the series. Cleaning smears them, so its own record comes first."""
    runs = [cohort.timeseries[span.owner, span.scans] for span in cohort.spans]
    if not (records := of_kind(cohort.notes, "smeared_scans")):
        return find_odd_scans(runs)
    found = records[0].values
    blank, spikes = (
        [(run, scan) for run, scan in places(cohort, found[name]).values() if _is_kept(runs[run][scan])]
        for name in ("blank", "spikes")
    )
    is_bright = any(_is_kept(run[: found["n_bright"]]) for run in runs)
    return OddScans(blank, spikes, found["n_bright"] * is_bright)


def smeared_notes(cohort: Cohort, *, filtered: bool) -> list[Note]:
    """A record of the faults that a regression, or a filter, is about to hide without removing them.

    Confounds may well explain a spike. They explain no blank scan, and a filter spreads any fault.
    """
    found = odd_scans(cohort)
    if of_kind(cohort.notes, "smeared_scans") or not (found.blank or (filtered and _summary(cohort, found))):
        return []
    blank, spikes = (_names(run_names(cohort), scans) for scans in (found.blank, found.spikes))
    text = f"The series were cleaned with faults left in, which spreads them: {_summary(cohort, found)}."
    return [Note(text, "smeared_scans", blank=blank, spikes=spikes, n_bright=found.n_bright)]


def scan_findings(cohort: Cohort, found: OddScans) -> Iterator[Finding]:
    if found.n_bright:
        scans = _first(found.n_bright)
        message = (
            f"The {scans} of a typical run {'is' if found.n_bright == 1 else 'are'} brighter than the rest, "
            "as happens before the signal settles. All regions then fall together, which a fit can take for "
            "a change that everyone shares."
        )
        remedy = Remedy("censor_first", str(found.n_bright), f"Censor the {scans} of every run")
        yield Finding(None, None, False, message, (remedy,))
    both = (
        *_findings(cohort, found.blank, "blank scan", _BLANK),
        *_findings(cohort, found.spikes, "spike", _SPIKE),
    )
    yield from sorted(both, key=lambda finding: finding.subject is not None)


def fault_notes(cohort: Cohort) -> list[Note]:
    """What a fit should say of the faults that were left in its cohort."""
    notes, found = [], odd_scans(cohort)
    if summary := _summary(cohort, found):
        text = (
            f"The series have faults that were not censored: {summary}. They can distort the networks and "
            "make false changes. Censor them as the findings offer, and fit again."
        )
        counts = {"n_blank": len(found.blank), "n_spikes": len(found.spikes), "n_bright": found.n_bright}
        notes.append(Note(text, "faulty_scans", **counts))
    if pairs := [(cohort.regions[first], cohort.regions[copy]) for first, copy in _repeated(cohort)]:
        cases = listing((f"{copy} repeats {first}" for first, copy in pairs), 3)
        text = (
            f"Some regions have the same signal: {cases}. Such a pair correlates at 1 throughout, and counts "
            "twice in everything else. Leave one of the two out, and fit again."
        )
        notes.append(Note(text, "repeated_region", pairs=pairs))
    return notes


def _is_kept(values: Array) -> bool:
    return not np.isnan(values).all()


def _repeated(cohort: Cohort) -> list[tuple[int, int]]:
    pairs: set[tuple[int, int]] = set()
    for series in (cohort.timeseries[span.owner, span.scans] for span in cohort.spans):
        if len(usable := series[~np.isnan(series).any(axis=1)]) >= MIN_SCANS:
            pairs.update(region_copies(usable, ~flat_regions(usable)))
    return sorted(pairs)


def _first(n_scans: int) -> str:
    return "first scan" if n_scans == 1 else f"first {n_scans} scans"


def _names(runs: Sequence[str], scans: Sequence[tuple[int, int]]) -> list[str]:
    return [scan_name(runs[run], scan) for run, scan in scans]


def _summary(cohort: Cohort, found: OddScans) -> str:
    parts = [f"the bright {_first(found.n_bright)} of each run"] if found.n_bright else []
    runs = [owner(name) for name in run_names(cohort)]
    for noun, scans in (("blank scan", found.blank), ("spike", found.spikes)):
        if scans:
            parts.append(f"{count(len(scans), noun)} ({listing(_names(runs, scans), 3)})")
    return "; ".join(parts)


def _findings(cohort: Cohort, scans: list[tuple[int, int]], noun: str, why: str) -> Iterator[Finding]:
    """One for each run, after one for them all where there are many."""
    by_run: dict[int, list[int]] = {}
    for run, scan in scans:
        by_run.setdefault(run, []).append(scan)
    runs, whose = run_names(cohort), "run" if len(cohort.spans) > len(cohort.subjects) else "subject"
    if is_common := len(by_run) > _FEW:
        message = f"{count(len(by_run), whose)} have {count(len(scans), noun)} in all. {why}"
        remedy = Remedy("censor_scan", _names(runs, scans), f"Censor all {count(len(scans), noun)}")
        yield Finding(None, None, False, message, (remedy,))
    for run, own in by_run.items():
        numbers = f"scan{'s' * (len(own) > 1)} {listing(scan + 1 for scan in own)}"
        what = f"a {noun}" if len(own) == 1 else count(len(own), noun)
        message = f"Subject {runs[run]} has {what}, at {numbers} (counting from 1)."
        label = f"Censor {numbers if len(own) <= _FEW else count(len(own), 'scan')} of {owner(runs[run])}"
        remedy = Remedy("censor_scan", (scan_name(runs[run], scan) for scan in own), label)
        yield Finding(cohort.spans[run].owner, None, False, message + f" {why}" * (not is_common), (remedy,))
