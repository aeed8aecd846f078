"""What is wrong with a cohort, or worth a second look, before it is fitted."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..cohort import MIN_SCANS, Cohort
from ..matrices import Array
from ..wording import count, listing
from .copies import duplicated_region, duplicated_subjects, region_copies
from .covariates import covariate_problems, usable_covariates
from .faults import odd_scans, scan_findings
from .gaps import flat_regions, incomplete_scans
from .remedies import Finding, Remedy
from .run_rows import recorded, row_noun, run_rows
from .seams import joined_runs

__all__ = ["Finding", "Remedy", "find_problems", "series_problems", "usable_covariates"]

# More subjects than this with the same harmless fault share one finding.
_FEW = 3
_CENSORED = "Such a scan is censored whole: it gives no evidence and still gets an estimate."


def find_problems(cohort: Cohort) -> list[Finding]:
    """Find what is wrong with a cohort's series and covariates, or worth a second look.

    Parameters
    ----------
    cohort : Cohort
        The study.

    Returns
    -------
    list of Finding
        Everything found, with what blocks a fit first.
    """
    odd = odd_scans(cohort)
    return [
        *series_problems(cohort),
        *joined_runs(cohort, odd),
        *scan_findings(cohort, odd),
        *covariate_problems(cohort),
    ]


def series_problems(cohort: Cohort) -> list[Finding]:
    """Find what is wrong with the time series. Only these findings can block a fit.

    Parameters
    ----------
    cohort : Cohort
        The study.

    Returns
    -------
    list of Finding
        With what blocks a fit first.
    """
    if (rows := run_rows(cohort)) is cohort:
        return _row_problems(cohort)
    owners = [span.owner for span in cohort.spans]
    return [
        one if one.subject is None else replace(one, subject=owners[one.subject])
        for one in _row_problems(rows)
    ]


def _row_problems(cohort: Cohort) -> list[Finding]:
    """Each of this cohort's subjects has one run."""
    n_subjects, n_scans, n_regions = cohort.timeseries.shape
    lost = np.zeros((n_subjects, n_scans), bool)
    empty, flat = np.zeros((2, n_subjects, n_regions), bool)
    copies: dict[tuple[int, int], list[int]] = {}
    for subject, series in enumerate(cohort.timeseries):
        lost[subject], empty[subject] = incomplete_scans(series), np.isnan(series).all(axis=0)
        usable = series[~lost[subject]]
        flat[subject] = flat_regions(usable)
        if len(usable) >= MIN_SCANS:
            for pair in region_copies(usable, ~flat[subject] & ~empty[subject]):
                copies.setdefault(pair, []).append(subject)
    findings = [
        *_lost_scans(cohort, lost, empty),
        *_dead_regions(cohort, empty & ~empty.all(axis=1, keepdims=True), "has no values"),
        *_dead_regions(cohort, flat, "is constant"),
        *(duplicated_region(cohort, *pair, subjects) for pair, subjects in copies.items()),
        *duplicated_subjects(cohort),
    ]
    return sorted(findings, key=lambda finding: not finding.blocking)


def _lost_scans(cohort: Cohort, lost: Array, empty: Array) -> Iterator[Finding]:
    # Padding and cleaning were asked for, so the scans that they censor are no surprise.
    scanned = recorded(cohort)
    cleaned = scanned & (False if cohort.censored is None else cohort.censored)
    missing, n_usable = lost & scanned & ~cleaned, np.sum(~lost, axis=1)
    enough = n_usable >= MIN_SCANS
    gaps = {
        subject: _regions_with_gaps(cohort, subject, empty[subject])
        for subject in np.flatnonzero(missing.any(axis=1)).tolist()
    }
    for subject in np.flatnonzero(~enough).tolist():
        yield _too_short(cohort, subject, int(n_usable[subject]), gaps.pop(subject, []))
    if len(gaps) > _FEW:
        yield _missing_in_many(cohort, gaps, int(missing[enough].sum()))
    else:
        yield from (
            _missing(cohort, subject, missing[subject, : cohort.lengths[subject]], own)
            for subject, own in gaps.items()
        )
    if names := np.array(cohort.subjects)[enough & (2 * cleaned.sum(axis=1) > scanned.sum(axis=1))].tolist():
        message = (
            f"Over half the scans of {count(len(names), row_noun(cohort))} ({listing(names)}) are censored, "
            "so their estimates lean on the others. Censor less, or leave them out."
        )
        yield Finding(None, None, False, message, _without_subjects(cohort, names))


def _regions_with_gaps(cohort: Cohort, subject: int, empty: Array) -> list[str]:
    """Regions that lack values at scans where others have them."""
    missing = np.isnan(cohort.timeseries[subject])
    return np.array(cohort.regions)[missing[~missing.all(axis=1)].any(axis=0) & ~empty].tolist()


def _without_subjects(cohort: Cohort, names: list[str]) -> tuple[Remedy, ...]:
    return (Remedy(f"drop_{row_noun(cohort)}", names),) if len(names) < len(cohort.subjects) else ()


def _without_regions(cohort: Cohort, names: list[str]) -> tuple[Remedy, ...]:
    return (Remedy("drop_region", names),) if 0 < len(names) <= len(cohort.regions) - 2 else ()


def _gap_remedies(cohort: Cohort, subjects: list[str], regions: list[str]) -> tuple[Remedy, ...]:
    filling = [Remedy("fill_region", regions)] if regions else []
    return (*filling, *_without_regions(cohort, regions), *_without_subjects(cohort, subjects))


def _where(regions: list[str]) -> str:
    return f" in {listing(regions, 3)}" if regions else ""


def _too_short(cohort: Cohort, subject: int, n_usable: int, regions: list[str]) -> Finding:
    name, n_scans = cohort.subjects[subject], cohort.lengths[subject]
    advice = (
        f"Leave this {row_noun(cohort)} out."
        if n_usable < cohort.lengths.max()
        else "Check that scans and regions are not swapped."
    )
    cause = f"Values are missing{_where(regions)}. " if regions else ""
    message = (
        f"Subject {name} has {count(n_usable, 'usable scan')} of {n_scans}, and a fit needs at least "
        f"{MIN_SCANS}. {cause}{advice}"
    )
    remedies = (*_without_subjects(cohort, [name]), *_without_regions(cohort, regions))
    return Finding(subject, None, True, message, remedies if cohort.lengths.max() >= MIN_SCANS else ())


def _missing(cohort: Cohort, subject: int, scans: Array, regions: list[str]) -> Finding:
    name = cohort.subjects[subject]
    message = (
        f"Subject {name} has missing values{_where(regions)} at {count(int(scans.sum()), 'scan')} of "
        f"{len(scans)} ({listing(np.flatnonzero(scans) + 1)}, counting from 1). {_CENSORED} If that is not "
        f"intended, restore the values or leave this {row_noun(cohort)} out."
    )
    return Finding(subject, None, False, message, _gap_remedies(cohort, [name], regions))


def _missing_in_many(cohort: Cohort, gaps: dict[int, list[str]], n_scans: int) -> Finding:
    cases = [f"{cohort.subjects[subject]}{_where(regions)}" for subject, regions in gaps.items()]
    message = (
        f"{len(gaps)} {row_noun(cohort)}s have missing values, at {n_scans} scans in all: "
        f"{'; '.join(cases[:5])}{f'; and {len(cases) - 5} more' if len(cases) > 5 else ''}. {_CENSORED}"
    )
    regions = list(dict.fromkeys(region for own in gaps.values() for region in own))
    remedies = _gap_remedies(cohort, [cohort.subjects[subject] for subject in gaps], regions)
    return Finding(None, None, False, message, remedies)


def _dead_regions(cohort: Cohort, dead: Array, state: str) -> Iterator[Finding]:
    in_everyone = dead.all(axis=0) & (len(dead) > 1)
    for region in np.flatnonzero(in_everyone).tolist():
        message = f"Region {cohort.regions[region]} {state} in every subject. Leave this region out."
        yield Finding(None, region, True, message, _without_regions(cohort, [cohort.regions[region]]))
    for subject, region in np.argwhere(dead & ~in_everyone).tolist():
        who, where = cohort.subjects[subject], cohort.regions[region]
        message = (
            f"Region {where} {state} in subject {who}, so its correlations are undefined. "
            f"Leave out this {row_noun(cohort)} or this region."
        )
        remedies = (*_without_subjects(cohort, [who]), *_without_regions(cohort, [where]))
        yield Finding(subject, region, True, message, remedies)
