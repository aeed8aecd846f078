"""What the Subgroups page asks of the fits, and the answers, kept apart from their drawing."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import param

from bpmm_core.analysis.composition import composition
from bpmm_core.analysis.graphs import graph_measures
from bpmm_core.benchmark.rivals import METHODS, Rival, run_rival
from bpmm_core.inference.graphs import compare_graph_measures
from bpmm_core.inference.screening import screen_covariates
from bpmm_core.preprocess.checks import usable_covariates
from bpmm_core.result import Result

from ..server.jobs import Job, Runner, explain
from ..server.queues import ANALYSES, FITS, Queue
from .settings import Settings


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
    ) -> None:
        """`holds` says whether an answer for one version of a fit is right for another.

        A `slow` function takes `progress` and `cancel`.
        """
        super().__init__()
        self.function, self.runner = function, Runner(queue if slow else None)
        self._holds, self._slow = holds, slow

    def outcome(
        self, number: int, result: Result, asked: dict[str, Any] | None = None
    ) -> AnalysisResult | None:
        """The last one for this fit, unless it is out of date or answers something other than `asked`."""
        found: AnalysisResult | None = self.outcomes.get(number)
        return found if found and self._answers(found, result, asked) else None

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

    def _settle(self, number: int, outcome: AnalysisResult) -> None:
        self.param.update(outcomes=self.outcomes | {number: outcome}, pending=None)


class SubgroupStudy(Settings):
    """The page's settings, and its four analyses."""

    tolerance = param.Integer(
        2,
        bounds=(0, None),
        label="Tolerance",
        doc="How far a change point may lie from a switch, either way.",
    )
    lag = param.Number(
        5.0,
        bounds=(0, None),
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
        self.graphs = Analysis(graph_measures, lambda old, new: True)
        self.graph_tests = Analysis(compare_graph_measures, same_subgroups)
        self.screening = Analysis(screen_covariates, lambda old, new: True)
        self.moved: tuple[int, int] | None = None  # the two fits whose moves were last shown
        self.analyses = (self.composition, self.graphs, self.graph_tests, self.screening)

    def composition_arguments(self) -> dict[str, Any]:
        return {"stacked": True, "switches": True, "tolerance": self.tolerance, "lag": self.lag}

    def graph_arguments(self) -> dict[str, Any]:
        return {"density": self.density, "weighted": self.weighted}

    def screening_arguments(self, result: Result) -> dict[str, Any]:
        candidates = [name for name in usable_covariates(result.cohort) if name not in self.left_out]
        return {"candidates": candidates, "correction": self.correction}

    def toggle_candidate(self, name: str) -> None:
        self.left_out = sorted(set(self.left_out) ^ {name})

    def close(self) -> None:
        for analysis in self.analyses:
            analysis.runner.abandon()


def rival_analyses() -> dict[str, Analysis]:
    """One for each competitor, so that a slow one can go on while another is looked at."""
    return {method: Analysis(run_rival_on_fit, lambda old, new: True, queue=FITS) for method in METHODS}


def run_rival_on_fit(result: Result, method: str, **watching: Any) -> Rival:
    """A competitor on a fit's own cohort, with its seed and its prewhitening."""
    seed, prewhiten = result.settings.seed, result.settings.prewhiten
    return run_rival(result.cohort, method, seed=seed, prewhiten=prewhiten, **watching)


def same_subgroups(old: Result, new: Result) -> bool:
    return bool(np.array_equal(old.subgroups, new.subgroups))
