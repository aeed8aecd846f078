"""From the variables of a MATLAB, NumPy, HDF5 or R file to the time series among them."""

import re
from dataclasses import replace
from typing import Any

import pandas as pd
from numpy.typing import NDArray

from ...cohort import MIN_SCANS
from ...errors import InputError
from ...wording import count, dimensions, listing
from ..ambiguity import AmbiguousInput
from ..limits import refuse_large_cohort, refuse_oversized
from .block import Block, ReadOptions, is_connectivity, picked, plausible_tr
from .candidates import Candidate, candidates_in, is_empty, is_matrix, is_unnamed, matrix_of, names_subjects
from .clock import without_clock
from .cohort_table import table_blocks
from .column_roles import Columns, has_index, has_keys, lists_people
from .occasions import spelt
from .stacked import unstacked
from .variables import Labelled, Scope, Value, called, described, numbers, words

_AUTHORS = ("scans-by-regions-by-subjects", "Y and X are laid out as in the method's original MATLAB code")
_REGION_NAMES = r"(roi|region|parcel|node|atlas)?(name|label)s?|(roi|region|parcel|node)s"
_COORDINATES = r"(roi|region|mni)?(xyz|coord(inate)?s?|centroids?)|mni"
_FEW = 6


def series_in(variables: Scope, place: str, request: ReadOptions) -> list[Block]:
    found = list(candidates_in(variables))
    if not found:
        held = listing((described(*item) for item in variables.items()), 8)
        raise InputError(
            f"{place} holds no time series, only {held or 'an empty workspace'}. {_remedy(variables)}"
        )
    chosen = _asked_for(found, place, request.variable) if request.variable else _evident(found, place)
    chosen = chosen if _convention(chosen) else chosen.split()
    if chosen.content.dtype == object:
        blocks = _per_subject(chosen, place, request)
    else:
        blocks = _opened(_whole(chosen), chosen.labelled, f"{chosen.name} in {place}", request)
    refuse_oversized(f"{chosen.name} in {place}", 8 * sum(block.values.size for block in blocks))
    # Once, since there may be thousands of subjects and as many variables.
    names, tr = called(chosen.scope, _REGION_NAMES), called(chosen.scope, "tr|repetitiontime")
    lists = {name: words(value) or () for name, value in names}
    blocks = [_timed(block if any(block.labels) else _named(block, lists), tr) for block in blocks]
    is_one_matrix = chosen.content.dtype != object and blocks[0].kind is None
    return (
        unstacked(blocks[0], chosen.scope, f"{chosen.name} in {place}", request) if is_one_matrix else blocks
    )


def _opened(block: Block, labelled: object, place: str, request: ReadOptions) -> list[Block]:
    """With the names that its array carries. A table's columns may say whose each row is."""
    if not isinstance(labelled, Labelled):
        return [block]
    if len(labelled.labels) == 3:
        return [replace(block, axis_names=labelled.labels)]
    cells = list((columns := _columns(labelled)).values())
    if has_keys(list(columns), lambda n: spelt(cells[n]), request) or has_index(columns, request):
        return [replace(one, variable=block.variable) for one in table_blocks(columns, place, request)]
    if block.values.ndim < 2:
        raise InputError(f"{place} has one column of numbers. Add columns called subject, time and region.")
    return [without_clock(replace(block, labels=(labelled.labels[0], labelled.labels[1])))]


def _columns(labelled: Labelled) -> Columns:
    names = labelled.labels[1] if len(labelled.labels) == 2 else None
    is_distinct = names and len(set(names)) == len(names)
    return labelled.columns or (dict(zip(names or (), labelled.values.T, strict=True)) if is_distinct else {})


def _remedy(variables: Scope) -> str:
    if any(len(words(value) or ()) > 1 for value in variables.values()):
        return "If it lists the regions' names, give it as the region table."
    return "Save the series as a matrix of real numbers for each subject, or as one 3-D array."


def _asked_for(found: list[Candidate], place: str, variable: str) -> Candidate:
    if chosen := next((one for one in found if one.name == variable), None):
        return chosen
    raise AmbiguousInput(f"{place} has no time series called {variable}.", "variable", _offered(found))


def _evident(found: list[Candidate], place: str) -> Candidate:
    """The one that a known program calls its series, or else the only one that could be."""
    known = [one for one in found if _convention(one)]
    likely = known or [one for one in found if _could_be_series(one)] or found
    gathered = {part for one in likely if one.parts and names_subjects(one.ids or ()) for part in one.parts}
    likely = [one for one in likely if one.name not in gathered]
    offered = _offered(likely)
    if len(offered) > 1:
        held = listing((_described(one) for one in likely if one.name in offered), 10)
        raise AmbiguousInput(f"{place} holds {held}. Which is the time series?", "variable", offered)
    return next(one for one in likely if one.name == offered[0])


def _offered(found: list[Candidate]) -> list[str]:
    """Variables are offered together only if they could be subjects, which `raw` and `clean` are not."""
    names = {one.name for one in found}

    def could_be_cohort(one: Candidate) -> bool:
        shapes = [matrix_of(entry).shape for entry in one.content.flat if is_matrix(entry)]
        is_many = len(one.parts) > 2 or all(re.search(r"\d", name) for name in one.ids or ())
        is_alike = any(len(set(sizes)) == 1 for sizes in zip(*shapes, strict=True))
        return names_subjects(one.ids or ()) or (is_many and is_alike and names.issuperset(one.parts))

    return [one.name for one in found if not one.parts or could_be_cohort(one)] or [found[0].name]


def _described(one: Candidate) -> str:
    if one.parts:
        return f"{one.name}, as {count(len(one.parts), 'subject')}"
    return described(one.name, one.content)


def _could_be_series(one: Candidate) -> bool:
    values = one.first
    columns = _columns(one.labelled) if one.labelled else {}
    if lists_people(list(columns), list(columns.values()).__getitem__):
        return False
    is_position = 3 in values.shape and called({one.name.rpartition(".")[2]: values}, _COORDINATES)
    is_flat = (values == values.flat[0]).all() and one.content.dtype != object
    return max(values.shape) >= MIN_SCANS and not (is_position or is_flat or is_connectivity(values))


def _convention(one: Candidate) -> tuple[str, str] | None:
    if one.content.dtype == object:
        return None
    shape = one.content.shape
    if _covariates(one) is not None:
        return _AUTHORS
    if one.name == "ROISignals" and len(shape) == 2:
        return "scans-by-regions", "DPABI saves ROISignals with a row per scan"
    maps = numbers(one.scope.get("ic"))
    if one.name == "tc" and maps is not None and maps.shape[:1] == shape[1:]:
        return "scans-by-regions", "GIFT saves tc with a column for each component in ic"
    return None


def _covariates(one: Candidate) -> NDArray[Any] | None:
    table = numbers(one.scope.get("X"))
    if one.name.rpartition(".")[2] != "Y" or table is None or table.ndim > 2 or not table.size:
        return None
    return table if one.content.ndim == 3 and table.shape[:1] == one.content.shape[2:] else None


def _whole(one: Candidate) -> Block:
    block = Block(one.content, convention=_convention(one), variable=one.name)
    if one.has_scans_in_rows:
        return replace(block, convention=("scans-by-regions", f"each entry of {one.name} is one series"))
    if (table := _covariates(one)) is not None:
        return replace(
            block, covariates=pd.DataFrame(table.astype(float)).rename(columns=lambda n: f"X{n + 1}")
        )
    return block


def _per_subject(one: Candidate, place: str, request: ReadOptions) -> list[Block]:
    where = f"{one.name} in {place}"
    lines, notes = _lines_of_subjects(one, where, request)
    n_subjects = len(next(iter(lines.values())))
    refuse_large_cohort(where, n_subjects)
    ids = one.ids if one.ids and len(one.ids) == n_subjects and not is_unnamed(one.ids) else None
    blocks = []
    for n in range(n_subjects):
        own = {run: line[n] for run, line in lines.items()}
        # An empty cell is a run that someone lacks, unless it is all that they have.
        for run, entry in ({run: entry for run, entry in own.items() if not is_empty(entry)} or own).items():
            if not is_matrix(entry):
                raise InputError(
                    f"{where} has no matrix for {described(f'subject {ids[n] if ids else n + 1}', entry)}. "
                    "Give every subject a matrix of scans and regions, or delete that entry."
                )
            whole = Block(matrix_of(entry), variable=one.name)
            block, *more = _opened(whole, entry, where, replace(request, is_alone=False))
            if more:
                raise InputError(f"{where} has tables of several series. Join them into one table.")
            block = replace(
                block, notes=block.notes + notes, subject=ids[n] if ids else None, position=None, kind=None
            )
            block = replace(block, parts=(run,)) if run else block
            blocks.append(block if request.runs is None or not run else replace(block, run=run, position=n))
    return blocks


def _lines_of_subjects(
    one: Candidate, where: str, request: ReadOptions
) -> tuple[dict[str, NDArray[Any]], tuple[str, ...]]:
    """The cells of each run that is read, and notes. A grid has subjects one way, and runs the other."""
    grid = one.content
    if grid.ndim == 1:
        return {"": grid}, ()
    size = dimensions(grid.shape)
    if grid.ndim > 2:
        raise InputError(
            f"{where} has {size} cells. Save one row or column of them, with a cell per subject."
        )
    columns = {f"column-{n}": line for n, line in enumerate(grid.T, 1)}
    rows = {f"row-{n}": line for n, line in enumerate(grid, 1)}
    if (choice := picked(request, [*columns, *rows])) is not None:
        return {choice: (columns | rows)[choice]}, (
            f"Read {choice} of the {size} cells, with a subject in each.",
        )
    usual, other = sorted((columns, rows), key=len)
    named = {name.casefold() for name in request.runs or ()}
    if request.runs is not None and (len(usual) < len(other) or named):
        lines = other if named & other.keys() else usual
        shape = f"{count(grid.size // len(lines), 'subject')} with {count(len(lines), 'run')}"
        return lines, (f"Read the {size} cells as {shape}.",)
    raise AmbiguousInput(
        f"{where} has {size} cells, which looks like {count(len(other), 'subject')} in {len(usual)} "
        "conditions or runs. Which is to be read, with a subject in each of its cells?",
        "pick",
        usual | other if len(other) <= max(_FEW, len(usual)) else usual,
        allows_all=len(usual) < len(other),
    )


def _named(block: Block, lists: dict[str, tuple[str, ...]]) -> Block:
    """With the names that lie beside the series, if they fit just one of its axes."""
    shape = block.values.shape
    lists = {key: own for key, own in lists.items() if len(own) in shape and len(set(own) - {""}) == len(own)}
    if len(shape) == 3:
        # They may name the subjects, so they wait for the orientation and have no say in it.
        return replace(block, name_lists=tuple(lists.items()))
    for variable, names in lists.items():
        if shape.count(len(names)) != 1:
            continue
        labels = (names, None) if len(names) == shape[0] else (None, names)
        note = f"Took the regions' names from {variable}."
        return replace(block, labels=labels, notes=(*block.notes, note), parts=(*block.parts, variable))
    return block


def _timed(block: Block, variables: list[tuple[str, Value]]) -> Block:
    for _, value in variables:
        if (given := numbers(value)) is not None and given.size == 1 and (tr := plausible_tr(float(given))):
            return replace(block, tr=tr)
    return block
