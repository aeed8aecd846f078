"""What `clean` needs from a cohort's confound tables and events, or why it cannot be had."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..cohort import Cohort
from ..errors import InputError, SettingError
from ..matrices import Array
from ..notes import Note
from ..wording import count, listing
from .confounds import confound_groups, displacement, regressors
from .evoked import task_regressors
from .remedies import UnfitSubjects


def refusal(cohort: Cohort, subjects: Sequence[str], message: str, setting: str = "") -> InputError:
    """Ends `message`, with the advice to leave the subjects out if anyone would then remain."""
    if len(subjects) == len(cohort.subjects):
        return SettingError(f"{message}.", setting)
    whom = "this subject" if len(subjects) == 1 else "these subjects"
    return UnfitSubjects(f"{message}, or leave {whom} out.", subjects, setting)


def displacements(cohort: Cohort) -> Array:
    """Framewise displacement, (N, T)."""
    tables = _tables(cohort, "Censoring by motion", "fd_threshold")
    found = {subject: displacement(table) for subject, table in tables.items()}
    if lacking := [subject for subject, own in found.items() if own is None or np.isnan(own).all()]:
        message = (
            f"The confounds of {listing(lacking)} have neither framewise_displacement nor the six motion "
            "parameters, trans_x to rot_z. Give fMRIPrep's whole table"
        )
        raise refusal(cohort, lacking, message, "fd_threshold")
    return np.array(list(found.values()))


def confound_designs(cohort: Cohort, names: Sequence[str], usable: Array) -> list[Array]:
    """Each subject's regressors, (T, P), with a value at every `usable` scan, (N, T)."""
    if not names:
        return [np.empty((len(scans), 0)) for scans in usable]
    tables = _tables(cohort, "Regressing confounds", "confounds")
    parts = []
    for name in names:
        parts.append([regressors(table, name) for table in tables.values()])
        if lacking := [subject for subject, own in zip(tables, parts[-1], strict=True) if own is None]:
            groups = listing(confound_groups(cohort), 10)
            offer = f"the groups {groups}, or from " if groups else ""
            message = (
                f"The confounds of {listing(lacking)} do not have {name}. Choose from {offer}the columns "
                f"{listing(tables[lacking[0]].columns)}"
            )
            raise refusal(cohort, lacking, message, "confounds")
    return [
        _complete(cohort, subject, pd.concat(own, axis=1), scans)
        for subject, scans, *own in zip(tables, usable, *parts, strict=True)
    ]


def task_design(cohort: Cohort) -> tuple[Array, Note]:
    """The regressors of the evoked response, (T, P), and a sentence about them."""
    events, n_scans = cohort.events, cohort.timeseries.shape[1]
    if events is None or cohort.tr is None:
        lacking = [name for name, value in (("events", events), ("TR", cohort.tr)) if value is None]
        raise SettingError(
            f"Removing the task-evoked response needs the {listing(lacking)}. Load the study with that.",
            "remove_task",
        )
    design = task_regressors(events, cohort.tr, n_scans)
    if (design := design[:, design.any(axis=0)]).size == 0:
        raise SettingError(
            f"No event falls within the run, which lasts {n_scans * cohort.tr:g} s. Check that the onsets "
            "and the TR are in seconds.",
            "remove_task",
        )
    conditions = events["trial_type"].unique()
    text = (
        f"Removed the response evoked by {count(len(conditions), 'condition')} ({listing(conditions)}), with "
        f"{count(design.shape[1], 'regressor')} that leave its shape free in each region."
    )
    return design, Note(text, "remove_task", conditions=conditions, n_regressors=design.shape[1])


def _tables(cohort: Cohort, purpose: str, setting: str) -> dict[str, pd.DataFrame]:
    pairs = zip(cohort.subjects, cohort.confounds or (), strict=False)
    tables = {subject: table for subject, table in pairs if table is not None}
    if lacking := [subject for subject in cohort.subjects if subject not in tables]:
        whom = listing(lacking) if tables else "any subject"
        message = (
            f"{purpose} needs a confound table, and there is none for {whom}. Load fMRIPrep's tables too"
        )
        raise refusal(cohort, lacking, message, setting)
    return tables


def _complete(cohort: Cohort, subject: str, table: pd.DataFrame, usable: Array) -> Array:
    design = table.to_numpy(np.float64, copy=True)
    # A difference has no value at the first scan. The mean says least about it.
    typical = (table[usable] if usable[1:].any() else table).mean().to_numpy()
    design[0] = np.where(np.isnan(design[0]), typical, design[0])
    if (gaps := np.isnan(design) & usable[:, None]).any():
        scan, column = np.argwhere(gaps)[0]
        message = (
            f"The confound {table.columns[column]} of subject {subject} has no number at scan {scan + 1} "
            "(counting from 1). Correct the table or choose other confounds"
        )
        raise refusal(cohort, [subject], message, "confounds")
    return design
