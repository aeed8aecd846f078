import itertools

import numpy as np
import pandas as pd
import pytest

import bpmm_core as bpmm
from bpmm_core.analysis.motion import with_motion_note
from bpmm_core.preprocess.motion import ALPHA, coincidence


def moving(series, jerks):
    scans = np.arange(series.shape[1])
    tables = [pd.DataFrame({"framewise_displacement": 0.1 + np.isin(scans, own)}) for own in jerks]
    return bpmm.Cohort(series, confounds=tables)


def test_the_p_value_is_the_share_of_all_shifts_that_do_as_well():
    jerks, changes = [[20, 50], [30], [70, 75]], [[21, 60], [33], [10]]
    found = coincidence(moving(np.zeros((3, 90, 2)), jerks), changes)
    hits = [
        [
            sum(min(abs((scan + shift) % 90 - jerk) for jerk in own) <= 3 for scan in scans)
            for shift in range(-15, 16)
        ]
        for own, scans in zip(jerks, changes, strict=True)
    ]
    totals = np.array([sum(each) for each in itertools.product(*hits)])
    assert (found.n_near, found.n_changes, found.subjects) == (2, 4, ("sub-2", "sub-1"))
    assert (found.p_value, found.expected) == pytest.approx((np.mean(totals >= 2), totals.mean()))


def test_a_late_change_in_a_restless_cohort_is_seldom_blamed_on_motion():
    rng, series = np.random.default_rng(0), np.zeros((30, 150, 2))
    draws = rng.random((20, 30, 150)) < np.linspace(0, 0.1, 150)
    tests = [coincidence(moving(series, map(np.flatnonzero, own)), [[110]] * 30) for own in draws]
    assert sum(one.p_value < ALPHA for one in tests) <= 1


def test_a_change_in_the_middle_of_a_censored_gap_counts():
    series = np.zeros((1, 90, 2))
    assert coincidence(moving(series, [[40]]), [[48]]).n_near == 0
    series[0, 40:55] = np.nan
    assert coincidence(moving(series, [[40]]), [[48]]).n_near == 1


@pytest.mark.parametrize("threshold", [None, 0.5])
def test_a_fit_warns_of_planted_artefacts_whether_or_not_they_were_censored(threshold):
    rng = np.random.default_rng(0)
    series, jerks = rng.normal(size=(8, 150, 6)), rng.integers(40, 110, (8, 1))
    series += 2 * rng.normal(size=(8, 150, 1)) * (np.arange(150) >= jerks)[..., None]
    result = bpmm.fit(bpmm.clean(moving(series, jerks), fd_threshold=threshold))
    (note,) = [note for note in result.notes if "head motion" in note]
    assert ("were censored" in note) == bool(threshold)
    assert with_motion_note(result).notes == result.notes
    elsewhere = bpmm.fit(moving(series, jerks + 20))
    assert not any("head motion" in note for note in elsewhere.notes)
