"""States learned from half of the people, tried on the others and on copies in which they cannot hold."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import stats
from scipy.optimize import linear_sum_assignment

from ...matrices import Array
from ...states import StateEvidence
from .em import EM, ROUGH, Model, given_path, posterior, settle
from .people import Person
from .start import Blocks

N_COPIES = 2


@dataclass(frozen=True, eq=False)
class Trial:
    """What H states gain over one network, in nats a scan, for each person when they are held out.

    Noise in the states costs a person and their copies alike, so the `excess` is free of it. Stationary
    copies are Gaussian, and spikes alone can beat them. Rotated copies keep the spikes: both must be beaten.
    """

    models: tuple[Model, ...]  # of the two halves
    gains: Array  # (N,)
    copy_gains: Array  # (N,) the mean over their stationary copies
    rotated_gains: Array  # (N,)

    @property
    def excess(self) -> Array:
        return np.asarray(self.gains - self.copy_gains)

    @property
    def expected_gains(self) -> Array:
        """(N,) with the whole cohort to learn from, which halves the cost of noise.

        People gain the signal less that cost, and their stationary copies lose the signal and that cost.
        """
        return np.asarray(3 * self.gains - self.copy_gains) / 4

    def evidence(self) -> StateEvidence:
        student, differences = stats.t(len(self.gains) - 1), self.models[0].differences
        weakest = min(
            own.mean() / standard_error(own) for own in (self.excess, self.gains - self.rotated_gains)
        )
        return StateEvidence(
            len(differences),
            differences.shape[1],
            float(self.gains.mean()),
            float(self.copy_gains.mean()),
            float(student.ppf(0.975) * standard_error(self.excess)),
            float(student.sf(weakest)),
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
    """Nothing passes from one half of the people, `members`, to the other but its finished states."""

    def __init__(self, em: EM, members: list[Array], most_states: int, rng: np.random.Generator) -> None:
        self.em, self._members, self._rng = em, members, rng
        # Covariates are left out, so that the evidence is the scans' alone.
        self._ems = [
            replace(em, people=[em.people[i] for i in half], covariates=np.zeros((len(half), 0)))
            for half in members
        ]
        self._blocks = [Blocks(half.people, most_states, em.inflation, em.work) for half in self._ems]
        self._versions = em.work.map(_with_copies, zip(em.people, rng.spawn(len(em.people)), strict=True))
        self._static = self._scores([_one_state(half) for half in self._ems])

    def trial(self, n_states: int) -> Trial:
        models = [
            settle(em, blocks.start(n_states, self._rng), n_states, ROUGH).model
            for em, blocks in zip(self._ems, self._blocks, strict=True)
        ]
        own, rotated, *stationary = (self._scores(models) - self._static).T
        return Trial(tuple(models), own, np.mean(stationary, axis=0), rotated)

    def _scores(self, models: list[Model]) -> Array:
        """(N, 1 + copies) log evidence per scan, under the other half's model."""

        def score(i: int) -> list[float]:
            model = models[i in self._members[0]]
            prior = model.logit.weights[0], model.smoothness, self.em.inflation
            return [
                posterior(one, model.shapes.of_everyone, *prior, None).evidence / one.observed.sum()
                for one in self._versions[i]
            ]

        return np.array(self.em.work.map(score, range(len(self._versions))))


def _with_copies(task: tuple[Person, np.random.Generator]) -> list[Person]:
    person, rng = task
    return [person, person.rotated_copy(rng), *(person.stationary_copy(rng) for _ in range(N_COPIES))]


def _one_state(em: EM) -> Model:
    return em.maximise([given_path(person, np.ones((len(person.scans), 1))) for person in em.people])
