"""False findings of `relate` in simulated null cohorts: `python benchmarks/dynamic_tests.py [study ...]`."""

import sys
from collections import defaultdict
from contextlib import suppress

import numpy as np
import pandas as pd

import bpmm_core as bpmm
from bpmm_core.benchmark.simulate import draw_series, jittered_states

N_SUBJECTS, N_SCANS, N_REGIONS, N_STATES, TR = 24, 160, 8, 3, 2.0
ALPHA, N_COHORTS = 0.05, 200
EVENTS = pd.DataFrame({"onset": [40, 200], "duration": [50, 40], "trial_type": "task"})


def networks(rng, size):
    factors = rng.normal(size=(size, N_REGIONS, 2))
    return factors @ factors.transpose(0, 2, 1) + 0.3 * np.eye(N_REGIONS)


def resting(rng, traits):
    """People whose visits last 25 scans at a trait of 0, and half as long for each unit more."""
    leaves = rng.random((N_SUBJECTS, N_SCANS)) < 2.0 ** traits[:, None] / 25
    moves = leaves * rng.integers(1, N_STATES, leaves.shape)
    states = (rng.integers(N_STATES, size=(N_SUBJECTS, 1)) + np.cumsum(moves, axis=1)) % N_STATES
    shared = networks(rng, N_STATES)
    return draw_series(rng, [shared + 0.2 * own for own in networks(rng, N_SUBJECTS)], states, 0.3)


def recurring(cohort):
    return bpmm.fit(cohort, dynamics="recurring", n_components=N_STATES, n_threads=1)


def going_with(rng, values):
    """A score that correlates 0.6 with these standard values, and its top third as a group."""
    score = 0.6 * values + 0.8 * rng.normal(size=len(values))
    return {"score": score, "group": score > np.quantile(score, 2 / 3)}


def with_age_and_sites(rng):
    age, site = rng.normal(size=N_SUBJECTS), np.repeat([-1, 0, 1], [6, 8, 10])
    table = pd.DataFrame({"age": age, "other": rng.permutation(N_SUBJECTS) < 8, **going_with(rng, age)})
    table = table.assign(site=site, local=going_with(rng, 1.25 * site)["group"])
    result = recurring(bpmm.Cohort(resting(rng, 0.8 * (age + site)), table, tr=TR, events=EVENTS))
    yield "Groups of 8 and 16", result, {"covariate": "other"}
    yield "Groups that go with age, adjusted", result, {"covariate": "group", "nuisance": ["age"]}
    yield "A score that goes with age, adjusted", result, {"covariate": "score", "nuisance": ["age"]}
    yield "(the same, not adjusted)", result, {"covariate": "score"}
    yield "Groups that go with site", result, {"covariate": "local", "blocks": "site"}
    yield "(the same, ignoring sites)", result, {"covariate": "local"}
    yield "Conditions of unequal length", result, {"conditions": ("rest", "task")}
    yield "States against unrelated conditions", result, bpmm.condition_states


def with_families(rng):
    family = np.repeat(np.arange(10), [2] * 6 + [3] * 4)
    table = pd.DataFrame({"family": family, "group": rng.permutation(10)[family] < 5})
    table["score"] = rng.normal(size=10)[family] + 0.5 * rng.normal(size=N_SUBJECTS)
    result = recurring(bpmm.Cohort(resting(rng, rng.permutation([-2, 1] * 5)[family]), table))
    yield "Groups of whole families", result, {"covariate": "group", "blocks": "family"}
    yield "A score that runs in families", result, {"covariate": "score", "blocks": "family"}
    yield "(the same, ignoring families)", result, {"covariate": "score"}


def with_losses(rng):
    """Everyone has the same dynamics, and two sessions. Some lose scans to censoring, and some stop early."""
    series, runs, loss = resting(rng, np.zeros(N_SUBJECTS)), [], rng.random(N_SUBJECTS)
    for at, own in enumerate(series):
        own[rng.random(N_SCANS) < 0.4 * loss[at]] = np.nan
        parts = {"pre": own[:80], "post": own[80 : N_SCANS - int(40 * loss[at] * rng.random())]}
        runs += [bpmm.Run(at, part, session=name) for name, part in parts.items()]
    table = pd.DataFrame(going_with(rng, (loss - 0.5) / 0.15))
    result = recurring(bpmm.Cohort.from_runs(runs, table))
    yield "Groups that go with censoring and run length", result, {"covariate": "group"}
    yield "Sessions", result, {"sessions": ("pre", "post")}
    yield "Groups × sessions", result, {"covariate": "group", "sessions": ("pre", "post")}
    yield "Reliability", result, bpmm.measure_reliability


def timed(rng):
    age, (usual, task) = rng.normal(size=N_SUBJECTS), networks(rng, 2)
    covariances = [
        np.array([usual, (1 - gain) * usual + gain * task]) for gain in np.clip(0.5 + 0.15 * age, 0, 1)
    ]
    states = jittered_states(rng, np.tile([40, 80, 120], (N_SUBJECTS, 1)), 3, N_SCANS) % 2
    table = pd.DataFrame({"age": age, **going_with(rng, age)})
    result = bpmm.fit(bpmm.Cohort(draw_series(rng, covariances, states, 0.3), table), n_components=1)
    yield "Timed fit: groups that go with age, adjusted", result, {"covariate": "group", "nuisance": ["age"]}


def outcome(result, asked, seed):
    """Whether anything was found, and the share of intervals that hold 0."""
    table = asked(result) if callable(asked) else bpmm.relate(result, **asked, n_permutations=1000, seed=seed)
    found = table["p_adjusted"].min() < ALPHA if "p_adjusted" in table else np.nan
    return found, np.mean((table["low"] * table["high"]).dropna() <= 0) if "low" in table else np.nan


def main(names):
    found, studies = defaultdict(list), (with_age_and_sites, with_families, with_losses, timed)
    for seed in range(N_COHORTS):
        for at, study in enumerate(studies):
            if names and study.__name__ not in names:
                continue
            for name, result, asked in study(np.random.default_rng([seed, at])):
                with suppress(bpmm.InputError):  # there is then no test, and the count says so
                    found[name].append(outcome(result, asked, seed))
    print("| Null | Cohorts | Any finding | Intervals that hold 0 |\n| --- | --- | --- | --- |")
    for name, rows in found.items():
        rate, covered = np.mean(rows, axis=0)
        print(f"| {name} | {len(rows)} | {rate:.1%} | {covered:.0%} |".replace("nan%", ""))


if __name__ == "__main__":
    main(sys.argv[1:])
