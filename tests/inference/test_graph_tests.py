import threading

import numpy as np
import pytest
from scipy import stats

import bpmm_core as bpmm
from bpmm_core.benchmark.trial import trial_cohorts
from bpmm_core.inference import graphs

GROUPS = np.arange(12) % 2


@pytest.fixture(scope="module")
def result():
    """The second group's regions share a signal. The last subject's run ends early."""
    rng = np.random.default_rng(0)
    series = rng.normal(size=(12, 200, 8)) + 1.5 * GROUPS[:, None, None] * rng.normal(size=(12, 200, 1))
    series[-1, 25:] = np.nan
    return bpmm.fit(bpmm.Cohort(series), n_subgroups=2)


def test_a_planted_difference_is_found(result):
    found = bpmm.compare_graph_measures(result, density=1)
    row = found.table.set_index("measure").loc["efficiency"]
    assert row["p_adjusted"] < 0.05
    assert (row["difference"] > 0) == (result.subgroups[1] == 1)
    assert found.agreement == 1
    assert "sub-12" in found.notes[-1]

    samples = [own.to_numpy() for _, own in found.subjects.groupby("subgroup")["path_length"]][::-1]
    exact = stats.ttest_ind(*samples, equal_var=False, method=stats.PermutationMethod())
    assert found.table["statistic"][0] == pytest.approx(exact.statistic)
    assert found.table["p"][0] == pytest.approx(exact.pvalue, abs=0.01)


def test_the_refit_sees_none_of_the_scans_that_are_measured(result, monkeypatch):
    fitted, measured, measure = [], [], graphs._own_measures
    monkeypatch.setattr(graphs, "fit", lambda half, **given: fitted.append(half) or bpmm.fit(half, **given))
    monkeypatch.setattr(
        graphs, "_own_measures", lambda own, *rest: measured.append(own) or measure(own, *rest)
    )
    bpmm.compare_graph_measures(result)
    assert len(measured) == 11
    assert not np.isin(np.concatenate(measured), fitted[0].timeseries).any()


@pytest.mark.parametrize("gap", [2, 5, 12])
@pytest.mark.parametrize("n_scans", [40, 74, 301])
def test_the_halves_are_a_gap_apart(n_scans, gap):
    first, second = map(np.flatnonzero, graphs.split_scans(np.ones((3, n_scans), bool), gap))
    assert np.abs(first[:, None] - second).min() == gap + 1
    assert abs(len(first) - len(second)) <= 3


def test_refusals_and_cancel(result):
    with pytest.raises(bpmm.InputError, match="one subgroup"):
        bpmm.compare_graph_measures(bpmm.with_subgroups(result, 1))
    short = bpmm.fit(bpmm.Cohort(result.cohort.timeseries[:, :20]), n_subgroups=2)
    with pytest.raises(bpmm.InputError, match="longer runs"):
        bpmm.compare_graph_measures(short)
    cancel = threading.Event()
    with pytest.raises(bpmm.Cancelled):
        bpmm.compare_graph_measures(result, progress=lambda *_: cancel.set(), cancel=cancel)


@pytest.mark.parametrize("merges", [False, True])
def test_subgroups_are_found_again_in_half_of_a_short_run_even_if_the_refit_merges_them(merges, monkeypatch):
    if merges:
        one_subgroup = "bpmm_core.inference.graphs._refitted"
        monkeypatch.setattr(one_subgroup, lambda _, half, __: np.zeros(len(half.subjects), int))
    found = bpmm.compare_graph_measures(bpmm.fit(trial_cohorts()[0]))
    assert any("K-means" in note for note in found.notes) == merges
    assert found.agreement > 0.9 and len(found.table) == 3
