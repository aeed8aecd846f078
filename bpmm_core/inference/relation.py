"""What came of relating people's dynamics to something, and the answer in words."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..display import Displayed
from ..wording import count, listing, p_text

COLUMNS = (
    *("measure", "label", "unit", "n", "mean_first", "mean_second", "estimate", "low", "high"),
    *("effect_size", "effect_low", "effect_high", "statistic", "p", "p_adjusted"),
)


@dataclass(frozen=True, eq=False, repr=False)
class Relation(Displayed):
    """A finished `relate`, with what its figures need.

    Attributes
    ----------
    table : pandas.DataFrame
        What `relate` gives.
    people : pandas.DataFrame
        A row per tested person and side: "subject", "group", "score" and "side", then a column per measure.
    reliability : pandas.DataFrame or None
        What `measure_reliability` gives for the fit.
    alpha : float
        The level for the adjusted p, in words and figures.
    measure : str or None
        The one whose people are drawn. By default, that with the strongest evidence.
    """

    table: pd.DataFrame
    people: pd.DataFrame
    reliability: pd.DataFrame | None = None
    alpha: float = 0.05
    measure: str | None = None

    @property
    def rows(self) -> list[dict[str, Any]]:
        """The table's, from the strongest evidence, each with its reliability as "icc" and its bounds."""
        table = self.table.assign(icc=np.nan, icc_low=np.nan, icc_high=np.nan)
        if self.reliability is not None:
            known = self.reliability.set_index("measure").reindex(table["measure"])
            table[["icc", "icc_low", "icc_high"]] = known[["icc", "low", "high"]].to_numpy()
        order = np.lexsort([-table["statistic"].abs(), table["p"], table["p_adjusted"]])
        return [dict(zip(table.columns, row, strict=True)) for row in table.to_numpy(object)[order]]

    @property
    def chosen(self) -> dict[str, Any]:
        """The row of `measure`."""
        rows = self.rows
        return next((row for row in rows if row["measure"] == self.measure), rows[0])

    @property
    def headline(self) -> str:
        """The answer in one sentence."""
        facts, found = self.table.attrs, int((self.table["p_adjusted"] < self.alpha).sum())
        subject = f"{found} of {count(len(self.table), 'measure')}" if found else "No measure"
        adjusted = f", adjusted for {listing(facts['nuisance'])}" * bool(facts["nuisance"])
        return f"{subject} of dynamics {facts['verbs'][found > 1]}{adjusted}."

    @property
    def detail(self) -> str:
        """The measure with the strongest evidence, and what it does not show."""
        row = self.rows[0]
        if row["p_adjusted"] < self.alpha:
            return f"Most clearly, {self._numbers(row)}."
        return (
            f"Coming closest, {self._numbers(row)}. That does not show that there is no effect: the "
            "intervals say how large an effect these data leave open."
        )

    @property
    def answer(self) -> str:
        """The headline and its detail."""
        return f"{self.headline} {self.detail}"

    @property
    def finding(self) -> str:
        """The numbers of `measure`, in a sentence."""
        said = self._numbers(self.chosen)
        return f"{said[0].upper()}{said[1:]}."

    def _numbers(self, row: dict[str, Any]) -> str:
        facts = self.table.attrs
        estimate = f"{figure(row['estimate'])} (95% interval {figure(row['low'])} to {figure(row['high'])})"
        change = "the change in " * bool(facts["sides"] and facts["covariate"])
        what = f"{change}{row['label'].lower()} ({row['unit']})"
        if facts["effect"] == "r":
            said = f"{what} moves by {estimate} for each unit of {facts['covariate']}"
        else:
            first, second = facts["labels"]
            said = (
                f"{what} averages {figure(row['mean_second'])} in {second} and {figure(row['mean_first'])} "
                f"in {first}, {'an adjusted' if facts['adjusted'] else 'a'} difference of {estimate}"
            )
        effect = f"{row['effect_size']:z.2f}".replace("-", "−")
        return f"{said}; {facts['effect']} = {effect}, adjusted {p_text(row['p_adjusted'])}"


def figure(value: float) -> str:
    """Two or three digits, and a true minus sign."""
    size = abs(value)
    text = f"{size:.0f}" if size >= 100 else f"{size:.3g}" if size >= 1 else f"{size:.2g}"
    return "−" * (value < 0) + text
