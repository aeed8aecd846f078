"""Recurring fits whose paths are known, since they are put in by hand."""

from dataclasses import replace
from functools import cache

import numpy as np

import bpmm_core as bpmm
from bpmm_core.benchmark.recurring import simulate_recurring


@cache
def resting():
    """A simulation in which patients switch more often, and its fit."""
    truth = simulate_recurring(24, 400, occupancy=(0.25, 0.25), dwell=(80, 20))
    return truth, bpmm.fit(truth.cohort, dynamics="recurring", n_components=4)


def markov(rng, n_scans, dwell, n_states=4):
    """A path that leaves its state with a chance of 1 / dwell at every scan."""
    moves = (rng.random(n_scans) < 1 / np.asarray(dwell)) * rng.integers(1, n_states, n_scans)
    return (rng.integers(n_states) + np.cumsum(moves)) % n_states


def following(paths, cohort=None, covariates=None):
    """A fit with these (N, T) paths through four states. Nothing else in it is right."""
    paths = np.asarray(paths)
    if cohort is None:
        cohort = bpmm.Cohort(np.random.default_rng(0).normal(size=(*paths.shape, 2)), covariates)
    memberships = np.eye(4)[paths]
    memberships[np.arange(paths.shape[1]) >= cohort.lengths[:, None]] = np.nan
    return replace(resting()[1], cohort=cohort, memberships=memberships)
