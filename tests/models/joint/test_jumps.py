import itertools

import numpy as np

from bpmm_core.models.joint.jumps import pool, resample, shifted
from bpmm_core.models.products import features, scan_products, weighted_products
from bpmm_core.work import working


def test_the_pooled_kernel_sums_squared_products_of_different_subjects_scans():
    rng = np.random.default_rng(0)
    scans = rng.standard_normal((8, 6, 3)).astype(np.float32)
    places = rng.integers(-1, 6, (2, 8, 6))
    with working() as work:
        found = pool(
            lambda i: (features(scans[i], np.arange(6), 6), np.ones(6, np.float32)),
            np.arange(8),
            places,
            work,
        )
    for layout, pooled in zip(places, found, strict=True):
        expected = np.zeros((6, 6))
        for (i, t), (j, u) in itertools.product(np.argwhere(layout >= 0), repeat=2):
            expected[layout[i, t], layout[j, u]] += (i != j) * (scans[i, t] @ scans[j, u]) ** 2 / 2
        np.testing.assert_allclose(pooled.kernel, expected, atol=1e-3)
        np.testing.assert_array_equal(pooled.counts, np.bincount(layout[layout >= 0], minlength=6))


def test_a_shift_keeps_each_subjects_order_and_absences():
    places = np.tile(np.arange(20), (5, 1))
    places[0, 15:] = -1
    moved = shifted(places, 3, np.random.default_rng(0))
    assert (moved[:, 0, 15:] == -1).all()
    assert (np.diff(moved[:, :, :15]) % 20 == 1).all()
    assert len(np.unique(moved[:, :, 0])) > 5


def test_a_resample_counts_each_pair_of_different_people_as_often_as_they_were_drawn():
    rng = np.random.default_rng(0)
    scans, inside = rng.standard_normal((9, 5, 3)).astype(np.float32), rng.random((9, 5)) < 0.8
    owners, weights = np.r_[0, np.arange(8)], rng.integers(3, size=(2, 8))
    with working() as work:
        found = resample(
            lambda i: (features(scans[i], np.arange(5), 5), np.ones(5, np.float32)),
            np.arange(9),
            inside,
            weights,
            work,
            owners,
        )
    for times, pooled in zip(weights[:, owners], found, strict=True):
        expected = np.zeros((5, 5))
        for (i, t), (j, u) in itertools.product(np.argwhere(inside), repeat=2):
            expected[t, u] += (
                (owners[i] != owners[j]) * times[i] * times[j] * (scans[i, t] @ scans[j, u]) ** 2 / 2
            )
        np.testing.assert_allclose(pooled.kernel, expected, atol=1e-2)
        np.testing.assert_array_equal(pooled.counts, times @ inside)


def test_weighted_products_equal_the_weighted_sum_of_every_scans():
    rng = np.random.default_rng(0)
    scans = rng.standard_normal((30, 7)).astype(np.float32)
    weights = np.maximum(rng.standard_normal((4, 30)), 0).astype(np.float32)
    weights[2] = 0
    np.testing.assert_allclose(weighted_products(scans, weights), weights @ scan_products(scans), atol=1e-4)
