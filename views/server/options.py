"""The options of `bpmm-explorer`, and what they let a visitor do."""

import argparse
import os
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import urlsplit

LOOPBACK, USUAL_PORT = "127.0.0.1", 5006
SHORTEST_PASSWORD = 12


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """Adds `password`. With one the server is for several people, and without for whoever started it."""
    parser = _parser()
    options = parser.parse_args(argv)
    # Taken out, so that no program started from here inherits it.
    options.password = os.environ.pop("BPMM_PASSWORD", None)
    if options.password_file is not None:
        try:
            options.password = options.password_file.read_text(encoding="utf-8-sig").strip("\r\n")
        except (OSError, UnicodeError):
            parser.error(f"{options.password_file} cannot be read. Give a text file with the password.")
    if options.password is None:
        if options.address != LOOPBACK or options.url:
            parser.error(
                "other people could reach that address, so it needs a password. Put one in a file and give "
                "--password-file, or in the environment variable BPMM_PASSWORD."
            )
    elif len(options.password) < SHORTEST_PASSWORD or "\n" in options.password:
        parser.error(f"the password must be one line of at least {SHORTEST_PASSWORD} characters.")
    elif options.workspace is not None:
        parser.error("--workspace would show each visitor's fits to all who have the password. Leave it out.")
    if (options.address in ("0.0.0.0", "") or ":" in options.address) and not options.url:
        parser.error("that address cannot stand in a link. Add --url, with the link that visitors type.")
    return options


def origins(options: argparse.Namespace, port: int) -> list[str]:
    """The names under which the server answers. The first is for the link."""
    if options.url:
        return [options.url]
    hosts = (LOOPBACK, "localhost") if options.address == LOOPBACK else (options.address,)
    return [_origin("http", host, port) for host in hosts]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="bpmm-explorer", description="Open BPMM Explorer in your browser.")
    add = parser.add_argument
    add("file", nargs="?", type=_file, metavar="FILE", help="a saved fit to open")
    add("--port", type=_port, metavar="N", help=f"default: {USUAL_PORT}, or any free one if that is taken")
    add("--no-browser", action="store_true", help="only print the link")
    add(
        "--root",
        type=_folder,
        action="append",
        metavar="FOLDER",
        help="open files by path only under this folder; repeat it for several "
        "(default: your home folder, this folder and other drives; with a password, none)",
    )
    add("--workspace", type=_path, metavar="FOLDER", help="save fits here (default: ~/BPMM Explorer)")
    add("--scheduler", metavar="ADDRESS", help="run the checks' refits on this Dask scheduler")
    add = parser.add_argument_group("serving other people").add_argument
    add("--address", type=_address, default=LOOPBACK, help="listen here; it needs a password")
    add("--password-file", type=_path, metavar="FILE", help="holds the password; or set BPMM_PASSWORD")
    add("--url", type=_url, help="the link that visitors type, as in https://bpmm.example.org")
    # Or it would be taken as short for --password-file, and be repeated in the message.
    add("--password", type=_never, help=argparse.SUPPRESS)
    return parser


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"{text!r} is not a port. Use a whole number up to 65535.")
    return int(text)


def _path(text: str) -> Path:
    if not text.strip():
        raise argparse.ArgumentTypeError("the path is empty. Give one.")
    return Path(os.path.expanduser(text)).absolute()  # noqa: PTH111 (Path's raises on "~x")


def _file(text: str) -> Path:
    if not os.path.isfile(path := _path(text)):  # noqa: PTH113 (Path's raises on names that are too long)
        raise argparse.ArgumentTypeError(f"there is no file at {path}. Give the path of a saved fit.")
    return path


def _folder(text: str) -> Path:
    if not os.path.isdir(path := _path(text)):  # noqa: PTH112
        raise argparse.ArgumentTypeError(f"there is no folder at {path}. Check the path.")
    return path


def _address(text: str) -> str:
    return LOOPBACK if text.lower() == "localhost" else text.lower()


def _url(text: str) -> str:
    parts = urlsplit(text)
    host = parts.hostname or ""
    if parts.scheme not in ("http", "https") or not host or ":" in host or parts.path.strip("/"):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not of the form https://bpmm.example.org, with no path."
        )
    return _origin(parts.scheme, host, parts.port)


def _origin(scheme: str, host: str, port: int | None) -> str:
    """As a browser writes it."""
    is_usual = port in (None, 443 if scheme == "https" else 80)
    return f"{scheme}://{host}{'' if is_usual else f':{port}'}"


def _never(_: str) -> None:
    raise argparse.ArgumentTypeError("other users can read command lines. Use --password-file.")
