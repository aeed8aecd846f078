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
        starts = []
        for at in range(max(map(len, each))):
            labels = np.zeros(len(covariates), int)
            for people, own in zip(self.members, each, strict=True):
                labels[people] = own[min(at, len(own) - 1)]
            paired = self.paired(np.eye(n_components)[labels][:, None], covariates)
            starts.append(np.unique(paired[:, 0].argmax(axis=1), return_inverse=True)[1])
        return starts

    def paired(self, memberships: Array, covariates: Array) -> Array:
        """ψ, (N, T, H), with each family's components numbered after the earlier families' most like them.

        Alike are those of a like size, which stand out from their own families in the same way.
        """
        if self.averages is None:
            return memberships
        traits = [trait / (np.sqrt(trait.var(axis=0).sum()) or 1) for trait in (self.averages, covariates)]
        shares, paired = memberships.sum(axis=1) / memberships.sum(axis=(1, 2))[:, None], memberships.copy()
        known = np.zeros((shares.shape[1], 1 + sum(trait.shape[1] for trait in traits)))
        for people in self.members:
            centred = (trait[people] - trait[people].mean(axis=0) for trait in traits)
            sums = shares[people].T @ np.hstack([np.ones((len(people), 1)), *centred])
            order = linear_sum_assignment(known @ sums.T, maximize=True)[1]
            paired[people] = memberships[people][..., order]
            known += sums[order]
        return paired


def find_families(designs: list[DesignRuns]) -> list[Array]:
    """A design's people join the family that holds at least half of them, or else start one."""
    family = np.full(max(runs.owners.max() for runs in designs) + 1, -1)
    for runs in sorted(designs, key=lambda runs: -len(runs.people)):
        sizes = np.bincount(family[runs.people] + 1, minlength=2)[1:]
        joined = sizes.argmax() if 2 * sizes.max() >= len(runs.people) else family.max() + 1
        family[runs.people[family[runs.people] < 0]] = joined
    return [np.flatnonzero(family == number) for number in range(family.max() + 1)]
