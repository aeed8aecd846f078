"""The figures and tables of what a visitor has finished, and what more there could be."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import partial

import pandas as pd

from bpmm_core import Cohort, Result, export
from bpmm_core.analysis.readable import readable
from bpmm_core.benchmark.rivals import Rival
from bpmm_core.export import Analyses, Item, View, contests
from bpmm_core.export.contests import Side

from ...state.overview import colour_limit
from ...state.records import COMPARISON, MOVES, RELATION, Record
from ...state.selection import Selection
from ...state.simulations import FIT, TOLERANCE, Trial
from ...state.visitor import Fit
from ..compare import kept
from ..compare.dynamics_state import as_shown
from ..compare.pair import Pair, colour_limits
from ..simulate.truth import Truth
from .gathered import Gathered


@dataclass(frozen=True)
class Places:
    """Where the user is on each page. A page that was never opened has None."""

    explore: View | None = None
    simulate: View | None = None
    method: str = FIT  # whose estimate stands beside the truth


@dataclass(frozen=True, eq=False)
class Contents:
    work: Gathered = field(default_factory=Gathered)
    places: Places = Places()
    analyses: Analyses | None = None
    items: tuple[Item, ...] | None = None  # None until they are listed

    @property
    def figures(self) -> list[export.FigureItem]:
        return [item for item in self.items or () if isinstance(item, export.FigureItem)]

    @property
    def tables(self) -> list[export.TableItem]:
        return [item for item in self.items or () if isinstance(item, export.TableItem)]

    @property
    def missing(self) -> list[tuple[str, str]]:
        """The page and the name of each analysis that would add to these."""
        work = self.work
        finished = {
            ("Subgroups", "Graph measures"): work.has("graphs"),
            ("Subgroups", "Tests of graph measures"): work.has("graph_tests"),
            ("Subgroups", "Moves between two fits"): work.has(MOVES),
            ("Subgroups", "Screening of covariates"): work.has("screening"),
            ("Compare", "Edges that differ"): work.has(COMPARISON),
            ("Compare", "Tests of dynamics"): work.has(RELATION),
            ("Compare", "Two fits side by side"): any(one.second for one in work.each),
            ("Diagnostics", "Checks by refitting"): work.fit and work.fit.diagnostics,
            ("Simulate", "Truth, estimate and scores"): work.trial,
            ("Simulate", "Power curve"): work.power,
        }
        return [place for place, done in finished.items() if not done]


def list_contents(work: Gathered, places: Places) -> Contents:
    """Nothing is drawn yet."""
    items: list[Item] = []
    analyses = None
    if fit := work.fit:
        analyses, view = _analyses(work, fit, places), places.explore
        items += [*export.figures(fit.result, view, analyses), *export.tables(fit.result, view, analyses)]
    if work.trial:
        items += _trial(work.trial, places)
    if work.power:
        items += contests.power_items(work.power.summary, TOLERANCE, work.power.about)
    return Contents(work, places, analyses, tuple(items))


def view_of(selection: Selection, fit: Fit) -> View:
    """With the colours and the thresholds that are on screen."""
    networks, changes = fit.overview.networks, fit.overview.changes
    usual = networks.thresholds.get(selection.level)
    networks = networks if selection.state is None else selection.scale
    return View(
        selection.subgroup,
        selection.subject_in_whole,
        selection.scan,
        selection.edge,
        selection.region,
        threshold=usual if selection.contrast else selection.threshold,
        limit=networks.limit,
        change_threshold=selection.threshold
        if selection.contrast
        else changes.thresholds.get(selection.level),
        change_limit=changes.limit,
        window=selection.window,
        runs=selection.part.name if selection.part else None,
        unsupported=selection.unsupported,
        compared=selection.compared if selection.contrast else None,
        state=selection.state,
        difference=selection.difference,
        by=selection.by,
    )


def _analyses(work: Gathered, fit: Fit, places: Places) -> Analyses:
    counted = work.answers.get("composition")
    values = {name: counted.asked[name] for name in ("tolerance", "lag")} if counted else {}
    more = (replace(_named(one, one.record, fit), name=one.record.name) for one in work.each if one.record)
    return Analyses(fit.diagnostics, **values, more=tuple(more))


def _named(work: Gathered, record: Record, fit: Fit) -> Analyses:
    """What one record adds to the export."""
    if outcome := work.outcome:
        cohort = kept.cohort_of(record, work.about)
        # Sessions of one fit are named by the test's own sentence.
        sides = zip(work.about, record.about, strict=True)
        sessions = tuple((one or side).name for one, side in sides if len(work.about) == 2)
        edge, region, view = map(record.shown.get, ("edge", "region", "view"))
        part = next((one.key for one in outcome.findings(work.alpha).values() if one.name == view), None)
        shown = export.Comparison(
            outcome.answer, work.alpha, outcome.own, edge, cohort, sessions, region, part
        )
        return Analyses(comparisons=(shown,))
    if record.kind == RELATION:
        return Analyses(relation=as_shown(record))
    if work.second:
        # In the record's order, whichever of the two is the fit on show.
        left, right = [*filter(None, work.about), work.second][:2]
        assert isinstance(left, Fit)
        return Analyses(items=tuple(_two_fits(left, right, record)))
    if record.kind in {one.name for one in fields(Analyses) if one.default is None}:
        return Analyses(**{record.kind: record.answer})
    found = dict(_tables_in(record.answer, record.name))
    key, simulated = re.sub(r"[^a-z0-9]+", "-", record.kind.lower()), fit.result.cohort.simulated
    items = (
        export.TableItem(f"{key}-table-{at}", title, record.page, partial(readable, table), simulated)
        for at, (title, table) in enumerate(found.items(), 1)
    )
    told = (table.attrs.get("procedure", table.attrs.get("sentence")) for table in found.values())
    return Analyses(items=tuple(items), methods=tuple(dict.fromkeys(filter(None, told))))


def _tables_in(answer: object, title: str) -> Iterator[tuple[str, pd.DataFrame]]:
    if isinstance(answer, pd.DataFrame):
        yield title, answer
    elif isinstance(answer, Mapping) or (is_dataclass(answer) and not isinstance(answer, Cohort | Result)):
        for name, part in (answer if isinstance(answer, Mapping) else vars(answer)).items():
            yield from _tables_in(part, str(name).replace("_", " ").capitalize())


def _two_fits(first: Fit, second: Fit | Rival, record: Record) -> list[Item]:
    pair = Pair.of(first, second, record.shown)
    return contests.two_fit_items(pair.cohort, pair.sides, View(**pair.place), colour_limits(first, second))


def _trial(trial: Trial, places: Places) -> list[Item]:
    entry, cohort = trial.entries.get(places.method, trial.entries[FIT]), trial.truth.cohort
    measure = entry.estimate.measure
    truth = Truth(trial.truth, measure)
    view = places.simulate or View(subject=0, edge=truth.liveliest_edge(0))
    sides = (Side("Truth", truth, measure), Side(entry.title, entry.estimate, measure))
    view, entries = replace(view, limit=colour_limit(truth, cohort.timeseries.shape)), trial.entries.values()
    return [
        contests.truth_item(cohort, sides, view, trial.about),
        contests.f1_item(cohort, {one.title: one.f1 for one in entries}, trial.about),
        contests.scores_item(
            {one.title: one.scores for one in entries}, TOLERANCE, trial.about, trial.problems
        ),
    ]
