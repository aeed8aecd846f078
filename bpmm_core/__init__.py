"""Dynamic brain networks of a whole cohort, by the Bayesian product mixture model."""

from . import kernel_cache as kernel_cache  # before any kernel is defined

# isort: split
from . import cards as cards  # importing it registers them
from .analysis.composition import composition
from .analysis.graphs import graph_measures
from .analysis.memberships import covariate_weights, moves, similarity_order, subgroup_memberships
from .analysis.reliability import measure_reliability
from .analysis.runs import select_runs
from .analysis.subject_measures import subject_measures
from .analysis.switches import switch_counts
from .cohort import Cohort
from .diagnostics import diagnose
from .errors import Cancelled, InputError
from .fitting import fit, forecast, with_subgroups
from .inference import (
    compare_arms,
    compare_conditions,
    compare_groups,
    compare_scores,
    compare_sessions,
    components,
    rank_regions,
)
from .inference.condition_states import condition_states
from .inference.graphs import compare_graph_measures
from .inference.relate import relate, relation
from .inference.screening import screen_covariates
from .io import AmbiguousInput, load
from .preprocess.cleaning import clean
from .result import Result
from .runs import Run
from .storage import open_result

__all__ = [
    "AmbiguousInput",
    "Cancelled",
    "Cohort",
    "InputError",
    "Result",
    "Run",
    "clean",
    "compare_arms",
    "compare_conditions",
    "compare_graph_measures",
    "compare_groups",
    "compare_scores",
    "compare_sessions",
    "components",
    "composition",
    "condition_states",
    "covariate_weights",
    "diagnose",
    "fit",
    "forecast",
    "graph_measures",
    "load",
    "measure_reliability",
    "moves",
    "open_result",
    "rank_regions",
    "relate",
    "relation",
    "screen_covariates",
    "select_runs",
    "similarity_order",
    "subgroup_memberships",
    "subject_measures",
    "switch_counts",
    "with_subgroups",
]
