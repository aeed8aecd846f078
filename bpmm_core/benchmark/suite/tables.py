"""The paper's four tables, with our mean and spread beside its numbers."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import product

import numpy as np
import pandas as pd

from ..design import NETWORKS
from .cells import DATA
from .folder import DONE, FAILED, NOT_RUN, CellResult
from .methods import COMPETITORS, METHODS, PAIRWISE, PRECISION
from .paper import REPORTED_SCORES, reported

SCORES = {
    "clustering_error": "Clustering error",
    "variation_of_information": "Variation of information",
    "subgroup_sensitivity": "Sensitivity",
    "subgroup_false_positives": "False positives",
    "subgroup_ceiling": "Highest possible sensitivity",
    "network_sensitivity": "Network sensitivity",
    "network_false_positives": "Network false positives",
    "edge_sensitivity": "Edge sensitivity",
    "edge_false_positives": "Edge false positives",
    "mse": "MSE",
    "all_zero_mse": "MSE of all zeros",
    "f1": "F1",
    "seconds": "Seconds",
}
_KEYS = ["method", "n_regions", "data", "network", "n_spurious"]


@dataclass(frozen=True)
class ScoreTable:
    title: str
    methods: list[str]
    scores: list[str]


_NAMES = list(SCORES)
_MIXTURES = [key for key, method in METHODS.items() if method.family != COMPETITORS]
TABLES = (
    ScoreTable("Subgroups", _MIXTURES, _NAMES[:2]),
    ScoreTable(
        "Subgroups' change points", [key for key in _MIXTURES if METHODS[key].covariates], _NAMES[2:5]
    ),
    ScoreTable(
        "Pairwise correlations", [k for k, one in METHODS.items() if PAIRWISE in one.models], _NAMES[5:11]
    ),
    ScoreTable(
        "Precision matrices", [k for k, one in METHODS.items() if PRECISION in one.models], _NAMES[5:12]
    ),
)


def cell_table(outcomes: Sequence[CellResult], beside_paper: bool) -> pd.DataFrame:
    """A row for each cell. The columns `paper_*` are empty where the paper has no such cell."""
    rows = []
    for outcome in outcomes:
        paper = reported(outcome.cell) if beside_paper else {}
        rows.append(
            {**asdict(outcome.cell), "status": outcome.status, "reason": outcome.reason, **outcome.scores}
            | {"replicate": outcome.cell.replicate + 1}
            | {f"paper_{name}": value for name, value in paper.items()}
        )
    numbers = [*SCORES, *(f"paper_{name}" for name in REPORTED_SCORES)]
    table = pd.DataFrame(rows, columns=[*_KEYS, "replicate", "status", "reason", *numbers])
    return table.astype(dict.fromkeys(numbers, float))


def mean_table(cells: pd.DataFrame) -> pd.DataFrame:
    """A row for each design, method and score, over the replicates that ran."""
    rows = [
        (*keys, name, own[name].count(), own[name].mean(), own[name].std(), _paper(own, name))
        for keys, own in cells[cells["status"] == DONE].groupby(_KEYS)
        for name in SCORES
        if own[name].count()
    ]
    return pd.DataFrame(rows, columns=[*_KEYS, "score", "replicates", "mean", "sd", "paper"])


def markdown(table: ScoreTable, cells: pd.DataFrame, pooled: bool) -> str:
    """If `pooled`, a row covers all kinds of network, and a line below names the rows that did not run."""
    cells = cells[cells["n_spurious"] == 0]
    heads = ["V", "Data", *([] if pooled else ["Network"]), "Method", "Cohorts" if pooled else "Replicates"]
    rows, absent = [], []
    kinds = [list(NETWORKS)] if pooled else [[network] for network in NETWORKS]
    for n_regions, data, networks in product(sorted(set(cells["n_regions"])), DATA, kinds):
        here = cells.query("n_regions == @n_regions and data == @data and network in @networks")
        if here.empty:
            continue
        place = [str(n_regions), DATA[data], *([] if pooled else [NETWORKS[networks[0]]])]
        for key in table.methods:
            own = here[here["method"] == key]
            done, n_failed = own[own["status"] == DONE], (own["status"] == FAILED).sum()
            if pooled and done.empty and not n_failed:
                absent.append((METHODS[key].title, f"{DATA[data]} V={n_regions}"))
                continue
            entries = [_entry(own if done.empty else done, name) for name in table.scores]
            rows.append([*place, METHODS[key].title, _count(done, n_failed, networks), *entries])
    heads += [SCORES[name] for name in table.scores]
    lines = [f"| {' | '.join(row)} |" for row in (heads, ["---"] * len(heads), *rows)] if rows else []
    return "\n\n".join(filter(None, ["\n".join(lines), _absences(absent)])) or "Not run."


def _count(done: pd.DataFrame, n_failed: int, networks: Sequence[str]) -> str:
    """The number of cohorts, and their kinds of network if some kind is lacking."""
    ran = [NETWORKS[network] for network in networks if network in set(done["network"])]
    parts = [
        str(len(done)) if ran else "" if n_failed else NOT_RUN,
        *(ran if len(ran) < len(networks) else []),
    ]
    return ", ".join(filter(None, [*parts, f"{n_failed} {FAILED}" if n_failed else ""]))


def _absences(absent: Sequence[tuple[str, str]]) -> str:
    places: dict[str, list[str]] = {}
    for title, place in absent:
        places.setdefault(title, []).append(place)
    alike: dict[str, list[str]] = {}
    for title, own in places.items():
        alike.setdefault(", ".join(own), []).append(title)
    return " ".join(f"Not run at {where}: {'; '.join(titles)}." for where, titles in alike.items())


def _paper(cells: pd.DataFrame, name: str) -> float:
    return float(cells[f"paper_{name}"].mean()) if f"paper_{name}" in cells else np.nan


def _entry(cells: pd.DataFrame, name: str) -> str:
    """`mean ± sd [paper]`."""
    values, paper, digits = cells[name].dropna(), _paper(cells, name), 4 if name.endswith("mse") else 2
    parts = [f"{values.mean():.{digits}f}" if len(values) else "–"]
    if len(values) > 1 and name != "all_zero_mse":
        parts.append(f"± {values.std():.{digits}f}")
    return " ".join(parts if np.isnan(paper) else [*parts, f"[{paper:.2f}]"])
