import numpy as np
import pytest
from scipy.io import savemat

from bpmm_core import InputError, load
from bpmm_core.io.text.region_names import networks_in

PLACES = [[-7.5, -56, 48], [39, 6, 2], [-7, -79, 6]]


@pytest.fixture
def read(write, brains):
    """Loads three regions, under the given header, with a region file."""

    def run(text, header="", name="regions.txt"):
        rows = "\n".join(",".join(map(str, scan)) for scan in brains(1, n_regions=3)[0])
        path = write(name, text) if isinstance(text, str) else text
        return load(write("one.csv", f"{header}\n{rows}"), regions=path, orientation="scans-by-regions")

    return run


@pytest.mark.parametrize(
    "text",
    [
        "ROI Label,ROI Name,R,A,S\n1,PCC,-7.5,-56,48\n2,Insula,39,6,2\n3,V1,-7,-79,6\n",
        "ROI_ID,x,y,z\nPCC,-7.5,-56,48\nInsula,39,6,2\nV1,-7,-79,6\n",
        "My atlas\n\nMNI X;MNI Y;MNI Z;Region\n−7,5;−56;48;PCC\n39;6;2;Insula\n−7;−79;6;V1\n",
        "name x y z\nPCC -7.5 -56 48\nInsula 39 6 2\nV1 -7 -79 6\n",
        "PCC\t-7.5\t-56\t48\nInsula\t39\t6\t2\nV1\t-7\t-79\t6\n",
        "# BrainNet\n-7.5 -56 48 1 2 PCC\n39 6 2 1 2 Insula\n-7 -79 6 2 2 V1\n",
        "index,name,x,y,z\n0,Background,,,\n1,PCC,-7.5,-56,48\n2,Insula,39,6,2\n3,V1,-7,-79,6\n",
    ],
)
def test_names_and_coordinates_come_in_many_layouts(read, text):
    cohort = read(text)
    assert cohort.regions == ("PCC", "Insula", "V1")
    np.testing.assert_array_equal(cohort.coordinates, PLACES)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("0 Unknown 0 0 0 0\n1 PCC 120 18 131 0\n2 FEF 1 2 3 0\n3 V1 9 9 9 0\n", ("PCC", "FEF", "V1")),
        ("1 PCC 2001\n2 FEF 2002\n3 V1 2101\n", ("PCC", "FEF", "V1")),
        ("1 Parcel 1\n2 Parcel 2\n3 Parcel 3\n", ("Parcel 1", "Parcel 2", "Parcel 3")),
        ("Motor area\nVisual area\nBroca area\n", ("Motor area", "Visual area", "Broca area")),
        ("My atlas\n\nPCC\nFEF\nV1\n", ("PCC", "FEF", "V1")),
        ("My atlas\n\n1 PCC\n2 FEF\n3 V1\n", ("PCC", "FEF", "V1")),
        ("PCC\n\nFEF\nV1\n", ("PCC", "FEF", "V1")),
        ("PCC,FEF,V1\n", ("PCC", "FEF", "V1")),
        ("2001\n2002\n2101\n", ("2001", "2002", "2101")),
        ("Insula\nV1\nInsula\n", ("Insula (1)", "V1", "Insula (2)")),
        (
            "pSTG l (Gyrus, posterior)\nBrain-Stem\nVermis 10",
            ("pSTG l (Gyrus, posterior)", "Brain-Stem", "Vermis 10"),
        ),
    ],
)
def test_lists_give_names_and_no_coordinates(read, text, names):
    cohort = read(text)
    assert (cohort.regions, cohort.coordinates) == (names, None)


def test_names_come_from_a_padded_matlab_matrix(read, tmp_path):
    savemat(path := tmp_path / "labels.mat", {"labels": np.array(["L Insula", "V1", "PCC"])})
    assert read(path).regions == ("L Insula", "V1", "PCC")


def test_conns_names_give_networks_and_coordinates(read):
    cohort = read("Default.PCC (-7.5,-56,48)\nDefault.LP (R)  (39,6,2)\nDefault.MPFC (-7,-79,6)\n")
    assert cohort.networks == ("Default",) * 3
    np.testing.assert_array_equal(cohort.coordinates, PLACES)


@pytest.mark.parametrize(
    ("names", "networks"),
    [
        (["7Networks_LH_Vis_1", "7Networks_RH_Default_PFC_2", "Putamen"], ["Vis", "Default", "Unassigned"]),
        (["LH_Vis_1", "RH_Vis_1", "LH_Cont_Par_1", "RH_Cont_Par_1"], ["Vis", "Vis", "Cont", "Cont"]),
        (["Precentral.L", "Precentral.R", "Insula.L", "Insula.R"], None),
        (["ctx.insula", "ctx.cuneus", "ctx.lingual"], None),
        (["atlas.FP r", "atlas.FP l", "atlas.IC r"], None),
    ],
)
def test_networks_are_taken_only_from_names_that_hold_them(names, networks):
    assert networks_in(names) == networks


def test_a_table_follows_the_order_of_the_series_names(read):
    text = "label,network_label,x,y,z\nV1,Visual,-7,-79,6\nL_PCC,None,-7.5,-56,48\nInsula,n/a,39,6,2\n"
    cohort = read(text, header="l pcc,INSULA,V1")
    assert (cohort.regions, cohort.networks) == (("L_PCC", "Insula", "V1"), ("None", "Unassigned", "Visual"))
    np.testing.assert_array_equal(cohort.coordinates, PLACES)


def test_one_misspelt_name_does_not_put_the_others_on_the_wrong_series(read):
    with pytest.raises(InputError, match="another order.*'Insla'"):
        read("V1\nPCC\nInsula\n", header="PCC,Insla,V1")


@pytest.mark.parametrize("row", ["c,98,134,72", "c,1,n/a,3"])
def test_coordinates_that_are_not_mni_are_left_out_aloud(read, row):
    cohort = read(f"name,x,y,z\na,1,2,3\nb,4,5,6\n{row}\n")
    assert cohort.coordinates is None
    assert "coordinates in regions.txt were not used" in " ".join(cohort.notes)


def test_columns_of_numbers_do_not_become_part_of_a_name(read):
    with pytest.raises(InputError, match="none that is headed 'name'"):
        read("a,1.5,2\nb,2.5,3\nc,3.5,4\n")
