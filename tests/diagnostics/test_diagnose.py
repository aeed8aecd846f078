import threading
from dataclasses import replace

import numpy as np
import pytest

import bpmm_core as bpmm
from bpmm_core.benchmark.simulate import simulate
from bpmm_core.diagnostics.dynamics import shared_dynamics
from bpmm_core.diagnostics.stability import subgroup_stability


def in_turn(function, tasks):
    return [function(task) for task in tasks]


@pytest.fixture(scope="module")
def dynamic():
    return bpmm.fit(simulate(14, 120, 14, n_groups=2, n_changes=2, individuality=0.1).cohort)


def test_a_cohort_with_real_structure_passes_every_check(dynamic):
    found = bpmm.diagnose(dynamic)
    verdicts = {answer.key: answer.verdict for answer in found.answers}
    assert verdicts == dict.fromkeys(["convergence", "dynamics", "held_out", "stability"], "good") | {
        "settings": "neutral"
    }
    assert found.dynamics.p_value == 1 / 200
    assert found.dynamics.without_response is None
    assert found.held_out.errors["This fit"] < 0.95
    curve = found.held_out.curves["n_components"]
    assert curve.y[curve.x.index(2)] < curve.y[curve.x.index(1)]


def test_p_values_are_spread_evenly_without_dynamics():
    cohorts = (simulate(6, 48, 4, n_changes=0, autocorrelation=0.5, seed=seed).cohort for seed in range(12))
    tests = [shared_dynamics(bpmm.fit(cohort, prewhiten=False), in_turn) for cohort in cohorts]
    p_values = np.array([test.p_value for test in tests])
    assert 0.25 < p_values.mean() < 0.75
    assert np.sum(p_values <= 0.05) <= 2
    assert tests[p_values.argmax()].answer().verdict == "caution"


def test_arbitrary_subgroups_are_unstable(dynamic):
    stability = subgroup_stability(replace(dynamic, subgroups=np.arange(14) // 7), in_turn)
    assert max(stability.agreement) < 0.6
    assert stability.answer().verdict == "caution"


def test_the_smallest_cohort_gets_answers_instead_of_errors():
    found = bpmm.diagnose(bpmm.fit(simulate(1, 10, 3, n_changes=0).cohort))
    assert [answer.verdict for answer in found.answers[2:]] == ["neutral"] * 3


def test_the_checks_can_be_cancelled(dynamic):
    cancel = threading.Event()
    with pytest.raises(bpmm.Cancelled):
        bpmm.diagnose(dynamic, progress=lambda *_: cancel.set(), cancel=cancel)


@pytest.mark.parametrize(("n_changes", "start"), [(0, "Only activation."), (2, "Yes, beyond activation.")])
def test_a_shared_response_is_told_from_shared_coupling(n_changes, start):
    rng = np.random.default_rng(0)
    series = simulate(12, 120, 8, n_groups=1, n_changes=n_changes, individuality=0.1).cohort.timeseries
    wave = rng.normal(size=120) * (np.arange(120) // 30 == 1)
    response = 2 * wave[:, None] * rng.normal(size=8) * rng.normal(1, 0.3, (12, 1, 1))
    found = shared_dynamics(bpmm.fit(bpmm.Cohort(series + response), n_components=1), in_turn)
    assert found.p_value <= 0.05
    assert found.answer().text.startswith(start)
