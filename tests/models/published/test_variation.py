from itertools import combinations

import numpy as np
import pytest
from statsmodels.nonparametric.smoothers_lowess import lowess

from bpmm_core.records import ChangePoint
from bpmm_core.trajectory import ScanTrajectory, encode
from bpmm_core.variation.change_points import Tuning, edge_changes, frequent_changes, network_changes
from bpmm_core.variation.fused import fuse
from bpmm_core.variation.group import GroupFuser
from bpmm_core.variation.lowess import smoother, target_variation
from bpmm_core.variation.subset import best_subsets

LOWESS, SUBSET = Tuning("lowess", 21), Tuning("subset", 21, 0.1)


def steps(n_edges, size, seed=0, noise=0.05):
    """Changes at scans 100 and 210."""
    rng = np.random.default_rng(seed)
    levels = size * rng.choice([-1, 1], n_edges) * np.array([[0], [1], [-0.5]])
    return np.repeat(levels, [100, 110, 90], axis=0) + noise * rng.normal(size=(300, n_edges))


def smooth(series, span):
    return smoother(len(series), span) @ series


def trajectory(series, censored=slice(0)):
    observed = np.ones(len(series), bool)
    observed[censored] = False
    return ScanTrajectory(encode(series), observed)


def scans(series, penalty="auto", censored=slice(0), tuning=LOWESS):
    return [
        change.scan
        for change in network_changes(trajectory(series, censored), penalty, tuning, lambda: None).changes
    ]


@pytest.mark.parametrize("penalty", [1e-3, 0.3, 5.0, 1e4])
def test_the_fused_lasso_meets_its_optimality_conditions(penalty):
    rng = np.random.default_rng(0)
    for n_scans in [1, 2, 3, *rng.integers(4, 200, 100)]:
        weights = 10 ** rng.uniform(rng.choice([-1, -20]), 1, n_scans) * (rng.random(n_scans) < 0.85)
        values, levels = np.cumsum(rng.normal(size=n_scans)), np.zeros(n_scans)
        fuse(weights, weights * values, penalty, levels)
        dual, jumps = np.cumsum(weights * (levels - values)), np.diff(levels)
        assert abs(dual[-1]) < 1e-6
        assert np.all(np.abs(dual) <= penalty + 1e-6)
        np.testing.assert_allclose(dual[:-1][jumps != 0], penalty * np.sign(jumps[jumps != 0]), atol=1e-6)


@pytest.mark.parametrize("n_edges", [1, 3, 40])
def test_the_group_fused_lasso_meets_its_optimality_conditions(n_edges):
    series = steps(n_edges, 0.2)[::3]
    fuser = GroupFuser(series)
    for share in (0.5, 0.002, 0.05, 0.99, 1.0, 3.0):
        fused = fuser.at(share * fuser.critical)
        jumps, dual = np.diff(series - fused.residuals, axis=0), -np.cumsum(fused.residuals, axis=0)
        moved = fused.jumps > 0
        assert moved.any() == (share < 1)
        np.testing.assert_allclose(np.linalg.norm(jumps, axis=1), fused.jumps, atol=1e-10)
        assert np.linalg.norm(dual, axis=1).max() <= fused.penalty * (1 + 1e-5)
        np.testing.assert_allclose(
            dual[:-1][moved] / fused.penalty, jumps[moved] / fused.jumps[moved, None], atol=1e-5
        )


def test_more_edges_than_scans_give_the_answer_of_the_same_series_in_few_dimensions():
    series = steps(3, 0.2)[::10]
    spread = series @ np.linalg.qr(np.random.default_rng(0).normal(size=(80, 3)))[0].T
    few, many = GroupFuser(series).at(0.2), GroupFuser(spread).at(0.2)
    np.testing.assert_allclose(many.jumps, few.jumps, atol=1e-6)
    assert many.objective == pytest.approx(few.objective)


def test_the_criterion_is_the_papers():
    own = trajectory(steps(6, 0.2))
    series, found = own.edges(), network_changes(own, 30.0, LOWESS, lambda: None)
    fit = series - GroupFuser(series).at(30.0 / 12).residuals
    variation = np.linalg.norm(np.diff(fit, axis=0), axis=1).sum() / 6
    assert found.criterion == pytest.approx(np.sum((series - fit) ** 2) + 30.0 * variation)


def test_the_two_solvers_agree_on_one_edge():
    series = steps(1, 0.3)
    for penalty in (0.3, 3.0, 1e3, "auto"):
        assert edge_changes(trajectory(series), 0, penalty, LOWESS).tolist() == scans(series, penalty)


@pytest.mark.parametrize(("n_scans", "span"), [(100, 41), (100, 10), (12, 41)])
def test_the_smoother_is_lowess(n_scans, span):
    series = np.random.default_rng(0).normal(size=(n_scans, 1))
    expected = lowess(series[:, 0], np.arange(n_scans), min(span / n_scans, 1), it=0, return_sorted=False)
    np.testing.assert_allclose(smooth(series, span)[:, 0], expected, atol=1e-10)


def test_for_one_edge_the_target_is_tibshirani_and_wangs():
    series = steps(1, 0.4)
    d = np.diff(smooth(series, 11)[:, 0])
    m = np.median(np.abs(d - np.median(d)))
    assert target_variation(series, 11) == pytest.approx(2 * m + np.abs(d)[np.abs(d) > 4 * m].sum())


@pytest.mark.parametrize("n_edges", [10, 1100])
def test_the_rule_finds_clear_changes_and_mostly_none_in_noise(n_edges):
    found = scans(steps(n_edges, 0.15))
    assert {100, 210} <= set(found)
    assert len(found) <= 3
    assert sum(target_variation(smooth(steps(n_edges, 0, seed), 5), 21) == 0 for seed in range(10)) >= 6
    assert scans(np.full((50, n_edges), 0.3)) == []


def test_the_best_subsets_are_those_that_trying_all_of_them_finds():
    series, candidates = np.random.default_rng(0).normal(size=(30, 3)), [1, 4, 5, 11, 20, 29]

    def error(subset):
        return sum(len(part) * part.var(axis=0).sum() for part in np.split(series, list(subset)))

    subsets, errors = best_subsets(series, np.array(candidates))
    expected = [min(combinations(candidates, size), key=error) for size in range(7)]
    assert [tuple(subset) for subset in subsets] == expected
    np.testing.assert_allclose(errors, [error(subset) for subset in expected])


@pytest.mark.parametrize("n_edges", [1, 40])
def test_the_tuning_keeps_the_changes_and_neither_ripples_nor_spikes_nor_noise(n_edges):
    changing, flat = steps(n_edges, 0.4, noise=0.002), steps(n_edges, 0, noise=0.002)
    flat[50:] += 0.01
    changing[50:] += 0.03
    changing[150] = flat[150] = 0.9
    for series, expected in ((changing, [100, 210]), (flat, []), (steps(n_edges, 0, noise=0.2), [])):
        assert scans(series, tuning=SUBSET) == expected
        assert edge_changes(trajectory(series), 0, "auto", SUBSET).tolist() == expected
    assert scans(np.full((50, n_edges), 0.3), tuning=SUBSET) == []
    assert scans(changing, 0.5, tuning=SUBSET) == scans(changing, 0.5) != [100, 210]


@pytest.mark.parametrize("tuning", [LOWESS, SUBSET])
def test_censored_scans_make_no_change_and_move_none(tuning):
    series = steps(10, 0.15)
    series[30:60] = 0.9
    assert scans(series, censored=slice(30, 60), tuning=tuning) == [100, 210]


def test_a_subgroup_has_the_changes_that_enough_members_make_close_together():
    members = [
        [ChangePoint(at, at, at, np.nan) for at in own]
        for own in ([1, 50], [2, 52, 80], [3, 54, 81], [4, 70])
    ]
    assert frequent_changes(members, 0.5, 100) == (ChangePoint(2, 1, 4, 1.0), ChangePoint(52, 50, 54, 0.75))
    assert [change.scan for change in frequent_changes(members, 0.75, 100)] == [2]
    assert [change.scan for change in frequent_changes(members, 0, 100)] == [2, 52, 70, 80]
