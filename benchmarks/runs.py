"""Fits of simulated studies with several runs: `python benchmarks/runs.py`, for docs/benchmarks.md."""

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

import bpmm_core as bpmm
from bpmm_core.analysis.agreement import count_matches

N_SUBJECTS, N_SCANS, N_REGIONS, N_COHORTS, TR = 24, 160, 20, 20, 2.0
ORDERS = {"A": ("abca", (30, 80, 120)), "B": ("cbab", (45, 90, 135))}  # the conditions, and the switches
# Each gives the runs, as (order, length), of the person at a position.
LAYOUTS = {
    "One run each": lambda at, rng: [("A", N_SCANS)],
    "Two orders for everyone, counterbalanced": lambda at, rng: [
        (one, N_SCANS) for one in ("AB", "BA")[at % 2]
    ],
    "One order for half, and the other for half": lambda at, rng: [("AB"[at % 2], N_SCANS)],
    "Half lack the second order": lambda at, rng: [(one, N_SCANS) for one in ("AB", "A")[at % 2]],
    "Half have three runs of one order, and half one": lambda at, rng: [("A", N_SCANS)] * (1 + 2 * (at % 2)),
    "Half stop half-way": lambda at, rng: [("A", N_SCANS // (1 + at % 2))],
    "Two orders, stopping at random": lambda at, rng: [
        (one, int(rng.integers(60, N_SCANS + 1))) for one in "AB"
    ],
}


def network(rng):
    """A sparse precision matrix's Cholesky root, as in the paper's simulations."""
    weights = np.triu(
        (rng.random((N_REGIONS,) * 2) < 4 / N_REGIONS) * rng.uniform(-1, 1, (N_REGIONS,) * 2), 1
    )
    weights += weights.T
    return np.linalg.cholesky(np.linalg.inv(weights + np.diag(1 + np.abs(weights).sum(axis=1))))


def study(layout, n_groups, rng):
    groups, runs, changes = np.arange(N_SUBJECTS) // 2 % n_groups, [], []
    roots = {(group, name): network(rng) for group in range(n_groups) for name in "abc"}
    for at, group in enumerate(groups):
        start, true = 0, []
        for order, length in layout(at, rng):
            names, switches = ORDERS[order]
            own = np.add(switches, rng.integers(-3, 4, len(switches)))
            mixing = np.array(
                [roots[group, names[state]] for state in np.searchsorted(own, np.arange(length), "right")]
            )
            series = np.einsum("tab,tb->ta", mixing, rng.normal(size=(length, N_REGIONS)))
            bounds = TR * np.r_[0, switches, N_SCANS]
            events = pd.DataFrame(
                {"onset": bounds[:-1], "duration": np.diff(bounds), "trial_type": list(names)}
            )
            runs.append(bpmm.Run(f"p{at}", rng.normal(0, 100) + rng.uniform(1, 9) * series, events, TR))
            true += (start + own[own < length]).tolist()
            start += length
        changes.append(true)
    return bpmm.Cohort.from_runs(runs, simulated=True), groups, changes


def measure(layout):
    split, recovered, hits, false, total = 0, 0, 0, 0, 0
    for seed in range(N_COHORTS):
        rng = np.random.default_rng(seed)
        split += bpmm.fit(study(layout, 1, rng)[0], seed=seed).choices.n_subgroups > 1
        cohort, groups, changes = study(layout, 2, rng)
        result = bpmm.fit(cohort, seed=seed)
        recovered += adjusted_rand_score(groups, result.subgroups) == 1
        for subject, true in enumerate(changes):
            found = result.change_points(subject)
            matches = count_matches(true, found, 2)
            hits, false, total = hits + matches, false + len(found) - matches, total + len(true)
    per_subject = false / N_COHORTS / N_SUBJECTS
    return f"{split} of {N_COHORTS} | {recovered} of {N_COHORTS} | {hits / total:.0%} | {per_subject:.2f}"


if __name__ == "__main__":
    print("| Runs | One group: split | Two groups: both exact | Changes found | False per subject |")
    print("| --- | --- | --- | --- | --- |")
    for name, layout in LAYOUTS.items():
        print(f"| {name} | {measure(layout)} |", flush=True)
