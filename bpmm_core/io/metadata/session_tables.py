"""BIDS keeps what changes between visits in tables of its own, beside participants.tsv."""

from dataclasses import replace

import pandas as pd

from ...errors import InputError
from ..assembly.raw import RawSeries
from ..discovery.subjects import bids_label
from ..files import File
from ..text.roles import sheet_for
from ..text.table import read_table
from .covariates import Covariates, read_covariates
from .study_tables import Join, visits_of


def is_sessions_table(file: File) -> bool:
    return file.suffix == ".tsv" and file.stem.lower() in ("sessions", f"{bids_label(file).lower()}_sessions")


def sessions_table(
    files: list[File], series: RawSeries, encoding: str | None, notes: list[str]
) -> pd.DataFrame:
    """Their cells as one table, which is empty if they have no covariates or the series no sessions."""
    parts = []
    for file in files if any(run.kind.session for run in series.runs) else ():
        try:
            table = read_table(sheet_for(file, "covariates", encoding))
        except InputError as error:
            notes.append(f"Did not use {file.name}. {error}")
            continue
        part = pd.DataFrame([dict(zip(table.names, row.cells, strict=True)) for row in table.rows])
        part = part if "participant_id" in part else part.assign(participant_id=bids_label(file))
        # When a visit took place is no covariate: each value would be a category.
        parts.append(part.drop(columns="acq_time", errors="ignore"))
    merged = pd.concat(parts) if parts else pd.DataFrame()
    return merged if "session_id" in merged and merged.shape[1] > 2 else pd.DataFrame()


def with_sessions(
    people: Covariates | None,
    table: pd.DataFrame,
    source: File,
    series: RawSeries,
    join: Join,
    notes: list[str],
) -> Covariates | None:
    """The covariates, and the columns of the `sessions_table`, which replace any of the same name."""
    text = table.to_csv(sep="\t", index=False, na_rep="n/a").encode()
    name = "each subject's sessions.tsv" if bids_label(source) else source.name
    file = replace(source, name=name, size=len(text), _content=lambda: text, _stream=None)
    try:
        own = read_covariates(
            file,
            series.people,
            numbered=False,
            id_column="participant_id",
            types={name: kind for name, kind in (join.types or {}).items() if name in table},
            visits=visits_of(series),
            is_by_visit=True,
        )
    except InputError as error:
        notes.append(f"Did not use {name} for the covariates. {error}")
        return people
    notes += own.notes
    if people is None:
        return own
    kept = people.table.drop(columns=own.table.columns, errors="ignore")
    visits = [
        before | after
        for before, after in zip(people.visits or [{}] * len(own.visits), own.visits, strict=True)
    ]
    return Covariates(kept.join(own.table), people.notes, people.ids, visits)
