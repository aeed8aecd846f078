import itertools
import threading
from types import SimpleNamespace

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import bpmm_core as bpmm
from bpmm_core.benchmark.simulate import simulate
from bpmm_core.work import working

COHORT = simulate(12, 100, 12, n_groups=2, n_changes=1).cohort


@pytest.fixture(scope="module")
def result():
    return bpmm.fit(COHORT, covariates="group")


def test_progress_rises_to_one_through_named_stages():
    reports = []
    bpmm.fit(COHORT, progress=lambda *report: reports.append(report))
    stages, fractions = zip(*reports, strict=True)
    assert list(fractions) == sorted(fractions)
    assert (fractions[0], fractions[-1]) == (0, 1)
    assert len(set(stages)) > 5


@pytest.mark.parametrize("at", [0.0, 0.1, 0.8])
def test_a_cancelled_fit_starts_no_further_stage(at):
    cancel, late = threading.Event(), []

    def progress(stage, fraction):
        if cancel.is_set():
            late.append(stage)
        if fraction >= at:
            cancel.set()

    with pytest.raises(bpmm.Cancelled):
        bpmm.fit(COHORT, progress=progress, cancel=cancel)
    assert late == []


def test_overlapping_fits_give_blas_its_threads_back():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2, "blas"):
        first, second = working(), working()
        first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
        assert threads() == {1}
        second.__exit__(None, None, None)
        assert threads() == {2}


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"model": "pac"}, "'idpac' or 'idpmac'"),
        ({"n_components": 0}, "whole number from 1"),
        ({"n_components": 13}, "Use at most 12"),
        ({"n_subgroups": 2.5}, "whole number from 1"),
        ({"smoothness": float("nan")}, "number above 0"),
        ({"covariates": ["age"]}, "no covariate called age"),
        ({"n_threads": 0}, "n_threads"),
    ],
)
def test_bad_settings_are_refused_with_the_remedy(setting, message):
    with pytest.raises(bpmm.InputError, match=message):
        bpmm.fit(COHORT, **setting)


def test_a_constant_region_is_refused_by_name():
    series = COHORT.timeseries.copy()
    series[4, :, 2] = 7
    with pytest.raises(bpmm.InputError, match="R03 is constant in subject sub-05"):
        bpmm.fit(bpmm.Cohort(series))


def test_the_result_says_what_auto_became(result):
    assert (result.choices.n_components, result.choices.n_subgroups, result.choices.prewhiten) == (
        2,
        2,
        False,
    )
    assert result.settings.n_components == "auto"
    assert set(result.choices.reasons) == {"n_components", "smoothness", "n_subgroups", "prewhiten"}
    assert f"{result.choices.smoothness:.1f}" in result.choices.reasons["smoothness"]
    assert "H=2" in repr(result)


def test_every_way_to_read_a_network_agrees(result):
    correlations = np.array([result.correlation(subject) for subject in (1, 3)])
    precision = np.linalg.inv(correlations[0, 70])
    assert result.partial_correlation(1)[70, 2, 5] == pytest.approx(
        -precision[2, 5] / np.sqrt(precision[2, 2] * precision[5, 5])
    )
    np.testing.assert_allclose(result.network([1, 3], 70), correlations[:, 70].mean(axis=0), atol=1e-6)
    np.testing.assert_allclose(
        result.edge_trace([1, 3], 5, 2).estimate, correlations[:, :, 2, 5].mean(axis=0), atol=1e-6
    )


@pytest.mark.parametrize(
    "read",
    [
        lambda result: result.correlation(12),
        lambda result: result.change_points(-1),
        lambda result: result.subgroup_change_points(2),
        lambda result: result.edge_trace(0, 3, 3),
        lambda result: result.network([], 0),
    ],
)
def test_positions_that_do_not_exist_are_refused(result, read):
    with pytest.raises(bpmm.InputError):
        read(result)


def test_progress_moves_on_within_a_long_stage(monkeypatch):
    clock, seen = itertools.count(), []
    monkeypatch.setattr("bpmm_core.work.time", SimpleNamespace(monotonic=lambda: 0.2 * next(clock)))
    with working(lambda *report: seen.append(report), n_threads=2) as work:
        work.report("Long", 0.3)
        work.map(abs, range(60))
        work.report("Next", 0.31)
    fractions = [fraction for stage, fraction in seen if stage == "Long"]
    assert 15 <= len(fractions) <= 31
    assert (np.diff(fractions) > 0).all()
    assert fractions[-1] <= seen[-1][1] < 0.35
