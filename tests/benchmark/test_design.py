import threading
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from bpmm_core import InputError, fit
from bpmm_core.benchmark.design import DATA, DYNAMICS, NETWORKS, Design
from bpmm_core.benchmark.networks import random_graph
from bpmm_core.benchmark.power import power_curve
from bpmm_core.benchmark.scores import all_zero_error, score
from bpmm_core.benchmark.simulate import simulate_design
from bpmm_core.errors import Cancelled
from bpmm_core.matrices import from_edges, partial_edges, to_correlation

SMALL = Design(12, 100, 8)


def test_the_defaults_are_the_papers():
    truth = simulate_design(Design())
    assert truth.cohort.timeseries.shape == (40, 300, 40) and truth.cohort.simulated
    for group, (code, n_changes) in enumerate(
        zip([(0, 0), (0, 1), (1, 0), (1, 1)], [3, 3, 4, 4], strict=True)
    ):
        members = np.flatnonzero(truth.groups == group)
        assert truth.cohort.covariates.to_numpy()[members].tolist() == [list(code)] * 10
        times = np.array([truth.change_points(i) for i in members])
        assert times.shape == (10, n_changes) and 0 < np.ptp(times, axis=0).max() <= 6
        first, second = (partial_edges(truth.covariances[i]) for i in members[:2])
        np.testing.assert_array_equal(abs(first) > 1e-9, abs(second) > 1e-9)
        assert not np.allclose(first, second)
    precision = np.linalg.inv(truth.covariances[0])
    np.testing.assert_allclose(2 * np.einsum("kii->ki", precision) - abs(precision).sum(-1), 1)


def test_each_kind_of_graph_has_its_hallmark():
    rng = np.random.default_rng(0)
    graphs = {kind: nx.Graph(from_edges(random_graph(rng, kind, 300, 4), 0.0)) for kind in NETWORKS}
    for kind, graph in graphs.items():
        degrees = [degree for _, degree in graph.degree]
        assert np.mean(degrees) == pytest.approx(4, abs=0.4)
        assert (max(degrees) > 20) == (kind == "scale-free")
        assert (nx.average_clustering(graph) > 0.25) == (kind == "small-world")
    assert nx.average_shortest_path_length(graphs["small-world"]) < 12  # 38 for the bare ring


@pytest.mark.parametrize("n_regions", [4, 5])
def test_var_series_and_their_innovations_both_have_the_stated_networks(n_regions):
    design = Design(1, 30_000, n_regions, data="var", dynamics="none", n_groups=1, signal=5)
    truth = simulate_design(design)
    series, stated = truth.cohort.timeseries[0], to_correlation(truth.covariances[0][0])
    lags = np.linalg.lstsq(series[:-1], series[1:])[0]
    assert abs(lags - np.diag(np.diag(lags))).max() > 0.15
    np.testing.assert_allclose(abs(np.linalg.eigvals(lags)), np.hypot(0.5, 0.3), atol=0.03)
    for values in (series, series[1:] - series[:-1] @ lags):
        np.testing.assert_allclose(np.corrcoef(values.T), stated, atol=0.03)


def test_var_data_have_the_new_covariance_from_the_first_scan_after_a_change():
    design = Design(3000, 10, 4, data="var", n_groups=1, n_changes=1, jitter=0, individuality=0, signal=5)
    truth = simulate_design(design)
    for scan in (0, truth.change_points(0)[0]):
        sample = np.corrcoef(truth.cohort.timeseries[:, scan].T)
        np.testing.assert_allclose(sample, truth.correlation(0)[scan], atol=0.07)


@pytest.mark.parametrize("n_scans", [60, 75, 104, 105])
def test_events_mark_the_task_blocks(n_scans):
    truth = simulate_design(Design(4, n_scans, 4, dynamics="blocks", jitter=0, tr=1.5))
    seconds = np.arange(n_scans)[:, None] * truth.cohort.tr
    onset, duration = truth.cohort.events[["onset", "duration"]].to_numpy().T
    assert (truth.states == ((onset <= seconds) & (seconds < onset + duration)).any(1)).all()


def test_more_subjects_and_spurious_covariates_leave_the_rest_alone():
    design = replace(SMALL, n_subjects=400, n_spurious=8, data="var")
    few, many = simulate_design(replace(design, n_subjects=9, n_spurious=3)), simulate_design(design)
    np.testing.assert_allclose(many.cohort.timeseries[:9], few.cohort.timeseries)
    table = many.cohort.covariates
    assert tuple(table) == design.covariates and table.iloc[:9, :5].equals(few.cohort.covariates)
    np.testing.assert_allclose(table[list(design.spurious_covariates)].std(), [12**-0.5, 1] * 4, rtol=0.15)
    assert abs(table.corr().to_numpy() - np.eye(10)).max() < 0.2


def test_the_knobs_turn_what_they_name():
    sizes = [all_zero_error(simulate_design(replace(SMALL, signal=signal))) for signal in (0.2, 1, 5)]
    assert sizes == sorted(set(sizes))
    tied = simulate_design(replace(SMALL, shared=1))
    np.testing.assert_array_equal(tied.states[0], tied.states[4])
    for own_weights in (False, True):
        truth = simulate_design(Design(8, own_weights=own_weights))
        first, second = (partial_edges(truth.covariances[i]).ravel() for i in (0, 4))
        assert np.corrcoef(first, second)[0, 1] == pytest.approx(0 if own_weights else 0.95, abs=0.15)


@settings(max_examples=80, deadline=None, derandomize=True, database=None)
@given(
    st.fixed_dictionaries(
        {
            "n_scans": st.integers(10, 50),
            "n_regions": st.integers(2, 7),
            "network": st.sampled_from(list(NETWORKS)),
            "data": st.sampled_from(list(DATA)),
            "dynamics": st.sampled_from([name for name in DYNAMICS if name != "recurring"]),
            "n_groups": st.integers(1, 9),
            "jitter": st.integers(0, 3),
            "block_length": st.integers(2, 12),
        }
    ),
    st.integers(0, 99),
)
def test_a_design_that_is_accepted_gives_every_subject_every_change(fields, seed):
    try:
        design = Design(18, shared=0, **fields)
    except InputError:
        assume(False)
    truth = simulate_design(design, seed)
    assert len({tuple(row) for row in truth.cohort.covariates.to_numpy()}) == design.n_groups
    n_blocks = int(design.n_scans / design.block_length + 0.5 + 0.5 / design.block_length - 1e-9)
    for subject, group in enumerate(truth.groups):
        expected = {"changes": (3, 3, 4, 4)[group % 4], "blocks": n_blocks - 1, "none": 0}[design.dynamics]
        moved = np.flatnonzero(np.diff(truth.correlation(subject), axis=0).any((1, 2))) + 1
        assert moved.tolist() == truth.change_points(subject).tolist() and len(moved) == expected


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"network": "ring"}, "small-world"),
        ({"n_subjects": 3}, "each of the 4 groups"),
        ({"n_scans": 39}, "at least 40 scans"),
        ({"n_regions": 4.5}, "whole number"),
        ({"n_spurious": 9}, "at most 8"),
        ({"n_changes": ()}, "n_changes"),
        ({"signal": float("nan")}, "signal"),
        ({"tr": None}, "seconds"),
        ({"network": "scale-free", "mean_degree": 3}, "even"),
        ({"data": "var", "autocorrelation": 0.96}, "without bound"),
        ({"dynamics": "blocks", "n_scans": 50}, "shorter blocks"),
        ({"dynamics": "blocks", "block_length": 5}, "less jitter"),
        ({"n_regions": 5000}, "GB"),
    ],
)
def test_a_bad_design_is_refused_with_a_remedy(fields, words):
    with pytest.raises(InputError, match=words):
        Design(**fields)


def test_a_power_curve_summarises_the_fits_that_it_names():
    design, fractions = Design(8, 120, 16, n_groups=1, n_changes=1), []
    curve = power_curve(design, [16, 2], 2, seed=5, progress=lambda _, done: fractions.append(done))
    assert curve["n_subjects"].tolist() == [2, 16] and fractions == sorted(fractions) and fractions[-1] == 1
    assert curve["sensitivity"][0] < curve["sensitivity"][1]
    truths = [simulate_design(replace(design, n_subjects=16), seed) for seed in (5, 6)]
    found = [score(truth, fit(truth.cohort)).network_sensitivity for truth in truths]
    columns = ["sensitivity", "sensitivity_sd", "sensitivity_min", "sensitivity_max"]
    np.testing.assert_allclose(curve.loc[1, columns], [np.mean(found), np.std(found, ddof=1), *sorted(found)])


def test_a_power_curve_refuses_before_it_fits_and_can_be_cancelled():
    cancel = threading.Event()
    cancel.set()
    for sizes in ([], [12, 2], 12):
        with pytest.raises(InputError):
            power_curve(SMALL, sizes, cancel=cancel)
    with pytest.raises(Cancelled):
        power_curve(SMALL, [12], cancel=cancel)
