import numpy as np
import pandas as pd
import pytest
from scipy import signal

import bpmm_core as bpmm
from bpmm_core.notes import Note, of_kind
from bpmm_core.preprocess.checks import find_problems
from bpmm_core.preprocess.spectrum import spectrum_notes

N, T, V, TR = 4, 240, 6, 2.0
BAND = {"high_pass": 0.01, "low_pass": 0.08}
TIMES = TR * np.arange(T)


def study(seed=0):
    rng = np.random.default_rng(seed)
    nuisance = rng.normal(size=(N, T, 2))
    noise = signal.lfilter([1], [1, -0.3], rng.normal(size=(N, T, V)), axis=1)
    tables = [pd.DataFrame(own, columns=["csf", "white_matter"]) for own in nuisance]
    return bpmm.Cohort(50 + noise + nuisance @ rng.normal(1, 1, (2, V)), tr=TR, confounds=tables), noise


def butterworth(series, order=5):
    sections = signal.butter(order, [0.01, 0.08], "band", fs=1 / TR, output="sos")
    return signal.sosfiltfilt(sections, series, axis=1, padtype="even", padlen=T - 1)


def fourier(series):
    frequencies = np.fft.rfftfreq(T, TR)[:, None]
    return np.fft.irfft(np.fft.rfft(series, axis=1) * (frequencies >= 0.01) * (frequencies <= 0.08), axis=1)


def share_above(series, cutoff=0.11):
    frequencies, power = signal.periodogram(series, 1 / TR, "hann", axis=1)
    return power[:, frequencies > cutoff].sum() / power.sum()


@pytest.mark.parametrize("band", [BAND, {"high_pass": 0.02}, {"low_pass": 0.1}])
def test_it_is_one_regression_on_the_confounds_and_the_unwanted_cosines(band):
    cohort, _ = study()
    cleaned = bpmm.clean(cohort, drop_first=3, detrend=True, confounds=["wm_csf"], **band)
    n = T - 3
    frequencies = np.arange(n) / (2 * n * TR)
    unwanted = (frequencies < band.get("high_pass", 1e-9)) | (frequencies > band.get("low_pass", 1))
    cosines = np.cos(2 * np.pi * np.outer(TIMES[:n] + TR / 2, frequencies[unwanted]))
    design, series = np.c_[cosines, TIMES[3:], cohort.confounds[1][3:]], cohort.timeseries[1, 3:]
    weights, _, rank, _ = np.linalg.lstsq(design, series)
    np.testing.assert_allclose(
        cleaned.timeseries[1, 3:], series - design @ weights + series.mean(0), atol=1e-8
    )
    assert of_kind(cleaned.cleaning, "regression")[0].values["least_freedom"] == n - rank


def test_censored_scans_have_no_say_and_the_band_survives_them():
    waves = np.sin(2 * np.pi * np.outer(TIMES, [0.04, 0.002, 0.2]) + 1)
    series = np.c_[waves.sum(axis=1), waves[:, 0]]
    moved = np.isin(np.arange(T), [30, 77, 78, *range(150, 156), 200])
    table = pd.DataFrame({"framewise_displacement": 1.0 * moved, "spike": 1.0 * (np.arange(T) == 110)})
    lost = moved | (np.arange(T) == 110)
    results = [
        bpmm.clean(
            bpmm.Cohort([series + size * lost[:, None]], tr=TR, confounds=[table]),
            fd_threshold=0.5,
            confounds=["spike"],
            **BAND,
        ).timeseries[0]
        for size in (0, 1e4)
    ]
    np.testing.assert_allclose(*results, atol=1e-9)
    assert np.array_equal(np.isnan(results[0][:, 0]), lost)
    assert np.corrcoef(results[0][~lost, 0], waves[~lost, 0])[0, 1] > 0.97


def test_each_run_is_filtered_at_its_own_tr_and_one_without_is_refused():
    wave = np.sin(2 * np.pi * 0.1 * np.arange(T))[:, None] * [1, 2]  # 0.1 Hz at 1 s, and 0.05 Hz at 2 s
    runs = [bpmm.Run("a", wave, tr=1), bpmm.Run("a", wave, tr=2)]
    fast, slow = (run.timeseries[:, 0] for run in bpmm.clean(bpmm.Cohort.from_runs(runs), low_pass=0.07).runs)
    assert fast[10:-10].var() < 0.005 and slow.var() == pytest.approx(0.5, rel=0.01)
    with pytest.raises(bpmm.InputError, match="needs the TR of b"):
        bpmm.clean(bpmm.Cohort.from_runs([*runs, bpmm.Run("b", wave)]), low_pass=0.07)


@pytest.mark.parametrize("earlier", [butterworth, fourier])
@pytest.mark.parametrize("known", ["from the spectrum", "from a note", "without a TR"])
def test_a_regression_puts_no_filtered_frequencies_back(earlier, known):
    cohort, noise = study()
    cohort = cohort.replace(
        timeseries=earlier(cohort.timeseries),
        tr=None if known == "without a TR" else TR,
        notes=[Note("Filtered.", "arrived_filtered", **BAND)] * (known == "from a note"),
    )
    cleaned = bpmm.clean(cohort, confounds=["wm_csf"])
    assert share_above(cleaned.timeseries) < 1e-4 and of_kind(cleaned.cleaning, "kept_band")
    # Ordinary least squares removes only the band's share of the confounds, and reaches about 0.65.
    assert np.corrcoef(cleaned.timeseries.ravel(), earlier(noise).ravel())[0, 1] > 0.93


def test_nor_does_removing_the_task():
    events = pd.DataFrame({"onset": np.cumsum(np.random.default_rng(0).uniform(8, 22, 30)), "duration": 1})
    cohort = bpmm.Cohort(fourier(study()[1]), tr=TR, events=events.assign(trial_type="go"))
    assert share_above(bpmm.clean(cohort, remove_task=True).timeseries) < 1e-4


def test_the_spectrum_tells_a_filter_from_smoothness():
    noise = study()[1]
    gaps = np.where(np.random.default_rng(0).random((N, T, 1)) < 0.05, np.nan, 0)
    for series in (fourier(noise), butterworth(noise), butterworth(noise, 2), fourier(noise) + gaps):
        (note,) = spectrum_notes(bpmm.Cohort(series, tr=TR))
        assert note.values == pytest.approx(BAND, abs=0.006)
    blocks = 5 * np.sin(2 * np.pi * TIMES / 60)[:, None]
    for series in (noise, noise.cumsum(axis=1), noise + blocks, noise + TIMES[:, None], noise + gaps):
        assert spectrum_notes(bpmm.Cohort(series, tr=TR)) == []


def test_a_spike_that_the_filter_has_spread_is_still_found_at_its_scan():
    series = study()[1]
    series[2, 100] += 25
    cohort = bpmm.Cohort(series, tr=TR)
    assert find_problems(bpmm.clean(cohort, **BAND)) == find_problems(cohort) != []


@pytest.mark.parametrize(
    ("before", "after", "steps"),
    [
        (BAND, BAND, None),
        ({"confounds": ["csf", "white_matter"]}, {"confounds": ["white_matter", "csf"]}, None),
        (BAND, {"high_pass": 0.01, "low_pass": 0.1}, ("filtering",)),
        ({"detrend": True}, {"confounds": ["csf"]}, ("detrending", "the confounds")),
        ({"drop_first": 2}, {"drop_first": 4}, ("the first scans dropped",)),
        ({}, "arrives filtered", ("filtering",)),
    ],
)
def test_sessions_are_cleaned_alike_if_the_same_was_asked(before, after, steps):
    first, second = bpmm.clean(study(0)[0], **before), study(1)[0]
    if after == "arrives filtered":
        second = second.replace(timeseries=fourier(second.timeseries))
    else:
        second = bpmm.clean(second, **after)
    notes = of_kind(bpmm.compare_sessions(first, second).attrs["notes"], "different_cleaning")
    assert [note.values["steps"] for note in notes] == ([steps] if steps else [])
