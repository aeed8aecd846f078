"""The container that CIFTI series, 4-D images and atlases share."""

import gzip
import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from io import BytesIO
from typing import IO, Any, cast

import numpy as np
from numpy.typing import NDArray

from ..files import File, damage_reported
from ..limits import refuse_inflated, refuse_oversized

_HEADER_SIZES = (348, 540)  # NIfTI-1 and NIfTI-2
# Deflate can do no better.
_TIGHTEST = 1032


class Nifti:
    """A file's header, and its values in the order stored. `preamble` is all that comes before them."""

    def __init__(self, file: File, stream: IO[bytes], *, is_packed: bool) -> None:
        import nibabel

        start = stream.read(4)
        (size,) = {int.from_bytes(start, "little"), int.from_bytes(start, "big")}.intersection(_HEADER_SIZES)
        start += stream.read(size - 4)
        # Unchecked, since nibabel would print its complaints.
        self.header: Any = (nibabel.Nifti1Header if size == 348 else nibabel.Nifti2Header)(start, check=False)
        self.shape: tuple[int, ...] = self.header.get_data_shape()
        self.name, self._stream, self._type = file.name, stream, self.header.get_data_dtype()
        offset = max(int(self.header.get_data_offset()), size + 4)
        if min(self.shape) < 1 or self._type.kind not in "fiu" or b"n+" not in self.header["magic"].item():
            raise ValueError("this is no image of real numbers")
        declared = offset + math.prod(self.shape) * self._type.itemsize
        if declared > file.size * (_TIGHTEST if is_packed else 1):
            raise ValueError("the file is shorter than its header declares")
        refuse_inflated(file.name, file.size, declared)
        refuse_oversized(file.name, offset)
        self.preamble = BytesIO(start + stream.read(offset - size))

    @property
    def is_cifti(self) -> bool:
        return 3000 <= int(self.header["intent_code"]) < 3100

    def read(self, shape: tuple[int, ...], keep: NDArray[np.intp] | None = None) -> NDArray[np.float64]:
        """The next values, which fill `shape`, or only those at the places `keep` in the order stored."""
        refuse_oversized(self.name, shape)
        stored = np.frombuffer(self._stream.read(math.prod(shape) * self._type.itemsize), self._type)
        whole = stored.reshape(shape, order="F")
        slope, intercept = self.header.get_slope_inter()
        with np.errstate(all="ignore"):
            values = (whole if keep is None else stored[keep]).astype(np.float64)
            return values if slope is None else values * slope + intercept


@contextmanager
def opened_nifti(file: File) -> Iterator[Nifti]:
    with damage_reported(file, "a NIfTI file"), ExitStack() as streams:
        stream = streams.enter_context(file.open())
        # By content, since browsers unpack downloads without renaming them.
        is_packed = stream.read(2) == b"\x1f\x8b"
        stream.seek(0)
        if is_packed:
            stream = cast(IO[bytes], streams.enter_context(gzip.GzipFile(fileobj=stream)))
        yield Nifti(file, stream, is_packed=is_packed)
        # A checksum is compared only once the end is met.
        stream.read(4096)
