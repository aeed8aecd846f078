"""Every subject's network at every scan, in the layout of the authors' MATLAB code."""

import shutil
import threading
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..analysis.support import is_assessed
from ..cohort import Cohort
from ..errors import InputError, stop_if
from ..matrices import Array, from_edges
from ..records import ChangePoint
from ..result import Result
from ..storage.atomic import replacing
from ..work import Progress
from . import matlab

NETWORK_FORMATS = ("npz", "mat")
_CHANGE_COLUMNS = 20  # as the authors have it; more are added when somebody needs them
_PIECE = 2**21  # values at a time
_RUNS_NOTE = (
    " A subject's runs lie end to end, with NaN after the last. Each row of Runs has a run's subject, first "
    "scan, last scan and design."
)
_STATES_NOTE = (
    " The states recur, so CP_all holds each subject's switches, and clusterCP is empty. StatePaths is "
    "subjects x scans, with each scan's state from 1, and 0 after a subject's last. StateNetworks is regions "
    "x regions x states, and StateProbabilities subjects x scans x states."
)
_KINDS = (None, "coupling", "activation")
_ASSESSED_NOTE = (
    " The kinds and supports lie as the change points do. A kind is 1 for coupling, 2 for activation and 0 "
    "for none, and a support is from 0 to 1, or NaN."
)


def networks_size(result: Result, file_format: str = "mat") -> int:
    """About how large the file of `write_networks` is.

    Parameters
    ----------
    result : Result
        A fit.
    file_format : {"mat", "npz"}, default="mat"
        The size is the same in both.

    Returns
    -------
    int
        In bytes: 4 × V² × T × N.
    """
    n_subjects, n_scans, n_regions = result.cohort.timeseries.shape
    return 4 * n_subjects * n_scans * n_regions**2


def write_networks(
    result: Result,
    target: str | Path | IO[bytes],
    file_format: str | None = None,
    *,
    most_bytes: int | None = None,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
) -> None:
    """Write every subject's network at every scan, a few scans at a time.

    The file has the layout of the authors' MATLAB code: `Graph` has shape (V, V, T, N), in single precision,
    and scans and subgroups count from 1. With runs, it is NaN after a subject's last scan, and each row of
    `Runs` has a run's subject, first scan, last scan and design. A recurring fit adds `StatePaths`, (N, T),
    `StateNetworks`, (V, V, H), and `StateProbabilities`, (N, T, H).

    Parameters
    ----------
    result : Result
        A fit.
    target : str, pathlib.Path or binary file
        Where to write.
    file_format : {"mat", "npz"}, optional
        By default, the path's ending.
    most_bytes : int, optional
        Networks that take more are refused.
    progress : callable, optional
        Called as `progress(stage, fraction)` along the way.
    cancel : threading.Event, optional
        Setting it raises `Cancelled`.

    Raises
    ------
    InputError
        If the format is unknown, or the networks exceed `most_bytes` or the disk's free space.
    """
    if file_format is None and isinstance(target, str | Path):
        file_format = Path(target).suffix.lstrip(".").lower()
    if file_format not in NETWORK_FORMATS:
        raise InputError(f"Networks cannot be saved as {file_format!r}. Choose npz or mat.")
    size = networks_size(result)
    if most_bytes is not None and size > most_bytes:
        raise InputError(
            f"The networks take {_amount(size)}, and at most {_amount(most_bytes)} can be sent from here. "
            "Save the fit, and write them with `bpmm report FILE --networks networks.mat`."
        )
    if isinstance(target, str | Path):
        with replacing(target) as file:
            if size > (free := shutil.disk_usage(Path(file.name).parent).free):
                raise InputError(
                    f"The networks take {_amount(size)}, but the disk of {target} has {_amount(free)} free. "
                    "Choose another disk."
                )
            write_networks(result, file, file_format, progress=progress, cancel=cancel)
        return
    n_subjects, n_scans, n_regions = result.cohort.timeseries.shape
    write = _write_npz if file_format == "npz" else matlab.write
    write(
        target,
        _variables(result),
        "Graph",
        (n_regions, n_regions, n_scans, n_subjects),
        _pieces(result, progress, cancel),
    )


def _variables(result: Result) -> dict[str, Any]:
    cohort = result.cohort
    simulated = " The data are simulated." * cohort.simulated
    order = " clusterCP takes the runs in the order that most members had." * (result.states is None)
    runs, resolution = (_RUNS_NOTE + order) * cohort.has_runs, result.choices.resolution
    own = [result.changes(i) for i in range(len(cohort.subjects))]
    shared = [result.subgroup_changes(k) for k in range(result.choices.n_subgroups)]
    assessed = _assessment("CP", own) | _assessment("clusterCP", shared) if is_assessed(result) else {}
    more = _ASSESSED_NOTE * bool(assessed) + " Resolution is in scans." * (resolution is not None)
    more += _STATES_NOTE * (result.states is not None)
    return {
        "CP_all": _padded(own, lambda change: change.scan + 1),
        "Clusteri": result.subgroups[:, None] + 1,
        "clusterCP": _padded(shared, lambda change: change.scan + 1),
        **assessed,
        **_states(result),
        **({} if resolution is None else {"Resolution": np.array([[resolution]])}),
        "Subjects": list(cohort.subjects),
        "Regions": list(cohort.regions),
        **(_runs(cohort) if cohort.has_runs else {}),
        "Note": f"Graph is regions x regions x scans x subjects, of {result.measure}s. Scans and subgroups "
        f"count from 1. A change point is the first scan after a change, and 0 fills the rows.{more}"
        f"{runs}{simulated}",
    }


def _states(result: Result) -> dict[str, Array]:
    if (states := result.states) is None:
        return {}
    return {
        "StatePaths": states.paths + 1,
        "StateNetworks": from_edges(states.edges).transpose(1, 2, 0),
        "StateProbabilities": result.memberships,
    }


def _runs(cohort: Cohort) -> dict[str, Any]:
    runs = zip(cohort.spans, cohort.design_of_runs, strict=True)
    return {
        "Runs": np.array([(span.owner + 1, span.start + 1, span.stop, design + 1) for span, design in runs]),
        "RunNames": [span.label for span in cohort.spans],
        "RunTR": np.array([[span.tr] for span in cohort.spans], float),
        "Designs": [design.name for design in cohort.designs],
    }


def _assessment(prefix: str, rows: list[tuple[ChangePoint, ...]]) -> dict[str, Array]:
    return {
        f"{prefix}_kind": _padded(rows, lambda change: _KINDS.index(change.kind)),
        f"{prefix}_support": _padded(rows, lambda change: change.support, np.nan),
    }


def _padded(
    rows: list[tuple[ChangePoint, ...]], value: Callable[[ChangePoint], float | None], filler: float = 0
) -> Array:
    table = np.full((len(rows), max(_CHANGE_COLUMNS, *map(len, rows))), filler)
    for row, changes in zip(table, rows, strict=True):
        row[: len(changes)] = np.array([*map(value, changes)], table.dtype)
    return table


def _pieces(result: Result, progress: Progress | None, cancel: threading.Event | None) -> Iterator[Array]:
    """(scans, V, V) stacks. Networks are symmetric, so end to end they are V×V×T×N in column-major order."""
    n_subjects, n_scans, n_regions = result.cohort.timeseries.shape
    step = max(_PIECE // n_regions**2, 1)
    for subject in range(n_subjects):
        for start in range(0, n_scans, step):
            stop_if(cancel)
            edges = result.trajectory(subject).edges(slice(start, start + step))
            piece = np.ascontiguousarray(from_edges(edges), "<f4")
            piece[max(result.cohort.lengths[subject] - start, 0) :] = np.nan
            yield piece
        if progress is not None:
            progress("Writing the networks", (subject + 1) / n_subjects)


def _write_npz(
    file: IO[bytes], small: dict[str, Any], name: str, shape: tuple[int, ...], pieces: Iterator[Array]
) -> None:
    with zipfile.ZipFile(file, "w") as archive:
        for key, value in small.items():
            with archive.open(f"{key}.npy", "w") as member:
                np.save(member, np.asarray(value), allow_pickle=False)
        with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
            np.lib.format.write_array_header_1_0(
                member, {"descr": "<f4", "fortran_order": True, "shape": shape}
            )
            for piece in pieces:
                member.write(piece.tobytes())


def _amount(size: int) -> str:
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{size / 1e6:.3g} MB"
