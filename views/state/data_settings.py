"""The settings of the Data page. The `Recipe` holds the values in force, since a change may be undone."""

from dataclasses import replace
from typing import Any, Self

import param

from bpmm_core.io.metadata.event_times import LONGEST_OFFSET

from ..wording import CHOICE_NAMES
from .settings import POSITIVE, Settings, titled


class ReadingSettings(Settings):
    """The names are those of `load`."""

    UNSET = "unknown"

    tr = param.Number(None, **POSITIVE, label="TR", doc="Seconds between scans, unless the files say.")
    events_offset = param.Number(
        0.0,
        bounds=(-LONGEST_OFFSET, LONGEST_OFFSET),
        label="Events' offset",
        doc="Seconds to add to each onset. Below 0 if you cut the first scans.",
    )
    orientation: param.Selector[str] = param.Selector(
        objects=titled(CHOICE_NAMES["orientation"]),
        label="Orientation",
        doc="Change it if scans and regions came out swapped.",
    )
    lengths: param.Selector[str | None] = param.Selector(
        objects={"Keep each as it is": None} | titled(CHOICE_NAMES["lengths"]),
        label="Unequal lengths",
        doc="Where some runs have more scans than others.",
    )
    variable = param.String(None, label="Variable", doc="Which array or sheet holds the time series.")
    split_by = param.String(None, label="Split by", doc="What names the subjects in a shared file.")
    keep_nuisance = param.Boolean(
        False, label="Nuisance as regions", doc="WM, CSF and the like are otherwise confounds."
    )
    encoding: param.Selector[str | None] = param.Selector(
        objects={title: name or None for name, title in CHOICE_NAMES["encoding"].items()},
        label="Text encoding",
        doc="Change it if accented letters came out wrong.",
    )
    find_tables = param.Boolean(
        True,
        label="Find tables",
        doc="Uses the tables that lie among the time series, unless you give your own.",
    )

    @classmethod
    def of(cls, record: Any) -> Self:
        """The answer to a question of `load` can be an encoding that the menu lacks."""
        settings, menu = super().of(replace(record, encoding=None)), cls.param["encoding"]
        if record.encoding not in menu.objects:
            settings.param.encoding.objects = menu.names | {record.encoding: record.encoding}
        settings.encoding = record.encoding
        return settings


class CleaningSettings(Settings):
    """The names are those of `clean`."""

    UNSET = "off"

    drop_first = param.Integer(
        0, bounds=(0, None), label="Drop first scans", doc="Before the signal settles."
    )
    fd_threshold = param.Number(None, **POSITIVE, label="Censor motion", doc="Where FD is above this, in mm.")
    detrend = param.Boolean(False, label="Detrend", doc="Removes each region's slow drift.")
    high_pass = param.Number(None, **POSITIVE, label="High-pass", doc="Cuts drift. In Hz, such as 0.01.")
    low_pass = param.Number(None, **POSITIVE, label="Low-pass", doc="Cuts jitter. In Hz, such as 0.1.")
    remove_task = param.Boolean(False, label="Remove task response", doc="Regresses out the events.")
    remove_shared = param.Boolean(False, label="Remove shared response", doc="It needs no events.")
    confounds = param.ClassSelector(
        class_=tuple, default=(), label="Regress confounds", doc="Add fMRIPrep's confound tables on the left."
    )
