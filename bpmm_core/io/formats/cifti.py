"""CIFTI's parcellated series, .ptseries.nii."""

import warnings

from ...cohort import MIN_SCANS
from ...errors import InputError
from ...wording import count, dimensions, listing
from .block import Block, plausible_tr
from .nifti import Nifti

_AXES = {
    "BrainModelAxis": "vertices and voxels",
    "LabelAxis": "label maps",
    "ParcelsAxis": "parcels",
    "ScalarAxis": "maps",
    "SeriesAxis": "scans",
}
_CONVENTION = ("scans-by-regions", "the CIFTI header says which axis is time")


def read_cifti(image: Nifti) -> Block:
    from nibabel.cifti2.parse_cifti2 import Cifti2Extension, _Cifti2AsNiftiHeader

    with warnings.catch_warnings(action="ignore"):
        extensions = _Cifti2AsNiftiHeader.from_fileobj(image.preamble, check=False).extensions
        (header,) = (one.get_content() for one in extensions if isinstance(one, Cifti2Extension))
        # The first four axes are those of a volume, and unused.
        shape = image.shape[4:]
        axes = [header.get_axis(n) for n in range(len(shape))]
    kinds = [_AXES[type(axis).__name__] for axis in axes]
    if sorted(kinds) != ["parcels", "scans"]:
        raise InputError(
            f"{image.name} is a CIFTI file of {' by '.join(kinds)} ({dimensions(shape)}), not of scans by "
            "parcels. Give a .ptseries.nii, which wb_command -cifti-parcellate makes from a .dtseries.nii."
        )
    if tuple(map(len, axes)) != shape:
        raise ValueError("the header's two parts disagree")
    values = image.read(shape)
    series, parcels = axes if kinds[0] == "scans" else axes[::-1]
    tr = plausible_tr(float(series.step)) if series.unit == "SECOND" else None
    if len(series) < MIN_SCANS:
        raise InputError(
            f"{image.name} is a valid CIFTI file of {count(len(parcels), 'parcel')} "
            f"({listing(parcels.name, 2)}), but with only {count(len(series), 'time point')} it holds maps "
            f"and not fMRI. Give a .ptseries.nii with at least {MIN_SCANS} scans."
        )
    return Block(
        values if kinds[0] == "scans" else values.T,
        (None, tuple(str(name).strip() for name in parcels.name)),
        _CONVENTION,
        tr=tr,
        is_declared=True,
    )
