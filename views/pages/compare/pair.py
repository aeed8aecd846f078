"""Two estimates of one cohort, and the one selection that drives both."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import param

from bpmm_core.analysis.agreement import Estimate, Side
from bpmm_core.benchmark.rivals import Rival
from bpmm_core.cohort import Cohort
from bpmm_core.matrices import Array

from ...state.overview import colour_limit
from ...state.visitor import Fit
from ...wording import model_name

PLACE = ("subject", "scan", "edge")  # what the record of a pair remembers of how it was looked at


@dataclass(frozen=True, eq=False)
class Contender:
    """Any method's answer can be shown, if it has the four members of `Estimate`."""

    name: str
    estimate: Estimate
    measure: str
    settings: Mapping[str, str]  # in the user's words
    rival: Rival | None = None

    @classmethod
    def of(cls, fit: Fit) -> "Contender":
        result, settings, choices = fit.result, fit.result.settings, fit.result.choices
        described = {
            "Data": fit.name,
            "Cleaning": " ".join(result.cohort.cleaning) or "none",
            "Model": f"{model_name(settings.model, settings.covariates)}, {result.measure}",
            "Estimator": settings.estimator,
            "Covariates": ", ".join(settings.covariates) or "none",
            "Components (H)": str(choices.n_components),
            "Smoothness (λ)": f"{choices.smoothness:.3g}",
            "Subgroups (K)": str(choices.n_subgroups),
            "Prewhitening": "on" if choices.prewhiten else "off",
            "Seed": str(settings.seed),
        }
        for rule in filter(None, (settings.hyperparameters, result.change_rule)):
            described |= {
                name.replace("_", " ").capitalize(): str(value) for name, value in vars(rule).items()
            }
        return cls(f"Fit {fit.number}", result, result.measure, described)

    @classmethod
    def of_rival(cls, rival: Rival) -> "Contender":
        return cls(rival.title, rival, rival.measure, {}, rival)


def colour_limits(first: Fit, second: Fit | Rival) -> tuple[float, float]:
    """Of the two heatmaps, which share a scale if they share a measure."""
    own = first.overview.networks.limit
    if isinstance(second, Fit):
        measure, other = second.result.measure, second.overview.networks.limit
    else:
        measure, other = second.measure, colour_limit(second, first.result.cohort.timeseries.shape)
    return (max(own, other),) * 2 if measure == first.result.measure else (own, other)


class Pair(param.Parameterized):
    subject = param.Integer(None, allow_None=True, doc="None for the whole cohort.")
    scan = param.Integer(0)
    edge = param.Tuple((0, 1))

    def __init__(self, cohort: Cohort, first: Contender, second: Contender) -> None:
        super().__init__()
        self.cohort, self.contenders = cohort, (first, second)

    @classmethod
    def of(cls, first: Fit, second: Fit | Rival, place: Mapping[str, Any]) -> "Pair":
        """Left and right, at a `place` that may be empty."""
        other = Contender.of(second) if isinstance(second, Fit) else Contender.of_rival(second)
        pair = cls(first.result.cohort, Contender.of(first), other)
        pair.param.update(
            {"edge": first.overview.edge} | {name: place[name] for name in PLACE if name in place}
        )
        return pair

    @property
    def place(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in PLACE}

    @property
    def sides(self) -> tuple[Side, Side]:
        first, second = (Side(one.name, one.estimate, one.measure) for one in self.contenders)
        return first, second

    @property
    def who(self) -> str:
        return "Cohort mean" if self.subject is None else self.cohort.subjects[self.subject]

    @property
    def subjects(self) -> Array:
        return np.arange(len(self.cohort.subjects)) if self.subject is None else np.array([self.subject])

    @property
    def is_mixed(self) -> bool:
        """Whether a mean is on show of people whose runs do not line up."""
        return self.subject is None and not self.cohort.lines_up

    def differing_settings(self) -> dict[str, tuple[str, str]]:
        first, second = (one.settings for one in self.contenders)
        both = {name: (first.get(name, "–"), second.get(name, "–")) for name in {**first, **second}}
        return {name: values for name, values in both.items() if values[0] != values[1]}

    def follow(self, other: "Pair") -> None:
        """Goes to where `other` is, if that shows as many people, scans and regions."""
        if other.cohort.timeseries.shape == self.cohort.timeseries.shape:
            self.param.update(subject=other.subject, scan=other.scan, edge=other.edge)

    def pick_scan(self, scan: int) -> None:
        self.scan = min(max(scan, 0), self.cohort.timeseries.shape[1] - 1)

    def pick_edge(self, row: int, column: int) -> None:
        self.edge = (min(row, column), max(row, column))
