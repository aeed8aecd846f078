"""The paper's two figures. Lines differ in dash or marker as well as in colour."""

import io
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..design import NETWORKS
from .cells import DATA
from .folder import DONE, CellResult
from .methods import METHODS, PRECISION
from .tables import SCORES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's palette.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#000000")
_DASHES = ("-", "--", "-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)), ":")
_MARKERS = "os^"
_SPURIOUS_SCORES = (
    *("clustering_error", "variation_of_information", "network_sensitivity", "network_false_positives"),
    *("edge_sensitivity", "edge_false_positives"),
)


def f1_figure(outcomes: Sequence[CellResult]) -> "Figure | None":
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
    figure = _figure(9, 3.8)
    axes = figure.subplots()
    for method, colour, dashes in zip(shown, _COLOURS, _DASHES, strict=True):
        if method in chosen:
            trace = chosen[method].f1_trace
            scans = np.arange(1, len(trace) + 1)
            axes.plot(scans, trace, color=colour, linestyle=dashes, label=METHODS[method].title)
    for number, scan in enumerate(first.true_changes):
        axes.axvline(scan + 0.5, color="0.75", linewidth=1, zorder=0, label="" if number else "True change")
    cell = first.cell
    design = (
        f"{DATA[cell.data]}, {NETWORKS[cell.network]}, V={cell.n_regions}, replicate {cell.replicate + 1}"
    )
    axes.set(xlabel="Scan", ylabel="F1", ylim=(-0.02, 1.02), xlim=(1, len(first.f1_trace)))
    axes.set_title(f"F1 over time for one simulated subject ({design})", loc="left", fontsize="medium")
    figure.legend(loc="outside right center", frameon=False)
    return figure


def spurious_figure(cells: pd.DataFrame) -> "Figure | None":
    """A row for each method that ran with spurious covariates, at the largest size at which any did."""
    cells = cells[(cells["status"] == DONE) & (cells["data"] == "gaussian")]
    if not (cells["n_spurious"] > 0).any():
        return None
    n_regions = cells.loc[cells["n_spurious"] > 0, "n_regions"].max()
    cells = cells[cells["n_regions"] == n_regions]
    # Cohorts that ran only without spurious covariates would move the first point, and feign a trend.
    cells = cells[cells.groupby(["method", "network", "replicate"])["n_spurious"].transform("max") > 0]
    methods = [key for key in METHODS if key in set(cells["method"])]
    figure = _figure(12, 1.2 + 1.8 * len(methods))
    panels = figure.subplots(len(methods), len(_SPURIOUS_SCORES), sharex=True, sharey="col", squeeze=False)
    lines = {}
    for row, method in zip(panels, methods, strict=True):
        row[0].set_ylabel(METHODS[method].title)
        for place, (network, label) in enumerate(NETWORKS.items()):
            own = cells[(cells["method"] == method) & (cells["network"] == network)].groupby("n_spurious")
            for axes, name in zip(row, _SPURIOUS_SCORES, strict=True) if own.ngroups else ():
                mean, spread = own[name].mean(), own[name].std().fillna(0)
                style = {"color": _COLOURS[place], "marker": _MARKERS[place], "markersize": 4, "linewidth": 1}
                lines[label] = axes.errorbar(mean.index + 0.12 * (place - 1), mean, spread, **style)
    for axes, name in zip(panels[0], _SPURIOUS_SCORES, strict=True):
        top = 1 if name.endswith(("network_sensitivity", "error")) else max(axes.get_ylim()[1], 1)
        axes.set(ylim=(-0.05 * top, 1.05 * top), xticks=sorted(set(cells["n_spurious"])))
        axes.set_title(SCORES[name], fontsize="medium")
    counts = cells.groupby(["method", "network", "n_spurious"]).size()
    span = " to ".join(map(str, sorted({counts.min(), counts.max()})))
    figure.supxlabel(
        f"Spurious covariates (simulated Gaussian data, V={n_regions}; mean ± SD; replicates: {span})",
        fontsize="medium",
    )
    figure.legend(lines.values(), lines.keys(), loc="outside upper center", ncols=3, frameon=False)
    return figure


def to_png(figure: "Figure") -> bytes:
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=130)
    return picture.getvalue()


def _figure(width: float, height: float) -> "Figure":
    from matplotlib.figure import Figure

    return Figure((width, height), layout="constrained")
