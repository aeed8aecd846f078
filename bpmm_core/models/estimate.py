"""What an estimator hands back to `fit`."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..matrices import Array
from ..notes import Note
from ..records import ChangePoint, Convergence, Curve
from ..states import States
from ..trajectory import AnyTrajectory


@dataclass(frozen=True, eq=False)
class EstimatorOutput:
    """Subjects are in the order of the series that the estimator was given."""

    memberships: Array  # (N, T, H)
    effects: Array  # β, (1 + P, H)
    trajectories: Sequence[AnyTrajectory]
    changes: list[tuple[ChangePoint, ...]]
    smoothness: float
    convergence: Convergence
    reasons: dict[str, str]
    curves: dict[str, Curve]
    notes: tuple[Note, ...]
    similarity: Array | None = None  # (N, N), where it does not follow from `memberships`
    change_penalties: Array | None = None  # λ_u, (N,), where the changes come from total variation
    resolution: int | None = None  # the shortest shared segment, in scans
    outliers: tuple[int, ...] = ()  # people who differ from the rest, and are too few for a subgroup
    states: States | None = None  # where they recur
