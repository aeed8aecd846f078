"""The figures and tables of a comparison of edges."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import pandas as pd

from ..analysis.readable import readable
from ..inference import ArmComparison, components, rank_regions
from ..layout.edge_sets import EdgeSet
from ..result import Result
from .choices import Comparison
from .findings import findings, tested
from .items import printed

_DESCRIPTIVE = "This is descriptive: only the arm × session test shows whether the arms differ."


def comparison_figures(
    result: Result, prefix: str, comparison: Comparison
) -> Iterator[tuple[str, str, Callable[[], Any], str]]:
    """Each one's key, title, what draws it, and caption."""
    from .. import plot
    from ..plot.comparisons import own_edge
    from ..plot.glass_brain import glass_brain

    cohort, found = comparison.cohort or result.cohort, findings(comparison)
    shown = next((one for one in found if one.key == comparison.part), found[-1])
    for finding in found:
        # The test itself is drawn even when it found nothing, but not an empty part of the arms' split.
        if finding.edges.empty and finding is not found[-1]:
            continue
        key, title = f"{prefix}-{finding.key}", finding.title
        parts = (f"{finding.verdict}.", finding.component_sizes, finding.table.attrs["sentence"])
        caption = " ".join(filter(None, [*parts, _DESCRIPTIVE * bool(finding.arm)]))
        if finding.by_network:
            yield f"{key}-matrix", title, printed(partial(plot.differences, cohort, finding)), caption
            continue
        region = comparison.region if finding is shown else None
        kept = caption + ("" if region is None else f" Only the edges of {cohort.regions[region]} are drawn.")
        circle = printed(partial(plot.differences, cohort, finding, region=region))
        yield f"{key}-circle", f"{title}: circle plot", circle, kept
        if finding.edges.empty:
            continue
        if cohort.coordinates is not None:
            brain = partial(glass_brain, cohort.coordinates, finding, region)
            yield f"{key}-brain", f"{title}: glass brain", brain, kept
        ranking = rank_regions(finding.edges, finding.alpha).attrs["sentence"]
        yield (
            f"{key}-regions",
            f"{title}: regions ranked",
            printed(partial(plot.ranked_regions, finding)),
            ranking,
        )
    edge = comparison.edge or shown.first_edge(comparison.region)
    if (own := comparison.own) is not None and edge and (standing := shown.standing(edge)):
        caption = f"{shown.edge_name(*edge)}, from each subject's own scans. {standing}."
        caption += " A line that joins two values is red if it rises." * (len(own.sides) > 1)
        caption += " The line is the tested slope, after any adjustment." * (own.slope is not None)
        title = "The subjects' own values" + " (static)" * shown.is_static
        yield f"{prefix}-subjects", title, printed(partial(own_edge, shown, own, edge)), caption


def comparison_tables(
    prefix: str, comparison: Comparison
) -> Iterator[tuple[str, str, Callable[[], pd.DataFrame]]]:
    """Each one's key, title, and what builds it."""
    tests = tested(comparison)
    for test in tests:
        key = f"{prefix}-{test.key}"
        if test.by_component:
            yield f"{key}-components", f"{test.title}: components", partial(_components, test)
        yield key, test.title, partial(edge_table, test)
        if not test.by_network:
            yield f"{key}-ranking", f"{test.title}: regions ranked", partial(_ranking, test)
    if isinstance(arms := comparison.answer, ArmComparison) and not tests[-1].by_component:
        title = f"{tests[-1].noun.capitalize()}s that changed, by arm" + " (static)" * tests[-1].is_static
        yield f"{prefix}-split", title, partial(_split, arms, tests[-1])


def edge_table(test: EdgeSet) -> pd.DataFrame:
    """Every edge, those that were found first, and then the clearest."""
    mean, (first, second) = "Mean change in z" if test.between_arms else "Mean", test.labels
    headings = {"difference": "Difference in z", "low": "95% from", "high": "95% to"}
    if test.design == "scores":
        mean, headings = "Fitted", headings | {"difference": "Slope in z per SD", "effect_size": "Partial r"}
    headings |= {"mean_first": f"{mean}, {first}", "mean_second": f"{mean}, {second}"}
    table = test.table.assign(chosen=test.chosen).sort_values(["chosen", "p"], ascending=[False, True])
    if test.by_component:
        outside = table["component"] < 0
        table["component"] = table["component"].astype("Int64").mask(outside)
        table["p_adjusted"], headings["p_adjusted"] = table["p_adjusted"].mask(outside), "Component's p"
    notes = [f"Difference: {test.contrast}. Its interval is not adjusted.", *test.table.attrs["notes"]]
    return readable(table.drop(columns="chosen"), "", notes, **headings)


def _directions(test: EdgeSet) -> dict[str, str]:
    return {"higher": test.direction("Higher"), "lower": test.direction("Lower")}


def _components(test: EdgeSet) -> pd.DataFrame:
    return readable(components(test.table), "", (), p_adjusted="Component's p", **_directions(test))


def _ranking(test: EdgeSet) -> pd.DataFrame:
    ranked = rank_regions(test.table, test.alpha)
    return readable(ranked, "", [test.table.attrs["sentence"]], **_directions(test))


def _split(arms: ArmComparison, between: EdgeSet) -> pd.DataFrame:
    names = (*map(between.titled, arms.arms), "arm × session")
    words = {"difference": "Difference in z", "p_adjusted": "Adjusted p"}
    headings = {
        f"{kind}_{end}": f"{word}, {name}"
        for kind, word in words.items()
        for end, name in zip(("first", "second", "interaction"), names, strict=True)
    }
    return readable(arms.split(between.alpha), "", (), **headings)
