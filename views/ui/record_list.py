"""The list of the finished analyses of the fit on show, which drops down from the top of every page."""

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
            self._values, self.param.unfolded, self.param.editing, state.param.fit, state.records.param.items
        )

    def _values(self) -> dict[str, Any]:
        fit = self._state.fit
        records = self._state.records.of(fit) if fit else []
        return {"fit": fit, "records": records, "unfolded": self.unfolded, "editing": self.editing}

    def _show(self, key: str) -> None:
        self.unfolded = False
        self._state.show_record(key)

    def _rename(self, key: str, name: str) -> None:
        self.editing = ("", "")
        self._state.records.rename(key, name)

    def _remove(self, key: str) -> None:
        if self.editing == ("remove", key):
            self.editing = ("", "")
            self._state.remove_record(key)
