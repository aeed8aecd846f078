"""Keeps each browser's work on the server, so that a reloaded page finds it again."""

import asyncio
import contextvars
import ctypes
import gc
import secrets
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import suppress

from .visitor import State
from .watchers import unwatch, watchers

COOKIE = "bpmm-visit"
GRACE_SECONDS = 15 * 60
_TEND_SECONDS = 1

Page = Callable[[], None]  # stands for a page, and tells it that another has taken its place


class Visit:
    """One browser's state, and the one page that shows it."""

    def __init__(self, state: State) -> None:
        self.key, self.state = secrets.token_urlsafe(32), state
        self.page: Page | None = None
        self.idle_since = 0.0
        self._own_watchers = watchers(state)

    def turn_to(self, page: Page | None) -> None:
        """Lets go of the page so far. Jobs go on, and report to nobody until they are resumed or polled."""
        self.page = page
        unwatch(watchers(self.state, besides=self._own_watchers))
        self.state.leave_page()


class Visits:
    """Every browser's visit, by a key that only its own browser is told."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._visits: dict[str, Visit] = {}
        self._clock = clock
        self._timer: asyncio.TimerHandle | None = None

    def enter(self, keys: Iterable[str], page: Page, new_state: Callable[[], State]) -> Visit:
        """The visit of one of these keys, or else a new one. A browser never chooses its own key."""
        visit = next((self._visits[key] for key in keys if key in self._visits), None) or Visit(new_state())
        self._visits[visit.key] = visit
        if visit.page is not None:
            visit.page()
        visit.turn_to(page)
        return visit

    def leave(self, key: str, page: Page) -> None:
        """For a closed page. After a reload, another has already taken its place."""
        if (visit := self._visits.get(key)) is not None and visit.page is page:
            visit.turn_to(None)
            visit.idle_since = self._clock()
            self._tend_soon()

    def tend(self) -> None:
        """Finishes the work of those who have left, and forgets them once their grace period is over."""
        away = [key for key, visit in self._visits.items() if visit.page is None]
        if away:
            self._tend_soon()
        over = [key for key in away if self._is_over(self._visits[key])]
        for key in over:
            self._visits.pop(key).state.close()
        if over:
            _return_memory()

    def _is_over(self, visit: Visit) -> bool:
        state = visit.state
        for runner in state.runners():
            runner.poll()
        # A fit is worth finishing for nobody only if it will be there for them later.
        if state.library.is_lasting and (state.is_fitting or state.library.runner.running):
            visit.idle_since = self._clock()
        return state.is_blank or self._clock() - visit.idle_since >= GRACE_SECONDS

    def _tend_soon(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        with suppress(RuntimeError):  # there is no loop without a server
            # In an empty context, or the timer would belong to the page that has just closed.
            self._timer = asyncio.get_running_loop().call_later(
                _TEND_SECONDS, self.tend, context=contextvars.Context()
            )


def _return_memory() -> None:
    """Pages are full of cycles, and the GNU C library holds on to freed memory until it is asked."""
    gc.collect()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
