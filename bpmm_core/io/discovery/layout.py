"""What each file of a study is, told by its name alone.

Only a name excuses a file. Skipping whatever fails to parse would drop a damaged subject unseen.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from natsort import natsorted, ns

from ...errors import InputError
from ...wording import count, listing
from ..files import File
from ..formats.readers import CONTAINERS, FORMATS, is_series
from .pipelines import CONN, CONN_BEFORE_DENOISING, GIFT, pipeline_of

_IMAGES = (".nii", ".nii.gz")
_TABLES = (".csv", ".tsv", ".txt", ".1d", ".xlsx", ".xlsm", ".xls", ".ods", ".mat")


# Searched for in the name without its ending, in lower case and with _ around every word.
_ROLES = {
    "confounds": r"_confounds?_|^_sub_.*_motion_$",
    "outliers": r"^_sub_.*_outliers_$",
    "quality": r"^_sub_.*_qc_$",
    "events": r"_events_(?!(time_?series|ts)_)",
    "covariates": r"_(participants|covariates|phenotyp[a-z]*|demographics?)_|^_subjects_$",
    "other": r"_(readme|licen[cs]e|changes|changelog|citation|terms)_|_(scans|sessions)_$"
    r"|^_(subjects?|subj)_?(list_|ids?_$)|^_(hcp_)?atlas_$",
    # BIDS
    "derived": r"_(relmat|conmat|connectivity|correlations?|design|qc|morph)_$"
    r"|_(xfm|mixing|components|physio|stim|(aparc)?aseg_dseg)_$"
    r"|_(coverage|reho|alff|aroma_noise_ics)_"
    # DPABI, SPM and FSL
    r"|^_(roi_?correlation|roi_order_key|roi_center_of_mass|rp|fd_(power|jenkinson|van_dijk))_"
    r"|^_dr_stage[234]_"
    # The HCP
    r"|^_movement_(regressors|relative|absolute)_|_(physio_log|run\d_tab)_$"
    # AFNI
    r"|^_(dfile|motion|censor|outcount)_|_(xmat|aff12|enorm)_$",
    "regions": r"^(?!_sub_|.*_(time_?series|ts|signals?)_).*_(labels|names|coordinates|centroids?|lut)_"
    r"|^_regions_(?!.*(time_?series|\d))|_dseg_$|_node_index_",
}
_OTHER_FOLDERS = {"behavior", "evs", "logs", "log", "scripts+logs", "figures", "code"}


@dataclass(frozen=True)
class Layout:
    """`companions` has the rest by role: sidecars, conditions (in EVs), and those of `_ROLES`."""

    series: list[File]
    companions: dict[str, list[File]]
    notes: list[str]


def role_of(file: File) -> str:
    if file.suffix == ".json":
        return "sidecars"
    if not is_series(file):
        return "other"
    if "evs" in file.name.lower().split("/")[-3:-1] and "events" not in file.stem.lower():
        return "conditions" if file.suffix in (".txt", ".1d") else "derived"
    if not _OTHER_FOLDERS.isdisjoint(file.name.lower().split("/")[-2:-1]):
        return "derived"
    # A task or an atlas may be called anything.
    bare = re.sub(r"(?<![a-z])(task|atlas|seg|ses|acq)-[a-zA-Z0-9]+", "", file.stem)
    words = re.sub(r"(?:[\W_]|(?<=[a-z])(?=[A-Z]))+", "_", f"_{bare}_").lower()
    role = next((role for role, pattern in _ROLES.items() if re.search(pattern, words)), "series")
    if role != "confounds" and pipeline_of(file):
        return "series"
    return role if role == "series" or file.suffix in _TABLES else "other"


def survey(files: Sequence[File], place: str, *, has_atlas: bool) -> Layout:
    ordered = natsorted(files, key=lambda file: file.path.as_posix(), alg=ns.IGNORECASE)
    roles = defaultdict(list)
    for file in ordered:
        roles[role_of(file)].append(file)
    # Whatever a lone file is called, it was given as the series.
    lone = [file for file in files if is_series(file) or ".nii" in file.suffix] if len(files) == 1 else []
    candidates = roles.pop("series", lone) or roles.pop("regions", []) or roles.pop("derived", [])
    if not candidates:
        seen = f", only {listing(file.name for file in ordered)}" if len(files) > 1 else ""
        raise InputError(
            f"There are no time series in a known format in {place}{seen}. Give {FORMATS} files, singly, in "
            "a folder or in a zip."
        )
    notes: list[str] = []
    series = _without_twins(_likeliest(candidates, has_atlas, notes), notes)
    if lone:
        return Layout(series, {}, notes)
    if skipped := [file.name for file in (*roles.pop("other", []), *roles.pop("derived", []))]:
        notes.append(f"Passed over {count(len(skipped), 'file')} with no time series: {listing(skipped, 3)}.")
    return Layout(series, dict(roles), notes)


def _likeliest(files: list[File], has_atlas: bool, notes: list[str]) -> list[File]:
    """A pipeline leaves much else among its series, and images are of use only with an atlas."""
    images = [file for file in files if file.suffix in _IMAGES and not GIFT.match(file)]
    tables = [file for file in files if file.suffix not in _IMAGES or GIFT.match(file)]
    plain = [file for file in tables if file.suffix not in CONTAINERS]
    if images and (has_atlas or not tables):
        kept = [file for file in images if file.stem.lower().endswith("_bold")] or images
        reason = "the functional images"
    elif kept := [file for file in tables if pipeline_of(file)]:
        pipelines = {pipeline for file in kept if (pipeline := pipeline_of(file))}
        reason = f"the time series of {listing(sorted({pipeline.name for pipeline in pipelines}))}"
        if CONN in pipelines:
            kept = [file for file in kept if not CONN_BEFORE_DENOISING.match(file)]
            reason += " after denoising"
    elif len(plain) < len(tables) <= 3 * len(plain):
        kept, reason = plain, "the series that are not in HDF5 or R files"
    else:
        kept, reason = tables, "the region time series, since images need an atlas"
    paths = {file.path for file in kept}
    if others := [file.name for file in files if file.path not in paths]:
        notes.append(f"Read only {reason}, and left out {count(len(others), 'file')}: {listing(others, 3)}.")
    return kept


def _without_twins(files: list[File], notes: list[str]) -> list[File]:
    def content(file: File) -> tuple[object, str]:
        # XCP-D names the surface's density only in its CIFTI files.
        return file.path.parent, re.sub(r"_den-[a-zA-Z0-9]+", "", file.stem)

    preferred = {
        content(file): file
        for file in files
        if (pipeline := pipeline_of(file)) and file.suffix == pipeline.preferred
    }
    kept = [file for file in files if preferred.get(content(file), file).suffix == file.suffix]
    if len(kept) < len(files):
        suffixes = listing(sorted({file.suffix for file in preferred.values()}))
        notes.append(f"Where a series is stored in two formats, the {suffixes} file was read.")
    return kept
