"""Whether two cohorts' equal ids name the same people. Most studies have a sub-01."""

import numpy as np
import scipy

from ..cohort import Cohort
from ..matrices import Array, to_edges
from ..preprocess.series import observed_scans

_ALPHA = 0.001
_MOST = 60  # people, and regions, that are looked at


def are_same_people(first: Cohort, second: Cohort) -> bool:
    """Whether a person's static network in one is closer to their own in the other than to other people's.

    It is False where that cannot be shown, as with another atlas or fewer than five people.
    """
    rows, columns = _shared(first.subjects, second.subjects), _shared(first.regions, second.regions)
    if first is second or (size := rows.shape[1]) < 2 or columns.shape[1] < 2:
        return first is second
    one, other = (_networks(*side) for side in zip((first, second), rows, columns, strict=True))
    if np.allclose(one, other):
        return True
    ranks = scipy.stats.rankdata(one @ other.T, axis=1).diagonal()
    return bool(
        scipy.stats.norm.sf((ranks.mean() - (size + 1) / 2) / np.sqrt((size**2 - 1) / 12 / size)) < _ALPHA
    )


def _shared(first: tuple[str, ...], second: tuple[str, ...]) -> Array:
    """(2, n) the positions of names that both have, evenly spread if there are many."""
    found = np.array(np.intersect1d(first, second, return_indices=True)[1:])
    return found[:, :: max(-(-found.shape[1] // _MOST), 1)]


def _networks(cohort: Cohort, rows: Array, columns: Array) -> Array:
    """(n, E) how each person's correlations in their first run differ from the mean, at unit length."""
    edges = []
    for row in rows:
        run = cohort.timeseries[row, cohort.spans_of(row)[0].scans][:, columns]
        with np.errstate(invalid="ignore", divide="ignore"):
            edges.append(np.nan_to_num(to_edges(np.corrcoef(run[observed_scans(run)].T))))
    own = np.array(edges) - np.mean(edges, axis=0)
    return np.asarray(own / np.maximum(np.linalg.norm(own, axis=1, keepdims=True), 1e-12))
