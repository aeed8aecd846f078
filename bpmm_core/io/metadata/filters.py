"""The band that a pipeline filtered the series to, as its sidecars or its folders' names state it."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...notes import Note
from ...wording import listing
from ..assembly.raw import RawSeries
from ..files import File
from .sidecars import Fields, number

_COSINE_PERIOD = 128  # s; fMRIPrep's cosines span the drifts that are slower
# C-PAC's folders, before and since its version 1.4.
_C_PAC = re.compile(r"_bandpass_freqs_(\d\.\d+)\.(\d+\.\d+)|_BP-B(\d\.\d+)-T(\d+\.\d+)")
# The Preprocessed Connectomes Project's two strategies with a filter.
_PCP = {"filt_global", "filt_noglobal"}


class Band(NamedTuple):
    """The cutoffs in Hz."""

    high_pass: float | None = None
    low_pass: float | None = None


def filter_notes(series: RawSeries, sidecars: Sequence[Fields]) -> list[Note]:
    """A note for each band that some runs arrive in."""
    owners = defaultdict(list)
    for name, file, fields in zip(series.names, series.files, sidecars, strict=True):
        bands = (_xcp_d(fields), _halfpipe(fields), _giga_connectome(fields), _by_folder(file))
        if band := next(filter(any, bands), None):
            owners[band].append(name)
    return [
        Note(
            f"The series{f' of {listing(names, 3)}' * (len(names) < len(series.runs))} had been "
            f"{_described(band)} by their pipeline.",
            "arrived_filtered",
            **band._asdict(),
        )
        for band, names in owners.items()
    ]


def _described(band: Band) -> str:
    if all(band):
        return f"band-pass filtered to {band.high_pass:.3g}–{band.low_pass:.3g} Hz"
    return f"{'high' if band.high_pass else 'low'}-pass filtered at {band.high_pass or band.low_pass:.3g} Hz"


def _xcp_d(fields: Fields) -> Band:
    if not isinstance(filters := fields.get("SoftwareFilters"), Mapping):
        return Band()
    return Band(
        *(
            number(filters.get("Bandpass filter"), f"{side}-pass cutoff (Hz)")
            or number(filters.get(f"{side}-pass filter"), "cutoff (Hz)")
            for side in ("High", "Low")
        )
    )


def _halfpipe(fields: Fields) -> Band:
    """Its Gaussian filter has widths in seconds, and its other filter the band's edges in Hz."""
    setting = fields.get("Setting")
    own = setting.get("BandpassFilter") if isinstance(setting, Mapping) else None
    return Band(
        *(
            1 / seconds if (seconds := number(own, width)) else number(own, edge)
            for width, edge in (("HighPassWidth", "Low"), ("LowPassWidth", "High"))
        )
    )


def _giga_connectome(fields: Fields) -> Band:
    regressors = fields.get("ConfoundRegressors")
    return Band(1 / _COSINE_PERIOD if isinstance(regressors, list) and "cosine00" in regressors else None)


def _by_folder(file: File) -> Band:
    if found := _C_PAC.search(file.path.as_posix()):
        return Band(*(float(edge) or None for edge in found.groups() if edge))
    return Band() if _PCP.isdisjoint(file.path.parts) else Band(0.01, 0.1)
