"""What a table holds, judged by its headings, so that one given as something else is told apart."""

import re
from dataclasses import replace
from typing import Literal

from ...errors import InputError
from ..files import File
from .cells import Row, Sheet, read_sheets
from .nuisance import nuisance_names
from .numbers import is_number, to_number
from .region_names import coordinates_in
from .table import heading_key

Role = Literal["time series", "covariates", "regions", "events", "confounds"]

ONSET = r"onsets?(time)?(s|secs?|seconds|ms)?"
DURATION = r"durations?(s|secs?|seconds|ms)?"
PERSON = r"(participant|subject|subj|sub|sbj|patient)s?(id|no|nr|num|number|name|code|label)?"
_NUISANCE = r"framewisedisplacement|(trans|rot)[xyz]|(std)?dvars|[at]compcor\d+"
_REGION = r"(roi|region|parcel|node)(id|name|label|index)?|networklabel|ciftilabel"
_DESCRIPTIONS: dict[Role, str] = {
    "time series": "a time series, with nothing but numbers. Give it with the time series",
    "covariates": "a table of subjects, with a column of their ids. Give it as the covariates",
    "regions": "a list of regions. Give it as the regions",
    "events": "a task's events, with onsets and durations. Give it as the events",
    "confounds": "a table of confounds, such as head motion. Give it as the confounds",
}
_TOP, _SEEN = 12, 20  # the rows and columns that are looked at


def role_of(sheet: Sheet) -> Role | None:
    """None where nothing in the first rows tells."""
    top = [row for row in sheet.rows[:_TOP] if row.filled and not row.is_comment]
    if not top:
        return None
    # Titles and details of the export come first, and are narrower than the headings.
    widest = max(row.extent for row in top)
    for row in top:
        if (
            row.extent == widest
            and not any(map(is_number, row.cells[:_SEEN]))
            and (role := _by_headings(row))
        ):
            return role
    if _is_list_of_regions(sheet):
        return "regions"
    numbers = [_numbers(row) for row in top[-5:]]
    if not numbers or not all(numbers):
        return None
    if all(len(row) == 3 and row[2] == 1 and row[1] > 0 for row in numbers) and _numbers(top[0]):
        return "events"
    # Measurements have decimals in every column, which ids, codes and coordinates in a table do not.
    fractions = [any(value % 1 > 0 for value in column) for column in zip(*numbers, strict=False)]
    return "time series" if len(sheet.rows) >= 10 and len(fractions) > 3 and all(fractions) else None


def sheet_for(file: File, role: Role, encoding: str | None) -> Sheet:
    """The sheet that best fits the role, of a file that must not look like something else."""
    sheets = read_sheets(file, encoding)
    roles = {title: role_of(sheet) for title, sheet in sheets.items()}
    title = min(sheets, key=lambda one: (roles[one] != role, roles[one] is not None))
    sheet = sheets[title]
    # Confounds of other programs are bare numbers, as a time series is.
    if (role, roles[title]) != ("confounds", "time series"):
        refuse_other(sheet, role)
    if len(sheets) == 1:
        return sheet
    note = f"{file.name} has {len(sheets)} sheets, and {title!r} was read. To read another, save it alone."
    return replace(sheet, notes=(*sheet.notes, note))


def refuse_other(sheet: Sheet, role: Role) -> None:
    if (found := role_of(sheet)) is not None and found != role:
        is_long = (found, role) == ("covariates", "time series")
        other = ", or give each subject a row for every scan" if is_long else ""
        raise InputError(
            f"{sheet.name} was given as the {role}, but it looks like {_DESCRIPTIONS[found]}{other}."
        )


def _by_headings(row: Row) -> Role | None:
    headings = list(map(heading_key, row.cells))

    def has(pattern: str) -> int:
        return sum(map(bool, map(re.compile(pattern).fullmatch, headings)))

    # A table of patients may well have the onset and duration of their illness, or their mean motion.
    if has(PERSON) and not (has(ONSET) and has(DURATION) and has("trialtype")):
        return None if has(ONSET) and has(DURATION) else "covariates"
    if has("p?id"):
        return None
    if has(ONSET) and has(DURATION):
        return "events"
    # Some pipelines save the head's motion beside the regions.
    if has(_NUISANCE) >= 2:
        n_others = row.filled - len(nuisance_names(row.cells))
        return "confounds" if n_others < max(3, row.filled / 4) else None
    is_lookup = has("index") and has("name|label")
    is_placed = (has("[xyz]") == 3 or has("[ras]") == 3) and has(f"{_REGION}|name|label")
    return "regions" if is_lookup or is_placed or (has(_REGION) and has("network.*|label|name")) else None


def _is_list_of_regions(sheet: Sheet) -> bool:
    """Whether the file ends in a name or an atlas code on each line."""
    last = [row for row in sheet.rows[-_TOP:] if row.filled]
    if len(last) < 3:
        return False
    if coordinates_in([sheet.delimiter.join(row.cells) for row in last]) is not None:
        return True
    if any(row.extent > 1 for row in last):
        # Between spaces, the words of names make rows of any length.
        is_ragged = sheet.delimiter == " " and len({row.extent for row in last}) > 2
        return is_ragged and all(sum(map(is_number, row.cells[:_SEEN])) < 2 for row in last)
    cells = [row.cells[0] for row in last]
    if all(map(str.isdecimal, cells)):
        return cells == sorted(set(cells), key=int)
    return not any(map(is_number, cells)) and len(set(cells)) == len(cells)


def _numbers(row: Row) -> list[float]:
    """Empty unless the row's first cells are all numbers."""
    values = [to_number(cell.replace(",", "."), ".") for cell in row.cells[: min(row.extent, _SEEN)]]
    return [] if None in values else [value for value in values if value is not None]
