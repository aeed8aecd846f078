"""The two EMs as the paper prints them, with the corrections of docs/published.md, in plain NumPy.

It is slow on purpose, and shares no code with the estimator. Arrays have scans before components.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp


@dataclass
class Parameters:
    networks: np.ndarray  # γ, (N, T), or Ω, (N, T, V, V)
    atoms: np.ndarray  # (T, H), or (V, T, H, V − 1)
    variances: np.ndarray  # (H,)
    effects: np.ndarray  # β, (T, H, Q)


def fused_lasso(means, weights, penalty):
    """Minimise Σ w (mean − u)² + penalty Σ |Δu|, by the primal active-set method on its dual."""
    kept = weights > 1e-12 * weights.sum()
    y, w, n = means[kept], 2 * weights[kept], kept.sum()
    dual, signs = np.zeros(n - 1), np.zeros(n - 1)
    for _ in range(50 * n):
        # Between jumps of known sign the level has a closed form.
        starts = np.r_[0, np.flatnonzero(signs) + 1]
        pulls = penalty * np.diff(np.r_[0, signs[signs != 0], 0])
        levels = (np.add.reduceat(w * y, starts) + pulls) / np.add.reduceat(w, starts)
        fit = np.repeat(levels, np.diff(np.r_[starts, n]))
        aim = np.where(signs != 0, penalty * signs, np.cumsum(w * (fit - y))[:-1])
        if (outside := np.flatnonzero(np.abs(aim) > penalty * (1 + 1e-12))).size:
            room = (penalty * np.sign(aim) - dual)[outside] / (aim - dual)[outside]
            dual += room.min() * (aim - dual)
            signs[outside[room.argmin()]] = np.sign(aim[outside[room.argmin()]])
        elif (wrong := signs * np.diff(fit) < -1e-13).any():
            dual, signs[wrong] = aim, 0
        else:
            return fit[np.maximum(np.cumsum(kept) - 1, 0)]
    raise AssertionError("The active set did not settle.")


def log_weights(x, effects):
    """log ξ, (N, H), at one scan."""
    scores = x @ effects.T
    return scores - np.log(np.exp(scores).sum(axis=1, keepdims=True))


def logit_step(x, memberships, effects, variance):
    """One scan's new β. `memberships`, (N, H), may be summed over rows, and are zero where censored."""
    p, totals, new = np.exp(log_weights(x, effects)), memberships.sum(axis=1), effects.copy()
    for h in range(len(effects) - 1):
        w = p[:, h] * (1 - p[:, h])
        z = x @ effects[h] + (memberships[:, h] / np.maximum(totals, 1) - p[:, h]) / w
        new[h] = np.linalg.inv(np.eye(x.shape[1]) / variance + (x.T * totals * w) @ x) @ (
            x.T @ (totals * w * z)
        )

    def objective(at):
        return np.sum(memberships * log_weights(x, at)) - np.sum(at**2) / (2 * variance)

    while objective(new) < objective(effects) - 1e-11 * (1 - objective(effects)):
        new = (new + effects) / 2
    return new


def log_prior(now, penalty, constants, scan_axis):
    return (
        -penalty * np.abs(np.diff(now.atoms, axis=scan_axis)).sum()
        - np.sum(
            (constants.variance_shape + 1) * np.log(now.variances) + constants.variance_scale / now.variances
        )
        - np.sum(now.effects**2) / (2 * constants.effect_variance)
    )


def pair_log_likelihood(gamma, yj, yl):
    rho = np.tanh(gamma)
    return -np.log(1 - rho**2) / 2 - (yj**2 + yl**2 - 2 * rho * yj * yl) / (2 * (1 - rho**2))


def pair_derivatives(gamma, yj, yl):
    """a₁ and a₂, without the mixture's terms."""
    e, squares = np.exp(2 * gamma), yj**2 + yl**2
    first = (e - 1) / (e + 1) - ((e**2 - 1) * squares - 2 * yj * yl * (e**2 + 1)) / (4 * e)
    second = 4 * e / (e + 1) ** 2 - (e**2 * (squares - 2 * yj * yl) + squares + 2 * yj * yl) / (2 * e)
    return first, second


def pair_scores(now, x):
    """log ξ φ, (N, T, H)."""
    prior = np.stack([log_weights(x, own) for own in now.effects], axis=1)
    return prior - ((now.networks[..., None] - now.atoms) ** 2 / now.variances + np.log(now.variances)) / 2


def idpac_iteration(now, yj, yl, observed, x, penalty, constants):
    """Updates `now`, and returns the log-posterior."""
    scores = pair_scores(now, x)
    psi = np.exp(scores - logsumexp(scores, axis=-1, keepdims=True)) * observed[..., None]
    for h in range(len(now.variances)):
        sizes = psi[..., h].sum(axis=0)
        means = np.sum(psi[..., h] * now.networks, axis=0) / np.maximum(sizes, 1e-300)
        now.atoms[:, h] = fused_lasso(means, sizes / (2 * now.variances[h]), penalty)
        squares = np.sum(psi[..., h] * (now.networks - now.atoms[:, h]) ** 2)
        now.variances[h] = (constants.variance_scale + squares / 2) / (
            constants.variance_shape + sizes.sum() / 2 + 1
        )
    for t in range(observed.shape[1]):
        gamma, moving = now.networks[:, t], observed[:, t].copy()
        while moving.any():
            first, second = pair_derivatives(gamma, yj[:, t], yl[:, t])
            first -= np.sum(psi[:, t] * (gamma[:, None] - now.atoms[t]) / now.variances, axis=1)
            second -= np.sum(psi[:, t] / now.variances, axis=1)
            step = moving * np.clip(-first / np.minimum(second, -0.5), -0.25, 0.25)
            gamma += step
            moving &= np.abs(step) >= 1e-3
        now.effects[t] = logit_step(x, psi[:, t], now.effects[t], constants.effect_variance)
    terms = pair_log_likelihood(now.networks, yj, yl) + logsumexp(pair_scores(now, x), axis=-1)
    return terms[observed].sum() + log_prior(now, penalty, constants, 0)


def rows_of(precisions):
    """ω_v, (V, N, T, V − 1)."""
    return np.array([np.delete(precisions[..., v, :], v, axis=-1) for v in range(precisions.shape[-1])])


def row_scores(now, observed, x):
    """log ξ φ, (V, N, T, H), which is log ξ alone at a censored scan."""
    prior = np.stack([log_weights(x, own) for own in now.effects], axis=1)
    misses = rows_of(now.networks)[..., None, :] - now.atoms[:, None]
    fits = -(np.sum(misses**2, axis=-1) / now.variances + misses.shape[-1] * np.log(now.variances)) / 2
    return prior + observed[..., None] * fits


def gibbs_sweep(omega, y, psi, atoms, variances, alpha, normals, gammas):
    """One scan, in place. `psi` is (V, H), `atoms` (V, H, V − 1), and the variates are standard."""
    size, s = len(y), np.outer(y, y)
    stiffness, pull = psi @ (1 / variances), np.zeros((size, size))
    pull[~np.eye(size, dtype=bool)] = np.einsum("vh,vhl->vl", psi / variances, atoms).ravel()
    for v in range(size):
        rest = np.arange(size) != v
        inverse = np.linalg.inv(omega[np.ix_(rest, rest)])
        precision = (s[v, v] + alpha) * inverse + np.diag(stiffness[v] + stiffness[rest])
        mean = np.linalg.solve(precision, pull[v, rest] + pull[rest, v] - s[v, rest])
        column = mean + np.linalg.solve(np.linalg.cholesky(precision).T, normals[v, rest])
        omega[v, rest] = omega[rest, v] = column
        omega[v, v] = gammas[v] / ((s[v, v] + alpha) / 2) + column @ inverse @ column


def idpmac_iteration(now, y, observed, x, penalty, constants, variates, burn_in):
    """Updates `now`, and returns the log-posterior. `variates(i, t)` has those of each sweep."""
    scores, size = row_scores(now, observed, x), y.shape[-1]
    psi = np.exp(scores - logsumexp(scores, axis=-1, keepdims=True))
    for i, t in np.ndindex(observed.shape):
        omega, draws = now.networks[i, t].copy(), []
        for normals, gammas in variates(i, t):
            gibbs_sweep(
                omega,
                y[i, t],
                psi[:, i, t],
                now.atoms[:, t],
                now.variances,
                constants.diagonal_rate,
                normals,
                gammas,
            )
            draws.append(omega.copy())
        now.networks[i, t] = np.mean(draws[burn_in:], axis=0)
    psi, rows = psi * observed[..., None], rows_of(now.networks)
    for h in range(len(now.variances)):
        for v, entry in np.ndindex(size, size - 1):
            sizes = psi[v, :, :, h].sum(axis=0)
            means = np.sum(psi[v, :, :, h] * rows[v, :, :, entry], axis=0) / np.maximum(sizes, 1e-300)
            now.atoms[v, :, h, entry] = fused_lasso(means, sizes / (2 * now.variances[h]), penalty)
        squares = np.sum(psi[..., h, None] * (rows - now.atoms[:, None, :, h]) ** 2)
        now.variances[h] = (constants.variance_scale + squares / 2) / (
            constants.variance_shape + 1 + (size - 1) / 2 * psi[..., h].sum()
        )
    for t in range(observed.shape[1]):
        now.effects[t] = logit_step(x, psi[:, :, t].sum(axis=0), now.effects[t], constants.effect_variance)
    terms = np.linalg.slogdet(now.networks)[1] - np.einsum("ntv,ntvl,ntl->nt", y, now.networks, y)
    terms = (terms - constants.diagonal_rate * np.einsum("ntvv->nt", now.networks)) / 2
    terms += logsumexp(row_scores(now, observed, x), axis=-1).sum(axis=0)
    return terms[observed].sum() + log_prior(now, penalty, constants, 1)
