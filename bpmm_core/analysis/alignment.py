"""Which of several people's runs are the same part of a study, wherever each person has them."""

from collections import Counter
from collections.abc import Iterable

from ..cohort import Cohort
from ..runs import Span


def matched_runs(cohort: Cohort, subjects: Iterable[int]) -> dict[Span, list[Span]]:
    """The runs on which these people's shared change points are placed, each with everyone's like it.

    They are those of a member whose runs come in the commonest order. A person's second run of a design
    goes with the others' second.
    """
    runs: dict[int, dict[tuple[int, int], Span]] = {int(subject): {} for subject in subjects}
    for span, design in zip(cohort.spans, cohort.design_of_runs, strict=True):
        if (own := runs.get(span.owner)) is not None:
            own[design, sum(known == design for known, _ in own)] = span
    orders = Counter(tuple(own) for own in runs.values())
    # People who lack their last runs follow the order of those who have them.
    followers = {order: sum(orders[order[: size + 1]] for size in range(len(order))) for order in orders}
    typical = max(runs, key=lambda one: (followers[tuple(runs[one])], cohort.lengths[one]), default=None)
    places = {} if typical is None else runs[typical]
    return {place: [own[key] for own in runs.values() if key in own] for key, place in places.items()}
