"""What the paper's two figures show of a benchmark's results."""

import io
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..design import NETWORKS
from .cells import DATA
from .folder import DONE, CellResult
from .methods import METHODS, PRECISION
from .tables import SCORES

_SPURIOUS_SCORES = (
    *("clustering_error", "variation_of_information", "network_sensitivity", "network_false_positives"),
    *("edge_sensitivity", "edge_false_positives"),
)


def f1_figure(outcomes: Sequence[CellResult]) -> Any:
    """The first subject of the cohort that most methods ran on; of equals, the largest and plainest."""
    shown = [key for key, method in METHODS.items() if PRECISION in method.models]
    cohorts: dict[tuple[int, int, int, int], dict[str, CellResult]] = {}
    for outcome in outcomes:
        cell = outcome.cell
        if outcome.f1_trace and cell.method in shown and cell.n_spurious == 0:
            key = (-cell.n_regions, list(DATA).index(cell.data), list(NETWORKS).index(cell.network))
            cohorts.setdefault((*key, cell.replicate), {})[cell.method] = outcome
    if not cohorts:
        return None
    chosen = max((cohorts[key] for key in sorted(cohorts)), key=len)
    first = next(iter(chosen.values()))
    cell = first.cell
    design = (
        f"{DATA[cell.data]}, {NETWORKS[cell.network]}, V={cell.n_regions}, replicate {cell.replicate + 1}"
    )
    from ...plot.benchmark import methods_over_time  # here, since running a cell draws nothing

    traces = {METHODS[method].title: chosen[method].f1_trace if method in chosen else () for method in shown}
    return methods_over_time(traces, first.true_changes, f"F1 over time for one simulated subject ({design})")


def spurious_figure(cells: pd.DataFrame) -> Any:
    """A row for each method that ran with spurious covariates, at the largest size at which any did."""
    cells = cells[(cells["status"] == DONE) & (cells["data"] == "gaussian")]
    if not (cells["n_spurious"] > 0).any():
        return None
    n_regions = cells.loc[cells["n_spurious"] > 0, "n_regions"].max()
    cells = cells[cells["n_regions"] == n_regions]
    # Cohorts that ran only without spurious covariates would move the first point, and feign a trend.
    cells = cells[cells.groupby(["method", "network", "replicate"])["n_spurious"].transform("max") > 0]
    methods = [key for key in METHODS if key in set(cells["method"])]
    counts = cells.groupby(["method", "network", "n_spurious"]).size()
    span = " to ".join(map(str, sorted({counts.min(), counts.max()})))
    from ...plot.benchmark import scores_by_spurious

    rows = {METHODS[method].title: cells[cells["method"] == method] for method in methods}
    title = f"Spurious covariates (simulated Gaussian data, V={n_regions}; mean ± SD; replicates: {span})"
    return scores_by_spurious(rows, {name: SCORES[name] for name in _SPURIOUS_SCORES}, NETWORKS, title)


def to_png(figure: Any) -> bytes:
    from ...plot import style, to_matplotlib

    picture = io.BytesIO()
    with style.drawing():
        to_matplotlib(figure).savefig(picture, format="png", dpi=180)
    return picture.getvalue()
