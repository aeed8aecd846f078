"""What a notebook shows of a cohort, a result and the answers of their analyses."""

import numpy as np
import pandas as pd

from .analysis.answers import chosen_settings
from .analysis.composition import brief_composition, describe_covariate
from .analysis.graphs import MEASURES, GraphMeasures
from .analysis.memberships import Moves
from .analysis.readable import readable
from .analysis.run_tables import describe_size, describe_tr, design_table
from .analysis.state_summary import brief_states, has_subgroups
from .analysis.states import state_answers
from .analysis.support import describe_findings
from .cohort import Cohort
from .diagnostics import Diagnostics
from .display import Card, Table, card_of
from .inference.graphs import GraphComparison
from .inference.relation import Relation
from .inference.screening import Screening
from .inference.tables import UNITS, ArmComparison, components, significant, unit_of
from .palette import state_colour, subgroup_colour
from .preprocess.covariates import usable_covariates
from .preprocess.gaps import incomplete_scans
from .result import Result
from .wording import count, estimator_name, listing

_ALPHA = 0.05
_MOST_COVARIATES, _MOST_EDGES = 8, 5


@card_of.register
def _cohort(cohort: Cohort) -> Card:
    covariates, events = cohort.covariates, None if cohort.has_runs else cohort.events
    # A phenotype table can start with ids and constants, which say little.
    names = dict.fromkeys([*usable_covariates(cohort), *covariates.columns])
    described = [(name, describe_covariate(covariates[name], covariates[name])) for name in names]
    table = Table(
        "Covariates",
        pd.DataFrame(described, columns=["Name", "Mean (range), or shares"]),
        most_rows=_MOST_COVARIATES,
    )
    facts = {
        "Size": _size(cohort),
        "Subjects": listing(cohort.subjects),
        "Sessions": listing(dict.fromkeys(filter(None, (span.session for span in cohort.spans)))),
        "Regions": listing(cohort.regions),
        "Networks": listing(dict.fromkeys(cohort.networks or ()), 8),
        "Task": "" if events is None else listing(events["trial_type"].unique(), 8),
        "Censored": _censored(cohort),
        "Cleaning": " ".join(cohort.cleaning),
    }
    tables = [*_designs(cohort), *[table] * bool(described)]
    return Card(cohort.name, facts, tables, notes=cohort.notes, simulated=cohort.simulated)


@card_of.register
def _result(result: Result) -> Card:
    cohort, settings, convergence = result.cohort, result.settings, result.convergence
    facts = {
        "Size": _size(cohort),
        "Model": f"{settings.model} ({result.measure}), {estimator_name(settings)}, seed {settings.seed}",
        "Covariates": listing(settings.covariates, 20) or "none",
        "Convergence": convergence.message if convergence.converged else "",
        "Change points": result.change_reason or describe_findings(result),
    }
    answers, tables = [] if result.states is None else state_answers(result), []
    if answers:
        facts["Evidence"] = " ".join(one.text for one in answers if one.verdict != "caution")
        states = brief_states(result)
        tables.append(Table("States", states, states.attrs["sentence"], [*map(state_colour, states.index)]))
    if has_subgroups(result):
        people = brief_composition(result)
        colours = [subgroup_colour(subgroup) for subgroup in range(len(people))]
        tables.append(Table("Subgroups", people, people.attrs["sentence"], colours))
    cautions = [one.text for one in answers if one.verdict == "caution"]
    return Card(
        cohort.name,
        facts,
        [
            *tables,
            *_designs(cohort),
            Table("Settings", pd.DataFrame(chosen_settings(result), columns=["Setting", "Used", "Why"])),
        ],
        warnings=[*([] if convergence.converged else [convergence.message]), *cautions, *result.notes],
        notes=(*cohort.notes, *cohort.cleaning),
        simulated=cohort.simulated,
        numbered="States, subgroups and scans" if answers else "Subgroups and scans",
    )


@card_of.register
def _arms(arms: ArmComparison) -> Card:
    tests = {f"Change in {arm}": table for arm, table in arms.changes.items()}
    tables = [_edges(title, table) for title, table in {**tests, "Arm × session": arms.interaction}.items()]
    return Card(
        f"{' and '.join(arms.arms)}, {count(len(arms.interaction), UNITS[unit_of(arms.interaction)])}",
        tables=tables,
        warnings=arms.interaction.attrs.get("notes", ()),
    )


@card_of.register
def _screening(screening: Screening) -> Card:
    return Card(
        f"{len(screening.survivors)} of {count(len(screening.table), 'covariate')} survived",
        {"Survivors": listing(screening.survivors, 20)},
        [Table("", readable(screening.table), f"{screening.sentence} {screening.sensitivity}")],
        notes=[f"{name} was not tested: it {reason}." for name, reason in screening.skipped.items()],
        simulated=screening.result.cohort.simulated,
    )


@card_of.register
def _graph_tests(tests: GraphComparison) -> Card:
    strongest_first = tests.table.sort_values("p", kind="stable")
    return Card(
        _found(tests.table, "test"),
        tables=[Table("", readable(strongest_first), tests.sentence)],
        warnings=tests.notes,
        numbered="Subgroups",
    )


@card_of.register
def _relation(found: Relation) -> Card:
    columns = ["label", "unit", "n", "estimate", "low", "high", "effect_size", "p_adjusted"]
    headings = {"label": "Measure", "effect_size": found.table.attrs["effect"]}
    table = readable(pd.DataFrame(found.rows)[columns], "", (), **headings)
    facts = found.table.attrs
    return Card(found.headline, tables=[Table("", table, facts["sentence"])], warnings=facts["notes"])


@card_of.register
def _graphs(graphs: GraphMeasures) -> Card:
    spreads = {MEASURES[name]: pd.Series(values.ravel()) for name, values in graphs.values.items()}
    table = pd.DataFrame(
        [(name, own.mean(), own.min(), own.max()) for name, own in spreads.items()],
        columns=["Measure", "Mean", "Lowest", "Highest"],
    )
    title = f"{count(len(graphs.connected), 'subject')} at {count(len(graphs.scans), 'scan')}"
    return Card(title, tables=[Table("", table, graphs.sentence)])


@card_of.register
def _moves(moves: Moves) -> Card:
    counts = moves.counts.rename(columns=lambda subgroup: f"To {subgroup + 1}")
    counts.insert(0, "From subgroup", counts.index + 1)
    moved = moves.table[moves.table["moved"]].drop(columns="moved")
    return Card(
        f"{len(moved)} of {count(len(moves.table), 'subject')} moved",
        {
            "Paired subgroups": listing((f"{a + 1} → {b + 1}" for a, b in moves.successors.items()), 12),
            "Adjusted Rand index": f"{moves.agreement:z.2f}",
        },
        [
            Table("Subjects", counts, f"{moves.sentence} {moves.doubt}".strip()),
            Table("Who moved", readable(moved)),
        ],
        numbered="Subgroups",
    )


@card_of.register
def _diagnostics(diagnostics: Diagnostics) -> Card:
    rows = [(one.question, one.verdict.replace("neutral", ""), one.text) for one in diagnostics.answers]
    n_cautions = sum(one.verdict == "caution" for one in diagnostics.answers)
    return Card(
        f"{count(len(rows), 'answer')}, {n_cautions or 'none'} calling for caution",
        tables=[Table("", pd.DataFrame(rows, columns=["Question", "Verdict", "Answer"]))],
    )


def _size(cohort: Cohort) -> str:
    timing = f", TR {tr}" if (tr := describe_tr(cohort.spans)) else ""
    return (", " if cohort.has_runs else " × ").join(describe_size(cohort)) + timing


def _designs(cohort: Cohort) -> list[Table]:
    if not cohort.has_runs:
        return []
    table = design_table(cohort)
    return [Table("Designs", table, table.attrs["sentence"])]


def _censored(cohort: Cohort) -> str:
    scanned = zip(cohort.timeseries, cohort.lengths, strict=True)
    lost = np.array([incomplete_scans(series[:length]).sum() for series, length in scanned])
    if not lost.any():
        return ""
    share = lost.sum() / cohort.lengths.sum()
    return f"{count(int(lost.sum()), 'scan')} ({share:.1%}), in {count(int(np.sum(lost > 0)), 'subject')}"


def _found(table: pd.DataFrame, noun: str) -> str:
    n_found = significant(table, _ALPHA).sum()
    return f"{n_found} of {count(len(table), noun)} with an adjusted p below {_ALPHA:g}"


def _edges(title: str, table: pd.DataFrame) -> Table:
    noun, sentence = UNITS[unit_of(table)], table.attrs.get("sentence", "")
    if "component" in table:
        return Table(f"{title}: components", readable(components(table)), sentence, most_rows=_MOST_EDGES)
    shown = [*table.columns[2:4], "difference", "low", "high", "effect_size", "p_adjusted"]
    headings = {"difference": "Difference in z", "low": "95% from", "high": "95% to"}
    strongest_first = readable(table.sort_values("p", kind="stable")[shown], "", (), **headings)
    return Table(
        f"{title}: {_found(table, noun)}",
        strongest_first,
        f"The smallest p comes first, and intervals are unadjusted. {sentence}",
        most_rows=_MOST_EDGES,
    )
