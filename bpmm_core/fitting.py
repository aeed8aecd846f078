"""From a cohort to a result."""

import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .cohort import Cohort
from .errors import InputError, SettingError
from .matrices import Array
from .models.changes import common_changes
from .models.joint import estimator as joint
from .models.published import cost
from .models.published import estimator as published
from .models.published.problem import KMEANS_TRIES
from .models.published.weights import distinct_rows
from .models.subgroups import Subgroups, co_membership, find_subgroups
from .preprocess.checks import series_problems
from .preprocess.design import code_covariates
from .preprocess.motion import motion_notes
from .preprocess.series import canonical_order, prepare
from .records import ChangePoint, Choices, Forecast
from .result import Result
from .settings import Auto, ChangeRule, Hyperparameters, Settings
from .variation.change_points import frequent_changes
from .wording import count
from .work import Progress, Work, available_threads, working


def fit(
    cohort: Cohort,
    model: str = "idpac",
    estimator: str = "joint",
    covariates: Sequence[str] | None = (),
    n_components: int | Auto = "auto",
    smoothness: float | Auto = "auto",
    n_subgroups: int | Auto = "auto",
    seed: int = 0,
    *,
    prewhiten: bool | Auto = "auto",
    hyperparameters: Hyperparameters | Mapping[str, Any] | None = None,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
    n_threads: int | None = None,
) -> Result:
    """Estimate every subject's network at every scan, its change points, and the subgroups.

    Parameters
    ----------
    cohort : Cohort
        N subjects with T scans of V regions.
    model : {"idpac", "idpmac"}, default="idpac"
        Whether to estimate correlations or partial correlations.
    estimator : {"joint", "published"}, default="joint"
        "published" is the paper's own EM.
    covariates : sequence of str, optional
        The columns of `cohort.covariates` that may guide the memberships.
    n_components : int or "auto", default="auto"
        H, the number of shared trajectories.
    smoothness : float or "auto", default="auto"
        λ, the evidence that a shared change needs, in standard deviations of chance. For the published
        estimator it is instead the fused lasso penalty on the atoms.
    n_subgroups : int or "auto", default="auto"
        K. There are fewer if the memberships tell fewer apart.
    seed : int, default=0
        The same seed gives the same answer.
    prewhiten : bool or "auto", default="auto"
        Whether to remove the series' autocorrelation first.
    hyperparameters : Hyperparameters or mapping, optional
        Replaces any field of `Hyperparameters`, for the published estimator.
    progress : callable, optional
        Called as `progress(stage, fraction)` along the way.
    cancel : threading.Event, optional
        Setting it raises `Cancelled`.
    n_threads : int, optional
        By default, all cores up to 16. It does not change the answer.

    Returns
    -------
    Result
        Its `choices` say what each "auto" became, and why.

    Raises
    ------
    InputError
        If a setting is refused, or the series cannot be fitted as they are.
    """
    settings = Settings(
        model,
        estimator,
        _names(covariates),
        n_components,
        smoothness,
        n_subgroups,
        seed,
        prewhiten,
        None if hyperparameters is None else Hyperparameters.of(hyperparameters),
    )
    with working(progress, cancel, n_threads) as work:
        work.report("Checking the data", 0.0)
        refuse_unfit(cohort, settings)
        result = _fit(cohort, settings, work)
        changes = [result.change_points(subject) for subject in range(len(result.subgroups))]
        result = replace(result, notes=motion_notes(result.notes, result.cohort, changes))
        work.report("Done", 1.0)
        return result


def with_subgroups(result: Result, n_subgroups: int | Auto) -> Result:
    """The same fit, cut into another number of subgroups. The networks and memberships stay as they are.

    Parameters
    ----------
    result : Result
        A fit.
    n_subgroups : int or "auto"
        K, at most the number of subjects.

    Returns
    -------
    Result
        It has fewer than K if the memberships tell fewer apart, and `choices.reasons` then says so.
    """
    settings = replace(result.settings, n_subgroups=n_subgroups)
    _refuse_too_many(result.cohort, settings)
    with working() as work:
        order = canonical_order(result.cohort.timeseries, work)
        n_scans, n_components = result.memberships.shape[1:]
        subgroups = _subgroups(result.similarity[np.ix_(order, order)], n_components, settings)
    changes = [result.changes(subject) for subject in order]
    return replace(
        result,
        settings=settings,
        choices=replace(
            result.choices,
            n_subgroups=int(subgroups.labels.max()) + 1,
            reasons={**result.choices.reasons, "n_subgroups": subgroups.reason},
            curves={**result.choices.curves, "n_subgroups": subgroups.curve},
        ),
        subgroups=subgroups.labels[np.argsort(order)],
        _subgroup_changes=_shared_changes(changes, subgroups.labels, result.change_rule, n_scans),
    )


def forecast(cohort: Cohort, *, n_threads: int | None = None, **arguments: Any) -> Forecast:
    """The rough time and memory of `fit(cohort, estimator="published", **arguments)`.

    Parameters
    ----------
    cohort : Cohort
        The study.
    n_threads : int, optional
        By default, all cores up to 16.
    **arguments
        The settings of `fit`.

    Returns
    -------
    Forecast
        Its `seconds` and `peak_bytes`, which print as words.

    Raises
    ------
    InputError
        For the joint estimator, which has no forecast.
    """
    if arguments.get("estimator", "published") != "published":
        raise InputError("Only the published estimator has a forecast. The joint one needs far less.")
    arguments["covariates"] = _names(arguments.get("covariates"))
    arguments["hyperparameters"] = Hyperparameters.of(arguments.get("hyperparameters"))
    settings = Settings(**{"estimator": "published", **arguments})
    design = distinct_rows(code_covariates(cohort, settings.covariates).values)[0]
    n_rows, n_terms = design.shape
    return cost.forecast(cohort.timeseries.shape, n_rows, n_terms, settings, n_threads or available_threads())


def warm_up() -> None:
    """Compile the numerical kernels, or load them from their cache, by fitting a tiny cohort."""
    series = np.random.default_rng(0).standard_normal((8, 40, 4))
    series[:, :20, 0] += 3 * series[:, :20, 1]
    fit(Cohort(series), smoothness=1.0, n_threads=1)


def _names(covariates: Sequence[str] | None) -> tuple[str, ...]:
    names = [covariates] if isinstance(covariates, str) else [] if covariates is None else covariates
    return tuple(dict.fromkeys(map(str, names)))


def refuse_unfit(cohort: Cohort, settings: Settings) -> None:
    if not isinstance(cohort, Cohort):
        raise InputError(f"The cohort is of type {type(cohort).__name__}. Make one with `load` or `Cohort`.")
    if blocking := [finding.message for finding in series_problems(cohort) if finding.blocking]:
        more = (
            f" There {'is' if len(blocking) == 4 else 'are'} {len(blocking) - 3} more."
            if len(blocking) > 3
            else ""
        )
        raise InputError(" ".join(blocking[:3]) + more)
    _refuse_too_many(cohort, settings)


def _refuse_too_many(cohort: Cohort, settings: Settings) -> None:
    n_subjects = len(cohort.subjects)
    for name, noun in (("n_components", "component"), ("n_subgroups", "subgroup")):
        if (value := getattr(settings, name)) != "auto" and value > n_subjects:
            but = f"but the cohort has {count(n_subjects, 'subject')}. Use at most {n_subjects}, or 'auto'."
            raise SettingError(f"You asked for {count(value, noun)}, {but}", name, f"is {value}, {but}")


def _fit(cohort: Cohort, settings: Settings, work: Work) -> Result:
    started, rng = time.perf_counter(), np.random.default_rng(settings.seed)
    design = code_covariates(cohort, settings.covariates)
    # Random draws follow the data, not the order in which the subjects happened to be listed.
    order = canonical_order(cohort.timeseries, work)
    back = np.argsort(order)
    series = prepare(cohort.timeseries, order, settings.prewhiten, work)
    estimate = joint.estimate if settings.estimator == "joint" else published.estimate
    found = estimate(series, design.values[order], settings, rng, work)

    work.report("Finding subgroups", 0.97)
    n_scans, n_components = found.memberships.shape[1:]
    similarity = co_membership(found.memberships) if found.similarity is None else found.similarity
    subgroups = _subgroups(similarity, n_components, settings)
    choices = Choices(
        n_components,
        float(found.smoothness),
        int(subgroups.labels.max()) + 1,
        series.prewhitened,
        {**found.reasons, "n_subgroups": subgroups.reason, "prewhiten": series.reason},
        {**found.curves, "n_subgroups": subgroups.curve},
    )
    rule = None if found.change_penalties is None else ChangeRule()
    return Result(
        cohort,
        settings,
        choices,
        found.convergence,
        found.memberships[back],
        similarity[np.ix_(back, back)],
        subgroups.labels[back],
        pd.DataFrame(found.effects, index=["intercept", *design.names]).rename_axis(columns="component"),
        (*design.notes, *found.notes),
        time.perf_counter() - started,
        tuple(found.trajectories[position] for position in back),
        tuple(found.changes[position] for position in back),
        _shared_changes(found.changes, subgroups.labels, rule, n_scans),
        rule,
        None if found.change_penalties is None else found.change_penalties[back],
    )


def _subgroups(similarity: Array, n_components: int, settings: Settings) -> Subgroups:
    """Subjects are in canonical order. The step has random draws of its own, so it can be repeated alone."""
    n_subgroups = settings.n_subgroups
    if n_subgroups == "auto" and Hyperparameters.of(settings.hyperparameters).subgroup_rule == "components":
        n_subgroups = n_components
    n_tries = KMEANS_TRIES if settings.estimator == "published" else 1
    return find_subgroups(
        similarity, n_components, n_subgroups, np.random.default_rng(settings.seed), n_tries
    )


def _shared_changes(
    changes: Sequence[Sequence[ChangePoint]], labels: Array, rule: ChangeRule | None, n_scans: int
) -> tuple[tuple[ChangePoint, ...], ...]:
    by_subgroup = [
        [changes[i] for i in np.flatnonzero(labels == k).tolist()] for k in range(labels.max() + 1)
    ]
    return tuple(
        common_changes(own, n_scans) if rule is None else frequent_changes(own, rule.frequency, n_scans)
        for own in by_subgroup
    )
