"""Sentences for people that also tell a program what they are about, so that none has to read them."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal, Self

import numpy as np

from .wording import count, listing

# Saved files hold these names and those of the values, so neither may change. docs/cleaning.md lists both.
Kind = Literal[
    "text",
    # Cohort.notes
    "reading",
    "found_table",
    "corrected_input",
    "out_of_step",
    "arrived_filtered",
    "unused_file",
    "set_aside",
    "simulated",
    "left_out",
    "filled",
    "split",
    "part_of_fit",
    "as_category",
    "duplicate",
    "smeared_scans",
    # Cohort.cleaning
    "regions",
    "drop_first",
    "censored_scans",
    "fd_threshold",
    "detrend",
    "confounds",
    "remove_task",
    "filter",
    "kept_band",
    "singled_out",
    "regression",
    "heavy_regression",
    "remove_shared",
    # Result.notes
    "head_motion",
    "faulty_scans",
    "repeated_region",
    "imbalance",
    "constant_covariate",
    "missing_covariate",
    "idle_covariates",
    "empty_components",
    "drift",
    "continuous",
    "outliers",
    "unshared_runs",
    "no_intervals",
    "repaired_networks",
    # The notes of a comparison, which has "left_out" and "imbalance" too
    "pooled_runs",
    "different_runs",
    "equal_samples",
    "ridge",
    "paired_by_position",
    "different_tr",
    "different_cleaning",
    "task_response",
    "few_permutations",
    "refitted",
    "equal_pieces",
    "confounded",
    "weak_states",
]


class Note(str):
    """A sentence that also has a kind, and the values that it tells of.

    It compares, hashes and prints as its text. `str(note)` is the text alone.

    Parameters
    ----------
    text : str
        What people read. It may be reworded without any effect.
    kind : str, default "text"
        What the note is about. "text" has no effect on anything.
    **values
        Numbers, text, truth values or None, or sequences of them, which become tuples.

    Examples
    --------
    >>> step = Note("Dropped the first 4 scans.", "drop_first", n_scans=4)
    >>> step.kind, step.values
    ('drop_first', {'n_scans': 4})
    """

    _kind: Kind
    _values: dict[str, Any]

    def __new__(cls, text: str, kind: Kind = "text", /, **values: object) -> Self:
        note = super().__new__(cls, text)
        note._kind, note._values = kind, {name: _builtin(value) for name, value in values.items()}
        return note

    @property
    def kind(self) -> Kind:
        """What the note is about."""
        return self._kind

    @property
    def values(self) -> dict[str, Any]:
        """A copy, by name."""
        return dict(self._values)

    def __deepcopy__(self, memo: object) -> Self:
        # pandas copies a table's `attrs` deeply at every operation, and a note cannot change.
        return self


def as_notes(texts: Iterable[str], kind: Kind = "text") -> tuple[Note, ...]:
    """Notes stay as they are, and plain strings get this kind. A lone string is one note."""
    several = (texts,) if isinstance(texts, str) else texts
    return tuple(text if isinstance(text, Note) else Note(text, kind) for text in several)


def of_kind(notes: Iterable[str], *kinds: Kind) -> list[Note]:
    """Those of any of these kinds, in their order."""
    return [note for note in as_notes(notes) if note.kind in kinds]


def subjects_left_out(names: Sequence[str], why: str) -> Note:
    """`why` follows the noun, as in "with no file"."""
    text = f"Left out {count(len(names), 'subject')} {why}: {listing(names, 20)}."
    return Note(text, "left_out", what="subject", names=names)


def _builtin(value: object) -> object:
    """In Python's own immutable types, so that the value is the same after saving."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if value is None or isinstance(value, int | float):
        return value
    if isinstance(value, Iterable) and not isinstance(value, str):
        return tuple(map(_builtin, value))
    return str(value)
