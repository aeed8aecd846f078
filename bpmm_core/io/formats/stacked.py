"""One matrix of everyone's scans, taken apart by a vector of their owners or of their lengths."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...cohort import MIN_SCANS
from ...errors import InputError
from ...wording import count
from ..ambiguity import AmbiguousInput
from ..limits import refuse_large_cohort
from .block import Block, ReadOptions
from .candidates import IDS, ids_among
from .clock import restarts
from .occasions import (
    COLUMNS,
    NOTHING,
    OCCASIONS,
    ROWS,
    SUBJECT,
    chosen_runs,
    could_be_index,
    is_called,
    kind_of,
    spelt,
    stretches,
    whose,
)
from .variables import Scope, Value, numbers, words

# What else a vector beside one person's series may be.
_DESIGN = "|".join(
    (
        *OCCASIONS.values(),
        r"(block|state|trial|stim|design|censor|mask|event|net|yeo|communit|module|hemi)\w*",
    )
)


def unstacked(block: Block, scope: Scope, place: str, request: ReadOptions) -> list[Block]:
    """The block as it is, unless a variable beside it, or one of its columns, says whose each scan is."""
    if block.values.ndim != 2 or request.split_by == NOTHING:
        return [block]
    vectors = {name: found for name, value in scope.items() if (found := _vector(value)) is not None}
    indices = {name: index for name, one in vectors.items() if (index := _index(one, block.values.shape))}
    own = _own_columns(block) if request.is_alone or request.split_by else {}
    indices |= {name: (0, block.values[:, position]) for name, position in own.items()}
    name = request.split_by or _evident(indices, place, request)
    if name is None:
        return [block]
    if name not in indices:
        question = f"{place} has no {name} that fits the scans."
        raise AmbiguousInput(question, "split_by", [*indices, NOTHING])
    axis, owners = indices[name]
    values, labels = (block.values.T, block.labels[0]) if axis else (block.values, block.labels[1])
    if name in own:
        kept = [n for n, column in enumerate(values.T) if n != own[name] and not restarts(column)]
        values, labels = values[:, kept], labels and tuple(labels[n] for n in kept)
    occasions = [
        next((spelt(one) for key, one in vectors.items() if _names_runs(key, one, pattern, owners)), None)
        for pattern in (OCCASIONS["session"], OCCASIONS["run"])
    ]
    codes, found = pd.factorize(owners, sort=owners.dtype != object)
    if (codes < 0).any():
        raise InputError(f"{name} in {place} has missing values. Give every scan its subject.")
    refuse_large_cohort(place, len(found))
    model = replace(
        block,
        labels=(labels, None) if axis else (None, labels),
        convention=(COLUMNS if axis else ROWS, f"{name} says whose each scan is"),
        is_declared=True,
        notes=(
            *block.notes,
            f"Split the {len(values):,} scans among {count(len(found), 'subject')}, by {name}.",
        ),
    )
    # Each piece lies as the whole does, which is what the user's choice of orientation describes.
    take = partial(np.take, values.T if axis else values, axis=axis)
    blocks = [
        replace(model, values=take(rows), subject=subject, position=position, kind=kind_of(kind))
        for position, subject in enumerate(_ids(np.asarray(found), scope))
        for kind, rows in _runs(np.flatnonzero(codes == position), *occasions).items()
    ]
    return chosen_runs(blocks, place, request)


def fits_scans(value: Value, n_scans: int) -> bool:
    """Whether this could give the owner of each of so many scans, or how many each owner has."""
    return (vector := _vector(value)) is not None and _index(vector, (n_scans,)) is not None


def may_split(name: str, value: Value) -> bool:
    """Whether, beside a matrix that it fits, this would be used or asked about."""
    vector = _vector(value)
    if vector is None or len(vector) < 2:
        return False
    is_lengths = vector.dtype != object and vector.min() >= MIN_SCANS and not (vector % 1 != 0).any()
    if is_called(name, SUBJECT):
        return MIN_SCANS * len(pd.unique(vector)) <= len(vector)
    return not is_called(name, _DESIGN) and (is_lengths or could_be_index(vector))


def _vector(value: Value) -> NDArray[Any] | None:
    if text := words(value):
        return np.array(text, object)
    return found.astype(float) if (found := numbers(value)) is not None and found.ndim == 1 else None


def _index(vector: NDArray[Any], shape: tuple[int, ...]) -> tuple[int, NDArray[Any]] | None:
    """The axis of the scans and each one's owner, from the owners or from how many scans each has."""
    is_whole = vector.dtype == object or not (vector % 1 > 0).any()
    if is_whole and len(vector) in shape and 1 < len(pd.unique(vector)) <= len(vector) / MIN_SCANS:
        return shape.index(len(vector)), vector
    if (
        is_whole
        and vector.dtype != object
        and len(vector) > 1
        and vector.min() >= MIN_SCANS
        and vector.sum() in shape
    ):
        return shape.index(vector.sum()), np.repeat(np.arange(1.0, len(vector) + 1), vector.astype(int))
    return None


def _own_columns(block: Block) -> dict[str, int]:
    values, labels = block.values, block.labels[1]
    steady = np.flatnonzero(values[0] == values[1]).tolist()
    return {labels[n] if labels else f"column {n + 1}": n for n in steady if could_be_index(values[:, n])}


def _evident(indices: dict[str, tuple[int, NDArray[Any]]], place: str, request: ReadOptions) -> str | None:
    """Only its name tells a vector of subjects from one of runs or states, so any other is asked about."""
    if named := [name for name in indices if is_called(name, SUBJECT) and not is_called(name, "p?ids?")]:
        return named[0]
    suspects = [
        name
        for name, (_, owners) in indices.items()
        if is_called(name, SUBJECT) or (could_be_index(owners) and not is_called(name, _DESIGN))
    ]
    if suspects and request.is_alone:
        raise whose(place, len(indices[suspects[0]][1]), suspects)
    return None


def _names_runs(name: str, vector: NDArray[Any], pattern: str, owners: NDArray[Any]) -> bool:
    return is_called(name, pattern) and len(vector) == len(owners) and not np.array_equal(vector, owners)


def _ids(found: NDArray[Any], scope: Scope) -> list[str | None]:
    """Numbers that only count the subjects are no ids, but may point into a list of them."""
    if found.dtype != object and found[0] in (0, 1) and (np.diff(found) == 1).all():
        return list(ids_among(scope, IDS, len(found)) or [None] * len(found))
    return list(spelt(found))


def _runs(
    rows: NDArray[np.intp], sessions: NDArray[Any] | None, runs: NDArray[Any] | None
) -> dict[tuple[str | None, ...], NDArray[np.intp]]:
    """One subject's rows, by session, task and run."""
    if sessions is None and runs is None:
        # Someone who comes again further down has another run, unless the rows are sorted by time.
        parts = [rows[own] for own in stretches(rows - np.arange(len(rows)))]
        if len(parts) > 1 and min(map(len, parts)) >= MIN_SCANS:
            return {(None, None, str(n)): part for n, part in enumerate(parts, 1)}
        return {(None, None, None): rows}
    keys = pd.DataFrame({n: "" if own is None else own[rows] for n, own in enumerate((sessions, None, runs))})
    return {tuple(keys.iloc[own[0]]): rows[own] for own in keys.groupby([0, 1, 2]).indices.values()}
