"""The descriptions of a fit, where people have their own runs."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bpmm_core
from bpmm_core.analysis.agreement import agreement
from bpmm_core.analysis.contrast import change_network, compared_networks, compared_scans
from bpmm_core.analysis.graphs import graph_measures
from bpmm_core.analysis.memberships import covariate_weights, subgroup_memberships
from bpmm_core.analysis.windows import sliding_window_trace
from bpmm_core.records import ChangePoint

from .ragged import ragged_result


@pytest.fixture
def result():
    return ragged_result()


def changes(*scans):
    return tuple(ChangePoint(scan, scan, scan, 1.0) for scan in scans)


def test_a_window_stays_within_its_run(result):
    def rolled(subject):
        runs = [pd.DataFrame(run.timeseries) for run in result.cohort.runs if run.subject == subject]
        parts = [run[0].rolling(11, center=True, min_periods=1).corr(run[1]) for run in runs]
        return pd.concat(parts, ignore_index=True).reindex(range(110))

    expected = pd.concat([rolled("s5"), rolled("s4")], axis=1).mean(axis=1)
    assert expected[85:87].isna().tolist() == [False, True]
    np.testing.assert_allclose(sliding_window_trace(result, [4, 3], 0, 1, 11), expected)


def test_a_run_that_is_all_censored_has_no_window(result):
    series = result.cohort.timeseries.copy()
    series[0, 60:] = np.nan
    trace = sliding_window_trace(replace(result, cohort=result.cohort.replace(timeseries=series)), 0, 0, 1)
    assert np.isfinite(trace).tolist() == [True] * 60 + [False] * 50


def test_what_changed_stays_within_the_run(result):
    assert compared_scans(result, 85, [30, 85], 0) == (72, 97)
    assert compared_scans(result, 30, [30, 85], 0) == (14, 45)
    assert compared_scans(result, 60, [60], 4) == (54, 73)
    for subject, scan in ((0, 60), (3, 70)):
        with pytest.raises(bpmm_core.InputError, match="starts a run or comes after the last"):
            compared_scans(result, scan, [scan], subject)


def test_what_changed_is_read_in_each_members_own_run_of_the_design(result):
    def jump(subject, before, after):
        return result.correlation(subject)[after] - result.correlation(subject)[before]

    # Design B starts at scan 60 in the commonest order, at 0 in the other, and the fourth subject lacks it.
    expected = np.mean([jump(0, 72, 97), jump(2, 72, 97), jump(1, 12, 37)], axis=0)
    assert expected[0, 1] > 0.3
    np.testing.assert_allclose(change_network(result, [0, 1, 2, 3], 85, [85]), expected, atol=1e-6)
    # The fifth subject's run of design A stops before the later scan.
    expected = np.mean([jump(0, 14, 45), jump(2, 14, 45)], axis=0)
    np.testing.assert_allclose(change_network(result, [0, 2, 4], 30, [30]), expected, atol=1e-6)


def test_two_runs_are_compared_in_those_who_have_both(result):
    # The second subject has the designs the other way round, and the fourth lacks design B.
    expected = np.mean([result.correlation(0)[[20, 70]], result.correlation(1)[[70, 10]]], axis=0)
    np.testing.assert_allclose(compared_networks(result, [0, 1, 3], (20, 70)), expected, atol=1e-6)


def test_graphs_are_measured_up_to_each_subjects_last_scan(result):
    found = graph_measures(result, density=0.1, step=1)
    measured = np.isfinite(found.values["efficiency"])
    assert measured.sum(axis=1).tolist() == [110, 110, 110, 60, 86, 110, 50]
    assert "100% of the graphs are disconnected" in found.sentence
    # One edge of the ten is kept, so efficiency is a tenth of the largest partial correlation.
    strongest = np.abs(np.triu(result.partial_correlation(4)[70], 1)).max()
    assert found.values["efficiency"][4, 70] == pytest.approx(strongest / 10, rel=1e-3)


def test_memberships_are_averaged_over_those_who_have_the_scan(result):
    means = subgroup_memberships(replace(result, subgroups=np.array([0, 0, 0, 1, 1, 0, 0])))
    np.testing.assert_allclose(means[1, 59], result.memberships[[3, 4], 59].mean(axis=0))
    np.testing.assert_allclose(means[1, 60:86], result.memberships[4, 60:86])
    assert np.isnan(means[1, 86:]).all()
    totals = covariate_weights(result).groupby("value")["weight"].sum()
    np.testing.assert_allclose(totals, [1, 1, 1])


def test_two_estimates_share_no_change_across_a_seam(result):
    first, second = (replace(result, _subject_changes=(changes(scan),) * 2 + ((),) * 5) for scan in (59, 61))
    assert agreement(first, second).n_shared == 1  # the first subject's seam is at 60, the second's at 50
