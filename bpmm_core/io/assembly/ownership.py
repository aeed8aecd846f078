"""Whose each matrix is, and which of their runs, from the files' names or from what is inside them."""

from dataclasses import replace

from ...errors import InputError
from ...wording import listing
from ..ambiguity import AmbiguousInput
from ..discovery.kinds import RunKind, is_known, kinds_of
from ..discovery.people import people_of
from ..discovery.picks import PickedFile, choices_among
from ..discovery.studies import by_folder, several_studies
from ..discovery.subjects import Subject, bids_label, id_key, named_subjects, numbered_subjects
from ..discovery.tags import Tag, tags_in
from ..files import File
from ..formats.block import Block, ReadOptions
from ..formats.candidates import names_subjects
from .raw import RawRun


def runs_in(
    picked: list[PickedFile], contents: list[list[Block]], is_stack: bool
) -> tuple[list[RawRun], bool, str]:
    """The runs by subject, whether the subjects are only numbered, and a note on their ids."""
    files = [one.file for one in picked]
    if all(map(is_personal, contents)):
        return _runs_of_people(picked, contents)
    has_several = is_stack or any(len(own) > 1 for own in contents)
    if has_several and (len(files) == 1 or _as_runs(files)):
        return _runs_of_cohorts(picked, contents)
    subjects, origin = people_of(picked)
    runs = []
    for one, subject, blocks in zip(picked, subjects, contents, strict=True):
        for n, block in enumerate(blocks, 1):
            run = RawRun(subject, block.values, one.file, one.file, block, one.kind, one.tags)
            name = block.subject or f"run-{n}"
            runs.append(run.part(name, block.values, RunKind(name=name)) if has_several else run)
    return runs, False, _took(f"the {origin} names", subjects)


def is_personal(blocks: list[Block]) -> bool:
    """Whether these come from a table that says that they are one person's."""
    return blocks[0].kind is not None and len({block.position for block in blocks}) == 1


def _runs_of_people(picked: list[PickedFile], contents: list[list[Block]]) -> tuple[list[RawRun], bool, str]:
    subjects, origin = people_of(picked)
    source, inner = f"the {origin} names", [own[0].subject or "" for own in contents]
    pairs = set(zip(subjects, inner, strict=True))
    # A column of ids outranks a name such as data1.csv, unless it is the same in everyone's file.
    is_telling = all(inner) and len(pairs) == len(set(inner)) == len(set(subjects))
    if is_telling and not all(id_key(name) in subject.keys for subject, name in pairs):
        people = {one.id: one for one in named_subjects(list(dict.fromkeys(inner)))}
        subjects, source = [people[name] for name in inner], "their column"
    runs = [
        _as_named(RawRun(subject, block.values, one.file, one.file, block, one.kind, one.tags))
        for one, subject, blocks in zip(picked, subjects, contents, strict=True)
        for block in blocks
    ]
    return runs, False, _took(source, subjects)


def _as_named(run: RawRun) -> RawRun:
    """As one of the runs in its file, if that names it."""
    name, kind = run.block.run, run.block.kind
    return run.part(name, run.values, RunKind(*kind) if kind else RunKind(name=name)) if name else run


def _runs_of_cohorts(picked: list[PickedFile], contents: list[list[Block]]) -> tuple[list[RawRun], bool, str]:
    """Each file holds one run of everyone, or several."""
    if len(picked) > 1:
        tags = _as_runs([one.file for one in picked])
        picked = [
            replace(one, tags=own, kind=kind)
            for one, own, kind in zip(picked, tags, kinds_of(tags), strict=True)
        ]
    places = [[n if b.position is None else b.position for n, b in enumerate(own)] for own in contents]
    ids = [
        {at: b.subject for at, b in zip(*both, strict=True)} for both in zip(places, contents, strict=True)
    ]
    if numbered := not all(len(set(filter(None, own.values()))) == len(own) for own in ids):
        if odd := [n for n, own in enumerate(ids) if len(own) != len(ids[0])]:
            raise InputError(
                f"{picked[0].file.name} has {len(ids[0])} subjects and {picked[odd[0]].file.name} has "
                f"{len(ids[odd[0]])}, with no ids to say who is who. Save a list called subjects in each."
            )
        people = numbered_subjects(len(ids[0]))
        owners = places
        how = "The array has no ids, so subjects are numbered by their place in it, from 1."
        how += " A place was taken to be the same person in every file." * (len(picked) > 1)
    else:
        everyone = {
            name: n for n, name in enumerate(dict.fromkeys(b.subject or "" for own in contents for b in own))
        }
        people = named_subjects(list(everyone))
        owners = [[everyone[block.subject or ""] for block in own] for own in contents]
        how = _took(f"inside {picked[0].file.name}", people)
    runs = []
    for one, own, blocks in zip(picked, owners, contents, strict=True):
        for owner, block in zip(own, blocks, strict=True):
            run = RawRun(people[owner], block.values, one.file, one.file, block, one.kind, one.tags)
            runs.append((owner, _as_named(run)))
    return [run for _, run in sorted(runs, key=lambda pair: (pair[0], pair[1].kind.order))], numbered, how


def _took(source: str, subjects: list[Subject]) -> str:
    return f"Took the subjects' ids from {source}: {listing((s.id for s in dict.fromkeys(subjects)), 3)}."


def ask_among_cohorts(
    picked: list[PickedFile], file: File, place: str, request: ReadOptions, *, has_cells: bool
) -> None:
    """Files with several series each are read together only if their names say what those series are."""
    files = [one.file for one in picked]
    allows_all = bool(_as_runs(files)) or (has_cells and _are_people(files))
    if request.runs is None or not allows_all:
        held = (
            "several series"
            if allows_all
            else "a whole cohort, so it cannot be read together with other files"
        )
        folders = by_folder(files)
        # A folder of subjects' files is a study of its own, and none of them is wanted alone.
        if not allows_all and len(folders) > 1 and max(map(len, folders.values())) > 1:
            raise several_studies(place, list(folders))
        raise AmbiguousInput(
            f"{file.name} holds {held}. Which file in {place} should be read?",
            "pick",
            choices_among([[tags_in(other.name) for other in files]])[1],
            allows_all,
        )


def _as_runs(files: list[File]) -> list[tuple[Tag, ...]]:
    """The run that each file is named after, or nothing unless the names differ only in that."""
    names = [tags_in(file.name) for file in files]
    shared = set.intersection(*map(set, names))
    own = [tuple(tag for tag in name if tag not in shared) for name in names]
    # A bare number could as well be a subject's, or a site's.
    are_runs = all(is_known(tag) and (tag.key or not tag.value.isdecimal()) for tags in own for tag in tags)
    return own if all(own) and are_runs else []


def _are_people(files: list[File]) -> bool:
    return all(map(bids_label, files)) or names_subjects(tuple(file.stem for file in files))
