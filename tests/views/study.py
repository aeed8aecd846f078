"""A small simulated study on disk, with the faults that the Data page is there to settle."""

import numpy as np
import pandas as pd

from bpmm_core.benchmark.simulate import simulate

REGIONS = ["PCC", "mPFC", "Insula", "dACC", "V1", "M1"]
JOLTS = [30, 31, 55]


def write_study(folder):
    """Six subjects, two runs each. The first jolts, the second is short and the last has a flat region."""
    series = simulate(6, 80, 6, n_groups=2, n_changes=1, autocorrelation=0.5).cohort.timeseries.copy()
    series[5, :, 3] = 1
    rng = np.random.default_rng(0)
    for number, values in enumerate(series, 1):
        own, n_scans = folder / "study" / f"sub-0{number}", 70 if number == 2 else 80
        own.mkdir(parents=True)
        for run, signals in ((1, values), (2, values[::-1])):
            stem = f"sub-0{number}_task-memory_run-{run}"
            table = pd.DataFrame(signals[:n_scans], columns=REGIONS)
            table.to_csv(own / f"{stem}_timeseries.tsv", sep="\t", index=False)
            names = [f"{kind}_{axis}" for kind in ("trans", "rot") for axis in "xyz"]
            confounds = pd.DataFrame(rng.normal(size=(n_scans, 6)), columns=names)
            confounds["framewise_displacement"] = rng.uniform(0, 0.2, n_scans)
            confounds.loc[JOLTS if number == 1 else [], "framewise_displacement"] = 0.9
            confounds.to_csv(own / f"{stem}_desc-confounds_timeseries.tsv", sep="\t", index=False)
    ids = [*(f"sub-0{number}" for number in (1, 2, 3, 4, 6)), "late"]
    people = {"participant_id": ids, "age": [21, 34, 28, 45, 39, 60], "score": [1.5, 2.5, 1.5, 3.5, 2.5, 1.5]}
    pd.DataFrame(people).to_csv(folder / "people.csv", index=False)
    networks = ["Default", "Default", "Salience", "Salience", "Visual", "Motor"]
    pd.DataFrame({"name": REGIONS, "network": networks}).to_csv(folder / "regions.csv", index=False)
    (folder / "faces.txt").write_text("20 30 1\n")
    (folder / "places.txt").write_text("90 30 1\n")
    return folder / "study", series


def write_runs(folder):
    """Ten subjects with runs LR and RL, which have opposite block orders. PCC and mPFC couple in "faces".

    The second subject's RL stops early, and the third has no LR. The events lie outside the study's folder.
    """
    rng, series = np.random.default_rng(0), {}
    for run, order in (("LR", ["faces", "places"] * 2), ("RL", ["places", "faces"] * 2)):
        events = pd.DataFrame({"onset": [0, 50, 100, 150], "duration": 50, "trial_type": order})
        events.to_csv(folder / f"events_{run}.tsv", sep="\t", index=False)
        (folder / "study" / run).mkdir(parents=True)
        for subject in (f"sub-{number:02d}" for number in range(1, 11)):
            values = rng.normal(size=(100, len(REGIONS)))
            values[:, :2] += 2 * rng.normal(size=(100, 1)) * (np.repeat(order, 25) == "faces")[:, None]
            if (subject, run) != ("sub-03", "LR"):
                series[subject, run] = values[: 80 if (subject, run) == ("sub-02", "RL") else 100].round(4)
                table = pd.DataFrame(series[subject, run], columns=REGIONS)
                table.to_csv(folder / "study" / run / f"{subject}.csv", index=False)
    return folder / "study", dict(sorted(series.items()))
