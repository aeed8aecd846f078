"""The subjects' own values behind a comparison, from the same people and scans as its test."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..cohort import Cohort
from ..matrices import Array, edge_indices
from ..work import working
from .connectivity import own_connectivity
from .pooling import Measurement
from .scans import condition_scans
from .sessions import Sessions, session_sides
from .steps import network_pairs
from .subjects import covariate_table, eligible, joint_covariates, level_name, scores_of, slope_for


@dataclass(frozen=True, eq=False)
class Slope:
    """All are (N,)."""

    scores: Array
    standardised: Array
    weights: Array  # the slope per standard deviation is weights @ z


@dataclass(frozen=True, eq=False)
class OwnValues:
    z: Array  # (sides, N, E) in Fisher z
    sides: tuple[str, ...]  # the two sessions or conditions, the score's name, or one empty name
    subjects: tuple[str, ...]
    groups: "pd.Categorical[str]"  # each subject's arm or group, or an empty name
    ends: Array  # (2, E) the positions of each edge's regions, or of each pair's networks
    slope: Slope | None = None

    def edge(self, row: int, column: int) -> pd.DataFrame:
        """A row per subject and side, by group: its `value` as a correlation, and the `mean` through z.

        With a `score`, the mean is the tested line's. There are no rows if the edge was not measured.
        """
        found = np.flatnonzero(
            (self.ends.min(axis=0) == min(row, column)) & (self.ends.max(axis=0) == max(row, column))
        )
        if not len(found):
            return pd.DataFrame(columns=["subject", "group", "side", "value", "mean"])
        people = pd.DataFrame({"subject": self.subjects, "group": self.groups})
        table = pd.concat(
            people.assign(side=side, z=z[:, found[0]].astype(float))
            for side, z in zip(self.sides, self.z, strict=True)
        ).sort_values("group", kind="stable", ignore_index=True)
        means = table.groupby(["group", "side"], observed=True)["z"].transform("mean")
        if slope := self.slope:
            means += slope.weights @ table["z"].to_numpy() * slope.standardised
            table["score"] = slope.scores
        return table.assign(value=np.tanh(table["z"]), mean=np.tanh(means)).drop(columns="z")


def own_values(
    cohorts: Sequence[Cohort],
    covariate: str | None = None,
    levels: Sequence[str] = (),
    *,
    sessions: Sequence[str] | None = None,
    condition: str | None = None,
    nuisance: Sequence[str] = (),
    measure: str = "correlation",
    unit: str = "edge",
    lag: float = 5.0,
    cancel: threading.Event | None = None,
) -> OwnValues:
    """`cohorts` are two sessions, or one that may hold two `sessions`.

    `levels` are two values of `covariate`, or else two conditions. A covariate without them is a score.
    """
    first = cohorts[0]
    if len(cohorts) == 2 or sessions:
        pair = Sessions.of(cohorts, sessions)
        sides, names = session_sides(pair, condition, lag)[0], pair.labels
        people = joint_covariates(pair.before, pair.after, covariate or "").iloc[sides[0].rows]
    else:
        people, names = covariate_table(first), [""] if covariate else list(levels)
        scans = [condition_scans(first, name or condition, lag) for name in names]
        overlap = np.sum(scans, axis=0) > 1
        everyone, everywhere = np.arange(len(people)), np.arange(len(first.regions))
        sides = [
            Measurement(name, first, everyone, everywhere, marks & ~overlap)
            for name, marks in zip(names, scans, strict=True)
        ]
    keep = eligible(people, nuisance, covariate, levels)[0]
    with working(cancel=cancel) as work:
        own = own_connectivity(
            [replace(side, rows=side.rows[keep]) for side in sides], measure != "correlation", work
        )
    people = people[keep].iloc[own.kept]
    groups = (
        pd.Categorical([level_name(value) for value in people[covariate]], list(levels))
        if covariate and levels
        else pd.Categorical([""] * len(people))
    )
    z, ends, slope = own.z, sides[0].columns[np.array(edge_indices(len(sides[0].columns)))], None
    if pairs := network_pairs(sides[0], unit):
        z, ends = np.array([pairs.means(one) for one in z]), np.array([pairs.rows, pairs.columns])
    if covariate and not levels:
        contrast, standardised = slope_for(people, nuisance, covariate)
        slope, names = Slope(scores_of(people, covariate), standardised, contrast.weights), [covariate]
    return OwnValues(z, tuple(names), tuple(people.index), groups, ends, slope)
