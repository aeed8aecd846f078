from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import bpmm_core as bpmm
from bpmm_core.benchmark.recurring import simulate_recurring
from bpmm_core.benchmark.simulate import simulate


@pytest.fixture(scope="module")
def result():
    simulation, rng = simulate(16, 150, 10, n_groups=2, n_changes=1), np.random.default_rng(1)
    table = simulation.cohort.covariates.assign(
        score=np.r_[np.nan, np.nan, (5 * simulation.groups + rng.normal(size=16))[2:]],
        hand=pd.Categorical(list("LLLRRRRRRRRRRRRR"), categories=list("ALR")),
        rare=[1.0] + [np.nan] * 15,
        site="A",
        name=list("abcdefghijklmnop"),
    )
    return bpmm.fit(simulation.cohort.replace(covariates=table))


def test_related_candidates_survive_and_untestable_ones_are_named(result):
    found = bpmm.screen_covariates(result)
    assert found.result is result
    assert "sensitive to static differences" in found.sensitivity
    assert found.survivors == ("group", "score")
    assert set(found.skipped) == {"rare", "site", "name"}
    assert found.table.set_index("covariate")["n"].to_dict() == {
        "group": 16,
        "score": 14,
        "noise": 16,
        "hand": 16,
    }


def test_agrees_with_every_relabelling_written_out(result):
    scans = ((np.arange(40) + 0.5) * 150 / 40).astype(int)
    networks = np.array([result.correlation(subject)[scans].ravel() for subject in range(16)])
    networks -= networks.mean(axis=0)
    between = [
        np.sum(networks[list(few)].sum(axis=0) ** 2) * (1 / 3 + 1 / 13) for few in combinations(range(16), 3)
    ]
    row = bpmm.screen_covariates(result, "hand").table.iloc[0]
    assert row["explained"] == pytest.approx(between[0] / np.sum(networks**2), rel=1e-4)
    assert row["p"] == pytest.approx(np.mean(np.array(between) >= between[0]), rel=0.3)


def test_a_fit_with_covariates_is_repeated_without(result):
    expected = bpmm.screen_covariates(result).table
    for source in (bpmm.fit(result.cohort, covariates=["noise"]), result.cohort):
        pd.testing.assert_frame_equal(bpmm.screen_covariates(source).table, expected)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"candidates": ["height"]}, "no covariate height"),
        ({"candidates": []}, "no covariates"),
        ({"candidates": ["site"]}, "site is the same for everyone"),
        ({"correction": "none"}, "correction"),
        ({"alpha": 5}, "alpha"),
    ],
)
def test_refusals(result, options, words):
    with pytest.raises(bpmm.InputError, match=words):
        bpmm.screen_covariates(result, **options)


def test_a_recurring_fit_is_screened_on_occupancy_and_not_on_static_networks():
    cohort = simulate_recurring(24, 200, 10, occupancy=(0.1, 0.55), dwell=(20, 20)).cohort
    series, marked = cohort.timeseries.copy(), np.arange(24) < 12
    series[marked, :, 0] += 2 * series[marked, :, 9]  # a difference that lasts the whole run
    people = cohort.covariates[["diagnosis"]].assign(static=marked)
    cohort = cohort.replace(timeseries=series, covariates=people)
    found = bpmm.screen_covariates(cohort, dynamics="recurring", n_components=4)
    assert found.survivors == ("diagnosis",)
    assert "share of time" in found.sensitivity
