"""Each run's table of confounds, and the scans that it flags as unusable."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...errors import InputError
from ...notes import Note
from ...wording import count, listing
from ..ambiguity import AmbiguousInput
from ..assembly.raw import RawRun, RawSeries
from ..discovery.picks import choices_among, fits
from ..discovery.tags import entities, tags_in
from ..files import File
from .confounds import SCALED, read_confounds, unsteady_scans


@dataclass(frozen=True, eq=False)
class Confounds:
    file: str
    table: pd.DataFrame


def without_unsteady(series: RawSeries, tables: Sequence[Confounds | None]) -> tuple[RawSeries, list[str]]:
    """With the scans censored that fMRIPrep flags. It keeps them, and they brighten all regions at once."""
    runs, censored = [], []
    for run, name, own in zip(series.runs, series.names, tables, strict=True):
        if own is not None:
            flagged = unsteady_scans(own.table)
            if size := np.isfinite(run.values[flagged]).any(axis=1).sum():
                censored.append(f"{name} ({size})")
            run = run.censoring(flagged) if flagged.any() else run
        runs.append(run)
    text = f"The scans that fMRIPrep flags as before the steady state were censored: {listing(censored)}."
    return series.with_runs(runs), [Note(text, "corrected_input", what="unsteady_scans")] if censored else []


def match_confounds(
    files: Sequence[File], series: RawSeries, picks: Sequence[str], encoding: str | None, *, given: bool
) -> tuple[list[Confounds | None], list[str]]:
    """Each run's table, and notes. Tables that were only found never stop the loading."""
    candidates = series.own(files)
    if (
        given
        and len(files) == len(candidates) == 1
        and not any(t.key == "sub" for t in tags_in(files[0].name))
    ):
        candidates = [list(files)]
    matched: list[Confounds | None] = []
    problems = []
    for own, run in zip(candidates, series.runs, strict=True):
        try:
            matched.append(_table(own, run, picks, encoding) if own else None)
        except InputError as error:
            if given:
                raise
            matched.append(None)
            problems.append(str(error))
    found = [entry.file for entry in matched if entry]
    if given and not found:
        raise InputError(
            f"None of the confounds ({listing((file.name for file in files), 3) or 'no table was found'}) is "
            f"named after the subject and run of a series, such as {series.files[0].name}. Give a table per "
            "subject, with the subject's id in its name."
        )
    notes = [f"Did not use {count(len(problems), 'table')} of confounds. {problems[0]}"] if problems else []
    if found:
        runs = count(len(matched), "run" if series.has_several else "subject")
        notes.append(
            f"Matched confounds to {len(found)} of {runs}, by id and run: "
            f"{listing(found, 1)}. None is regressed out until it is chosen for cleaning."
        )
        if lacking := [name for name, entry in zip(series.names, matched, strict=True) if not entry]:
            notes.append(f"There are no confounds for {listing(lacking, 20)}.")
    tables = [entry.table for entry in matched if entry]
    if any("framewise_displacement_unfiltered" in table for table in tables):
        text = "Head motion and framewise displacement were taken as XCP-D had filtered them."
        notes.append(Note(text, "corrected_input", what="filtered_motion"))
    if any(SCALED in table for table in tables):
        notes.append(
            "HALFpipe scales and filters its confounds with the image, so their motion is not in mm. "
            "To censor by motion, give the tables in derivatives/fmriprep as the confounds."
        )
    return matched, notes


def _table(files: list[File], run: RawRun, picks: Sequence[str], encoding: str | None) -> Confounds:
    source, n_scans = run.source, len(run.values)
    for pick in picks:
        files = [file for file in files if fits(pick, tags_in(file.name))] or files
    files = [file for file in files if not _is_halfpipes(file)] or files
    # XCP-D's own table of motion goes with its series even if it dropped the first scans.
    files = [file for file in files if file.path.parent == source.path.parent] or files
    if len(files) > 1:
        raise AmbiguousInput(
            f"{listing((file.name for file in files), 2)} could each hold the confounds of {source.name}. "
            "Which do?",
            "pick",
            choices_among([[tags_in(file.name) for file in files]])[1],
        )
    table = read_confounds(files[0], encoding)
    table = table[run.rows(len(table))].reset_index(drop=True)
    if run.n_dummy and len(table) == n_scans - run.n_dummy:
        # The first row is repeated, so that the first scan that is left has a difference.
        table = table.iloc[[0] * run.n_dummy + list(range(len(table)))].reset_index(drop=True)
        table.loc[: run.n_dummy - 1, table.columns.str.startswith("framewise_displacement")] = np.nan
    if _is_halfpipes(files[0]):
        table = table.assign(**{SCALED: table.get("framewise_displacement", 0.0)})
        table = table.drop(columns="framewise_displacement", errors="ignore")
    if len(table) != n_scans:
        raise InputError(
            f"{files[0].name} has {count(len(table), 'row')}, but {source.name} has {n_scans} scans. "
            "Give the table of the same run. If scans were removed from the series, remove the same rows."
        )
    return Confounds(files[0].name, table)


def _is_halfpipes(file: File) -> bool:
    return "setting" in entities(file.path.name)
