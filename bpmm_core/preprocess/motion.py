"""Whether change points fall where heads moved, more often than chance would have it."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np
from scipy import ndimage

from ..cohort import Cohort
from ..matrices import Array
from ..notes import Note
from ..wording import count, listing, p_text
from .confounds import displacement
from .run_rows import recorded
from .series import observed_scans

REACH = 3  # scans between a movement and a change point that coincides with it
ALPHA = 0.01
# A movement is an outlier for its subject. Less than the first, in mm, never counts; more than the last does.
_LEVELS = (0.2, 0.5)


@dataclass(frozen=True)
class Coincidence:
    n_changes: int  # of the subjects whose motion is known
    n_near: int  # those within `REACH` scans of a movement
    expected: float  # as many by chance
    p_value: float
    subjects: tuple[str, ...]  # who has more than chance, the worst first
    censored: bool  # whether most of the movements were censored


def coincidence(cohort: Cohort, change_points: Sequence[Array]) -> Coincidence | None:
    """The test, or None if no subject with change points has a known motion.

    Chance is each run's change points moved together by up to a sixth of the run, wrapping round.
    Shifts of any length would mistake a late change, in a cohort that grows restless, for an artefact.
    """
    chance = np.ones(1)
    excess: dict[str, float] = {}
    n_changes = n_near = n_moved = n_censored = 0
    ends = recorded(cohort).sum(axis=1)  # padding is no part of a run
    for span, run in zip(cohort.spans, cohort.runs if cohort.confounds else (), strict=False):
        scans, length = (
            np.asarray(change_points[span.owner], int) - span.start,
            min(span.stop, ends[span.owner]) - span.start,
        )
        scans = scans[(scans >= 0) & (scans < span.n_scans)]
        if run.confounds is None or scans.size == 0 or (distances := displacement(run.confounds)) is None:
            continue
        distances, censored = distances[:length], ~observed_scans(run.timeseries[:length])
        if np.isnan(distances).all():
            continue
        moved, scans = _movements(distances), scans[scans < length]
        hits = _hits_when_shifted(scans, _near(moved, censored))
        # Runs are shifted independently, so the total's distribution is a convolution.
        chance = np.convolve(chance, np.bincount(hits) / len(hits))
        own = int(hits[len(hits) // 2])
        excess[run.subject] = excess.get(run.subject, 0) + own - hits.mean()
        n_changes, n_near = n_changes + len(scans), n_near + own
        n_moved, n_censored = n_moved + moved.sum(), n_censored + np.sum(moved & censored)
    if not excess:
        return None
    worst = tuple(name for name in sorted(excess, key=lambda name: -excess[name]) if excess[name] > 0)
    expected, p_value = float(chance @ np.arange(len(chance))), min(float(chance[n_near:].sum()), 1.0)
    return Coincidence(n_changes, n_near, expected, p_value, worst, bool(2 * n_censored > n_moved))


def motion_notes(notes: Sequence[Note], cohort: Cohort, change_points: Sequence[Array]) -> tuple[Note, ...]:
    """A fit's notes, with a warning if these change points call for one, else without."""
    found = coincidence(cohort, change_points)
    kept = [note for note in notes if note.kind != "head_motion"]
    return (*kept, _warning(found)) if found is not None and found.p_value < ALPHA else tuple(kept)


def displacements(cohort: Cohort, subject: int) -> Array | None:
    """On the subject's time axis. Nobody moves from one run's last scan to the next one's first."""
    table = cohort.confounds[subject] if cohort.confounds else None
    if table is None:
        return None
    motion = np.full(len(table), np.nan)
    for span in cohort.spans_of(subject):
        if (moved := displacement(table.iloc[span.scans])) is not None:
            motion[span.scans] = moved
    return None if np.isnan(motion).all() else motion


def _movements(distances: Array) -> Array:
    lower, upper = np.nanquantile(distances, [0.25, 0.75])
    return np.asarray(distances > np.clip(upper + 3 * (upper - lower), *_LEVELS))


def _near(moved: Array, censored: Array) -> Array:
    """A change may be placed anywhere in a censored gap, so a gap with a movement counts whole."""
    touched = ndimage.binary_propagation(moved, mask=moved | censored)
    return np.asarray(ndimage.binary_dilation(touched, iterations=REACH))


def _hits_when_shifted(scans: Array, near: Array) -> Array:
    """How many scans are `near`, at each shift. The middle one is no shift."""
    most = min(max(len(near) // 6, 5 * REACH), (len(near) - 1) // 2)
    return np.take(near, np.arange(-most, most + 1)[:, None] + scans, mode="wrap").sum(axis=1)


def _warning(found: Coincidence) -> Note:
    advice = (
        "Most of those scans were censored, but a movement's effect can outlast it. Regress out more "
        "confounds, or leave these subjects out"
        if found.censored
        else "Censor by framewise displacement and regress out the motion"
    )
    text = (
        f"Change points coincide with head motion: {found.n_near} of "
        f"{count(found.n_changes, 'change point')} lie within {REACH} scans of "
        f"a movement, where chance would give {found.expected:.1f} ({p_text(found.p_value)}), most of all in "
        f"{listing(found.subjects)}. They may be artefacts. {advice}, and see whether they remain."
    )
    return Note(text, "head_motion", **asdict(found))
