"""A recipe, carried out: the cohort as it was read, the one to fit, and what is wrong with that."""

from dataclasses import dataclass

from bpmm_core.cohort import Cohort
from bpmm_core.matrices import Array
from bpmm_core.preprocess.checks import Finding, find_problems, usable_covariates
from bpmm_core.preprocess.confounds import confound_groups, displacement

from .recipe import Recipe, Sources


@dataclass(frozen=True, eq=False)
class Loaded:
    recipe: Recipe
    cohort: Cohort  # as it was read
    prepared: Cohort  # after the remedies and the cleaning
    findings: tuple[Finding, ...]
    covariates: tuple[str, ...]  # those that a fit can use
    confound_groups: dict[str, str]
    table: tuple[list[str], list[str]]  # the columns and ids of the covariate table, given or found

    @property
    def sources(self) -> Sources:
        return self.recipe.sources

    @property
    def shape(self) -> tuple[int, ...]:
        return self.prepared.timeseries.shape

    @property
    def blockers(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.blocking]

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
        return (self.prepared, kept.index(name)) if name in kept else (self.cohort, subject)

    def motion_of(self, subject: int) -> Array | None:
        table = self.cohort.confounds[subject] if self.cohort.confounds else None
        return None if table is None else displacement(table)


def carry_out(recipe: Recipe, earlier: Loaded | None = None) -> Loaded:
    """Reads the files only if `earlier` did not read them in the same way."""
    if earlier is not None and earlier.sources == recipe.sources:
        cohort, table = earlier.cohort, earlier.table
    else:
        cohort, table = _read(recipe.sources)
        recipe = recipe.carried_to(cohort, _renamed(earlier, recipe.sources, cohort) if earlier else {})
    prepared = recipe.prepare(cohort)
    findings, usable = tuple(find_problems(prepared)), tuple(usable_covariates(prepared))
    return Loaded(recipe, cohort, prepared, findings, usable, confound_groups(prepared), table)


def _read(sources: Sources) -> tuple[Cohort, tuple[list[str], list[str]]]:
    tables: list[tuple[list[str], list[str]]] = [([], [])]
    cohort = sources.load(on_table=lambda columns, ids: tables.append((columns, ids)))
    return cohort, tables[-1]


def _renamed(earlier: Loaded, sources: Sources, cohort: Cohort) -> dict[str, str]:
    """A region table gives the same columns new names, and must not bring back those that were left out."""
    naming = ("regions", "encoding", "find_tables")
    old, new = earlier.cohort.regions, cohort.regions
    if earlier.sources.without(*naming) != sources.without(*naming) or len(old) != len(new):
        return {}
    return dict(zip(old, new, strict=True))
