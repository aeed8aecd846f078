"""One HTML file that holds a result's findings, figures and methods."""

import base64
import threading
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from importlib.resources import files
from itertools import islice
from typing import Any

import pandas as pd

from .. import palette
from ..analysis.answers import fit_answers
from ..analysis.composition import composition
from ..analysis.run_tables import design_table, extent
from ..analysis.support import describe_resolution, describe_shared, tally
from ..cohort import Cohort
from ..errors import stop_if
from ..layout.scene import View
from ..notes import of_kind
from ..result import Result
from ..wording import printable
from ..work import Progress
from .catalogue import figures
from .choices import Analyses
from .findings import imbalances, numbered, tested, unlike_sessions
from .items import FigureItem, TableItem
from .methods import paragraphs
from .named import additions, every, named
from .sheets import Cell, cells, remarks
from .tables import tables

_SECTIONS = {
    "Explore": "Networks and change points",
    "Subgroups": "Subgroups",
    "Compare": "Comparisons",
    "Diagnostics": "Diagnostics",
}
_TABLES = (
    "subgroup-changes",
    "switch-counts",
    "graph-tests",
    "screening",
    "dynamics-tests",
    "settings",
)  # the others are for a spreadsheet
_MOST_ROWS, _MOST_EDGES, _MOST_COVARIATES = 100, 20, 5


@dataclass(frozen=True)
class _Shown:
    """A table, cut to what a page can hold."""

    title: str
    headings: list[Cell]
    rows: list[list[str]]
    numeric: list[bool]
    remarks: list[str]


def report(
    result: Result,
    view: View | None = None,
    analyses: Analyses | None = None,
    *,
    name: str | None = None,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
) -> str:
    """Gather a result's findings, figures, tables and Methods in one page.

    Parameters
    ----------
    result : Result
        A fit.
    view : View, optional
        Who, when and which edge to show. By default, chosen to suit the result.
    analyses : Analyses, optional
        Finished analyses of this result, to include.
    name : str, optional
        The page's title. By default, the cohort's name.
    progress : callable, optional
        Called as `progress(stage, fraction)` along the way.
    cancel : threading.Event, optional
        Setting it raises `Cancelled`.

    Returns
    -------
    str
        HTML that needs no other file, no network and no script. It lists subjects' ids.
    """
    from jinja2 import Environment, StrictUndefined

    analyses, pictures = analyses or Analyses(), {}
    drawn, listed = figures(result, view, analyses), tables(result, view, replace(analyses, more=()))
    for done, item in enumerate(drawn):
        stop_if(cancel)
        if progress is not None:
            progress("Drawing the figures", done / len(drawn))
        pictures[item.key] = _picture(item)
    shown = [_people(result), *_tables(analyses, listed)]
    for one, added in additions(analyses, partial(tables, result, view)):
        shown += _tables(one, [named(item, one) for item in added])
    sections = [
        {
            "key": section,
            "title": title,
            "figures": [(item, pictures[item.key]) for item in drawn if item.section == section],
            "tables": [table for home, table in shown if home == section],
        }
        for section, title in _SECTIONS.items()
    ]
    (methods, references), folder = paragraphs(result, analyses), files(__package__)
    templates = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    values: dict[str, Any] = {
        "name": name or result.cohort.name,
        "result": result,
        "sizes": _sizes(result.cohort),
        "designs": _cut("The designs", design_table(result.cohort)) if result.cohort.has_runs else None,
        "cautions": [
            *of_kind(result.cohort.notes, "part_of_fit", "out_of_step"),
            *result.notes,
            *dict.fromkeys(
                note for one in every(analyses) for note in (*imbalances(one), *unlike_sessions(one))
            ),
        ],
        "shared": describe_shared(result),
        "counts": tally(result),
        "resolution": describe_resolution(result),
        "today": date.today().isoformat(),
        "palette": palette,
        "css": (folder / "report.css").read_text("utf-8"),
        "sections": [section for section in sections if section["figures"] or section["tables"]],
        "answers": fit_answers(result) if analyses.diagnostics is None else analyses.diagnostics.answers,
        "checked": analyses.diagnostics is not None,
        "moves": [(one.name or "Moves between sessions", one.moves) for one in every(analyses) if one.moves],
        "methods": methods,
        "references": references,
    }
    return printable(templates.from_string((folder / "report.html").read_text("utf-8")).render(values))


def _sizes(cohort: Cohort) -> dict[str, int | str]:
    n_subjects, n_scans, n_regions = cohort.timeseries.shape
    scans: dict[str, int | str] = {"Scans": n_scans}
    if cohort.has_runs:
        scans = {"Runs": len(cohort.spans), "Scans per run": extent(span.n_scans for span in cohort.spans)}
    return {"Subjects": n_subjects, **scans, "Regions": n_regions}


def _picture(item: FigureItem) -> str:
    """As an image of its own, an SVG can neither run a script nor share ids with another."""
    return f"data:image/svg+xml;base64,{base64.b64encode(item.to_bytes('svg')).decode()}"


def _people(result: Result) -> tuple[str, _Shown]:
    people = composition(result, stacked=True)
    n_covariates = min(people.shape[1] - 3, max(len(result.settings.covariates), _MOST_COVARIATES), 8)
    few = people.iloc[:, [*range(2 + n_covariates), -1]]
    if (hidden := people.shape[1] - few.shape[1]) > 0:
        few.attrs["notes"] = [f"The exported table has {hidden} more of the covariates."]
    return "Subgroups", _cut("The subgroups", few)


def _tables(analyses: Analyses, listed: list[TableItem]) -> list[tuple[str, _Shown]]:
    """Each with its section."""
    given = {item.key for item in analyses.items}
    shown = [(item.section, _cut(item.title, item.build())) for item in listed if item.key in given]
    edges = {f"{prefix}-{test.key}": test for prefix, one in numbered(analyses) for test in tested(one)}
    for item in listed:
        if (
            item.key in _TABLES
            or item.key.startswith("subgroup-changes-")
            or item.key.endswith("-components")
        ):
            shown.append((item.section, _cut(item.title, item.build())))
        elif test := edges.get(item.key):
            table = item.build().drop(columns=["Number 1", "Number 2", "df", "p"])
            most = _MOST_EDGES if test.chosen.any() or test.by_network else 5
            shown.append(
                (item.section, _cut(f"{item.title}. {test.verdict} at the level {test.alpha:g}", table, most))
            )
    return shown


def _cut(title: str, table: pd.DataFrame, most: int = _MOST_ROWS) -> _Shown:
    headings, *rows = islice(cells(table), most + 1)
    numeric = [any(isinstance(row[at], int | float) for row in rows) for at in range(len(headings))]
    more = [f"These are the first {most} of {len(table)} rows."] * (len(table) > most)
    return _Shown(
        title, headings, [[_text(cell) for cell in row] for row in rows], numeric, [*remarks(table), *more]
    )


def _text(cell: Cell) -> str:
    if isinstance(cell, float):
        return (f"{cell:.3g}" if abs(cell) < 100 else f"{cell:.1f}".removesuffix(".0")).replace("-", "−")
    return "" if cell is None else str(cell)
