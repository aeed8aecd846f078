"""What the user did to their data, as plain values: arguments of `load`, remedies, arguments of `clean`."""

from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import bpmm_core
from bpmm_core.benchmark.demo import demo_cohort
from bpmm_core.benchmark.recurring import rest_cohort
from bpmm_core.benchmark.trial import trial_cohorts
from bpmm_core.cohort import Cohort
from bpmm_core.preprocess.cleaning import Cleaning
from bpmm_core.preprocess.remedies import KINDS, Remedy, apply_remedies

TRIAL_SESSIONS = ("before", "after")
_NO_FILES = ("trial", "rest", "held")
USE_ALL = ""  # the answer that takes every run; no single choice is empty


@dataclass(frozen=True)
class SideFile:
    title: str
    hint: str
    several: bool = False
    corrections: tuple[str, ...] = ()  # options that mean nothing for another file


SIDE_FILES = {
    "covariates": SideFile(
        "Covariates",
        "A row per subject, and a column of ids.",
        corrections=("id_column", "matches", "types", "pairing"),
    ),
    "regions": SideFile("Region table", "Names, with networks and coordinates if known."),
    "events": SideFile(
        "Task events", "BIDS events, or FSL three-column files.", several=True, corrections=("events_unit",)
    ),
    "confounds": SideFile("Confounds", "fMRIPrep's tables, or a zip of them.", several=True),
    "atlas": SideFile(
        "Atlas image", "A NIfTI of labels, for 4-D NIfTI series.", corrections=("atlas_space",)
    ),
}


@dataclass(frozen=True)
class Sources:
    """The arguments of `load`. With no series, they stand for a demo."""

    series: tuple[Path, ...] = ()
    covariates: Path | None = None
    regions: Path | None = None
    events: tuple[Path, ...] = ()
    tr: float | None = None
    orientation: str = "auto"
    variable: str | None = None
    atlas: Path | None = None
    confounds: tuple[Path, ...] = ()
    pick: tuple[str, ...] = ()
    runs: str | None = None
    lengths: str | None = None  # None keeps each one's own, where `load` would ask
    id_column: str | None = None
    matches: Mapping[str, str | None] = field(default_factory=dict)
    types: Mapping[str, str] = field(default_factory=dict)
    pairing: str | None = None
    atlas_space: str | None = None
    tr_unit: str | None = None
    events_unit: str | None = None
    events_offset: float = 0.0
    encoding: str | None = None
    find_tables: bool = True
    split_by: str | None = None
    keep_nuisance: bool = False
    trial: str | None = None  # one of `TRIAL_SESSIONS`, for the trial demo; no argument of `load`
    rest: bool = False  # for the resting demo, likewise
    held: str | None = None  # the uid of a fit whose own data stand in for files, likewise

    @property
    def is_blank(self) -> bool:
        return self.without(*_NO_FILES) == Sources()

    @property
    def paths(self) -> list[Path]:
        return [path for role in ("series", *SIDE_FILES) for path in self.files(role)]

    def name_of(self, cohort: Cohort) -> str:
        """The cohort's name, with the run that was picked from its files, or is the only one left in."""
        labels = {span.label for span in cohort.spans} if self.runs else set()
        only = labels - {""} if len(labels) == 1 else ()
        return ", ".join(dict.fromkeys([cohort.name, *self.pick, *only]))

    def files(self, role: str) -> tuple[Path, ...]:
        given = getattr(self, role)
        return (given,) if isinstance(given, Path) else given or ()

    def arguments(self) -> dict[str, Any]:
        """The keywords of `load` that differ from its defaults."""
        usual = vars(Sources())
        given = {
            name: value for name, value in vars(self.without(*_NO_FILES)).items() if value != usual[name]
        }
        if not self.runs:
            given.setdefault("lengths", "keep")
        for role in given.keys() & {"series", *SIDE_FILES}:
            paths = self.files(role)
            given[role] = paths[0] if len(paths) == 1 else list(paths)
        return {"source" if name == "series" else name: value for name, value in given.items()}

    def without(self, *options: str) -> "Sources":
        return replace(self, **{name: getattr(Sources(), name) for name in options})

    def load(self, on_table: Callable[[list[str], list[str]], None] | None = None) -> Cohort:
        if self.series:
            return bpmm_core.load(**self.arguments(), on_table=on_table)
        if self.rest:
            return rest_cohort()
        if self.held:
            raise bpmm_core.InputError(
                "These data come from a saved fit, and cannot be read in another way. Give the study's files "
                "to change that."
            )
        return demo_cohort() if self.trial is None else trial_cohorts()[TRIAL_SESSIONS.index(self.trial)]


@dataclass(frozen=True)
class Question:
    """What `load` asked, kept so that the answer can be changed."""

    question: str
    option: str
    choices: tuple[str, ...]
    allows_all: bool = False  # whether `USE_ALL` answers it too


@dataclass(frozen=True)
class Recipe:
    """The cohort to fit is `prepare(sources.load())`. Subjects, regions and covariates go by name."""

    sources: Sources = Sources()
    remedies: tuple[Remedy, ...] = ()
    cleaning: Cleaning = Cleaning()
    asked: tuple[Question, ...] = ()

    @property
    def is_prepared(self) -> bool:
        """Whether anything was done to the data, beyond saying where they are."""
        return (
            bool(self.remedies) or self.cleaning != Cleaning() or not self.sources.without("series").is_blank
        )

    def prepare(self, cohort: Cohort) -> Cohort:
        return bpmm_core.clean(apply_remedies(cohort, self.remedies), **self.clean_arguments())

    def sessions(self) -> list["Recipe"]:
        """What one click on Fit fits: both sessions of the trial demo, or else this alone."""
        return [self.reading(trial=name) for name in TRIAL_SESSIONS] if self.sources.trial else [self]

    def clean_arguments(self) -> dict[str, Any]:
        """The keywords of `clean` that differ from their defaults."""
        usual = vars(Cleaning())
        given = {name: value for name, value in vars(self.cleaning).items() if value != usual[name]}
        if "regions" in given:
            dropped = self.left_out("region")
            given["regions"] = tuple(name for name in given["regions"] if name not in dropped)
        return given

    def left_out(self, noun: str) -> set[str]:
        """The names of the "subject"s, "run"s, "region"s or "covariate"s that a remedy drops."""
        return {name for remedy in self.remedies if remedy.kind == f"drop_{noun}" for name in remedy.target}

    def reading(self, **changes: Any) -> "Recipe":
        """With other arguments of `load`. A question whose answer is taken away is forgotten."""
        changed = replace(self, sources=replace(self.sources, **changes))
        return replace(changed, asked=tuple(one for one in self.asked if changed.answer_to(one) is not None))

    def answer_to(self, asked: Question) -> str | None:
        given = getattr(self.sources, asked.option)
        answers = given if asked.option == "pick" else (given,)
        otherwise = USE_ALL if asked.allows_all and self.sources.runs else None
        return next((choice for choice in answers if choice in asked.choices), otherwise)

    def answering(self, asked: Question, choice: str) -> "Recipe":
        """A changed pick drops the later ones, which were among the files of the old one."""
        earlier = [one for one in self.asked if one.option == asked.option]
        if asked.option == "pick":
            earlier = earlier[earlier.index(asked) :] if asked in earlier else []
        stale = {self.answer_to(one) for one in earlier}
        chosen = () if choice == USE_ALL else (choice,)
        changes: dict[str, Any] = {"runs": None} if USE_ALL in stale else {}
        if asked.option == "pick":
            changes["pick"] = (*(pick for pick in self.sources.pick if pick not in stale), *chosen)
        else:
            changes[asked.option] = next(iter(chosen), getattr(Sources(), asked.option))
        if choice == USE_ALL:
            changes["runs"] = "all"
        others = (one for one in self.asked if one == asked or one not in earlier)
        return replace(self, asked=tuple(dict.fromkeys([*others, asked]))).reading(**changes)

    def adding(self, remedies: Iterable[Remedy]) -> "Recipe":
        return replace(self, remedies=tuple(dict.fromkeys([*self.remedies, *remedies])))

    def undoing(self, kind: str, names: Iterable[str]) -> "Recipe":
        undone = set(names)
        return self._with_targets(
            [name for name in remedy.target if remedy.kind != kind or name not in undone]
            for remedy in self.remedies
        )

    def split(self, cohort: Cohort) -> Cohort:
        """With its joined runs split, and nothing left out. Runs are left out by the names they have here."""
        splits = [remedy for remedy in self.remedies if remedy.kind == "split_runs"]
        return apply_remedies(cohort, splits) if splits else cohort

    def keeping(self, kind: str, known: Container[str]) -> "Recipe":
        """Without the remedies of this kind for names that are not known."""
        named = (name for remedy in self.remedies for name in remedy.target)
        return self.undoing(kind, (name for name in named if name not in known))

    def carried_to(self, cohort: Cohort, renamed: Mapping[str, str]) -> "Recipe":
        """For a new reading, in which some regions are `renamed`. Names that it lacks are forgotten."""
        known = {
            "subject": {name: name for name in cohort.subjects},
            "region": {name: name for name in cohort.regions} | dict(renamed),
            "covariate": {str(name): str(name) for name in cohort.covariates},
        }

        def carried(names: Iterable[str], noun: str) -> tuple[str, ...]:
            if noun not in known:
                return tuple(names)
            return tuple(known[noun][name] for name in names if name in known[noun])

        recipe = self._with_targets(carried(remedy.target, KINDS[remedy.kind][0]) for remedy in self.remedies)
        regions = carried(self.cleaning.regions or (), "region")
        return replace(recipe, cleaning=replace(self.cleaning, regions=regions if len(regions) > 1 else None))

    def _with_targets(self, targets: Iterable[Iterable[str]]) -> "Recipe":
        pairs = zip(self.remedies, map(tuple, targets), strict=True)
        remedies = (old if new == old.target else Remedy(old.kind, new) for old, new in pairs if new)
        return replace(self, remedies=tuple(remedies))
