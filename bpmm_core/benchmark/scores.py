"""An estimate against a simulation's truth."""

import threading
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy
from scipy.optimize import linear_sum_assignment

from ..analysis.agreement import count_matches as count_matches
from ..errors import InputError
from ..matrices import Array, edge_indices, to_edges
from ..result import Result
from ..settings import MEASURES
from ..work import Progress, working
from .design import require_whole
from .estimates import Networks, Scorable, estimated_networks, true_networks
from .simulate import Simulation

# The paper's threshold for an edge. It is also the least move that counts as an edge's change.
THRESHOLD = 0.05


@dataclass(frozen=True)
class Scores:
    """How close an estimate is to the truth, with NaN where a score does not apply.

    A sensitivity is the share of true change points that are found. docs/simulation.md defines each score.

    Attributes
    ----------
    network_sensitivity, network_false_positives : float
        Of the subjects' change points. False positives are counted per subject.
    edge_sensitivity, edge_false_positives : float
        Of single edges' change points. False positives are counted per edge and subject.
    mse : float
        Mean squared error of the correlations.
    all_zero_mse : float
        That of calling every correlation zero.
    f1 : float
        Of the edges that are found, averaged over scans and subjects.
    subgroup_sensitivity, subgroup_false_positives : float
        Of the subgroups' change points, held against each member's own true ones.
    subgroup_ceiling : float
        The best sensitivity with the true groups and one scan per change.
    clustering_error : float
        The share of subjects in the wrong subgroup.
    variation_of_information : float
        Between the true groups and the subgroups, in nats.
    state_error : float
        The share of scans in the wrong state, for a recurring fit of states that recur.
    """

    network_sensitivity: float
    network_false_positives: float
    edge_sensitivity: float
    edge_false_positives: float
    mse: float
    all_zero_mse: float
    f1: float
    subgroup_sensitivity: float = np.nan
    subgroup_false_positives: float = np.nan
    subgroup_ceiling: float = np.nan
    clustering_error: float = np.nan
    variation_of_information: float = np.nan
    state_error: float = np.nan


def score(
    truth: Simulation,
    estimate: Scorable,
    tolerance: int = 2,
    *,
    edges_per_subject: int | None = 24,
    seed: int = 0,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
) -> Scores:
    """Every score of an estimate against the truth.

    Parameters
    ----------
    truth : Simulation
        The simulated cohort with its known answer.
    estimate : Result or Rival
        A fit of `truth.cohort`, whole.
    tolerance : int, default=2
        How many scans a change point may be off.
    edges_per_subject : int or None, default=24
        The edge level rests on a sample of this many edges, or on all of them for None.
    seed : int, default=0
        Picks that sample.
    progress : callable, optional
        Called as `progress(stage, fraction)` along the way.
    cancel : threading.Event, optional
        Setting it raises `Cancelled`.

    Returns
    -------
    Scores
        Those of subgroups are NaN for a `Rival` and for a recurring fit.

    Raises
    ------
    InputError
        If the estimate is of other subjects, scans or regions.
    """
    _refuse_other_data(truth, estimate)
    require_whole("tolerance", tolerance, 0)
    require_whole("seed", seed, 0)
    if edges_per_subject is not None:
        require_whole("number of edges per subject", edges_per_subject, 2)
    rng, rows = np.random.default_rng(seed), []
    with working(progress, cancel, 1) as work:
        for subject in range(len(truth.groups)):
            work.report("Scoring", subject / len(truth.groups))
            true, found = true_networks(truth, subject), estimated_networks(estimate, subject)
            correlations = true.correlations[true.states]
            rows.append(
                (
                    np.mean((found.correlations[found.states] - correlations) ** 2),
                    np.mean(correlations**2),
                    np.mean(_f1(true, found, THRESHOLD)),
                    *_edge_counts(true, estimate, subject, tolerance, edges_per_subject, rng),
                )
            )
    mse, all_zero, f1, hits, n_true, n_found = np.mean(rows, axis=0).tolist()
    scores = Scores(
        *change_point_scores(truth, estimate.change_points, tolerance),
        edge_sensitivity=hits / n_true if n_true else np.nan,
        edge_false_positives=n_found - hits,
        mse=mse,
        all_zero_mse=all_zero,
        f1=f1,
    )
    if not isinstance(estimate, Result):
        return scores
    if estimate.states is None:
        return _with_subgroups(scores, truth, estimate, tolerance)
    if not truth.recurs:
        return scores
    return replace(scores, state_error=clustering_error(truth.states.ravel(), estimate.states.paths.ravel()))


def f1_over_time(
    truth: Simulation, estimate: Scorable, subject: int | None = None, threshold: float = THRESHOLD
) -> Array:
    """F1 of the estimated edges against the true ones, at each scan.

    Parameters
    ----------
    truth : Simulation
        The simulated cohort with its known answer.
    estimate : Result or Rival
        A fit of `truth.cohort`, whole.
    subject : int, optional
        Position in the cohort, from 0. By default, the mean of everyone's.
    threshold : float, default=0.05
        An absolute partial correlation above this counts as an edge.

    Returns
    -------
    ndarray of shape (T,)
        From 0 to 1.
    """
    _refuse_other_data(truth, estimate)
    curves = []
    for own in range(len(truth.groups)) if subject is None else [subject]:
        found = estimated_networks(estimate, own)  # first, since it refuses a subject that is not there
        curves.append(_f1(true_networks(truth, own), found, threshold))
    return np.mean(curves, axis=0)


def mean_squared_error(
    truth: Simulation, estimate: Callable[[int], Array], n_subjects: int | None = None
) -> float:
    """The mean squared error of estimated correlations.

    Parameters
    ----------
    truth : Simulation
        The simulated cohort with its known answer.
    estimate : callable
        Gives a subject's correlations, of shape (T, V, V), as `Result.correlation` does.
    n_subjects : int, optional
        Use only this many, from the first. By default, everyone.

    Returns
    -------
    float
        Over subjects, scans and edges.
    """
    subjects = range(n_subjects or len(truth.groups))
    return float(np.mean([np.mean(to_edges(estimate(i) - truth.correlation(i)) ** 2) for i in subjects]))


def all_zero_error(truth: Simulation) -> float:
    """The mean squared error of calling every correlation zero, which any other belongs beside.

    Parameters
    ----------
    truth : Simulation
        The simulated cohort with its known answer.

    Returns
    -------
    float
        Over subjects, scans and edges.
    """
    return mean_squared_error(truth, lambda _: np.zeros(()))


def change_point_scores(
    truth: Simulation, found: Callable[[int], Array], tolerance: int = 2, n_subjects: int | None = None
) -> tuple[float, float]:
    """Score the subjects' change points.

    Parameters
    ----------
    truth : Simulation
        The simulated cohort with its known answer.
    found : callable
        Gives a subject's change points, as `Result.change_points` does.
    tolerance : int, default=2
        How many scans a change point may be off.
    n_subjects : int, optional
        Use only this many, from the first. By default, everyone.

    Returns
    -------
    sensitivity : float
        The share of true change points that are found, or NaN if there are none.
    false_positives : float
        False change points per subject.
    """
    pairs = [(truth.change_points(i), found(i)) for i in range(n_subjects or len(truth.groups))]
    hits = sum(count_matches(true, own, tolerance) for true, own in pairs)
    n_true, n_found = np.sum([(len(true), len(own)) for true, own in pairs], axis=0)
    return float(hits / n_true) if n_true else np.nan, float(n_found - hits) / len(pairs)


def clustering_error(true_groups: Array, found_groups: Array) -> float:
    """The share of subjects that is misplaced under the best matching of labels.

    Parameters
    ----------
    true_groups, found_groups : ndarray of int, shape (N,)
        Each subject's label, from 0.

    Returns
    -------
    float
        0 when the groupings agree.
    """
    overlap = _overlap(true_groups, found_groups)
    return float(1 - overlap[linear_sum_assignment(overlap, maximize=True)].sum() / true_groups.size)


def variation_of_information(true_groups: Array, found_groups: Array) -> float:
    """What each grouping leaves unknown about the other.

    Parameters
    ----------
    true_groups, found_groups : ndarray of int, shape (N,)
        Each subject's label, from 0.

    Returns
    -------
    float
        In nats. It is 0 when they agree.
    """
    overlap = _overlap(true_groups, found_groups)
    entropy = scipy.stats.entropy
    distance = 2 * entropy(overlap.ravel()) - entropy(overlap.sum(0)) - entropy(overlap.sum(1))
    return float(distance) if distance > 1e-12 else 0.0


def edge_f1(truth: Simulation, result: Scorable, threshold: float = THRESHOLD) -> float:
    """F1 of the estimated edges against the non-zero partial correlations.

    Parameters
    ----------
    truth : Simulation
        The simulated cohort with its known answer.
    result : Result or Rival
        A fit of `truth.cohort`, whole.
    threshold : float, default=0.05
        An absolute partial correlation above this counts as an edge.

    Returns
    -------
    float
        Averaged over scans and subjects.
    """
    return float(np.mean(f1_over_time(truth, result, threshold=threshold)))


def interval_coverage(truth: Simulation, result: Result, edges_per_subject: int = 20) -> tuple[float, float]:
    """How often the 95% intervals of subjects' edges hold the truth.

    Parameters
    ----------
    truth : Simulation
        The simulated cohort with its known answer.
    result : Result
        A fit of `truth.cohort` by the joint estimator.
    edges_per_subject : int, default=20
        The size of the sample of edges.

    Returns
    -------
    overall : float
        The share of all sampled edges and scans.
    strong : float
        The share of those where the truth is beyond ±0.1.
    """
    rows, columns = edge_indices(len(truth.cohort.regions))
    rng, covered, true_values = np.random.default_rng(0), [], []
    for subject in range(len(truth.groups)):
        true = (truth.correlation if result.settings.model == "idpac" else truth.partial_correlation)(subject)
        for edge in rng.permutation(len(rows))[:edges_per_subject]:
            trace, values = (
                result.edge_trace(subject, rows[edge], columns[edge]),
                true[:, rows[edge], columns[edge]],
            )
            covered.append((trace.lower <= values) & (values <= trace.upper))
            true_values.append(values)
    return float(np.mean(covered)), float(np.mean(np.array(covered)[np.abs(true_values) > 0.1]))


def range_coverage(truth: Simulation, result: Result) -> float:
    """How often the range of a subject's change point holds a true one.

    Parameters
    ----------
    truth : Simulation
        The simulated cohort with its known answer.
    result : Result
        A fit of `truth.cohort`.

    Returns
    -------
    float
        The share of the change points found, or NaN if there are none.
    """
    held = [
        np.any((change.first <= truth.change_points(subject)) & (truth.change_points(subject) <= change.last))
        for subject in range(len(truth.groups))
        for change in result.changes(subject)
    ]
    return float(np.mean(held)) if held else np.nan


def _refuse_other_data(truth: Simulation, estimate: Scorable) -> None:
    true, found = truth.cohort, estimate.cohort
    if true.timeseries.shape != found.timeseries.shape or true.subjects != found.subjects:
        raise InputError(
            "The estimate has other subjects, scans or regions than the simulation. "
            "Fit the simulation's own cohort, whole."
        )


def _overlap(true_groups: Array, found_groups: Array) -> Array:
    overlap = np.zeros((true_groups.max() + 1, found_groups.max() + 1))
    np.add.at(overlap, (true_groups, found_groups), 1)
    return overlap


def _f1(true: Networks, found: Networks, threshold: float) -> Array:
    present = (np.abs(true.partials) > 1e-6)[true.states]
    called = (np.abs(found.partials) > threshold)[found.states]
    return 2 * np.sum(present & called, 1) / np.maximum(present.sum(1) + called.sum(1), 1)


def _with_subgroups(scores: Scores, truth: Simulation, result: Result, tolerance: int) -> Scores:
    """As in the paper, a subgroup's change points are held against each member's own true ones."""
    sensitivity, false_positives = change_point_scores(
        truth, lambda i: result.subgroup_change_points(result.subgroups[i]), tolerance
    )
    return replace(
        scores,
        subgroup_sensitivity=sensitivity,
        subgroup_false_positives=false_positives,
        subgroup_ceiling=_ceiling(truth, tolerance),
        clustering_error=clustering_error(truth.groups, result.subgroups),
        variation_of_information=variation_of_information(truth.groups, result.subgroups),
    )


def _ceiling(truth: Simulation, tolerance: int) -> float:
    """Members change at different scans, so no one scan need be near them all."""
    near: dict[tuple[int, int], Array] = defaultdict(lambda: np.zeros(truth.states.shape[1]))
    for subject, group in enumerate(truth.groups):
        for number, scan in enumerate(truth.change_points(subject)):
            near[group, number][max(scan - tolerance, 0) : scan + tolerance + 1] += 1
    n_true = np.count_nonzero(np.diff(truth.states))
    return float(sum(counts.max() for counts in near.values()) / n_true) if n_true else np.nan


def _edge_counts(
    true: Networks,
    estimate: Scorable,
    subject: int,
    tolerance: int,
    n_edges: int | None,
    rng: np.random.Generator,
) -> Array:
    """One subject's matched, true and found change points, per edge.

    Few edges of a large network change, so half the sample is drawn from those, and each half is weighted.
    """
    values = true.correlations if estimate.measure == MEASURES["idpac"] else true.partials
    scans = np.flatnonzero(np.diff(true.states)) + 1
    moves = np.abs(values[true.states[scans]] - values[true.states[scans - 1]]) > THRESHOLD
    rows, columns = edge_indices(len(estimate.cohort.regions))
    counts = np.zeros(3)
    for edges in (np.flatnonzero(moves.any(0)), np.flatnonzero(~moves.any(0))):
        sample = edges if n_edges is None or len(rows) <= n_edges else rng.permutation(edges)[: n_edges // 2]
        for edge in sample:
            own = scans[moves[:, edge]]
            found = estimate.edge_change_points(subject, int(rows[edge]), int(columns[edge]))
            counts += (
                np.array([count_matches(own, found, tolerance), len(own), len(found)])
                * len(edges)
                / len(sample)
            )
    return counts / len(rows)
