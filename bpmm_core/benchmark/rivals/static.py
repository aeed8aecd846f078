"""The static network: one for each subject, over the whole run.

Each subject's correlations over the whole run, shrunk towards zero by Ledoit and Wolf's rule, and further if
the scans are autocorrelated. Shrinkage keeps the matrix invertible, so partial correlations always exist.
"""

import numpy as np

from ...matrices import Array, to_correlation
from ...preprocess.series import Series
from ...work import Work
from .rival import Found
from .segments import from_covariances

# Enough to keep a network invertible when there are fewer scans than regions.
LEAST_SHRINKAGE = 1e-3


def shrunk(correlations: Array, shrinkage: float) -> Array:
    """Correlation matrices, moved that share of the way to the identity."""
    return (1 - shrinkage) * correlations + shrinkage * np.eye(correlations.shape[-1])


def estimate(series: Series, rng: np.random.Generator, work: Work) -> Found:
    from sklearn.covariance import ledoit_wolf_shrinkage

    courses, shares = [], []
    for subject, (values, observed) in enumerate(zip(series.values, series.observed, strict=True)):
        work.report("Estimating networks", subject / len(series.values))
        scans = values[observed].astype(np.float64)
        # Autocorrelated scans leave more noise than their number suggests.
        share = series.inflation * ledoit_wolf_shrinkage(scans, assume_centered=True)
        shares.append(float(np.clip(share, LEAST_SHRINKAGE, 1)))
        network = shrunk(to_correlation(scans.T @ scans), shares[-1])
        courses.append(from_covariances([], network[None], observed, partial=False))
    note = (
        f"Correlations were shrunk towards zero by {np.mean(shares):.0%} on average (Ledoit and Wolf's rule)."
    )
    return Found(courses, (note,))
