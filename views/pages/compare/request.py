"""What the user asked to compare, as plain values, and what came of it."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
import param

from bpmm_core import inference
from bpmm_core.inference.own_values import OwnValues, own_values
from bpmm_core.io.text.numbers import is_number
from bpmm_core.matrices import Array
from bpmm_core.result import Result
from bpmm_core.work import Progress

from ...state.settings import Settings

KINDS = {
    "sessions": "Before and after",
    "groups": "Two groups",
    "conditions": "Two conditions",
    "fits": "Two fits",
}
INTERACTION = "Arm × session"


class CompareSettings(Settings):
    """How the edges are tested. The names are those of `Request`."""

    lag = param.Number(
        5.0, bounds=(0, 60), label="Lag", doc="Seconds by which the haemodynamic response trails the task"
    )
    measure: param.Selector[str] = param.Selector(
        objects={"Correlation": "correlation", "Partial": "partial correlation"},
        label="Measure",
        doc="What an edge of the network stands for",
    )
    correction: param.Selector[str] = param.Selector(
        objects={"FDR": "fdr", "Bonferroni": "bonferroni", "Max-statistic": "max"},
        label="Correction",
        doc="FDR limits the share of false findings. The others limit the chance of any.",
    )


@dataclass(frozen=True)
class Request:
    """One call of a function of `bpmm_core.inference`. Fits go by their numbers."""

    kind: str = "sessions"
    fits: tuple[int, ...] = ()  # before and after, or the one that holds all that is compared
    sessions: tuple[str, ...] = ()  # before and after, if one fit holds both
    covariate: str | None = None  # that names the arms or the groups
    levels: tuple[str, ...] = ()  # the two arms, groups or conditions
    condition: str | None = None  # None for the whole run
    nuisance: tuple[str, ...] = ()
    measure: str = CompareSettings.measure
    correction: str = CompareSettings.correction
    lag: float = CompareSettings.lag
    rival: str | None = None  # the competitor that stands in for the second of two fits

    @property
    def function(self) -> str:
        return "compare_arms" if self.kind == "sessions" and self.covariate else f"compare_{self.kind}"

    @property
    def is_timed(self) -> bool:
        """Whether scans are picked by the task, so that the haemodynamic lag matters."""
        return self.kind == "conditions" or self.condition is not None

    def title(self, level: str) -> str:
        """A code such as 1 means nothing without its covariate's name."""
        is_code = self.covariate and is_number(level)
        return f"{self.covariate} {level}" if is_code else level

    def arguments(self) -> dict[str, Any]:
        """The keywords of `function`, which follow the results of `fits`."""
        given: dict[str, Any] = {"measure": self.measure, "correction": self.correction}
        if self.sessions:
            given["sessions"] = self.sessions
        if self.kind == "conditions":
            given |= dict(zip(("first", "second"), self.levels, strict=True))
        else:
            given["condition"] = self.condition
        if self.covariate:
            given |= {
                "arm" if self.kind == "sessions" else "covariate": self.covariate,
                "levels": self.levels,
            }
        if self.nuisance:
            given["nuisance"] = self.nuisance
        return given | ({"lag": self.lag} if self.is_timed else {})


@dataclass(frozen=True, eq=False)
class MarkedEdges:
    """The edges of `table` that `chosen` marks."""

    table: pd.DataFrame
    chosen: Array
    arm: str | None = None  # whose change the table holds

    @property
    def edges(self) -> pd.DataFrame:
        return self.table.loc[self.chosen]


@dataclass(frozen=True, eq=False)
class ComparisonResult:
    request: Request
    results: tuple[Result, ...]
    answer: pd.DataFrame | inference.ArmComparison
    own: OwnValues

    @property
    def arms(self) -> inference.ArmComparison | None:
        return self.answer if isinstance(self.answer, inference.ArmComparison) else None

    def findings(self, alpha: float) -> dict[str, MarkedEdges]:
        """By name: the differing edges, or for arms the three-way split and the arm × session test."""
        if isinstance(answer := self.answer, pd.DataFrame):
            return {"Differing": MarkedEdges(answer, inference.significant(answer, alpha))}
        (first, one), (second, other) = answer.changes.items()
        in_one, in_other = inference.significant(one, alpha), inference.significant(other, alpha)
        return {
            f"{self.request.title(second)} only": MarkedEdges(other, in_other & ~in_one, second),
            f"{self.request.title(first)} only": MarkedEdges(one, in_one & ~in_other, first),
            "Both arms": MarkedEdges(other, in_one & in_other, second),
            INTERACTION: MarkedEdges(answer.interaction, inference.significant(answer.interaction, alpha)),
        }


def carry_out(
    request: Request,
    results: Mapping[int, Result],
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
) -> ComparisonResult:
    given = tuple(results[number] for number in request.fits)
    arguments = request.arguments()
    answer = getattr(inference, request.function)(*given, **arguments, progress=progress, cancel=cancel)
    picking = {
        name: arguments[name]
        for name in arguments.keys() & {"sessions", "condition", "nuisance", "measure", "lag"}
    }
    own = own_values(
        [one.cohort for one in given], request.covariate, request.levels, **picking, cancel=cancel
    )
    return ComparisonResult(request, given, answer, own)
