"""The `bpmm-explorer` command."""

import argparse
import errno
import gc
import html
import signal
import sys
import tempfile
import threading
import webbrowser
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, cast

from .server.options import LOOPBACK, USUAL_PORT, origins, parse

if TYPE_CHECKING:
    from .server.access import Access

LAUNCH_SECONDS = 120


def main(argv: Sequence[str] | None = None) -> int:
    options = parse(argv)
    return serve(options, lambda: access_for(options), announce=_announce)


def serve(
    options: argparse.Namespace,
    access: Callable[[], "Access"],
    *,
    announce: Callable[[str], None],
    until: Callable[[], object] | None = None,
) -> int:
    """Gives `announce` the link, and serves until a signal comes or `until` returns. Gives the exit code."""
    gc.disable()  # searching the libraries for garbage would take a quarter of the start
    # Imported late, so that --help answers at once.
    from panel.io.server import get_server
    from tornado.platform.asyncio import BaseAsyncIOLoop

    from .application import create_page
    from .server.jobs import cancel_all
    from .server.login import Login
    from .state.library import finish_saves

    gc.freeze()
    gc.enable()
    if (port := _free_port(options.address, options.port)) is None:
        return 1
    granted, login = access(), Login(origins(options, port), options.password)
    server = get_server(
        lambda: create_page(granted, scheduler=options.scheduler, opened=options.file),
        address=options.address,
        port=port,
        title="BPMM Explorer",
        **login.server_options(),
    )
    login.guard(server._tornado)
    server.start()
    # Stopping between callbacks cuts no message short, and Python's own exit then deletes the uploads.
    loop = cast(BaseAsyncIOLoop, server.io_loop).asyncio_loop
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: loop.call_soon_threadsafe(loop.stop))
    if until is not None:
        threading.Thread(target=lambda: (until(), loop.call_soon_threadsafe(loop.stop)), daemon=True).start()
    if options.address != LOOPBACK:
        print("This port is not encrypted. On a network, put an HTTPS proxy before it (see --url).")
    announce(login.link)
    tidy = (lambda: None) if options.no_browser else open_privately(login.link)
    loop.call_later(LAUNCH_SECONDS, tidy)
    server.io_loop.start()
    tidy()
    cancel_all()
    finish_saves()
    return 0


def _announce(link: str) -> None:
    print(f"BPMM Explorer is running at {link} (Ctrl+C stops it)", flush=True)


def access_for(options: argparse.Namespace) -> "Access":
    from .server.access import Access

    access = Access.of_owner() if options.password is None else Access()
    if options.workspace:
        access = replace(access, workspace=options.workspace)
    if options.root:
        access = replace(access, root=options.root[0], more_roots=tuple(options.root[1:]))
    return access


def open_privately(link: str) -> Callable[[], None]:
    """Opens the link by way of a file that only this user can read, and returns what deletes the file.

    Given to the browser itself, the token would show in everybody's list of processes.
    """
    # Not the temporary folder if it can be helped, since Ubuntu's browsers cannot see into it.
    for folder in (Path.home(), None):
        with (
            suppress(OSError),
            tempfile.NamedTemporaryFile(
                "w", prefix="bpmm-open-", suffix=".html", dir=folder, delete=False
            ) as file,
        ):
            file.write(f'<!doctype html><meta http-equiv="refresh" content="0;url={html.escape(link)}">')
            break
    else:
        return lambda: None
    path = Path(file.name)
    threading.Thread(target=webbrowser.open, args=(path.as_uri(),), daemon=True).start()
    return lambda: path.unlink(missing_ok=True)


def _free_port(address: str, asked: int | None) -> int | None:
    from bokeh.server.util import bind_sockets

    for wanted in (USUAL_PORT, 0) if asked is None else (asked,):
        try:
            sockets, port = bind_sockets(address, wanted)
        except OSError as error:
            reason = "another program is using it" if error.errno == errno.EADDRINUSE else error.strerror
            continue
        for socket in sockets:
            socket.close()
        return port
    remedy = "Choose another with --port" + ("." if address == LOOPBACK else ", or check --address.")
    print(f"Port {wanted} of {address} cannot be opened: {reason}. {remedy}", file=sys.stderr)
    return None
