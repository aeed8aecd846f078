"""The figures of docs/benchmarks.md, on simulated data: `python benchmarks/subgroup_tests.py [test ...]`."""

import math
import sys
import time
import warnings
from contextlib import suppress

import numpy as np
import pandas as pd
from scipy import stats

import bpmm_core as bpmm
from bpmm_core.benchmark.simulate import draw_series, jittered_states

N_NULL, N_PLANTED, ALPHA = 200, 50, 0.05
N_SUBJECTS, N_SCANS, N_REGIONS, TR = 16, 120, 8, 2.0
GROUPS = np.arange(N_SUBJECTS) % 2
STILL = np.zeros((N_SUBJECTS, N_SCANS), int)


def network(rng, strength=1.0):
    """Two signals that the regions share, and noise."""
    factors = strength * rng.normal(size=(N_REGIONS, 2))
    return factors @ factors.T + np.eye(N_REGIONS)


def cohort_of(rng, covariances, states, **details):
    return bpmm.Cohort(draw_series(rng, covariances, states, autocorrelation=0.3), **details)


def switches(rng, planted):
    """Two groups alternate between two networks: with the task, or five times when they please."""
    onsets = rng.integers(8, 24) + np.array([0, 36, 72])
    events = pd.DataFrame({"onset": onsets * TR, "duration": 18 * TR, "trial_type": "task"})
    if planted:
        times = np.tile(np.r_[onsets, onsets + 18] + math.ceil(5 / TR), (2, 1))
    else:
        times = np.array([np.sort(rng.choice(N_SCANS - 55, 5, replace=False)) for _ in range(2)])
        times += 10 + 9 * np.arange(5)
    networks = [np.array([network(rng), network(rng)]) for _ in range(2)]
    states = jittered_states(rng, times[GROUPS], 1, N_SCANS) % 2
    cohort = cohort_of(rng, [networks[g] for g in GROUPS], states, tr=TR, events=events)
    table = bpmm.switch_counts(bpmm.fit(cohort, n_threads=1))
    return rejections(table)


def graphs(rng, kind):
    first = network(rng)
    order = rng.permutation(N_REGIONS)
    second = {"relabelled": first[np.ix_(order, order)], "weaker": network(rng, 0.5)}.get(kind, first)
    covariances = [(first, second)[g] for g in GROUPS]
    if kind == "continuum":
        other = network(rng)
        covariances = [share * first + (1 - share) * other for share in rng.random(N_SUBJECTS)]
    cohort = cohort_of(rng, [own[None] for own in covariances], STILL)
    result = bpmm.fit(cohort, n_components=2, n_subgroups=2, n_threads=1)
    found = {}
    with suppress(bpmm.InputError):  # there are no two subgroups, so there is no test
        found = rejections(bpmm.compare_graph_measures(result, density=0.4).table)
    if kind == "relabelled" and np.bincount(result.subgroups, minlength=2).min() > 1:
        pooled = np.array(
            [own.mean(axis=1) for own in bpmm.graph_measures(result, 0.4, step=30).values.values()]
        )
        p = stats.ttest_ind(*(pooled[:, result.members(k)] for k in range(2)), axis=1).pvalue
        found["t-tests of the pooled estimates, corrected"] = p.min() <= ALPHA / len(p)
    return found


def screening(rng, planted):
    """Two groups, and ten candidates: normal, skewed with gaps, and categories. One may follow the groups."""
    table = pd.DataFrame(
        {f"normal {j}": rng.normal(size=N_SUBJECTS) for j in range(4)}
        | {
            f"skewed {j}": np.where(rng.random(N_SUBJECTS) < 0.2, np.nan, rng.lognormal(size=N_SUBJECTS))
            for j in range(3)
        }
        | {f"category {j}": rng.choice(list("abcd")[: j + 2], N_SUBJECTS) for j in range(3)}
    )
    table["normal 0"] += planted * GROUPS
    networks = [network(rng)[None] for _ in range(2)]
    found = bpmm.screen_covariates(cohort_of(rng, [networks[g] for g in GROUPS], STILL, covariates=table))
    return {"the planted one survives": "normal 0" in found.survivors} if planted else rejections(found.table)


def rejections(table):
    return {
        "any corrected p": (table["p_adjusted"] <= ALPHA).any(),
        "single uncorrected p": (table["p"] <= ALPHA).mean(),
    }


CASES = (
    (switches, False, N_NULL, "null: changes unrelated to the task"),
    (switches, True, N_PLANTED, "planted: changes follow the task"),
    # More, because a cohort that is fitted as one subgroup gives no test.
    (graphs, "relabelled", N_NULL + 40, "null: two groups, one graph with its regions relabelled"),
    (graphs, "same", N_PLANTED, "null: one network for everyone"),
    (graphs, "weaker", N_PLANTED, "planted: one group's shared signals are half as strong"),
    (graphs, "continuum", N_PLANTED, "no groups, but people lie between two networks"),
    (screening, 0, N_NULL, "null: no candidate is related"),
    (screening, 2, N_PLANTED, "planted: a number differs by 2 SD between the groups"),
)


if __name__ == "__main__":
    # Pooled estimates can be all but identical, which is why a t-test of them fails.
    warnings.filterwarnings("ignore", "Precision loss")
    for number, (test, case, n_cohorts, title) in enumerate(CASES):
        if test.__name__ in sys.argv[1:] or not sys.argv[1:]:
            started = time.process_time()
            rates = pd.DataFrame(test(np.random.default_rng([number, i]), case) for i in range(n_cohorts))
            print(f"{test.__name__}, {title} ({n_cohorts} cohorts, {time.process_time() - started:.0f} s)")
            for name, values in rates.astype(float).items():
                print(f"  {name}: {values.mean():.1%} ± {values.sem():.1%} of {values.count()}", flush=True)
