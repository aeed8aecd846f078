from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import bpmm_core as bpmm
from bpmm_core.analysis.switches import task_switches
from bpmm_core.benchmark.simulate import simulate
from bpmm_core.records import ChangePoint

from .planted import assessed, planted_result


def result_with(changes, events, n_scans=60, tr=2.0, **settings):
    simulation = simulate(4, n_scans, 5, n_groups=1, n_changes=1)
    states = np.tile(np.searchsorted(changes, np.arange(n_scans), side="right") % 2, (4, 1))
    table = pd.DataFrame(events, columns=["onset", "duration", "trial_type"]) if events else None
    cohort = simulation.cohort.replace(tr=tr, events=table)
    return planted_result(replace(simulation, states=states), cohort, **settings)


BLOCKS = [(20, 20, "a"), (40.5, 19.5, "b"), (80, 20, "a")]


def test_switches_are_delayed_and_abutting_blocks_have_no_rest_between():
    found = task_switches(result_with([9], BLOCKS).cohort, lag=4.0)
    assert found["scan"].tolist() == [12, 23, 32, 42, 52]
    assert found["kind"].tolist() == [
        "rest to task",
        "task to task",
        "task to rest",
        "rest to task",
        "task to rest",
    ]


def test_a_brief_pause_is_no_rest_however_short_the_tr():
    found = task_switches(result_with([9], [(0, 10, "a"), (11, 90, "b")], tr=0.5).cohort, lag=0)
    assert found.to_numpy().tolist() == [[22, "task to task"]]


def test_trials_make_a_block_and_the_ends_of_the_run_are_no_switches():
    trials = [(onset, 1.5, "a") for onset in range(0, 20, 2)] + [(50, 0, "cue"), (100, 30, "a")]
    found = task_switches(result_with([9], trials).cohort, lag=0)
    assert found.to_numpy().tolist() == [[10, "task to rest"], [50, "rest to task"]]


@pytest.mark.parametrize(
    ("tolerance", "lag", "matched"), [(2, 4, [1, 1, 0, 2]), (0, 4, [0, 1, 0, 1]), (1, 0, [0] * 4)]
)
def test_tolerance_and_lag_decide_the_counts(tolerance, lag, matched):
    table = bpmm.switch_counts(result_with([12, 34], BLOCKS), tolerance, lag)
    assert table["switches"].tolist() == [2, 2, 1, 5]
    assert table["matched"].tolist() == matched


def test_only_supported_coupling_is_tested_and_the_rest_is_given_beside_it():
    # The switches are at 12, 23, 32, 42 and 52. The change at 13 is at one that a finding has already.
    verdicts = [
        ("coupling", 0.8),
        ("activation", 1),
        ("activation", 0.1),
        ("coupling", 0.79),
        ("activation", 1),
    ]
    result = assessed(result_with([12, 13, 23, 32, 42], BLOCKS), *verdicts)
    table, alone = (bpmm.switch_counts(one, lag=4) for one in (result, result_with([12], BLOCKS)))
    pd.testing.assert_frame_equal(table[alone.columns], alone)
    assert table.iloc[-1][["matched", "activation_only", "unsupported_only"]].tolist() == [1, 2, 1]
    row = bpmm.composition(result, switches=True, lag=4).iloc[0]
    assert row["Change points"] == "coupling: 13; activation: 14, 24, 43; unsupported: 33"
    assert row["Any switch"].endswith(") besides 2 by activation and 1 unsupported")


def test_one_change_point_counts_for_one_switch():
    table = bpmm.switch_counts(result_with([11], [(20, 6, "a")]), lag=0)
    assert table["matched"].tolist() == [0, 1, 1]


def test_chance_agrees_with_every_placement_written_out():
    row = bpmm.switch_counts(result_with([10, 21], [(20, 20, "a")], n_scans=30), 1, 0).iloc[-1]
    placements = [(a, b) for a, b in combinations(range(3, 28), 2) if b - a >= 3]
    counts = np.array([sum(any(abs(c - s) <= 1 for c in both) for s in (10, 20)) for both in placements])
    assert row["chance"] == pytest.approx(counts.mean(), abs=0.02)
    assert row["p"] == pytest.approx(np.mean(counts == 2), abs=0.007)


def test_no_change_points_match_nothing():
    table = bpmm.switch_counts(result_with([], BLOCKS))
    assert (table["matched"] == 0).all()
    assert (table["p"] == 1).all()


def test_the_composition_has_the_counts_and_calls_itself_descriptive():
    result = result_with([12, 34], BLOCKS, covariates=("noise",))
    table = bpmm.composition(result, switches=True, lag=4)
    assert table["Rest to task"][0].startswith("1 of 2 (chance 0.")
    assert "none of them guided the fit" in table.attrs["sentence"]
    mixture = replace(result, choices=replace(result.choices, n_components=2))
    assert "noise guided the fit" in bpmm.composition(mixture).attrs["sentence"]
    for events in (None, [(10, 0, "cue")]):
        assert bpmm.composition(result_with([12], events), switches=True).columns[-1] == "Change points"


@pytest.mark.parametrize(
    ("events", "options", "words"),
    [(None, {}, "no task events"), (BLOCKS, {"lag": -1}, "lag"), (BLOCKS, {"tolerance": 1.5}, "tolerance")],
)
def test_refusals(events, options, words):
    with pytest.raises(bpmm.InputError, match=words):
        bpmm.switch_counts(result_with([12], events), **options)


def result_of_runs(layouts, n_scans=40):
    """Each person's runs are names in `RUNS`. People change where their run says, and at their seam."""
    simulation = simulate(len(layouts), 2 * n_scans, 5, n_groups=1, n_changes=1)
    runs, changes = [], []
    for subject, names in enumerate(layouts):
        for name, series in zip(names, np.split(simulation.cohort.timeseries[subject], 2), strict=False):
            table = pd.DataFrame(RUNS[name][0], columns=["onset", "duration", "trial_type"])
            runs.append(bpmm.Run(subject, series, table, RUNS[name][1]))
        scans = {at * n_scans + scan for at, name in enumerate(names) for scan in (0, *RUNS[name][2])} - {0}
        changes.append(tuple(ChangePoint(scan, scan, scan, 0.9) for scan in sorted(scans)))
    result = planted_result(simulation, bpmm.Cohort.from_runs(runs))
    return bpmm.select_runs(replace(result, _subject_changes=tuple(changes)), range(len(runs)))


# Events, TR and change points. X ends in its task, and Y begins at rest.
RUNS = {"X": ([(20, 100, "a")], 2.0, [10]), "Y": ([(15, 15, "b")], 1.0, [15, 22])}


def test_each_design_is_counted_with_its_own_events_and_a_seam_is_no_switch():
    result = result_of_runs(["XY", "YX", "YX", "Y", "YX"])
    assert task_switches(result.cohort, 0)["scan"].tolist() == [15, 30, 50]
    assert result.subgroup_change_points(0).tolist() == [15, 22, 50]
    assert task_switches(result.cohort, 0, [0])["scan"].tolist() == [10, 55, 70]
    table = bpmm.switch_counts(result, 1, 0).set_index("kind")
    assert table["switches"].to_dict() == {"task to rest": 1, "rest to task": 2, "any switch": 3}
    assert table["matched"].tolist() == [0, 2, 2]
    in_x = np.mean([abs(scan - 10) <= 1 for scan in range(3, 38)])
    in_y = np.mean(
        [min(abs(a - 15), abs(b - 15)) <= 1 for a, b in combinations(range(3, 38), 2) if b - a > 2]
    )
    assert table["chance"]["rest to task"] == pytest.approx(in_x + in_y, abs=0.02)
    assert table["p"]["rest to task"] == pytest.approx(in_x * in_y, abs=0.005)
    assert bpmm.composition(result, switches=True, lag=0)["Any switch"][0].startswith("2 of 3")


def test_a_design_counts_each_time_it_is_run_but_not_if_only_one_member_has_it():
    table = bpmm.switch_counts(result_of_runs(["XX", "XX", "XY", "X"]), 1, 0)
    assert table[["kind", "switches", "matched"]].to_numpy().tolist() == [["rest to task", 2, 2]]
