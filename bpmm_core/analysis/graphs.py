"""Graph measures of each subject's partial correlations over time."""

import math
import threading
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import floyd_warshall

from ..display import Displayed
from ..errors import InputError
from ..matrices import Array, from_edges, partial_edges, to_edges
from ..result import Result
from ..settings import Auto
from ..wording import count
from ..work import Progress, working

MEASURES = {
    "path_length": "Characteristic path length",
    "clustering": "Mean clustering coefficient",
    "efficiency": "Global efficiency",
}
# A graph costs about V³ steps and a fixed overhead. The budget is some seconds' worth.
_BUDGET, _OVERHEAD, _FEWEST_SCANS = 4e9, 3e5, 12
_SAME = 1e-5  # networks whose edges all differ by less count as one


@dataclass(frozen=True, eq=False, repr=False)
class GraphMeasures(Displayed):
    """Graph measures of N subjects' networks at S scans.

    Attributes
    ----------
    scans : ndarray of int, shape (S,)
        The scans that were measured, from 0.
    values : dict of str to ndarray of shape (N, S)
        Under "path_length", "clustering" and "efficiency". They are NaN after a subject's last scan.
    connected : ndarray of shape (N, S)
        The share of the pairs of regions that have a path between them.
    sentence : str
        What was measured, in words.
    """

    scans: Array
    values: dict[str, Array]
    connected: Array
    sentence: str

    def by_subgroup(self, subgroups: Array) -> pd.DataFrame:
        """Summarise each subgroup's measures over time.

        Parameters
        ----------
        subgroups : ndarray of int, shape (N,)
            Each subject's label, as in `Result.subgroups`.

        Returns
        -------
        pandas.DataFrame
            A row per "measure", "subgroup" and "scan", with the "mean" and the quartiles, "low" and "high".
        """
        parts = {}
        for name, values in self.values.items():
            for label, own in pd.DataFrame(values, columns=self.scans).groupby(subgroups):
                summary = {"mean": own.mean(), "low": own.quantile(0.25), "high": own.quantile(0.75)}
                parts[name, label] = pd.DataFrame(summary)
        return pd.concat(parts, names=["measure", "subgroup", "scan"]).reset_index()


def graph_measures(
    result: Result,
    density: float = 0.2,
    weighted: bool = True,
    *,
    step: int | Auto = "auto",
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
) -> GraphMeasures:
    """Path length, clustering and efficiency of every subject's fitted network. They do not depend on K.

    Parameters
    ----------
    result : Result
        A fit.
    density : float, default=0.2
        The share of edges that a graph keeps: those with the largest absolute partial correlation.
    weighted : bool, default=True
        Whether an edge weighs its absolute partial correlation, or 1.
    step : int or "auto", default="auto"
        Scans from one graph to the next. "auto" takes every scan of a small study, and spaces them out in
        a large one.
    progress : callable, optional
        Called as `progress(stage, fraction)` along the way.
    cancel : threading.Event, optional
        Setting it raises `Cancelled`.

    Returns
    -------
    GraphMeasures
        Each measure's values, of shape (N, S) for S measured scans.

    See Also
    --------
    compare_graph_measures : Test whether the subgroups differ in them.
    """
    check_density(density)
    n_subjects, n_scans, n_regions = result.cohort.timeseries.shape
    if step == "auto":
        step = math.ceil(n_scans / max(_BUDGET / (n_subjects * (n_regions**3 + _OVERHEAD)), _FEWEST_SCANS))
    if not isinstance(step, Integral) or step < 1:
        raise InputError(f"The step is {step!r}. Use 'auto' or a whole number of scans from 1.")
    stride = min(int(step), n_scans)
    scans, found = np.arange((n_scans - 1) % stride // 2, n_scans, stride), []
    with working(progress, cancel) as work:

        def over_time(subject: int) -> list[Array]:
            rows: list[Array] = []
            measured = np.full((n_regions, n_regions), np.inf)
            for scan in scans[scans < result.cohort.lengths[subject]]:
                work.check()
                network = result.network(subject, scan)
                if np.abs(network - measured).max() < _SAME:
                    rows.append(rows[-1])
                    continue
                edges = partial_edges(network) if result.settings.model == "idpac" else to_edges(network)
                rows.append(measure_graph(to_graph(edges, density, weighted)))
                measured = network
            return rows + [np.full(len(MEASURES) + 1, np.nan)] * (len(scans) - len(rows))

        for rows in work.stream(over_time, range(n_subjects)):
            found.append(rows)
            work.report("Measuring the graphs", len(found) / n_subjects)
    *values, connected = np.moveaxis(np.array(found), -1, 0)
    when = "at every scan" if stride == 1 else f"every {count(stride, 'scan')}"
    sentence = f"Measured {when} on each person's fitted network, with {describe_graph(density, weighted)}."
    if (broken := np.sum(connected < 1) / np.isfinite(connected).sum()) > 0:
        share = f"{broken:.0%}" if broken >= 0.01 else "Under 1%"
        sentence += f" {share} of the graphs are disconnected; their path length is of the connected pairs."
    return GraphMeasures(scans, dict(zip(MEASURES, values, strict=True)), connected, sentence)


def check_density(density: float) -> None:
    if isinstance(density, bool) or not isinstance(density, Real) or not 0 < density <= 1:
        raise InputError(f"The density is {density!r}. Use a share above 0 and up to 1, such as 0.2.")


def describe_graph(density: float, weighted: bool) -> str:
    kept = "all" if density == 1 else f"the strongest {100 * density:.3g}% of"
    return f"{kept} partial correlations as {'weighted' if weighted else 'unweighted'} edges"


def to_graph(edges: Array, density: float, weighted: bool) -> Array:
    """(V, V) weights from 0 to 1. Edges that tie with the weakest one kept are kept too."""
    sizes = np.abs(edges)
    position = len(sizes) - max(round(density * len(sizes)), 1)
    # Inverting a matrix leaves rounding noise where there is no edge.
    kept = (sizes >= np.partition(sizes, position)[position]) & (sizes > 1e-6)
    return from_edges(kept * (sizes if weighted else 1.0), diagonal=0.0)


def measure_graph(weights: Array) -> Array:
    """The three `MEASURES`, and the share of connected pairs, as in the Brain Connectivity Toolbox.

    An edge's length is 1 / weight. Path length is the mean over connected pairs, or NaN if there are none.
    Efficiency counts the other pairs as 0. Clustering is Onnela's, and 0 for a region with under two edges.
    """
    linked = weights > 0
    distances = to_edges(floyd_warshall(np.divide(1, weights, out=np.zeros(weights.shape), where=linked)))
    reached = np.isfinite(distances)
    roots, degrees = np.cbrt(weights), linked.sum(axis=1)
    clustering = ((roots @ roots) * roots).sum(axis=1) / np.maximum(degrees * (degrees - 1), 1)
    path_length = distances[reached].mean() if reached.any() else np.nan
    return np.array([path_length, clustering.mean(), np.mean(1 / distances), reached.mean()])
