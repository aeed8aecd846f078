"""What remedies call single scans. A name reads as the page does, and so counts from 1 within its run."""

import re
from collections.abc import Iterable

from ..cohort import Cohort
from ..runs import run_name

_NAME = re.compile(r"scan ([0-9]{1,9}) of (.+)", re.DOTALL)


def run_names(cohort: Cohort) -> list[str]:
    return [run_name(cohort.subjects[span.owner], span.label) for span in cohort.spans]


def scan_name(run: str, scan: int) -> str:
    """`scan` is a position in the run, from 0."""
    return f"scan {scan + 1} of {run}"


def places(cohort: Cohort, names: Iterable[str]) -> dict[str, tuple[int, int]]:
    """For each name that the cohort has, the positions of the run and of the scan within it, from 0."""
    runs, found = {name: at for at, name in enumerate(run_names(cohort))}, {}
    for name in names:
        if (parts := _NAME.fullmatch(name)) and parts[2] in runs:
            run, scan = runs[parts[2]], int(parts[1]) - 1
            if 0 <= scan < cohort.spans[run].n_scans:
                found[name] = (run, scan)
    return found
