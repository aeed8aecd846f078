"""The truth beside one method's estimate, with the scores of all methods."""

from functools import partial

import panel as pn

from bpmm_core import plot

from ...state.overview import colour_limit
from ...state.simulations import Trial
from ...ui import theme
from ...ui.chart import Chart
from ...ui.components import Actions, Fragment, card, column
from ..compare.pair import Contender, Pair
from ..compare.two_fits import TwoFits
from .truth import Truth


class TruthAndEstimate(TwoFits):
    """The truth is shown in the measure that the method estimates, on the same colour scale."""

    def __init__(self, trial: Trial, method: str, actions: Actions, earlier: TwoFits | None = None) -> None:
        self._trial, self._method, self._actions = trial, method, actions
        entry, cohort = trial.entries[method], trial.truth.cohort
        measure = entry.estimate.measure
        truth = Truth(trial.truth, measure)
        pair = Pair(
            cohort,
            Contender("Truth", truth, measure, {}),
            Contender(entry.title, entry.estimate, measure, {}),
        )
        # A mean over groups would blur the networks that each of them has.
        pair.param.update(subject=0, edge=truth.liveliest_edge(0))
        if earlier:
            pair.follow(earlier.pair)
        super().__init__(pair, (colour_limit(truth, cohort.timeseries.shape),) * 2)

    def _summary(self) -> pn.Column:
        table = Fragment(
            "simulate.scores", self._actions, sizing_mode="stretch_both", styles={"min-height": "0"}
        )
        return card(table.fill(trial=self._trial, chosen=self._method), grow=1.75)

    def _below(self) -> list[pn.Column]:
        curves = {entry.title: entry.f1 for entry in self._trial.entries.values()}
        chosen = self._trial.entries[self._method].title
        heading = Fragment("simulate.f1").fill(
            chosen=chosen, others=len(curves) > 1, colour=theme.css(theme.PAIR[1])
        )
        about = "Each method's F1 score over time. The table of scores has the means."
        chart = Chart("f1", about, tap=self._clock.pick, finish=self._clock.attach)
        return [column(heading, chart.draw(partial(plot.f1, self.pair.cohort, curves, chosen)), grow=0.9)]
