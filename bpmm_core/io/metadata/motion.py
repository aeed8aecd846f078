"""Each run's table of confounds, and the scans that XCP-D removed for motion."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...errors import InputError
from ...wording import count, listing
from ..ambiguity import AmbiguousInput
from ..assembly.raw import RawRun, RawSeries
from ..discovery.picks import choices_among, fits
from ..discovery.tags import tags_in
from ..files import File
from .confounds import kept_scans, read_confounds


@dataclass(frozen=True, eq=False)
class Confounds:
    file: str
    table: pd.DataFrame


def with_removed_scans(series: RawSeries, outliers: Sequence[File], encoding: str | None) -> RawSeries:
    """Put back, as censored, the scans that XCP-D cut out. Otherwise every later scan would come early."""
    matrices, restored, interpolated = list(series.matrices), [], []
    for n, own in enumerate(series.own(outliers)):
        if len(own) != 1:
            continue
        kept = kept_scans(own[0], encoding)
        kept = kept[series.runs[n].rows(len(kept))]
        matrix, who = matrices[n], f"{series.names[n]} ({np.count_nonzero(~kept)})"
        if len(matrix) not in (len(kept), kept.sum()):
            raise InputError(
                f"{own[0].name} keeps {kept.sum()} of {count(len(kept), 'scan')}, but {series.files[n].name} "
                f"has {len(matrix)}. Give both from one run of XCP-D, or remove the table of outliers."
            )
        if len(matrix) < len(kept):
            matrices[n] = np.full((len(kept), matrix.shape[1]), np.nan)
            matrices[n][kept] = matrix
            restored.append(who)
        elif np.isfinite(matrix[~kept]).any():
            interpolated.append(who)
    notes = []
    if restored:
        notes.append(
            "The scans that XCP-D removed for motion were put back as censored, by the tables of outliers: "
            f"{listing(restored)}."
        )
    if interpolated:
        notes.append(
            f"XCP-D interpolated the scans with high motion, which were kept: {listing(interpolated)}. To "
            "ignore them, censor by framewise displacement."
        )
    runs = [replace(run, values=matrix) for run, matrix in zip(series.runs, matrices, strict=True)]
    return series.with_runs(runs, *notes)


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
            f"{listing(found, 1)}. They change nothing until they are chosen for cleaning."
        )
        if lacking := [name for name, entry in zip(series.names, matched, strict=True) if not entry]:
            notes.append(f"There are no confounds for {listing(lacking, 20)}.")
    return matched, notes


def _table(files: list[File], run: RawRun, picks: Sequence[str], encoding: str | None) -> Confounds:
    source, n_scans = run.source, len(run.values)
    for pick in picks:
        files = [file for file in files if fits(pick, tags_in(file.name))] or files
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
    if len(table) != n_scans:
        raise InputError(
            f"{files[0].name} has {count(len(table), 'row')}, but {source.name} has {n_scans} scans. "
            "Give the table of the same run. If scans were removed from the series, remove the same rows."
        )
    return Confounds(files[0].name, table)
