import threading

import numpy as np
import pytest
from bpmm_views.pages.compare import ComparePage
from bpmm_views.pages.simulate import SimulatePage
from bpmm_views.pages.simulate.truth import Truth
from bpmm_views.state import simulations as trials
from bpmm_views.state.visitor import State
from bpmm_views.ui.components import Fragment

from bpmm_core import InputError, fit
from bpmm_core.benchmark.design import Design
from bpmm_core.benchmark.power import power_curve
from bpmm_core.benchmark.rivals import run_rival
from bpmm_core.benchmark.scores import all_zero_error, mean_squared_error
from bpmm_core.benchmark.simulate import simulate_design

SMALL = {"n_subjects": 6, "n_scans": 80, "n_regions": 6, "n_groups": 2, "n_changes": 1, "signal": 3}


def small(**more):
    state = State()
    for name, value in (SMALL | more).items():
        state.simulator.settings.enter(name, str(value))
    return state


def simulated(state):
    state.simulator.run(state.settings.arguments())
    state.simulator.runner.wait()
    return state.simulator.trial


def text(page):
    return " ".join(" ".join(part.html for part in page.__panel__().select(Fragment)).split())


def test_the_page_gives_what_the_same_calls_give_in_python():
    state = small(seed=3, n_spurious=1, network="small-world")
    state.settings.param.update(model="idpmac", covariates=["age"])  # a covariate of other data
    page, trial = SimulatePage(state), simulated(state)
    design = Design(**SMALL, n_spurious=1, network="small-world")
    truth = simulate_design(design, 3)
    result = fit(truth.cohort, "idpmac", covariates=design.covariates)
    assert np.allclose(trial.result.correlation(0), result.correlation(0))
    for value in (mean_squared_error(truth, result.correlation), all_zero_error(truth)):
        assert f"{value:.4f}" in text(page)

    page.side_by_side.pair.param.update(subject=2, scan=50)
    assert [one.measure for one in page.side_by_side.pair.contenders] == ["partial correlation"] * 2
    state.simulator.method = "static"
    pair = page.side_by_side.pair
    assert (pair.subject, pair.scan) == (2, 50)
    assert [one.measure for one in pair.contenders] == ["correlation"] * 2


@pytest.mark.parametrize("measure", ["correlation", "partial correlation"])
def test_the_truth_on_show_is_the_simulation(measure):
    simulation, who = simulate_design(Design(**SMALL)), np.array([1, 4])
    expected = np.mean([getattr(simulation, measure.replace(" ", "_"))(one) for one in who], axis=0)
    truth = Truth(simulation, measure)
    assert np.allclose(truth.network(who, 60), expected[60])
    assert np.allclose(truth.edge_trace(who, 2, 5).estimate, expected[:, 2, 5])


@pytest.mark.parametrize(
    ("name", "typed", "words"),
    [
        ("n_subjects", "<b>ten", "Subjects is &#39;&lt;b&gt;ten&#39;"),
        ("n_changes", "40", "Scans is 80"),
        ("signal", "nan", "Signal strength is nan. Use a number above 0, up to 10."),
        ("seed", "-1", "Simulation seed is -1"),
    ],
)
def test_a_bad_design_is_refused_in_the_words_of_the_page(name, typed, words):
    state = small(**{name: typed})
    page = SimulatePage(state)
    assert simulated(state) is None
    assert words in text(page)


def test_a_box_that_does_not_apply_cannot_block_the_design():
    assert small(n_changes="many", dynamics="blocks").simulator.settings.design().dynamics == "blocks"


def test_like_my_data_copies_the_sizes():
    simulator = small().simulator
    simulator.copy_sizes((12, 90, 7))
    assert simulator.settings.design() == Design(12, 90, 7, n_groups=2, n_changes=(1,), signal=3)


def test_a_competitor_that_refuses_does_not_cost_the_fit(monkeypatch):
    def refuse(*_, **__):
        raise InputError("Too few scans.")

    monkeypatch.setattr(trials, "run_rival_on_fit", refuse)
    state = small(dynamics="none")
    page = SimulatePage(state)
    assert list(simulated(state).entries) == ["fit"]
    assert "Static network was not run. Too few scans." in text(page)
    assert "nan" not in text(page)


def test_cancel_reaches_the_worker(monkeypatch):
    stopped = threading.Event()
    monkeypatch.setattr(trials, "power_curve", lambda *_, cancel, **__: cancel.wait(60) and stopped.set())
    state = small()
    state.simulator.run_power(state.settings.arguments())
    state.simulator.cancel()
    assert stopped.wait(60)
    assert (state.simulator.power, state.simulator.message) == (None, "Cancelled.")


def test_the_power_curve_is_that_of_the_design():
    state = small(sizes="6, 4", replicates=1, seed=2)
    state.simulator.settings.covariates = False
    state.simulator.run_power(state.settings.arguments())
    state.simulator.runner.wait()
    assert state.simulator.power.summary.equals(
        power_curve(Design(**SMALL), [4, 6], 1, covariates=False, seed=2)
    )


def test_a_simulated_fit_is_listed_once_and_meets_a_competitor_in_compare():
    state = small()
    trial = simulated(state)
    state.explore_simulation()
    state.explore_simulation()
    assert ([one.result for one in state.fits], state.page) == ([trial.result], "Explore")

    state.page = "Compare"
    page = ComparePage(state)
    comparison = page.comparison
    comparison.pick_kind("fits")
    comparison.pick_side(1, "static")
    assert "It will take about" in text(page)
    assert not comparison.analysis.runner.running

    comparison.run_rival()
    comparison.analysis.cancel()
    assert "It was cancelled" in text(page)
    comparison.run_rival()
    comparison.analysis.runner.wait()
    shown = page.two_fits.pair.contenders[1].estimate
    assert np.allclose(shown.correlation(3), run_rival(trial.truth.cohort, "static").correlation(3))

    # Another fit's data must not be shown with this answer.
    state.simulator.settings.enter("seed", "1")
    simulated(state)
    state.explore_simulation()
    state.page = "Compare"
    comparison.pick_side(1, "static")
    assert (comparison.fits[0].number, comparison.rival) == (2, None)
    comparison.pick_side(0, "1")
    assert comparison.rival is shown
