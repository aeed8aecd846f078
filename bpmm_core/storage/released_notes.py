"""The kinds of the notes in a file that has only their sentences, as the first release wrote it.

These are that release's words, and stay as they are when a note is reworded. Each pattern spans a whole
sentence, so that a name of the user's inside another one cannot pass for it. Lists of names are not taken
as values: a sentence abridges them, and a name may hold a comma.
"""

import re
from collections.abc import Callable, Iterable, Mapping

from ..notes import Kind, Note

_NUMBER = r"\d+(?:\.\d+)?(?:e[+-]\d+)?"
_RULE = rf"a framewise displacement above (?P<threshold>{_NUMBER}) mm"

# For each list of notes: the kind, its sentence, and the values that the sentence says without a number.
_SENTENCES: Mapping[str, tuple[tuple[Kind, str, Mapping[str, int]], ...]] = {
    "cohort": (
        (
            "found_table",
            r"Found (?P<file>.+) beside the series, and used it for the "
            r"(?P<role>covariates|regions|events)\.",
            {},
        ),
    ),
    "cleaning": (
        ("regions", r"Kept \d+ of (?P<n_before>\d+) regions: .+\.", {}),
        ("drop_first", r"Dropped the first scan\.", {"n_scans": 1}),
        ("drop_first", r"Dropped the first (?P<n_scans>\d+) scans\.", {}),
        ("fd_threshold", rf"No scan has {_RULE}, so none was censored for motion\.", {"n_scans": 0}),
        ("fd_threshold", rf"Censored (?P<n_scans>\d+) scans? \([\d.]+%\) with {_RULE}, in \d+ .+\.", {}),
        ("detrend", r"Removed a linear trend\.", {}),
        ("confounds", r"Regressed out .+\.", {}),
        (
            "remove_task",
            r"Removed the response evoked by \d+ conditions? \(.*\), with (?P<n_regressors>\d+) regressors? "
            r"that leave its shape free in each region\.",
            {},
        ),
        ("singled_out", r"Censored (?P<n_scans>\d+) scans? that a regressor singles out\.", {}),
        (
            "regression",
            r"The regression was one model on the uncensored scans, and left \d+(?: to \d+)? degrees of "
            r"freedom\.",
            {},
        ),
        (
            "heavy_regression",
            r"It used up over half the scans of .+, whose networks are therefore less certain than a fit "
            r"will say\.",
            {},
        ),
    ),
    "result": (
        (
            "head_motion",
            r"Change points coincide with head motion: (?P<n_near>\d+) of (?P<n_changes>\d+) change points? "
            r"lie within 3 scans of a movement, .+, and see whether they remain\.",
            {},
        ),
    ),
}
_TYPES: Mapping[str, Callable[[str], object]] = {"file": str, "role": str, "threshold": float}  # or else int


def recognised(texts: Iterable[str], place: str) -> tuple[Note, ...]:
    """`place` is "cohort", "cleaning" or "result". Any other sentence is of the kind "text"."""
    return tuple(_note(text, place) for text in texts)


def _note(text: str, place: str) -> Note:
    for kind, pattern, implied in _SENTENCES[place]:
        if found := re.fullmatch(pattern, text, re.DOTALL):
            values = {name: _TYPES.get(name, int)(value) for name, value in found.groupdict().items()}
            return Note(text, kind, **values, **implied)
    return Note(text)
