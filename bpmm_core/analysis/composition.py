"""Who is in each subgroup, as a table for people to read."""

import math

import pandas as pd

from ..preprocess.checks import usable_covariates
from ..result import Result
from ..wording import listing, p_text
from .measures import occupancy
from .support import scans_by_standing
from .switches import has_task, switch_counts

_FIXED = ("Subgroup", "Size", "Change points", "Occupancy")
_MOST_CATEGORIES, _MOST_COVARIATES = 6, 3
END_TO_END = "Change points count along the runs end to end, in the order that most members had."


def composition(
    result: Result, *, stacked: bool = False, switches: bool = False, tolerance: int = 2, lag: float = 5.0
) -> pd.DataFrame:
    """Describe who is in each subgroup, as text for people to read.

    The covariates used in the fit come first, then the others that differ between subjects. A number is
    given as `mean (lowest to highest)`, and a category, or a number with only two values, as percentages.
    Both are of the members who have a value; the rest are counted.

    Parameters
    ----------
    result : Result
        A fit.
    stacked : bool, default=False
        Gives each part of such a text a line of its own, for narrow columns.
    switches : bool, default=False
        Adds a column for each kind of switch that the task has, if there is a task, from `switch_counts`.
    tolerance : int, default=2
        In scans, for `switch_counts`.
    lag : float, default=5.0
        In seconds, for `switch_counts`.

    Returns
    -------
    pandas.DataFrame
        A row per subgroup: "Subgroup", "Size", a column of text per covariate, and "Change points",
        or for recurring states their mean "Occupancy".
        Subgroups and scans count from 1. `attrs["sentence"]` says how to read the table.
    """
    table = result.cohort.covariates
    names = list(dict.fromkeys([*result.settings.covariates, *usable_covariates(result.cohort)]))
    groups = [result.members(subgroup) for subgroup in range(result.choices.n_subgroups)]
    columns: dict[str, list[int] | list[str]] = {
        "Subgroup": list(range(1, len(groups) + 1)),
        "Size": [len(members) for members in groups],
    }
    is_counted = switches and result.states is None and has_task(result.cohort)
    counts = switch_counts(result, tolerance, lag) if is_counted else None
    at_switches = {} if counts is None else _switch_columns(counts, stacked)
    for name in names:
        heading = name
        while heading in (*_FIXED, *at_switches) or (heading != name and heading in names):
            heading += " (covariate)"
        columns[heading] = [
            describe_covariate(table[name].iloc[members], table[name], stacked) for members in groups
        ]
    if result.states is None:
        columns["Change points"] = [_change_points(result, k, stacked) for k in range(len(groups))]
    else:
        columns["Occupancy"] = [_occupancy(result, k, stacked) for k in range(len(groups))]
    described = pd.DataFrame({**columns, **at_switches})
    # With one component there is nothing for a covariate to guide.
    guides = result.settings.covariates if result.choices.n_components > 1 else ()
    sentences = [*[_caveat(guides)] * bool(names), *([] if counts is None else [counts.attrs["sentence"]])]
    if result.states is None and len(result.cohort.spans) > len(result.subgroups):
        sentences.append(END_TO_END)
    described.attrs["sentence"] = " ".join(sentences)
    return described


def brief_composition(result: Result) -> pd.DataFrame:
    """`composition` with the fit's covariates, or else a few. A phenotype table can have a hundred."""
    everything = composition(result, stacked=True)
    n_covariates = min(len(everything.columns) - 3, len(result.settings.covariates) or _MOST_COVARIATES)
    return everything.iloc[:, [*range(2 + n_covariates), -1]]


def _change_points(result: Result, subgroup: int, stacked: bool) -> str:
    """The findings, and then any others under their own names."""
    lists = {
        name: ", ".join(str(scan + 1) for scan in scans) or "none"
        for name, scans in scans_by_standing(result, subgroup).items()
        if scans or name == "coupling"
    }
    if len(lists) == 1:
        return lists["coupling"]
    return (";\n" if stacked else "; ").join(f"{name}: {scans}" for name, scans in lists.items())


def _occupancy(result: Result, subgroup: int, stacked: bool) -> str:
    means = pd.DataFrame(occupancy(result)[result.members(subgroup)]).mean().dropna()
    return ("\n" if stacked else ", ").join(f"state {h}: {share:.0%}" for h, share in enumerate(means, 1))


def _caveat(guides: tuple[str, ...]) -> str:
    if not guides:
        return "The covariates are described, not tested; none of them guided the fit."
    return (
        f"The covariates are described, not tested: {listing(guides)} guided the fit, so the subgroups can "
        f"differ in {'it' if len(guides) == 1 else 'them'} by construction."
    )


def _switch_columns(counts: pd.DataFrame, stacked: bool) -> dict[str, list[str]]:
    gap = "\n" if stacked else " "

    def beside(row: object) -> str:
        others = {"activation_only": "by activation", "unsupported_only": "unsupported"}
        more = [f"{n} {words}" for name, words in others.items() if (n := getattr(row, name, 0))]
        return f"{gap}besides {listing(more)}" if more else ""

    return {
        str(kind).capitalize(): [
            f"{row.matched} of {row.switches!s}{gap}(chance {row.chance:.1f}, {p_text(float(p))})"
            + beside(row)
            if row.switches
            else "no switches"
            for row, p in zip(rows.itertuples(), rows["p_adjusted"], strict=True)
        ]
        for kind, rows in counts.groupby("kind", sort=False)
    }


def describe_covariate(members: pd.Series, everyone: pd.Series, stacked: bool = False) -> str:
    """Some subjects' values, as `composition` words them."""
    known, parts = members.dropna(), []
    if len(known) and pd.api.types.is_numeric_dtype(everyone) and everyone.nunique() > 2:
        parts.append(("\n" if stacked else " ").join(_mean_and_range(known, everyone.dropna())))
    elif len(known):
        parts += _percentages(known)
    if len(known) < len(members):
        parts.append(f"{len(members) - len(known)} missing")
    return ("\n" if stacked else ", ").join(parts)


def _mean_and_range(values: pd.Series, everyone: pd.Series) -> tuple[str, str]:
    # Three digits of the cohort's range tell subgroups apart in any unit, and are alike in every row.
    decimals = max(0, 2 - math.floor(math.log10(float(everyone.max()) - float(everyone.min()))))
    ends = 0 if (everyone % 1 == 0).all() else decimals
    return f"{values.mean():z.{decimals}f}", f"({values.min():z.{ends}f} to {values.max():z.{ends}f})"


def _percentages(values: pd.Series) -> list[str]:
    tally = values.value_counts()
    tally = tally[tally > 0]
    tally = tally.sort_index(key=None if pd.api.types.is_numeric_dtype(values) else lambda at: at.map(str))
    shown = tally if len(tally) <= _MOST_CATEGORIES else tally.nlargest(_MOST_CATEGORIES - 1)
    # A colon keeps a category that is itself a number apart from its percentage.
    parts = [f"{_label(value)}: {size / len(values):.0%}" for value, size in shown.items()]
    if len(shown) < len(tally):
        parts.append(f"{len(tally) - len(shown)} others: {1 - shown.sum() / len(values):.0%}")
    return parts


def _label(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)
