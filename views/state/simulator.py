"""The state of the Simulate page: its settings, and the last outcomes."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import param

from bpmm_core import InputError
from bpmm_core.benchmark.rivals import METHODS

from ..server.jobs import Runner, explain
from ..server.queues import FITS
from ..wording import duration
from .design_settings import DesignSettings
from .fit_settings import FitSettings
from .simulations import FIT, Plan, Power, Trial, run_power, run_trial

_SIZES = ("n_subjects", "n_scans", "n_regions")
_OF_POWER = ("sizes", "replicates")


class Simulator(param.Parameterized):
    rivals = param.List(
        ["static"], item_type=str, label="Competitors", doc="Tick the methods to compare it with."
    )
    view = param.String("design")
    method = param.String(FIT, doc="Whose estimate stands beside the truth.")
    trial = param.ClassSelector(class_=Trial, default=None)
    power = param.ClassSelector(class_=Power, default=None)
    message = param.String(doc="Why the last run came to nothing.")
    failed = param.Boolean(False, doc="Whether `message` reports a failure.")

    def __init__(self) -> None:
        super().__init__()
        self.settings, self.runner = DesignSettings(), Runner(FITS)
        self.settings.param.watch(lambda *_: self.param.update(message=""), list(self.settings.param))

    def copy_sizes(self, shape: tuple[int, ...]) -> None:
        for name, size in zip(_SIZES, shape, strict=True):
            self.settings.enter(name, str(size))

    def toggle_rival(self, method: str) -> None:
        self.rivals = [name for name in METHODS if (name in self.rivals) != (name == method)]

    def problem(self) -> str:
        """What is wrong with the design, if anything."""
        settings = self.settings
        if refused := [name for name in settings.refused if name not in _OF_POWER and settings.applies(name)]:
            return settings.problem(*refused)
        try:
            settings.design()
        except InputError as error:
            return explain(error, settings.labels())
        return ""

    def forecasts(self) -> dict[str, str]:
        """How long each competitor would take. Empty while the design is not a valid one."""
        if self.problem():
            return {}
        shape = tuple(getattr(self.settings, name) for name in _SIZES)
        return {name: duration(method.cost(shape)) for name, method in METHODS.items()}

    def run(self, settings: Mapping[str, Any]) -> None:
        """`settings` are keywords of `fit`. Its covariates are the design's own."""
        labels = FitSettings.labels()
        self._start(
            settings, run_trial, lambda trial: {"trial": trial, "method": FIT, "view": "result"}, labels
        )

    def run_power(self, settings: Mapping[str, Any]) -> None:
        own = self.settings
        if own.dynamics == "none":
            self.refuse("A design with no dynamics has no change points to find. Choose other dynamics.")
        elif problem := own.problem(*_OF_POWER):
            self.refuse(problem)
        else:
            work = partial(run_power, sizes=list(own.sizes), replicates=own.replicates)
            # The design's own number of subjects has passed by then, so a refused one is among the sizes.
            labels = {"n_subjects": own.param.sizes.label}
            self._start(settings, work, lambda power: {"power": power, "view": "power"}, labels)

    def refuse(self, message: str) -> None:
        self.param.update(message=message, failed=True)

    def cancel(self) -> None:
        if self.runner.running:
            self.runner.cancel()
            self.param.update(message="Cancelled.", failed=False)

    def _start(
        self,
        settings: Mapping[str, Any],
        work: Callable[..., Any],
        shown: Callable[[Any], dict[str, Any]],
        labels: Mapping[str, str],
    ) -> None:
        if self.problem():
            self.view = "design"
            return
        others = {name: value for name, value in settings.items() if name != "covariates"}
        own = self.settings
        plan = Plan(own.design(), own.seed, own.covariates, others, tuple(self.rivals))

        def done(outcome: Any) -> None:
            self.param.update(**shown(outcome))

        def failed(error: Exception) -> None:
            self.refuse(explain(error, labels))

        self.message = ""
        self.runner.start("Simulating", lambda job: work(plan, job=job), done, failed)
