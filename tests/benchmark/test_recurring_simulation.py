from itertools import permutations

import numpy as np
import pytest

from bpmm_core import InputError, fit
from bpmm_core.benchmark.design import Design
from bpmm_core.benchmark.recurring import rest_cohort, simulate_recurring
from bpmm_core.benchmark.scores import score
from bpmm_core.benchmark.simulate import simulate_design
from bpmm_core.preprocess.checks import find_problems


def test_each_group_has_the_occupancy_and_dwell_that_were_asked_for():
    truth = simulate_recurring(40, 4000, 5, occupancy=(0.1, 0.5), dwell=(10, 25), seed=1)
    for name, occupancy, dwell in (("control", 0.1, 10), ("patient", 0.5, 25)):
        paths = truth.states[truth.cohort.covariates["diagnosis"] == name]
        assert np.mean(paths == 0) == pytest.approx(occupancy, abs=0.03)
        assert 1 / np.mean(np.diff(paths) != 0) == pytest.approx(dwell, rel=0.06)


def test_the_scans_of_a_state_have_its_network():
    truth = simulate_recurring(2, 20000, 10, occupancy=(0.25, 0.25), seed=2)
    for state, network in enumerate(truth.covariances[0]):
        scans = truth.cohort.timeseries[0, truth.states[0] == state]
        np.testing.assert_allclose(np.corrcoef(scans.T), network, atol=0.06)


def test_the_demo_is_called_simulated_and_raises_no_finding():
    cohort = rest_cohort()
    assert cohort.simulated and not find_problems(cohort)
    assert set(cohort.covariates.groupby(["site", "diagnosis"]).size()) == {12}


@pytest.mark.parametrize("wrong", [{"occupancy": (0.2, 1)}, {"dwell": (1, 30)}, {"n_regions": 4}])
def test_an_impossible_study_is_refused(wrong):
    with pytest.raises(InputError, match="Use "):
        simulate_recurring(**wrong)


def test_a_recurring_design_is_scored_by_its_states_and_not_by_subgroups():
    design = Design(16, 200, 20, dynamics="recurring", n_groups=2, n_states=3, signal=3)
    truth = simulate_design(design)
    result = fit(truth.cohort, dynamics="recurring", n_components=3)
    wrong = min(
        np.mean(np.take(order, result.states.paths) != truth.states) for order in permutations(range(3))
    )
    scores = score(truth, result)
    assert scores.state_error == pytest.approx(wrong) and wrong < 0.15
    assert np.isnan(scores.clustering_error)
