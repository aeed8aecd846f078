"""The steps that every edge-wise comparison takes, from its arguments to its subjects' values."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..analysis.systems import NO_NETWORKS, NetworkPairs
from ..cohort import Cohort
from ..errors import InputError
from ..matrices import Array
from ..notes import Note, of_kind
from ..preprocess.imbalance import Trait, traits
from ..preprocess.likeness import preparation
from ..result import Result
from ..wording import listing
from ..work import Work
from .connectivity import Connectivity, own_connectivity
from .edges import Options, Procedure, Tester
from .pooling import Measurement
from .scans import condition_names
from .sessions import Sessions
from .subjects import refuse_few

Data = Result | Cohort


def cohort_of(data: Data) -> Cohort:
    if not isinstance(data, Result | Cohort):
        raise InputError(
            f"The data are of type {type(data).__name__}. Give a Cohort, or the Result of `fit`."
        )
    return data.cohort if isinstance(data, Result) else data


def procedure_for(options: Options, *data: Data) -> Procedure:
    method = Procedure(**options)
    fitted = {one.measure for one in data if isinstance(one, Result)} or {"correlation"}
    if method.measure is None and len(fitted) > 1:
        raise InputError(
            "One session was fitted for correlations and the other for partial correlations. "
            "Choose which measure to compare."
        )
    return replace(method, measure=method.measure or fitted.pop())


def nuisance_names(nuisance: Sequence[str] | None) -> tuple[str, ...]:
    return (
        (nuisance,)
        if isinstance(nuisance, str)
        else tuple(dict.fromkeys(() if nuisance is None else nuisance))
    )


def side_of(cohort: Cohort, keep: Array, label: str, scans: Array) -> Measurement:
    return Measurement(label, cohort, np.flatnonzero(keep), np.arange(len(cohort.regions)), scans)


def measured(
    sides: list[Measurement],
    method: Procedure,
    notes: list[Note],
    work: Work,
    unmatched: Sequence[str] = (),
    pair: Sessions | None = None,
    *,
    is_static: bool,
) -> tuple[Connectivity, Tester]:
    work.report("Checking the data", 0.0)
    pairs = network_pairs(sides[0], method.unit)
    own = own_connectivity(sides, method.measure != "correlation", work)
    if pairs:
        own = replace(own, z=np.array([pairs.means(z) for z in own.z]))
    notes = [*notes, *own.notes]
    refuse_few(len(own.kept), "The comparison", notes)
    if any(
        condition_names(side.cohort) and not of_kind(side.cohort.cleaning, "remove_task") for side in sides
    ):
        text = (
            "A response that the task evokes in two regions can look like connectivity. "
            "To rule that out, remove the task response when cleaning."
        )
        notes.append(Note(text, "task_response"))
    attrs: dict[str, Any] = {"unmatched": [*unmatched], "static": is_static}
    if pair and pair.whole:
        attrs["sessions"] = [*pair.names]
    elif pair:
        attrs["preparation"] = [preparation(one) for one in (pair.before, pair.after)]
        attrs["cleaning"] = [[*one.cleaning] for one in (pair.before, pair.after)]
    return own, Tester(method, sides[0].cohort.regions, sides[0].columns, notes, attrs, work, pairs)


def network_pairs(side: Measurement, unit: str) -> NetworkPairs | None:
    """Those that are tested in place of the edges, if any."""
    if unit == "edge":
        return None
    if side.cohort.networks is None:
        raise InputError(NO_NETWORKS)
    return NetworkPairs.of(side.cohort.networks, side.columns)


def traits_of(side: Measurement, kept: Array) -> list[Trait]:
    return traits(side.cohort, side.rows[kept], side.scans)


def name_test(kind: str, nuisance: Sequence[str]) -> str:
    return f"{kind} t-test" + (f", adjusted for {listing(nuisance, 20)}," if nuisance else "")


def describe_values(own: Connectivity, method: Procedure, condition: str | None) -> str:
    when = "over the whole run" if condition is None else f"during {condition} (lag {method.lag:g} s)"
    if own.is_pooled:
        when = "over whole runs" if condition is None else when
        when += ", pooled over their runs"
    if condition is not None:
        when += ", with each block's mean removed"
    if method.unit == "network":
        when += ", averaged over the edges within each network and between each two"
    return f"on the Fisher z of each subject's own {'static ' * (condition is None)}{own.name} {when}"
