"""Simulated series, from which each pipeline has cut scans, or whose motion it has changed."""

import json

import numpy as np
import pandas as pd
import pytest
from nilearn.interfaces.fmriprep import load_confounds

from bpmm_core import InputError, clean, load
from bpmm_core.notes import of_kind
from bpmm_core.preprocess.checks import series_problems

SIX = [f"{kind}_{axis}" for kind in ("trans", "rot") for axis in "xyz"]
NAMES = list("ABCDE")


def tsv(content, columns=None, ending=""):
    table = pd.DataFrame(content, columns=columns).add_suffix(ending)
    return table.to_csv(sep="\t", index=False, na_rep="n/a")


def censored(cohort):
    """Each run's scans without values, all of which must be marked as censored on purpose."""
    scans = [np.flatnonzero(np.isnan(run.timeseries).all(axis=1)).tolist() for run in cohort.runs]
    assert [
        np.flatnonzero(cohort.censored[span.owner, span.scans]).tolist() for span in cohort.spans
    ] == scans
    return scans


def motion(n_scans):
    return pd.DataFrame(np.random.default_rng(0).normal(0, 1e-4, (n_scans, 6)), columns=SIX)


@pytest.mark.parametrize("mark", ["", "_hash-1a2b+3c"])
def test_xcp_ds_dummy_scans_and_outliers_return_to_their_places(write, brains, tmp_path, mark):
    values = brains(2, 80)
    for n, (own, n_dummy) in enumerate(zip(values, (3, 1), strict=True)):
        stem, scans = f"sub-{n}/func/sub-{n}_task-a{mark}", np.arange(n_dummy, 80)
        moves = motion(len(scans)).assign(framewise_displacement=0.9, rot_x_filtered=np.sin(scans**2))
        moves["framewise_displacement_filtered"] = 1.0 * (scans == 20)
        write(f"{stem}_motion.tsv", tsv(moves, ending=mark))
        flags = {"framewise_displacement": 0 * scans}
        flags["denoising" if mark else "framewise_displacement"] = 1 * (scans == 9)
        write(f"{stem}_outliers.tsv", tsv(flags, ending=mark))
        write(
            f"{stem}_space-fsLR_den-91k_desc-linc_qc.tsv", tsv({"num_dummy_volumes": [n_dummy]}, ending=mark)
        )
        write(f"{stem}_space-fsLR_seg-x_stat-mean_timeseries.tsv", tsv(own[scans[scans != 9]], NAMES, mark))
        write(f"{stem}_space-fsLR_seg-x_den-91k_stat-mean_timeseries.ptseries.nii", "x")
    cohort = load(tmp_path)
    assert (censored(cohort), cohort.regions) == ([[0, 1, 2, 9], [0, 9]], tuple(NAMES))
    np.testing.assert_array_equal(cohort.timeseries[:, 10:], values[:, 10:])
    assert cohort.confounds[0]["rot_x"][30] == pytest.approx(np.sin(900))
    cleaned = clean(cohort, fd_threshold=0.5, confounds=["motion24"])
    assert censored(cleaned) == [[0, 1, 2, 9, 20], [0, 9, 20]]


def test_each_of_xcp_ds_hashes_has_its_own_tables(write, brains, tmp_path):
    for mark, n_dummy in (("aa", 2), ("bb", 4)):
        write(f"sub-1_task-a_hash-{mark}_timeseries.tsv", tsv(brains(1)[0, n_dummy:], NAMES))
        write(f"sub-1_task-a_hash-{mark}_desc-linc_qc.tsv", tsv({"num_dummy_volumes": [n_dummy]}))
    assert censored(load(tmp_path, pick="hash-bb")) == [[0, 1, 2, 3]]


def test_fmripreps_unsteady_scans_are_censored_in_each_run(study, write):
    folder = study("sub-1_run-1.csv", "sub-1_run-2.csv")
    for run, heading in ((1, "non_steady_state_outlier"), (2, "NonSteadyStateOutlier")):
        flags = {f"{heading}0{scan}": 1 * (np.arange(40) == scan) for scan in range(run)}
        write(f"study/sub-1_run-{run}_confounds.tsv", tsv(motion(40).assign(**flags)))
    cohort = load(folder, runs="all")
    assert censored(cohort) == [[0], [0, 1]]
    assert of_kind(cohort.notes, "corrected_input")[0].values == {"what": "unsteady_scans"}


def test_giga_connectomes_counts_give_the_first_scans_and_a_warning(study, write):
    folder = study(*(f"sub-{n}_task-a_seg-x_desc-denoiseScrub_timeseries.csv" for n in (1, 2)))
    for n, name in ((1, "Scrub"), (2, "Scrub"), (2, "Simple")):
        fields = {
            "NumberOfVolumesDiscardedByMotionScrubbing": 7 * (n == 1 or name == "Simple"),
            "NumberOfVolumesDiscardedByNonsteadyStatesDetector": n,
            "SamplingFrequency": 0.5,
        }
        write(f"study/sub-{n}_task-a_desc-denoise{name}_timeseries.json", json.dumps(fields))
    cohort = load(folder, lengths="keep")
    assert (censored(cohort), cohort.tr) == ([[0], [0, 1]], 2)
    assert of_kind(cohort.notes, "out_of_step")[0].values == {"runs": ("sub-1",)}


@pytest.mark.parametrize("threshold", [0.2, 0.5])
def test_the_scans_that_nilearn_scrubbed_are_found_again(write, brains, tmp_path, threshold):
    moved = np.full(80, 0.1)
    moved[[3, 20, 25, 40, 46, 76]] = [0.6, 0.6, 0.3, 0.6, 0.6, 0.3]
    table = motion(80).assign(framewise_displacement=moved, std_dvars=1.0)
    table["non_steady_state_outlier00"] = 1 * (np.arange(80) == 0)
    confounds = write("prep/sub-1_task-a_desc-confounds_timeseries.tsv", tsv(table))
    write("prep/sub-1_task-a_desc-confounds_timeseries.json", "{}")
    image = write("prep/sub-1_task-a_space-MNI_desc-preproc_bold.nii.gz", "x")
    kept = load_confounds(str(image), ("scrub",), fd_threshold=threshold, std_dvars_threshold=3)[1]
    values, stem = brains(1, 80)[0], "giga/sub-1_task-a_desc-denoiseScrub_timeseries"
    write(f"{stem}.tsv", tsv(values[kept], NAMES))
    counts = {"MotionScrubbing": 79 - len(kept), "NonsteadyStatesDetector": 1}
    write(f"{stem}.json", json.dumps({f"NumberOfVolumesDiscardedBy{by}": n for by, n in counts.items()}))
    cohort = load(tmp_path / "giga", confounds=confounds)
    values[np.setdiff1d(range(80), kept)] = np.nan
    np.testing.assert_array_equal(cohort.timeseries[0], values)
    assert not of_kind(cohort.notes, "out_of_step")


def test_halfpipes_scaled_motion_never_censors(write, brains, tmp_path):
    stem, moves = "sub-1/func/sub-1_task-a", motion(42).assign(framewise_displacement=0.1)
    moves.loc[20, "framewise_displacement"] = 1
    write(f"halfpipe/{stem}_feature-f_atlas-x_timeseries.tsv", tsv(brains(1)[0], NAMES))
    write(f"halfpipe/{stem}_feature-f_atlas-x_timeseries.json", '{"DummyScans": 2, "Setting": {}}')
    write(f"halfpipe/{stem}_setting-s_desc-confounds_regressors.tsv", tsv(14 * moves[2:]))
    assert censored(clean(load(tmp_path), confounds=["motion"])) == [[0, 1]]
    with pytest.raises(InputError, match="Give fMRIPrep's"):
        clean(load(tmp_path), fd_threshold=0.5)
    write(f"fmriprep/{stem}_desc-confounds_timeseries.tsv", tsv(moves))
    assert censored(clean(load(tmp_path), fd_threshold=0.5)) == [[0, 1, 20]]


@pytest.mark.parametrize("layout", ["WM/tfMRI_WM_{run}/EVs", "EVs/tfMRI_WM_{run}"])
def test_the_hcps_folders_give_each_run_its_blocks(write, brains, tmp_path, layout):
    write("subjects_list.txt", "100307\n100408\n")
    values = iter(brains(4))
    for subject, start in (("100307", 1), ("100408", 2)):
        for run, order in (("LR", (0, 10)), ("RL", (10, 0))):
            write(f"subjects/{subject}/WM/tfMRI_WM_{run}/data.npy", next(values).T)
            folder = f"subjects/{subject}/{layout.format(run=run)}"
            for name, onset in zip(("0bk", "2bk"), order, strict=True):
                write(f"{folder}/{name}.txt", f"{start + onset} 5 1\n25 2 0\n")
            write(f"{folder}/2bk_cor.txt", "3 1 1\n")
            write(f"{folder}/Sync.txt", "10482\n")
    runs = load(tmp_path, runs="all", tr=1).runs
    assert [run.events.to_numpy().tolist() for run in runs[1:3]] == [
        [[1, 5, "2bk"], [11, 5, "0bk"]],
        [[2, 5, "0bk"], [12, 5, "2bk"]],
    ]
    assert load(tmp_path, pick="RL").runs[1].events["trial_type"].tolist() == ["2bk", "0bk"]


@pytest.mark.parametrize("name", ["s2.csv", "s2.npy"])
def test_a_file_that_datalad_has_not_fetched_says_so(study, write, name):
    path = study(f"s1{name[2:]}") / name
    path.symlink_to("../.git/annex/objects/Xx/Yy/MD5E-s1--0/MD5E-s1--0")
    for source in (path, path.parent):
        with pytest.raises(InputError, match=f"{name}.*datalad get"):
            load(source)
    path.unlink()
    with pytest.raises(InputError, match="datalad get"):
        load(write(f"study/{name}", "/annex/objects/MD5E-s1--0\n").parent)


def test_only_the_gaps_that_no_pipeline_accounts_for_are_findings(write, brains, tmp_path):
    values = brains(2)
    values[1, 7] = np.nan
    for n, own in enumerate(values):
        write(f"sub-{n}_task-a_timeseries.tsv", tsv(own, NAMES))
        write(f"sub-{n}_task-a_desc-linc_qc.tsv", tsv({"num_dummy_volumes": [2 + n]}))
    for lengths in ("keep", "crop", "pad"):
        (finding,) = series_problems(load(tmp_path, lengths=lengths))
        assert finding.subject == 1
        assert "(11, counting from 1)" in finding.message


def test_a_sidecars_tr_in_milliseconds_is_converted_and_recorded(study, write):
    folder = study("sub-1_timeseries.csv", "sub-2_timeseries.csv")
    for n, tr in ((1, 2500), (2, 2.5)):
        write(f"study/sub-{n}_timeseries.json", json.dumps({"RepetitionTime": tr}))
    cohort = load(folder)
    assert (cohort.tr, of_kind(cohort.notes, "corrected_input")[0].values) == (2.5, {"what": "tr_unit"})
    assert not of_kind(load(folder, tr=2).notes, "corrected_input")
