"""A recurring fit as people read it, in a notebook, a terminal or a report."""

import pandas as pd

from ..result import Result
from .readable import readable
from .states import state_table

_HEADINGS = {
    "n_subjects": "Subjects in it",
    "agreement": "r between halves",
    "largest_share": "Largest share of one subject",
    "largest_subject": "That subject",
    "motion_r": "ρ with motion",
    "motion_p": "p, motion",
    "scan_motion": "Extra motion (mm)",
    "scan_motion_p": "p, extra motion",
    "site_p": "p, site",
}
_BRIEF = ["State", "Occupancy", _HEADINGS["n_subjects"], _HEADINGS["agreement"]]


def described_states(result: Result) -> pd.DataFrame:
    """`state_table` with headings in words, states from 1, and no column for what could not be checked."""
    table = state_table(result).dropna(axis=1, how="all").reset_index()
    sentence = "States are numbered by falling occupancy, which is their share of the uncensored scans."
    notes = {
        "motion_r": "ρ is Spearman's correlation of people's occupancy with their mean head motion.",
        "scan_motion": "Extra motion is how much more people move in a state than outside it.",
    }
    told = [text for name, text in notes.items() if name in table]
    told += ["Every p has Bonferroni's correction."] * any(name.endswith("_p") for name in table.columns)
    return readable(table.assign(state=table["state"] + 1), sentence, told, **_HEADINGS)


def brief_states(result: Result) -> pd.DataFrame:
    """Its first columns, rounded, for a narrow place."""
    table = described_states(result).filter(_BRIEF).round(2)
    table.attrs["notes"] = []
    return table


def has_subgroups(result: Result) -> bool:
    """Whether subgroups are part of the answer. A recurring fit has some only if K was set."""
    return result.states is None or result.choices.n_subgroups > 1
