"""How a cohort was prepared, and whether two were cleaned alike."""

import numpy as np

from ..cohort import Cohort
from ..notes import Kind, Note, of_kind
from .spectrum import present_bands

# For each step, its name and the values that were asked for. Its other values, and the steps that are not
# here, tell what came of that, which differs between any two sessions.
_ASKED: dict[Kind, tuple[str, tuple[str, ...]]] = {
    "drop_first": ("the first scans dropped", ("n_scans",)),
    "fd_threshold": ("the censoring of motion", ("threshold",)),
    "detrend": ("detrending", ()),
    "confounds": ("the confounds", ("names",)),
    "remove_task": ("removing the task response", ()),
    "remove_shared": ("removing the shared response", ()),
    "filter": ("filtering", ("high_pass", "low_pass")),
    "arrived_filtered": ("filtering", ("high_pass", "low_pass")),
}
_UNLIKE = 1.5  # the ratio of two highest frequencies that the noise of a spectrum does not explain


def preparation(cohort: Cohort) -> list[Note]:
    """What a paper must tell besides the cleaning: who and what was left out, corrected or filled in."""
    kinds: tuple[Kind, ...] = ("left_out", "split", "filled", "arrived_filtered", "corrected_input")
    return of_kind(cohort.notes, "part_of_fit", *kinds)


def cleaning_differences(first: Cohort, second: Cohort) -> list[str]:
    """The names of the steps that only one has, or that had other settings."""
    names = [name for kind, (name, _) in _ASKED.items() if _settings(first, kind) != _settings(second, kind)]
    if len(of_kind(first.cleaning, "text")) != len(of_kind(second.cleaning, "text")):
        names.append("the steps recorded as text")
    # In cycles per scan, which another TR moves as well; that has a warning of its own.
    highest = [np.median([band.high for band in present_bands(one)]) for one in (first, second)]
    if first.tr == second.tr and max(highest) > _UNLIKE * min(highest):
        names.append("filtering")
    return list(dict.fromkeys(names))


def _settings(cohort: Cohort, kind: Kind) -> set[tuple[object, ...]]:
    steps = of_kind((*cohort.notes, *cohort.cleaning), kind)
    chosen = ([step.values.get(name) for name in _ASKED[kind][1]] for step in steps)
    return {tuple(frozenset(one) if isinstance(one, tuple) else one for one in values) for values in chosen}
