import contextlib
from io import StringIO

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bpmm_core import InputError, load

NAMES = ("Insula L", "Précuneus", "V1", "Frontal, pole", "PCC")
ROWS = "scans-by-regions"


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    seed=st.integers(0, 1000),
    scale=st.sampled_from([1e-7, 1, 1e4]),
    delimiter=st.sampled_from(",;\t| "),
    comma=st.booleans(),
    header=st.booleans(),
    index=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    above=st.sampled_from(["", "\n\n", "Exported\n", "# made by a pipeline\n"]),
)
def test_the_way_of_saving_does_not_change_the_values(
    tmp_path_factory, brains, seed, scale, delimiter, comma, header, index, encoding, newline, above
):
    series = brains(1, 12, seed=seed)[0] * scale
    decimal = "," if comma and delimiter in ";\t|" else "."
    text = pd.DataFrame(series, columns=NAMES).to_csv(
        sep=delimiter, decimal=decimal, header=header, index=index, lineterminator="\n"
    )
    path = tmp_path_factory.mktemp("saved") / "one.csv"
    path.write_bytes((above + text).replace("\n", newline).encode(encoding))

    cohort = load(path, orientation=ROWS)

    np.testing.assert_array_equal(cohort.timeseries[0], series)
    assert cohort.regions == (NAMES if header else ("R1", "R2", "R3", "R4", "R5"))


@settings(derandomize=True, deadline=None, max_examples=400)
@given(st.lists(st.sampled_from([*'012,,,;\t \n\n\n"#.-é', "1.5", "NaN", "id", "sep=", "name"]), max_size=40))
def test_any_text_is_read_or_refused_plainly(tmp_path_factory, brains, pieces):
    folder = tmp_path_factory.mktemp("odd")
    (odd := folder / "odd.csv").write_text("".join(pieces), encoding="utf-8")
    np.save(series := folder / "1.npy", brains(1, n_regions=2)[0])
    with contextlib.suppress(InputError):
        assert min(load(odd, orientation=ROWS).timeseries.shape[1:]) >= 2
    for role in ("covariates", "regions", "events"):
        with contextlib.suppress(InputError):
            assert load(series, orientation=ROWS, **{role: odd}).timeseries.shape == (1, 40, 2)


def text_of(series, **options):
    np.savetxt(buffer := StringIO(), series, **options)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("#10\t#11\t#49\t#12\t#2001", ("10", "11", "49", "12", "2001")),
        ("# a\tb\tc\td\te", tuple("abcde")),
        ("17\t53\t10\t49\t26", ("17", "53", "10", "49", "26")),
        ("0\t1\t2\t3\t4", ("R1", "R2", "R3", "R4", "R5")),
    ],
)
def test_headers_of_codes_are_not_data(write, brains, header, expected):
    series = brains(1)[0]
    cohort = load(write("one.1D", f"{header}\n{text_of(series, delimiter=chr(9))}"))
    assert cohort.regions == expected
    np.testing.assert_array_equal(cohort.timeseries[0], series)


def test_whole_numbers_are_data_when_all_the_values_are(write, brains):
    series = (brains(1)[0] * 100 + 9000).round()
    np.testing.assert_array_equal(load(write("one.txt", text_of(series, fmt="%d"))).timeseries[0], series)


def test_a_column_of_times_is_not_a_region(write, brains):
    series = brains(1)[0]
    table = pd.DataFrame(series, columns=NAMES, index=pd.Index(np.arange(40) * 0.72, name="Time (s)"))
    cohort = load(write("one.csv", table.to_csv()))
    assert cohort.regions == NAMES
    assert "first column" in cohort.notes[-1]


def test_a_row_of_times_is_not_a_region(write, brains):
    series = brains(1)[0]
    table = pd.DataFrame(series.T, index=pd.Index(NAMES, name="area"), columns=np.arange(40) * 0.72)
    cohort = load(write("one.csv", table.to_csv()))
    assert cohort.regions == NAMES
    np.testing.assert_array_equal(cohort.timeseries[0], series)


def test_rs_row_names_have_no_heading(write, brains):
    table = pd.DataFrame(brains(1)[0], columns=list("abcde"), index=range(1, 41))
    cohort = load(write("one.txt", table.to_csv(sep=" ", index_label=False)))
    assert cohort.regions == tuple("abcde")
    np.testing.assert_array_equal(cohort.timeseries[0], table)


def test_named_rows_are_regions(write, brains):
    series = brains(1, smoothness=0, n_regions=12)[0]
    names = tuple(f"area {letter}" for letter in "abcdefghijkl")
    cohort = load(write("one.csv", pd.DataFrame(series.T, index=names).to_csv()))
    assert cohort.regions == names
    np.testing.assert_array_equal(cohort.timeseries[0], series)


@pytest.mark.parametrize("missing", ["", "n/a", "NaN", "NA"])
def test_censored_scans_keep_their_place(write, brains, missing):
    series = brains(1)[0]
    series[[0, 7]] = series[20, 4] = np.nan
    text = pd.DataFrame(series, columns=NAMES).to_csv(index=False, na_rep=missing)
    np.testing.assert_array_equal(load(write("one.csv", text)).timeseries[0], series)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1.5,2.5\n3.5,x\n1.1,2.2\n", "line 2, column 2: 'x' is not a number"),
        ("1.5,x,1.2\n3.5,1,4.2\n1.1,2.2,3\n", "line 1, column 2: 'x'"),
        ("a,b\n1.5 mV,2.5\n3.5 mV,1.2\n", "line 2, column 1: '1.5 mV'"),
        ("1.5,2.5\n3.5,1_0\n", "'1_0' is not a number"),
        ("1.5,2.5,3.5\n1.1,2.2,3.3\n4.4,5", "line 3 has 2 values, but most lines have 3"),
        ("a,a\n1.5,2.5\n3.5,1.2\n", "several regions called a"),
        ("subject,a,b\n1,1.5,2.5\n1,3.5,1.2\n2,0.1,0.2\n", "looks like a table of subjects"),
        ("1,234\t2,345\n3,456\t4,567\n", "could mark decimals or thousands"),
        ('a,"b\n1.5,2.5\n3.5,1.2\n', "quotation mark"),
        ("1,0.3\n0.3,1\n", "connectivity matrix"),
        ("1.5\n2.5\n", "several rows and columns"),
        ("a,b\n", "several rows and columns"),
        ("", "is empty"),
        (b"PK\x03\x04\x14\x00\x06", "not a text file"),
    ],
)
def test_bad_text_is_refused_with_its_place(write, content, message):
    with pytest.raises(InputError, match=f"^bad.csv.*{message}"):
        load(write("bad.csv", content), orientation=ROWS)


def test_a_stray_byte_leaves_the_other_names_whole(write):
    cohort = load(write("one.csv", "Précuneus,".encode() + b"Gr\xfcn\n1.5,2.5\n3.5,1.2\n"))
    assert cohort.regions == ("Précuneus", "Grün")
    assert "Windows-1252" in cohort.notes[-1]


@pytest.mark.parametrize(
    "text",
    [
        "```\n1.5,-2.5\nNaN,4.5\n0.5,1.25\n```\n",
        "１．５,−2.5\n?,4.5\n0.5,1.25\n",
        "1,5;-2,5\nN/A;4,5\n0,5;1,25\n",
        "LH_Vis_1\tLH_Vis_2\n1.5\t-2.5\nn/a\t4.5\n0.5\t1.25\n",
        "1.5  -2.5  \nnan  4.5  \n0.5  1.25  \n",
    ],
)
def test_pipelines_and_people_write_the_same_numbers(write, text):
    values = load(write("one.txt", text), orientation=ROWS).timeseries[0]
    np.testing.assert_array_equal(values, [[1.5, -2.5], [np.nan, 4.5], [0.5, 1.25]])


def test_a_netts_file_has_a_row_per_region(write, brains):
    series = brains(1, n_scans=12, n_regions=20, smoothness=0)[0]
    np.testing.assert_array_equal(
        load(write("a.netts", text_of(series.T, delimiter="\t"))).timeseries[0], series
    )


@pytest.mark.parametrize(
    ("name", "spelling"), [("a.netts", "%.3e"), ("a.txt", "%.3e"), ("a.txt", "%.1f"), ("a.netts", "%d")]
)
def test_labels_before_raw_intensities_are_not_a_scan(write, brains, name, spelling):
    series, codes = (8000 + 30 * brains(1)[0]).round(), ("8", "10", "17", "53", "2001")
    lines = text_of(series.T, delimiter="\t", fmt=spelling).splitlines()
    cohort = load(write(name, "\n".join(map("\t".join, zip(codes, lines, strict=True)))))
    np.testing.assert_array_equal(cohort.timeseries[0], series)
    assert cohort.regions == codes


def test_a_bright_first_scan_is_no_column_of_labels(write, brains):
    series = (900 + 5 * brains(1)[0]).round(1)
    series[0] = [1010, 1020, 1035, 1041, 1077]
    cohort = load(write("a.netts", text_of(series.T, delimiter="\t", fmt="%.3e")))
    np.testing.assert_array_equal(cohort.timeseries[0], series)


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("PCC,mPFC,V1,MT\na.u.,a.u.,a.u.,a.u.", "PCC,mPFC,V1,MT"),
        ("Default,Default,Visual,Visual\nPCC,mPFC,V1,MT", "PCC,mPFC,V1,MT"),
        ("ROI1,ROI2,ROI3,ROI4\nPCC,mPFC,V1,MT\nz,z,z,z", "PCC,mPFC,V1,MT"),
        ("PCC,mPFC,V1,MT\n4021,2601,5001,8201", "PCC,mPFC,V1,MT"),
        ("4021,2601,5001,8201\nPCC,mPFC,V1,MT", "PCC,mPFC,V1,MT"),
        ("Left,,Right,\nV1,MT,V1,MT", "Left V1,Left MT,Right V1,Right MT"),
    ],
)
def test_several_header_rows_give_one_name_each(write, brains, header, expected):
    series = brains(1, n_regions=4)[0]
    cohort = load(write("one.csv", f"{header}\n{text_of(series, delimiter=',')}"))
    assert ",".join(cohort.regions) == expected
    np.testing.assert_array_equal(cohort.timeseries[0], series)


@pytest.mark.parametrize("name", ["one.csv", "one.xlsx"])
def test_pandas_two_levels_of_columns(tmp_path, brains, name):
    columns = pd.MultiIndex.from_arrays([list("DDVVV"), NAMES], names=["network", "area"])
    table = pd.DataFrame(brains(1)[0], columns=columns).rename_axis("scan")
    (table.to_csv if name == "one.csv" else table.to_excel)(tmp_path / name)
    cohort = load(tmp_path / name)
    assert cohort.regions == NAMES
    np.testing.assert_array_equal(cohort.timeseries[0], table)


def test_a_last_column_of_times_is_not_a_region(write, brains):
    table = pd.DataFrame(brains(1)[0], columns=NAMES)
    assert load(write("one.csv", table.assign(time=np.arange(40) * 2).to_csv(index=False))).regions == NAMES
