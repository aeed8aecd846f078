import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

import bpmm_core as bpmm
from bpmm_core.analysis.agreement import count_matches
from bpmm_core.benchmark.rivals import run_rival

from ...simulated_runs import events_of, study

BOTH, REVERSED = [("AB", 100), ("BA", 100)], [("BA", 100), ("AB", 100)]
RAGGED = [
    BOTH,
    REVERSED,
    [("AB", 80), ("BA", 90)],
    [("BA", 100)],
    [("AB", 30), ("BA", 100), ("AB", 100)],
    BOTH,
]


def matched(result, changes):
    """The share of people whose changes are the true ones, to within 3 scans."""
    found = [result.change_points(i) for i in range(len(changes))]
    return np.mean(
        [len(a) == len(b) and np.all(np.abs(a - b) <= 3) for a, b in zip(found, changes, strict=True)]
    )


@pytest.fixture(scope="module")
def ragged():
    groups = np.repeat([0, 1], 6)
    cohort, changes = study(RAGGED * 2, groups)
    return bpmm.fit(cohort), changes, groups


def test_groups_and_changes_are_found_across_orders_lengths_and_units(ragged):
    result, changes, groups = ragged
    assert adjusted_rand_score(groups, result.subgroups) == 1
    assert matched(result, changes) >= 0.9


def test_nothing_is_reported_at_a_seam_or_after_the_end(ragged):
    result = ragged[0]
    for subject, length in enumerate(result.cohort.lengths):
        for change in result.changes(subject):
            assert any(
                span.start < change.first <= change.last < span.stop
                for span in result.cohort.spans_of(subject)
            )
        after = np.arange(230) >= length
        trace = result.edge_trace(subject, 0, 1)
        for values in (result.memberships[subject, :, 0], result.correlation(subject)[:, 0, 1], trace.lower):
            np.testing.assert_array_equal(np.isnan(values), after)
    left = [result.network(subject, 210) for subject in (4, 10)]
    np.testing.assert_allclose(result.network(None, 210), np.mean(left, axis=0))
    assert result.edge_trace(None, 0, 1).estimate[210] == pytest.approx(np.mean(left, axis=0)[0, 1])


def test_a_design_is_shown_on_its_own_clock(ragged):
    result = ragged[0]
    cohort = result.cohort
    (reverse,) = (
        design for design in cohort.designs if cohort.spans[design.runs[0]].events["trial_type"][0] == "b"
    )
    part = bpmm.select_runs(result, reverse.runs)
    for subgroup in (0, 1):
        assert part.subgroup_change_points(subgroup) == pytest.approx([60], abs=2)
        assert result.subgroup_change_points(subgroup) == pytest.approx([40, 160], abs=2)
    np.testing.assert_array_equal(part.correlation(2)[:90], result.correlation(2)[80:170])
    assert len(bpmm.select_runs(result, [0]).members(1 - result.subgroups[0])) == 0


def test_the_order_of_people_and_the_units_of_runs_change_nothing(ragged):
    result = ragged[0]
    runs = [
        run
        for subject in result.cohort.subjects[::-1]
        for run in result.cohort.runs
        if run.subject == subject
    ]
    again = bpmm.fit(
        bpmm.Cohort.from_runs(
            [
                bpmm.Run(run.subject, 2.0**at * run.timeseries, run.events, run.tr)
                for at, run in enumerate(runs)
            ]
        )
    )
    np.testing.assert_allclose(again.correlation(0), result.correlation(11), atol=1e-4)


@pytest.mark.parametrize(
    "plans",
    [
        [[("AB", 100)], [("BA", 100)]] * 7,
        [BOTH, [("AB", 100)]] * 7,
        [[("AB", 100)] * 3, [("AB", 100)]] * 7,
        [[("AB", 100)], [("AB", 50)]] * 7,
    ],
    ids=["orders", "missing runs", "more runs", "lengths"],
)
def test_what_people_were_given_makes_no_subgroups(plans):
    cohort, changes = study(plans)
    result = bpmm.fit(cohort)
    assert result.choices.n_subgroups == 1
    assert all(count_matches(true, result.change_points(i), 3) == len(true) for i, true in enumerate(changes))


@pytest.mark.parametrize("seed", range(3))
def test_two_components_that_were_asked_for_are_not_the_two_orders(seed):
    result = bpmm.fit(study([[("AB", 100)], [("BA", 100)]] * 8, seed=seed)[0], n_components=2)
    assert adjusted_rand_score([0, 1] * 8, result.subgroups) < 0.3


def test_groups_are_paired_between_people_with_no_design_in_common():
    groups = np.arange(24) // 2 % 2
    result = bpmm.fit(study([[("AB", 100)], [("BA", 100)]] * 12, groups)[0])
    assert adjusted_rand_score(groups, result.subgroups) == 1


def test_a_persons_two_runs_do_not_vouch_for_each_other():
    """Only one person changes, in the same way in all of their runs."""
    rng = np.random.default_rng(0)
    own = [replace_events(run) for run in study([[("AB", 100)] * 6])[0].runs]
    others = [bpmm.Run(f"q{i}", rng.normal(size=(100, 10))) for i in range(6)]
    result = bpmm.fit(bpmm.Cohort.from_runs([*own, *others]), n_components=1)
    assert not any(len(result.changes(subject)) for subject in range(1, 7))
    assert result.choices.curves["smoothness"].y[3] == 0  # shared jumps, at the λ that was used


def replace_events(run, events=None, tr=None):
    return bpmm.Run(run.subject, run.timeseries, events, tr)


def test_runs_that_share_no_design_are_fitted_with_a_word_on_what_works():
    runs = [
        replace_events(run, events_of("AB").assign(trial_type=["a", f"own {at}"]), 2)
        for at, run in enumerate(study([[("AB", 100)]] * 6)[0].runs)
    ]
    result = bpmm.fit(bpmm.Cohort.from_runs(runs))
    (note,) = (note for note in result.notes if note.kind == "unshared_runs")
    assert "No two people's runs share a design" in note and "Comparing two conditions" in note
    assert result.choices.n_subgroups == 1 and not result.subgroup_changes(0)
    assert bpmm.diagnose(result).dynamics.null == ()


def test_a_run_that_was_padded_by_hand_has_no_change_after_its_end():
    cohort = study([[("BA", 100)]] * 10)[0]
    series = cohort.timeseries.copy()
    series[:3, 40:] = np.nan
    result = bpmm.fit(bpmm.Cohort(series))
    assert [len(result.changes(subject)) for subject in range(10)] == [0] * 3 + [1] * 7
    assert np.isfinite(result.correlation(0)).all()  # a censored scan still gets an estimate


def test_the_checks_see_the_shared_dynamics_of_runs(ragged):
    checks = bpmm.diagnose(bpmm.fit(ragged[0].cohort.select(range(6))))
    assert checks.dynamics.p_value <= 0.01 and checks.held_out.errors["This fit"] < 0.8


def test_methods_with_one_clock_refuse_runs_and_name_the_way_round(ragged):
    cohort = ragged[0].cohort
    for attempt in (lambda: bpmm.fit(cohort, estimator="published"), lambda: run_rival(cohort, "window")):
        with pytest.raises(bpmm.InputError, match="24 runs of 2 designs.*select_runs"):
            attempt()
