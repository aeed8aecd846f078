"""Small simulated studies with several runs, made without the project's own simulator."""

import numpy as np
import pandas as pd

import bpmm_core as bpmm

TR = 2.0
# Each design's conditions, with the scan at which each ends.
DESIGNS = {"AB": (("a", 40), ("b", 100)), "BA": (("b", 60), ("a", 100))}


def events_of(design):
    names, ends = zip(*DESIGNS[design], strict=True)
    onsets = np.r_[0, ends[:-1]] * TR
    return pd.DataFrame({"onset": onsets, "duration": np.array(ends) * TR - onsets, "trial_type": names})


def study(plans, groups=None, seed=0, n_regions=10):
    """`plans` has each person's runs as (design, length). Gives the cohort, and everyone's true changes.

    Each group has a strong network for each condition. Every run is in units of its own.
    """
    rng = np.random.default_rng(seed)
    groups = [0] * len(plans) if groups is None else groups
    loadings = {
        (group, name): rng.normal(0, 1, (2, n_regions)) for group in sorted(set(groups)) for name in "ab"
    }
    runs, changes = [], []
    for person, (plan, group) in enumerate(zip(plans, groups, strict=True)):
        changes.append([])
        for start, (design, length) in zip(np.cumsum([0, *(n for _, n in plan)]), plan, strict=False):
            (first, switch), (second, _) = DESIGNS[design]
            mixing = np.array([loadings[group, first if scan < switch else second] for scan in range(length)])
            series = np.einsum("tk,tkv->tv", rng.normal(size=(length, 2)), mixing) + rng.normal(
                size=(length, n_regions)
            )
            runs.append(
                bpmm.Run(f"p{person}", rng.normal(0, 100) + rng.uniform(1, 9) * series, events_of(design), TR)
            )
            changes[-1] += [start + switch] * (switch < length)
    return bpmm.Cohort.from_runs(runs, simulated=True), changes
