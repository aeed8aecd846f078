"""How often the warning of imbalance is given, on simulated data: `python benchmarks/imbalance.py [fits]`."""

import sys

import numpy as np
import pandas as pd

import bpmm_core as bpmm
from bpmm_core.benchmark.simulate import simulate
from bpmm_core.preprocess.imbalance import Trait, between, within

N_COHORTS, N_FITS = 1000, 200


def drawn(rng, n_subjects, shift=0.0, sites=None):
    """Skewed motion, censoring that follows it and is often nil, and four unequal sites with their lengths.

    `shift` is added to the logarithm of motion, in SDs.
    """
    sites = rng.choice(4, n_subjects, p=[0.5, 0.3, 0.15, 0.05]) if sites is None else sites
    motion = 0.15 * np.exp(0.6 * (rng.normal(size=n_subjects) + shift))
    lengths = np.array([120, 150, 180, 240])[sites]
    kept = 1 - rng.binomial(lengths, np.clip(motion - 0.15, 0, 0.6)) / lengths
    values = {"site": sites, "length": lengths, "censoring": kept, "motion": motion}
    return [Trait(kind, pd.Series(one), "site" if kind == "site" else None) for kind, one in values.items()]


def groups(*sizes, shift=0.0):
    labels = np.repeat(range(len(sizes)), sizes)
    return lambda rng: between(drawn(rng, len(labels), shift * labels), labels, "abcd", "groups")


def adjusted(rng):
    """Age goes with both the groups and the motion, and is adjusted for."""
    labels = np.arange(40) % 2
    age = rng.normal(size=40) + labels
    return between(drawn(rng, 40, -0.7 * age), labels, "ab", "groups", nuisance=age[:, None])


def sessions(shift):
    def test(rng):
        first = drawn(rng, 20)
        return within(first, drawn(rng, 20, shift, first[0].values.to_numpy()), "ab", "sessions")

    return test


def fitted(rng):
    """Two planted subgroups, in a cohort whose sites, lengths, censoring and motion have no part in them."""
    cohort = simulate(20, 100, 6, n_groups=2, n_changes=1, seed=int(rng.integers(2**31))).cohort
    site, length, kept, motion = (trait.values for trait in drawn(rng, 20))
    runs = []
    for at, (subject, series) in enumerate(zip(cohort.subjects, cohort.timeseries, strict=True)):
        own = series[: 76 + length[at] // 10]
        runs.append(bpmm.Run(subject, np.where(rng.random((len(own), 1)) < kept[at], own, np.nan)))
    table = pd.DataFrame({"site": site.astype(str), "mean_fd": motion}).set_axis(list(cohort.subjects))
    result = bpmm.fit(bpmm.Cohort.from_runs(runs, table), n_components=2, smoothness=3, n_subgroups=2)
    return [note for note in result.notes if note.kind == "imbalance"]


CASES = {
    "Groups of 6 and 6": groups(6, 6),
    "Groups of 20 and 20": groups(20, 20),
    "Groups of 37 and 3": groups(37, 3),
    "Groups of 50, 30, 15 and 5": groups(50, 30, 15, 5),
    "Groups that differ in an age that is adjusted for": adjusted,
    "Two sessions of 20": sessions(0.0),
    "Groups of 20 and 20, motion 1 SD apart": groups(20, 20, shift=1.0),
    "Groups of 20 and 20, motion 1.5 SD apart": groups(20, 20, shift=1.5),
    "Two sessions of 20, motion 1 SD apart": sessions(1.0),
}

if __name__ == "__main__":
    cases, size = ({"Fitted subgroups": fitted}, N_FITS) if sys.argv[1:] == ["fits"] else (CASES, N_COHORTS)
    for name, case in cases.items():
        warned = np.mean([bool(case(np.random.default_rng(seed))) for seed in range(size)])
        print(f"| {name} | {warned:.1%} |", flush=True)
