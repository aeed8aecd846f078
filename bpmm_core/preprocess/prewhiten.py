"""Autoregressive prewhitening of each series, with its order chosen by BIC."""

import numpy as np

from ..matrices import Array

MAX_ORDER = 6
# The model is fitted as if this share of white noise were added. A band-passed series would otherwise have
# its emptied frequencies raised to the level of the rest, and they hold only the filter's start and end.
_NOISE_FLOOR = 0.02


def autocorrelations(series: Array, n_lags: int) -> Array:
    """(n_lags + 1, V) from centred (T, V) series in which censored scans are zero."""
    lagged = [
        np.einsum("tv,tv->v", series[lag:], series[: max(len(series) - lag, 0)]) for lag in range(n_lags + 1)
    ]
    return np.array(lagged, np.float64) / lagged[0]


def prewhiten(series: Array, observed: Array) -> tuple[Array, Array]:
    """The innovations, (T, V), and each series' order, (V,).

    A scan that follows the start or a censored gap is predicted from the scans that there are, so
    that none is lost and the time axis stays the input's own.
    """
    n_observed = int(observed.sum())
    max_order = min(MAX_ORDER, n_observed // 10)
    correlations = autocorrelations(series, max_order)
    correlations[1:] *= 1 - _NOISE_FLOOR
    coefficients, variances, orders = _models(correlations, n_observed)
    scans, regions = np.arange(len(series)), np.arange(series.shape[1])
    history = np.maximum(scans - np.maximum.accumulate(np.where(observed, -1, scans)) - 1, 0)
    usable = np.minimum(orders, history[:, None])
    innovations = series.astype(np.float64)
    for lag in range(1, orders.max() + 1):
        innovations[lag:] -= coefficients[usable[lag:], lag - 1, regions] * series[:-lag]
    return innovations / np.sqrt(variances[usable, regions]) * observed[:, None], orders


def _models(correlations: Array, n_scans: int) -> tuple[Array, Array, Array]:
    """As `_levinson`, and each region's order. Regions share one model, unless BIC prefers their own.

    Filters that differ by chance would weaken the correlations between regions, and one filter cannot.
    """
    coefficients, variances = _levinson(np.c_[correlations, correlations.mean(axis=1)])
    criterion = n_scans * np.log(variances) + np.arange(len(variances))[:, None] * np.log(n_scans)
    orders = criterion.argmin(axis=0)
    common = np.r_[1, -coefficients[orders[-1], :, -1]]
    lags = np.abs(np.subtract.outer(*[np.arange(len(common))] * 2))
    errors = np.einsum("a,abv,b->v", common, correlations[lags], common)
    is_own = criterion.min(axis=0)[:-1] + np.log(n_scans) < n_scans * np.log(errors)
    chosen = np.where(is_own, np.arange(len(errors)), -1)
    return coefficients[..., chosen], variances[:, chosen], orders[chosen]


def _levinson(correlations: Array) -> tuple[Array, Array]:
    """Yule-Walker coefficients, (order, lag, V), and innovation variances, (order, V), of every order."""
    n_orders, n_regions = correlations.shape
    coefficients, variances = np.zeros((n_orders, n_orders - 1, n_regions)), np.ones((n_orders, n_regions))
    for order in range(1, n_orders):
        previous = coefficients[order - 1, : order - 1]
        predicted = (previous * correlations[order - 1 : 0 : -1]).sum(axis=0)
        reflection = (correlations[order] - predicted) / variances[order - 1]
        coefficients[order, : order - 1] = previous - reflection * previous[::-1]
        coefficients[order, order - 1] = reflection
        variances[order] = np.maximum(variances[order - 1] * (1 - reflection**2), 1e-9)
    return coefficients, variances
