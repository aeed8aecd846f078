"""Files as 3dROIstats, C-PAC, GIFT, SPM, h5py and R write them."""

import gzip
import zipfile
from pathlib import Path

import h5py
import nibabel as nib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from bpmm_core import AmbiguousInput, InputError, load

CODES = [2001, 2002, 4101, 4102, 9170]
NAMES = ("PCC", "V1", "aINS", "dACC", "mPFC")
R_FILES = Path(__file__).with_name("r")
# The text before the names, and before each scan's values.
ROISTATS = {
    "default": ("File\tSub-brick", "{dataset}\t{scan}[#{scan}]"),
    "-nobriklab": ("File\tSub-brick", "{dataset}\t{scan}"),
    "-1Dformat": ("#File\tSub-brick\n\t\t#", "#{dataset}\t{scan}[?]\n\t\t"),
    "-1DRformat": ("name\t\t", "{dataset}_{scan}[#{scan}]\t\t"),
}


def roistats(datasets, layout="default", more=""):
    top, start = ROISTATS[layout]
    lines = [top + "".join(f"\tMean_{code}  " + (more and f"\t{more}_{code}") for code in CODES)]
    for dataset, series in datasets.items():
        for scan, row in enumerate(series):
            cells = (f"\t{value:f}" + (more and "\t81") for value in row)
            lines.append(start.format(dataset=dataset, scan=scan) + "".join(cells))
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("more", ["", "NZcount"])
@pytest.mark.parametrize("layout", ROISTATS)
def test_3droistats_gives_each_regions_mean(write, brains, layout, more):
    series = brains(2)
    paths = [write(f"s{n}.1D", roistats({"errts+tlrc": own}, layout, more)) for n, own in enumerate(series)]
    cohort = load(paths)
    assert_array_equal(cohort.timeseries, series)
    assert cohort.regions == tuple(f"Mean_{code}" for code in CODES)


@pytest.mark.parametrize("layout", ROISTATS)
def test_3droistats_of_several_datasets_is_never_one_series(write, brains, layout):
    a, b = brains(2)
    path = write("all.txt", roistats({"errts.s01+tlrc": a, "errts.s02+tlrc": b}, layout))
    with pytest.raises(AmbiguousInput, match="Set split_by to 'File' or 'nothing'"):
        load(path)
    cohort = load(path, split_by="File")
    assert cohort.subjects == ("s01", "s02")
    assert_array_equal(cohort.timeseries, [a, b])
    assert_array_equal([run.timeseries for run in load(path, split_by="nothing", runs="all").runs], [a, b])


def test_3droistats_cut_short_is_refused(write, brains):
    with pytest.raises(InputError, match="a.1D, line 41 has 3 values"):
        load(write("a.1D", roistats({"e+tlrc": brains(1)[0]}).rsplit("\t", 2)[0]))


def test_c_pacs_means_are_matched_to_the_atlas_by_code(write, brains):
    rows = [",".join(map(str, row)) for row in brains(1)[0]]
    path = write("a.1D", "\n".join(["#" + ",".join(f"Mean_{code}  " for code in CODES), *rows]))
    entries = sorted([*zip(CODES, NAMES, strict=True), (3001, "Absent")], reverse=True)
    table = write("aal.csv", "index,name\n" + "".join(f"{code},{name}\n" for code, name in entries))
    assert load(path, regions=table).regions == NAMES


@pytest.mark.parametrize("form", ["nii", "img", "zip"])
def test_gifts_time_courses_are_read_among_its_other_files(tmp_path, brains, form):
    series = brains(4)
    for n, own in enumerate(series):
        stem = f"rest_sub00{n // 2 + 1}_{{}}_ica_s{n % 2 + 1}_"
        paths = [
            tmp_path / f"{stem.format(part)}.{form.replace('zip', 'nii')}"
            for part in ("timecourses", "component")
        ]
        # GIFT stores 16-bit whole numbers and a scale.
        for path, values in zip(paths, (own[..., None], np.ones((3, 3, 3, 5))), strict=True):
            nib.save(nib.Nifti1Image(values, np.eye(4), dtype=np.int16), path)
        if form == "zip":
            with zipfile.ZipFile(paths[1].with_suffix(".zip"), "w") as archive:
                for path in paths:
                    archive.write(path, path.name)
                    path.unlink()
    nib.save(nib.Nifti1Image(series[0], np.eye(4)), tmp_path / "rest_mean_timecourses_ica_s_all_.nii")
    savemat(tmp_path / "rest_ica_c1-1.mat", {"tc": series[0]})
    cohort = load(tmp_path, pick="s2")
    assert cohort.subjects == ("sub001", "sub002")
    assert_allclose(cohort.timeseries, series[1::2], atol=1e-3)
    assert_allclose([run.timeseries for run in load(tmp_path, runs="all").runs], series, atol=1e-3)


def save_vois(folder, series, pattern):
    folder.mkdir(exist_ok=True, parents=True)
    for n, (name, values) in enumerate(zip(NAMES, series.T[:, :, None], strict=True)):
        region = {"name": name, "xyz": [[-n], [2], [3]], "y": values + np.arange(12), "u": values, "Sess": 1}
        savemat(folder / pattern.format(name), {"Y": values, "xY": region})


def test_spms_regions_are_gathered_by_subject_and_session(tmp_path, brains):
    series = brains(4)
    for n, own in enumerate(series):
        save_vois(folder := tmp_path / ("ann", "bo")[n // 2] / "GLM", own, f"VOI_{{}}_{n % 2 + 1}.mat")
        savemat(folder / "SPM.mat", {"SPM": {"X": np.ones((40, 3))}})
    cohort = load(tmp_path, pick="run-2")
    order = [cohort.regions.index(name) for name in NAMES]
    assert cohort.subjects == ("ann", "bo")
    assert_array_equal(cohort.timeseries[..., order], series[1::2])
    assert_array_equal(cohort.coordinates[order, 0], [0, -1, -2, -3, -4])
    assert_array_equal([run.timeseries[:, order] for run in load(tmp_path, runs="all").runs], series)

    (tmp_path / "bo/GLM/VOI_V1_2.mat").write_bytes(b"broken" * 40)
    with pytest.raises(InputError, match="^bo/GLM/VOI_V1_2.mat"):
        load(tmp_path, pick="run-2")
    with pytest.raises(InputError, match="holds one region"):
        load(tmp_path / "ann/GLM/VOI_V1_1.mat")


@pytest.mark.parametrize("pattern", ["sub-0N_VOI_{}_1.mat", "VOI_{}_sub-0N_1.mat"])
def test_spms_regions_in_one_folder(tmp_path, brains, pattern):
    for n, own in enumerate(series := brains(2), 1):
        save_vois(tmp_path, own, pattern.replace("N", str(n)))
    cohort = load(tmp_path)
    assert cohort.subjects == ("sub-01", "sub-02")
    assert load(sorted(tmp_path.iterdir(), reverse=True)).regions == ("aINS", "dACC", "mPFC", "PCC", "V1")
    assert_array_equal(cohort.timeseries[..., [cohort.regions.index(name) for name in NAMES]], series)


def test_a_matrix_may_be_called_voi(tmp_path, brains):
    for n, own in enumerate(brains(2)):
        savemat(tmp_path / f"VOI_s{n}.mat", {"ts": own})
    assert_array_equal(load(tmp_path).timeseries, brains(2))


@pytest.mark.parametrize("layout", ["datasets", "groups", "array", "stack", "pandas"])
def test_hdf5_in_its_usual_layouts(tmp_path, brains, layout):
    series, ids = brains(3), ["sub-07", "sub-08", "sub-11"]
    with h5py.File(tmp_path / "all.hdf5", "w") as file:
        file.attrs["TR"] = 0.72
        file["roi_names"] = NAMES
        if layout == "array":
            file["bold"], file["subjects"] = series, np.array(ids, "S")
        elif layout == "stack":
            file["bold"], file["subject"] = np.vstack(series), np.repeat(ids, 40).astype("S")
        for name, own in zip(ids, series, strict=True):
            if layout == "pandas":
                file[f"{name}/axis0"] = file[f"{name}/block0_items"] = np.array(NAMES, "S")
                file[f"{name}/axis1"], file[f"{name}/block0_values"] = np.arange(40), own
            elif layout in ("datasets", "groups"):
                file[name if layout == "datasets" else f"{name}/func/bold"] = own
    cohort = load(tmp_path / "all.hdf5")
    assert (list(cohort.subjects), cohort.regions, cohort.tr) == (ids, NAMES, 0.72)
    assert_array_equal(cohort.timeseries, series)


def test_hdf5_keeps_its_own_order_of_axes_and_its_attributes(tmp_path, brains):
    series = brains(1, 12, 12, smoothness=0)[0]
    with h5py.File(tmp_path / "one.h5", "w") as file:
        file["bold"] = series
        file["bold"].attrs["repetition_time"] = 2
    cohort = load(tmp_path / "one.h5", orientation="scans-by-regions")
    assert_array_equal(cohort.timeseries[0], series)
    assert cohort.tr == 2


def test_a_stray_model_or_workspace_is_passed_over(study, write):
    write("study/model.h5", b"weights")
    write("study/analysis.RData", b"objects")
    assert load(study("a1.csv", "a2.csv")).subjects == ("a1", "a2")


def r_series():
    """As make.R computes them."""
    subject, scan, region = np.ogrid[1:4, 1:21, 1:5]
    return np.round(np.sin(scan / 4 + subject * region) + region * np.cos(scan / 5 + subject**2), 2)


@pytest.mark.parametrize("name", ["list.rds", "array.rda", "wide.RData", "long.rds", "frames.rds"])
def test_rs_own_files(name):
    cohort = load(R_FILES / name, orientation="scans-by-regions-by-subjects" if "array" in name else "auto")
    assert (cohort.subjects, cohort.regions) == (("s01", "s02", "s03"), ("PCC", "V1", "Précuneus", "MT"))
    assert_allclose(cohort.timeseries, r_series())


def test_rs_missing_whole_numbers_are_missing():
    series = load(R_FILES / "integers.rds").timeseries[0]
    assert np.argwhere(np.isnan(series)).tolist() == [[2, 0]]
    assert_allclose(series[3:], 100 * r_series()[0, 3:])


@pytest.mark.parametrize("name", ["a.rds", "a.h5"])
def test_a_damaged_file_is_refused_by_name(write, name):
    for content in (b"no such thing", (R_FILES / "list.rds").read_bytes()[:200]):
        with pytest.raises(InputError, match=f"^{name} is"):
            load(write(name, content))


def test_an_r_file_is_not_unpacked_without_end(write, monkeypatch):
    monkeypatch.setattr("bpmm_core.io.limits._ALWAYS_UNPACKED", 10**5)
    with pytest.raises(InputError, match="^a.rds would unpack"):
        load(write("a.rds", gzip.compress(bytes(10**6))))
