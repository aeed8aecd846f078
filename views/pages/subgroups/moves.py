"""The tab that follows people from one fit's subgroups to another's."""

from functools import partial

from bpmm_core import InputError, plot
from bpmm_core.analysis.memberships import moves
from bpmm_core.analysis.same_people import are_same_people
from bpmm_core.result import Result

from ...state.records import MOVES, named_pair
from ...state.visitor import Fit, State
from ...ui.chart import Chart
from ...ui.components import Fragment, card, column, row
from .tabs import Tab, filling


def likely_pair(fits: list[Fit], shown: Fit) -> tuple[int, int]:
    """The fit on show and the nearest of the same people, preferably of another session. Or else itself."""
    others = [fit for fit in fits if fit.number != shown.number]
    others.sort(key=lambda fit: (fit.name == shown.name, abs(fit.number - shown.number)))
    partners = (fit for fit in others if are_same_people(shown.result.cohort, fit.result.cohort))
    first, second = sorted((shown.number, next(partners, shown).number))
    return first, second


class MovesTab(Tab):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._kept: object = None
        self._heading = Fragment(
            "subgroup_tests.sessions",
            {"session": lambda side, value: state.with_fit(value, lambda fit: self._pick(side, fit.number))},
        )
        self._missing, self._names = filling("subgroup_tests.no_flow"), filling("subgroup_tests.movers")
        self._chart = Chart("flow", "The flow of people between subgroups")
        self._hint = Fragment("subgroup_tests.flow_hint")
        self._flow = column(self._chart, self._hint, grow=1)
        self._list = card(self._names, grow=1)
        self.layout = row(
            card(self._heading, self._flow, self._missing, grow=1.35), self._list, gap=10, grow=1
        )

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
        both, records = [fits[number] for number in pair], self.state.records
        # Once for each pair, or one that is removed from the list would be back at once.
        if found and self._kept != (pair, found.sentence):
            self._kept = pair, found.sentence
            if not records.find(MOVES, both, {}, by_subgroups=True):
                name = f"Moves: {named_pair(both, 'to')}"
                records.keep(MOVES, name, "Subgroups", both, {}, found, by_subgroups=True)
        self._heading.fill(fits=(menu := self.state.fit_menu()), pair=pair)
        self._missing.fill(problem=problem, alone=len(menu) == 1)
        self._names.fill(found=found)
        if found:
            self._hint.fill(doubt=found.doubt)
            self._chart.draw(partial(plot.moves, found))
        self._list.visible = self._flow.visible = found is not None
        self._missing.visible = found is None

    def _pick(self, side: str, number: int) -> None:
        pair = list(self.pair)
        if number == pair[1 - int(side)]:
            pair.reverse()
        else:
            pair[int(side)] = number
        self.study.sessions = (pair[0], pair[1])
        if self.fit.number not in pair:
            self.state.show_fit(number)
