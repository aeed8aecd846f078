"""Roughly how long a fit of recurring states will take, and how much memory, as in `joint.cost`."""

from ...cost import Cost
from ...settings import Auto
from ..joint.directions import MAX_AXES


def cost(shape: tuple[int, ...], n_states: int | Auto, partial: bool) -> Cost:
    """`shape` is (N, T, V), and `partial` says whether the model is of partial correlations."""
    n_subjects, n_scans, n_regions = shape
    n_axes, n_all = min(n_regions, MAX_AXES), n_subjects * n_scans
    size, effort = (4, 6) if n_states == "auto" else (n_states, n_states)
    seconds = (
        0.3
        + effort * (3e-3 * n_subjects + 3e-7 * n_all * n_axes)
        + 3e-9 * n_all * n_regions**2
        + 5e-10 * n_subjects * size * n_regions**3
    )
    if partial:
        seconds += 1.5e-9 * n_regions**4 + 3e-9 * n_subjects * size * n_regions**3
    held = n_all * (25 * n_regions + 70 * n_axes) + (900 + 3 * n_subjects * size) * n_regions**2
    return Cost(seconds, held, serial_share=0.6)
