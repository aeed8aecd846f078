"""Every design's states, found on its own clock, with each person in the same component throughout."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...matrices import Array
from ...preprocess.clocks import DesignRuns
from ...preprocess.series import Series
from ...settings import Auto
from ...work import Work
from .ascent import FINE
from .directions import directions
from .em import ROUGH, Solution
from .ends import for_search
from .finder import StateFinder
from .structure import Structure


@dataclass(frozen=True, eq=False)
class DesignFit:
    runs: DesignRuns
    finder: StateFinder
    structure: Structure
    solution: Solution

    def scans_in_components(self, n_subjects: int) -> Array:
        """(N, H) expected numbers of each subject's observed scans."""
        by_run = np.einsum("rt,rth->rh", self.finder.scans.observed, self.solution.memberships())
        return np.eye(n_subjects)[self.runs.owners].T @ by_run


class Designs:
    """What lasts in a person's network is measured over all of their runs, against these `groups`."""

    def __init__(
        self,
        series: Series,
        groups: Array,
        covariates: Array,
        smoothness: float | Auto,
        rng: np.random.Generator,
        work: Work,
    ) -> None:
        scans = directions(series, groups, work)
        self._finders = [
            (
                runs,
                StateFinder(
                    for_search(scans, runs, series),
                    covariates[runs.people],
                    smoothness,
                    runs.shared,
                    rng,
                    work,
                ),
            )
            for runs in series.designs
        ]

    def settle(self, groups: Array, announce: Callable[[str], None]) -> list[DesignFit]:
        """Each design is fitted given those before it, so that their objectives add up."""
        fits, known = [], np.zeros((len(groups), groups.max() + 1))
        for runs, finder in self._finders:
            fits.append(
                DesignFit(runs, finder, *finder.settle(groups[runs.owners], known[runs.people], announce))
            )
            known = known + fits[-1].scans_in_components(len(groups))
        return fits


def evidence(fits: list[DesignFit], n_subjects: int) -> Array:
    """(N,) each person's part of the objective."""
    owners = np.concatenate([fit.runs.owners for fit in fits])
    return np.bincount(owners, [own.evidence for fit in fits for own in fit.solution.scores], n_subjects)


def without_smallest(fits: list[DesignFit], n_subjects: int) -> list[DesignFit]:
    """The same states, less each design's least used component."""
    smaller, known = [], np.zeros((n_subjects, len(fits[0].structure.jumps) - 1))
    for fit in fits:
        component = int(fit.scans_in_components(n_subjects).sum(axis=0).argmin())
        structure, kept = fit.structure.without(component), fit.solution.components != component
        start = replace(fit.solution, paths=[path.over(kept) for path in fit.solution.paths])
        solution = fit.finder.climb(structure, start, known[fit.runs.people], ROUGH)
        smaller.append(DesignFit(fit.runs, fit.finder, structure, solution))
        known = known + smaller[-1].scans_in_components(n_subjects)
    return smaller


def converge(fits: list[DesignFit], n_subjects: int) -> list[DesignFit]:
    """The final EM of each design, given all the others. One that tells no groups apart then follows them."""
    fits = list(fits)
    for at, fit in enumerate(fits):
        others = [one.scans_in_components(n_subjects) for one in fits if one is not fit]
        known = sum(others, np.zeros((n_subjects, len(fit.structure.jumps))))[fit.runs.people]
        solution = fit.finder.climb(fit.structure, fit.solution, known, FINE)
        if not others:  # the rough climb had the same objective
            solution = replace(solution, objective=fit.solution.objective + solution.objective)
        fits[at] = DesignFit(fit.runs, fit.finder, fit.structure, solution)
    return fits


def objective(fits: list[DesignFit]) -> float:
    return sum(fit.solution.objective[-1] for fit in fits)


def memberships(fits: list[DesignFit], shape: tuple[int, ...]) -> Array:
    """ψ, (N, T, H), on the subjects' own axes, with zeros after their last scans."""
    found = np.zeros((*shape, len(fits[0].structure.jumps)))
    for fit in fits:
        fit.runs.paste(fit.solution.memberships(), found)
    return found
