"""An estimate against a simulation's truth."""

import threading
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
import scipy
from scipy.optimize import linear_sum_assignment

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

    A sensitivity is the share of true change points that are found. False positives are counted per
    subject, and at the edge level per edge and subject. docs/simulation.md defines each.
    """

    network_sensitivity: float
    network_false_positives: float
    edge_sensitivity: float
    edge_false_positives: float
    mse: float  # of the correlations
    all_zero_mse: float
    f1: float
    subgroup_sensitivity: float = np.nan
    subgroup_false_positives: float = np.nan
    subgroup_ceiling: float = np.nan  # the best sensitivity with the true groups and one scan per change
    clustering_error: float = np.nan
    variation_of_information: float = np.nan  # in nats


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
    """Every score of a `Result` or a `Rival`. A change point may be `tolerance` scans off.

    The edge level rests on a seeded sample of `edges_per_subject` edges, or on all of them for None.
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
    return _with_subgroups(scores, truth, estimate, tolerance) if isinstance(estimate, Result) else scores


def f1_over_time(
    truth: Simulation, estimate: Scorable, subject: int | None = None, threshold: float = THRESHOLD
) -> Array:
    """F1 at each scan, (T,), of one subject, or the mean of everyone's for None."""
    _refuse_other_data(truth, estimate)
    curves = []
    for own in range(len(truth.groups)) if subject is None else [subject]:
        found = estimated_networks(estimate, own)  # first, since it refuses a subject that is not there
        curves.append(_f1(true_networks(truth, own), found, threshold))
    return np.mean(curves, axis=0)


def mean_squared_error(
    truth: Simulation, estimate: Callable[[int], Array], n_subjects: int | None = None
) -> float:
    """Over scans and edges, of `estimate(subject)`, (T, V, V) correlations, for the first `n_subjects`."""
    subjects = range(n_subjects or len(truth.groups))
    return float(np.mean([np.mean(to_edges(estimate(i) - truth.correlation(i)) ** 2) for i in subjects]))


def all_zero_error(truth: Simulation) -> float:
    """The mean squared error of calling every correlation zero, which any other belongs beside."""
    return mean_squared_error(truth, lambda _: np.zeros(()))


def count_matches(true_scans: Iterable[int], found_scans: Iterable[int], tolerance: int) -> int:
    """The most pairs of a true and a found scan within `tolerance`, each scan used once."""
    near = np.abs(np.subtract.outer(np.fromiter(true_scans, int), np.fromiter(found_scans, int))) <= tolerance
    return int(near[linear_sum_assignment(near, maximize=True)].sum())


def change_point_scores(
    truth: Simulation, found: Callable[[int], Array], tolerance: int = 2, n_subjects: int | None = None
) -> tuple[float, float]:
    """The share of true change points that are found, and false ones per subject."""
    pairs = [(truth.change_points(i), found(i)) for i in range(n_subjects or len(truth.groups))]
    hits = sum(count_matches(true, own, tolerance) for true, own in pairs)
    n_true, n_found = np.sum([(len(true), len(own)) for true, own in pairs], axis=0)
    return float(hits / n_true) if n_true else np.nan, float(n_found - hits) / len(pairs)


def clustering_error(true_groups: Array, found_groups: Array) -> float:
    """The share that is misplaced under the best matching of labels."""
    overlap = _overlap(true_groups, found_groups)
    return float(1 - overlap[linear_sum_assignment(overlap, maximize=True)].sum() / true_groups.size)


def variation_of_information(true_groups: Array, found_groups: Array) -> float:
    """What each grouping leaves unknown about the other, in nats. It is 0 when they agree."""
    overlap = _overlap(true_groups, found_groups)
    entropy = scipy.stats.entropy
    distance = 2 * entropy(overlap.ravel()) - entropy(overlap.sum(0)) - entropy(overlap.sum(1))
    return float(distance) if distance > 1e-12 else 0.0


def edge_f1(truth: Simulation, result: Scorable, threshold: float = THRESHOLD) -> float:
    """F1 of partial correlations beyond `threshold` against the non-zero ones, averaged over scans."""
    return float(np.mean(f1_over_time(truth, result, threshold=threshold)))


def interval_coverage(truth: Simulation, result: Result, edges_per_subject: int = 20) -> tuple[float, float]:
    """How often subjects' 95% intervals hold the truth: overall, and where it is beyond ±0.1."""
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
    """How often the range of a subject's change point holds a true one."""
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
