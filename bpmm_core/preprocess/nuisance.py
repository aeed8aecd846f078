"""What `clean` needs from a cohort's confound tables, events and TR, or why it cannot be had.

Each subject here has one run, as in `run_rows`.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..cohort import Cohort
from ..errors import InputError, SettingError
from ..matrices import Array
from ..notes import Note
from ..wording import count, listing
from .bands import NYQUIST, Band
from .confounds import confound_groups, displacement, regressors
from .evoked import task_regressors
from .remedies import UnfitSubjects
from .run_rows import row_noun


def refusal(cohort: Cohort, subjects: Sequence[str], message: str, setting: str = "") -> InputError:
    """Ends `message`, with the advice to leave the subjects out if anyone would then remain."""
    if len(subjects) == len(cohort.subjects):
        return SettingError(f"{message}.", setting)
    noun = row_noun(cohort)
    whom = f"this {noun}" if len(subjects) == 1 else f"these {noun}s"
    return UnfitSubjects(f"{message}, or leave {whom} out.", subjects, setting, noun)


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


def task_designs(cohort: Cohort) -> tuple[list[Array], Note]:
    """Each run's regressors of the evoked response, (T, P), and a sentence about them.

    A task for which nobody has events, such as rest, has none.
    """
    spans, n_scans = cohort.spans, cohort.timeseries.shape[1]
    tasks = {span.task for span in spans if span.events is not None}
    timed = [row for row, span in enumerate(spans) if span.task in tasks or not tasks]
    if lacking := [row for row in timed if spans[row].events is None or spans[row].tr is None]:
        parts = {"events": "events", "tr": "TR"}
        what = listing(
            word for name, word in parts.items() if any(getattr(spans[row], name) is None for row in lacking)
        )
        names = [cohort.subjects[row] for row in lacking]
        whose = f" of {listing(names)}" * (len(names) < len(spans))
        message = f"Removing the task-evoked response needs the {what}{whose}. Load the study with that"
        raise refusal(cohort, names, message, "remove_task")
    designs = [np.empty((n_scans, 0))] * len(spans)
    known: dict[object, Array] = {}  # most runs have the same events
    for row in timed:
        span = spans[row]
        events, tr = span.timed_events, span.tr
        assert events is not None and tr is not None
        if (key := (tr, *map(tuple, events.to_numpy()))) not in known:
            known[key] = task_regressors(events, tr, n_scans)
        designs[row] = known[key][:, known[key][: span.n_scans].any(axis=0)]
    if not (n_regressors := max(design.shape[1] for design in designs)):
        raise SettingError(
            f"No event falls within the run, which lasts {span.n_scans * (span.tr or 0):g} s. Check that the "
            "onsets and the TR are in seconds.",
            "remove_task",
        )
    conditions = pd.concat([span.events for span in spans])["trial_type"].unique()
    most = "up to " * (len({design.shape[1] for design in designs}) > 1)
    text = (
        f"Removed the response evoked by {count(len(conditions), 'condition')} ({listing(conditions)}), with "
        f"{most}{count(n_regressors, 'regressor')} that leave its shape free in each region."
    )
    text += " Each run had its own events." * cohort.has_runs
    return designs, Note(text, "remove_task", conditions=conditions, n_regressors=n_regressors)


def filter_bands(cohort: Cohort, high_pass: float | None, low_pass: float | None) -> tuple[list[Band], Note]:
    """Each run's band, from cutoffs in Hz, and a sentence about them."""
    trs = [span.tr or 0 for span in cohort.spans]
    if lacking := [name for name, tr in zip(cohort.subjects, trs, strict=True) if not tr]:
        whose = f" of {listing(lacking)}" * (len(lacking) < len(trs))
        message = f"Filtering needs the TR{whose}. Load the study with that"
        raise refusal(cohort, lacking, message, "high_pass" if high_pass else "low_pass")
    for name, cutoff, tr in (("high_pass", high_pass, max(trs)), ("low_pass", low_pass, min(trs))):
        if cutoff and cutoff * tr >= NYQUIST:
            period = f" A period of {cutoff:g} s is {1 / cutoff:.2g} Hz." * (cutoff > 2 * tr)
            raise SettingError(
                f"A cutoff of {cutoff:g} Hz is too high, since a TR of {tr:g} s shows frequencies up to "
                f"{NYQUIST / tr:.3g} Hz. Use a lower one.{period}",
                name,
            )
    if high_pass and low_pass:
        what = f"Band-pass filtered from {high_pass:g} to {low_pass:g} Hz"
    else:
        what = (
            f"High-pass filtered at {high_pass:g} Hz"
            if high_pass
            else f"Low-pass filtered at {low_pass:g} Hz"
        )
    text = f"{what}, with discrete cosines, and with any censored scans bridged from their neighbours."
    bands = [Band.of(high_pass, low_pass, tr) for tr in trs]
    return bands, Note(text, "filter", high_pass=high_pass, low_pass=low_pass)


def _tables(cohort: Cohort, purpose: str, setting: str) -> dict[str, pd.DataFrame]:
    pairs = zip(cohort.subjects, cohort.confounds or (), strict=False)
    tables = {subject: table for subject, table in pairs if table is not None}
    if lacking := [subject for subject in cohort.subjects if subject not in tables]:
        whom = listing(lacking) if tables else f"any {row_noun(cohort)}"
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
