"""A test for any dynamics that subjects share, against the same subjects shifted in time.

It does not use the fitted components: groups that were picked for changing alike would pass any test.
A response that people share passes it too, so where there is one, the series are also tested without it.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..analysis.answers import Answer
from ..analysis.support import is_assessed, tally
from ..cohort import Cohort
from ..matrices import Array
from ..models.joint.directions import directions
from ..models.products import equal_bins, features
from ..notes import of_kind
from ..preprocess.clocks import DesignRuns
from ..preprocess.series import prepare_cohort
from ..preprocess.shared_response import remove_shared_response
from ..result import Result
from ..work import working
from .refits import Run

_N_TASKS, _DRAWS_PER_TASK = 10, 20
_QUARTERS = 4


@dataclass(frozen=True)
class Dynamics:
    """How alike the subjects change, in standard deviations of the shifted cohorts, which `null` lists.

    `without_response` is the same test once the shared response is removed, or None if there is none.
    """

    observed: float
    null: tuple[float, ...]
    p_value: float
    without_response: "Dynamics | None" = None

    def answer(self, doubted: bool = False) -> Answer:
        """`doubted` is what `may_be_response` says of the fit."""
        question = "Is there evidence of any shared dynamics?"
        if not self.null:
            return Answer(
                "dynamics", question, "neutral", "That takes two people with runs of the same design."
            )
        test = f"p = {self.p_value:.3g}, against {len(self.null)} cohorts with each subject shifted in time"
        if self.p_value > 0.05:
            text = f"No ({test}). Treat any shared change points with caution."
            return Answer("dynamics", question, "caution", text)
        rest = self.without_response
        if rest is not None and rest.p_value > 0.05:
            text = (
                f"Only activation. Subjects change together ({test}), but not once the response that "
                f"they share is removed (p = {rest.p_value:.3g}). Nothing shows that coupling changes."
            )
            return Answer("dynamics", question, "caution", text)
        if doubted:
            still = "" if rest is None else f", even without the response they share (p = {rest.p_value:.3g})"
            text = (
                f"Perhaps only activation. Subjects change together ({test}){still}. But the fit has no "
                "supported change of coupling, and what is left of the response can pass this test."
            )
            return Answer("dynamics", question, "caution", text)
        if rest is not None:
            text = (
                f"Yes, beyond activation. Subjects change together ({test}), and still do once the response "
                f"that they share is removed (p = {rest.p_value:.3g})."
            )
            return Answer("dynamics", question, "good", text)
        least = " No smaller p is possible with that many." if self.observed > max(self.null) else ""
        text = f"Yes. Subjects' networks change together more than chance allows ({test}).{least}"
        return Answer("dynamics", question, "good", text)

    def answer_for_states(self) -> Answer:
        """Recurring states need no shared timing, so its absence is no fault."""
        question = "Do people also change at the same times?"
        if not self.null or self.p_value > 0.05:
            test = f" (p = {self.p_value:.3g})" * bool(self.null)
            text = f"Nothing shows it{test}, as is usual at rest. Recurring states do not need it."
        else:
            text = (
                f"Yes (p = {self.p_value:.3g}, against {len(self.null)} cohorts with each subject shifted in "
                "time). A fit of changes at shared times would say when, and whether it is activation."
            )
        return Answer("dynamics", question, "neutral", text)


def may_be_response(result: Result, found: Dynamics) -> bool:
    """Whether people share a response, which no removal takes out whole, and the fit found nothing else."""
    removals = of_kind(result.cohort.cleaning, "remove_shared")
    responds = found.without_response is not None or any(step.values.get("n_removed") for step in removals)
    has_findings = tally(result)["coupling"] or of_kind(result.notes, "drift")
    return responds and is_assessed(result) and not has_findings


def shared_dynamics(result: Result, run: Run, run_again: Run | None = None) -> Dynamics:
    """`run_again` is for the test without the shared response, and is by default `run`."""
    found = _against_shifts(result.cohort, result, run)
    rest, n_removed = remove_shared_response(result.cohort)
    if not (found.null and n_removed):
        return found
    without = _against_shifts(result.cohort.replace(timeseries=rest), result, run_again or run)
    return replace(found, without_response=without)


def _against_shifts(cohort: Cohort, result: Result, run: Run) -> Dynamics:
    with working() as work:
        series = prepare_cohort(cohort, result.choices.prewhiten, work)[1]
        designs = [runs for runs in series.designs if runs.shared and len(runs.people) > 1]
        if not designs:
            return Dynamics(0.0, (), 1.0)
        scans = directions(series, None, work).leading
    rng, tasks = np.random.default_rng([result.settings.seed, 1]), []
    for runs in designs:
        shifts = rng.integers(runs.lengths.max(), size=(_N_TASKS, _DRAWS_PER_TASK, len(runs.owners)))
        shifts[0, 0] = 0
        rows = runs.cut(scans)
        tasks += [(rows, runs, own * runs.lengths // runs.lengths.max()) for own in shifts]
    by_scale = np.reshape(run(_agreements, tasks), (len(designs), _N_TASKS * _DRAWS_PER_TASK, -1)).sum(axis=0)
    # The real cohort is standardised among the shifted ones, which keeps them exchangeable.
    scores = np.max((by_scale - by_scale.mean(axis=0)) / (by_scale.std(axis=0) + 1e-12), axis=1)
    shown = np.max((by_scale - by_scale[1:].mean(axis=0)) / (by_scale[1:].std(axis=0) + 1e-12), axis=1)
    return Dynamics(float(shown[0]), tuple(shown[1:].tolist()), float(np.mean(scores >= scores[0])))


def _agreements(task: tuple[Array, DesignRuns, Array]) -> Array:
    scans, runs, shifts = task
    with working(n_threads=1):
        means = np.array([features(own, np.zeros(len(own), int), 1)[0] for own in scans])
        means /= scans.any(axis=-1).sum(axis=1, keepdims=True)
        return np.array([_agreement(scans, runs, means, own) for own in shifts])


def _agreement(scans: Array, runs: DesignRuns, means: Array, shifts: Array) -> Array:
    """The top eigenvalue of the runs' similarities, with each cut into 4, 16 and 64 windows."""
    n_subjects, n_scans, _ = scans.shape
    subjects, grams = np.arange(n_subjects), np.zeros((3, n_subjects, n_subjects))
    coarse = np.zeros((_QUARTERS, *means.shape), np.float32)
    for part, times in enumerate(np.array_split(np.arange(n_scans), _QUARTERS**2)):
        # Round each run's own length, or the real cohort alone would have its endings together.
        lengths = runs.lengths[:, None]
        own = scans[subjects[:, None], np.where(times < lengths, (times - shifts[:, None]) % lengths, times)]
        bins = (subjects[:, None] * _QUARTERS + equal_bins(len(times), _QUARTERS)).ravel()
        fine = features(own.reshape(len(bins), scans.shape[2]), bins, n_subjects * _QUARTERS)
        fine = fine.reshape(n_subjects, _QUARTERS, -1)
        counts = np.bincount(bins, own.any(axis=-1).ravel(), n_subjects * _QUARTERS).astype(np.float32)
        fine -= counts.reshape(n_subjects, -1, 1) * means[:, None]
        flat, middle = fine.reshape(n_subjects, -1), fine.sum(axis=1)
        grams[1:] += middle @ middle.T, flat @ flat.T
        coarse[part // _QUARTERS] += middle
    grams[0] = np.sum(coarse @ coarse.swapaxes(1, 2), axis=0)
    sizes = np.sqrt(np.einsum("kii->ki", grams)) + 1e-12
    strangers = runs.owners[:, None] != runs.owners
    return np.linalg.eigvalsh(grams / sizes[:, :, None] / sizes[:, None, :] * strangers)[:, -1]
