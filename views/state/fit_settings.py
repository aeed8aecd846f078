"""The settings of the next fit."""

from typing import Any

import param

from ..wording import read_number


class FitSettings(param.Parameterized):
    """The sidebar's settings. The numbers are kept as they were typed, for `fit` to check."""

    TYPED = ("n_components", "smoothness", "n_subgroups", "seed")
    HYPERPARAMETERS = (
        "max_iterations",
        "variance_shape",
        "variance_scale",
        "effect_variance",
        "diagonal_rate",
    )

    model = param.String("idpac")
    estimator = param.String("joint")
    hyperparameters = param.Dict({}, doc="What was typed for the published estimator, by name.")
    covariates = param.List(item_type=str)
    n_components = param.String()
    smoothness = param.String()
    n_subgroups = param.String()
    seed = param.String()
    prewhiten: param.Selector[bool | str] = param.Selector(objects={"Auto": "auto", "On": True, "Off": False})
    advanced = param.Boolean(False, doc="Whether the rarer settings are unfolded.")

    def toggle_covariate(self, name: str) -> None:
        chosen = self.covariates
        self.covariates = [other for other in chosen if other != name] if name in chosen else [*chosen, name]

    def pick_estimator(self, estimator: str) -> None:
        """Also clears λ, which has another scale in each."""
        if estimator != self.estimator:
            self.param.update(estimator=estimator, smoothness="")

    def set_hyperparameter(self, name: str, text: str) -> None:
        self.hyperparameters = {**self.hyperparameters, name: text}

    def arguments(self) -> dict[str, Any]:
        """The keywords of `fit`. An empty box is left out, and so gets its default."""
        typed = _read_boxes({name: getattr(self, name) for name in self.TYPED})
        if self.estimator == "published":
            typed |= {"estimator": self.estimator, "hyperparameters": _read_boxes(self.hyperparameters)}
        return {"model": self.model, "covariates": self.covariates, "prewhiten": self.prewhiten, **typed}


def _read_boxes(texts: dict[str, str]) -> dict[str, Any]:
    return {name: read_number(text) for name, text in texts.items() if text.strip()}
