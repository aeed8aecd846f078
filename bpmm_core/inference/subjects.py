"""Who is compared: pairs across sessions, groups, and the nuisance covariates."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..cohort import Cohort
from ..errors import InputError
from ..matrices import Array
from ..notes import Note, of_kind
from ..preprocess.design import is_quantity
from ..wording import count, listing
from .linear import Contrast

MIN_SUBJECTS = 3


def shared(before: Sequence[str], after: Sequence[str], kind: str, least: int) -> tuple[Array, list[str]]:
    """The positions, (2, N), of the names that both sessions have, and the names that only one has."""
    found = pd.Index(after).get_indexer(pd.Index(before))
    if (n_shared := int(np.sum(found >= 0))) < least:
        raise InputError(
            f"The sessions have {count(n_shared, kind)} in common, and at least {least} are needed. Before "
            f"has {listing(before, 3)}; after has {listing(after, 3)}. Name them alike in both."
        )
    return np.array([np.flatnonzero(found >= 0), found[found >= 0]]), sorted(set(before) ^ set(after))


def covariate_table(cohort: Cohort) -> pd.DataFrame:
    return cohort.covariates.set_axis(list(cohort.subjects))


def joint_covariates(before: Cohort, after: Cohort, arm: str) -> pd.DataFrame:
    """The first session's covariates, with its gaps filled from the second. Arms have to agree."""
    first, second = covariate_table(before), covariate_table(after).reindex(list(before.subjects))
    if arm in first and arm in second:
        both = pd.concat([first[arm], second[arm]], axis=1).dropna().map(level_name)
        if len(moved := both.index[both.iloc[:, 0] != both.iloc[:, 1]]):
            raise InputError(
                f"The covariate {arm} differs between the sessions for {listing(moved)}. "
                "Give each subject one arm."
            )
    for name, values in second.items():
        if name not in first or first[name].isna().all():
            first[name] = values
        elif first[name].hasnans and first[name].dtype == values.dtype != "category":
            first[name] = first[name].fillna(values)
    return first


def level_name(value: object) -> str:
    """A code reads the same whether or not a missing value has turned its column into decimals."""
    return str(int(value)) if isinstance(value, float | np.floating) and value.is_integer() else str(value)


def levels_of(table: pd.DataFrame, name: str) -> list[str]:
    values = _column(table, name).dropna()
    ordered = (
        values.sort_values() if is_quantity(values) else values.map(level_name).astype(str).sort_values()
    )
    return list(dict.fromkeys(map(level_name, ordered)))


def two_levels(table: pd.DataFrame, name: str, levels: Sequence[object] | None) -> list[str]:
    known = levels_of(table, name)
    if len(known) < 2:
        raise InputError(f"The covariate {name} does not differ between the subjects. Choose another.")
    chosen = known if levels is None else [level_name(level) for level in np.ravel(np.array(levels, object))]
    if len(chosen) != 2 or chosen[0] == chosen[1] or not set(chosen) <= set(known):
        other = ", or test it as a score" * (levels is None and is_quantity(table[name]))
        raise InputError(
            f"The covariate {name} has the values {listing(known, 10)}. "
            f"Choose two different ones to compare{other}."
        )
    return chosen


def scores_of(table: pd.DataFrame, name: str) -> Array:
    """A covariate's numbers, of subjects who all have one."""
    if not is_quantity(column := _column(table, name)):
        raise InputError(
            f"The covariate {name} holds categories, such as {listing(levels_of(table, name), 3)}, and a "
            "score needs numbers. Compare two of them as groups."
        )
    if column.nunique() < 2:
        raise InputError(f"The covariate {name} does not differ between the subjects. Choose another.")
    return column.to_numpy(float)


def eligible(
    table: pd.DataFrame, nuisance: Sequence[str], name: str | None = None, levels: Sequence[str] = ()
) -> tuple[Array, list[Note]]:
    """Marks the subjects who are in one of the groups and have every covariate. Also says who is not.

    Without `levels`, any value of `name` will do.
    """
    if name in nuisance:
        raise InputError(f"The covariate {name} is what is compared. Take it out of the nuisance covariates.")
    keep, notes = np.ones(len(table), bool), []
    if name is not None and levels:
        keep = np.array([pd.isna(value) or level_name(value) in levels for value in table[name]], bool)
        if not keep.all():
            text = f"Left out {count(int(np.sum(~keep)), 'subject')} with another value of {name}."
            notes.append(Note(text, "left_out", what="subject", names=table.index[~keep]))
    for one in [*([] if name is None else [name]), *nuisance]:
        if (missing := keep & _column(table, one).isna().to_numpy()).any():
            who = table.index[missing]
            text = f"Left out {count(len(who), 'subject')} with no {one}: {listing(who, 10)}."
            notes.append(Note(text, "left_out", what="subject", names=who))
            keep = keep & ~missing
    refuse_few(int(keep.sum()), "The comparison", notes)
    return keep, notes


def refuse_few(size: int, what: str, notes: Sequence[str]) -> None:
    if size < MIN_SUBJECTS:
        reasons = of_kind(notes, "left_out")
        problem = f"{what} has {count(size, 'subject')}, and a test needs at least {MIN_SUBJECTS}."
        raise InputError(" ".join([problem, *reasons, "Add subjects, or compare something else."]))


def contrast_for(table: pd.DataFrame, nuisance: Sequence[str], second: Array | None = None) -> Contrast:
    """A covariate that is constant, or follows from the others, adjusts nothing and takes no column.

    `second` marks a group, or holds scores as floats.
    """
    columns = np.ones((len(table), 1))
    for name in nuisance:
        for column in _coded(table[name]).T:
            if not _spanned(columns, column):
                columns = np.c_[columns, column]
        if len(table) - columns.shape[1] - (second is not None) < 2:
            raise InputError(
                f"{count(len(table), 'subject')} are too few to adjust for {listing(nuisance)}: each number, "
                "and each category of a covariate, uses one up. Choose fewer nuisance covariates."
            )
        if second is not None and _confounded(columns, second):
            culprits = [name] if _spanned(np.c_[columns[:, 0], _coded(table[name])], second) else nuisance
            what, noun = ("scores", "score") if second.dtype.kind == "f" else ("groups", "group")
            raise InputError(
                f"The {what} are confounded with {listing(culprits)}: once that is known, so is the {noun} "
                "of all subjects, or of all but one. Choose other nuisance covariates."
            )
    return Contrast.of(columns[:, 1:], second)


def slope_for(table: pd.DataFrame, nuisance: Sequence[str], name: str) -> tuple[Contrast, Array]:
    """The slope on a covariate per standard deviation, and the subjects' scores in that unit."""
    scores = scores_of(table, name)
    scores = (scores - scores.mean()) / np.ptp(scores)  # first, so that no square overflows
    scores /= scores.std(ddof=1)
    if _confounded(np.ones((len(table), 1)), scores):
        raise InputError(
            f"All subjects but one have the same {name}, so a slope would rest on that one. Choose another."
        )
    return contrast_for(table, nuisance, scores), scores


def nuisance_columns(table: pd.DataFrame, nuisance: Sequence[str]) -> Array:
    """(N, P), with a column for each number and each category."""
    return np.hstack([np.empty((len(table), 0)), *(_coded(table[name]) for name in nuisance)])


def _confounded(columns: Array, second: Array) -> bool:
    """A difference that rests on one subject has no variance that could be estimated."""
    if _spanned(columns, second):
        return True
    contrast = Contrast.of(columns[:, 1:], second)
    return bool(np.any((contrast.slack < 1e-8) & (np.abs(contrast.weights) > 1e-8)))


def _spanned(columns: Array, column: Array) -> bool:
    values = column.astype(float)
    return bool(np.abs(values - columns @ np.linalg.lstsq(columns, values, rcond=None)[0]).max() < 1e-7)


def _coded(column: pd.Series) -> Array:
    if not is_quantity(column):
        return pd.get_dummies(column.map(level_name)).to_numpy(float)
    values = column.to_numpy(float)
    return np.asarray((values - values.mean()) / (np.ptp(values) or 1))[:, None]


def _column(table: pd.DataFrame, name: str) -> pd.Series:
    if name not in list(table.columns):
        known = f"Choose from {listing(table.columns, 20)}." if table.shape[1] else "Load a covariate table."
        raise InputError(f"There is no covariate called {name}. {known}")
    return table[name]
