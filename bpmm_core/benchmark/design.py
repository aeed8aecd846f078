"""What to simulate: the size of a study, its networks, and how they change."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from ..cohort import MIN_SCANS
from ..errors import InputError, SettingError
from ..wording import count, listing

NETWORKS = {"erdos-renyi": "Erdős–Rényi", "small-world": "Small-world", "scale-free": "Scale-free"}
DATA = {"gaussian": "Gaussian graphical", "var": "Vector autoregression"}
DYNAMICS = {
    "changes": "Change points",
    "blocks": "Block design",
    "recurring": "Recurring states",
    "none": "No dynamics",
}
MAX_SPURIOUS = 8
MAX_SIGNAL = 10.0
_MAX_BYTES = 4e9


@dataclass(frozen=True)
class Design:
    """A study to simulate. The defaults are section 4.1 of the paper; docs/simulation.md says more.

    Parameters
    ----------
    n_subjects, n_scans, n_regions : int, default=40, 300, 40
        N, T and V.
    network : {"erdos-renyi", "small-world", "scale-free"}, default="erdos-renyi"
        The kind of random graph.
    data : {"gaussian", "var"}, default="gaussian"
        Independent scans, or a vector autoregression.
    dynamics : {"changes", "blocks", "recurring", "none"}, default="changes"
        A new network after each change, two networks in turn, networks that everyone visits at their own
        times, or one throughout.
    n_groups : int, default=4
        Subjects are dealt to the groups in turn.
    n_spurious : int, default=0
        Covariates that are unrelated to the networks, at most 8.
    signal : float, default=1.0
        Multiplies every edge weight.
    n_changes : int or tuple of int, default=(3, 3, 4, 4)
        For each group in turn, starting over if need be.
    shared : float, default=0.5
        The chance that a subject's change is tied to its group's scan.
    jitter : int, default=3
        How many scans early or late it may be otherwise.
    mean_degree : int, default=4
        Edges per region, on average.
    individuality : float, default=0.25
        Relative standard deviation of a subject's weights around its group's.
    own_weights : bool, default=False
        Whether members share only the graph, and each draws its weights afresh.
    autocorrelation : float, default=0.5
        In "var" data, a region's pull on its own next scan.
    cross_lag : float, default=0.3
        In "var" data, its pull on another region's.
    block_length : int, default=30
        In scans.
    tr : float, default=2.0
        Seconds between scans.
    n_states : int, default=4
        The networks that recur. Each group spends twice as long in one of them as in each other.
    dwell : int, default=30
        The mean number of scans between two switches of state.

    Raises
    ------
    InputError
        If a value is out of range, the values do not fit together, or the data would need over 4 GB.
    """

    n_subjects: int = 40
    n_scans: int = 300
    n_regions: int = 40
    network: str = "erdos-renyi"
    data: str = "gaussian"
    dynamics: str = "changes"
    n_groups: int = 4
    n_spurious: int = 0
    signal: float = 1.0
    n_changes: int | tuple[int, ...] = (3, 3, 4, 4)
    shared: float = 0.5
    jitter: int = 3
    mean_degree: int = 4
    individuality: float = 0.25
    own_weights: bool = False
    autocorrelation: float = 0.5
    cross_lag: float = 0.3
    block_length: int = 30
    tr: float = 2.0
    n_states: int = 4
    dwell: int = 30

    def __post_init__(self) -> None:
        if isinstance(self.n_changes, list):
            object.__setattr__(self, "n_changes", tuple(self.n_changes))
        self._check_each()
        self._check_together()

    @property
    def true_covariates(self) -> tuple[str, ...]:
        """The binary covariates that spell out a subject's group: two for three or four groups."""
        return tuple(f"covariate_{k + 1}" for k in range(int(self.n_groups - 1).bit_length()))

    @property
    def spurious_covariates(self) -> tuple[str, ...]:
        """The covariates that are unrelated to the networks."""
        return tuple(f"spurious_{k + 1}" for k in range(self.n_spurious))

    @property
    def covariates(self) -> tuple[str, ...]:
        """The true covariates, then the spurious ones."""
        return self.true_covariates + self.spurious_covariates

    def n_networks(self, group: int) -> int:
        """How many different networks a group passes through.

        Parameters
        ----------
        group : int
            From 0.

        Returns
        -------
        int
            At least 1.
        """
        if self.dynamics == "changes":
            return self._changes[group % len(self._changes)] + 1
        return {"blocks": 2, "recurring": self.n_states}.get(self.dynamics, 1)

    @property
    def least_gap(self) -> int:
        """The scans between two changes of a group that keep every member's changes apart and in order."""
        return 2 * self.jitter + 2

    @property
    def _changes(self) -> tuple[int, ...]:
        return self.n_changes if isinstance(self.n_changes, tuple) else (self.n_changes,)

    def _check_each(self) -> None:
        for name, options in (("network", NETWORKS), ("data", DATA), ("dynamics", DYNAMICS)):
            self._require(name, getattr(self, name) in tuple(options), f"one of {listing(options)}")
        least = {"n_subjects": 1, "n_scans": MIN_SCANS, "n_regions": 2, "n_groups": 1, "n_spurious": 0}
        least |= {"jitter": 0, "mean_degree": 1, "block_length": 2, "n_states": 2, "dwell": 3}
        for name, low in least.items():
            self._require(name, is_whole(getattr(self, name), low), f"a whole number from {low}")
        self._require("n_spurious", self.n_spurious <= MAX_SPURIOUS, f"at most {MAX_SPURIOUS}")
        whole = bool(self._changes) and all(is_whole(number, 0) for number in self._changes)
        self._require("n_changes", whole, "a whole number from 0, or one for each group")
        self._require("own_weights", self.own_weights in (True, False), "True or False")
        for name in ("shared", "individuality", "autocorrelation", "cross_lag"):
            self._require(name, 0 <= _number(getattr(self, name)) <= 1, "a number from 0 to 1")
        self._require(
            "signal", 0 < _number(self.signal) <= MAX_SIGNAL, f"a number above 0, up to {MAX_SIGNAL:g}"
        )
        self._require("tr", 0 < _number(self.tr) < math.inf, "a number of seconds above 0")

    def _check_together(self) -> None:
        groups = count(self.n_groups, "group")
        self._require(
            "n_subjects", self.n_subjects >= self.n_groups, f"at least one for each of the {groups}"
        )
        if self.network != "erdos-renyi":
            self._require(
                "mean_degree", self.mean_degree % 2 == 0, f"an even number for {self.network} networks"
            )
        if self.data == "var" and math.hypot(self.autocorrelation, self.cross_lag) >= 1:
            raise InputError(
                f"With autocorrelation {self.autocorrelation:g} and cross_lag {self.cross_lag:g} the series "
                "would grow without bound. Lower them until their squares add up to less than 1."
            )
        most = max(map(self.n_networks, range(min(self.n_groups, len(self._changes)))))
        if self.dynamics == "changes" and most > 1:
            self._require(
                "n_scans",
                self.n_scans >= most * self.least_gap,
                f"at least {most * self.least_gap} scans for {count(most - 1, 'change')} with a jitter of "
                f"{self.jitter}, or fewer changes, or less jitter",
            )
        if self.dynamics == "blocks":
            self._require(
                "block_length",
                self.block_length >= self.least_gap,
                f"at least {self.least_gap} scans with a jitter of {self.jitter}, or less jitter",
            )
            self._require(
                "n_scans",
                self.n_scans >= 2 * self.block_length,
                f"at least {2 * self.block_length} scans, for rest and then task, or shorter blocks",
            )
        size = 8 * int(self.n_subjects) * int(self.n_regions) * (2 * self.n_scans + most * self.n_regions)
        if size > _MAX_BYTES:
            raise InputError(
                f"This design needs {size / 1e9:.1f} GB of memory, and the limit is {_MAX_BYTES / 1e9:g} GB. "
                "Use fewer subjects, scans or regions."
            )

    def _require(self, name: str, holds: bool, expected: str) -> None:
        if not holds:
            predicate = f"is {getattr(self, name)!r}. Use {expected}."
            raise SettingError(f"The design's {name} {predicate}", name, predicate)


def is_whole(value: object, least: int) -> bool:
    """Whether a value is a whole number, and large enough.

    Parameters
    ----------
    value : object
        True and False are no numbers.
    least : int
        The smallest that will do.

    Returns
    -------
    bool
    """
    return isinstance(value, Integral) and _number(value) >= least


def describe_design(design: Design, seed: int, subjects: bool = True) -> str:
    """Say what is simulated, for a figure or a table that will be read by itself.

    Parameters
    ----------
    design : Design
        The study.
    seed : int
        That of the simulation.
    subjects : bool, default=True
        Whether to give their number, which a power curve varies.

    Returns
    -------
    str
        One sentence.
    """
    changes = "/".join(str(design.n_networks(group) - 1) for group in range(design.n_groups))
    timing = {
        "changes": f"{changes} change points, jitter {design.jitter}",
        "blocks": f"blocks of {design.block_length} scans, jitter {design.jitter}",
        "recurring": f"{design.n_states} recurring states, {design.dwell} scans a visit",
        "none": "no dynamics",
    }
    size = [count(design.n_subjects, "subject")] * subjects
    parts = [
        " × ".join([*size, count(design.n_scans, "scan"), count(design.n_regions, "region")]),
        count(design.n_groups, "group"),
        f"{NETWORKS[design.network]} networks",
        f"{DATA[design.data]} data",
        timing[design.dynamics],
        f"signal {design.signal:g}",
        *[count(design.n_spurious, "spurious covariate")] * bool(design.n_spurious),
        f"seed {seed}",
    ]
    return f"{'; '.join(parts)}."


def require_whole(name: str, value: object, least: int) -> None:
    """Refuse a value unless it is a whole number, and large enough.

    Parameters
    ----------
    name : str
        What the message calls it.
    value : object
        True and False are no numbers.
    least : int
        The smallest that will do.

    Raises
    ------
    InputError
        If `is_whole` is false.
    """
    if not is_whole(value, least):
        raise InputError(f"The {name} is {value!r}. Use a whole number from {least}.")


def _number(value: object) -> float:
    """NaN, which fails every comparison, for what is no number."""
    return float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
