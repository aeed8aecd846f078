"""A subject's path through the states: forward-backward, and the prior on when it moves on."""

import numpy as np
from numba import njit

from ...matrices import Array

# Pseudo-subjects: this many change at a time drawn evenly from the run, and this many never do.
_ANY_TIME, _NEVER = 0.5, 0.25
# And this many are in every state at every scan.
_ANY_STATE = 0.01
# Expected fresh draws per subject and run, before the data are seen. It is also the chance of one
# between a person's runs.
REDRAWS = 0.05
_UNSEEN = 1e-4


@njit(cache=True, nogil=True)
def forward_backward(
    log_likelihood: Array, hazard: Array, entry: Array, redraw: float
) -> tuple[float, Array, Array, Array, Array]:
    """Smooth one subject's path. All three arrays are (T, S).

    Before scan t the state is drawn afresh from `entry[t]` with probability `redraw`, as it is at the
    start. Otherwise state s moves on to s + 1 with probability `hazard[t, s]`. Returns the log
    evidence, P(state), P(moving on from a state), P(any change), (T,), and the expected draws, (S,).
    """
    n_scans, n_states = log_likelihood.shape
    emission, forward = np.empty((n_scans, n_states)), np.empty((n_scans, n_states))
    evidence, keep = 0.0, 1 - redraw
    for t in range(n_scans):
        top, total, arriving = log_likelihood[t].max(), 0.0, 0.0
        for s in range(n_states):
            prior = entry[t, s]
            if t > 0:
                leaving = forward[t - 1, s] * hazard[t, s]
                prior = redraw * prior + keep * (forward[t - 1, s] - leaving + arriving)
                arriving = leaving
            emission[t, s] = np.exp(log_likelihood[t, s] - top)
            forward[t, s] = prior * emission[t, s]
            total += forward[t, s]
        for s in range(n_states):
            forward[t, s] /= total
            emission[t, s] /= total
        evidence += top + np.log(total)
    states, advances = np.empty((n_scans, n_states), np.float32), np.zeros((n_scans, n_states), np.float32)
    changes, draws = np.zeros(n_scans), np.zeros(n_states)
    backward, ahead = np.ones(n_states), np.zeros(n_states + 1)
    for t in range(n_scans - 1, 0, -1):
        drawn = 0.0
        for s in range(n_states):
            states[t, s] = forward[t, s] * backward[s]
            ahead[s] = emission[t, s] * backward[s]
            landing = redraw * entry[t, s] * ahead[s]
            draws[s] += landing
            drawn += landing
            changes[t] += landing * (1 - forward[t - 1, s])
        for s in range(n_states):
            moving = keep * hazard[t, s] * ahead[s + 1]
            advances[t, s] = forward[t - 1, s] * moving
            changes[t] += forward[t - 1, s] * moving
            backward[s] = drawn + moving + keep * (1 - hazard[t, s]) * ahead[s]
    for s in range(n_states):
        states[0, s] = forward[0, s] * backward[s]
        draws[s] += forward[0, s] * backward[s]
    return evidence, states, advances, changes, draws


@njit(cache=True, nogil=True, fastmath=True)
def spread_times(masses: Array, widths: Array) -> Array:
    """Smooth (T, S) over time with a two-sided exponential whose scales are `widths`, (S,), in scans."""
    decay = np.exp(-1 / widths)
    n_scans, n_states = masses.shape
    smooth, running = np.empty((n_scans, n_states)), np.zeros(n_states)
    for t in range(n_scans):
        for s in range(n_states):
            running[s] = decay[s] * running[s] + masses[t, s] + 1e-30
            smooth[t, s] = running[s]
    running[:] = 0
    for t in range(n_scans - 1, -1, -1):
        for s in range(n_states):
            smooth[t, s] = (smooth[t, s] + decay[s] * running[s]) * (1 - decay[s]) / (1 + decay[s])
            running[s] = decay[s] * running[s] + masses[t, s] + 1e-30
    return smooth


@njit(cache=True, nogil=True)
def hazards(advances: Array, stayed: Array, is_last: Array, widths: Array) -> Array:
    """(T, S) chances of moving on, from when others did, (T, S), and how many never did, (S,)."""
    density = spread_times(advances, widths)
    n_scans, n_states = density.shape
    remaining = stayed + _NEVER
    for t in range(n_scans - 1, -1, -1):
        for s in range(n_states):
            mass = max(density[t, s], 0.0) + _ANY_TIME / n_scans
            remaining[s] += mass
            density[t, s] = 0.0 if is_last[s] else mass / remaining[s]
    return density


@njit(cache=True, nogil=True)
def path_prior(
    own: tuple[Array, Array], everyone: tuple[Array, Array], components: Array, weights: Array, widths: Array
) -> tuple[Array, Array]:
    """One subject's hazards and entry probabilities, from the others' states and advances, and its ξ."""
    others = everyone[0] - own[0]
    n_scans, n_states = others.shape
    entry, totals, is_last = (
        np.empty((n_scans, n_states)),
        np.empty(len(weights)),
        np.empty(n_states, np.bool_),
    )
    for s in range(n_states):
        is_last[s] = s + 1 == n_states or components[s + 1] != components[s]
    for t in range(n_scans):
        totals[:] = 0
        for s in range(n_states):
            entry[t, s] = max(others[t, s], 0) + _ANY_STATE
            totals[components[s]] += entry[t, s]
        for s in range(n_states):
            entry[t, s] *= weights[components[s]] / totals[components[s]]
    return hazards(everyone[1] - own[1], others[-1].astype(np.float64), is_last, widths), entry


@njit(cache=True, nogil=True)
def path_posterior(
    densities: Array,
    lengths: Array,
    powers: Array,
    prior: tuple[Array, Array],
    neighbours: tuple[Array, Array],
) -> tuple[float, tuple[Array, ...]]:
    """The log evidence and the fields of a `Path`; each scan's density is raised to its power, (T,)."""
    (n_scans, n_states), (hazard, entry) = densities.shape, prior
    for t in range(n_scans):
        for s in range(n_states):
            densities[t, s] *= powers[t]
    evidence, states, advances, changes, draws = forward_backward(densities, hazard, entry, REDRAWS / n_scans)
    weights, sequence = np.empty_like(states), np.empty(n_scans, np.int64)
    for t in range(n_scans):
        sequence[t] = states[t].argmax()
        for s in range(n_states):
            weights[t, s] = states[t, s] / lengths[t, s] if powers[t] > 0 else 0
    return evidence, (states, advances, changes, draws, weights, stay_gains(densities, sequence, *neighbours))


@njit(cache=True, nogil=True)
def stay_gains(log_likelihood: Array, sequence: Array, before: Array, after: Array) -> Array:
    """(S,) each stay's log-likelihood over that of the states `before` and `after`, switching at any scan."""
    n_states = log_likelihood.shape[1]
    own, lead, switches, lengths = (
        np.zeros(n_states),
        np.zeros(n_states),
        np.zeros(n_states),
        np.ones(n_states),
    )
    for t, s in enumerate(sequence):
        own[s] += log_likelihood[t, s] - log_likelihood[t, after[s]]
        lead[s] += log_likelihood[t, before[s]] - log_likelihood[t, after[s]]
        switches[s] = np.logaddexp(switches[s], lead[s])
        lengths[s] += 1
    return own - switches + np.log(lengths)


@njit(cache=True, nogil=True)
def timing_scores(own: Array, everyone: Array, widths: Array) -> Array:
    """The expected log density of one subject's change times under the others', at each width."""
    scores = np.zeros(len(widths))
    n_scans, n_states = own.shape
    for s in range(n_states):
        if own[:, s].max() <= _UNSEEN:
            continue
        others = np.empty((n_scans, len(widths)), np.float32)
        for t in range(n_scans):
            others[t] = everyone[t, s] - own[t, s]
        density = spread_times(others, widths)
        for t in range(n_scans):
            if own[t, s] > _UNSEEN:
                for w in range(len(widths)):
                    scores[w] += own[t, s] * np.log(max(density[t, w], 0.0) + _ANY_TIME / n_scans)
    return scores
