"""Everyone's regions in one order."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...wording import count, listing
from ..formats.block import Labels

# Extraction drops the few regions outside someone's field of view. Many more mean another atlas.
_LEAST_SHARE = 0.75


def aligned(
    names: Sequence[str], matrices: Sequence[NDArray[Any]], labels: Sequence[Labels]
) -> tuple[list[NDArray[Any]], int, list[str]]:
    """The (scans, regions) matrices, the position of the one whose regions they now have, and notes."""
    if not any(labels):
        _refuse_unequal(names, matrices)
        return list(matrices), 0, []
    model = max(range(len(names)), key=lambda n: len(labels[n] or ()))
    usual = _positions(names[model], labels[model] or ())
    result, moved, notes = [], [], []
    for name, matrix, own in zip(names, matrices, labels, strict=True):
        if not own:
            raise InputError(
                f"{names[model]} names its regions, but {name} does not. Give names in all files or none."
            )
        if own == labels[model] or list(found := _positions(name, own)) == list(usual):
            result.append(matrix)
            continue
        spelling = dict(zip([*found, *usual], [*own, *(labels[model] or ())], strict=True))
        odd = sorted(spelling[key] for key in found.keys() ^ usual.keys())
        if found.keys() - usual.keys() or len(found) < _LEAST_SHARE * len(usual) or (odd and _counts(own)):
            raise InputError(
                f"{name} and {names[model]} name different regions: only one of them has {listing(odd)}. "
                "Use the same atlas and the same names for everyone."
            )
        full = np.full((len(matrix), len(usual)), np.nan)
        full[:, [usual[key] for key in found]] = matrix
        result.append(full)
        if odd:
            notes.append(f"{name} lacks {count(len(odd), 'region')}, left empty: {listing(odd)}.")
        else:
            moved.append(name)
    if moved:
        notes.append(f"Matched the regions by name, since they come in another order in {listing(moved)}.")
    return result, model, notes


def _key(label: str) -> str:
    return " ".join(label.split()).casefold()


def _counts(labels: tuple[str, ...]) -> bool:
    """Whether the labels, such as V1, V2, ..., only count the columns, and so cannot tell which is absent."""
    stem = labels[0].rstrip("0123456789")
    numbers = [label.removeprefix(stem).lstrip("0") or "0" for label in labels]
    return any(numbers == [str(n + start) for n in range(len(labels))] for start in (0, 1))


def _positions(name: str, labels: tuple[str, ...]) -> dict[str, int]:
    keys = list(map(_key, labels))
    # Some atlases tell two regions apart by letter case alone.
    times = Counter(keys)
    keys = [key if times[key] == 1 else label for key, label in zip(keys, labels, strict=True)]
    if "" in keys or len(set(keys)) < len(keys):
        wrong = next(label for label, key in zip(labels, keys, strict=True) if not key or keys.count(key) > 1)
        problem = f"several regions called {wrong}" if wrong.strip() else "a region without a name"
        raise InputError(f"{name} has {problem}. Give each region a name of its own.")
    return {key: position for position, key in enumerate(keys)}


def _refuse_unequal(names: Sequence[str], matrices: Sequence[NDArray[Any]]) -> None:
    sizes = [matrix.shape[1] for matrix in matrices]
    usual, n_usual = Counter(sizes).most_common(1)[0]
    if odd := [f"{name} has {size}" for name, size in zip(names, sizes, strict=True) if size != usual]:
        raise InputError(
            f"Subjects differ in their number of regions: {usual} in {count(n_usual, 'subject')}, but "
            f"{listing(odd)}. Use the same atlas for everyone, or name the regions in each file."
        )
