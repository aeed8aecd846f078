"""`load`: a study's files, put together as a `Cohort`."""

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ..cohort import Cohort
from ..errors import InputError
from ..notes import as_notes
from ..wording import count, listing
from .assembly.lengths import KEEP, LENGTHS, run_lengths
from .assembly.orientation import ORIENTATIONS
from .assembly.raw import RawSeries
from .assembly.series import read_series
from .cohorts import as_cohort, as_run, is_plain, refuse_large
from .discovery.companions import relevant
from .discovery.index_files import without_index
from .discovery.layout import role_of, survey
from .discovery.picks import select
from .discovery.spaces import space_notes
from .discovery.studies import one_study, pooled_notes
from .discovery.subjects import bids_label
from .files import File, common_folder, single_file
from .formats.block import ReadOptions
from .formats.bundles import bundled
from .joined import separated
from .metadata.condition_folders import folder_events
from .metadata.covariates import Covariates, ids_in, retyped
from .metadata.event_times import EVENT_UNITS, checked_offset, on_the_clock
from .metadata.filters import filter_notes
from .metadata.motion import match_confounds, without_unsteady
from .metadata.nuisance import without_nuisance
from .metadata.places import PAIRINGS, paired_with_files, paired_with_table
from .metadata.regions import read_regions
from .metadata.removed_scans import with_dummy_scans, with_outliers, with_scrubbed
from .metadata.run_events import found_events, given_events
from .metadata.session_tables import is_sessions_table, sessions_table, with_sessions
from .metadata.sidecars import read_sidecars
from .metadata.study_tables import (
    Join,
    Naming,
    covariate_tables,
    found_covariates,
    found_regions,
    joined,
    named,
    with_networks,
)
from .metadata.timing import TR_UNITS, timings, tr_in_seconds
from .sources import (
    as_list,
    atlas_for,
    checked_atlas,
    gathered,
    paths_of,
    picks_of,
    refuse_idle_picks,
    runs_of,
)

PathLike = str | os.PathLike[str]


def load(
    source: PathLike | Iterable[PathLike],
    covariates: PathLike | None = None,
    *,
    orientation: str = "auto",
    variable: str | None = None,
    regions: PathLike | None = None,
    events: PathLike | Iterable[PathLike] | None = None,
    tr: float | None = None,
    atlas: PathLike | None = None,
    pick: str | Iterable[str] = (),
    runs: str | Iterable[str] | None = None,
    lengths: str | None = None,
    confounds: PathLike | Iterable[PathLike] | None = None,
    id_column: str | None = None,
    matches: Mapping[str, str | None] | None = None,
    types: Mapping[str, str] | None = None,
    encoding: str | None = None,
    find_tables: bool = True,
    pairing: str | None = None,
    atlas_space: str | None = None,
    tr_unit: str | None = None,
    events_unit: str | None = None,
    events_offset: float = 0.0,
    split_by: str | None = None,
    keep_nuisance: bool = False,
    on_table: Callable[[list[str], list[str]], None] | None = None,
) -> Cohort:
    """Read a study's region time series, and the tables that go with them.

    docs/input.md lists the formats and the rules.

    Parameters
    ----------
    source : path-like or iterable of path-like
        A file, a list of files, a folder or a zip.
    covariates : path-like, optional
        A table with a column of subject ids, and a row per subject or per visit.
    orientation : str, default="auto"
        "auto", "scans-by-regions", "regions-by-scans" or, for a 3-D array, an order such as
        "subjects-by-scans-by-regions".
    variable : str, optional
        The array to read, in a file that has several.
    regions : path-like, optional
        A list or table of the regions' names.
    events : path-like or iterable of path-like, optional
        A BIDS table, or FSL's three-column files. Those named after a run or subject go to those runs.
    tr : float, optional
        Seconds between scans. By default, what the files say.
    atlas : path-like, optional
        The label image, for 4-D NIfTI series.
    pick : str or iterable of str, optional
        Chooses among atlases, runs, sessions and conditions, as in ["run-1", "aal"].
    runs : "all" or iterable of str, optional
        Reads every run, session and task of each subject, or those named, as in ["LR", "RL"]. By default,
        a subject with several is asked about.
    lengths : {"keep", "crop", "pad", "exclude"}, optional
        What to do with runs of one kind that differ in length. With `runs`, the default is "keep".
    confounds : path-like or iterable of path-like, optional
        fMRIPrep's tables, or their folder.
    id_column : str, optional
        The covariate table's column of ids.
    matches : mapping of str to str or None, optional
        A subject's id in the covariate table, or None if it has no row.
    types : mapping of str to {"number", "category"}, optional
        How to read a covariate.
    encoding : str, optional
        The code page of text files.
    find_tables : bool, default=True
        Whether the tables that are not given are looked for among the files of `source`.
    pairing : {"by number", "by order", "by hand"}, optional
        How subjects with no ids but their places, such as CONN's, are paired with the ids in other files.
    atlas_space : str, optional
        The atlas's space, where its name says another than the images' or none.
    tr_unit : {"seconds", "milliseconds"}, optional
        The unit of `tr`. By default it is seconds, and a TR above 30 is asked about.
    events_unit : {"seconds", "milliseconds", "scans"}, optional
        The unit of the events' times. By default it is seconds, and times far beyond the run are asked about.
    events_offset : float, default=0
        Seconds to add to every onset. It is -10 if you cut five scans of 2 s from the start.
    split_by : str, optional
        The column or variable that says whose each scan is, in a file of everyone's, or "nothing".
    keep_nuisance : bool, default=False
        Whether columns such as WM, csf and global_signal are regions. Otherwise they become confounds.
    on_table : callable, optional
        Called with the columns and the ids of the covariate table, given or found, from which corrections
        can be offered.

    Returns
    -------
    Cohort
        Its `notes` say what was read and why.

    Raises
    ------
    AmbiguousInput
        Where an option would settle the matter. Its answer is added to `pick`, and replaces any other option.
    InputError
        For any other refusal. The message names the file, the place and the remedy.
    """
    if orientation not in ORIENTATIONS:
        raise InputError(f"The orientation is {orientation!r}. Use one of {', '.join(ORIENTATIONS)}.")
    for name, value, choices in (
        ("lengths", lengths, (KEEP, *LENGTHS)),
        ("pairing", pairing, PAIRINGS),
        ("tr_unit", tr_unit, TR_UNITS),
        ("events_unit", events_unit, EVENT_UNITS),
    ):
        if value not in (None, *choices):
            raise InputError(f"The option {name} is {value!r}. Use one of {', '.join(choices)}.")
    if not isinstance(atlas_space, str | None):
        raise InputError(f"The atlas's space is {atlas_space!r}. Give its name, such as 'MNI152NLin6Asym'.")
    tr, events_offset = tr_in_seconds(tr, tr_unit), checked_offset(events_offset)
    paths, picks, wanted = paths_of(source, "time series"), picks_of(pick), runs_of(runs)
    place = paths[0] if len(paths) == 1 else Path(common_folder(paths))
    atlas_file = None if atlas is None else checked_atlas(atlas)
    table_file, names_file = (
        None if path is None else single_file(path, role)
        for path, role in ((covariates, "covariates"), (regions, "region names"))
    )
    event_files = [] if events is None else [single_file(path, "events") for path in as_list(events)]
    listed = None if names_file is None else read_regions(names_file, encoding)
    n_regions = None if listed is None else len(listed.names)
    with ExitStack() as archives:
        given_confounds = _confound_files(confounds, archives)
        # The other tables may lie in the folder of the series.
        given = (table_file, names_file, atlas_file, *event_files, *(given_confounds or ()))
        taken = {file.path for file in given if file}
        files = [file for file in bundled(gathered(paths, archives)) if file.path not in taken]
        files, picks = one_study(files, picks, place.name)
        request = ReadOptions(variable, None, picks, encoding, wanted, split_by)
        files, vectors = without_index(files, request)
        visit_files = [
            file for file in files if find_tables and wanted is not None and is_sessions_table(file)
        ]
        others = [file for file in files if not (visit_files and is_sessions_table(file))]
        layout = survey(others, place.name, has_atlas=atlas_file is not None)
        selection = select(layout.series, picks, place.name, wanted)
        atlas_file = atlas_for(layout.series, atlas_file, layout.notes)
        layout.notes.extend(space_notes(selection.files, atlas_file, atlas_space))
        request = replace(request, atlas=atlas_file, beside=vectors)
        read = read_series(selection.picked, place.name, orientation, request, n_regions)
        series = separated(read, layout, request)
        # The runs that a joined file was split into have tables of their own.
        present = {tag for run in series.runs for tag in run.tags}
        selection = replace(selection, rejected=selection.rejected - present)
        # What was cut from a joined file differs in length by its nature.
        if lengths is None and (wanted is not None or set(series.runs) != set(read.runs)):
            lengths = KEEP

        def companions(role: str) -> list[File]:
            is_wanted = find_tables or role in ("sidecars", "outliers", "quality")
            return relevant(layout.companions.get(role, []), selection) if is_wanted else []

        tables = companions("confounds") if given_confounds is None else relevant(given_confounds, selection)
        refuse_idle_picks(selection.unused, series, tables, request)
        notes = [
            *selection.notes,
            *pooled_notes(selection.picked),
            *_without_series(files, layout.series),
            *layout.notes,
        ]
        sidecars = read_sidecars(series, companions("sidecars"), notes)
        series = with_outliers(series, companions("outliers"), encoding)
        series = with_dummy_scans(series, companions("quality"), sidecars, encoding)
        series = with_scrubbed(series, tables, sidecars, encoding)
        notes = [*series.notes, *notes]
        kept, evened = run_lengths(series, lengths)
        refuse_large(place.name, series, kept)
        notes += evened

        # A region table that lists them too must first be matched to all the columns.
        if not keep_nuisance and n_regions != series.matrices[0].shape[1]:
            series, _ = without_nuisance(series, None, notes)

        join = Join(id_column, matches, types, encoding)
        found = covariate_tables(companions("covariates"), series) if series.covariates is None else []
        found = found or list(filter(None, [series.runs[0].block.people] * find_tables))
        if table := table_file or (found[0] if len(found) == 1 else None):
            series, join = paired_with_table(series, table, join, pairing, notes, given=table is table_file)
        series = paired_with_files(series, [*tables, *(event_files or companions("events"))], pairing, notes)
        sessions = sessions_table(visit_files, series, encoding, notes)
        people = _covariates(table_file, found, series, _without_types(join, sessions), notes)
        if not sessions.empty:
            people = with_sessions(people, sessions, visit_files[0], series, join, notes)
        if on_table and table:
            # The notes already say why a found table cannot be read.
            with suppress(InputError):
                on_table(*ids_in(table, join.id_column, encoding, people.ids if people else ()))
        naming = (
            found_regions(companions("regions"), series, request, notes)
            if listed is None
            else named(listed, series, notes)
        ) or Naming(series.labels, None, series.coordinates)
        if not keep_nuisance:
            series, naming = without_nuisance(series, naming, notes)
        naming = with_networks(naming, series, notes)
        designs, design_files, told = (
            given_events(event_files, series, selection, encoding)
            if event_files
            else found_events(companions("events"), series, encoding)
        )
        if companions("conditions") and all(design is None for design in designs):
            designs, design_files, more = folder_events(companions("conditions"), series, selection, encoding)
            told += more
        by_run = wanted is not None or not is_plain(series, kept, designs)
        times, timed = timings(tr, series, sidecars, by_run=by_run)
        designs, moved = on_the_clock(designs, design_files, series, times, events_unit, events_offset)
        notes += [*timed, *filter_notes(series, sidecars), *told, *moved]
        motion, paired = match_confounds(tables, series, picks, encoding, given=given_confounds is not None)
    series, censored = without_unsteady(series, motion)
    visits = (people and people.visits) or [{}] * len(series.runs)
    return as_cohort(
        series,
        {
            n: as_run(series.runs[n], length, designs[n], design_files[n], times[n], motion[n], visits[n])
            for n, length in kept.items()
        },
        people,
        by_run,
        regions=naming.names,
        name=place.name if place.is_dir() else place.stem,
        networks=naming.networks,
        notes=as_notes([*notes, *paired, *censored], "reading"),
        coordinates=naming.coordinates,
    )


def _confound_files(given: object, archives: ExitStack) -> list[File] | None:
    """From a whole fMRIPrep folder, only the confounds. Tables under other names are taken at their word."""
    if given is None:
        return None
    files = gathered(paths_of(given, "confounds"), archives)
    known = [file for file in files if role_of(file) == "confounds"]
    return known or [file for file in files if file.suffix in (".tsv", ".csv", ".txt")]


def _without_series(files: list[File], series: list[File]) -> list[str]:
    """A pipeline that failed for someone leaves their folder, without the series."""
    present = {bids_label(file) for file in series}
    absent = sorted({bids_label(file) for file in files} - present - {""})
    if not absent or "" in present:
        return []
    return [
        f"Found no time series among the files of {count(len(absent), 'subject')}: {listing(absent, 20)}."
    ]


def _without_types(join: Join, sessions: pd.DataFrame) -> Join:
    """The types of the sessions' columns are not for the subjects' table, which would refuse them."""
    if not isinstance(join.types, Mapping):
        return join
    return replace(join, types={name: kind for name, kind in join.types.items() if name not in sessions})


def _covariates(
    given: File | None, found: list[File], series: RawSeries, join: Join, notes: list[str]
) -> Covariates | None:
    if given is not None:
        return joined(given, series, join, notes)
    if series.covariates is None:
        return found_covariates(found, series, join, notes)
    notes.append(
        f"Read X, with a row per subject in the array's order, as {listing(series.covariates.columns)}."
    )
    table = retyped(series.covariates, join.types or {}, [subject.id for subject in series.people])
    return Covariates(table, [], [None] * len(series.people))
