"""A cohort's runs and designs, to the contents of a file and back."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..cohort import Cohort
from ..matrices import Array
from ..run_designs import designs_of
from ..runs import Span
from .plain import typed
from .tables import TableReader, TableWriter, cell_of, value_of

_TEXTS = ("session", "task", "name", "file", "confounds_file")
_PLACES = {"run_subject": "owner", "run_start": "start", "run_stop": "stop"}


def run_arrays(cohort: Cohort) -> dict[str, Array]:
    places = {name: [getattr(span, part) for span in cohort.spans] for name, part in _PLACES.items()}
    return {
        **{name: np.array(values, np.int32) for name, values in places.items()},
        "run_design": np.array(cohort.design_of_runs, np.int32),
    }


def pack_runs(cohort: Cohort, tables: TableWriter) -> list[dict[str, Any]] | None:
    """None for a cohort that was not made of runs, whose own TR, events and origins say it all."""
    if cohort._spans is None:
        return None
    return [
        {
            **{part: getattr(span, part) for part in (*_TEXTS, "tr", "first_scan_time")},
            **({} if span.events_file is None else {"events_file": span.events_file}),
            "covariates": {name: cell_of(value) for name, value in span.covariates.items()},
            "events": tables.table(span.events),
        }
        for span in cohort.spans
    ]


def unpack_runs(saved: Any, arrays: dict[str, Array], tables: TableReader) -> list[Span] | None:
    if saved is None:
        return None
    return [
        Span(
            **dict(zip(_PLACES.values(), place, strict=True)),
            **{part: typed(str | None, run[part]) for part in _TEXTS},
            events_file=typed(str | None, run.get("events_file")),
            tr=run["tr"],
            first_scan_time=run["first_scan_time"],
            covariates={name: value_of(cell) for name, cell in run["covariates"].items()},
            events=tables.table(run["events"]),
        )
        for run, *place in zip(saved, *(arrays[name].tolist() for name in _PLACES), strict=True)
    ]


def with_saved_designs(cohort: Cohort, names: Sequence[str], arrays: dict[str, Array]) -> Cohort:
    """They are not worked out again, since the rule may have changed since the fit."""
    if not np.array_equal(np.unique(arrays["run_design"]), np.arange(len(names))):
        raise ValueError("the designs do not match the runs")
    groups = [np.flatnonzero(arrays["run_design"] == number).tolist() for number in range(len(names))]
    cohort = cohort._with_designs(designs_of(cohort.spans, groups, names))
    if not all(np.array_equal(arrays[name], values) for name, values in run_arrays(cohort).items()):
        raise ValueError("the runs do not match the cohort")
    return cohort
