"""A comparison's answer, cut into the sets of edges that are shown together."""

from dataclasses import replace

import pandas as pd

from ..inference import significant
from ..layout.edge_sets import EdgeSet
from ..notes import Note, of_kind
from .choices import Analyses, Comparison


def numbered(analyses: Analyses) -> list[tuple[str, Comparison]]:
    """Each comparison with the start of its items' keys."""
    several = len(analyses.comparisons) > 1
    return [(f"comparison{f'-{at}' * several}", one) for at, one in enumerate(analyses.comparisons, 1)]


def tested(comparison: Comparison) -> list[EdgeSet]:
    """Each test's whole table: one, or for arms each one's change and then the arm × session test."""
    answer, alpha = comparison.answer, comparison.alpha
    if isinstance(answer, pd.DataFrame):
        return [replace(EdgeSet.of(answer, alpha), edges=answer)]
    changes = enumerate(answer.changes.items(), 1)
    return [
        *(EdgeSet(f"arm-{at}", f"Change in arm {name}", table, alpha) for at, (name, table) in changes),
        EdgeSet("interaction", "Arm × session", answer.interaction, alpha, between_arms=True),
    ]


def imbalances(analyses: Analyses) -> list[Note]:
    """The comparisons' warnings that site, run length, censoring or motion goes with what they compare."""
    tables = (test.edges for comparison in analyses.comparisons for test in tested(comparison))
    return of_kind(dict.fromkeys(note for table in tables for note in table.attrs["notes"]), "imbalance")


def unlike_sessions(analyses: Analyses) -> list[Note]:
    """The comparisons' warnings that their two sessions differ in cleaning or in TR."""
    notes = (note for one in analyses.comparisons for note in tested(one)[-1].edges.attrs["notes"])
    return of_kind(dict.fromkeys(notes), "different_cleaning", "different_tr")


def findings(comparison: Comparison) -> list[EdgeSet]:
    """The edges that differ. Arms have the descriptive three-way split, and the test between them."""
    answer, alpha = comparison.answer, comparison.alpha
    last = tested(comparison)[-1]
    found = replace(last, edges=last.edges[significant(last.edges, alpha)])
    if isinstance(answer, pd.DataFrame):
        return [found]
    (first, one), (second, other) = answer.changes.items()
    in_one, in_other = significant(one, alpha), significant(other, alpha)
    return [
        EdgeSet("arm-1-only", f"Changed in arm {first} only", one[in_one & ~in_other], alpha),
        EdgeSet("arm-2-only", f"Changed in arm {second} only", other[in_other & ~in_one], alpha),
        EdgeSet("both-arms", f"Changed in both arms, as in {second}", other[in_one & in_other], alpha),
        found,
    ]
