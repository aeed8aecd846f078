import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

from bpmm_core import InputError, load
from bpmm_core.io import AmbiguousInput

from ..text.test_tables import ods_of

REGIONS = ["PCC", "mPFC", "Insula", "Thalamus", "Amygdala"]


@pytest.fixture
def book(tmp_path):
    def save(name, sheets):
        with pd.ExcelWriter(tmp_path / name) as writer:
            for title, values in sheets.items():
                pd.DataFrame(values, columns=REGIONS).to_excel(writer, sheet_name=title, index=False)
        return tmp_path / name

    return save


def test_a_workbook_per_subject(book, brains):
    series = brains(2)
    cohort = load([book(f"sub-{n}.xlsx", {"Sheet1": one}) for n, one in enumerate(series)])
    np.testing.assert_array_equal(cohort.timeseries, series)
    assert list(cohort.regions) == REGIONS


def test_a_sheet_per_subject(book, brains):
    a, b = brains(2)
    cohort = load(book("study.xlsx", {"Notes": [list("abcde")], "sub-01": a, "sub-02": b}))
    np.testing.assert_array_equal(cohort.timeseries, [a, b])
    assert list(cohort.subjects) == ["sub-01", "sub-02"]
    assert any("Passed over 1 sheet: Notes" in note for note in cohort.notes)


def test_sheets_that_may_not_be_subjects_get_a_question(book, brains):
    raw, clean = brains(2)
    path = book("study.xlsx", {"raw": raw, "clean": clean})
    with pytest.raises(AmbiguousInput) as caught:
        load(path)
    assert (caught.value.option, caught.value.choices) == ("variable", ("every sheet", "raw", "clean"))
    np.testing.assert_array_equal(load(path, variable="clean").timeseries, [clean])
    np.testing.assert_array_equal(load(path, variable="every sheet").timeseries, [raw, clean])


def test_a_bad_cell_is_placed_on_its_sheet(book, brains):
    a, b = brains(2).astype(object)
    b[3, 2] = "oops"
    with pytest.raises(InputError, match="study.xlsx, sheet s2.* 5, column 3"):
        load(book("study.xlsx", {"s1": a, "s2": b}))


def test_blank_rows_are_skipped_and_empty_cells_censor_as_in_text(tmp_path, write, brains):
    values = brains(1)[0]
    rows = [REGIONS, *values[:5].tolist(), [], *values[5:9].tolist(), [""] * 5, *values[10:].tolist()]
    values[9] = np.nan
    workbook = Workbook()
    for row in rows:
        workbook.active.append(row)
    workbook.save(tmp_path / "one.xlsx")
    text = write("one.csv", "\n".join(",".join(map(str, row)) for row in rows))
    for cohort in (load(text), load(tmp_path / "one.xlsx")):
        np.testing.assert_array_equal(cohort.timeseries, [values])
        assert "skipped (line 7)" in " ".join(cohort.notes)
        assert "missing values (line 12)" in " ".join(cohort.notes)


def test_open_document_series(write, brains):
    values = brains(1)[0]
    cell = '<table:table-cell office:value-type="float" office:value="{}"/>'
    rows = "".join(f"<table:table-row>{''.join(map(cell.format, row))}</table:table-row>" for row in values)
    np.testing.assert_array_equal(load(write("one.ods", ods_of(rows))).timeseries, [values])
