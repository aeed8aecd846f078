import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bpmm_core as bpmm

from .simulated_runs import events_of


def run(subject="a", n_scans=100, events=None, tr=2, **details):
    return bpmm.Run(subject, np.random.default_rng(n_scans).normal(size=(n_scans, 3)), events, tr, **details)


def designs(*runs):
    return [design.runs for design in bpmm.Cohort.from_runs(runs).designs]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.sampled_from("abc"), st.integers(2, 9)), min_size=1, max_size=7), st.data())
def test_runs_lie_end_to_end_and_come_back_whole(plan, data):
    runs = [
        bpmm.Run(
            who, np.full((length, 2), at), confounds=pd.DataFrame({f"c{at}": range(length)}), name=str(at)
        )
        for at, (who, length) in enumerate(plan)
    ]
    cohort = bpmm.Cohort.from_runs(runs)
    kept = sorted(data.draw(st.sets(st.integers(0, len(runs) - 1), min_size=1)))
    for some in (cohort, cohort.select_runs(kept), cohort.select([len(cohort.subjects) - 1])):
        for subject, series, length in zip(some.subjects, some.timeseries, some.lengths, strict=True):
            own = [runs[int(one.name)].timeseries for one in some.runs if one.subject == subject]
            np.testing.assert_array_equal(series[:length], np.concatenate(own))
            assert np.isnan(series[length:]).all() and some.lengths.max() == len(series)
        for one in some.runs:
            pd.testing.assert_frame_equal(one.confounds, runs[int(one.name)].confounds, check_dtype=False)
    assert [one.name for one in cohort.select_runs(kept).runs] == [cohort.runs[at].name for at in kept]


def test_one_run_each_is_an_ordinary_cohort():
    cohort = bpmm.Cohort.from_runs([run(who, events=events_of("AB")) for who in "ab"])
    assert not cohort.has_runs and cohort.tr == 2 and cohort.events.equals(events_of("AB"))
    plain = bpmm.Cohort(cohort.timeseries, tr=2)
    assert [(one.subject, len(one.timeseries), one.tr) for one in plain.runs] == [
        ("sub-1", 100, 2),
        ("sub-2", 100, 2),
    ]


def test_events_hold_for_a_cohort_only_if_they_cover_everyones_axis():
    cohort = bpmm.Cohort.from_runs([run(who, events=events_of("AB")) for who in "aab"])
    assert cohort.has_runs and cohort.events is None
    assert [one.name for one in cohort.runs] == ["run-1", "run-2", "run-1"]
    assert {one.tr for one in cohort.replace(tr=3).runs} == {3}
    assert all(one.events is not None for one in cohort.replace(name="Other").runs)


def test_a_design_is_a_task_a_tr_and_a_timetable():
    ab, ba = events_of("AB"), events_of("BA")
    late = ab.assign(onset=ab["onset"] + 10)
    assert designs(
        run("a", events=ab),
        run("b", events=ab.assign(onset=ab["onset"] + 0.7)),
        run("c", events=ba),
        run("d", 30, events=ab[:1]),  # stopped early
        run("e", events=late, first_scan_time=10),
        run("f", events=ab, tr=1),
        run("g", events=ab, task="other"),
        run("h"),
        run("i", 50),
    ) == [(0, 1, 3, 4), (2,), (5,), (6,), (7, 8)]


def test_trials_at_random_times_share_no_design_but_a_mistaken_trial_does_not_matter():
    rng = np.random.default_rng(0)
    tables = [
        pd.DataFrame(
            {"onset": np.arange(0, 200, 5), "duration": 0, "trial_type": rng.choice(["go", "stop"], 40)}
        )
        for _ in range(3)
    ]
    mistaken = tables[0].assign(trial_type=["error", *tables[0]["trial_type"][1:]])
    assert designs(*(run(str(at), events=one) for at, one in enumerate([*tables, mistaken]))) == [
        (0, 3),
        (1,),
        (2,),
    ]


@pytest.mark.parametrize(
    ("plans", "lines_up"),
    [
        (("AB 100, BA 100", "AB 100, BA 70", "AB 80"), True),
        (("AB 100, BA 100", "BA 100, AB 100"), False),
        (("AB 100, BA 100", "AB 90, BA 100"), False),
        (("AB 90, BA 100", "AB 100"), False),
    ],
)
def test_a_cohort_lines_up_if_a_scan_is_one_moment_for_everyone(plans, lines_up):
    parts = [(str(who), *part.split()) for who, plan in enumerate(plans) for part in plan.split(", ")]
    cohort = bpmm.Cohort.from_runs([run(who, int(n_scans), events_of(name)) for who, name, n_scans in parts])
    assert cohort.lines_up == lines_up


def test_covariates_go_by_id_and_a_visit_brings_its_own():
    table = pd.DataFrame({"age": [70, 30, 20], "sex": list("FMF")}, index=["other", "b", "a"])
    runs = [run("a", session="1"), run("a", session="2", covariates={"age": 22}), run("b", session="2")]
    cohort = bpmm.Cohort.from_runs(runs, table)
    assert cohort.covariates["age"].tolist() == [20, 30]
    assert cohort.select_runs([1, 2]).covariates.to_dict("list") == {"age": [22, 30], "sex": ["F", "M"]}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bpmm.Cohort.from_runs([]), "at least one"),
        (lambda: bpmm.Cohort.from_runs([run(name="x"), run(name="x")]), "Subject a has two runs called x"),
        (lambda: bpmm.Cohort.from_runs([run(), bpmm.Run("b", np.ones((9, 4)))]), "b has 4"),
        (
            lambda: bpmm.Cohort.from_runs([run()], pd.DataFrame({"x": [1]}, index=["b"])),
            "no row, or several, for a",
        ),
        (
            lambda: bpmm.Cohort.from_runs([run(), run()]).replace(timeseries=np.ones((1, 150, 3))),
            "do not fit",
        ),
        (lambda: run(name="x", confounds=pd.DataFrame({"c": [1]})), r"a \(x\) have 1 row for 100 scans"),
        (lambda: run(first_scan_time="late"), "in seconds"),
    ],
)
def test_what_does_not_fit_is_refused(make, message):
    with pytest.raises(bpmm.InputError, match=message):
        make()


def test_a_visits_codes_stay_categories():
    runs = [
        run("a", session=name, covariates={"site": site, "arm": 1}) for name, site in (("1", 1.0), ("2", 2.0))
    ]
    cohort = bpmm.Cohort.from_runs(runs, pd.DataFrame({"site": ["1"], "arm": ["1"]}))
    assert cohort.select_runs([1]).covariates.to_dict("list") == {"site": ["2"], "arm": ["1"]}
