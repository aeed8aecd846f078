"""Whose each run is."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

from ..files import File
from .kinds import without
from .picks import PickedFile
from .pipelines import pipeline_of
from .subjects import Subject, subjects_of


def people_of(picked: Sequence[PickedFile]) -> tuple[list[Subject], str]:
    """As `subjects_of`, where people may have several files. Their ids leave out what names a run."""
    firsts = {one.owner: one for one in reversed(picked)}
    if len(firsts) == len(picked):
        return subjects_of([one.file for one in picked])
    people, origin = subjects_of([_without_run(firsts[owner]) for owner in sorted(firsts)])
    return [people[one.owner] for one in picked], origin


def _without_run(one: PickedFile) -> File:
    file, folders = one.file, one.file.path.parent.parts
    inner = len(folders) - file.name.count("/")
    kept = [without(folder, one.tags) or "_" for folder in folders[inner:]]
    path = PurePath(*folders[:inner], *kept, (without(file.stem, one.tags) or "_") + file.suffix)
    bare = replace(file, path=path)
    return file if pipeline_of(file) and not pipeline_of(bare) else bare
