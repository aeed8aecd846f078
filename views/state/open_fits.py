"""The few fits that are in memory, and their coming from the disk and going back to it."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import param

from ..server.jobs import explain
from .fits import Entry, Fit
from .library import Library
from .workspace import Workspace, new_key

MOST_OPEN = 6
LONGEST_NAME = 80


class OpenFits(param.Parameterized):
    """A fit keeps its number for the whole visit, in memory or not."""

    fits = param.List(item_type=Fit, doc="Those in memory, by number.")
    fit = param.ClassSelector(class_=Fit, default=None, doc="The one on show.")
    closing = param.Integer(0, doc="Set to a fit's number just before that leaves `fits`.")

    def __init__(self, workspace: Workspace | None) -> None:
        super().__init__()
        self.library = Library(workspace)
        self._n_fits = 0
        self._shown: list[int] = []  # the numbers of `fits`, from the one that was shown longest ago
        self.param.watch(self._note_shown, "fit")
        self.library.runner.param.watch(self._make_room, "running")

    def show_fit(self, number: int) -> None:
        if fit := self._in_memory(number):
            self._show(fit=fit)
        elif entry := self.library.numbered(number):
            self.open_entry(entry.key)

    def open_entry(self, key: str) -> None:
        if (entry := self.library.entries.get(key)) is None:
            return
        if fit := self._in_memory(entry.number):
            self._show(fit=fit)
        elif entry.source is not None:
            self.library.read(entry.source, entry.name, partial(self._reopened, key), self.library.complain)

    def open_file(self, path: Path, tidy: Callable[[str], str] = str) -> None:
        """Opens a saved fit, and never changes a file outside the workspace. `tidy` rewords a refusal."""
        library = self.library

        def done(entry: Entry, fit: Fit) -> None:
            key = (library.workspace and library.workspace.key_of(path)) or new_key()
            if key not in library.entries:
                library.put(replace(entry, key=key))
            self._reopened(key, entry, fit)

        def failed(error: Exception) -> None:
            library.param.update(problem=tidy(explain(error)), opening="")

        library.read(path, path.name, done, failed)

    def rename(self, key: str, name: str) -> None:
        entry, name = self.library.entries.get(key), " ".join(name.split())[:LONGEST_NAME]
        if entry is None or name in ("", entry.name):
            return
        if fit := self._in_memory(entry.number):
            self._change(fit.number, title=name)
        else:
            self.library.rename(entry, name)

    def save_again(self, key: str) -> None:
        if (entry := self.library.entries.get(key)) and (fit := self._in_memory(entry.number)):
            self.library.keep(fit)

    def delete(self, key: str) -> None:
        if entry := self.library.entries.get(key):
            if fit := self._in_memory(entry.number):
                self._close(fit.number)
            self.library.delete(key)

    def _show(self, **values: Any) -> None:
        """Sets `fit`, and perhaps `fits`."""
        self.param.update(**values)

    def _is_busy_with(self, number: int) -> bool:
        return False

    def _next_number(self) -> int:
        self._n_fits += 1
        return self._n_fits

    def _in_memory(self, number: int | None) -> Fit | None:
        return next((fit for fit in self.fits if fit.number == number), None)

    def _with(self, *added: Fit) -> list[Fit]:
        self._shown += [fit.number for fit in added]
        return sorted([*self.fits, *added], key=lambda fit: fit.number)

    def _amended(self, number: int, **parts: Any) -> dict[str, Any]:
        """The values of `fits` and `fit`, with some parts of one fit replaced."""
        fits = {fit.number: replace(fit, **parts) if fit.number == number else fit for fit in self.fits}
        return {"fits": list(fits.values()), "fit": self.fit and fits[self.fit.number]}

    def _change(self, number: int, **parts: Any) -> None:
        """Like `_amended`, for the parts that are saved."""
        values = self._amended(number, **parts)
        for fit in values["fits"]:
            if fit.number == number:
                self.library.keep(fit)
        self.param.update(**values)

    def _reopened(self, key: str, read: Entry, fit: Fit) -> None:
        if (entry := self.library.entries.get(key)) is None:  # deleted meanwhile
            return
        if already := self._in_memory(entry.number):
            self._show(fit=already)
            return
        # Another browser may have changed the file, and the checks would then speak of other subgroups.
        checks = entry.diagnostics if entry.facts == read.facts else None
        fit = replace(fit, number=entry.number or self._next_number(), diagnostics=checks)
        self.library.put(replace(read, key=key, number=fit.number))
        self._show(fits=self._with(fit), fit=fit)

    def _note_shown(self, _: object) -> None:
        if self.fit is not None:
            self._shown = [*(number for number in self._shown if number != self.fit.number), self.fit.number]

    def _make_room(self, _: object) -> None:
        """Closes the fits that were shown longest ago, but only those that the disk can give back."""
        for number in self._shown[:-MOST_OPEN]:
            entry, fit = self.library.numbered(number), self._in_memory(number)
            if not (entry and fit and entry.source) or fit is self.fit or self._is_busy_with(number):
                continue
            if os.path.exists(entry.source):  # noqa: PTH110 (Path's raises where it may not look)
                self.library.amend(entry.key, diagnostics=fit.diagnostics)
                self._close(number)

    def _close(self, number: int) -> None:
        self.closing = number
        self.closing = 0
        self._shown = [other for other in self._shown if other != number]
        fits = [fit for fit in self.fits if fit.number != number]
        if self.fit is not None and self.fit.number != number:
            self.fits = fits
        else:
            self._show(fits=fits, fit=self._in_memory(self._shown[-1]) if self._shown else None)
