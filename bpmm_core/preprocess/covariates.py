"""What is wrong with a covariate table. It may have a hundred columns, so like faults share a finding."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..cohort import Cohort
from ..wording import count, listing
from .collinearity import redundant_columns
from .design import is_quantity
from .remedies import Finding, Remedy

_ID_NAME = re.compile(r"(.*[\W_])?id|(sub|subj|subject|participant)[\W_]?(id|no|number)?|index|unnamed.*")
_CATEGORY_NAME = re.compile(
    r"(.*[\W_])?(site|scanner|cent(re|er)|group|dx|diagnosis|race|ethnicity)([\W_]\w*)?"
)
_FEW = 3


def usable_covariates(cohort: Cohort) -> list[str]:
    """The covariates that differ between subjects and do more than name them.

    Parameters
    ----------
    cohort : Cohort
        The study.

    Returns
    -------
    list of str
        Their names, in the table's order.
    """
    return [str(name) for name, column in cohort.covariates.items() if _is_usable(str(name), column.dropna())]


def _is_usable(name: str, values: pd.Series) -> bool:
    if values.nunique() < 2:
        return False
    if not values.is_unique:
        return True
    # Ages can all differ too, so only its name gives away a numeric id.
    return pd.api.types.is_numeric_dtype(values) and not _ID_NAME.fullmatch(name.casefold())


def covariate_problems(cohort: Cohort) -> Iterator[Finding]:
    """None of these blocks a fit, which uses only the covariates that it is told to."""
    table = cohort.covariates.set_axis(list(cohort.subjects))
    if table.shape[1] == 0:
        return
    absent = table.isna().all(axis=1)
    if absent.any() and not absent.all():
        names = list(table.index[absent])
        message = (
            f"There are no covariates for {count(len(names), 'subject')} ({listing(names)}), so their scans "
            "alone decide their memberships. Check the ids in the table, or leave them out."
        )
        subject = cohort.subjects.index(names[0]) if len(names) == 1 else None
        yield Finding(subject, None, False, message, (Remedy("drop_subject", names),))
    usable, varies = usable_covariates(cohort), table.nunique() > 1
    if constant := list(table.columns[~varies]):
        yield _droppable(constant, "the same for everyone, or empty, and cannot guide a fit")
    if ids := [name for name in table.columns[varies] if name not in usable]:
        yield _droppable(ids, "never the same in two subjects, like an id, and cannot guide a fit")
    table = table.loc[~absent, usable]
    yield from _partly_missing(table)
    yield from _collinear(table)
    yield from (
        _coded(str(name), own.dropna()) for name, own in table.items() if _is_code(str(name), own.dropna())
    )


def _droppable(names: list[str], fault: str) -> Finding:
    which = (
        f"The covariate {names[0]} is"
        if len(names) == 1
        else f"{len(names)} covariates ({listing(names)}) are"
    )
    return Finding(None, None, False, f"{which} {fault}.", (Remedy("drop_covariate", names),))


def _partly_missing(table: pd.DataFrame) -> Iterator[Finding]:
    gaps = {str(name): list(table.index[own.isna()]) for name, own in table.items() if own.hasnans}
    effect = "A missing value counts as the cohort's average."
    if len(gaps) <= _FEW:
        for name, who in gaps.items():
            message = (
                f"The covariate {name} is missing for {count(len(who), 'subject')} ({listing(who)}). {effect}"
            )
            yield Finding(
                None, None, False, message, (Remedy("drop_covariate", name), Remedy("drop_subject", who))
            )
        return
    if mostly := [name for name, who in gaps.items() if 2 * len(who) >= len(table)]:
        yield _droppable(mostly, "missing for half the subjects or more")
    if cases := {name: f"{name} for {listing(who, 1)}" for name, who in gaps.items() if name not in mostly}:
        more = f"; and {len(cases) - _FEW} more" if len(cases) > _FEW else ""
        message = (
            f"Some values of {count(len(cases), 'covariate')} are missing: "
            f"{'; '.join(list(cases.values())[:_FEW])}{more}. {effect}"
        )
        yield Finding(None, None, False, message, (Remedy("drop_covariate", cases),))


def _collinear(table: pd.DataFrame) -> Iterator[Finding]:
    if not (redundant := redundant_columns(table)):
        return
    cases = [f"{name} follows from {listing(others, _FEW)}" for name, others in redundant.items()]
    more = f"; and {len(cases) - _FEW} more" if len(cases) > _FEW else ""
    message = (
        f"Some covariates are collinear: {'; '.join(cases[:_FEW])}{more}. A fit that uses them together "
        "cannot tell their effects apart."
    )
    yield Finding(None, None, False, message, (Remedy("drop_covariate", redundant),))


def _is_code(name: str, values: pd.Series) -> bool:
    """With two levels it makes no difference, and scores are small whole numbers too."""
    if not is_quantity(values) or not _CATEGORY_NAME.fullmatch(name.casefold()):
        return False
    return 2 < values.nunique() <= len(values) / 2 and bool(np.all(values % 1 == 0))


def _coded(name: str, values: pd.Series) -> Finding:
    levels = listing(f"{value:g}" for value in sorted(values.unique()))
    message = f"The covariate {name} is taken as a quantity, but its values ({levels}) look like codes."
    return Finding(None, None, False, message, (Remedy("as_category", name),))
