"""From the chosen files to a (scans, regions) matrix per run."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from ...errors import InputError
from ...notes import Note, as_notes
from ...wording import dimensions, listing
from ..discovery.picks import PickedFile
from ..discovery.pipelines import BIDS, pipeline_of, without_hash
from ..files import File
from ..formats.block import Block, Labels, ReadOptions, is_connectivity
from ..formats.readers import read_blocks
from ..limits import refuse_beyond_memory, refuse_large_cohort
from .alignment import aligned
from .orientation import AXES, axes_of, orient
from .ownership import ask_among_cohorts, is_personal, runs_in
from .raw import RawSeries
from .versions import refuse_versions


def read_series(
    picked: list[PickedFile], place: str, asked: str, request: ReadOptions, n_regions: int | None
) -> RawSeries:
    files = [one.file for one in picked]
    contents = _read_all(picked, place, request)
    blocks = [block for own in contents for block in own]
    orientation, reason = orient(blocks, files[0].name, asked, n_regions)
    axes, first = axes_of(orientation), blocks[0]
    notes = [
        _what_was_read(files, blocks, place),
        f"Read the {dimensions(first.values.shape)} values{' of each' if len(blocks) > 1 else ''} as "
        f"{' × '.join(axes)}, because {reason}.",
    ]
    remarks = _file_notes([file for file, own in zip(files, contents, strict=True) for _ in own], blocks)
    if is_stack := first.values.ndim == 3:
        contents = [_unstacked(own[0], axes, place, remarks) for own in contents]
    elif axes[0] == "regions":
        contents = [
            [replace(b, values=b.values.T, labels=(b.labels[1], b.labels[0])) for b in own]
            for own in contents
        ]
    runs, numbered, how = runs_in(picked, contents, is_stack)
    refuse_versions(runs, is_named=bool(request.runs))
    names = [
        run.source.name if len(files) == len(runs) else f"{run.source.name} ({run.subject.id})"
        for run in runs
    ]
    matrices, model, matched = aligned(
        names, [run.values for run in runs], [run.block.labels[1] for run in runs]
    )
    labels = runs[model].block.labels[1]
    return RawSeries(
        [replace(run, values=matrix) for run, matrix in zip(runs, matrices, strict=True)],
        numbered,
        # Positions from 0 are no names, and would disagree with every other number shown.
        labels=None if not labels or labels == tuple(map(str, range(len(labels)))) else labels,
        coordinates=runs[model].block.coordinates,
        covariates=first.covariates,
        notes=[*notes, *matched, how, *dict.fromkeys(remarks)],
        parts=[place, *_parts(blocks)],
    )


def _unstacked(block: Block, axes: list[str], place: str, notes: list[str]) -> list[Block]:
    stack = block.values.transpose([axes.index(axis) for axis in AXES])
    refuse_large_cohort(place, *stack.shape)
    ids, _, regions = (block.axis_names[axes.index(axis)] for axis in AXES)
    listed = regions or _listed_regions(block, stack.shape, notes)
    return [
        replace(block, values=matrix, labels=(None, listed), subject=ids[n] if ids else None)
        for n, matrix in enumerate(stack)
    ]


def _parts(blocks: Sequence[Block]) -> list[str]:
    names = (name for block in blocks for name in (block.variable, *block.parts, *dict(block.name_lists)))
    return list(dict.fromkeys(filter(None, names)))


def _listed_regions(block: Block, shape: tuple[int, ...], notes: list[str]) -> Labels:
    """The names beside a (subjects, scans, regions) array that can only be the regions'."""
    for variable, names in block.name_lists:
        is_plain = shape.count(len(names)) == 1 or re.search("roi|region|parcel|node|atlas", variable.lower())
        if len(names) == shape[2] and is_plain:
            notes.append(f"Took the regions' names from {variable}.")
            return names
    if block.name_lists:
        unused = listing(variable for variable, _ in block.name_lists)
        notes.append(f"The names in {unused} were not used, since they may not be the regions'.")
    return None


def _read_all(picked: list[PickedFile], place: str, request: ReadOptions) -> list[list[Block]]:
    files = [one.file for one in picked]
    refuse_large_cohort(place, len({one.owner for one in picked}))
    contents: list[list[Block]] = []
    request = replace(request, is_alone=len(files) == 1)
    for file in files:
        own = [_checked(file, block) for block in read_blocks(file, request)]
        shape = own[0].values.shape
        if len(files) > 1 and (len(own) > 1 or len(shape) == 3) and not is_personal(own):
            ask_among_cohorts(picked, file, place, request, has_cells=len(shape) == 2)
        if not contents and len(shape) == 2:
            # The first file foretells the rest. Its shorter axis is too long only if both are.
            refuse_large_cohort(file.name, 1, max(shape), min(shape))
            refuse_beyond_memory(f"the {len(files)} files in {place}", 8 * len(files) * own[0].values.size)
        if contents and len(shape) != contents[0][0].values.ndim:
            raise InputError(
                f"Only one of {files[0].name} and {file.name} is a 3-D array. Save every run in the same way."
            )
        contents.append(own)
    _refuse_other_runs(files, contents)
    return contents


def _refuse_other_runs(files: list[File], contents: list[list[Block]]) -> None:
    """A table whose only run is not the one picked has asked no question, and must not stand in for it."""
    picks = [{part for part in own[0].parts if part in (own[0].kind or ())} for own in contents]
    wanted = set().union(*picks)
    for file, own, found in zip(files, contents, picks, strict=True):
        if own[0].kind and wanted - found:
            raise InputError(f"{file.name} has no {listing(wanted - found)}. Remove it, or use all the runs.")


def _checked(file: File, block: Block) -> Block:
    if is_connectivity(block.values) and (block.values != block.values.flat[0]).any():
        raise InputError(
            f"{file.name} is symmetric ({dimensions(block.values.shape)}), like a connectivity matrix. Give "
            "the time series that it was computed from."
        )
    pipeline = pipeline_of(file)
    if pipeline is BIDS and (names := block.labels[1]):
        block = replace(block, labels=(block.labels[0], tuple(map(without_hash, names))))
    # Anyone may call a file _timeseries.tsv, and a real one has names that tell.
    if block.convention is None and pipeline and pipeline is not BIDS and block.values.ndim == 2:
        return replace(block, convention=("scans-by-regions", f"{pipeline.name} writes a row per scan"))
    return block


def _what_was_read(files: list[File], blocks: list[Block], place: str) -> str:
    variables = sorted({block.variable for block in blocks if block.variable})
    if 1 < len(variables) < len(files):
        raise InputError(
            f"The files in {place} keep their series in different variables: {listing(variables)}. Check "
            "that they come from one pipeline, and save them under one name."
        )
    what = files[0].name if len(files) == 1 else f"{len(files)} files in {place}"
    return f"Read {what}{f' (variable {listing(variables, 3)})' if variables else ''}."


def _file_notes(files: Sequence[File], blocks: Sequence[Block]) -> list[str]:
    concerned: dict[str, dict[str, None]] = defaultdict(dict)
    for file, block in zip(files, blocks, strict=True):
        for note in block.notes:
            concerned[note][file.name] = None
    where = ("Every file" if len(own) == len(files) > 1 else listing(own, 3) for own in concerned.values())
    notes = zip(where, as_notes(concerned, "reading"), strict=True)
    return [Note(f"{place}: {note}", note.kind, **note.values) for place, note in notes]
