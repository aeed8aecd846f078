"""Which covariates are worth giving to the model (the paper's discussion)."""

import threading
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import scipy

from ..analysis.measures import occupancy
from ..cohort import Cohort
from ..display import Displayed
from ..errors import InputError
from ..fitting import fit
from ..matrices import Array, to_edges
from ..preprocess.clocks import DesignRuns, runs_by_design
from ..preprocess.design import is_quantity
from ..result import Result
from ..wording import count, listing
from ..work import Progress, Work, working

_CORRECTIONS = {"fdr": ("fdr_bh", "the false discovery rate"), "holm": ("holm", "Holm's method")}
_SCANS, _AXES = 40, 20  # how finely the fitted networks are summarised
_FEWEST_SUBJECTS = 6
_ENOUGH, _BATCH = 50, 250  # permutations that do as well before a candidate is given up; drawn at once


@dataclass(frozen=True, eq=False, repr=False)
class Screening(Displayed):
    """Which covariates go with a fit's networks or, if its states recur, with the time spent in each.

    Attributes
    ----------
    table : pandas.DataFrame
        A row per tested candidate, the strongest evidence first: "covariate", "kind" ("number" or
        "category"), "n", "explained" (share of the variation among people), "chance" (that share by
        chance), "p", "p_adjusted" and "survives".
    survivors : tuple of str
        The candidates that survive the correction.
    skipped : dict of str to str
        Why each of the other candidates could not be tested.
    result : Result
        The fit without covariates.
    sentence : str
        What was tested, in words. `sensitivity` says what that can find.
    correction : {"fdr", "holm"}
        How "p_adjusted" was found.
    """

    table: pd.DataFrame
    survivors: tuple[str, ...]
    skipped: dict[str, str]
    result: Result
    sentence: str
    correction: str = "fdr"

    @property
    def sensitivity(self) -> str:
        """What a covariate has to go with to be found, and what this test cannot see."""
        return _sensitivity(self.result)


def screen_covariates(
    source: Cohort | Result,
    candidates: Sequence[str] | None = None,
    *,
    alpha: float = 0.05,
    correction: str = "fdr",
    seed: int = 0,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
    **settings: Any,
) -> Screening:
    """Test each candidate covariate against a fit that saw none of them.

    Since the fit is the same however the candidates are shuffled, permuting them is exact although the
    estimates are pooled. With runs, they are shuffled only among people whose runs have the same designs.

    A timed fit is summarised by its networks at evenly spaced scans, so static differences count too. A
    recurring fit has no shared clock, and is summarised by each person's occupancy of the states.

    Parameters
    ----------
    source : Cohort or Result
        A `Result` without covariates is used as it is, and one with them is refitted without.
    candidates : sequence of str, optional
        By default, every covariate.
    alpha : float, default=0.05
        A candidate survives if its adjusted p is at most this.
    correction : {"fdr", "holm"}, default="fdr"
        For the number of candidates.
    seed : int, default=0
        The same seed gives the same answer.
    progress : callable, optional
        Called as `progress(stage, fraction)` along the way.
    cancel : threading.Event, optional
        Setting it raises `Cancelled`.
    **settings
        Further arguments of `fit`.

    Returns
    -------
    Screening
        A `table` of the tests, and the `survivors`.

    Raises
    ------
    InputError
        If a candidate is unknown, or none can be tested.
    """
    from statsmodels.stats.multitest import multipletests

    if correction not in _CORRECTIONS:
        raise InputError(f"The correction is {correction!r}. Use 'fdr' or 'holm'.")
    if not isinstance(alpha, Real) or not 0 < alpha < 1:
        raise InputError(f"The level alpha is {alpha!r}. Use a number between 0 and 1, such as 0.05.")
    columns, skipped = _testable(source.cohort if isinstance(source, Result) else source, candidates)
    # The smallest p has to be well below what a lone survivor needs.
    most, rows = int(np.clip(10 * len(columns) / alpha, 10_000, 200_000)), []
    with working(progress, cancel) as work:
        result = _without_covariates(source, seed, settings, work)
        work.report("Summarising the networks", 0.7)
        points = _occupancy_coordinates(result) if result.states else network_coordinates(result, work)
        strata = _strata(result.cohort)
        for row in work.stream(lambda column: _test(column, points, strata, most, seed, work), columns):
            rows.append(row)
            work.report("Testing the candidates", 0.75 + 0.25 * len(rows) / len(columns))
    table = pd.DataFrame(rows, columns=["covariate", "kind", "n", "explained", "chance", "p"])
    method, words = _CORRECTIONS[correction]
    table["p_adjusted"] = multipletests(table["p"], method=method)[1]
    table["survives"] = table["p_adjusted"] <= alpha
    table = table.iloc[np.lexsort((table["chance"] - table["explained"], table["p"]))].reset_index(drop=True)
    against = "each person's occupancy of the states in" if result.states else "the networks of"
    sentence = (
        f"Each covariate was tested alone, by permutation, against {against} a fit without "
        f"covariates, corrected for {count(len(table), 'candidate')} by {words} at {alpha:g}."
    )
    if strata.any():
        sentence = f"Covariates were permuted only among people whose runs have the same designs. {sentence}"
    survivors = tuple(table["covariate"][table["survives"]])
    return Screening(table, survivors, skipped, result, sentence, correction)


def _sensitivity(result: Result) -> str:
    if not result.states:
        return (
            "Screening is sensitive to static differences between people's networks, and to differences at "
            "the same moment of the run. It does not tell those two apart, and can miss a covariate that "
            "only goes with changes at each person's own times."
        )
    if result.choices.n_components == 1:
        return "The fit has one state, which everyone is always in, so screening can find nothing."
    return (
        "Screening is sensitive to the share of time that people spend in each state, which is what "
        "covariates guide. It does not test static networks, dwell times or the order of the states."
    )


def _occupancy_coordinates(result: Result) -> Array:
    """(N, H). Square roots give a rare state's share about as much variance as a common one's."""
    roots = np.sqrt(occupancy(result))
    return np.asarray(np.nan_to_num(roots - np.nanmean(roots, axis=0)))


def network_coordinates(result: Result, work: Work) -> Array:
    """(N, axes) principal coordinates of the subjects' fitted edges at evenly spaced scans."""
    gram = _gram_of_runs(result, work) if result.cohort.has_runs else _gram(result, work)
    values, vectors = np.linalg.eigh(gram)
    return vectors[:, -_AXES:] * np.sqrt(np.maximum(values[-_AXES:], 0))


def _spaced(n_scans: int) -> Array:
    return np.asarray(((np.arange(_SCANS) + 0.5) * n_scans / _SCANS).astype(int))


def _gram(result: Result, work: Work) -> Array:
    n_subjects, n_scans = result.memberships.shape[:2]
    gram = np.zeros((n_subjects, n_subjects))
    for scan in np.unique(_spaced(n_scans)):
        work.check()
        edges = np.array([to_edges(result.network(subject, scan)) for subject in range(n_subjects)])
        edges -= edges.mean(axis=0)
        gram += edges @ edges.T
    return gram


def _gram_of_runs(result: Result, work: Work) -> Array:
    """What lasts is compared between any two people, and what passes only on the clock of a shared design."""
    n_subjects, n_regions = len(result.cohort.subjects), len(result.cohort.regions)
    designs = runs_by_design(result.cohort, np.arange(n_subjects))
    n_runs = np.bincount(np.concatenate([design.owners for design in designs]))
    lasting = np.zeros((n_subjects, n_regions * (n_regions - 1) // 2))
    gram = np.zeros((n_subjects, n_subjects))
    for design in designs:
        means, seen = np.zeros((len(design.owners), lasting.shape[1])), np.zeros((len(design.owners), 1))
        for runs, edges in _deviations(result, design, work):
            means[runs] += edges
            seen[runs] += 1
        means /= np.maximum(seen, 1)
        shares = (design.owners == np.arange(n_subjects)[:, None]) / n_runs[:, None]
        lasting += shares @ means
        # Each design counts by its share of a person's runs, and repeats of it are averaged.
        weights = shares / np.sqrt(np.maximum(shares.sum(axis=1, keepdims=True), 1e-12))
        for runs, edges in _deviations(result, design, work) if design.shared else ():
            passing = weights[:, runs] @ (edges - means[runs])
            gram += passing @ passing.T
    return gram + _SCANS * lasting @ lasting.T


def _deviations(result: Result, design: DesignRuns, work: Work) -> Iterator[tuple[Array, Array]]:
    """At evenly spaced scans: the runs that last so long, and their fitted edges less their mean."""
    lengths = np.full_like(design.lengths, design.lengths.max()) if design.shared else design.lengths
    for scans in np.transpose([_spaced(length) for length in lengths]):
        work.check()
        runs = np.flatnonzero(scans < design.lengths)
        places = zip(design.owners[runs], (design.starts + scans)[runs], strict=True)
        edges = np.array([result.trajectory(owner).edges(scan) for owner, scan in places])
        yield runs, edges - edges.mean(axis=0)


def _strata(cohort: Cohort) -> Array:
    """(N,) numbers from 0, alike for people with as many runs of each design, in whatever order."""
    everyone = np.arange(len(cohort.subjects))
    sizes = [np.bincount(one.owners, minlength=len(everyone)) for one in runs_by_design(cohort, everyone)]
    return np.unique(np.transpose(sizes), axis=0, return_inverse=True)[1].ravel()


def _without_covariates(source: Cohort | Result, seed: int, settings: dict[str, Any], work: Work) -> Result:
    if isinstance(source, Result):
        if not source.settings.covariates and not settings:
            return source
        settings, source = vars(source.settings) | settings, source.cohort
    arguments: dict[str, Any] = {"seed": seed, **settings, "covariates": ()}
    return fit(
        source,
        **arguments,
        progress=lambda _, fraction: work.report("Fitting without covariates", 0.7 * fraction),
        cancel=work.cancel,
    )


def _testable(cohort: Cohort, candidates: Sequence[str] | None) -> tuple[list[pd.Series], dict[str, str]]:
    if not isinstance(cohort, Cohort):
        raise InputError(f"Screening got a {type(cohort).__name__}. Give it a Cohort or a Result.")
    table = cohort.covariates
    given = (
        table.columns if candidates is None else [candidates] if isinstance(candidates, str) else candidates
    )
    names = list(dict.fromkeys(map(str, given)))
    if not names or table.shape[1] == 0:
        raise InputError(
            "There are no covariates to screen. Load a covariate table, and choose some of them."
        )
    if unknown := [name for name in names if name not in table.columns]:
        raise InputError(
            f"There is no covariate {listing(unknown)}. Choose from {listing(table.columns, 20)}."
        )
    strata = _strata(cohort)
    skipped = {name: reason for name in names if (reason := _obstacle(table[name].dropna(), strata))}
    if len(skipped) == len(names):
        reasons = listing(f"{name} {reason}" for name, reason in skipped.items())
        raise InputError(f"No candidate can be tested: {reasons}. Choose other covariates.")
    return [table[name].dropna() for name in names if name not in skipped], skipped


def _obstacle(known: pd.Series, strata: Array) -> str:
    if len(known) < _FEWEST_SUBJECTS:
        return f"is known for under {_FEWEST_SUBJECTS} subjects"
    if known.nunique() < 2:
        return "is the same for everyone"
    if not is_quantity(known) and known.nunique() > len(known) / 2:
        return "has too many categories for so few subjects"
    if known.groupby(strata[known.index]).nunique().max() < 2:
        return "cannot be told apart from which runs people have"
    return ""


def _test(
    known: pd.Series, points: Array, strata: Array, most: int, seed: int, work: Work
) -> tuple[Any, ...]:
    """Among the subjects who have a value. Numbers enter as ranks, so that no outlier decides."""
    if is_quantity(known):
        ranks = known.rank().to_numpy(float) - (len(known) + 1) / 2
        basis, freedom = ranks[None] / np.linalg.norm(ranks), 1
    else:
        indicators = pd.get_dummies(known.astype(object).map(str)).to_numpy(float).T
        basis, freedom = indicators / np.sqrt(indicators.sum(axis=1, keepdims=True)), len(indicators) - 1
    groups = [np.flatnonzero(strata[known.index] == one) for one in np.unique(strata[known.index])]
    own = _centred(points[known.index], groups)
    if len(groups) > 1:
        basis = scipy.linalg.orth(_centred(basis.T, groups), rcond=1e-9).T
        freedom = len(basis)
    observed, total = np.sum((basis @ own) ** 2), np.sum(own**2)
    # A candidate's draws follow its name, so that its p does not depend on the others' order.
    rng = np.random.default_rng([seed, zlib.crc32(str(known.name).encode(errors="replace"))])
    p = _sequential_p(basis, own, groups, observed, most, rng, work) if total > 1e-12 else 1.0
    kind = "number" if is_quantity(known) else "category"
    return known.name, kind, len(known), observed / max(total, 1e-12), freedom / (len(known) - len(groups)), p


def _centred(values: Array, groups: list[Array]) -> Array:
    centred = values.copy()
    for group in groups:
        centred[group] -= values[group].mean(axis=0)
    return centred


def _sequential_p(
    basis: Array,
    points: Array,
    groups: list[Array],
    observed: float,
    most: int,
    rng: np.random.Generator,
    work: Work,
) -> float:
    """Besag and Clifford's sequential p: it stays exact when a hopeless candidate is given up early."""
    as_good: list[int] = []
    for done in range(0, most, _BATCH):
        work.check()
        orders = np.empty((_BATCH, len(points)), int)
        for group in groups:
            orders[:, group] = rng.permuted(np.tile(group, (_BATCH, 1)), axis=1)
        explained = np.sum((basis @ points[orders]) ** 2, axis=(1, 2))
        as_good += (done + 1 + np.flatnonzero(explained >= observed * (1 - 1e-9))).tolist()
        if len(as_good) >= _ENOUGH:
            return _ENOUGH / as_good[_ENOUGH - 1]
    return (len(as_good) + 1) / (done + _BATCH + 1)
