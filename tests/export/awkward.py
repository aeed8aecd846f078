"""A small simulated fit whose names look like markup, formulae and code."""

from functools import cache

import numpy as np
import pandas as pd

import bpmm_core as bpmm

NAMES = ["<img src=x onerror=a>", "=1+1", "$$x$$", '"); import os', "@a\x07"]


@cache
def awkward_result():
    """Two groups of six, in which one edge ends at scan 30 or another at scan 50. Names are awkward."""
    rng = np.random.default_rng(0)
    series = rng.standard_normal((12, 80, 5))
    series[:6, :30, 0] += 4 * series[:6, :30, 1]
    series[6:, :50, 2] -= 4 * series[6:, :50, 3]
    cohort = bpmm.Cohort(
        series,
        pd.DataFrame({"=1+1": np.repeat(["$$x$$", "<b>"], 6), "score": np.arange(12) - 5.5}),
        subjects=[*NAMES, *"abcdefg"],
        regions=NAMES,
        name=NAMES[0],
        simulated=True,
        tr=2,
        events=pd.DataFrame({"onset": [55], "duration": [40], "trial_type": ["$$x$$"]}),
        coordinates=rng.uniform(-40, 40, (5, 3)),
    )
    return bpmm.fit(bpmm.clean(cohort, detrend=True), covariates=["=1+1"], n_subgroups=2, seed=3)
