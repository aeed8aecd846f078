"""The tables of AFNI's 3dROIstats, in its default layout and those of -1Dformat and -1DRformat."""

import re
from dataclasses import replace
from itertools import pairwise

from ...errors import InputError
from ...wording import count, listing
from ..files import shared_start
from ..text.cells import Row, Sheet
from ..text.numbers import number_matrix
from .block import Block, ReadOptions
from .occasions import NOTHING, ROWS, chosen_runs, whose

# Those that can stand for a region's signal, the best first.
_SIGNALS = ("Mean", "NZMean", "Med", "NZMed")
_STATISTIC = re.compile(r"((?:NZ)?(?:Mean|Med|count|Vol|Sigma|Min|Max|Sum|Mod))_.+", re.IGNORECASE)
_LEADS = (["File", "Sub-brick"], ["", "", "#"], ["name", "", ""])
_SOURCE = re.compile(r"#?(.*)[\t_](\d+)(?:\[.*)?\t*")
_DATASET = "File"


def roistats_blocks(sheet: Sheet, request: ReadOptions) -> list[Block] | None:
    """None for any other table. Several datasets are several subjects, or one subject's runs."""
    found = ((row, lead) for row in sheet.rows[:5] for lead in _LEADS if row.cells[: len(lead)] == lead)
    header, lead = next(found, (Row(0, []), []))
    labels = header.cells[len(lead) : header.extent]
    statistics = [match[1] for match in map(_STATISTIC.fullmatch, labels) if match]
    if not labels or len(statistics) < len(labels):
        return None
    signal = next((name for name in _SIGNALS if name in statistics), None)
    if signal is None or statistics.count(signal) < 2:
        raise InputError(
            f"{sheet.name} has no means of several regions. Run 3dROIstats with an atlas as its mask, and "
            "without -nomeanout."
        )
    rows, sources = _rows(sheet, header, len(lead))
    kept = [n for n, name in enumerate(statistics) if name == signal]
    values = number_matrix(sheet, rows, ".", len(lead))[:, kept]
    others = list(dict.fromkeys(name for name in statistics if name != signal))
    model = Block(
        values,
        (None, tuple(labels[n] for n in kept)),
        (ROWS, "3dROIstats writes a row per scan"),
        notes=(
            *sheet.notes,
            *[f"Read each region's {signal}, and left out {listing(others)}."] * bool(others),
        ),
        is_declared=True,
    )
    starts = [n for n, (_, scan) in enumerate(sources) if n == 0 or scan == 0]
    if len(starts) == 1:
        return [model]
    if request.is_alone and request.split_by not in (_DATASET, NOTHING):
        raise whose(sheet.name, len(rows), [_DATASET])
    pieces = [replace(model, values=values[start:end]) for start, end in pairwise([*starts, len(rows)])]
    if request.split_by == _DATASET:
        ids = _ids([sources[start][0] for start in starts])
        return [replace(piece, subject=name) for piece, name in zip(pieces, ids, strict=True)]
    runs = [replace(piece, position=0, kind=(None, None, f"run-{n}")) for n, piece in enumerate(pieces, 1)]
    return chosen_runs(runs, sheet.name, request)


def _rows(sheet: Sheet, header: Row, n_lead: int) -> tuple[list[Row], list[tuple[str, int]]]:
    """The rows of values, and the dataset and sub-brick of each."""
    rows, sources, comment = list[Row](), [], ""
    for row in sheet.rows:
        if row.line <= header.line or row.cells == header.cells:
            continue
        if row.is_comment:
            comment = "\t".join(row.cells)
            continue
        if len(row.cells) < header.extent or row.extent > header.extent:
            raise InputError(
                f"{sheet.name}, line {row.line} has {count(max(row.extent - n_lead, 0), 'value')}, but line "
                f"{header.line} names {header.extent - n_lead}. Run 3dROIstats again, with one mask."
            )
        source = _SOURCE.fullmatch("\t".join(row.cells[:n_lead]) if row.cells[0] else comment)
        sources.append((source[1], int(source[2])) if source else ("", len(rows)))
        rows.append(Row(row.line, row.cells[: header.extent]))
    if not rows:
        raise InputError(f"{sheet.name} has no rows under its names. Run 3dROIstats again.")
    return rows, sources


def _ids(datasets: list[str]) -> list[str | None]:
    """`s01` and `s02` from `errts.s01+tlrc` and `errts.s02+tlrc`, or nothing if the names repeat."""
    labels = [found[0] if (found := re.search(r"sub-[A-Za-z0-9]+", name)) else "" for name in datasets]
    if not all(labels):
        words = [re.split(r"[/._+]", name) for name in datasets]
        shared = len(shared_start(words))
        labels = [own[shared] if shared < len(own) else "" for own in words]
    return list(labels) if len(set(labels) - {""}) == len(labels) else [None] * len(labels)
