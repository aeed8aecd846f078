"""The figures of docs/statistics.md, on simulated data: `python benchmarks/edge_tests.py PART [COHORTS]`.

PART is null, power, pooled or speed.
"""

import sys
import time
import tracemalloc
from collections import defaultdict

import numpy as np
import pandas as pd
from scipy import signal, stats

import bpmm_core as bpmm
from bpmm_core.benchmark.trial import trial_simulations
from bpmm_core.inference.connectivity import fisher_z
from bpmm_core.inference.scans import blocks_of, condition_scans
from bpmm_core.matrices import from_edges, lift_eigenvalues, to_edges

ALPHA, N_SUBJECTS, N_SCANS, N_REGIONS, TR = 0.05, 40, 200, 18, 2.0
EFFECT = 0.2  # added to the Fisher z of the first edge, before the global signal dilutes it
EVENTS = pd.DataFrame({"onset": 20 + 96.0 * np.arange(4), "duration": 72.0, "trial_type": "task"})
SYSTEMS = np.arange(N_REGIONS) // 6
COMMON = to_edges(0.25 * (SYSTEMS[:, None] == SYSTEMS))
FIRST_EDGE = np.arange(len(COMMON)) == 0
MAX = {"correction": "max", "n_permutations": 1000}
PARTIAL = MAX | {"measure": "partial correlation"}


def autoregressive(rng, shape, coefficient):
    noise = rng.standard_normal((shape[0], shape[1] + 50, shape[2])) * np.sqrt(1 - coefficient**2)
    return signal.lfilter([1], [1, -coefficient], noise, axis=1)[:, 50:]


def scan(rng, z, people=None, n_scans=N_SCANS, in_task=0.0):
    """A cohort with the networks `z`, (N, E), plus `in_task` during the task, and a slow global signal."""
    sources = autoregressive(rng, (len(z), n_scans, N_REGIONS), 0.4)

    def mixed(edges):
        return sources @ np.linalg.cholesky(lift_eigenvalues(from_edges(np.tanh(edges)), 0.02)).swapaxes(1, 2)

    series = mixed(z)
    if np.any(in_task):
        task = condition_scans(bpmm.Cohort(series, tr=TR, events=EVENTS), "task", 5.0)[0]
        series[:, task] = mixed(z + in_task)[:, task]
    series += 0.5 * autoregressive(rng, (len(z), n_scans, 1), 0.9)
    return bpmm.Cohort(series, people, tr=TR, events=EVENTS)


def censor(rng, cohort, who):
    """These subjects lose 60% of their scans, in bursts of ten."""
    series = cohort.timeseries.copy()
    for subject in np.flatnonzero(who):
        series[subject, np.repeat(rng.permutation(N_SCANS // 10) < 0.06 * N_SCANS, 10)] = np.nan
    return cohort.replace(timeseries=series)


def own_z(cohort, condition=None):
    blocks = blocks_of(condition_scans(cohort, condition, 5.0)[0])
    kept = [[block[~np.isnan(own[block, 0])] for block in blocks] for own in cohort.timeseries]
    return np.array([fisher_z(own, scans) for own, scans in zip(cohort.timeseries, kept, strict=True)])


def tests(seed, effect):
    """Each test's name with its table or, for a test that the package does not offer, its p-values."""
    rng, planted = np.random.default_rng(seed), effect * FIRST_EDGE

    def wobble(spread):
        return np.reshape(spread, (-1, 1)) * rng.standard_normal((N_SUBJECTS, len(COMMON)))

    half, few = np.arange(N_SUBJECTS) % 2, np.arange(N_SUBJECTS) < 8
    people = pd.DataFrame({"half": half, "few": few, "age": rng.normal(size=N_SUBJECTS) + few})
    own, aging = COMMON + wobble(0.04), 0.03 * people[["age"]].to_numpy()
    before = scan(rng, own + wobble(0.02), people)

    after = scan(rng, own + wobble(0.02) + planted)
    yield "Sessions", bpmm.compare_sessions(before, after, **MAX)
    yield "Sessions, within the task", bpmm.compare_sessions(before, after, condition="task", **MAX)
    short = scan(rng, own + wobble(0.02) + planted, n_scans=30)
    yield "Sessions, partial, 200 and 30 scans", bpmm.compare_sessions(before, short, **PARTIAL)

    after = scan(rng, own + wobble(0.02) + half[:, None] * planted, people)
    arms = bpmm.compare_arms(before, after, "half", **MAX)
    yield "One arm", arms.changes["1"]
    yield "Arm × session", arms.interaction
    yield "Groups", bpmm.compare_groups(after, "half", **MAX)

    spread = np.where(few, 0.07, 0.02)
    hard = censor(rng, scan(rng, COMMON + wobble(spread) + few[:, None] * planted, people), few)
    yield "Groups, hard", bpmm.compare_groups(hard, "few", **MAX)
    z = own_z(hard)
    yield "Not offered: groups, hard, Student", stats.ttest_ind(z[few], z[~few]).pvalue
    yield "Not offered: groups, hard, plain Welch", stats.ttest_ind(z[few], z[~few], equal_var=False).pvalue
    hard = censor(rng, scan(rng, own + few[:, None] * planted, people), few)
    yield "Groups, partial, censored", bpmm.compare_groups(hard, "few", **PARTIAL)
    hard = censor(rng, scan(rng, COMMON + wobble(spread) + aging + few[:, None] * planted, people), few)
    yield "Groups, hard, confounder", bpmm.compare_groups(hard, "few", nuisance=["age"], **MAX)
    hard = censor(rng, scan(rng, own + wobble(spread / 2) + aging + few[:, None] * planted, people), few)
    arms = bpmm.compare_arms(before, hard, "few", nuisance=["age"], **MAX)
    yield "Arm × session, hard, confounder", arms.interaction

    task = scan(rng, own, people, in_task=wobble(0.02) + planted)
    yield "Conditions", bpmm.compare_conditions(task, "rest", "task", **MAX)
    yield "Conditions, partial", bpmm.compare_conditions(task, "rest", "task", **PARTIAL)
    yield (
        "Not offered: conditions, unequal samples",
        stats.ttest_rel(own_z(task, "task"), own_z(task, "rest")).pvalue,
    )
    task = scan(rng, own, people, in_task=wobble(0.02) + aging - aging.mean() + planted)
    yield "Conditions, nuisance", bpmm.compare_conditions(task, "rest", "task", nuisance=["age"], **MAX)


def corrected(outcome):
    """One run with permutations gives the p-values that the other two corrections start from."""
    p = np.asarray(outcome["p"] if isinstance(outcome, pd.DataFrame) else outcome)
    found = {"Uncorrected": p, "FDR": stats.false_discovery_control(p), "Bonferroni": p * len(p)}
    return found | ({"Max": outcome["p_adjusted"].to_numpy()} if isinstance(outcome, pd.DataFrame) else {})


def rates(n_cohorts, effect):
    """Per cent of null cohorts with any finding (uncorrected: of edges), or of planted edges found."""
    hits = defaultdict(lambda: defaultdict(list))
    for seed in range(n_cohorts):
        for name, outcome in tests(seed, effect):
            for correction, p in corrected(outcome).items():
                share = np.mean if correction == "Uncorrected" else np.any
                hits[name][correction].append(p[0] < ALPHA if effect else share(p < ALPHA))
    rows = {
        name: {
            how: f"{100 * np.mean(hit):.1f} ± {100 * stats.sem(np.array(hit, float)):.1f}"
            for how, hit in row.items()
        }
        for name, row in hits.items()
    }
    print(f"{n_cohorts} cohorts; ± one standard error", pd.DataFrame(rows).T.fillna("").to_string(), sep="\n")


def pooled(n_cohorts=20):
    """The trial demo without its effect: a paired t-test of the fits' estimates, and `compare_sessions`."""
    counts = []
    for seed in range(n_cohorts):
        fits = [bpmm.fit(one.cohort, seed=seed, n_threads=1) for one in trial_simulations(seed, effect=0)]
        before, after = (
            [np.arctanh(to_edges(fit.correlation(i))).mean(axis=0) for i in range(len(fit.subgroups))]
            for fit in fits
        )
        tried = stats.ttest_rel(after, before).pvalue, bpmm.compare_sessions(*fits)
        counts.append([np.sum(corrected(one)["Bonferroni"] < ALPHA) for one in tried])
    for name, found in zip(("pooled estimates", "own data"), np.transpose(counts), strict=True):
        print(
            f"{name}: any in {np.sum(found > 0)} of {n_cohorts} cohorts, {found.mean():.2f} edges on average"
        )


def speed():
    rng = np.random.default_rng(0)
    before, after = (bpmm.Cohort(rng.standard_normal((N_SUBJECTS, 300, 400))) for _ in range(2))
    for options in ({}, {"measure": "partial correlation"}, {"correction": "max"}):
        tracemalloc.start()
        start = time.process_time()
        bpmm.compare_sessions(before, after, **options)
        print(
            options,
            f"{time.process_time() - start:.1f} s of CPU, {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB",
        )
        tracemalloc.stop()


if __name__ == "__main__":
    PARTS = {
        "null": lambda n_cohorts=400: rates(n_cohorts, 0.0),
        "power": lambda n_cohorts=100: rates(n_cohorts, EFFECT),
        "pooled": pooled,
        "speed": speed,
    }
    PARTS[sys.argv[1]](*map(int, sys.argv[2:]))
