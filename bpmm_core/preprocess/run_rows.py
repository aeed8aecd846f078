"""A cohort with a row for each run, so that what is done to a subject's scans is done within each run."""

import numpy as np

from ..cohort import Cohort
from ..matrices import Array
from ..runs import end_to_end, run_name


class RunRows(Cohort):
    """Its "subjects" are another cohort's runs, each under its `run_name`."""


def run_rows(cohort: Cohort) -> Cohort:
    """Where everyone has one run, that is the cohort itself."""
    if len(cohort.spans) == len(cohort.subjects):
        return cohort
    arguments = end_to_end(cohort.runs, lambda run: run_name(run.subject, run.label))
    censored = None
    if cohort.censored is not None:
        censored = np.zeros(arguments["timeseries"].shape[:2], bool)
        for row, span in zip(censored, cohort.spans, strict=True):
            row[: span.n_scans] = cohort.censored[span.owner, span.scans]
    return RunRows(**arguments, regions=cohort.regions, censored=censored)


def by_subject(cohort: Cohort, rows: Array, empty: float) -> Array:
    """From an array with the rows of `run_rows` to one on the subjects' own axes."""
    if len(rows) == len(cohort.subjects):
        return rows
    values = np.full((*cohort.timeseries.shape[:2], *rows.shape[2:]), empty, rows.dtype)
    for row, span in zip(rows, cohort.spans, strict=True):
        values[span.owner, span.scans] = row[: span.n_scans]
    return values


def row_noun(rows: Cohort) -> str:
    return "run" if isinstance(rows, RunRows) else "subject"


def recorded(rows: Cohort) -> Array:
    """(N, T) the scans that are no padding."""
    lengths = rows.lengths
    if rows.origins and len(rows.spans) == len(lengths):  # with several runs, padding need not come last
        lengths = np.minimum(lengths, [origin.n_scans for origin in rows.origins])
    return np.arange(rows.timeseries.shape[1]) < lengths[:, None]
