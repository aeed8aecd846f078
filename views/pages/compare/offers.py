"""What can be compared among a visitor's fits, and what to start from."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from bpmm_core.cohort import Cohort
from bpmm_core.inference import conditions, group_levels, session_names
from bpmm_core.inference.scans import REST, blocks_of, condition_scans
from bpmm_core.inference.sessions import runs_called
from bpmm_core.preprocess.checks import usable_covariates
from bpmm_core.preprocess.design import is_quantity

from ...state.visitor import Fit
from .request import Request

_MOST_LEVELS = 8
_BRIEF = 0.25  # of the typical condition's longest block
_ARM_NAME = re.compile(r"(?<![a-z])(arm|treatment|intervention)(?![a-z])", re.IGNORECASE)
_GROUP_NAME = re.compile(r"(?<![a-z])(arm|treatment|diagnosis|dx|group)(?![a-z])", re.IGNORECASE)
_AGE_NAME = re.compile(r"(?<![a-z])age(?![a-z])", re.IGNORECASE)
_EARLIER = re.compile(r"(?<![a-z])(pre|before|baseline|bl)(test|op)?(?![a-z])", re.IGNORECASE)
_REFERENCE = re.compile(r"(healthy )?controls?|placebo|sham|rest", re.IGNORECASE)


def groupings(cohort: Cohort) -> list[str]:
    """The covariates that divide the subjects into a few groups."""
    most = min(_MOST_LEVELS, len(cohort.subjects) // 2)
    return [str(name) for name, size in cohort.covariates.nunique().items() if 2 <= size <= most]


def scores(cohort: Cohort) -> list[str]:
    """The covariates that are numbers with more than two values, those with too many for groups first."""
    table, few = cohort.covariates, groupings(cohort)
    names = (name for name in usable_covariates(cohort) if is_quantity(table[name]))
    return sorted((name for name in names if table[name].nunique() > 2), key=lambda name: name in few)


def covariates(kind: str, cohort: Cohort) -> list[str]:
    """Those that this kind of comparison can be of."""
    return scores(cohort) if kind == "scores" else groupings(cohort)


def nuisances(request: Request, cohort: Cohort) -> list[str]:
    return [name for name in usable_covariates(cohort) if name != request.covariate]


def levels(request: Request, cohort: Cohort) -> list[str]:
    """The arms, groups or conditions, of which two are compared."""
    if request.kind == "conditions":
        return _conditions(cohort)
    return group_levels(cohort, request.covariate) if request.covariate and request.kind != "scores" else []


def usual_levels(request: Request, cohort: Cohort) -> tuple[str, ...]:
    """A control group or rest as the one to subtract, and the first that is neither that nor a brief cue."""
    known = levels(request, cohort)
    brief = _brief(cohort, known) if request.kind == "conditions" and known else set()
    ranked = sorted(known, key=lambda name: (name in brief, not _REFERENCE.fullmatch(name)))
    others = sorted(ranked[1:], key=lambda name: (name in brief, bool(_REFERENCE.fullmatch(name))))
    return (*ranked[:1], *others[:1])


def shared_conditions(fits: Sequence[Fit], sessions: Sequence[str] = ()) -> list[str]:
    """Those that all the fits have, or both sessions of one."""
    each = [_conditions(fit.result.cohort) for fit in fits]
    names = [name for name in each[0] if all(name in names for names in each)]
    if sessions:
        cohort = fits[0].result.cohort
        parts = [[cohort.spans[at] for at in runs_called(cohort, session)[1]] for session in sessions]
        for name in list(names):
            marks = condition_scans(cohort, name, 0)
            if not all(any(marks[span.owner, span.scans].any() for span in part) for part in parts):
                names.remove(name)
    return names


def has_visits(cohort: Cohort) -> bool:
    """Whether `session_names` are those of sessions, and not of runs."""
    return len({span.session for span in cohort.spans} - {None}) > 1


def usual_sessions(cohort: Cohort) -> tuple[str, ...]:
    """The first two. Files come in the order of their names, which puts "post" before "pre"."""
    return tuple(sorted(session_names(cohort), key=lambda name: not _EARLIER.search(name))[:2])


def usual_covariate(kind: str, cohort: Cohort) -> str | None:
    """Sessions are split by arm unasked only where a covariate's name says that it is one."""
    names = covariates(kind, cohort)
    if kind == "scores":
        return next(filter(_AGE_NAME.search, names), next(iter(names), None))
    if kind == "sessions":
        return next(filter(_ARM_NAME.search, names), None)
    return next(filter(_GROUP_NAME.search, names), next(iter(names), None)) if kind == "groups" else None


def are_sessions(one: Fit, other: Fit) -> bool:
    """Whether these are other runs of some of the same people."""
    first, second = one.result.cohort, other.result.cohort
    return (
        _run(one) != _run(other)
        and not _is_designed(one, other)
        and not set(first.subjects).isdisjoint(second.subjects)
        and not set(first.regions).isdisjoint(second.regions)
    )


def are_alike(one: Fit, other: Fit) -> bool:
    """Whether two fits can be laid side by side."""
    first, second = one.result.cohort, other.result.cohort
    return (
        one.number != other.number
        and (first.subjects, first.regions) == (second.subjects, second.regions)
        and _layout(first) == _layout(second)
        and (
            not _is_designed(one, other)
            or np.array_equal(first.timeseries, second.timeseries, equal_nan=True)
        )
    )


def pair_with(shown: Fit, fits: Sequence[Fit], suits: Callable[[Fit, Fit], bool]) -> tuple[int, int]:
    """The fit on show and the nearest one that suits it, in order. Failing that, the former twice."""
    partners = [fit.number for fit in reversed(fits) if suits(shown, fit)]
    nearest = min(partners, key=lambda number: abs(number - shown.number), default=shown.number)
    pair = [fit for fit in fits if fit.number in (shown.number, nearest)]
    # A trial demo that is fitted again puts its "before" next to the last "after".
    pair.sort(key=lambda fit: fit.recipe is not None and fit.recipe.sources.trial == "after")
    return pair[0].number, pair[-1].number


def _layout(cohort: Cohort) -> list[tuple[int, int]]:
    return [(span.owner, span.stop) for span in cohort.spans]


def _conditions(cohort: Cohort) -> list[str]:
    """Events that fill the run leave no rest between them."""
    return [name for name in conditions(cohort) if name != REST or condition_scans(cohort, name, 0).any()]


def _brief(cohort: Cohort, names: list[str]) -> set[str]:
    def longest_block(name: str) -> int:
        marks = condition_scans(cohort, name, 0)
        runs = (marks[span.owner, span.scans] for span in cohort.spans)
        return max((len(block) for run in runs for block in blocks_of(run)), default=0)

    longest = {name: longest_block(name) for name in names}
    typical = np.median(list(longest.values()))
    return {name for name, length in longest.items() if length < _BRIEF * typical}


def _is_designed(*fits: Fit) -> bool:
    """Whether any is from the Simulate page, whose ids, such as sub-01, match others' only by chance."""
    return any(fit.recipe is None and fit.result.cohort.simulated for fit in fits)


def _run(fit: Fit) -> object:
    if fit.recipe is None:
        return id(fit.result.cohort)
    sources = fit.recipe.sources
    labels = {span.label for span in fit.result.cohort.spans}
    return sources.series, sources.pick, sources.variable, sources.trial, sources.rest, sources.held, labels
