"""What the user asked to compare, as plain values, and what came of it."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
import param

from bpmm_core import inference
from bpmm_core.inference.own_values import OwnValues, own_values
from bpmm_core.layout.edge_sets import EdgeSet, findings_of
from bpmm_core.result import Result
from bpmm_core.work import Progress

from ...state.settings import Settings

KINDS = {
    "sessions": "Before and after",
    "groups": "Two groups",
    "scores": "A score",
    "conditions": "Two conditions",
    "dynamics": "Dynamics",
    "fits": "Two fits",
}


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
        objects={"FDR": "fdr", "Bonferroni": "bonferroni", "Max-statistic": "max", "Network-based": "nbs"},
        label="Correction",
        doc="FDR limits the share of false findings. The others limit the chance of any. The network-based "
        "statistic tests connected sets of edges as wholes.",
    )
    threshold = param.Number(
        3.1,
        bounds=(1, 20),
        label="Threshold",
        doc="The |t| that an edge has to pass to join a component. Choose it before you see the result.",
    )
    unit: param.Selector[str] = param.Selector(
        objects={"Edges": "edge", "Networks": "network"},
        label="What to test",
        doc="Every edge, or the mean edge within each network and between each two",
    )


@dataclass(frozen=True)
class Request:
    """One call of a function of `bpmm_core.inference`. Fits go by their numbers."""

    kind: str = "sessions"
    fits: tuple[int, ...] = ()  # before and after, or the one that holds all that is compared
    sessions: tuple[str, ...] = ()  # before and after, if one fit holds both
    covariate: str | None = None  # that names the arms, the groups or the score
    levels: tuple[str, ...] = ()  # the two arms, groups or conditions
    condition: str | None = None  # None for the whole run
    nuisance: tuple[str, ...] = ()
    measure: str = CompareSettings.measure
    correction: str = CompareSettings.correction
    lag: float = CompareSettings.lag
    rival: str | None = None  # the competitor that stands in for the second of two fits
    threshold: float = CompareSettings.threshold
    unit: str = CompareSettings.unit

    @property
    def function(self) -> str:
        return "compare_arms" if self.kind == "sessions" and self.covariate else f"compare_{self.kind}"

    @property
    def is_timed(self) -> bool:
        """Whether scans are picked by the task, so that the haemodynamic lag matters."""
        return self.kind == "conditions" or self.condition is not None

    @property
    def typed(self) -> list[str]:
        """The names of the boxes that bear on it."""
        return ["lag"] * self.is_timed + ["threshold"] * (self.correction == "nbs")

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
            given["arm" if self.kind == "sessions" else "covariate"] = self.covariate
            given |= {"levels": self.levels} if self.levels else {}
        if self.unit != "edge":
            given["unit"] = self.unit
        if self.nuisance:
            given["nuisance"] = self.nuisance
        return given | {name: getattr(self, name) for name in self.typed}


@dataclass(frozen=True, eq=False)
class ComparisonResult:
    request: Request
    results: tuple[Result, ...]
    answer: pd.DataFrame | inference.ArmComparison
    own: OwnValues

    @property
    def arms(self) -> inference.ArmComparison | None:
        return self.answer if isinstance(self.answer, inference.ArmComparison) else None

    def findings(self, alpha: float) -> dict[str, EdgeSet]:
        """By name: the differing edges, or for arms the three-way split and the arm × session test."""
        return {found.name: found for found in findings_of(self.answer, alpha)}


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
        for name in arguments.keys() & {"sessions", "condition", "nuisance", "measure", "unit", "lag"}
    }
    own = own_values(
        [one.cohort for one in given], request.covariate, request.levels, **picking, cancel=cancel
    )
    return ComparisonResult(request, given, answer, own)
