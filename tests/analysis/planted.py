"""A `Result` that holds a simulation's truth, so that what reads results is tested against known answers."""

from dataclasses import replace
from itertools import cycle

import numpy as np
import pandas as pd

from bpmm_core.matrices import partial_edges, to_correlation, to_edges
from bpmm_core.records import ChangePoint, Choices, Convergence
from bpmm_core.result import Result
from bpmm_core.settings import Settings
from bpmm_core.trajectory import Trajectory


def planted_result(simulation, cohort=None, **settings):
    """`cohort` replaces the simulation's own, and has its shape."""
    settings, groups = Settings(**settings), simulation.groups
    trajectories = []
    for covariances, states in zip(simulation.covariances, simulation.states, strict=True):
        full = settings.model == "idpac"
        edges = to_edges(to_correlation(covariances)) if full else partial_edges(covariances)
        weights = np.eye(len(edges))[states]
        trajectories.append(
            Trajectory(weights, edges, np.full(edges.shape, 0.04), np.full(len(edges), 0.3), weights)
        )
    scans = [simulation.change_points(subject) for subject in range(len(groups))]
    n_groups = int(groups.max()) + 1
    shared = [np.median([scans[one] for one in np.flatnonzero(groups == k)], axis=0) for k in range(n_groups)]
    return Result(
        cohort=simulation.cohort if cohort is None else cohort,
        settings=settings,
        choices=Choices(n_groups, 4.0, n_groups, False, {}, {}),
        convergence=Convergence(True, 3, (-3.0, -2.0, -1.9), "Converged."),
        memberships=np.repeat(np.eye(n_groups)[groups][:, None], simulation.states.shape[1], axis=1),
        similarity=(groups[:, None] == groups).astype(float),
        subgroups=groups,
        covariate_effects=pd.DataFrame(),
        notes=(),
        seconds=1.0,
        _trajectories=tuple(trajectories),
        _subject_changes=tuple(map(_changes, scans)),
        _subgroup_changes=tuple(map(_changes, shared)),
    )


def _changes(scans):
    return tuple(ChangePoint(int(scan), int(scan) - 2, int(scan) + 2, 0.9) for scan in scans)


def assessed(result, *verdicts, resolution=8):
    """Changes get these (kind, support) pairs in turn. A subject's own scans support every other one."""

    def shared(changes):
        return tuple(
            replace(one, kind=k, support=s) for one, (k, s) in zip(changes, cycle(verdicts), strict=False)
        )

    def own(changes):
        pairs = zip(shared(changes), cycle([0.95, 0.9]), strict=False)
        return tuple(replace(one, support=support, group_support=one.support) for one, support in pairs)

    return replace(
        result,
        choices=replace(result.choices, resolution=resolution),
        _subject_changes=tuple(map(own, result._subject_changes)),
        _subgroup_changes=tuple(map(shared, result._subgroup_changes)),
    )
