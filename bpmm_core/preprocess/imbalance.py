"""Whether site, run length, censoring or head motion goes with what is compared.

One rule serves groups, subgroups, sessions and conditions: a permutation test of each trait, on its ranks or
its categories, with Bonferroni's correction for the traits that vary.
"""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from ..cohort import Cohort
from ..matrices import Array
from ..notes import Note
from ..wording import listing, p_text, subgroup_name
from .design import is_quantity
from .motion import displacements
from .run_rows import by_subject, recorded, run_rows
from .series import observed_scans

ALPHA = 0.05  # of any warning about one comparison, where nothing goes with it
N_PERMUTATIONS = 1999
# As a share of the trait's mean. Runs of 175 and 176 scans can part two groups perfectly, and do no harm.
LEAST_DIFFERENCE = 0.05

# Covariates' whole names, in small letters alone.
_SITE = re.compile(
    r"(scan|scanning|study|imaging|acquisition|recruitment|mri?)?"
    r"(site|scanner|cent(re|er)|institution|manufacturer)(id|name|code|no|number|model|type)?"
)
_MOTION = re.compile(
    r"(func|rest|task)?(mean|median|avg|average)?"
    r"(fd|framewisedisplacement|(head)?motion|(movement)?relativerms)(mean|median|power|jenkinson|mm)*"
)
_BATCH = 50  # permutations at a time, which bounds the memory
_MOST_NAMED = 4


@dataclass(frozen=True, eq=False)
class Trait:
    """Something about each subject's scanning that can itself move edges."""

    kind: str  # "site", "length", "censoring" or "motion"
    values: pd.Series  # a row per subject, with gaps where it is unknown
    covariate: str | None = None  # that it was taken from


@dataclass(frozen=True)
class _Wording:
    title: str
    measure: str
    form: str  # of a mean
    remedy: str


_WORDING = {
    "site": _Wording("Site", "the commonest {} is", "", "Look within one site"),
    "length": _Wording("Run length", "the number of scans averages", "{:.0f}", "Crop the runs to one length"),
    "censoring": _Wording(
        "Censoring", "the share of scans kept averages", "{:.0%}", "Leave out those who lost the most scans"
    ),
    "motion": _Wording(
        "Head motion", "{} averages", "{:.3g}", "Clean more strictly, or leave out those who moved most"
    ),
}
_DISPLACEMENT = "framewise displacement in mm"


def traits(cohort: Cohort, rows: Array | None = None, scans: Array | None = None) -> list[Trait]:
    """Of the subjects at `rows`, over the scans that the (N, T) `scans` marks. By default, all of both."""
    rows = np.arange(len(cohort.subjects)) if rows is None else rows
    marks = by_subject(cohort, recorded(run_rows(cohort)), False)
    marks = (marks if scans is None else marks & scans)[rows]
    lengths = pd.Series(marks.sum(axis=1))
    kept = [observed_scans(cohort.timeseries[row])[own].sum() for row, own in zip(rows, marks, strict=True)]
    table = cohort.covariates.iloc[rows].reset_index(drop=True)

    def called(pattern: re.Pattern[str]) -> list[str]:
        return [name for name in table.columns if pattern.fullmatch(re.sub(r"[\W_]", "", str(name).lower()))]

    found = [Trait("site", table[name].astype(object), name) for name in called(_SITE)]
    found += [Trait("length", lengths), Trait("censoring", pd.Series(kept) / lengths)]
    moved = pd.Series(
        np.array([_mean_motion(cohort, int(row), own) for row, own in zip(rows, marks, strict=True)])
    )
    tabled = [
        Trait("motion", table[one].astype(float), one) for one in called(_MOTION) if is_quantity(table[one])
    ]
    # Whichever is known for more subjects, and the scans' own if both are.
    return [*found, max([Trait("motion", moved), *tabled], key=lambda trait: trait.values.count())]


def between(
    found: Sequence[Trait],
    groups: Array,
    names: Sequence[str],
    noun: str,
    *,
    settled: Collection[str] = (),
    nuisance: Array | None = None,
    before: Sequence[Trait] = (),
) -> list[Note]:
    """Warnings of the traits that differ between groups of subjects.

    Parameters
    ----------
    found : sequence of Trait
        Of N subjects.
    groups : ndarray of shape (N,)
        Positions in `names`.
    names : sequence of str
        What each group is called.
    noun : str
        What they are together, such as "groups".
    settled : collection of str, optional
        Covariates that are compared or adjusted for, and so need no warning.
    nuisance : ndarray of shape (N, P), optional
        What the comparison is adjusted for. Only an imbalance beyond it counts.
    before : sequence of Trait, optional
        Of an earlier session. A number's change since then is tested in its place.
    """
    earlier = {(one.kind, one.covariate): one.values for one in before if one.kind != "site"}
    adjusted = np.c_[np.ones(len(groups)), np.empty((len(groups), 0)) if nuisance is None else nuisance]
    tests = []
    for trait in found:
        if trait.covariate in settled:
            continue
        start = earlier.get((trait.kind, trait.covariate))
        values = trait.values if start is None else trait.values - start
        known = values.notna().to_numpy()
        values, own = values[known], groups[known].astype(int)
        if (p_value := _shuffled(_scores(trait, values), own, adjusted[known])) is not None:
            parts = {names[group]: values[own == group] for group in np.unique(own)}
            tests.append((trait, parts, p_value, start is not None))
    return _warnings(tests, noun)


def within(first: Sequence[Trait], second: Sequence[Trait], names: Sequence[str], noun: str) -> list[Note]:
    """Warnings of the traits that differ between two measurements of the same subjects."""
    later, tests = {(one.kind, one.covariate): one.values for one in second}, []
    for trait in first:
        if (other := later.get((trait.kind, trait.covariate))) is None:
            continue
        pairs = pd.concat([trait.values, other], axis=1, keys=[0, 1]).dropna()
        if trait.kind == "site":
            changes = np.subtract(*np.split(_scores(trait, pd.concat([pairs[0], pairs[1]])), 2))
        else:
            change = (pairs[1] - pairs[0]).astype(float)
            changes = (np.sign(change.to_numpy()) * _ranks(change.abs()))[:, None]
        if changes.any():
            tests.append((trait, {names[0]: pairs[0], names[1]: pairs[1]}, _flipped(changes), False))
    return _warnings(tests, noun)


def subgroup_notes(notes: Sequence[Note], cohort: Cohort, subgroups: Array) -> tuple[Note, ...]:
    """A fit's notes, with the warnings that these subgroups call for, in place of any earlier ones."""
    kept = [note for note in notes if note.kind != "imbalance"]
    if len(names := [subgroup_name(k) for k in range(subgroups.max() + 1)]) == 1:
        return tuple(kept)
    return (*kept, *between(traits(cohort), subgroups, names, "subgroups"))


def describe_imbalances(warnings: Sequence[Note]) -> Iterator[str]:
    """The rule and what it found, for a paper's Methods."""
    yield (
        "Site, run length, censoring and head motion, as far as they were known, were tested for imbalance "
        f"by {N_PERMUTATIONS} permutations of their ranks or categories, with Bonferroni's correction."
    )
    for found in (note.values for note in warnings):
        title = _WORDING[found["what"]].title
        yield f"{title} differed between the {found['between']} ({p_text(found['p_value'])})."


def _mean_motion(cohort: Cohort, subject: int, marks: Array) -> float:
    moved = displacements(cohort, subject)
    return np.nan if moved is None else float(pd.Series(moved[marks[: len(moved)]]).mean())


def _ranks(values: pd.Series) -> Array:
    # Rounding keeps equal shares and means tied.
    return values.astype(float).round(9).rank().to_numpy()


def _scores(trait: Trait, values: pd.Series) -> Array:
    """(N, C) columns whose sum of squares between groups is Pearson's chi-square, or Kruskal and Wallis's."""
    if trait.kind != "site":
        return _ranks(values)[:, None]
    marks = pd.get_dummies(values.map(_category)).to_numpy(float)
    return np.asarray(marks / np.sqrt(marks.sum(axis=0)))


def _category(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _shuffled(scores: Array, groups: Array, nuisance: Array) -> float | None:
    """Freedman and Lane's test. None if the nuisance leaves nothing of the scores, or of the groups."""
    if len(set(groups.tolist())) < 2:
        return None
    # Sorted, so that the order in which the subjects were listed does not matter.
    order = np.lexsort([*nuisance.T, *scores.T, groups])
    known, members = scipy.linalg.orth(nuisance[order]), np.eye(groups.max() + 1)[groups[order]]
    rest, apart = (part - known @ (known.T @ part) for part in (scores[order], members))
    if min(np.abs(rest).max(), np.abs(apart).max()) < 1e-7:
        return None
    apart, total = scipy.linalg.orth(apart, 1e-7), np.sum(rest**2)

    def share(values: Array) -> Array:
        explained, adjusted = (np.sum((basis.T @ values) ** 2, axis=(1, 2)) for basis in (apart, known))
        return np.asarray(explained / np.maximum(total - adjusted, 1e-9 * total))

    places = np.tile(np.arange(len(rest)), (_BATCH, 1))
    return _p_value(share(rest[None])[0], lambda rng: share(rest[rng.permuted(places, axis=1)]))


def _flipped(changes: Array) -> float:
    changes = changes[np.lexsort(changes.T)]

    def size(signs: Array) -> Array:
        return np.asarray(np.sum((signs @ changes) ** 2, axis=-1))

    return _p_value(
        size(np.ones(len(changes))), lambda rng: size(rng.choice([-1.0, 1], (_BATCH, len(changes))))
    )


def _p_value(observed: Array, batch: Callable[[np.random.Generator], Array]) -> float:
    rng = np.random.default_rng(0)
    null = np.concatenate([batch(rng) for _ in range(N_PERMUTATIONS // _BATCH + 1)])[:N_PERMUTATIONS]
    # A tie counts against the warning.
    return float(1 + np.sum(null >= observed * (1 - 1e-9))) / (N_PERMUTATIONS + 1)


def _warnings(tests: Sequence[tuple[Trait, dict[str, pd.Series], float, bool]], noun: str) -> list[Note]:
    return [
        _warning(trait, parts, p_value * len(tests), noun, is_change)
        for trait, parts, p_value, is_change in tests
        if p_value * len(tests) < ALPHA and _is_sizeable(trait, parts)
    ]


def _is_sizeable(trait: Trait, parts: dict[str, pd.Series]) -> bool:
    if trait.kind == "site":
        return True
    return bool(np.ptp([part.mean() for part in parts.values()]) >= LEAST_DIFFERENCE * trait.values.mean())


def _warning(trait: Trait, parts: dict[str, pd.Series], p_value: float, noun: str, is_change: bool) -> Note:
    words = _WORDING[trait.kind]

    def typical(values: pd.Series) -> str:
        if trait.kind != "site":
            return words.form.replace(":", ":+" if is_change else ":").format(values.mean())
        tally = values.map(_category).value_counts().sort_index()
        return f"{tally.idxmax()} ({tally.max()} of {len(values)})"

    measure = words.measure.format(trait.covariate or _DISPLACEMENT)
    each = listing((f"{typical(values)} in {name}" for name, values in parts.items()), _MOST_NAMED)
    is_adjustable = trait.covariate and noun in ("groups", "arms", "low and high scorers") and not is_change
    advice = f"{f'Adjust for {trait.covariate}' if is_adjustable else words.remedy}, and see what remains."
    if trait.kind == "site" and pd.concat(part.drop_duplicates() for part in parts.values()).is_unique:
        advice = "They share no site, so no adjustment can tell the two apart."
    text = (
        f"{words.title} goes with the {noun}: {'the change in ' * is_change}{measure} {each} "
        f"({p_text(p_value)}). That alone can make them differ. {advice}"
    )
    return Note(text, "imbalance", what=trait.kind, covariate=trait.covariate, between=noun, p_value=p_value)
