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
from ..inference.relation import Relation
from ..inference.screening import Screening
from .items import Item


@dataclass(frozen=True, eq=False)
class Comparison:
    """A finished test of edges, for figures, tables and the report.

    Attributes
    ----------
    answer : pandas.DataFrame or ArmComparison
        What one of the `compare_` functions gave.
    alpha : float, default=0.05
        The level for the adjusted p.
    own : OwnValues, optional
        Adds a figure of the subjects' own values of `edge`.
    edge : (int, int), optional
        By default, the one with the smallest p.
    cohort : Cohort, optional
        The first that was compared, if it is not the result's.
    sessions : tuple of str, optional
        The names of before and after, for the Methods, if they are two cohorts.
    region : int, optional
        The circle plot and the glass brain keep to this region's edges.
    part : str, optional
        With arms, the set of edges that `edge` and `region` were picked in, such as "arm-2-only" or
        "both-arms". By default, the arm × session test.
    """

    answer: pd.DataFrame | ArmComparison
    alpha: float = 0.05
    own: OwnValues | None = None
    edge: tuple[int, int] | None = None
    cohort: Cohort | None = None
    sessions: tuple[str, ...] = ()
    region: int | None = None
    part: str | None = None


@dataclass(frozen=True, eq=False)
class Analyses:
    """The finished analyses of a fit. Each one that is given adds its figures, tables and Methods.

    Attributes
    ----------
    diagnostics, graphs, graph_tests, screening, moves : optional
        What `diagnose`, `graph_measures`, `compare_graph_measures`, `screen_covariates` and `moves` gave.
    comparisons : tuple of Comparison
        Tests of edges.
    tolerance : int, default=2
        The scans within which a change point counts as at a task switch.
    lag : float, default=5.0
        The haemodynamic lag of those switches, in seconds.
    more : tuple of Analyses
        Any number of further ones, each with a `name`. So a report can hold several of one kind.
    name : str
        What the titles of its figures and tables, and its paragraph of the Methods, begin with.
    items : tuple of Item
        Figures and tables of any other kind, ready made.
    methods : tuple of str
        Their sentences for the Methods.
    relation : Relation, optional
        What `relation` gave: a test of the people's dynamics.
    """

    diagnostics: Diagnostics | None = None
    graphs: GraphMeasures | None = None
    graph_tests: GraphComparison | None = None
    screening: Screening | None = None
    comparisons: tuple[Comparison, ...] = ()
    moves: Moves | None = None
    tolerance: int = 2
    lag: float = 5.0
    more: tuple["Analyses", ...] = ()
    name: str = ""
    items: tuple[Item, ...] = ()
    methods: tuple[str, ...] = ()
    relation: Relation | None = None
