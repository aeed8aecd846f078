"""Edge-wise comparisons of sessions, arms, groups and task conditions. `tables` describes the results.

A `Result` only supplies its cohort and its measure: pooled estimates are not independent observations.
Each subject gives one value, pooled over their runs.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np
import pandas as pd

from ..errors import InputError
from ..matrices import Array
from ..notes import Note
from ..preprocess.imbalance import Trait, between, within
from ..wording import count
from ..work import working
from .edges import Options, Procedure, Tester
from .pooling import Measurement
from .scans import condition_names, condition_scans, untimed_notes
from .sessions import Sessions, names_of_sessions, session_sides
from .steps import (
    Data,
    cohort_of,
    describe_values,
    measured,
    name_test,
    nuisance_names,
    procedure_for,
    side_of,
    traits_of,
)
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


def conditions(data: Data) -> list[str]:
    """The task conditions that can be chosen, "rest" among them. Empty without events or a TR."""
    return condition_names(cohort_of(data))


def session_names(data: Data) -> list[str]:
    """A cohort's sessions or, failing those, its runs, as `sessions` takes them. Empty with only one."""
    return names_of_sessions(cohort_of(data))


def group_levels(data: Data, covariate: str) -> list[str]:
    """A covariate's values as text, sorted, as `levels` takes them."""
    return levels_of(cohort_of(data).covariates, covariate)


def compare_sessions(
    before: Data,
    after: Data | None = None,
    *,
    sessions: Sequence[object] | None = None,
    condition: str | None = None,
    nuisance: Sequence[str] = (),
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
        A trial type of the events, or "rest", to use its scans alone. By default, whole runs: a static test.
    nuisance : sequence of str, optional
        The change is tested at the subjects' average of these covariates, as they were before.
    **options
        correction : {"fdr", "bonferroni", "max", "nbs"}, default="fdr"
            For the number of edges. "max" permutes the largest statistic. "nbs", the network-based statistic,
            tests connected components and not their edges: see `components`.
        threshold : float, default=3.1
            For "nbs", the |t| that an edge has to pass. Choose it before seeing the result.
        unit : {"edge", "network"}, default="edge"
            "network" tests the mean edge within each of the regions' networks, and between each two.
        measure : {"correlation", "partial correlation"}, optional
            By default, what the fit estimated, or correlation for a cohort.
        lag : float, default=5.0
            Seconds by which the haemodynamic response trails the events.
        n_permutations : int, default=5000
            For "max" and "nbs".
        seed : int, default=0
            For "max" and "nbs".
        progress, cancel : optional
            As in `fit`.

    Returns
    -------
    pandas.DataFrame
        A row per edge, between "row_region" and "column_region". "mean_first" and "mean_second" are
        correlations. "difference", after minus before, and its unadjusted 95% interval from "low" to "high"
        are in Fisher z. Then come "effect_size" (Hedges' g), "statistic", "df", "p" and "p_adjusted".
        `attrs["sentence"]` says what was tested, and `attrs["notes"]` who was left out. With "nbs",
        "p_adjusted" is that of the edge's "component". Pairs of networks have "row_network",
        "column_network" and "n_edges".

    Raises
    ------
    InputError
        If too few subjects are in both sessions, or the condition is unknown.
    """
    (method, pair), nuisance = _sessions(before, after, sessions, options), nuisance_names(nuisance)
    sides, unmatched, notes = session_sides(pair, condition, method.lag)
    people = joint_covariates(pair.before, pair.after, "").iloc[sides[0].rows]
    keep, dropped = eligible(people, nuisance)
    with working(method.progress, method.cancel) as work:
        sides = [replace(side, rows=side.rows[keep]) for side in sides]
        own, tester = measured(
            sides, method, notes + dropped, work, unmatched, pair, is_static=condition is None
        )
        test = f"{name_test('Paired', nuisance)} of {pair.versus} in {len(own.kept)} subjects"
        tester = tester.warning(_between_sessions(sides, own.kept, pair))
        people, on = people[keep].iloc[own.kept][list(nuisance)], describe_values(own, method, condition)
        return _paired(tester, own.z, pair.labels, f"{test}, {on}", people)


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
        A trial type of the events, or "rest", to use its scans alone. By default, whole runs: a static test.
    **options
        `correction`, `unit`, `measure` and the others, as in `compare_sessions`.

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
    (method, pair), nuisance = _sessions(before, after, sessions, options), nuisance_names(nuisance)
    sides, unmatched, notes = session_sides(pair, condition, method.lag)
    people = joint_covariates(pair.before, pair.after, arm).iloc[sides[0].rows]
    arms = two_levels(people, arm, levels)
    keep, dropped = eligible(people, nuisance, arm, arms)
    with working(method.progress, method.cancel) as work:
        sides = [replace(side, rows=side.rows[keep]) for side in sides]
        own, tester = measured(
            sides, method, notes + dropped, work, unmatched, pair, is_static=condition is None
        )
        people, on = people[keep].iloc[own.kept], describe_values(own, method, condition)
        second, versus = _groups(people, arm, arms, tester.notes)
        contrast, change = contrast_for(people, nuisance, second), own.z[1] - own.z[0]
        changes = {}
        for name, members, span in zip(arms, (~second, second), ((0.3, 0.45), (0.45, 0.6)), strict=True):
            test = f"Paired t-test of {pair.versus} in the {members.sum()} subjects of {arm} {name}"
            arm_tester = tester.warning(_between_sessions(sides, own.kept[members], pair, f" of {name}"))
            changes[name] = _paired(arm_tester, own.z[:, members], pair.labels, f"{test}, {on}", span=span)
        start, end = pair.names if pair.whole is None else pair.titles
        test = (
            f"Arm × session: {name_test('Welch', nuisance)} of the change from {start} to {end} in {versus}"
        )
        means = [change[members].mean(axis=0, dtype=float) for members in (~second, second)]
        earlier, later = (traits_of(side, own.kept) for side in sides)
        tester = tester.warning(_between_groups(later, people, nuisance, second, arm, arms, earlier))
        interaction = tester.table(
            change, contrast, means, arms, f"{test}, {on}", (0.6, 1), design="arms", covariate=arm
        )
        return ArmComparison(changes, interaction)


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
        A trial type of the events, or "rest", to use its scans alone. By default, whole runs: a static test.
    **options
        `correction`, `unit`, `measure` and the others, as in `compare_sessions`.

    Returns
    -------
    pandas.DataFrame
        A row per edge, as from `compare_sessions`. "difference" is the second group minus the first.

    Raises
    ------
    InputError
        If the covariate does not give two groups, or one has too few subjects.
    """
    method, nuisance, cohort = procedure_for(options, result), nuisance_names(nuisance), cohort_of(result)
    people = covariate_table(cohort)
    groups = two_levels(people, covariate, levels)
    keep, notes = eligible(people, nuisance, covariate, groups)
    side = side_of(cohort, keep, condition or "the run", condition_scans(cohort, condition, method.lag))
    notes += [] if condition is None else untimed_notes(cohort)
    with working(method.progress, method.cancel) as work:
        own, tester = measured([side], method, notes, work, is_static=condition is None)
        people, z = people[keep].iloc[own.kept], own.z[0]
        second, versus = _groups(people, covariate, groups, tester.notes)
        test = f"{name_test('Welch', nuisance)} of {versus}, {describe_values(own, method, condition)}"
        means = [_mean(z[~second]), _mean(z[second])]
        contrast, found = contrast_for(people, nuisance, second), traits_of(side, own.kept)
        tester = tester.warning(_between_groups(found, people, nuisance, second, covariate, groups))
        return tester.table(z, contrast, means, groups, test, design="groups", covariate=covariate)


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
        `correction`, `unit`, `measure` and the others, as in `compare_sessions`.

    Returns
    -------
    pandas.DataFrame
        A row per edge, as from `compare_sessions`. "difference" is `second` minus `first`.

    Raises
    ------
    InputError
        If a condition is unknown, both are the same, or too few subjects have scans in both.
    """
    method, nuisance, cohort = procedure_for(options, result), nuisance_names(nuisance), cohort_of(result)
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
    sides = [side_of(cohort, keep, labels[0], one & ~other), side_of(cohort, keep, labels[1], other & ~one)]
    with working(method.progress, method.cancel) as work:
        own, tester = measured(sides, method, notes, work, is_static=False)
        test = f"{name_test('Paired', nuisance)} of {second} against {first} in {len(own.kept)} subjects"
        people = people[keep].iloc[own.kept][list(nuisance)]
        # Conditions differ in length by design, which the samples of equal size make up for.
        found = [[one for one in traits_of(side, own.kept) if one.kind != "length"] for side in sides]
        tester = tester.warning(within(found[0], found[1], labels, "conditions"))
        test += f", {describe_values(own, method, 'each condition')}"
        return _paired(tester, own.z, labels, test, people, design="conditions")


def _sessions(
    before: Data, after: Data | None, names: Sequence[object] | None, options: Options
) -> tuple[Procedure, Sessions]:
    given = [before] if after is None else [before, after]
    return procedure_for(options, *given), Sessions.of([*map(cohort_of, given)], names)


def _between_sessions(sides: list[Measurement], kept: Array, pair: Sessions, whose: str = "") -> list[Note]:
    return within(traits_of(sides[0], kept), traits_of(sides[1], kept), pair.titles, f"{pair.noun}s{whose}")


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
    design: str = "sessions",
) -> pd.DataFrame:
    people = pd.DataFrame(index=range(z.shape[1])) if nuisance is None else nuisance
    contrast = contrast_for(people, list(people.columns))
    return tester.table(z[1] - z[0], contrast, [_mean(z[0]), _mean(z[1])], labels, test, span, design=design)


def _groups(people: pd.DataFrame, name: str, levels: list[str], notes: Sequence[str]) -> tuple[Array, str]:
    """Marks the second group, and words the two."""
    second = np.array([level_name(value) == levels[1] for value in people[name]])
    sizes = int(np.sum(~second)), int(np.sum(second))
    for level, size in zip(levels, sizes, strict=True):
        refuse_few(size, f"The group with {name} {level}", notes)
    return second, f"{name} {levels[1]} ({sizes[1]} subjects) against {levels[0]} ({sizes[0]})"


def _mean(z: Array) -> Array:
    return np.asarray(np.tanh(z.mean(axis=0, dtype=float)))
