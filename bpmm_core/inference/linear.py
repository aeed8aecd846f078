"""One contrast of a linear model, tested at every edge without assuming equal variances."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from ..matrices import Array

# In Fisher z. Smaller spreads and differences than this are rounding.
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Contrast:
    """What the test needs of the design, which all edges share."""

    weights: Array  # (N,) the estimate is weights @ values
    basis: Array  # (N, P) orthonormal, of the whole model
    null_basis: Array  # (N, P - 1) of the model without the tested term
    members: Array  # (G, N) indicators of the groups, each of which has its own variance
    is_slope: bool = False

    @classmethod
    def of(cls, nuisance: Array, second: Array | None = None) -> "Contrast":
        """The mean or, if `second` marks a group, its mean minus the others'. `nuisance` is (N, Q).

        If `second` holds floats, they are scores, and the contrast is the slope on them.
        """
        is_slope = second is not None and second.dtype.kind == "f"
        ones, centred = np.ones(len(nuisance)), nuisance - nuisance.mean(axis=0)
        tested, others = (ones, centred) if second is None else (second, np.c_[ones, centred])
        basis = np.linalg.qr(np.c_[others, tested])[0]
        members = ones[None] if second is None or is_slope else np.array([~second, second], float)
        return cls(basis[:, -1] / (basis[:, -1] @ tested), basis, basis[:, :-1], members, is_slope)

    @cached_property
    def slack(self) -> Array:
        """One minus each subject's leverage: the share of its variance that stays in its residual."""
        return np.asarray(np.maximum(1 - np.sum(self.basis**2, axis=1), 1e-12))

    @cached_property
    def loads(self) -> Array:
        """The estimate's variance is loads @ residuals² (HC2)."""
        return np.asarray(self.weights**2 / self.slack)

    @cached_property
    def freedoms(self) -> Array:
        """(G,) Satterthwaite's degrees of freedom of each group's part of that variance."""
        loads = self.members * self.loads
        squares = (np.eye(len(self.basis)) - self.basis @ self.basis.T) ** 2
        return np.asarray((loads @ self.slack) ** 2 / np.sum(loads @ squares * loads, axis=1))


def usual_df(chunks: Iterable[Array], contrast: Contrast) -> float:
    """The degrees of freedom that the groups' variances give when pooled over all edges.

    An edge's own are highest just when a small group's variance happens to look low, which is also when
    its t is too high. Far out in the tail, where corrected tests work, Welch's test then rejects several
    times too often. Holding every edge to this number prevents that.
    """
    squares = np.sum([_squares(values, contrast).sum(axis=1) for values in chunks], axis=0)
    return float(_satterthwaite(contrast.members * contrast.loads @ squares[:, None], contrast.freedoms)[0])


def t_tests(values: Array, contrast: Contrast, max_df: float) -> dict[str, Array]:
    """Columns of a table, from (N, E) values. Without nuisances, a mean's t is Student's or Welch's.

    The effect size is Hedges' g, or for a slope the partial correlation.
    """
    estimate, squares = contrast.weights @ values, _squares(values, contrast)
    parts = (contrast.members * contrast.loads) @ squares
    error, df = np.sqrt(parts.sum(axis=0)), np.minimum(_satterthwaite(parts, contrast.freedoms), max_df)
    estimate[np.abs(estimate) < _ROUNDING] = 0
    margin = scipy.stats.t.isf(0.025, df) * error
    return {
        "difference": estimate,
        "low": estimate - margin,
        "high": estimate + margin,
        "effect_size": _effect_size(estimate, squares, contrast),
        "statistic": estimate / error,
        "df": df,
        "p": 2 * scipy.stats.t.sf(np.abs(estimate) / error, df),
    }


def _effect_size(estimate: Array, squares: Array, contrast: Contrast) -> Array:
    if contrast.is_slope:
        return np.asarray(estimate / np.sqrt(estimate**2 + squares.sum(axis=0) * np.sum(contrast.weights**2)))
    sizes = contrast.members @ contrast.slack
    variances = contrast.members @ squares / sizes[:, None]
    hedges = 1 - 3 / (4 * _satterthwaite(variances, sizes) - 1)
    return np.asarray(hedges * estimate / np.sqrt(variances.mean(axis=0)))


def _squares(values: Array, contrast: Contrast) -> Array:
    return np.asarray((values - contrast.basis @ (contrast.basis.T @ values)) ** 2 + _ROUNDING**2)


def _satterthwaite(parts: Array, freedoms: Array) -> Array:
    return np.asarray(parts.sum(axis=0) ** 2 / np.sum(parts**2 / freedoms[:, None], axis=0))


def sign_flips(n_subjects: int, n_permutations: int, seed: int) -> Array:
    """(B - 1, N) signs; the data as they are make the B-th. Every pattern is used, if there are so few."""
    if 2 ** (n_subjects - 1) <= n_permutations:
        bits = np.arange(1, 2 ** (n_subjects - 1))[:, None] >> np.arange(n_subjects) & 1
    else:
        bits = np.random.default_rng(seed).integers(0, 2, (n_permutations - 1, n_subjects), np.int8)
    return np.asarray(1 - 2 * bits, np.float32)


def flipped_maxima(values: Array, contrast: Contrast, signs: Array) -> Array:
    """The largest |t| over these edges, for each row of `signs`."""
    squared_t = flipped_statistics(values, contrast)
    batches = np.array_split(signs, -(-len(signs) // 500))
    return np.sqrt(np.concatenate([squared_t(flips).max(axis=1) for flips in batches]))


def flipped_statistics(values: Array, contrast: Contrast) -> Callable[[Array], Array]:
    """From (B, N) signs to the (B, E) t² of the null model's residuals, so flipped (Freedman–Lane).

    Flipping signs leaves each subject its own variance, which shuffling the groups would not.
    """
    residuals = values - contrast.null_basis @ (contrast.null_basis.T @ values)
    residuals[:, np.abs(residuals).max(axis=0) < _ROUNDING] = 0
    loads = contrast.loads
    # In a basis that the loads leave orthogonal, the variance expands into matrix products, so that
    # the flipped data need never be built.
    scales, rotation = np.linalg.eigh(contrast.basis.T * loads @ contrast.basis)
    basis = contrast.basis @ rotation
    partners = basis * (scales - 2 * loads[:, None])
    total, single = (loads @ residuals**2).astype(np.float32), residuals.astype(np.float32)

    def project(flips: Array, vector: Array) -> Array:
        return np.asarray((flips * vector.astype(np.float32)) @ single)

    def squared_t(flips: Array) -> Array:
        variance = np.tile(total, (len(flips), 1))
        for one, other in zip(basis.T, partners.T, strict=True):
            variance += project(flips, one) * project(flips, other)
        np.maximum(variance, 1e-7 * total + 1e-30, out=variance)
        return np.asarray(project(flips, contrast.weights) ** 2 / variance)

    return squared_t
