"""Recurring states: `python benchmarks/recurring.py peers [--study FOLDER]`, `number` or `nulls`.

Times are processor seconds on one thread. A study needs events, whose conditions are taken for its states.
"""

import argparse
import time
from collections import Counter

import numpy as np
from hmmlearn.hmm import GaussianHMM
from scipy.optimize import linear_sum_assignment
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score, confusion_matrix
from threadpoolctl import threadpool_limits

import bpmm_core as bpmm
from bpmm_core.benchmark.nulls import NULLS
from bpmm_core.benchmark.recurring import simulate_recurring
from bpmm_core.matrices import to_edges

WINDOW, LAG_SCANS = 41, 4


def ours(series, n_states, seed):
    cohort = bpmm.Cohort(series)
    return bpmm.fit(cohort, dynamics="recurring", n_components=n_states, seed=seed, n_threads=1).states.paths


def hidden_markov(series, n_states, seed):
    # In its favour, states start out persistent, and have priors that keep a small one alive.
    n_subjects, n_scans, n_axes = series.shape
    model = GaussianHMM(n_states, "full", n_iter=100, init_params="smc", random_state=seed)
    model.set_params(covars_prior=np.eye(n_axes), covars_weight=n_axes + 1, transmat_prior=1.01)
    model.transmat_ = 0.97 * np.eye(n_states) + 0.03 / n_states
    scans, lengths = np.concatenate(series), [n_scans] * n_subjects
    return model.fit(scans, lengths).predict_proba(scans, lengths).argmax(axis=1).reshape(n_subjects, n_scans)


def windowed_kmeans(series, n_states, seed):
    # In its favour, each person's mean window is taken out.
    starts = np.clip(np.arange(series.shape[1]) - WINDOW // 2, 0, series.shape[1] - WINDOW)
    kept, nearest = np.unique(starts // 3 * 3, return_inverse=True)
    edges = np.array([[to_edges(np.corrcoef(own[at : at + WINDOW].T)) for at in kept] for own in series])
    edges = np.arctanh(edges) - np.arctanh(edges).mean(axis=1, keepdims=True)
    labels = KMeans(n_states, n_init=10, random_state=seed).fit_predict(np.concatenate(edges))
    return labels.reshape(len(series), -1)[:, nearest]


def components(series, n_axes):
    series = (series - series.mean(axis=1, keepdims=True)) / series.std(axis=1, keepdims=True)
    if n_axes == series.shape[2]:
        return series
    return PCA(n_axes, random_state=0).fit_transform(np.concatenate(series)).reshape(*series.shape[:2], -1)


def simulated(seed):
    truth = simulate_recurring(seed=seed)
    return truth.cohort.timeseries, np.array(truth.states)


def shifted(cohort, seed):
    """Every second region, with each person moved round in time, so that the clock says nothing."""
    events, labels = cohort.events.query("trial_type != 'instructions'"), np.full(cohort.lengths[0], -1)
    for event, task in zip(events.itertuples(), events.trial_type.factorize()[0], strict=True):
        first, stop = (int(time / cohort.tr) for time in (event.onset, event.onset + event.duration))
        labels[first + LAG_SCANS : stop] = task
    shifts = np.random.default_rng(seed).integers(len(labels), size=len(cohort.subjects))
    series = [np.roll(own[:, ::2], by, axis=0) for own, by in zip(cohort.timeseries, shifts, strict=True)]
    return np.array(series), np.array([np.roll(labels, by) for by in shifts])


def measure(method, series, labels, seed):
    """The adjusted Rand index, the share of scans right, and the seconds."""
    started = time.process_time()
    found = method(series, int(labels.max()) + 1, seed)[labels >= 0]
    seconds, table = time.process_time() - started, confusion_matrix(labels[labels >= 0], found)
    right = table[linear_sum_assignment(-table)].sum() / table.sum()
    return adjusted_rand_score(labels[labels >= 0], found), right, seconds


def peers(options, seeds):
    study = options.study and bpmm.load(options.study, tr=options.tr)
    cases = [shifted(study, seed) if study else simulated(seed) for seed in seeds]
    ours(cases[0][0][:4, :60], 2, 0)  # loads the compiled kernels
    n_regions = cases[0][0].shape[2]
    sizes = [size for size in (10, 25) if size < n_regions] + [n_regions]
    rows = [("Recurring states", ours, n_regions)]
    rows += [("hmmlearn", hidden_markov, size) for size in sizes]
    rows += [("Windowed K-means", windowed_kmeans, size) for size in sizes]
    print("| Method | Components | Adjusted Rand index | Scans right | Seconds |\n" + "| --- " * 5 + "|")
    for name, method, size in rows:
        found = [
            measure(method, components(series, size), labels, seed)
            for seed, (series, labels) in zip(seeds, cases, strict=True)
        ]
        index, right, seconds = np.mean(found, axis=0)
        print(f"| {name} | {size} | {index:.2f} | {right:.0%} | {seconds:.1f} |", flush=True)


def chosen(cohorts, seeds):
    fits = (bpmm.fit(cohorts(seed), dynamics="recurring", seed=seed, n_threads=1) for seed in seeds)
    return dict(sorted(Counter(result.choices.n_components for result in fits).items()))


def number(_, seeds):
    for shape in ((48, 300, 24), (20, 240, 20)):
        found = chosen(lambda seed, shape=shape: simulate_recurring(*shape, seed=seed).cohort, seeds)
        print(f"Four states, {shape}: cohorts by automatic H {found}", flush=True)


def nulls(_, seeds):
    for kind in ("plain", "filtered"):
        print(f"No states, {kind}: cohorts by automatic H {chosen(NULLS[kind], seeds)}", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (peers, number, nulls)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--study")
    parser.add_argument("--tr", type=float)
    parser.add_argument("--cohorts", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=1000)
    arguments = parser.parse_args()
    with threadpool_limits(1):
        parts[arguments.part](
            arguments, range(arguments.first_seed, arguments.first_seed + arguments.cohorts)
        )
