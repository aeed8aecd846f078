"""Each subject's own connectivity, in Fisher z. Nothing here borrows from another subject."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..cohort import Cohort
from ..errors import InputError
from ..matrices import Array, to_correlation, to_edges
from ..notes import Note
from ..preprocess.gaps import flat_regions, incomplete_scans
from ..wording import count, listing
from ..work import Work
from .scans import Blocks, alike, blocks_of, freedom, matched, without

MIN_FREEDOM = 8
# Samples are matched to the shortest, so one subject with a sliver of data would spoil all the others'.
_MIN_SHARE = 0.25
# A region that the others explain to within this share of its variance has no stable partial correlation.
_DEPENDENT = 1e-4
_RIDGE_IF_DEPENDENT = 0.1
_LARGEST = 1 - 1e-7  # keeps the z of two copies of a region finite


@dataclass(frozen=True, eq=False)
class Measurement:
    """One measurement of each subject: a session, or a condition."""

    label: str
    cohort: Cohort
    rows: Array  # (N,) the subjects' positions in the cohort
    columns: Array  # (V,) the regions' positions
    scans: Array  # (T,) marks

    def series(self, subject: int) -> Array:
        return np.asarray(self.cohort.timeseries[self.rows[subject]][:, self.columns])


@dataclass(frozen=True, eq=False)
class Connectivity:
    z: Array  # (sides, kept subjects, E), float32
    kept: Array  # positions among the sides' subjects
    name: str  # of the measure, in the plural
    notes: tuple[Note, ...]


class _Singular(Exception):
    pass


def own_connectivity(sides: Sequence[Measurement], partial: bool, work: Work) -> Connectivity:
    """Two sides are made comparable within each subject, and a single side across the subjects."""
    planned = [blocks_of(side.scans) for side in sides]
    layouts, notes = _usable(sides, planned, work)
    samples, matching = _sampled(list(layouts.values()), planned, partial)
    n_regions, kept = len(sides[0].columns), list(layouts)
    fewest = min(freedom(one[0]) for own in samples for one in own)
    # One penalty for everyone, since a penalty tuned on each series would itself differ between sides.
    ridge = max(n_regions / fewest - 0.5, 0.0) if partial else None
    z = np.empty((len(sides), len(kept), n_regions * (n_regions - 1) // 2), np.float32)

    def measure(at: int) -> None:
        for number, side in enumerate(sides):
            series = side.series(kept[at])
            z[number, at] = np.mean([fisher_z(series, one, ridge) for one in samples[at][number]], axis=0)

    def measure_all() -> None:
        for done, _ in enumerate(work.stream(measure, range(len(kept))), 1):
            work.report("Measuring each subject's connectivity", 0.3 * done / len(kept))

    why = f"{fewest} degrees of freedom are few for {n_regions} regions"
    try:
        measure_all()
    except _Singular:
        ridge, why = _RIDGE_IF_DEPENDENT, "some regions follow almost exactly from the others"
        measure_all()
    name = f"{'regularised ' if ridge else ''}{'partial ' if partial else ''}correlations"
    if ridge:
        text = (
            f"As {why}, {ridge:.2g} was added to the diagonal of every correlation matrix before inverting "
            "it. Such partial correlations are smaller, and keep some of the indirect connections."
        )
        notes.append(Note(text, "ridge", ridge=ridge))
    return Connectivity(z, np.array(kept), name, (*notes, *matching))


def fisher_z(series: Array, blocks: Blocks, ridge: float | None = None) -> Array:
    """(E,) from a (T, V) series: of correlations or, given a `ridge`, of partial correlations."""
    centred = np.concatenate([series[block] - series[block].mean(axis=0) for block in blocks])
    # Scaling first keeps the squares of extreme units within floating point.
    centred /= np.maximum(np.abs(centred).max(axis=0), np.finfo(float).tiny)
    identity = np.eye(series.shape[1])
    matrix = to_correlation(centred.T @ centred + 1e-12 * identity)
    if ridge is not None:
        precision = np.linalg.inv(matrix + (ridge + 1e-10) * identity)
        if np.abs(precision.diagonal()).max() > 1 / _DEPENDENT:
            raise _Singular
        matrix = -to_correlation(precision)
    return np.asarray(np.arctanh(np.clip(to_edges(matrix), -_LARGEST, _LARGEST)))


def _usable(
    sides: Sequence[Measurement], planned: list[Blocks], work: Work
) -> tuple[dict[int, list[Blocks]], list[Note]]:
    """The uncensored blocks, on each side, of the subjects that can be measured on all sides."""
    layouts: dict[int, list[Blocks]] = {subject: [] for subject in range(len(sides[0].rows))}
    faults: dict[int, str] = {}
    for side, blocks in zip(sides, planned, strict=True):
        if freedom(blocks) < MIN_FREEDOM:
            raise InputError(
                f"There are too few scans in {side.label}: {int(side.scans.sum())}, and a correlation needs "
                f"{MIN_FREEDOM} beyond the first of each block. Use longer blocks, and check the events' "
                "times, the TR and the lag."
            )
        for subject, own in layouts.items():
            work.check()
            series = side.series(subject)
            own.append(without(blocks, incomplete_scans(series)))
            dead = np.all([flat_regions(series[block]) for block in own[-1]], axis=0)
            if own[-1] and (dead := dead | np.isnan(series).all(axis=0)).any():
                names = [side.cohort.regions[column] for column in side.columns[dead]]
                faults[subject] = f"no signal in {listing(names, 2)}"
        sizes = np.array([freedom(own[-1]) for own in layouts.values()])
        for short in np.flatnonzero(sizes < max(MIN_FREEDOM, _MIN_SHARE * np.median(sizes))):
            faults[int(short)] = f"too few uncensored scans in {side.label}"
    ids = np.take(sides[0].cohort.subjects, sides[0].rows)
    cases = listing((f"{ids[subject]} ({fault})" for subject, fault in sorted(faults.items())), 10)
    if len(faults) == len(layouts):
        raise InputError(f"No subject can be measured: {cases}. Leave out such regions, or censor less.")
    text = f"Left out {count(len(faults), 'subject')}: {cases}."
    notes = [Note(text, "left_out", what="subject", names=ids[sorted(faults)])] if faults else []
    return {subject: own for subject, own in layouts.items() if subject not in faults}, notes


def _sampled(
    layouts: list[list[Blocks]], planned: list[Blocks], partial: bool
) -> tuple[list[list[list[Blocks]]], list[Note]]:
    """Each subject's samples on each side. Censoring alone hardly biases a plain correlation."""
    sets = layouts if len(planned) > 1 else [[own[0] for own in layouts]]
    uneven = [not alike(one if partial else planned) for one in sets]
    samples = [
        matched(one) if cut else [[blocks] for blocks in one] for one, cut in zip(sets, uneven, strict=True)
    ]
    notes = []
    if shapes := sorted(
        (len(own[0][0]), len(own[0][0][0])) for own, cut in zip(samples, uneven, strict=True) if cut
    ):
        n_pieces, length = shapes[len(shapes) // 2]
        text = (
            "So that unequal numbers of scans do not bias the difference, connectivity was averaged over "
            f"samples of equal size: {'' if shapes[0] == shapes[-1] else 'typically '}"
            f"{count(n_pieces, 'piece')} of {length} scans."
        )
        notes.append(Note(text, "equal_samples", n_pieces=n_pieces, n_scans=length))
    return samples if len(planned) > 1 else [[own] for own in samples[0]], notes
