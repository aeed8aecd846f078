"""A fit as the dashboard holds it, and as it lists it."""

import secrets
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from bpmm_core.cohort import Cohort
from bpmm_core.diagnostics import Diagnostics
from bpmm_core.result import Result
from bpmm_core.settings import MEASURES, Settings
from bpmm_core.storage import Summary
from bpmm_core.storage.plain import plain, typed

from .brief import brief_cleaning, brief_exclusions
from .overview import Overview
from .recipe import Recipe
from .simulations import Plan

# The facts that a file's summary lacks, and so its provenance keeps.
_CARD = {"smoothness": float, "cleaning": tuple[str, ...], "left_out": tuple[str, ...]}


@dataclass(frozen=True, eq=False)
class Data:
    """A study as it was read, before the remedies and the cleaning."""

    cohort: Cohort
    table: tuple[list[str], list[str]]  # the columns and ids of the covariate table, given or found


@dataclass(frozen=True, eq=False)
class Fit:
    number: int
    result: Result
    overview: Overview
    diagnostics: Diagnostics | None = None
    recipe: Recipe | None = None  # how its cohort was made
    title: str = ""  # the name that the user gave it
    plan: Plan | None = None  # in place of a recipe, for a cohort from the Simulate page
    uid: str = field(default_factory=lambda: secrets.token_hex(8))  # the same in every copy of its file
    made: datetime = field(default_factory=lambda: datetime.now().astimezone())
    data: Data | None = None  # what `recipe` starts from, if that was kept

    @property
    def name(self) -> str:
        """The user's, or else the cohort's with the run that was picked from its files."""
        cohort = self.result.cohort
        return self.title or (self.recipe.sources.name_of(cohort) if self.recipe else cohort.name)

    def provenance(self) -> dict[str, Any]:
        """What a saved file keeps of this beside the result."""
        origin = {"recipe": plain(self.recipe), "simulation": plain(self.plan)}
        facts = Facts.of(self.result)
        origin["card"] = plain({name: getattr(facts, name) for name in _CARD})
        known = {part: record for part, record in origin.items() if record}
        return {
            **self.result.provenance,
            "name": self.name,
            "id": self.uid,
            "made": self.made.isoformat(),
            **known,
        }


@dataclass(frozen=True)
class Facts:
    """What the list says of a fit. A file from outside the dashboard tells some only when opened."""

    settings: Settings
    n_subjects: int
    n_runs: int
    n_components: int
    n_subgroups: int
    seconds: float
    smoothness: float | None = None
    cleaning: tuple[str, ...] = ()  # a few words for each step
    left_out: tuple[str, ...] = ()

    @property
    def measure(self) -> str:
        return MEASURES[self.settings.model]

    @classmethod
    def of(cls, result: Result) -> "Facts":
        chosen = result.choices
        sizes = len(result.subgroups), len(result.cohort.spans), chosen.n_components, chosen.n_subgroups
        prepared = brief_cleaning(result.cohort), brief_exclusions(result.cohort)
        return cls(result.settings, *sizes, result.seconds, chosen.smoothness, *prepared)

    @classmethod
    def of_summary(cls, summary: Summary) -> "Facts":
        sizes = summary.n_subjects, summary.n_runs, summary.n_components, summary.n_subgroups
        given = summary.settings.smoothness
        facts = cls(summary.settings, *sizes, summary.seconds, None if isinstance(given, str) else given)
        with suppress(LookupError, TypeError, ValueError):
            card = summary.provenance["card"]
            return replace(facts, **{name: typed(hint, card[name]) for name, hint in _CARD.items()})
        return facts


@dataclass(frozen=True, eq=False)
class Entry:
    """A line of the list. It holds no data, so there can be any number."""

    key: str
    name: str
    facts: Facts | None  # None for a file that cannot be read
    number: int = 0  # 0 until it is made or opened in this visit
    time: datetime = field(default_factory=lambda: datetime.now().astimezone())
    source: Path | None = None  # the file that holds the fit as it is now, if one does
    n_saves: int = 0  # under way
    problem: str = ""  # why it was not saved, or cannot be read
    uid: str = ""  # that of its `Fit`
