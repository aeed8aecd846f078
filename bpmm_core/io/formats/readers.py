"""Which reader a file of time series goes to."""

import gc
from collections.abc import Callable
from dataclasses import replace

from ...errors import InputError
from ..files import File
from ..limits import refuse_beyond_memory
from ..text.cells import read_sheet
from ..text.spreadsheet import WORKBOOK_SUFFIXES
from . import hdf5, r_data
from .arrays import read_npy, read_npz
from .block import Block, ReadOptions
from .bundles import Bundle
from .delimited import sheet_blocks
from .gift import is_gift, read_gift
from .matlab import read_matlab
from .occasions import NOTHING
from .sheets import read_workbook
from .stacked import unstacked
from .volumes import read_image

FORMATS = (
    ".csv, .tsv, .txt, .1D, .netts, Excel, .ods, .npy, .npz, .mat, .h5, .rds, .RData, .ptseries.nii, .nii or "
    ".nii.gz"
)
# As often a study's models, transforms or saved workspaces as its series.
CONTAINERS = (*hdf5.SUFFIXES, *r_data.SUFFIXES)

# A number takes several times its length in the file while it is still a string in a list.
_TEXT_GROWTH = 5


def _read_text(file: File, request: ReadOptions) -> list[Block]:
    refuse_beyond_memory(file.name, _TEXT_GROWTH * file.size)
    # The rows form no cycles, and searching a long table's for some takes as long as reading it.
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        return sheet_blocks(read_sheet(file, request.encoding), file, request)
    finally:
        if was_collecting:
            gc.enable()


READERS: dict[str, Callable[[File, ReadOptions], list[Block]]] = {
    **dict.fromkeys((".csv", ".tsv", ".txt", ".1d", ".netts"), _read_text),
    **dict.fromkeys(WORKBOOK_SUFFIXES, read_workbook),
    **dict.fromkeys((".nii", ".nii.gz", ".ptseries.nii"), read_image),
    **dict.fromkeys(hdf5.SUFFIXES, hdf5.read_h5),
    **dict.fromkeys(r_data.SUFFIXES, r_data.read_r),
    ".npy": lambda file, request: unstacked(read_npy(file), {}, file.name, request),
    ".npz": read_npz,
    ".mat": read_matlab,
}


def is_series(file: File) -> bool:
    """Whether time series come in files of this type."""
    return file.suffix in READERS


def read_blocks(file: File, request: ReadOptions) -> list[Block]:
    """One matrix, one 3-D array, or a matrix for each of several subjects."""
    if request.beside:
        (whole,) = read_blocks(file, replace(request, beside=None, split_by=NOTHING))
        return unstacked(whole, request.beside, file.name, request)
    if isinstance(file, Bundle) and file.block:
        return [file.block()]
    if is_gift(file):
        return [read_gift([file])]
    # The other kinds of CIFTI are opened only to say what they are.
    reader = read_image if file.suffix.endswith(".nii") else READERS.get(file.suffix)
    if reader is None:
        raise InputError(f"{file.name} is not in a format of time series. Give {FORMATS} files.")
    return reader(file, request)
