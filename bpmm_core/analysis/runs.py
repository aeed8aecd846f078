"""Some of a fit's runs, as a fit of their own."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..cohort import Cohort
from ..fitting import shared_changes
from ..models.changes import changes_within
from ..notes import Note, of_kind
from ..records import ChangePoint
from ..result import Result
from ..run_designs import designs_of
from ..wording import count


def select_runs(result: Result, runs: ArrayLike) -> Result:
    """The part of a fit that covers some of its runs, such as one design's. Nothing is estimated anew.

    Parameters
    ----------
    result : Result
        A fit.
    runs : array-like of int
        Positions in `result.cohort.runs`, such as ``result.cohort.designs[0].runs``.

    Returns
    -------
    Result
        Each subject's time axis is these runs end to end, and a subject with none of them is left out.
        Subgroups keep their numbers, so one may have no members.
    """
    cohort = result.cohort.select_runs(runs)
    positions = np.unique(runs).tolist()
    kept = [result.cohort.spans[at] for at in positions]
    if len(kept) < len(result.cohort.spans) and not of_kind(cohort.notes, "part_of_fit"):
        cohort = cohort.replace(notes=(*cohort.notes, _part_note(result.cohort)))
    groups: dict[int, list[int]] = {}
    for place, at in enumerate(positions):
        groups.setdefault(result.cohort.design_of_runs[at], []).append(place)
    # Designs keep their names, or the second one alone would be called the first.
    names = [result.cohort.designs[design].name for design in groups]
    cohort = cohort._with_designs(designs_of(cohort.spans, list(groups.values()), names))
    owners, n_scans = sorted({span.owner for span in kept}), cohort.timeseries.shape[1]
    scans: list[list[int]] = [[] for _ in owners]
    changes: list[list[ChangePoint]] = [[] for _ in owners]
    for old, new in zip(kept, cohort.spans, strict=True):
        scans[new.owner] += range(old.start, old.stop)
        changes[new.owner] += (
            one.moved(new.start) for one in changes_within(result.changes(old.owner), old.start, old.stop)
        )
    rows = np.array([np.pad(own, (0, n_scans - len(own)), "edge") for own in scans])
    memberships = result.memberships[np.array(owners)[:, None], rows]
    memberships[np.arange(n_scans) >= cohort.lengths[:, None]] = np.nan
    labels, penalties = result.subgroups[owners], result.change_penalties
    return replace(
        result,
        cohort=cohort,
        memberships=memberships,
        similarity=result.similarity[np.ix_(owners, owners)],
        subgroups=labels,
        change_penalties=None if penalties is None else penalties[owners],
        _trajectories=tuple(
            result.trajectory(owner).at(own) for owner, own in zip(owners, rows, strict=True)
        ),
        _subject_changes=tuple(map(tuple, changes)),
        _subgroup_changes=shared_changes(
            cohort, changes, labels, result.choices.n_subgroups, result.change_rule, result.settings
        ),
    )


def _part_note(whole: Cohort) -> Note:
    """Without it, the Methods would say that these runs alone were fitted."""
    n_runs, n_subjects = len(whole.spans), len(whole.subjects)
    text = (
        f"These runs were selected after the fit, which used all {n_runs} runs of "
        f"{count(n_subjects, 'subject')}."
    )
    return Note(text, "part_of_fit", n_runs=n_runs, n_subjects=n_subjects)
