"""A cohort, its fit and its diagnostics, laid out for a terminal."""

import re
from collections.abc import Iterable

import pandas as pd
from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from .analysis.answers import Answer, chosen_settings
from .analysis.composition import END_TO_END, brief_composition
from .analysis.run_tables import describe_size, design_table
from .analysis.state_summary import brief_states, has_subgroups
from .analysis.states import state_answers
from .analysis.support import describe_findings
from .cohort import Cohort
from .preprocess.checks import find_problems
from .preprocess.spectrum import spectrum_notes
from .result import Result
from .wording import count, estimator_name, listing

_COLOURS = {"good": "green", "caution": "yellow", "neutral": ""}
_MOST_FINDINGS = 10


def plain(text: object, style: str = "") -> Text:
    """Names come from users' files, so they must be neither markup nor commands to the terminal."""
    return Text(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", str(text)), style)


def describe_cohort(cohort: Cohort) -> RenderableType:
    warnings = [finding.message for finding in find_problems(cohort) if not finding.blocking]
    if len(warnings) > _MOST_FINDINGS:
        warnings[_MOST_FINDINGS:] = [f"And {count(len(warnings) - _MOST_FINDINGS, 'more warning')}."]
    return _section(
        f"{cohort.name}: {', '.join(describe_size(cohort))}",
        [
            *([_table(design_table(cohort))] if cohort.has_runs else []),
            *map(plain, (*cohort.notes, *spectrum_notes(cohort), *cohort.cleaning)),
            *(plain(f"Warning: {warning}", "yellow") for warning in warnings),
        ],
    )


def describe_result(result: Result) -> RenderableType:
    settings = result.settings
    grid = Table.grid(padding=(0, 2))
    for label, value, reason in chosen_settings(result):
        grid.add_row(plain(label), plain(value, "bold"), plain(reason))
    for column in grid.columns[:2]:
        column.no_wrap = True
    fit = _section(
        f"Fit: {settings.model} ({result.measure}), {estimator_name(settings)}, seed {settings.seed}",
        [
            plain(f"Covariates: {listing(settings.covariates, 20) or 'none'}. Took {result.seconds:.1f} s."),
            plain(result.convergence.message, "" if result.convergence.converged else "yellow"),
            grid,
            *([plain(result.change_reason)] if result.change_reason else []),
            *(plain(f"Note: {note}", "yellow") for note in result.notes),
        ],
    )
    states = [] if result.states is None else [_states(result)]
    return Group(fit, *states, *([_subgroups(result)] if has_subgroups(result) else []))


def describe_answers(answers: Iterable[Answer]) -> RenderableType:
    lines: list[RenderableType] = []
    for answer in answers:
        verdict = "" if answer.verdict == "neutral" else f" ({answer.verdict})"
        lines.append(plain(answer.question + verdict, f"bold {_COLOURS[answer.verdict]}"))
        lines.append(_indented(plain(answer.text)))
    return _section("Diagnostics", lines)


def _table(shown: pd.DataFrame) -> Table:
    table = Table(show_lines=True)
    for heading in shown.columns:
        table.add_column(plain(heading), overflow="fold")
    for row in shown.itertuples(index=False):
        table.add_row(*map(plain, row))
    return table


def _states(result: Result) -> RenderableType:
    table, answers = brief_states(result), state_answers(result)
    findings = (plain(one.text, "yellow" if one.verdict == "caution" else "") for one in answers)
    return _section("States", [*findings, _table(table), plain(table.attrs["sentence"])])


def _subgroups(result: Result) -> RenderableType:
    subjects = result.cohort.subjects
    members = [
        plain(
            f"Subgroup {subgroup + 1}: {', '.join(subjects[member] for member in result.members(subgroup))}"
        )
        for subgroup in range(result.choices.n_subgroups)
    ]
    if result.states is not None:
        return _section("Subgroups", [_table(brief_composition(result)), *members])
    axis = f" {END_TO_END}" * (len(result.cohort.spans) > len(subjects))
    key = plain(f"A change point is the first scan after a change, counting from 1.{axis}")
    findings = [plain(sentence, "bold")] if (sentence := describe_findings(result)) else []
    return _section("Subgroups", [*findings, _table(brief_composition(result)), key, *members])


def _section(title: str, parts: Iterable[RenderableType]) -> RenderableType:
    return Group(plain(title, "bold"), _indented(Group(*parts)), "")


def _indented(part: RenderableType) -> RenderableType:
    return Padding(part, (0, 0, 0, 2), expand=False)
