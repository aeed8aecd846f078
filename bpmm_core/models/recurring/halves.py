"""States learned from half of the people, tried on the others and on stationary copies of them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import stats
from scipy.optimize import linear_sum_assignment

from ...matrices import Array
from ...states import StateEvidence
from .em import EM, ROUGH, Model, posterior, settle
from .people import Person
from .start import Blocks

N_COPIES = 2


@dataclass(frozen=True, eq=False)
class Trial:
    """What H states gain over one network, in nats a scan, for each person when they are held out."""

    models: tuple[Model, ...]  # of the two halves
    gains: Array  # (N,)
    copy_gains: Array  # (N,) the mean over their stationary copies

    @property
    def merits(self) -> Array:
        """(N,) the gains, less whatever copies gain too. That copies lose is to no state's credit."""
        return np.asarray(self.gains - self.copy_gains * (self.copy_gains.mean() > 0))

    def evidence(self) -> StateEvidence:
        excess = self.gains - self.copy_gains
        error, student = standard_error(excess), stats.t(len(excess) - 1)
        return StateEvidence(
            len(self.models[0].occupancy),
            float(self.gains.mean()),
            float(self.copy_gains.mean()),
            float(student.ppf(0.975) * error),
            float(student.sf(excess.mean() / error)),
            (),
        )

    def agreement(self, differences: Array) -> tuple[float, ...]:
        """For each of the whole cohort's states, (H, A, A), the correlation of the two halves' versions."""
        whole, *halves = (_unit(one) for one in (differences, *(model.differences for model in self.models)))
        first, second = (half[linear_sum_assignment(-whole @ half.T)[1]] for half in halves)
        return tuple(np.sum(first * second, axis=1).tolist())


def standard_error(values: Array) -> float:
    """Of the mean over held-out people. The halves vouch for each other, which can double its variance."""
    return float(np.sqrt(2 * values.var(ddof=1) / len(values))) + 1e-12


def _unit(differences: Array) -> Array:
    flat = differences.reshape(len(differences), -1)
    return np.asarray(flat / (np.linalg.norm(flat, axis=1, keepdims=True) + 1e-12))


class Halves:
    """One random split of the people. Nothing passes from a half to the other but its finished states."""

    def __init__(self, em: EM, most_states: int, rng: np.random.Generator) -> None:
        self._em, self._rng = em, rng
        self._members = [np.sort(half) for half in np.array_split(rng.permutation(len(em.people)), 2)]
        # Covariates are left out, so that the evidence is the scans' alone.
        self._ems = [
            replace(em, people=[em.people[i] for i in half], covariates=np.zeros((len(half), 0)))
            for half in self._members
        ]
        self._blocks = [Blocks(half.people, most_states, em.work) for half in self._ems]
        self._versions = em.work.map(_with_copies, zip(em.people, rng.spawn(len(em.people)), strict=True))
        self._static = self._scores([self._fit(half, 1) for half in (0, 1)])

    def trial(self, n_states: int) -> Trial:
        models = [self._fit(half, n_states) for half in (0, 1)]
        gains = self._scores(models) - self._static
        return Trial(tuple(models), gains[:, 0], gains[:, 1:].mean(axis=1))

    def _fit(self, half: int, n_states: int) -> Model:
        em = self._ems[half]
        return em.maximise(settle(em, self._blocks[half].start(n_states, self._rng), n_states, ROUGH).paths)

    def _scores(self, models: list[Model]) -> Array:
        """(N, 1 + copies) log evidence per scan, under the other half's model."""

        def score(i: int) -> list[float]:
            model = models[i in self._members[0]]
            prior = model.logit.weights[0], model.smoothness, self._em.inflation
            return [
                posterior(one, model.shapes.of_everyone, *prior, None).evidence / one.observed.sum()
                for one in self._versions[i]
            ]

        return np.array(self._em.work.map(score, range(len(self._versions))))


def _with_copies(task: tuple[Person, np.random.Generator]) -> list[Person]:
    person, rng = task
    return [person, *(person.stationary_copy(rng) for _ in range(N_COPIES))]
