"""Estimates set against each other or against a simulation's truth: their figures and tables."""

from collections.abc import Callable, Mapping
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from .. import plot
from ..analysis.agreement import Side as Side
from ..analysis.agreement import agreement
from ..benchmark.rivals import Rival
from ..benchmark.scores import Scores
from ..cohort import Cohort
from ..layout.scene import View
from ..matrices import Array
from .items import FigureItem, Item, TableItem, printed

_SCORES = {
    "network_sensitivity": "Share of changes found",
    "network_false_positives": "False changes per subject",
    "mse": "MSE",
    "all_zero_mse": "All-zero MSE",
    "f1": "F1",
    "edge_sensitivity": "Share of edges' changes found",
    "edge_false_positives": "False changes per edge and subject",
    "subgroup_sensitivity": "Share of subgroups' changes found",
    "subgroup_false_positives": "False changes of subgroups",
    "subgroup_ceiling": "Best possible share for subgroups",
    "clustering_error": "Clustering error",
    "variation_of_information": "Variation of information (nats)",
    "state_error": "Share of scans in the wrong state",
}
_POWER = {"n_subjects": "Subjects", "replicates": "Replicates"} | {
    name + suffix: f"{_SCORES[f'network_{name}']}, {statistic}"
    for name in ("sensitivity", "false_positives")
    for suffix, statistic in (("", "mean"), ("_sd", "SD"), ("_min", "lowest"), ("_max", "highest"))
}
_PAIRED = (
    "Top: the two networks at one scan, with columns in the order of the rows. "
    "Middle: each subject's change points. Bottom: one edge over time."
)


def two_fit_items(
    cohort: Cohort, sides: tuple[Side, Side], view: View, limits: tuple[float, float] | None = None
) -> list[Item]:
    """Of `view`, the subject, the scan and the edge count. `limits` are the two heatmaps'."""
    names, simulated = " and ".join(side.name for side in sides), cohort.simulated
    return [
        FigureItem("two-fits", names, "Compare", _paired(cohort, sides, view, limits), _PAIRED, simulated),
        TableItem("two-fits-overlap", f"Agreement of {names}", "Compare", lambda: _overlap(sides), simulated),
    ]


def truth_item(cohort: Cohort, sides: tuple[Side, Side], view: View, about: str = "") -> FigureItem:
    """`about` says what was simulated, here and below, as `describe_design` does."""
    title, draw = f"Truth beside {sides[1].name}", _paired(cohort, sides, view)
    return FigureItem("truth", title, "Simulate", draw, _PAIRED, True, about)


def f1_item(cohort: Cohort, curves: Mapping[str, Array], about: str = "") -> FigureItem:
    caption = "How well each method's links match the true ones, averaged over subjects. 1 is perfect."
    draw = printed(partial(plot.f1, cohort, curves))
    return FigureItem("f1", "F1 over time", "Simulate", draw, caption, True, about)


def scores_item(
    scores: Mapping[str, Scores], tolerance: int, about: str = "", refusals: Mapping[str, str] | None = None
) -> TableItem:
    """`refusals` has the reason of each method that was asked for and could not run."""

    def build() -> pd.DataFrame:
        table = pd.DataFrame([vars(one) for one in scores.values()])[list(_SCORES)].rename(columns=_SCORES)
        table.insert(0, "Method", list(scores))
        table.attrs["notes"] = [
            about,
            _found_within(tolerance),
            "An empty cell is a score that does not apply.",
            *(f"{title} was not run. {why}" for title, why in (refusals or {}).items()),
        ]
        return table

    return TableItem("scores", "Scores against the truth", "Simulate", build, True)


def power_items(summary: pd.DataFrame, tolerance: int, about: str = "") -> list[Item]:
    """`summary` is that of `power_curve`."""

    def build() -> pd.DataFrame:
        table = summary.rename(columns=_POWER)
        table.attrs["notes"] = [about, _found_within(tolerance)]
        return table

    caption = (
        f"The mean over replicates, in a band from the lowest to the highest. {_found_within(tolerance)}"
    )
    draw = printed(partial(plot.power, summary))
    return [
        FigureItem("power", "Power curve", "Simulate", draw, caption, True, about),
        TableItem("power-table", "Power curve", "Simulate", build, True),
    ]


def _overlap(sides: tuple[Side, Side]) -> pd.DataFrame:
    first, second = sides
    found = agreement(first.estimate, second.estimate)
    changes = (
        f"Subjects have {found.n_changes[0]} change points in {first.name} and {found.n_changes[1]} in "
        f"{second.name}, with {found.n_shared} in common to within {found.tolerance} scans."
    )
    if lacking := [side.name for side in sides if isinstance(side.estimate, Rival)]:
        counts = {"Change points": found.n_changes, "In common": found.n_shared}
        table = pd.DataFrame({"Method": [first.name, second.name], **counts})
        table.attrs["sentence"] = f"{changes} {lacking[0]} does not look for subgroups."
        return table
    table = found.overlap.rename(columns=lambda k: f"{second.name}, subgroup {k + 1}")
    table.insert(0, f"{first.name}, subgroup", table.index + 1)
    table = table.reset_index(drop=True).rename_axis(columns=None)
    index = f"The adjusted Rand index is {found.rand_index:z.2f}."
    table.attrs["sentence"] = f"The cells count subjects. {index} {changes}"
    return table


def _found_within(tolerance: int) -> str:
    return f"A change counts as found if it is within {tolerance} scans of a true one."


def _paired(
    cohort: Cohort, sides: tuple[Side, Side], view: View, limits: tuple[float, float] | None = None
) -> Callable[[], Figure]:
    edge, limit = view.edge or (0, 1), limits or view.limit
    return printed(
        partial(plot.paired, cohort, sides, subject=view.subject, scan=view.scan, edge=edge, limit=limit)
    )
