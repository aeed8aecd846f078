"""A recurring fit's states: a row for each subject. A click picks who and when."""

from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource
from bokeh.transform import linear_cmap

from bpmm_core import palette
from bpmm_core.layout import states
from bpmm_core.layout.runs import Schedule, own_ends, own_seams
from bpmm_core.layout.text import Label, columns
from bpmm_core.layout.time import block_names
from bpmm_core.plot.on_screen import name_ticks
from bpmm_core.plot.states import VISIT

from ..state.selection import Selection
from ..ui import theme
from ..ui.chart import on_tap
from . import base
from .clock import Clock

_REACH = 4  # px from a switch within which a click lands on it
_DIMMED = "48"  # the opacity of the other states while one is picked
_SIDES = ("left", "right", "top", "bottom")


class Ribbon:
    def __init__(self, selection: Selection, clock: Clock) -> None:
        self._selection, cohort = selection, selection.result.cohort
        self._end, self._size = cohort.timeseries.shape[1] + 0.5, (1040, 190)
        self._schedule = Schedule(cohort)

        about = "Ribbon of states, with a row per subject"
        self.figure = plot = base.time_chart("timeline", about, clock)
        base.Backdrop(plot, {}).show(self._schedule)
        plot.xaxis.visible = False  # the trace below shares this axis, and carries its numbers
        self._visits, self._shares, self._ends, self._seams, self._outline, self._own = (
            ColumnDataSource(name=f"timeline-{name}")
            for name in ("visits", "shares", "ends", "breaks", "outline", "own")
        )
        # By a mapper, so that picking a state sends a few colours and not every visit.
        self._fill: Any = linear_cmap("state", self._colours(), 0.5, selection.n_states + 0.5)
        look = {"fill_color": self._fill, "line_color": None}
        plot.patches("xs", "ys", source=self._shares, **look)
        rules = {"line_color": theme.SURFACE, "line_width": 0.6} if selection.n_states == 1 else {}
        base.add_hover(plot, plot.quad(*_SIDES, source=self._visits, **look | rules), *VISIT)
        base.add_hover(
            plot, plot.quad(*_SIDES, source=self._ends, **base.NO_SCANS), "@name", "Ends at scan @last"
        )
        plot.segment("x0", "y0", "x1", "y1", source=self._seams, color=theme.SURFACE, line_width=3)
        # A subject's row may be only a pixel or two high, so the chosen one's is enlarged.
        frame = 0.5, self._end, "top", "bottom"
        plot.quad(*frame, source=self._outline, color=theme.SURFACE, line_width=6)
        plot.quad(*_SIDES, source=self._own, **look)
        plot.quad(*frame, source=self._outline, fill_color=None, line_color=theme.INK, line_width=1.2)
        self._labels = base.add_labels(plot)

        self._lay()
        on_tap(plot, self._tapped)
        base.on_resize(plot, self._arrange, self._size)
        selection.param.watch(self._lay, "by")
        selection.param.watch(self._mark, "subject")
        selection.param.watch(lambda _: self._fill.transform.update(palette=self._colours()), "state")

    def _colours(self) -> list[str]:
        chosen, n_states = self._selection.state, self._selection.n_states
        if n_states == 1:
            return [palette.state_colour(0) + "30"]
        return [palette.state_colour(h) + _DIMMED * (chosen not in (None, h)) for h in range(n_states)]

    def _lay(self, *_: object) -> None:
        result = self._selection.result
        self._rows = rows = states.Ribbon(result, self._selection.by)
        self._visits.data = {name: values for name, values in rows.visits().items() if name != "colour"}
        self._ends.data, self._seams.data = (
            own_ends(result.cohort, rows.rows),
            own_seams(result.cohort, rows.rows),
        )
        places, borders = rows.shares()
        bands = [
            (np.r_[places, places[::-1]], np.r_[borders[h], borders[h + 1, ::-1]], h + 1)
            for h in range(len(borders) - 1 if rows.band else 0)
        ]
        self._shares.data = columns(("xs", "ys", "state"), bands)
        self._arrange(*self._size)

    def _arrange(self, width: int, height: int) -> None:
        self._size, blocks, depth = (width, height), self._schedule.blocks, self._rows.depth
        strip = 16 if blocks else 4
        self._unit = unit = max(height - strip - 5, 1) / depth  # px per subject
        self.figure.y_range.update(start=depth + 5 / unit, end=-strip / unit)
        labels = block_names(blocks, int(self._end), width, -7 / unit)
        if self._selection.n_states == 1:
            labels.append(Label(self._end / 2, depth / 2, states.ONE_STATE, 14, colour=theme.INK))
        self._labels.data = base.label_columns(labels)
        name_ticks(self.figure.yaxis, self._rows.names(unit))
        self._mark()

    def _mark(self, *_: object) -> None:
        reach = max(0.5, 4 / self._unit)
        own = [
            (one, top + 0.5 - reach, top + 0.5 + reach)
            for one, top, _ in self._rows.rows
            if one == self._selection.subject
        ]
        self._outline.data = columns(("top", "bottom"), [row[1:] for row in own])
        self._own.data = self._rows.visits(own)

    def _tapped(self, x: float, y: float) -> None:
        selection, start, end = self._selection, self.figure.x_range.start, self.figure.x_range.end
        scan = selection.scan if x < start else round(min(max(x, 1), self._end - 0.5)) - 1
        if y < 0:
            selection.pick_scan(scan)
        elif y < self._rows.band:
            selection.pick_cohort(scan)
        else:
            subject = min(self._rows.rows, key=lambda row: abs(row[1] + 0.5 - y))[0]
            switches = selection.result.change_points(subject)
            near = switches[np.abs(switches + 0.5 - x) <= _REACH * (end - start) / self._size[0]]
            selection.pick_subject(subject, min(near.tolist(), key=lambda at: abs(at - x), default=scan))
