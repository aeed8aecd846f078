"""One visitor's list of fits, open or not, and the saving and reading that keep it true to the disk."""

import threading
import weakref
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import param

from ..server.jobs import Runner, explain
from .fits import Entry, Facts, Fit
from .parts import Parts, Study
from .workspace import Workspace, new_key, read_fit

T = TypeVar("T")
_asked: "weakref.WeakSet[Future[Any]]" = weakref.WeakSet()


class Library(param.Parameterized):
    """The disk is used off the page's thread, in the order of asking. No workspace means no saving."""

    entries = param.Dict({}, doc="By key.")
    opening = param.String(doc="The name of the fit that is being read.")
    problem = param.String(doc="Why the last fit could not be saved, opened, renamed or deleted.")

    def __init__(self, workspace: Workspace | None = None) -> None:
        super().__init__()
        self.workspace, self.runner = workspace, Runner()
        self._disk = ThreadPoolExecutor(1, "bpmm-disk")
        self._jotted: dict[tuple[str, str], Any] = {}
        self._jotting = threading.Lock()
        self._deleted: set[str] = set()  # since the last listing began, which may still have seen them
        self._pending: deque[tuple[Future[Any], Callable[[Any], None], Callable[[Exception], None]]] = deque()

    @property
    def is_lasting(self) -> bool:
        return self.workspace is not None and self.workspace.is_lasting

    def numbered(self, number: int) -> Entry | None:
        return next((entry for entry in self.entries.values() if entry.number == number), None)

    def put(self, entry: Entry) -> None:
        self.entries = self.entries | {entry.key: entry}

    def amend(self, key: str, **changes: Any) -> None:
        if key in self.entries:
            self.put(replace(self.entries[key], **changes))

    def complain(self, error: Exception) -> None:
        self.param.update(problem=explain(error), opening="")

    def refresh(self) -> None:
        """Lists anew what was saved earlier, or by another browser."""

        def done(found: list[Entry]) -> None:
            own = {key: entry for key, entry in self.entries.items() if entry.number}
            self.entries = {entry.key: entry for entry in found if entry.key not in self._deleted} | own

        if self.workspace is not None and self.is_lasting:
            self._deleted = set()
            self._submit(self.workspace.entries, done, self.complain)

    def keep(self, fit: Fit, parts: Parts) -> None:
        """Lists and saves a fit that is new or has changed, with all its parts."""
        facts = Facts.of(fit.result)
        old = self.numbered(fit.number) or Entry(new_key(), "", facts, fit.number, fit.made, uid=fit.uid)
        self.put(replace(old, name=fit.name, facts=facts, source=None, problem=""))
        self._save(old.key, lambda workspace: workspace.save(old.key, fit, parts))

    def keep_parts(self, key: str, parts: Parts, fit: Fit | None) -> None:
        """Saves some parts of a fit that the workspace has, without writing the fit again."""
        self._save(key, lambda workspace: workspace.save_parts(key, parts, fit))

    def jot(self, key: str, name: str, value: Any) -> None:
        """Saves a part that changes at every click, and is no great loss. Only the latest is written."""

        def write(workspace: Workspace) -> None:
            with self._jotting:
                latest = self._jotted.pop((key, name))
            workspace.save_parts(key, {name: latest})

        if self.workspace is not None:
            with self._jotting:
                is_due, self._jotted[key, name] = (key, name) in self._jotted, value
            if not is_due:
                _asked.add(self._disk.submit(write, self.workspace))

    def use_shelf(self, work: Callable[[Workspace], T], done: Callable[[T], None] = lambda _: None) -> None:
        """For what belongs to no fit."""
        if (workspace := self.workspace) is not None:
            self._submit(lambda: work(workspace), done, self.complain)

    def owns(self, entry: Entry) -> bool:
        """Whether the workspace has this fit's file, or is about to."""
        if self.workspace is None or entry.problem:
            return False
        return entry.source is None or self.workspace.key_of(entry.source) is not None

    def read(
        self,
        path: Path,
        name: str,
        done: Callable[[Entry, Fit, Study], None],
        failed: Callable[[Exception], None],
    ) -> None:
        """`done` gets an entry and a fit that have no number yet."""

        def arrived(found: tuple[Entry, Fit, Study]) -> None:
            self.opening = ""
            done(*found)

        self.param.update(opening=name, problem="")
        self._submit(lambda: read_fit(path), arrived, failed)

    def rename(self, entry: Entry, name: str) -> None:
        """For a fit that is on the disk alone."""
        workspace, source = self.workspace, entry.source
        if workspace is None or source is None:
            return
        self.problem = ""
        self._submit(
            lambda: workspace.save_renamed(entry.key, source, name),
            lambda path: self.amend(entry.key, name=name, source=path),
            self.complain,
        )

    def delete(self, key: str) -> None:
        """Deletes the workspace's file. One that was opened from elsewhere only leaves the list."""
        workspace, entries = self.workspace, dict(self.entries)
        entry = entries.pop(key)
        self._deleted.add(key)
        self.param.update(entries=entries, problem="")

        def failed(error: Exception) -> None:
            self.put(replace(entry, n_saves=0))
            self.complain(error)

        if workspace is not None:
            self._submit(lambda: workspace.delete(key), lambda _: None, failed)

    def close(self) -> None:
        """Saves that were asked for still finish."""
        workspace, self.workspace = self.workspace, None
        if workspace is not None:
            self._disk.submit(workspace.close)
        self._disk.shutdown(wait=False)

    def _save(self, key: str, write: Callable[[Workspace], Path | None]) -> None:
        """`write` gives the fit's file if it wrote the whole of it, which makes good any earlier failure."""

        def settle(**outcome: Any) -> None:
            if now := self.entries.get(key):
                self.amend(key, n_saves=now.n_saves - 1, **outcome)

        def failed(error: Exception) -> None:
            settle(source=None, problem=explain(error))
            self.complain(error)

        if (workspace := self.workspace) is not None:
            self.amend(key, n_saves=self.entries[key].n_saves + 1)
            self._submit(
                lambda: write(workspace),
                lambda path: settle(source=path, problem="") if path else settle(),
                failed,
            )

    def _submit(
        self, work: Callable[[], T], done: Callable[[T], None], failed: Callable[[Exception], None]
    ) -> None:
        _asked.add(future := self._disk.submit(work))
        self._pending.append((future, done, failed))
        if len(self._pending) == 1:
            self._await_next()

    def _await_next(self) -> None:
        future, done, failed = self._pending[0]

        def then(deliver: Callable[[Any], None]) -> Callable[[Any], None]:
            def step(outcome: Any) -> None:
                self._pending.popleft()
                if self._pending:
                    self._await_next()
                deliver(outcome)

            return step

        self.runner.start("Saving", lambda _: future.result(), then(done), then(failed))


def finish_saves() -> None:
    """For the end of the program. Once Python has begun to exit, a save can no longer load its libraries."""
    wait(list(_asked))
