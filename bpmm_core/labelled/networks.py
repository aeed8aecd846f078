"""Every subject's network at every scan, as arrays that compute only the part that is read."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from ..cohort import Cohort
from ..matrices import Array, correlation_from_partial, from_edges, partial_edges
from ..trajectory import AnyTrajectory

_AXES = ("subject", "scan", "region", "other_region")
_PIECE = 2**21  # values at a time


def network_variables(
    trajectories: Sequence[AnyTrajectory], measure: str, cohort: Cohort
) -> dict[str, xr.Variable]:
    """Both measures, from the cohort's trajectories in `measure`, with NaN after a subject's last scan."""
    conversions = {"correlation": correlation_from_partial, "partial correlation": _partial_from_correlation}
    return {
        name.replace(" ", "_"): xr.Variable(
            _AXES,
            indexing.LazilyIndexedArray(
                _Networks(trajectories, None if name == measure else convert, cohort)
            ),
            {"long_name": name},
        )
        for name, convert in conversions.items()
    }


class _Networks(BackendArray):
    """(N, T, V, V). `convert` makes matrices of the other measure from all the edges of some scans."""

    def __init__(
        self,
        trajectories: Sequence[AnyTrajectory],
        convert: Callable[[Array], Array] | None,
        cohort: Cohort,
    ) -> None:
        self._trajectories, self._convert, self._lengths = trajectories, convert, cohort.lengths
        shape = cohort.timeseries.shape
        self.shape, self.dtype = (*shape, shape[-1]), np.dtype(float)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Array:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple[Any, ...]) -> Array:
        picked = [np.arange(size)[part] for size, part in zip(self.shape, key, strict=True)]
        subjects, scans, rows, columns = map(np.atleast_1d, picked)
        values = np.empty((len(subjects), len(scans), len(rows), len(columns)))
        n_regions = self.shape[-1]
        numbers = from_edges(np.arange(n_regions * (n_regions - 1) // 2), diagonal=-1)[np.ix_(rows, columns)]
        step = max(_PIECE // max(numbers.size if self._convert is None else n_regions**2, 1), 1)
        for own, subject in zip(values, subjects, strict=True):
            trajectory = self._trajectories[subject]
            for piece in (slice(start, start + step) for start in range(0, len(scans), step)):
                if self._convert is None:
                    edges = trajectory.edges(scans[piece], numbers.ravel())
                    own[piece] = np.where(numbers < 0, 1.0, edges.reshape(own[piece].shape))
                else:
                    own[piece] = self._convert(trajectory.edges(scans[piece]))[:, rows[:, None], columns]
            own[scans >= self._lengths[subject]] = np.nan
        return values.reshape([size for part in picked for size in part.shape])


def _partial_from_correlation(edges: Array) -> Array:
    return from_edges(partial_edges(from_edges(edges)))
