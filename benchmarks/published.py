"""Speed, memory and accuracy of the published estimator.

    python benchmarks/published.py [kernels] [fits] [choices] [nulls] [large] [--example example.mat]

kernels   one iteration of each EM, compiled and as the tests' NumPy transcription
fits      whole fits to a simulated cohort, or to the authors' example, beside the joint estimator
choices   idPAC with each of our choices undone, and with each rule for H
nulls     false change points in simulated cohorts that have none
large     memory at 100 regions, with the iterations cut short
"""

import argparse
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.io import loadmat

import bpmm_core as bpmm
from bpmm_core.benchmark import scores
from bpmm_core.benchmark.design import Design
from bpmm_core.benchmark.simulate import Simulation, simulate, simulate_design
from bpmm_core.models.published import idpac, idpmac
from bpmm_core.models.published.gibbs import BURN_IN
from bpmm_core.work import working

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.models.published import pairing, transcription

SMOOTHNESS = 100.0


def cpu_seconds(function: Callable[[], object]) -> float:
    start = time.process_time()
    function()
    return time.process_time() - start


def kernels() -> pd.DataFrame:
    truth = simulate(n_regions=20)
    series, groups = truth.cohort.timeseries, np.eye(4)[truth.groups] - 0.25
    with working(n_threads=1) as work:
        edges = pairing.problem_of(series, groups)
        edge, state = idpac.begin(edges, 0, 1, 4)
        prior = idpac.edge_prior(edges, SMOOTHNESS)
        idpac.climb(edge, prior, state, 1e-12, 10, work)
        pair = (pairing.edge_parameters(state), edges.values[..., 0], edges.values[..., 1], edges.observed)
        rest = (edges.design[edges.rows], SMOOTHNESS, edges.constants)
        pairwise = (
            cpu_seconds(lambda: idpac.climb(edge, prior, state, 1e-12, 200, work)) / 200,
            cpu_seconds(lambda: [transcription.idpac_iteration(*pair, *rest) for _ in range(5)]) / 5,
        )

        # The transcription would take minutes on the whole cohort.
        few = pairing.problem_of(series[:8, :64], groups[:8])
        matrices = idpmac.begin(few, 4, work)
        idpmac.iterate(few, matrices, SMOOTHNESS, 0, work, lambda _: None)
        slow = (pairing.precision_parameters(matrices), few.values, few.observed, few.design[few.rows])
        draws = (SMOOTHNESS, few.constants, pairing.variates_of(few, 1), BURN_IN)
        precision = (
            cpu_seconds(lambda: idpmac.iterate(few, matrices, SMOOTHNESS, 1, work, lambda _: None)),
            cpu_seconds(lambda: transcription.idpmac_iteration(*slow, *draws)),
        )
    names = ["idPAC, one edge, N=40, T=300", "idPMAC, N=8, T=64, V=20"]
    table = 1000 * pd.DataFrame([pairwise, precision], names, ["compiled ms", "NumPy ms"])
    return table.assign(ratio=table["NumPy ms"] / table["compiled ms"])


def read_example(path: Path) -> Simulation:
    """The cohort that the paper's authors distribute: four groups of ten, listed in order."""
    contents = loadmat(path)
    cohort = bpmm.Cohort(np.moveaxis(contents["Y"], 2, 0), pd.DataFrame(contents["X"]).add_prefix("x"))
    groups, networks = np.repeat(np.arange(4), 10), contents["SigTrueall"].T
    states = np.sum(contents["changeT"][:, None] <= np.arange(cohort.timeseries.shape[1])[:, None], axis=-1)
    return Simulation(cohort, groups, tuple(networks[groups]), states)


def measure(truth: Simulation, settings: dict[str, Any]) -> dict[str, Any]:
    """In a process of its own, so that the peak memory is this fit's."""
    brief = {"hyperparameters": {"max_iterations": 1}} if settings["estimator"] == "published" else {}
    bpmm.fit(simulate(4, 40, 4).cohort, settings["model"], settings["estimator"], **brief)
    start = time.process_time()
    result = bpmm.fit(truth.cohort, **settings)
    row: dict[str, Any] = {"wall s": result.seconds, "CPU s": time.process_time() - start}
    row["GB"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e9 if sys.platform == "darwin" else 1e9 / 1024
    )
    if settings["estimator"] == "published":
        row["forecast CPU s"] = bpmm.forecast(truth.cohort, **settings, n_threads=1).seconds
        row["forecast GB"] = bpmm.forecast(truth.cohort, **settings).peak_bytes / 1e9
    choices = result.choices
    row |= {"H": choices.n_components, "λ": choices.smoothness, "K": choices.n_subgroups}
    row["MSE"] = scores.mean_squared_error(truth, result.correlation)
    row["all zeros"] = scores.all_zero_error(truth)
    row["clustering"] = scores.clustering_error(truth.groups, result.subgroups)
    row["found"], row["false"] = scores.change_point_scores(truth, result.change_points)
    row["F1"] = scores.edge_f1(truth, result) if settings["model"] == "idpmac" else np.nan
    row["converged"], row["iterations"] = result.convergence.converged, result.convergence.n_iterations
    row["log-posterior / 1000"] = result.convergence.objective[-1] / 1000
    return row


def compare(truth: Simulation, runs: dict[str, dict[str, Any]]) -> pd.DataFrame:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        return pd.DataFrame([pool.submit(measure, truth, run).result() for run in runs.values()], list(runs))


def pairwise_fit(example: Path | None) -> tuple[Simulation, dict[str, Any]]:
    truth = simulate(n_regions=20) if example is None else read_example(example)
    covariates = ["group"] if example is None else list(truth.cohort.covariates)
    pairwise = {
        "model": "idpac",
        "estimator": "published",
        "covariates": covariates,
        "n_components": 4,
        "n_subgroups": 4,
    }
    return truth, pairwise


def fits(example: Path | None) -> pd.DataFrame:
    truth, pairwise = pairwise_fit(example)
    precision = pairwise | {"model": "idpmac"}
    return compare(
        truth,
        {
            "idPAC": pairwise,
            "idPAC, H and K auto": pairwise | {"n_components": "auto", "n_subgroups": "auto"},
            "BPMM-PC": pairwise | {"covariates": []},
            "idPMAC": precision,
            "BPMM-PR": precision | {"covariates": []},
            "joint idpac": pairwise | {"estimator": "joint"},
            "joint idpmac": precision | {"estimator": "joint"},
        },
    )


def choices(example: Path | None) -> pd.DataFrame:
    truth, pairwise = pairwise_fit(example)
    automatic = pairwise | {"n_components": "auto", "n_subgroups": "auto"}
    undone = {"start": "windows", "change_tuning": "lowess", "stopping": "absolute"}
    runs = {
        f"{name}={value}": pairwise | {"hyperparameters": {name: value}} for name, value in undone.items()
    }
    runs["all three"] = pairwise | {"hyperparameters": undone}
    for rule in ("held-out", "criterion"):
        runs[f"H by {rule}"] = automatic | {"hyperparameters": {"component_rule": rule}}
    return compare(truth, runs)


def nulls() -> pd.DataFrame:
    """24 subjects, 200 scans and 10 regions, with H automatic. Odd seeds have a continuous covariate."""
    rows = []
    for model, data, seed in product(("idpac", "idpmac"), ("gaussian", "var"), range(100, 104)):
        design = Design(24, 200, 10, data=data, dynamics="none", n_spurious=seed % 2)
        cohort = simulate_design(design, seed).cohort
        result = bpmm.fit(cohort, model, "published", design.spurious_covariates, seed=seed)
        rows.append((model, data, np.mean([len(result.changes(i)) for i in range(24)])))
    table = pd.DataFrame(rows, columns=["model", "data", "false"])
    return table.groupby(["model", "data"])["false"].agg(["size", "mean", "max"])


def large() -> pd.DataFrame:
    common = {"estimator": "published", "covariates": ["group"], "n_components": 4, "n_subgroups": 4}
    return compare(
        simulate(n_regions=100),
        {
            "idPAC, 10 iterations": {"model": "idpac", "hyperparameters": {"max_iterations": 10}, **common},
            "idPMAC, 1 iteration of 1 draw": {
                "model": "idpmac",
                "hyperparameters": {"max_iterations": 1, "n_draws": 1},
                **common,
            },
        },
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=["kernels", "fits"], metavar="PART")
    parser.add_argument("--example", type=Path, metavar="FILE")
    options = parser.parse_args()
    parts = {
        "kernels": kernels,
        "fits": lambda: fits(options.example),
        "choices": lambda: choices(options.example),
        "nulls": nulls,
        "large": large,
    }
    if unknown := set(options.parts) - set(parts):
        parser.error(f"unknown part: {', '.join(sorted(unknown))}")
    for name in options.parts:
        print(parts[name]().to_string(float_format="{:.4g}".format), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
