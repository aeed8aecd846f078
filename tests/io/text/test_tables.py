"""What all the readers of tables share: encodings, workbooks, and telling one kind of table from another."""

import io
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bpmm_core import AmbiguousInput, InputError
from bpmm_core.io.discovery.subjects import numbered_subjects
from bpmm_core.io.files import single_file
from bpmm_core.io.formats.delimited import read_delimited
from bpmm_core.io.metadata.confounds import read_confounds
from bpmm_core.io.metadata.covariates import read_covariates
from bpmm_core.io.metadata.events import read_events
from bpmm_core.io.metadata.regions import read_regions
from bpmm_core.io.text.table import categories

READERS = {
    "time series": read_delimited,
    "covariates": lambda file: read_covariates(file, numbered_subjects(2), numbered=False),
    "regions": read_regions,
    "events": read_events,
    "confounds": read_confounds,
}
NAMES = {
    "cp1252": ["Précuneus", "Größe", "Île", "l’insula"],
    "cp1250": ["Ciało migdałowate", "Wzgórze"],
    "cp1251": ["Островок левый", "Предклинье", "Миндалина", "Таламус", "Гиппокамп"],
    "cp1253": ["Νήσος", "Αμυγδαλή", "Θάλαμος"],
    "cp1254": ["Sağ insula", "Şakak lobu"],
    "cp932": ["左島皮質", "楔前部", "視床"],
    "gb18030": ["左侧岛叶", "楔前叶", "丘脑"],
    "cp949": ["섬엽", "편도체", "시상"],
    "mac_roman": ["Précuneus", "Grün"],
}


@pytest.fixture
def file(write):
    return lambda content, name="table.csv": single_file(write(name, content), "table")


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, cells in sheets.items():
        sheet = book.create_sheet(title)
        for row in cells:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.mark.parametrize("codec", NAMES)
def test_a_code_page_is_read_rightly_or_asked_about(file, codec):
    saved = file("\n".join(NAMES[codec]).encode(codec))
    try:
        regions = read_regions(saved)
    except AmbiguousInput as question:
        assert question.option == "encoding" and codec != "cp1252"
        regions = read_regions(saved, next(choice for choice in question.choices if codec in choice))
    assert regions.names == read_regions(saved, codec).names == NAMES[codec]
    assert "not in UTF-8" in regions.notes[0]


def test_an_encoding_leaves_unicode_files_alone(file):
    assert read_regions(file("Île\nОстровок"), "cp1251").names == ["Île", "Островок"]


@pytest.mark.parametrize(("encoding", "message"), [("hex", "no encoding called"), ("ascii", "not in ascii")])
def test_a_wrong_encoding_is_refused(file, encoding, message):
    with pytest.raises(InputError, match=message):
        read_regions(file(b"\xcele\nV1"), encoding)


def test_a_workbook_gives_its_table_of_subjects(file):
    people = [
        [None, "My study"],
        [],
        [None, "Subject", "age", "sex"],
        [None, 2, 1.125, "F"],
        [None, 1, 30, " M"],
    ]
    table, notes, ids, _ = READERS["covariates"](file(workbook(notes=[["Read me"]], people=people), "t.xlsx"))
    assert (table.to_dict("list"), ids) == ({"age": [30, 1.125], "sex": ["M", "F"]}, ["1", "2"])
    assert "'people' was read" in notes[0]


def test_a_workbook_gives_a_series(file, brains):
    series = brains(1)[0] * 1e-6
    block = read_delimited(file(workbook(one=[list("abcde"), *series.tolist()]), "t.xlsx"))
    np.testing.assert_allclose(block.values, series, rtol=1e-14)
    assert block.labels[1] == tuple("abcde")


def test_text_that_is_called_xls_is_read_as_text(file):
    assert read_regions(file("V1\nPCC\n", "t.xls")).names == ["V1", "PCC"]


def test_a_far_cell_is_refused_before_the_sheet_is_filled_in(file):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(buffer := io.BytesIO())
    with pytest.raises(InputError, match="row 1,048,576 and column 16,384"):
        read_regions(file(buffer.getvalue(), "t.xlsx"))


def open_document(*rows):
    """Each row is a text, and how many times it repeats across and down."""
    cells = "".join(
        f'<table:table-row table:number-rows-repeated="{down}"><table:table-cell '
        f'table:number-columns-repeated="{across}" '
        + (f'office:value-type="string"><text:p>{text}</text:p></table:table-cell>' if text else "/>")
        + "</table:table-row>"
        for text, across, down in rows
    )
    return ods_of(cells)


def ods_of(cells):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            '<office:spreadsheet xmlns:office="o" xmlns:table="t" xmlns:text="x">'
            f'<table:table table:name="one">{cells}</table:table></office:spreadsheet>',
        )
    return buffer.getvalue()


def test_open_document_cells_may_repeat_without_end_only_when_empty(file):
    content = open_document(("V1", 1, 1), ("PCC", 1, 1), ("", 16384, 1048574))
    assert read_regions(file(content, "t.ods")).names == ["V1", "PCC"]
    with pytest.raises(InputError, match="row 1,000,000 and column 16,000"):
        read_regions(file(open_document(("V1", 16000, 1000000)), "t.ods"))


@pytest.mark.parametrize("kept", [0.1, 0.5, 0.99])
def test_a_truncated_workbook_is_refused(file, kept):
    content = workbook(one=[["V1"], ["PCC"]])
    with pytest.raises(InputError, match="t.xlsx is damaged"):
        read_regions(file(content[: int(kept * len(content))], "t.xlsx"))


@pytest.mark.parametrize(
    ("own", "text", "looks"),
    [
        ("covariates", "participant_id\tage\nsub-1\t20\nsub-2\t30\n", "a table of subjects"),
        ("covariates", "participant_id\thand\nsub-1\tleft\nsub-2\tright\n", "a table of subjects"),
        ("regions", "ROI Label,ROI Name,R,A,S\n1,V1,-34,-41,-21\n2,V2,3,4,5\n", "a list of regions"),
        ("regions", "Precentral_L\nPrecentral_R\nInsula_L\n", "a list of regions"),
        ("regions", "2001\n2002\n2101\n", "a list of regions"),
        ("regions", "Visual.A (2,-79,12)\nVisual.B (0,-93,-4)\nVisual.C (3,-7,1)\n", "a list of regions"),
        ("events", "onset\tduration\tweight\n10\t15.5\t1\n40\t15.5\t1\n", "a task's events"),
        ("events", "81.767\t27.5\t1\n", "a task's events"),
        ("confounds", "csf\ttrans_x\trot_x\n1.5\tn/a\t0.1\n2.5\t0.2\t0.3\n", "a table of confounds"),
        ("time series", "a,b,c,d\n" + "1.5,2.5,-3.5,0.2\n0.5,1.5,3.1,0.7\n" * 6, "a time series"),
    ],
)
def test_a_table_in_the_wrong_role_is_told_apart(file, own, text, looks):
    READERS[own](file(text))
    # Other programs' confounds cannot be told from a time series.
    for role in READERS.keys() - {own} - ({"confounds"} if own == "time series" else set()):
        with pytest.raises(InputError, match=f"table.csv was given as the {role}, but it looks like {looks}"):
            READERS[role](file(text))


@pytest.mark.parametrize(
    "header",
    [
        "WhiteMatter\tFramewiseDisplacement\taCompCor00\tX\tRotZ",
        "white_matter\tframewise_displacement\ta_comp_cor_00\ttrans_x\trot_z",
    ],
)
def test_confounds_get_the_current_names(file, header):
    table = read_confounds(file(f"{header}\n1.5\tn/a\t3\t4\t5e-06\n2.5\t0.2\t3\t4\t5\n"))
    assert list(table) == ["white_matter", "framewise_displacement", "a_comp_cor_00", "trans_x", "rot_z"]
    np.testing.assert_array_equal(table, [[1.5, np.nan, 3, 4, 5e-6], [2.5, 0.2, 3, 4, 5]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.1 0.2\n0.3 0.4\n", "does not name its columns"),
        ("csf,CSF\n1,2\n", "several columns called csf"),
        ("csf,x\n1,2\ninf,3\n", "line 3 has an infinite csf"),
        ("csf\ttrans_x\n1\t2\n3\t4\n5", "line 4 has 1 cell"),
    ],
)
def test_bad_confounds_are_refused(file, text, message):
    with pytest.raises(InputError, match=message):
        read_confounds(file(text))


PIECES = [
    *(piece.encode() for piece in ',,,;\t \n\n\n\n"#-012²é\0'),
    *b"1.5 n/a inf subject sub-1 name x,y,z onset,duration csf".split(),
    *b"Background 26-30 5% index \xe9 \xc4\xe0".split(),
]


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.lists(st.sampled_from(PIECES), min_size=1, max_size=30).map(b"".join))
def test_any_bytes_are_read_or_refused_by_name(tmp_path_factory, content):
    (path := tmp_path_factory.getbasetemp() / "odd.csv").write_bytes(content)
    for reader in READERS.values():
        try:
            reader(single_file(path, "table"))
        except InputError as error:
            assert "odd.csv" in str(error)


def test_categories_are_one_whatever_their_full_stops_and_width():
    cells, notes = ["M.", "M", "Ｍ", "f", "ｆ．", "ＮＡ", "U.S.", "US", "1.5T", "15T"], []
    assert categories("sex", cells, notes) == ["M", "M", "M", "f", "f", None, "US", "US", "1.5T", "15T"]
    assert "'M.' as 'M'" in notes[0]


@pytest.mark.parametrize("name", ["t.csv", "t.xlsx"])
def test_a_failed_formula_is_missing_aloud(file, brains, name):
    def saved(rows):
        text = "\n".join(",".join(map(str, row)) for row in rows)
        return file(text if name == "t.csv" else workbook(one=[[], *([None, *row] for row in rows)]), name)

    people = [["id", "ratio", "arm"], [1, "#DIV/0!", "drug"], [2, 0.5, "#REF!"]]
    table, notes, _, _ = READERS["covariates"](saved(people))
    assert table.isna().to_numpy().tolist() == [[True, False], [False, True]]
    assert "ratio has 1 failed formula, read as missing: '#DIV/0!' for sub-1" in " ".join(notes)

    block = read_delimited(saved([list("abcde"), ["#DIV/0!"] * 5, *brains(1)[0].tolist()]))
    assert block.values.shape == (41, 5) and np.isnan(block.values[0]).all()
    assert "5 failed formulas as missing: '#DIV/0!' on line" in block.notes[0]


@pytest.mark.parametrize("stored", ['"string" office:string-value=""', '"float" office:value="0"'])
def test_a_failed_formula_in_open_document_is_neither_blank_nor_zero(file, stored):
    def row(*cells):
        return f"<table:table-row>{''.join(cells)}</table:table-row>"

    def cell(text, kind='"string"'):
        return f"<table:table-cell office:value-type={kind}><text:p>{text}</text:p></table:table-cell>"

    rows = row(cell("id"), cell("x")) + row(cell(1), cell("#DIV/0!", stored)) + row(cell(2), cell(0.5))
    table, notes, _, _ = READERS["covariates"](file(ods_of(rows), "t.ods"))
    np.testing.assert_array_equal(table.x, [np.nan, 0.5])
    assert "'#DIV/0!' for sub-1" in " ".join(notes)
