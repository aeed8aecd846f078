"""Each person's scans along the cohort's principal axes, freed of their own static network."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...matrices import Array, power
from ...preprocess.series import Series
from ...work import Work
from ..joint.directions import MAX_AXES, RIDGE, with_random_phases

# An axis with less variance than this share of a region's is empty, as after regressing out a global signal.
_EMPTY = 0.01


@dataclass(frozen=True, eq=False)
class Person:
    """One person's n scans, their runs end to end, along A axes."""

    scans: Array  # (n, A) on which the cohort has unit covariance; zero where censored
    observed: Array  # (n,)
    runs: tuple[slice, ...]
    static: Array  # (A, A) their covariance, less the cohort's
    white: Array  # (n, A) the scans, whitened by that covariance

    @classmethod
    def of(cls, scans: Array, runs: tuple[slice, ...]) -> Self:
        observed, identity = np.asarray(scans.any(axis=1)), np.eye(scans.shape[1], dtype=np.float32)
        static = scans.T @ scans / np.float32(max(observed.sum(), 1)) - identity
        white = scans @ power(identity + (1 - RIDGE) * static, -0.5).astype(np.float32)
        return cls(scans, observed, runs, static, white)

    def directions(self, absorbed: Array | None = None) -> tuple[Array, Array]:
        """The scans at unit mean square, (n, A), and the log Jacobian of each, (n,), against `white`'s.

        `absorbed`, (A, A), is the part of `static` that is due to the person's mixture of states and does not
        last. Whitening took it out, and this puts it back, to first order.
        """
        squares = np.mean(self.white**2, axis=1) + np.float32(1e-20)
        if absorbed is None:
            return self.white / np.sqrt(squares)[:, None], np.zeros(len(squares))
        colour = np.eye(len(absorbed)) + (1 - RIDGE) * absorbed / 2
        scans = self.white @ colour.astype(np.float32)
        coloured = np.mean(scans**2, axis=1) + np.float32(1e-20)
        jacobian = np.linalg.slogdet(colour)[1] - len(colour) / 2 * np.log(coloured / squares)
        return scans / np.sqrt(coloured)[:, None], jacobian

    def stationary_copy(self, rng: np.random.Generator) -> "Person":
        """With each run's spectra and static network, and nothing that changes."""
        copy = np.zeros_like(self.scans)
        for run in self.runs:
            copy[run] = with_random_phases(self.scans[run], self.observed[run], rng)
        return Person.of(copy, self.runs)

    def rotated_copy(self, rng: np.random.Generator) -> "Person":
        """With every quirk of their own course in time, and no pattern in common with anyone."""
        rotation = np.linalg.qr(rng.standard_normal(self.static.shape, np.float32))[0]
        return replace(self, white=self.white @ rotation)


def principal_axes(series: Series, work: Work) -> Array:
    """(V, A), the strongest first, and scaled so that the cohort has unit variance along each."""
    total = sum(work.stream(lambda own: (own.T @ own).astype(np.float64), series.values))
    variances, axes = np.linalg.eigh(total / series.observed.sum())
    kept = np.flatnonzero(variances > _EMPTY)[::-1][:MAX_AXES]
    return np.asarray(axes[:, kept] / np.sqrt(variances[kept]), np.float32)


def runs_of(series: Series) -> list[tuple[slice, ...]]:
    """Each person's runs, in order. Their designs play no part."""
    runs: list[list[slice]] = [[] for _ in series.values]
    for owner, place in (one for design in series.designs for one in design.places()):
        runs[owner].append(place)
    return [tuple(sorted(own, key=lambda run: run.start)) for own in runs]


def people_of(series: Series, axes: Array, work: Work) -> list[Person]:
    runs = runs_of(series)
    return work.map(
        lambda i: Person.of(series.values[i, : runs[i][-1].stop] @ axes, runs[i]), range(len(runs))
    )
