"""Region series from a 4-D NIfTI image: the mean over each label of an atlas."""

import warnings
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...wording import count, dimensions, listing
from ..files import File
from ..limits import refuse_large_cohort, refuse_oversized
from .block import Block, ReadOptions, plausible_tr
from .cifti import read_cifti
from .nifti import Nifti, opened_nifti

_CONVENTION = ("scans-by-regions", "the image has a volume per scan")
_SECONDS = {"sec": 1, "msec": 1e-3, "usec": 1e-6, "unknown": 1}


@dataclass(frozen=True, eq=False)
class _Atlas:
    """`image` numbers the regions from 1, in the order of their `codes`."""

    name: str
    image: Any
    codes: tuple[str, ...]
    centres: NDArray[np.float64]


def read_image(file: File, request: ReadOptions) -> list[Block]:
    with opened_nifti(file) as image:
        if image.is_cifti:
            return [read_cifti(image)]
        if len(image.shape) < 4 or image.shape[3] < 2 or max(image.shape[4:], default=1) > 1:
            raise InputError(
                f"{file.name} is an image of {dimensions(image.shape)} voxels, not a 4-D series of scans. If "
                "it is a label image, give it as the atlas."
            )
        if request.atlas is None:
            raise InputError(
                f"{file.name} is a 4-D image ({dimensions(image.shape)}), which needs an atlas to make "
                "regions of its voxels. Give a label image in the same space as the atlas."
            )
        return [_extracted(image, read_atlas(request.atlas))]


# One atlas serves every subject. Files are equal only within one reading, so none goes stale.
@lru_cache(maxsize=1)
def read_atlas(file: File) -> _Atlas:
    from nibabel.affines import apply_affine
    from nibabel.nifti1 import Nifti1Image

    remedy = "Give a 3-D label image, with a whole number for each region and 0 elsewhere, as the atlas."
    with opened_nifti(file) as image:
        if image.is_cifti or len(image.shape) < 3 or max(image.shape[3:], default=1) > 1:
            raise InputError(f"The atlas {file.name} has the size {dimensions(image.shape)}. {remedy}")
        values, affine = image.read(image.shape[:3]), _affine(image)
        voxels = np.nonzero(np.isfinite(values) & (values != 0))
        whole = values[voxels].round()
        # Labels that were saved with a scale factor come back a little off.
        if (np.abs(values[voxels] - whole) > 0.01).any() or (whole < 1).any():
            raise InputError(f"The atlas {file.name} holds fractions or negative numbers. {remedy}")
        codes, regions, sizes = np.unique(whole, return_inverse=True, return_counts=True)
        if len(codes) < 2:
            raise InputError(f"The atlas {file.name} has {count(len(codes), 'label')}, like a mask. {remedy}")
        refuse_large_cohort(f"The atlas {file.name}", 1, n_regions=len(codes))
        numbered = np.zeros(values.shape, np.int16)
        numbered[voxels] = regions + 1
        centres = np.column_stack([np.bincount(regions, along) / sizes for along in voxels])
        names = tuple(str(int(code)) for code in codes)
        return _Atlas(file.name, Nifti1Image(numbered, affine), names, apply_affine(affine, centres))


def _affine(image: Nifti) -> NDArray[np.float64]:
    affine = image.header.get_best_affine()
    if not np.isfinite(affine).all() or np.linalg.cond(affine[:3, :3]) > 1e3:
        raise ValueError("the voxels have no place in space")
    return affine


def _extracted(image: Nifti, atlas: _Atlas) -> Block:
    grid, n_scans, n_regions = image.shape[:3], image.shape[3], len(atlas.codes)
    refuse_large_cohort(image.name, 1, n_scans, n_regions)
    refuse_oversized(image.name, grid)
    notes = [f"Averaged the voxels in each of the {n_regions} labels of {atlas.name}."]
    labels = _on_grid(atlas, image, notes).ravel(order="F")
    inside = np.flatnonzero(labels)
    regions = labels[inside].astype(np.intp) - 1
    # Scan by scan, where nilearn's masker would hold the whole image and count a missing voxel as zero.
    values = np.array([_means(image.read(grid, inside), regions, n_regions) for _ in range(n_scans)])
    is_lost = np.isnan(values).all(axis=0)
    if 2 * np.sum(is_lost | ~values.any(axis=0)) > n_regions:
        notes.append("Most regions have no signal. Check that the image and the atlas are in one space.")
    if is_lost.all():
        raise InputError(
            f"No region of {atlas.name} lies within {image.name}. Give images that are registered to the "
            "atlas's space."
        )
    if is_lost.any():
        lost = listing(np.array(atlas.codes)[is_lost])
        notes.append(f"These labels cover no voxel of the image, so their series are missing: {lost}.")
    scale = _SECONDS.get(image.header.get_xyzt_units()[1], 0)
    if tr := plausible_tr(float(image.header["pixdim"][4]) * scale):
        # Programs that know no TR leave a bare 1 there.
        tr = None if tr == 1 and image.header.get_xyzt_units()[1] == "unknown" else tr
    return Block(
        values,
        (None, atlas.codes),
        _CONVENTION,
        notes=tuple(notes),
        tr=tr,
        coordinates=atlas.centres,
        is_declared=True,
    )


def _on_grid(atlas: _Atlas, image: Nifti, notes: list[str]) -> NDArray[Any]:
    grid, affine = image.shape[:3], _affine(image)
    if grid == atlas.image.shape and np.allclose(affine, atlas.image.affine, atol=1e-3):
        return np.asarray(atlas.image.dataobj)
    from nilearn.image import resample_img
    from nilearn.image.resampling import BoundingBoxError

    notes.append("Resampled the atlas to the image's voxels, by nearest neighbour.")
    try:
        with warnings.catch_warnings(action="ignore"):
            moved = resample_img(
                atlas.image, affine, grid, interpolation="nearest", force_resample=True, copy_header=True
            )
    except BoundingBoxError:
        return np.zeros(grid, np.int16)
    return np.asarray(moved.dataobj)


def _means(voxels: NDArray[np.float64], regions: NDArray[np.intp], n_regions: int) -> NDArray[np.float64]:
    present = np.isfinite(voxels)
    with np.errstate(invalid="ignore"):
        return np.bincount(regions, np.where(present, voxels, 0), n_regions) / np.bincount(
            regions, present, n_regions
        )
