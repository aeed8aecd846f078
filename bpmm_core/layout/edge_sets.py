"""Edges of a comparison that are shown together."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..inference import significant
from ..matrices import Array
from ..wording import count
from .regions import MOST_ARCS


@dataclass(frozen=True, eq=False)
class EdgeSet:
    key: str
    title: str
    edges: pd.DataFrame  # rows of a comparison's table, with its `attrs`
    alpha: float
    between_arms: bool = False

    @classmethod
    def of(cls, table: "pd.DataFrame | EdgeSet", alpha: float) -> "EdgeSet":
        """The edges of a comparison's table that differ."""
        if isinstance(table, EdgeSet):
            return table
        first, second = table.attrs["labels"]
        return cls("edges", f"Edges, {second} against {first}", table[significant(table, alpha)], alpha)

    @property
    def contrast(self) -> str:
        first, second = self.edges.attrs["labels"]
        return f"{'change in ' * self.between_arms}{second} minus {first}"

    @property
    def limit(self) -> float:
        return float(np.abs(self.edges["difference"].to_numpy()).max(initial=0.05))

    @property
    def drawn(self) -> str:
        """Which edges a picture has, in words."""
        some = f"the clearest {MOST_ARCS} of " if len(self.edges) > MOST_ARCS else ""
        return f"{some}{count(len(self.edges), 'edge')} with adjusted p < {self.alpha:g}"

    def direction(self, word: str) -> str:
        """`Higher after`, or `Lower in patients`."""
        second = self.edges.attrs["labels"][1]
        return f"{word} {'change in ' if self.between_arms else '' if second == 'after' else 'in '}{second}"

    def clearest(self, region: int | None = None) -> tuple[Array, Array, Array]:
        """Rows, columns and differences of as many edges as can be drawn, with the clearest last."""
        edges = self.edges
        if region is not None:
            edges = edges.loc[(edges["row"] == region) | (edges["column"] == region)]
        edges = edges.nsmallest(MOST_ARCS, "p")[::-1]
        return edges["row"].to_numpy(), edges["column"].to_numpy(), edges["difference"].to_numpy()
