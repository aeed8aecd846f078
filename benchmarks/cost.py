"""Forecasts beside measured costs, on simulated data (Linux): `python benchmarks/cost.py joint 40,300,100`.

The first argument is "joint" or a competitor. Each further one is N,T,V, or N,T,V,threads.
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import bpmm_core as bpmm
from bpmm_core.benchmark.rivals import METHODS, run_rival
from bpmm_core.benchmark.simulate import simulate
from bpmm_core.models.joint.cost import cost


def megabytes(field):
    return int(Path("/proc/self/status").read_text().split(f"{field}:")[1].split()[0]) * 1024 / 1e6


def run(method, cohort, n_threads):
    if method == "joint":
        return bpmm.fit(cohort, n_threads=n_threads)
    return run_rival(cohort, method, n_threads=n_threads)


def measure(method, shape, n_threads):
    """Processor seconds and the megabytes that the fit added, each beside its forecast."""
    run(method, simulate(8, 60, 4, n_groups=2, n_changes=1).cohort, 1)  # loads the compiled kernels
    cohort = simulate(*shape, n_groups=2).cohort
    Path("/proc/self/clear_refs").write_text("5")  # forgets this process's peak so far
    idle, started = megabytes("VmRSS"), time.process_time()
    run(method, cohort, n_threads)
    told = cost(shape) if method == "joint" else METHODS[method].cost(shape)
    needed = (told.held_bytes + n_threads * told.bytes_per_thread) / 1e6
    return time.process_time() - started, told.seconds, megabytes("VmHWM") - idle, needed


if __name__ == "__main__":
    method, *sizes = sys.argv[1:]
    print("| Method | Size | CPU s | Forecast | Added MB | Forecast |\n" + "| --- " * 6 + "|")
    for size in sizes:
        *shape, n_threads = [*map(int, size.split(",")), 1][:4]
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            found = process.submit(measure, method, tuple(shape), n_threads).result()
        print("| {} | {} | {:.1f} | {:.1f} | {:.0f} | {:.0f} |".format(method, size, *found), flush=True)
