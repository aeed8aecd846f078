"""One subject's time series as an image, in which spikes, gaps and dead regions stand out."""

import warnings

import numpy as np

from .. import palette
from ..cohort import Cohort
from ..layout.runs import Schedule
from ..layout.text import columns, shorten, with_room
from ..matrices import Array
from ..result import checked_position
from . import marks
from .axes import PAGE, Axis, Size
from .frame import STRIP, Figure, name_strips, over_scans

_MOTION, _GAP = 52, 5  # px
_GREYS = palette.blend(
    ("#000000", "#fefefe"), 255
)  # pure white is a card's colour, and would turn dark with it


def carpet(
    cohort: Cohort,
    subject: int = 0,
    motion: Array | None = None,
    threshold: float | None = None,
    *,
    card: Size | None = None,
) -> Figure:
    """One subject's signals, with a row per region, in standard deviations. Censored scans are amber.

    Each run is scaled by itself, since it has its own units.

    Parameters
    ----------
    cohort : Cohort
        The study.
    subject : int, default=0
        Whose signals to draw.
    motion : ndarray of shape (T,), optional
        Framewise displacement in millimetres, which is drawn above the signals.
    threshold : float, optional
        The displacement from which scans are censored.
    card : (float, float), optional
        A width and height in pixels, which the figure then fills without its title.

    Returns
    -------
    holoviews.Overlay
    """
    schedule = Schedule(cohort, [checked_position(subject, len(cohort.subjects), "subject")])
    runs = [cohort.timeseries[subject, run.scans] for run in schedule.runs]
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # empty and constant regions
        shades = np.concatenate([(run - np.nanmean(run, 0)) / np.nanstd(run, 0) for run in runs]).T
    (n_regions, n_scans), size = shades.shape, card or (PAGE, 420)
    height = size[1] - (48 if card else 90) - STRIP * name_strips(schedule)
    above = 0 if motion is None else min(_MOTION, height / 3)
    unit = n_regions / max(height - above, 1)  # regions per px
    names = {-at - 0.5: shorten(name, 20) for at, name in enumerate(cohort.regions)}
    names = with_room(names, 14 * unit)
    layers = [
        marks.image(
            shades,
            (0.5, -n_regions, n_scans + 0.5, 0),
            _GREYS,
            (-3, 3),
            missing=palette.CENSORED,
            lookups={"$y": cohort.regions},
            name="Image",
            hover=("$y{name}", "@image{value} at scan $x{0}"),
        )
    ]
    if motion is not None:
        motion = np.asarray(motion)[:n_scans]
        most = float(np.nanmax([*motion, threshold or 0, 0.1]))
        floor, scale = _GAP * unit, (above - 2 * _GAP) * unit / most
        names[floor + scale * most] = f"FD {most:.2g} mm"
        data = schedule.cut({"scan": np.arange(1, n_scans + 1), "y": floor + scale * motion, "mm": motion})
        layers += [
            marks.rules("y", [floor + scale * threshold] if threshold else [], palette.MUTED, dash="dashed"),
            marks.line(data, palette.ACCENT, 1.4, name="Motion", hover=("Moved @mm{0.00} mm at scan @scan",)),
        ]
    # A thin seam would be lost among the greys.
    seams = [(at + 0.5, -n_regions, at + 0.5, 0) for at in schedule.seams]
    layers.append(marks.segments(columns(("x0", "y0", "x1", "y1"), seams), palette.SURFACE, 5))
    y = Axis((-n_regions, above * unit), names=names)
    return over_scans(
        cohort, layers, y, size, card, cohort.subjects[subject], seconds=True, schedule=schedule
    )
