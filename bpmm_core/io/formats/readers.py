"""Which reader a file of time series goes to."""

from collections.abc import Callable

from ...errors import InputError
from ..files import File
from ..limits import refuse_beyond_memory
from ..text.spreadsheet import WORKBOOK_SUFFIXES
from .arrays import read_npy, read_npz
from .block import Block, ReadOptions
from .delimited import read_delimited
from .matlab import read_matlab
from .sheets import read_workbook
from .volumes import read_image

FORMATS = ".csv, .tsv, .txt, .1D, .netts, Excel, .ods, .npy, .npz, .mat, .ptseries.nii, .nii or .nii.gz"

# A number takes several times its length in the file while it is still a string in a list.
_TEXT_GROWTH = 5


def _read_text(file: File, request: ReadOptions) -> list[Block]:
    refuse_beyond_memory(file.name, _TEXT_GROWTH * file.size)
    return [read_delimited(file, encoding=request.encoding)]


READERS: dict[str, Callable[[File, ReadOptions], list[Block]]] = {
    **dict.fromkeys((".csv", ".tsv", ".txt", ".1d", ".netts"), _read_text),
    **dict.fromkeys(WORKBOOK_SUFFIXES, read_workbook),
    **dict.fromkeys((".nii", ".nii.gz", ".ptseries.nii"), read_image),
    ".npy": lambda file, _: [read_npy(file)],
    ".npz": read_npz,
    ".mat": read_matlab,
}


def is_series(file: File) -> bool:
    """Whether time series come in files of this type."""
    return file.suffix in READERS


def read_blocks(file: File, request: ReadOptions) -> list[Block]:
    """One matrix, one 3-D array, or a matrix for each of several subjects."""
    # The other kinds of CIFTI are opened only to say what they are.
    reader = read_image if file.suffix.endswith(".nii") else READERS.get(file.suffix)
    if reader is None:
        raise InputError(f"{file.name} is not in a format of time series. Give {FORMATS} files.")
    return reader(file, request)
