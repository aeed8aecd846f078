"""Simulated studies, under the names that each program gives its output."""

import json

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from bpmm_core import InputError, load
from bpmm_core.io import AmbiguousInput

NAMES = ["LH_Vis_1", "LH_Vis_2", "RH_Vis_1", "RH_Default_1", "RH_Default_2"]


def tsv(values, columns):
    return pd.DataFrame(values, columns=columns).to_csv(sep="\t", index=False, na_rep="n/a")


def said(cohort, words):
    return any(words in note for note in cohort.notes)


@pytest.fixture
def xcp_d(write, brains):
    """Two subjects, runs and atlases. In run 2, scans 5 and 6 were cut out for motion."""
    values = brains(8).reshape(2, 2, 2, 40, 5)
    for subject, run in np.ndindex(2, 2):
        stem = f"xcp_d/sub-0{subject + 1}/func/sub-0{subject + 1}_task-rest_run-{run + 1}"
        moved = np.isin(np.arange(40), [5, 6] if run else [])
        write(f"{stem}_outliers.tsv", tsv(moved.astype(int), ["framewise_displacement"]))
        write(
            f"{stem}_motion.tsv", tsv(values[subject, run, 0, :, :2], ["trans_x", "framewise_displacement"])
        )
        for other in ("desc-preproc_design.tsv", "desc-abcc_qc.hdf5", "space-MNI_desc-linc_qc.tsv"):
            write(f"{stem}_{other}", "x")
        write(f"{stem}_space-MNI_desc-denoised_bold.nii.gz", "x")
        write(f"{stem}_space-MNI_desc-denoised_bold.json", json.dumps({"RepetitionTime": 0.8 + run}))
        for n, atlas in enumerate(("Glasser", "Gordon")):
            named = f"{stem}_space-MNI_seg-{atlas}_stat"
            write(f"{named}-mean_timeseries.tsv", tsv(values[subject, run, n][~moved], NAMES))
            write(f"{named}-mean_timeseries.json", "{}")
            for other in (
                "mean_timeseries.ptseries.nii",
                "coverage_bold.tsv",
                "pearsoncorrelation_relmat.tsv",
            ):
                write(f"{named}-{other}", "x")
            rows = [(k + 1, name, atlas) for k, name in enumerate(NAMES)]
            write(
                f"xcp_d/atlases/atlas-{atlas}/atlas-{atlas}_dseg.tsv",
                tsv(rows, ["index", "label", "network"]),
            )
    write("xcp_d/sub-03/anat/sub-03_desc-preproc_T1w.nii.gz", "x")
    return write("xcp_d/participants.tsv", "participant_id\tage\nsub-02\t31\nsub-01\t25\n").parent, values


def test_xcp_d_is_asked_about_then_read_with_all_that_lies_beside(xcp_d):
    (folder, values), picks = xcp_d, []
    for choices in (("run-1", "run-2"), ("seg-Glasser", "seg-Gordon")):
        with pytest.raises(AmbiguousInput) as raised:
            load(folder, pick=picks)
        assert raised.value.choices == choices
        picks.append(choices[1])
    cohort, expected = load(folder, pick=picks), values[:, 1, 1].copy()
    expected[:, 5:7] = np.nan
    np.testing.assert_array_equal(cohort.timeseries, expected)
    assert (cohort.regions, set(cohort.networks), cohort.tr) == (tuple(NAMES), {"Gordon"}, 1.8)
    assert list(cohort.covariates["age"]) == [25, 31]
    np.testing.assert_allclose(cohort.confounds[1]["trans_x"], values[1, 1, 0, :, 0])
    assert said(cohort, "Found no time series among the files of 1 subject: sub-03")


def test_found_tables_can_be_declined_and_a_given_tr_wins(xcp_d):
    cohort = load(xcp_d[0], pick=["gordon", "run-01"], find_tables=False, tr=2)
    assert (cohort.covariates.shape[1], cohort.confounds, cohort.tr) == (0, None, 2)
    assert not any("beside the series" in note for note in cohort.notes)
    assert said(cohort, "although the JSON sidecars say 0.8 s")


def test_fmriprep_images_are_read_through_an_atlas(write, brains, tmp_path):
    labels = np.arange(1, 6, dtype=np.int16).reshape(5, 1, 1) * np.ones((5, 2, 2), np.int16)
    nib.save(nib.Nifti1Image(labels, np.eye(4)), tmp_path / "atlas.nii.gz")
    for name, values in zip(("sub-a", "sub-b"), brains(2), strict=True):
        stem = f"fmriprep/{name}/func/{name}_task-rest"
        write(f"{stem}_desc-confounds_timeseries.tsv", tsv(values[:, :2], ["csf", "rot_x"]))
        write(f"{stem}_space-MNI_desc-preproc_bold.json", '{"RepetitionTime": 2.5}')
        for other in ("space-MNI_boldref.nii.gz", "space-MNI_desc-brain_mask.nii.gz", "from-scanner_xfm.txt"):
            write(f"{stem}_{other}", "x")
        image = nib.Nifti1Image(values.T[labels - 1], np.eye(4))
        nib.save(image, tmp_path / f"{stem}_space-MNI_desc-preproc_bold.nii.gz")
    for other in ("desc-aseg_dseg.tsv", "atlas-Other_dseg.tsv"):
        write(f"fmriprep/{other}", tsv(list(enumerate(NAMES, 1)), ["index", "name"]))
    cohort = load(tmp_path / "fmriprep", atlas=tmp_path / "atlas.nii.gz")
    assert NAMES[0] not in cohort.regions
    np.testing.assert_allclose(cohort.timeseries, brains(2), atol=1e-4)
    assert (cohort.subjects, cohort.tr, len(cohort.confounds[0])) == (("sub-a", "sub-b"), 2.5, 40)


def test_dual_regression_counts_from_zero(write, brains):
    values = brains(4, 12, 20, smoothness=0)
    for n, own in enumerate(values):
        rows = "".join("  ".join(map(str, row)) + "  \n" for row in own)
        folder = write(f"dr/dr_stage1_subject{n:05d}.txt", rows).parent
        write(f"dr/dr_stage2_subject{n:05d}.nii.gz", "x")
    write("dr/design.mat", "/NumWaves 2")
    cohort = load(folder, write("zero.csv", "subject,age\n3,33\n2,32\n1,31\n0,30\n"))
    np.testing.assert_array_equal(cohort.timeseries, values)
    assert (cohort.subjects[0], list(cohort.covariates["age"])) == ("subject00000", [30, 31, 32, 33])
    with pytest.raises(InputError, match="None of the confounds"):
        load(folder, confounds=write("sub-01_confounds.tsv", tsv(np.ones((12, 2)), ["csf", "rot_x"])))
    with pytest.raises(InputError, match="from 0"):
        load(folder, write("one.csv", "subject,age\n1,30\n2,31\n3,32\n4,33\n"))


def test_dpabi_signals_are_read_once(write, brains):
    for name, own in zip(("Sub_001", "Sub_002"), brains(2), strict=True):
        folder = write(f"dpabi/ROISignals_{name}.txt", own).parent
        savemat(folder / f"ROISignals_{name}.mat", {"ROISignals": own})
        write(f"dpabi/ROICorrelation_FisherZ_{name}.txt", np.corrcoef(own.T))
        write(f"dpabi/ROI_OrderKey_{name}.tsv", "x")
    cohort = load(folder)
    assert cohort.subjects == ("Sub_001", "Sub_002")
    np.testing.assert_array_equal(cohort.timeseries, brains(2))


def test_conn_conditions_are_picked(write, brains):
    values = brains(4).reshape(2, 2, 40, 5)
    folder = write("conn/DATA_Subject001_Condition000.mat", "x").parent
    write("conn/data/ROI_Subject001_Session001.mat", "x")
    for subject, condition in np.ndindex(2, 2):
        data, names = np.empty((2, 1, 5), object)
        data[0, :] = [column[:, None] for column in values[subject, condition].T]
        names[0, :] = NAMES
        savemat(
            folder / f"ROI_Subject00{subject + 1}_Condition00{condition}.mat", {"data": data, "names": names}
        )
    cohort = load(folder, pick="Condition001")
    assert (cohort.subjects, cohort.regions) == (("Subject001", "Subject002"), tuple(NAMES))
    np.testing.assert_array_equal(cohort.timeseries, values[:, 1])


def test_tables_named_after_another_pick_are_not_used(study, write):
    folder = study(
        *(f"{run}/10{n}/ts_{atlas}.csv" for run in ("LR", "RL") for n in (1, 2) for atlas in ("aal", "ho"))
    )
    write("study/labels_aal.txt", "A\nB\nC\nD\nE\n")
    for onset, run in enumerate(("LR", "RL")):
        write(f"study/events_{run}.csv", f"onset,duration\n{onset},5\n")
    cohort = load(folder, pick=["RL", "aal"])
    assert (cohort.regions, list(cohort.events["onset"])) == (tuple("ABCDE"), [1])
    cohort = load(folder, pick=["LR", "ho"])
    assert (cohort.regions[0], list(cohort.events["onset"])) == ("R1", [0])


def test_a_found_table_that_does_not_fit_is_only_mentioned(study, write):
    folder = study("sub-1_task-a.csv", "sub-2_task-a.csv")
    write("study/participants.csv", "id,age\nx,1\ny,2\n")
    write("study/sub-1_task-a_confounds.csv", "csf,rot_x\n1,2\n3,4\n")
    for n in (1, 2):
        write(f"study/sub-{n}_task-a_events.csv", f"onset,duration\n{n},5\n")
        write(f"study/sub-{n}_task-a.json", json.dumps({"RepetitionTime": n}))
    cohort = load(folder)
    assert (cohort.covariates.shape[1], cohort.confounds, cohort.events, cohort.tr) == (0, None, None, None)
    for words in (
        "did not use it for the covariates",
        "has 2 rows",
        "Matched events to 2 of 2 subjects",
        "TRs differ",
    ):
        assert said(cohort, words)


def test_a_table_in_each_subjects_folder_gives_the_covariates(study, write):
    folder = study("sub-1/ts.csv", "sub-2/ts.csv")
    for n in (1, 2):
        write(f"study/sub-{n}/phenotypic.csv", f"\ufeffSubj,Age\r\nsub-{n},{n}.5\r\n")
    assert list(load(folder).covariates["Age"]) == [1.5, 2.5]


def test_given_confounds_are_matched_by_subject_and_run(study, write):
    folder = study("sub-1_run-2.csv", "sub-2_run-2.csv", "sub-10_run-2.csv")
    for subject, run in ((1, 1), (1, 2), (10, 2), (2, 1)):
        name = f"prep/sub-{subject}/func/sub-{subject}_run-0{run}_desc-confounds_timeseries.tsv"
        path = write(name, tsv(np.tile([subject, run], (40, 1)), ["csf", "rot_x"]))
    cohort = load(folder, confounds=path.parents[2])
    assert [one if one is None else list(one.iloc[0]) for one in cohort.confounds] == [[1, 2], None, [10, 2]]
    with pytest.raises(InputError, match="None of the confounds"):
        load(folder, confounds=path)
    with pytest.raises(InputError, match="has 39 rows, but sub-2_run-2.csv has 40"):
        load(folder, confounds=write("sub-2_confounds.tsv", tsv(np.ones((39, 2)), ["csf", "rot_x"])))
