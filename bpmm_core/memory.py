"""How much memory this process may still take, within any limit of a container or a cluster's job."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_MEMBERSHIPS, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# By controller, of which version 2 names none: its folder, the file of its limit, and the entries of
# memory.stat that count against it. Cached files do not, since the system drops them when it must.
_VERSIONS = {
    "": ("", "memory.max", ("anon", "shmem")),
    "memory": ("memory", "memory.limit_in_bytes", ("total_rss", "total_shmem")),
}


def free_memory() -> int:
    """In bytes, without swapping."""
    return max(min([psutil.virtual_memory().available, *_left_by_cgroups()]), 0)


def most_memory() -> int:
    """In bytes, with other programs swapped out as far as they can be. Work that needs more would crash."""
    machine = psutil.virtual_memory()
    if sys.platform == "linux":
        most = machine.available + psutil.swap_memory().free
    else:  # their swap grows on demand
        most = machine.total - psutil.Process().memory_info().rss
    return max(min([most, *_left_by_cgroups()]), 0)


def amount(n_bytes: float) -> str:
    """`2.5 GB`."""
    unit, name = (10**9, "GB") if n_bytes >= 10**9 else (10**6, "MB") if n_bytes >= 10**6 else (10**3, "kB")
    return f"{n_bytes / unit:,.1f}".removesuffix(".0") + f" {name}"


def _left_by_cgroups() -> Iterator[int]:
    """A limit may be on the process's own group, or on any above it, as SLURM's is."""
    lines = []
    with suppress(OSError):
        lines = _MEMBERSHIPS.read_text().splitlines()
    for _, controllers, path in (line.split(":", 2) for line in lines):
        for name in _VERSIONS.keys() & controllers.split(","):
            (root, limit, held), own = _VERSIONS[name], Path(path.lstrip("/"))
            for folder in (_CGROUPS / root / group for group in (own, *own.parents)):
                with suppress(OSError, ValueError):  # no limit is no file, or the word "max"
                    yield int((folder / limit).read_text()) - _held(folder, held)


def _held(folder: Path, entries: tuple[str, ...]) -> int:
    try:
        sizes = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
    except OSError:
        return int(psutil.Process().memory_info().rss)
    return sum(int(sizes.get(name, 0)) for name in entries)
