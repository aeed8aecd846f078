"""From the subjects' values to a corrected table of edges, or of pairs of networks."""

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any, TypedDict

import numpy as np
import pandas as pd
import scipy

from ..analysis.systems import NetworkPairs
from ..errors import InputError
from ..matrices import Array, edge_indices
from ..notes import Note
from ..settings import MEASURES
from ..wording import listing
from ..work import Progress, Work
from .linear import Contrast, flipped_maxima, sign_flips, t_tests, usual_df
from .nbs import find_components, flipped_extents
from .tables import AS_A_WHOLE, COLUMNS, CORRECTIONS, UNITS, count_units

_CHUNK = 512  # edges at a time, which bounds the memory
_MAX_PERMUTATIONS = 100_000
# Flipped statistics are in single precision, and a tie has to count against the edge.
_TIE = 1 - 1e-4
# The kinds of note that say what was done.
_METHODS = ("left_out", "pooled_runs", "equal_samples", "ridge", "different_cleaning", "different_tr")


class Options(TypedDict, total=False):
    """The keywords that every comparison takes."""

    correction: str  # "fdr" (the default), "bonferroni", "max" or "nbs"
    threshold: float  # for "nbs", the |t| that an edge has to pass; 3.1 by default
    unit: str  # "edge" (the default), or "network" for the mean edge of each pair of networks
    measure: str | None  # "correlation" or "partial correlation"; by default, what the fit estimated
    lag: float  # seconds by which the haemodynamic response trails the events; 5 by default
    n_permutations: int  # for "max" and "nbs"; 5000 by default
    seed: int
    progress: Progress | None
    cancel: threading.Event | None


@dataclass(frozen=True)
class Procedure:
    """The `Options`, checked."""

    correction: str = "fdr"
    threshold: float = 3.1
    unit: str = "edge"
    measure: str | None = None
    lag: float = 5.0
    n_permutations: int = 5000
    seed: int = 0
    progress: Progress | None = None
    cancel: threading.Event | None = None

    def __post_init__(self) -> None:
        choices: dict[str, list[str | None]] = {
            "correction": [*CORRECTIONS],
            "unit": [*UNITS],
            "measure": [*MEASURES.values(), None],
        }
        for name, known in choices.items():
            if (value := getattr(self, name)) not in known:
                raise InputError(f"The setting {name} is {value!r}. Choose from {listing(map(repr, known))}.")
        for name, kind, low, high, wanted in (
            ("lag", Real, 0, 60, "seconds from 0 to 60, such as 5"),
            ("threshold", Real, 1, 20, "a t from 1 to 20, such as 3.1"),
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
        if self.correction == "nbs" and self.unit == "network":
            raise InputError(
                "The network-based statistic joins single edges, and not pairs of networks. "
                "Choose another correction, such as 'max'."
            )


@dataclass(frozen=True, eq=False)
class Tester:
    """What the tables of one comparison share."""

    method: Procedure
    regions: tuple[str, ...]
    columns: Array  # positions of the regions that are tested
    notes: Sequence[Note]
    attrs: dict[str, Any]
    work: Work
    pairs: NetworkPairs | None = None  # if those are tested in place of the edges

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
        **facts: object,
    ) -> pd.DataFrame:
        """`values` is (N, E), `test` begins the sentence, and `span` is this table's part of the progress.

        `facts` join its `attrs`.
        """
        method = self.method
        signs = sign_flips(len(values), method.n_permutations, method.seed)
        tests, corrected = self._corrected(values, contrast, signs, span)
        ends = self._ends()
        table = ends.join(tests.assign(mean_first=means[0], mean_second=means[1]))
        table = table[[*ends, *COLUMNS[4:], *tests.columns.difference([*COLUMNS])]].copy()
        notes = list(self.notes)
        if method.correction in ("max", "nbs") and len(signs) < 20:
            least = 1 / (len(signs) + 1)
            text = f"With {len(values)} subjects, no permutation p can be below {least:.2g}."
            notes.append(Note(text, "few_permutations", least_p=least))
        sizes = contrast.members.sum(axis=1).astype(int).tolist()
        ending = {"fdr": " (Benjamini–Hochberg).", "nbs": f". {AS_A_WHOLE}"}.get(method.correction, ".")
        facts |= {"networks": list(self.pairs.names)} if self.pairs else {}
        table.attrs = (self.attrs | facts) | {
            "sentence": f"{test}, {corrected}{ending}",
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

    def _ends(self) -> pd.DataFrame:
        """The columns that say what each row is of."""
        if pairs := self.pairs:
            rows, columns, names = pairs.rows, pairs.columns, np.array(pairs.names, object)
            named = {"row_network": names[rows], "column_network": names[columns], "n_edges": pairs.sizes}
        else:
            rows, columns = (self.columns[end] for end in edge_indices(len(self.columns)))
            names = np.array(self.regions, object)
            named = {"row_region": names[rows], "column_region": names[columns]}
        return pd.DataFrame({"row": rows, "column": columns, **named})

    def _corrected(
        self, values: Array, contrast: Contrast, signs: Array, span: tuple[float, float]
    ) -> tuple[pd.DataFrame, str]:
        """The tests with their adjusted p, and how that was found."""
        method, units = self.method, count_units(values.shape[1], self.method.unit)
        permutations = f"each of {len(signs) + 1} sign-flip permutations"
        tests, maxima = self._tests(values, contrast, signs, span)
        p, size = tests["p"].to_numpy(), tests["statistic"].abs().to_numpy()
        if method.correction == "fdr":
            how = f"with the false discovery rate controlled over {units}"
            return tests.assign(p_adjusted=scipy.stats.false_discovery_control(p)), how
        if method.correction == "bonferroni":
            return tests.assign(p_adjusted=np.minimum(p * len(p), 1)), f"Bonferroni-corrected for {units}"
        if method.correction == "max":
            how = f"corrected for {units} by the largest statistic in {permutations}"
            return tests.assign(p_adjusted=np.maximum(_exceeded(_TIE * size, maxima), p)), how
        n_regions = len(self.columns)
        components = find_components(size > method.threshold, n_regions)
        extents = np.bincount(components + 1)[components + 1] * (components >= 0)
        null = flipped_extents(values, contrast, signs, method.threshold, n_regions, self.work, span)
        how = (
            f"corrected by the network-based statistic: of {units}, those with |t| above "
            f"{method.threshold:g} were joined into connected components, whose numbers of edges were "
            f"compared with the largest in {permutations}"
        )
        return tests.assign(p_adjusted=_exceeded(extents, null), component=components), how

    def _tests(
        self, values: Array, contrast: Contrast, signs: Array, span: tuple[float, float]
    ) -> tuple[pd.DataFrame, Array]:
        """Uncorrected, and for "max" with the largest |t| of each flipping."""
        correction, starts = self.method.correction, range(0, values.shape[1], _CHUNK)
        max_df = usual_df((values[:, start : start + _CHUNK] for start in starts), contrast)
        if correction == "nbs":  # its permutations come afterwards, and take all the time
            span = (span[0], span[0])

        def chunk(start: int) -> tuple[pd.DataFrame, Array]:
            part = values[:, start : start + _CHUNK].astype(float)
            maxima = flipped_maxima(part, contrast, signs) if correction == "max" else np.zeros(1)
            return pd.DataFrame(t_tests(part, contrast, max_df)), maxima

        parts, largest = [], np.zeros(len(signs))
        for part, maxima in self.work.stream(chunk, starts):
            parts.append(part)
            np.maximum(largest, maxima, out=largest)
            self.work.report("Testing the edges", float(np.interp(len(parts), (0, len(starts)), span)))
        return pd.concat(parts, ignore_index=True), largest


def _exceeded(observed: Array, null: Array) -> Array:
    """The share of permutations that do as well, among which the data as they are count as one."""
    return np.asarray(1 - np.searchsorted(np.sort(null), observed) / (len(null) + 1))
