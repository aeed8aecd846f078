"""Edge tests of cohorts with several runs a person."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import bpmm_core as bpmm
from bpmm_core.inference import conditions, session_names
from bpmm_core.inference.own_values import own_values
from bpmm_core.matrices import to_edges
from bpmm_core.notes import of_kind


def events(*rows):
    return pd.DataFrame(rows, columns=["onset", "duration", "trial_type"])


AB, BA = events((0, 30, "a"), (30, 30, "b")), events((0, 60, "b"), (60, 60, "a"))


def noise(rng, n_scans, n_regions=4):
    """In units and about a mean of its own."""
    return rng.normal(size=(n_scans, n_regions)) * rng.uniform(1, 100, n_regions) + rng.normal(0, 500)


def z_of(*blocks):
    centred = np.concatenate([block - block.mean(axis=0) for block in blocks])
    return np.arctanh(to_edges(np.corrcoef(centred.T)))


def note(table, kind):
    return " ".join(of_kind(table.attrs["notes"], kind))


def test_conditions_average_each_runs_own_contrast():
    rng = np.random.default_rng(0)
    runs = [bpmm.Run(f"s{i}", noise(rng, 60), AB, 1.0, name="AB") for i in range(8)]
    runs += [bpmm.Run(f"s{i}", noise(rng, 60), BA, 2.0, name="BA") for i in range(2, 9)]
    cohort = bpmm.Cohort.from_runs(runs)
    contrasts = pd.DataFrame(
        [(z_of(run.timeseries[30:]) - z_of(run.timeseries[:30])) * (1 if run.tr == 1 else -1) for run in runs]
    )
    expected = contrasts.groupby([run.subject for run in runs]).mean()
    table = bpmm.compare_conditions(cohort, "a", "b", lag=0)
    np.testing.assert_allclose(table["statistic"], stats.ttest_1samp(expected, 0).statistic, atol=1e-4)
    assert table.attrs["sizes"] == [9, 9]
    assert "pooled over their runs" in table.attrs["procedure"]
    assert "pools 1 to 2 runs." in note(table, "pooled_runs")
    assert [one.kind for one in table.attrs["cautions"]] == ["task_response"]
    own = own_values([cohort], levels=["a", "b"], lag=0)
    np.testing.assert_allclose(own.z[1] - own.z[0], expected, atol=1e-6)


def test_neither_a_block_nor_the_lag_crosses_a_seam():
    rng, late = np.random.default_rng(1), events((0, 20, "a"), (20, 100, "b"))
    early = events((3, 20, "b"), (23, 20, "a"))
    pairs = [(noise(rng, 45), noise(rng, 45)) for _ in range(5)]
    cohort = bpmm.Cohort.from_runs(
        bpmm.Run(i, series, table, 1.0, first_scan_time=8 * (table is early))
        for i, pair in enumerate(pairs)
        for series, table in zip(pair, (late, early), strict=True)
    )
    expected = [(z_of(one[25:]) + z_of(two[:20])) / 2 for one, two in pairs]
    np.testing.assert_allclose(own_values([cohort], levels=["a", "b"]).z[1], expected, atol=1e-6)


def test_a_run_that_differs_as_a_whole_is_not_taken_for_the_condition_that_it_mostly_holds():
    rng, runs = np.random.default_rng(2), []
    for subject in range(30):
        plain, coupled = rng.normal(size=(2, 120, 3))
        coupled[:, 1] += coupled[:, 0]
        runs.append(bpmm.Run(subject, plain, events((0, 90, "a"), (90, 30, "b")), 1.0))
        runs.append(bpmm.Run(subject, coupled, events((0, 30, "a"), (30, 90, "b")), 1.0))
    table = bpmm.compare_conditions(bpmm.Cohort.from_runs(runs), "a", "b", lag=0)
    assert abs(table["difference"][0]) < 0.08  # pooling the scans would give 0.4


def test_rest_may_lie_in_one_task_and_the_condition_in_another():
    rng, task = np.random.default_rng(3), events((0, 40, "n-back"))
    runs = [bpmm.Run(f"s{i}", noise(rng, 40), task="rest") for i in range(6)]
    runs += [bpmm.Run(f"s{i}", noise(rng, 40), task, 1.0, task="memory") for i in range(5)]
    runs.append(bpmm.Run("s0", noise(rng, 40), tr=1.0, task="interest"))
    cohort = bpmm.Cohort.from_runs(runs)
    assert conditions(cohort) == ["n-back", "rest"]
    table = bpmm.compare_conditions(cohort, "rest", "n-back", lag=0)
    rest, busy = ([z_of(run.timeseries) for run in part] for part in (runs[:5], runs[6:11]))
    np.testing.assert_allclose(table["statistic"], stats.ttest_rel(busy, rest).statistic, atol=1e-4)
    assert "s5 (no run with n-back)" in note(table, "left_out")
    assert "1 run with no events or no TR: s0 interest" in note(table, "left_out")
    assert "In 5 subjects" in note(table, "different_runs")


def test_runs_too_short_to_measure_alone_are_joined_in_standard_units():
    rng, brief = np.random.default_rng(4), events((0, 6, "a"), (6, 6, "b"))
    series = np.array([[noise(rng, 12) for _ in range(4)] for _ in range(5)])
    cohort = bpmm.Cohort.from_runs(bpmm.Run(i, run, brief, 1.0) for i in range(5) for run in series[i])
    expected = [z_of(*own[:, 6:]) - z_of(*own[:, :6]) for own in stats.zscore(series, axis=2)]
    table = bpmm.compare_conditions(cohort, "a", "b", lag=0)
    np.testing.assert_allclose(table["difference"], np.mean(expected, axis=0), atol=1e-6)
    assert "joined" in note(table, "pooled_runs")


def test_a_faulty_run_is_left_out_and_its_subject_stays():
    rng = np.random.default_rng(5)
    series = np.array([[noise(rng, 60) for _ in range(2)] for _ in range(8)])
    series[1, 0, :, 2], series[2, 1, 5:], series[3, :, :, 0] = 7, np.nan, np.nan
    cohort = bpmm.Cohort.from_runs(
        (bpmm.Run(f"s{i}", run) for i in range(8) for run in series[i]), pd.DataFrame({"group": [0, 1] * 4})
    )
    left_out = note(bpmm.compare_groups(cohort, "group"), "left_out")
    assert "1 subject: s3 (no signal in R1)" in left_out
    assert "2 runs: s1 run-1 (no signal in R3)" in left_out
    assert "s2 run-2 (too few uncensored scans" in left_out
    own = own_values([cohort], "group", ["0", "1"])
    np.testing.assert_allclose(own.z[0, 1:3], [z_of(series[1, 1]), z_of(series[2, 0])], atol=1e-6)


@pytest.mark.parametrize("measure", ["correlation", "partial correlation"])
def test_a_group_with_fewer_and_shorter_runs_does_not_differ(measure):
    rng, runs = np.random.default_rng(6), []
    for subject in range(120):
        for n_scans in [30] if subject % 2 else [100, 100]:
            slow = signal.lfilter([1], [1, -0.97], rng.normal(size=n_scans + 100))[100:, None]
            runs.append(bpmm.Run(subject, rng.normal(size=(n_scans, 3)) + 0.4 * slow))
    cohort = bpmm.Cohort.from_runs(runs, pd.DataFrame({"short": np.arange(120) % 2}))
    table = bpmm.compare_groups(cohort, "short", measure=measure)
    assert table["p"].min() > 0.01
    short, long = ([z_of(run.timeseries) for run in runs if len(run.timeseries) == n] for n in (30, 100))
    assert stats.ttest_ind(short, long).pvalue.max() < 0.001


@pytest.fixture(scope="module")
def visits():
    """s0 missed the second visit, s11 came only to the third, and odd people have two runs at the first."""
    rng, runs = np.random.default_rng(7), []
    for i in range(12):
        had = ["late"] if i == 11 else ["pre"] * (1 + i % 2) + ["post"] * (i > 0)
        for session in had:
            dose = {"dose": i**2 if session == "pre" else -i}
            runs.append(bpmm.Run(f"s{i}", noise(rng, 60), AB, 1.0, session=session, covariates=dose))
    return bpmm.Cohort.from_runs(runs, pd.DataFrame({"arm": [*"xxyy"] * 3, "dose": 0}))


def visit_z(cohort, session):
    runs = [run for run in cohort.runs if run.session == session and run.subject != "s0"]
    values = pd.DataFrame([z_of(run.timeseries) for run in runs])
    return values.groupby([int(run.subject[1:]) for run in runs]).mean()


def test_two_sessions_of_one_cohort(visits):
    assert session_names(visits) == ["pre", "post", "late"]
    table = bpmm.compare_sessions(visits, sessions=("pre", "post"))
    expected = stats.ttest_rel(visit_z(visits, "post"), visit_z(visits, "pre"))
    np.testing.assert_allclose(table["statistic"], expected.statistic, atol=1e-4)
    assert table.attrs["sentence"].startswith("Paired t-test of session post against session pre in 10 ")
    assert table.attrs["labels"] == table.attrs["sessions"] == ["pre", "post"]
    assert table.attrs["unmatched"] == ["s0"]
    assert "neither session: s11" in note(table, "left_out")
    assert "1 to 2 runs for session pre and 1 run for session post" in note(table, "pooled_runs")
    own = own_values([visits], sessions=("pre", "post"))
    assert own.sides == ("pre", "post")
    np.testing.assert_allclose(own.z[0], visit_z(visits, "pre"), atol=1e-6)


def test_arms_of_one_cohort_are_adjusted_for_the_first_visits_covariates(visits):
    import statsmodels.api as sm

    found = bpmm.compare_arms(visits, arm="arm", sessions=("pre", "post"), nuisance=["dose"])
    change = visit_z(visits, "post") - visit_z(visits, "pre")
    design = sm.add_constant(np.c_[change.index % 4 > 1, change.index**2].astype(float))
    expected = sm.OLS(change[0].to_numpy(), design).fit(cov_type="HC2").tvalues[1]
    assert found.interaction["statistic"][0] == pytest.approx(expected, abs=1e-4)
    assert "change from session pre to session post" in found.interaction.attrs["sentence"]
    assert "from pre to post" in found.split().attrs["sentence"]


@pytest.mark.parametrize(
    ("sessions", "message"),
    [
        (None, r"sessions=\('pre', 'post'\)"),
        ("pre", "Say which two"),
        (("pre", "next"), "no session or run called next. Choose from pre, post"),
        (("pre", "pre run-1"), "share runs"),
        (("pre", "late"), "0 subjects with both session pre and session late"),
    ],
)
def test_sessions_that_cannot_be_compared_are_refused(visits, sessions, message):
    with pytest.raises(bpmm.InputError, match=message):
        bpmm.compare_sessions(visits, sessions=sessions)


def test_one_run_each_holds_no_sessions():
    cohort = bpmm.Cohort(np.random.default_rng(8).normal(size=(4, 20, 3)))
    assert session_names(cohort) == []
    with pytest.raises(bpmm.InputError, match="no two sessions"):
        bpmm.compare_sessions(cohort)
    with pytest.raises(bpmm.InputError, match="not both"):
        bpmm.compare_sessions(cohort, cohort, sessions=("a", "b"))


def test_a_cohort_is_not_compared_with_some_of_its_own_runs(visits):
    firsts = [at for at, span in enumerate(visits.spans) if span.start == 0]
    with pytest.raises(bpmm.InputError, match="the same time series"):
        bpmm.compare_sessions(visits.select_runs(firsts), visits)


def test_a_shorter_tr_does_not_pass_for_a_change():
    """A piece of as many scans lasts less long, and so would lose more of a slow signal with its mean."""
    rng, runs = np.random.default_rng(9), []
    for subject in range(60):
        for session, step, n_scans in (("1", 4, 30), ("2", 1, 120)):
            slow = signal.lfilter([1], [1, -0.97], rng.normal(size=220))[100::step, None]
            series = rng.normal(size=(n_scans, 3)) + 0.3 * slow
            runs.append(bpmm.Run(subject, series, tr=0.5 * step, session=session))
    table = bpmm.compare_sessions(bpmm.Cohort.from_runs(runs), sessions=(1, 2))
    assert table.attrs["labels"] == ["session 1", "session 2"]
    assert table["p"].min() > 0.01
    assert "2 s before and 0.5 s after" in note(table, "different_tr")
    slow, fast = ([z_of(run.timeseries[:30]) for run in runs[at::2]] for at in (0, 1))
    assert stats.ttest_rel(slow, fast).pvalue.max() < 0.001
