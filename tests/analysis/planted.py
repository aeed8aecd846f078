"""A `Result` that holds a simulation's truth, so that what reads results is tested against known answers."""

from dataclasses import replace
from itertools import cycle

import numpy as np
import pandas as pd

from bpmm_core.cohort import Cohort
from bpmm_core.matrices import partial_edges, to_correlation, to_edges
from bpmm_core.records import ChangePoint, Choices, Convergence
from bpmm_core.result import Result
from bpmm_core.settings import Settings
from bpmm_core.states import StateEvidence, States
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


def planted_states(cohort, paths, edges):
    """A recurring fit in which everyone follows these (N, T) paths through these (H, E) networks."""
    paths, edges = np.asarray(paths), np.asarray(edges, float)
    n_subjects, n_states = len(paths), len(edges)
    weights = np.eye(n_states)[paths]
    present = np.arange(paths.shape[1]) < cohort.lengths[:, None]
    errors = np.full(edges.shape, 0.04), np.full(n_states, 0.3)
    switches = [
        [
            scan
            for run in cohort.spans_of(i)
            for scan in range(run.start + 1, run.stop)
            if path[scan] != path[scan - 1]
        ]
        for i, path in enumerate(paths)
    ]
    evidence = StateEvidence(max(n_states, 2), 4, 0.2, 0.01, 0.05, 1e-4, (0.9,) * n_states * (n_states > 1))
    return Result(
        cohort=cohort,
        settings=Settings(dynamics="recurring"),
        choices=Choices(n_states, 4.0, 1, False, {}, {}),
        convergence=Convergence(True, 3, (-3.0, -2.0, -1.9), "Converged."),
        memberships=np.where(present[..., None], weights, np.nan),
        similarity=np.ones((n_subjects, n_subjects)),
        subgroups=np.zeros(n_subjects, int),
        covariate_effects=pd.DataFrame(),
        notes=(),
        seconds=1.0,
        _trajectories=tuple(Trajectory(own, edges, *errors, own) for own in weights),
        _subject_changes=tuple(tuple(ChangePoint(at, at, at, 0.9) for at in own) for own in switches),
        _subgroup_changes=((),),
        states=States(edges, weights[present].mean(axis=0), evidence),
    )


def three_states(**details):
    """Four people with 40 scans of 4 regions, whose time in each state can be counted by eye."""
    visits = [
        [(0, 20), (1, 10), (2, 10)],
        [(0, 10), (1, 10), (0, 20)],
        [(1, 30), (2, 10)],
        [(2, 5), (1, 25), (0, 10)],
    ]
    covariates = pd.DataFrame(
        {"group": ["control", "control", "patient", "patient"], "site": [1, 2, 1, None]}
    )
    details = {"tr": 2.0, "networks": ["Visual", "Visual", "Motor", "Motor"]} | details
    cohort = Cohort(np.random.default_rng(0).normal(size=(4, 40, 4)), covariates, **details)
    edges = [[0.5, 0, 0, 0, 0, 0.1], [0.1, 0.3, 0, 0, 0.1, 0.1], [0, 0, 0, -0.2, 0, 0.6]]
    return planted_states(cohort, [np.repeat(*zip(*own, strict=True)) for own in visits], edges)
