"""From a cohort to a result."""

import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .cohort import Cohort
from .cost import Cost
from .errors import InputError, SettingError
from .matrices import Array
from .models.changes import changes_by_design, common_changes
from .models.joint import estimator as joint
from .models.joint.cost import cost as joint_cost
from .models.published import estimator as published
from .models.published.cost import cost as published_cost
from .models.published.problem import KMEANS_TRIES
from .models.published.weights import distinct_rows
from .models.recurring import estimator as recurring
from .models.recurring.cost import cost as recurring_cost
from .models.subgroups import Subgroups, co_membership, find_subgroups
from .notes import Note
from .preprocess.checks import series_problems
from .preprocess.design import code_covariates
from .preprocess.faults import fault_notes
from .preprocess.imbalance import subgroup_notes
from .preprocess.motion import motion_notes
from .preprocess.series import prepare_cohort, subject_order
from .records import ChangePoint, Choices, Forecast
from .result import Result
from .runs import run_name
from .settings import Auto, ChangeRule, Hyperparameters, Settings
from .variation.change_points import frequent_changes
from .wording import count, listing
from .work import Progress, Work, working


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
    dynamics: str = "timed",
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
        H, the number of shared trajectories, or of recurring states.
    smoothness : float or "auto", default="auto"
        λ, the evidence that a shared change needs, in standard deviations of chance. For the published
        estimator it is instead the fused lasso penalty on the atoms. For recurring states it is the cost of a
        switch, in nats.
    n_subgroups : int or "auto", default="auto"
        K. There are fewer if the memberships tell fewer apart. With recurring states, "auto" is 1, and a
        larger K groups people by their occupancies.
    seed : int, default=0
        The same seed gives the same answer.
    dynamics : {"timed", "recurring"}, default="timed"
        Whether people change at shared times, as in a task or a film, or pass through states that recur at
        times of their own, as at rest.
    prewhiten : bool or "auto", default="auto"
        Whether to remove the series' autocorrelation first.
    hyperparameters : Hyperparameters or mapping, optional
        Replaces any field of `Hyperparameters`, for the published estimator.
    progress : callable, optional
        Called as `progress(stage, fraction)` along the way.
    cancel : threading.Event, optional
        Setting it raises `Cancelled`.
    n_threads : int, optional
        By default, all cores up to 16. Fewer are used if memory is short. It does not change the answer.

    Returns
    -------
    Result
        Its `choices` say what each "auto" became, and why.

    Raises
    ------
    InputError
        If a setting is refused, the series cannot be fitted as they are, or the memory is too small.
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
        dynamics,
    )
    n_threads = fit_cost(cohort, settings).threads("This fit", n_threads)
    with working(progress, cancel, n_threads) as work:
        work.report("Checking the data", 0.0)
        refuse_unfit(cohort, settings)
        result = _fit(cohort, settings, work)
        changes = [result.change_points(subject) for subject in range(len(result.subgroups))]
        notes = subgroup_notes(result.notes, result.cohort, result.subgroups)
        result = replace(result, notes=motion_notes(notes, result.cohort, changes))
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
        order = subject_order(result.cohort, work)
        subgroups = _subgroups(result.similarity[np.ix_(order, order)], result.memberships.shape[2], settings)
    labels = subgroups.labels[np.argsort(order)]
    changes = [result.changes(subject) for subject in range(len(labels))]
    return replace(
        result,
        settings=settings,
        choices=replace(
            result.choices,
            n_subgroups=int(subgroups.labels.max()) + 1,
            reasons={**result.choices.reasons, "n_subgroups": subgroups.reason},
            curves={**result.choices.curves, "n_subgroups": subgroups.curve},
        ),
        subgroups=labels,
        notes=subgroup_notes(result.notes, result.cohort, labels),
        _subgroup_changes=shared_changes(
            result.cohort, changes, labels, labels.max() + 1, result.change_rule, settings
        ),
    )


def forecast(cohort: Cohort, *, n_threads: int | None = None, **arguments: Any) -> Forecast:
    """The rough time and memory of `fit(cohort, **arguments)` on this machine.

    Parameters
    ----------
    cohort : Cohort
        The study.
    n_threads : int, optional
        By default, all cores up to 16.
    **arguments
        The settings of `fit`, except that `estimator` of timed changes is "published" unless it is given.

    Returns
    -------
    Forecast
        Its `seconds` and `peak_bytes`, which print as words.

    Raises
    ------
    InputError
        If a setting is refused.
    """
    estimator = "joint" if arguments.get("dynamics") == "recurring" else "published"
    return fit_cost(cohort, settings_of({"estimator": estimator, **arguments})).forecast(n_threads)


def settings_of(arguments: Mapping[str, Any]) -> Settings:
    """From the keywords of `fit`."""
    given = arguments.get("hyperparameters")
    constants = None if given is None else Hyperparameters.of(given)
    return Settings(
        **{**arguments, "covariates": _names(arguments.get("covariates")), "hyperparameters": constants}
    )


def fit_cost(cohort: Cohort, settings: Settings) -> Cost:
    shape = shape_of(cohort)
    if settings.dynamics == "recurring":
        return recurring_cost(shape, settings.n_components, settings.model == "idpmac")
    if settings.estimator == "joint":
        return joint_cost(shape, settings.model == "idpmac")
    refuse_runs(cohort, "The published estimator")
    n_rows, n_terms = distinct_rows(code_covariates(cohort, settings.covariates).values)[0].shape
    return published_cost(shape, n_rows, n_terms, settings)


def shape_of(cohort: Cohort) -> tuple[int, ...]:
    if not isinstance(cohort, Cohort):
        raise InputError(f"The cohort is of type {type(cohort).__name__}. Make one with `load` or `Cohort`.")
    return cohort.timeseries.shape


def warm_up() -> None:
    """Compile the numerical kernels, or load them from their cache, by fitting a tiny cohort."""
    series = np.random.default_rng(0).standard_normal((8, 40, 4))
    series[:, :20, 0] += 3 * series[:, :20, 1]
    fit(Cohort(series), smoothness=1.0, n_threads=1)


def _names(covariates: Sequence[str] | None) -> tuple[str, ...]:
    names = [covariates] if isinstance(covariates, str) else [] if covariates is None else covariates
    return tuple(dict.fromkeys(map(str, names)))


def refuse_unfit(cohort: Cohort, settings: Settings) -> None:
    if blocking := [finding.message for finding in series_problems(cohort) if finding.blocking]:
        more = (
            f" There {'is' if len(blocking) == 4 else 'are'} {len(blocking) - 3} more."
            if len(blocking) > 3
            else ""
        )
        raise InputError(" ".join(blocking[:3]) + more)
    if settings.dynamics == "recurring" and len(cohort.subjects) < recurring.LEAST_PEOPLE:
        raise InputError(
            f"Recurring states are learned from half of the people and tried on the others, which takes at "
            f"least {recurring.LEAST_PEOPLE}, but the cohort has {len(cohort.subjects)}. Load more subjects."
        )
    _refuse_too_many(cohort, settings)


def refuse_runs(cohort: Cohort, method: str) -> None:
    """The paper's model and its competitors have one clock, and one run of each subject on it."""
    if len(cohort.spans) > len(cohort.subjects) or len(cohort.designs) > 1:
        raise InputError(
            f"{method} takes one run of each subject, all of one design, but these are "
            f"{count(len(cohort.spans), 'run')} of {count(len(cohort.designs), 'design')}. Use the joint "
            "estimator, or keep one design and one run of it each: on the Data page under Runs, or in Python "
            "with cohort.select_runs."
        )


def _unshared_notes(cohort: Cohort) -> list[Note]:
    alone = [cohort.spans[run] for design in cohort.designs if not design.shared for run in design.runs]
    if not (cohort.has_runs and alone):
        return []
    names = [run_name(cohort.subjects[span.owner], span.label) for span in alone]
    if len(alone) < len(cohort.spans):
        text = (
            f"Nobody else has the design of {count(len(alone), 'run')} ({listing(names, 3)}), so only "
            "changes that show in that person's own scans are found there. If that is a surprise, check the "
            "events and the TR."
        )
    else:
        text = (
            "No two people's runs share a design, so no changes could be pooled, and only those that show in "
            "one person's own scans are found. Comparing two conditions does work, since it uses each run's "
            "own events. If the runs do follow one timetable, give them the same events, or none."
        )
    return [Note(text, "unshared_runs", runs=names, n_runs=len(cohort.spans))]


def _outlier_notes(cohort: Cohort, positions: Array) -> list[Note]:
    if not (names := [cohort.subjects[position] for position in sorted(positions)]):
        return []
    text = (
        f"{count(len(names), 'subject')} ({listing(names)}) may differ from the rest, but so few are "
        "no subgroup: it does not survive resampling the cohort. Look at their series and their head motion."
    )
    return [Note(text, "outliers", subjects=names)]


def _refuse_too_many(cohort: Cohort, settings: Settings) -> None:
    n_subjects = len(cohort.subjects)
    for name, noun in (("n_components", "component"), ("n_subgroups", "subgroup")):
        is_free = (name, settings.dynamics) == ("n_components", "recurring")
        if (value := getattr(settings, name)) != "auto" and value > n_subjects and not is_free:
            but = f"but the cohort has {count(n_subjects, 'subject')}. Use at most {n_subjects}, or 'auto'."
            raise SettingError(f"You asked for {count(value, noun)}, {but}", name, f"is {value}, {but}")


def _fit(cohort: Cohort, settings: Settings, work: Work) -> Result:
    started, rng = time.perf_counter(), np.random.default_rng(settings.seed)
    design = code_covariates(cohort, settings.covariates)
    # Random draws follow the data, not the order in which the subjects happened to be listed.
    order, series = prepare_cohort(cohort, settings.prewhiten, work)
    back = np.argsort(order)
    timed = joint.estimate if settings.estimator == "joint" else published.estimate
    estimate = timed if settings.dynamics == "timed" else recurring.estimate
    found = estimate(series, design.values[order], settings, rng, work)

    work.report("Finding subgroups", 0.97)
    memberships, n_components = found.memberships, found.memberships.shape[2]
    memberships[np.arange(memberships.shape[1]) >= cohort.lengths[order, None]] = np.nan
    if (similarity := found.similarity) is None:
        # Where people's runs differ, their scans do not correspond, and only their shares of time can.
        similarity = co_membership(
            np.nanmean(memberships, 1, keepdims=True) if cohort.has_runs else memberships
        )
    subgroups = _subgroups(similarity, n_components, settings)
    choices = Choices(
        n_components,
        float(found.smoothness),
        int(subgroups.labels.max()) + 1,
        series.prewhitened,
        {**found.reasons, "n_subgroups": subgroups.reason, "prewhiten": series.reason},
        {**found.curves, "n_subgroups": subgroups.curve},
        found.resolution,
    )
    changes = [found.changes[position] for position in back]
    rule = None if found.change_penalties is None else ChangeRule()
    return Result(
        cohort,
        settings,
        choices,
        found.convergence,
        memberships[back],
        similarity[np.ix_(back, back)],
        subgroups.labels[back],
        pd.DataFrame(found.effects, index=["intercept", *design.names]).rename_axis(columns="component"),
        (
            *fault_notes(cohort),
            *(_unshared_notes(cohort) if found.states is None else ()),
            *design.notes,
            *found.notes,
            *_outlier_notes(cohort, order[list(found.outliers)]),
        ),
        time.perf_counter() - started,
        tuple(found.trajectories[position] for position in back),
        tuple(changes),
        shared_changes(cohort, changes, subgroups.labels[back], choices.n_subgroups, rule, settings),
        rule,
        None if found.change_penalties is None else found.change_penalties[back],
        states=found.states,
    )


def _subgroups(similarity: Array, n_components: int, settings: Settings) -> Subgroups:
    """Subjects are in canonical order. The step has random draws of its own, so it can be repeated alone."""
    n_subgroups = settings.n_subgroups
    if n_subgroups == "auto" and Hyperparameters.of(settings.hyperparameters).subgroup_rule == "components":
        n_subgroups = n_components
    if n_subgroups == "auto" and settings.dynamics == "recurring":
        one = find_subgroups(similarity, n_components, 1, np.random.default_rng(settings.seed))
        reason = (
            "People's occupancies vary by degrees, so they are one group. Set K to divide them by occupancy."
        )
        return replace(one, reason=reason)
    n_tries = KMEANS_TRIES if settings.estimator == "published" else 1
    return find_subgroups(
        similarity, n_components, n_subgroups, np.random.default_rng(settings.seed), n_tries
    )


def shared_changes(
    cohort: Cohort,
    changes: Sequence[Sequence[ChangePoint]],
    labels: Array,
    n_subgroups: int,
    rule: ChangeRule | None,
    settings: Settings | None = None,
) -> tuple[tuple[ChangePoint, ...], ...]:
    """Each subgroup's change points, from its members'. Subjects are in the cohort's order.

    Recurring states keep to no clock, so no switches are shared.
    """

    def of(members: list[int]) -> tuple[ChangePoint, ...]:
        own, n_scans = [changes[i] for i in members], cohort.timeseries.shape[1]
        if not own or (settings is not None and settings.dynamics == "recurring"):
            return ()
        if rule is not None:
            return frequent_changes(own, rule.frequency, n_scans)
        return (
            changes_by_design(cohort, members, changes) if cohort.has_runs else common_changes(own, n_scans)
        )

    return tuple(of(np.flatnonzero(labels == k).tolist()) for k in range(n_subgroups))
