"""What is done to a cohort of runs is what would be done to each run alone."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import bpmm_core as bpmm
from bpmm_core.preprocess.checks import find_problems
from bpmm_core.preprocess.motion import coincidence
from bpmm_core.preprocess.remedies import Remedy, UnfitSubjects, apply_remedies
from bpmm_core.preprocess.seams import find_seams

from ..simulated_runs import events_of, study

MOTION = [f"{kind}_{axis}" for kind in ("trans", "rot") for axis in "xyz"]


def runs_with_confounds():
    rng, runs = np.random.default_rng(0), []
    for at, run in enumerate(study([[("AB", 100), ("BA", 80)], [("BA", 90)]])[0].runs):
        table = pd.DataFrame(rng.normal(at, 0.0005, (len(run.timeseries), 6)), columns=MOTION)
        table.loc[30 + at :, "trans_x"] += 2
        table[[f"cosine{n:02d}" for n in range(at + 1)]] = rng.normal(size=(len(table), at + 1))
        runs.append(
            bpmm.Run(run.subject, run.timeseries, run.events, 2, confounds=table, first_scan_time=4 * at)
        )
    return runs


@pytest.mark.parametrize("band", [{}, {"high_pass": 0.01, "low_pass": 0.2}])
def test_each_run_is_cleaned_as_if_it_were_alone(band):
    runs = runs_with_confounds()
    how = {
        "drop_first": 2,
        "detrend": True,
        "confounds": ["motion", "cosine"],
        "fd_threshold": 1,
        "remove_task": True,
    } | band
    cleaned = bpmm.clean(bpmm.Cohort.from_runs(runs), **how)
    for at, (run, found) in enumerate(zip(runs, cleaned.runs, strict=True)):
        alone = bpmm.Cohort([run.timeseries], tr=2, events=run.timed_events, confounds=[run.confounds])
        np.testing.assert_allclose(found.timeseries, bpmm.clean(alone, **how).timeseries[0], atol=1e-6)
        assert {0, 1, 30 + at} <= set(np.flatnonzero(np.isnan(found.timeseries[:, 0])))
    assert cleaned.cleaning[0] == "Dropped the first 2 scans of each run."
    assert not find_problems(cleaned)


def test_rest_has_no_response_to_remove_but_a_task_without_its_events_is_refused():
    series = np.random.default_rng(0).normal(size=(3, 100, 3))
    runs = [
        bpmm.Run("a", series[0], events_of("AB"), 2, task="go"),
        bpmm.Run("a", series[1], tr=2, task="rest"),
    ]
    np.testing.assert_allclose(
        bpmm.clean(bpmm.Cohort.from_runs(runs), remove_task=True).runs[1].timeseries, series[1]
    )
    with pytest.raises(UnfitSubjects, match=r"events of b \(go\).*leave this run out") as refusal:
        bpmm.clean(
            bpmm.Cohort.from_runs([*runs, bpmm.Run("b", series[2], tr=2, task="go")]), remove_task=True
        )
    assert refusal.value.remedies == (Remedy("drop_run", "b (go)"),)


def test_a_fault_in_one_run_is_named_and_settled_by_leaving_that_run_out():
    runs = runs_with_confounds()
    broken = bpmm.Run("p1", np.c_[np.ones(50), runs[0].timeseries[:50, 1:]], name="extra")
    cohort = bpmm.Cohort.from_runs([*runs, broken])
    (finding,) = find_problems(cohort)
    assert finding.blocking and finding.subject == 1 and "p1 (extra)" in finding.message
    mended = apply_remedies(cohort, finding.remedies[:1])
    assert len(mended.runs) == 3 and not find_problems(mended)


def test_a_gap_is_filled_from_its_own_run():
    first, second = np.arange(40.0).reshape(20, 2) ** 2, np.full((20, 2), 1000.0)
    first[-1, 0] = np.nan
    cohort = bpmm.Cohort.from_runs([bpmm.Run("a", first), bpmm.Run("a", second)])
    assert apply_remedies(cohort, [Remedy("fill_region", "R1")]).timeseries[0, 19, 0] == first[-2, 0]


def test_the_step_between_two_runs_is_no_movement():
    cohort = bpmm.Cohort.from_runs(runs_with_confounds())
    assert coincidence(cohort, [np.array([101]), np.array([], int)]).n_near == 0
    assert coincidence(cohort, [np.array([30, 131]), np.array([32])]).n_near == 3


def noise(seed, ar=0.6):
    rng = np.random.default_rng(seed)
    mixed = rng.normal(size=(8, 150, 12)) + rng.normal(size=(8, 150, 1))
    return signal.lfilter([1], [1, -ar], mixed, axis=1), rng


@pytest.mark.parametrize("seed", range(3))
def test_a_jump_in_level_or_scale_is_found_at_its_scan(seed):
    series, rng = noise(seed)
    levels, scales = series.copy(), series.copy()
    levels[:, 50:] += rng.normal(0, 10, (8, 1, 12))
    levels[:, 110:] += rng.normal(0, 10, (8, 1, 12))
    scales[:, 70:] *= 4
    assert find_seams(levels) == [50, 110]
    assert find_seams(scales) == [70]


@pytest.mark.parametrize("seed", range(3))
def test_spikes_responses_and_one_persons_jump_are_no_seam(seed):
    series, _ = noise(seed)
    series[:, 40] += 30
    series += 5 * np.convolve(np.arange(150) // 20 % 2, np.hanning(7) / 3, "same")[:, None]
    series[0, 90:] += 30
    assert find_seams(series) == find_seams(noise(seed, 0.95)[0]) == []


def test_joined_runs_are_split_with_their_events_by_the_finding():
    series = noise(0)[0][:, :100]
    series[:, 40:] += 50
    cohort = bpmm.Cohort(series, tr=2, events=events_of("AB"))
    (finding,) = find_problems(cohort)
    split = apply_remedies(cohort, [Remedy("drop_run", "sub-8 (run-1)"), *finding.remedies])
    assert [len(run.timeseries) for run in split.runs] == [40, 60] * 7 + [60]
    assert split.runs[1].timed_events.to_numpy().tolist() == [[0, 120, "b"]]
    np.testing.assert_array_equal(split.runs[-1].timeseries, series[7, 40:])
    assert not find_problems(split)
    with pytest.raises(bpmm.InputError, match="from 2 to 98"):
        apply_remedies(cohort, [Remedy("split_runs", "100")])
