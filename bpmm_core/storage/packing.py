"""From a `Result` to the contents of a file. `unpacking` is the way back."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..matrices import Array, edge_indices
from ..records import ChangePoint
from ..result import Result
from ..trajectory import AnyTrajectory, ScanTrajectory
from .note_kinds import pack_kinds
from .plain import plain
from .runs import pack_runs, run_arrays
from .summary import summary_document
from .tables import TableWriter
from .variables import CHANGE_KINDS, SUPPORTS
from .versions import FileContents

# The axis of each part of a `Trajectory` that counts its keys.
KEY_AXES = {"weights": 1, "networks": 0, "errors": 0, "shared": 0, "timing": 1}


def pack(result: Result) -> FileContents:
    cohort, states, tables = result.cohort, result.states, TableWriter()
    rows, columns = edge_indices(len(cohort.regions))
    network_arrays, network_layouts = _networks(result._trajectories)
    record: dict[str, Any] = {
        "cohort": {
            "subjects": plain(cohort.subjects),
            "regions": plain(cohort.regions),
            "networks": plain(cohort.networks),
            "tr": cohort.tr,
            "notes": plain(cohort.notes),
            "cleaning": plain(cohort.cleaning),
            "origins": plain(cohort.origins),
            "covariates": tables.table(cohort.covariates),
            "events": tables.table(cohort.events),
            "confounds": None if cohort.confounds is None else [*map(tables.table, cohort.confounds)],
            "runs": pack_runs(cohort, tables),
            "designs": [design.name for design in cohort.designs],
        },
        "choices": plain(result.choices),
        "convergence": plain(result.convergence),
        "notes": plain(result.notes),
        "note_kinds": pack_kinds(
            {"cohort": cohort.notes, "cleaning": cohort.cleaning, "result": result.notes}
        ),
        "change_rule": plain(result.change_rule),
        "state_evidence": plain(None if states is None else states.evidence),
        "terms": plain(list(result.covariate_effects.index)),
        "layouts": {
            "memberships": _layout(result.memberships),
            "similarity": _layout(result.similarity),
            "keys": network_layouts,
        },
    }
    arrays = {
        "scan": np.arange(result.memberships.shape[1], dtype=np.int32),
        "component": np.arange(result.memberships.shape[2], dtype=np.int32),
        "edge_row": rows.astype(np.int32),
        "edge_column": columns.astype(np.int32),
        **run_arrays(cohort),
        "subgroups": result.subgroups,
        "subgroup_sizes": np.bincount(result.subgroups, minlength=result.choices.n_subgroups),
        "memberships": result.memberships,
        "similarity": result.similarity,
        "covariate_effects": result.covariate_effects.to_numpy(float),
        **_changes("change", "subject", result._subject_changes),
        **_changes("shared_change", "subgroup", result._subgroup_changes),
        "change_penalties": result.change_penalties,
        **({} if states is None else {"state_networks": states.edges, "state_shares": states.shares}),
        **network_arrays,
        "timeseries": cohort.timeseries,
        "censored": cohort.censored,
        "region_position": cohort.coordinates,
        "table_numbers": tables.numbers,
    }
    kept = {name: _storable(values) for name, values in arrays.items() if values is not None}
    return FileContents(summary_document(result), record, kept)


def _storable(values: Array) -> Array:
    """netCDF has neither truth values nor half precision."""
    return values.astype({"?": "i1", "e": "f4"}.get(values.dtype.char, values.dtype), copy=False)


def _layout(values: Array) -> dict[str, Any]:
    """The order of the axes in memory decides the order of sums, and so the last digit of an answer."""
    order = np.argsort([-abs(stride) for stride in values.strides], kind="stable")
    return {"dtype": values.dtype.name, "order": order.tolist()}


def _changes(prefix: str, owner: str, changes: Sequence[Sequence[ChangePoint]]) -> dict[str, Array]:
    every = [change for own in changes for change in own]
    assessed = {
        "kind": np.array([CHANGE_KINDS.index(change.kind) for change in every], np.int8),
        **{part: np.array([getattr(change, part) for change in every], float) for part in SUPPORTS},
    }
    return {
        f"{prefix}_{owner}": _owners([len(own) for own in changes]),
        f"{prefix}_scan": np.array([change.scan for change in every], np.int32),
        f"{prefix}_first": np.array([change.first for change in every], np.int32),
        f"{prefix}_last": np.array([change.last for change in every], np.int32),
        f"{prefix}_strength": np.array([change.strength for change in every], float),
        **{
            f"{prefix}_{part}": values
            for part, values in assessed.items()
            if any(getattr(change, part) is not None for change in every)
        },
    }


def _owners(counts: list[int]) -> Array:
    return np.repeat(np.arange(len(counts), dtype=np.int32), counts)


def _networks(trajectories: Sequence[AnyTrajectory]) -> tuple[dict[str, Array], list[dict[str, Any]]]:
    parts = [vars(own) for own in trajectories]
    if isinstance(trajectories[0], ScanTrajectory):
        codes, observed = (np.array([own[name] for own in parts]) for name in ("codes", "observed"))
        return {"scan_networks": codes, "observed": observed}, []
    arrays = {"key_subject": _owners([len(own["networks"]) for own in parts])}
    for name, axis in KEY_AXES.items():
        arrays[f"key_{name}"] = np.concatenate([own[name] for own in parts], axis)
    return arrays, [{name: _layout(own[name]) for name in KEY_AXES} for own in parts]
