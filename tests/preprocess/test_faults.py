import numpy as np
import pytest
from scipy import signal

import bpmm_core as bpmm
from bpmm_core import export
from bpmm_core.notes import of_kind
from bpmm_core.preprocess.checks import find_problems
from bpmm_core.preprocess.remedies import Remedy, apply_remedies

N, T, V = 8, 150, 12


def raw(seed=0):
    rng = np.random.default_rng(seed)
    mixed = rng.normal(size=(N, T, V)) + rng.normal(size=(N, T, 2)) @ rng.normal(0, 0.5, (2, V))
    return 1000 + 5 * signal.lfilter([1], [1, -0.4], mixed, axis=1)


def censored(cohort):
    return np.argwhere(np.isnan(cohort.timeseries).all(axis=2)).tolist()


@pytest.mark.parametrize("seed", range(3))
def test_sound_series_raise_nothing(seed):
    rng, series = np.random.default_rng(seed), raw(seed) - 1000
    smooth = signal.sosfiltfilt(signal.butter(2, 0.1, output="sos"), series, axis=1)
    gappy = np.where(rng.random((N, T, 1)) < 0.3, np.nan, smooth)
    blocks = 30 * (np.arange(T) // 6 % 2 == 0)[:, None]  # the run starts in one
    for sound in (
        series,
        series.cumsum(axis=1),
        smooth,
        series * np.sqrt(6 / rng.chisquare(6, (N, T, 1))),
        5 * rng.standard_t(3, series.shape),
        series + 20 * rng.normal(size=(N, T, 1)),
        series + blocks,
        series - np.arange(T)[:, None],
    ):
        assert find_problems(bpmm.Cohort(sound)) == []
    assert find_problems(bpmm.Cohort(gappy, censored=np.isnan(gappy[..., 0]))) == []


@pytest.mark.parametrize(
    ("scans", "regions", "shift", "words"),
    [
        ([149], np.s_[:], None, "sub-4 has a blank scan, at scan 150"),
        (range(50, 150), np.s_[:], None, "100 blank scans"),
        ([80], np.s_[:], 120, "sub-4 has a spike, at scan 81"),
        ([0], np.s_[:], 120, "a spike, at scan 1 "),
        ([149], np.s_[:], -1000, "a spike, at scan 150"),
        ([80], np.s_[:5], -300, "a spike, at scan 81"),
        ([40, 41, 42, 43], np.s_[:], 200, "4 spikes, at scans 41, 42, 43 and 44"),
    ],
)
def test_the_remedy_censors_the_planted_scans_and_no_others(scans, regions, shift, words):
    series = raw()
    series[3, scans, regions] = 0 if shift is None else series[3, scans, regions] + shift
    cohort = bpmm.Cohort(series)
    (finding,) = find_problems(cohort)
    assert words in finding.message and finding.subject == 3 and not finding.blocking
    mended = apply_remedies(cohort, finding.remedies)
    assert censored(mended) == [[3, scan] for scan in scans]
    assert len(find_problems(mended)) == (len(scans) > T / 2)


def test_one_remedy_settles_everyones_spikes_and_a_lasting_step_is_none():
    series, planted = raw(), [[subject, 20 + 9 * subject] for subject in range(1, N)]
    series[tuple(np.transpose(planted))] += 150
    series[0, 70:] += 150
    cohort = bpmm.Cohort(series)
    everyone, *each = find_problems(cohort)
    assert [one.subject for one in each] == list(range(1, N))
    assert censored(apply_remedies(cohort, everyone.remedies)) == planted


def test_the_remedy_also_covers_the_spikes_that_larger_ones_hide():
    series, scans = raw(), [10, 20, 30, 40, 50, 60, 110, 130]
    series[0, scans] += np.r_[np.full(6, 2000), 120, 120][:, None]
    cohort = bpmm.Cohort(series)
    mended = apply_remedies(cohort, find_problems(cohort)[0].remedies)
    assert censored(mended) == [[0, scan] for scan in scans] and not find_problems(mended)


@pytest.mark.parametrize("excess", [[100, 40, 15], [50, 50], [20], [40, 30, 20, 10]])
def test_bright_first_scans_are_censored_in_every_run(excess):
    series = raw()
    series[:, : len(excess)] += np.array(excess)[:, None]
    runs = [bpmm.Run(f"p{at // 2}", own[: T - at] * (1 + at)) for at, own in enumerate(series)]
    cohort = bpmm.Cohort.from_runs(runs)
    (finding,) = find_problems(cohort)
    assert find_problems(bpmm.Cohort(series)) == [finding]
    mended = apply_remedies(cohort, finding.remedies)
    assert {tuple(np.flatnonzero(np.isnan(run.timeseries[:, 0]))) for run in mended.runs} == {
        tuple(range(len(excess)))
    }
    assert find_problems(mended) == find_problems(bpmm.clean(cohort, drop_first=len(excess))) == []


def test_a_scan_is_named_within_its_run_whatever_else_is_left_out():
    series = raw()
    series[3, 9] = 0
    cohort = bpmm.Cohort.from_runs([bpmm.Run(f"p{at // 2}", own) for at, own in enumerate(series)])
    (finding,) = find_problems(cohort)
    assert finding.subject == 1 and finding.remedies[0].label == "Censor scan 10 of p1 (run-2)"
    assert censored(apply_remedies(cohort, finding.remedies)) == [[1, T + 9]]
    fewer = apply_remedies(cohort, [*finding.remedies, Remedy("drop_run", "p1 (run-1)")])
    assert censored(fewer)[0] == [1, 9]
    for name in ("scan 0 of p1 (run-2)", "scan 151 of p1 (run-1)", "scan 3 of p1", "10"):
        with pytest.raises(bpmm.InputError, match="no scan called"):
            apply_remedies(cohort, [Remedy("censor_scan", name)])
    with pytest.raises(bpmm.InputError, match="1 to 149"):
        apply_remedies(cohort, [Remedy("censor_first", "150")])


def test_censored_scans_are_told_by_subject_and_in_ranges():
    names = [f"scan {scan} of {who}" for who, own in (("b", [9]), ("a", [55, 6, 7, 8])) for scan in own]
    cohort = apply_remedies(bpmm.Cohort(raw()[:2], subjects=["a", "b"]), [Remedy("censor_scan", names)])
    assert cohort.cleaning == ("Censored 5 faulty scans: scans 6–8, 55 of a and scan 9 of b.",)


@pytest.mark.parametrize("name", ["scan 94 of 116524", "scan 94 of subject 116524"])
def test_an_id_that_is_a_number_does_not_read_as_a_count(name):
    cohort = apply_remedies(bpmm.Cohort(raw()[:2], subjects=["116524", "b"]), [Remedy("censor_scan", name)])
    assert cohort.cleaning == ("Censored 1 faulty scan: scan 94 of subject 116524.",)


def test_a_blank_scan_is_still_found_once_a_regression_has_filled_it():
    series = raw() - 1000
    series[2, 30] = 0
    cohort = bpmm.Cohort(series)
    assert find_problems(bpmm.clean(cohort, detrend=True)) == find_problems(cohort) != []


def test_a_fit_tells_of_what_was_left_in_and_the_methods_of_what_was_censored():
    series = raw()[:4, :60, :5]
    series[..., 4] = series[..., 0]
    series[1, 7], series[2, 20] = 0, 2000
    cohort = bpmm.Cohort(series)
    notes = of_kind(bpmm.fit(cohort, n_components=1, n_threads=1).notes, "faulty_scans", "repeated_region")
    assert [note.values for note in notes] == [
        {"n_blank": 1, "n_spikes": 1, "n_bright": 0},
        {"pairs": (("R1", "R5"),)},
    ]
    mended = apply_remedies(cohort, [finding.remedies[0] for finding in find_problems(cohort)])
    result = bpmm.fit(mended, n_components=1, n_threads=1)
    assert not of_kind(result.notes, "faulty_scans", "repeated_region")
    assert "scan 8 of sub-2 and scan 21 of sub-3" in export.methods(result)
