"""The finished analyses that an export shows."""

from dataclasses import dataclass

import pandas as pd

from ..analysis.graphs import GraphMeasures
from ..analysis.memberships import Moves
from ..cohort import Cohort
from ..diagnostics import Diagnostics
from ..inference import ArmComparison
from ..inference.graphs import GraphComparison
from ..inference.own_values import OwnValues
from ..inference.screening import Screening


@dataclass(frozen=True, eq=False)
class Comparison:
    """The `answer` of one of the `compare_` functions of `bpmm_core.inference`."""

    answer: pd.DataFrame | ArmComparison
    alpha: float = 0.05
    own: OwnValues | None = None  # adds a figure of the subjects' own values of `edge`
    edge: tuple[int, int] | None = None  # by default, the one with the smallest p
    cohort: Cohort | None = None  # the first that was compared, if it is not the result's
    sessions: tuple[str, ...] = ()  # the names of before and after, for the Methods


@dataclass(frozen=True, eq=False)
class Analyses:
    diagnostics: Diagnostics | None = None
    graphs: GraphMeasures | None = None
    graph_tests: GraphComparison | None = None
    screening: Screening | None = None
    comparisons: tuple[Comparison, ...] = ()
    moves: Moves | None = None
    tolerance: int = 2  # scans, and
    lag: float = 5.0  # seconds, for counting change points at the task's switches
