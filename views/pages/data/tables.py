"""The rows of the Data page's tables."""

from statistics import mode
from typing import Any

import numpy as np
import pandas as pd

from bpmm_core.cohort import Cohort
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
    out = set(loaded.cohort.subjects) - set(loaded.prepared.subjects)
    return {"columns": table.columns, "rows": rows, "tones": tones, "runs": _runs(loaded.whole), "out": out}


def _runs(cohort: Cohort) -> list[dict[str, Any]]:
    """Each subject's files and scans. One whose number of scans is not the usual one is odd."""
    if cohort.has_runs:
        own = [cohort.spans_of(subject) for subject in range(len(cohort.subjects))]
        runs = [[(span.file, span.confounds_file, span.n_scans) for span in spans] for spans in own]
        usual = mode(cohort.lengths.tolist())
    else:
        runs = [[(one.file, one.confounds_file, one.n_scans)] for one in cohort.origins or ()]
        usual = cohort.timeseries.shape[1]
    return [
        {
            "files": files,
            "confounds": confounds,
            "scans": " + ".join(map(str, sizes)) if len(sizes) <= 3 else f"{sum(sizes)} in {len(sizes)} runs",
            "is_odd": sum(sizes) != usual,
        }
        for files, confounds, sizes in (zip(*one, strict=True) for one in runs)
    ]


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
    if loaded.cohort.networks is None:
        return {"": list(names)}  # as in the files, where a figure would cluster them
    return {network: [names[at] for at in members] for network, members in region_groups(loaded.cohort)}


def scans_kept(loaded: Loaded) -> dict[str, Any]:
    """Position as read, name, and numbers of usable and of all scans, with the least share first."""
    cohort, positions = loaded.prepared, {name: at for at, name in enumerate(loaded.cohort.subjects)}
    rows = [
        (positions[name], name, int(np.sum(~incomplete_scans(series[:length]))), int(length))
        for name, series, length in zip(cohort.subjects, cohort.timeseries, cohort.lengths, strict=True)
    ]
    return {"rows": sorted(rows, key=lambda row: row[2] / row[3])}
