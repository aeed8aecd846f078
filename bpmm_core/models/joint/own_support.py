"""Whether a person's own scans show the shared changes that their path follows.

A path borrows its timing from the group, and will follow it through scans that hold no change. So it is found
again in stationary copies of the component's members, which borrow just as much.
"""

from dataclasses import replace
from itertools import compress

import numpy as np
from numba import njit

from ...matrices import Array
from ...records import ChangePoint
from ...work import Work
from .chain import REDRAWS, forward_backward
from .directions import Directions
from .em import Solution
from .shapes import angular_densities

# For each component.
_N_COPIES = 100


def supported(
    changes: list[list[ChangePoint]],
    solution: Solution,
    scans: Directions,
    passing: int,
    rng: np.random.Generator,
    work: Work,
) -> list[list[ChangePoint]]:
    """Each run's changes, each supported by the share of copies with no change as clear."""
    generators, sequences = rng.spawn(len(changes)), solution.components[solution.sequences()]
    homes = np.array([np.bincount(own).argmax() for own in sequences])

    def clarities(row: int) -> Array:
        """(1 + copies, T), the run itself first."""
        # Components that the run is never in would only cost time.
        visited, scores = np.isin(solution.components, sequences[row]), solution.scores[row]
        whiteners, tilts, log_scales = (part[visited] for part in scores.shapes)
        hazard, entry = (np.ascontiguousarray(part[:, visited]) for part in scores.prior)
        seen, found = scans.observed[row], []

        def likelihoods(source: Directions, at: int) -> Array:
            densities = angular_densities(
                source.values[at], source.leading[at], (whiteners, tilts, log_scales)
            )[0]
            return np.asarray(densities * seen[:, None] / scans.inflation)

        states = np.ascontiguousarray(solution.paths[row].states[:, visited])
        found.append(_clarity(likelihoods(scans, row), states, seen, passing))
        for _ in range(-(-_N_COPIES // np.sum(homes == homes[row]))):
            copy = likelihoods(scans.stationary_copy(row, generators[row]), 0)
            # A copy may settle in one state and so make no change, where any would seem clear beside it.
            paths = forward_backward(copy, hazard, entry, REDRAWS / len(copy))[1], states
            found.append(np.maximum(*(_clarity(copy, path, seen, passing) for path in paths)))
        return np.array(found)

    if not any(changes):
        return changes
    measured, assessed = work.map(clarities, range(len(changes))), []
    chance = {
        home: np.concatenate([own[1:].max(axis=1) for own in compress(measured, homes == home)])
        for home in set(homes)
    }
    for own, (real, *_), home in zip(changes, measured, homes, strict=True):
        supports = [np.sum(chance[home] < real[change.scan]) / (len(chance[home]) + 1) for change in own]
        assessed.append([replace(one, support=float(p)) for one, p in zip(own, supports, strict=True)])
    return assessed


@njit(cache=True, nogil=True)
def _clarity(likelihoods: Array, states: Array, seen: Array, passing: int) -> Array:
    """(T,) a z at each change of the likeliest path, and 0 elsewhere.

    It compares the stays before and after a change, in the log-likelihood ratio of their two states.
    A stay of at most `passing` scans counts as part of the next.
    """
    n_scans, clarity = len(seen), np.zeros(len(seen))
    bounds, stays, n_stays = np.zeros(n_scans + 1, np.int64), np.zeros(n_scans, np.int64), 0
    sums, sizes = np.zeros(n_scans + 1), np.zeros(n_scans + 1)
    for t in range(n_scans):
        sizes[t + 1] = sizes[t] + seen[t]
        state = states[t].argmax()
        if n_stays == 0 or state != stays[n_stays - 1]:
            if n_stays < 2 or t - bounds[n_stays - 1] > passing:
                bounds[n_stays] = t
                n_stays += 1
            stays[n_stays - 1] = state
    bounds[n_stays] = n_scans
    for k in range(1, n_stays):
        (a, at, b), squares = bounds[k - 1 : k + 2], 0.0
        for t in range(n_scans):
            ratio = likelihoods[t, stays[k]] - likelihoods[t, stays[k - 1]]
            sums[t + 1], squares = sums[t] + ratio, squares + ratio * ratio
        variance = squares / sizes[-1] - (sums[-1] / sizes[-1]) ** 2
        before, after = sizes[at] - sizes[a], sizes[b] - sizes[at]
        if before > 0 and after > 0 and variance > 0:
            step = (sums[b] - sums[at]) / after - (sums[at] - sums[a]) / before
            clarity[at] = step / np.sqrt(variance * (1 / before + 1 / after))
    return clarity
