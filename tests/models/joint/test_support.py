"""Kinds, supports and subgroups that a reviewer could check, on cohorts where the answer is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal
from scipy.ndimage import gaussian_filter1d

import bpmm_core as bpmm
from bpmm_core.benchmark.nulls import NULLS, response
from bpmm_core.benchmark.simulate import simulate
from bpmm_core.models.joint import em
from bpmm_core.notes import of_kind
from bpmm_core.preprocess.shared_response import remove_shared_response

from .test_recovery import factor_networks, planted


def two_states(rng, n_subjects=16, n_scans=160, at=80):
    states = np.tile(np.arange(n_scans) >= at, (n_subjects, 1)).astype(int)
    return planted(rng, [factor_networks(rng, 2)] * n_subjects, states).cohort.timeseries.copy()


@pytest.fixture(scope="module")
def responding():
    """One change of coupling at scan 80, and a response from scan 20 to 50."""
    rng = np.random.default_rng(1)
    return two_states(rng) + response(rng, (16, 160, 16), [(20, 50)])


def test_a_response_is_told_from_a_change_of_coupling(responding):
    result = bpmm.fit(bpmm.Cohort(responding), n_components=1)
    coupling = [change for change in result.subgroup_changes(0) if change.kind == "coupling"]
    others = [change for change in result.subgroup_changes(0) if change.kind == "activation"]
    assert [(change.scan, change.support) for change in coupling] == [(80, 1)]
    assert len(others) == len(result.subgroup_changes(0)) - 1 >= 2
    assert all(18 <= change.scan <= 52 for change in others)
    assert [change.scan for change in result.changes(0) if change.kind == "coupling"] == pytest.approx(
        [80], abs=3
    )


def test_without_the_response_only_the_change_of_coupling_is_left(responding):
    series = 100 + 5 * responding
    series[3, 25:30] = np.nan
    cleaned, n_removed = remove_shared_response(bpmm.Cohort(series))
    assert n_removed == 1
    np.testing.assert_array_equal(np.isnan(cleaned), np.isnan(series))
    np.testing.assert_allclose(np.nanmean(cleaned, axis=1), np.nanmean(series, axis=1), atol=1e-3)
    assert bpmm.fit(bpmm.Cohort(cleaned), n_components=1).subgroup_change_points(0).tolist() == [80]


def test_where_there_is_no_response_nothing_is_removed():
    cohort = bpmm.Cohort(two_states(np.random.default_rng(1)))
    cleaned, n_removed = remove_shared_response(cohort)
    assert n_removed == 0
    np.testing.assert_array_equal(cleaned, cohort.timeseries)


def test_a_persons_change_is_supported_only_by_their_own_scans():
    rng = np.random.default_rng(0)
    series = two_states(rng, 24)
    # Shuffled scans have the same average network, and no change.
    series[16:] = [rng.permutation(own) for own in series[16:]]
    result = bpmm.fit(bpmm.Cohort(series), n_components=1)
    best = np.array([max((change.support for change in result.changes(i)), default=0) for i in range(24)])
    assert (best[:16] >= 0.95).all()
    assert np.sum(best[16:] >= 0.95) <= 1
    assert sum(len(result.changes(i)) for i in range(16, 24)) >= 3


def test_changes_that_only_a_low_smoothness_lets_through_have_little_support():
    series = two_states(np.random.default_rng(1))
    changes = bpmm.fit(bpmm.Cohort(series), n_components=1, smoothness=1).subgroup_changes(0)
    assert len(changes) >= 4
    assert [change.scan for change in changes if change.support >= 0.8] == [80]


@pytest.mark.parametrize("tr", [0.72, 2.0])
def test_nothing_is_found_in_band_passed_stationary_series(tr):
    rng = np.random.default_rng(0)
    series = rng.normal(size=(24, 260, 16)) + rng.normal(size=(24, 260, 2)) @ rng.normal(0, 0.7, (2, 16))
    band = signal.butter(2, [0.01, 0.08], "band", fs=1 / tr, output="sos")
    result = bpmm.fit(bpmm.Cohort(signal.sosfiltfilt(band, series, axis=1)))
    assert result.choices.n_subgroups == 1
    assert sum(len(result.changes(i)) for i in range(24)) <= 3


@pytest.mark.parametrize("n_subjects", [1, 6])
def test_one_persons_strong_change_is_not_taken_for_a_filters_ringing(n_subjects):
    rng = np.random.default_rng(0)
    series = rng.normal(size=(n_subjects, 200, 8))
    series[0, 100:, :4] += 2 * rng.normal(size=(100, 1))
    result = bpmm.fit(bpmm.Cohort(series))
    assert result.change_points(0) == pytest.approx([100], abs=4)
    assert not any(change.support for change in result.subgroup_changes(0))


def test_censoring_half_of_smooth_scans_makes_no_changes():
    rng = np.random.default_rng(0)
    series = signal.lfilter([1], [1, -0.85], rng.normal(size=(10, 400, 12)), axis=1)
    series[rng.random((10, 400)) < 0.5] = np.nan
    result = bpmm.fit(bpmm.Cohort(series), prewhiten=False)
    assert sum(len(result.changes(i)) for i in range(10)) <= 1


def test_steps_through_continuous_dynamics_are_called_arbitrary(responding):
    rng = np.random.default_rng(4)
    loadings = gaussian_filter1d(rng.normal(size=(240, 16, 3)), 5, axis=0, mode="wrap")
    loadings = 0.3 * loadings / loadings.std() + rng.normal(0, 0.5, (16, 3))
    series = np.einsum("tvk,ntk->ntv", loadings, rng.normal(size=(8, 240, 3))) + rng.normal(size=(8, 240, 16))
    assert of_kind(bpmm.fit(bpmm.Cohort(series), n_components=1).notes, "continuous")
    assert not of_kind(bpmm.fit(bpmm.Cohort(responding), n_components=1).notes, "continuous", "drift")


def test_activation_alone_is_never_called_coupling():
    changes = bpmm.fit(NULLS["activation only"](0), n_components=1).subgroup_changes(0)
    assert len(changes) >= 4
    assert {change.kind for change in changes} == {"activation"}


def test_three_odd_people_are_named_and_are_no_subgroup():
    rng = np.random.default_rng(0)
    series = np.concatenate([two_states(rng, 27), two_states(rng, 3, at=50)])
    result = bpmm.fit(bpmm.Cohort(series))
    assert result.choices.n_subgroups == 1
    assert of_kind(result.notes, "outliers")[0].values["subjects"] == tuple(result.cohort.subjects[27:])


def test_odd_people_hide_no_groups():
    rng = np.random.default_rng(0)
    series = np.concatenate([two_states(rng, 14), two_states(rng, 13, at=110), two_states(rng, 3, at=50)])
    result = bpmm.fit(bpmm.Cohort(series))
    assert result.choices.n_subgroups == 2
    assert len(set(zip(result.subgroups, [0] * 14 + [1] * 13, strict=False))) == 2
    assert of_kind(result.notes, "outliers")[0].values["subjects"] == tuple(result.cohort.subjects[27:])


def test_six_odd_people_are_a_subgroup():
    rng = np.random.default_rng(0)
    result = bpmm.fit(bpmm.Cohort(np.concatenate([two_states(rng, 24), two_states(rng, 6, at=50)])))
    assert result.subgroups.tolist() == [0] * 24 + [1] * 6
    assert not of_kind(result.notes, "outliers")


def test_a_fall_of_the_objective_is_recorded_and_is_not_called_convergence(monkeypatch):
    expect, calls = em.EM._expect, []

    def sinking(self, *arguments):
        scores, paths = expect(self, *arguments)
        calls.append(None)
        return [replace(own, evidence=-5.0 * len(calls)) for own in scores], paths

    monkeypatch.setattr(em.EM, "_expect", sinking)
    convergence = bpmm.fit(simulate(4, 30, 4, n_groups=1, n_changes=0).cohort).convergence
    assert not convergence.converged
    assert (np.diff(convergence.objective) < 0).all()
    assert "falling" in convergence.message


def test_more_regions_than_axes_are_fitted_as_well():
    truth = simulate(12, 120, 70, n_groups=2, n_changes=1)
    result = bpmm.fit(truth.cohort)
    assert len(set(zip(truth.groups, result.subgroups, strict=True))) == result.choices.n_subgroups == 2
    for subject in range(12):
        np.testing.assert_allclose(result.change_points(subject), truth.change_points(subject), atol=2)
    assert np.linalg.eigvalsh(result.correlation(0)[::20]).min() > 0
