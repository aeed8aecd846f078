"""A simulated study with runs as they come: in two orders, cut short, missing, and at two TRs."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

import bpmm_core
from bpmm_core.fitting import shared_changes
from bpmm_core.records import ChangePoint
from bpmm_core.trajectory import Trajectory

# Each design's TR, and its blocks as first scan, end and condition. Regions 0 and 1 couple during "faces".
DESIGNS = {
    "A": (2.0, [(10, 30, "faces"), (40, 55, "places")]),
    "B": (1.0, [(5, 20, "places"), (25, 45, "faces")]),
}
# Each subject's runs, as design and number of scans.
PEOPLE = (
    [("A", 60), ("B", 50)],
    [("B", 50), ("A", 60)],
    [("A", 60), ("B", 50)],
    [("A", 60)],
    [("B", 50), ("A", 36)],
    [("A", 60), ("B", 50)],
    [("B", 50)],
)


def ragged_cohort(people=PEOPLE, designs=DESIGNS, n_regions=5):
    rng, runs = np.random.default_rng(0), []
    for number, own in enumerate(people, 1):
        for place, (design, n_scans) in enumerate(own, 1):
            tr, blocks = designs[design]
            series = rng.normal(size=(n_scans, n_regions))
            for first, end, name in blocks:
                if name == "faces":
                    series[first:end, 1] = 0.95 * series[first:end, 0] + 0.3 * series[first:end, 1]
            rows = [(first * tr, (end - first) * tr, name) for first, end, name in blocks]
            events = pd.DataFrame(rows, columns=["onset", "duration", "trial_type"])
            runs.append(
                bpmm_core.Run(f"s{number}", place * series + 9 * place, events, tr, name=f"run-{place}")
            )
    ages = pd.DataFrame({"age": 20 + 3 * np.arange(len(people))})
    return bpmm_core.Cohort.from_runs(runs, ages, simulated=True)


@cache
def ragged_result():
    """A fit with the true networks and change points in place of its own, and two subgroups."""
    cohort, labels = ragged_cohort(), np.array([0, 0, 0, 1, 1, 0, 0])
    trajectories, changes = [], []
    for number, own in enumerate(PEOPLE):
        states, start = np.zeros(cohort.timeseries.shape[1], int), 0
        scans = []
        for design, n_scans in own:
            first, end = next(block[:2] for block in DESIGNS[design][1] if block[2] == "faces")
            states[start + first : start + end] = 1
            scans, start = [*scans, start + first, start + end], start + n_scans
        # Each subject has their own values, so that reading the wrong one shows.
        edges = np.tile(0.01 * (number + np.arange(10)), (2, 1))
        edges[1, 0] = 0.9 - 0.02 * number
        weights = np.eye(2)[states]
        trajectories.append(Trajectory(weights, edges, np.full((2, 10), 0.04), np.full(2, 0.3), weights))
        changes.append(tuple(ChangePoint(scan, scan - 2, scan + 2, 0.9) for scan in scans))
    fitted = bpmm_core.fit(cohort, covariates=["age"], n_components=2, n_subgroups=2)
    return replace(
        fitted,
        choices=replace(fitted.choices, n_subgroups=2),
        subgroups=labels,
        _trajectories=tuple(trajectories),
        _subject_changes=tuple(changes),
        _subgroup_changes=shared_changes(cohort, changes, labels, 2, None),
    )
