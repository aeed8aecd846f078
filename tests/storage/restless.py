"""A simulated study that draws every note with an effect, and every sentence of the cleaning.

The first release ran this to write files/format-1-notes.nc and files/format-1-cleaning.json.
"""

import numpy as np
import pandas as pd

import bpmm_core as bpmm

CLEANINGS = (
    {"drop_first": 1, "fd_threshold": 5, "regions": ["PCC", "V1"]},
    {"drop_first": 4, "fd_threshold": 0.5, "detrend": True},
    {"fd_threshold": 2e6, "confounds": ["spike"], "remove_task": True},
    {"drop_first": 90, "remove_task": True, "confounds": [f"noise{n}" for n in range(10)]},
)


def loaded(folder):
    """Each subject's regions begin to share a signal where their head jerks."""
    rng = np.random.default_rng(0)
    series, jerks = rng.normal(size=(8, 120, 4)), rng.integers(35, 85, (8, 1))
    series += 6 * rng.normal(size=(8, 120, 1)) * (np.arange(120) >= jerks)[..., None]
    for n, own in enumerate(series, 1):
        np.savetxt(folder / f"sub-{n}.txt", own, "%.1f")
    ages = "".join(f"sub-{n}\t{20 + n * n}\n" for n in range(1, 9))
    (folder / "participants.tsv").write_text(f"participant_id\tage\n{ages}")
    (folder / "regions.csv").write_text("name\nPCC\nmPFC\nV1\nV2\n")
    (folder / "events.tsv").write_text("onset\tduration\ttrial_type\n20\t4\ttask\n190\t4\ttask\n")
    scans = np.arange(120)
    tables = [
        {"framewise_displacement": 0.1 + (scans == jerk), "spike": 1.0 * (scans == 9)} for jerk in jerks
    ]
    return bpmm.load(folder, tr=2).replace(confounds=map(pd.DataFrame, tables), simulated=True)


def fitted(cohort):
    return bpmm.fit(bpmm.clean(cohort, remove_task=True), n_components=1, smoothness=1000, n_threads=1)


def cleaning_steps(cohort):
    rng = np.random.default_rng(1)
    tables = [own.assign(**{f"noise{n}": rng.random(120) for n in range(10)}) for own in cohort.confounds]
    noisy = cohort.replace(confounds=tables)
    return [step for how in CLEANINGS for step in bpmm.clean(noisy, **how).cleaning]
