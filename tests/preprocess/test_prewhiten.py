import numpy as np
import pytest
from scipy.linalg import solve_toeplitz
from scipy.signal import butter, lfilter, sosfiltfilt

from bpmm_core.preprocess.prewhiten import prewhiten
from bpmm_core.preprocess.series import prepare
from bpmm_core.work import working


def autoregressive(rng, coefficients, shape):
    return lfilter([1], [1, *-np.array(coefficients)], rng.standard_normal(shape), axis=-2)


def prepared(series, setting="auto"):
    with working() as work:
        return prepare(series, np.arange(len(series)), setting, work)


def test_each_series_gets_its_own_order_and_the_yule_walker_filter():
    rng = np.random.default_rng(0)
    series = np.hstack([autoregressive(rng, own, (2000, 1)) for own in ([], [0.6], [0.5, 0.1, -0.4])])
    innovations, orders = prewhiten(series, np.ones(2000, bool))
    assert orders.tolist() == [0, 1, 3]
    lagged = np.correlate(series[:, 2], series[:, 2], "full")[1999:2003]
    lagged[0] /= 0.98  # the floor of white noise
    expected = lfilter([1, *-solve_toeplitz(lagged[:3], lagged[1:])], [1], series[:, 2])
    assert np.corrcoef(innovations[3:, 2], expected[3:])[0, 1] == pytest.approx(1, abs=1e-10)


def test_regions_that_are_alike_share_one_filter():
    series = autoregressive(np.random.default_rng(0), [0.5, 0.2], (300, 5))
    innovations, orders = prewhiten(series, np.ones(300, bool))
    pasts = np.stack([series[6 - lag : 300 - lag].ravel() for lag in range(7)], axis=1)
    assert np.linalg.lstsq(pasts, innovations[6:].ravel())[1] < 1e-12
    assert set(orders) == {2}


def test_scans_after_a_gap_keep_the_variance_of_the_others():
    series = autoregressive(np.random.default_rng(0), [0.8], (6000, 4))
    observed = np.arange(6000) % 30 != 0
    innovations, _ = prewhiten(series * observed[:, None], observed)
    assert not innovations[~observed].any()
    assert innovations[1::30].std() == pytest.approx(innovations[15::30].std(), rel=0.25)


def test_auto_prewhitens_only_where_that_keeps_the_correlations():
    rng = np.random.default_rng(0)
    mixing = np.eye(8) + 0.3
    filtered = autoregressive(rng, [0.7], (10, 300, 8)) @ mixing
    slow_signal_in_white_noise = autoregressive(rng, [0.9], (10, 300, 1)) + rng.standard_normal((10, 300, 8))
    assert prepared(filtered).prewhitened
    assert not prepared(slow_signal_in_white_noise).prewhitened
    assert not prepared(rng.standard_normal((10, 300, 8)) @ mixing).prewhitened
    assert prepared(slow_signal_in_white_noise, True).prewhitened


def test_without_prewhitening_scans_are_discounted_by_bartletts_formula():
    series = prepared(autoregressive(np.random.default_rng(0), [0.6], (10, 2000, 5)), False)
    assert series.inflation == pytest.approx((1 + 0.36) / (1 - 0.36), rel=0.03)
    assert series.memory == 4


def test_censored_scans_do_not_hide_the_autocorrelation():
    rng = np.random.default_rng(0)
    series = autoregressive(rng, [0.6], (10, 2000, 5))
    series[rng.random((10, 2000)) < 0.5] = np.nan
    assert prepared(series, False).inflation == pytest.approx((1 + 0.36) / (1 - 0.36), rel=0.05)


def test_low_passed_series_are_told_from_merely_autocorrelated_ones():
    series = autoregressive(np.random.default_rng(0), [0.85], (4, 300, 5))
    filtered = sosfiltfilt(butter(2, 0.08, fs=1 / 2, output="sos"), series, axis=1)
    filtered[:, ::20] = np.nan
    assert prepared(filtered).is_low_passed
    assert not prepared(series).is_low_passed
