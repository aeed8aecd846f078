import threading
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import bpmm_core as bpmm
from bpmm_core.inference.exchange import Exchange
from bpmm_core.inference.linear import Contrast
from bpmm_core.inference.measure_tests import clustered_error, step_down

from ..planted_paths import following, markov, resting


def planted(dwells, n_scans=300, **covariates):
    rng = np.random.default_rng(1)
    return following([markov(rng, n_scans, dwell) for dwell in dwells], covariates=pd.DataFrame(covariates))


def kinds(table):
    return [note.kind for note in table.attrs["notes"]]


def test_a_fit_shows_who_switches_more_and_says_so():
    table = bpmm.relate(resting()[1], "diagnosis", nuisance=["age", "mean_fd"]).set_index("measure")
    assert table.loc["switching_rate", "p_adjusted"] < 0.01 < table.loc["occupancy_1", "p_adjusted"]
    assert table.loc["switching_rate", "low"] > 0
    assert "between control and patient, adjusted for age and mean_fd." in table.attrs["answer"]


@pytest.mark.parametrize("tested", ["group", "score"])
def test_estimates_are_those_of_a_regression_among_the_people_who_have_the_measure(tested):
    rng = np.random.default_rng(0)
    covariates = {"group": np.tile([0, 1, 1], 10), "score": rng.normal(50, 9, 30), "age": rng.normal(size=30)}
    result = planted(np.full(30, 20), 120, **covariates)
    people = bpmm.subject_measures(result).assign(**covariates)
    assert people["dwell_time_1"].isna().any()
    table = bpmm.relate(result, tested, ["age"], n_permutations=100).set_index("measure")
    for name in ("dwell_time_1", "occupancy_2"):
        model, row = smf.ols(f"{name} ~ {tested} + age", people), table.loc[name]
        robust, plain = model.fit(cov_type="HC2"), model.fit()
        expected = robust.nobs, robust.params[tested], robust.tvalues[tested]
        assert tuple(row[["n", "estimate", "statistic"]]) == pytest.approx(expected)
        assert row["effect_low"] < row["effect_size"] < row["effect_high"]
        if tested == "score":
            t = plain.tvalues[tested]
            assert row["effect_size"] == pytest.approx(t / np.sqrt(t**2 + plain.df_resid))


def test_p_is_that_of_every_split_of_a_few_people():
    result = planted([30] * 4 + [15] * 5, group=[0] * 4 + [1] * 5)
    values = bpmm.subject_measures(result)["switching_rate"].to_numpy()
    splits = map(list, combinations(range(9), 4))
    every = np.abs(
        [stats.ttest_ind(values[one], np.delete(values, one), equal_var=False)[0] for one in splits]
    )
    (row,) = bpmm.relate(result, "group", measures="switching_rate", n_permutations=50_000).itertuples()
    assert row.p == row.p_adjusted == pytest.approx(np.mean(every >= every[0] - 1e-9), abs=0.004)
    welch = stats.ttest_ind(values[4:], values[:4], equal_var=False)
    assert row.statistic == pytest.approx(welch.statistic)


def test_the_correction_is_sidaks_for_unrelated_measures_and_nothing_for_copies():
    statistics = np.abs(np.random.default_rng(0).normal(size=(40_000, 3))) * [1, 5, 0.1]
    statistics[0] = [2.3, 5 * 1.5, 0.1 * 0.5]
    p, adjusted = step_down(statistics)
    assert adjusted == pytest.approx(1 - (1 - p) ** [3, 2, 1], abs=0.006)
    assert step_down(statistics[:, [0, 0, 0]])[1] == pytest.approx(p[0])


def test_sites_keep_their_people_and_families_move_whole():
    people, rng = pd.DataFrame({"block": list("abbcacddde")}), np.random.default_rng(0)
    labels = people["block"].to_numpy()
    within = Exchange.of(people, "block", "sites", None).orders(3000, rng)
    assert (labels[within] == labels).all() and len(np.unique(within, axis=0)) == 2 * 2 * 2 * 6
    families = Exchange.of(people, "block", "auto", None)
    whole = families.orders(3000, rng)
    assert len(np.unique(whole, axis=0)) == 6 * 2 * 2 * 2 * 6
    for order in (*whole[:50], *families.signs(50, rng)):
        moved = order if order.dtype == np.int8 else labels[order]
        assert (pd.Series(moved).groupby(labels).nunique() == 1).all()


def test_copies_of_a_person_in_one_family_add_no_evidence():
    group = np.tile([0, 1], 6)
    once = planted(np.where(group, 15, 22), group=group)
    covariates = pd.DataFrame({"group": group, "family": range(12)}).loc[np.repeat(range(12), 4)]
    copied = following(np.repeat(once.states.paths, 4, axis=0), covariates=covariates.reset_index(drop=True))
    alone, naive, kept = (
        bpmm.relate(result, "group", blocks=blocks, measures="occupancy_1").iloc[0]
        for result, blocks in ((once, None), (copied, None), (copied, "family"))
    )
    assert kept["p"] == pytest.approx(alone["p"], abs=0.02) and naive["p"] < alone["p"] - 0.05
    assert kept["high"] - kept["low"] == pytest.approx(alone["high"] - alone["low"], rel=0.1)


def test_families_of_one_have_the_usual_error():
    rng = np.random.default_rng(0)
    contrast, residuals = Contrast.of(rng.normal(size=(12, 2))), rng.normal(size=12)
    expected = np.sqrt(contrast.loads @ residuals**2), contrast.freedoms[0]
    assert clustered_error(residuals, contrast, np.arange(12)) == pytest.approx(expected)


def test_a_site_that_goes_with_the_group_is_warned_of_and_explains_it_away():
    site, group = np.repeat([0, 1], 20), np.repeat([0, 1, 0, 1], [17, 3, 3, 17])
    result = planted(np.where(site, 8, 30), site=site, group=group)
    naive, blocked = (bpmm.relate(result, "group", blocks=one, n_permutations=2000) for one in (None, "site"))
    assert naive["p_adjusted"].min() < 0.01 and kinds(naive) == ["imbalance"]
    assert (
        blocked["p_adjusted"].min() > 0.05 and "within blocks (2 blocks of site)" in blocked.attrs["sentence"]
    )


def test_a_difference_that_the_amount_of_data_explains_is_adjusted_away_or_else_warned_of():
    rng, is_short = np.random.default_rng(0), np.arange(40) < 20
    runs = [bpmm.Run(at, rng.normal(size=(150 if short else 300, 2))) for at, short in enumerate(is_short)]
    covariates = pd.DataFrame({"mostly": np.roll(is_short, 3), "wholly": is_short})
    paths = [markov(rng, 300, 8 if short else 30) for short in is_short]
    result = following(paths, bpmm.Cohort.from_runs(runs, covariates))
    table = bpmm.relate(result, "mostly", n_permutations=2000)
    assert table["p_adjusted"].min() > 0.05 and "adjusted for the number of scans" in table.attrs["sentence"]
    assert "confounded" in kinds(bpmm.relate(result, "wholly", n_permutations=100))


def test_sessions_and_conditions_are_compared_within_people():
    rng, events = (
        np.random.default_rng(0),
        pd.DataFrame({"onset": [0], "duration": [50], "trial_type": ["task"]}),
    )
    runs = [
        bpmm.Run(at, rng.normal(size=(200, 2)), events, 1, session=name)
        for at in range(17)
        for name in ("pre", "post")[: 1 + (at < 16)]
    ]
    arm = np.arange(17) % 2
    paths = np.array([np.r_[markov(rng, 200, 20), markov(rng, 200, 5 if own else 20)] for own in arm])
    paths[:, 5:55] = 0
    result = following(paths, bpmm.Cohort.from_runs(runs, pd.DataFrame({"arm": arm})))
    asked = {"sessions": ("pre", "post"), "measures": "switching_rate", "n_permutations": 2000}
    found = bpmm.relation(result, **asked, reliability=False)
    rates = [(np.diff(paths[:16, part]) != 0).mean(axis=1) * 60 for part in (slice(200, None), slice(200))]
    paired, row = stats.ttest_rel(*rates), found.chosen
    assert (row["statistic"], row["low"], row["high"]) == pytest.approx(
        (paired[0], *paired.confidence_interval())
    )
    assert found.table.attrs["notes"][0].values["names"] == ("16",) and len(found.people) == 32
    assert (
        "changes from pre to post differently in arm 0 and arm 1"
        in bpmm.relate(result, "arm", **asked).attrs["answer"]
    )
    table = bpmm.relate(result, conditions=("rest", "task"), n_permutations=2000).set_index("measure")
    assert table.loc["occupancy_1", "p_adjusted"] < 0.01 < 0.2 < table.loc["occupancy_1", "estimate"]
    # Rest lasts 5 and 145 scans of each run, and the task 50.
    assert "hold 50% of their scans" in table.attrs["notes"][0]


def test_a_covariate_that_guided_the_fit_is_tested_on_a_refit_with_the_same_numbers_of_states():
    truth, result = resting()
    # As if the guide had put every patient in one state for a third of the time, and renumbered the states.
    paths = (result.states.paths + 1) % 4
    paths[truth.groups == 1, :70] = 0
    guided = replace(
        following(paths, result.cohort), settings=replace(result.settings, covariates=("diagnosis",))
    )
    asked = {"measures": "occupancy", "n_permutations": 100}
    table, honest = (bpmm.relate(one, "diagnosis", **asked) for one in (guided, result))
    assert "refitted" in kinds(table) and "refitted" not in kinds(honest)
    assert table["estimate"].tolist() == pytest.approx(np.roll(honest["estimate"], 1), abs=0.02)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({}, "Say what to relate"),
        ({"covariate": "height"}, "no covariate called height"),
        ({"covariate": "group", "nuisance": "group"}, "what is tested"),
        ({"covariate": "group", "nuisance": "copy"}, "too little of group is left to test once copy"),
        ({"covariate": "group", "blocks": "site"}, "No permutation is possible"),
        ({"covariate": "site"}, "Choose two different ones"),
        ({"covariate": "group", "measures": "lag"}, "no measure called lag"),
        ({"covariate": "group", "blocks_are": "twins"}, "blocks_are"),
        ({"conditions": ("a", "b")}, "no task events"),
        ({"covariate": "group", "lag": np.nan}, "lag is nan"),
    ],
)
def test_refusals(asked, message):
    group = np.repeat([0, 1], [5, 7])
    result = planted([9] * 12, 50, group=group, copy=2 * group, site=np.repeat(list("abc"), [5, 4, 3]))
    with pytest.raises(bpmm.InputError, match=message):
        bpmm.relate(result, **asked)


def test_cancel():
    cancel = threading.Event()
    with pytest.raises(bpmm.Cancelled):
        bpmm.relate(resting()[1], "age", progress=lambda *_: cancel.set(), cancel=cancel)


def test_states_that_follow_the_task_are_told_from_those_that_merely_fill_a_run():
    rng, events = (
        np.random.default_rng(0),
        pd.DataFrame({"onset": [20, 120], "duration": 30, "trial_type": "task"}),
    )
    runs = [
        bpmm.Run(at, rng.normal(size=(200, 2)), own, 1, task=name)
        for at in range(12)
        for name, own in (("work", events), ("film", events.assign(trial_type="film")))
    ]
    paths = np.array([markov(rng, 400, 15, 3) for _ in range(12)])
    paths[:, 25:55], paths[:, 200:] = 1, 3
    table = bpmm.condition_states(following(paths, bpmm.Cohort.from_runs(runs)))
    task = table[table["condition"] == "task"]
    assert task["share"].tolist() == pytest.approx(
        np.eye(4)[paths[:, np.r_[25:55, 125:155]]].mean(axis=(0, 1))
    )
    assert task["chance"].tolist() == pytest.approx(np.eye(4)[paths[:, :200]].mean(axis=(0, 1)), abs=0.01)
    assert "state 2 with task" in table.attrs["answer"] and "film" not in table.attrs["answer"]
