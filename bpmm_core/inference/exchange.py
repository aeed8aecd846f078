"""Who may take whose place in a permutation, so that it respects sites or families."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..matrices import Array
from ..wording import count
from .subjects import level_name

BLOCKS_ARE = ("auto", "sites", "families")
_FAMILY = 4  # blocks that are no larger on average are taken for families


@dataclass(frozen=True, eq=False)
class Exchange:
    """Sites stay where they are, and each has its own mean. Families of one size also change places."""

    labels: Array  # (N,) each person's block, from 0
    name: str | None = None  # of the covariate that gave them
    are_families: bool = False

    @classmethod
    def of(cls, people: pd.DataFrame, name: str | None, kind: str, tested: Array | None) -> "Exchange":
        """On "auto", blocks are families if they are small, or if what is `tested` is constant in each."""
        if name is None:
            return cls(np.zeros(len(people), int))
        labels = pd.factorize(people[name].map(level_name).astype(str))[0]
        if kind == "auto":
            is_between = tested is not None and pd.Series(tested).groupby(labels).nunique().max() == 1
            kind = "families" if is_between or np.bincount(labels).mean() <= _FAMILY else "sites"
        return cls(labels, name, kind == "families")

    @property
    def members(self) -> list[Array]:
        return [np.flatnonzero(self.labels == block) for block in range(self.labels.max() + 1)]

    @property
    def site_columns(self) -> Array:
        """(N, P) what a model has to adjust for."""
        return np.eye(self.labels.max() + 1)[self.labels, 1 : 1 if self.are_families else None]

    def orders(self, size: int, rng: np.random.Generator) -> Array:
        """(size, N) permutations."""
        members, orders = self.members, np.empty((size, len(self.labels)), np.int32)
        sets = [[one] for one in members]
        if self.are_families:
            sets = [[one for one in members if len(one) == n] for n in sorted(set(map(len, members)))]
        for places in map(np.array, sets):
            swapped = rng.permuted(np.tile(np.arange(len(places)), (size, 1)), axis=1)
            orders[:, places] = rng.permuted(places[swapped], axis=2)
        return orders

    def signs(self, size: int, rng: np.random.Generator) -> Array:
        """(size, N) flips of each person's difference. A family's flip together."""
        units = self.labels if self.are_families else np.arange(len(self.labels))
        return np.asarray(1 - 2 * rng.integers(2, size=(size, units.max() + 1), dtype=np.int8)[:, units])

    def describe(self, flipped: bool) -> str:
        """What a sentence calls the permutations."""
        if self.name is None or (flipped and not self.are_families):
            return "sign flips" if flipped else "permutations"
        blocks = f"{count(self.labels.max() + 1, 'block')} of {self.name}"
        if flipped:
            return f"sign flips of whole blocks ({blocks})"
        if self.are_families:
            return f"permutations within blocks and between whole blocks of one size ({blocks})"
        return f"permutations within blocks ({blocks})"
