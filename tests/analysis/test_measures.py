from dataclasses import replace

import numpy as np
import pytest

import bpmm_core as bpmm
from bpmm_core.analysis.measures import dwell_times, occupancy, transitions
from bpmm_core.analysis.reliability import _agreement
from bpmm_core.benchmark.simulate import draw_series
from bpmm_core.records import ChangePoint

from ..planted_paths import following, markov, resting


def test_one_persons_measures_are_those_counted_by_hand():
    # A seam after scan 10, a short gap over a switch, and a long gap over another.
    path = np.array([int(one) for one in "0011110022" + "1111000000333333"])
    series = np.random.default_rng(0).normal(size=(26, 2))
    series[13:15] = series[18:22] = np.nan
    runs = [bpmm.Run("a", series[:10], tr=2), bpmm.Run("a", series[10:], tr=2)]
    result = following([path], bpmm.Cohort.from_runs(runs))
    assert occupancy(result)[0] == pytest.approx(np.array([7, 7, 2, 4]) / 20)
    assert {(a, b): n for (a, b), n in np.ndenumerate(transitions(result)[0]) if n} == {
        (0, 1): 1,
        (1, 0): 2,
        (0, 2): 1,
    }
    assert dwell_times(result)[0] == pytest.approx([7 / 2, 7.5 / 1.5, 1.5, 3])
    own = bpmm.subject_measures(result).loc["a"]
    assert (own["dwell_time_2"], own["switching_rate"]) == pytest.approx((10, 4 / (19 * 2 / 60)))
    assert own.filter(like="transitions").sum() == pytest.approx(own["switching_rate"])
    early = np.arange(26)[None] < 6
    assert transitions(result, early).sum() == 1 and np.isnan(dwell_times(result, early)[0, 2:]).all()
    with pytest.raises(bpmm.InputError, match="True or False for each subject and scan: 1 × 26"):
        occupancy(result, np.ones(3, bool))


def test_seams_and_censoring_leave_the_true_dwell_time_and_switching_rate():
    rng = np.random.default_rng(0)
    series, paths = rng.normal(size=(3, 20_000, 2)), [markov(rng, 20_000, 10) for _ in range(3)]
    series[2, rng.random(20_000) < 0.4] = np.nan
    runs = [bpmm.Run("cut", piece) for piece in np.split(series[1], 1000)]
    paths[1] = np.concatenate([markov(rng, 20, 10) for _ in runs])
    cohort = bpmm.Cohort.from_runs([bpmm.Run("whole", series[0]), *runs, bpmm.Run("censored", series[2])])
    table = bpmm.subject_measures(following(paths, cohort))
    assert table.filter(like="dwell").mean(axis=1).tolist() == pytest.approx([10] * 3, rel=0.06)
    assert table["switching_rate"].tolist() == pytest.approx([10] * 3, rel=0.06)


def test_reliability_finds_a_trait_and_no_artefact_of_shared_whitening():
    table = bpmm.measure_reliability(resting()[1]).set_index("measure")
    assert table.loc["switching_rate", "low"] > 0
    # Occupancy is no trait here. Whitened together, the halves would be opposed.
    assert abs(table.filter(like="occupancy", axis=0)["icc"].mean()) < 0.25
    with pytest.raises(bpmm.InputError, match="Nobody has two runs"):
        bpmm.measure_reliability(resting()[1], "runs")


def test_the_icc_is_that_of_a_two_way_analysis_of_variance():
    rng = np.random.default_rng(0)
    pair = rng.normal(size=50) + rng.normal(size=(2, 50)) * [[1], [2]] + [[0], [3]]
    people, error = 2 * pair.mean(axis=0).var(ddof=1), np.diff(pair, axis=0).var(ddof=1) / 2
    icc, low, high = _agreement(pair, rng)
    assert low < icc == pytest.approx((people - error) / (people + error)) and icc < high


def test_a_timed_fits_size_and_lag_are_each_persons_own():
    rng, scans = np.random.default_rng(0), np.array([60, 120, 180, 240])
    signs = np.outer(*[rng.choice([-1, 1], 10)] * 2)
    gains, lags = np.tile([0.3, 0.6], 10), np.repeat([-7, 7], 10)
    covariances = [np.array([np.eye(10), (1 - gain) * np.eye(10) + gain * signs]) for gain in gains]
    states = np.array([np.searchsorted(scans + lag, np.arange(300), "right") % 2 for lag in lags])
    series = draw_series(rng, covariances, states, autocorrelation=0)
    series[::4, 1::3] = np.nan
    result = bpmm.fit(bpmm.Cohort(series, tr=2), n_components=1)
    shared = tuple(ChangePoint(scan, scan, scan, 1) for scan in scans)
    result = replace(result, _subgroup_changes=(shared,))
    table = bpmm.subject_measures(result)
    assert table["size"].groupby(gains).mean().tolist() == pytest.approx([0.3, 0.6], abs=0.04)
    assert table["lag"].groupby(lags).mean().tolist() == pytest.approx([-14, 14], abs=2.5)
    assert (bpmm.measure_reliability(result)["icc"] > 0.4).all()
    assert bpmm.subject_measures(replace(result, _subgroup_changes=((),))).isna().all(axis=None)
