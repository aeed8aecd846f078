"""The state of the Simulate page: the design as it was typed, and the last outcomes."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import param

from bpmm_core import InputError
from bpmm_core.benchmark.design import DATA, DYNAMICS, NETWORKS, Design
from bpmm_core.benchmark.rivals import METHODS

from ..server.jobs import Runner, explain
from ..server.queues import FITS
from ..wording import duration, read_number
from .simulations import FIT, Plan, Power, Trial, run_power, run_trial

# The fields of `Design` that the page offers.
_LABELS = {
    "n_subjects": "Subjects",
    "n_scans": "Scans",
    "n_regions": "Regions",
    "n_groups": "Groups",
    "n_spurious": "Spurious covariates",
    "network": "Network type",
    "data": "Time series",
    "signal": "Signal strength",
    "dynamics": "Dynamics",
    "n_changes": "Changes",
    "block_length": "Block length",
    "jitter": "Jitter",
}
_SIZES = ("n_subjects", "n_scans", "n_regions")
_DEFAULTS: dict[str, Any] = vars(Design()) | {"seed": 0, "sizes": (8, 16, 24, 40), "replicates": 3}
_LISTS = ("n_changes", "sizes")


class Simulator(param.Parameterized):
    labels = _LABELS | {"seed": "Simulation seed", "sizes": "Numbers of subjects", "replicates": "Replicates"}
    options = {"network": NETWORKS, "data": DATA, "dynamics": DYNAMICS}  # noqa: RUF012

    typed = param.Dict({}, doc="The text of each box that is not at its default.")
    covariates = param.Boolean(True, doc="Whether the fit is given the simulated covariates.")
    rivals = param.List(["static"], item_type=str)
    view = param.String("design")
    method = param.String(FIT, doc="Whose estimate stands beside the truth.")
    trial = param.ClassSelector(class_=Trial, default=None)
    power = param.ClassSelector(class_=Power, default=None)
    message = param.String(doc="Why the last run came to nothing.")
    failed = param.Boolean(False, doc="Whether `message` reports a failure.")

    def __init__(self) -> None:
        super().__init__()
        self.runner = Runner(FITS)

    def set(self, name: str, text: str) -> None:
        self.param.update(typed=self.typed | {name: text.strip()}, message="")

    def copy_sizes(self, shape: tuple[int, ...]) -> None:
        self.param.update(typed=self.typed | dict(zip(_SIZES, map(str, shape), strict=True)), message="")

    def toggle_rival(self, method: str) -> None:
        self.rivals = [name for name in METHODS if (name in self.rivals) != (name == method)]

    def default(self, name: str) -> str:
        value = _DEFAULTS[name]
        return ", ".join(map(str, value)) if name in _LISTS else f"{value:g}"

    def value(self, name: str) -> Any:
        """An empty box is its default. Text that is no number is passed on, for the core to refuse."""
        if not (text := self.typed.get(name)) or not self.applies(name):
            return _DEFAULTS[name]
        return tuple(map(read_number, re.findall(r"[^\s,;]+", text))) if name in _LISTS else read_number(text)

    def applies(self, name: str) -> bool:
        needs = {"n_changes": ("changes",), "block_length": ("blocks",), "jitter": ("changes", "blocks")}
        return name not in needs or self.value("dynamics") in needs[name]

    def design(self) -> Design:
        return Design(**{name: self.value(name) for name in _LABELS})

    def problem(self) -> str:
        """What is wrong with the design, if anything."""
        try:
            self.design()
        except InputError as error:
            return _plain(error)
        return ""

    def forecasts(self) -> dict[str, str]:
        """How long each competitor would take. Empty while the design is not a valid one."""
        if self.problem():
            return {}
        shape = tuple(map(self.value, _SIZES))
        return {name: duration(method.forecast(shape)) for name, method in METHODS.items()}

    def run(self, settings: Mapping[str, Any]) -> None:
        """`settings` are keywords of `fit`. Its covariates are the design's own."""
        self._start(settings, run_trial, lambda trial: {"trial": trial, "method": FIT, "view": "result"})

    def run_power(self, settings: Mapping[str, Any]) -> None:
        if self.value("dynamics") == "none":
            message = "A design with no dynamics has no change points to find. Choose other dynamics."
            self.param.update(message=message, failed=True)
            return
        work = partial(run_power, sizes=list(self.value("sizes")), replicates=self.value("replicates"))
        self._start(settings, work, lambda power: {"power": power, "view": "power"})

    def cancel(self) -> None:
        if self.runner.running:
            self.runner.cancel()
            self.param.update(message="Cancelled.", failed=False)

    def _start(
        self, settings: Mapping[str, Any], work: Callable[..., Any], shown: Callable[[Any], dict[str, Any]]
    ) -> None:
        if self.problem():
            self.view = "design"
            return
        others = {name: value for name, value in settings.items() if name != "covariates"}
        plan = Plan(self.design(), self.value("seed"), self.covariates, others, tuple(self.rivals))

        def done(outcome: Any) -> None:
            self.param.update(**shown(outcome))

        def failed(error: Exception) -> None:
            self.param.update(message=_plain(error), failed=True)

        self.message = ""
        self.runner.start("Simulating", lambda job: work(plan, job=job), done, failed)


def _plain(error: Exception) -> str:
    """With the page's names for the design's fields."""
    return re.sub(
        r"^The design's (\w+)", lambda found: _LABELS.get(found[1], found[0]), explain(error), count=1
    )
