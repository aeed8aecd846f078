"""One HTML file that holds a result's findings, figures and methods."""

import base64
import threading
from datetime import date
from importlib.resources import files
from typing import Any

from .. import palette
from ..analysis.run_tables import design_table, extent
from ..analysis.state_summary import has_subgroups
from ..analysis.support import describe_resolution, describe_shared, tally
from ..cohort import Cohort
from ..diagnostics.answered import answers_of
from ..errors import stop_if
from ..layout.scene import View
from ..notes import of_kind
from ..result import Result
from ..wording import printable
from ..work import Progress
from .catalogue import figures
from .choices import Analyses
from .findings import imbalances, unlike_sessions, verdicts
from .items import FigureItem
from .methods import paragraphs
from .named import every
from .shown import Shown, shown_tables
from .states import default_grouping

_SECTIONS = {
    "Explore": "Networks and change points",
    "Subgroups": "Subgroups",
    "Compare": "Comparisons",
    "Diagnostics": "Diagnostics",
}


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
    view = view or View(by=default_grouping(result))
    drawn = figures(result, view, analyses)
    for done, item in enumerate(drawn):
        stop_if(cancel)
        if progress is not None:
            progress("Drawing the figures", done / len(drawn))
        pictures[item.key] = _picture(item)
    shown, answers = shown_tables(result, view, analyses), answers_of(result, analyses.diagnostics)
    titles = _SECTIONS | ({"Explore": "States and networks"} if result.states else {})
    sections = [
        {
            "key": section,
            "title": title,
            "figures": [(item, pictures[item.key]) for item in drawn if item.section == section],
            "tables": [table for table in shown if table.section == section],
        }
        for section, title in titles.items()
    ]
    (methods, references), folder = paragraphs(result, analyses), files(__package__)
    templates = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    values: dict[str, Any] = {
        "name": name or result.cohort.name,
        "result": result,
        "sizes": _sizes(result.cohort),
        "designs": Shown.of("", "The designs", design_table(result.cohort))
        if result.cohort.has_runs
        else None,
        "cautions": [
            *of_kind(result.cohort.notes, "part_of_fit", "out_of_step"),
            *result.notes,
            *dict.fromkeys(
                note for one in every(analyses) for note in (*imbalances(one), *unlike_sessions(one))
            ),
        ],
        "verdicts": [(one.name, verdict) for one in every(analyses) for verdict in verdicts(one)],
        "shared": describe_shared(result),
        "counts": tally(result),
        "resolution": describe_resolution(result),
        "today": date.today().isoformat(),
        "palette": palette,
        "css": (folder / "report.css").read_text("utf-8"),
        "sections": [section for section in sections if section["figures"] or section["tables"]],
        "answers": answers,
        "has_subgroups": has_subgroups(result),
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
