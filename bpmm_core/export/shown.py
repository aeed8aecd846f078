"""The tables that are meant to be read, in the report or in a terminal. The others are for a spreadsheet."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

import pandas as pd

from ..analysis.composition import composition
from ..analysis.state_summary import has_subgroups
from ..layout.scene import View
from ..result import Result
from .choices import Analyses
from .findings import numbered, tested
from .items import TableItem
from .named import additions, named
from .sheets import Cell, cells, remarks
from .tables import tables

_KEYS = (
    "states",
    "state-times",
    "subgroup-changes",
    "switch-counts",
    "graph-tests",
    "screening",
    "dynamics-summary",
    "condition-states",
    "settings",
)
# On screen too, but too long for a report. A key is one of these, or ends in one.
_LONG = ("transitions", "covariate-weights", "moves", "subject-measures", "reliability", "split")
_MOST_ROWS, _MOST_EDGES, _FEWEST_EDGES, _MOST_COVARIATES = 100, 20, 5, 5


@dataclass(frozen=True)
class Shown:
    """A table as text, which may be cut to what a page can hold."""

    section: str
    title: str
    headings: list[Cell]
    rows: list[list[str]]
    numeric: list[bool]
    remarks: list[str]

    @classmethod
    def of(cls, section: str, title: str, table: pd.DataFrame, most: int | None = None) -> "Shown":
        most = len(table) if most is None else most
        headings, *rows = islice(cells(table), most + 1)
        numeric = [any(isinstance(row[at], int | float) for row in rows) for at in range(len(headings))]
        more = [f"These are the first {most} of {len(table)} rows."] * (len(table) > most)
        texts = [[_text(cell) for cell in row] for row in rows]
        return cls(section, title, headings, texts, numeric, [*remarks(table), *more])


def shown_tables(result: Result, view: View | None, analyses: Analyses, whole: bool = False) -> list[Shown]:
    """With `whole`, no row is cut but those of the edges that do not differ."""
    shown = [_people(result, whole)] if has_subgroups(result) else []
    shown += _chosen(analyses, tables(result, view, replace(analyses, more=())), whole)
    for one, added in additions(analyses, partial(tables, result, view)):
        shown += _chosen(one, [named(item, one) for item in added], whole)
    return shown


def _people(result: Result, whole: bool) -> Shown:
    people = composition(result, stacked=not whole)
    n_covariates = min(people.shape[1] - 3, max(len(result.settings.covariates), _MOST_COVARIATES), 8)
    few = people if whole else people.iloc[:, [*range(2 + n_covariates), -1]]
    if (hidden := people.shape[1] - few.shape[1]) > 0:
        few.attrs["notes"] = [f"The exported table has {hidden} more of the covariates."]
    return Shown.of("Subgroups", "The subgroups", few)


def _chosen(analyses: Analyses, listed: list[TableItem], whole: bool) -> Iterator[Shown]:
    keys = {*_KEYS, *(item.key for item in analyses.items)}
    endings = ("-components", *_LONG * whole)
    edges = {f"{prefix}-{test.key}": test for prefix, one in numbered(analyses) for test in tested(one)}
    keys |= {f"{key}-ranking" for key, test in edges.items() if whole and test.chosen.any()}
    for item in listed:
        if item.key in keys or item.key.startswith("subgroup-changes-") or item.key.endswith(endings):
            yield Shown.of(item.section, item.title, item.build(), None if whole else _MOST_ROWS)
        elif test := edges.get(item.key):
            table = item.build().drop(columns=["Number 1", "Number 2", "df", "p"])
            most = _MOST_EDGES if test.chosen.any() or test.by_network else _FEWEST_EDGES
            if whole:
                most = len(table) if test.by_network else max(int(test.chosen.sum()), most)
            title = f"{item.title}. {test.verdict} at the level {test.alpha:g}"
            yield Shown.of(item.section, title, table, most)


def _text(cell: Cell) -> str:
    if isinstance(cell, float):
        return (f"{cell:.3g}" if abs(cell) < 100 else f"{cell:.1f}".removesuffix(".0")).replace("-", "−")
    return "" if cell is None else str(cell)
