"""Whole default fits against known truth, on data that suits the model and on data that does not."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import uniform_filter1d

import bpmm_core as bpmm
from bpmm_core.benchmark import scores
from bpmm_core.benchmark.demo import demo_simulation
from bpmm_core.benchmark.simulate import Simulation, draw_series, jittered_states, simulate
from bpmm_core.matrices import to_correlation


def factor_networks(rng, count, n_regions=16):
    loadings = rng.normal(0, 0.7, (count, n_regions, 2))
    return to_correlation(loadings @ loadings.swapaxes(1, 2) + np.eye(n_regions))


def planted(rng, covariances, states, groups=None, autocorrelation=0.0):
    cohort = bpmm.Cohort(draw_series(rng, covariances, states, autocorrelation), simulated=True)
    return Simulation(cohort, np.zeros(len(states), int) if groups is None else groups, covariances, states)


def error(truth, result):
    return scores.mean_squared_error(truth, result.correlation)


def assert_recovered(truth, result, sensitivity=0.93):
    found, false = scores.change_point_scores(truth, result.change_points)
    assert found >= sensitivity
    assert false <= 0.25
    assert scores.clustering_error(truth.groups, result.subgroups) == 0


@pytest.fixture(scope="module")
def sparse():
    return simulate(30, 240, 30, n_groups=3, seed=1)


@pytest.mark.parametrize("model", ["idpac", "idpmac"])
def test_groups_changes_and_networks_are_recovered(sparse, model):
    result = bpmm.fit(sparse.cohort, model=model, covariates=["group", "noise"])
    assert_recovered(sparse, result)
    assert error(sparse, result) < 0.25 * scores.all_zero_error(sparse)
    assert 0.9 <= scores.interval_coverage(sparse, result)[0] <= 0.985
    assert scores.range_coverage(sparse, result) > 0.85
    assert scores.edge_f1(sparse, result) > (0.74 if model == "idpmac" else 0.6)
    assert result.convergence.converged
    for subgroup in range(3):
        true = np.median([sparse.change_points(i) for i in result.members(subgroup)], axis=0)
        np.testing.assert_allclose(result.subgroup_change_points(subgroup), true, atol=2)


@pytest.mark.parametrize("seed", [0, 1])
def test_the_demo_shows_its_three_groups(seed):
    truth = demo_simulation(seed)
    result = bpmm.fit(truth.cohort)
    assert scores.clustering_error(truth.groups, result.subgroups) == 0
    assert scores.change_point_scores(truth, result.change_points, tolerance=6)[0] > 0.85
    objective = result.convergence.objective
    assert len(objective) > 3
    assert objective[-1] > max(objective) - len(truth.groups) > objective[0]
    assert abs(objective[-1] - objective[-2]) < 0.05 * len(truth.groups)


def test_the_data_overrule_mistyped_covariates(sparse):
    table = sparse.cohort.covariates
    table.loc[:2, "group"] = table["group"][1:4].to_numpy()
    assert_recovered(sparse, bpmm.fit(bpmm.Cohort(sparse.cohort.timeseries, table), covariates=["group"]))


def test_covariates_help_when_the_signal_is_weak():
    errors = np.zeros(2)
    for seed in range(3):
        truth = simulate(40, 24, 6, n_groups=2, n_changes=0, seed=seed)
        for position, names in enumerate(([], ["group"])):
            result = bpmm.fit(truth.cohort, covariates=names, n_components=2, n_subgroups=2)
            errors[position] += scores.clustering_error(truth.groups, result.subgroups) / 3
    assert errors[1] < min(0.03, errors[0] / 2)


def test_a_covariates_effect_points_to_its_component(sparse):
    ages = pd.DataFrame({"age": 20.0 + 15 * sparse.groups})
    result = bpmm.fit(bpmm.Cohort(sparse.cohort.timeseries, ages), covariates=["age"])
    components = result.memberships[:3].mean(axis=1).argmax(axis=1)
    assert (np.diff(result.covariate_effects.loc["age (per SD)"].to_numpy()[components]) > 1).all()


def test_a_subject_can_change_component(sparse):
    series = sparse.cohort.timeseries.copy()
    series[[0, 1], 130:] = series[[1, 0], 130:]
    components = bpmm.fit(bpmm.Cohort(series), n_components=3).memberships.argmax(axis=-1)
    labels = np.repeat(sparse.groups[:, None], 240, axis=1)
    labels[[0, 1], 130:] = [[1], [0]]
    assert scores.clustering_error(labels.ravel(), components.ravel()) < 0.003


def test_subjects_may_change_at_very_different_times():
    rng = np.random.default_rng(0)
    truth = planted(
        rng, [factor_networks(rng, 3)] * 20, jittered_states(rng, np.tile([70, 150], (20, 1)), 25, 220)
    )
    result = bpmm.fit(truth.cohort)
    assert_recovered(truth, result, sensitivity=0.85)
    assert not result.notes


@pytest.mark.parametrize("seed", range(3))
def test_nothing_is_found_in_static_autocorrelated_heavy_tailed_data(seed):
    rng = np.random.default_rng(seed)
    own = 0.6 * factor_networks(rng, 1) + 0.4 * factor_networks(rng, 24)
    truth = planted(rng, own[:, None], np.zeros((24, 200), int), autocorrelation=0.5)
    series = truth.cohort.timeseries / np.sqrt(rng.chisquare(6, (24, 200, 1)))
    result = bpmm.fit(bpmm.Cohort(series))
    assert result.choices.n_subgroups == 1
    assert sum(len(result.change_points(i)) for i in range(24)) <= 2
    assert error(truth, result) < 0.7 * scores.mean_squared_error(truth, lambda i: np.corrcoef(series[i].T))


def test_groups_that_differ_only_in_a_static_network_are_found():
    truth = simulate(20, 150, 15, n_groups=2, n_changes=0)
    result = bpmm.fit(truth.cohort)
    assert scores.clustering_error(truth.groups, result.subgroups) == 0
    assert "as a whole" in result.choices.reasons["n_components"]


def test_unshared_changes_are_found_for_each_subject_alone():
    rng = np.random.default_rng(0)
    states = jittered_states(rng, np.full((12, 1), 120), 50, 240)
    truth = planted(rng, [factor_networks(rng, 2) for _ in states], states)
    result = bpmm.fit(truth.cohort)
    assert_recovered(truth, result, sensitivity=0.8)
    assert len(result.subgroup_change_points(0)) == 0
    assert error(truth, result) < 0.012


@pytest.mark.parametrize(
    ("along", "seed"),
    [(np.linspace(0, 1, 240), 1), (np.linspace(0, 1, 240), 13), (np.sin(np.arange(240) / 60) ** 2, 12)],
)
def test_drift_is_followed_and_is_not_reported_as_jumps(along, seed):
    rng = np.random.default_rng(seed)
    start, end = factor_networks(rng, 2)
    along = along[:, None, None]
    truth = planted(rng, [start + along * (end - start)] * 16, np.tile(np.arange(240), (16, 1)))
    result = bpmm.fit(truth.cohort)
    series = truth.cohort.timeseries
    pooled = to_correlation(uniform_filter1d(np.einsum("ita,itb->tab", series, series), 61, axis=0))
    assert error(truth, result) < 1.5 * scores.mean_squared_error(truth, lambda _: pooled)
    assert sum(len(result.change_points(i)) for i in range(16)) <= 2
    assert "drift" in result.notes[0]


def test_blocks_of_a_few_scans_are_resolved():
    rng = np.random.default_rng(0)
    path = np.repeat([0, 1] * 4, [4, 7, 3, 8, 5, 6, 3, 8])
    truth = planted(rng, [factor_networks(rng, 2)] * 30, np.tile(path, (30, 1)))
    found = bpmm.fit(truth.cohort).subgroup_change_points(0)
    np.testing.assert_allclose(found, truth.change_points(0), atol=1)


def test_a_long_run_is_still_timed_to_the_scan():
    truth = simulate(8, 1600, 25, n_groups=1, n_changes=2)
    assert_recovered(truth, bpmm.fit(truth.cohort), sensitivity=0.85)


def test_a_shared_change_of_amplitude_is_no_change_of_network():
    truth = simulate(20, 120, 10, n_groups=1, n_changes=0, individuality=0)
    result = bpmm.fit(bpmm.Cohort(truth.cohort.timeseries * np.repeat([1, 3], 60)[:, None]))
    assert sum(len(result.change_points(i)) for i in range(20)) <= 1


def test_censored_scans_get_estimates_and_keep_the_time_axis():
    truth = simulate(20, 200, 30, n_groups=2, n_changes=1, autocorrelation=0.5)
    series = truth.cohort.timeseries.copy()
    series[:, :10] = series[::2, 20:40] = series[1::2, 170:185, 3] = np.nan
    result = bpmm.fit(bpmm.Cohort(series))
    assert result.choices.prewhiten
    assert_recovered(replace(truth, cohort=result.cohort), result, sensitivity=0.85)
    hidden = (result.correlation(0) - truth.correlation(0))[20:40]
    assert np.mean(hidden**2) < 0.3 * scores.all_zero_error(truth)


def test_smoothness_and_components_take_effect(sparse):
    counts = []
    for smoothness in (2.0, 5.0, 1e5):
        result = bpmm.fit(sparse.cohort, n_components=3, smoothness=smoothness)
        assert result.choices.smoothness == smoothness
        counts.append(sum(len(result.subgroup_change_points(k)) for k in range(result.choices.n_subgroups)))
    assert counts[0] >= counts[1] == 9 > counts[2]
    merged = bpmm.fit(sparse.cohort, n_components=2)
    assert merged.memberships.shape == (30, 240, 2)
    assert merged.choices.n_subgroups == 2


def test_an_edge_changes_only_where_it_moves():
    rng = np.random.default_rng(0)
    networks = np.tile(np.eye(8), (3, 1, 1))
    networks[1:, 0, 1] = networks[1:, 1, 0] = networks[2, 2, 3] = networks[2, 3, 2] = 0.8
    result = bpmm.fit(planted(rng, [networks] * 20, np.tile(np.arange(180) // 60, (20, 1))).cohort)
    np.testing.assert_allclose(result.edge_change_points(0, 1, 0), [60], atol=2)
    np.testing.assert_allclose(result.edge_change_points(0, 2, 3), [120], atol=2)
    assert len(result.edge_change_points(0, 5, 6)) == 0
