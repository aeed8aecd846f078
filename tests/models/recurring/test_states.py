import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linear_sum_assignment
from sklearn.metrics import adjusted_rand_score

import bpmm_core as bpmm
from bpmm_core.analysis.states import state_answers, state_table
from bpmm_core.benchmark.nulls import NULLS
from bpmm_core.benchmark.recurring import simulate_recurring
from bpmm_core.matrices import to_correlation, to_edges
from bpmm_core.models.recurring.apart import paths_apart
from bpmm_core.notes import of_kind


def recurring(cohort, n_components=4, **settings):
    return bpmm.fit(cohort, dynamics="recurring", n_components=n_components, **settings)


@pytest.fixture(scope="module")
def truth():
    return simulate_recurring(20, 240, 20)


@pytest.fixture(scope="module")
def result(truth):
    return recurring(truth.cohort, "auto", n_threads=1)


def matched(truth, result):
    """The fitted state of each true one."""
    return linear_sum_assignment(-np.einsum("ntk,nth->kh", np.eye(4)[truth.states], result.memberships))[1]


def test_the_states_their_number_and_their_pace_are_found(truth, result):
    states = result.states
    assert result.choices.n_components == 4
    assert np.mean(matched(truth, result)[truth.states] == states.paths) > 0.88
    assert np.all(np.diff(states.shares) < 1e-3)
    # A quarter of the fresh draws give the same state again.
    assert 1 + np.exp(result.choices.smoothness) == pytest.approx(30 * 0.75, rel=0.3)
    assert state_answers(result)[0].verdict == "good"
    assert np.median(states.evidence.agreement) > 0.5
    assert result.convergence.converged
    assert not of_kind(result.notes, "task_response")


def test_each_state_s_difference_is_the_true_one(truth, result):
    true = to_edges(to_correlation(np.array(truth.covariances)).mean(axis=0))
    true -= np.bincount(np.ravel(truth.states)) @ true / np.size(truth.states)
    found = np.array([to_edges(result.states.difference(state)) for state in matched(truth, result)])
    assert np.mean((found - true) ** 2) < 0.15 * np.mean(true**2)


def test_switches_are_where_the_path_moves_and_none_are_shared(result):
    for subject, path in enumerate(result.states.paths):
        np.testing.assert_array_equal(result.change_points(subject), np.flatnonzero(np.diff(path)) + 1)
    assert result.choices.n_subgroups == 1
    divided = bpmm.with_subgroups(result, 2)
    assert set(divided.subgroups) == {0, 1}
    assert result.subgroup_changes(0) == divided.subgroup_changes(0) == ()


def test_the_answer_depends_on_neither_threads_nor_the_order_of_people(truth, result):
    again = recurring(truth.cohort.select(np.arange(20)[::-1]), "auto", n_threads=2)
    order = [again.cohort.subjects.index(name) for name in result.cohort.subjects]
    np.testing.assert_allclose(again.memberships[order], result.memberships, atol=1e-6)


@pytest.mark.parametrize("kind", ["plain", "filtered"])
def test_stationary_cohorts_have_one_state(kind):
    result = recurring(NULLS[kind](0), "auto")
    assert result.memberships.shape[-1] == 1
    assert not any(result.changes(subject) for subject in range(24))
    assert np.ptp(result.correlation(0), axis=0).max() < 1e-6


def test_people_who_each_have_states_of_their_own_share_none(truth):
    rng = np.random.default_rng(0)
    series = [own @ np.linalg.qr(rng.normal(size=(20, 20)))[0] for own in truth.cohort.timeseries[:12]]
    answers = state_answers(recurring(bpmm.Cohort(np.array(series)), 3))
    assert [answer.verdict for answer in answers[:2]] == ["caution", "caution"]


def test_states_of_a_shared_response_are_warned_of():
    assert of_kind(recurring(NULLS["activation only"](0), 3).notes, "task_response")


def test_a_costlier_switch_is_rarer(truth, result):
    costly = recurring(truth.cohort, smoothness=25.0)
    made, free = (sum(len(one.changes(i)) for i in range(20)) for one in (costly, result))
    assert made < 0.8 * free


def test_covariates_guide_the_draws_of_partial_correlations_too(truth):
    guided = recurring(truth.cohort, covariates=["diagnosis"], model="idpmac")
    effects = guided.covariate_effects.iloc[1:, matched(truth, guided)].filter(like="patient", axis=0)
    assert effects.to_numpy()[0].argmax() == 0
    assert np.linalg.eigvalsh(2 * np.eye(20) - guided.states.network(0)).min() > 0


def test_runs_of_any_length_with_censored_scans_survive_saving(truth, tmp_path):
    series, runs = np.array(truth.cohort.timeseries), []
    series[:, 50:53] = np.nan
    for i, own in enumerate(series):
        runs += [bpmm.Run(f"p{i}", own[:130]), bpmm.Run(f"p{i}", 100 + 7 * own[130 : 240 - 2 * i])]
    result = recurring(bpmm.Cohort.from_runs(runs))
    paths = result.states.paths
    np.testing.assert_array_equal((paths >= 0).sum(axis=1), 240 - 2 * np.arange(20))
    assert adjusted_rand_score(np.array(truth.states)[paths >= 0], paths[paths >= 0]) > 0.65
    assert all(130 not in result.change_points(i) for i in range(20))
    np.testing.assert_array_equal(bpmm.select_runs(result, [3]).states.paths[0], paths[1, 130:238])

    result.save(tmp_path / "fit.nc")
    opened = bpmm.open_result(tmp_path / "fit.nc").states
    assert opened.evidence == result.states.evidence
    for name in ("edges", "shares", "paths"):
        np.testing.assert_array_equal(getattr(opened, name), getattr(result.states, name))


def test_a_part_is_decoded_from_its_own_scans(truth, result):
    parts = np.tile(np.repeat([0, 1, -1], [120, 110, 10]), (20, 1))
    paths = paths_apart(result, parts)
    assert (paths[:, 230:] == -1).all()
    assert np.mean((matched(truth, result)[truth.states] == paths)[:, :230]) > 0.75
    series = np.array(truth.cohort.timeseries)
    series[0, 120:, :10] *= -1
    other = paths_apart(replace(result, cohort=truth.cohort.replace(timeseries=series)), parts)
    assert np.mean(other[0, :120] == paths[0, :120]) > 0.97


def test_a_state_that_goes_with_motion_site_or_one_person_is_named(result):
    paths = result.states.paths.copy()
    share = np.mean(paths == 0, axis=1)
    table = pd.DataFrame({"mean_fd": share, "site": np.where(share > np.median(share), "a", "b")})
    rng = np.random.default_rng(0)
    moved = [pd.DataFrame({"framewise_displacement": (own == 1) + rng.random(240)}) for own in paths]
    paths[1:][paths[1:] == 3], paths[0, :20] = 2, 3
    cohort = bpmm.Cohort(result.cohort.timeseries, table)
    planted = replace(result, cohort=cohort, memberships=np.eye(4)[paths])

    text = state_answers(planted)[2].text
    assert "State 1 goes with how much a person moves" in text
    assert "State 1 goes with the site" in text
    assert f"State 4 is mostly one person's: {cohort.subjects[0]} has 100%" in text
    found = state_table(replace(result, cohort=bpmm.Cohort(cohort.timeseries, confounds=moved)))
    assert found.scan_motion[1] == pytest.approx(1, abs=0.05)
    assert found.scan_motion_p[1] < 0.01
    assert found.site_p.isna().all()


def test_a_fit_reports_its_progress_and_can_be_cancelled(truth):
    cancel, fractions = threading.Event(), []

    def progress(stage, fraction):
        fractions.append(fraction)
        if stage == "Finding the states":
            cancel.set()

    with pytest.raises(bpmm.Cancelled):
        recurring(truth.cohort.select(range(6)), 2, progress=progress, cancel=cancel)
    assert len(set(fractions)) > 3
    assert fractions == sorted(fractions)


@pytest.mark.parametrize(
    ("n_subjects", "settings", "message"),
    [
        (3, {}, "at least 4, but the cohort has 3"),
        (4, {"n_components": 21}, "at most 20 states"),
        (4, {"estimator": "published"}, "no recurring states"),
    ],
)
def test_what_cannot_be_fitted_is_refused(truth, n_subjects, settings, message):
    with pytest.raises(bpmm.InputError, match=message):
        recurring(truth.cohort.select(range(n_subjects)), **settings)


@pytest.mark.parametrize("seed", range(4))
def test_tiny_cohorts_give_valid_networks(seed):
    rng = np.random.default_rng(seed)
    series = rng.normal(size=(4 + seed, rng.integers(12, 30), (2, 3, 9, 60)[seed]))
    result = recurring(bpmm.Cohort(series), (20, 1, "auto", 5)[seed], model=("idpac", "idpmac")[seed % 2])
    np.testing.assert_allclose(result.memberships.sum(axis=-1), 1)
    assert np.linalg.eigvalsh(result.correlation(0)).min() > 0
    assert np.isfinite(result.states.edges).all()
    assert "nan" not in " ".join(answer.text for answer in state_answers(result))
