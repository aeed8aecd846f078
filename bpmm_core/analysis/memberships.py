"""Who belongs where: the similarity matrix's order, memberships over time, their weights, and moves."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.cluster import hierarchy
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import pdist
from scipy.special import softmax

from ..display import Displayed
from ..errors import InputError
from ..matrices import Array
from ..preprocess.design import code_covariates, is_quantity
from ..result import Result
from ..wording import count, listing
from .same_people import are_same_people


@dataclass(frozen=True, eq=False, repr=False)
class Moves(Displayed):
    """Who is in which subgroup in two sessions.

    Subgroups count from 0. Each fit numbers its own by size, so equal numbers need not be one subgroup.

    Attributes
    ----------
    table : pandas.DataFrame
        A row per subject in both sessions: "subject", "before", "after" and "moved".
    counts : pandas.DataFrame
        Numbers of subjects, with a row per subgroup before and a column per subgroup after.
    successors : dict of int to int
        The subgroup after that continues each subgroup before, where one does.
    agreement : float
        Adjusted Rand index: 1 for the same grouping, about 0 for unrelated ones.
    unmatched : tuple of str
        The subjects in one session only.
    sentence : str
        How many moved, in words.
    doubt : str
        A warning if the scans do not show that equal ids are the same people. Otherwise empty.
    """

    table: pd.DataFrame
    counts: pd.DataFrame
    successors: dict[int, int]
    agreement: float
    unmatched: tuple[str, ...]
    sentence: str
    doubt: str = ""


def similarity_order(result: Result) -> Array:
    """Order the subjects by subgroup, and within each so that neighbours are alike.

    Parameters
    ----------
    result : Result
        A fit.

    Returns
    -------
    ndarray of int, shape (N,)
        Subjects' positions, for the rows and columns of `result.similarity`.
    """
    parts = []
    for members in map(result.members, range(result.choices.n_subgroups)):
        if len(members) > 2:
            tree = hierarchy.linkage(pdist(result.similarity[members]), "average", optimal_ordering=True)
            members = members[hierarchy.leaves_list(tree)]
        parts.append(members)
    return np.concatenate(parts)


def subgroup_memberships(result: Result) -> Array:
    """The mean probability of each component among each subgroup's members.

    Parameters
    ----------
    result : Result
        A fit.

    Returns
    -------
    ndarray of shape (K, T, H)
        Subgroups × scans × components, over the members who have that scan, and NaN where none has.
    """
    groups = (result.memberships[result.members(k)] for k in range(result.choices.n_subgroups))
    with np.errstate(invalid="ignore"):
        return np.array([np.nansum(own, axis=0) / np.isfinite(own).sum(axis=0) for own in groups])


def covariate_weights(result: Result) -> pd.DataFrame:
    """The covariates' effects as probabilities. They describe the fit, and are no test.

    Parameters
    ----------
    result : Result
        A fit.

    Returns
    -------
    pandas.DataFrame
        A row per "covariate", "value" (text) and "component". "weight" is the component's prior
        probability, ξ, if everyone had that value and kept their other covariates. The values are each
        category, or a number's 10th, 50th and 90th percentile. `attrs["sentence"]` says how to read it.
    """
    cohort, rows = result.cohort, []
    # A component that the fit left empty has no effects to speak of.
    used = np.flatnonzero((result.memberships > 0).any(axis=(0, 1)))
    coded = [code_covariates(cohort, [name]).values for name in result.settings.covariates]
    for position, name in enumerate(result.settings.covariates):
        effects = result.covariate_effects.to_numpy()[:, used]
        for label, subject in _typical(cohort.covariates[name]) if coded[position].size else ():
            alike = np.tile(coded[position][subject], (len(cohort.subjects), 1))
            design = np.c_[np.ones(len(alike)), *coded[:position], alike, *coded[position + 1 :]]
            weights = softmax(design @ effects, axis=1).mean(axis=0)
            rows += [(name, label, *pair) for pair in zip(used, weights, strict=True)]
    table = pd.DataFrame(rows, columns=["covariate", "value", "component", "weight"])
    averaged = ", from effects averaged over the scans" if result.settings.estimator == "published" else ""
    noun = "component" if result.states is None else "state"
    table.attrs["sentence"] = (
        f"The probability of each {noun}, before a person's scans are seen, at each value of a covariate"
        f"{averaged}; it describes the fit, and is no test."
        if rows
        else "No covariate guided this fit, so everyone has the same weights."
    )
    return table


def moves(before: Result, after: Result) -> Moves:
    """Find who changes subgroup between two sessions.

    Parameters
    ----------
    before, after : Result
        A fit of each session. Their subjects are paired by id.

    Returns
    -------
    Moves
        Each subject's two subgroups, once the fits' subgroups are paired by their shared members.

    Raises
    ------
    InputError
        If no id is in both sessions.
    """
    first, second = (pd.Series(one.subgroups, index=one.cohort.subjects) for one in (before, after))
    table = pd.concat({"before": first, "after": second}, axis=1, join="inner")
    if table.empty:
        raise InputError(
            f"No subject id is in both sessions: one has {listing(first.index, 3)}, and the other "
            f"{listing(second.index, 3)}. Give each person the same id in both."
        )
    counts = pd.crosstab(table["before"], table["after"]).reindex(
        index=range(before.choices.n_subgroups), columns=range(after.choices.n_subgroups), fill_value=0
    )
    successors = match_labels(table["before"].to_numpy(), table["after"].to_numpy())
    table["moved"] = table["before"].map(successors) != table["after"]
    unmatched = tuple(first.index.symmetric_difference(second.index))
    left_out = f"; {listing(unmatched)} had one session only" if unmatched else ""
    doubt = (
        "These may be different people whose ids merely coincide: their networks do not show that each id "
        "is one person in both fits. If they are two studies, the moves mean nothing."
    )
    return Moves(
        table.rename_axis("subject").reset_index(),
        counts.rename_axis(index="before", columns="after"),
        successors,
        adjusted_rand(table["before"].to_numpy(), table["after"].to_numpy()),
        unmatched,
        f"{table['moved'].sum()} of {count(len(table), 'subject')} moved, once the two fits' subgroups "
        f"are paired by their shared members{left_out}. This is no test: noise alone moves some people.",
        "" if are_same_people(before.cohort, after.cohort) else doubt,
    )


def match_labels(first: Array, second: Array) -> dict[int, int]:
    """The one-to-one pairing of two groupings' labels that keeps the most subjects together."""
    shared = pd.crosstab(first, second)
    rows, columns = linear_sum_assignment(shared, maximize=True)
    pairs = zip(shared.index[rows], shared.columns[columns], shared.to_numpy()[rows, columns], strict=True)
    return {int(one): int(other) for one, other, size in pairs if size}


def adjusted_rand(first: Array, second: Array) -> float:
    from sklearn.metrics import adjusted_rand_score

    return float(adjusted_rand_score(first, second))


def _typical(column: pd.Series) -> list[tuple[str, int]]:
    """Values that somebody has, each as text with the position of one such subject."""
    known = column.dropna()
    if is_quantity(known) and known.nunique() > 3:
        ranked = known.sort_values()
        typical = ranked.iloc[np.rint(np.multiply([0.1, 0.5, 0.9], len(known) - 1)).astype(int)]
        known = typical if typical.nunique() > 1 else ranked.iloc[[0, -1]]
    known = (known if is_quantity(known) else known.astype(object).map(str)).drop_duplicates().sort_values()
    labels = [f"{value:.6g}" if is_quantity(known) else value for value in known]
    return list(zip(labels, known.index, strict=True))
