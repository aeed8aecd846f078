"""The steps that turn the contents of an older file into those of today's format."""

from collections.abc import Callable

import numpy as np

from . import versions
from .note_kinds import pack_kinds, sentences
from .released_notes import recognised
from .versions import FileContents

# What the published estimator did when these were not yet settings. None of them is today's default.
_FORMAT_1_CHOICES = {
    "start": "windows",
    "stopping": "absolute",
    "component_rule": "criterion",
    "change_tuning": "lowess",
}


def _from_format_1(old: FileContents) -> FileContents:
    """Everyone had one run of full length, of one design, and every subgroup had members."""
    summary = old.summary | {"n_runs": old.summary["n_subjects"]}
    if (settings := summary["settings"])["estimator"] == "published":
        constants = (settings["hyperparameters"] or {}) | _FORMAT_1_CHOICES
        summary["settings"] = settings | {"hyperparameters": constants}
    if not old.record:
        return FileContents(summary)
    record = old.record | {"cohort": old.record["cohort"] | {"runs": None, "designs": ["Design 1"]}}
    if "note_kinds" not in record:
        notes = {place: recognised(texts, place) for place, texts in sentences(record).items()}
        record["note_kinds"] = pack_kinds(notes)
    n_subjects, n_scans, _ = old.arrays["timeseries"].shape
    added = {
        "run_subject": np.arange(n_subjects),
        "run_start": np.zeros(n_subjects, int),
        "run_stop": np.full(n_subjects, n_scans),
        "run_design": np.zeros(n_subjects, int),
        "subgroup_sizes": np.unique(old.arrays["subgroups"], return_counts=True)[1],
    }
    return FileContents(summary, record, old.arrays | added)


# The step under n turns the contents of format n into those of format n + 1.
MIGRATIONS: dict[int, Callable[[FileContents], FileContents]] = {1: _from_format_1}


def migrated(contents: FileContents, version: int) -> FileContents:
    for older in range(version, versions.FORMAT_VERSION):
        contents = MIGRATIONS[older](contents)
    return contents
