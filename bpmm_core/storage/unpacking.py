"""From the contents of a file to a `Result`. Nothing in them is taken on trust."""

from typing import Any

import numpy as np
import pandas as pd

from ..cohort import Cohort, Origin
from ..matrices import Array
from ..notes import Note
from ..records import ChangePoint, Choices, Convergence
from ..result import Result
from ..settings import ChangeRule
from ..states import StateEvidence, States
from ..trajectory import AnyTrajectory, ScanTrajectory, Trajectory
from .note_kinds import unpack_notes
from .packing import KEY_AXES
from .plain import typed
from .runs import unpack_runs, with_saved_designs
from .summary import Summary, summary_of
from .tables import TableReader
from .variables import CHANGE_KINDS, SUPPORTS, VARIABLES
from .versions import FileContents

_Texts = tuple[str, ...]


def unpack(contents: FileContents) -> Result:
    summary, record, arrays = summary_of(contents.summary), contents.record, contents.arrays
    _check_shapes(arrays, summary)
    choices, subgroups = typed(Choices, record["choices"]), arrays["subgroups"].astype(int)
    # In a fit of some of the runs, a subgroup may have no members.
    _require(choices.n_subgroups == summary.n_subgroups == len(arrays["subgroup_sizes"]), "subgroups")
    _require(subgroups.max() < summary.n_subgroups, "subgroups")
    sizes = np.bincount(subgroups, minlength=summary.n_subgroups)
    _require(np.array_equal(sizes, arrays["subgroup_sizes"]), "subgroups")
    _require(choices.n_components == summary.n_components > 0, "components")
    notes, layouts = unpack_notes(record), record["layouts"]
    cohort = _cohort(record["cohort"], arrays, summary, notes)
    effects = pd.DataFrame(arrays["covariate_effects"], index=list(typed(_Texts, record["terms"])))
    return Result(
        cohort=cohort,
        settings=summary.settings,
        choices=choices,
        convergence=typed(Convergence, record["convergence"]),
        memberships=_laid_out(arrays["memberships"], layouts["memberships"]),
        similarity=_laid_out(arrays["similarity"], layouts["similarity"]),
        subgroups=subgroups,
        covariate_effects=effects.rename_axis(columns="component"),
        notes=notes["result"],
        seconds=summary.seconds,
        _trajectories=_trajectories(arrays, layouts["keys"], summary.n_subjects),
        _subject_changes=_changes(arrays, "change", "subject", summary.n_subjects),
        _subgroup_changes=_changes(arrays, "shared_change", "subgroup", summary.n_subgroups),
        change_rule=typed(ChangeRule | None, record["change_rule"]),
        change_penalties=arrays.get("change_penalties"),
        software=summary.software,
        provenance=summary.provenance,
        states=_states(record, arrays) if summary.settings.dynamics == "recurring" else None,
    )


def _states(record: dict[str, Any], arrays: dict[str, Array]) -> States:
    evidence = typed(StateEvidence, record["state_evidence"])
    _require(len(evidence.agreement) in (0, len(arrays["state_shares"])), "states")
    return States(arrays["state_networks"], arrays["state_shares"], evidence)


def _require(holds: Any, part: str) -> None:
    if not holds:
        raise ValueError(f"the file contradicts itself in its {part}")


def _check_shapes(arrays: dict[str, Array], summary: Summary) -> None:
    sizes = {
        "subject": summary.n_subjects,
        "other_subject": summary.n_subjects,
        "scan": summary.n_scans,
        "region": summary.n_regions,
        "edge": summary.n_regions * (summary.n_regions - 1) // 2,
        "component": summary.n_components,
        "run": summary.n_runs,
        "axis": 3,
    }
    _require(min(sizes.values()) > 0, "sizes")
    for name in arrays.keys() & VARIABLES.keys():
        values, variable = arrays[name], VARIABLES[name]
        _require(values.dtype.kind == variable.kind, name)
        for dimension, size in zip(variable.dimensions, values.shape, strict=True):
            _require(sizes.setdefault(dimension, size) == size, name)
    # Its N² entries are what holds the number of subjects, and of objects made for them, in bounds.
    _require("similarity" in arrays, "similarity")


def _cohort(
    saved: dict[str, Any], arrays: dict[str, Array], summary: Summary, notes: dict[str, tuple[Note, ...]]
) -> Cohort:
    tables = TableReader(arrays["table_numbers"])
    covariates, events = tables.table(saved["covariates"]), tables.table(saved["events"])
    origins = typed(tuple[Origin, ...] | None, saved["origins"])
    confounds = None if saved["confounds"] is None else [*map(tables.table, saved["confounds"])]
    cohort = Cohort(
        arrays["timeseries"],
        covariates,
        subjects=typed(_Texts, saved["subjects"]),
        regions=typed(_Texts, saved["regions"]),
        name=summary.cohort_name,
        simulated=summary.simulated,
        tr=saved["tr"],
        events=events,
        networks=typed(_Texts | None, saved["networks"]),
        notes=notes["cohort"],
        coordinates=arrays.get("region_position"),
        confounds=confounds,
        origins=origins,
        cleaning=notes["cleaning"],
        censored=arrays.get("censored"),
        spans=unpack_runs(saved["runs"], arrays, tables),
    )
    # `Cohort` would blank these scans, and so hide that a run's end is wrong.
    ends = zip(arrays["timeseries"], cohort.lengths, strict=True)
    _require(all(np.isnan(series[length:]).all() for series, length in ends), "runs")
    return with_saved_designs(cohort, typed(_Texts, saved["designs"]), arrays)


def _laid_out(values: Array, layout: dict[str, Any]) -> Array:
    _require(layout["dtype"] in ("float16", "float32", "float64"), "types")
    ordered = np.array(values.transpose(layout["order"]), layout["dtype"], order="C")
    return ordered.transpose(np.argsort(layout["order"]))


def _bounds(owners: Array, n_owners: int) -> Array:
    """Where to cut entries that are sorted by their owner."""
    _require(((owners >= 0) & (owners < n_owners)).all() and (np.diff(owners) >= 0).all(), "positions")
    return np.searchsorted(owners, np.arange(1, n_owners))


def _changes(
    arrays: dict[str, Array], prefix: str, owner: str, n_owners: int
) -> tuple[tuple[ChangePoint, ...], ...]:
    owners, n_scans = arrays[f"{prefix}_{owner}"], arrays["timeseries"].shape[1]
    parts = [arrays[f"{prefix}_{part}"] for part in ("scan", "first", "last", "strength")]
    _require(len(owners) <= n_owners * n_scans, "change points")
    _require(all(((scans >= 0) & (scans <= n_scans)).all() for scans in parts[:3]), "change points")
    kinds = arrays.get(f"{prefix}_kind", np.zeros(len(owners), int))
    _require(((kinds >= 0) & (kinds < len(CHANGE_KINDS))).all(), "change points")
    parts.append(np.array(CHANGE_KINDS, object)[kinds])
    for part in SUPPORTS:
        shares = arrays.get(f"{prefix}_{part}", np.full(len(owners), np.nan))
        parts.append(np.where(np.isnan(shares), np.array(None), shares))
    return tuple(
        tuple(map(ChangePoint, *(part[own].tolist() for part in parts)))
        for own in np.split(np.arange(len(owners)), _bounds(owners, n_owners))
    )


def _trajectories(arrays: dict[str, Array], layouts: list[Any], n_subjects: int) -> tuple[AnyTrajectory, ...]:
    if "scan_networks" in arrays:
        return tuple(map(ScanTrajectory, arrays["scan_networks"], arrays["observed"].astype(bool)))
    bounds = _bounds(arrays["key_subject"], n_subjects)
    _require(len(np.unique(arrays["key_subject"])) == n_subjects, "networks")
    parts = {name: np.split(arrays[f"key_{name}"], bounds, axis) for name, axis in KEY_AXES.items()}
    return tuple(
        Trajectory(**{name: _laid_out(parts[name][subject], layouts[subject][name]) for name in KEY_AXES})
        for subject in range(n_subjects)
    )
