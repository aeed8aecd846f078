"""Roughly how long a joint fit will take, and how much memory.

The rates are those that benchmarks/cost.py measures on one core of an AMD EPYC server.
"""

from ...cost import Cost


def cost(shape: tuple[int, ...]) -> Cost:
    """`shape` is (N, T, V)."""
    n_subjects, n_scans, n_regions = shape
    n_networks = n_subjects * n_scans
    seconds = n_networks * (7e-5 + 2.3e-8 * n_regions**2) + 5e-7 * n_regions**3
    held = 30 * n_networks * n_regions + 40 * min(n_scans, 500) * n_regions**2
    return Cost(seconds, held, serial_share=0.5)
