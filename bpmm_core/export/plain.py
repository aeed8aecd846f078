"""Findings for a script: printed as the dashboard shows them, and written as tables."""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

from ..analysis.state_summary import has_subgroups
from ..analysis.support import describe_findings
from ..diagnostics.answered import answers_of
from ..errors import InputError
from ..layout.scene import View
from ..result import Result
from ..wording import printable, subgroup_name
from .choices import Analyses
from .items import Item, TableItem
from .named import every
from .shown import Shown, shown_tables


def print_findings(result: Result, view: View | None = None, analyses: Analyses | None = None) -> None:
    """Print a result's findings and its tables of tests, with subjects' ids and everything numbered from 1.

    No row is left out, except those of the edges that do not differ.

    Parameters
    ----------
    result : Result
        A fit.
    view : View, optional
        Whose time in any recurring states to give, and what to split it by.
    analyses : Analyses, optional
        Finished analyses of this result, to include.
    """
    analyses = analyses or Analyses()
    _print(_sentences(result, analyses))
    for table in shown_tables(result, view, analyses, whole=True):
        _print(_lines(table))


def print_tables(items: Iterable[Item]) -> None:
    """Print tables whole, each under its title.

    Parameters
    ----------
    items : iterable of Item
        As from `tables`. Figures are passed over.
    """
    for item in items:
        if isinstance(item, TableItem):
            _print(_lines(Shown.of(item.section, item.title, item.table())))


def save_tables(items: Iterable[Item], folder: str | Path) -> None:
    """Write each table as a CSV file that is named by its key.

    Parameters
    ----------
    items : iterable of Item
        As from `tables`. Figures are passed over.
    folder : str or pathlib.Path
        It is made if need be, and files of the same names are replaced.

    Raises
    ------
    InputError
        If the folder cannot be made, or a file cannot be written.
    """
    make_folder(folder)
    for item in items:
        if isinstance(item, TableItem):
            item.save(Path(folder) / f"{item.key}.csv")


def make_folder(folder: str | Path) -> None:
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The folder {folder} cannot be made: {error.strerror}. Choose another.") from error


def _sentences(result: Result, analyses: Analyses) -> Iterator[str]:
    cohort = result.cohort
    yield cohort.name + " (simulated data)" * (cohort.simulated and "simulated" not in cohort.name.lower())
    yield describe_findings(result)
    yield from result.notes
    yield from (f"{one.question} {one.text}" for one in answers_of(result, analyses.diagnostics))
    for k in range(result.choices.n_subgroups) if has_subgroups(result) else ():
        yield f"{subgroup_name(k)}: {', '.join(cohort.subjects[i] for i in result.members(k))}"
    for one in every(analyses):
        for found in (one.graph_tests, one.relation):
            if found is not None:
                yield f"{one.name}. {found.answer}".removeprefix(". ")


def _lines(table: Shown) -> list[str]:
    rows = pd.DataFrame(table.rows, columns=table.headings)
    return [table.title, rows.to_string(index=False) if table.rows else "None were found.", *table.remarks]


def _print(lines: Iterable[str]) -> None:
    # Output redirected on Windows is in a code page that has no λ.
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    text = printable("\n".join(filter(None, lines)))
    print(text.encode(encoding, "replace").decode(encoding), end="\n\n")
