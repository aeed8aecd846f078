import gzip
import shutil
from contextlib import suppress

import nibabel as nib
import numpy as np
import pytest
from nibabel.cifti2 import BrainModelAxis, ParcelsAxis, SeriesAxis
from nilearn.maskers import NiftiLabelsMasker

from bpmm_core import InputError, load
from bpmm_core.io.files import single_file
from bpmm_core.io.formats.block import ReadOptions
from bpmm_core.io.formats.readers import read_blocks

GRID = np.array([[-2.0, 0, 0, 10], [0, 2, 0, -20], [0, 0, 2, 4], [0, 0, 0, 1]])
LABELS = np.zeros((6, 5, 4), np.int16)
LABELS[:2], LABELS[2:4, :3], LABELS[5, :, :2] = 7, 2001, 30
VOXELS = np.random.default_rng(0).normal(100, 5, (*LABELS.shape, 12)).astype(np.float32)
MEANS = np.column_stack([VOXELS[code == LABELS].mean(0, float) for code in (7, 30, 2001)])
SURFACE = BrainModelAxis.from_surface(np.arange(5), 5, "CortexLeft")
PARCELS = ParcelsAxis.from_brain_models([(name, SURFACE[n : n + 1]) for n, name in enumerate("VWXYZ")])


@pytest.fixture
def image(tmp_path):
    def save(name, values, affine=GRID, step=0.72, unit="sec", stored=None):
        made = nib.Nifti1Image(values, affine, dtype=stored)
        made.header["pixdim"][4] = step
        made.header.set_xyzt_units("mm", unit)
        made.to_filename(tmp_path / name)
        return tmp_path / name

    return save


@pytest.fixture
def cifti(tmp_path):
    def save(name, values, axes):
        made = nib.Cifti2Image(values, axes)
        made.to_filename(tmp_path / name)
        return tmp_path / name

    return save


def read(path, atlas=None):
    (block,) = read_blocks(
        single_file(path, "series"), ReadOptions(atlas=atlas and single_file(atlas, "atlas"))
    )
    return block


@pytest.mark.parametrize("zipped", [False, True])
def test_images_become_the_means_of_their_labels(image, tmp_path, zipped):
    (tmp_path / "study").mkdir()
    image("study/sub-1_bold.nii.gz", VOXELS), image("study/sub-2_bold.nii", 2 * VOXELS)
    source = (
        shutil.make_archive(tmp_path / "study", "zip", tmp_path / "study") if zipped else tmp_path / "study"
    )
    cohort = load(source, atlas=image("atlas.nii.gz", LABELS))
    np.testing.assert_allclose(cohort.timeseries, [MEANS, 2 * MEANS])
    np.testing.assert_allclose(cohort.coordinates, [[9, -16, 7], [0, -16, 5], [5, -18, 7]])
    assert (list(cohort.regions), cohort.tr) == (["7", "30", "2001"], 0.72)


def test_a_finer_atlas_agrees_with_nilearn_and_keeps_a_label_that_vanishes(image):
    fine = LABELS[::-1].repeat(2, 0).repeat(2, 1).repeat(2, 2)
    fine[1, 1, 1] = 9
    atlas = image("atlas.nii", fine, np.array([[1.0, 0, 0, 0], [0, 1, 0, -20], [0, 0, 1, 4], [0, 0, 0, 1]]))
    path = image("a.nii", VOXELS, stored=np.int16)
    block = read(path, atlas)
    with pytest.warns(UserWarning, match="removed"):
        expected = NiftiLabelsMasker(atlas, standardize=None).fit_transform(path)
    np.testing.assert_allclose(block.values[:, [0, 2, 3]], expected, rtol=1e-5)
    assert np.isnan(block.values[:, 1]).all()
    assert any(note.endswith("missing: 9.") for note in block.notes)


def test_missing_voxels_do_not_count_as_zero(image):
    voxels = VOXELS.copy()
    voxels[0] = np.nan
    block = read(image("a.nii", voxels), image("atlas.nii", LABELS))
    np.testing.assert_allclose(block.values[:, 0], VOXELS[1].mean((0, 1), float))


@pytest.mark.parametrize(
    ("step", "unit", "tr"),
    [(2500, "msec", 2.5), (1, "sec", 1), (1, None, None), (0, "sec", None), (2, "hz", None)],
)
def test_the_tr_is_taken_only_where_the_header_has_one(image, step, unit, tr):
    assert read(image("a.nii", VOXELS, step=step, unit=unit), image("atlas.nii", LABELS)).tr == tr


@pytest.mark.parametrize(
    ("series", "labels", "shift", "message"),
    [
        (VOXELS, None, 0, "needs an atlas"),
        (LABELS, LABELS, 0, "not a 4-D series"),
        (VOXELS, VOXELS, 0, "atlas.nii has the size 6 × 5 × 4 × 12"),
        (VOXELS, LABELS / 4, 0, "fractions"),
        (VOXELS, LABELS.clip(0, 1), 0, "like a mask"),
        (VOXELS, LABELS, 500, "No region of atlas.nii lies within a.nii"),
    ],
)
def test_the_wrong_image_is_told_for_what_it_is(image, series, labels, shift, message):
    atlas = None if labels is None else image("atlas.nii", labels, GRID + shift * np.eye(4, k=3))
    with pytest.raises(InputError, match=message):
        read(image("a.nii", series), atlas)


@pytest.mark.parametrize("flipped", [False, True])
def test_cifti_gives_names_and_tr(cifti, brains, flipped):
    series, axes = brains(1, smoothness=0)[0], (SeriesAxis(0, 0.8, 40), PARCELS)
    cohort = load(cifti("a.ptseries.nii", series.T if flipped else series, axes[::-1] if flipped else axes))
    np.testing.assert_array_equal(cohort.timeseries[0], series)
    assert (list(cohort.regions), cohort.tr) == (list("VWXYZ"), 0.8)


def test_other_cifti_says_what_it_is(cifti):
    with pytest.raises(InputError, match="5 parcels.*3 time points it holds maps"):
        read(cifti("a.ptseries.nii", np.ones((3, 5)), (SeriesAxis(0, 1, 3), PARCELS)))
    with pytest.raises(InputError, match="scans by vertices and voxels.*-cifti-parcellate"):
        read(cifti("a.dtseries.nii", np.ones((12, 5)), (SeriesAxis(0, 1, 12), SURFACE)))
    with pytest.raises(InputError, match="parcels by parcels"):
        read(cifti("a.pconn.nii", np.eye(5), (PARCELS, PARCELS)))


@pytest.mark.parametrize(("shape", "message"), [((30000,) * 4, "cut short"), ((100,) * 4, "would unpack")])
def test_a_header_that_declares_a_huge_image_is_refused(write, image, shape, message):
    header = nib.Nifti1Header()
    header.set_data_shape(shape)
    path = write("a.nii.gz", gzip.compress(header.binaryblock + np.random.default_rng(0).bytes(500_000)))
    with pytest.raises(InputError, match=f"^a.nii.gz.*{message}"):
        read(path, image("atlas.nii", LABELS))


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz", "a.ptseries.nii"])
def test_damage_gives_a_plain_message_or_none(image, cifti, name):
    axes, atlas = (SeriesAxis(0, 1, 12), PARCELS), image("atlas.nii", LABELS)
    path = cifti(name, VOXELS[0, :, 0].T, axes) if "ptseries" in name else image(name, VOXELS)
    content, rng = path.read_bytes(), np.random.default_rng(0)
    for size, place in rng.integers([len(content), 700], size=(60, 2)):
        path.write_bytes(content[:size])
        with pytest.raises(InputError, match=f"^{name}"):
            read(path, atlas)
        path.write_bytes(content[:place] + rng.bytes(1) + content[place + 1 :])
        with suppress(InputError):
            values = read(path, atlas).values
            # Only a packed file has a checksum.
            assert np.allclose(values, MEANS) if name.endswith(".gz") else values.ndim == 2
