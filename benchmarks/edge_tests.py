"""The figures of docs/benchmarks.md, on simulated data: `python benchmarks/edge_tests.py PART [COHORTS]`.

PART is null, power, runs, runs-power, pooled or speed.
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


def blocks(*rows):
    """Events that follow each other, from their names and their seconds."""
    names, durations = zip(*rows, strict=True)
    onsets = np.cumsum(durations) - durations
    return pd.DataFrame({"onset": onsets, "duration": durations, "trial_type": names})


def one_run(rng, subject, z, n_scans, events=None, tr=TR, in_b=0.0, **names):
    """With its own units and mean, and autocorrelation that fades by the second, whatever the TR."""
    sources = autoregressive(rng, (1, n_scans, N_REGIONS), 0.4 ** (tr / TR))[0]

    def mixed(edges):
        return sources @ np.linalg.cholesky(lift_eigenvalues(from_edges(np.tanh(edges)), 0.02)).T

    series = mixed(z)
    if np.any(in_b) and events is not None and "b" in set(events["trial_type"]):
        during = condition_scans(bpmm.Cohort(series[None], tr=tr, events=events), "b", 5.0)[0]
        series[during] = mixed(z + in_b)[during]
    series += 0.5 * autoregressive(rng, (1, n_scans, 1), 0.9 ** (tr / TR))[0]
    return bpmm.Run(subject, series * rng.uniform(1, 50, N_REGIONS) + rng.normal(0, 500), events, tr, **names)


def tests_of_runs(seed, effect, n_subjects=24):
    """As `tests`, in small cohorts where a fifth of the runs are missing and a fifth stop early."""
    rng, planted = np.random.default_rng(seed), effect * FIRST_EDGE
    own = COMMON + 0.04 * rng.standard_normal((n_subjects, len(COMMON)))
    people = pd.DataFrame({"half": np.arange(n_subjects) % 2}, index=map(str, range(n_subjects)))

    def study(plan):
        """`plan(subject)` gives each run's shift of the network, its scans, and its other arguments."""
        runs = []
        for subject in range(n_subjects):
            planned = plan(subject)
            for at in rng.permutation(len(planned)):
                shift, n_scans, more = planned[at]
                n_scans = int(n_scans * (rng.uniform(0.6, 1) if rng.random() < 0.2 else 1))
                z = own[subject] + shift + 0.02 * rng.standard_normal(len(COMMON))
                if rng.random() > 0.2:
                    runs.append(one_run(rng, subject, z, n_scans, in_b=planted, name=f"run-{at}", **more))
        return bpmm.Cohort.from_runs(runs, people)

    mostly_a, mostly_b = blocks(*[("a", 72), ("b", 30)] * 3), blocks(*[("b", 48), ("a", 24)] * 3)
    cohort = study(lambda _: [(0, 150, {"events": mostly_a}), (0.05, 200, {"events": mostly_b, "tr": 1.0})])
    yield "Conditions", bpmm.compare_conditions(cohort, "a", "b", **MAX)
    yield "Conditions, partial", bpmm.compare_conditions(cohort, "a", "b", **PARTIAL)
    a, b = (condition_scans(cohort, name, 5.0) for name in "ab")
    yield (
        "Not offered: conditions, runs end to end",
        stats.ttest_rel(*(joined_z(cohort, x) for x in (b, a))).pvalue,
    )

    brief = blocks(("a", 14), ("b", 14), ("a", 10))
    cohort = study(lambda _: [(0, 22, {"events": brief})] * 5)
    yield "Conditions, five brief runs", bpmm.compare_conditions(cohort, "a", "b", **MAX)

    task = [(0, 100, {"events": blocks(*[("b", 50), ("c", 16)] * 3), "task": "task"})] * 2
    for name, tr in (("Rest and a task, in different runs", TR), ("Rest and a task, TR 0.8 and 2 s", 0.8)):
        cohort = study(lambda _, tr=tr: [(0, 240, {"task": "rest", "tr": tr}), *task])
        yield name, bpmm.compare_conditions(cohort, "rest", "b", **MAX)

    def visits(subject):
        before = [(0, 120, {"session": "pre"})] * (2 + subject % 2)
        return [*before, *[(planted, 60, {"session": "post"})] * (1 + (subject % 3 > 0))]

    cohort, both = study(visits), {"sessions": ("pre", "post")}
    yield "Sessions of one cohort", bpmm.compare_sessions(cohort, **both, **MAX)
    yield "Sessions of one cohort, partial", bpmm.compare_sessions(cohort, **both, **PARTIAL)

    cohort = study(lambda subject: [(planted, 60, {})] * 2 if subject % 2 else [(0, 120, {})] * 3)
    yield "Groups, one with fewer and shorter runs", bpmm.compare_groups(cohort, "half", **MAX)


def joined_z(cohort, marks):
    """Of each subject's marked scans taken together, once every run is standardised."""
    series = cohort.timeseries.copy()
    for span in cohort.spans:
        series[span.owner, span.scans] = stats.zscore(series[span.owner, span.scans])
    return np.array([fisher_z(own, [np.flatnonzero(x)]) for own, x in zip(series, marks, strict=True)])


def corrected(outcome):
    """One run with permutations gives the p-values that the other two corrections start from."""
    p = np.asarray(outcome["p"] if isinstance(outcome, pd.DataFrame) else outcome)
    found = {"Uncorrected": p, "FDR": stats.false_discovery_control(p), "Bonferroni": p * len(p)}
    return found | ({"Max": outcome["p_adjusted"].to_numpy()} if isinstance(outcome, pd.DataFrame) else {})


def rates(n_cohorts, effect, tests=tests):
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
        "runs": lambda n_cohorts=200: rates(n_cohorts, 0.0, tests_of_runs),
        "runs-power": lambda n_cohorts=20: rates(n_cohorts, EFFECT, tests_of_runs),
        "pooled": pooled,
        "speed": speed,
    }
    PARTS[sys.argv[1]](*map(int, sys.argv[2:]))
