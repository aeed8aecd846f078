"""What a visitor may reach on the machine that serves the dashboard."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import psutil

from bpmm_core import InputError

_MOUNTS = ("/Volumes", "/media", "/run/media", "/mnt")


@dataclass(frozen=True)
class Access:
    """By default, nothing."""

    root: Path | None = None  # the folder whose files may be opened by path
    workspace: Path | None = None  # where fits are saved, and listed to every visitor
    more_roots: tuple[Path, ...] = ()
    is_owner: bool = False  # whether the visitor started the server, and so can start it otherwise

    @classmethod
    def of_owner(cls) -> "Access":
        """The places where people keep data on their own computer."""
        home, *others = usual_roots()
        return cls(home, default_workspace(), tuple(others), is_owner=True)

    @classmethod
    def of(cls, given: "Access | bool") -> "Access":
        """True stands for every file of this computer, and False for none."""
        if isinstance(given, Access):
            return given
        return cls(Path(Path.home().anchor), None, tuple(usual_roots())) if given else cls()

    @classmethod
    def from_environment(cls) -> "Access":
        """For `panel serve`, where any visitor may be a stranger."""
        root = os.environ.get("BPMM_ROOT")
        return cls(plain(root) if root else None)

    @cached_property
    def _roots(self) -> list[Path]:
        given = [] if self.root is None else [self.root, *self.more_roots]
        return [form for root in given for form in (plain(root), Path(os.path.realpath(root)))]

    def admits(self, path: Path) -> bool:
        """Whether the path is under a root, as written and after its links, be there a file or not."""
        try:
            # As written first, so that the disk is asked nothing about a path outside.
            return self._covers(plain(path)) and self._covers(Path(os.path.realpath(plain(path))))
        except (OSError, ValueError):
            return False

    def check(self, path: Path) -> None:
        if self.root is None:
            raise InputError("This server does not open its own files. Upload yours instead.")
        if self.admits(path):
            return
        fault = "leads by a link" if self._covers(plain(path)) else "is"
        remedy = (
            "stop bpmm-explorer and start it again as bpmm-explorer --root FOLDER, with the folder that "
            "really holds the data. Repeat --root for several."
            if self.is_owner
            else "ask whoever runs this server to widen its root."
        )
        raise InputError(
            f"{plain(path)} {fault} outside the folders that may be opened. Upload the files, or {remedy}"
        )

    def check_tree(self, path: Path) -> None:
        """Also checks every link that reading this folder would follow, however deep."""
        self.check(path)
        waiting, seen = [plain(path)], set()
        while waiting:
            folder = waiting.pop()
            if (real := os.path.realpath(folder)) not in seen:
                seen.add(real)
                for entry in _visible(folder):
                    # Every folder, since Windows does not call a junction a link.
                    if entry.is_symlink() or entry.is_dir():
                        self.check(Path(entry))
                        waiting.append(Path(entry))

    def _covers(self, path: Path) -> bool:
        return any(path.is_relative_to(root) for root in self._roots)


def plain(path: str | Path) -> Path:
    """The path as `load` takes it: absolute, without ~ or .., and with its links left alone."""
    return Path(os.path.abspath(os.path.expanduser(path)))  # noqa: PTH100, PTH111 (Path's raises on "~x")


def default_workspace() -> Path:
    return plain(os.environ.get("BPMM_WORKSPACE") or "~/BPMM Explorer")


def usual_roots() -> list[Path]:
    """The home folder, the working folder, and the places where other drives appear."""
    home, here = Path.home(), Path.cwd()
    if sys.platform == "win32":
        drives = [Path(disk.mountpoint) for disk in psutil.disk_partitions(all=True)]
    else:
        drives = list(map(Path, _MOUNTS))
    # A desktop shortcut may start in the topmost folder, which nobody chose.
    return [home, *(folder for folder in (here, *drives) if folder != Path(home.anchor))]


def _visible(folder: Path) -> Iterator[os.DirEntry[str]]:
    """`load` passes over hidden files, and itself explains a folder that cannot be read."""
    with suppress(OSError), os.scandir(folder) as entries:
        yield from (entry for entry in entries if not entry.name.startswith("."))
