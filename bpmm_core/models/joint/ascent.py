"""When an EM that leaves people out stops, and what is said of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, Self, TypeVar

from ...records import Convergence
from ...wording import count


@dataclass(frozen=True)
class Stopping:
    max_iterations: int
    tolerance: float  # converged is a smaller change than this per run, up or down


FINE = Stopping(100, 0.05)


class _Posterior(Protocol):
    def halfway(self, other: Self) -> Self: ...


Posterior = TypeVar("Posterior", bound=_Posterior)


class Ascent:
    """The objective after every iteration, for so many runs."""

    def __init__(self, stopping: Stopping, n_runs: int) -> None:
        self.objective: tuple[float, ...] = ()
        self.converged = self._has_fallen = False
        self._most, self._tolerance = stopping.max_iterations, stopping.tolerance * n_runs

    def ends_with(self, value: float) -> bool:
        if self.objective:
            self.converged = abs(value - self.objective[-1]) < self._tolerance
            self._has_fallen |= value < self.objective[-1]
        self.objective += (value,)
        return self.converged or len(self.objective) == self._most

    def step(self, paths: list[Posterior], updated: list[Posterior]) -> list[Posterior]:
        """Leaving people out costs the EM its guarantee of ascent. Half steps stop it swinging."""
        if not self._has_fallen:
            return updated
        return [old.halfway(new) for old, new in zip(paths, updated, strict=True)]


def describe(
    objective: Sequence[float], converged: bool, n_runs: int, noun: str, of: str = ""
) -> Convergence:
    """`noun` is what H counts, in the plural, and `of` ends the sentence on success."""
    steps = count(len(objective), "iteration")
    message = f"The EM converged after {steps}{of}."
    if not converged:
        trend = "improving" if objective[-1] > objective[-2] else "falling"
        message = f"The EM's objective was still {trend} after {steps}. Try fewer {noun} or a larger λ."
    elif (fall := max(objective) - objective[-1]) > FINE.tolerance * n_runs:
        message += (
            f" On the way its objective fell, and it ended {fall / n_runs:.2g} per run below its highest."
        )
    return Convergence(converged, len(objective), tuple(objective), message)
