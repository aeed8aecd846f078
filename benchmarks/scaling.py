"""Time and memory of a default fit as the cohort grows. Each size runs in a fresh process (Linux)."""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import bpmm_core as bpmm
from bpmm_core.benchmark.scores import change_point_scores, clustering_error
from bpmm_core.benchmark.simulate import simulate
from bpmm_core.fitting import warm_up

# Subjects, scans and regions.
Size = tuple[int, int, int]
SIZES: list[Size] = [
    (40, 300, 40),
    (40, 300, 100),
    (40, 300, 400),
    (400, 300, 40),
    (40, 3000, 40),
]
LARGE: Size = (100, 1200, 200)


def megabytes(field: str) -> float:
    return int(Path("/proc/self/status").read_text().split(f"{field}:")[1].split()[0]) / 1024


def timed(cohort: bpmm.Cohort, repeats: int) -> tuple[bpmm.Result, float, float, float]:
    """The fit, its median seconds, the peak memory of the first, and the longest pause in its progress."""
    times, peak, pause = [], 0.0, 0.0
    for _ in range(repeats):
        reports: list[float] = []
        result = bpmm.fit(cohort, progress=lambda *_, to=reports: to.append(time.perf_counter()))
        times.append(reports[-1] - reports[0])
        peak, pause = peak or megabytes("VmHWM"), max(pause, *np.diff(reports))
    return result, float(np.median(times)), peak, pause


def simulated(size: Size) -> str:
    warm_up()
    truth = simulate(*size)
    result, seconds, peak, pause = timed(truth.cohort, 1 if size == LARGE else 3)
    found, misplaced = (
        change_point_scores(truth, result.change_points)[0],
        clustering_error(truth.groups, result.subgroups),
    )
    shape = " | ".join(map(str, size))
    return f"| {shape} | {seconds:.1f} | {peak:.0f} | {pause:.1f} | {found:.0%} | {misplaced:.0%} |"


def real(path: str, step: int) -> str:
    warm_up()
    cohort = bpmm.load(path)
    cohort = cohort.select(regions=range(0, len(cohort.regions), step))
    _, seconds, peak, pause = timed(cohort, 3)
    return "| {} | {} | {} | {:.1f} | {:.0f} | {:.1f} | | |".format(
        *cohort.timeseries.shape, seconds, peak, pause
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--large", action="store_true", help="add 100 subjects, 1200 scans and 200 regions")
    parser.add_argument("--study", help="add this study, with every fourth region and with all")
    options = parser.parse_args()
    tasks = [partial(simulated, size) for size in SIZES + [LARGE] * options.large]
    tasks += [partial(real, options.study, step) for step in (4, 1) if options.study]
    print("| Subjects | Scans | Regions | Seconds | Peak MB | Longest pause | Changes found | Misplaced |")
    print("| --- " * 8 + "|")
    for task in tasks:
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            print(process.submit(task).result(), flush=True)


if __name__ == "__main__":
    main()
