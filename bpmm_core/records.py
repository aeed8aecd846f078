"""The small, plain parts of a `Result`."""

from dataclasses import dataclass, replace
from typing import Literal

from .matrices import Array
from .wording import count

ChangeKind = Literal["coupling", "activation"]
# A change with less support than this is unsupported: a person's, and a subgroup's.
OWN_SUPPORT, SHARED_SUPPORT = 0.95, 0.8


@dataclass(frozen=True)
class ChangePoint:
    """A change of network. Scans count from 0 and name the first scan after the change.

    `first` to `last`, inclusive, is the range of scans where it may lie (95%). `strength` runs from
    0 to 1: for a subject, the probability that there is a change; for a subgroup, the expected
    share of its members who make it.

    The published estimator gives neither for a subject: the range is the scan itself, and `strength`
    is NaN. For a subgroup they are the span of the members' change points, and the share who have one.

    `kind` is "coupling" if the change remains once the cohort's shared response is removed, and
    "activation" if that response explains it. A subject's change has the kind of the shared change that it
    follows, and one of their own has none.

    `support` runs from 0 to 1, and comes from evidence that could have failed. For a subject it is the share
    of stationary copies with no change as clear as this one is in their own scans. For a subgroup it is the
    share of resampled cohorts in which the change is found again. A subject's `group_support` is that of the
    shared change that they follow.

    These three are None where they were not assessed.
    """

    scan: int
    first: int
    last: int
    strength: float
    kind: ChangeKind | None = None
    support: float | None = None
    group_support: float | None = None

    def moved(self, by: int) -> "ChangePoint":
        """The same change on an axis that starts `by` scans earlier."""
        return replace(self, scan=self.scan + by, first=self.first + by, last=self.last + by)


@dataclass(frozen=True, eq=False)
class EdgeTrace:
    """One edge over time with its pointwise 95% interval, each (T,). NaN bounds mean it has none."""

    estimate: Array
    lower: Array
    upper: Array


@dataclass(frozen=True)
class Curve:
    """A criterion at each value tried of a setting, with the names of both for a plot's axes."""

    x_label: str
    y_label: str
    x: tuple[float, ...]
    y: tuple[float, ...]


@dataclass(frozen=True)
class Choices:
    """The settings that the fit ran with, whether given or left on "auto".

    `reasons` has a plain sentence for each of the four settings, under its name. `curves` has the
    criterion behind "n_components", "smoothness" and "n_subgroups", where there was one to compute.
    `resolution` is the least number of scans between two shared changes that the fit could tell apart, or
    None if it states none.
    """

    n_components: int
    smoothness: float
    n_subgroups: int
    prewhiten: bool
    reasons: dict[str, str]
    curves: dict[str, Curve]
    resolution: int | None = None


@dataclass(frozen=True)
class Convergence:
    """How the EM ended. `objective` is its value after each iteration of the final run."""

    converged: bool
    n_iterations: int
    objective: tuple[float, ...]
    message: str


@dataclass(frozen=True)
class Forecast:
    """The rough cost of a computation. Another machine can be twice as fast, or half."""

    seconds: float
    peak_bytes: float

    @property
    def duration(self) -> str:
        """The time alone, in words."""
        units = ((86400, "day"), (3600, "hour"), (60, "minute"))
        size, unit = next((pair for pair in units if self.seconds >= 1.5 * pair[0]), (1, "second"))
        amount = round(self.seconds / size)
        amount = max(5 * round(amount / 5), 5) if size == 1 or amount > 20 else amount
        return f"about {count(amount, unit)}"

    def __str__(self) -> str:
        return f"{self.duration} and {self.peak_bytes / 1e9:.1f} GB of memory"
