"""The tab that follows people from one fit's subgroups to another's."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bpmm_core import InputError
from bpmm_core.analysis.memberships import moves
from bpmm_core.result import Result

from ...state.visitor import Fit, State
from ...ui.components import Fragment, card, row
from .tabs import Tab, filling

_GAPS = 14  # per cent of the flow's height that lies between its subgroups


@dataclass(frozen=True)
class Band:
    """A subgroup's bar, or the ribbon between two, in per cent of the flow's height."""

    before: int
    after: int
    size: int
    left: float
    right: float
    height: float


def bands(counts: pd.DataFrame) -> tuple[list[Band], list[Band], list[Band]]:
    """The bars before, the bars after, and the ribbons. Empty ones are left out."""
    sizes = counts.to_numpy()
    unit = (100 - _GAPS) / sizes.sum()
    tops, bars = [], []
    for totals in (sizes.sum(axis=1), sizes.sum(axis=0)):
        filled = totals > 0
        gap = _GAPS / filled.sum()
        top = unit * (np.cumsum(totals) - totals) + gap * (np.cumsum(filled) - 0.5)
        tops.append(top)
        bars.append([Band(k, k, n, top[k], top[k], unit * n) for k, n in enumerate(totals.tolist()) if n])
    left = tops[0][:, None] + unit * (np.cumsum(sizes, axis=1) - sizes)
    right = tops[1] + unit * (np.cumsum(sizes, axis=0) - sizes)
    ribbons = [
        Band(i, j, int(sizes[i, j]), left[i, j], right[i, j], unit * sizes[i, j])
        for i, j in np.argwhere(sizes).tolist()
    ]
    return bars[0], bars[1], ribbons


def likely_pair(fits: list[Fit], shown: Fit) -> tuple[int, int]:
    """The fit on show and the nearest in the list, preferably another session of the same people."""
    cohort = shown.result.cohort

    def unfitness(fit: Fit) -> tuple[bool, bool, bool, int]:
        strangers = set(cohort.subjects).isdisjoint(fit.result.cohort.subjects)
        return fit is shown, strangers, fit.name == shown.name, abs(fit.number - shown.number)

    first, second = sorted((shown.number, min(fits, key=unfitness).number))
    return first, second


class MovesTab(Tab):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._heading = Fragment("subgroup_tests.sessions", {"session": self._pick})
        self._flow, self._names = filling("subgroup_tests.flow"), filling("subgroup_tests.movers")
        self._list = card(self._names, grow=1)
        self.layout = row(card(self._heading, self._flow, grow=1.35), self._list, gap=10, grow=1)

    @property
    def pair(self) -> tuple[int, int]:
        """What the user picked holds for as long as the fit on show is one of the two."""
        picked = self.study.sessions
        return picked if picked and self.fit.number in picked else likely_pair(self.state.fits, self.fit)

    def draw(self, result: Result) -> None:
        fits, pair = {fit.number: fit for fit in self.state.fits}, self.pair
        found, problem = None, ""
        if pair[0] != pair[1]:
            try:
                found = moves(fits[pair[0]].result, fits[pair[1]].result)
            except InputError as error:
                problem = str(error)
        self.study.moved = pair if found else None
        drawn = found and bands(found.counts)
        self._heading.fill(fits=self.state.fits, pair=pair)
        self._flow.fill(found=found, drawn=drawn, problem=problem, alone=len(fits) == 1)
        self._names.fill(found=found, drawn=drawn)
        self._list.visible = found is not None

    def _pick(self, side: str, number: str) -> None:
        pair = list(self.pair)
        if int(number) == pair[1 - int(side)]:
            pair.reverse()
        else:
            pair[int(side)] = int(number)
        self.study.sessions = (pair[0], pair[1])
        if self.fit.number not in pair:
            self.state.show_fit(int(number))
