"""Numbers and names as people read them. Here, unlike in the Python API, counting starts from 1."""

from collections import Counter
from collections.abc import Iterable
from datetime import datetime

import pandas as pd

from bpmm_core.analysis.contrast import Stretch
from bpmm_core.analysis.support import describe_change as describe_change
from bpmm_core.analysis.support import is_supported as is_supported
from bpmm_core.cohort import Cohort
from bpmm_core.cost import Cost
from bpmm_core.inference.sessions import MOST_UNMATCHED
from bpmm_core.io import ORIENTATIONS
from bpmm_core.layout.runs import MIXED as MIXED
from bpmm_core.layout.runs import Schedule
from bpmm_core.layout.text import shorten as shorten
from bpmm_core.layout.time import SIDES as SIDES
from bpmm_core.layout.time import range_name as range_name
from bpmm_core.layout.time import scan_range as scan_range
from bpmm_core.layout.time import task_blocks as task_blocks
from bpmm_core.notes import Note, of_kind
from bpmm_core.palette import state_colour as state_colour
from bpmm_core.records import Curve
from bpmm_core.result import Result
from bpmm_core.wording import estimator_name as estimator_name
from bpmm_core.wording import is_abridged, listing
from bpmm_core.wording import model_name as model_name
from bpmm_core.wording import state_name as state_name
from bpmm_core.wording import subgroup_name as subgroup_name

MODEL_NAMES = {"idpac": "idPAC", "idpmac": "idPMAC"}

# For each option of `load`, what the page calls its values.
CHOICE_NAMES = {
    "orientation": {name: name.replace("-by-", " × ").capitalize() for name in ORIENTATIONS}
    | {"auto": "Detect it", "scans-by-regions": "A row per scan", "regions-by-scans": "A row per region"},
    "lengths": {
        "crop": "Crop to the shortest",
        "pad": "Pad as censored",
        "exclude": "Exclude the odd ones",
    },
    "pairing": {"by number": "By number", "by order": "By order", "by hand": "I will match them by hand"},
    "tr_unit": {"milliseconds": "Yes, milliseconds", "seconds": "No, seconds"},
    "events_unit": {"milliseconds": "Milliseconds", "scans": "Scans", "seconds": "Seconds, as they are"},
    "split_by": {"nothing": "No, it is all one subject"},
    "encoding": {
        "": "Detect it",
        "utf-8": "Unicode (UTF-8)",
        "cp1252": "Western European",
        "cp1250": "Central European",
        "cp1251": "Cyrillic",
        "cp1253": "Greek",
        "cp1254": "Turkish",
        "mac_roman": "Old Macintosh",
        "gb18030": "Simplified Chinese",
        "big5": "Traditional Chinese",
        "cp932": "Japanese",
        "cp949": "Korean",
    },
}


def signed(value: float) -> str:
    """Two decimals, with a true minus sign and no negative zero."""
    return f"{value:z.2f}".replace("-", "−")


def change(value: float) -> str:
    """As `signed`, with a plus sign for a rise."""
    return f"{value:+z.2f}".replace("-", "−")


def stretch_name(stretch: Stretch, schedule: Schedule) -> str:
    """Its scans, and the task that fills most of them, if one does."""
    filled: Counter[str] = Counter()
    for start, end, name in schedule.blocks:
        filled[name] += round(max(min(end, stretch.stop + 1) - max(start, stretch.start + 1), 0))
    tasks = [name for name, size in filled.most_common(1) if 2 * size > stretch.stop - stretch.start]
    return " ".join([str(stretch), *tasks])


def duration(cost: Cost) -> str:
    """The time alone, unless the memory is too small."""
    if cost.refusal(""):
        return "too large for this machine"
    forecast = cost.forecast()
    return "a moment" if forecast.seconds < 2 else forecast.duration


def cell(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def extent(values: Iterable[float]) -> str:
    """The one value that all have, or else their range."""
    ordered = sorted(values)
    return "–".join(dict.fromkeys(f"{value:g}" for value in ordered[:1] + ordered[-1:]))


def column_values(column: pd.Series) -> str:
    """A number's range, or a category's commonest values with their counts."""
    known = column.dropna()
    if known.empty:
        return "no values"
    if pd.api.types.is_numeric_dtype(known) and known.nunique() > 2:
        return f"{known.min():.6g} to {known.max():.6g}"
    return listing(
        (f"{shorten(cell(value), 24)} ({times})" for value, times in known.value_counts().items()), 3
    )


def motion_warning(result: Result) -> str | None:
    """The note that most affects what the change points mean, and so goes before the others."""
    return next((note for note in result.notes if note.kind == "head_motion"), None)


def imbalances(notes: Iterable[str]) -> list[Note]:
    """The warnings that something else goes with what is compared, which stand apart from other notes."""
    return of_kind(notes, "imbalance")


def ranked_notes(result: Result) -> list[Note]:
    """Those that most affect what the change points and the subgroups mean come first."""
    first = ("head_motion", "continuous", "outliers")
    return sorted(result.notes, key=lambda note: first.index(note.kind) if note.kind in first else len(first))


def has_unnamed(unmatched: list[str]) -> bool:
    """Whether the subjects that only one session has are more than a comparison's note names."""
    return is_abridged(len(unmatched), MOST_UNMATCHED)


def in_words(curve: Curve) -> str:
    """What a screen reader says in place of its chart."""
    ends = " to ".join(f"{curve.y[at]:.3g} at {curve.x[at]:.3g}" for at in (0, -1))
    return f"{curve.y_label} against {curve.x_label}, from {ends}"


def scan_labels(cohort: Cohort, schedule: Schedule | None = None, named: bool = False) -> list[str]:
    """Each scan's number, and where they are known the time at which it starts and the task then running.

    With runs, or if `named`, the run is on a line above, and the rest counts from its start. `schedule` says
    whose runs, by default everyone's.
    """
    schedule, labels = schedule or Schedule(cohort), []
    for run, name in zip(schedule.runs, schedule.names, strict=True):
        events = [] if (timed := run.timed_events) is None else list(timed.itertuples(index=False, name=None))
        heading = f"{shorten(name, 26)}\n" if name and (named or cohort.has_runs) else ""
        for scan in range(run.n_scans):
            parts = [f"Scan {scan + 1}"]
            if run.tr is not None:
                time = round(scan * run.tr, 6)
                parts.append(f"{int(time // 60)}:{int(time % 60):02d}")
                running = (task for onset, duration, task in events if onset <= time < onset + duration)
                parts.extend(dict.fromkeys(running))
            labels.append(heading + " · ".join(parts))
    end = schedule.lengths.max()
    return labels + [
        f"{'Runs differ between people' if scan < end else 'After the last scan'}\nScan {scan + 1}"
        for scan in range(len(labels), cohort.timeseries.shape[1])
    ]


def moment(time: datetime) -> str:
    return f"{time.day} {time:%b %Y, %H:%M}"
