import numpy as np
from scipy.integrate import trapezoid
from scipy.stats import norm

from bpmm_core.models.joint.emission import StateShapes, scatter
from bpmm_core.models.joint.shapes import angular_densities, inverse_root


def scatters_of(scans, sequence):
    states, axes = (
        np.eye(sequence.max() + 1, dtype=np.float32)[sequence],
        np.eye(scans.shape[-1], dtype=np.float32),
    )
    return [scatter(own, own, states.sum(axis=0), states) for own in scans], axes


def two_states(n_regions, n_subjects=8):
    scans = np.random.default_rng(0).standard_normal((n_subjects, 80, n_regions)).astype(np.float32)
    scans[:, 40:, 0] += 1.5 * scans[:, 40:, 1]
    return scans, np.arange(80) // 40


def test_the_inverse_root_equals_numpys():
    scans = np.random.default_rng(0).standard_normal((90, 60)).cumsum(axis=1)
    matrix = np.corrcoef(scans.T)
    expected = np.linalg.inv(np.linalg.cholesky(matrix))
    np.testing.assert_allclose(inverse_root(matrix.astype(np.float32)), expected, atol=0.01)


def test_along_the_axes_each_state_is_a_density_on_the_sphere():
    scatters, axes = scatters_of(*two_states(2))
    angles = np.linspace(0, 2 * np.pi, 2001)
    circle = (np.sqrt(2) * np.c_[np.cos(angles), np.sin(angles)]).astype(np.float32)
    whiteners, tilts, _ = StateShapes(scatters, axes, 2).without(scatters[0])
    log_scales = np.linalg.slogdet(whiteners.astype(float))[1]
    densities, _ = angular_densities(circle, circle, (whiteners, 0 * tilts, log_scales))
    np.testing.assert_allclose(trapezoid(np.exp(densities), angles, axis=0) / (2 * np.pi), 1, atol=1e-4)


def test_a_state_does_not_claim_back_the_scans_that_were_put_into_it():
    scans = np.random.default_rng(1).standard_normal((6, 80, 30)).astype(np.float32)
    sequence = np.arange(80) // 20
    # Real differences between the halves keep the shrinkage from hiding the effect.
    scans[:, 40:] *= np.linspace(0.5, 2, 30, dtype=np.float32)
    scans[:, 40:] += scans[:, 40:, ::-1] + np.roll(scans[:, 40:], 1, axis=-1)
    scatters, axes = scatters_of(scans, sequence)
    shapes = StateShapes(scatters, axes, 4)

    def share_claimed(left_out):
        densities = [
            angular_densities(own, own, shapes.without(scatters[left_out(i)]))[0]
            for i, own in enumerate(scans[:, :40].copy())
        ]
        return np.mean(np.array(densities)[:, :, :2].argmax(axis=-1) == sequence[:40])

    assert share_claimed(lambda subject: subject) < 0.6
    assert share_claimed(lambda subject: subject - 1) > share_claimed(lambda subject: subject) + 0.15


def test_a_variance_beyond_the_axes_adds_its_gaussian_likelihood_ratio():
    rng = np.random.default_rng(0)
    scans, sequence = rng.standard_normal((20, 400, 30)).astype(np.float32), np.arange(400) // 200
    spreads = np.ones((2, 30))
    spreads[0, 10:20] = spreads[1, 20:] = 1.4
    spreads[0, 20:] = spreads[1, 10:20] = np.sqrt(2 - 1.4**2 + 0.5)
    scans *= spreads[sequence].astype(np.float32)
    scans /= np.sqrt(np.mean(scans**2))
    axes, states = np.eye(30, 10, dtype=np.float32), np.eye(2, dtype=np.float32)[sequence]
    scatters = [scatter(own, own @ axes, states.sum(axis=0), states) for own in scans]
    densities = angular_densities(
        scans[0], scans[0] @ axes, StateShapes(scatters, axes, 2).without(scatters[0])
    )[0]
    expected = [norm.logpdf(scans[0], scale=own / np.sqrt(np.mean(own**2))).sum(axis=1) for own in spreads]
    slope, offset = np.polyfit(expected[1] - expected[0], densities[:, 1] - densities[:, 0], 1)
    np.testing.assert_allclose([slope, offset], [1, 0], atol=0.1)
