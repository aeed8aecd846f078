"""Covariates as numbers for the logit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..cohort import Cohort
from ..errors import InputError
from ..matrices import Array
from ..notes import Note
from ..wording import count, listing


@dataclass(frozen=True, eq=False)
class DesignMatrix:
    """Centred columns, (N, P): numbers in standard deviations, and one indicator per category."""

    values: Array
    names: tuple[str, ...]
    notes: tuple[Note, ...]


def code_covariates(cohort: Cohort, names: Sequence[str]) -> DesignMatrix:
    """A missing value is coded as the cohort's average, which says nothing about the subject."""
    table = cohort.covariates
    if unknown := [name for name in names if name not in table.columns]:
        known = f"Choose from {listing(table.columns, 20)}." if table.shape[1] else "Load a covariate table."
        raise InputError(f"The cohort has no covariate called {listing(unknown)}. {known}")
    columns, notes = [pd.DataFrame(index=table.index)], []
    for name in names:
        column, missing = table[name], table[name].isna().to_numpy()
        if column.nunique() < 2:
            text = f"The covariate {name} does not differ between subjects, so it has no effect."
            notes.append(Note(text, "constant_covariate", name=name))
            continue
        columns.append(_coded(name, column[~missing]).reindex(table.index, fill_value=0.0))
        if missing.any():
            who = np.array(cohort.subjects)[missing]
            text = (
                f"The covariate {name} is missing for {count(len(who), 'subject')} "
                f"({listing(who)}), so it does not guide their memberships."
            )
            notes.append(Note(text, "missing_covariate", name=name, subjects=who))
    coded = pd.concat(columns, axis=1)
    return DesignMatrix(coded.to_numpy(np.float64), tuple(coded.columns), tuple(notes))


def is_quantity(column: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)


def _coded(name: str, column: pd.Series) -> pd.DataFrame:
    if is_quantity(column):
        numbers = column.astype(float)
        return ((numbers - numbers.mean()) / numbers.std(ddof=0)).to_frame(f"{name} (per SD)")
    # With every level kept, the prior favours none of them as the reference.
    indicators = pd.get_dummies(column.map(str), prefix=name, prefix_sep=": ", dtype=float)
    return indicators - indicators.mean()
