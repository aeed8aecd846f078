"""Two estimates of one cohort, side by side."""

import panel as pn
from bokeh.models import Range1d

from bpmm_core.analysis.agreement import agreement
from bpmm_core.benchmark.rivals import Rival

from ...plots import base
from ...plots.heatmap import Matrix
from ...plots.paired import PairedChanges, PairedTrace
from ...state.overview import colour_limit
from ...state.visitor import Fit
from ...ui import theme
from ...ui.components import Fragment, Player, card, column, row
from ...ui.pickers import edge_picker
from ...wording import scan_labels
from .pair import Contender, Pair

_COLOURS = [theme.css(colour) for colour in theme.PAIR]


class TwoFits(pn.viewable.Viewer):
    def __init__(self, pair: Pair, limits: tuple[float, float]) -> None:
        """Each heatmap's colours run from minus its limit to plus it."""
        super().__init__()
        self.pair, self._limits = pair, limits
        cohort, estimates = pair.cohort, [one.estimate for one in pair.contenders]
        scans = base.scan_axis(cohort)
        self.heatmaps = [
            Matrix(f"heatmap-{side}", cohort, pair.pick_edge, lambda _: None) for side in ("first", "second")
        ]
        self.changes = PairedChanges(cohort, estimates, pair, scans)
        self.trace = PairedTrace(cohort, estimates, pair, scans)
        networks = [
            card(self._heading("heatmap", side=side, limit=limits[side]), heatmap.figure, grow=1)
            for side, heatmap in enumerate(self.heatmaps)
        ]
        time = card(
            column(self._heading("changes"), self.changes.figure, grow=1.1),
            column(
                row(edge_picker(cohort, pair), self._heading("trace"), flex="none"), self.trace.figure, grow=1
            ),
            *(below := self._below(scans)),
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
        self._paint()
        self._mark()

    @classmethod
    def of(cls, first: Fit, second: Fit | Rival, earlier: "TwoFits | None" = None) -> "TwoFits":
        """Opens where `earlier` was, if that showed the same people, regions and scans."""
        cohort = first.result.cohort
        if isinstance(second, Fit):
            other, limit = Contender.of(second), second.overview.networks.limit
        else:
            other, limit = Contender.of_rival(second), colour_limit(second, cohort.timeseries.shape)
        pair = Pair(cohort, Contender.of(first), other)
        pair.edge = first.overview.edge
        if earlier:
            pair.follow(earlier.pair)
        limits = (first.overview.networks.limit, limit)
        return cls(pair, (max(limits),) * 2 if first.result.measure == other.measure else limits)

    def __panel__(self) -> pn.Column:
        return self._layout

    def _summary(self) -> pn.Column:
        """The card next to the heatmaps."""
        first, second = (one.estimate for one in self.pair.contenders)
        summary = Fragment("two_fits.summary", sizing_mode="stretch_both", styles={"min-height": "0"})
        return card(
            summary.fill(pair=self.pair, agreement=agreement(first, second), colours=_COLOURS), grow=1
        )

    def _below(self, scans: Range1d) -> list[pn.Column]:
        """Any more charts on the same time axis."""
        return []

    def _paint(self, *_: object) -> None:
        pair = self.pair
        for heatmap, contender, limit in zip(self.heatmaps, pair.contenders, self._limits, strict=True):
            heatmap.draw(contender.estimate.network(pair.subjects, pair.scan), limit)

    def _mark(self, *_: object) -> None:
        for heatmap in self.heatmaps:
            heatmap.mark(self.pair.edge)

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
        return Player.following(self.pair, scan_labels(self.pair.cohort))
