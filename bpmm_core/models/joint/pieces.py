"""A subject's run, cut into pieces by its path through the states and by its own changes."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from ...matrices import Array
from ...records import ChangePoint
from ..changes import changes_within, describe_changes
from .em import Path
from .own_changes import OwnChange

# A state that is never this likely is left out of a subject's trajectory.
_NEGLIGIBLE = 0.02


@dataclass(frozen=True, eq=False)
class Slopes:
    """Where the states drift into each other, they keep to the clock and have no timing of their own."""

    runs: Array  # (S,) equal for states that are joined by drift
    spans: Array  # (S, 2) first scan and stop of each state on the clock

    def settle(self, states: Array) -> tuple[Array, Array]:
        """Probabilities, (T, S), with each drifting run's moved to the clock's stair, and spread linearly."""
        stays, shares, scans = states.copy(), states.copy(), np.arange(len(states))
        for run in np.flatnonzero(np.bincount(self.runs) > 1):
            inside = self.runs == run
            mass, spans, identity = (
                states[:, inside].sum(axis=1, keepdims=True),
                self.spans[inside],
                np.eye(inside.sum()),
            )
            stays[:, inside] = mass * identity[np.searchsorted(spans[1:, 0], scans, "right")]
            shares[:, inside] = mass * hats(spans.mean(axis=1) - 0.5, len(scans))
        return stays, shares


@dataclass(frozen=True, eq=False)
class Pieces:
    states: Array  # (P,) the state that each piece belongs to
    stays: Array  # (T, P) probability that a scan lies in a piece
    shares: Array  # (T, P) the weight of a piece's network in a scan's
    alone: Array  # (P,) whether a change of the subject's own made the piece
    runs: Array  # (T,) the run that each scan lies in, or -1 after the last


def hats(knots: Array, n_scans: int) -> Array:
    """(T, knots) weights of linear interpolation, level beyond the outer knots."""
    return np.array([np.interp(np.arange(n_scans), knots, row) for row in np.eye(len(knots))]).T


def cut(path: Path, slopes: Slopes, own_changes: list[OwnChange]) -> Pieces:
    stays, shares = slopes.settle(path.states)
    sequence = stays.argmax(axis=1)
    states, parts, alone = [], [], []
    for state in np.union1d(np.flatnonzero(shares.max(axis=0) > _NEGLIGIBLE), sequence):
        passed = [np.cumsum(change.probabilities) for change in own_changes if sequence[change.scan] == state]
        own = np.maximum(-np.diff([np.ones(len(stays)), *passed, np.zeros(len(stays))], axis=0), 0)
        parts.extend(own)
        states += [state] * len(own)
        alone += [bool(passed)] * len(own)
    stays, shares = (weights[:, states] * np.array(parts).T + 1e-12 for weights in (stays, shares))
    stays, shares = (
        (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32) for weights in (stays, shares)
    )
    return Pieces(np.array(states), stays, shares, np.array(alone), np.zeros(len(stays), int))


def end_to_end(runs: list[tuple[Pieces, int, bool]], n_scans: int) -> Pieces:
    """A subject's pieces, from each run's with its length and whether its design is shared.

    Runs of one design go through the same states, and a person's stays in one of them make one piece.
    """
    if len(runs) == 1 and runs[0][1] == n_scans:
        return runs[0][0]
    keys = [
        (int(state), bool(alone), (run, piece) if alone or not shared else None)
        for run, (own, _, shared) in enumerate(runs)
        for piece, (state, alone) in enumerate(zip(own.states, own.alone, strict=True))
    ]
    distinct = list(dict.fromkeys(keys))
    merging = np.eye(len(distinct), dtype=np.float32)[[distinct.index(key) for key in keys]]
    numbers = np.repeat(np.arange(len(runs)), [length for _, length, _ in runs])
    tail = (0, n_scans - len(numbers))
    stays, shares = (
        np.pad(
            block_diag(*(getattr(own, name)[:length] for own, length, _ in runs)) @ merging,
            (tail, (0, 0)),
            "edge",
        )
        for name in ("stays", "shares")
    )
    states, alone = (np.array([key[part] for key in distinct]) for part in (0, 1))
    return Pieces(states, stays, shares, alone, np.pad(numbers, tail, constant_values=-1))


def followed_changes(path: Path, slopes: Slopes, stop: int, passing: int) -> list[ChangePoint]:
    """Where the likeliest state changes other than by drift.

    From scan `stop` on nothing was seen, and the path only follows the others'.
    """
    runs = (path.states[:stop] @ np.eye(slopes.runs[-1] + 1, dtype=np.float32)[slopes.runs]).argmax(axis=1)
    scans = np.flatnonzero(np.diff(runs)) + 1
    # A stay of at most `passing` scans is how a subject passes a state by, and makes one change, not two.
    scans = scans[(np.diff(scans, prepend=-len(runs)) > passing) & (scans > 1) & (scans < len(runs) - 1)]
    drifting = path.advances[:, np.r_[np.diff(slopes.runs) == 0, False]].sum(axis=1)
    changes = describe_changes(scans, np.maximum(path.changes - drifting, 0)[:stop])
    return [replace(change, kind="coupling") for change in changes]


def with_own_changes(
    followed: list[ChangePoint], own_changes: list[OwnChange], stop: int
) -> tuple[ChangePoint, ...]:
    """An own change has nothing but the subject's scans behind it, so its strength is its support."""
    alone = [
        replace(change, support=own.strength)
        for own in own_changes
        for change in describe_changes(np.array([own.scan]), own.probabilities * own.strength)
    ]
    return changes_within(sorted(followed + alone, key=lambda change: change.scan), 0, stop)
