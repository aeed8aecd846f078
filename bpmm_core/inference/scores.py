"""Edge-wise tests of a continuous covariate, such as age or a symptom score."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np
import pandas as pd

from ..preprocess.imbalance import between
from ..work import working
from .edges import Options
from .scans import condition_scans, untimed_notes
from .steps import (
    Data,
    cohort_of,
    describe_values,
    measured,
    name_test,
    nuisance_names,
    procedure_for,
    side_of,
    traits_of,
)
from .subjects import covariate_table, eligible, nuisance_columns, scores_of, slope_for


def compare_scores(
    result: Data,
    covariate: str,
    *,
    nuisance: Sequence[str] = (),
    condition: str | None = None,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """Test every edge for a linear relation with a continuous covariate.

    The slope's standard error (HC2) allows the spread to differ along the score.

    Parameters
    ----------
    result : Result or Cohort
        A fit supplies only its cohort and its measure.
    covariate : str
        The covariate that holds each subject's score. Subjects without one are left out.
    nuisance : sequence of str, optional
        Covariates to adjust for.
    condition : str, optional
        A trial type of the events, or "rest", to use its scans alone. By default, whole runs: a static test.
    **options
        `correction`, `unit`, `measure` and the others, as in `compare_sessions`.

    Returns
    -------
    pandas.DataFrame
        A row per edge, as from `compare_sessions`. "difference" is the slope in Fisher z per standard
        deviation of the score, and "effect_size" the partial correlation. "mean_first" and "mean_second" are
        the fitted correlations at one standard deviation below and above the score's mean.

    Raises
    ------
    InputError
        If the covariate is not a number that varies, follows from `nuisance`, or too few subjects have it.
    """
    method, nuisance, cohort = procedure_for(options, result), nuisance_names(nuisance), cohort_of(result)
    people = covariate_table(cohort)
    keep, notes = eligible(people, nuisance, covariate)
    slope_for(people[keep], nuisance, covariate)  # refuses before anything is measured
    side = side_of(cohort, keep, condition or "the run", condition_scans(cohort, condition, method.lag))
    notes += [] if condition is None else untimed_notes(cohort)
    with working(method.progress, method.cancel) as work:
        own, tester = measured([side], method, notes, work, is_static=condition is None)
        people, z = people[keep].iloc[own.kept], own.z[0]
        contrast, scores = slope_for(people, nuisance, covariate)[0], scores_of(people, covariate)
        test = (
            f"{name_test('Regression', nuisance)} of the slope on {covariate} (mean {scores.mean():.4g}, SD "
            f"{scores.std(ddof=1):.4g}) in {len(people)} subjects, with robust (HC2) errors, "
            f"{describe_values(own, method, condition)}"
        )
        middle, slope = z.mean(axis=0, dtype=float), contrast.weights @ z
        is_high = pd.Series(scores).rank().to_numpy() > (len(scores) + 1) / 2
        warnings = between(
            traits_of(side, own.kept),
            is_high,
            [f"the {half} half of {covariate}" for half in ("lower", "upper")],
            "low and high scorers",
            settled={covariate, *nuisance},
            nuisance=nuisance_columns(people, nuisance),
        )
        means = [np.tanh(middle - slope), np.tanh(middle + slope)]
        labels = [f"{covariate} {sign}1 SD" for sign in "−+"]
        return tester.warning(warnings).table(
            z, contrast, means, labels, test, design="scores", covariate=covariate
        )
