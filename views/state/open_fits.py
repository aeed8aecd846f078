"""The few fits that are in memory, and their coming from the disk and going back to it."""

import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import param

from ..server.jobs import explain
from ..wording import moment
from .fits import Entry, Fit
from .library import Library
from .parts import DATA, PLACE, Parts, Study, parts_of
from .records import Record, Records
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
        self.records = Records(self._save_record)
        self._n_fits = 0
        self._places: dict[str, dict[str, Any]] = {}  # by uid, then by page
        self._shown: list[int] = []  # the numbers of `fits`, from the one that was shown longest ago
        self.param.watch(self._note_shown, "fit")
        self.library.runner.param.watch(self._make_room, "running")

    def show_fit(self, number: int) -> None:
        self.with_fit(str(number), self._open)

    def open_entry(self, key: str) -> None:
        self._fetch(key, self._open)

    def fit_menu(self) -> dict[int | str, str]:
        """The title of every fit, by its number or else by its key. `with_fit` takes either, as text."""
        entries = [entry for entry in self.library.entries.values() if entry.facts]
        sizes = {(entry.name, entry.facts.n_components) for entry in entries if entry.facts}

        def title(name: str, size: int) -> str:
            """With H, where that tells it from another fit of the same name."""
            return f"{name}, H = {size}" if any(one == name and h != size for one, h in sizes) else name

        titles = {entry.key: title(entry.name, entry.facts.n_components) for entry in entries if entry.facts}
        numbered = {entry.number: titles[entry.key] for entry in entries if entry.number}
        numbered |= {fit.number: title(fit.name, fit.result.choices.n_components) for fit in self.fits}
        earlier = sorted((one for one in entries if not one.number), key=lambda one: -one.time.timestamp())
        return {
            **{number: f"{number}. {numbered[number]}" for number in sorted(numbered)},
            **{entry.key: f"{titles[entry.key]}, {moment(entry.time)}" for entry in earlier},
        }

    def with_fit(self, value: str, then: Callable[[Fit], None]) -> None:
        """Calls `then` once this fit of `fit_menu` is in memory."""
        if not value.isdecimal():
            self._fetch(value, then)
        elif fit := self._in_memory(int(value)):
            then(fit)
        elif entry := self.library.numbered(int(value)):
            self._fetch(entry.key, then)

    def fits_of(self, record: Record) -> list[Fit | None]:
        """Those that it is about, with None for one that was deleted or is still being read."""
        shown = self.fit.number if self.fit else 0
        # A file and its copy have the same uid.
        nearest = sorted(self.fits, key=lambda fit: (abs(fit.number - shown), -fit.number))
        return [next((fit for fit in nearest if fit.uid == one.uid), None) for one in record.about]

    def parts(self, fit: Fit) -> Parts:
        """All that is saved with a fit, beside its result."""
        others = {DATA: fit.data, PLACE: self._places.get(fit.uid)}
        return {name: one for name, one in others.items() if one} | parts_of(self.records.naming(fit.uid))

    def place(self, fit: Fit, page: str) -> dict[str, Any]:
        """Where the user last was in this fit, on one page."""
        found = self._places.get(fit.uid, {}).get(page)
        return found if isinstance(found, dict) else {}

    def keep_place(self, fit: Fit, page: str, place: dict[str, Any]) -> None:
        if place != self.place(fit, page):
            self._places[fit.uid] = places = self._places.get(fit.uid, {}) | {page: place}
            if (entry := self.library.numbered(fit.number)) and self.library.owns(entry):
                self.library.jot(entry.key, PLACE, places)

    def open_file(self, path: Path, tidy: Callable[[str], str] = str) -> None:
        """Opens a saved fit, and never changes a file outside the workspace. `tidy` rewords a refusal."""
        library = self.library

        def done(entry: Entry, fit: Fit, study: Study) -> None:
            key = (library.workspace and library.workspace.key_of(path)) or new_key()
            if key not in library.entries:
                library.put(replace(entry, key=key))
            self._reopened(key, self._open, entry, fit, study)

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
            self.library.problem = ""
            self._keep(fit)

    def delete(self, key: str) -> None:
        if entry := self.library.entries.get(key):
            if fit := self._in_memory(entry.number):
                self._close(fit.number)
            self.library.delete(key)

    def _open(self, fit: Fit) -> None:
        """The user asks for this fit."""
        self._show(fit=fit)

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
                self._keep(fit)
        self.param.update(**values)

    def _keep(self, fit: Fit) -> None:
        self.library.keep(fit, self.parts(fit))

    def _save_record(self, record: Record, parts: Parts, is_light: bool) -> None:
        """With each fit that it is about. Light parts are not worth a copy of a fit from elsewhere."""
        uids = {one.uid for one in record.about}
        for entry in [entry for entry in self.library.entries.values() if entry.uid in uids]:
            fit = self._in_memory(entry.number)
            if not self.library.owns(entry):
                if fit and not is_light:
                    self._keep(fit)
            elif is_light:
                for name, value in parts.items():
                    self.library.jot(entry.key, name, value)
            else:
                self.library.keep_parts(entry.key, parts, fit)

    def _fetch(self, key: str, then: Callable[[Fit], None]) -> None:
        if (entry := self.library.entries.get(key)) is None:
            return
        if fit := self._in_memory(entry.number):
            then(fit)
        elif entry.source is not None:
            done = partial(self._reopened, key, then)
            self.library.read(entry.source, entry.name, done, self.library.complain)

    def _reopened(self, key: str, then: Callable[[Fit], None], read: Entry, fit: Fit, study: Study) -> None:
        if (entry := self.library.entries.get(key)) is None:  # deleted meanwhile
            return
        if already := self._in_memory(entry.number):
            then(already)
            return
        self.records.take(study.records)
        if isinstance(places := study.others.get(PLACE), dict):
            self._places.setdefault(fit.uid, places)
        fit = self._restored(replace(fit, number=entry.number or self._next_number()))
        self.library.put(replace(read, key=key, number=fit.number, n_saves=entry.n_saves))
        self.library.problem = study.problem or self.library.problem
        self.fits = self._with(fit)
        then(fit)

    def _restored(self, fit: Fit) -> Fit:
        """Called with each fit that comes from the disk, once its records are known."""
        return fit

    def _partners(self) -> set[str]:
        """The uids of the fit on show and of those that it was compared with."""
        records: Iterable[Record] = self.records.of(self.fit) if self.fit else ()
        return {one.uid for record in records for one in record.about}

    def _note_shown(self, _: object) -> None:
        if self.fit is None:
            return
        self._shown = [*(number for number in self._shown if number != self.fit.number), self.fit.number]
        wanted = self._partners() - {fit.uid for fit in self.fits}
        for entry in {one.uid: one for one in self.library.entries.values() if one.uid in wanted}.values():
            self._fetch(entry.key, lambda _: None)

    def _make_room(self, _: object) -> None:
        """Closes the fits that were shown longest ago, but only those that the disk can give back."""
        for number in self._shown[:-MOST_OPEN]:
            entry, fit = self.library.numbered(number), self._in_memory(number)
            if not (entry and fit and entry.source) or fit is self.fit or self._is_busy_with(number):
                continue
            if entry.n_saves or fit.uid in self._partners():
                continue
            if os.path.exists(entry.source):  # noqa: PTH110 (Path's raises where it may not look)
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
        self.records.keep_only({fit.uid for fit in fits})
