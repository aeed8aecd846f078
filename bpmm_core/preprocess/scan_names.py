"""What remedies call single scans. A name reads as the page does, and so counts from 1 within its run."""

import re
from collections.abc import Iterable
from itertools import groupby
from operator import itemgetter

import numpy as np

from ..cohort import Cohort
from ..runs import run_name
from ..wording import listing

_NAME = re.compile(r"scan ([0-9]{1,9}) of (.+)", re.DOTALL)


def run_names(cohort: Cohort) -> list[str]:
    return [run_name(cohort.subjects[span.owner], span.label) for span in cohort.spans]


def scan_name(run: str, scan: int) -> str:
    """`scan` is a position in the run, from 0."""
    return f"scan {scan + 1} of {run}"


def owner(run: str) -> str:
    """A run's name in a sentence. After "scan 94 of", an id that is a number would read as a count."""
    return f"subject {run}" if run[:1].isdigit() else run


def by_run(cohort: Cohort, scans: Iterable[tuple[int, int]]) -> str:
    """Positions of runs and scans, in words such as "scans 6–17, 55 of sub-07"."""
    runs, parts = run_names(cohort), []
    for run, own in groupby(sorted(set(scans)), key=itemgetter(0)):
        numbers = np.array([scan + 1 for _, scan in own])
        stretches = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
        ranges = ", ".join(f"{one[0]}–{one[-1]}" if len(one) > 1 else str(one[0]) for one in stretches)
        parts.append(f"scan{'s' * (len(numbers) > 1)} {ranges} of {owner(runs[run])}")
    return listing(parts, 20)


def places(cohort: Cohort, names: Iterable[str]) -> dict[str, tuple[int, int]]:
    """For each name that the cohort has, the positions of the run and of the scan within it, from 0."""
    known, found = list(enumerate(run_names(cohort))), {}
    runs = {owner(name): at for at, name in known} | {name: at for at, name in known}
    for name in names:
        if (parts := _NAME.fullmatch(name)) and parts[2] in runs:
            run, scan = runs[parts[2]], int(parts[1]) - 1
            if 0 <= scan < cohort.spans[run].n_scans:
                found[name] = (run, scan)
    return found
