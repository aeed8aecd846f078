"""Files whose names could be two runs', and whose values show them to be two versions of one."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...cohort import MIN_SCANS
from ..discovery.kinds import is_known
from ..discovery.picks import choices_among, one_version
from ..discovery.tags import Tag
from .raw import RawRun

# A task that is shown again repeats far less of a region's series than another cleaning of it does.
_ALIKE = 0.5
# One pipeline made everyone's files, so a few people tell as much as all.
_ENOUGH = 5


def refuse_versions(runs: Sequence[RawRun], *, is_named: bool) -> None:
    """Runs that the user has named are taken at their word, unless their regions differ."""
    groups = defaultdict(list)
    for run in runs:
        groups[run.subject, frozenset(tag for tag in run.tags if _is_sure(tag))].append(run)
    for own in [own for own in groups.values() if len(own) > 1][:_ENOUGH]:
        for one, other in combinations(own, 2):
            if one.file is not other.file and _are_versions(one, other, is_named):
                key, choices = choices_among([[run.tags for run in own]])
                raise one_version(f"{one.file.name} and {other.file.name}", key, choices)


def _is_sure(tag: Tag) -> bool:
    """CONN's conditions may overlap, and v2 or a bare number may be a version's."""
    if tag.key:
        return tag.key != "condition"
    return is_known(tag) and not tag.value.removeprefix("v").isdecimal()


def _are_versions(one: RawRun, other: RawRun, is_named: bool) -> bool:
    if len(one.values) != len(other.values):
        return False
    first, second = one.block.in_condition, other.block.in_condition
    if first is not None and second is not None:
        return bool(2 * np.sum(first & second) > min(first.sum(), second.sum()))
    names = [set(run.block.labels[1] or ()) for run in (one, other)]
    if all(names) and 2 * len(names[0] & names[1]) < len(names[0] | names[1]):
        return True
    if one.values.shape != other.values.shape:
        return not all(names)
    return not is_named and _likeness(one.values, other.values) > _ALIKE


def _likeness(first: NDArray[Any], second: NDArray[Any]) -> float:
    """The median over regions of the correlation between the two, without the drift that runs share."""
    regions = np.isfinite(first).any(axis=0) & np.isfinite(second).any(axis=0)
    both = np.stack([first, second], dtype=float)[..., regions]
    scans = np.isfinite(both).all(axis=(0, 2))
    if scans.sum() < MIN_SCANS or not regions.any():
        return 0
    drift = np.linalg.qr(np.vander(np.linspace(-1, 1, len(scans))[scans], 3)).Q
    a, b = (own - drift @ (drift.T @ own) for own in both[:, scans])
    scales = np.linalg.norm(a, axis=0) * np.linalg.norm(b, axis=0)
    return float(np.median(np.sum(a * b, axis=0) / np.where(scales > 0, scales, 1)))
