"""How to frame a result on screen: colour limits, thresholds, and what to open on."""

import math
from dataclasses import dataclass
from itertools import chain

import numpy as np

from bpmm_core.analysis.agreement import Estimate
from bpmm_core.analysis.contrast import change_network, cohort_changes
from bpmm_core.analysis.runs import select_runs
from bpmm_core.layout.regions import region_groups
from bpmm_core.layout.runs import opening_part
from bpmm_core.matrices import Array, edge_indices, to_edges
from bpmm_core.result import Result, Subjects
from bpmm_core.work import working

_SAMPLE = 12  # subjects and scans looked at, which keeps this quick on any cohort
_ARCS_PER_REGION, _MOST_ARCS = 2.5, 200


@dataclass(frozen=True)
class Scale:
    """Colours run from -`limit` to `limit`. `thresholds` leave a readable number of arcs at each level."""

    limit: float
    thresholds: dict[str, float]


@dataclass(frozen=True)
class Overview:
    networks: Scale
    changes: Scale
    edge: tuple[int, int]  # the one that moves most within a subgroup, or that most marks the first state
    differences: Scale  # of recurring states from their average


def survey(result: Result) -> Overview:
    # On a busy machine, BLAS's threads make these many small products several times slower.
    with working(n_threads=1):
        region_groups(result.cohort)  # clustered once, here, and not while a page waits
        return _survey(result)


def _survey(result: Result) -> Overview:
    n_subjects, n_scans, n_regions = result.cohort.timeseries.shape
    subjects, subgroups = _spread(n_subjects), _spread(result.choices.n_subgroups)
    subgroups = [k for k in subgroups if len(result.members(k))] or [int(result.subgroups[0])]

    def over_time(who: Subjects) -> list[Array]:
        length = n_scans if who is None else int(np.max(result.cohort.lengths[who]))
        # As many for everyone, each up to their own last scan.
        scans = np.rint(np.linspace(0, length - 1, min(n_scans, _SAMPLE))).astype(int).tolist()
        return [to_edges(result.network(who, scan)) for scan in scans]

    def at_changes(who: Subjects, scans: Array) -> list[Array]:
        return [to_edges(change_network(result, who, int(scans[at]), scans)) for at in _spread(len(scans))]

    shared = np.array([over_time(result.members(k)) for k in subgroups])
    own = np.array([over_time(one) for one in subjects])
    levels = {"cohort": np.array(over_time(None)), "subgroup": shared, "subject": own}
    states, numbers, apart = result.states, range(result.memberships.shape[2]), None
    if states is not None and len(numbers) > 1:
        levels["state"] = to_edges(np.array([states.network(h) for h in numbers]))
        apart = to_edges(np.array([states.difference(h) for h in numbers]))
    networks = _scale(levels, n_regions)
    differences = networks if apart is None else _scale({"state": apart}, n_regions)
    jumps = {
        "cohort": [at_changes(None, np.array([one.scan for one in cohort_changes(result)]))],
        "subgroup": [at_changes(result.members(k), result.subgroup_change_points(k)) for k in subgroups],
        "subject": [at_changes(one, result.change_points(one)) for one in subjects],
    }
    found = {level: np.array(list(chain(*each))) for level, each in jumps.items() if any(each)}
    changes = _scale(found, n_regions) if found else networks
    if (part := opening_part(result.cohort)) is not None:
        # In a mean over all runs, counterbalanced orders cancel the very edge that follows the task.
        return Overview(networks, changes, survey(select_runs(result, part.runs)).edge, differences)
    # Where nothing moves, the second term picks the strongest edge.
    liveliest = np.argmax(np.ptp(shared, axis=1).mean(0) + 1e-6 * np.abs(shared).mean((0, 1)))
    liveliest = liveliest if apart is None else np.argmax(np.abs(apart[0]))
    rows, columns = edge_indices(n_regions)
    edge = (int(rows[liveliest]), int(columns[liveliest]))
    return Overview(networks, changes, edge, differences)


def colour_limit(estimate: Estimate, shape: tuple[int, ...]) -> float:
    """One that suits single subjects' networks, for time series of this shape."""
    n_subjects, n_scans, n_regions = shape
    own = [
        estimate.network(np.array([one]), scan) for one in _spread(n_subjects) for scan in _spread(n_scans)
    ]
    return _scale({"subject": to_edges(np.array(own))}, n_regions).limit


def _spread(count: int) -> list[int]:
    return [round(at) for at in np.linspace(0, count - 1, min(count, _SAMPLE)).tolist()]


def _scale(samples: dict[str, Array], n_regions: int) -> Scale:
    """From a sample of networks, (..., E), for each level."""
    n_edges = n_regions * (n_regions - 1) / 2
    shown = min(min(_ARCS_PER_REGION * n_regions, _MOST_ARCS) / n_edges, 0.5)
    # A few extreme edges may saturate, or they would wash out all the others.
    ends = {level: np.nanquantile(np.abs(sample), [1 - shown, 0.995]) for level, sample in samples.items()}
    limit = max(1, *(math.ceil(20 * high) for _, high in ends.values())) / 20
    return Scale(limit, {level: max(math.floor(100 * low), 1) / 100 for level, (low, _) in ends.items()})
