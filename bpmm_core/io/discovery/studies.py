"""A folder that holds several studies, of which only a pipeline's would otherwise be read."""

import re
from collections import defaultdict
from collections.abc import Sequence

from natsort import natsorted

from ...wording import listing
from ..ambiguity import AmbiguousInput
from ..files import File, shared_start
from .layout import role_of
from .owners import owned
from .picks import PickedFile
from .pipelines import pipeline_of

# What pipelines call the parts of one study.
_PARTS = re.compile(
    r"results|preprocessing|sub-.*|sourcedata|atlas(es)?|masks?|rois?|work|phenotype|stimuli|freesurfer|"
    r"fmriprep.*|mriqc",
    re.IGNORECASE,
)
_MAY_HOLD_A_COHORT = (".mat", ".npy", ".npz")


def one_study(files: list[File], picks: Sequence[str], place: str) -> tuple[list[File], tuple[str, ...]]:
    """Without the files of the studies that were not picked, and the picks that are left."""
    series = [file for file in files if role_of(file) == "series" and _is_of_regions(file)]
    depth, left = 0, tuple(picks)
    while any(map(pipeline_of, series)):
        folders = defaultdict(list)
        for file in series:
            if name := _folder(file, depth):
                folders[name].append(file)
        if studies := _studies(folders):
            picked = [name for name in studies if name.casefold() in map(str.casefold, left)]
            if len(picked) != 1:
                raise several_studies(place, studies)
            left = tuple(pick for pick in left if pick.casefold() != picked[0].casefold())
            others = set(folders).intersection(studies) - set(picked)
            files = [file for file in files if _folder(file, depth) not in others]
            series = folders[picked[0]]
        elif len(inner := [own for own in folders.values() if any(map(pipeline_of, own))]) == 1:
            series = inner[0]
        else:
            break
        depth += 1
    return files, left


def several_studies(place: str, folders: list[str]) -> AmbiguousInput:
    question = f"{place} seems to hold several studies, in {listing(folders)}. Which should be read?"
    return AmbiguousInput(question, "pick", folders)


def by_folder(files: Sequence[File]) -> dict[str, list[File]]:
    """By the outermost folder in which they differ. Nothing if a file lies outside those."""
    depth = len(shared_start([file.name.split("/")[:-1] for file in files]))
    folders = defaultdict(list)
    for file in files:
        folders[_folder(file, depth)].append(file)
    return {} if "" in folders else {name: folders[name] for name in natsorted(folders)}


def pooled_notes(picked: Sequence[PickedFile]) -> list[str]:
    """Nothing but the user can tell the folders of sites or groups from those of separate studies."""
    owners = {one.file.path: one.owner for one in picked}
    folders = by_folder([one.file for one in picked])
    sizes = {name: len({owners[file.path] for file in own}) for name, own in folders.items()}
    if not sizes or min(sizes.values()) < 2 or sum(sizes.values()) > len(set(owners.values())):
        return []
    each = listing(f"{name} ({size})" for name, size in sizes.items())
    return [f"Pooled the subjects of {len(sizes)} folders: {each}. If these are separate studies, give one."]


def _is_of_regions(file: File) -> bool:
    return file.suffix not in (".nii", ".nii.gz") or pipeline_of(file) is not None


def _folder(file: File, depth: int) -> str:
    return "".join(file.name.split("/")[:-1][depth : depth + 1])


def _studies(folders: dict[str, list[File]]) -> list[str]:
    """Folders of one pipeline may be sites or groups, and are read together."""
    programs = {
        name: frozenset(pipeline.name for file in own if (pipeline := pipeline_of(file)))
        for name, own in folders.items()
    }
    known = [name for name in folders if programs[name] and not _PARTS.fullmatch(name)]
    # A folder with one person's series is that person's.
    if not any(_has_people([file for file in folders[name] if pipeline_of(file)]) for name in known):
        return []
    others = [
        name
        for name, own in folders.items()
        if not programs[name]
        and not _PARTS.fullmatch(name)
        and (len(own) > 1 or own[0].suffix in _MAY_HOLD_A_COHORT)
    ]
    return natsorted([*known, *others]) if others or len({programs[name] for name in known}) > 1 else []


def _has_people(files: list[File]) -> bool:
    return len({one.owner for one in owned(files)}) > 1
