"""From the chosen files to a (scans, regions) matrix per subject."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...errors import InputError
from ...wording import dimensions, listing
from ..ambiguity import AmbiguousInput
from ..discovery.picks import choices_among
from ..discovery.pipelines import BIDS, pipeline_of
from ..discovery.subjects import Subject, named_subjects, numbered_subjects, subjects_of
from ..discovery.tags import tags_in
from ..files import File
from ..formats.block import Block, Labels, ReadOptions, is_connectivity
from ..formats.readers import read_blocks
from ..limits import refuse_beyond_memory, refuse_large_cohort
from .alignment import aligned
from .orientation import AXES, axes_of, orient


@dataclass(frozen=True, eq=False)
class RawSeries:
    """`files` and `trs` have an entry per subject.

    `numbered` says that the subjects came in one array, with no ids but their places.
    """

    matrices: list[NDArray[Any]]
    subjects: list[Subject]
    files: list[File]
    numbered: bool
    labels: Labels
    coordinates: NDArray[np.float64] | None
    trs: list[float | None]
    covariates: pd.DataFrame | None
    notes: list[str]
    parts: list[str]  # the names of the place, and of what was read inside its files


def read_series(
    files: list[File], place: str, asked: str, request: ReadOptions, n_regions: int | None
) -> RawSeries:
    blocks = _read_all(files, place, request)
    sources = files if len(files) > 1 else files * len(blocks)
    orientation, reason = orient(blocks, files[0].name, asked, n_regions)
    axes, first = axes_of(orientation), blocks[0]
    notes = [
        _what_was_read(files, blocks, place),
        f"Read the {dimensions(first.values.shape)} values{' of each' if len(blocks) > 1 else ''} as "
        f"{' × '.join(axes)}, because {reason}.",
    ]
    remarks = _file_notes(sources, blocks)
    if is_stack := first.values.ndim == 3:
        stack = first.values.transpose([axes.index(axis) for axis in AXES])
        refuse_large_cohort(place, *stack.shape)
        listed = _listed_regions(first, stack.shape, remarks)
        blocks = [replace(first, values=matrix, labels=(None, listed)) for matrix in stack]
        sources = files * len(blocks)
    subjects, numbered, how = _subjects(files, blocks, is_stack)
    axis = 1 if is_stack else axes.index("regions")
    names = [
        f.name if len(files) == len(blocks) else f"{f.name} ({s.id})"
        for f, s in zip(sources, subjects, strict=True)
    ]
    matrices, model, matched = aligned(
        names,
        [block.values if axis == 1 else block.values.T for block in blocks],
        [block.labels[axis] for block in blocks],
    )
    labels = blocks[model].labels[axis]
    return RawSeries(
        matrices,
        subjects,
        sources,
        numbered,
        # Positions from 0 are no names, and would disagree with every other number shown.
        labels=None if not labels or labels == tuple(map(str, range(len(labels)))) else labels,
        coordinates=blocks[model].coordinates,
        trs=[block.tr for block in blocks],
        covariates=first.covariates,
        notes=[*notes, *matched, how, *remarks],
        parts=[place, *_parts(blocks)],
    )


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


def _read_all(files: list[File], place: str, request: ReadOptions) -> list[Block]:
    refuse_large_cohort(place, len(files))
    blocks: list[Block] = []
    for file in files:
        own = [_checked(file, block) for block in read_blocks(file, request)]
        shape = own[0].values.shape
        if len(files) > 1 and (len(own) > 1 or len(shape) == 3):
            raise AmbiguousInput(
                f"{file.name} holds a whole cohort, so it cannot be read together with other files. Which "
                f"file in {place} should be read?",
                "pick",
                choices_among([[tags_in(other.name) for other in files]])[1],
            )
        if not blocks and len(shape) == 2:
            # The first file foretells the rest. Its shorter axis is too long only if both are.
            refuse_large_cohort(file.name, 1, max(shape), min(shape))
            refuse_beyond_memory(f"the {len(files)} files in {place}", 8 * len(files) * own[0].values.size)
        blocks += own
    return blocks


def _checked(file: File, block: Block) -> Block:
    if is_connectivity(block.values) and (block.values != block.values.flat[0]).any():
        raise InputError(
            f"{file.name} is symmetric ({dimensions(block.values.shape)}), like a connectivity matrix. Give "
            "the time series that it was computed from."
        )
    pipeline = pipeline_of(file)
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


def _subjects(files: list[File], blocks: list[Block], is_stack: bool) -> tuple[list[Subject], bool, str]:
    """The subjects, whether they are only numbered, and a note on their ids."""
    ids = [block.subject for block in blocks if block.subject]
    if len(blocks) == len(files) and not is_stack:
        subjects, origin = subjects_of(files)
        source = f"the {origin} names"
    elif len(set(ids)) == len(blocks):
        subjects, source = named_subjects(ids), f"inside {files[0].name}"
    else:
        note = "The array has no ids, so subjects are numbered by their place in it, from 1."
        return numbered_subjects(len(blocks)), True, note
    return subjects, False, f"Took the subjects' ids from {source}: {listing((s.id for s in subjects), 3)}."


def _file_notes(files: Sequence[File], blocks: Sequence[Block]) -> list[str]:
    concerned: dict[str, dict[str, None]] = defaultdict(dict)
    for file, block in zip(files, blocks, strict=True):
        for note in block.notes:
            concerned[note][file.name] = None
    return [
        f"{'Every file' if len(names) == len(files) > 1 else listing(names, 3)}: {note}"
        for note, names in concerned.items()
    ]
