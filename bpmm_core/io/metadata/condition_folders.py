"""The events in folders called EVs, where FSL's users and the HCP keep a three-column file per condition."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

from ...errors import InputError
from ...notes import Note
from ...wording import count, listing
from ..assembly.raw import RawRun, RawSeries
from ..discovery.picks import PickedFiles
from ..discovery.subjects import bids_label
from ..discovery.tags import tags_in
from ..files import File
from .run_events import Designs, given_events

# The HCP's clock, its scores, and the single trials of the blocks, sorted by each person's answers.
_NO_CONDITION = re.compile(r"sync|stats|.*_(cor|err|nlr|event|resp)", re.IGNORECASE)

_Folders = dict[PurePath, dict[tuple[str, ...], list[File]]]  # by what holds EVs, and the folders within


def folder_events(
    files: Sequence[File], series: RawSeries, selection: PickedFiles, encoding: str | None
) -> tuple[Designs, list[str], list[str]]:
    """As `found_events`. A run's are in the nearest EVs beside or above its file."""
    folders: _Folders = defaultdict(lambda: defaultdict(list))
    for file in files:
        parts = file.path.parent.parts
        at = max(n for n, part in enumerate(parts) if part.lower() == "evs")
        if not _NO_CONDITION.fullmatch(file.stem):
            folders[PurePath(*parts[:at])][parts[at + 1 :]].append(file)
    groups = defaultdict(list)
    for n, run in enumerate(series.runs):
        groups[_own(run, folders)].append(n)
    designs: Designs = [None] * len(series.runs)
    names, problems = [""] * len(series.runs), []
    for group, places in groups.items():
        part = replace(series, runs=[series.runs[n] for n in places])
        bare = [replace(file, name=file.path.name) for file in group]
        try:
            own = given_events(bare, part, selection, encoding)[0] if group else [None] * len(places)
        except InputError as error:
            problems.append(f"Did not use the events in {PurePath(group[0].name).parent}. {error}")
            continue
        for n, design in zip(places, own, strict=True):
            designs[n], names[n] = design, "" if design is None else PurePath(group[0].name).parent.as_posix()
    if not any(names):
        return (
            designs,
            names,
            problems[:1] or ["Did not use the EVs, which fit no run by name."],
        )
    first = next(filter(None, names))
    runs = count(len(names), "run" if series.has_several else "subject")
    text = f"Took the events of {sum(map(bool, names))} of {runs} from folders such as {first}."
    notes = [Note(text, "found_table", file=first, role="events"), *problems[:1]]
    if idle := sorted({file.path.name for file in files if _NO_CONDITION.fullmatch(file.stem)}):
        notes.append(f"Left out {listing(idle)}, which hold single trials or no events.")
    if lacking := [who for who, name in zip(series.names, names, strict=True) if not name]:
        notes.append(f"There are no events for {listing(lacking, 20)}.")
    return designs, names, notes


def _own(run: RawRun, folders: _Folders) -> tuple[File, ...]:
    """A folder within EVs counts only if the run's path has all the words of its name."""
    inner = next((folders[above] for above in run.file.path.parents if above in folders), {})
    words = {tag.value for tag in tags_in(run.source.name)}
    fitting = [path for path in inner if all(tag.value in words for tag in tags_in("/".join(path)))]
    files = inner[max(fitting, key=len)] if fitting else []
    return tuple(file for file in files if bids_label(file) in ("", bids_label(run.file) or bids_label(file)))
