"""The labels that a cohort gives to the arrays of its fit."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..cohort import Cohort
from ..matrices import Array
from ..records import ChangePoint

# The axes and the meaning of each array.
_ARRAYS = {
    "timeseries": (("subject", "scan", "region"), "series as fitted"),
    "memberships": (("subject", "scan", "component"), "probability of the component"),
    "similarity": (("subject", "other_subject"), "share of scans in the same component"),
    "covariate_effects": (("term", "component"), "log-odds of the component"),
}
_CHANGE_PARTS = {
    "first": "earliest scan of the range",
    "last": "latest scan of the range",
    "strength": "strength",
    "support": "support, where it was assessed",
    "group_support": "support of the shared change that it follows",
}
# Kept from covariates even where the result has none of them, so that a covariate's name never varies.
_OPTIONAL = ("time", "region_network", "region_position", "axis", "correlation", "partial_correlation")
_OF_RUNS = ("session", "task", "run_time")


def labelled(
    cohort: Cohort,
    memberships: Array,
    similarity: Array,
    subgroups: Array,
    effects: pd.DataFrame,
    more: Mapping[str, xr.Variable],
    attributes: Mapping[str, Any],
) -> xr.Dataset:
    """Nothing in it can change the fit: the series cannot be written to, and the rest are copies."""
    values = (cohort.timeseries, memberships.copy(), similarity.copy(), effects.to_numpy(float, copy=True))
    arrays = {
        name: xr.Variable(axes, own, {"long_name": meaning})
        for (name, (axes, meaning)), own in zip(_ARRAYS.items(), values, strict=True)
    } | dict(more)
    labels = _labels(cohort) | {
        "component": np.arange(memberships.shape[2]),
        "term": list(effects.index),
        "subgroup": np.arange(more["subgroup_change_points"].shape[0]),
        "subgroups": ("subject", subgroups.copy()),
    }
    covariates, taken = cohort.covariates, {*arrays, *labels, *_OPTIONAL, *_OF_RUNS * cohort.has_runs}
    for name, column in covariates.items():
        key = str(name)
        while key in taken or (key != name and key in covariates):
            key += "_covariate"
        taken.add(key)
        labels[key] = ("subject", _plain(column))
    # netCDF has no truth values among its attributes.
    return xr.Dataset(arrays, labels, {"name": cohort.name, "simulated": int(cohort.simulated), **attributes})


def change_variables(
    prefix: str, owner: str, changes: Sequence[Sequence[ChangePoint]], n_scans: int
) -> dict[str, xr.Variable]:
    """On the axis of scans, so that choosing subjects or scans chooses among the change points too."""
    marks = np.zeros((len(changes), n_scans), bool)
    parts = {part: np.full(marks.shape, np.nan) for part in _CHANGE_PARTS}
    kinds = np.full(marks.shape, "", object)
    for position, own in enumerate(changes):
        for change in own:
            marks[position, change.scan] = True
            kinds[position, change.scan] = change.kind or ""
            for part, values in parts.items():
                if (value := getattr(change, part)) is not None:
                    values[position, change.scan] = value
    axes = (owner, "scan")
    return {
        f"{prefix}_points": xr.Variable(axes, marks, {"long_name": "first scan after a change"}),
        f"{prefix}_kind": xr.Variable(axes, kinds, {"long_name": "coupling or activation, where assessed"}),
    } | {
        f"{prefix}_{part}": xr.Variable(axes, values, {"long_name": _CHANGE_PARTS[part]})
        for part, values in parts.items()
    }


def _labels(cohort: Cohort) -> dict[str, Any]:
    scans = np.arange(cohort.timeseries.shape[1])
    labels: dict[str, Any] = {
        "subject": list(cohort.subjects),
        "scan": scans,
        "region": list(cohort.regions),
        "other_subject": list(cohort.subjects),
        "other_region": list(cohort.regions),
    }
    if cohort.has_runs:
        labels |= _run_labels(cohort)
    if cohort.tr is not None and len(cohort.spans) == len(cohort.subjects):
        labels["time"] = ("scan", scans * cohort.tr, {"units": "s"})
    if cohort.networks is not None:
        labels["region_network"] = ("region", list(cohort.networks))
    if cohort.coordinates is not None:
        labels["axis"] = ["x", "y", "z"]
        labels["region_position"] = (("region", "axis"), cohort.coordinates.copy(), {"units": "mm"})
    return labels


def _run_labels(cohort: Cohort) -> dict[str, Any]:
    """At each subject and scan, since a scan may lie in different runs for different people."""
    spans, axes = cohort.spans, ("subject", "scan")
    runs = np.full(cohort.timeseries.shape[:2], -1)
    for position, span in enumerate(spans):
        runs[span.owner, span.scans] = position

    def spread(values: list[Any], dtype: type) -> Array:
        # The last value is for the scans that lie in no run.
        return np.array([np.nan if one is None else one for one in (*values, None)], dtype)[runs]

    texts: dict[str, list[Any]] = {
        "run": [span.label for span in spans],
        "design": [cohort.designs[design].name for design in cohort.design_of_runs],
        "session": [span.session for span in spans],
        "task": [span.task for span in spans],
    }
    labels: dict[str, Any] = {
        name: (axes, spread(values, object)) for name, values in texts.items() if set(values) != {None}
    }
    within = np.arange(cohort.timeseries.shape[1]) - spread([span.start for span in spans], float)
    labels["run_scan"] = (axes, within, {"long_name": "scan within the run, from 0"})
    if any(span.tr for span in spans):
        labels["run_time"] = (axes, within * spread([span.tr for span in spans], float), {"units": "s"})
    return labels


def _plain(column: pd.Series) -> Array:
    """Numbers or text, with NaN for a gap, since xarray can neither group nor save all of pandas' types."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind != "O":
        return column.to_numpy(copy=True)
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(float, na_value=np.nan, copy=True)
    return np.array(
        [np.nan if gap else str(one) for one, gap in zip(column, column.isna(), strict=True)], object
    )
