"""The pages, of which one is on show."""

from collections.abc import Callable

import panel as pn
from param.parameterized import Watcher

from ..server.access import Access
from ..state.selection import Selection
from ..state.visitor import Fit, State
from ..state.watchers import unwatch, watchers
from ..ui.components import column
from .compare import ComparePage
from .data import DataPage
from .diagnostics import DiagnosticsPage
from .explore import ExplorePage, change_rule
from .simulate import SimulatePage
from .subgroups import SubgroupsPage


class MainArea(pn.viewable.Viewer):
    """Pages are hidden, not removed, so each is as the user left it."""

    def __init__(self, state: State, access: Access) -> None:
        super().__init__()
        self._state = state
        self._explored: tuple[Fit, Selection] | None = None
        self._rule = change_rule(state)
        self._pages = {
            "Data": column(DataPage(state.loader, access), grow=1),
            "Explore": column(grow=1),
            "Subgroups": column(grow=1),
            "Compare": column(grow=1),
            "Diagnostics": column(grow=1),
            "Simulate": column(grow=1),
            "Export": column(grow=1),
        }
        # Built when first shown, so that the first page stays quick.
        self._unbuilt: dict[str, Callable[[State], pn.viewable.Viewer]] = {
            "Subgroups": SubgroupsPage,
            "Compare": ComparePage,
            "Diagnostics": DiagnosticsPage,
            "Simulate": SimulatePage,
            "Export": self._export_page,
        }
        self._built: dict[str, pn.viewable.Viewer] = {}
        self._watchers: dict[str, list[Watcher]] = {}  # by which each built page follows the state
        state.param.watch(self._show, ["page", "fit", "fits"])
        state.param.watch(self._release, "closing")
        self._show()

    def __panel__(self) -> pn.Column:
        return column(*self._pages.values(), grow=1)

    def _show(self, *_: object) -> None:
        state = self._state
        for name, page in self._pages.items():
            page.visible = name == state.page
        if state.can_open(state.page) and state.page in self._unbuilt:
            others = watchers(state)
            self._built[state.page] = self._unbuilt.pop(state.page)(state)
            self._pages[state.page].objects = [self._built[state.page]]
            self._watchers[state.page] = watchers(state, besides=others)
        fit, (last, selection) = state.fit, self._explored or (None, None)
        if state.page == "Explore" and fit and (last is None or fit.result is not last.result):
            # New change points for the same fit leave the user where they were.
            earlier = selection if last and last.number == fit.number else None
            explore = ExplorePage(fit, self._rule if fit.result.change_rule else None, earlier)
            self._explored = fit, explore.selection
            self._pages["Explore"].objects = [explore]

    def _export_page(self, state: State) -> pn.viewable.Viewer:
        from .export import ExportPage  # here, since the first page needs none of its libraries

        return ExportPage(state, lambda: self._explored and self._explored[1], self._built)

    def _release(self, _: object) -> None:
        """A fit is about to leave memory. Compare starts afresh, since it counts on the fits that it saw."""
        state = self._state
        if not state.closing:
            return
        if self._explored and self._explored[0].number == state.closing:
            self._explored, self._pages["Explore"].objects = None, []
        state.comparer.cancel()
        unwatch(self._watchers.pop("Compare", []))
        self._built.pop("Compare", None)
        self._unbuilt["Compare"], self._pages["Compare"].objects = ComparePage, []
