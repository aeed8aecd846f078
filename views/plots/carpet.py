"""One subject's time series as an image, in which spikes, gaps and dead regions stand out.

Above it, on the same time axis, go their head motion and the task blocks, where those are known.
"""

import warnings

import numpy as np
from bokeh.models import ColumnDataSource, LinearColorMapper, Range1d
from bokeh.palettes import Greys256

from bpmm_core.cohort import Cohort
from bpmm_core.matrices import Array

from ..ui import theme
from ..wording import shorten
from . import base

_TASK_PX, _MOTION_PX, _GAP_PX = 17, 52, 5
_GREYS = Greys256[:-1]  # pure white is the colour of a card, and would turn dark with it


class Carpet:
    def __init__(self) -> None:
        self.figure = plot = base.chart(
            "carpet",
            "Carpet plot of one subject's signals, a row per region",
            x_range=Range1d(),
            y_range=Range1d(),
            min_border_right=16,
            min_border_left=16,
        )
        base.number_scans(plot)
        self._set_tr = base.count_seconds(plot, None)
        self._source = ColumnDataSource({"image": [], "dw": [], "dh": []}, name="carpet-image")
        self._blocks = ColumnDataSource(name="carpet-blocks")
        self._trace = ColumnDataSource(name="carpet-motion")
        self._limit = ColumnDataSource(name="carpet-limit")
        shades = LinearColorMapper(palette=_GREYS, low=-3, high=3, nan_color=theme.CENSORED)
        plot.image("image", x=0.5, y=0, dw="dw", dh="dh", source=self._source, color_mapper=shades)
        plot.quad(source=self._blocks, fill_color=theme.INK, fill_alpha=0.08, line_color=theme.SURFACE)
        plot.hspan("y", source=self._limit, line_color=theme.MUTED, line_width=1.5, line_dash=[4, 3])
        line = plot.line("scan", "y", source=self._trace, color=theme.ACCENT, line_width=1.4)
        base.add_hover(plot, line, "Moved @mm{0.00} mm at scan @scan", mode="vline")
        self._names = base.add_labels(plot)
        self._regions: tuple[str, ...] = ()
        self._events: list[tuple[float, float, str]] = []
        self._motion: Array = np.empty(0)
        self._threshold: float | None = None
        self._n_scans, self._size = 1, (0, 0)
        base.on_resize(plot, self._arrange, (700, 260))

    def show(
        self, cohort: Cohort, subject: int, motion: Array | None = None, threshold: float | None = None
    ) -> None:
        """`motion` is the framewise displacement of each scan, and `threshold` where it censors."""
        series = cohort.timeseries[subject].T
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # empty and constant regions
            shades = (series - np.nanmean(series, 1, keepdims=True)) / np.nanstd(series, 1, keepdims=True)
        n_regions, self._n_scans = series.shape
        self._source.data = {
            "image": [np.ascontiguousarray(shades[::-1], np.float32)],
            "dw": [self._n_scans],
            "dh": [n_regions],
        }
        self.figure.x_range.update(start=0.5, end=self._n_scans + 0.5)
        self._set_tr(cohort.tr)
        self._regions, self._events = cohort.regions, base.task_blocks(cohort)
        self._motion, self._threshold = np.empty(0) if motion is None else motion, threshold
        self._arrange(*self._size)

    def _arrange(self, width: int, height: int) -> None:
        self._size, size = (width, height), len(self._regions)
        motion_px = min(_MOTION_PX, height // 3) if self._motion.size else 0
        above = motion_px + (_TASK_PX if self._events else 0)
        image_px = max(height - above, 1)
        unit = max(size, 1) / image_px  # regions per px
        top = size + above * unit
        self.figure.y_range.update(start=0, end=top or 1)
        named = range(0, size, 1 + 14 * size // image_px)
        ticks = {size - place - 0.5: shorten(self._regions[place], 20) for place in named}
        ticks |= self._draw_motion(size + _GAP_PX * unit, (motion_px - 2 * _GAP_PX) * unit)
        base.name_ticks(self.figure.yaxis, dict(sorted(ticks.items())))
        blocks = [(start, end, size, top) for start, end, _ in self._events]
        self._blocks.data = base.columns(("left", "right", "bottom", "top"), blocks)
        self._names.data = base.block_names(self._events, self._n_scans, width, top - _TASK_PX / 2 * unit)

    def _draw_motion(self, floor: float, room: float) -> dict[float, str]:
        """Draws the trace between `floor` and `room` above it, and gives its tick."""
        motion, threshold = self._motion, self._threshold
        most = float(np.nanmax([*motion, threshold or 0, 0.1]))
        self._trace.data = {
            "scan": np.arange(1, motion.size + 1),
            "mm": motion,
            "y": floor + room * motion / most,
        }
        self._limit.data = {"y": [floor + room * threshold / most] if motion.size and threshold else []}
        return {floor + room: f"FD {most:.2g} mm"} if motion.size else {}
