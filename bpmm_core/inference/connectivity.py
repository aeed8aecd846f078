"""Each subject's own connectivity, in Fisher z. Nothing here borrows from another subject."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..matrices import Array, to_correlation, to_edges
from ..notes import Note, of_kind
from ..wording import count
from ..work import Work
from .pooling import MIN_FREEDOM, Measurement, Part, Parts, pooling_notes, same_runs, usable_parts
from .scans import Blocks, alike, freedom, matched, thinned

# A region that the others explain to within this share of its variance has no stable partial correlation.
_DEPENDENT = 1e-4
_RIDGE_IF_DEPENDENT = 0.1
_SAME_TR = 1.01  # the ratio up to which two TRs count as one
_LARGEST = 1 - 1e-7  # keeps the z of two copies of a region finite


@dataclass(frozen=True, eq=False)
class Connectivity:
    z: Array  # (sides, kept subjects, E), float32
    kept: Array  # positions among the sides' subjects
    name: str  # of the measure, in the plural
    notes: tuple[Note, ...]
    is_pooled: bool  # whether anyone has several runs on one side


class _Singular(Exception):
    pass


def own_connectivity(sides: Sequence[Measurement], partial: bool, work: Work) -> Connectivity:
    """Two sides are made comparable within each subject, and a single side across the subjects."""
    n_regions = len(sides[0].columns)
    # With twice as many degrees of freedom as regions, partial correlations need no penalty.
    usable, notes = usable_parts(sides, 2 * n_regions if partial else 0, work)
    kept, subjects = list(usable), list(usable.values())
    samples, matching = _sampled(
        subjects, partial, any(side.cohort.has_runs or side.is_part for side in sides)
    )
    fewest = min(freedom(own[0]) for own in samples.values())
    # One penalty for everyone, since a penalty tuned on each series would itself differ between sides.
    ridge = max(n_regions / fewest - 0.5, 0.0) if partial else None
    z = np.empty((len(sides), len(kept), n_regions * (n_regions - 1) // 2), np.float32)

    def measure(at: int) -> None:
        for number, (side, parts, weights) in enumerate(
            zip(sides, subjects[at], _weights(subjects[at]), strict=True)
        ):
            series = side.standardised(kept[at]) if len(parts[0].spans) > 1 else side.series(kept[at])
            each = [
                np.mean([fisher_z(series, one, ridge) for one in samples[part]], axis=0) for part in parts
            ]
            z[number, at] = np.average(each, axis=0, weights=weights / weights.sum())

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
    pooling = pooling_notes(sides, subjects)
    is_pooled = bool(of_kind(pooling, "pooled_runs"))
    return Connectivity(z, np.array(kept), name, (*notes, *pooling, *matching), is_pooled)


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


def _weights(own: list[Parts]) -> list[Array]:
    """Of one subject's parts on each side. A run that holds both weighs the same in both, and so cancels."""
    sizes = [np.array([freedom(part.blocks) for part in parts], float) for parts in own]
    return [1 / np.sum(1 / np.array(sizes), axis=0)] * len(own) if same_runs(own) else sizes


def _comparable(subjects: list[list[Parts]]) -> Iterator[Parts]:
    """The sets of parts whose samples need one shape."""
    if len(subjects[0]) == 1:
        yield [part for (parts,) in subjects for part in parts]
        return
    for own in subjects:
        if same_runs(own):
            yield from map(list, zip(*own, strict=True))
        else:
            yield [part for parts in own for part in parts]


def _at_one_pace(parts: Parts) -> list[list[Blocks]] | None:
    """Each part's layouts at the longest TR, so that pieces of as many scans also last as long.

    None if the TRs are alike or unknown, or if too few scans would be left.
    """
    trs = [span.tr or 0.0 for part in parts for span in part.spans]
    if not min(trs) or max(trs) < _SAME_TR * min(trs):
        return None

    def step(part: Part, block: Array) -> float:
        return max(trs) / next(span.tr or 1.0 for span in part.spans if block[0] < span.stop)

    layouts = [thinned(part.blocks, [step(part, block) for block in part.blocks]) for part in parts]
    return layouts if min(freedom(one) for own in layouts for one in own) >= MIN_FREEDOM else None


def _sampled(
    subjects: list[list[Parts]], partial: bool, by_time: bool
) -> tuple[dict[Part, list[Blocks]], list[Note]]:
    """Each part's samples. Censoring alone hardly biases a plain correlation."""
    samples: dict[Part, list[Blocks]] = {}
    shapes, notes, is_thinned = [], [], False
    for parts in _comparable(subjects):
        paced = _at_one_pace(parts) if by_time else None
        if not paced and alike([part.blocks if partial else part.planned for part in parts]):
            samples |= {part: [part.blocks] for part in parts}
            continue
        layouts, is_thinned = paced or [[part.blocks] for part in parts], is_thinned or bool(paced)
        cut = iter(matched([one for own in layouts for one in own]))
        for part, own in zip(parts, layouts, strict=True):
            samples[part] = [sample for _ in own for sample in next(cut)]
        first = samples[parts[0]][0]
        shapes.append((len(first), len(first[0])))
    if shapes := sorted(shapes):
        n_pieces, length = shapes[len(shapes) // 2]
        text = (
            "So that unequal numbers of scans do not bias the difference, connectivity was averaged over "
            f"samples of equal size: {'' if shapes[0] == shapes[-1] else 'typically '}"
            f"{count(n_pieces, 'piece')} of {length} scans."
        )
        text += " Runs with a shorter TR were sampled at the longest." * is_thinned
        notes.append(Note(text, "equal_samples", n_pieces=n_pieces, n_scans=length))
    return samples, notes
