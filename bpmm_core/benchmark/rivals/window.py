"""Sliding window correlations, with change points from the group fused lasso.

The paper's SD+GFL: correlations in a moving window, then change points from their group fused lasso. The
paper gives no details, so all these choices are ours.

- Window: Rectangular and centred, over uncensored scans, about the whole run's mean. It keeps its width at
  the ends of the run.
- Width and shrinkage: One pair for the cohort, with which the rest of each window best predicts its middle
  scan's products. Up to ten widths are tried, from 9 scans to half the run. Shrinkage is towards zero, so
  partial correlations exist at any width.
- From jumps to change points: The largest jump in half a width counts. It then moves, by up to half a width,
  to the scan that best splits the subject's own products of regions.
- Penalty: For each subject, the one whose change points explain most of those products, less a price for
  each. The chosen width and a third of it are both tried.
- Price: What the best single change explains in one of twenty shuffles of the scans, in blocks if they are
  autocorrelated.

Shrinkage and the move to the best scan go beyond a plain sliding window, and both favour it.

An edge's change points are the network's at which its Fisher z moves by more than its 95% margin.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from ...matrices import Array, edge_indices, from_edges, partial_edges
from ...preprocess.series import Series
from ...work import Work
from .rival import Found
from .segments import Segments
from .splits import SHORTEST, Splits, block_length, fused_path
from .static import LEAST_SHRINKAGE

_NARROWEST, _N_WIDTHS = 9, 10
# The search for a penalty ends after this many steps without a better one.
_PATIENCE = 6


@dataclass(frozen=True, eq=False)
class Windows:
    """A `Course` that keeps the series alone, and slides the window when it is asked."""

    scans: Array  # (uncensored scans, V)
    starts: Array  # (T,) where each scan's window begins in `scans`
    width: int
    kept: float  # the share of each correlation that shrinkage leaves
    segments: Segments  # plain correlations between the change points

    @property
    def change_points(self) -> Array:
        return self.segments.change_points

    def edges(self, partial: bool, scans: slice = slice(None)) -> Array:
        starts = self.starts[scans]
        first, last = starts.min(), starts.max() + self.width
        edges = self.kept * correlations(self.scans[first:last], starts - first, starts - first + self.width)
        return partial_edges(from_edges(edges)) if partial else edges

    def edge(self, edge: int) -> Array:
        pair = [ends[edge] for ends in edge_indices(self.scans.shape[1])]
        return self.kept * correlations(self.scans[:, pair], self.starts, self.starts + self.width)[:, 0]

    def edge_change_points(self, edge: int) -> Array:
        return self.segments.edge_change_points(edge)


def estimate(series: Series, rng: np.random.Generator, work: Work) -> Found:
    width, kept = choose_window(series, work)
    seeds, courses = rng.spawn(len(series.values)), []

    def one(subject: int) -> Windows:
        observed = series.observed[subject]
        scans = series.values[subject][observed]
        splits = Splits(product_inner(scans))
        price = splits.price(block_length(series), seeds[subject])
        # The width that suits the networks can be too wide to tell close changes apart.
        tried = dict.fromkeys((width, max(width // 3 | 1, _NARROWEST)))
        found = [window_changes(scans, each, splits, price, work.check) for each in tried]
        cuts = max(found, key=lambda cuts: splits.explained(cuts) - price * len(cuts))
        return _course(scans, observed, width, kept, cuts, series.inflation)

    for course in work.stream(one, range(len(seeds))):
        courses.append(course)
        work.report("Finding change points", 0.2 + 0.8 * len(courses) / len(seeds))
    note = (
        f"A window of {width} scans, with correlations shrunk towards zero by {1 - kept:.0%}, predicted "
        "left-out scans best. Each subject's penalty is the one whose change points explain "
        "most beyond chance."
    )
    return Found(courses, (note,))


def correlations(scans: Array, starts: Array, stops: Array) -> Array:
    """The edges of each stretch of scans, (stretches, E), about the whole run's mean."""
    scans = scans.astype(np.float64)
    rows, columns = edge_indices(scans.shape[1])

    def totals(values: Array) -> Array:
        sums = np.zeros((len(values) + 1, values.shape[1]))
        np.cumsum(values, axis=0, out=sums[1:])
        return sums[stops] - sums[starts]

    scales = 1 / np.sqrt(totals(scans**2) + 1e-6)
    return totals(scans[:, rows] * scans[:, columns]) * scales[:, rows] * scales[:, columns]


def window_starts(n_scans: int, width: int) -> Array:
    """Windows are centred, but keep their width at the ends of the run."""
    return np.clip(np.arange(n_scans) - width // 2, 0, max(n_scans - width, 0))


def product_inner(scans: Array) -> Array:
    """Inner products, (T, T), of the scans' E products of two regions, without forming those."""
    scans = scans.astype(np.float64)
    return ((scans @ scans.T) ** 2 - scans**2 @ (scans**2).T) / 2


def choose_window(series: Series, work: Work) -> tuple[int, float]:
    """The width and shrinkage with which the rest of each window best predicts its middle scan's products."""
    widest = max(series.values.shape[1] // 2, _NARROWEST)
    widths = np.unique(np.geomspace(_NARROWEST, widest, _N_WIDTHS).astype(int) | 1)
    totals = np.zeros((len(widths), 2))
    for subject, (values, observed) in enumerate(zip(series.values, series.observed, strict=True)):
        work.report("Choosing the window", 0.2 * subject / len(series.values))
        inner, times = product_inner(values[observed]), np.arange(observed.sum())
        # Neighbours that are autocorrelated with a scan would give it away.
        apart = np.abs(times - times[:, None]) >= series.memory
        for total, width in zip(totals, widths, strict=True):
            offsets = times - window_starts(len(times), width)[:, None]
            inside = apart & (offsets >= 0) & (offsets < width)
            weights = inside / np.maximum(inside.sum(axis=1, keepdims=True), 1)
            total += np.sum(weights * inner), np.sum((weights @ inner) * weights)
    kept = np.clip(totals[:, 0] / np.maximum(totals[:, 1], 1e-12), LEAST_SHRINKAGE, 1 - LEAST_SHRINKAGE)
    best = np.argmax(2 * kept * totals[:, 0] - kept**2 * totals[:, 1])
    return int(widths[best]), float(kept[best])


def window_changes(
    scans: Array, width: int, splits: Splits, price: float, check: Callable[[], None]
) -> Array:
    """The change points at the penalty where they explain most of the scans' own products, less their price.

    The windows themselves could not judge that: they overlap, so their noise looks like change.
    """
    width = min(width, len(scans))
    starts = np.arange(len(scans) - width + 1)
    best, best_value, waited = np.empty(0, int), 0.0, 0
    for jumps in fused_path(correlations(scans, starts, starts + width), check) if len(starts) > 2 else ():
        # A window turns a step into a ramp, and the jump can fall anywhere along it.
        cuts = splits.sharpened(jump_peaks(jumps, width), width // 2)
        value, waited = splits.explained(cuts) - price * len(cuts), waited + 1
        if value > best_value:
            best, best_value, waited = cuts, value, 0
        if waited >= _PATIENCE:
            break
    return best


def jump_peaks(jumps: Array, width: int) -> Array:
    """A window spreads one change over many gaps, so only the largest jump in half a width counts."""
    return scipy.signal.find_peaks(np.pad(jumps, 1), distance=max(width // 2, SHORTEST))[0] + width // 2


def _course(scans: Array, observed: Array, width: int, kept: float, cuts: Array, inflation: float) -> Windows:
    width, bounds = min(width, len(scans)), np.r_[0, cuts, len(scans)]
    places = np.maximum(np.cumsum(observed) - 1, 0)
    networks = (1 - LEAST_SHRINKAGE) * correlations(scans, bounds[:-1], bounds[1:])
    segments = Segments(
        np.flatnonzero(observed)[cuts], networks, False, np.diff(bounds) / inflation, len(observed)
    )
    return Windows(scans, window_starts(len(scans), width)[places], width, kept, segments)
