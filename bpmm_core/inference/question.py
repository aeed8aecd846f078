"""What `relate` is asked: of whom, on which scans, against what, and adjusted for what."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..cohort import Cohort
from ..errors import InputError
from ..matrices import Array
from ..notes import Note
from ..preprocess.design import is_quantity
from ..preprocess.imbalance import LEAST_DIFFERENCE, between, traits, within
from ..result import Result
from ..wording import count, listing
from .exchange import Exchange
from .measure_tests import Model
from .scans import blocks_of, condition_scans, untimed_notes
from .sessions import Sessions, runs_called
from .subjects import (
    covariate_table,
    eligible,
    level_name,
    levels_of,
    nuisance_columns,
    refuse_few,
    two_levels,
)

# What can itself move the measures, by the kind of trait that it stands in for.
_AMOUNTS = {
    "length": "number of scans",
    "censoring": "share of censored scans",
    "runs": "number of runs",
    "tr": "TR",
}


@dataclass(frozen=True, eq=False)
class Question:
    cohort: Cohort
    rows: Array  # the positions of the people who are tested
    covariate: str | None
    levels: tuple[str, ...]  # the two groups; none for a score
    sides: tuple[str, ...]  # the two sessions or conditions; none between people
    noun: str  # what the sides are
    scans: tuple[Array, ...]  # (N, T) marks of each side, or of everything
    nuisance: tuple[str, ...]
    blocks: str | None
    blocks_are: str
    notes: tuple[Note, ...]

    @classmethod
    def of(
        cls,
        result: Result,
        covariate: str | None,
        blocks_are: str,
        lag: float,
        nuisance: Sequence[str] | None = (),
        blocks: str | None = None,
        levels: Sequence[object] | None = None,
        sessions: Sequence[str] | None = None,
        conditions: Sequence[str] | None = None,
    ) -> "Question":
        if not isinstance(result, Result):
            raise InputError(f"`relate` takes a fit, not a {type(result).__name__}. Make one with `fit`.")
        if conditions is not None and result.states is None:
            raise InputError(
                "A timed fit's changes lie between the conditions, so no condition has measures of its own. "
                "Fit states that recur, or compare the conditions' edges."
            )
        cohort, table = result.cohort, covariate_table(result.cohort)
        sides, noun, scans, notes = _sides(cohort, sessions, conditions, lag)
        if sides and result.states is not None:
            scans, cut = _equalised(cohort, scans, noun)
            notes += cut
        if covariate is None and not sides:
            raise InputError(
                "Say what to relate the dynamics to: a covariate, two sessions or two conditions."
            )
        adjusted = tuple(
            dict.fromkeys([nuisance] if isinstance(nuisance, str) else () if nuisance is None else nuisance)
        )
        if not all(isinstance(name, str | None) for name in (covariate, blocks, *adjusted)):
            raise InputError(
                "Give each covariate by the name of its column, and add the column to the cohort first."
            )
        if covariate is not None and covariate in (blocks, *adjusted):
            where = "blocks" if covariate == blocks else "nuisance covariates"
            raise InputError(f"The covariate {covariate} is what is tested. Take it out of the {where}.")
        groups: list[str] = []
        if covariate is not None and (levels is not None or not is_score(table, covariate)):
            groups = two_levels(table, covariate, levels)
        needed = [*filter(None, (None if groups else covariate, blocks)), *adjusted]
        keep, left_out = eligible(table, needed, covariate if groups else None, groups)
        return cls(
            cohort,
            np.flatnonzero(keep),
            covariate,
            tuple(groups),
            sides,
            noun,
            scans,
            adjusted,
            blocks,
            blocks_are,
            (*notes, *left_out),
        )

    @property
    def people(self) -> pd.DataFrame:
        return covariate_table(self.cohort).iloc[self.rows]

    @property
    def term(self) -> str:
        return self.covariate or f"the change between the {self.noun}s"

    @property
    def tested(self) -> Array | None:
        if self.covariate is None:
            return None
        column = self.people[self.covariate]
        return (
            np.array([level_name(one) == self.levels[1] for one in column])
            if self.levels
            else column.to_numpy(float)
        )

    @property
    def titles(self) -> list[str]:
        """Of the groups. A code such as 1 means nothing without its covariate's name."""
        is_code = any(not any(map(str.isalpha, level)) or level in ("True", "False") for level in self.levels)
        return [f"{self.covariate} {level}" if is_code else level for level in self.levels]

    @property
    def who(self) -> pd.DataFrame:
        tested = self.tested
        return pd.DataFrame(
            {
                "subject": self.people.index,
                "group": np.take(self.titles, tested.astype(int))
                if tested is not None and self.levels
                else "",
                "score": np.nan if tested is None or self.levels else tested,
            }
        )

    def among(self, measured: Array) -> "Question":
        """Without the people who have no measure. `measured` marks the whole cohort."""
        notes = list(self.notes)
        if lost := [self.cohort.subjects[row] for row in self.rows if not measured[row]]:
            what = f"measure in one {self.noun}" if self.sides else "measure of dynamics"
            text = f"Left out {count(len(lost), 'subject')} with no {what}: {listing(lost, 10)}."
            notes.append(Note(text, "left_out", what="subject", names=lost))
        asked = replace(self, rows=self.rows[measured[self.rows]], notes=tuple(notes))
        refuse_few(len(asked.rows), "The comparison", notes)
        for title in self.titles:
            refuse_few(int(np.sum(asked.who["group"] == title)), f"The group {title}", notes)
        return asked

    def model(self) -> tuple[Model, list[str], list[Note]]:
        """The model, the `_AMOUNTS` that it adjusts for, and warnings of what else goes with the term."""
        people, tested = self.people, self.tested
        exchange = Exchange.of(people, self.blocks, self.blocks_are, tested)
        nuisance = np.c_[nuisance_columns(people, self.nuisance), exchange.site_columns]
        model, everyone = Model(tested, nuisance, nuisance[:, :0], exchange), np.ones(len(people), bool)
        if model.contrast(everyone) is None:
            others = listing([*self.nuisance, *([self.blocks] if exchange.site_columns.size else [])])
            raise InputError(
                f"Among these {len(people)} subjects, too little of {self.term} is left to "
                + (
                    f"test once {others} is known. Adjust for less."
                    if others
                    else "test. Choose another covariate."
                )
            )
        adjusted, warnings, amounts = [], [], self._amounts()
        for kind, column in amounts.items():
            wider = replace(model, offsets=np.c_[model.offsets, column])
            if wider.contrast(everyone) is not None:
                model = wider
                adjusted.append(kind)
            else:
                text = (
                    f"The {_AMOUNTS[kind]} cannot be told apart from {self.term}, and can itself move the "
                    "measures. Make it alike in everyone, and see what remains."
                )
                warnings.append(Note(text, "confounded", what=kind))
        return model, adjusted, [*warnings, *self._imbalances(model, [*amounts])]

    def describe(self, adjusted: list[str]) -> str:
        what = "Each measure"
        if self.sides:
            what = f"Each person's change in each measure, {self.sides[1]} minus {self.sides[0]},"
        if self.levels:
            sizes = self.who["group"].value_counts()
            first, second = (f"{title} (n = {sizes[title]})" for title in self.titles)
            how = f"was compared between {second} and {first}"
        else:
            how = f"was regressed on {self.covariate}" if self.covariate else "was tested against zero"
            how += f" (n = {len(self.rows)})"
        sites = Exchange.of(self.people, self.blocks, self.blocks_are, self.tested).site_columns.size
        names = [
            *self.nuisance,
            *[self.blocks] * bool(sites),
            *(f"the {_AMOUNTS[kind]}" for kind in adjusted),
        ]
        return f"{what} {how}{f', adjusted for {listing(names, 20)}' * bool(names)}."

    def facts(self, adjusted: list[str]) -> dict[str, Any]:
        """For a table's `attrs`. The "verbs" follow one measure, and several."""
        between_them = f"between {' and '.join(self.titles or self.sides)}"
        change = f"from {' to '.join(self.sides)}"
        verb, rest = "differ", between_them
        if self.covariate and self.sides:
            how = (
                f"differently in {' and '.join(self.titles)}"
                if self.levels
                else f"in step with {self.covariate}"
            )
            verb, rest = "change", f"{change} {how}"
        elif self.covariate and not self.levels:
            verb, rest = "go", f"with {self.covariate}"
        return {
            "covariate": self.covariate,
            "labels": self.titles or list(self.sides),
            "sides": list(self.sides),
            "nuisance": list(self.nuisance),
            "adjusted": bool(self.nuisance or adjusted or self.blocks),
            "effect": "r" if self.covariate and not self.levels else "g",
            "verbs": [f"{'goes' if verb == 'go' else verb + 's'} {rest}", f"{verb} {rest}"],
        }

    def _amounts(self) -> dict[str, Array]:
        """Those that differ between the people, or for censoring and the TR between a person's two sides."""
        each = [self._amounts_in(marks) for marks in self.scans]
        if self.sides:
            changes = {kind: each[1][kind] - each[0][kind] for kind in ("censoring", "tr")}
            return {kind: own for kind, own in changes.items() if np.abs(own).max() > LEAST_DIFFERENCE}
        return {kind: own for kind, own in each[0].items() if np.ptp(own) > LEAST_DIFFERENCE}

    def _amounts_in(self, marks: Array) -> dict[str, Array]:
        """Shares, or else logarithms, so that a difference is a relative one."""
        found = {one.kind: one.values for one in traits(self.cohort, self.rows, marks)}
        runs = [
            [span for span in self.cohort.spans_of(row) if marks[row, span.scans].any()] for row in self.rows
        ]
        has_trs = all(span.tr for own in runs for span in own)
        return {
            "length": np.log(found["length"].to_numpy(float)),
            "censoring": 1 - found["censoring"].to_numpy(float),
            "runs": np.log([len(own) for own in runs]),
            "tr": np.log([np.mean([has_trs and span.tr or 1 for span in own]) for own in runs]),
        }

    def _imbalances(self, model: Model, adjusted: list[str]) -> list[Note]:
        # Two sides have been cut to one length, or else are measured change by change.
        known = [*adjusted, *["length"] * bool(self.sides)]
        each = [
            [one for one in traits(self.cohort, self.rows, marks) if one.kind not in known]
            for marks in self.scans
        ]
        if model.tested is None:
            return within(each[0], each[1], self.sides, f"{self.noun}s")
        groups, names = model.tested, self.titles
        if not self.levels:
            groups, names = (
                groups > np.median(groups),
                [f"{half} {self.covariate}" for half in ("low", "high")],
            )
        return between(
            each[-1],
            groups,
            names,
            "groups",
            settled=[*filter(None, (self.covariate, self.blocks)), *self.nuisance],
            nuisance=np.c_[model.nuisance, model.offsets],
            before=each[0] if self.sides else (),
        )


def is_score(table: pd.DataFrame, name: str) -> bool:
    """A number with two values names two groups."""
    return len(levels_of(table, name)) > 2 and is_quantity(table[name])


def _sides(
    cohort: Cohort, sessions: Sequence[str] | None, conditions: Sequence[str] | None, lag: float
) -> tuple[tuple[str, ...], str, tuple[Array, ...], list[Note]]:
    if sessions is not None and conditions is not None:
        raise InputError("Give two sessions or two conditions, but not both.")
    if conditions is not None:
        names = tuple(str(name) for name in np.ravel(np.array(conditions, object)))
        if len(names) != 2 or names[0] == names[1]:
            raise InputError(f"The conditions are {listing(names) or 'none'}. Choose two different ones.")
        first, second = (condition_scans(cohort, name, lag) for name in names)
        return names, "condition", (first & ~second, second & ~first), untimed_notes(cohort)
    if sessions is None:
        return (), "", (condition_scans(cohort, None, lag),), []
    pair, marks = Sessions.of([cohort], sessions), np.zeros((2, *cohort.timeseries.shape[:2]), bool)
    for own, name in zip(marks, pair.names, strict=True):
        for at in runs_called(cohort, name)[1]:
            own[cohort.spans[at].owner, cohort.spans[at].scans] = True
    return tuple(pair.labels), pair.noun, tuple(marks), []


def _equalised(cohort: Cohort, scans: tuple[Array, ...], noun: str) -> tuple[tuple[Array, ...], list[Note]]:
    """Each person's two sides, cut to as many pieces of the same lengths.

    A short side often has none of a rare switch where a long one has a few. Their difference is then skewed,
    and flipping its sign would find an effect that is not there.
    """
    kept = np.zeros((2, *scans[0].shape), bool)
    for owner in range(len(scans[0])):
        first, second = (
            [
                span.start + block
                for span in cohort.spans_of(owner)
                for block in blocks_of(marks[owner, span.scans])
            ]
            for marks in scans
        )
        while first and second:
            length = min(max(map(len, first)), max(map(len, second)))
            for side, blocks in zip(kept, (first, second), strict=True):
                block = blocks.pop(int(np.argmax(list(map(len, blocks)))))
                side[owner, block[:length]] = True
                # One scan is skipped, so that the rest is a piece of its own.
                blocks += [rest] if len(rest := block[length + 1 :]) > 1 else []
    had = kept[0].any(axis=1)
    if not had.any() or (share := kept.sum() / np.sum([marks[had] for marks in scans])) > 0.995:
        return tuple(kept), []
    text = (
        f"So that unequal lengths cannot make them differ, each person's two {noun}s were cut to pieces of "
        f"equal length, which hold {share:.0%} of their scans."
    )
    return tuple(kept), [Note(text, "equal_pieces", share=share)]
