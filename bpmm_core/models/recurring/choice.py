"""How many principal axes and how many states the data support, by trials on halves of the cohort."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...settings import Auto
from .em import EM
from .halves import Halves, Trial, standard_error

MOST_AUTO_STATES = 10
# The axes are chosen with at most this many states. The noise of more would pass for that of the axes.
_PROBE = 4
_LEAST_AXES = 5
# The search for H ends after this many further states that do not help.
_PATIENCE = 2


@dataclass(frozen=True, eq=False)
class Choice:
    em: EM  # along the chosen axes
    n_states: int
    trials: dict[int, Trial]  # by their number of states

    @property
    def trial(self) -> Trial:
        """That of the chosen H, or for one state the one that came nearest to beating it."""
        return self.trials.get(self.n_states) or min(
            self.trials.values(), key=lambda one: one.evidence().p_value
        )


def choose(along: Callable[[int], EM], most_axes: int, asked: int | Auto, rng: np.random.Generator) -> Choice:
    """`along` gives the EM along that many of the leading axes."""
    most = MOST_AUTO_STATES if asked == "auto" else max(asked, 2)
    probe = min(most, _PROBE)
    halves, trial = _choose_axes(along, most_axes, probe, most, rng)
    if asked != "auto":
        return Choice(halves.em, asked, {most: trial if most == probe else halves.trial(most)})
    trials: dict[int, Trial] = {}
    for n_states in range(2, most + 1):
        halves.em.work.report(f"Trying {n_states} states on halves of the cohort", 0.6 - 0.3 * 0.8**n_states)
        trials[n_states] = trial if n_states == probe else halves.trial(n_states)
        chosen = _fewest_states(trials)
        if n_states >= max(chosen + _PATIENCE, probe):
            break
    return Choice(halves.em, chosen, trials)


def _choose_axes(
    along: Callable[[int], EM], n_axes: int, n_states: int, most_states: int, rng: np.random.Generator
) -> tuple[Halves, Trial]:
    """The axes are halved for as long as that helps.

    In fMRI the dynamics lie along the leading few, and the rest add noise. Sparse networks need them all.
    """

    def merit(trial: Trial) -> tuple[bool, float]:
        return trial.evidence().is_clear, float(trial.expected_gains.mean())

    em = along(n_axes)
    members = [np.sort(half) for half in np.array_split(rng.permutation(len(em.people)), 2)]
    best: tuple[Halves, Trial] | None = None
    while True:
        em.work.report(f"Trying states along {n_axes} principal axes", 0.1 + 1 / max(n_axes, _LEAST_AXES))
        halves = Halves(em, members, most_states, rng)
        trial = halves.trial(n_states)
        if best is not None and merit(trial) <= merit(best[1]):
            return best
        best, n_axes = (halves, trial), (n_axes + 1) // 2
        if n_axes < _LEAST_AXES:
            return best
        em = along(n_axes)


def _fewest_states(trials: dict[int, Trial]) -> int:
    """Of the H that beat the copies, the least that is within a standard error of the best."""
    clear = {size: trial.expected_gains for size, trial in trials.items() if trial.evidence().is_clear}
    if not clear:
        return 1
    best = max(clear.values(), key=np.mean)
    return min(size for size, own in clear.items() if np.mean(best - own) <= standard_error(best - own))
