"""The tabs that show one fit. Each is built once, and `show` brings it up to date."""

from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn

from bpmm_core import plot
from bpmm_core.analysis.composition import composition
from bpmm_core.analysis.graphs import MEASURES, GraphMeasures
from bpmm_core.analysis.memberships import covariate_weights
from bpmm_core.analysis.switches import has_task
from bpmm_core.export.run_methods import describe_similarity
from bpmm_core.inference.condition_states import has_conditions
from bpmm_core.inference.graphs import GraphComparison
from bpmm_core.layout.states import BY_SUBGROUP
from bpmm_core.layout.time import describe_marks
from bpmm_core.plot.subgroups import graph_measure, graph_test
from bpmm_core.preprocess.checks import usable_covariates
from bpmm_core.records import Curve
from bpmm_core.result import Result

from ...state.analyses import Analysis
from ...state.visitor import Fit, State
from ...ui.chart import Chart
from ...ui.components import Actions, Fragment, card, column, row
from ...wording import in_words


def filling(macro: str, actions: Actions | None = None) -> Fragment:
    """A fragment that takes the rest of its card, and scrolls within it."""
    return Fragment(macro, actions, sizing_mode="stretch_both", styles={"min-height": "0"})


class Slot:
    """A place for figures, which are made anew only when what they show is another object."""

    def __init__(self, grow: float | None = 1) -> None:
        self.layout = column(grow=grow)
        self._sources: tuple[object, ...] = ()

    def show(self, build: Callable[[], list[Any]], *sources: object) -> None:
        if list(map(id, sources)) != list(map(id, self._sources)):
            self._sources = sources
            self.layout.objects = build()


class Tab:
    layout: pn.layout.ListPanel
    fit: Fit  # the one that was last shown

    def __init__(self, state: State) -> None:
        self.state, self.study = state, state.subgroups

    def show(self, fit: Fit) -> None:
        self.fit = fit
        self.draw(fit.result)

    def draw(self, result: Result) -> None:
        raise NotImplementedError

    def progress(self, analysis: Analysis, what: str) -> Fragment:
        """A bar and a Cancel button. It is a fragment of its own, since it changes ten times a second."""
        runner = analysis.runner
        return Fragment("subgroups.working", {"cancel": lambda _: analysis.cancel()}).follow(
            lambda: {"runner": runner, "what": what}, runner.param.stage, runner.param.fraction
        )


class SimilarityTab(Tab):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._matrix, self._elbow = Slot(), Slot()
        self._heading = Fragment("subgroups.similarity")
        self._reason, self._members = Fragment("subgroups.elbow"), filling("subgroups.members")
        self.layout = row(
            card(self._heading, self._matrix.layout, grow=1.6),
            column(
                card(self._reason, self._elbow.layout, grow=1), card(self._members, grow=1.15), gap=10, grow=1
            ),
            gap=10,
            grow=1,
        )

    def draw(self, result: Result) -> None:
        about = f"Similarity matrix of {len(result.subgroups)} subjects, sorted by subgroup"
        self._matrix.show(lambda: [Chart("similarity", about).draw(partial(plot.similarity, result))], result)
        curve = result.choices.curves.get("n_subgroups")
        flat = curve is None or len(set(curve.y)) == 1
        self._elbow.show(lambda: [self._chart(curve, result)] if curve and not flat else [], result)
        self._reason.fill(result=result, flat=flat)
        self._heading.fill(meaning=describe_similarity(result))
        self._members.fill(result=result)

    def _chart(self, curve: Curve, result: Result) -> Chart:
        def regroup(x: float, _: float) -> None:
            self.state.regroup(int(min(curve.x, key=lambda k: abs(k - x))))

        chart = Chart("elbow", in_words(curve), tap=regroup, margin="0 0 6px 12px", width="auto")
        return chart.draw(partial(plot.choice, result, "n_subgroups"))


class CompositionTab(Tab):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._heading, self._chart = Fragment("subgroups.switches", {"set": self.study.enter}), Slot(None)
        self._table = filling("subgroups.composition")
        self._states = Fragment("subgroups.states", {"set": self.study.enter})
        top = card(self._heading, self._states, self._chart.layout, flex="none")
        self.layout = column(top, card(self._table, grow=1), gap=10, grow=1)

    def draw(self, result: Result) -> None:
        analysis, number = self.study.composition, self.fit.number
        analysis.ensure(number, result, self.study.composition_arguments())
        self._heading.visible, self._states.visible = result.states is None, result.states is not None
        if result.states is not None:
            self._draw_states(result)
            return
        timed = has_task(result.cohort)
        # Counts beside a refused box would pass for the answer to it.
        refusal = self.study.problem("tolerance", "lag") if timed else ""
        found = None if refusal else analysis.outcome(number, result)
        counted = found is not None and found.value is not None

        def chart() -> list[Chart]:
            asked: dict[str, Any] = (
                found.asked if found and counted and timed else {"lag": None, "tolerance": 0}
            )
            about = "Each subgroup's change points, among the task's switches"
            height = 58 + min(22 * result.choices.n_subgroups, 96) + 16 * result.cohort.has_runs
            switches = Chart("switches", about, height=height)
            return [switches.draw(partial(plot.switches, result, asked["lag"], asked["tolerance"]))]

        self._chart.show(chart, result, found)
        self._heading.fill(
            marks=describe_marks(result),
            result=result,
            study=self.study,
            timed=timed,
            problem=refusal or found and found.problem,
        )
        table = found.value if found and counted else composition(result, stacked=True)
        self._table.fill(result=result, table=table, first_count=list(table).index("Change points") + 1)

    def _draw_states(self, result: Result) -> None:
        """The conditions against the states or, with no events, each subgroup's occupancy."""
        study, n_subgroups, is_task = self.study, result.choices.n_subgroups, has_conditions(result)
        question = self.fit.number, result, {"lag": study.lag}
        if is_task:
            study.conditions.ensure(*question)
        refusal = study.problem("lag") if is_task else ""
        found = study.conditions.outcome(*question) if is_task and not refusal else None
        problem, shares = refusal or found and found.problem, found.value if found else None
        self._states.fill(result=result, study=study, is_task=is_task, shares=shares, problem=problem)

        def chart() -> list[Chart]:
            bars = Chart("shares", "The share of scans in each state", height=20 + 26 * min(n_subgroups, 6))
            return [bars.draw(partial(plot.occupancy, result, BY_SUBGROUP if n_subgroups > 1 else None))]

        self._chart.show(list if is_task else chart, result)
        table = composition(result, stacked=True)
        self._table.fill(result=result, table=table, first_count=list(table).index("Occupancy") + 1)


class MembershipsTab(Tab):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._heading, self._panels, self._effects = Fragment("subgroups.memberships"), Slot(), Slot()
        self.layout = row(
            card(self._heading, self._panels.layout, grow=1.8),
            card(self._effects.layout, grow=1),
            gap=10,
            grow=1,
        )

    def draw(self, result: Result) -> None:
        def effects() -> list[Fragment]:
            return [filling("subgroups.weights").fill(result=result, weights=covariate_weights(result))]

        self._heading.fill(result=result)
        about = "Each subject's probability of each component or state over time"
        self._panels.show(
            lambda: [Chart("memberships", about).draw(partial(plot.memberships, result))], result
        )
        self._effects.show(effects, result)


class GraphsTab(Tab):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        study = self.study

        def ask(analysis: Analysis, _: str) -> None:
            analysis.ask(self.fit.number, self.fit.result, study.graph_arguments())

        actions: Actions = {
            "set": study.enter,
            "measure": partial(ask, study.graphs),
            "test": partial(ask, study.graph_tests),
            "over_time": self._pick_view,
        }
        self._over_time = False  # whether that was asked for, in place of what was tested
        self._heading, self._charts = Fragment("subgroup_tests.graphs", actions), Slot()
        self._tests = filling("subgroup_tests.graph_tests", actions)
        self._measuring = self.progress(study.graphs, "the measures")
        self._testing = self.progress(study.graph_tests, "the tests")
        self.layout = row(
            card(self._heading, self._measuring, self._charts.layout, grow=1.45),
            card(self._tests, self._testing, grow=1),
            gap=10,
            grow=1,
        )

    def draw(self, result: Result) -> None:
        study, question = self.study, (self.fit.number, result, self.study.graph_arguments())
        study.graphs.ensure(*question)
        refusal = study.problem("density")
        self._measuring.visible = measuring = study.graphs.is_pending(*question)
        found = None if measuring or refusal else study.graphs.outcome(*question)
        self._testing.visible = testing = study.graph_tests.is_pending(*question[:2])
        tested = None if testing or refusal else study.graph_tests.outcome(*question)
        measures, tests = found and found.value, tested and tested.value
        self._over_time = over_time = self._over_time and bool(tests)
        as_tested = bool(tests) and not over_time
        self._heading.fill(
            study=study,
            result=result,
            found=found,
            refusal=refusal,
            has_tests=bool(tests),
            as_tested=as_tested,
        )
        if tests and as_tested:
            self._charts.show(lambda: _tested_charts(tests), tests)
        else:
            self._charts.show(lambda: _graph_charts(result, measures) if measures else [], result, found)
        self._tests.fill(
            result=result, found=tested, testing=testing or refusal, names=MEASURES, as_tested=as_tested
        )

    def _pick_view(self, over_time: str) -> None:
        self._over_time = over_time == "True"
        self.draw(self.fit.result)


def _tested_charts(tests: GraphComparison) -> list[Chart]:
    return [
        Chart(f"tested-{name}", f"{title} of each person on held-out scans, by subgroup").draw(
            partial(graph_test, tests, name)
        )
        for name, title in MEASURES.items()
    ]


def _graph_charts(result: Result, measures: GraphMeasures) -> list[Chart]:
    table, charts = measures.by_subgroup(result.subgroups), []
    for name, title in MEASURES.items():
        low, high = table.loc[table["measure"] == name, "mean"].agg(["min", "max"])
        about = f"{title} over time, with a line per subgroup, between {low:.3g} and {high:.3g}"
        room = "1 1 44px" if name == [*MEASURES][-1] else "1 1 0"  # the last one's axes take some
        charts.append(
            Chart(f"graph-{name}", about, flex=room).draw(partial(graph_measure, result, table, name))
        )
    return charts


class ScreeningTab(Tab):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        study = self.study
        actions: Actions = {
            "candidate": study.toggle_candidate,
            "all": lambda _: study.param.update(left_out=[]),
            "none": lambda _: study.param.update(left_out=usable_covariates(self.fit.result.cohort)),
            "set": study.enter,
            "screen": lambda _: study.screening.ask(
                self.fit.number, self.fit.result, study.screening_arguments(self.fit.result)
            ),
            "refit": self._refit,
        }
        self._form = filling("subgroup_tests.candidates", actions)
        self._ranking = filling("subgroup_tests.ranking", actions)
        self._working = self.progress(study.screening, "the screening")
        self.layout = row(
            card(self._form, self._working, grow=1), card(self._ranking, grow=2), gap=10, grow=1
        )

    def draw(self, result: Result) -> None:
        study, number = self.study, self.fit.number
        self._working.visible = working = study.screening.is_pending(number, result)
        names = usable_covariates(result.cohort)
        self._form.fill(study=study, result=result, names=names, working=working)
        found = None if working else study.screening.outcome(number, result)
        self._ranking.fill(result=result, found=found, names=names, working=working, state=self.state)

    def _refit(self, _: str) -> None:
        found = self.study.screening.outcome(self.fit.number, self.fit.result)
        if found and found.value:
            self.state.refit(self.fit, found.value.survivors)
