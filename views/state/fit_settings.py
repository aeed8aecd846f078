"""The settings of the next fit, and those that a published fit can be given afterwards."""

from typing import Any

import param

from bpmm_core.analysis.answers import setting_labels
from bpmm_core.settings import ChangeRule, Hyperparameters

from .settings import POSITIVE, Settings


class FitSettings(Settings):
    """The sidebar's form. The names are those of `fit` and of `Hyperparameters`."""

    HYPERPARAMETERS = (
        "start",
        "change_tuning",
        "component_rule",
        "stopping",
        "max_iterations",
        "variance_shape",
        "variance_scale",
        "effect_variance",
        "diagonal_rate",
    )
    HINTS = {
        "model": {
            "idpac": "How closely two regions move together.",
            "idpmac": "Direct links, with other regions held fixed.",
        },
        "dynamics": {
            "timed": "People change at the same moments: a task or a film.",
            "recurring": "People visit the same states, each at their own times: rest.",
        },
    }
    _RECURRING_HINTS = {
        "covariates": "Pick any that may tell who prefers a state. Leave out those that you will test.",
        "n_components": "How many networks people move between.",
        "smoothness": "The evidence that a switch needs, in nats. Higher gives longer visits.",
        "estimator": "The published estimator needs shared times, so it cannot find states that recur.",
        "n_subgroups": "Groups of people who spend their time alike. Auto makes one.",
    }

    dynamics: param.Selector[str] = param.Selector(
        objects={"Shared times": "timed", "Recurring states": "recurring"},
        label="Dynamics",
        doc="What people have in common.",
    )
    model: param.Selector[str] = param.Selector(
        objects={"Correlation": "idpac", "Partial correlation": "idpmac"},
        label="Measure",
        doc="What an edge of the network stands for.",
    )
    covariates = param.List(
        item_type=str, label="Covariates", doc="Pick any that may tell who changes alike."
    )
    n_components = param.Integer(
        None, bounds=(1, None), label="Components (H)", doc="Patterns of change that people can share."
    )
    smoothness = param.Number(
        None,
        **POSITIVE,
        label="Smoothness (λ)",
        doc="The evidence that a change needs, in SDs above chance. Typically 3 to 6; higher gives fewer "
        "changes.",
    )
    estimator: param.Selector[str] = param.Selector(
        objects={"Joint": "joint", "Published": "published"},
        label="Estimator",
        doc="Published is the paper's own algorithm. Joint is faster and more accurate.",
    )
    n_subgroups = param.Integer(
        None, bounds=(1, None), label="Subgroups (K)", doc="Groups of people who change alike."
    )
    prewhiten: param.Selector[bool | str] = param.Selector(
        objects={"Auto": "auto", "On": True, "Off": False},
        label="Prewhitening",
        doc="Removes what each scan carries over from the ones before it.",
    )
    seed = param.Integer(0, bounds=(0, None), label="Seed", doc="The same seed gives the same result.")
    start: param.Selector[str] = param.Selector(
        objects={"Pooled": "pooled", "Windows": "windows"},
        label="Start",
        doc="Pooling similar people finds far more changes than each one's sliding windows.",
    )
    change_tuning: param.Selector[str] = param.Selector(
        objects={"Best subset": "subset", "Lowess": "lowess"},
        label="Change points",
        doc="The best subset of many candidates has fewer false ones than the lowess rule.",
    )
    component_rule: param.Selector[str] = param.Selector(
        objects={"Held-out": "held-out", "Paper's": "criterion"},
        label="Automatic H",
        doc="By the likelihood of held-out scans, or by the paper's slower criterion.",
    )
    stopping: param.Selector[str] = param.Selector(
        objects={"Relative": "relative", "Paper's": "absolute"},
        label="Stopping rule",
        doc="A tolerance that grows with the data, or the paper's fixed one, which is seldom met.",
    )
    max_iterations = param.Integer(
        None, bounds=(1, None), label="Most iterations", doc="The fit stops here if it has not converged."
    )
    variance_shape = param.Number(
        Hyperparameters.variance_shape,
        **POSITIVE,
        label="Variance shape (a)",
        doc="Of the prior on each component's variance.",
    )
    variance_scale = param.Number(
        Hyperparameters.variance_scale,
        **POSITIVE,
        label="Variance scale (b)",
        doc="Higher lets people differ more from their component.",
    )
    effect_variance = param.Number(
        Hyperparameters.effect_variance,
        **POSITIVE,
        label="Covariate variance",
        doc="Of the prior on the covariates' effects.",
    )
    diagonal_rate = param.Number(
        Hyperparameters.diagonal_rate,
        **POSITIVE,
        label="Diagonal rate (α)",
        doc="Of the prior on the precision's diagonal. For partial correlation only.",
    )
    advanced = param.Boolean(False, label="Advanced", doc="Whether the rarer settings are unfolded.")

    def toggle_covariate(self, name: str) -> None:
        chosen = self.covariates
        self.covariates = [other for other in chosen if other != name] if name in chosen else [*chosen, name]

    def enter(self, name: str, text: str) -> None:
        """Another estimator clears λ, which has another scale in each. Other dynamics clear H too."""
        with param.parameterized.batch_call_watchers(self):
            if name in ("dynamics", "estimator") and text != getattr(self, name):
                super().enter("smoothness", "")
            if name == "dynamics" and text != self.dynamics:
                super().enter("n_components", "")
                super().enter("estimator", "joint")
            super().enter(name, text)

    def applies(self, name: str) -> bool:
        if name == "estimator":
            return self.dynamics == "timed"
        return name not in self.HYPERPARAMETERS or self.estimator == "published"

    def label(self, name: str) -> str:
        return setting_labels(self.dynamics).get(name, super().label(name))

    def hint(self, name: str) -> str:
        if self.dynamics == "recurring" and name in self._RECURRING_HINTS:
            return self._RECURRING_HINTS[name]
        if name == "smoothness" and self.estimator == "published":
            return (
                "The paper's fused lasso penalty, chosen by BIC. Typically 100 to 1000; higher gives flatter "
                "networks."
            )
        return super().hint(name)

    def arguments(self) -> dict[str, Any]:
        """The keywords of `fit`. An empty box is left out, and so gets its default."""
        given = self.changed("dynamics", "n_components", "smoothness", "n_subgroups", "seed")
        if self.estimator == "published":
            given |= {"estimator": self.estimator, "hyperparameters": self.changed(*self.HYPERPARAMETERS)}
        return {"model": self.model, "covariates": self.covariates, "prewhiten": self.prewhiten, **given}


class ChangeRuleSettings(Settings):
    """The boxes above a published fit's timeline. The fit's own `ChangeRule` holds the values in force."""

    penalty = param.Number(
        None, **POSITIVE, label="Network penalty (λᵤ)", doc="Higher gives each subject fewer change points."
    )
    edge_penalty = param.Number(
        None,
        **POSITIVE,
        label="Edge penalty",
        doc="λᵤ for one edge, typically 0.1 to 10. Higher gives fewer rings on a subject's edge trace.",
    )
    frequency = param.Number(
        ChangeRule.frequency,
        bounds=(0, 1),
        inclusive_bounds=(True, False),
        label="Subgroup share",
        doc="A subgroup's change needs more than this share of its members.",
    )
