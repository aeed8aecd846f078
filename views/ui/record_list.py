"""The list that drops down from every page: the analyses of the fit on show, or the simulations."""

from typing import Any

import panel as pn
import param

from ..state.visitor import State
from .components import Actions, Fragment


class RecordList(pn.viewable.Viewer):
    unfolded = param.Boolean(False)
    editing = param.Tuple(("", ""), doc='"rename" or "remove", with the key of a record.')

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state

    def __panel__(self) -> Fragment:
        state = self._state
        actions: Actions = {
            "unfold": lambda _: self.param.update(unfolded=not self.unfolded, editing=("", "")),
            "show": self._show,
            "edit": lambda what, key: self.param.update(editing=(what, key)),
            "stop": lambda _: self.param.update(editing=("", "")),
            "rename": self._rename,
            "remove": self._remove,
        }
        return Fragment(
            "records.records", actions, sizing_mode=None, align="center", styles={"flex": "none"}
        ).follow(
            self._values,
            self.param.unfolded,
            self.param.editing,
            state.param.fit,
            state.param.page,
            state.records.param.items,
            state.shelf.records.param.items,
        )

    @property
    def _of_simulations(self) -> bool:
        return self._state.page == "Simulate"

    def _values(self) -> dict[str, Any]:
        state, fit = self._state, None if self._of_simulations else self._state.fit
        records = state.records.of(fit) if fit else state.shelf.listed * self._of_simulations
        return {"fit": fit, "records": records, "unfolded": self.unfolded, "editing": self.editing}

    def _show(self, key: str) -> None:
        self.unfolded = False
        (self._state.shelf.show if self._of_simulations else self._state.show_record)(key)

    def _rename(self, key: str, name: str) -> None:
        self.editing = ("", "")
        (self._state.shelf if self._of_simulations else self._state).records.rename(key, name)

    def _remove(self, key: str) -> None:
        if self.editing == ("remove", key):
            self.editing = ("", "")
            (self._state.shelf.remove if self._of_simulations else self._state.remove_record)(key)
