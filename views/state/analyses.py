"""What the Subgroups page asks of the fits, and the answers, kept apart from their drawing."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import param

from bpmm_core.analysis.composition import composition
from bpmm_core.analysis.graphs import graph_measures
from bpmm_core.benchmark.rivals import METHODS
from bpmm_core.inference.condition_states import condition_states
from bpmm_core.inference.graphs import compare_graph_measures
from bpmm_core.inference.screening import screen_covariates
from bpmm_core.preprocess.checks import usable_covariates
from bpmm_core.result import Result
from bpmm_core.wording import count, listing

from ..server.jobs import Job, Runner, explain
from ..server.queues import ANALYSES, FITS, Queue
from .records import Record
from .settings import Settings
from .simulations import run_rival_on_fit


@dataclass(frozen=True, eq=False)
class AnalysisResult:
    """`value` is `function(result, **asked)`, or None if there was a `problem` or it was cancelled."""

    result: Result
    asked: dict[str, Any]
    value: Any = None
    problem: str = ""


class Analysis(param.Parameterized):
    """One function of the core, run in the background, with its last outcome for each fit by number."""

    outcomes = param.Dict({})
    pending = param.Parameter(
        None, doc="The fit's number and the empty `AnalysisResult` that is being worked on."
    )

    def __init__(
        self,
        function: Callable[..., Any],
        holds: Callable[[Result, Result], bool],
        slow: bool = True,
        queue: Queue = ANALYSES,
        kind: str = "",
        title: Callable[[dict[str, Any]], str] = lambda asked: "",
        page: str = "Subgroups",
    ) -> None:
        """`holds` says whether an answer for one version of a fit is right for another.

        A `slow` function takes `progress` and `cancel`. With a `kind`, each answer becomes a `Record`,
        named by `title` from what was asked, and shown on `page`.
        """
        super().__init__()
        self.function, self.runner = function, Runner(queue if slow else None)
        self._holds, self._slow = holds, slow
        self.kind, self.title, self.page = kind, title, page
        # The state sets these two, which go by a fit's number.
        self.keep: Callable[[int, AnalysisResult], None] = lambda number, outcome: None
        self.kept: Callable[[int], list[Record]] = lambda number: []

    @property
    def by_subgroups(self) -> bool:
        return self._holds is same_subgroups

    def outcome(
        self, number: int, result: Result, asked: dict[str, Any] | None = None
    ) -> AnalysisResult | None:
        """The last one for this fit, unless it is out of date or answers something other than `asked`."""
        found: AnalysisResult | None = self.outcomes.get(number)
        if found and self._answers(found, result, asked):
            return found
        for record in sorted(self.kept(number), key=lambda record: -record.seen):
            if asked in (None, record.asked):
                # The same object each time, by which a page knows that it need not draw again.
                return self._recalled(number, AnalysisResult(result, record.asked, record.answer))
        return None

    def is_pending(self, number: int, result: Result, asked: dict[str, Any] | None = None) -> bool:
        return bool(
            self.pending and self.pending[0] == number and self._answers(self.pending[1], result, asked)
        )

    def ask(self, number: int, result: Result, asked: dict[str, Any]) -> None:
        def work(job: Job) -> Any:
            watching = {"progress": job.report, "cancel": job.cancel} if self._slow else {}
            return self.function(result, **asked, **watching)

        self.runner.start(
            "Starting",
            work,
            lambda value: self._settle(number, AnalysisResult(result, asked, value)),
            lambda error: self._settle(number, AnalysisResult(result, asked, problem=explain(error))),
        )
        self.pending = (number, AnalysisResult(result, asked))

    def ensure(self, number: int, result: Result, asked: dict[str, Any]) -> None:
        """Asks, unless this was asked already. What failed or was cancelled waits to be asked again."""
        if self.outcome(number, result, asked):
            if self.is_pending(number, result) and not self.is_pending(number, result, asked):
                self.drop()  # it would replace the answer that is wanted
        elif not self.is_pending(number, result, asked):
            self.ask(number, result, asked)

    def cancel(self) -> None:
        if self.pending:
            self.runner.cancel()
            self._settle(*self.pending)

    def drop(self) -> None:
        self.runner.cancel()
        self.pending = None

    def forget(self, number: int) -> None:
        """Lets go of a fit, and of all that was found for it."""
        if self.pending and self.pending[0] == number:
            self.drop()
        if number in self.outcomes:
            self.outcomes = {other: found for other, found in self.outcomes.items() if other != number}

    def _answers(self, outcome: AnalysisResult, result: Result, asked: dict[str, Any] | None) -> bool:
        return asked in (None, outcome.asked) and self._holds(outcome.result, result)

    def _recalled(self, number: int, outcome: AnalysisResult) -> AnalysisResult:
        with param.parameterized.discard_events(self):
            self.outcomes = self.outcomes | {number: outcome}
        return outcome

    def _settle(self, number: int, outcome: AnalysisResult) -> None:
        if outcome.value is not None:
            self.keep(number, outcome)
        self.param.update(outcomes=self.outcomes | {number: outcome}, pending=None)


class SubgroupStudy(Settings):
    """The page's settings, and its analyses."""

    tolerance = param.Integer(
        2,
        bounds=(0, 1000),
        label="Tolerance",
        doc="How far a change point may lie from a switch, either way.",
    )
    lag = param.Number(
        5.0,
        bounds=(0, 60),
        label="Haemodynamic lag",
        doc="How long the BOLD signal takes to show a switch.",
    )
    density = param.Number(
        0.2,
        bounds=(0, 1),
        inclusive_bounds=(False, True),
        label="Edges kept",
        doc="The share of the edges that each graph keeps, the strongest first: above 0, up to 1.",
    )
    weighted = param.Boolean(
        True, label="Weighted", doc="Whether an edge counts by its strength, or all count alike."
    )
    correction: param.Selector[str] = param.Selector(
        objects={"False discovery rate": "fdr", "Holm": "holm"},
        label="Correction",
        doc="How the p-values allow for the number of candidates.",
    )
    left_out = param.List(item_type=str, doc="The covariates that screening passes over.")
    sessions = param.Tuple(None, length=2, doc="The numbers of the two fits that were picked for the moves.")

    def __init__(self) -> None:
        super().__init__()
        self.composition = Analysis(composition, lambda old, new: old is new, slow=False)
        self.conditions = Analysis(condition_states, lambda old, new: True, slow=False)
        self.graphs = Analysis(
            graph_measures,
            lambda old, new: True,
            kind="graphs",
            title=partial(_graph_title, "Graph measures"),
        )
        self.graph_tests = Analysis(
            compare_graph_measures,
            same_subgroups,
            kind="graph_tests",
            title=partial(_graph_title, "Graph tests"),
        )
        self.screening = Analysis(
            screen_covariates, lambda old, new: True, kind="screening", title=_screening_title
        )
        self.analyses = (self.composition, self.conditions, self.graphs, self.graph_tests, self.screening)

    def composition_arguments(self) -> dict[str, Any]:
        return {"stacked": True, "switches": True, "tolerance": self.tolerance, "lag": self.lag}

    def graph_arguments(self) -> dict[str, Any]:
        return {"density": self.density, "weighted": self.weighted}

    def screening_arguments(self, result: Result) -> dict[str, Any]:
        candidates = [name for name in usable_covariates(result.cohort) if name not in self.left_out]
        return {"candidates": candidates, "correction": self.correction}

    def follow(self, record: Record, result: Result) -> None:
        """Sets the form to what this record asked."""
        values = dict(record.asked)
        if "candidates" in record.asked:
            values["left_out"] = sorted(
                set(usable_covariates(result.cohort)) - set(record.asked["candidates"])
            )
        self.take(values)

    def toggle_candidate(self, name: str) -> None:
        self.left_out = sorted(set(self.left_out) ^ {name})

    def close(self) -> None:
        for analysis in self.analyses:
            analysis.runner.abandon()


def rival_analyses() -> dict[str, Analysis]:
    """One for each competitor, so that a slow one can go on while another is looked at."""
    return {
        name: Analysis(
            run_rival_on_fit,
            lambda old, new: True,
            queue=FITS,
            kind=f"rival:{name}",
            title=partial(_rival_title, method.title),
            page="Compare",
        )
        for name, method in METHODS.items()
    }


def _graph_title(what: str, asked: dict[str, Any]) -> str:
    return f"{what}, {100 * asked['density']:.3g}% of edges{'' if asked['weighted'] else ', unweighted'}"


def _screening_title(asked: dict[str, Any]) -> str:
    names = asked["candidates"]
    return (
        f"Screening of {listing(names) if 0 < len(names) < 4 else count(len(names), 'covariate')}"
        + ", Holm" * (asked["correction"] == "holm")
    )


def _rival_title(title: str, asked: dict[str, Any]) -> str:
    return f"Side by side with {title}"


def same_subgroups(old: Result, new: Result) -> bool:
    return bool(np.array_equal(old.subgroups, new.subgroups))
