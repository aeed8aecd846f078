"""One cell: simulate, estimate and score. It runs on one core, here or on a cluster's worker."""

import math
import time
from dataclasses import asdict, replace

from ...fitting import fit
from ...models.joint.cost import cost as joint_cost
from ...models.published.cost import cost as published_cost
from ...result import Result
from ...settings import Settings
from ...work import working
from .. import rivals
from ..rivals import Rival, run_rival
from ..scores import f1_over_time, score
from ..simulate import Simulation, simulate_design
from .cells import Cell, Setup
from .folder import DONE, FAILED, CellResult
from .machine import describe_machine
from .methods import COMPETITORS, METHODS


def measure(setup: Setup, cell: Cell) -> CellResult:
    try:
        with working(n_threads=1):
            return _measure(setup, cell)
    # One method's failure on one cohort is a finding, and must not end a run of hours.
    except Exception as error:
        return CellResult(cell, FAILED, " ".join(f"{type(error).__name__}: {error}".split()))


def forecast_seconds(setup: Setup, cell: Cell) -> float:
    """Roughly, on one core, with the scoring."""
    method, design = METHODS[cell.method], setup.design(cell)
    shape = (_n_subjects(setup, cell), design.n_scans, design.n_regions)
    n_networks = shape[0] * design.n_scans
    scoring = n_networks * (2e-5 + 1e-8 * design.n_regions**2)
    if method.family == COMPETITORS:
        return scoring + rivals.METHODS[cell.method].cost(shape).seconds
    if method.family == "joint":
        return scoring + joint_cost(shape).seconds
    n_terms = 1 + method.covariates * len(design.covariates)
    n_rows = (design.n_subjects if cell.n_spurious else design.n_groups) if method.covariates else 1
    settings = Settings(method.models[0], "published", n_components=setup.n_components)
    return scoring + published_cost(shape, n_rows, n_terms, settings).seconds


def _measure(setup: Setup, cell: Cell) -> CellResult:
    seed = setup.seed + cell.replicate
    truth = _first(simulate_design(setup.design(cell), seed), _n_subjects(setup, cell))
    started = time.thread_time()
    estimate = _estimate(setup, cell, truth, seed)
    seconds = time.thread_time() - started
    scores = asdict(score(truth, estimate, setup.tolerance, seed=seed)) | {"seconds": seconds}
    return CellResult(
        cell,
        DONE,
        scores={name: float(value) for name, value in scores.items() if math.isfinite(value)},
        f1_trace=f1_over_time(truth, estimate, subject=0).round(3).tolist(),
        true_changes=truth.change_points(0).tolist(),
        machine=describe_machine(),
    )


def _estimate(setup: Setup, cell: Cell, truth: Simulation, seed: int) -> Result | Rival:
    method = METHODS[cell.method]
    if method.family == COMPETITORS:
        return run_rival(truth.cohort, cell.method, seed=seed, n_threads=1)
    covariates = setup.design(cell).covariates if method.covariates else ()
    n_components = setup.n_components if method.family == "published" else "auto"
    return fit(
        truth.cohort, method.models[0], method.family, covariates, n_components, seed=seed, n_threads=1
    )


def _n_subjects(setup: Setup, cell: Cell) -> int:
    return setup.n_subjects if METHODS[cell.method].pools_subjects else min(setup.sample, setup.n_subjects)


def _first(truth: Simulation, number: int) -> Simulation:
    """The simulator deals subjects to the groups in turn, so the first few cover them evenly."""
    return replace(
        truth,
        cohort=truth.cohort.select(subjects=range(number)),
        groups=truth.groups[:number],
        covariances=truth.covariances[:number],
        states=truth.states[:number],
    )
