"""The benchmark's folder: its settings, and one small file for each cell."""

import json
import math
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...storage import write_atomically
from .cells import Cell, Setup

DONE, NOT_RUN, FAILED = "done", "not run", "failed"
_SETTINGS, _CELLS = "settings.json", "cells"


@dataclass(frozen=True)
class CellResult:
    """What became of a cell. `scores` leaves out those that do not apply."""

    cell: Cell
    status: str
    reason: str = ""
    scores: dict[str, float] = field(default_factory=dict)
    f1_trace: list[float] = field(default_factory=list)  # of the first subject, at each scan
    true_changes: list[int] = field(default_factory=list)  # of that subject
    machine: str = ""
    command: str = ""


def open_folder(folder: Path, setup: Setup) -> None:
    """Start a folder for `setup`, or check that it was started for the same one."""
    if not (folder / _SETTINGS).exists():
        write_whole(folder / _SETTINGS, json.dumps(setup.record(), indent=1).encode())
    kept, wanted = read_settings(folder), setup.record()
    if differing := [name for name in {**kept, **wanted} if kept.get(name) != wanted.get(name)]:
        changes = "; ".join(f"{name} is {kept.get(name)}, not {wanted.get(name)}" for name in differing)
        raise InputError(
            f"{folder} holds a benchmark with other settings: {changes}. Use those, or another folder."
        )


def read_settings(folder: Path) -> dict[str, Any]:
    path = folder / _SETTINGS
    try:
        settings = json.loads(path.read_bytes())
    except (OSError, ValueError):
        settings = None
    if not isinstance(settings, dict) or not settings.keys() >= asdict(Setup()).keys():
        raise InputError(
            f"{path} is missing or is not a benchmark's. Name the folder of an earlier run, or a new one."
        )
    return settings


def save(folder: Path, outcome: CellResult) -> None:
    write_whole(folder / _CELLS / f"{outcome.cell.name}.json", json.dumps(asdict(outcome)).encode())


def read_outcomes(folder: Path) -> list[CellResult]:
    """A damaged file counts as missing, so that its cell runs again."""
    outcomes = []
    for path in sorted((folder / _CELLS).glob("*.json")):
        try:
            kept = json.loads(path.read_bytes())
            outcome = CellResult(**{**kept, "cell": Cell(**kept["cell"])})
            whole = all(map(math.isfinite, outcome.scores.values()))
        except (OSError, ValueError, TypeError, KeyError, AttributeError, InputError):
            continue
        # A copy under another name would count as a further replicate.
        if whole and path.stem == outcome.cell.name:
            outcomes.append(outcome)
    return outcomes


def write_whole(path: Path, content: bytes) -> None:
    """A reader, or a run after a kill, sees the old file or the new one, and never part of one."""
    # If the folder cannot be made, the writing says so.
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, content)
