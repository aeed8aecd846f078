"""Change points of a network, an edge and a subgroup, by section 2.4 of the paper.

Its criterion is Σ ‖r − u‖² + (λ_u / E) Σ ‖u_{t+1} − u_t‖ over E edges. Censored scans are left out.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.optimize import brentq

from ..matrices import Array
from ..records import ChangePoint
from ..settings import Auto, Hyperparameters
from ..trajectory import ScanTrajectory
from .fused import fuse
from .group import GroupFuser
from .lowess import target_variation
from .subset import tuned_subset

# Jumps that are no more than this many scans apart count as the same change.
REACH = 2
# The search for candidates halves λ_u at most this often, and ends once it has this share of the scans.
_MOST_HALVINGS, _ENOUGH_CANDIDATES = 7, 0.15


@dataclass(frozen=True)
class Tuning:
    """What a penalty of "auto" means."""

    rule: str  # "subset" or "lowess"
    span: int  # of the lowess rule, in scans
    noise: float = 0.0  # for the best subset: the sampling variance of an edge at one scan

    @classmethod
    def of(cls, constants: Hyperparameters, n_subjects: int, n_components: int) -> "Tuning":
        """One scan gives a weak correlation a variance of 1, and a component has N / H scans at a time."""
        return cls(constants.change_tuning, constants.window, n_components / n_subjects)


@dataclass(frozen=True)
class Segmentation:
    changes: tuple[ChangePoint, ...]
    penalty: float  # λ_u
    criterion: float


def network_changes(
    trajectory: ScanTrajectory, penalty: float | Auto, tuning: Tuning, check: Callable[[], None]
) -> Segmentation:
    """A `penalty` that is given makes every jump a change, without tuning."""
    series = trajectory.edges()[trajectory.observed]
    fuser, scale = GroupFuser(series, check), 2 * series.shape[1]
    scans = None
    if penalty == "auto" and tuning.rule == "subset":
        candidates, least = _candidates(lambda at: fuser.at(at).jumps, fuser.critical, len(series))
        scans = np.flatnonzero(trajectory.observed)[tuned_subset(series, candidates, tuning.noise)]
        penalty = scale * least
    elif penalty == "auto":
        target = target_variation(series, tuning.span, check)
        penalty = scale * _penalty_for(lambda at: fuser.at(at).jumps, fuser.critical, target)
    fused = fuser.at(penalty / scale)
    scans = _peaks(fused.jumps, trajectory.observed) if scans is None else scans
    changes = tuple(ChangePoint(scan, scan, scan, math.nan) for scan in scans.tolist())
    return Segmentation(changes, float(penalty), 2 * fused.objective)


def edge_changes(trajectory: ScanTrajectory, edge: int, penalty: float | Auto, tuning: Tuning) -> Array:
    series = trajectory.edge(edge)[0][trajectory.observed]
    weights, levels = np.ones(len(series)), np.empty(len(series))

    def jumps(at: float) -> Array:
        fuse(weights, series, float(at), levels)
        return np.abs(np.diff(levels))

    # The smallest penalty that allows no jump.
    critical = float(np.abs(np.cumsum(series - series.mean())).max())
    if penalty == "auto" and tuning.rule == "subset":
        candidates = _candidates(jumps, critical, len(series))[0]
        return np.flatnonzero(trajectory.observed)[tuned_subset(series[:, None], candidates, tuning.noise)]
    if penalty == "auto":
        penalty = 2 * _penalty_for(jumps, critical, target_variation(series[:, None], tuning.span))
    return _peaks(jumps(penalty / 2), trajectory.observed) if penalty / 2 < critical else np.empty(0, int)


def frequent_changes(
    members: Sequence[Sequence[ChangePoint]], frequency: float, n_scans: int
) -> tuple[ChangePoint, ...]:
    """Changes that more than `frequency` of the members make within `REACH` scans of one scan.

    The most frequent is taken first. It lies at the median of theirs, and its range spans them all.
    """
    made, found = np.zeros((len(members), n_scans), bool), []
    for row, own in zip(made, members, strict=True):
        row[[change.scan for change in own]] = True
    while (shares := maximum_filter1d(made, 2 * REACH + 1, axis=1).mean(axis=0)).max() > frequency:
        first = max(int(shares.argmax()) - REACH, 0)
        near = made[:, first : int(shares.argmax()) + REACH + 1]
        scans = (first + np.nonzero(near.T)[0]).tolist()
        found.append(ChangePoint(scans[(len(scans) - 1) // 2], scans[0], scans[-1], float(shares.max())))
        near[:] = False
    return tuple(sorted(found, key=lambda change: change.scan))


def _candidates(jumps: Callable[[float], Array], critical: float, n_scans: int) -> tuple[Array, float]:
    """The rows that follow a jump at any of a falling series of penalties, and the last of those."""
    proposed, penalty = np.zeros(n_scans - 1, bool), critical
    for _ in range(_MOST_HALVINGS if critical > 0 else 0):
        penalty /= 2
        proposed |= jumps(penalty) > 0
        if proposed.mean() >= _ENOUGH_CANDIDATES:
            break
    return np.flatnonzero(proposed) + 1, penalty


def _penalty_for(jumps: Callable[[float], Array], critical: float, target: float) -> float:
    """The penalty at which the jumps add up to `target`, or come as near to it as they can."""
    high = critical
    for _ in range(20 if target > 0 and critical > 0 else 0):
        if jumps(high / 2).sum() >= target:
            return float(brentq(lambda at: jumps(at).sum() - target, high / 2, high, rtol=1e-4))
        high /= 2
    return high


def _peaks(jumps: Array, observed: Array) -> Array:
    """The scans after the largest jumps. Total variation spreads one change over a few gaps."""
    scans, kept = np.flatnonzero(observed)[1:], np.zeros(len(jumps), bool)
    for gap in np.flatnonzero((jumps > 0) & (jumps == maximum_filter1d(jumps, 2 * REACH + 1))):
        kept[gap] = not kept[max(gap - REACH, 0) : gap].any()
    return scans[kept]
