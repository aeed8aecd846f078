"""Tests that answer a study's questions, from each subject's own data."""

from .compare import (
    compare_arms,
    compare_conditions,
    compare_groups,
    compare_sessions,
    conditions,
    group_levels,
    session_names,
)
from .scores import compare_scores
from .tables import CORRECTIONS, ArmComparison, components, rank_regions, significant

__all__ = [
    "CORRECTIONS",
    "ArmComparison",
    "compare_arms",
    "compare_conditions",
    "compare_groups",
    "compare_scores",
    "compare_sessions",
    "components",
    "conditions",
    "group_levels",
    "rank_regions",
    "session_names",
    "significant",
]
