"""Time series in a workbook: one subject, or one on each sheet."""

import re
from dataclasses import replace

from ...errors import InputError
from ...wording import count, listing
from ..ambiguity import AmbiguousInput
from ..files import File
from ..text.cells import read_sheets
from .block import Block, ReadOptions, is_connectivity
from .candidates import names_subjects
from .delimited import sheet_blocks

EVERY = "every sheet"

# Only its title excuses a sheet. Skipping whatever fails to parse would drop a damaged subject unseen.
_OTHER = re.compile(
    r"(read ?me|notes?|info\w*|legend|about|participants|subjects|covariates|phenotyp\w*|demographics|events|"
    r"labels|regions|atlas|confounds|motion)([\W_].*)?",
    re.IGNORECASE,
)


def read_workbook(file: File, request: ReadOptions) -> list[Block]:
    sheets = read_sheets(file, request.encoding)
    if not sheets:
        raise InputError(f"{file.name} is empty. Copy or export it again.")
    if len(sheets) == 1:
        return sheet_blocks(next(iter(sheets.values())), file, request)
    titles = _chosen(list(sheets), file.name, request.variable)
    others = [title for title in sheets if title not in titles]
    notes = (f"Passed over {count(len(others), 'sheet')}: {listing(others)}.",) if others else ()
    blocks = []
    for title in titles:
        sheet = replace(sheets[title], name=f"{file.name}, sheet {title}")
        if len(titles) == 1:
            return [replace(one, notes=one.notes + notes) for one in sheet_blocks(sheet, file, request)]
        block, *more = sheet_blocks(sheet, file, replace(request, is_alone=False))
        if more:
            raise AmbiguousInput(
                f"{sheet.name} holds several series. Which sheet is to be read?", "variable", titles
            )
        if is_connectivity(block.values):
            raise InputError(f"{sheet.name} is a connectivity matrix. Keep only time series.")
        blocks.append(replace(block, subject=title, position=None, kind=None, notes=block.notes + notes))
    return blocks


def _chosen(titles: list[str], place: str, asked: str | None) -> list[str]:
    if asked in titles and asked is not None:
        return [asked]
    likely = [title for title in titles if not _OTHER.fullmatch(title)] or titles
    if asked == EVERY or (asked is None and (len(likely) == 1 or names_subjects(tuple(likely)))):
        return likely
    raise AmbiguousInput(
        f"{place} has the sheets {listing(likely, 10)}. Does every sheet hold a subject, or is one of them "
        "the time series?",
        "variable",
        [EVERY, *likely] if len(likely) > 1 else likely,
    )
