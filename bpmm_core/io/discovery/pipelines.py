"""The programs whose time series are known by their file names."""

import re
from dataclasses import dataclass

from ..files import File


@dataclass(frozen=True)
class Pipeline:
    """A program known by the names of its series. `subject` in the pattern is the id.

    If it writes each series in two formats, `preferred` is the one read.
    """

    name: str
    pattern: str
    preferred: str = ""

    def match(self, file: File) -> re.Match[str] | None:
        return re.fullmatch(self.pattern, file.path.name, re.IGNORECASE)


BIDS = Pipeline("BIDS", r"sub-.*_timeseries\.(tsv|ptseries\.nii)", ".tsv")
CONN = Pipeline("CONN", r"ROI_(?P<subject>Subject\d+)_Condition\d+\.mat")
CONN_BEFORE_DENOISING = Pipeline("CONN", r"ROI_(?P<subject>Subject\d+)_Session\d+\.mat")
GIFT = Pipeline("GIFT", r".*_(?P<subject>sub\d+)_timecourses_ica_s\d+_\.nii(\.gz)?")
PIPELINES = (
    BIDS,
    Pipeline("FSL's dual regression", r"dr_stage1_(?P<subject>.+)\.txt"),
    Pipeline("DPABI", r"ROISignals_(?P<subject>.+)\.(mat|txt)", ".mat"),
    CONN,
    CONN_BEFORE_DENOISING,
    Pipeline("AFNI", r".*\.netts"),
    GIFT,
    # As `bundled` names the files of one run.
    Pipeline("SPM", r".*VOI_\*.*\.mat"),
)


def pipeline_of(file: File) -> Pipeline | None:
    return next((pipeline for pipeline in PIPELINES if pipeline.match(file)), None)


def holds_all_conditions(file: File) -> bool:
    """Whether this is the file in which CONN keeps every scan of every session."""
    return bool(CONN.match(file)) and file.stem.lower().endswith("_condition000")


def counts_from_zero(file: File) -> bool:
    """Whether the id is dual regression's own, in which subject00001 is the second person."""
    return bool(re.fullmatch(r"dr_stage1_subject0\d{4}", file.stem))


def numbered_by(file: File, subject: str) -> str:
    """The program in which this id is only a place, or nothing."""
    pipeline = pipeline_of(file)
    found = pipeline and pipeline.match(file)
    if not pipeline or not found or found.groupdict().get("subject") != subject:
        return ""
    return pipeline.name if pipeline.name in ("CONN", "GIFT") or counts_from_zero(file) else ""


def without_hash(heading: str) -> str:
    """XCP-D may end every column's name with the mark of its options."""
    return re.sub(r"_hash-[A-Za-z0-9+]+$", "", heading)
