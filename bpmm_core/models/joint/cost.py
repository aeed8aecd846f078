"""Roughly how long a joint fit will take, and how much memory.

The rates are those that benchmarks/cost.py measures on one core of an AMD EPYC server, with more networks
for each subject than its simulations need, since real data do.
"""

from ...cost import Cost


def cost(shape: tuple[int, ...], partial: bool = False) -> Cost:
    """`shape` is (N, T, V), and `partial` says whether the model is of partial correlations."""
    n_subjects, n_scans, n_regions = shape
    n_networks = n_subjects * min(n_scans / 24, 64)
    seconds = (
        0.2
        + n_subjects * n_scans * (1.2e-4 + 2.5e-7 * n_regions)
        + (1e-5 + 3e-7 * n_subjects) * n_regions**2
        + 2e-10 * n_networks * n_regions**3
    )
    if partial:
        seconds += 1.5e-9 * n_regions**4 + 3e-9 * n_networks * n_regions**3
    held = 25 * n_subjects * n_scans * n_regions + (900 + 3 * n_networks) * n_regions**2
    return Cost(seconds, held + 1e5 * min(n_scans, 512), serial_share=0.5)
