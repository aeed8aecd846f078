"""What each shared change is, and whether another sample of the same people would find it.

Both are judged on the clock. Aligning people by their paths would sharpen the very changes under test.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ...matrices import Array
from ...records import SHARED_SUPPORT, ChangeKind, ChangePoint
from ...work import Work
from ..changes import common_changes
from ..segmentation import best_jumps, critical_penalty
from .control import Control
from .designs import DesignFit
from .jumps import Chance
from .resamples import Resamples, followed
from .structure import MARGIN

# Above the mean of chance's best gain, in its standard deviations.
_CONTROL_MARGIN = 4.0
# A change is found again within this share of the way to its nearer neighbour, or half the resolution.
_NEAR = 1 / 4


@dataclass(frozen=True, eq=False)
class Assessed:
    changes: list[tuple[ChangePoint, ...]]  # of each run
    n_shared: int
    n_wandering: int  # shared changes that resamples do not find at the same time


def assess(
    fit: DesignFit,
    changes: list[tuple[ChangePoint, ...]],
    control: Control,
    rng: np.random.Generator,
    work: Work,
) -> Assessed:
    """Gives its kind and group support to each change that follows a state, or that most members make."""
    components, n_scans = fit.solution.components[fit.solution.sequences()], len(fit.finder.grid.bins)
    assessed, n_shared, n_wandering = [list(own) for own in changes], 0, 0
    for component, search in enumerate(fit.structure.searches if fit.runs.shared else []):
        inside = components == component
        made = [[one for one in own if inside[row, one.scan]] for row, own in enumerate(changes)]
        regulars = [own for own, share in zip(made, inside.mean(axis=1), strict=True) if share > 0.5]
        shared = common_changes(regulars, n_scans) if regulars else ()
        n_people = len(np.unique(fit.finder.scans.owners[inside.any(axis=1)]))
        if n_people < 2 or not (shared or any(one.kind for own in made for one in own)):
            continue
        resamples = Resamples(fit.finder.scans, inside, shared, rng, work)
        # Below chance's level every resample would have a jump near any scan.
        found = resamples.jumps(search.chance.level(MARGIN) * search.chance.unit, made)
        evidence = _Evidence(resamples, found, resamples.control(control.of(fit.runs), rng))
        n_shared += len(shared)
        n_wandering += sum(evidence.wanders(one.scan) for one in shared)
        judged = cache(evidence.judged)
        for row, own in enumerate(made):
            for one in own:
                if (scan := followed(one, shared)) or one.kind:
                    kind, support = judged(scan or one.scan)
                    assessed[row][changes[row].index(one)] = replace(one, kind=kind, group_support=support)
    return Assessed(list(map(tuple, assessed)), n_shared, n_wandering)


@dataclass(frozen=True, eq=False)
class _Evidence:
    resamples: Resamples
    found: list[list[int]]
    control: tuple[Array, Array] | None

    def judged(self, scan: int) -> tuple[ChangeKind, float]:
        """The kind and the support of a shared change.

        It is coupling if it is in the best subset of the shared changes once the response is removed. A
        resample then supports it only by finding it and keeping it in that subset too.
        """
        again = self._near(scan)
        if self.control is None:
            return "coupling", float(again.mean())
        (gains, null), resolution = self.control, self.resamples.resolution
        edges = np.r_[self.resamples.grid.starts, self.resamples.bounds[-1]]
        places = np.unique(np.abs(edges - np.r_[self.resamples.bounds, scan][:, None]).argmin(axis=1))
        near = np.flatnonzero(np.abs(edges - scan) <= max(resolution / 2, np.abs(edges - scan).min()))
        chance = Chance(1.0, np.array([critical_penalty(_among(one, places)) for one in null]))

        def best_subset(gains: Array, places: Array) -> Array:
            return np.asarray(places[best_jumps(_among(gains, places), chance.level(_CONTROL_MARGIN))[0]])

        kept = np.r_[0, best_subset(gains[0], places), places[-1]]
        if not np.isin(kept[1:-1], near).any():
            return "activation", float(again.mean())
        return "coupling", float(
            np.mean(again & [np.isin(best_subset(one, kept), near).any() for one in gains[1:]])
        )

    def wanders(self, scan: int) -> bool:
        return bool(self._near(scan).mean() < SHARED_SUPPORT)

    def _near(self, scan: int) -> Array:
        """Which resamples have a jump near this scan."""
        distances, resolution = np.abs(self.resamples.bounds - scan), self.resamples.resolution
        reach = max(_NEAR * distances[distances >= resolution].min(initial=distances.max()), resolution / 2)
        return np.array([any(abs(at - scan) <= reach for at in own) for own in self.found])


def _among(gains: Array, places: Array) -> Array:
    """The gains of the segments that start and stop at these edges of bins."""
    return np.ascontiguousarray(gains[places[:, None], places[:-1]])
