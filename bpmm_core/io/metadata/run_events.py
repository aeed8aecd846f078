"""Which events are which run's."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache

import pandas as pd

from ...errors import InputError
from ...notes import Note
from ...wording import count, listing
from ..assembly.raw import RawRun, RawSeries
from ..discovery.companions import applying, closest, fitting, of_subject, relevant
from ..discovery.kinds import without
from ..discovery.picks import PickedFiles
from ..discovery.subjects import bids_label
from ..discovery.tags import tags_in
from ..files import File, common_folder
from .events import read_events
from .study_tables import distinct, offer

Designs = list[pd.DataFrame | None]  # an entry per run

_FEW = 4


def given_events(
    files: list[File], series: RawSeries, selection: PickedFiles, encoding: str | None
) -> tuple[Designs, list[str], list[str]]:
    """Each run's events, their files' names, and notes. Files that name no run or subject serve all."""
    named = _with_folders(files)
    personal = _personal(named, series)
    if not series.words and not all(personal):
        try:
            design, notes = read_events(files, encoding)
        except InputError:
            if not any(personal) and len(relevant(named, selection)) in (0, len(files)):
                raise
        else:
            return [design] * len(series.runs), _names([files]) * len(series.runs), notes
    taken = {file.path for own in personal for file in own}
    # The tables of people who were not read are no one else's.
    general = [file for file in named if file.path not in taken and not (taken and bids_label(file))]
    usable = {file.path for file in relevant(named, selection)}
    groups = [
        _best([f for f in own if f.path in usable], [f for f in general if f.path in usable], run, series)
        for own, run in zip(personal, series.runs, strict=True)
    ]
    used = {file.path for group in groups for file in group}
    if not used:
        raise InputError(
            f"None of the events ({listing((file.name for file in named), 3)}) is named after a run that was "
            f"read, such as {series.files[0].name}. Name each table after its run, or give one for all."
        )
    read = cache(read_events)
    designs: Designs = [
        _pooled_names(read(group, encoding)[0], group, run) if group else None
        for group, run in zip(groups, series.runs, strict=True)
    ]
    notes = [note for group in dict.fromkeys(groups) if group for note in read(group, encoding)[1][:-1]]
    notes += _matched(groups, series)
    if idle := [file.name for file in named if file.path not in used]:
        notes.append(f"Did not use {listing(idle, 3)}, since no run that was read has that name.")
    return designs, _names(groups), list(dict.fromkeys(notes))


def found_events(
    files: list[File], series: RawSeries, encoding: str | None
) -> tuple[Designs, list[str], list[str]]:
    """As `given_events`, from the tables beside the series. Those never stop the loading."""
    notes: list[str] = []

    def use(file: File, said: list[str]) -> pd.DataFrame:
        design, timed = read_events([file], encoding)
        said += timed
        return design

    personal = of_subject(
        [file for file in files if not _is_of_run(file, series)], series.subjects, series.files
    )
    taken = {file.path for own in personal for file in own}
    general = [file for file in files if file.path not in taken and not bids_label(file)]
    groups = [
        tuple(
            closest(
                applying(own, source, series.words) or applying(general, source, series.words),
                source,
                series.words,
            )
        )
        for own, source in zip(personal, series.files, strict=True)
    ]
    everything = list(dict.fromkeys(file for group in groups for file in group))
    if general and not everything:
        idle = listing((file.name for file in general), 3)
        notes.append(f"Did not use {idle}, named after another run. If it fits, give it as the events.")
    if all(groups) and len(distinct(everything)) == 1:
        return (
            [offer(everything[:1], "events", use, notes)] * len(groups),
            _names(g[:1] for g in groups),
            notes,
        )
    if len(set(groups)) == 1:
        return [offer(everything, "events", use, notes)] * len(groups), _names(groups), notes
    designs, problems = {}, list[str]()
    for group in dict.fromkeys(groups):
        said: list[str] = []
        designs[group] = offer(distinct(list(group)), "events", use, said)
        # The first and the last note on a table that was used are summed up for all of them.
        problems += said if designs[group] is None else []
        notes += [] if designs[group] is None else said[1:-1]
    used = [group[:1] if designs[group] is not None else () for group in groups]
    notes = [*dict.fromkeys(notes), *problems[:_FEW]]
    if names := list(dict.fromkeys(group[0].name for group in used if group)):
        text = f"Found {listing(names, 2)} beside the series, and used them for the events."
        text = text if len(names) > 1 else text.replace(" them ", " it ")
        notes = [Note(text, "found_table", file=names[0], role="events"), *_matched(used, series), *notes]
    return [designs[group] for group in groups], _names(used), notes


def _names(groups: Iterable[Sequence[File]]) -> list[str]:
    return [listing(file.name for file in group) if group else "" for group in groups]


def _with_folders(files: list[File]) -> list[File]:
    """Folders count only where the names are alike, since an upload's folder may be called anything."""
    if len({file.name for file in files}) == len(files):
        return files
    depth = len(common_folder([file.path for file in files]).parts)
    return [replace(file, name="/".join(file.path.parts[depth:])) for file in files]


def _is_of_run(file: File, series: RawSeries) -> bool:
    """Whether `events_1.tsv` is the first run's, and not the first subject's."""
    numbers = [tag for tag in tags_in(file.name) if any(map(str.isdecimal, tag.text))]
    return len(numbers) == 1 and not numbers[0].key and numbers[0] in series.words


def _personal(files: list[File], series: RawSeries) -> list[list[File]]:
    """For each run, the files that spell out its subject's id, unless only one person's were given."""
    own = [
        [
            f
            for f in found
            if bids_label(f) or (len(run.subject.id) > 2 and run.subject.id.casefold() in f.name.casefold())
        ]
        for found, run in zip(of_subject(files, series.subjects, series.files), series.runs, strict=True)
    ]
    people = {run.subject for found, run in zip(own, series.runs, strict=True) if found}
    is_sample = len(people) == 1 and len({file.path for found in own for file in found}) == len(files)
    return [[] for _ in own] if is_sample else own


def _best(own: list[File], general: list[File], run: RawRun, series: RawSeries) -> tuple[File, ...]:
    """The closest table, or the closest of FSL's files for each condition."""
    best: dict[str, list[File]] = {}
    for files in (general, own):
        rivals = defaultdict(list)
        for file in fitting(files, run.source, series.words):
            rivals[_condition(file, run).casefold()].append(file)
        best |= {name: closest(found, run.source, series.words) for name, found in rivals.items()}
    return tuple(file for found in best.values() for file in found)


def _condition(file: File, run: RawRun) -> str:
    """`faces` from `s01_faces_run1`."""
    values = {
        tag.value for tag in (*run.tags, *tags_in(run.subject.id)) if not (tag.key and tag.value.isdecimal())
    }
    tags = tags_in(file.path.stem)
    return without(
        file.path.stem, (tag for tag in tags if tag.key not in ("", "condition") or tag.value in values)
    )


def _pooled_names(design: pd.DataFrame, files: Sequence[File], run: RawRun) -> pd.DataFrame:
    """FSL's files name their conditions, which must be called the same in every run."""
    names = {file.path.stem: _condition(file, run) or "task" for file in files}
    return design.assign(trial_type=[names.get(name, name) for name in design["trial_type"]])


def _matched(groups: Sequence[tuple[File, ...]], series: RawSeries) -> list[str]:
    labels = defaultdict(list)
    for group, run, name in zip(groups, series.runs, series.names, strict=True):
        if group:
            labels[group].append((run.kind.label, name))
    pairs = [
        f"{listing((file.name for file in group), 2)} to "
        + listing(dict.fromkeys(label if len(own) > 1 and label else name for label, name in own), 2)
        for group, own in labels.items()
    ]
    runs = count(len(groups), "run" if series.has_several else "subject")
    shown = "; ".join(pairs if len(pairs) <= _FEW else [pairs[0], "and so on"])
    notes = [f"Matched events to {sum(map(bool, groups))} of {runs}: {shown}."]
    timed = {run.kind.label for group, run in zip(groups, series.runs, strict=True) if group}
    lacking = [
        name if run.kind.label in timed or not run.kind.label else run.kind.label
        for group, run, name in zip(groups, series.runs, series.names, strict=True)
        if not group
    ]
    return notes + [f"There are no events for {listing(dict.fromkeys(lacking), 20)}."] * bool(lacking)
