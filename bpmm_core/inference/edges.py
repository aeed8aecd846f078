"""From the subjects' values to a corrected table of edges."""

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any, TypedDict

import numpy as np
import pandas as pd
import scipy

from ..errors import InputError
from ..matrices import Array, edge_indices
from ..notes import Note
from ..settings import MEASURES
from ..wording import count, listing
from ..work import Progress, Work
from .linear import Contrast, flipped_maxima, sign_flips, t_tests, usual_df
from .tables import COLUMNS, CORRECTIONS

_CHUNK = 512  # edges at a time, which bounds the memory
_MAX_PERMUTATIONS = 100_000
# Flipped statistics are in single precision, and a tie has to count against the edge.
_TIE = 1 - 1e-4
# The kinds of note that say what was done.
_METHODS = ("left_out", "pooled_runs", "equal_samples", "ridge", "different_cleaning", "different_tr")


class Options(TypedDict, total=False):
    """The keywords that every comparison takes."""

    correction: str  # "fdr" (the default), "bonferroni" or "max"
    measure: str | None  # "correlation" or "partial correlation"; by default, what the fit estimated
    lag: float  # seconds by which the haemodynamic response trails the events; 5 by default
    n_permutations: int  # for "max"; 5000 by default
    seed: int
    progress: Progress | None
    cancel: threading.Event | None


@dataclass(frozen=True)
class Procedure:
    """The `Options`, checked."""

    correction: str = "fdr"
    measure: str | None = None
    lag: float = 5.0
    n_permutations: int = 5000
    seed: int = 0
    progress: Progress | None = None
    cancel: threading.Event | None = None

    def __post_init__(self) -> None:
        for name, known in (("correction", [*CORRECTIONS]), ("measure", [*MEASURES.values(), None])):
            if (value := getattr(self, name)) not in known:
                raise InputError(f"The setting {name} is {value!r}. Choose from {listing(map(repr, known))}.")
        for name, kind, low, high, wanted in (
            ("lag", Real, 0, 60, "seconds from 0 to 60, such as 5"),
            (
                "n_permutations",
                Integral,
                100,
                _MAX_PERMUTATIONS,
                f"a whole number from 100 to {_MAX_PERMUTATIONS}",
            ),
            ("seed", Integral, 0, math.inf, "a whole number from 0"),
        ):
            value = getattr(self, name)
            if isinstance(value, bool) or not (isinstance(value, kind) and low <= float(value) <= high):
                raise InputError(f"The setting {name} is {value!r}. Use {wanted}.")


@dataclass(frozen=True, eq=False)
class Tester:
    """What the tables of one comparison share."""

    method: Procedure
    regions: tuple[str, ...]
    columns: Array  # positions of the regions that are tested
    notes: Sequence[Note]
    attrs: dict[str, Any]
    work: Work

    def warning(self, notes: Sequence[Note]) -> "Tester":
        """The same, for a table that has these warnings of its own."""
        return replace(self, notes=[*notes, *self.notes])

    def table(
        self,
        values: Array,
        contrast: Contrast,
        means: Sequence[Array],
        labels: Sequence[str],
        test: str,
        span: tuple[float, float] = (0.3, 1.0),
    ) -> pd.DataFrame:
        """`values` is (N, E), `test` begins the sentence, and `span` is this table's part of the progress."""
        method, starts = self.method, range(0, values.shape[1], _CHUNK)
        signs = sign_flips(len(values), method.n_permutations, method.seed)
        max_df = usual_df((values[:, start : start + _CHUNK] for start in starts), contrast)

        def chunk(start: int) -> tuple[pd.DataFrame, Array]:
            part = values[:, start : start + _CHUNK].astype(float)
            maxima = flipped_maxima(part, contrast, signs) if method.correction == "max" else np.zeros(1)
            return pd.DataFrame(t_tests(part, contrast, max_df)), maxima

        parts, largest = [], np.zeros(len(signs))
        for part, maxima in self.work.stream(chunk, starts):
            parts.append(part)
            np.maximum(largest, maxima, out=largest)
            self.work.report("Testing the edges", float(np.interp(len(parts), (0, len(starts)), span)))
        table = pd.concat(parts, ignore_index=True).assign(mean_first=means[0], mean_second=means[1])
        for end, indices in zip(("row", "column"), edge_indices(len(self.columns)), strict=True):
            table[end] = self.columns[indices]
            table[f"{end}_region"] = np.array(self.regions, object)[self.columns[indices]]
        table["p_adjusted"], corrected = _adjusted(table, method.correction, largest)
        table, notes = table[list(COLUMNS)].copy(), list(self.notes)
        if method.correction == "max" and len(signs) < 20:
            least = 1 / (len(signs) + 1)
            text = f"With {len(values)} subjects, no permutation p can be below {least:.2g}."
            notes.append(Note(text, "few_permutations", least_p=least))
        sizes = contrast.members.sum(axis=1).astype(int).tolist()
        table.attrs = self.attrs | {
            "sentence": f"{test}, {corrected}{' (Benjamini–Hochberg)' * (method.correction == 'fdr')}.",
            "procedure": f"{test}, {corrected}.",
            "labels": list(labels),
            "sizes": [sizes[0], sizes[-1]],
            "regions": list(self.regions),
            "measure": method.measure,
            "correction": method.correction,
            "notes": notes,
            # As a list of its own, since attrs that went through JSON or Parquet have lost the notes' kinds.
            "cautions": [note for note in notes if note.kind not in _METHODS],
        }
        return table


def _adjusted(table: pd.DataFrame, correction: str, maxima: Array) -> tuple[Array, str]:
    p, edges = table["p"].to_numpy(), count(len(table), "edge")
    if correction == "fdr":
        how = f"with the false discovery rate controlled over {edges}"
        return scipy.stats.false_discovery_control(p), how
    if correction == "bonferroni":
        return np.minimum(p * len(p), 1), f"Bonferroni-corrected for {edges}"
    below = np.searchsorted(np.sort(maxima), _TIE * table["statistic"].abs().to_numpy())
    how = (
        f"corrected for {edges} by the largest statistic in each of {len(maxima) + 1} sign-flip permutations"
    )
    return np.maximum(1 - below / (len(maxima) + 1), p), how
