"""Whether people's dynamics go with a group or a score, or change between their sessions or conditions."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import scipy

from ..analysis.reliability import reliability_of
from ..analysis.subject_measures import Measure, OwnDynamics
from ..errors import InputError
from ..fitting import fit
from ..matrices import Array
from ..notes import Note
from ..result import Result
from ..wording import count, listing
from ..work import Progress, Work, working
from .edges import Procedure
from .exchange import BLOCKS_ARE
from .measure_tests import measure_tests
from .question import Question
from .relation import COLUMNS, Relation


def relate(
    result: Result,
    covariate: str | None = None,
    nuisance: Sequence[str] | None = (),
    blocks: str | None = None,
    *,
    levels: Sequence[object] | None = None,
    sessions: Sequence[str] | None = None,
    conditions: Sequence[str] | None = None,
    measures: Sequence[str] | None = None,
    blocks_are: str = "auto",
    lag: float = 5.0,
    n_permutations: int = 10_000,
    seed: int = 0,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
) -> pd.DataFrame:
    """Test each of `subject_measures` against a group or a score, or between sessions or conditions.

    If covariates guided the fit, it is first repeated without them. Where people differ in their number of
    scans or runs, their TR or their share of censored scans, the test is adjusted for that too. A person's
    two sessions or conditions are cut to pieces of equal length.

    Parameters
    ----------
    result : Result
        A fit of either kind.
    covariate : str, optional
        A score, or what names the groups. With `sessions` or `conditions`, each person's change is related to
        it, and without it the mean change is tested.
    nuisance : sequence of str, optional
        Covariates to adjust for.
    blocks : str, optional
        The covariate that names each person's site or family, which the permutations then respect.
    levels : (first, second), optional
        The two values of `covariate` to compare, if it has more. Otherwise a number with more is a score.
    sessions, conditions : (first, second), optional
        Two of the fit's sessions or runs, or two task conditions, to compare within each person.
    measures : sequence of str, optional
        Columns of `subject_measures`, or whole kinds such as "occupancy", "dwell_time" or "transitions".
        By default all, and fewer leave less to correct for.
    blocks_are : {"auto", "sites", "families"}, default="auto"
        People are permuted within a site, and each site has its own mean. They are permuted within a family
        too, and whole families of one size change places. "auto" takes the blocks for families if they
        average four people or fewer, or if `covariate` is the same throughout each.
    lag : float, default=5.0
        Seconds by which the haemodynamic response trails the `conditions`.
    n_permutations : int, default=10000
        From 100 to 100,000.
    seed : int, default=0
        The same seed gives the same answer.
    progress : callable, optional
        Called as `progress(stage, fraction)` along the way.
    cancel : threading.Event, optional
        Setting it raises `Cancelled`.

    Returns
    -------
    pandas.DataFrame
        A row per "measure", with its "label", its "unit" and the "n" people who have it. "estimate" is the
        second minus the first, or the slope for each unit of a score, with a 95% interval from "low" to
        "high". "mean_first" and "mean_second" are not adjusted. "effect_size" is Hedges' g, or for a score
        the partial correlation, from "effect_low" to "effect_high". "statistic" is a t, "p" comes from the
        permutations, and "p_adjusted" limits the chance of any false finding among the measures.

        `attrs` has the "answer" in words, a "sentence" on the method, and "notes".

    Raises
    ------
    InputError
        If a name is unknown, too few people are left, or the fit has no dynamics to measure.
    """
    asked = dict(locals())
    return relation(**asked, reliability=False).table


def relation(
    result: Result,
    covariate: str | None = None,
    *,
    measures: Sequence[str] | None = None,
    blocks_are: str = "auto",
    lag: float = 5.0,
    n_permutations: int = 10_000,
    seed: int = 0,
    reliability: bool = True,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
    **question: Any,
) -> Relation:
    """`relate`, with the people's values and the measures' reliability, for figures and the report.

    Parameters
    ----------
    result, covariate, measures, blocks_are, lag, n_permutations, seed
        As for `relate`.
    reliability : bool, default=True
        Whether to measure it.
    progress, cancel
        As for `relate`.
    **question
        The other arguments of `relate`.

    Returns
    -------
    Relation
    """
    Procedure(lag=lag, n_permutations=n_permutations, seed=seed)
    if blocks_are not in BLOCKS_ARE:
        raise InputError(
            f"The setting blocks_are is {blocks_are!r}. Choose from {listing(map(repr, BLOCKS_ARE))}."
        )
    asked = Question.of(result, covariate, blocks_are=blocks_are, lag=lag, **question)
    with working(progress, cancel) as work:
        dynamics, notes = _unguided(result, asked, work)
        if dynamics.obstacle:
            raise InputError(dynamics.obstacle)
        work.report("Measuring each person's dynamics", 0.6)
        described = dynamics.measures
        columns = _chosen(described, measures)
        sides = np.array([dynamics.values(scans)[:, columns] for scans in asked.scans])
        asked = asked.among(~np.isnan(sides.sum(axis=0)).all(axis=1))
        reliable = reliability_of(dynamics, "auto", seed, work) if reliability else None
        found = _tested(
            asked, sides[:, asked.rows], [described[at] for at in columns], notes, n_permutations, seed, work
        )
    facts = found.table.attrs
    facts["notes"] += dynamics.notes
    facts |= {"definition": dynamics.sentence, "answer": found.answer}
    return replace(found, reliability=reliable)


def _unguided(result: Result, asked: Question, work: Work) -> tuple[OwnDynamics, list[Note]]:
    """Every guide goes, since one that merely goes with the covariate would lead the fit to it as well."""
    guides = result.settings.covariates
    if asked.covariate is None or set(guides) <= set(asked.nuisance):
        return OwnDynamics.of(result, work), []
    settings = replace(result.settings, covariates=())
    if result.states is not None or settings.estimator == "published":
        settings = replace(
            settings, n_components=result.choices.n_components, smoothness=result.choices.smoothness
        )
    again = fit(
        result.cohort,
        **vars(settings),
        progress=lambda _, fraction: work.report("Fitting without covariates", 0.6 * fraction),
        cancel=work.cancel,
    )
    text = (
        f"As {listing(guides)} guided the fit, the measures that were tested come from a refit without "
        "covariates."
    )
    if result.states is None or again.states is None:
        return OwnDynamics.of(again, work), [Note(text, "refitted", covariates=guides)]
    paths, agreement = _renumbered(again.states.paths, result.states.paths, result.memberships.shape[2])
    text += f" Its states are numbered after the fit's, with which it agrees on {agreement:.0%} of the scans."
    return OwnDynamics(replace(result, settings=settings), paths), [Note(text, "refitted", covariates=guides)]


def _renumbered(paths: Array, like: Array, n_states: int) -> tuple[Array, float]:
    overlap = np.zeros((n_states, n_states))
    np.add.at(overlap, (paths[paths >= 0], like[paths >= 0]), 1)
    own, theirs = scipy.optimize.linear_sum_assignment(overlap, maximize=True)
    return np.where(paths >= 0, theirs[paths], -1), float(overlap[own, theirs].sum() / overlap.sum())


def _chosen(described: list[Measure], wanted: Sequence[str] | None) -> list[int]:
    names = [wanted] if isinstance(wanted, str) else list(wanted or ())
    if unknown := [name for name in names if not any(name in (one.name, one.kind) for one in described)]:
        kinds = listing(dict.fromkeys(one.kind for one in described))
        raise InputError(
            f"This fit has no measure called {listing(unknown)}. Choose from {kinds}, or from the columns of "
            "`subject_measures`."
        )
    return [at for at, one in enumerate(described) if not names or {one.name, one.kind} & set(names)]


def _tested(
    asked: Question,
    sides: Array,
    described: list[Measure],
    notes: list[Note],
    n_permutations: int,
    seed: int,
    work: Work,
) -> Relation:
    """`sides` is (1 or 2, people, measures)."""
    values = sides[1] - sides[0] if asked.sides else sides[0]
    model, adjusted, warnings = asked.model()
    tests, n_distinct = measure_tests(values, model, n_permutations, seed, work)
    if tests.empty:
        raise InputError(
            "No measure can be tested: each is the same in everyone, or too few people have it. Choose other "
            "measures."
        )
    if n_distinct == 1:
        raise InputError(
            f"No permutation is possible: {asked.term} is the same throughout each block of "
            f"{asked.blocks}, and no two blocks that differ in it are of one size. Choose other blocks."
        )
    notes = [*asked.notes, *notes, *warnings]
    if n_distinct < 20:
        text = f"Only {n_distinct} permutations differ, so no p can be below about {1 / n_distinct:.2g}."
        notes.append(Note(text, "few_permutations", least_p=1 / n_distinct))
    if lost := [one for at, one in enumerate(described) if at not in tests.index]:
        text = (
            f"Left out {count(len(lost), 'measure')} that too few people have, or that all have alike: "
            f"{listing((one.label.lower() for one in lost), 3)}."
        )
        notes.append(Note(text, "left_out", what="measure", names=[one.name for one in lost]))
    kept, means = [described[at] for at in tests.index], np.full((2, len(tests)), np.nan)
    if model.tested is None:
        means = np.nanmean((sides + 0 * values)[:, :, tests.index], axis=1)
    elif asked.levels:
        means = np.array(
            [np.nanmean(values[rows][:, tests.index], axis=0) for rows in (~model.tested, model.tested)]
        )
    names = [one.name for one in kept]
    table = tests.assign(
        measure=names,
        label=[one.label for one in kept],
        unit=[one.unit for one in kept],
        mean_first=means[0],
        mean_second=means[1],
    )[list(COLUMNS)].reset_index(drop=True)
    table.attrs = asked.facts(adjusted) | {"notes": notes}
    table.attrs["sentence"] = (
        f"{asked.describe(adjusted)} Each p came from a t that assumes no equal variances, in "
        f"{n_permutations} {model.exchange.describe(model.tested is None)}"
        + f", and was corrected for {len(table)} measures by Westfall and Young's step-down method"
        * (len(table) > 1)
        + "."
    )
    people = [
        pd.concat([asked.who.assign(side=side), pd.DataFrame(own[:, tests.index], columns=names)], axis=1)
        for side, own in zip(asked.sides or [""], sides, strict=True)
    ]
    return Relation(table, pd.concat(people, ignore_index=True))
