"""The people's measures of dynamics, and what they were related to, as tables, figures and Methods."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import pandas as pd

from ..analysis.readable import readable
from ..analysis.reliability import measure_reliability
from ..analysis.subject_measures import has_measures, subject_measures
from ..inference.relation import Relation, figure
from ..preprocess.imbalance import describe_imbalances
from ..result import Result
from .citations import WESTFALL, WINKLER, Bibliography
from .items import printed

_Table = tuple[str, str, Callable[[], pd.DataFrame]]
_BOUNDS = {"low": "95% from", "high": "95% to"}


def measure_tables(result: Result) -> Iterator[_Table]:
    """Those that need no test."""

    def measures() -> pd.DataFrame:
        table = subject_measures(result)
        facts = table.attrs
        headings = {name: f"{label} ({facts['units'][name]})" for name, label in facts["labels"].items()}
        return readable(table.reset_index(), "", (), **headings)

    if has_measures(result):
        yield "subject-measures", "Each person's dynamics", measures
        yield "reliability", "Reliability of the measures of dynamics", lambda: _reliability(result)


def relation_tables(found: Relation | None) -> Iterator[_Table]:
    if found is not None:
        yield "dynamics-tests", "Tests of dynamics", partial(_tests, found)
        yield "dynamics-summary", "Tests of dynamics, in brief", partial(_summary, found)
        yield "dynamics-people", "The people's values, as tested", partial(_people, found)


def relation_figures(found: Relation | None) -> Iterator[tuple[str, str, Callable[[], Any], str]]:
    from .. import plot

    if found is not None:
        effects = f"{found.answer} The intervals are not adjusted for the number of measures."
        yield "dynamics-effects", "Effect sizes", printed(partial(plot.related_effects, found)), effects
        people = f"{found.finding} Each dot is one person's value, before any adjustment."
        yield "dynamics-dots", found.chosen["label"], printed(partial(plot.related_people, found)), people


def relation_methods(found: Relation | None, works: Bibliography) -> Iterator[str]:
    if found is None:
        return
    facts = found.table.attrs
    yield facts["definition"]
    yield f"{facts['sentence'].removesuffix('.')} ({works.cite(WESTFALL)}; {works.cite(WINKLER)})."
    yield from (
        note for note in facts["notes"] if note.kind in ("left_out", "equal_pieces", "refitted", "confounded")
    )
    if warnings := [note for note in facts["notes"] if note.kind == "imbalance"]:
        yield from describe_imbalances(warnings)
    yield f"A measure counted as a finding at an adjusted p below {found.alpha:g}."
    if found.reliability is not None:
        yield found.reliability.attrs["sentence"]


def _reliability(result: Result) -> pd.DataFrame:
    return readable(
        measure_reliability(result).drop(columns="measure"), "", (), label="Measure", icc="ICC", **_BOUNDS
    )


def _tests(found: Relation) -> pd.DataFrame:
    facts, table = found.table.attrs, pd.DataFrame(found.rows)
    table["label"] += " (" + table["unit"] + ")"
    table = table.drop(columns=["measure", "unit", "statistic", "icc_low", "icc_high"]).dropna(
        axis=1, how="all"
    )
    effect, mean = facts["effect"], "Mean change" if facts["sides"] and facts["covariate"] else "Mean"
    headings = {
        "label": "Measure",
        "estimate": "Slope" if effect == "r" else "Difference",
        "effect_size": "Partial r" if effect == "r" else "Hedges' g",
        "effect_low": f"{effect} from",
        "effect_high": f"{effect} to",
        "icc": "ICC",
    }
    if effect == "g":
        headings |= {
            f"mean_{end}": f"{mean}, {name}"
            for end, name in zip(("first", "second"), facts["labels"], strict=True)
        }
    return readable(table, f"{found.headline} {facts['sentence']}", facts["notes"], **_BOUNDS, **headings)


def _summary(found: Relation) -> pd.DataFrame:
    """`_tests` in as few columns as a page can hold."""
    facts, table = found.table.attrs, pd.DataFrame(found.rows)
    estimate, effect = ("Slope", "Partial r") if facts["effect"] == "r" else ("Difference", "Hedges' g")
    ends = table[["estimate", "low", "high"]].map(figure)
    table["label"] += " (" + table["unit"] + ")"
    table["estimate"] = ends["estimate"] + " (" + ends["low"] + " to " + ends["high"] + ")"
    table = table[["label", "n", "estimate", "effect_size", "p_adjusted", "icc"]].dropna(axis=1, how="all")
    headings = {"label": "Measure", "estimate": f"{estimate} (95%)", "effect_size": effect, "icc": "ICC"}
    return readable(table, f"{found.headline} {facts['sentence']}", facts["notes"], **headings)


def _people(found: Relation) -> pd.DataFrame:
    facts, rows = found.table.attrs, found.table.to_dict("records")
    unused = ["score" if facts["effect"] == "g" else "group", *["side"] * (not facts["sides"])]
    table = found.people.drop(columns=unused + ["group"] * (not facts["covariate"]))
    headings = {row["measure"]: f"{row['label']} ({row['unit']})" for row in rows}
    return readable(table, facts["definition"], (), score=str(facts["covariate"]), side="Scans", **headings)
