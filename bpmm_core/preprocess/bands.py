"""A run's scans as cosines, of which a filter keeps a band."""

from typing import NamedTuple, Self

import numpy as np
from scipy import fft, linalg, ndimage

from ..matrices import Array

NYQUIST = 0.5


class Band(NamedTuple):
    """Frequencies in cycles per scan, with both ends included."""

    low: float = 0.0
    high: float = NYQUIST

    @classmethod
    def of(cls, high_pass: float | None, low_pass: float | None, tr: float) -> Self:
        """From cutoffs in Hz."""
        return cls((high_pass or 0) * tr, min(low_pass * tr, NYQUIST) if low_pass else NYQUIST)

    def within(self, other: "Band") -> "Band":
        return Band(max(self.low, other.low), min(self.high, other.high))


EVERYTHING = Band()


class Cosines:
    """The discrete cosine transform of a run from its first usable scan to its last.

    Unlike Fourier's, it does not join the run's end to its start. Unlike a recursive filter, keeping a band
    of it is a projection, so that filtering series and regressors alike is one least-squares model.
    """

    def __init__(self, usable: Array, highest: float) -> None:
        scans = np.flatnonzero(usable)
        self._scans, self._size = scans - scans[0], int(scans[-1] - scans[0] + 1)
        self._highest = highest

    @property
    def coverage(self) -> float:
        """The share of those scans that are usable."""
        return len(self._scans) / self._size

    def inside(self, band: Band) -> Array:
        """Which cosines are in the band. The constant never is."""
        frequencies = np.round(np.arange(self._size) / (2 * self._size), 12)
        is_inside = (frequencies >= round(band.low, 12)) & (frequencies <= round(band.high, 12))
        return np.asarray(is_inside & (frequencies > 0))

    def amplitudes(self, values: Array) -> Array:
        """Of columns that have a row for each usable scan."""
        return np.asarray(fft.dct(self._bridged(values), norm="ortho", axis=0))

    def values(self, amplitudes: Array, chosen: Array) -> Array:
        """The sum of the `chosen` cosines at the usable scans. `amplitudes` has a row for each of those."""
        whole = np.zeros((self._size, amplitudes.shape[1]))
        whole[chosen] = amplitudes
        return np.asarray(fft.idct(whole, norm="ortho", axis=0)[self._scans])

    def envelope(self, values: Array, chosen: Array) -> Array:
        """The columns' typical amplitude near each `chosen` cosine, as a share of the largest of any.

        The taper hides the run's ends, which have some of every frequency.
        """
        scaled = self._bridged(values / np.abs(values).max(axis=0))
        amplitudes = fft.dct(scaled * np.hanning(self._size)[:, None], norm="ortho", axis=0)
        power = ndimage.convolve1d(np.sum(amplitudes**2, axis=1), np.ones(5))
        return np.asarray(np.sqrt(power[chosen] / (power.max() or 1)))

    def noise(self, chosen: Array) -> Array:
        """The variance that white noise keeps at each usable scan, in the `chosen` cosines."""
        phases = np.outer(self._scans + 0.5, np.flatnonzero(chosen)) * np.pi / self._size
        return np.asarray(2 * np.sum(np.cos(phases) ** 2, axis=1) / self._size)

    def _bridged(self, values: Array) -> Array:
        """Gaps get a line between their smoothed ends (Whittaker's smoother, halving the highest frequency).

        A line between the raw ends would hold their noise for the whole gap, and so carry it into the band.
        """
        if len(self._scans) == self._size:
            return values
        weights, known = np.zeros(self._size), np.zeros((self._size, values.shape[1]))
        weights[self._scans], known[self._scans] = 1, values
        stiffness = (2 * np.sin(np.pi * self._highest)) ** -2
        neighbours = np.r_[1, np.full(self._size - 2, 2), 1]
        filled = linalg.solveh_banded(
            [np.full(self._size, -stiffness), weights + stiffness * neighbours], known
        )
        filled[self._scans] = values
        return np.asarray(filled)
