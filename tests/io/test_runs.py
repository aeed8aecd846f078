"""Simulated studies with several runs a subject."""

import json
import pickle
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from bpmm_core import InputError, load
from bpmm_core.io import AmbiguousInput

NAMES = list("abcde")


def table(**columns):
    return pd.DataFrame(columns).to_csv(sep="\t", index=False, na_rep="n/a")


def series(values):
    return table(**dict(zip(NAMES, values.T, strict=True)))


def events(onset):
    return table(onset=[onset], duration=[5], trial_type=["go"])


def onsets(cohort):
    return [None if run.events is None else run.events["onset"][0] for run in cohort.spans]


def who(cohort):
    return [f"{run.subject} {run.label}".strip() for run in cohort.runs]


def said(cohort, words):
    return any(words in note for note in cohort.notes)


def asked(*arguments, **options):
    with pytest.raises(AmbiguousInput) as raised:
        load(*arguments, **options)
    error = pickle.loads(pickle.dumps(raised.value))
    return error.choices, error.allows_all


def cells(rows):
    grid = np.empty((len(rows), len(rows[0])), object)
    for place in np.ndindex(grid.shape):
        grid[place] = rows[place[0]][place[1]]
    return grid


@pytest.mark.parametrize(
    ("pattern", "subject", "runs"),
    [
        ("{1}/10{0}/ts.csv", "10{}", {"LR": (None, None, "LR"), "RL": (None, None, "RL")}),
        ("s0{0}{1}.csv", "s0{}", {"pre": ("pre", None, None), "post": ("post", None, None)}),
        ("{1}_s0{0}_aal.csv", "s0{}", {"day2": ("day2", None, None), "day10": ("day10", None, None)}),
        ("s{0}/{1}.csv", "s{}", {"rest1": (None, None, "rest1"), "rest2": (None, None, "rest2")}),
        ("s{0}_{1}.csv", "s{}", {"faces": (None, "faces", None), "nback": (None, "nback", None)}),
        (
            "s{0}/{1}.csv",
            "s{}",
            {
                "motor": (None, "motor", None),
                "rest1": (None, "rest", "run-1"),
                "rest2": (None, "rest", "run-2"),
            },
        ),
        (
            "sub-{0}/sub-{0}_{1}_timeseries.csv",
            "sub-{}",
            {
                "ses-pre_task-go_run-2": ("ses-pre", "task-go", "run-2"),
                "ses-pre_task-go_run-10": ("ses-pre", "task-go", "run-10"),
                "ses-pre_task-rest": ("ses-pre", "task-rest", None),
                "ses-post_task-go_dir-PA_run-1": ("ses-post", "task-go", "dir-PA run-1"),
                "ses-post_task-go_dir-AP_run-2": ("ses-post", "task-go", "dir-AP run-2"),
            },
        ),
    ],
)
def test_runs_are_named_and_ordered_and_may_be_lacking(write, brains, tmp_path, pattern, subject, runs):
    expected = list(product((1, 2, 3), runs))[1:]
    values = [own[: 40 - n] for n, own in enumerate(brains(len(expected)))]
    for (person, run), own in zip(expected, values, strict=True):
        write(pattern.format(person, run), own)
    assert asked(tmp_path)[1]
    cohort = load(tmp_path, runs="all")
    assert [(run.subject, run.session, run.task, run.name, run.file) for run in cohort.runs] == [
        (subject.format(person), *runs[run], pattern.format(person, run)) for person, run in expected
    ]
    for run, own in zip(cohort.runs, values, strict=True):
        np.testing.assert_array_equal(run.timeseries, own)
    assert said(cohort, f"These runs are lacking: {subject.format(1)} ")


def test_some_runs_are_named(study):
    folder = study(*(f"sub-{n}_ses-{ses}_run-{run}.csv" for n, ses, run in product((1, 2), "ab", (1, 2))))
    study("sub-3_ses-b_run-02.csv")
    assert who(load(folder, runs="ses-a")) == [f"sub-{n} ses-a run-{run}" for n in (1, 2) for run in (1, 2)]
    cohort = load(folder, runs=["ses-b run-2", "ses-a run-1"])
    assert who(cohort)[2:] == ["sub-2 ses-a run-1", "sub-2 ses-b run-2", "sub-3 ses-b run-2"]
    assert said(load(folder, runs=["run-1"]), "Left out 1 subject with no file for run-1: sub-3.")
    with pytest.raises(InputError, match="No run is called 'run-3', among ses-a run-1"):
        load(folder, runs=["run-1", "run-3"])
    for wrong in ([], True, ["-"]):
        with pytest.raises(InputError, match="The option runs"):
            load(folder, runs=wrong)


@pytest.mark.parametrize(
    "versions",
    [("aal", "ho"), ("seg-A", "seg-B"), ("echo-1", "echo-2"), ("gsr", "nogsr"), ("yeo_7", "yeo_17")],
)
def test_versions_of_a_run_are_asked_about(study, versions):
    folder = study(*(f"{run}/s{n}/ts_{one}.csv" for run in ("LR", "RL") for n in (1, 2) for one in versions))
    choices, allows_all = asked(folder, runs="all")
    assert (len(choices), allows_all, asked(folder, pick="LR")[1]) == (2, False, False)
    assert who(load(folder, runs="all", pick=choices[1])) == ["s1 LR", "s1 RL", "s2 LR", "s2 RL"]


@pytest.mark.parametrize("change", [lambda own: own[:, :4], lambda own: own - own.mean(1, keepdims=True) / 2])
def test_versions_under_unknown_names_are_told_by_their_values(write, brains, tmp_path, change):
    for n, own in enumerate(brains(2)):
        write(f"s{n}/mine.csv", own)
        write(f"s{n}/theirs.csv", change(own))
    assert asked(tmp_path, runs="all") == (("mine", "theirs"), False)


def test_each_run_gets_its_own_tables_by_inheritance(study, write):
    stems = ["sub-1_task-go_run-1", "sub-1_task-go_run-2", "sub-1_task-rest", "sub-2_task-go_run-1"]
    folder = study(*(f"{stem}_timeseries.csv" for stem in stems))
    for n in (0, 1, 3):
        write(f"study/{stems[n]}_desc-confounds_timeseries.tsv", table(csf=[n] * 40, rot_x=0))
    for name, content in {
        "task-go_events.tsv": events(1),
        "sub-1_task-go_run-02_events.tsv": events(2),
        "task-go_bold.json": json.dumps({"RepetitionTime": 2}),
        "task-rest_bold.json": json.dumps({"RepetitionTime": 0.8}),
        "task-go_run-2_bold.json": json.dumps({"StartTime": 0.96}),
        "sub-1_task-rest_physio.json": json.dumps({"StartTime": -20}),
    }.items():
        write(f"study/{name}", content)
    cohort = load(folder, runs="all")
    assert onsets(cohort) == [1, 2, None, 1]
    assert [(run.tr, run.first_scan_time) for run in cohort.runs] == [(2, 0), (2, 0.96), (0.8, 0), (2, 0)]
    assert [run.confounds is None or run.confounds["csf"][0] for run in cohort.runs] == [0, 1, True, 3]
    assert cohort.runs[2].confounds is None
    assert said(cohort, "There are no events for task-rest.")
    assert load(folder, runs="all", tr=3).tr == 3


def test_tables_are_matched_by_plain_words(study, write):
    folder = study(*(f"{run}/10{n}/ts.csv" for run in ("LR", "RL") for n in (1, 2)))
    for at, run in enumerate(("LR", "RL")):
        write(f"study/events_{run}.tsv", events(at))
        write(f"study/{run}/102/confounds.tsv", table(csf=[at] * 40, rot_x=0))
    cohort = load(folder, runs="all")
    assert onsets(cohort) == [0, 1, 0, 1]
    assert [run.confounds_file for run in cohort.runs] == [
        None,
        None,
        "LR/102/confounds.tsv",
        "RL/102/confounds.tsv",
    ]
    uploads = [write("up/101/events_RL.tsv", events(8)), write("up/LR/events_lr.tsv", events(7))]
    assert onsets(load(folder, runs="all", events=uploads)) == [7, 8, 7, 8]
    assert onsets(load(folder, pick="RL", events=uploads)) == [8, 8]
    assert onsets(load(folder, runs="all", events=uploads[0])) == [None, 8, None, 8]
    assert onsets(load(folder, runs="all", events=write("design.tsv", events(9)))) == [9] * 4
    with pytest.raises(InputError, match="Name each after its run"):
        load(folder, runs="all", events=[write("a.tsv", events(1)), write("b.tsv", events(2))])


def test_a_table_named_after_a_task_serves_only_its_runs(study, write):
    folder = study(*(f"sub-{n}_{task}{run}.csv" for n, task, run in product((1, 2), ("go", "rest"), (1, 2))))
    write("study/events_go.tsv", events(1))
    write("study/events_go2.tsv", events(2))
    assert onsets(load(folder, runs="all")) == [1, 2, None, None] * 2


def test_fsl_conditions_have_one_name_in_every_run(study, write):
    folder = study(*(f"s0{n}_run{run}.csv" for n in (1, 2) for run in (1, 2)))
    files = [write(f"ev/s0{n}_faces_run{run}.txt", f"{n}{run} 5 1\n") for n in (1, 2) for run in (1, 2)]
    cohort = load(folder, runs="all", events=[*files, write("ev/cue_1.txt", "50 1 1\n")])
    assert onsets(cohort) == [11, 12, 21, 22]
    assert {tuple(run.events["trial_type"]) for run in cohort.runs} == {("faces", "cue_1")}


def test_events_that_differ_between_people_are_kept_with_one_run_each(study, write):
    folder = study("sub-1.csv", "sub-2.csv", "sub-3.csv")
    files = [write(f"study/sub-{n}_events.tsv", events(4)) for n in (1, 2, 3)]
    plain, kept = load(folder), load(folder, lengths="keep")
    assert not plain.has_runs and kept.notes == plain.notes
    write("study/sub-2_events.tsv", events(20))
    assert onsets(load(folder)) == onsets(load(folder, events=files)) == [4, 20, 4]
    assert onsets(load(folder, events=files[1])) == [20, 20, 20]
    write("study/sub-3_events.tsv", "onset\tduration\nsoon\t1\n")
    cohort = load(folder)
    assert onsets(cohort) == [4, 20, None]
    assert said(cohort, "Found sub-3_events.tsv beside the series, but did not use it")


@pytest.mark.parametrize(
    ("how", "lengths"),
    [
        (None, [40, 20, 40, 25, 30, 25]),
        ("crop", [30, 20] * 3),
        ("pad", [40, 25] * 3),
        ("exclude", [40, 40, 25, 25]),
    ],
)
def test_lengths_are_evened_within_a_kind_of_run(write, brains, tmp_path, how, lengths):
    for (n, run), size, own in zip(
        product((1, 2, 3), (1, 2)), (40, 20, 40, 25, 30, 25), brains(6), strict=True
    ):
        write(f"sub-{n}_run-{run}.csv", own[:size])
    assert [span.n_scans for span in load(tmp_path, runs="all", lengths=how).spans] == lengths
    assert list(load(tmp_path, pick="run-1", lengths="keep").lengths) == [40, 40, 30]


def test_conditions_in_one_file_are_runs(brains, tmp_path):
    values = brains(6)
    grid = cells([[values[0], values[1]], [np.empty((0, 0)), values[2][:30]], [values[3], values[4]]])
    savemat(path := tmp_path / "cells.mat", {"tc": grid, "subjects": cells([["x", "y", "z"]])})
    assert asked(path)[1]
    cohort = load(path, runs="all")
    assert who(cohort) == ["x column-1", "x column-2", "y column-2", "z column-1", "z column-2"]
    np.testing.assert_array_equal(cohort.runs[2].timeseries, values[2][:30])
    assert who(load(path, runs=["column-1"])) == ["x column-1", "z column-1"]
    savemat(path, {"tc": grid[::2]})
    assert not asked(path, runs="all")[1]
    np.testing.assert_array_equal(load(path, runs=["row-1", "row-2"]).runs[1].timeseries, values[3])


def test_whole_cohorts_are_joined_only_if_named_as_runs(write, brains):
    order = {"orientation": "subjects-by-scans-by-regions", "runs": "all"}
    files = [
        write(f"{name}.npy", brains(seed=seed)) for seed, name in enumerate(("before", "after", "siteA"))
    ]
    assert asked(files[:2]) == (("after", "before"), True)
    cohort = load(files[:2], **order)
    np.testing.assert_array_equal(cohort.timeseries, np.concatenate([brains(), brains(seed=1)], axis=1))
    assert not asked(files, **order)[1]
    with pytest.raises(InputError, match="no ids to say who is who"):
        load([files[0], write("after.npy", brains(3))], **order)


def test_cells_in_each_subjects_file_are_runs(brains, tmp_path):
    for n in (1, 2):
        savemat(tmp_path / f"sub0{n}.mat", {"tc": cells([list(brains(2, seed=n))])})
    cohort = load(tmp_path, runs="all")
    assert who(cohort) == ["sub01 run-1", "sub01 run-2", "sub02 run-1", "sub02 run-2"]
    np.testing.assert_array_equal(cohort.timeseries[1], np.vstack(brains(2, seed=2)))


@pytest.fixture
def visits(study):
    return study(*(f"sub-{n}/sub-{n}_ses-0{ses}_run-{run}.csv" for n, ses, run in product(*[(1, 2)] * 3)))


def test_each_session_gets_its_row(visits, write):
    rows = "id,visit,age,sex\n2,Visit 2,41.5,m\n1,2,31,f\n1,1,30,f\n2,1,40,m\n2,3,43,m\n"
    cohort = load(visits, write("long.csv", rows), runs="all")
    assert [run.covariates["age"] for run in cohort.runs] == [30, 30, 31, 31, 40, 40, 41.5, 41.5]
    assert cohort.covariates.to_dict("list") == {"age": [30, 40], "sex": ["f", "m"]}
    assert said(cohort, "age differs between visits") and said(cohort, "Left 1 other row unused")
    assert list(load(visits, write("long.csv", rows), pick=["ses-02", "run-1"]).covariates["age"]) == [
        31,
        41.5,
    ]
    cohort = load(visits, write("long.csv", rows.replace("1,2,31,f\n", "")), runs="all")
    assert cohort.runs[2].covariates["age"] is None and said(cohort, "no row for sub-1 (ses-02)")
    with pytest.raises(InputError, match="visit 2 of subject 1, on lines 3 and 7"):
        load(visits, write("long.csv", rows + "1,2,32,f\n"), runs="all")
    with pytest.raises(InputError, match="but the series have the sessions ses-01 and ses-02"):
        load(visits, write("long.csv", "id,visit,age\n1,a,3\n1,b,4\n2,a,5\n"), runs="all")


def test_bids_sessions_tables_join_the_participants(visits, write):
    write("study/participants.tsv", table(participant_id=["sub-2", "sub-1"], sex=["m", "f"], age=[0, 0]))
    for n in (1, 2):
        own = table(session_id=["ses-02", "ses-01"], acq_time=["2020-01-01"] * 2, age=[n + 5, n], dose=[3, 7])
        write(f"study/sub-{n}/sub-{n}_sessions.tsv", own)
    cohort = load(visits, runs="all", types={"dose": "category"})
    assert cohort.covariates.to_dict("list") == {"sex": ["f", "m"], "age": [1, 2], "dose": [7, 7]}
    assert cohort.covariates["dose"].dtype == object
    assert cohort.runs[-1].covariates == {"age": 7, "dose": 3}
    assert list(cohort.select_runs([2, 6]).covariates["age"]) == [6, 7]


@pytest.fixture
def conn(brains, tmp_path):
    """Two subjects, with sessions of 25 and 15 scans in opposite order. Condition 3 has every scan."""
    values = brains(2)
    for n, own in enumerate(values):
        sessions = np.repeat([1, 2], [25, 15])
        first = (sessions == n + 1) & (np.arange(40) % 25 != 3)
        content = {"data": cells([[one[:, None] for one in own.T]]), "names": cells([NAMES])}
        content["xyz"] = cells([[np.ones(3)] * 5])
        for condition, mask in enumerate((None, first, sessions != n + 1, sessions > 0)):
            more = (
                {"conditionweights": cells([[0.9 * mask[:, None]] * 2])}
                if condition
                else {"data_sessions": sessions}
            )
            savemat(tmp_path / f"ROI_Subject00{n + 1}_Condition00{condition}.mat", content | more)
    return tmp_path, values


def test_conn_sessions_are_split_and_read_once(conn):
    folder, values = conn
    for cohort in (
        load(folder, runs="all"),
        load(folder, pick="Condition000"),
        load(folder, pick="Condition003"),
    ):
        np.testing.assert_array_equal(cohort.timeseries, values)
        assert [(span.session, span.n_scans) for span in cohort.spans] == [
            ("Session001", 25),
            ("Session002", 15),
        ] * 2
    np.testing.assert_array_equal(load(folder, runs=["Session002"]).timeseries, values[:, 25:])


def test_conn_conditions_keep_their_own_scans(conn):
    folder, values = conn
    runs = load(folder, runs=["Condition001", "Condition002"]).runs
    assert [run.task for run in runs] == ["Condition001", "Condition002", "Condition002", "Condition001"]
    expected = values[1, 25:].copy()
    expected[3] = np.nan
    np.testing.assert_array_equal(runs[3].timeseries, expected)
    assert np.flatnonzero(load(folder, pick="Condition001").censored[1]).tolist() == [3]
    for path in folder.glob("*Condition000.mat"):
        path.unlink()
    np.testing.assert_array_equal(load(folder, pick="Condition001").runs[1].timeseries, expected)
    assert not asked(folder, runs="all")[1]


@pytest.mark.parametrize("witness", ["timeseries", "outliers", "motion"])
def test_xcp_d_concatenation_is_split_or_passed_over(write, brains, tmp_path, witness):
    values, names = brains(2), ("dir-PA_run-1", "dir-AP_run-2")
    cut = np.isin(np.arange(40), [5, 30] if witness == "outliers" else [])
    for n, own in enumerate(values):
        stem = f"sub-{n}/func/sub-{n}_task-go"
        write(f"{stem}_seg-A_timeseries.tsv", series(own[~cut]))
        write(f"{stem}_outliers.tsv", table(framewise_displacement=1 * cut))
        write(f"{stem}_motion.tsv", table(trans_x=own[:, 0], rot_x=0))
        for at, scans in enumerate((slice(0, 25), slice(25, 40))):
            ending, content = {
                "timeseries": ("seg-A_timeseries", series(own[scans])),
                "outliers": ("outliers", table(framewise_displacement=1 * cut[scans])),
                "motion": ("motion", table(trans_x=own[scans, 0], rot_x=0)),
            }[witness]
            write(f"{stem}_{names[at]}_{ending}.tsv", content)
            write(f"{stem}_{names[at]}_events.tsv", events(at))
    for options in ({"runs": "all"}, {"pick": "no run"} if witness == "timeseries" else {}):
        cohort = load(tmp_path, **options)
        np.testing.assert_array_equal(cohort.timeseries, np.where(cut[:, None], np.nan, values))
        assert [(span.name, span.n_scans) for span in cohort.spans] == [
            ("dir-PA run-1", 25),
            ("dir-AP run-2", 15),
        ] * 2
        assert onsets(cohort) == [0, 1, 0, 1]
        np.testing.assert_allclose(cohort.confounds[1]["trans_x"], values[1, :, 0])


def test_a_file_without_a_run_may_be_a_run_of_its_own(write, brains, tmp_path):
    for name, own in zip(("", "_run-2", "_run-3"), brains(3), strict=True):
        write(f"sub-1_task-go{name}_timeseries.tsv", series(own))
    np.testing.assert_array_equal(load(tmp_path, runs="all").timeseries[0], np.vstack(brains(3)))
