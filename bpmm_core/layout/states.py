"""Who is in which state when: groups of people, the rows of the ribbon, and the visits along them."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from .. import palette
from ..analysis.measures import occupancy
from ..analysis.states import states_of
from ..errors import InputError
from ..inference.scans import condition_names, condition_scans
from ..matrices import Array
from ..preprocess.covariates import usable_covariates
from ..result import Result
from ..wording import listing, state_name, subgroup_name
from .runs import Row
from .text import columns, shorten, with_room
from .time import filled_subgroups

BY_CONDITION, BY_SUBGROUP = "task condition", "fitted subgroup"
LAG = 5.0  # seconds by which a condition's scans trail its events
ONE_STATE = "One state throughout: nobody switches"
_MOST_GROUPS, _LEAST_SCANS = 8, 10


@dataclass(frozen=True, eq=False)
class Group:
    """Some people, and with `scans`, (N, T), only those of their scans."""

    name: str
    brief: str  # for where the covariate is named nearby
    subjects: Array
    scans: Array | None = None

    def label(self, letters: int) -> str:
        return shorten(self.name if len(self.name) <= letters else self.brief, letters)


def groupings(result: Result) -> list[str]:
    """What time in the states can be split by, with the likeliest wish first."""
    table, guides = result.cohort.covariates, result.settings.covariates
    names = [
        name
        for name in usable_covariates(result.cohort)
        if table[name].nunique() <= _MOST_GROUPS or pd.api.types.is_numeric_dtype(table[name])
    ]
    names.sort(key=lambda name: (name not in guides, table[name].nunique() > _MOST_GROUPS))
    own = [BY_SUBGROUP] * (len(filled_subgroups(result)) > 1) + [BY_CONDITION] * bool(
        condition_names(result.cohort)
    )
    return list(dict.fromkeys([*own, *names]))


def people_by(result: Result, by: str | None) -> list[Group]:
    """Everyone, split by a covariate or by subgroup. A number with many values is split at its median."""
    if by is not None and by not in (known := groupings(result)):
        remedy = f"Choose from {listing(map(repr, known), 12)}, or leave" if known else "Leave"
        raise InputError(f"Time in the states cannot be split by {by!r}. {remedy} it out.")
    if by is None or by == BY_CONDITION:
        return [Group("Everyone", "Everyone", np.arange(len(result.subgroups)))]
    if by == BY_SUBGROUP:
        return [
            Group(subgroup_name(k), subgroup_name(k), result.members(k)) for k in filled_subgroups(result)
        ]
    values = result.cohort.covariates[by]
    if values.nunique() > _MOST_GROUPS:
        middle = values.median()
        parts = [(f"≤ {middle:.4g}", values <= middle), (f"> {middle:.4g}", values > middle)]
        found = [Group(f"{by} {text}", text, np.flatnonzero(marks.fillna(False))) for text, marks in parts]
    else:
        found = []
        for value, marks in values.reset_index(drop=True).groupby(values.to_numpy()).groups.items():
            text = f"{value:.10g}" if isinstance(value, float) else str(value)
            is_code = len(text) < 4 or not any(map(str.isalpha, text))
            found.append(Group(f"{by} = {text}" if is_code else text, text, np.asarray(marks)))
    found.append(Group(f"{by} unknown", "unknown", np.flatnonzero(values.isna())))
    return [group for group in found if len(group.subjects)]


def time_by(result: Result, by: str | None, subjects: Array, who: str) -> list[Group]:
    """The conditions of these `subjects`, or else `people_by` and, unless it has them, those subjects."""
    groups = people_by(result, by)
    if by == BY_CONDITION:
        marks = {name: condition_scans(result.cohort, name, LAG) for name in condition_names(result.cohort)}
        # The few scans that the lag leaves before the first event are no condition.
        having = {
            name: subjects[scans[subjects].sum(axis=1) >= _LEAST_SCANS] for name, scans in marks.items()
        }
        return [Group(name, name, having[name], scans) for name, scans in marks.items() if len(having[name])]
    is_shown = len(subjects) == len(result.subgroups) or any(
        np.array_equal(group.subjects, subjects) for group in groups
    )
    return groups if is_shown else [*groups, Group(who, who, subjects)]


class Ribbon:
    """A row 1 high for each subject, group by group, under a band with the share of people in each state."""

    def __init__(self, result: Result, by: str | None = None) -> None:
        self.result, self.paths, self.groups = result, states_of(result).paths, people_by(result, by)
        size, n_states = len(self.paths), result.memberships.shape[2]
        # Without one clock, the people at a scan are at different moments.
        self.band = size / 6 if result.cohort.lines_up and size > 1 and n_states > 1 else 0.0
        first, gap = np.nan_to_num(occupancy(result)[:, 0]), size / 28
        self.rows: list[Row] = []
        self.middles: list[float] = []
        top = self.band + gap * bool(self.band)
        for group in self.groups:
            order = group.subjects[np.argsort(-first[group.subjects], kind="stable")].tolist()
            self.rows += [(one, top + at, top + at + 1) for at, one in enumerate(order)]
            self.middles.append(top + len(order) / 2)
            top += len(order) + gap
        self.depth = self.rows[-1][2]

    def shares(self) -> tuple[Array, Array]:
        """Places along the scans, and the (H + 1, places) borders between the states in the band."""
        n_states, n_scans = self.result.memberships.shape[2], self.paths.shape[1]
        below = np.array([((self.paths >= 0) & (self.paths < h)).sum(axis=0) for h in range(n_states + 1)])
        places = np.repeat(np.arange(n_scans + 1) + 0.5, 2)[1:-1]
        return places, np.repeat(self.band * below / below[-1], 2, axis=1)

    def visits(self, rows: list[Row] | None = None) -> dict[str, Any]:
        """A box for each stay in a state, which ends at a seam."""
        cohort, boxes = self.result.cohort, []
        seams: dict[int, list[int]] = {}
        for span in cohort.spans:
            seams.setdefault(span.owner, [0]).append(span.stop)
        for one, top, bottom in self.rows if rows is None else rows:
            path = self.paths[one]
            for start, stop in pairwise(np.union1d(np.flatnonzero(np.diff(path)) + 1, seams[one]).tolist()):
                state = int(path[start])
                about = cohort.subjects[one], state + 1, start + 1, stop
                boxes.append((start + 0.5, top, stop + 0.5, bottom, palette.state_colour(state), *about))
        return columns(("left", "top", "right", "bottom", "colour", "name", "state", "first", "last"), boxes)

    def names(self, unit: float, line: float = 12, letters: int = 12) -> dict[float, str]:
        """Those that have room, where a row is `unit` high and a name `line`. Groups go before subjects."""
        names = {self.band / 2: "Everyone"} if self.band else {}
        if len(self.groups) > 1:
            names |= {at: one.label(letters) for at, one in zip(self.middles, self.groups, strict=True)}
        elif unit >= line:
            names |= {
                top + 0.5: shorten(self.result.cohort.subjects[one], letters) for one, top, _ in self.rows
            }
        else:
            names[self.middles[0]] = "Each subject"
        return with_room(names, (line - 0.01) / unit)


def state_names(result: Result) -> dict[str, str]:
    """Each with its colour."""
    return {state_name(h): palette.state_colour(h) for h in range(result.memberships.shape[2])}
