"""The Subgroups page's frame: K, and a tab for each question."""

import panel as pn
import param

from ...state.visitor import State
from ...ui.components import Actions, Fragment, card, column
from .moves import MovesTab
from .tabs import CompositionTab, GraphsTab, MembershipsTab, ScreeningTab, SimilarityTab, Tab

_TABS: dict[str, type[Tab]] = {
    "Similarity": SimilarityTab,
    "Composition": CompositionTab,
    "Memberships": MembershipsTab,
    "Graph measures": GraphsTab,
    "Moves": MovesTab,
    "Screening": ScreeningTab,
}
_TAB_OF = {
    "graphs": "Graph measures",
    "graph_tests": "Graph measures",
    "moves": "Moves",
    "screening": "Screening",
}


class SubgroupsPage(pn.viewable.Viewer):
    """Follows the fit on show. A tab is built when first opened, and drawn only while it is on show."""

    tab: param.Selector[str] = param.Selector(objects=list(_TABS))

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state, study = state, state.subgroups
        self.tabs: dict[str, Tab] = {}
        actions: Actions = {
            "tab": lambda tab: self.param.update(tab=tab),
            "regroup": lambda k: state.regroup(k if k == "auto" else int(k)),
        }
        self._summary, self._body = Fragment("subgroups.summary", actions), column(grow=1)
        self._layout = column(
            card(self._summary, flex="none"), self._body, gap=10, grow=1, padding="12px", min_height="560px"
        )
        self.param.watch(self._show, "tab")
        state.param.watch(self._show, ["page", "fit", "fits"])
        study.param.watch(self._show, list(study.param))
        for runner in (state.runner, state.refinder):
            runner.param.watch(self._show, "running")
        for analysis in study.analyses:
            analysis.param.watch(self._show, ["outcomes", "pending"])
        state.records.param.watch(self._show_record, "chosen")
        self._show()

    def __panel__(self) -> pn.Column:
        return self._layout

    def _show_record(self, event: param.parameterized.Event) -> None:
        if (record := self._state.records.items.get(event.new)) and record.kind in _TAB_OF:
            self.tab = _TAB_OF[record.kind]
            self._show()

    def _show(self, *_: object) -> None:
        state = self._state
        if state.page != "Subgroups" or state.fit is None:
            return
        self._summary.fill(result=state.fit.result, page=self, busy=state.refinder.running)
        is_new = self.tab not in self.tabs
        if is_new:
            self.tabs[self.tab] = _TABS[self.tab](state)
        self.tabs[self.tab].show(state.fit)
        for name, tab in self.tabs.items():
            tab.layout.visible = name == self.tab
        if is_new:
            self._body.append(self.tabs[self.tab].layout)
