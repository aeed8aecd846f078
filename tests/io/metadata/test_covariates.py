import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.api.types import is_numeric_dtype

from bpmm_core import AmbiguousInput, InputError, load
from bpmm_core.io.discovery.subjects import numbered_subjects
from bpmm_core.io.files import single_file
from bpmm_core.io.metadata.covariates import read_covariates, table_ids

FILES = ("sub-01.csv", "sub-02.csv", "sub-03.csv")


@pytest.mark.parametrize(
    ("files", "heading", "ids"),
    [
        (FILES, "participant_id", ("sub-01", "sub-02", "sub-03")),
        (FILES, "ID", ("1", "2", "3")),
        (FILES, "Subject", ("1.0", " SUB 2 ", "sub_003")),
        (FILES, "who", FILES),
        (
            ("A_0050952_ho.csv", "A_0050954_ho.csv", "B_2_0051000_ho.csv"),
            "SUB_ID",
            ("50952", "50954", "51000"),
        ),
        (("SBJ06_cc200.csv", "SBJ07_cc200.csv", "SBJ10_cc200.csv"), "id", ("6", "7", "10")),
        (("100307/ts.csv", "100408/ts.csv", "101107/ts.csv"), "", ("100307", "100408", "101107")),
        (("c01.csv", "c02.csv", "p01.csv"), "code", ("C1", "C2", "P1")),
    ],
)
def test_rows_are_joined_by_id(study, write, files, heading, ids):
    table = f"age,{heading}\n33,{ids[2]}\n99,200\n11,{ids[0]}\n22,{ids[1]}\n" if heading else None
    table = table or f",age\n{ids[2]},33\n200,99\n{ids[0]},11\n{ids[1]},22\n"
    cohort = load(study(*files), write("table.csv", table))
    assert cohort.covariates.to_dict("list") == {"age": [11, 22, 33]}
    assert "3 of 3 subjects matched" in cohort.notes[-1]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("age,sex\n20,F\n30,M\n40,F\n", "never matched by their order"),
        (",age\n1,20\n2,30\n3,40\n", "never matched by their order"),
        ("group,age\n1,20\n2,30\n3,40\n", "never matched by their order"),
        ("id,age\n3,20\n4,30\n5,40\n", "ids for 1 of the 3 subjects"),
        ("id,age\n1,20\n2,30\n3,40\n02,31\n", "different rows for subject sub-02, on lines 3 and 5"),
        ("id,subject\n1,2\n2,3\n3,1\n", "both hold the subjects' ids"),
        ("id,age,age\n1,2,3\n2,3,4\n3,4,5\n", "several columns called age"),
        ("id,age,sex\n1,20,F\n2,30,5,M\n3,40,F\n", "line 3 has 4 cells"),
        ("id,age,sex\n1,20,F\n2,M\n3,40,F\n", "line 3 has 2 cells"),
        ('id,rt\n1,"1,234"\n2,987\n3,400\n', "decimals or thousands"),
        ("id,age\n", "no rows"),
    ],
)
def test_doubtful_tables_are_refused(study, write, table, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        load(study(*FILES), write("table.csv", table))


def test_a_subject_without_a_row_is_named(study, write):
    cohort = load(study(*FILES), write("table.csv", "id,age\n1,20\n3,40\n"))
    np.testing.assert_array_equal(cohort.covariates["age"], [20, np.nan, 40])
    assert "no row for sub-02" in cohort.notes[-1]


def test_a_spreadsheets_export_gives_typed_columns(study, write):
    text = (
        "My study;;;;;\r\n;;;;;\r\nid;rt;sex;band;iq;drug\r\n1;1.234,5;F;26-30;-9999;None\r\n;;;;;\r\n"
        "2;987,25;f ;31-35;110;n/a\r\n3;2.000;F;26-30;95;SSRI\r\n"
    )
    cohort = load(study(*FILES), write("table.csv", text.encode("utf-16")))
    assert cohort.covariates.fillna({"iq": 0, "drug": "?"}).to_dict("list") == {
        "rt": [1234.5, 987.25, 2000],
        "sex": ["F", "F", "F"],
        "band": ["26-30", "31-35", "26-30"],
        "iq": [0, 110, 95],
        "drug": ["None", "?", "SSRI"],
    }
    assert "'f' as 'F'" in cohort.notes[-2]
    assert "missing, in iq" in cohort.notes[-1]


def test_a_header_stays_the_header_above_sparse_rows(study, write):
    cohort = load(study(*FILES), write("table.csv", "Study 4,2024\nid,a,b,c\n1,5,,\n2,6,,\n3,7,,8\n"))
    assert cohort.covariates["a"].tolist() == [5, 6, 7]


def test_a_mistyped_number_does_not_turn_ages_into_categories(study, write):
    table = write("table.csv", "id,age,arm\n1,20,1\n2,3O,2\n3,41,sham\n4,35,1\n")
    cohort = load(study(*FILES, "sub-04.csv"), table)
    np.testing.assert_array_equal(cohort.covariates["age"], [20, np.nan, 41, 35])
    assert cohort.covariates["arm"].tolist() == ["1", "2", "sham", "1"]
    assert "as missing: '3O' for sub-02" in " ".join(cohort.notes)


def test_an_array_is_joined_only_by_places_counted_from_one(write, brains):
    path = write("all.npy", brains(3, 80))
    assert load(path, write("a.csv", "id,age\n3,40\n1,20\n2,30\n")).covariates["age"].tolist() == [20, 30, 40]
    with pytest.raises(InputError, match="from 1 to 3"):
        load(path, write("b.csv", "id,age\n0,20\n1,30\n2,40\n"))


def test_an_array_is_joined_by_row_order_only_when_asked(write, brains):
    path, table = write("all.npy", brains(3, 80)), write("a.csv", "name,age\nx,40\ny,20\nz,30\n")
    with pytest.raises(AmbiguousInput) as asked:
        load(path, table)
    assert (asked.value.option, asked.value.choices) == ("id_column", ("row order",))
    assert load(path, table, id_column="row order").covariates["age"].tolist() == [40, 20, 30]


@pytest.mark.parametrize(
    ("table", "choices"),
    [
        ("age,code\n30,2\n20,1\n40,3\n", ("code",)),
        ("id,subject,age\n1,2,30\n2,1,20\n3,3,40\n", ("id", "subject")),
        ("id,code,age\n1,sub-02,30\n2,sub-01,20\n3,sub-03,40\n", ("id", "code")),
        (",age\n2,30\n1,20\n3,40\n", ("column 1",)),
    ],
)
def test_an_unclear_id_column_is_asked_about(study, write, table, choices):
    folder, path = study(*FILES), write("table.csv", table)
    with pytest.raises(AmbiguousInput) as asked:
        load(folder, path)
    assert (asked.value.option, asked.value.choices) == ("id_column", choices)
    assert load(folder, path, id_column=choices[-1]).covariates["age"].tolist() == [20, 30, 40]


def test_another_studys_table_is_refused_by_its_ids_and_not_its_ages(study, write):
    table = write("table.csv", "Age,Subject\n36+,100307\n26-30,100408\n22-25,101107\n")
    with pytest.raises(InputError, match="ids for 0 of.*'Subject' has 100307"):
        load(study("sub-35.csv", "sub-36.csv", "sub-37.csv"), table)


def test_matches_overrule_the_ids(study, write):
    folder, table = study(*FILES), write("table.csv", "id,age\n1,20\n2,30\nthird,40\n")
    cohort = load(folder, table, matches={"sub-01": "2", "sub-03": "third"})
    assert [origin.covariate_id for origin in cohort.origins] == ["2", None, "third"]
    np.testing.assert_array_equal(cohort.covariates["age"], [30, np.nan, 40])
    assert np.isnan(load(folder, table, matches={"sub-01": None}).covariates["age"][0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"matches": {"sub-09": "1"}}, "matches name sub-09"),
        ({"matches": {"sub-01": "9"}}, "no id '9'"),
        ({"matches": {"sub-01": "1", "sub-02": "1"}}, "fits both"),
        ({"id_column": "who"}, "no column called 'who'"),
        ({"id_column": "age"}, "ids for 0 of"),
        ({"id_column": "row order"}, "subjects have ids"),
        ({"types": {"age": "date"}}, "'number' or 'category'"),
        ({"types": {"iq": "number"}}, "no column called 'iq'"),
        ({"types": {"sex": "number"}}, "sex cannot be a number"),
    ],
)
def test_wrong_corrections_are_refused(study, write, options, message):
    with pytest.raises(InputError, match=message):
        load(study(*FILES), write("table.csv", "id,age,sex\n1,20,F\n2,30,M\n3,40,F\n"), **options)


@pytest.mark.parametrize(
    ("name", "cells", "asked", "expected", "is_number"),
    [
        ("DX_GROUP", "1|2|1", None, [1, 2, 1], False),
        ("scanSite", "3|17|5", None, [3, 17, 5], False),
        ("smoker", "0|1|1.0", None, [0, 1, 1], False),
        ("DX_GROUP", "1|2|1", "number", [1, 2, 1], True),
        ("age_at_diagnosis", "3|17|5", None, [3, 17, 5], True),
        ("dose", "10|20|5", "category", [10, 20, 5], False),
        ("Age", "26-30|26 – 30|36+", None, ["26-30", "26-30", "36+"], False),
        ("Age", "26-30|22-25|36+", "number", [28, 23.5, 36], True),
        ("accuracy", "85%|90.5 %|70", None, [85, 90.5, 70], True),
        ("stage", "4yo|5yo|Adult", None, ["4yo", "5yo", "Adult"], False),
    ],
)
def test_types_are_inferred_and_can_be_corrected(study, write, name, cells, asked, expected, is_number):
    rows = "".join(f"{n},{cell}\n" for n, cell in enumerate(cells.split("|"), 1))
    cohort = load(study(*FILES), write("table.csv", f"id,{name}\n{rows}"), types=asked and {name: asked})
    assert (cohort.covariates[name].tolist(), is_numeric_dtype(cohort.covariates[name])) == (
        expected,
        is_number,
    )


def test_a_table_lists_its_columns_and_ids(write):
    table = write("table.csv", ",age,subject,file\n0,20,7,a7\n1,30,8,a8\n")
    assert table_ids(table) == (["column 1", "age", "subject", "file"], ["7", "8"])
    assert table_ids(table, "File")[1] == table_ids(table, known=["a8", None])[1] == ["a7", "a8"]


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    order=st.permutations(range(1, 9)),
    spelling=st.sampled_from(["sub-{:02d}", " SUB {} ", "{}", "{:05d}", "{}.0"]),
    gap=st.sampled_from(",;\t"),
    above=st.sampled_from(["", "Study\n\n", "# exported\n"]),
    encoding=st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
)
def test_each_subject_gets_its_own_row(tmp_path_factory, order, spelling, gap, above, encoding):
    rows = [["Größe", "Subject"], *([f"{n + 0.5}", spelling.format(n)] for n in order)]
    path = tmp_path_factory.mktemp("joined") / "table.csv"
    path.write_text(above + "\n".join(map(gap.join, rows)), encoding=encoding)
    found = read_covariates(single_file(path, "covariates"), numbered_subjects(5), numbered=False)
    assert found.table.to_dict("list") == {"Größe": [1.5, 2.5, 3.5, 4.5, 5.5]}
