"""Outer products of scans, packed as the E edges followed by the V squares."""

import math

import numpy as np
from numba import njit

from ..matrices import Array, edge_indices


@njit(cache=True, nogil=True, fastmath=True)
def binned_products(scans: Array, bins: Array, n_bins: int, square_weight: float) -> Array:
    """(n_bins, E + V) sums over the scans of each bin."""
    n_regions = scans.shape[1]
    sums = np.zeros((n_bins, n_regions * (n_regions + 1) // 2), np.float32)
    for scan in range(len(scans)):
        values, row, at = scans[scan], sums[bins[scan]], 0
        for region in range(n_regions):
            value, later = values[region], values[region + 1 :]
            part = row[at : at + len(later)]
            for other in range(len(later)):
                part[other] += value * later[other]
            at += len(later)
        for region in range(n_regions):
            row[at + region] += np.float32(square_weight) * values[region] * values[region]
    return sums


def features(scans: Array, bins: Array, n_bins: int) -> Array:
    """Binned products, scaled so that their dot product is half that of the full matrices."""
    return binned_products(scans, bins, n_bins, math.sqrt(0.5))


@njit(cache=True, nogil=True, fastmath=True)
def binned_squares(scans: Array, bins: Array, n_bins: int) -> Array:
    """(n_bins, V), the last columns of `features` alone."""
    sums = np.zeros((n_bins, scans.shape[1]), np.float32)
    for scan in range(len(scans)):
        for region in range(scans.shape[1]):
            sums[bins[scan], region] += np.float32(math.sqrt(0.5)) * scans[scan, region] ** 2
    return sums


@njit(cache=True, nogil=True, fastmath=True)
def weighted_products(scans: Array, weights: Array) -> Array:
    """(k, E + V) unscaled sums under each row of `weights`, (k, T). Scans of no weight cost nothing."""
    n_regions = scans.shape[1]
    sums = np.zeros((len(weights), n_regions * (n_regions + 1) // 2), np.float32)
    rows, gram = np.empty_like(scans), np.empty((n_regions, n_regions), np.float32)
    for k in range(len(weights)):
        n_rows, negligible, at = 0, 1e-4 * weights[k].max(), 0
        for scan in range(len(scans)):
            if weights[k, scan] > negligible:
                root = np.float32(np.sqrt(weights[k, scan]))
                for region in range(n_regions):
                    rows[n_rows, region] = root * scans[scan, region]
                n_rows += 1
        if n_rows:
            np.dot(rows[:n_rows].T, rows[:n_rows], gram)
            for region in range(n_regions):
                for other in range(region + 1, n_regions):
                    sums[k, at] = gram[region, other]
                    at += 1
                sums[k, region - n_regions] = gram[region, region]
    return sums


def scan_products(scans: Array) -> Array:
    """(T, E + V), unscaled."""
    return binned_products(scans, np.arange(len(scans)), len(scans), 1.0)


def correlations(sums: Array) -> Array:
    """(..., E) correlations from unscaled sums of products. An empty sum gives zeros."""
    n_regions = math.isqrt(2 * sums.shape[-1])
    rows, columns = edge_indices(n_regions)
    scale = 1 / np.sqrt(sums[..., -n_regions:] + 1e-12)
    return sums[..., :-n_regions] * scale[..., rows] * scale[..., columns]


def equal_bins(n_scans: int, n_bins: int) -> Array:
    return np.arange(n_scans) * n_bins // n_scans
