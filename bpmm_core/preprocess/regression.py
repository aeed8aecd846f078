"""One least-squares model of everything that is to be removed from a subject's series."""

from dataclasses import dataclass

import numpy as np

from ..matrices import Array
from .bands import EVERYTHING, Band, Cosines
from .gaps import flat_regions

# Confound tables are written to about seven digits, so a column and its copy differ by this much.
_RANK_TOLERANCE = 1e-7
# Of a regressor that lies outside a band, such as a drift cosine, the band holds only that rounding.
_BAND_TOLERANCE = 1e-4
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Residuals:
    values: Array  # (T, V), with each region's mean kept
    freedom: int  # `capacity`, less the mean and the independent regressors
    capacity: int  # the usable scans, or as many as their band is worth
    absorbed: Array  # (T,) scans that have a regressor to themselves, and so nothing left
    leverage: Array  # (T,) the share of each scan's noise that the regressors take


def regress(
    series: Array, design: Array, usable: Array, wanted: Band = EVERYTHING, present: Band = EVERYTHING
) -> Residuals:
    """Remove the columns of `design`, (T, P), as fitted on the `usable` scans, (T,), alone.

    Frequencies outside `wanted` go too. Those outside `present` have gone already, and are not put back.

    A constant or empty region is left as it is, and one that the design explains in full becomes
    constant. Rounding noise would otherwise pass for a signal.
    """
    absorbed, leverage = np.zeros(len(series), bool), np.zeros(len(series))
    if (capacity := int(usable.sum())) < 2:
        return Residuals(series.copy(), 0, capacity, absorbed, leverage)
    basis = _orthonormal(design[:, ~flat_regions(design[usable])], usable)
    alive = ~flat_regions(series[usable]) & ~np.isnan(series[usable]).any(axis=0)
    leverage[usable] = np.sum(basis[usable] ** 2, axis=1)
    absorbed[usable] = leverage[usable] + 1 / capacity > 1 - _ROUNDING
    # A filter would spread an absorbed scan over its neighbours.
    is_filtered = wanted.within(present) != EVERYTHING and np.sum(usable & ~absorbed) >= 2
    scans = usable & ~absorbed if is_filtered else usable
    means = series[scans][:, alive].mean(axis=0)
    centred = series[:, alive] - means
    if is_filtered:
        left = np.full_like(centred, np.nan)
        left[scans], leverage[scans], capacity, rank = _in_band(
            centred[scans], basis[scans], scans, wanted, present
        )
    else:
        left, rank = centred - basis @ (basis[usable].T @ centred[usable]), basis.shape[1]
    explained = np.abs(left[scans]).max(axis=0) <= _ROUNDING * np.abs(centred[scans]).max(axis=0)
    values = series.copy()
    values[:, alive] = means + left * ~explained
    return Residuals(values, max(capacity - 1 - rank, 0), capacity, absorbed, leverage)


def _in_band(
    series: Array, basis: Array, usable: Array, wanted: Band, present: Band
) -> tuple[Array, Array, int, int]:
    """The residuals and leverages of the usable scans, which are the rows here, the capacity and the rank."""
    band = wanted.within(present)
    cosines = Cosines(usable, band.high)
    inner = cosines.inside(band)
    outer = cosines.inside(wanted) & ~inner
    signals, regressors = np.split(cosines.amplitudes(np.c_[series, basis]), [series.shape[1]], axis=1)
    left, design = np.split(
        cosines.values(np.c_[signals, regressors][inner], inner), [series.shape[1]], axis=1
    )
    directions = _directions(design - design.mean(axis=0))
    left = left - directions @ (directions.T @ left)
    if outer.any():
        # What an earlier filter let through has coefficients of its own, so its power can only fall.
        # The envelope stands in for that filter's gain.
        others = _directions(regressors[outer] * cosines.envelope(series, outer)[:, None])
        left += cosines.values(signals[outer] - others @ (others.T @ signals[outer]), outer)
    leverage = np.sum(directions**2, axis=1) / np.maximum(cosines.noise(inner), _ROUNDING)
    capacity = 1 + round(inner.sum() * cosines.coverage)
    return left - left.mean(axis=0), np.minimum(leverage, 1), capacity, directions.shape[1]


def _directions(parts: Array) -> Array:
    """An orthonormal basis for the parts of unit regressors that lie in a band."""
    directions, sizes, _ = np.linalg.svd(parts, full_matrices=False)
    return directions[:, sizes > _BAND_TOLERANCE]


def _orthonormal(design: Array, usable: Array) -> Array:
    """Combinations of the centred columns, (T, rank), that are orthonormal over the usable scans."""
    if design.shape[1] == 0:
        return design
    centred = design - design[usable].mean(axis=0)
    scaled = centred / np.abs(centred[usable]).max(axis=0)
    _, sizes, directions = np.linalg.svd(scaled[usable], full_matrices=False)
    kept = sizes > _RANK_TOLERANCE * sizes[0]
    return scaled @ (directions[kept].T / sizes[kept])
