import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bpmm_core as bpmm
from bpmm_core.benchmark.simulate import simulate
from bpmm_core.export import Analyses, Comparison, methods
from bpmm_core.notes import of_kind
from bpmm_core.preprocess.imbalance import Trait, between, within

N, T = 16, 100
GROUP = np.arange(N) % 2
EVENTS = pd.DataFrame({"onset": [10, 60], "duration": 30, "trial_type": ["a", "b"]})


def study(seed=0, lengths=T, lost=0, motion=None, **covariates):
    """`motion` is added to a random displacement, and broadcast to (N, T)."""
    rng, runs = np.random.default_rng(seed), []
    moved = rng.uniform(0.1, 0.2, (N, 1)) + np.zeros(T) + (0 if motion is None else motion)
    for at, (length, n_lost) in enumerate(np.broadcast(lengths, lost + 0 * GROUP)):
        series = rng.normal(size=(length, 3))
        series[:n_lost] = np.nan
        table = None if motion is None else pd.DataFrame({"framewise_displacement": moved[at, :length]})
        runs.append(bpmm.Run(f"s{at}", series, EVENTS, 1, confounds=table))
    people = pd.DataFrame({"group": GROUP, **covariates}, index=[run.subject for run in runs])
    return bpmm.Cohort.from_runs(runs, people)


def warned(table):
    return [note.values["what"] for note in of_kind(table.attrs["notes"], "imbalance")]


@pytest.mark.parametrize(
    ("faults", "expected"),
    [
        ({"motion": 0, "site": np.arange(N) // 8}, []),
        ({"SITE_ID": GROUP + 3}, ["site"]),
        ({"time_in_scanner": GROUP, "emotion": GROUP}, []),
        ({"lengths": T - 20 * GROUP}, ["length"]),
        ({"lengths": T - GROUP}, []),
        ({"lost": 20 * GROUP}, ["censoring"]),
        ({"motion": 0.2 * GROUP[:, None]}, ["motion"]),
        ({"func_mean_fd": np.where(np.arange(N) < 2, np.nan, 0.1 + GROUP)}, ["motion"]),
    ],
)
def test_groups_are_warned_of_just_what_goes_with_them(faults, expected):
    assert warned(bpmm.compare_groups(study(**faults), "group")) == expected


def test_what_is_compared_or_adjusted_for_needs_no_warning():
    site = np.where(np.arange(N) < 2, 1 - GROUP, GROUP)
    cohort = study(lengths=T - 20 * site, site=site)
    assert warned(bpmm.compare_groups(cohort, "group")) == ["site", "length"]
    assert warned(bpmm.compare_groups(cohort, "group", nuisance=["site"])) == []
    assert warned(bpmm.compare_groups(cohort, "site")) == ["length"]


def test_sessions_arms_and_conditions_are_compared_within_each_subject():
    before = study(motion=0, scanner="old")
    after = study(1, motion=0.3 * GROUP[:, None], scanner="old")
    assert warned(bpmm.compare_sessions(before, study(1, motion=0, scanner="new"))) == ["site"]
    arms = bpmm.compare_arms(before, after, "group")
    assert [*map(warned, (*arms.changes.values(), arms.interaction))] == [[], ["motion"], ["motion"]]
    # An arm that always moved more does not explain a difference in change.
    assert warned(bpmm.compare_arms(study(motion=0.3 * GROUP[:, None]), after, "group").interaction) == []
    restless = study(motion=0.3 * (np.arange(T) > 55))
    assert warned(bpmm.compare_conditions(restless, "a", "b")) == ["motion"]
    assert warned(bpmm.compare_conditions(before, "a", "rest")) == []


def test_the_p_values_are_those_of_the_exact_tests():
    first, second = np.array([[1.0, 2, 3, 4, 6, 9, 5.5], [5, 7, 8, 10.2, 11.5, 8.5, 13]])
    labels = np.repeat([0, 1], 7)
    (groups,) = between([Trait("motion", pd.Series([*first, *second]))], labels, "ab", "groups")
    (pairs,) = within([Trait("motion", pd.Series(first))], [Trait("motion", pd.Series(second))], "ab", "runs")
    (sites,) = between([Trait("site", pd.Series([*"xxxxxxy", *"yyyyyyx"]), "site")], labels, "ab", "groups")
    exact = (
        stats.mannwhitneyu(first, second),
        stats.wilcoxon(first, second),
        stats.fisher_exact([[6, 1], [1, 6]]),
    )
    for note, test in zip((groups, pairs, sites), exact, strict=True):
        # Three standard errors of the permutations.
        assert note.values["p_value"] == pytest.approx(test.pvalue, abs=3 * np.sqrt(test.pvalue / 2000))
    assert "averages 4.36 in a and 9.03 in b" in groups and "is x (6 of 7) in a and y (6 of 7) in b" in sites
    assert "Adjust for site" in sites


def test_the_warning_follows_the_subgroups_and_reaches_the_file_and_the_methods(tmp_path):
    cohort = simulate(12, 80, 6, n_groups=2, n_changes=1).cohort
    people = pd.DataFrame({"site": [f"site {group}" for group in cohort.covariates["group"]]})
    result = bpmm.fit(cohort.replace(covariates=people), n_components=2, smoothness=3, n_subgroups=2)
    (note,) = of_kind(result.notes, "imbalance")
    assert "no adjustment can" in note
    merged = bpmm.with_subgroups(result, 1)
    assert not of_kind(merged.notes, "imbalance") and "imbalance" not in methods(merged)
    assert bpmm.with_subgroups(merged, 2).notes == result.notes
    result.save(tmp_path / "fit.nc")
    assert of_kind(bpmm.open_result(tmp_path / "fit.nc").notes, "imbalance")[0].values == note.values
    table = bpmm.compare_groups(study(lost=20 * GROUP), "group")
    text = methods(result, analyses=Analyses(comparisons=(Comparison(table),)))
    assert (
        "Site differed between the subgroups (p" in text and "Censoring differed between the groups" in text
    )
