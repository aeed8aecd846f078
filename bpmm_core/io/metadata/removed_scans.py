"""The scans that a pipeline cut out, put back as censored. Otherwise every later scan would come early."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ...errors import InputError
from ...notes import Note
from ...wording import count, listing
from ..assembly.raw import RawRun, RawSeries
from ..discovery.companions import applying
from ..discovery.pipelines import without_hash
from ..files import File
from ..text.numbers import to_number
from ..text.roles import sheet_for
from ..text.table import read_table
from .confounds import kept_scans, read_confounds, unsteady_scans
from .sidecars import Fields, number

# giga_connectome's counts. It keeps no record of which scans it scrubbed.
UNSTEADY = "NumberOfVolumesDiscardedByNonsteadyStatesDetector"
_SCRUBBED = "NumberOfVolumesDiscardedByMotionScrubbing"
# Its presets' limits on displacement, and on DVARS, which has none or the default of nilearn's version.
_LIMITS = tuple(product((0.2, 0.5), (np.inf, 3, 1.5)))
_SHORTEST_STRETCH = 5  # scans between two scrubbed ones, below which they go too


def with_outliers(series: RawSeries, outliers: Sequence[File], encoding: str | None) -> RawSeries:
    """With the scans that XCP-D cut out for motion."""
    runs, restored, interpolated = list(series.runs), [], []
    for n, own in enumerate(series.own(outliers)):
        if len(own) != 1:
            continue
        kept = kept_scans(own[0], encoding)
        kept = kept[series.runs[n].rows(len(kept))]
        matrix, who = runs[n].values, f"{series.names[n]} ({np.count_nonzero(~kept)})"
        if len(matrix) not in (len(kept), kept.sum()):
            raise InputError(
                f"{own[0].name} keeps {kept.sum()} of {count(len(kept), 'scan')}, but {series.files[n].name} "
                f"has {len(matrix)}. Give both from one run of XCP-D, or remove the table of outliers."
            )
        if len(matrix) < len(kept):
            runs[n] = runs[n].spread(kept)
            restored.append(who)
        elif np.isfinite(matrix[~kept]).any():
            interpolated.append(who)
        else:
            runs[n] = runs[n].censoring(~kept)
    notes: list[str] = []
    if restored:
        text = (
            "The scans that XCP-D removed for motion were put back as censored, by the tables of outliers: "
            f"{listing(restored)}."
        )
        notes.append(Note(text, "corrected_input", what="outliers"))
    if interpolated:
        notes.append(
            f"XCP-D interpolated the scans with high motion, which were kept: {listing(interpolated)}. To "
            "ignore them, censor by framewise displacement."
        )
    return series.with_runs(runs, *notes)


def with_dummy_scans(
    series: RawSeries, quality: Sequence[File], sidecars: Sequence[Fields], encoding: str | None
) -> RawSeries:
    """With the first scans that XCP-D, HALFpipe or giga_connectome dropped. Events keep the raw clock."""
    runs, restored, problems = [], [], []
    for run, name, tables, fields in zip(
        series.runs, series.names, series.own(quality), sidecars, strict=True
    ):
        try:
            size = _n_dummy(run, applying(tables, run.source, series.words), fields, encoding)
        except InputError as error:
            size = 0
            problems.append(str(error))
        if size:
            run = replace(run.spread(np.arange(size + len(run.values)) >= size), n_dummy=size)
            restored.append(f"{name} ({size})")
        runs.append(run)
    notes: list[str] = []
    if restored:
        text = (
            "The first scans, which the pipeline had dropped, were put back as censored, so that scans keep "
            f"their times: {listing(restored)}."
        )
        notes.append(Note(text, "corrected_input", what="dummy_scans"))
    if problems:
        notes.append(f"Could not tell whether first scans were dropped from every run. {problems[0]}")
    return series.with_runs(runs, *notes)


def _n_dummy(run: RawRun, tables: list[File], fields: Fields, encoding: str | None) -> int:
    # HALFpipe's sidecar is known by its Setting. Elsewhere DummyScans may be scans that were never saved.
    size = number(fields, "DummyScans" if "Setting" in fields else UNSTEADY) or 0
    source = f"The sidecar of {run.file.name}"
    is_before_xcp_d = run.file.stem.endswith("_bold") and "denoised" not in run.file.stem
    if tables and not is_before_xcp_d:
        table, source = read_table(sheet_for(tables[0], "confounds", encoding)), tables[0].name
        headings = list(map(without_hash, table.header))
        if "num_dummy_volumes" in headings and table.rows:
            size = to_number(table.column(headings.index("num_dummy_volumes"))[0], ".") or 0
    if not 0 <= size <= len(run.values) or size % 1:
        raise InputError(f"{source} counts {size:g} dummy scans, in a run of {len(run.values)}. Correct it.")
    return int(size)


def with_scrubbed(
    series: RawSeries, confounds: Sequence[File], sidecars: Sequence[Fields], encoding: str | None
) -> RawSeries:
    """With the scans that giga_connectome scrubbed, where fMRIPrep's table tells which they were."""
    # HALFpipe's outliers, which a converter counts under the same name, stay in the series.
    sizes = [None if "Setting" in fields else number(fields, _SCRUBBED) for fields in sidecars]
    if not any(sizes):
        return series
    runs, restored, lost = [], dict[str, str](), dict[str, str]()
    for run, name, size, tables in zip(series.runs, series.names, sizes, series.own(confounds), strict=True):
        kept = _unscrubbed(run, tables[0], encoding) if size and len(tables) == 1 else None
        if kept is not None:
            run = run.cut(np.arange(len(run.values)) >= run.n_dummy).spread(kept)
        if size:
            (lost if kept is None else restored)[name] = f"{name} ({size:g})"
        runs.append(run)
    notes = []
    if restored:
        text = (
            "The scans that giga_connectome scrubbed were found again from fMRIPrep's motion, and put back "
            f"as censored: {listing(restored.values())}."
        )
        notes.append(Note(text, "corrected_input", what="scrubbed_scans"))
    if lost:
        text = (
            f"The pipeline scrubbed scans without saying which: {listing(lost.values())}. Later scans come "
            "early, so people are out of step with each other and with the events. Give fMRIPrep's tables as "
            "the confounds, from which the scans may be found, or use series that were not scrubbed."
        )
        notes.append(Note(text, "out_of_step", runs=list(lost)))
    return series.with_runs(runs, *notes)


def _unscrubbed(run: RawRun, file: File, encoding: str | None) -> NDArray[np.bool_] | None:
    """The scans that a preset keeps, if no other choice of scans is as many as the series has."""
    try:
        table = read_confounds(file, encoding)
    except InputError:  # reported when the confounds are matched
        return None
    measures = table.reindex(columns=["framewise_displacement", "std_dvars"]).to_numpy()
    options = {}
    for limits in _LIMITS:
        calm = ndimage.binary_opening(~(measures > limits).any(axis=1), np.ones(_SHORTEST_STRETCH))
        kept = calm & ~unsteady_scans(table)
        if kept.sum() == len(run.values) - run.n_dummy:
            options[kept.tobytes()] = kept
    return next(iter(options.values())) if len(options) == 1 else None
