"""A comparison's answer, cut into the sets of edges that are shown together."""

from ..layout.edge_sets import EdgeSet, findings_of, tests_of
from ..notes import Note, of_kind
from .choices import Analyses, Comparison


def numbered(analyses: Analyses) -> list[tuple[str, Comparison]]:
    """Each comparison with the start of its items' keys."""
    several = len(analyses.comparisons) > 1
    return [(f"comparison{f'-{at}' * several}", one) for at, one in enumerate(analyses.comparisons, 1)]


def tested(comparison: Comparison) -> list[EdgeSet]:
    """One, or for arms each one's change and then the arm × session test."""
    return tests_of(comparison.answer, comparison.alpha)


def verdicts(analyses: Analyses) -> list[str]:
    """The answer of each test of edges or of dynamics, in a sentence."""
    edges = [f"{tested(one)[-1].verdict}." for one in analyses.comparisons]
    return [*edges, analyses.relation.headline] if analyses.relation else edges


def imbalances(analyses: Analyses) -> list[Note]:
    """The comparisons' warnings that site, run length, censoring or motion goes with what they compare."""
    tables = (test.table for comparison in analyses.comparisons for test in tested(comparison))
    return of_kind(dict.fromkeys(note for table in tables for note in table.attrs["notes"]), "imbalance")


def unlike_sessions(analyses: Analyses) -> list[Note]:
    """The comparisons' warnings that their two sessions differ in cleaning or in TR."""
    notes = (note for one in analyses.comparisons for note in tested(one)[-1].table.attrs["notes"])
    return of_kind(dict.fromkeys(notes), "different_cleaning", "different_tr")


def findings(comparison: Comparison) -> list[EdgeSet]:
    """The edges that differ. Arms have the descriptive three-way split, and the test between them."""
    return findings_of(comparison.answer, comparison.alpha)
