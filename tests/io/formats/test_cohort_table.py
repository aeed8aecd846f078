"""One table, or one matrix, with everyone's scans."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat

from bpmm_core import AmbiguousInput, InputError, load

NAMES = ["V1", "PCC", "Insula", "MT", "ACC"]
IDS = ["007", "012", "103"]


def wide(series, **more):
    tables = (pd.DataFrame(own, columns=NAMES).assign(time=2 * np.arange(len(own))) for own in series)
    return pd.concat(one.assign(subject=name, **more) for one, name in zip(tables, IDS, strict=False))


def long(table):
    return table.melt([name for name in table if name not in NAMES], var_name="roi", value_name="bold")


def asked(*paths, **options):
    with pytest.raises(AmbiguousInput) as caught:
        load(*paths, **options)
    return caught.value.option, caught.value.choices


@pytest.fixture
def save(write):
    return lambda table, name="all.csv", **options: write(name, table.to_csv(**{"index": False} | options))


LAYOUTS = {
    "wide": lambda table: table,
    "shuffled": lambda table: table.sample(frac=1, random_state=0),
    "untimed": lambda table: table.drop(columns="time"),
    "labelled scans": lambda table: table.assign(time="t" + (table.time // 2).astype(str)),
    "blocks": lambda table: table.assign(
        condition=np.where(table.time % 20 < 10, "a", "b"), go=table.time % 4
    ),
    "numbered rows": lambda table: table.reset_index(drop=True).rename_axis("id").reset_index(),
    "long": long,
    "long by time": lambda table: long(table).sort_values("time", kind="stable"),
    "long untimed": lambda table: long(table).drop(columns="time"),
    "long with networks": lambda table: long(table).assign(
        network=lambda t: t.roi.str[0], x=lambda t: t.roi.str.len() / 7
    ),
    "a row per region": lambda table: (
        long(table).pivot_table("bold", ["subject", "roi"], "time", sort=False).add_prefix("t").reset_index()
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_cohort(save, brains, layout):
    series = brains(3)
    cohort = load(save(LAYOUTS[layout](wide(series))))
    assert (list(cohort.subjects), list(cohort.regions)) == (IDS, NAMES)
    assert_array_equal(cohort.timeseries, series)


def test_a_workbook_and_a_european_export_are_read_alike(save, brains, tmp_path):
    table = wide(series := brains(3))
    table.to_excel(tmp_path / "all.xlsx")
    for path in (tmp_path / "all.xlsx", save(table, sep=";", decimal=",", index=True)):
        cohort = load(path)
        assert_array_equal(cohort.timeseries, series)
        assert cohort.tr == 2


def test_a_row_of_units_under_the_headings_is_skipped(write, brains):
    header, body = wide(brains(3)).to_csv(index=False).split("\n", 1)
    assert_array_equal(load(write("all.csv", f"{header}\n{'a.u.,' * 5}s,\n{body}")).timeseries, brains(3))


def test_numpys_header_is_a_comment(tmp_path, brains):
    table = wide(series := brains(3))
    np.savetxt(tmp_path / "all.txt", table.astype(float), header=" ".join(table))
    cohort = load(tmp_path / "all.txt")
    assert (cohort.subjects, list(cohort.regions)) == (("7", "12", "103"), NAMES)
    assert_array_equal(cohort.timeseries, series)


def test_scans_without_a_row_keep_their_place(save, brains):
    table = wide(series := brains(3))
    cohort = load(save(table[(table.subject != "012") | ~table.time.isin([0, 14, 16])]))
    series[1, [0, 7, 8]] = np.nan
    assert_array_equal(cohort.timeseries, series)
    assert "012 (3 scans)" in " ".join(cohort.notes)


def test_a_count_through_the_whole_table_shifts_nobody(save, brains):
    assert_array_equal(load(save(wide(series := brains(3)).assign(time=range(120)))).timeseries, series)


@pytest.mark.parametrize("shape", [lambda table: table, long])
def test_columns_of_a_subject_are_covariates(save, brains, shape):
    table = wide(brains(3))
    own = {"age": [31.5, 20, 44], "dx": [1, 2, 1], "region": ["north", "south", "north"]}
    table = table.merge(pd.DataFrame({"subject": IDS, **own}))
    cohort = load(path := save(shape(table)))
    assert (list(cohort.regions), cohort.covariates.to_dict("list")) == (NAMES, own)
    assert load(path, types={"dx": "number"}).covariates.dx.dtype == int


@pytest.mark.parametrize("shape", [lambda table: table, long])
def test_sessions_and_runs_are_picked_or_all_read(save, brains, shape):
    parts = {(ses, run): brains(3, seed=run + len(ses)) for ses in ("post", "pre") for run in (1, 2)}
    path = save(shape(pd.concat(wide(own, session=ses, run=run) for (ses, run), own in parts.items())))
    assert asked(path) == ("pick", ("post", "pre"))
    assert asked(path, pick="pre") == ("pick", ("run-1", "run-2"))
    assert_array_equal(load(path, pick=["pre", "run-2"]).timeseries, parts["pre", 2])
    runs = load(path, runs="all").runs
    assert [(run.session, run.name) for run in runs[:3]] == [
        ("pre", "run-1"),
        ("pre", "run-2"),
        ("post", "run-1"),
    ]
    assert_array_equal(runs[6].timeseries, parts["post", 1][1])
    assert len(load(path, runs=["post"]).runs) == 6


def test_conditions_with_a_clock_each_are_runs(save, brains):
    path = save(pd.concat([wide(brains(3), condition="drug"), wide(brains(3, seed=1), condition="sham")]))
    assert_array_equal(load(path, pick="sham").timeseries, brains(3, seed=1))


def test_each_subjects_own_table_is_known_by_its_column(save, brains):
    table = pd.concat([wide(brains(3), run=1), wide(series := brains(3, seed=1), run=2)])
    paths = [save(long(table[table.subject == name]), f"data{n}.csv") for n, name in enumerate(IDS)]
    cohort = load(paths, pick="run-2")
    assert list(cohort.subjects) == IDS
    assert_array_equal(cohort.timeseries, series)
    assert len(load(paths, runs="all").runs) == 6
    save(long(table[(table.subject == IDS[0]) & (table.run == 1)]), "data0.csv")
    with pytest.raises(InputError, match="data0.csv has no run-2"):
        load(paths, pick="run-2")


def test_several_columns_of_values_or_atlases_are_asked_about(save, brains):
    table = long(wide(series := brains(3))).assign(clean=lambda t: -t.bold)
    path = save(pd.concat([table.assign(atlas="aal"), table.assign(atlas="ho", clean=0.5)]))
    assert asked(path) == ("pick", ("aal", "ho"))
    assert asked(path, pick="aal") == ("pick", ("bold", "clean"))
    assert_array_equal(load(path, pick=["aal", "clean"]).timeseries, -series)


@pytest.mark.parametrize("layout", ["wide", "shuffled", "untimed", "long"])
def test_ids_under_an_unknown_heading_are_asked_about(save, brains, layout):
    path = save(LAYOUTS[layout](wide(series := brains(3))).rename(columns={"subject": "Proband"}))
    assert asked(path) == ("split_by", ("Proband", "nothing"))
    assert_array_equal(load(path, split_by="Proband").timeseries, series)


@pytest.mark.parametrize("name", ["all.csv", "all.npy"])
def test_a_column_of_ids_without_a_heading_is_asked_about(write, brains, name):
    series = brains(3)
    path = write(
        name, np.column_stack([np.repeat([7, 12, 103], 40), np.tile(range(40), 3), np.vstack(series)])
    )
    assert asked(path) == ("split_by", ("column 1", "nothing"))
    assert_array_equal(load(path, split_by="column 1").timeseries, series)
    assert len(load(path, split_by="nothing", orientation="scans-by-regions").subjects) == 1


def test_subjects_side_by_side(save, brains):
    tables = [pd.DataFrame(own, columns=NAMES) for own in brains(3)]
    path = save(pd.concat(tables, axis=1, keys=["sub-1", "sub-2", "sub-3"]), index=True)
    assert_array_equal(load(path).timeseries, brains(3))
    path = save(pd.concat(tables, axis=1, keys=["ann", "bo", "cy"]))
    assert asked(path) == ("split_by", ("line 1", "line 2", "nothing"))
    assert load(path, split_by="line 1").subjects == ("ann", "bo", "cy")


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("time", 8, "several rows for subject 007 and time 8"),
        ("time", 10.9, "times of 007 are not evenly spaced"),
        ("subject", "", "no subject in row 6"),
        ("PCC", "1.2.3", "column PCC, line 7: '1.2.3' is not a number"),
    ],
)
def test_a_faulty_table_is_refused_with_its_place(save, brains, column, value, message):
    table = wide(brains(3)).reset_index(drop=True).astype(object)
    table.loc[5, column] = value
    with pytest.raises(InputError, match=message):
        load(save(table))


@pytest.mark.parametrize(
    ("beside", "subjects"),
    [
        ({"subject_id": np.repeat([701, 702, 705], 40)}, ["701", "702", "705"]),
        ({"subj": np.repeat(["al", "bo", "cy"], 40).astype(object)}, ["al", "bo", "cy"]),
        ({"subj_idx": np.repeat([0, 1, 2], 40), "subjects": IDS}, IDS),
        ({"subject": np.repeat([0, 1, 2], 40)}, ["sub-1", "sub-2", "sub-3"]),
    ],
)
@pytest.mark.parametrize("orientation", ["scans-by-regions", "regions-by-scans"])
def test_a_stacked_matrix_is_split_by_its_subjects(tmp_path, brains, beside, subjects, orientation):
    stack = np.vstack(series := brains(3))
    savemat(
        tmp_path / "all.mat", {"ts": stack if orientation[0] == "s" else stack.T, "labels": NAMES, **beside}
    )
    for cohort in (load(tmp_path / "all.mat"), load(tmp_path / "all.mat", orientation=orientation)):
        assert (list(cohort.subjects), list(cohort.regions)) == (subjects, NAMES)
        assert_array_equal(cohort.timeseries, series)


@pytest.mark.parametrize("vector", [np.repeat([1, 2, 3], 40), [40, 40, 40]])
def test_a_vector_that_may_be_subjects_or_their_lengths_is_asked_about(tmp_path, brains, vector):
    np.savez(path := tmp_path / "all.npz", X=np.vstack(brains(3)), T=vector)
    assert asked(path) == ("split_by", ("T", "nothing"))
    assert_array_equal(load(path, split_by="T").timeseries, brains(3))
    assert load(path, split_by="nothing").timeseries.shape == (1, 120, 5)


def test_a_tasks_blocks_beside_one_series_raise_no_question(tmp_path, brains):
    design = {"y": np.tile(np.repeat([0, 1], 20), 3), "condition": np.repeat([1, 2], 60)}
    np.savez(tmp_path / "one.npz", ts=brains(1, 120)[0], **design)
    assert load(tmp_path / "one.npz").timeseries.shape == (1, 120, 5)


@pytest.mark.parametrize("beside", [{}, {"run": np.repeat([1, 2], 80)}])
def test_a_stack_of_two_runs_each(tmp_path, brains, beside):
    series = brains(4)
    np.savez(
        path := tmp_path / "all.npz", ts=np.vstack(series), subject=np.repeat([5, 9, 5, 9], 40), **beside
    )
    assert_array_equal([run.timeseries for run in load(path, runs="all").runs], series[[0, 2, 1, 3]])
    assert_array_equal(load(path, pick="run-2").timeseries, series[2:])


@pytest.mark.parametrize(
    ("name", "content", "answer"),
    [
        ("subject_index.npy", np.repeat([1, 2, 3], 40), None),
        ("subjects.txt", "a\n" * 40 + "b\n" * 40 + "c\n" * 40, None),
        ("participants.csv", "participant_id,age\n" + "a,1\n" * 40 + "b,2\n" * 40 + "c,3\n" * 40, None),
        ("labels.csv", "who\n" + "4\n" * 40 + "5\n" * 40 + "6\n" * 40, "labels"),
        ("T.txt", "40 40 40\n", "T"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_an_index_in_a_file_of_its_own_splits_the_matrix(write, brains, tmp_path, name, content, answer):
    series = brains(3)
    write("data.csv", np.vstack(series))
    write(name, content)
    if answer:
        with pytest.raises(AmbiguousInput, match=f"{answer} could say whose"):
            load(tmp_path)
    assert_array_equal(load(tmp_path, split_by=answer).timeseries, series)
    assert load(tmp_path, split_by="nothing").timeseries.shape == (1, 120, 5)


def test_a_vector_that_does_not_fit_the_scans_is_still_refused(write, brains, tmp_path):
    write("data.csv", np.vstack(brains(3)))
    write("subject_index.npy", np.repeat([1, 2, 3], 30))
    with pytest.raises(InputError, match=r"subject_index\.npy has the size 90"):
        load(tmp_path)


def test_a_clock_under_any_heading_is_no_region(write, brains):
    series = brains(3)
    table = wide(series).rename(columns={"time": "Zeit"})
    assert_array_equal(load(write("all.csv", table.to_csv(index=False))).timeseries, series)
    one = table[:40].drop(columns="subject").to_csv(index=False)
    assert_array_equal(load(write("one.csv", one)).timeseries, series[:1])
