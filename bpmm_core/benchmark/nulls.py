"""Simulated cohorts in which no coupling changes abruptly, and nobody belongs to a subgroup."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import signal

from ..cohort import Cohort
from ..matrices import Array

_SHAPE = (24, 240, 20)


def response(
    rng: np.random.Generator, shape: tuple[int, int, int], blocks: Sequence[tuple[int, int]]
) -> Array:
    """What a stimulus evokes, with each person's own gain in each region.

    Parameters
    ----------
    rng : numpy.random.Generator
        For the time courses, the regions' patterns and the gains.
    shape : tuple of int
        Subjects, scans and regions.
    blocks : sequence of (int, int)
        The first scan and the stop of each stimulus, which has a time course and a pattern of its own.

    Returns
    -------
    ndarray of that shape
        Zero outside the blocks.
    """
    evoked = np.zeros(shape)
    for start, stop in blocks:
        course = np.convolve(rng.normal(size=stop - start + 4), np.hanning(7)[1:-1], "valid")
        gains = rng.normal(size=shape[2]) * rng.normal(1, 0.3, (shape[0], 1, shape[2]))
        evoked[:, start:stop] = course[:, None] / course.std() * gains
    return evoked


def _series(rng: np.random.Generator, drift: float = 0.0, memory: float = 0.5) -> Array:
    """Three factors, on which each person has loadings of their own, and everyone's may drift alike."""
    n_subjects, n_scans, n_regions = _SHAPE
    lasting = rng.normal(0, 0.6, (n_regions, 3)) + rng.normal(0, 0.25, (n_subjects, 1, n_regions, 3))
    loadings = lasting + np.linspace(-drift, drift, n_scans)[:, None, None] * rng.normal(size=(n_regions, 3))
    scans = np.sum(loadings * rng.normal(size=(n_subjects, n_scans, 1, 3)), axis=-1) + rng.normal(size=_SHAPE)
    return np.asarray(signal.lfilter([1], [1, -memory], scans, axis=1))


def _plain(seed: int) -> Cohort:
    rng = np.random.default_rng(seed)
    return Cohort(_series(rng) / np.sqrt(rng.chisquare(8, (*_SHAPE[:2], 1))), simulated=True)


def _filtered(seed: int) -> Cohort:
    tr = (0.72, 2.0)[seed % 2]
    band = signal.butter(2 + seed % 3, [0.01, 0.08], "band", fs=1 / tr, output="sos")
    series = _series(np.random.default_rng(seed), memory=0.3)
    return Cohort(signal.sosfiltfilt(band, series, axis=1), tr=tr, simulated=True)


def _drifting(seed: int) -> Cohort:
    rng = np.random.default_rng(seed)
    return Cohort(_series(rng, drift=rng.uniform(0.1, 0.5)), simulated=True)


def _activated(seed: int) -> Cohort:
    rng = np.random.default_rng(seed)
    return Cohort(_series(rng) + response(rng, _SHAPE, [(25, 60), (100, 135), (175, 210)]), simulated=True)


# From a seed to a cohort of 24 subjects, 240 scans and 20 regions.
NULLS: dict[str, Callable[[int], Cohort]] = {
    "plain": _plain,
    "filtered": _filtered,
    "drifting": _drifting,
    "activation only": _activated,
}
