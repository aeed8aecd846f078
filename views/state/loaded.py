"""A recipe, carried out: the cohort as it was read, the one to fit, and what is wrong with that."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from bpmm_core.cohort import Cohort
from bpmm_core.matrices import Array
from bpmm_core.notes import Note, of_kind
from bpmm_core.preprocess.checks import Finding, find_problems, usable_covariates
from bpmm_core.preprocess.confounds import confound_groups
from bpmm_core.preprocess.motion import displacements
from bpmm_core.preprocess.scan_names import places, run_names
from bpmm_core.preprocess.spectrum import spectrum_notes

from .fits import Data, Fit
from .recipe import Recipe, Sources
from .simulations import Plan


@dataclass(frozen=True, eq=False)
class Loaded:
    recipe: Recipe
    cohort: Cohort  # as it was read
    whole: Cohort  # the same, with joined runs split
    prepared: Cohort  # after the remedies and the cleaning
    findings: tuple[Finding, ...]
    covariates: tuple[str, ...]  # those that a fit can use
    confound_groups: dict[str, str]
    table: tuple[list[str], list[str]]  # the columns and ids of the covariate table, given or found
    spectrum: tuple[Note, ...] = ()  # of a filter that only the spectrum of `cohort` tells of
    is_restored: bool = False  # whether it comes from a fit just as it is
    origin: tuple[Recipe | None, Plan | None] | None = None  # of `cohort`, if that is a fit's prepared one

    @property
    def data(self) -> Data:
        return Data(self.cohort, self.table)

    def provenance(self) -> dict[str, Any]:
        """The fields of a `Fit` that say how these data came about."""
        if self.origin and not self.recipe.is_prepared:
            return {"recipe": self.origin[0], "plan": self.origin[1]}
        return {"recipe": self.recipe, "data": self.data}

    @property
    def sources(self) -> Sources:
        return self.recipe.sources

    @property
    def shape(self) -> tuple[int, ...]:
        return self.prepared.timeseries.shape

    @property
    def blockers(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.blocking]

    @cached_property
    def run_names(self) -> list[str]:
        """What a remedy calls each run of `whole`."""
        return run_names(self.whole)

    @property
    def was_read_as_runs(self) -> bool:
        return len(self.cohort.spans) > len(self.cohort.subjects)

    @property
    def lacking_events(self) -> list[str]:
        """The runs that have none, though others of their task do. Rest beside a task needs none."""
        spans = self.prepared.spans
        tasks = {span.task for span in spans if span.events is not None}
        runs = zip(run_names(self.prepared), spans, strict=True)
        return [name for name, span in runs if span.events is None and span.task in tasks]

    @property
    def out_of_step(self) -> str:
        """The warning that a pipeline removed scans at unknown places, if it did."""
        return " ".join(of_kind(self.cohort.notes, "out_of_step"))

    @property
    def earlier_filters(self) -> list[Note]:
        return [*of_kind(self.cohort.notes, "arrived_filtered"), *self.spectrum]

    @property
    def has_tr(self) -> bool:
        return all(span.tr for span in self.prepared.spans)

    @property
    def lacks_tr(self) -> bool:
        """Whether some run has events that cannot be placed among its scans."""
        return any(span.events is not None and span.tr is None for span in self.prepared.spans)

    @property
    def has_timed_events(self) -> bool:
        return not self.lacks_tr and any(span.events is not None for span in self.prepared.spans)

    def runs_of(self, subject: int) -> list[str]:
        runs = zip(self.run_names, self.whole.spans, strict=True)
        return [name for name, span in runs if span.owner == subject]

    def kept(self) -> Cohort:
        return self.prepared

    def left_out(self, noun: str) -> set[str]:
        return self.recipe.left_out(noun)

    def blocking(self, noun: str) -> list[str]:
        """The "subject"s or "region"s that the blocking findings offer to leave out."""
        offers = (one for finding in self.blockers for one in finding.remedies if one.kind == f"drop_{noun}")
        return list(dict.fromkeys(name for remedy in offers for name in remedy.target))

    def signals_of(self, subject: int) -> tuple[Cohort, int]:
        """Where to find the subject at this position of `cohort`: as prepared, unless they are left out."""
        name, kept = self.cohort.subjects[subject], self.prepared.subjects
        return (self.prepared, kept.index(name)) if name in kept else (self.whole, subject)

    def motion_of(self, subject: int) -> Array | None:
        """On the time axis of `signals_of`."""
        return displacements(*self.signals_of(subject))


def carry_out(recipe: Recipe, earlier: Loaded | None = None) -> Loaded:
    """Reads the files only if `earlier` did not read them in the same way."""
    if earlier is not None and earlier.sources == recipe.sources:
        cohort, table = earlier.cohort, earlier.table
    else:
        cohort, table = _read(recipe.sources)
        recipe = recipe.carried_to(cohort, _renamed(earlier, recipe.sources, cohort) if earlier else {})
        if earlier is not None and not _same_scans(earlier, recipe.sources, cohort):
            recipe = recipe.keeping("split_runs", ()).keeping("censor_first", ()).keeping("censor_scan", ())
    whole = recipe.split(cohort)
    recipe = recipe.keeping("drop_run", set(run_names(whole)))
    named = (name for remedy in recipe.remedies for name in remedy.target)
    recipe = recipe.keeping("censor_scan", places(whole, named))
    loaded = _reviewed(recipe, Data(cohort, table), whole, recipe.prepare(cohort))
    return replace(loaded, origin=earlier.origin) if earlier and cohort is earlier.cohort else loaded


def restored(fit: Fit) -> Loaded:
    """A fit that does not hold its data as they were read starts from them as they were fitted."""
    prepared = fit.result.cohort
    if fit.recipe and fit.data:
        loaded = _reviewed(fit.recipe, fit.data, fit.recipe.split(fit.data.cohort), prepared)
        return replace(loaded, is_restored=True)
    loaded = _reviewed(Recipe(Sources(held=fit.uid)), Data(prepared, ([], [])), prepared, prepared)
    return replace(loaded, is_restored=True, origin=(fit.recipe, fit.plan))


def _reviewed(recipe: Recipe, data: Data, whole: Cohort, prepared: Cohort) -> Loaded:
    _ = whole.designs, prepared.designs  # worked out here, so that the page's thread does not wait for them
    findings, usable = tuple(find_problems(prepared)), tuple(usable_covariates(prepared))
    groups, spectrum = confound_groups(prepared), tuple(spectrum_notes(whole))
    return Loaded(recipe, data.cohort, whole, prepared, findings, usable, groups, data.table, spectrum)


def _read(sources: Sources) -> tuple[Cohort, tuple[list[str], list[str]]]:
    tables: list[tuple[list[str], list[str]]] = [([], [])]
    cohort = sources.load(on_table=lambda columns, ids: tables.append((columns, ids)))
    return cohort, tables[-1]


def _same_scans(earlier: Loaded, sources: Sources, cohort: Cohort) -> bool:
    """A seam or a spike that was found in one run says nothing of another."""
    old = earlier.sources
    is_same_choice = (old.pick, old.runs, old.variable) == (sources.pick, sources.runs, sources.variable)
    return is_same_choice and earlier.cohort.timeseries.shape[1] == cohort.timeseries.shape[1]


def _renamed(earlier: Loaded, sources: Sources, cohort: Cohort) -> dict[str, str]:
    """A region table gives the same columns new names, and must not bring back those that were left out."""
    naming = ("regions", "encoding", "find_tables")
    old, new = earlier.cohort.regions, cohort.regions
    if earlier.sources.without(*naming) != sources.without(*naming) or len(old) != len(new):
        return {}
    return dict(zip(old, new, strict=True))
