"""What the Simulate page asks for, as plain values, and what came of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

import bpmm_core
from bpmm_core.benchmark.design import Design, describe_design
from bpmm_core.benchmark.power import power_curve
from bpmm_core.benchmark.rivals import METHODS, Rival, run_rival
from bpmm_core.benchmark.scores import Scores, f1_over_time, score
from bpmm_core.benchmark.simulate import Simulation, simulate_design
from bpmm_core.matrices import Array
from bpmm_core.result import Result
from bpmm_core.settings import Settings
from bpmm_core.work import Progress

from ..server.jobs import Job
from ..wording import MODEL_NAMES, estimator_name
from .overview import Overview, survey

FIT = "fit"  # the model's own name among the competitors'
TOLERANCE = 2  # scans


@dataclass(frozen=True)
class Plan:
    design: Design
    seed: int
    covariates: bool  # whether the fit is given the design's
    settings: Mapping[str, Any]  # the other keywords of `fit`
    rivals: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class ScoredMethod:
    """One method's answer, and how good it is."""

    title: str
    estimate: Result | Rival
    scores: Scores
    f1: Array  # (T,), the mean over subjects


@dataclass(frozen=True, eq=False)
class Trial:
    plan: Plan
    truth: Simulation
    result: Result
    overview: Overview
    entries: dict[str, ScoredMethod]  # by method, with `FIT` first
    problems: dict[str, str]  # why a competitor refused these data, by its title

    @property
    def about(self) -> str:
        """What was simulated and fitted, for an export that will be read by itself."""
        plan, settings = self.plan, self.result.settings
        return f"{describe_design(plan.design, plan.seed)} {_fitted(plan, estimator_name(settings))}"


@dataclass(frozen=True, eq=False)
class Power:
    plan: Plan
    summary: pd.DataFrame  # that of `power_curve`

    @property
    def about(self) -> str:
        plan = self.plan
        usual = Settings(dynamics="recurring") if plan.design.dynamics == "recurring" else Settings()
        design = describe_design(plan.design, plan.seed, subjects=False)
        return f"{design} {_fitted(plan, estimator_name(usual))}"


def _fitted(plan: Plan, estimator: str) -> str:
    given = "with" if plan.covariates else "without"
    return f"Fit: {MODEL_NAMES[plan.settings['model']]}, {estimator}, {given} covariates."


def run_rival_on_fit(result: Result, method: str, **watching: Any) -> Rival:
    """A competitor on a fit's own cohort, with its seed and its prewhitening."""
    seed, prewhiten = result.settings.seed, result.settings.prewhiten
    return run_rival(result.cohort, method, seed=seed, prewhiten=prewhiten, **watching)


def run_trial(plan: Plan, job: Job) -> Trial:
    design, methods = plan.design, (FIT, *plan.rivals)

    def stage(method: str, title: str, start: float, end: float) -> Progress:
        place = methods.index(method)
        return lambda step, done: job.report(
            f"{title}: {step[:1].lower()}{step[1:]}", (place + start + done * (end - start)) / len(methods)
        )

    def judged(method: str, title: str, estimate: Result | Rival) -> ScoredMethod:
        scores = score(truth, estimate, TOLERANCE, progress=stage(method, title, 0.7, 1), cancel=job.cancel)
        return ScoredMethod(title, estimate, scores, f1_over_time(truth, estimate))

    truth = simulate_design(design, plan.seed)
    arguments = {**plan.settings, "covariates": design.covariates if plan.covariates else ()}
    name = MODEL_NAMES[plan.settings["model"]]
    result = bpmm_core.fit(truth.cohort, **arguments, progress=stage(FIT, name, 0, 0.7), cancel=job.cancel)
    entries, problems = {FIT: judged(FIT, name, result)}, {}
    for method in plan.rivals:
        title = METHODS[method].title
        try:
            rival = run_rival_on_fit(result, method, progress=stage(method, title, 0, 0.7), cancel=job.cancel)
        except bpmm_core.InputError as error:
            problems[title] = str(error)
        else:
            entries[method] = judged(method, title, rival)
    return Trial(plan, truth, result, survey(result), entries, problems)


def run_power(plan: Plan, sizes: list[int], replicates: int, job: Job) -> Power:
    summary = power_curve(
        plan.design,
        sizes,
        replicates,
        model=plan.settings["model"],
        covariates=plan.covariates,
        tolerance=TOLERANCE,
        seed=plan.seed,
        progress=job.report,
        cancel=job.cancel,
    )
    return Power(plan, summary)
