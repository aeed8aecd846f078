"""The tables of the Python API, as people read them in a file or a notebook."""

from collections.abc import Sequence

import pandas as pd

from .graphs import MEASURES

_FROM_ZERO = {
    "subgroup",
    "component",
    "scan",
    "first",
    "second",
    "before",
    "after",
    "row",
    "column",
    "position",
}
_HEADINGS = {
    "p": "p",
    "p_adjusted": "Adjusted p",
    "n": "n",
    "df": "df",
    "statistic": "t",
    "effect_size": "Hedges' g",
    "first": "First subgroup",
    "second": "Second subgroup",
    "n_first": "n, first",
    "n_second": "n, second",
    "mean_first": "Mean, first",
    "mean_second": "Mean, second",
    "before": "Subgroup before",
    "after": "Subgroup after",
    "row": "Number 1",
    "column": "Number 2",
    "row_region": "Region 1",
    "column_region": "Region 2",
    "row_network": "Network 1",
    "column_network": "Network 2",
    "n_edges": "Edges",
    "position": "Number",
    "weight": "Probability",
    **MEASURES,
}


def readable(
    table: pd.DataFrame, sentence: str = "", notes: Sequence[str] = (), **headings: str
) -> pd.DataFrame:
    """A table of the Python API, with headings in words and positions that count from 1."""
    shown = table.assign(**{name: table[name] + 1 for name in _FROM_ZERO & set(table.columns)})
    if "measure" in shown:
        shown["measure"] = shown["measure"].map(MEASURES)
    known = _HEADINGS | headings
    shown.columns = pd.Index([known.get(name, name.replace("_", " ").capitalize()) for name in shown.columns])
    shown.attrs = {
        "sentence": sentence or table.attrs.get("sentence", ""),
        "notes": list(notes or table.attrs.get("notes", ())),
    }
    return shown
