"""The same scans without the cohort's shared response, in which a change of coupling must still show."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...matrices import Array
from ...preprocess.clocks import DesignRuns
from ...preprocess.series import Series
from ...preprocess.shared_response import response_filters, without_response
from ...work import Work
from .directions import Directions, directions
from .ends import for_search


class Control:
    """Nothing is computed until it is asked for, and little where there is no response."""

    def __init__(self, series: Series, groups: Array, rng: np.random.Generator, work: Work) -> None:
        self._series, self._groups, self._rng, self._work = series, groups, rng.spawn(1)[0], work

    def of(self, runs: DesignRuns) -> Directions | None:
        """The runs of one design, or None if they share no response."""
        return for_search(self._scans, runs, self._series) if self._filters[runs].size else None

    @cached_property
    def _filters(self) -> dict[DesignRuns, Array]:
        values, observed = self._series.values, self._series.observed
        return {
            runs: response_filters(runs.cut(values), runs.cut(observed), runs, self._rng)
            for runs in self._series.designs
        }

    @cached_property
    def _scans(self) -> Directions:
        values = self._series.values.copy()
        for runs, filters in self._filters.items():
            if filters.size:
                self._work.check()
                seen = runs.cut(self._series.observed)
                rest = without_response(runs.cut(values), seen, runs, filters)
                rest /= np.sqrt(np.sum(rest**2, axis=1) / seen.sum(axis=1)[:, None] + 1e-12)[:, None]
                runs.paste(rest, values)
        return directions(replace(self._series, values=values), self._groups, self._work)
