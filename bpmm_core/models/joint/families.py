"""First guesses of the groups, where different people may have had different designs.

People can be compared in their dynamics only on a design that both had. Those who had much the same designs
form a family, groups are sought within each family, and the families' groups are then paired.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...matrices import Array
from ...preprocess.clocks import DesignRuns
from ...work import Work
from .deviations import time_averages
from .directions import Directions
from .start import Similarities, compare_subjects, partitions


@dataclass(frozen=True, eq=False)
class Families:
    members: list[Array]
    comparisons: list[Similarities]
    averages: Array | None  # each subject's static network, by which groups are paired

    @classmethod
    def of(
        cls, scans: Directions, designs: list[DesignRuns], rng: np.random.Generator, work: Work
    ) -> "Families":
        members = find_families(designs)
        comparisons = [
            compare_subjects(
                scans, [own for runs in designs if len((own := runs.of(people)).owners)], rng, work
            )
            for people in members
        ]
        return cls(members, comparisons, time_averages(scans, work) if len(members) > 1 else None)

    @property
    def clearest(self) -> Similarities:
        """That of the family with the most groups, which sets H."""
        return max(self.comparisons, key=lambda found: (found.n_clear, found.n_possible))

    def starts(self, covariates: Array, n_components: int, rng: np.random.Generator) -> list[Array]:
        """Distinct labellings of everyone."""
        each = [
            partitions(found, covariates[people], n_components, rng)
            for people, found in zip(self.members, self.comparisons, strict=True)
        ]
        if self.averages is None:
            return each[0]
        return [
            self._paired(
                [own[min(at, len(own) - 1)] for own in each], (self.averages, covariates), n_components
            )
            for at in range(max(map(len, each)))
        ]

    def _paired(self, labellings: list[Array], traits: tuple[Array, ...], n_components: int) -> Array:
        """Each family's groups take the numbers of those that stand out from their own family alike."""
        labels = np.zeros(len(traits[0]), int)
        known = [np.zeros((n_components, trait.shape[1])) for trait in traits]
        for people, own in zip(self.members, labellings, strict=True):
            indicator = np.eye(own.max() + 1)[own].T
            sums = [indicator @ (trait[people] - trait[people].mean(axis=0)) for trait in traits]
            likeness = sum(_unit(new) @ _unit(old).T for new, old in zip(sums, known, strict=True))
            numbers = linear_sum_assignment(likeness, maximize=True)[1]
            labels[people] = numbers[own]
            for new, old in zip(sums, known, strict=True):
                old[numbers] += new
        return np.unique(labels, return_inverse=True)[1]


def find_families(designs: list[DesignRuns]) -> list[Array]:
    """A design's people join the family that holds at least half of them, or else start one."""
    family = np.full(max(runs.owners.max() for runs in designs) + 1, -1)
    for runs in sorted(designs, key=lambda runs: -len(runs.people)):
        sizes = np.bincount(family[runs.people] + 1, minlength=2)[1:]
        joined = sizes.argmax() if 2 * sizes.max() >= len(runs.people) else family.max() + 1
        family[runs.people[family[runs.people] < 0]] = joined
    return [np.flatnonzero(family == number) for number in range(family.max() + 1)]


def _unit(rows: Array) -> Array:
    return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-12)
