"""A simulated study with runs as they come: in two orders, cut short, missing, and at two TRs."""

from functools import cache

import numpy as np
import pandas as pd

import bpmm_core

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
    return bpmm_core.fit(ragged_cohort(), covariates=["age"], n_components=2, n_subgroups=2)
