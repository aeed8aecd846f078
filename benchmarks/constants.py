"""What each constant of the search is worth: python benchmarks/constants.py [--seeds 2] [NAME[=VALUE] ...]

Each is halved and doubled in turn, or set to VALUE, and a suite of hard simulated cohorts is fitted again.
A name is such as structure.MARGIN. The first rows change only the fits' own seed, to show the noise.
"""

import argparse
import importlib
import inspect
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numba
import numpy as np

import bpmm_core as bpmm
from bpmm_core.benchmark import scores
from bpmm_core.benchmark.demo import demo_simulation
from bpmm_core.benchmark.design import Design
from bpmm_core.benchmark.nulls import NULLS
from bpmm_core.benchmark.simulate import Simulation, draw_series, jittered_states, simulate, simulate_design
from bpmm_core.fitting import warm_up
from bpmm_core.matrices import to_correlation

JOINT = """chain directions em emission ends estimator finder jumps own_changes own_support resamples
shared_support start structure"""
MODULES = {name: f"bpmm_core.models.joint.{name}" for name in JOINT.split()} | {
    name: f"bpmm_core.preprocess.{name}" for name in ("prewhiten", "shared_response")
}
COLUMNS = ("Missed", "Extra per person", "Misplaced", "MSE / all zeros", "False in nulls", "Unsupported")


def constants():
    """Each named number, under the module that defines it."""
    for short, name in MODULES.items():
        module = importlib.import_module(name)
        lines = inspect.getsource(module).splitlines()
        assigned = [line.split(" = ")[0] for line in lines if " = " in line and not line[0].isspace()]
        for constant in ", ".join(assigned).split(", "):
            if type(value := getattr(module, constant, None)) in (int, float):
                yield f"{short}.{constant}", value


def dense(rng, jitter, alike, slow):
    """Strong networks of two factors, with three states. `slow` hides them under a slowly varying signal."""
    loadings = rng.normal(0, 0.7, (16, 3, 16, 2))[[0] * 16 if alike else slice(None)]
    networks = to_correlation(loadings @ loadings.swapaxes(2, 3) + np.eye(16))
    states = jittered_states(rng, np.tile([70, 140], (16, 1)), jitter, 210)
    series = draw_series(rng, networks, states, 0.85 * slow)
    series += slow * series.std() * rng.normal(0, 0.6, series.shape)
    return Simulation(bpmm.Cohort(series, simulated=True), np.zeros(16, int), list(networks), states)


def suite(seed):
    rng = np.random.default_rng(seed)
    yield simulate(24, 150, 12, n_groups=3, n_changes=2, autocorrelation=0.4, seed=seed), {}
    yield simulate(12, 100, 100, n_groups=2, n_changes=1, seed=seed), {}
    yield (
        simulate(32, 30, 6, n_changes=0, seed=seed),
        {"covariates": ["group"], "n_components": 4, "n_subgroups": 4},
    )
    yield simulate_design(Design(20, 120, 16, dynamics="blocks", n_groups=2, block_length=15), seed), {}
    yield demo_simulation(seed), {}
    for jitter, alike, slow in ((0, True, False), (20, True, False), (3, True, True), (30, False, False)):
        yield dense(rng, jitter, alike, slow), {}


def apply(name, value):
    short, constant = name.split(".")
    modules = [importlib.import_module(own) for own in MODULES.values()]
    home = importlib.import_module(MODULES[short])
    for module in modules:
        if module is home or (constant[0] != "_" and hasattr(module, constant)):
            setattr(module, constant, value)
    if short == "chain":  # compiled functions hold their constants
        for function in ("hazards", "path_prior", "path_posterior", "timing_scores"):
            compiled = numba.njit(nogil=True)(getattr(home, function).py_func)
            for module in modules:
                if hasattr(module, function):
                    setattr(module, function, compiled)


def measure(task):
    name, value, fit_seed, seeds = task
    if name:
        apply(name, value)
    rows, false, unsupported = [], [], []
    for seed in seeds:
        for truth, settings in suite(seed):
            result = bpmm.fit(truth.cohort, seed=fit_seed, n_threads=1, **settings)
            found, extra = scores.change_point_scores(truth, result.change_points, tolerance=4)
            error = scores.mean_squared_error(truth, result.correlation, 6) / scores.all_zero_error(truth)
            rows.append([1 - found, extra, scores.clustering_error(truth.groups, result.subgroups), error])
            shared = [one for k in range(result.choices.n_subgroups) for one in result.subgroup_changes(k)]
            unsupported += [one.kind != "coupling" or one.support < 0.8 for one in shared]
        for make in NULLS.values():
            result = bpmm.fit(make(seed), seed=fit_seed, n_threads=1)
            changes = [one for i in range(len(result.subgroups)) for one in result.changes(i)]
            false.append(sum(one.kind != "activation" for one in changes) / len(result.subgroups))
    return [*np.nanmean(rows, axis=0), np.mean(false), np.mean(unsupported)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--seeds", type=int, default=2, help="how many of each kind of cohort")
    parser.add_argument("--workers", type=int, default=2)
    options, known = parser.parse_args(), dict(constants())
    tasks = [(None, None, fit_seed) for fit_seed in range(3)]
    for name, _, given in (text.partition("=") for text in options.names or known):
        values = [float(given)] if given else [known[name] / 2, known[name] * 2]
        tasks += [(name, type(known[name])(value), 0) for value in values]
    print(f"| Constant | Value | {' | '.join(COLUMNS)} |\n" + "| --- " * (2 + len(COLUMNS)) + "|")
    warm_up()
    # A process for each, so that no change outlasts its turn.
    with ProcessPoolExecutor(options.workers, get_context("spawn"), max_tasks_per_child=1) as pool:
        measured = pool.map(measure, [(*task, range(200, 200 + options.seeds)) for task in tasks])
        for (name, value, fit_seed), row in zip(tasks, measured, strict=True):
            label = f"{name} | {value:g}" if name else f"As they are | seed {fit_seed}"
            print(f"| {label} | {' | '.join(f'{one:.3f}' for one in row)} |", flush=True)


if __name__ == "__main__":
    main()
