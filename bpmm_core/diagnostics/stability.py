"""Whether the subgroups come back when some subjects are left out."""

from dataclasses import dataclass, replace

import numpy as np

from ..analysis.answers import Answer
from ..cohort import Cohort
from ..matrices import Array
from ..models.recurring.estimator import LEAST_PEOPLE
from ..result import Result
from ..settings import Settings
from ..wording import listing
from .refits import Run, refit, refit_settings

# Drawn without replacement: two copies of a subject would vouch for each other in every leave-out step.
_N_RESAMPLES, _KEPT_SHARE = 10, 0.8
_STABLE = 0.75


@dataclass(frozen=True)
class Stability:
    """Each subgroup's Jaccard overlap with its best match in a refit, averaged over the refits."""

    agreement: tuple[float, ...]
    n_resamples: int

    def answer(self) -> Answer:
        question = "Are the subgroups stable under resampling?"
        if not self.agreement:
            return Answer(
                "stability", question, "neutral", "There is one subgroup, so there is nothing to test."
            )
        refits = f"In {self.n_resamples} refits to about {_KEPT_SHARE:.0%} of the subjects"
        weak = [number + 1 for number, value in enumerate(self.agreement) if value < _STABLE]
        if not weak:
            text = f"Yes. {refits}, each came back; the lowest overlap was {min(self.agreement):.0%}."
            return Answer("stability", question, "good", text)
        named = f"subgroup{'s' * (len(weak) > 1)} {listing(weak, 12)}"
        text = f"No. {refits}, the overlap was below {_STABLE:.0%} for {named}. Try fewer subgroups."
        return Answer("stability", question, "caution", text)


def subgroup_stability(result: Result, run: Run) -> Stability:
    labels, n_subgroups = result.subgroups, result.choices.n_subgroups
    if n_subgroups == 1:
        return Stability((), 0)
    rng = np.random.default_rng([result.settings.seed, 3])
    least = result.choices.n_components if result.states is None else LEAST_PEOPLE
    size = min(max(round(_KEPT_SHARE * len(labels)), least, n_subgroups), len(labels))
    samples = [np.sort(rng.choice(len(labels), size, replace=False)) for _ in range(_N_RESAMPLES)]
    settings = replace(
        refit_settings(result), n_components=result.choices.n_components, n_subgroups=n_subgroups
    )
    overlaps, present = np.zeros((2, n_subgroups))
    for kept, found in zip(
        samples, run(_subgroups, [(result.cohort, kept, settings) for kept in samples]), strict=True
    ):
        both = np.zeros((n_subgroups, n_subgroups))
        np.add.at(both, (labels[kept], found), 1)
        either = both.sum(axis=1, keepdims=True) + both.sum(axis=0) - both
        overlaps += np.max(both / np.maximum(either, 1), axis=1)
        present += both.any(axis=1)
    return Stability(tuple((overlaps / np.maximum(present, 1)).tolist()), _N_RESAMPLES)


def _subgroups(task: tuple[Cohort, Array, Settings]) -> Array:
    cohort, kept, settings = task
    return refit(cohort.select(kept), settings).subgroups
