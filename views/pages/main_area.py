"""The pages, of which one is on show."""

from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING

import panel as pn
from param.parameterized import Watcher

from ..server.access import Access
from ..state.visitor import Fit, State
from ..state.watchers import unwatch, watchers
from ..ui.components import Fragment, column
from .data import DataPage

if TYPE_CHECKING:
    from .explore import ExplorePage

# Imported and built when first shown, since the first page needs none of their libraries.
_LATER = ("Subgroups", "Compare", "Diagnostics", "Simulate", "Export")


class MainArea(pn.viewable.Viewer):
    """Pages are hidden, not removed, so each is as the user left it."""

    def __init__(self, state: State, access: Access) -> None:
        super().__init__()
        self._state = state
        self._explored: tuple[Fit, ExplorePage] | None = None
        self._rule: Fragment | None = None
        self._refit: Fragment | None = None
        self._pages = {
            "Data": column(DataPage(state.loader, access), grow=1),
            "Explore": column(grow=1),
            "Subgroups": column(grow=1),
            "Compare": column(grow=1),
            "Diagnostics": column(grow=1),
            "Simulate": column(grow=1),
            "Export": column(grow=1),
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
        if state.page != "Data":
            # It may still be loading in the background, and asking for a part of it first would deadlock.
            import_module("bpmm_core.plot")
        if state.can_open(state.page) and state.page in _LATER and state.page not in self._built:
            others = watchers(state)
            self._built[state.page] = self._build(state.page)
            self._pages[state.page].objects = [self._built[state.page]]
            self._watchers[state.page] = watchers(state, besides=others)
        fit, (last, page_before) = state.fit, self._explored or (None, None)
        if state.page == "Explore" and fit and (last is None or fit.result is not last.result):
            from .explore import ExplorePage, change_rule, refit_button

            self._rule = self._rule or change_rule(state)
            self._refit = self._refit or refit_button(state)
            # New change points for the same fit leave the user where they were.
            earlier = page_before.selection if page_before and last and last.number == fit.number else None
            rule, moved = (
                self._rule if fit.result.change_rule else None,
                partial(state.keep_place, fit, "Explore"),
            )
            explore = ExplorePage(fit, rule, earlier, self._refit, state.place(fit, "Explore"), moved)
            self._explored = fit, explore
            self._pages["Explore"].objects = [explore]

    def _build(self, name: str) -> pn.viewable.Viewer:
        page = getattr(import_module(f".{name.lower()}", __package__), f"{name}Page")
        more = (
            (lambda: self._explored and self._explored[1].selection, self._built) if name == "Export" else ()
        )
        return page(self._state, *more)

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
        self._pages["Compare"].objects = []
