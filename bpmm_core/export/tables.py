"""The tables of a result and its analyses, numbered from 1 as on screen."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd

from ..analysis.composition import composition
from ..analysis.graphs import GraphMeasures
from ..analysis.measures import transitions
from ..analysis.memberships import covariate_weights, subgroup_memberships
from ..analysis.readable import readable
from ..analysis.run_tables import design_table, run_table
from ..analysis.runs import select_runs
from ..analysis.state_summary import has_subgroups
from ..analysis.support import describe_findings, is_assessed, is_supported, supported
from ..analysis.switches import has_task, switch_counts
from ..diagnostics.answered import answers_of
from ..inference.condition_states import condition_states, has_conditions
from ..layout.runs import listed_designs
from ..layout.scene import Network, Scene, View
from ..records import OWN_SUPPORT, SHARED_SUPPORT, ChangePoint
from ..result import Result
from .choices import Analyses
from .comparisons import comparison_tables
from .findings import numbered
from .items import TableItem
from .methods import settings_table
from .named import with_named
from .places import Places
from .relations import measure_tables, relation_tables
from .run_methods import describe_similarity
from .states import default_grouping, state_tables

Entry = tuple[str, str, Callable[[], pd.DataFrame]]  # key, title, what builds it
_SHARED_SUPPORT = (
    "A change is of coupling if it remains without the cohort's shared response. Support is the share of "
    f"resamples of the members in which it is found again, and {SHARED_SUPPORT:g} is enough."
)
_OWN_SUPPORT = (
    "The kind is that of the shared change which it follows. The probability borrows from the group. Support "
    "is the share of stationary copies with no change as clear as this is in the person's own scans, and "
    f"{OWN_SUPPORT:g} is enough. A change of their own has no kind, and its support is one minus its p-value."
)


def tables(result: Result, view: View | None = None, analyses: Analyses | None = None) -> list[TableItem]:
    """List the tables of a result. None is built until it is asked for.

    Parameters
    ----------
    result : Result
        A fit.
    view : View, optional
        Who, when and which edge to show. By default, chosen to suit the result.
    analyses : Analyses, optional
        Finished analyses of this result, to include.

    Returns
    -------
    list of TableItem
        In the order of the dashboard's pages.
    """
    analyses, view = analyses or Analyses(), view or View(by=default_grouping(result))
    sections = {
        "Explore": _explore(Scene(result, view)),
        "Subgroups": _subgroups(result, analyses),
        "Compare": (
            *(entry for key, one in numbered(analyses) for entry in comparison_tables(key, one)),
            *measure_tables(result),
            *relation_tables(analyses.relation),
        ),
        "Diagnostics": _diagnostics(result, analyses),
    }
    own = [
        TableItem(key, title, section, build, result.cohort.simulated)
        for section, entries in sections.items()
        for key, title, build in entries
    ]
    return with_named(own, analyses, TableItem, partial(tables, result, view))


def _said(table: pd.DataFrame, sentence: str, notes: Sequence[str] = ()) -> pd.DataFrame:
    table.attrs = {"sentence": sentence, "notes": list(notes)}
    return table


def _explore(scene: Scene) -> Iterator[Entry]:
    result, regions = scene.result, scene.result.cohort.regions

    def matrix(network: Network) -> pd.DataFrame:
        return _square(network.matrix, "Region", regions, f"{network.title}. {network.label}.")

    def trace() -> pd.DataFrame:
        edge = result.edge_trace(scene.subjects, *scene.edge)
        columns = {"Scan": np.arange(len(edge.estimate)) + 1, result.measure.capitalize(): edge.estimate}
        if result.has_intervals:
            columns |= {"95% from": edge.lower, "95% to": edge.upper}
        table, places = (
            _said(pd.DataFrame(columns), f"{scene.who}, {scene.edge_name}."),
            Places(result.cohort),
        )
        if scene.view.subject is not None:
            return places.of_subjects(table, np.repeat(scene.subjects, len(table)))
        return places.of_means(table, np.zeros(len(table), int), [scene.subjects])

    whole = scene.whole  # these list everything, whichever runs are on show
    yield (
        "subjects",
        "Subjects and subgroups" if has_subgroups(whole) else "Subjects",
        partial(_subjects, whole),
    )
    if whole.cohort.has_runs:
        yield "runs", "Runs", partial(run_table, whole.cohort)
        yield "designs", "Designs", partial(design_table, whole.cohort)
    yield from _change_tables(whole) if whole.states is None else state_tables(scene)
    yield (
        "network",
        "Network at this scan" if scene.view.state is None else "Network of this state",
        lambda: matrix(scene.network()),
    )
    if (changing := scene.changing()) is not None:
        change = changing.change
        yield "change", "What changed here", lambda: matrix(change())
    yield "edge-values", "Edge over time", trace


def _change_tables(whole: Result) -> Iterator[Entry]:
    yield "subgroup-changes", "Subgroups' change points", partial(_subgroup_changes, whole)
    # The commonest order of runs can lack a design altogether, as when blocks are counterbalanced.
    for number, design in enumerate(listed_designs(whole.cohort), 1):
        title = f"Subgroups' change points: {design.name}"
        yield f"subgroup-changes-{number}", title, partial(_design_changes, whole, design.runs)
    yield "subject-changes", "Subjects' change points", partial(_subject_changes, whole)


def _condition_states(result: Result, lag: float) -> pd.DataFrame:
    table = condition_states(result, lag)
    return readable(
        table.assign(state=table["state"] + 1), f"{table.attrs['answer']} {table.attrs['sentence']}"
    )


def _subgroups(result: Result, analyses: Analyses) -> Iterator[Entry]:
    tolerance, lag = analyses.tolerance, analyses.lag
    if has_subgroups(result):
        yield "composition", "Composition of the subgroups", partial(composition, result)
    if result.states is None and has_task(result.cohort):
        yield (
            "switch-counts",
            "Change points at task switches",
            lambda: readable(switch_counts(result, tolerance, lag)),
        )
    if has_conditions(result):
        yield "condition-states", "States in each task condition", partial(_condition_states, result, lag)
    yield (
        "similarities",
        "Similarity matrix",
        partial(
            _square, result.similarity, "Subject", result.cohort.subjects, f"{describe_similarity(result)}."
        ),
    )
    if result.states is None:
        yield "subgroup-memberships", "Memberships over time", partial(_memberships, result)
    if result.settings.covariates:
        heading = "Component" if result.states is None else "State"
        yield (
            "covariate-weights",
            "Covariate effects",
            lambda: readable(covariate_weights(result), component=heading),
        )
        yield "covariate-log-odds", "Covariate effects as log-odds", partial(_log_odds, result)
    if (graphs := analyses.graphs) is not None:
        quartiles = {"low": "Lower quartile", "high": "Upper quartile"}
        yield (
            "graph-subgroups",
            "Graph measures by subgroup",
            lambda: _means(
                result, readable(graphs.by_subgroup(result.subgroups), graphs.sentence, (), **quartiles)
            ),
        )
        yield "graph-subjects", "Graph measures by subject", partial(_own_graphs, result, graphs)
    if (tests := analyses.graph_tests) is not None:
        yield (
            "graph-tests",
            "Tests of graph measures",
            partial(readable, tests.table, tests.sentence, tests.notes),
        )
        yield "graph-held-out", "Held-out graph measures", partial(readable, tests.subjects, tests.sentence)
    if (screening := analyses.screening) is not None:
        skipped = [f"{name} was not tested: it {reason}." for name, reason in screening.skipped.items()]
        yield (
            "screening",
            "Covariate screening",
            partial(readable, screening.table, screening.sentence, [screening.sensitivity, *skipped]),
        )
    if (moves := analyses.moves) is not None:
        yield (
            "moves",
            "Moves between sessions",
            partial(readable, moves.table, f"{moves.sentence} {moves.doubt}".strip()),
        )


def _diagnostics(result: Result, analyses: Analyses) -> Iterator[Entry]:
    def answers() -> pd.DataFrame:
        rows = [(one.question, one.text) for one in answers_of(result, analyses.diagnostics)]
        return pd.DataFrame(rows, columns=["Question", "Answer"])

    yield "settings", "Settings", partial(settings_table, result)
    yield "diagnostics", "Diagnostics", answers


def _square(matrix: np.ndarray, corner: str, names: Sequence[str], sentence: str) -> pd.DataFrame:
    table = pd.DataFrame(matrix, columns=list(names))
    table.insert(0, corner, list(names), allow_duplicates=True)
    return _said(table, sentence)


def _n_changes(result: Result) -> list[int]:
    return [len(result.changes(subject)) for subject in range(len(result.subgroups))]


def _members(result: Result) -> list[np.ndarray]:
    return [result.members(subgroup) for subgroup in range(result.choices.n_subgroups)]


def _means(result: Result, table: pd.DataFrame) -> pd.DataFrame:
    return Places(result.cohort).of_means(table, table["Subgroup"].to_numpy() - 1, _members(result))


def _subjects(result: Result) -> pd.DataFrame:
    cohort = result.cohort
    own = pd.DataFrame({"Subject": cohort.subjects, "Subgroup": result.subgroups + 1})
    if cohort.has_runs:
        own = own.assign(Runs=np.bincount([span.owner for span in cohort.spans]), Scans=cohort.lengths)
    if result.states is None:
        own["Change points"] = _n_changes(result)
    else:
        own["Switches"] = transitions(result).sum(axis=(1, 2))
    # Last, so that the other columns are in the same places with and without it.
    last = pd.DataFrame(index=own.index)
    if is_assessed(result):
        last["Supported change points"] = [len(supported(result.changes(i), False)) for i in range(len(own))]
    covariates = result.cohort.covariates.rename(
        columns=lambda name: f"{name} (covariate)" if name in own or name in last else name
    )
    if not has_subgroups(result):
        return pd.concat([own.drop(columns="Subgroup"), covariates], axis=1)
    return _said(pd.concat([own, covariates, last], axis=1), "Subgroups are numbered by falling size.")


def _changes(
    result: Result, rows: Sequence[tuple[tuple[object, ...], ChangePoint]], headings: list[str], shared: bool
) -> pd.DataFrame:
    table = pd.DataFrame(
        [(*who, one.scan + 1, one.first + 1, one.last + 1, one.strength) for who, one in rows],
        columns=headings,
    )
    if result.cohort.tr is not None and not result.cohort.has_runs:
        table.insert(
            headings.index("Scan") + 1,
            "Time (s)",
            ((table["Scan"] - 1.0) * result.cohort.tr).astype(float).round(6),
        )
    sentence = f"A change point is the first scan after a change, counting from 1. {result.change_reason}"
    if is_assessed(result):
        table["Kind"] = [one.kind or "" for _, one in rows]
        table["Support"] = np.array([one.support for _, one in rows], float)
        table["Supported"] = [
            "" if one.support is None else "yes" if is_supported(one, shared) else "no" for _, one in rows
        ]
        sentence += _SHARED_SUPPORT if shared else _OWN_SUPPORT
    return _said(table, sentence.strip())


def _subject_changes(result: Result) -> pd.DataFrame:
    people = enumerate(zip(result.cohort.subjects, result.subgroups + 1, strict=True))
    rows = [(who, change) for subject, who in people for change in result.changes(subject)]
    doubts = ["95% from", "95% to", "Probability"]
    table = _changes(result, rows, ["Subject", "Subgroup", "Scan", *doubts], False)
    owners = np.repeat(np.arange(len(result.subgroups)), _n_changes(result))
    table = Places(result.cohort).of_subjects(table, owners)
    return table if result.has_intervals else table.drop(columns=doubts)


def _subgroup_changes(result: Result) -> pd.DataFrame:
    rows = [((k + 1,), one) for k in range(result.choices.n_subgroups) for one in result.subgroup_changes(k)]
    span = "95%" if result.has_intervals else "Members"
    table = _changes(
        result, rows, ["Subgroup", "Scan", f"{span} from", f"{span} to", "Share of members"], True
    )
    if result.has_intervals:
        table.attrs["sentence"] += " In the share, each member counts by the probability of their change."
    if len(result.cohort.spans) > len(result.subgroups):
        table.attrs["sentence"] += (
            " It is of the members who have that run. Runs are taken in the order that most members had."
        )
    table.attrs["sentence"] = f"{describe_findings(result)} {table.attrs['sentence']}".strip()
    return Places(result.cohort).of_changes(table, table["Subgroup"].to_numpy() - 1, _members(result))


def _design_changes(result: Result, runs: Sequence[int]) -> pd.DataFrame:
    return _subgroup_changes(select_runs(result, runs))


def _memberships(result: Result) -> pd.DataFrame:
    means = subgroup_memberships(result)
    table = pd.DataFrame(
        np.vstack(list(means)), columns=[f"component_{h + 1}" for h in range(means.shape[2])]
    )
    table.index = pd.MultiIndex.from_product(list(map(range, means.shape[:2])), names=["subgroup", "scan"])
    sentence = "The mean probability of each component among a subgroup's members."
    return _means(result, readable(table.reset_index(), sentence))


def _log_odds(result: Result) -> pd.DataFrame:
    noun = "component" if result.states is None else "state"
    table = (
        result.covariate_effects.rename(columns=lambda h: f"{noun.capitalize()} {h + 1}")
        .rename_axis("Term")
        .reset_index()
    )
    return _said(table, f"Effects on the log-odds of each {noun}. They describe the fit, and are no test.")


def _own_graphs(result: Result, graphs: GraphMeasures) -> pd.DataFrame:
    subjects = np.repeat(np.arange(len(result.subgroups)), len(graphs.scans))
    columns = {
        "subject": np.take(result.cohort.subjects, subjects),
        "subgroup": result.subgroups[subjects],
        "scan": np.tile(graphs.scans, len(result.subgroups)),
    }
    table = pd.DataFrame(columns | {name: own.ravel() for name, own in graphs.values.items()})
    return Places(result.cohort).of_subjects(readable(table, graphs.sentence), subjects)
