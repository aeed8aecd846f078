"""Which of the files beside the series go with which subject's recording."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence

from ..files import File
from .picks import PickedFiles
from .pipelines import counts_from_zero
from .subjects import Subject, bids_label, id_key
from .tags import RECORDING, Tag, entities, tags_in

Words = Collection[Tag]  # the parts of names by which a study's runs differ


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
            else tag.key in (*RECORDING, "hash") and tag in selection.rejected
            for tag in tags_in(file.name)
        )
    ]


def agrees(file: File, series: File, keys: Sequence[str] = RECORDING) -> bool:
    """Whether no entity that both names have tells them apart."""
    own, other = entities(file.name), entities(series.name)
    return all(own[key] == other[key] for key in keys if key in own and key in other)


def by_subject(
    files: Sequence[File], subjects: Sequence[Subject], series: Sequence[File], words: Words = ()
) -> list[list[File]]:
    """For each series, the files that bear its subject's id and fit its recording best."""
    own = of_subject(files, subjects, series)
    return [
        closest(fitting(one, source, words), source, words) for one, source in zip(own, series, strict=True)
    ]


def of_subject(
    files: Sequence[File], subjects: Sequence[Subject], series: Sequence[File]
) -> list[list[File]]:
    """For each series, the files that bear its subject's id."""
    index = defaultdict(list)
    for file in files:
        for key in _id_keys(file):
            index[key].append(file)
    claims = []
    for subject, source in zip(subjects, series, strict=True):
        name = subject.id if subject.known_as is None else subject.known_as
        keys = enumerate(filter(None, (name.casefold(), *subject.keys)))
        rank, own = next(((rank, index[key]) for rank, key in keys if key in index), (0, []))
        if counts_from_zero(source) and subject.known_as is None:
            own = [file for file in own if subject.id in file.name]
        claims.append((rank, own))
    # A file that bears one person's full id is not also another's by a looser spelling.
    best = {file.path: rank for rank, own in sorted(claims, key=lambda claim: -claim[0]) for file in own}
    return [[file for file in own if best[file.path] == rank] for rank, own in claims]


def fitting(files: Sequence[File], series: File, words: Words) -> list[File]:
    """Without those that are named after another run."""
    own = _spoken(series, words)
    return [file for file in files if agrees(file, series) and _spoken(file, words) <= own]


def applying(files: Sequence[File], series: File, words: Words) -> list[File]:
    """As `fitting`, by BIDS's rule for a series with a BIDS name: a file has no entity that it lacks."""
    tags = tags_in(series.name)
    keys, spoken = {tag.key for tag in tags}, {tag.value for tag in tags if not tag.key}
    # Echoes are combined into one series, which keeps their timing.
    lacking = set(RECORDING) - keys - {"echo", "condition"} if "task" in keys else set()
    return [
        file
        for file in fitting(files, series, words)
        if not any(key in lacking and value not in spoken for key, value in entities(file.name).items())
    ]


def closest(files: Sequence[File], series: File, words: Words = ()) -> list[File]:
    """Those that differ from the series in the fewest entities and words of the recording."""
    if len(files) < 2:
        return list(files)
    distances = [distance(file, series, words) for file in files]
    return [file for file, own in zip(files, distances, strict=True) if own == min(distances)]


def distance(file: File, series: File, words: Words) -> int:
    own, wanted = entities(file.name), entities(series.name)
    lacking = _spoken(series, words) - _spoken(file, words)
    return sum(own.get(key) != wanted.get(key) for key in RECORDING) + len(lacking)


def inherits(series: File, file: File) -> bool:
    """BIDS lets a file speak for a series that has all of its entities."""
    wanted = entities(series.name)
    return all(wanted.get(key) == value for key, value in entities(file.name).items() if key != "sub")


def _spoken(file: File, words: Words) -> set[str]:
    """`LR` is `dir-LR` and `motor1` is a run of `motor`, but `2` need not be `run-2`."""
    if not words:
        return set()
    known = {form for word in words for form in _forms(word)}
    tags = [tag for tag in tags_in(file.name) if tag.key in ("", *RECORDING)]
    numbers = {tag.value for tag in tags if not tag.key and tag in words}
    return numbers | {form for tag in tags for form in _forms(tag) if form in known}


def _forms(tag: Tag) -> set[str]:
    return set() if tag.value.isdecimal() else {tag.value, tag.value.rstrip("0123456789")}


def _id_keys(file: File) -> set[str]:
    if label := bids_label(file):
        return {label.casefold(), id_key(label)}
    bare = re.sub(r"(?i)(desc-)?confounds?|regressors|timeseries|events", "", file.stem)
    words = [tag.text for tag in tags_in(file.stem) if tag.key in ("", "sub")]
    return {id_key(text) for text in (bare, file.path.parent.name, *file.name.split("/")[:-1], *words)}
