"""The sidebar's list of fits, and the ways to open a saved one."""

from collections.abc import Callable
from typing import Any

import panel as pn
import param

from bpmm_core import InputError

from ..server.access import Access, plain
from ..state.visitor import State
from .components import Actions, Fragment

_FOLDED = 5  # of the fits that were saved earlier


class FitList(pn.viewable.Viewer):
    editing = param.Tuple(("", ""), doc='"rename" or "delete" with the key of a fit, or "path".')
    unfolded = param.Boolean(False)

    def __init__(self, state: State, access: Access) -> None:
        super().__init__()
        self._state, self._access = state, access
        self._library, self._uploads = state.library, state.fit_uploads

    def __panel__(self) -> Fragment:
        state, library, uploads = self._state, self._library, self._uploads
        actions: Actions = {
            "open": state.open_entry,
            "edit": lambda what, key: self.param.update(editing=(what, key)),
            "stop": lambda _: self._stop_editing(),
            "rename": self._rename,
            "delete": self._delete,
            "save": state.save_again,
            "path": self._open_path,
            "unfold": lambda _: self.param.update(unfolded=not self.unfolded),
            "dismiss": lambda _: library.param.update(problem=""),
            "upload_begin": lambda role, size: self._uploading(lambda: uploads.begin(role, size)),
            "upload_parts": lambda parts: self._uploading(lambda: uploads.write(parts)),
            "upload_end": self._open_uploads,
            "upload_failed": lambda why: self._refuse(f"The browser could not open the file. {why}"),
        }
        return Fragment("fits.fits", actions).follow(
            self._values,
            *(self.param.editing, self.param.unfolded, state.param.fit),
            *(library.param.entries, library.param.opening, library.param.problem),
            *(uploads.param.role, uploads.param.percent),
        )

    def _values(self) -> dict[str, Any]:
        entries, shown = self._library.entries.values(), self._state.fit
        earlier = sorted((one for one in entries if not one.number), key=lambda one: -one.time.timestamp())
        return {
            "own": sorted((one for one in entries if one.number), key=lambda one: -one.number),
            "earlier": earlier if self.unfolded else earlier[:_FOLDED],
            "n_folded": max(len(earlier) - _FOLDED, 0),
            "unfolded": self.unfolded,
            "shown": shown and shown.number,
            "editing": self.editing,
            "library": self._library,
            "uploads": self._uploads,
            "by_path": self._access.root is not None,
        }

    def _stop_editing(self) -> None:
        self.editing = ("", "")

    def _rename(self, key: str, name: str) -> None:
        self._stop_editing()
        self._state.rename(key, name)

    def _delete(self, key: str) -> None:
        if self.editing == ("delete", key):
            self._stop_editing()
            self._state.delete(key)

    def _open_path(self, text: str) -> None:
        # "Copy as path" on Windows adds the quotes.
        if not (text := text.strip().strip('"')):
            return
        try:
            self._access.check(plain(text))
        except InputError as error:
            self._library.complain(error)
        else:
            self._stop_editing()
            self._state.open_file(plain(text))

    def _uploading(self, step: Callable[[], None]) -> bool:
        """Says whether the browser should go on."""
        try:
            step()
        except InputError as error:
            self._refuse(str(error))
        return bool(self._uploads.role)

    def _open_uploads(self) -> None:
        for path in self._uploads.finish():
            self._state.open_file(path, self._uploads.hide_folder)

    def _refuse(self, why: str) -> None:
        self._uploads.stop()
        self._library.problem = self._uploads.hide_folder(why)
