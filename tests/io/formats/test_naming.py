"""Names, networks and covariates that come inside the files of series."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from bpmm_core import InputError, load

NAMES = [f"7Networks_LH_{part}" for part in ("Vis_1", "Vis_2", "Vis_3", "Default_1", "Default_2")]


@pytest.fixture
def headed(write, brains):
    return write("one.csv", pd.DataFrame(brains()[0], columns=NAMES).to_csv(index=False))


def test_networks_come_from_the_header(headed):
    assert list(load(headed).networks) == ["Vis"] * 3 + ["Default"] * 2


def test_a_region_file_without_names_leaves_the_header(headed, write):
    places = [[-10 * n, 5, 20] for n in range(5)]
    table = write("places.csv", pd.DataFrame(places, columns=list("xyz")).to_csv(index=False))
    cohort = load(headed, regions=table)
    assert (list(cohort.regions), cohort.coordinates.tolist()) == (NAMES, places)
    assert list(load(headed, regions=write("codes.txt", "11\n12\n13\n14\n15\n")).regions) == NAMES


def test_names_beside_a_3d_array_go_to_the_regions_only(tmp_path, brains):
    path, order = tmp_path / "all.mat", "subjects-by-scans-by-regions"
    savemat(path, {"data": brains(), "roi_names": np.array(NAMES, object)})
    assert list(load(path, orientation=order).regions) == NAMES
    savemat(path, {"data": brains(5), "names": np.array(list("abcde"), object)})
    cohort = load(path, orientation=order)
    assert "a" not in cohort.regions
    assert any("names were not used" in note for note in cohort.notes)


def test_types_apply_to_the_authors_x(tmp_path, brains):
    path = tmp_path / "example.mat"
    savemat(path, {"Y": brains().transpose(1, 2, 0), "X": [[1, 0.5], [3, 1.5], [3, 2.5], [2, 3.5]]})
    table = load(path, types={"X1": "category"}).covariates
    assert table.to_dict("list") == {"X1": [1, 3, 3, 2], "X2": [0.5, 1.5, 2.5, 3.5]}
    assert [pd.api.types.is_numeric_dtype(table[name]) for name in table] == [False, True]
    with pytest.raises(InputError, match="no column called age"):
        load(path, types={"age": "category"})


@pytest.mark.parametrize(("values", "columns"), [("123", ["age"]), ("132", ["X", "age"])])
def test_a_column_x_is_left_out_only_if_it_counts_the_rows(study, write, values, columns):
    rows = "".join(f"sub-{n},{x},{20 + n}\n" for n, x in enumerate(values, 1))
    cohort = load(study("sub-1.csv", "sub-3.csv"), write("people.csv", f"subject,X,age\n{rows}"))
    assert list(cohort.covariates) == columns
