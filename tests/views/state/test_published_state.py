import threading

import pytest
from bpmm_views.state.overview import survey
from bpmm_views.state.visitor import Fit, State

import bpmm_core
from bpmm_core.benchmark.simulate import simulate
from bpmm_core.settings import ChangeRule


@pytest.fixture
def state():
    cohort = simulate(4, 40, 4, n_groups=2).cohort
    result = bpmm_core.fit(
        cohort, estimator="published", n_components=2, hyperparameters={"max_iterations": 2}
    )
    state, fit = State(), Fit(1, result, survey(result))
    state.param.update(fits=[fit], fit=fit)
    return state


def test_edits_in_quick_succession_all_count_and_an_empty_box_is_the_default(state):
    state.find_changes("penalty", "2,5")
    state.find_changes("frequency", "0.2")
    state.refinder.wait()
    assert state.fits[0].result.change_rule == ChangeRule(2.5, "auto", 0.2)
    state.find_changes("penalty", " ")
    state.refinder.wait()
    assert state.fit.result.change_rule == ChangeRule("auto", "auto", 0.2)


def test_new_change_points_and_running_checks_both_reach_the_fit(state, monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(bpmm_core, "diagnose", lambda *_, **__: release.wait() and "checked")
    state.start_checks()
    state.find_changes("penalty", "3")
    state.refinder.wait()
    release.set()
    state.runner.wait()
    assert (state.fit.diagnostics, state.fit.result.change_rule.penalty) == ("checked", 3)
