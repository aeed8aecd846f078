"""The rows of the Data page's tables."""

from typing import Any

import numpy as np
import pandas as pd

from bpmm_core.layout.regions import region_groups
from bpmm_core.preprocess.gaps import incomplete_scans
from bpmm_core.wording import count

from ...state.loaded import Loaded
from ...wording import column_values

_MOST_COLUMNS = 6  # enough to recognise a person by, where a table has a hundred


def findings(loaded: Loaded) -> dict[str, Any]:
    named = (
        {noun: loaded.blocking(noun) for noun in ("subject", "region")} if len(loaded.blockers) > 1 else {}
    )
    most = {"subject": loaded.shape[0] - 1, "region": loaded.shape[2] - 2}
    sizes = {noun: len(names) for noun, names in named.items() if 0 < len(names) <= most[noun]}
    return {"bulk": {noun: f"Leave out {count(size, noun)}" for noun, size in sizes.items()}}


def subjects(loaded: Loaded) -> dict[str, Any]:
    table = loaded.cohort.covariates
    shown = table.columns if len(table.columns) <= _MOST_COLUMNS else loaded.covariates[:_MOST_COLUMNS]
    table = table[list(shown)]
    # Backwards, so that a blocking finding, which comes first, has the last word.
    tones = {
        loaded.prepared.subjects[finding.subject]: "bad" if finding.blocking else "caution"
        for finding in reversed(loaded.findings)
        if finding.subject is not None
    }
    rows = table.astype("object").where(table.notna(), "–").to_numpy()
    return {"columns": table.columns, "rows": rows, "tones": tones}


def covariates(loaded: Loaded) -> dict[str, Any]:
    rows = [
        {
            "name": name,
            "type": "number" if pd.api.types.is_numeric_dtype(column) else "category",
            "summary": column_values(column),
            "missing": int(column.isna().sum()),
        }
        for name, column in loaded.prepared.covariates.items()
    ]
    return {"rows": rows}


def networks(loaded: Loaded) -> dict[str, list[str]]:
    names = loaded.cohort.regions
    return {network: [names[at] for at in members] for network, members in region_groups(loaded.cohort)}


def scans_kept(loaded: Loaded) -> dict[str, Any]:
    """Position as read, name and number of usable scans, with the fewest first."""
    cohort, positions = loaded.prepared, {name: at for at, name in enumerate(loaded.cohort.subjects)}
    rows = [
        (positions[name], name, int(np.sum(~incomplete_scans(series))))
        for name, series in zip(cohort.subjects, cohort.timeseries, strict=True)
    ]
    return {"rows": sorted(rows, key=lambda row: row[2])}
