from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

import bpmm_core as bpmm
from bpmm_core.benchmark.scores import clustering_error
from bpmm_core.benchmark.simulate import simulate
from bpmm_core.models.published.held_out import held_out_losses
from bpmm_core.models.published.pools import Pooler
from bpmm_core.work import working

from .pairing import problem_of

NONE = np.zeros((18, 0))


@pytest.fixture(scope="module")
def work():
    with working(n_threads=1) as work:
        yield work


@pytest.fixture(scope="module")
def truth():
    return simulate(18, 200, 16, n_groups=3, n_changes=1, jitter=0, seed=1)


@pytest.mark.parametrize("kind", ["none", "categories", "continuous", "spurious"])
def test_the_pools_are_the_groups_and_change_when_they_do(work, truth, kind):
    noise = np.random.default_rng(0).normal(size=(18, 5))
    covariates = {
        "none": NONE,
        "categories": np.eye(3)[truth.groups][:, 1:],
        "continuous": truth.groups[:, None] + 0.3 * noise[:, :1],
        "spurious": noise,
    }[kind]
    series = truth.cohort.timeseries.copy()
    series[0, :90] = series[:, 3:9] = np.nan
    pools = Pooler(problem_of(series, covariates), work).pools(3)
    assert clustering_error(truth.groups, pools.labels) == 0
    for subject, pool in enumerate(pools.labels):
        changes = np.flatnonzero(np.diff(pools.segments[pool])) + 1
        assert changes == pytest.approx(truth.change_points(subject), abs=2)


def test_a_covariate_helps_where_the_data_alone_are_too_few(work):
    errors = np.zeros(2)
    for seed in range(4):
        weak = simulate(40, 40, 8, n_groups=2, n_changes=1, seed=seed)
        for at, covariates in enumerate((np.zeros((40, 0)), weak.groups[:, None])):
            pools = Pooler(problem_of(weak.cohort.timeseries, covariates), work).pools(2)
            errors[at] += clustering_error(weak.groups, pools.labels)
    assert errors[1] < errors[0] / 2


def test_held_out_scans_tell_how_many_groups_there_are(work, truth):
    losses = held_out_losses(problem_of(truth.cohort.timeseries, NONE), range(2, 7), work)
    assert min(losses, key=losses.get) == 3


def test_a_cohort_with_memory_heavy_tails_and_own_networks_but_no_changes_gets_none(work):
    rng = np.random.default_rng(0)
    series = rng.normal(size=(18, 150, 6)) @ (np.eye(6) + 0.3 * rng.normal(size=(18, 6, 6)))
    series = lfilter([1], [1, -0.6], series, axis=1) / np.sqrt(rng.chisquare(8, (18, 150, 1)))
    pooler = Pooler(replace(problem_of(series, NONE), memory=4), work)
    assert [len(pooler.pools(n_pools).networks) for n_pools in (1, 3, 6)] == [1, 3, 6]
    result = bpmm.fit(bpmm.Cohort(series), estimator="published", n_components=3)
    assert not any(result.changes(subject) for subject in range(18))
