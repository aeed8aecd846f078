"""`explore`: the dashboard, opened on a result from a script or a notebook."""

import atexit
import os
import subprocess
import sys
import tempfile
import threading
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING, Self

if TYPE_CHECKING:
    from bpmm_core import Result

COPY, READY = "explored-copy.nc", "The link is "
_STOP_SECONDS = 10


def explore(
    result: "Result", *, browser: bool = True, block: bool | None = None, port: int | None = None
) -> "Explorer":
    """Open a result in the dashboard's linked Explore view, and print the link.

    As with `bpmm-explorer`, only this computer is served, and only to whoever has the link. Nothing is
    saved to your workspace. The dashboard reads a private, temporary copy of the result, which is deleted
    when it stops.

    Parameters
    ----------
    result : Result
        From `fit` or `open_result`. What you do in the dashboard does not change it.
    browser : bool, default=True
        Whether to open the link in your browser.
    block : bool, optional
        Whether to wait until Ctrl+C, and then stop. By default a script waits, and a notebook or a
        prompt goes on.
    port : int, optional
        By default 5006, or any free one if that is taken.

    Returns
    -------
    Explorer
        Its `stop()` ends the dashboard, as does the end of a `with` block or of Python.

    Raises
    ------
    InputError
        If `result` is no `Result`, or the dashboard cannot start, as when `port` is taken.
    """
    from bpmm_core import InputError, Result

    if not isinstance(result, Result):
        raise InputError(
            f"The result is of type {type(result).__name__}. Make one with `fit` or `open_result`."
        )
    explorer = _start(result, browser, port)
    waits = not _is_interactive() if block is None else block
    with suppress(KeyboardInterrupt):
        how = "Ctrl+C stops it" if waits else "it stops with .stop(), or when Python ends"
        print(f"BPMM Explorer is running at {explorer.link} ({how})", flush=True)
        if waits:
            explorer.wait()
    if waits:
        explorer.stop()
    return explorer


class Explorer:
    """A running dashboard, from `explore`.

    Attributes
    ----------
    link : str
        Its address, with the token that lets a browser in.
    """

    def __init__(self, link: str, _server: "subprocess.Popen[str]", _ending: ExitStack) -> None:
        self.link, self._server, self._ending, self._owner = link, _server, _ending, os.getpid()
        atexit.register(self.stop)

    @property
    def is_running(self) -> bool:
        """Whether the link still leads somewhere."""
        return self._server.poll() is None

    def wait(self) -> None:
        """Wait until the dashboard has stopped, or until Ctrl+C."""
        # In short steps, since Windows does not interrupt a long wait.
        while self.is_running:
            with suppress(subprocess.TimeoutExpired):
                self._server.wait(0.5)

    def stop(self) -> None:
        """End the dashboard and delete its files. Stopping it again does nothing."""
        atexit.unregister(self.stop)
        # A forked worker that ends must leave its parent's dashboard alone.
        if os.getpid() == self._owner:
            self._ending.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def __repr__(self) -> str:
        return f"<Explorer at {self.link.partition('?')[0]}, {'running' if self.is_running else 'stopped'}>"


def _start(result: "Result", browser: bool, port: int | None) -> Explorer:
    """In a process of its own, which a busy cell cannot freeze, and whose Panel settings are its own."""
    from .cli import LAUNCH_SECONDS, open_privately

    with ExitStack() as ending:
        folder = tempfile.TemporaryDirectory(prefix="bpmm-", ignore_cleanup_errors=True)
        path = Path(ending.enter_context(folder))
        result.save(path / COPY)
        server = subprocess.Popen(
            # -P keeps the working folder off the path, where a panel.py would hide the library.
            [sys.executable, "-P", "-m", f"{__package__}.launch_child", path, *_port_option(port)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            env={name: value for name, value in os.environ.items() if name != "BPMM_PASSWORD"}
            | {"PYTHONIOENCODING": "utf-8"},
            # Or interrupting any cell would end the dashboard too.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        ending.callback(_end, server)
        assert server.stdout is not None
        link = _await_link(server.stdout)
        threading.Thread(target=_pass_on, args=(server.stdout,), daemon=True).start()
        if browser:
            tidy = ending.callback(open_privately(link))
            timer = threading.Timer(LAUNCH_SECONDS, tidy)
            timer.daemon = True
            timer.start()
            ending.callback(timer.cancel)
        return Explorer(link, server, ending.pop_all())


def _port_option(port: int | None) -> list[str]:
    return [] if port is None else [f"--port={port}"]


def _await_link(output: IO[str]) -> str:
    from bpmm_core import InputError

    last = "It gave no reason."
    for line in output:
        if line.startswith(READY):
            return line.removeprefix(READY).strip()
        last = line.strip() or last
    output.close()
    raise InputError(f"The dashboard did not start. {last}")


def _pass_on(output: IO[str]) -> None:
    """A notebook shows what goes through `sys.stderr`, and a pipe that nobody reads would fill up."""
    with output:
        for line in output:
            sys.stderr.write(line)


def _end(server: "subprocess.Popen[str]") -> None:
    assert server.stdin is not None
    # Closing alone is not heard while a forked worker holds the pipe too.
    with suppress(OSError), server.stdin:
        server.stdin.write("\n")
    try:
        server.wait(_STOP_SECONDS)
    except subprocess.TimeoutExpired:
        server.kill()
        server.wait()


def _is_interactive() -> bool:
    import asyncio

    with suppress(RuntimeError):
        return asyncio.get_running_loop().is_running()
    return hasattr(sys, "ps1") or bool(sys.flags.interactive)
