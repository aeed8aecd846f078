"""Scans as directions: freed of their amplitude and of what lasts in each person's network."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.fft import irfft, rfft

from ...matrices import Array, power
from ...preprocess.clocks import DesignRuns
from ...preprocess.series import Series
from ...work import Work
from ..products import binned_squares, equal_bins, features

# Full whitening would blow up the weakest directions, which in fMRI hold only noise.
RIDGE = 0.3
_N_WINDOWS = 16
# The strong directions carry the dynamics, so they get this share of their weight back, on the log scale.
_COLOUR = 0.5
# States are told apart by their covariances along this many principal axes, and by every region's variance.
MAX_AXES = 48


@dataclass(frozen=True, eq=False)
class Directions:
    values: Array  # z, (N, T, V) float32 of squared length V, zero where censored
    leading: Array  # (N, T, A) the same along `axes`
    observed: Array  # (N, T)
    amplitudes: Array  # (N, T) each scan's mean square before it was scaled
    axes: Array  # (V, A) the leading principal axes of the cohort's static network, as columns
    lasting: float  # the share of a person's deviation from its group that lasts through all their scans
    inflation: float
    memory: int
    owners: Array  # (N,) whose each row is

    def of(self, runs: DesignRuns) -> "Directions":
        """With a row for each of these runs, in place of one for each subject."""
        values, leading, observed, amplitudes = map(
            runs.cut, (self.values, self.leading, self.observed, self.amplitudes)
        )
        return replace(
            self, values=values, leading=leading, observed=observed, amplitudes=amplitudes, owners=runs.owners
        )

    def features(self, row: int, bins: Array, n_bins: int) -> Array:
        """(n_bins, F) sums of products along the axes and, if those are not all, of the regions' squares."""
        products = features(self.leading[row], bins, n_bins)
        if len(self.axes) == self.axes.shape[1]:
            return products
        return np.hstack([products, binned_squares(self.values[row], bins, n_bins)])

    def stationary_copy(self, row: int, rng: np.random.Generator) -> "Directions":
        """That row alone, with its spectra and its average network, and random phases."""
        seen = self.observed[row]
        values = with_random_phases(self.values[row], seen, rng)
        values /= np.sqrt(np.mean(values**2, axis=1, keepdims=True) + 1e-20)
        return replace(self, values=values[None], leading=(values @ self.axes)[None], observed=seen[None])

    def rows_by_person(self) -> list[Array]:
        return [np.flatnonzero(self.owners == owner) for owner in np.unique(self.owners)]


def with_random_phases(scans: Array, observed: Array, rng: np.random.Generator) -> Array:
    """One run, (T, V). Gaps are closed up first: left in as zeros, they would make the copy less smooth."""
    copy = np.zeros_like(scans)
    if observed.any():
        spectrum = rfft(scans[observed], axis=0)
        spectrum *= np.exp(2j * np.pi * rng.random((len(spectrum), 1))).astype(np.complex64)
        copy[observed] = irfft(spectrum, observed.sum(), axis=0)
    return copy


def directions(series: Series, groups: Array | None, work: Work) -> Directions:
    """Whiten by the cohort's static network and, given `groups`, by each person's lasting deviation."""
    halves = np.array(
        work.map(lambda i: _halves(series.values[i], series.observed[i]), range(len(series.values)))
    )
    static = halves.mean(axis=(0, 1), dtype=np.float64)
    lasting = 0.0
    if groups is not None:
        for group in np.unique(groups):
            members = np.flatnonzero(groups == group)
            is_even = len(series.designs) == 1 and series.designs[0].is_even
            halves[members] -= halves[members].mean(axis=0) if is_even else _expected_halves(series, members)
        lasting = _lasting_share(halves)
    values, amplitudes = np.empty_like(series.values), np.empty(series.observed.shape)

    colour = power(_ridged(static), _COLOUR / 2)

    def whitener(covariance: Array) -> Array:
        return (power(_ridged(covariance), -0.5, floor=RIDGE) @ colour).astype(np.float32)

    common = whitener(static)

    def whiten(subject: int) -> None:
        own = whitener(static + lasting * halves[subject].mean(axis=0)) if lasting else common
        scans = series.values[subject] @ own
        amplitudes[subject] = np.mean(scans**2, axis=1)
        values[subject] = scans / np.sqrt(amplitudes[subject, :, None] + 1e-20)

    work.map(whiten, range(len(values)))
    observed = series.observed & (amplitudes > 1e-12)
    axes = np.ascontiguousarray(np.linalg.eigh(static)[1][:, -MAX_AXES:], np.float32)
    return Directions(
        values,
        values @ axes,
        observed,
        amplitudes,
        axes,
        lasting,
        series.inflation,
        series.memory,
        np.arange(len(values)),
    )


def _ridged(covariance: Array) -> Array:
    return (1 - RIDGE) * covariance + RIDGE * np.eye(len(covariance))


def _halves(scans: Array, observed: Array) -> Array:
    return np.array([half.T @ half / len(half) for half in np.array_split(scans[observed], 2)])


def _expected_halves(series: Series, members: Array) -> Array:
    """What the members have on average at the moments that make up each one's halves, (members, 2, V, V).

    A person who missed a run, or stopped early, has another mixture of states and not another network.
    """
    windows = np.zeros(series.observed.shape, int)
    means: list[Array] = []
    for runs in (own for runs in series.designs if len((own := runs.of(members)).owners)):
        n_windows = _N_WINDOWS if runs.shared else 1
        bins = equal_bins(runs.lengths.max(), n_windows)
        values, observed = runs.cut(series.values), runs.cut(series.observed)
        runs.paste(np.broadcast_to(len(means) + bins, observed.shape), windows)
        for window in range(n_windows):
            scans = values[observed & (bins == window)]
            means.append(scans.T @ scans / max(len(scans), 1))
    shares = [
        [
            np.bincount(half, minlength=len(means)) / len(half)
            for half in np.array_split(windows[i, series.observed[i]], 2)
        ]
        for i in members
    ]
    return np.tensordot(np.array(shares, np.float32), np.array(means), 1)


def _lasting_share(deviations: Array) -> float:
    """What the two halves of a run have in common, as a share of their average's variance."""
    off_diagonal = 1 - np.eye(deviations.shape[-1], dtype=np.float32)
    first, second = deviations[:, 0] * off_diagonal, deviations[:, 1] * off_diagonal
    total = np.sum((first + second) ** 2, dtype=np.float64) / 4
    return float(np.clip(np.sum(first * second, dtype=np.float64) / total, 0, 1)) if total > 0 else 0.0
