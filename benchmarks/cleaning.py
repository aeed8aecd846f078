"""The simulated figures of docs/benchmarks.md: `python benchmarks/cleaning.py evoked|motion|faults`."""

import sys

import numpy as np
import pandas as pd
from scipy import signal, stats

import bpmm_core as bpmm
from bpmm_core.benchmark.simulate import simulate
from bpmm_core.preprocess.evoked import task_regressors
from bpmm_core.preprocess.motion import ALPHA, coincidence
from bpmm_core.preprocess.odd_scans import find_odd_scans
from bpmm_core.preprocess.regression import regress

STEP = 0.1  # seconds
LAGS = np.arange(0, 32, STEP)


def response(peak=6.0, width=1.0, undershoot=16.0, depth=1 / 6):
    rise = stats.gamma.pdf(LAGS, peak / width, scale=width)
    return rise - depth * stats.gamma.pdf(LAGS, undershoot)


def convolved(events, shape, tr, n_scans, burst=0.0):
    """`burst` is extra activity at the start of each event, which fades in two seconds or so."""
    times = np.arange(0, n_scans * tr, STEP)
    activity = sum(
        ((times >= onset) & (times < onset + duration)) * (1 + burst * np.exp(-np.abs(times - onset) / 2))
        for onset, duration in zip(events["onset"], events["duration"], strict=True)
    )
    return np.interp(np.arange(n_scans) * tr, times, signal.fftconvolve(activity, shape)[: len(times)])


def bases(events, tr, n_scans):
    conditions = [own for _, own in events.groupby("trial_type")]
    usual = response()
    three = (usual, np.gradient(usual), usual - response(width=1.01))
    since = [np.floor(np.arange(n_scans)[:, None] - own["onset"].to_numpy() / tr) for own in conditions]
    n_lags = int((events["duration"].max() + 18) / tr)
    return {
        "none": np.empty((n_scans, 0)),
        "canonical": np.array([convolved(own, usual, tr, n_scans) for own in conditions]).T,
        "+ derivatives": np.array(
            [convolved(own, one, tr, n_scans) for own in conditions for one in three]
        ).T,
        "FIR": np.array([np.sum(own == lag, axis=1) for own in since for lag in range(n_lags)], float).T,
        "splines": task_regressors(events, tr, n_scans, starts=False),
        "splines + starts": task_regressors(events, tr, n_scans),
    }


def evoked(n_regions=100):
    """Independent regions that all respond. Any mean correlation that is left is false."""
    rng, rows = np.random.default_rng(0), {}
    designs = {
        "27 s blocks": (0.72, 405, 8 + 35.5 * np.arange(8), 27.0),
        "180 s blocks": (1.5, 1017, 12 + 190.0 * np.arange(8), 180.0),
        "1 s events": (2.0, 240, np.cumsum(rng.uniform(4, 14, 48)), 1.0),
    }
    for name, (tr, n_scans, onsets, duration) in designs.items():
        events = pd.DataFrame(
            {"onset": onsets, "duration": duration, "trial_type": np.arange(len(onsets)) % 2}
        )
        for burst in (0.0, 2.0) if duration > 1 else (0.0,):
            shapes = rng.uniform([4, 0.6, 11, 0], [9, 1.4, 19, 0.5], (n_regions, 4))
            task = np.array([convolved(events, response(*one), tr, n_scans, burst) for one in shapes]).T
            series = 2 * task / task.std(axis=0) + rng.normal(size=task.shape)
            row = rows[name + (", with a burst" if burst else "")] = {}
            for basis, design in bases(events, tr, n_scans).items():
                left = regress(series, design, np.ones(n_scans, bool))
                edges = np.corrcoef(left.values.T)[np.triu_indices(n_regions, 1)]
                row[basis] = (
                    f"{edges.mean():.3f} / {np.sqrt(np.mean(edges**2)):.3f} ({n_scans - 1 - left.freedom})"
                )
    print("mean / root mean square of the false correlations (regressors)")
    print(pd.DataFrame(rows).T.to_string())


def moving_cohort(seed, artefact, n_scans=200):
    """Heads jerk more as the run goes on. With `artefact`, two jerks each start or end a shared signal."""
    rng = np.random.default_rng(seed)
    cohort = simulate(16, n_scans, 10, n_groups=2, n_changes=2, seed=seed).cohort
    series, tables = cohort.timeseries.copy(), []
    for own in series:
        distances = rng.gamma(4, 0.025, n_scans) + (rng.random(n_scans) < np.linspace(0, 0.04, n_scans))
        first = rng.integers(20, n_scans - 70)
        last = first + rng.integers(30, 50)
        distances[[first, last]] += 1
        own[first:last] += artefact * own.std() * rng.normal(size=(last - first, 1))
        tables.append(pd.DataFrame({"framewise_displacement": distances}))
    return cohort.replace(timeseries=series, confounds=tables)


def motion():
    for artefact, threshold, n_cohorts in ((0, None, 50), (0, 0.5, 50), (1, None, 20), (1, 0.5, 20)):
        fired = 0
        for seed in range(n_cohorts):
            result = bpmm.fit(bpmm.clean(moving_cohort(seed, artefact), fd_threshold=threshold), n_threads=1)
            fired += any(note.kind == "head_motion" for note in result.notes)
        print(f"artefact {artefact}, threshold {threshold}: warned in {fired} of {n_cohorts}", flush=True)
    late = [np.array([120, 170])] * 16
    tests = [coincidence(moving_cohort(seed, 0), late) for seed in range(500)]
    print(f"given late change points: warned in {sum(one.p_value < ALPHA for one in tests)} of {len(tests)}")


def sound_cohort(kind, seed, shape=(24, 200, 20)):
    """Series with no fault in them."""
    rng, (n_subjects, n_scans, n_regions) = np.random.default_rng(seed), shape
    white, common = rng.normal(size=shape), rng.normal(size=(n_subjects, n_scans, 1))
    networks = white + rng.normal(size=(n_subjects, n_scans, 3)) @ rng.normal(0, 0.6, (3, n_regions))
    band = signal.butter(2, [0.01, 0.08], "band", fs=1 / 0.72, output="sos")
    blocks = pd.DataFrame({"onset": np.arange(0, 400, 60), "duration": 30})
    return {
        "white": white,
        "autocorrelated": signal.lfilter([1], [1, -0.9], networks, axis=1),
        "band-passed": signal.sosfiltfilt(band, networks, axis=1),
        "t(5) tails": networks * np.sqrt(5 / rng.chisquare(5, common.shape)),
        "task response": networks + 3 * stats.zscore(convolved(blocks, response(), 2, n_scans))[:, None],
        "global signal, 50%": white + common,
        "global signal, 90%": white + 3 * common,
    }[kind]


def faults(n_cohorts=100):
    """Cohorts that raise a finding with no fault, and the least spike that is found in 19 of 24 subjects."""
    kinds = ["white", "autocorrelated", "band-passed", "t(5) tails", "task response"]
    for kind in [*kinds, "global signal, 50%", "global signal, 90%"]:
        found = [find_odd_scans(sound_cohort(kind, seed)) for seed in range(n_cohorts)]
        raised = sum(bool(one.blank or one.spikes or one.n_bright) for one in found)
        series = sound_cohort(kind, 0)
        spike = series.std() * (np.arange(200) == 20 + 7 * np.arange(24)[:, None])[..., None]
        least = next(size for size in range(1, 99) if len(find_odd_scans(series + size * spike).spikes) >= 19)
        print(f"{kind}: raised in {raised} of {n_cohorts}; finds spikes from {least} SD", flush=True)


if __name__ == "__main__":
    {"evoked": evoked, "motion": motion, "faults": faults}[sys.argv[1]]()
