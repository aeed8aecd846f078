"""Readings that could be wrong without any sign, and so are asked about. The series are simulated."""

import nibabel as nib
import numpy as np
import pytest
from scipy.io import savemat

from bpmm_core import AmbiguousInput, InputError, load


def asked(*paths, **options):
    with pytest.raises(AmbiguousInput) as raised:
        load(*paths, **options)
    return raised.value


def people(*numbers):
    return "participant_id,age\n" + "".join(f"sub-{n:02d},{20 + n}\n" for n in numbers)


def ages(cohort):
    return cohort.covariates["age"].fillna(0).tolist()


@pytest.fixture
def conn(brains, tmp_path):
    (tmp_path / "conn").mkdir()
    for n, own in enumerate(brains(3), 1):
        data, names = np.empty((2, 1, 5), object)
        data[0, :], names[0, :] = [column[:, None] for column in own.T], list("ABCDE")
        savemat(tmp_path / f"conn/ROI_Subject00{n}_Condition000.mat", {"data": data, "names": names})
    return tmp_path / "conn"


@pytest.mark.parametrize("is_given", [True, False])
def test_conns_places_are_paired_only_as_confirmed(conn, write, is_given):
    table = write("conn/participants.csv", people(1, 2, 3, 4))
    given = (conn, table) if is_given else (conn,)
    question = asked(*given)
    assert (question.option, question.choices) == ("pairing", ("by number", "by hand"))
    assert "Subject003 is sub-03, which leaves sub-04 over" in question.question
    assert asked(*given, id_column="participant_id", matches={"Subject001": "sub-01"}).option == "pairing"
    assert ages(load(*given, pairing="by number")) == [21, 22, 23]
    assert ages(load(*given, pairing="by number", matches={"Subject002": "sub-03"})) == [21, 23, 0]
    assert load(*given, pairing="by hand").covariates["age"].isna().all()
    assert ages(load(*given, pairing="by hand", matches={"Subject003": "sub-04"})) == [0, 0, 24]


def test_confounds_follow_the_confirmed_pairing(conn, write):
    for n in (1, 3, 4):
        folder = write(f"prep/sub-0{n}_confounds.csv", "csf,rot_x\n" + f"{n},0\n" * 40).parent
    table = write("people.csv", people(1, 3, 4))
    for given in ((conn,), (conn, table)):
        assert asked(*given, confounds=folder).choices[:2] == ("by number", "by order")
        cohort = load(*given, confounds=folder, pairing="by order")
        assert [own["csf"][0] for own in cohort.confounds] == [1, 3, 4]
    assert ages(cohort) == [21, 23, 24]


def test_a_table_that_was_written_for_the_places_needs_no_pairing(conn, write):
    for ids in (("Subject002", "Subject003", "Subject001", "Subject004"), (2, 3, 1)):
        rows = "".join(f"{name},{age}\n" for name, age in zip(ids, (22, 23, 21, 24), strict=False))
        assert ages(load(conn, write("a.csv", f"subject,age\n{rows}"))) == [21, 22, 23]
    table = write("a.csv", "age,score\n31,1.5\n22,2.5\n43,2.5\n")
    assert asked(conn, table).choices == ("row order",)
    assert ages(load(conn, table, id_column="row order")) == [31, 22, 43]


def test_an_arrays_places_are_asked_about_where_number_and_order_differ(write, brains):
    path = write("all.npy", brains(3, 80))
    assert ages(load(path, write("a.csv", people(1, 2, 3)))) == [21, 22, 23]
    assert asked(path, write("a.csv", people(1, 2, 3, 4))).choices == ("by number", "by hand")
    table = write("a.csv", people(3, 1, 2))
    assert asked(path, table).choices == ("by number", "by order", "by hand")
    assert ages(load(path, table, pairing="by order")) == [23, 21, 22]


@pytest.mark.parametrize(
    ("atlas", "space", "odd"),
    [
        ("tpl-MNI152NLin6Asym_dseg", "_space-T1w", "T1w"),
        ("tpl-MNI152NLin6Asym_dseg", "_space-MNI152NLin2009cAsym", "MNI152NLin2009cAsym"),
        ("Schaefer_FSLMNI152_2mm", "", "native"),
        ("aal", "_space-T1w", "T1w"),
        ("aal", "_space-MNI152NLin6Asym", None),
        ("ROI_MNI_V4", "_space-MNI152NLin6Asym", None),
        ("sub-1_space-T1w_dseg", "_space-T1w", None),
    ],
)
def test_an_atlas_in_another_space_is_asked_about(brains, tmp_path, atlas, space, odd):
    labels = np.arange(1, 6, dtype=np.int16).reshape(5, 1, 1) * np.ones((5, 2, 2), np.int16)
    image, atlas = tmp_path / f"sub-1_task-a{space}_desc-preproc_bold.nii", tmp_path / f"{atlas}.nii"
    nib.save(nib.Nifti1Image(labels, np.eye(4)), atlas)
    nib.save(nib.Nifti1Image(brains(1)[0].T[labels - 1], np.eye(4)), image)
    if odd:
        assert asked(image, atlas=atlas).choices == (odd,)
    np.testing.assert_allclose(load(image, atlas=atlas, atlas_space=odd).timeseries, brains(1), atol=1e-4)


def test_a_long_tr_is_asked_about(study):
    folder = study("s1.csv")
    question = asked(folder, tr=2500)
    assert [load(folder, tr=2500, tr_unit=unit).tr for unit in question.choices] == [2.5, 2500]


def test_events_far_beyond_the_run_are_asked_about_and_can_be_moved(study, write):
    folder = study("s1.csv", "s2.csv")

    def times(text, tr=2, **options):
        return load(folder, events=write("a.txt", text), tr=tr, **options).events.iloc[:, :2].values.tolist()

    for text, tr, choices in (
        ("60000 2000 1", 2, ("milliseconds", "seconds")),
        ("36 4 1", 0.5, ("scans", "seconds")),
        ("150 2 1", 2, ("seconds",)),
        ("36010 5 1\n36050 5 1", 2, ("seconds",)),
    ):
        assert asked(folder, events=write("a.txt", text), tr=tr).choices == choices
    assert times("60000 2000 1", events_unit="milliseconds", events_offset=-10) == [[50, 2]]
    assert times("36 4 1", 0.5, events_unit="scans") == [[18, 2]]
    assert times("150 2 1", events_unit="seconds") == [[150, 2]]
    assert times("150 2 1", events_offset=-100) == [[50, 2]]
    assert "last far longer" in " ".join(load(folder, events=write("a.txt", "10 2000 1"), tr=2).notes)
    with pytest.raises(InputError, match="offset is nan"):
        times("10 2 1", events_offset=np.nan)


def test_a_folder_of_several_studies_is_asked_about(study, write):
    folder = study("a/dr_stage1_s1.txt", "a/dr_stage1_s2.txt", "b/series/s1.csv", "b/series/s2.csv")
    for name, age in (("a", 30), ("b", 60)):
        write(f"study/{name}/participants.csv", f"id,age\ns1,{age}\ns2,{age + 1}\n")
    assert asked(folder).choices == asked(folder.parent).choices == ("a", "b")
    assert [ages(load(folder, pick=name)) for name in "ab"] == [[30, 31], [60, 61]]


def test_the_parts_of_one_study_are_not_taken_for_several(study):
    names = [f"site{n % 2}/dr_stage1_s{n}.txt" for n in range(4)]
    assert len(load(study(*names, "sourcedata/a.csv", "sourcedata/b.csv")).subjects) == 4


def test_plain_studies_are_pooled_with_a_note_or_asked_about_by_folder(study, write, brains):
    folder = study("memory/p1.csv", "memory/p2.csv", "sleep/k3.csv", "sleep/k4.csv")
    assert "2 folders: memory (2) and sleep (2)" in " ".join(load(folder).notes)
    write("study/taste/everyone.npy", brains(3))
    assert asked(folder).choices == ("memory", "sleep", "taste")
    assert load(folder, pick="sleep").subjects == ("k3", "k4")
