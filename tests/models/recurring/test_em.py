import itertools

import numpy as np
import pytest
from scipy.special import logsumexp

from bpmm_core.matrices import to_edges
from bpmm_core.models.joint.atoms import estimate_atoms
from bpmm_core.models.joint.pieces import Pieces
from bpmm_core.models.recurring.em import posterior
from bpmm_core.models.recurring.people import Person
from bpmm_core.models.recurring.start import Blocks
from bpmm_core.work import working


def shapes_of(covariances):
    whiteners = np.linalg.inv(np.linalg.cholesky(covariances)).astype(np.float32)
    return (
        whiteners,
        np.zeros(covariances.shape[:2], np.float32),
        np.linalg.slogdet(whiteners)[1].astype(float),
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_posterior_is_a_sum_over_all_paths_of_angular_gaussians(seed):
    """Two runs with a censored scan, and a lasting network that the states give back."""
    rng, smoothness, inflation = np.random.default_rng(seed), 1.2, 1.7
    scans = rng.normal(size=(6, 3)).astype(np.float32)
    scans[1] = 0
    person, weights = Person.of(scans, (slice(0, 4), slice(4, 6))), rng.dirichlet([3, 3])
    covariances = np.array([np.cov(rng.normal(size=(3, 9))) for _ in range(2)])
    absorbed = 0.4 * (covariances[0] - covariances[1])

    colour = np.eye(3) + 0.35 * absorbed
    seen = np.linalg.inv(colour) @ covariances @ np.linalg.inv(colour)
    unit = person.white / np.sqrt(np.mean(person.white**2, axis=1, keepdims=True) + 1e-20)
    lengths = np.einsum("ta,hab,tb->th", unit, np.linalg.inv(seen), unit) / 3 + 1e-20
    densities = -(np.linalg.slogdet(seen)[1] + 3 * np.log(lengths)) / 2 * person.observed[:, None] / inflation
    redraw = 1 / (1 + np.exp(smoothness))
    steps, paths = (
        (1 - redraw) * np.eye(2) + redraw * weights,
        np.array([*itertools.product([0, 1], repeat=6)]),
    )
    logs = densities[range(6), paths].sum(axis=1) + np.log(weights[paths[:, [0, 4]]]).sum(axis=1)
    logs += np.log(steps[paths[:, [0, 1, 2, 4]], paths[:, [1, 2, 3, 5]]]).sum(axis=1)
    chances = np.exp(logs - logsumexp(logs))

    found = posterior(person, shapes_of(covariances), weights, smoothness, inflation, absorbed)

    assert found.evidence == pytest.approx(logsumexp(logs), abs=1e-4)
    np.testing.assert_allclose(found.states[:, 1], chances @ paths, atol=1e-4)
    switches = chances @ (np.diff(paths) != 0) * [1, 1, 1, 0, 1]
    np.testing.assert_allclose(found.changes[1:], switches, atol=1e-4)


def test_a_state_does_not_take_on_the_lasting_network_of_those_who_favour_it():
    rng, scans, pieces = np.random.default_rng(0), [], []
    for lasting, share in [(0.6, 0.85), (-0.6, 0.15)] * 6:
        is_first = np.arange(600) < 600 * share
        covariances = np.tile(np.eye(4), (600, 1, 1))
        covariances[:, [0, 1], [1, 0]] = lasting
        covariances[:, [2, 3], [3, 2]] = np.where(is_first, 0.5, -0.5)[:, None]
        scans.append(np.einsum("tab,tb->ta", np.linalg.cholesky(covariances), rng.normal(size=(600, 4))))
        stays = np.c_[is_first, ~is_first].astype(np.float32)
        pieces.append(Pieces(np.arange(2), stays, stays, np.zeros(2, bool), np.zeros(600, int)))
    truth = np.zeros((4, 4))
    truth[2, 3] = 1

    with working(n_threads=1) as work:
        data = np.array(scans, np.float32), np.ones((12, 600), bool), pieces, 2, 1.0, False, work
        pooled, within = (-np.diff(estimate_atoms(*data, flag).values, axis=0)[0] for flag in (False, True))

    assert pooled[0] > 0.7
    np.testing.assert_allclose(within, to_edges(truth), atol=0.08)


def test_the_start_takes_more_states_than_the_blocks_have_directions():
    rng = np.random.default_rng(0)
    people = [Person.of(rng.normal(size=(40, 5)).astype(np.float32), (slice(0, 40),)) for _ in range(12)]
    with working(n_threads=1) as work:
        for size in range(4, 13):
            start = Blocks(people[:size], 10, 6.0, work).start(3, rng)
            assert set(np.concatenate(start)) == {0, 1, 2}
