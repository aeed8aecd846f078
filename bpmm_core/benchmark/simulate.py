"""Simulated cohorts whose networks, change points and groups are known.

With the same seed, adding subjects or spurious covariates leaves the rest of the cohort as it was. Groups are
spelt out by binary covariates. The paper leaves these choices open:

- Density: Mean degree 4 at every V, or as many edges as fit when V is under 5.
- Small-world: Watts–Strogatz, with a tenth of the edges rewired.
- Scale-free: Barabási–Albert, each new region bringing `mean_degree` / 2 edges.
- Consecutive networks: Independent. Regions are shuffled for each, so rings and hubs do not persist.
- A group's change points: Evenly spaced, each then moved by up to 30% of the spacing (less in a very short
  run).
- "Partially overlapping" change points: With probability `shared` a member changes at the group's scan.
  Otherwise its scan is drawn evenly from those within `jitter` of it.
- Edge strengths that are "free to vary": The group's weight times a normal factor with mean 1 and standard
  deviation `individuality`. With `own_weights=True`, members share only the graph and draw their weights and
  signs afresh. That reading leaves little to pool, and is much harder.
- Spurious covariates: Uniform from 0 to 1 and standard normal in turn (`spurious_1`, `spurious_2`, …).
- The VAR: Of order 1, as below. It is not prewhitened here: a fit decides that for itself.

The scans are x(t) = L z(t), where L is the Cholesky factor of the current covariance Σ. The sources follow
z(t) = B z(t−1) + noise, with unit covariance throughout. B has a = `autocorrelation` on its diagonal, and
links the sources in random pairs by +c and −c, with c = `cross_lag`. With an odd V, the unpaired source has
√(a² + c²) on the diagonal. Within a segment, x is therefore a VAR(1) with the matrix L B L⁻¹, in which
regions drive one another.

The truth is the network of the series. Its covariance is exactly Σ, from the first scan after a change. The
innovations have covariance (1 − a² − c²) Σ, and so the same correlations and partial correlations. Methods
that prewhiten and methods that do not are thus held to the same answer. In an arbitrary VAR the two networks
differ.

A block design starts at rest and alternates with a task. Each group has one network for either. The cohort
carries the task's events. Members switch around the blocks' edges by `shared` and `jitter`, with no
haemodynamic delay and no evoked response. A remainder of under half a block joins the last block.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..cohort import Cohort
from ..display import Card, Displayed, card_of
from ..errors import InputError
from ..matrices import Array, from_edges, partial_edges, to_correlation
from ..notes import Note
from ..wording import listing
from .design import Design, require_whole
from .networks import random_graph

# How far a change may lie from even spacing, as a share of that spacing.
_SPREAD = 0.3


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Displayed):
    """A cohort with its truth: subject i has covariance `covariances[i][states[i, t]]` at scan t.

    Attributes
    ----------
    cohort : Cohort
        The simulated data.
    groups : ndarray of int, shape (N,)
        Each subject's true group, from 0.
    covariances : tuple of N ndarrays of shape (S, V, V)
        The S networks that each subject passes through.
    states : ndarray of int, shape (N, T)
        Which of them holds at each scan.
    recurs : bool
        Whether those are the same S states for everyone, which each visits at their own times.
    """

    cohort: Cohort
    groups: Array
    covariances: tuple[Array, ...]
    states: Array
    recurs: bool = False

    def correlation(self, subject: int) -> Array:
        """A subject's true correlation matrix at every scan.

        Parameters
        ----------
        subject : int
            Position in the cohort, from 0.

        Returns
        -------
        ndarray of shape (T, V, V)
        """
        return to_correlation(self.covariances[subject])[self.states[subject]]

    def partial_correlation(self, subject: int) -> Array:
        """A subject's true partial correlation matrix at every scan.

        Parameters
        ----------
        subject : int
            Position in the cohort, from 0.

        Returns
        -------
        ndarray of shape (T, V, V)
            With ones on the diagonal.
        """
        return from_edges(partial_edges(self.covariances[subject]))[self.states[subject]]

    def change_points(self, subject: int) -> Array:
        """When a subject's network truly changes.

        Parameters
        ----------
        subject : int
            Position in the cohort, from 0.

        Returns
        -------
        ndarray of int
            The first scan after each change, from 0.
        """
        return np.flatnonzero(np.diff(self.states[subject])) + 1


@card_of.register
def _card(truth: Simulation) -> Card:
    sizes, n_changes = np.bincount(truth.groups), np.count_nonzero(np.diff(truth.states))
    cohort = card_of(truth.cohort)
    known = {
        "True groups' sizes": listing(sizes, 12),
        "True change points": f"{n_changes}, over all subjects",
    }
    return replace(cohort, facts={**cohort.facts, **known})


def simulate_design(design: Design, seed: int = 0) -> Simulation:
    """Simulate one cohort of a design. The true networks are those of the series, for VAR data too.

    Parameters
    ----------
    design : Design
        What to simulate.
    seed : int, default=0
        Each part has its own random stream. So with the same seed, more subjects or spurious covariates
        add to a cohort and leave the rest of it as it was.

    Returns
    -------
    Simulation
        The cohort with its true groups, networks and change points.
    """
    require_whole("seed", seed, 0)
    plans, strengths, timing, lags, scans, spurious = np.random.default_rng(seed).spawn(6)
    groups = np.arange(design.n_subjects) % design.n_groups
    weights = [_group_weights(plans, design, group) for group in range(design.n_groups)]
    if design.dynamics == "recurring":
        weights, events = weights[:1] * design.n_groups, None
        states = np.array([_own_visits(timing, design, group) for group in groups.tolist()])
    else:
        times = [_group_times(timing, design, group) for group in range(design.n_groups)]
        states = np.array(
            [_own_segments(timing, design, times[g]) % design.n_networks(g) for g in groups.tolist()]
        )
        events = _events(design, times[0]) if design.dynamics == "blocks" else None
    covariances = [_sparse_covariances(_own_weights(strengths, design, weights[group])) for group in groups]
    transition = _transition(lags, design) if design.data == "var" else None
    cohort = Cohort(
        draw_series(scans, covariances, states, transition=transition),
        _covariates(spurious, design, groups),
        name="Simulated cohort",
        simulated=True,
        tr=design.tr,
        events=events,
        notes=Note(f"Simulated with seed {seed}. These are no real people's brains.", "simulated"),
    )
    return Simulation(cohort, groups, tuple(covariances), states, design.dynamics == "recurring")


def simulate(
    n_subjects: int = 40,
    n_scans: int = 300,
    n_regions: int = 40,
    *,
    n_groups: int = 4,
    n_changes: int = 3,
    jitter: int = 3,
    individuality: float = 0.25,
    autocorrelation: float = 0.0,
    seed: int = 0,
) -> Simulation:
    """Simulate groups that each pass through their own sparse networks, after section 4.1 of the paper.

    Precision matrices are diagonally dominant, with uniform weights on a random graph of mean degree four.

    Parameters
    ----------
    n_subjects, n_scans, n_regions : int, default=40, 300, 40
        N, T and V.
    n_groups : int, default=4
        Subjects are dealt to the groups in turn.
    n_changes : int, default=3
        Of each group.
    jitter : int, default=3
        A subject makes its group's changes up to this many scans early or late.
    individuality : float, default=0.25
        Relative standard deviation of a subject's edge weights around its group's.
    autocorrelation : float, default=0.0
        The AR(1) coefficient of every series.
    seed : int, default=0
        The same seed gives the same answer.

    Returns
    -------
    Simulation
        The covariate "group" names the true group, and "noise" is spurious.
    """
    rng = np.random.default_rng(seed)
    groups = np.arange(n_subjects) % n_groups
    shape = (n_groups, n_changes + 1, n_regions * (n_regions - 1) // 2)
    weights = rng.uniform(-1, 1, shape) * (rng.random(shape) < 4 / (n_regions - 1))
    covariances = [_sparse_covariances(_varied(rng, weights[group], individuality)) for group in groups]
    times = np.array([_spaced_times(rng, n_changes, n_scans, _SPREAD) for _ in range(n_groups)])
    states = jittered_states(rng, times[groups], jitter, n_scans)
    table = pd.DataFrame({"group": [f"g{g + 1}" for g in groups], "noise": rng.normal(size=n_subjects)})
    timeseries = draw_series(rng, covariances, states, autocorrelation)
    cohort = Cohort(timeseries, table, name="Simulated cohort", simulated=True)
    return Simulation(cohort, groups, tuple(covariances), states)


def jittered_states(rng: np.random.Generator, times: Array, jitter: int | Array, n_scans: int) -> Array:
    """Move each subject's change times at random, and number the segments between them.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of the moves.
    times : ndarray of int, shape (N, changes)
        The intended change times.
    jitter : int or ndarray of int
        How many scans early or late a change may be.
    n_scans : int
        T.

    Returns
    -------
    ndarray of int, shape (N, T)
        Each scan's segment, from 0.
    """
    own = times + rng.integers(-jitter, jitter + 1, times.shape)
    return np.sum(own[:, None, :] <= np.arange(n_scans)[:, None], axis=-1)


def recurring_states(rng: np.random.Generator, shares: Array, dwell: float, n_scans: int) -> Array:
    """Draw a Markov chain that keeps its state, or else draws one afresh, which may be the same again.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of the draws.
    shares : ndarray of shape (S,)
        The expected share of time in each state.
    dwell : float
        The mean number of scans between two switches.
    n_scans : int
        T.

    Returns
    -------
    ndarray of int, shape (T,)
        Each scan's state, from 0.

    Raises
    ------
    InputError
        If a fresh draw at every scan would not switch so often.
    """
    if not dwell >= (shortest := 1 / (1 - shares @ shares)):
        raise InputError(f"A dwell time is {dwell!r}. Use more than {shortest:.2f} scans.")
    is_fresh = rng.random(n_scans) < shortest / dwell
    last_fresh = np.maximum.accumulate(np.arange(n_scans) * is_fresh)
    return np.asarray(rng.choice(len(shares), n_scans, p=shares)[last_fresh])


def draw_series(
    rng: np.random.Generator,
    covariances: list[Array],
    states: Array,
    autocorrelation: float = 0.0,
    *,
    transition: Array | None = None,
) -> Array:
    """Draw Gaussian scans from known networks.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of the scans.
    covariances : list of N ndarrays of shape (S, V, V)
        The S networks that each subject passes through.
    states : ndarray of int, shape (N, T)
        Which of them holds at each scan.
    autocorrelation : float, default=0.0
        The coefficient of one AR(1) filter for all series, which leaves correlations as they are.
    transition : ndarray of shape (V, V), optional
        With orthogonal rows. It makes the white sources a vector autoregression before they are mixed.
        They keep unit covariance, so every scan keeps the covariance of its state.

    Returns
    -------
    ndarray of shape (N, T, V)
        The time series.
    """
    series = rng.standard_normal((*states.shape, covariances[0].shape[-1]))
    if transition is not None:
        fresh = np.sqrt(1 - np.sum(transition**2, axis=1))
        for scan in range(1, series.shape[1]):
            series[:, scan] = series[:, scan - 1] @ transition.T + fresh * series[:, scan]
    for own, networks, path in zip(series, covariances, states, strict=True):
        for state in np.unique(path):
            own[path == state] = own[path == state] @ np.linalg.cholesky(networks[state]).T
    for scan in range(1, series.shape[1]):
        series[:, scan] += autocorrelation * series[:, scan - 1]
    return series


def _group_weights(rng: np.random.Generator, design: Design, group: int) -> Array:
    """(K, E), zero for absent edges."""
    shape = design.network, design.n_regions, design.mean_degree
    present = np.array([random_graph(rng, *shape) for _ in range(design.n_networks(group))])
    return present * rng.uniform(-1, 1, present.shape)


def _own_weights(rng: np.random.Generator, design: Design, weights: Array) -> Array:
    if design.own_weights:
        return design.signal * (weights != 0) * rng.uniform(-1, 1, weights.shape)
    return design.signal * _varied(rng, weights, design.individuality)


def _varied(rng: np.random.Generator, weights: Array, individuality: float) -> Array:
    return weights * rng.normal(1, individuality, weights.shape)


def _sparse_covariances(weights: Array) -> Array:
    """The inverses of diagonally dominant precision matrices with these entries, (K, E), off the diagonal."""
    precision = from_edges(weights, diagonal=0.0)
    precision += (1 + np.abs(precision).sum(-1))[..., None] * np.eye(precision.shape[-1])
    return np.linalg.inv(precision)


def _group_times(rng: np.random.Generator, design: Design, group: int) -> Array:
    if design.dynamics == "blocks":
        # A remainder of under half a block joins the last one.
        return np.arange(
            design.block_length, design.n_scans - (design.block_length + 1) // 2 + 1, design.block_length
        )
    n_networks = design.n_networks(group)
    room = max(1 - design.least_gap * n_networks / design.n_scans, 0) / 2
    return _spaced_times(rng, n_networks - 1, design.n_scans, min(_SPREAD, room))


def _spaced_times(rng: np.random.Generator, n_changes: int, n_scans: int, spread: float) -> Array:
    places = np.arange(1, n_changes + 1) + rng.uniform(-spread, spread, n_changes)
    return (places * (n_scans / (n_changes + 1))).astype(int)


def _own_segments(rng: np.random.Generator, design: Design, times: Array) -> Array:
    jitter = design.jitter * (rng.random(len(times)) >= design.shared)
    return jittered_states(rng, times[None], jitter, design.n_scans)[0]


def _own_visits(rng: np.random.Generator, design: Design, group: int) -> Array:
    odds = 1.0 + (np.arange(design.n_states) == group % design.n_states)
    return recurring_states(rng, odds / odds.sum(), design.dwell, design.n_scans)


def _transition(rng: np.random.Generator, design: Design) -> Array:
    """Sources drive each other in random pairs, one up and one down, which is a damped rotation.

    The innovations' covariance is then a multiple of the series' own, so both have the same networks.
    """
    order = rng.permutation(design.n_regions)
    first, second = order[:-1:2], order[1::2]
    transition = design.autocorrelation * np.eye(design.n_regions)
    transition[first, second], transition[second, first] = design.cross_lag, -design.cross_lag
    if design.n_regions % 2:
        transition[order[-1], order[-1]] = np.hypot(design.autocorrelation, design.cross_lag)
    return transition


def _covariates(rng: np.random.Generator, design: Design, groups: Array) -> pd.DataFrame:
    names = design.true_covariates
    columns = {name: groups >> (len(names) - 1 - k) & 1 for k, name in enumerate(names)}
    for k, (name, own) in enumerate(
        zip(design.spurious_covariates, rng.spawn(design.n_spurious), strict=True)
    ):
        columns[name] = own.standard_normal(len(groups)) if k % 2 else own.random(len(groups))
    return pd.DataFrame(columns, index=pd.RangeIndex(len(groups)))


def _events(design: Design, times: Array) -> pd.DataFrame:
    bounds = np.r_[times, design.n_scans] * design.tr
    return pd.DataFrame({"onset": bounds[:-1:2], "duration": np.diff(bounds)[::2], "trial_type": "Task"})
