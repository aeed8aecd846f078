"""What the Methods say of a fit of recurring states."""

from collections.abc import Iterator

from ..analysis.run_tables import has_several_each
from ..analysis.states import state_findings, states_of
from ..models.recurring.halves import N_COPIES
from ..result import Result
from ..states import LEVEL


def state_model(result: Result) -> Iterator[str]:
    cohort = result.cohort
    yield (
        "The estimator was that software's for recurring states, which differs from the paper's algorithm: "
        "the mixture's atoms are tied over time, so that each component is one network, which any subject "
        "can be in at any scan. A subject's states form a Markov chain, in which a switch costs λ nats."
    )
    yield (
        "Each subject's scans were whitened by their own static network and scaled to one length, and were "
        "scored by an angular Gaussian likelihood against states that were estimated from the other subjects."
    )
    yield (
        f"The states were found along the cohort's {states_of(result).evidence.n_axes} leading principal "
        "axes, a number chosen by the gain in held-out subjects, and their networks were then estimated on "
        "every edge."
    )
    if has_several_each(cohort):
        yield (
            f"Each run was scaled{' and prewhitened' * result.choices.prewhiten} by itself and began in a "
            "fresh state, and no switch was placed between two runs. A subject had one static network over "
            "all their runs."
        )


def state_outcome(result: Result) -> Iterator[str]:
    if result.choices.n_components > 1:
        yield (
            "Each scan was given to its most probable state, and the states were numbered by falling "
            "occupancy."
        )
    if result.choices.n_subgroups > 1:
        yield "Subgroups came from K-means on the overlap of each two subjects' occupancies."
    yield (
        "To tell states from chance, they were learned from each random half of the subjects, without "
        f"covariates, and scored in the other half. They had to beat both {N_COPIES} stationary "
        "(phase-randomised) copies of each subject and one copy with its axes rotated at random, in "
        f"one-sided paired t-tests at the level {LEVEL:g}."
    )
    yield from state_findings(result)
