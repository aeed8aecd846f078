"""Which change points count as findings, and the words in which every page, table and report says so.

A change that was not assessed, as in a published fit, is not doubted, and nothing is said of it.
"""

from collections import Counter
from collections.abc import Iterable
from typing import Literal

from ..cohort import Cohort
from ..models.recurring.estimator import LEAST_PEOPLE
from ..notes import of_kind
from ..records import OWN_SUPPORT, SHARED_SUPPORT, ChangePoint
from ..result import Result
from ..wording import count, listing

Standing = Literal["coupling", "activation", "unsupported"]
STANDINGS: tuple[Standing, ...] = ("coupling", "activation", "unsupported")


def is_supported(change: ChangePoint, shared: bool) -> bool:
    """`shared` says whether it is a subgroup's change, or else a subject's."""
    return change.support is None or change.support >= (SHARED_SUPPORT if shared else OWN_SUPPORT)


def supported(changes: Iterable[ChangePoint], shared: bool) -> tuple[ChangePoint, ...]:
    return tuple(change for change in changes if is_supported(change, shared))


def standing(change: ChangePoint) -> Standing:
    """Of a subgroup's change. Only "coupling" is a finding, and no support makes one of activation."""
    if change.kind == "activation":
        return "activation"
    return "coupling" if is_supported(change, shared=True) else "unsupported"


def scans_by_standing(result: Result, subgroup: int) -> dict[Standing, list[int]]:
    changes = result.subgroup_changes(subgroup)
    return {name: [one.scan for one in changes if standing(one) == name] for name in STANDINGS}


def tally(result: Result) -> Counter[Standing]:
    """Of the shared changes. A subgroup of one person shares none, and every resample of it is the same."""
    groups = (k for k in range(result.choices.n_subgroups) if len(result.members(k)) > 1)
    return Counter(standing(one) for k in groups for one in result.subgroup_changes(k))


def shares_nothing(result: Result) -> bool:
    """Whether a timed fit has no supported shared change, and people enough to try recurring states."""
    counts = tally(result)
    is_enough = len(result.subgroups) >= LEAST_PEOPLE
    return result.states is None and is_enough and counts.total() == counts["unsupported"]


def is_assessed(result: Result) -> bool:
    """Whether the fit gives kinds and supports. One that found no change shows it by its resolution."""
    if result.choices.resolution is not None:
        return True
    rows = (
        *map(result.subgroup_changes, range(result.choices.n_subgroups)),
        *map(result.changes, range(len(result.subgroups))),
    )
    return any(one.kind is not None or one.support is not None for changes in rows for one in changes)


def has_unsupported(result: Result) -> bool:
    shared = (one for k in range(result.choices.n_subgroups) for one in result.subgroup_changes(k))
    own = (one for subject in range(len(result.subgroups)) for one in result.changes(subject))
    return not (
        all(is_supported(one, True) for one in shared) and all(is_supported(one, False) for one in own)
    )


def response_name(cohort: Cohort) -> str:
    """Without events, nothing says whether people did a task or watched a film."""
    if any(step.values.get("n_removed") for step in of_kind(cohort.cleaning, "remove_shared")):
        return "what is left of the shared response"
    has_events = any(span.events is not None for span in cohort.spans)
    return "the response to the task" if has_events else "the response that people share"


def describe_change(change: ChangePoint, shared: bool) -> str:
    """Such as `coupling, support 93%`, or empty."""
    parts: list[str] = [change.kind] if change.kind else []
    if change.support is not None:
        # Rounded down, or a change just short of the line would seem to be on it.
        share = f"{int(100 * change.support + 1e-9)}%"
        parts.append(f"support {share}" if is_supported(change, shared) else f"unsupported at {share}")
    return ", ".join(parts)


def describe_shared(result: Result) -> str:
    """What the shared changes amount to, or nothing if they were not assessed."""
    if not is_assessed(result):
        return ""
    if len(result.subgroups) == 1:
        return "With one person, no change is shared, and coupling cannot be told from activation."
    lone = (k for k in range(result.choices.n_subgroups) if len(result.members(k)) == 1)
    aside = " A subgroup of one person is not counted." * any(map(result.subgroup_changes, lone))
    return _counted(result) + aside


def _counted(result: Result) -> str:
    counts = tally(result)
    total, cohort = counts.total(), result.cohort
    # The others' designs have tables of their own.
    where = " in the commonest order of runs" * (len(cohort.designs) > 1 and not cohort.lines_up)
    if not total:
        return f"No shared change was found{where}."

    def predicate(name: Standing) -> str:
        if name == "coupling":
            return (
                "are supported changes of coupling"
                if counts[name] > 1
                else "is a supported change of coupling"
            )
        what = f"explained by {response_name(cohort)}" if name == "activation" else "unsupported"
        return f"{'are' if counts[name] > 1 else 'is'} {what}"

    # Whatever is commonest leads, so that the first words give the right impression.
    (first, size), *others = sorted(counts.items(), key=lambda pair: (-pair[1], STANDINGS.index(pair[0])))
    if not others:
        whole = {1: "The one shared change", 2: "Both shared changes"}.get(
            total, f"All {total} shared changes"
        )
        return f"{whole}{where} {predicate(first)}."
    parts = [f"{size} of the {total} shared changes{where} {predicate(first)}"]
    return f"{listing([*parts, *(f'{n} {predicate(name)}' for name, n in others)])}."


def describe_resolution(result: Result) -> str:
    """Such as `12 s`, or `8 scans` without a TR. Empty if the fit states none."""
    if (n_scans := result.choices.resolution) is None:
        return ""
    known = [span.tr for span in result.cohort.spans if span.tr is not None]
    if len(known) < len(result.cohort.spans):
        return count(n_scans, "scan")
    ends = (f"{round(n_scans * tr, 1):g}" for tr in (min(known), max(known)))
    return f"{' to '.join(dict.fromkeys(ends))} s"


def describe_findings(result: Result) -> str:
    """`describe_shared` and the resolution, as far as the fit has them."""
    resolution = describe_resolution(result)
    return " ".join(
        filter(None, (describe_shared(result), resolution and f"The time resolution is {resolution}."))
    )
