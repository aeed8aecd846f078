"""The choice between changes at shared times and states that recur."""

import numpy as np
from bpmm_views.state.fit_settings import FitSettings
from bpmm_views.state.visitor import State

from bpmm_core.benchmark.recurring import simulate_recurring
from bpmm_core.benchmark.simulate import simulate


def test_h_and_lambda_are_renamed_and_cleared_and_the_published_estimator_gives_way():
    settings = FitSettings()
    for name, text in {"estimator": "published", "n_components": "3", "smoothness": "500"}.items():
        settings.enter(name, text)
    settings.enter("dynamics", "recurring")
    assert settings.arguments() == FitSettings().arguments() | {"dynamics": "recurring"}
    assert not settings.applies("estimator") and "needs shared times" in settings.hint("estimator")
    settings.enter("n_components", "0")
    assert settings.problem().startswith("States (H) is 0")
    settings.enter("dynamics", "timed")
    assert settings.problem() == "" and settings.label("smoothness") == "Smoothness (λ)"


def test_each_demo_chooses_its_own_dynamics():
    state = State()
    for load, dynamics, size in (
        (state.loader.load_rest, "recurring", 48),
        (state.loader.load_demo, "timed", 36),
    ):
        load()
        state.loader.runner.wait()
        assert (state.settings.dynamics, state.loader.loaded.shape[0]) == (dynamics, size)


def fitted(series, path):
    state = State()
    path.mkdir()
    for at, own in enumerate(series):
        np.savetxt(path / f"sub-{at}.csv", own, delimiter=",", header=",".join("abcdefghij"), comments="")
    state.loader.give("series", path)
    state.loader.runner.wait()
    state.settings.enter("seed", "2")
    state.start_fit()
    state.runner.wait()
    assert state.fit, state.message or state.loader.problem or state.loader.question
    return state


def test_only_a_timed_fit_that_shares_nothing_offers_states(tmp_path):
    task = simulate(12, 120, 10, n_groups=1, n_changes=1).cohort.timeseries
    assert not fitted(task, tmp_path / "task").offers_states
    state = fitted(simulate_recurring(12, 200, 10, dwell=(20, 20)).cohort.timeseries, tmp_path / "rest")
    timed = state.fit
    assert state.offers_states
    state.look_for_states()
    state.runner.wait()
    assert state.fit.result.states and state.fit.result.settings.seed == 2
    assert state.fit.recipe == timed.recipe and state.settings.dynamics == "recurring"
    state.show_fit(timed.number)
    assert not state.offers_states
