"""Edge-wise comparisons of sessions, arms, groups and task conditions. `tables` describes the results.

A `Result` only supplies its cohort and its measure: pooled estimates are not independent observations.
Each subject gives one value, pooled over their runs.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from ..cohort import Cohort
from ..errors import InputError
from ..matrices import Array
from ..notes import Note, of_kind
from ..preprocess.imbalance import Trait, between, traits, within
from ..preprocess.likeness import preparation
from ..result import Result
from ..wording import count, listing
from ..work import Work, working
from .connectivity import Connectivity, own_connectivity
from .edges import Options, Procedure, Tester
from .pooling import Measurement
from .scans import condition_names, condition_scans, untimed_notes
from .sessions import Sessions, names_of_sessions, session_sides
from .subjects import (
    contrast_for,
    covariate_table,
    eligible,
    joint_covariates,
    level_name,
    levels_of,
    nuisance_columns,
    refuse_few,
    two_levels,
)
from .tables import ArmComparison

Data = Result | Cohort


def conditions(data: Data) -> list[str]:
    """The task conditions that can be chosen, "rest" among them. Empty without events or a TR."""
    return condition_names(_cohort(data))


def session_names(data: Data) -> list[str]:
    """A cohort's sessions or, failing those, its runs, as `sessions` takes them. Empty with only one."""
    return names_of_sessions(_cohort(data))


def group_levels(data: Data, covariate: str) -> list[str]:
    """A covariate's values as text, sorted, as `levels` takes them."""
    return levels_of(_cohort(data).covariates, covariate)


def compare_sessions(
    before: Data,
    after: Data | None = None,
    *,
    sessions: Sequence[object] | None = None,
    condition: str | None = None,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """Test every edge for a change between two sessions, by a paired t-test.

    The test is on the Fisher z of each subject's own connectivity, and not on the fitted networks.

    Parameters
    ----------
    before, after : Result or Cohort
        The two sessions, paired by subject id, or `before` alone if it holds both. A fit supplies only its
        cohort and its measure.
    sessions : sequence of two str, optional
        With one cohort, the names of its sessions before and after. Runs and tasks go by their names too.
    condition : str, optional
        A trial type of the events, or "rest", to use its scans alone. By default, whole runs.
    **options
        correction : {"fdr", "bonferroni", "max"}, default="fdr"
            For the number of edges. "max" permutes the largest statistic.
        measure : {"correlation", "partial correlation"}, optional
            By default, what the fit estimated, or correlation for a cohort.
        lag : float, default=5.0
            Seconds by which the haemodynamic response trails the events.
        n_permutations : int, default=5000
            For "max".
        seed : int, default=0
            For "max".
        progress, cancel : optional
            As in `fit`.

    Returns
    -------
    pandas.DataFrame
        A row per edge, between "row_region" and "column_region". "mean_first" and "mean_second" are
        correlations. "difference", after minus before, and its unadjusted 95% interval from "low" to "high"
        are in Fisher z. Then come "effect_size" (Hedges' g), "statistic", "df", "p" and "p_adjusted".
        `attrs["sentence"]` says what was tested, and `attrs["notes"]` who was left out.

    Raises
    ------
    InputError
        If too few subjects are in both sessions, or the condition is unknown.
    """
    method, pair = _sessions(before, after, sessions, options)
    sides, unmatched, notes = session_sides(pair, condition, method.lag)
    with working(method.progress, method.cancel) as work:
        own, tester = _measured(sides, method, notes, work, unmatched, pair)
        test = f"Paired t-test of {pair.versus} in {len(own.kept)} subjects"
        tester = tester.warning(_between_sessions(sides, own.kept, pair))
        return _paired(tester, own.z, pair.labels, f"{test}, {_on(own, method, condition)}")


def compare_arms(
    before: Data,
    after: Data | None = None,
    arm: str | None = None,
    levels: Sequence[object] | None = None,
    *,
    nuisance: Sequence[str] = (),
    sessions: Sequence[object] | None = None,
    condition: str | None = None,
    **options: Unpack[Options],
) -> ArmComparison:
    """Test every edge for a change in each arm of a trial, and for a difference between those changes.

    Parameters
    ----------
    before, after : Result or Cohort
        The two sessions, paired by subject id, or `before` alone if it holds both. A fit supplies only its
        cohort and its measure.
    arm : str
        The covariate that holds each subject's arm.
    levels : sequence of two values, optional
        Two of its values, if it has more or their order matters.
    nuisance : sequence of str, optional
        Covariates that the difference between the arms is adjusted for, as they were before.
    sessions : sequence of two str, optional
        With one cohort, the names of its sessions before and after. Runs and tasks go by their names too.
    condition : str, optional
        A trial type of the events, or "rest", to use its scans alone. By default, whole runs.
    **options
        `correction`, `measure`, `lag`, `n_permutations`, `seed`, `progress` and `cancel`, as in
        `compare_sessions`.

    Returns
    -------
    ArmComparison
        Each arm's `changes`, and the arm × session `interaction`, as tables like `compare_sessions`'s.

    Raises
    ------
    InputError
        If the covariate does not give two arms, or one has too few subjects.
    """
    if arm is None:
        raise InputError("Name the covariate that holds each subject's arm, as in arm='treatment'.")
    (method, pair), nuisance = _sessions(before, after, sessions, options), _names(nuisance)
    sides, unmatched, notes = session_sides(pair, condition, method.lag)
    people = joint_covariates(pair.before, pair.after, arm).iloc[sides[0].rows]
    arms = two_levels(people, arm, levels)
    keep, dropped = eligible(people, nuisance, arm, arms)
    with working(method.progress, method.cancel) as work:
        sides = [replace(side, rows=side.rows[keep]) for side in sides]
        own, tester = _measured(sides, method, notes + dropped, work, unmatched, pair)
        people, on = people[keep].iloc[own.kept], _on(own, method, condition)
        second, versus = _groups(people, arm, arms, tester.notes)
        contrast, change = contrast_for(people, nuisance, second), own.z[1] - own.z[0]
        changes = {}
        for name, members, span in zip(arms, (~second, second), ((0.3, 0.45), (0.45, 0.6)), strict=True):
            test = f"Paired t-test of {pair.versus} in the {members.sum()} subjects of {arm} {name}"
            arm_tester = tester.warning(_between_sessions(sides, own.kept[members], pair, f" of {name}"))
            changes[name] = _paired(arm_tester, own.z[:, members], pair.labels, f"{test}, {on}", span=span)
        start, end = pair.names if pair.whole is None else pair.titles
        test = f"Arm × session: {_test('Welch', nuisance)} of the change from {start} to {end} in {versus}"
        means = [change[members].mean(axis=0, dtype=float) for members in (~second, second)]
        earlier, later = (_traits(side, own.kept) for side in sides)
        tester = tester.warning(_between_groups(later, people, nuisance, second, arm, arms, earlier))
        return ArmComparison(changes, tester.table(change, contrast, means, arms, f"{test}, {on}", (0.6, 1)))


def compare_groups(
    result: Data,
    covariate: str,
    levels: Sequence[object] | None = None,
    *,
    nuisance: Sequence[str] = (),
    condition: str | None = None,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """Test every edge for a difference between two groups of subjects, by Welch's t-test.

    Parameters
    ----------
    result : Result or Cohort
        A fit supplies only its cohort and its measure.
    covariate : str
        The covariate that holds each subject's group.
    levels : sequence of two values, optional
        The first group and the second. By default, the covariate's two values in sorted order.
    nuisance : sequence of str, optional
        Covariates to adjust for.
    condition : str, optional
        A trial type of the events, or "rest", to use its scans alone. By default, whole runs.
    **options
        `correction`, `measure`, `lag`, `n_permutations`, `seed`, `progress` and `cancel`, as in
        `compare_sessions`.

    Returns
    -------
    pandas.DataFrame
        A row per edge, as from `compare_sessions`. "difference" is the second group minus the first.

    Raises
    ------
    InputError
        If the covariate does not give two groups, or one has too few subjects.
    """
    method, nuisance, cohort = _method(options, result), _names(nuisance), _cohort(result)
    people = covariate_table(cohort)
    groups = two_levels(people, covariate, levels)
    keep, notes = eligible(people, nuisance, covariate, groups)
    side = _side(cohort, keep, condition or "the run", condition_scans(cohort, condition, method.lag))
    notes += [] if condition is None else untimed_notes(cohort)
    with working(method.progress, method.cancel) as work:
        own, tester = _measured([side], method, notes, work)
        people, z = people[keep].iloc[own.kept], own.z[0]
        second, versus = _groups(people, covariate, groups, tester.notes)
        test = f"{_test('Welch', nuisance)} of {versus}, {_on(own, method, condition)}"
        means = [_mean(z[~second]), _mean(z[second])]
        contrast, found = contrast_for(people, nuisance, second), _traits(side, own.kept)
        tester = tester.warning(_between_groups(found, people, nuisance, second, covariate, groups))
        return tester.table(z, contrast, means, groups, test)


def compare_conditions(
    result: Data, first: str, second: str, *, nuisance: Sequence[str] = (), **options: Unpack[Options]
) -> pd.DataFrame:
    """Test every edge for a difference between two task conditions, within each subject.

    Parameters
    ----------
    result : Result or Cohort
        With events and a TR. A fit supplies only its cohort and its measure.
    first, second : str
        Trial types of the events, or "rest".
    nuisance : sequence of str, optional
        The difference is tested at the subjects' average of these covariates.
    **options
        `correction`, `measure`, `lag`, `n_permutations`, `seed`, `progress` and `cancel`, as in
        `compare_sessions`.

    Returns
    -------
    pandas.DataFrame
        A row per edge, as from `compare_sessions`. "difference" is `second` minus `first`.

    Raises
    ------
    InputError
        If a condition is unknown, both are the same, or too few subjects have scans in both.
    """
    method, nuisance, cohort = _method(options, result), _names(nuisance), _cohort(result)
    labels = [str(first), str(second)]
    one, other = (condition_scans(cohort, name, method.lag) for name in labels)
    if labels[0] == labels[1]:
        raise InputError(f"Both conditions are {first}. Choose two different ones.")
    people = covariate_table(cohort)
    keep, notes = eligible(people, nuisance)
    notes += untimed_notes(cohort)
    if n_both := int(np.sum((one & other)[keep if cohort.has_runs else 0])):
        where = ", over all runs" if cohort.has_runs else ""
        text = f"Left out {count(n_both, 'scan')} in both conditions at once{where}."
        notes.append(Note(text, "left_out", what="scan", n_scans=n_both))
    sides = [_side(cohort, keep, labels[0], one & ~other), _side(cohort, keep, labels[1], other & ~one)]
    with working(method.progress, method.cancel) as work:
        own, tester = _measured(sides, method, notes, work)
        test = f"{_test('Paired', nuisance)} of {second} against {first} in {len(own.kept)} subjects"
        people = people[keep].iloc[own.kept][list(nuisance)]
        # Conditions differ in length by design, which the samples of equal size make up for.
        found = [[one for one in _traits(side, own.kept) if one.kind != "length"] for side in sides]
        tester = tester.warning(within(found[0], found[1], labels, "conditions"))
        return _paired(tester, own.z, labels, f"{test}, {_on(own, method, 'each condition')}", people)


def _cohort(data: Data) -> Cohort:
    if not isinstance(data, Result | Cohort):
        raise InputError(
            f"The data are of type {type(data).__name__}. Give a Cohort, or the Result of `fit`."
        )
    return data.cohort if isinstance(data, Result) else data


def _sessions(
    before: Data, after: Data | None, names: Sequence[object] | None, options: Options
) -> tuple[Procedure, Sessions]:
    given = [before] if after is None else [before, after]
    return _method(options, *given), Sessions.of([*map(_cohort, given)], names)


def _method(options: Options, *data: Data) -> Procedure:
    method = Procedure(**options)
    fitted = {one.measure for one in data if isinstance(one, Result)} or {"correlation"}
    if method.measure is None and len(fitted) > 1:
        raise InputError(
            "One session was fitted for correlations and the other for partial correlations. "
            "Choose which measure to compare."
        )
    return replace(method, measure=method.measure or fitted.pop())


def _names(nuisance: Sequence[str] | None) -> tuple[str, ...]:
    return (
        (nuisance,)
        if isinstance(nuisance, str)
        else tuple(dict.fromkeys(() if nuisance is None else nuisance))
    )


def _side(cohort: Cohort, keep: Array, label: str, scans: Array) -> Measurement:
    return Measurement(label, cohort, np.flatnonzero(keep), np.arange(len(cohort.regions)), scans)


def _measured(
    sides: list[Measurement],
    method: Procedure,
    notes: list[Note],
    work: Work,
    unmatched: Sequence[str] = (),
    pair: Sessions | None = None,
) -> tuple[Connectivity, Tester]:
    work.report("Checking the data", 0.0)
    own = own_connectivity(sides, method.measure != "correlation", work)
    notes = [*notes, *own.notes]
    refuse_few(len(own.kept), "The comparison", notes)
    if any(
        condition_names(side.cohort) and not of_kind(side.cohort.cleaning, "remove_task") for side in sides
    ):
        text = (
            "A response that the task evokes in two regions can look like connectivity. "
            "To rule that out, remove the task response when cleaning."
        )
        notes.append(Note(text, "task_response"))
    attrs: dict[str, list[Any]] = {"unmatched": [*unmatched]}
    if pair and pair.whole:
        attrs["sessions"] = [*pair.names]
    elif pair:
        attrs["preparation"] = [preparation(one) for one in (pair.before, pair.after)]
        attrs["cleaning"] = [[*one.cleaning] for one in (pair.before, pair.after)]
    return own, Tester(method, sides[0].cohort.regions, sides[0].columns, notes, attrs, work)


def _traits(side: Measurement, kept: Array) -> list[Trait]:
    return traits(side.cohort, side.rows[kept], side.scans)


def _between_sessions(sides: list[Measurement], kept: Array, pair: Sessions, whose: str = "") -> list[Note]:
    return within(_traits(sides[0], kept), _traits(sides[1], kept), pair.titles, f"{pair.noun}s{whose}")


def _between_groups(
    found: list[Trait],
    people: pd.DataFrame,
    nuisance: Sequence[str],
    second: Array,
    covariate: str,
    levels: list[str],
    before: Sequence[Trait] = (),
) -> list[Note]:
    names, columns = [f"{covariate} {level}" for level in levels], nuisance_columns(people, nuisance)
    noun, settled = "arms" if before else "groups", {covariate, *nuisance}
    return between(found, second, names, noun, settled=settled, nuisance=columns, before=before)


def _paired(
    tester: Tester,
    z: Array,
    labels: Sequence[str],
    test: str,
    nuisance: pd.DataFrame | None = None,
    span: tuple[float, float] = (0.3, 1.0),
) -> pd.DataFrame:
    people = pd.DataFrame(index=range(z.shape[1])) if nuisance is None else nuisance
    contrast = contrast_for(people, list(people.columns))
    return tester.table(z[1] - z[0], contrast, [_mean(z[0]), _mean(z[1])], labels, test, span)


def _groups(people: pd.DataFrame, name: str, levels: list[str], notes: Sequence[str]) -> tuple[Array, str]:
    """Marks the second group, and words the two."""
    second = np.array([level_name(value) == levels[1] for value in people[name]])
    sizes = int(np.sum(~second)), int(np.sum(second))
    for level, size in zip(levels, sizes, strict=True):
        refuse_few(size, f"The group with {name} {level}", notes)
    return second, f"{name} {levels[1]} ({sizes[1]} subjects) against {levels[0]} ({sizes[0]})"


def _mean(z: Array) -> Array:
    return np.asarray(np.tanh(z.mean(axis=0, dtype=float)))


def _test(kind: str, nuisance: Sequence[str]) -> str:
    return f"{kind} t-test" + (f", adjusted for {listing(nuisance, 20)}," if nuisance else "")


def _on(own: Connectivity, method: Procedure, condition: str | None) -> str:
    when = "over the whole run" if condition is None else f"during {condition} (lag {method.lag:g} s)"
    if own.is_pooled:
        when = "over whole runs" if condition is None else when
        when += ", pooled over their runs"
    if condition is not None:
        when += ", with each block's mean removed"
    return f"on the Fisher z of each subject's own {own.name} {when}"
