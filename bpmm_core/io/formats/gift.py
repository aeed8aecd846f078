"""GIFT's time courses: an image with a row per scan and a column per component."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...wording import dimensions
from ..files import File, damage_reported, unzipped
from .block import Block
from .nifti import opened_nifti
from .occasions import ROWS

_TIME_COURSES = re.compile(r"_timecourses_ica_", re.IGNORECASE)
_NOTE = "Each of GIFT's components is a region. Leave out those that are noise."


def is_gift(file: File) -> bool:
    return bool(_TIME_COURSES.search(file.path.name)) and file.suffix in (".nii", ".nii.gz")


def read_gift(files: Sequence[File]) -> Block:
    """From a NIfTI file, an .img with its .hdr, or the zip that GIFT packs either into with the maps."""
    first = files[0]
    with damage_reported(first, "one of GIFT's files"):
        if first.suffix == ".zip":
            files = [file for file in unzipped(first) if _TIME_COURSES.search(file.name)]
        parts = {file.suffix: file for file in files}
        if image := parts.get(".nii") or parts.get(".nii.gz"):
            with opened_nifti(image) as opened:
                values = opened.read(opened.shape)
        elif ".img" in parts and ".hdr" in parts:
            values = _from_pair(parts[".hdr"], parts[".img"])
        else:
            raise InputError(f"{first.name} has no whole time courses. Give the .nii, or the .img and .hdr.")
    if values.ndim < 2 or values.squeeze().shape != values.shape[:2]:
        raise InputError(
            f"{first.name} holds {dimensions(values.shape)} values, not the time courses of components. "
            "Give the files of a group ICA."
        )
    convention = (ROWS, "GIFT saves a column for each component")
    return Block(values.squeeze(), convention=convention, notes=(_NOTE,), is_declared=True)


def _from_pair(header: File, image: File) -> NDArray[Any]:
    from nibabel.nifti1 import Nifti1PairHeader

    # SPM's Analyze files keep their scale factor where NIfTI does.
    fields: Any = Nifti1PairHeader(header.read()[:348], check=False)
    stored = np.frombuffer(image.read(), fields.get_data_dtype(), offset=int(fields.get_data_offset()))
    slope, intercept = fields.get_slope_inter()
    values = stored.reshape(fields.get_data_shape(), order="F").astype(float)
    return values if slope is None else values * slope + intercept
