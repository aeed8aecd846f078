"""Time series as the estimators see them: standardised, censored and, where it helps, prewhitened."""

from dataclasses import dataclass

import numpy as np

from ..cohort import MIN_SCANS, Cohort
from ..matrices import Array, to_correlation, to_edges
from ..settings import Auto
from ..work import Work
from .clocks import DesignRuns, one_run_each, runs_by_design
from .prewhiten import autocorrelations, prewhiten

# The lag at which scans count as unrelated.
_FADED = 0.15
# A smaller gain than this is not worth changing what the networks describe.
_WORTHWHILE = 0.99
# Unfiltered series hold enough white noise to be far rougher than this.
_SMOOTH = 0.02


@dataclass(frozen=True, eq=False)
class Series:
    values: Array  # (N, T, V) float32, zero where censored
    observed: Array  # (N, T)
    prewhitened: bool
    reason: str
    inflation: float  # scans per independent observation of a correlation (Bartlett)
    memory: int  # the first lag at which the autocorrelation has faded; 1 for white series
    designs: list[DesignRuns]
    is_low_passed: bool = False


def canonical_order(timeseries: Array | list[Array], work: Work) -> Array:
    """An order of the subjects that depends on their data alone, and on no region's place or unit."""
    keys = work.map(lambda own: np.mean(np.abs(standardise(own, observed_scans(own)))), timeseries)
    return np.argsort(keys, kind="stable")


def subject_order(cohort: Cohort, work: Work) -> Array:
    """`canonical_order`, by each subject's first run, since runs may differ in their units."""
    firsts = [cohort.timeseries[span.owner, span.scans] for span in cohort.spans if span.start == 0]
    return canonical_order(firsts, work)


def prepare_cohort(cohort: Cohort, setting: bool | Auto, work: Work) -> tuple[Array, Series]:
    """The subjects' canonical order, and their series in it. Nothing crosses a seam."""
    order = subject_order(cohort, work)
    return order, prepare(cohort.timeseries, order, setting, work, runs_by_design(cohort, order))


def observed_scans(timeseries: Array) -> Array:
    return np.asarray(~np.isnan(timeseries).any(axis=-1))


def standardise(series: Array, observed: Array) -> Array:
    centred = np.where(observed[:, None], series - series[observed].mean(axis=0), 0)
    # Scaling by the largest value first keeps squares of extreme units within floating point.
    centred /= np.abs(centred).max(axis=0)
    return centred / centred[observed].std(axis=0)


def prepare(
    timeseries: Array, order: Array, setting: bool | Auto, work: Work, designs: list[DesignRuns] | None = None
) -> Series:
    """The subjects come out in `order`. Each run is scaled and prewhitened by itself."""
    observed, designs = observed_scans(timeseries)[order], designs or one_run_each(*timeseries.shape[:2])
    raw, white = np.zeros((2, *timeseries.shape), np.float32)
    places = [place for runs in designs for place in runs.places()]

    def one(place: tuple[int, slice]) -> tuple[Array, Array]:
        seen = observed[place]
        raw[place] = standardise(timeseries[order[place[0]], place[1]], seen)
        innovations, orders = prewhiten(raw[place], seen)
        white[place] = standardise(innovations, seen)
        return orders, _prediction_errors(raw[place], white[place], seen)

    orders, errors = map(np.array, zip(*work.map(one, places), strict=True))
    raw_error, white_error = errors.sum(axis=0) + 1e-12
    chosen = bool(white_error < _WORTHWHILE * raw_error if setting == "auto" else setting)
    values = (white if chosen else raw).copy()
    for runs in designs:
        if runs.shared and np.ptp(runs.lengths):
            _scale_like_longer(values, observed, runs)
    n_lags = min(max(runs.lengths.max() for runs in designs) // 4, 40)
    correlations = np.array(
        work.map(lambda place: _mean_autocorrelations(values[place], observed[place], n_lags), places)
    )
    inflation = 1 + 2 * float(np.sum(correlations.mean(axis=0)[1:] ** 2))
    memory = int(np.argmax(np.r_[correlations.mean(axis=0), 0] < _FADED))
    roughness = work.map(lambda place: _roughness(raw[place], observed[place]), places)
    reason = _reason(setting, chosen, orders, white_error / raw_error, inflation)
    return Series(
        values, observed, chosen, reason, inflation, memory, designs, bool(np.median(roughness) < _SMOOTH)
    )


def _roughness(series: Array, observed: Array) -> float:
    """The power at the highest frequencies, from fourth differences, as a share of that of white noise."""
    whole = np.convolve(observed, np.ones(5), "valid") == 5
    return float(np.mean(np.diff(series, 4, axis=0)[whole] ** 2) / 70) if whole.any() else 1.0


def _mean_autocorrelations(series: Array, observed: Array, n_lags: int) -> Array:
    """Over the regions, among the pairs of scans that are observed: censoring makes no series rougher."""
    pairs = autocorrelations(np.c_[observed, np.ones(len(observed))], n_lags)
    share = pairs[:, 0] / np.maximum(pairs[:, 1], 1e-9)
    return np.asarray(np.clip(autocorrelations(series, n_lags).mean(axis=1) / np.maximum(share, 0.1), -1, 1))


def _scale_like_longer(values: Array, observed: Array, runs: DesignRuns) -> None:
    """Gives a run that stopped early the variances that the longer ones have over the same scans.

    Its regions were scaled over another mixture of states, which would pass for another network.
    """
    squares, counts = np.zeros((runs.lengths.max(), values.shape[2])), np.zeros(runs.lengths.max())
    for length in np.unique(runs.lengths)[::-1]:
        places = [place for place, own in zip(runs.places(), runs.lengths, strict=True) if own == length]
        seen = counts[:length].sum()
        scale = np.sqrt(squares[:length].sum(axis=0) / seen) if seen >= MIN_SCANS else 1
        for place in places:
            values[place] *= scale
            squares[:length] += values[place] ** 2
            counts[:length] += observed[place]


def _prediction_errors(raw: Array, white: Array, observed: Array) -> Array:
    """How well each version of half the scans predicts the raw correlations of the other half."""
    half = (np.cumsum(observed) * 8 // (observed.sum() + 1)) % 2 == 0

    def edges(series: Array, scans: Array) -> Array:
        return to_edges(to_correlation(series[scans].T @ series[scans] + 1e-6 * np.eye(series.shape[1])))

    targets = np.array([edges(raw, ~half), edges(raw, half)])
    return np.array([np.sum(([edges(own, half), edges(own, ~half)] - targets) ** 2) for own in (raw, white)])


def _reason(setting: bool | Auto, chosen: bool, orders: Array, ratio: float, inflation: float) -> str:
    done = f"Each series was prewhitened (autoregressive order {orders.mean():.1f} on average)"
    discount = f"{inflation:.1f} scans count as one independent observation"
    if setting != "auto":
        return f"{done}, as you asked." if chosen else f"Prewhitening is off, as you asked; {discount}."
    if chosen:
        return f"{done}, which cut the error on held-out correlations by {1 - ratio:.0%}."
    if np.mean(orders > 0) < 0.2:
        return "The series show little autocorrelation, so they were not prewhitened."
    return f"Prewhitening did not help to predict held-out correlations, so it is off; {discount}."
