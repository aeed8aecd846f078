"""The runs that CONN and XCP-D save end to end, taken apart again."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..notes import subjects_left_out
from ..runs import run_name
from ..wording import count, listing
from .assembly.raw import RawRun, RawSeries
from .discovery.kinds import kinds_of
from .discovery.layout import Layout
from .discovery.picks import fits
from .discovery.pipelines import BIDS, CONN, holds_all_conditions
from .discovery.subjects import bids_label
from .discovery.tags import RECORDING, Tag, entities, tags_in
from .files import File
from .formats.block import ReadOptions
from .formats.conn import sessions_in
from .formats.matlab import read_variables
from .formats.readers import read_blocks
from .metadata.confounds import kept_scans, read_confounds

# What XCP-D joins across, and drops from the name.
_ACROSS = ("run", "dir")


def separated(series: RawSeries, layout: Layout, request: ReadOptions) -> RawSeries:
    """Each run once and on its own, and only those that were asked for."""
    series = _split_conn(series, layout.series)
    series = _split_xcp_d(_without_repeats(series), layout, request)
    owners = {subject: owner for owner, subject in enumerate(series.people)}
    series = series.with_runs(sorted(series.runs, key=lambda run: (owners[run.subject], run.kind.order)))
    series = _named(series, request.runs) if request.runs else series
    return series.with_runs(series.runs, *_summary(series)) if series.has_several else series


def _split_conn(series: RawSeries, files: Sequence[File]) -> RawSeries:
    wholes = {_project_subject(file): file for file in files if holds_all_conditions(file)}
    runs, joined, weighted, absent = [], [], [], []
    for run in series.runs:
        sessions, mask = run.block.sessions, run.block.in_condition
        if sessions is None and (whole := wholes.get(_project_subject(run.file))) and whole is not run.file:
            sessions = sessions_in(read_variables(whole), len(run.values))
        parts = list(_conn_parts(run, sessions, mask))
        runs += parts
        joined += [run.file.name] * (sessions is not None and len(np.unique(sessions)) > 1)
        weighted += [run.file.name] * (mask is not None and not mask.all())
        absent += [run.file.name] * (not parts)
    if not runs:
        raise InputError(f"CONN's weights give no scan to the condition of {absent[0]}. Pick another.")
    notes = {
        "Split the sessions that CONN had joined, in {}.": joined,
        "Kept only the scans that CONN's weights give to the condition, in {}.": weighted,
        "Left out {}, where the condition has no scans.": absent,
    }
    return series.with_runs(runs, *(text.format(listing(names, 2)) for text, names in notes.items() if names))


def _project_subject(file: File) -> tuple[object, str]:
    found = CONN.match(file)
    return file.path.parent, found["subject"] if found else ""


def _conn_parts(
    run: RawRun, sessions: NDArray[Any] | None, mask: NDArray[np.bool_] | None
) -> Iterator[RawRun]:
    if mask is None or mask.all():
        mask = np.ones(len(run.values), bool)
    else:
        run = run.censoring(~mask)
    if mask.sum() < 2:
        return
    if sessions is None:
        # Nothing says where its session began, so the run begins with the condition.
        first, last = np.flatnonzero(mask)[[0, -1]]
        place = np.isin(np.arange(len(mask)), range(first, last + 1))
        yield run if mask.all() else replace(run.cut(place), place=place)
    elif len(numbers := np.unique(sessions)) == 1:
        yield run
    else:
        for number in numbers:
            place = sessions == number
            if mask[place].sum() > 1:
                own = run.cut(place)
                yield replace(own.part(f"Session{number:03d}", own.values), place=place)


def _recording(file: File) -> tuple[object, ...]:
    """Equal for a concatenated file and the files of its runs."""
    own = entities(file.path.name)
    return file.path.parent, bids_label(file), *(own.get(key) for key in RECORDING if key not in _ACROSS)


def _across(file: File) -> tuple[Tag, ...]:
    return tuple(tag for tag in tags_in(file.path.name) if tag.key in _ACROSS)


def _may_be_joined(run: RawRun) -> bool:
    return bool(BIDS.match(run.file)) and not _across(run.file)


def _without_repeats(series: RawSeries) -> RawSeries:
    singles = defaultdict(list)
    for run in series.runs:
        if _across(run.file):
            singles[_recording(run.file)].append(run)
    repeats = [
        run
        for run in series.runs
        if _may_be_joined(run) and _holds(run, [one.values for one in singles[_recording(run.file)]])
    ]
    if not repeats:
        return series
    placed: dict[RawRun, RawRun] = {}
    for whole in repeats:
        own = singles[_recording(whole.file)]
        placed |= dict(zip(own, _placed(own, [len(run.values) for run in own]), strict=True))
    return series.with_runs(
        [placed.get(run, run) for run in series.runs if run not in repeats],
        f"Left out {count(len(repeats), 'concatenated file')}, since the runs have files of their own: "
        f"{listing((run.file.name for run in repeats), 2)}.",
    )


def _placed(runs: list[RawRun], sizes: Sequence[int]) -> list[RawRun]:
    owners = np.repeat(np.arange(len(runs)), sizes)
    return [replace(run, place=owners == n) for n, run in enumerate(runs)]


def _holds(whole: RawRun, parts: list[NDArray[Any]]) -> bool:
    """Whether it is as long as they are together, or has a scan of one of them."""
    if len(parts) > 1 and len(whole.values) == sum(map(len, parts)):
        return True
    scans = [part[np.isfinite(part).sum(axis=1).argmax()] for part in parts]
    return any(np.isclose(whole.values, scan, equal_nan=True).all(axis=1).any() for scan in scans)


def _split_xcp_d(series: RawSeries, layout: Layout, request: ReadOptions) -> RawSeries:
    if not any(map(_may_be_joined, series.runs)):
        return series
    witnesses: dict[object, dict[str, dict[tuple[Tag, ...], File]]] = defaultdict(lambda: defaultdict(dict))
    for role, files in (*layout.companions.items(), ("series", layout.series)):
        for file in files if role in ("outliers", "confounds", "series") else ():
            if _across(file):
                witnesses[_recording(file)][role].setdefault(_across(file), file)
    # A file beside its runs that did not repeat them is a run of its own.
    beside = {_recording(run.file) for run in series.runs if _across(run.file)}
    runs, split, unsure = [], list[str](), list[str]()
    for run in series.runs:
        is_joined = _may_be_joined(run) and _recording(run.file) not in beside
        own = {role: found for role, found in witnesses[_recording(run.file)].items() if len(found) > 1}
        parts = _xcp_d_parts(run, own, request) if is_joined else []
        runs += parts or [run]
        (split if parts else unsure).extend([run.file.name] * bool(is_joined and own))
    notes = {
        "Split the runs that XCP-D had concatenated, by the lengths of their own files, in {}.": split,
        "Did not split {}, since the lengths of the runs' own files do not add up to it.": unsure,
    }
    return series.with_runs(runs, *(text.format(listing(names, 2)) for text, names in notes.items() if names))


def _xcp_d_parts(
    run: RawRun, witnesses: dict[str, dict[tuple[Tag, ...], File]], request: ReadOptions
) -> list[RawRun]:
    for role in ("outliers", "confounds", "series"):
        files = witnesses.get(role, {})
        kinds = dict(zip(files, kinds_of(list(files)), strict=True))
        # XCP-D joins them by run and then by direction, as runs are ordered here.
        order = sorted(files, key=lambda tags: kinds[tags].order)
        options = list(zip(*(_sizes(files[tags], role, request) for tags in order), strict=False))
        for sizes in options:
            if sum(sizes) == len(run.values):
                pieces = np.split(run.values, np.cumsum(sizes)[:-1])
                labels = (kinds[tags].label for tags in order)
                return _placed(list(map(run.part, labels, pieces)), options[0])
    return []


def _sizes(file: File, role: str, request: ReadOptions) -> tuple[int, ...]:
    """The lengths that the run may have: whole, and without the scans that were cut out for motion."""
    try:
        if role == "series":
            return (len(read_blocks(file, request)[0].values),)
        if role == "confounds":
            return (len(read_confounds(file, request.encoding)),)
        kept = kept_scans(file, request.encoding)
    except InputError:
        return ()
    return len(kept), int(kept.sum())


def _named(series: RawSeries, names: Sequence[str]) -> RawSeries:
    tags = [(*run.tags, *tags_in(run.kind.label)) for run in series.runs]
    if idle := [name for name in names if not any(fits(name, own) for own in tags)]:
        known = listing(filter(None, _kinds(series)), 10)
        raise InputError(
            f"No run is called {listing(map(repr, idle))}{f', among {known}' * bool(known)}. Correct the "
            "name, or use all the runs."
        )
    runs = [run for run, own in zip(series.runs, tags, strict=True) if any(fits(name, own) for name in names)]
    present = {run.subject for run in runs}
    lacking = [subject.id for subject in series.people if subject not in present]
    note = subjects_left_out(lacking, "with none of these runs")
    return series.with_runs(runs, *[note] * bool(lacking))


def _kinds(series: RawSeries) -> list[str]:
    return [kind.label for kind in sorted({run.kind for run in series.runs}, key=lambda kind: kind.order)]


def _summary(series: RawSeries) -> list[str]:
    labels, owners = _kinds(series), defaultdict(set)
    for run in series.runs:
        owners[run.kind.label].add(run.subject)
    notes = [
        f"Found {count(len(series.runs), 'run')} of {count(len(series.people), 'subject')}, in the order "
        f"{listing((label or 'no name' for label in labels), 10)}."
    ]
    # What few people have, such as a session named by its date, nobody lacks.
    usual = [label for label in labels if label and 2 * len(owners[label]) >= len(series.people)]
    if gaps := [
        run_name(one.id, label) for one in series.people for label in usual if one not in owners[label]
    ]:
        notes.append(f"These runs are lacking: {listing(gaps, 20)}.")
    return notes
