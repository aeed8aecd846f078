"""The tables that edge-wise comparisons return.

A table has a row per edge, with the `COLUMNS`. `row` and `column` are positions in `attrs["regions"]`.
`mean_first` and `mean_second` are correlations. `difference`, second minus first, and its unadjusted 95%
interval from `low` to `high` are in Fisher z. `effect_size` is Hedges' g. For a score, the means are fitted
at one standard deviation below and above its mean, the difference is per standard deviation, and the effect
size is the partial correlation.

With the network-based statistic, `component` numbers the components from 0 by falling size, and `p_adjusted`
is that of the edge's component. An edge in none has −1 and 1. A table of pairs of networks has `row_network`,
`column_network` and `n_edges` in place of the regions' names, and positions in `attrs["networks"]`.

The `attrs` hold plain data:

    sentence    what was tested, and how it was corrected
    procedure   the same without naming the correction's authors, for a text that cites them
    labels      [first, second], the names of the two things compared
    design      "sessions", "conditions", "groups", "arms" (the arm × session test) or "scores"
    covariate   the one that holds the groups, the arms or the score, if any
    static      whether whole runs were measured, so that the order of the scans plays no part
    sizes       [first, second], their numbers of subjects
    regions     the names of all regions of the (first) cohort
    measure     "correlation" or "partial correlation"
    correction  a key of `CORRECTIONS`
    unmatched   ids of the subjects that only one session has
    sessions    [before, after], their names, only if both lie in one cohort
    preparation, cleaning
                [before, after], each one's exclusions and its cleaning steps, only for two cohorts
    notes       sentences on what was pooled, and on who and what was left out, and why
    cautions    those of the notes that bear on how to read the result, which the Methods omit
"""

from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from ..display import Displayed
from ..errors import InputError
from ..wording import count

CORRECTIONS = {
    "fdr": "False discovery rate",
    "bonferroni": "Bonferroni",
    "max": "Max-statistic permutation",
    "nbs": "Network-based statistic",
}
UNITS = {"edge": "edge", "network": "network pair"}
AS_A_WHOLE = "A component is significant as a whole, which does not make any one of its edges significant."
COLUMNS = (
    "row",
    "column",
    "row_region",
    "column_region",
    "mean_first",
    "mean_second",
    "difference",
    "low",
    "high",
    "effect_size",
    "statistic",
    "df",
    "p",
    "p_adjusted",
)


@dataclass(frozen=True, eq=False, repr=False)
class ArmComparison(Displayed):
    """The edge-wise tests of a trial with two arms. All three tables have the same rows.

    Attributes
    ----------
    changes : dict of str to pandas.DataFrame
        Each arm's table of after against before, by the arm's name.
    interaction : pandas.DataFrame
        The arm × session test. Its means are the arms' mean changes in Fisher z, and its difference is the
        second arm's change minus the first's.
    """

    changes: dict[str, pd.DataFrame]
    interaction: pd.DataFrame

    @property
    def arms(self) -> tuple[str, ...]:
        """The names of the first arm and the second."""
        return tuple(self.changes)

    def split(self, alpha: float = 0.05) -> pd.DataFrame:
        """The edges that changed in either arm, with the arm × session test beside them.

        Parameters
        ----------
        alpha : float, default=0.05
            An edge has changed if its adjusted p is below this.

        Returns
        -------
        pandas.DataFrame
            "changed_in" is "<arm> only" or "both". Columns ending in "_first" and "_second" follow `arms`.
        """
        (first, one), (second, other) = self.changes.items()
        in_first, in_second = significant(one, alpha), significant(other, alpha)
        table = one.iloc[:, :4].assign(
            changed_in=np.select(
                [in_first & in_second, in_first], ["both", f"{first} only"], f"{second} only"
            )
        )
        for suffix, source in (("first", one), ("second", other), ("interaction", self.interaction)):
            table[f"difference_{suffix}"] = source["difference"]
            table[f"p_adjusted_{suffix}"] = source["p_adjusted"]
        start, end = one.attrs["labels"] if "sessions" in one.attrs else ("before", "after")
        what = f"{UNITS[unit_of(one)].capitalize()}s{' in a component' * ('component' in one)}"
        table.attrs = self.interaction.attrs | {
            "sentence": f"{what} whose change from {start} to {end} has an adjusted p below {alpha:g} "
            f"({CORRECTIONS[one.attrs['correction']]}) in {first}, in {second} or in both; this split is "
            "descriptive, and only the arm × session test beside it shows whether the arms differ."
        }
        return table[in_first | in_second].reset_index(drop=True)


def unit_of(table: pd.DataFrame) -> str:
    """What its rows are of, as a key of `UNITS`."""
    return "network" if "row_network" in table else "edge"


def count_units(number: int, unit: str) -> str:
    return count(number, UNITS[unit])


def components(table: pd.DataFrame) -> pd.DataFrame:
    """The components of a network-based statistic. Each p is of a component as a whole, not of its edges.

    Parameters
    ----------
    table : pandas.DataFrame
        From one of the `compare_` functions, with ``correction="nbs"``.

    Returns
    -------
    pandas.DataFrame
        A row per "component", the largest first, with its numbers of "edges" and "regions", how many of the
        edges are "higher" and "lower", and its "p_adjusted". It is empty if no edge passed the threshold.

    Raises
    ------
    InputError
        If the table had another correction.
    """
    if "component" not in table:
        raise InputError("This table has no components. Compare again with correction='nbs'.")
    rows = [
        (
            number,
            len(own),
            len({*own["row"], *own["column"]}),
            own["difference"].gt(0).sum(),
            own["difference"].lt(0).sum(),
            own["p_adjusted"].iloc[0],
        )
        for number, own in table[table["component"] >= 0].groupby("component")
    ]
    found = pd.DataFrame(rows, columns=["component", "edges", "regions", "higher", "lower", "p_adjusted"])
    found.attrs = {"sentence": table.attrs.get("sentence", AS_A_WHOLE)}
    return found


def significant(table: pd.DataFrame, alpha: float = 0.05) -> np.ndarray:
    """Whether each row's adjusted p is below `alpha`."""
    if isinstance(alpha, bool) or not isinstance(alpha, Real) or not 0 < float(alpha) <= 1:
        raise InputError(f"The setting alpha is {alpha!r}. Use a number above 0 and up to 1, such as 0.05.")
    return table["p_adjusted"].to_numpy() < alpha


def rank_regions(table: pd.DataFrame, alpha: float = 0.05) -> pd.DataFrame:
    """Rank the regions by their number of differing edges. The ranking itself is descriptive.

    Parameters
    ----------
    table : pandas.DataFrame
        A table of edges, from one of the `compare_` functions.
    alpha : float, default=0.05
        An edge differs if its adjusted p is below this.

    Returns
    -------
    pandas.DataFrame
        Every "region", with its "position" from 0, its number of differing "edges", most first, and how
        many of them are "higher" and "lower".
    """
    if unit_of(table) == "network":
        raise InputError("This table is of pairs of networks. To rank regions, compare with unit='edge'.")
    found = table[significant(table, alpha)]
    ends = found[["row", "column"]].to_numpy(int)
    names = table.attrs.get("regions") or _named(table)
    higher, lower = (
        np.bincount(ends[side].ravel(), minlength=len(names))
        for side in (found["difference"].to_numpy() > 0, found["difference"].to_numpy() < 0)
    )
    counts = {"edges": higher + lower, "higher": higher, "lower": lower}
    ranking = pd.DataFrame({"position": range(len(names)), "region": names, **counts}).dropna()
    ranking = ranking.sort_values("edges", ascending=False, kind="stable", ignore_index=True)
    ranking.attrs = {
        "sentence": f"Each region's number of edges {'in a component ' * ('component' in table)}with an "
        f"adjusted p below {alpha:g}; the ranking itself is descriptive."
    }
    return ranking


def _named(table: pd.DataFrame) -> list[str | None]:
    """The region names of a table that has lost its `attrs`, as one read from a file has."""
    names = {int(at): name for end in ("row", "column") for at, name in table[[end, f"{end}_region"]].values}
    return [names.get(position) for position in range(max(names, default=-1) + 1)]
