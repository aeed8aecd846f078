"""SINGLE, subject by subject, with change points from the group fused lasso of its networks.

Smooth incremental graphical lasso estimation (Monti, Hellyer, Sharp, Leech, Anagnostopoulos and Montana 2014,
arXiv:1310.3863) takes one subject at a time and reports partial correlations. From Gaussian-kernel
covariances S_t it finds, by ADMM, the precision matrices that minimise

Σ [tr(S_t Θ_t) − log det Θ_t] + λ₁ Σ ‖Θ_t‖₁ + λ₂ Σ ‖Θ_t − Θ_{t−1}‖₁.

It has no change points of its own, so the group fused lasso is applied to its networks, as in the BPMM paper.

Only the article's abstract and the manual of the authors' R package were consulted. They confirm the
criterion, the kernel and the use of AIC. The leave-one-out rule and AIC's count of parameters were not
checked against the article, nor the results against its software.

- Kernel width: Of 8 standard deviations from 4 scans to a third of the run, the one with the best
  leave-one-out likelihood, over at most 150 evenly spaced scans. For this choice alone, correlations are
  shrunk by 2%, 20% or 50%, whichever predicts best; otherwise narrow kernels over many regions would be
  singular.
- Penalties: λ₁ from 0.4 to 0.006 and λ₂ from 64 to 0.06, in halves. The search walks from the middle until no
  neighbour has a lower AIC. λ₁ spares the diagonal.
- AIC's parameters: Runs of equal non-zero values. The kernel turns a step into a ramp with a run at every
  scan, and counting each in full forces a nearly static network. So a run that starts after the first scan
  counts for a scan's weight in its own kernel.
- Shortcuts: AIC is computed on scans half a kernel width apart (at least 4), with λ₂ rescaled. The final fit
  uses every scan, and stops at relative residuals of 0.005; a note says if 300 steps did not reach that.
- Change points: The sliding window's rule, in place of the paper's lowess rule, which takes smooth estimates
  for either no change or many. Jumps are at least a kernel width apart, and each moves to the best split of
  the scans within that width.
- Censored scans: They have no weight in the kernel, and take the network of the scan before.
- An edge's change points: Those of the network at which its median moves by more than 0.05.

The kernel and the fused penalty both pull a short state towards its neighbours. On autocorrelated series a
left-out scan is given away by the scans beside it, which favours a narrow kernel; `prewhiten=True` counters
that.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from ...matrices import Array, correlation_from_partial, to_edges
from ...preprocess.series import Series
from ...trajectory import RESOLUTION, encode
from ...wording import count
from ...work import Work
from .rival import Found
from .single_tuning import fit_single
from .splits import SHORTEST, Splits, block_length, fused_path
from .window import product_inner

# The least move that counts as an edge's change. It is the size at which the paper counts an edge.
_MOVE = 0.05


@dataclass(frozen=True, eq=False)
class Smooth:
    """A `Course` with a network of its own at every scan."""

    codes: Array  # (T, E) partial correlations, from `encode`
    change_points: Array

    def edges(self, partial: bool, scans: slice = slice(None)) -> Array:
        edges = self.codes[scans] * RESOLUTION
        return edges if partial else to_edges(correlation_from_partial(edges))

    def edge(self, edge: int) -> Array:
        return self.codes[:, edge] * RESOLUTION

    def edge_change_points(self, edge: int) -> Array:
        """The fused penalty has already removed the moves that it takes for noise, so no test is added."""
        levels = [np.median(part) for part in np.split(self.edge(edge), self.change_points)]
        return self.change_points[np.abs(np.diff(levels)) > _MOVE]


def estimate(series: Series, rng: np.random.Generator, work: Work) -> Found:
    seeds, courses, choices = rng.spawn(len(series.values)), [], []

    def one(subject: int) -> tuple[Smooth, tuple[float, ...]]:
        observed = series.observed[subject]
        scans, times = series.values[subject][observed].astype(np.float64), np.flatnonzero(observed)
        fit, splits = fit_single(scans, times, work.check), Splits(product_inner(scans))
        price = splits.price(block_length(series), seeds[subject])
        cuts = _changes(fit.partial, round(fit.width), splits, price, work.check)
        course = Smooth(encode(fit.partial)[np.maximum(np.cumsum(observed) - 1, 0)], times[cuts])
        return course, (fit.width, fit.sparsity, fit.fusion, fit.converged)

    work.report("Estimating networks", 0.0)
    for course, choice in work.stream(one, range(len(seeds))):
        courses.append(course)
        choices.append(choice)
        work.report("Estimating networks", len(courses) / len(seeds))
    width, sparsity, fusion, _ = np.median(choices, axis=0)
    notes = [
        f"Left-out scans chose each subject's kernel (median standard deviation {width:.0f} scans), and AIC "
        f"its penalties (medians {sparsity:.2g} for sparsity and {fusion:.2g} for fusion)."
    ]
    if unfinished := sum(not choice[-1] for choice in choices):
        notes.append(f"The solver stopped before converging for {count(unfinished, 'subject')}.")
    return Found(courses, tuple(notes))


def _changes(partial: Array, reach: int, splits: Splits, price: float, check: Callable[[], None]) -> Array:
    """The jumps at the penalty where they explain most of the scans' own products, less their price."""
    candidates = [np.empty(0, int)]
    for jumps in fused_path(partial, check):
        peaks = scipy.signal.find_peaks(np.pad(jumps, 1), distance=max(reach, SHORTEST))[0]
        candidates.append(splits.sharpened(peaks, reach))
    return max(candidates, key=lambda cuts: splits.explained(cuts) - price * len(cuts))
