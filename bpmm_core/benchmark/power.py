"""How many subjects a design needs before its change points are found."""

import threading
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from ..errors import InputError
from ..fitting import fit
from ..work import Progress, working
from .design import Design, require_whole
from .scores import change_point_scores
from .simulate import simulate_design


def power_curve(
    design: Design,
    sizes: Iterable[int] = (8, 16, 24, 40),
    replicates: int = 3,
    *,
    model: str = "idpac",
    covariates: bool = True,
    tolerance: int = 2,
    seed: int = 0,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
    n_threads: int | None = None,
) -> pd.DataFrame:
    """Score the default estimator's network-level change points against the number of subjects.

    Parameters
    ----------
    design : Design
        The study, whose own `n_subjects` is not used. If its states recur, so do those of the fits.
    sizes : iterable of int, default=(8, 16, 24, 40)
        The numbers of subjects to try.
    replicates : int, default=3
        Cohorts of each size.
    model : {"idpac", "idpmac"}, default="idpac"
        As in `fit`.
    covariates : bool, default=True
        Whether the fits are given the design's covariates, the spurious ones included.
    tolerance : int, default=2
        How many scans a change point may be off.
    seed : int, default=0
        Replicate r is `simulate_design(..., seed + r)` at every size, so a larger cohort holds the smaller.
    progress : callable, optional
        Called as `progress(stage, fraction)` along the way.
    cancel : threading.Event, optional
        Setting it raises `Cancelled`.
    n_threads : int, optional
        By default, all cores up to 16. It does not change the answer.

    Returns
    -------
    pandas.DataFrame
        A row per size: "n_subjects", "replicates", and the mean over replicates of "sensitivity" and of
        "false_positives" (per subject), each also with "_sd", "_min" and "_max".
    """
    require_whole("number of replicates", replicates, 1)
    require_whole("tolerance", tolerance, 0)
    require_whole("seed", seed, 0)
    # Every size is checked before the first fit.
    designs = {replace(design, n_subjects=size) for size in sizes} if isinstance(sizes, Iterable) else set()
    if not designs:
        raise InputError("A power curve needs numbers of subjects to try. Give a list, such as [10, 20, 40].")
    runs = [(one, r) for one in sorted(designs, key=lambda one: one.n_subjects) for r in range(replicates)]
    bounds = np.cumsum([0, *(one.n_subjects for one, _ in runs)])
    rows = []
    with working(progress, cancel, 1) as work:
        for (one, replicate), done in zip(runs, bounds[:-1] / bounds[-1], strict=True):
            work.report(f"{one.n_subjects} subjects, replicate {replicate + 1} of {replicates}", float(done))
            truth = simulate_design(one, seed + replicate)
            names = one.covariates if covariates else ()
            dynamics = "recurring" if one.dynamics == "recurring" else "timed"
            result = fit(
                truth.cohort, model, dynamics=dynamics, covariates=names, cancel=cancel, n_threads=n_threads
            )
            rows.append((one.n_subjects, *change_point_scores(truth, result.change_points, tolerance)))
        work.report("Done", 1.0)
    by_size = pd.DataFrame(rows, columns=["n_subjects", "sensitivity", "false_positives"]).groupby(
        "n_subjects"
    )
    summaries = {
        name + suffix: by_size[name].agg(statistic)
        for name in ("sensitivity", "false_positives")
        for suffix, statistic in (("", "mean"), ("_sd", "std"), ("_min", "min"), ("_max", "max"))
    }
    return pd.DataFrame({"replicates": replicates, **summaries}).reset_index()
