"""A small simulated cohort that uses every part of `Cohort`, and a way to compare two results."""

import datetime as dt
from dataclasses import is_dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import bpmm_core as bpmm
from bpmm_core.cohort import Origin
from bpmm_core.notes import Note

FILES = Path(__file__).with_name("files")


def full_cohort():
    rng = np.random.default_rng(0)
    series = rng.standard_normal((6, 40, 4))
    series[:3, :20, 0] += 3 * series[:3, :20, 1]
    series[3:, 25:, 2] -= 3 * series[3:, 25:, 3]
    series, censored = series.round(2), np.zeros((6, 40), bool)
    censored[1, 7] = True
    series[censored] = np.nan
    covariates = {
        "age": [21.5, 30, np.nan, 44, 52, 60],
        "group": pd.Categorical(list("bbbaaa"), ["b", "a", "unused"], ordered=True),
        "site": ["Zürich", "Oslo", None, "Oslo", "Zürich", "Oslo"],
        "visits": pd.array([1, 2, None, 4, 5, 6], "Int64"),
    }
    motion = [pd.DataFrame({"trans_x": rng.random(40).round(2), "spike": np.arange(40) == 7}) for _ in "ab"]
    return bpmm.Cohort(
        series,
        pd.DataFrame(covariates),
        regions=["PCC", "mPFC", "V1", "V2"],
        name="Simulated study",
        simulated=True,
        tr=0.72,
        events=pd.DataFrame({"onset": [0, 14.4], "duration": 7.2, "trial_type": ["rest", "task"]}),
        networks=["Default", "Default", "Visual", "Visual"],
        notes=["Simulated."],
        coordinates=np.arange(12).reshape(4, 3),
        confounds=[motion[0], None, motion[1], None, None, None],
        origins=[Origin(f"{i}.tsv", 40 + i, str(i) if i else None, None) for i in range(6)],
        cleaning=["Censored 1 scan."],
        censored=censored,
    )


def fitted(estimator, model):
    published = {"max_iterations": 2, "n_draws": 2, "window": 11} if estimator == "published" else None
    return bpmm.fit(
        full_cohort(), model, estimator, ["group"], 2, 3.0, 2, seed=7, hyperparameters=published, n_threads=1
    )


def ragged_cohort(events_file=None):
    """Counterbalanced orders, a missing run, a run cut short, and a second visit at another TR."""
    rng, runs = np.random.default_rng(1), []
    orders = {"AB": ["a", "b"], "BA": ["b", "a"]}
    plans = [("AB", "BA"), ("BA", "AB"), ("AB",), ("AB", "BA", "rest"), ("BA", "AB"), ("AB", "BA", "rest")]
    for person, plan in enumerate(plans):
        for name in plan:
            n_scans = 20 if name == "rest" else 34 if (person, name) == (4, "AB") else 40
            series, subject = rng.standard_normal((n_scans, 4)), f"p{person}"
            if name == "rest":
                visit = {"age": 31.5 + person, "date": dt.date(2021, 3, person), "drug": None}
                runs.append(
                    bpmm.Run(subject, series.round(2), tr=0.8, session="2", task=name, covariates=visit)
                )
                continue
            coupled, pair = slice(20) if name == "AB" else slice(20, None), 2 * (person >= 3)
            series[coupled, pair] += 4 * series[coupled, pair + 1]
            series[7] = np.nan if (person, name) == (1, "AB") else series[7]
            events = pd.DataFrame({"onset": [4.0, 44.0], "duration": 40.0, "trial_type": orders[name]})
            motion = pd.DataFrame({"trans_x": rng.random(n_scans).round(2)}) if person < 2 else None
            details = {
                "file": f"{subject}_{name}.tsv",
                "confounds_file": "motion.tsv" if person < 2 else None,
                "events_file": events_file,
            }
            details |= {"session": "1", "task": "wm", "name": name, "first_scan_time": 4.0}
            runs.append(bpmm.Run(subject, series.round(2), events, 2.0, confounds=motion, **details))
    covariates = pd.DataFrame({"age": 30.0 + np.arange(6)})
    regions = ["PCC", "mPFC", "V1", "V2"]
    return bpmm.Cohort.from_runs(runs, covariates, regions=regions, name="Simulated runs", simulated=True)


def assert_same(found, expected, place="result"):
    """Exactly, through every attribute that there is, so that one which is not saved cannot hide."""
    if isinstance(expected, bpmm.Cohort):
        # Of what is worked out on demand, one may have more at hand than the other.
        names = [*(vars(bpmm.Cohort(np.ones((2, 2, 2))))), "designs"]
        assert_same(*({name: getattr(one, name) for name in names} for one in (found, expected)), place)
    elif is_dataclass(expected):
        assert type(found) is type(expected), place
        assert_same(vars(found), vars(expected), place)
    elif isinstance(expected, Note):
        assert_same((str(found), vars(found)), (str(expected), vars(expected)), place)
    elif isinstance(expected, pd.DataFrame):
        pd.testing.assert_frame_equal(found, expected, check_exact=True, obj=place)
    elif isinstance(expected, np.ndarray):
        np.testing.assert_array_equal(found, expected, place, strict=True)
    elif isinstance(expected, dict):
        assert list(found) == list(expected), place
        for name in expected:
            assert_same(found[name], expected[name], f"{place}.{name}")
    elif isinstance(expected, tuple | list):
        assert (type(found), len(found)) == (type(expected), len(expected)), place
        for position, pair in enumerate(zip(found, expected, strict=True)):
            assert_same(*pair, f"{place}[{position}]")
    else:
        assert found == expected or (found != found and expected != expected), place
