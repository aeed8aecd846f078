"""Two estimates of one cohort, side by side."""

from functools import partial
from typing import Any

import numpy as np
import panel as pn
from bokeh.models import ColumnDataSource

from bpmm_core.analysis.agreement import agreement
from bpmm_core.layout.runs import Schedule
from bpmm_core.plot.estimates import change_rows, paired_changes, paired_trace

from ...plots.clock import Clock
from ...plots.heatmap import Matrix
from ...ui import theme
from ...ui.chart import Chart
from ...ui.components import Fragment, Player, card, column, row
from ...ui.pickers import edge_picker
from ...wording import scan_labels
from .pair import Pair

_COLOURS = [theme.css(colour) for colour in theme.PAIR]


class TwoFits(pn.viewable.Viewer):
    def __init__(self, pair: Pair, limits: tuple[float, float]) -> None:
        """Each heatmap's colours run from minus its limit to plus it."""
        super().__init__()
        self.pair, self._limits = pair, limits
        cohort, self._clock = pair.cohort, Clock(pair.cohort, pair)
        self._sides = pair.sides
        self._rows, self._chosen_row = change_rows(self._sides), ColumnDataSource()
        self.heatmaps = [
            Matrix(f"heatmap-{side}", cohort, pair.pick_edge, lambda _: None) for side in ("first", "second")
        ]
        about = "Both estimates' change points, with a row per subject"
        self.changes = Chart("paired-changes", about, tap=self._tapped, finish=self._finish_changes)
        about = "Line chart of the chosen edge over time, under both estimates"
        self.trace = Chart("paired-trace", about, tap=self._clock.pick, finish=self._clock.attach)
        self._charts_below = below = self._below()
        networks = [
            card(self._heading("heatmap", side=side, limit=limits[side]), heatmap.figure, grow=1)
            for side, heatmap in enumerate(self.heatmaps)
        ]
        time = card(
            column(self._heading("changes"), self.changes, grow=1.1),
            column(row(edge_picker(cohort, pair), self._heading("trace"), flex="none"), self.trace, grow=1),
            *below,
            grow=1.05 + 0.4 * len(below),
        )
        self._layout = column(
            row(self._who(), self._player(), gap=12, flex="none", height="34px"),
            row(*networks, self._summary(), gap=10, grow=1),
            time,
            gap=10,
            grow=1,
        )
        pair.param.watch(self._paint, ["subject", "scan"])
        pair.param.watch(self._mark, "edge")
        pair.param.watch(self._mark_row, "subject")
        pair.param.watch(self._draw_trace, ["subject", "edge"])
        for draw in (self._paint, self._mark, self._mark_row, self._draw_trace):
            draw()
        self.changes.draw(partial(paired_changes, cohort, self._sides))

    def __panel__(self) -> pn.Column:
        return self._layout

    def _summary(self) -> pn.Column:
        """The card next to the heatmaps."""
        first, second = (one.estimate for one in self.pair.contenders)
        summary = Fragment("two_fits.summary", sizing_mode="stretch_both", styles={"min-height": "0"})
        return card(
            summary.fill(pair=self.pair, agreement=agreement(first, second), colours=_COLOURS), grow=1
        )

    def _below(self) -> list[pn.Column]:
        """Any more charts on the same time axis."""
        return []

    def _paint(self, *_: object) -> None:
        pair = self.pair
        for heatmap, contender, limit in zip(self.heatmaps, pair.contenders, self._limits, strict=True):
            heatmap.draw(contender.estimate.network(pair.subjects, pair.scan), limit)

    def _mark(self, *_: object) -> None:
        for heatmap in self.heatmaps:
            heatmap.mark(self.pair.edge)

    def _draw_trace(self, *_: object) -> None:
        pair, is_lowest = self.pair, not self._charts_below
        self.trace.draw(
            partial(paired_trace, pair.cohort, self._sides, pair.subject, pair.edge, numbered=is_lowest)
        )

    def _finish_changes(self, figure: Any) -> None:
        self._clock.attach(figure)
        figure.hstrip(y0="top", y1="bottom", source=self._chosen_row, color=theme.ACCENT, alpha=0.15)

    def _mark_row(self, *_: object) -> None:
        rows = np.flatnonzero(self._rows == self.pair.subject)
        self._chosen_row.data = {"top": rows - 0.5, "bottom": rows + 0.5}

    def _tapped(self, x: float, y: float) -> None:
        if 0 <= round(y) < len(self._rows):
            self.pair.subject = int(self._rows[round(y)])
        self._clock.pick(x)

    def _heading(self, macro: str, **more: object) -> Fragment:
        pair = self.pair
        return Fragment(f"two_fits.{macro}").follow(
            lambda: {"pair": pair, "colours": _COLOURS, **more},
            pair.param.subject,
            pair.param.scan,
            pair.param.edge,
        )

    def _who(self) -> Fragment:
        pair = self.pair
        actions = {"subject": lambda value: pair.param.update(subject=int(value) if value else None)}
        fragment = Fragment("two_fits.who", actions, sizing_mode="fixed", width=200, height=34)
        return fragment.follow(lambda: {"pair": pair}, pair.param.subject)

    def _player(self) -> Player:
        pair = self.pair

        def labels() -> list[str]:
            return scan_labels(pair.cohort, Schedule(pair.cohort, pair.subjects))

        player = Player.following(pair, labels())
        pair.param.watch(lambda _: player.param.update(labels=labels()), "subject")
        return player
