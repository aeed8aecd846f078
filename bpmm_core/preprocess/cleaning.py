"""`clean`: censoring, filtering and nuisance regression, on the input's own time axis."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np

from ..cohort import MIN_SCANS, Cohort
from ..errors import InputError, SettingError
from ..matrices import Array
from ..notes import Note
from ..wording import count, listing
from .bands import EVERYTHING, Band
from .checks import series_problems
from .confounds import GROUPS, confound_groups, has_motion
from .copies import duplicated_subjects
from .faults import smeared_notes
from .gaps import incomplete_scans
from .nuisance import confound_designs, displacements, filter_bands, refusal, task_designs
from .regression import regress
from .remedies import first_scans_note, refuse_unknown
from .run_rows import by_subject, row_noun, run_rows
from .shared_response import remove_shared_response
from .spectrum import described, present_bands

__all__ = ["Cleaning", "clean", "confound_groups", "has_motion"]

_LIMITS = {"fd_threshold": ("millimetres", 0.5), "high_pass": ("Hz", 0.01), "low_pass": ("Hz", 0.1)}
_QUIET = 0.5  # of the noise that a run's typical scan keeps


@dataclass(frozen=True)
class Cleaning:
    """The arguments of `clean`, checked."""

    drop_first: int = 0
    detrend: bool = False
    confounds: tuple[str, ...] = ()
    fd_threshold: float | None = None
    remove_task: bool = False
    regions: tuple[str, ...] | None = None
    high_pass: float | None = None
    low_pass: float | None = None
    remove_shared: bool = False

    def __post_init__(self) -> None:
        first = self.drop_first
        if isinstance(first, bool) or not isinstance(first, Integral) or first < 0:
            raise InputError(f"The setting drop_first is {first!r}. Use a whole number of scans, from 0.")
        for name, (unit, example) in _LIMITS.items():
            if (limit := getattr(self, name)) is not None and (
                isinstance(limit, bool) or not isinstance(limit, Real) or not 0 < float(limit) < math.inf
            ):
                raise InputError(f"The setting {name} is {limit!r}. Use {unit} above 0, such as {example}.")
        if self.high_pass and self.low_pass and self.high_pass >= self.low_pass:
            raise InputError(
                f"A high-pass at {self.high_pass:g} Hz and a low-pass at {self.low_pass:g} Hz leave nothing. "
                "The high-pass is the lower cutoff, as in 0.01 with 0.1."
            )
        for name in ("detrend", "remove_task", "remove_shared"):
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise InputError(f"The setting {name} is {getattr(self, name)!r}. Use True or False.")
        vars(self).update(confounds=_names(self.confounds, "confounds") or ())
        vars(self).update(regions=_names(self.regions, "regions"))
        if self.regions is not None and len(self.regions) < 2:
            raise InputError(f"You chose {count(len(self.regions), 'region')}. A network needs at least 2.")

    @property
    def filters(self) -> bool:
        return bool(self.high_pass or self.low_pass)

    @property
    def regresses(self) -> bool:
        return bool(self.detrend or self.confounds or self.remove_task or self.filters)

    def apply(self, cohort: Cohort) -> Cohort:
        if not isinstance(cohort, Cohort):
            raise InputError(
                f"The cohort is of type {type(cohort).__name__}. Make one with `load` or `Cohort`."
            )
        if self.regions is not None:
            cohort = _subset(cohort, self.regions)
        if self.drop_first or self.fd_threshold or self.regresses:
            cohort = _cleaned(cohort, self)
        return _without_shared(cohort) if self.remove_shared else cohort


def clean(
    cohort: Cohort,
    *,
    drop_first: int = 0,
    detrend: bool = False,
    confounds: Iterable[str] = (),
    fd_threshold: float | None = None,
    remove_task: bool = False,
    regions: Iterable[str] | None = None,
    high_pass: float | None = None,
    low_pass: float | None = None,
    remove_shared: bool = False,
) -> Cohort:
    """Censor scans, filter, and regress out nuisance signals.

    Each run is cleaned by itself, with its own events and confounds.

    Censored scans become NaN, so scans keep their numbers. A linear trend, the confounds, the task-evoked
    response and the filtered frequencies are then removed in one regression on the other scans. Ask for them
    in one call: a second regression can put back what the first took out. Series that were filtered before
    do not get those frequencies back.

    Parameters
    ----------
    cohort : Cohort
        The study.
    drop_first : int, default=0
        Censors this many scans at the start.
    detrend : bool, default=False
        Removes a linear trend.
    confounds : iterable of str, optional
        Columns of the confound tables to regress out, or the groups "motion", "motion24", "wm_csf",
        "global", "compcor" and "cosine".
    fd_threshold : float, optional
        Censors the scans with a framewise displacement above this many millimetres.
    remove_task : bool, default=False
        Removes the task-evoked response. It needs events and a TR. Scans that it would leave under half
        of the usual noise are censored.
    regions : iterable of str, optional
        The names of the regions to keep. By default, all.
    high_pass, low_pass : float, optional
        Remove the frequencies below the first and above the second, in Hz. They need a TR.
    remove_shared : bool, default=False
        Last, removes the response that people with the same design share. It needs no events.

    Returns
    -------
    Cohort
        A cleaned copy, whose `cleaning` has a sentence for each step.

    Raises
    ------
    InputError
        If the cohort lacks what a step needs, or a subject would keep under 10 degrees of freedom.
    """
    nuisances, kept = _names(confounds, "confounds") or (), _names(regions, "regions")
    return Cleaning(
        drop_first, detrend, nuisances, fd_threshold, remove_task, kept, high_pass, low_pass, remove_shared
    ).apply(cohort)


def _names(given: object, setting: str) -> tuple[str, ...] | None:
    if given is None:
        return None
    names = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"The setting {setting} is {given!r}. Use a list of names, as text.")
    return tuple(dict.fromkeys(map(str, names)))


def _subset(cohort: Cohort, regions: tuple[str, ...]) -> Cohort:
    refuse_unknown(regions, cohort.regions, "region")
    kept = [position for position, name in enumerate(cohort.regions) if name in regions]
    if len(kept) == len(cohort.regions):
        return cohort
    names = np.take(cohort.regions, kept)
    text = f"Kept {len(kept)} of {len(cohort.regions)} regions: {listing(names, 20)}."
    step = Note(text, "regions", names=names, n_before=len(cohort.regions))
    return cohort.select(regions=kept).replace(notes=cohort.notes, cleaning=(*cohort.cleaning, step))


def _cleaned(whole: Cohort, how: Cleaning) -> Cohort:
    cohort = run_rows(whole)
    values, steps = cohort.timeseries.copy(), []
    censored = np.zeros(values.shape[:2], bool)
    if how.drop_first:
        if how.drop_first > values.shape[1] - MIN_SCANS:
            raise SettingError(
                f"Dropping {count(how.drop_first, 'scan')} of {values.shape[1]} leaves fewer than the "
                f"{MIN_SCANS} that a fit needs. Drop fewer.",
                "drop_first",
            )
        censored[:, : how.drop_first] = True
        steps.append(first_scans_note(how.drop_first, several_runs=cohort is not whole))
    if how.fd_threshold is not None:
        moved = (displacements(cohort) > how.fd_threshold) & ~censored
        censored |= moved
        text = _describe_censoring(cohort, moved, how.fd_threshold)
        steps.append(Note(text, "fd_threshold", threshold=how.fd_threshold, n_scans=moved.sum()))
    values[censored] = np.nan
    notes = []
    if how.regresses:
        before = whole.replace(timeseries=by_subject(whole, values, np.nan))
        notes += smeared_notes(before, filtered=how.filters)
        # Before the censoring, whose gaps blur a spectrum.
        values, absorbed, regressed = _regressed(cohort, values, how, present_bands(whole))
        censored |= absorbed
        steps += regressed
    # Each copy is cleaned with a table of its own, after which no check could tell.
    copies = duplicated_subjects(cohort) if how.confounds or how.fd_threshold else ()
    notes += [Note(f"Before cleaning: {one.message}", "duplicate") for one in copies]
    censored = by_subject(whole, censored, False)
    return whole.replace(
        timeseries=by_subject(whole, values, np.nan),
        censored=censored if whole.censored is None else censored | whole.censored,
        cleaning=(*whole.cleaning, *steps),
        notes=(*whole.notes, *notes),
    )


def _without_shared(cohort: Cohort) -> Cohort:
    if blocker := next((finding for finding in series_problems(cohort) if finding.blocking), None):
        message = f"Removing the shared response needs series that can be fitted. {blocker.message}"
        raise SettingError(message, "remove_shared")
    values, n_removed = remove_shared_response(cohort)
    n_alone = sum(len(design.runs) for design in cohort.designs if not design.shared)
    if n_removed:
        each = f"{'up to ' * (len(cohort.designs) > 1)}{count(n_removed, 'time course')}"
        text = (
            f"Removed the response that people share: each region was regressed on {each} of the other "
            f"subjects' mean{' in the same design' * (len(cohort.designs) > 1)}, and then on the rest of "
            "that mean with one gain for all regions."
        )
    else:
        text = "No response that people share was found, so none was removed."
    if n_alone:
        text += f" Nobody else has the design of {count(n_alone, 'run')}, so none could be found there."
    return cohort.replace(
        timeseries=values,
        cleaning=(*cohort.cleaning, Note(text, "remove_shared", n_removed=n_removed)),
        notes=(*cohort.notes, *(smeared_notes(cohort, filtered=False) if n_removed else ())),
    )


def _describe_censoring(cohort: Cohort, moved: Array, threshold: float) -> str:
    rule, each = f"a framewise displacement above {threshold:g} mm", moved.sum(axis=1)
    if not moved.any():
        return f"No scan has {rule}, so none was censored for motion."
    share, losers = each.sum() / cohort.lengths.sum(), count(int(np.sum(each > 0)), row_noun(cohort))
    return (
        f"Censored {count(int(each.sum()), 'scan')} ({share:.1%}) with {rule}, in {losers}. "
        f"Subject {cohort.subjects[each.argmax()]} lost the most, {each.max()}."
    )


def _regressed(
    cohort: Cohort, values: Array, how: Cleaning, present: list[Band]
) -> tuple[Array, Array, list[Note]]:
    """The residuals, the scans that the model absorbed, (N, T), and what was done, in words."""
    n_scans = values.shape[1]
    common, steps = np.empty((n_scans, 0)), []
    tasks, wanted = [common] * len(values), [EVERYTHING] * len(values)
    if how.detrend:
        common = np.c_[common, np.arange(n_scans)]
        steps.append(Note("Removed a linear trend.", "detrend"))
    if how.confounds:
        labels = (GROUPS[name].phrase if name in GROUPS else f"the confound {name}" for name in how.confounds)
        steps.append(Note(f"Regressed out {'; '.join(labels)}.", "confounds", names=how.confounds))
    usable = ~np.array([incomplete_scans(series) for series in values])
    quiet = np.zeros_like(usable)
    if how.filters:
        wanted, filtering = filter_bands(cohort, how.high_pass, how.low_pass)
    if how.remove_task:
        tasks, step = task_designs(cohort)
        quiet = np.array(list(map(_quiet_scans, tasks, usable, wanted, present)))
        steps.append(_with_quiet_scans(step, int(quiet.sum())))
    if how.filters:
        steps.append(filtering)
    if (how.detrend or how.confounds or how.remove_task) and (gone := described(cohort, present)):
        text = f"The series had been filtered, and the regression put nothing back {listing(gone, 3)}."
        steps.append(Note(text, "kept_band"))
    own = confound_designs(cohort, how.confounds, usable)
    (freedom, capacity), absorbed = np.zeros((2, len(values)), int), np.zeros_like(usable)
    for row, series in enumerate(values):
        left = regress(series, np.c_[common, tasks[row], own[row]], usable[row], wanted[row], present[row])
        series[:], absorbed[row] = left.values, left.absorbed
        freedom[row], capacity[row] = left.freedom, left.capacity
    _refuse_exhausted(cohort, freedom, usable.sum(axis=1), capacity)
    values[absorbed | quiet] = np.nan
    if absorbed.any():
        text = f"Censored {count(int(absorbed.sum()), 'scan')} that a regressor singles out."
        steps.append(Note(text, "singled_out", n_scans=absorbed.sum()))
    span = " to ".join(map(str, sorted({freedom.min(), freedom.max()})))
    each = " of each run" * (row_noun(cohort) == "run")
    text = f"The regression was one model on the uncensored scans{each}, and left {span} degrees of freedom."
    steps.append(Note(text, "regression", least_freedom=freedom.min(), most_freedom=freedom.max()))
    if (spent := 2 * freedom < capacity).any():
        who = np.array(cohort.subjects)[spent]
        text = (
            f"It used up over half the scans of {listing(who)}, whose networks "
            "are therefore less certain than a fit will say."
        )
        steps.append(Note(text, "heavy_regression", subjects=who))
    return values, absorbed | quiet, steps


def _quiet_scans(task: Array, usable: Array, wanted: Band, present: Band) -> Array:
    """(T,) the scans that the task's regressors fit so closely that little noise is left.

    They are the same in everyone, so a fit would take them for a shared state. Scaling them up is no cure,
    since a stretch of them holds only a pattern or two.
    """
    model = regress(np.empty((len(task), 0)), task, usable, wanted, present)
    if not (others := usable & ~model.absorbed).any():
        return others
    kept = 1 - model.leverage
    return np.asarray(others & (kept < _QUIET * np.median(kept[others])))


def _with_quiet_scans(step: Note, n_scans: int) -> Note:
    text = f" Censored {count(n_scans, 'scan')} in all that this left under half of the usual noise."
    return Note(step + text * (n_scans > 0), step.kind, **step.values, n_censored=n_scans)


def _refuse_exhausted(cohort: Cohort, freedom: Array, n_usable: Array, capacity: Array) -> None:
    if (short := np.flatnonzero(freedom < MIN_SCANS)).size == 0:
        return
    cases = (f"{cohort.subjects[i]} has {freedom[i]} from {count(n_usable[i], 'usable scan')}" for i in short)
    advice = "Regress out less, or censor fewer scans"
    if (capacity < n_usable)[short].any():
        advice = "Filtered series have fewer to spend. Keep a wider band, or regress out less"
    message = (
        f"The cleaning leaves too few degrees of freedom: {listing(cases, 3)}, and a fit needs {MIN_SCANS}. "
        f"{advice}"
    )
    raise refusal(cohort, np.take(cohort.subjects, short).tolist(), message)
