"""Regions and subjects that occur twice."""

import hashlib
from collections.abc import Iterator

import numpy as np

from ..cohort import Cohort
from ..matrices import Array
from ..wording import count, listing
from .remedies import Finding, Remedy
from .run_rows import row_noun

# As a share of the largest swing. Cleaning two equal columns need not round them alike.
_SAME = 1e-7


def region_copies(usable: Array, alive: Array) -> Iterator[tuple[int, int]]:
    """(first, copy) for each `alive` region, (V,), that is an earlier one in other units or the same."""
    regions = np.flatnonzero(alive)
    shapes = usable[:, regions] - usable[:, regions].mean(axis=0)
    shapes /= np.abs(shapes).max(axis=0)
    # Copies agree in any weighted mean, so sorting by one spares comparing every pair.
    keys = np.sin(np.arange(len(shapes)) ** 2.0) @ shapes / len(shapes)
    order = np.argsort(keys)
    close = np.diff(keys[order]) < _SAME
    suspects = np.union1d(order[:-1][close], order[1:][close])
    for place, copy in enumerate(suspects):
        for first in suspects[:place][np.abs(keys[suspects[:place]] - keys[copy]) < _SAME]:
            if np.abs(shapes[:, first] - shapes[:, copy]).max() < _SAME:
                yield int(regions[first]), int(regions[copy])
                break


def duplicated_region(cohort: Cohort, first: int, copy: int, subjects: list[int]) -> Finding:
    names = [cohort.subjects[subject] for subject in subjects]
    message = (
        f"Regions {cohort.regions[first]} and {cohort.regions[copy]} have the same signal in "
        f"{count(len(names), row_noun(cohort))} ({listing(names)}), so their correlation is 1 throughout. "
        "Leave one of the two regions out."
    )
    remedies = [Remedy("drop_region", cohort.regions[region]) for region in (copy, first)]
    if 2 * len(names) < len(cohort.subjects):
        remedies.append(Remedy(f"drop_{row_noun(cohort)}", names))
    return Finding(subjects[0] if len(subjects) == 1 else None, copy, False, message, tuple(remedies))


def duplicated_subjects(cohort: Cohort) -> Iterator[Finding]:
    seen: dict[bytes, str] = {}
    noun = row_noun(cohort)
    for position, (name, series) in enumerate(zip(cohort.subjects, cohort.timeseries, strict=True)):
        first = seen.setdefault(hashlib.sha256(series.tobytes()).digest(), name)
        if first != name and not np.isnan(series).all():
            message = (
                f"{noun.capitalize()}s {first} and {name} have identical time series, so one "
                f"{'person' if noun == 'subject' else noun} would count twice. Check the files, and "
                "leave one of the two out."
            )
            remedies = (Remedy(f"drop_{noun}", name), Remedy(f"drop_{noun}", first))
            yield Finding(position, None, False, message, remedies)
