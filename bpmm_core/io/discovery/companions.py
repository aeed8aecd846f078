"""Which of the files beside the series go with which subject's recording."""

import re
from collections import defaultdict
from collections.abc import Sequence

from ..files import File
from .picks import PickedFiles
from .pipelines import counts_from_zero
from .subjects import Subject, bids_label, id_key
from .tags import RECORDING, entities, tags_in


def relevant(files: Sequence[File], selection: PickedFiles) -> list[File]:
    """Without the files named after a run or an atlas that was not picked."""
    # A rejected version, such as desc-preproc, says nothing about a table of desc-confounds.
    rejected = {tag.value for tag in selection.rejected if tag.key in ("", "atlas")}
    rejected -= {"tsv", "csv", "txt", "mat", "timeseries", "bold"}
    return [
        file
        for file in files
        if not any(
            tag.value in rejected
            if tag.key in ("", "atlas")
            else tag.key in RECORDING and tag in selection.rejected
            for tag in tags_in(file.name)
        )
    ]


def agrees(file: File, series: File, keys: Sequence[str] = RECORDING) -> bool:
    """Whether no entity that both names have tells them apart."""
    own, other = entities(file.name), entities(series.name)
    return all(own[key] == other[key] for key in keys if key in own and key in other)


def by_subject(
    files: Sequence[File], subjects: Sequence[Subject], series: Sequence[File]
) -> list[list[File]]:
    """For each subject, the files that bear their id and fit their recording best."""
    index = defaultdict(list)
    for file in files:
        for key in _id_keys(file):
            index[key].append(file)
    claims = []
    for subject, source in zip(subjects, series, strict=True):
        keys = enumerate((subject.id.casefold(), *subject.keys))
        rank, own = next(((rank, index[key]) for rank, key in keys if key in index), (0, []))
        if counts_from_zero(source):
            own = [file for file in own if subject.id in file.name]
        claims.append((rank, own))
    # A file that bears one person's full id is not also another's by a looser spelling.
    best = {file.path: rank for rank, own in sorted(claims, key=lambda claim: -claim[0]) for file in own}
    return [
        closest([file for file in own if best[file.path] == rank and agrees(file, source)], source)
        for (rank, own), source in zip(claims, series, strict=True)
    ]


def closest(files: Sequence[File], series: File) -> list[File]:
    """Those that differ from the series in the fewest entities of the recording."""
    wanted = entities(series.name)
    distances = [
        sum(own.get(key) != wanted.get(key) for key in RECORDING)
        for own in (entities(file.name) for file in files)
    ]
    return [file for file, distance in zip(files, distances, strict=True) if distance == min(distances)]


def _id_keys(file: File) -> set[str]:
    if label := bids_label(file):
        return {label.casefold(), id_key(label)}
    bare = re.sub(r"(?i)(desc-)?confounds?|regressors|timeseries|events", "", file.stem)
    words = [tag.text for tag in tags_in(file.stem) if tag.key in ("", "sub")]
    return {id_key(text) for text in (bare, file.path.parent.name, *file.name.split("/")[:-1], *words)}
