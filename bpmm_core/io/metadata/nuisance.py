"""Tissue signals and head motion that came among the regions, set aside as confounds."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from ...notes import Note
from ...wording import listing
from ..assembly.raw import RawSeries
from ..text.nuisance import nuisance_names
from .study_tables import Naming

# In millimetres. Nobody's usual displacement is as large, so a larger FD is von Economo's area of that name.
_FURTHEST = 5


def without_nuisance(series: RawSeries, naming: Naming | None, notes: list[str]) -> tuple[RawSeries, Naming]:
    """Judged by the series' own labels, and by the names that a region table gave them."""
    naming = naming or Naming(series.labels, None, series.coordinates)
    found = {
        position: (names[position], confound)
        for names in (naming.names or (), series.labels or ())
        for position, confound in nuisance_names(names).items()
        if confound != "framewise_displacement" or _is_displacement(series, position)
    }
    kept = ~np.isin(np.arange(series.matrices[0].shape[1]), list(found))
    if not found or kept.sum() < 2:
        return series, naming
    names, confounds = zip(*(found[position] for position in sorted(found)), strict=True)
    text = (
        f"Set {listing(names, 8)} aside as confounds, since they are not regions by their names. They change "
        "nothing until they are chosen for cleaning."
    )
    notes.append(Note(text, "set_aside", names=names))
    runs = [
        replace(
            run,
            values=run.values[:, kept],
            nuisance=beside(run.nuisance, pd.DataFrame(run.values[:, ~kept], columns=confounds, dtype=float)),
        )
        for run in series.runs
    ]

    def rest(entries: Sequence[str] | None) -> tuple[str, ...] | None:
        return tuple(compress(entries, kept)) if entries else None

    own, listed = (
        None if places is None else places[kept] for places in (series.coordinates, naming.coordinates)
    )
    return (
        replace(series, runs=runs, labels=rest(series.labels), coordinates=own),
        Naming(rest(naming.names), rest(naming.networks), listed),
    )


def beside(table: pd.DataFrame | None, more: pd.DataFrame | None) -> pd.DataFrame | None:
    """The table, with the columns of `more` that it lacks."""
    if table is None or more is None:
        return more if table is None else table
    return table.join(more.drop(columns=table.columns, errors="ignore"))


def _is_displacement(series: RawSeries, position: int) -> bool:
    values = np.concatenate([matrix[:, position] for matrix in series.matrices])
    values = values[np.isfinite(values)]
    return not values.size or bool(values.min() >= 0 and np.median(values) < _FURTHEST)
