"""Edges of a comparison that are shown together, and the words for them, on screen and in exports alike."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..inference import ArmComparison, components, significant
from ..inference.tables import AS_A_WHOLE, UNITS, count_units, unit_of
from ..io.text.numbers import is_number
from ..matrices import Array
from ..wording import count, listing, p_text
from .regions import MOST_ARCS

INTERACTION = "Arm × session"


@dataclass(frozen=True, eq=False)
class EdgeSet:
    """The rows of a comparison's `table` that `chosen` marks. They are edges, or pairs of networks."""

    table: pd.DataFrame
    chosen: Array
    alpha: float
    key: str = "edges"  # safe in a file's name
    name: str = "Differing"  # among the sets of one comparison
    arm: str | None = None  # whose change the table holds
    covariate: str | None = None  # that holds the groups, the arms or the score

    @classmethod
    def of(cls, table: "pd.DataFrame | EdgeSet", alpha: float) -> "EdgeSet":
        """The edges of a comparison's table that differ."""
        if isinstance(table, EdgeSet):
            return table
        found = cls(table, significant(table, alpha), alpha, covariate=table.attrs.get("covariate"))
        if found.between_arms:
            return replace(found, key="interaction", name=INTERACTION)
        return replace(found, key="networks") if found.by_network else found

    @cached_property
    def edges(self) -> pd.DataFrame:
        return self.table.loc[self.chosen]

    @property
    def design(self) -> str:
        return str(self.table.attrs.get("design", "groups"))

    @property
    def between_arms(self) -> bool:
        return self.design == "arms"

    @property
    def by_network(self) -> bool:
        return unit_of(self.table) == "network"

    @property
    def by_component(self) -> bool:
        """Whether each adjusted p is a component's, and says nothing about one edge."""
        return "component" in self.table

    @property
    def is_static(self) -> bool:
        return bool(self.table.attrs.get("static"))

    @property
    def noun(self) -> str:
        return UNITS[unit_of(self.table)]

    @property
    def names(self) -> list[str]:
        """Of the regions or the networks, by position."""
        return list(self.table.attrs["networks" if self.by_network else "regions"])

    def titled(self, level: str) -> str:
        """A code such as 1 means nothing without its covariate's name."""
        return f"{self.covariate} {level}" if self.covariate and is_number(level) else level

    @property
    def labels(self) -> list[str]:
        """The two things compared."""
        return [label if self.arm else self.titled(label) for label in self.table.attrs["labels"]]

    @property
    def _whose(self) -> str:
        return "both arms" if self.key == "both-arms" else self.name

    @property
    def title(self) -> str:
        first, second = self.labels
        if self.between_arms or self.arm:
            title = f"Change in {self._whose}" if self.arm else self.name
            title += ", by network" * self.by_network
        else:
            against = f"slope on {self.covariate}" if self.design == "scores" else f"{second} against {first}"
            title = f"{'Networks' if self.by_network else 'Edges'}, {against}"
        return title + " (static)" * self.is_static

    @property
    def verdict(self) -> str:
        """The answer, as a sentence without its full stop."""
        number, (first, second) = len(self.edges), self.labels
        subject = f"{number} of {count(len(self.table), self.noun)}" if number else f"No {self.noun}"
        if self.by_component:
            sizes = components(self.edges)["edges"].tolist()
            number, subject = len(sizes), "No component"
            if number == 1:
                subject = f"A component of {count(sizes[0], 'edge')}"
            elif number:
                subject = f"{number} components, of {listing(sizes)} edges,"
        if self.between_arms:
            return f"{subject} changed differently in {first} and {second}"
        if self.arm:
            return f"{subject} changed in {self._whose}"
        if self.design == "sessions":
            return f"{subject} changed from {first} to {second}"
        if self.design == "scores":
            return f"{subject} {'go' if number > 1 else 'goes'} with {self.covariate}"
        return f"{subject} {'differ' if number > 1 else 'differs'} between {first} and {second}"

    @property
    def component_sizes(self) -> str:
        """The significant components with their p, or else the largest. Empty with another correction."""
        if not self.by_component:
            return ""
        found = components(self.edges if self.chosen.any() else self.table)
        each = [
            f"{count(one['edges'], 'edge')} among {one['regions']} regions ({p_text(one['p_adjusted'])})."
            for one in found.to_dict("records")
        ]
        if self.chosen.any():
            return " ".join(f"Component {number} has {size}" for number, size in enumerate(each, 1))
        return f"The largest component has {each[0]}" if each else "No edge passed the threshold."

    @property
    def criterion(self) -> str:
        """What counted as a finding, for the Methods."""
        if self.by_component:
            return f"A component was taken to be significant at a p below {self.alpha:g}. {AS_A_WHOLE}"
        subject = "A network pair" if self.by_network else "An edge"
        claim = "go with the score" if self.design == "scores" else "differ"
        return f"{subject} was taken to {claim} at an adjusted p below {self.alpha:g}."

    @property
    def contrast(self) -> str:
        first, second = self.labels
        if self.design == "scores":
            return f"slope per SD of {self.covariate}"
        whose = f", in {self.titled(self.arm)}" if self.arm else ""
        return f"{'change in ' * self.between_arms}{second} minus {first}{whose}"

    @property
    def limit(self) -> float:
        return float(np.abs(self.edges["difference"].to_numpy()).max(initial=0.05))

    def drawn(self, region: int | None = None) -> str:
        """Which edges a picture has, in words."""
        number = len(self.at(region))
        some = f"the clearest {MOST_ARCS} of " if number > MOST_ARCS else ""
        where = "" if region is None else f" at {self.names[region]}"
        rule = "in a component with" if self.by_component else "with adjusted"
        return f"{some}{count_units(number, unit_of(self.table))}{where} {rule} p < {self.alpha:g}"

    def direction(self, word: str) -> str:
        """`Higher after`, or `Lower in patients`."""
        second = self.labels[1]
        if self.design == "scores":
            return f"{'Rises' if word == 'Higher' else 'Falls'} with {self.covariate}"
        where = f"{'change in ' if self.between_arms else '' if second == 'after' else 'in '}{second}"
        return f"{word} {where}" + (f" in {self.titled(self.arm)}" if self.arm else "")

    def at(self, region: int | None) -> pd.DataFrame:
        """The chosen edges of one region, or of all."""
        edges = self.edges
        return edges if region is None else edges.loc[(edges["row"] == region) | (edges["column"] == region)]

    def clearest(self, region: int | None = None) -> tuple[Array, Array, Array]:
        """Rows, columns and differences of as many edges as can be drawn, with the clearest last."""
        edges = self.at(region).nsmallest(MOST_ARCS, "p")[::-1]
        return edges["row"].to_numpy(), edges["column"].to_numpy(), edges["difference"].to_numpy()

    def first_edge(self, region: int | None = None) -> tuple[int, int] | None:
        """The one with the smallest p, among the chosen if there are any. None if `region` was not tested."""
        table = self.table.assign(chosen=self.chosen)
        if region is not None:
            table = table[table[["row", "column"]].eq(region).any(axis=1)]
        best = table.sort_values(["chosen", "p"], ascending=[False, True])[["row", "column"]].to_numpy()
        return (int(best[0, 0]), int(best[0, 1])) if len(best) else None

    def marks(self, edge: tuple[int, int] | None) -> Array:
        """Which row of the table is this edge's."""
        ends = np.sort(self.table[["row", "column"]].to_numpy(), axis=1)
        return np.asarray((ends == sorted(edge or (-1, -1))).all(axis=1))

    def edge_name(self, row: int, column: int) -> str:
        names = self.names
        return f"Within {names[row]}" if row == column else f"{names[row]} – {names[column]}"

    def standing(self, edge: tuple[int, int]) -> str:
        """An edge's adjusted p, in words. Empty if it was not tested."""
        rows: list[dict[Any, Any]] = self.table[self.marks(edge)].to_dict("records")
        if not rows:
            return ""
        p_value = p_text(rows[0]["p_adjusted"])
        whose = f" for the change in {self.titled(self.arm)}" if self.arm else ""
        whose += " for arm × session" * self.between_arms
        if not self.by_component:
            return f"Adjusted {p_value}{whose}"
        if (number := rows[0]["component"]) < 0:
            return f"In no component{whose}"
        return f"In component {number + 1}, which as a whole has {p_value}{whose}"


def tests_of(answer: pd.DataFrame | ArmComparison, alpha: float) -> list[EdgeSet]:
    """What each test found: one, or for arms each one's change and then the arm × session test."""
    if isinstance(answer, pd.DataFrame):
        return [EdgeSet.of(answer, alpha)]
    last = replace(EdgeSet.of(answer.interaction, alpha), key="interaction", name=INTERACTION)
    return [
        *(
            EdgeSet(
                table, significant(table, alpha), alpha, f"arm-{at}", last.titled(arm), arm, last.covariate
            )
            for at, (arm, table) in enumerate(answer.changes.items(), 1)
        ),
        last,
    ]


def findings_of(answer: pd.DataFrame | ArmComparison, alpha: float) -> list[EdgeSet]:
    """The sets to show. Arms have the descriptive three-way split, and then the test between them."""
    *arms, last = tests_of(answer, alpha)
    if not arms or last.by_component:  # a split would take components apart, into claims about edges
        return [*arms[::-1], last]
    one, other = arms
    return [
        *(
            replace(own, chosen=own.chosen & ~rest.chosen, key=f"{own.key}-only", name=f"{own.name} only")
            for own, rest in ((other, one), (one, other))
        ),
        replace(other, chosen=one.chosen & other.chosen, key="both-arms", name="Both arms"),
        last,
    ]
