"""What the user asks of a fit."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, Literal

from .errors import InputError
from .wording import listing

Auto = Literal["auto"]

MEASURES = {"idpac": "correlation", "idpmac": "partial correlation"}
ESTIMATORS = ("joint", "published")
DYNAMICS = ("timed", "recurring")
MOST_STATES = 20
_AUTO_OR_WHOLE = "'auto' or a whole number from 1"
_RULES = {
    "subgroup_rule": ("elbow", "components"),
    "start": ("pooled", "windows"),
    "stopping": ("relative", "absolute"),
    "component_rule": ("held-out", "criterion"),
    "change_tuning": ("subset", "lowess"),
}


@dataclass(frozen=True)
class Hyperparameters:
    """The constants of the published estimator. The first four defaults are the paper's."""

    variance_shape: float = 0.1  # a_σ
    variance_scale: float = 1.0  # b_σ
    effect_variance: float = 1.0  # the diagonal of Σ_β
    tolerance: float = 1e-4  # of the change in the log-posterior
    diagonal_rate: float = 1.0  # α, for idPMAC
    max_iterations: int | Auto = "auto"
    n_draws: int = 10  # Gibbs sweeps that each E-step of idPMAC averages
    window: int = 41  # scans in the starting windows, and the span of the lowess rule
    smoothness_grid: tuple[float, ...] = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)
    subgroup_rule: str = "elbow"  # what K = "auto" means: "elbow" or "components"
    start: str = "pooled"  # where the EM begins: "pooled" over similar subjects, or each one's "windows"
    stopping: str = "auto"  # `tolerance` is "relative", for each edge of each scan, or the paper's "absolute"
    component_rule: str = "held-out"  # what H = "auto" means: this likelihood, or the paper's "criterion"
    change_tuning: str = "subset"  # what λ_u = "auto" means: the best "subset", or the "lowess" rule

    def __post_init__(self) -> None:
        for name in ("variance_shape", "variance_scale", "effect_variance", "tolerance", "diagonal_rate"):
            _require(_is_positive(getattr(self, name)), name, getattr(self, name), "a number above 0")
        limit, grid = self.max_iterations, self.smoothness_grid
        _require(limit == "auto" or _is_whole(limit, 1), "max_iterations", limit, _AUTO_OR_WHOLE)
        _require(_is_whole(self.n_draws, 1), "n_draws", self.n_draws, "a whole number from 1")
        _require(_is_whole(self.window, 3), "window", self.window, "a whole number from 3")
        if self.stopping == "auto":  # a tolerance that is set by hand is in the paper's units
            is_set = self.tolerance != Hyperparameters.tolerance
            object.__setattr__(self, "stopping", "absolute" if is_set else "relative")
        for name, known in _RULES.items():
            _require(getattr(self, name) in known, name, getattr(self, name), " or ".join(map(repr, known)))
        values = list(grid) if isinstance(grid, Iterable) else [grid]
        holds = bool(values) and all(map(_is_positive, values))
        _require(holds, "smoothness_grid", grid, "one or more numbers above 0")
        object.__setattr__(self, "smoothness_grid", tuple(sorted(set(map(float, values)))))

    @classmethod
    def of(cls, given: "Hyperparameters | Mapping[str, Any] | None") -> "Hyperparameters":
        if isinstance(given, Hyperparameters):
            return given
        _require(isinstance(given, Mapping | None), "hyperparameters", given, "a dict of names and values")
        known = [field.name for field in fields(cls)]
        if unknown := [name for name in given or {} if name not in known]:
            raise InputError(
                f"There is no hyperparameter called {listing(unknown)}. Choose from {listing(known, 20)}."
            )
        return cls(**given or {})


@dataclass(frozen=True)
class ChangeRule:
    """How the published estimator draws change points from its networks (section 2.4 of the paper)."""

    penalty: float | Auto = "auto"  # λ_u for a subject's network; "auto" follows `change_tuning`
    edge_penalty: float | Auto = "auto"  # λ_u for a single edge
    frequency: float = 0.5  # a subgroup's change is one that more than this share of its members make

    def __post_init__(self) -> None:
        for value, label in ((self.penalty, "penalty (λ_u)"), (self.edge_penalty, "edge_penalty (λ_u)")):
            _require(value == "auto" or _is_positive(value), label, value, "'auto' or a number above 0")
        holds = (self.frequency == 0 or _is_positive(self.frequency)) and self.frequency < 1
        _require(holds, "frequency", self.frequency, "a share from 0 to below 1, such as 0.5")


@dataclass(frozen=True)
class Settings:
    """The arguments of `fit`, checked. `Result.choices` holds what each "auto" became."""

    model: str = "idpac"
    estimator: str = "joint"
    covariates: tuple[str, ...] = ()
    n_components: int | Auto = "auto"
    smoothness: float | Auto = "auto"
    n_subgroups: int | Auto = "auto"
    seed: int = 0
    prewhiten: bool | Auto = "auto"
    hyperparameters: Hyperparameters | None = None  # of the published estimator
    dynamics: str = "timed"

    def __post_init__(self) -> None:
        for name, known in (("model", tuple(MEASURES)), ("estimator", ESTIMATORS), ("dynamics", DYNAMICS)):
            _require(getattr(self, name) in known, name, getattr(self, name), " or ".join(map(repr, known)))
        for name, label in (("n_components", "n_components (H)"), ("n_subgroups", "n_subgroups (K)")):
            value = getattr(self, name)
            _require(value == "auto" or _is_whole(value, 1), label, value, _AUTO_OR_WHOLE)
        _require(
            self.smoothness == "auto" or _is_positive(self.smoothness),
            "smoothness (λ)",
            self.smoothness,
            "'auto' or a number above 0",
        )
        _require(_is_whole(self.seed, 0), "seed", self.seed, "a whole number from 0")
        _require(
            self.prewhiten in ("auto", True, False), "prewhiten", self.prewhiten, "'auto', True or False"
        )
        if self.dynamics == "recurring":
            fits = self.n_components == "auto" or self.n_components <= MOST_STATES
            _require(fits, "n_components (H)", self.n_components, f"'auto' or at most {MOST_STATES} states")
            if self.estimator == "published":
                raise InputError(
                    "The published estimator has no recurring states. Choose the joint estimator, or changes "
                    "at shared times."
                )
        if self.hyperparameters is not None and self.estimator != "published":
            raise InputError(
                "Hyperparameters belong to the published estimator. Choose it, or leave them out."
            )


def _is_whole(value: object, least: int) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least


def _is_positive(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and 0 < float(value) < math.inf


def _require(holds: bool, name: str, value: object, expected: str) -> None:
    if not holds:
        raise InputError(f"The setting {name} is {value!r}. Use {expected}.")
