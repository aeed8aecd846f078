"""The arguments of `load` that name files or choose among them, checked."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..notes import Note
from ..wording import listing
from .assembly.raw import RawSeries
from .discovery.picks import fits
from .discovery.tags import tags_in
from .files import File, common_folder, existing_path, files_in, single_file
from .formats.block import ReadOptions
from .formats.volumes import read_atlas
from .text.spreadsheet import WORKBOOK_SUFFIXES

_MAY_HOLD_CONDITIONS = (".mat", ".npz", *WORKBOOK_SUFFIXES)


def as_list(given: object) -> list[object]:
    if isinstance(given, Iterable) and not isinstance(given, str | bytes):
        return list(given)
    return [given]


def paths_of(given: object, role: str) -> list[Path]:
    if not (several := as_list(given)):
        raise InputError(
            f"No files were given as the {role}. Give a file, a list of files, a folder or a zip."
        )
    return list(dict.fromkeys(existing_path(path, role) for path in several))


def picks_of(given: object) -> tuple[str, ...]:
    picks = [] if given is None else as_list(given)
    if not all(isinstance(pick, str) and tags_in(pick) for pick in picks):
        raise InputError(f"The pick is {given!r}. Give parts of the files' names, as in ['run-1', 'aal'].")
    return tuple(dict.fromkeys(str(pick).strip() for pick in picks))


def runs_of(given: object) -> tuple[str, ...] | None:
    """None for one run each, and otherwise the names of those wanted, or none for all."""
    if given is None:
        return None
    names = as_list(given)
    if not names or not all(isinstance(name, str) and tags_in(name) for name in names):
        raise InputError(f"The option runs is {given!r}. Use 'all', or names, as in ['run-1', 'run-2'].")
    return () if names == ["all"] else tuple(dict.fromkeys(str(name).strip() for name in names))


def gathered(paths: Sequence[Path], archives: ExitStack) -> list[File]:
    """Every file at these paths, once. Files from several paths are named by the folders that differ."""
    files = list({file.path: file for path in paths for file in files_in(path, archives)}.values())
    if len(paths) == 1:
        return files
    depth = len(common_folder(paths).parts)
    return [replace(file, name="/".join(file.path.parts[depth:])) for file in files]


def refuse_idle_picks(
    picks: Sequence[str], series: RawSeries, others: Sequence[File], request: ReadOptions
) -> None:
    """A pick that chose nothing would leave the user believing in a run or atlas that was not read."""
    first = series.runs[0].file
    # The folder that was given, or the atlas, may be what bears the name.
    names = ["/".join(first.path.parts[-5:]), *(file.name for file in (*others, request.atlas) if file)]
    if first.suffix in _MAY_HOLD_CONDITIONS or series.runs[0].block.parts:
        names.append("/".join(series.parts))
    if idle := [pick for pick in picks if not any(fits(pick, tags_in(name)) for name in names)]:
        raise InputError(
            f"Nothing among the time series, such as {first.name}, is called {listing(map(repr, idle))}. "
            "Correct the pick, or leave it out to be told the choices."
        )


def atlas_for(series: Sequence[File], atlas: File | None, notes: list[str]) -> File | None:
    """The atlas if these files are images of voxels. Otherwise it must have no effect, as on the names."""
    if atlas is None or any(file.suffix in (".nii", ".nii.gz") for file in series):
        return atlas
    text = f"Did not use the atlas {atlas.name}, since the series are of regions already, and not images."
    notes.append(Note(text, "unused_file", file=atlas.name, role="atlas"))
    return None


def checked_atlas(path: object) -> File:
    """Refuses any file but an image of labels."""
    file = single_file(path, "atlas")
    if not file.suffix.endswith((".nii", ".nii.gz")):
        raise InputError(
            f"The atlas {file.name} is not a NIfTI image. Give a .nii or .nii.gz file of labels, or give a "
            "list of names as the regions."
        )
    read_atlas(file)
    return file
