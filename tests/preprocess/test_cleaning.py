import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from nilearn import signal
from scipy import stats

import bpmm_core as bpmm
from bpmm_core.preprocess.checks import find_problems
from bpmm_core.preprocess.cleaning import confound_groups, has_motion
from bpmm_core.preprocess.evoked import task_regressors
from bpmm_core.preprocess.remedies import UnfitSubjects, apply_remedies

MOTION = ["trans_x", "trans_y", "trans_z", "rot_x", "rot_y", "rot_z"]
T = 120


@pytest.fixture
def cohort():
    rng, tables = np.random.default_rng(0), []
    for _ in range(3):
        six = np.cumsum(rng.normal(size=(T, 6)) * np.repeat([0.02, 0.0004], 3), axis=0)
        six[50:, 0] += 1
        table = pd.DataFrame(six, columns=MOTION)
        tables.append(table.assign(csf=rng.normal(900, 5, T), white_matter=rng.normal(700, 2, T)))
    series = [100 + rng.normal(size=(T, 4)) + stats.zscore(t) @ rng.normal(size=(8, 4)) for t in tables]
    return bpmm.Cohort(series, confounds=tables, tr=2.0)


def edited(cohort, subject, table):
    return cohort.replace(
        confounds=[table if i == subject else own for i, own in enumerate(cohort.confounds)]
    )


def test_it_agrees_with_nilearn(cohort):
    ours = bpmm.clean(cohort, detrend=True, confounds=["motion", "wm_csf"]).timeseries[1]
    theirs = signal.clean(
        cohort.timeseries[1].copy(), detrend=True, confounds=cohort.confounds[1].to_numpy(), standardize=None
    )
    np.testing.assert_allclose(ours - ours.mean(axis=0), theirs, atol=1e-8)


def test_one_model_is_fitted_to_the_uncensored_scans_alone(cohort):
    series = cohort.timeseries.copy()
    series[:, [0, 1, 2, 50]] = 1e6
    cleaned = bpmm.clean(
        cohort.replace(timeseries=series), drop_first=3, detrend=True, confounds="motion24", fd_threshold=0.5
    )
    kept = ~np.isnan(cleaned.timeseries[2]).any(axis=1)
    assert np.flatnonzero(~kept).tolist() == [0, 1, 2, 50]
    six = cohort.confounds[2][MOTION].to_numpy()
    twelve = np.c_[six, six - np.roll(six, 1, axis=0)]
    design = sm.add_constant(stats.zscore(np.c_[twelve, twelve**2, np.arange(T)][kept]))
    expected = sm.OLS(series[2, kept, 0], design).fit()
    np.testing.assert_allclose(cleaned.timeseries[2, kept, 0], expected.resid + expected.params[0], atol=1e-7)
    assert f"left {expected.df_resid:.0f} degrees" in cleaned.cleaning[-1]
    assert len(cleaned.cleaning) == 5
    assert find_problems(cleaned) == find_problems(cleaned.select([2, 0])) == []


def test_old_spellings_and_repeated_columns_change_nothing(cohort):
    names = ["X", "Y", "Z", "RotX", "RotY", "RotZ", "CSF", "WhiteMatter"]
    old = edited(cohort, 0, cohort.confounds[0].set_axis(names, axis=1))
    assert list(confound_groups(old)) == ["motion", "motion24", "wm_csf"]
    np.testing.assert_allclose(
        bpmm.clean(old, confounds=["motion", "wm_csf", "csf", "rot_x"], fd_threshold=0.5).timeseries,
        bpmm.clean(cohort, confounds=["wm_csf", "motion"], fd_threshold=0.5).timeseries,
    )


def test_the_tables_own_displacement_is_preferred_and_rotation_counts_at_50_mm(cohort):
    turned = pd.DataFrame(0.0, range(T), MOTION)
    turned.loc[10:, "rot_y"], turned.loc[20:, "rot_z"] = 0.0101, -0.0099
    given = turned.assign(framewise_displacement=np.r_[np.nan, np.arange(1, T) == 70])
    cleaned = bpmm.clean(edited(edited(cohort, 0, turned), 1, given), fd_threshold=0.5)
    assert np.argwhere(np.isnan(cleaned.timeseries[..., 0])).tolist() == [[0, 10], [1, 70], [2, 50]]
    assert has_motion(cohort) and not has_motion(cohort.replace(confounds=None))


def test_a_spike_regressor_censors_its_scan(cohort):
    spiked = cohort.replace(confounds=[own.assign(spike=np.arange(T) == 7) for own in cohort.confounds])
    cleaned = bpmm.clean(spiked, confounds=["spike", "csf"])
    assert np.flatnonzero(np.isnan(cleaned.timeseries[0, :, 0])).tolist() == [7]


def test_faults_in_the_series_are_still_found_afterwards(cohort):
    series = cohort.timeseries.copy()
    series[0, :, 0], series[0, :, 1], series[1, 30, 2] = 0, np.nan, np.nan
    series[2, :, 3], series[2, :, 2] = series[2, :, 0], cohort.confounds[2]["csf"] - 900
    cleaned = bpmm.clean(cohort.replace(timeseries=series), drop_first=2, detrend=True, confounds=["wm_csf"])
    found = {(one.subject, one.region) for one in find_problems(cleaned)}
    assert found == {(0, 0), (0, 1), (1, None), (2, 2), (2, 3)}


def test_a_duplicated_subject_is_not_hidden_by_its_own_confounds(cohort):
    twice = cohort.replace(timeseries=cohort.timeseries[[0, 1, 0]])
    assert "sub-1 and sub-3 have identical" in bpmm.clean(twice, confounds=["motion"]).notes[-1]


@pytest.mark.parametrize("duration", [0, 2, 24])
def test_responses_of_any_shape_are_removed_and_true_correlation_stays(duration):
    rng, times, onsets = np.random.default_rng(1), np.arange(900.0), 10 + 53.3 * np.arange(16)
    since = times[:, None, None] - onsets[:, None] - np.linspace(0, duration, 50)
    task = np.array([stats.gamma.pdf(since, peak).sum(axis=(1, 2)) for peak in (5, 6.5, 8)]).T
    noise = rng.multivariate_normal(np.zeros(3), [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]], 900)
    events = pd.DataFrame({"onset": onsets, "duration": duration, "trial_type": ["a", "b"] * 8})
    cohort = bpmm.Cohort([noise + 2 * stats.zscore(task)], tr=1, events=events)
    assert np.corrcoef(cohort.timeseries[0].T)[1, 2] > 0.5
    cleaned = bpmm.clean(cohort, remove_task=True).timeseries[0]
    np.testing.assert_allclose(np.corrcoef(cleaned.T), np.corrcoef(noise.T), atol=0.03)


def test_scans_that_the_task_model_leaves_little_noise_are_censored():
    """Measured on the residuals of white noise, where the task's regressors are the only thing at work."""
    events = pd.DataFrame({"onset": [0, 60, 120, 180], "duration": 60, "trial_type": list("abab")})
    noise = np.random.default_rng(0).normal(size=(120, 3000))
    design = sm.add_constant(task_regressors(events, 2, 120))
    variance = (noise - design @ np.linalg.pinv(design, 1e-9) @ noise).var(axis=1)
    share = variance / np.median(variance)
    cleaned = bpmm.clean(bpmm.Cohort([noise[:, :3]], tr=2, events=events), remove_task=True)
    lost = np.isnan(cleaned.timeseries[0, :, 0])
    assert lost[share < 0.45].all() and not lost[share > 0.55].any() and lost[[1, 2, 3]].all()
    assert find_problems(cleaned) == [] and cleaned.cleaning[0].values["n_censored"] == lost.sum()


def test_the_shared_response_goes_without_events_and_nothing_else_does():
    rng = np.random.default_rng(0)
    noise = rng.multivariate_normal(np.zeros(3), [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]], (12, 200))
    response = rng.normal(size=(200, 1)) * rng.uniform(1, 2, (12, 1, 3))
    cleaned = bpmm.clean(bpmm.Cohort(noise + response), drop_first=2, remove_shared=True)
    assert cleaned.cleaning[-1].values == {"n_removed": 1} and np.isnan(cleaned.timeseries[:, :2]).all()
    found = np.mean([np.corrcoef(own[2:].T) for own in cleaned.timeseries], axis=0)
    np.testing.assert_allclose(found[[0, 0, 1], [1, 2, 2]], [0.5, 0, 0], atol=0.07)
    for series in (noise, noise[:1]):
        same = bpmm.clean(bpmm.Cohort(series), remove_shared=True)
        assert np.array_equal(same.timeseries, series) and same.cleaning[0].values == {"n_removed": 0}
    noise[3, :, 1] = 0
    with pytest.raises(bpmm.InputError, match="R2 is constant in subject sub-04"):
        bpmm.clean(bpmm.Cohort(noise), remove_shared=True)


def test_a_subset_keeps_the_cohorts_order(cohort):
    cleaned = bpmm.clean(cohort, regions=["R4", "R2"])
    np.testing.assert_array_equal(cleaned.timeseries, cohort.timeseries[..., [1, 3]])
    assert cleaned.cleaning == ("Kept 2 of 4 regions: R2 and R4.",)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"drop_first": -1}, "drop_first is -1"),
        ({"drop_first": 115}, "Drop fewer"),
        ({"fd_threshold": float("nan")}, "fd_threshold is nan"),
        ({"detrend": "no"}, "True or False"),
        ({"confounds": ["global"]}, "do not have global. Choose from the groups motion"),
        ({"confounds": 3}, "list of names"),
        ({"drop_first": 90, "confounds": ["motion24"]}, "sub-1 has 5 from 30 usable scans"),
        ({"fd_threshold": 1e-9, "confounds": ["motion24"]}, "too few degrees of freedom"),
        ({"remove_task": True}, "needs the events"),
        ({"regions": ["R1", "R9"]}, "no region called R9"),
        ({"high_pass": 128}, "up to 0.25 Hz.*A period of 128 s is 0.0078 Hz"),
        ({"low_pass": 0.25}, "up to 0.25 Hz"),
        ({"low_pass": 0}, "low_pass is 0"),
        ({"high_pass": 0.1, "low_pass": 0.01}, "leave nothing"),
        ({"low_pass": 0.06, "confounds": ["motion24"]}, "Keep a wider band"),
        ({"high_pass": 0.1001, "low_pass": 0.1002}, "Keep a wider band"),
        ({"remove_shared": "yes"}, "True or False"),
        ({"regions": []}, "at least 2"),
    ],
)
def test_refusals_say_what_to_do(cohort, arguments, words):
    with pytest.raises(bpmm.InputError, match=words):
        bpmm.clean(cohort, **arguments)


@pytest.mark.parametrize("fault", ["no table", "no column", "a gap"])
def test_a_subject_who_cannot_be_cleaned_can_be_left_out(cohort, fault):
    table = cohort.confounds[1]
    faulty = {"no table": None, "no column": table[MOTION], "a gap": table.drop(5).reindex(range(T))}
    cohort = edited(cohort, 1, faulty[fault])
    with pytest.raises(UnfitSubjects, match="sub-2") as refusal:
        bpmm.clean(cohort, confounds=["csf"])
    mended = apply_remedies(cohort, refusal.value.remedies)
    assert bpmm.clean(mended, confounds=["csf"]).subjects == ("sub-1", "sub-3")
