"""One term of a linear model, tested by permutation on a few skewed measures that some people lack.

The term is permuted, once the nuisance is taken out of it (Smith's method in Winkler et al., 2014), so that
each measure keeps its own people. The statistic is that of `linear`, which assumes no equal variances.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from ..matrices import Array
from ..work import Work
from .exchange import Exchange
from .linear import Contrast, t_tests
from .subjects import MIN_SUBJECTS

_BATCH = 1000  # permutations at a time, which bounds the memory
_TIE = 1 - 1e-9


@dataclass(frozen=True, eq=False)
class Model:
    """Of N people. Without `tested`, the term is the mean of their differences."""

    tested: Array | None  # (N,) a number, or True for the second group
    nuisance: Array  # (N, P) at whose mean the term is estimated
    offsets: Array  # (N, Q) nuisance at whose zero it is
    exchange: Exchange

    @property
    def term(self) -> Array:
        return np.ones(len(self.nuisance)) if self.tested is None else self.tested.astype(float)

    def contrast(self, rows: Array) -> Contrast | None:
        """Among the people that `rows` marks. None if they are too few, or the term rests on one of them."""
        term, nuisance = self.term[rows], self.nuisance[rows]
        members = np.ones((1, len(term)))
        if self.tested is not None and self.tested.dtype == bool:
            members = np.array([1 - term, term])
        if members.sum(axis=1).min() < MIN_SUBJECTS:
            return None
        constant = np.full(len(term), float(self.tested is not None))
        others = scipy.linalg.orth(
            np.c_[constant, nuisance - nuisance.mean(axis=0), self.offsets[rows]], 1e-9
        )
        rest = term - others @ (others.T @ term)
        if len(term) - others.shape[1] < 3 or np.abs(rest).max() <= 1e-9 * np.abs(term).max():
            return None
        contrast = Contrast(rest / (rest @ rest), np.c_[others, rest / np.linalg.norm(rest)], others, members)
        return None if np.any((contrast.slack < 1e-8) & (np.abs(contrast.basis[:, -1]) > 1e-8)) else contrast


def measure_tests(
    values: Array, model: Model, n_permutations: int, seed: int, work: Work
) -> tuple[pd.DataFrame, int]:
    """A row for each column of the (N, M) values that can be tested, and how many permutations differed."""
    rows, ready = {}, []
    for at, column in enumerate(values.T):
        known = ~np.isnan(column)
        if (contrast := model.contrast(known)) is None:
            continue
        rest = column[known] - contrast.null_basis @ (contrast.null_basis.T @ column[known])
        if np.abs(rest).max() > 1e-9:
            rows[at] = _estimate(column[known], contrast, model, known)
            ready.append((known, contrast.null_basis, rest))
    whole, rng = model.contrast(np.ones(len(values), bool)), np.random.default_rng(seed)
    if whole is None or not rows:
        return pd.DataFrame(), 0
    term, marks = whole.basis[:, -1], rng.random(len(values))
    statistics, seen = [_statistics(term[None], ready)], set[float]()
    for done in range(1, n_permutations, _BATCH):
        size = min(_BATCH, n_permutations - done)
        if model.tested is None:
            signs = model.exchange.signs(size, rng)
            terms, plain = signs * term, signs * signs[:, :1]
        else:
            orders = model.exchange.orders(size, rng)
            terms, plain = term[orders], model.term[orders]
        seen.update(np.sum(plain * marks, axis=1).tolist())
        statistics.append(_statistics(terms, ready))
        work.report("Permuting", 0.8 + 0.2 * done / n_permutations)
    p, adjusted = step_down(np.concatenate(statistics))
    return pd.DataFrame.from_dict(rows, orient="index").assign(p=p, p_adjusted=adjusted), len(seen)


def step_down(statistics: Array) -> tuple[Array, Array]:
    """Each p, and Westfall and Young's adjusted one, from (B, M) statistics with the real ones first.

    Measures are compared by their ranks among their own permutations, since a rare transition's t has far
    longer tails than an occupancy's. The statistics themselves only break ties.
    """
    beaten = np.column_stack([np.searchsorted(np.sort(one), _TIE * one) for one in statistics.T])
    scores = beaten + 0.5 * statistics / (1 + statistics)
    order = np.argsort(scores[0], kind="stable")
    largest = np.maximum.accumulate(scores[:, order], axis=1)
    stepped = np.mean(largest >= scores[0, order] - 1e-9, axis=0)
    p, adjusted = 1 - beaten[0] / len(statistics), np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(stepped[::-1])[::-1]
    return p, np.maximum(adjusted, p)


def _statistics(terms: Array, ready: list[tuple[Array, Array, Array]]) -> Array:
    """(B, M) |t| with HC2 errors, expanded into matrix products so that no residual need be built."""
    alike: dict[bytes, list[int]] = {}
    for at, (known, _, _) in enumerate(ready):
        alike.setdefault(known.tobytes(), []).append(at)
    found = np.empty((len(terms), len(ready)))
    for columns in alike.values():
        known, others, _ = ready[columns[0]]
        values = np.column_stack([ready[at][2] for at in columns])
        unit = terms[:, known] - terms[:, known] @ others @ others.T
        unit /= np.maximum(np.linalg.norm(unit, axis=1, keepdims=True), 1e-9)
        loads, slopes = unit**2 / np.maximum(1 - np.sum(others**2, axis=1) - unit**2, 1e-8), unit @ values
        variances = loads @ values**2 - 2 * slopes * ((loads * unit) @ values)
        variances += slopes**2 * np.sum(loads * unit**2, axis=1, keepdims=True)
        found[:, columns] = np.abs(slopes) / np.sqrt(np.maximum(variances, 1e-9 * np.mean(values**2, axis=0)))
    return np.where(found < 1e-6, 0, found)


def _estimate(values: Array, contrast: Contrast, model: Model, known: Array) -> dict[str, float]:
    """The difference or slope, and as its effect size Hedges' g or the partial correlation."""
    scale = np.abs(values).max()  # `t_tests` takes what is below a millionth for rounding
    is_slope = model.tested is not None and model.tested.dtype != bool
    spread = 1 / np.sqrt(len(values) * np.sum(contrast.weights**2)) if is_slope else 1.0
    unit = Contrast(contrast.weights * spread, contrast.basis, contrast.null_basis, contrast.members)
    test = {name: float(one[0]) for name, one in t_tests(values[:, None] / scale, unit, np.inf).items()}
    residuals = values / scale - unit.basis @ (unit.basis.T @ values) / scale
    estimate, df = test["difference"], test["df"]
    error = (test["high"] - estimate) / scipy.stats.t.isf(0.025, df)
    if model.exchange.are_families:
        error, df = clustered_error(residuals, unit, model.exchange.labels[known])
    critical, noise = scipy.stats.t.isf(0.025, df), max(float(np.sqrt(np.mean(residuals**2))), 1e-9)
    per_unit = test["effect_size"] / estimate if estimate and not is_slope else 1 / noise
    effect = estimate * per_unit
    # The spread that an effect is measured in is itself an estimate.
    margin = critical * np.sqrt((error * per_unit) ** 2 + effect**2 / (len(values) * (1 if is_slope else 2)))
    effects = effect + margin * np.array([0, -1, 1])
    effects = effects / np.sqrt(1 + effects**2) if is_slope else effects
    estimates = (estimate + critical * error * np.array([0, -1, 1])) * scale / spread
    names = ("estimate", "low", "high", "effect_size", "effect_low", "effect_high")
    return {
        "n": len(values),
        **dict(zip(names, [*estimates, *effects], strict=True)),
        "statistic": test["statistic"],
    }


def clustered_error(residuals: Array, contrast: Contrast, labels: Array) -> tuple[float, float]:
    """The standard error where blocks are independent and their members are not (CR2), and its freedom.

    The degrees of freedom are Bell and McCaffrey's.
    """
    loads = np.zeros((labels.max() + 1, len(labels)))
    for block in np.unique(labels):
        rows = labels == block
        values, vectors = np.linalg.eigh(np.eye(rows.sum()) - contrast.basis[rows] @ contrast.basis[rows].T)
        roots = (values > 1e-9) / np.sqrt(np.maximum(values, 1e-9))
        loads[block, rows] = vectors * roots @ vectors.T @ contrast.weights[rows]
    shared = loads @ contrast.basis
    gram = np.diag(np.sum(loads**2, axis=1)) - shared @ shared.T
    return float(np.linalg.norm(loads @ residuals)), float(np.trace(gram) ** 2 / max(np.sum(gram**2), 1e-300))
