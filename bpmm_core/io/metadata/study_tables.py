"""The covariates and regions of a study: those given, or else those that lie beside the series.

A table that was given must fit. One that was only found is used if it fits, and is otherwise named in a note.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...notes import Note, of_kind
from ...wording import count, listing
from ..assembly.raw import RawSeries
from ..discovery.companions import agrees
from ..discovery.subjects import bids_label
from ..discovery.tags import entities
from ..files import File
from ..formats.block import ReadOptions
from ..text.region_names import networks_in
from .covariates import Covariates, read_covariates
from .regions import Regions, read_regions
from .visits import Visit

_T = TypeVar("_T")


@dataclass(frozen=True)
class Join:
    """The options of `load` that bear on the covariate table."""

    id_column: str | None
    matches: Mapping[str, str | None] | None
    types: Mapping[str, str] | None
    encoding: str | None


@dataclass(frozen=True, eq=False)
class Naming:
    names: Sequence[str] | None
    networks: Sequence[str] | None
    coordinates: NDArray[np.float64] | None


def joined(file: File, series: RawSeries, join: Join, notes: list[str]) -> Covariates:
    found = read_covariates(
        file, series.people, numbered=series.numbered, visits=visits_of(series), **vars(join)
    )
    notes += found.notes
    return found


def visits_of(series: RawSeries) -> list[Visit]:
    owners = {subject: owner for owner, subject in enumerate(series.people)}
    return [Visit(owners[run.subject], run.kind) for run in series.runs]


def covariate_tables(files: list[File], series: RawSeries) -> list[File]:
    """Those that could be the study's one table."""
    personal = series.own(files)
    own = list({file.path: file for one in personal for file in one}.values())
    paths = {file.path for file in own}
    general = [file for file in files if file.path not in paths and not bids_label(file)]
    general = [file for file in general if file.stem.lower() == "participants"] or general
    if not general and own and max(map(len, personal)) == 1 and own[0].suffix in (".csv", ".tsv"):
        return [_stacked(own)]
    return general


def found_covariates(
    general: list[File], series: RawSeries, join: Join, notes: list[str]
) -> Covariates | None:
    if len(general) == 1 and (join.id_column or join.matches or join.types):
        return joined(general[0], series, join, notes)
    return offer(general, "covariates", lambda file, said: joined(file, series, join, said), notes)


def named(table: Regions, series: RawSeries, notes: list[str]) -> Naming:
    order, how, _ = table.order(series.labels, series.matrices[0].shape[1])
    regions, own = count(len(order), "region"), series.labels
    if own and table.yields_to(own):
        names, said = (
            list(own),
            f"Matched {regions} to {table.source}, {how}, and kept the series' own names.",
        )
    else:
        names = [table.names[entry] for entry in order]
        said = f"{'Named' if table.has_names else 'Numbered'} {regions} from {table.source}, {how}."
    notes += [*table.notes, said]
    return Naming(
        names,
        table.networks and [table.networks[entry] for entry in order],
        series.coordinates if table.coordinates is None else table.coordinates[order],
    )


def with_networks(naming: Naming, series: RawSeries, notes: list[str]) -> Naming:
    """Where no table gives the networks, the names in the series may."""
    if naming.networks or not (networks := networks_in(series.labels or ())):
        return naming
    notes.append(f"Took {count(len(set(networks)), 'network')} from the names in the time series.")
    return replace(naming, networks=networks)


def found_regions(
    files: list[File], series: RawSeries, request: ReadOptions, notes: list[str]
) -> Naming | None:
    def use(file: File, said: list[str]) -> Naming:
        table = read_regions(file, request.encoding)
        order = table.order(series.labels, series.matrices[0].shape[1])
        if series.labels and not order.is_matched:
            raise InputError("Its names are not those in the time series.")
        return named(table, series, said)

    fitting = [file for file in files if agrees(file, series.files[0], ("atlas",))]
    if request.atlas is not None:
        # Any atlas's numbers would fit another's table.
        own = entities(request.atlas.name).get("atlas", "")
        stem = request.atlas.stem.lower()
        fitting = [
            f
            for f in fitting
            if re.sub(r"_(labels|names|lut)$", "", f.stem.lower()) == stem
            or entities(f.name).get("atlas") == own
        ]
    return offer(distinct(fitting), "regions", use, notes)


def was_used(notes: Sequence[str], role: str) -> bool:
    """Whether a cohort's notes tell of a table for this role that was found, and not given."""
    return any(note.values.get("role") == role for note in of_kind(notes, "found_table"))


def offer(files: list[File], role: str, use: Callable[[File, list[str]], _T], notes: list[str]) -> _T | None:
    if len(files) > 1:
        notes.append(
            f"Did not use {listing(file.name for file in files)}, since any of them could hold the {role}. "
            f"Give the right one as the {role}."
        )
    if len(files) != 1:
        return None
    text = f"Found {files[0].name} beside the series, and used it for the {role}."
    said: list[str] = [Note(text, "found_table", file=files[0].name, role=role)]
    try:
        result = use(files[0], said)
    except InputError as error:
        notes.append(f"Found {files[0].name} beside the series, but did not use it for the {role}. {error}")
        return None
    notes += said
    return result


def distinct(files: list[File]) -> list[File]:
    """One of each set of copies. A file that cannot be read counts as unlike any other."""

    def content(file: File) -> bytes | str:
        try:
            return file.read()
        except InputError:
            return file.name

    return files if len(files) < 2 else list({content(file): file for file in reversed(files)}.values())[::-1]


def _stacked(files: list[File]) -> File:
    """A table per subject, as one. The reader passes over the repeated headers."""

    def content() -> bytes:
        parts = [file.read().removeprefix(b"\xef\xbb\xbf").strip(b"\r\n") for file in files]
        if len({part.splitlines()[0] for part in parts if part}) > 1:
            raise InputError("The subjects' tables have different columns. Merge them into one table.")
        return b"\n".join(parts)

    return File(files[0].path, f"each subject's {files[0].path.name}", sum(f.size for f in files), content)
