import threading

import pytest
from bpmm_views.server.jobs import Runner, cancel_all
from bpmm_views.state.visitor import State

import bpmm_core
from bpmm_core.benchmark.demo import demo_simulation

from ...analysis.planted import planted_result

RESULT = planted_result(demo_simulation())


@pytest.fixture
def state():
    state = State()
    state.loader.load_demo()
    state.loader.runner.wait()
    return state


def run(state, monkeypatch, fit):
    monkeypatch.setattr(bpmm_core, "fit", fit)
    state.start_fit()
    state.runner.wait()


def test_the_fit_gets_the_settings_as_typed_and_only_the_included_subjects(state, monkeypatch):
    asked = {}

    def fit(cohort, progress, cancel, **settings):
        asked.update(settings, first=cohort.subjects[0])
        return RESULT

    typed = {"model": "idpmac", "n_components": " 3", "smoothness": "4,5", "n_subgroups": "Auto "}
    for name, text in typed.items():
        state.settings.enter(name, text)
    state.settings.prewhiten = False
    state.settings.toggle_covariate("age")
    state.loader.toggle("subject", 0)
    run(state, monkeypatch, fit)
    assert asked == {
        "model": "idpmac",
        "covariates": ["age"],
        "n_components": 3,
        "smoothness": 4.5,
        "prewhiten": False,
        "first": "sim-02",
    }
    assert (state.page, state.fit.result) == ("Explore", RESULT)


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (bpmm_core.InputError("Use fewer."), "Use fewer."),
        (MemoryError(), "ran out of memory"),
        (ZeroDivisionError("oops"), "Something unexpected"),
    ],
)
def test_a_failed_fit_says_why_and_keeps_the_earlier_one(state, monkeypatch, error, words):
    def fail(*_, **__):
        raise error

    run(state, monkeypatch, lambda *_, **__: RESULT)
    run(state, monkeypatch, fail)
    assert words in state.message
    assert (state.failed, state.runner.running) == (True, False)
    assert [fit.result for fit in state.fits] == [state.fit.result] == [RESULT]


def test_cancel_frees_the_page_without_waiting_for_the_worker():
    runner, release, outcomes = Runner(), threading.Event(), []
    runner.start("Stuck", lambda _: release.wait(), outcomes.append, outcomes.append)
    runner.cancel()
    assert not runner.running
    runner.start("Next", lambda _: "second", outcomes.append, outcomes.append)
    release.set()
    runner.wait()
    assert outcomes == ["second"]


def test_stopping_the_program_tells_running_work_to_stop():
    runner, outcomes = Runner(), []
    runner.start("Waiting", lambda job: job.cancel.wait(60), outcomes.append, outcomes.append)
    cancel_all()
    runner.wait()
    assert outcomes == [True]
