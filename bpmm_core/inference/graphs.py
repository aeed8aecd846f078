"""Whether subgroups differ in their graph measures, on scans that had no part in finding them."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import scipy

from ..analysis.graphs import MEASURES, check_density, describe_graph, measure_graph, to_graph
from ..analysis.memberships import match_labels
from ..cohort import MIN_SCANS, Cohort
from ..display import Displayed
from ..errors import InputError
from ..fitting import fit
from ..matrices import Array, partial_edges, to_edges
from ..models.kmeans import kmeans
from ..preprocess.clocks import DesignRuns, runs_by_design
from ..preprocess.series import observed_scans, prepare
from ..result import Result
from ..wording import count, listing, p_text
from ..work import Progress, Work, working

_BLOCKS = 6  # alternately for finding and for testing, so that both cover the whole run
_PERMUTATIONS = 9999
_MIN_SHARE = 0.25  # of a design's usual scans, below which a run would make all samples too small
_COLUMNS = ("measure", "first", "second", "n_first", "n_second", "mean_first", "mean_second", "difference")


@dataclass(frozen=True, eq=False, repr=False)
class GraphComparison(Displayed):
    """Tests of graph measures between subgroups.

    Subgroups count from 0. They are those found again on half of the scans, numbered like the fit's.

    Attributes
    ----------
    table : pandas.DataFrame
        A row per "measure" and pair of subgroups, "first" and "second", with "n_first", "n_second",
        "mean_first", "mean_second", "difference" (second minus first), "effect_size" (Hedges' g),
        "statistic" (Welch's t), "p" and "p_adjusted".
    subjects : pandas.DataFrame
        A row each: "subject", "subgroup", and the held-out value of each measure.
    agreement : float
        The share of subjects who are in the same subgroup as in the whole fit.
    sentence : str
        What was tested, in words.
    notes : tuple of str
        How to read it, and who was left out.
    """

    table: pd.DataFrame
    subjects: pd.DataFrame
    agreement: float
    sentence: str
    notes: tuple[str, ...]

    @property
    def answer(self) -> str:
        """Which subgroups differ in what, at an adjusted p below 0.05, in words."""
        found = self.table[self.table["p_adjusted"] < 0.05].sort_values("p")
        if found.empty:
            return (
                "No graph measure differs between the subgroups on held-out scans (the smallest adjusted "
                f"{p_text(self.table['p_adjusted'].min())})."
            )
        said = []
        for row in found.to_dict("records"):
            low, high = (row["first"], row["second"])[:: 1 if row["difference"] > 0 else -1]
            said.append(
                f"{MEASURES[row['measure']].lower()} is higher in subgroup {high + 1} than in {low + 1} "
                f"(g = {abs(row['effect_size']):.2f}, adjusted {p_text(row['p_adjusted'])})"
            )
        return (
            f"The subgroups differ in {len(found)} of {count(len(self.table), 'test')} on held-out scans: "
            f"{listing(said, 3)}."
        )


def compare_graph_measures(
    result: Result,
    density: float = 0.2,
    weighted: bool = True,
    *,
    seed: int = 0,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
) -> GraphComparison:
    """Refit on half of the scans, and compare its subgroups on each subject's own graph of the other half.

    The null hypothesis is that a subject's subgroup says nothing about their held-out measure. Lasting
    individual differences make that false even if people lie on a continuum, so a small p shows that a
    difference replicates within these people, and not that they fall into distinct kinds.

    Each run is split and measured by itself, and a subject's value is the mean over their runs.

    Parameters
    ----------
    result : Result
        A fit with at least two subgroups.
    density : float, default=0.2
        The share of edges that a graph keeps: those with the largest absolute partial correlation.
    weighted : bool, default=True
        Whether an edge weighs its absolute partial correlation, or 1.
    seed : int, default=0
        The same seed gives the same answer.
    progress : callable, optional
        Called as `progress(stage, fraction)` along the way.
    cancel : threading.Event, optional
        Setting it raises `Cancelled`.

    Returns
    -------
    GraphComparison
        Its `table` has a permutation test for each measure and pair of subgroups, with Holm's correction.

    Raises
    ------
    InputError
        If the run is too short to split, or there are no two subgroups to compare.
    """
    from statsmodels.stats.multitest import multipletests

    check_density(density)
    if result.choices.n_subgroups < 2:
        raise InputError("There is one subgroup, so no pair to compare. Ask for more subgroups (K).")
    cohort, rng = result.cohort, np.random.default_rng(seed)
    with working(progress, cancel) as work:
        work.report("Splitting the scans", 0.0)
        everyone = np.arange(len(cohort.subjects))
        designs = runs_by_design(cohort, everyone)
        gap = max(2 * prepare(cohort.timeseries, everyone, False, work, designs).memory, 2)
        finding, testing = _halves(cohort, designs, gap)
        kept = np.flatnonzero(np.minimum(finding.sum(axis=1), testing.sum(axis=1)) >= MIN_SCANS)
        if len(kept) < max(4, result.choices.n_subgroups):
            raise InputError(
                f"Only {count(len(kept), 'subject')} would have {MIN_SCANS} scans in each half of the run, "
                f"with gaps of {gap} scans between the parts. This test needs longer runs, or more subjects."
            )
        half = cohort.replace(timeseries=np.where(finding[..., None], cohort.timeseries, np.nan)).select(kept)
        labels = _refitted(result, half, work)
        if merged := bool(np.sum(np.bincount(labels) > 1) < 2):
            labels = _clustered(half, result.choices.n_subgroups, rng, work)
        labels = _numbered_like(labels, result.subgroups[kept], result.choices.n_subgroups)
        work.report("Measuring the held-out graphs", 0.85)
        graphs = _held_out(cohort, designs, testing, kept, density, weighted, work)
        subjects = pd.DataFrame(graphs, columns=list(MEASURES))
        subjects.insert(0, "subgroup", labels)
        subjects.insert(0, "subject", np.take(cohort.subjects, kept))
        table = _pairwise(subjects, rng, work)
        table["p_adjusted"] = multipletests(table["p"], method="holm")[1]
        work.report("Done", 1.0)
    sentence = (
        f"Subgroups were found again on half of the scans, and compared by permutation on each person's own "
        f"static graph of the other half ({describe_graph(density, weighted)}), with Holm's correction for "
        f"{count(len(table), 'test')}."
    )
    if cohort.has_runs:
        sentence = (
            "Graphs were measured in each run by itself, on samples of equal size, and averaged over a "
            f"person's runs after removing the differences between designs. {sentence}"
        )
    agreement = float(np.mean(labels == result.subgroups[kept]))
    return GraphComparison(table, subjects, agreement, sentence, _notes(result, subjects, agreement, merged))


def split_scans(observed: Array, gap: int) -> tuple[Array, Array]:
    """Two (T,) masks of alternate blocks, at least `gap` scans apart, over the span that most have."""
    share = observed.mean(axis=0)
    start, last = np.flatnonzero(share >= share.max() / 2)[[0, -1]]
    length = last + 1 - start + gap
    # Fewer blocks lose fewer scans to the gaps.
    n_blocks = min(max(length // (8 * gap) * 2, 2), _BLOCKS)
    scans = np.arange(observed.shape[1]) - start
    block, later = (np.clip(at * n_blocks // length, 0, n_blocks - 1) for at in (scans, scans + gap))
    return (block == later) & (block % 2 == 0), (block == later) & (block % 2 == 1)


def _halves(cohort: Cohort, designs: list[DesignRuns], gap: int) -> Array:
    """(2, N, T) marks of the scans for finding and for testing. Runs of one design are split alike."""
    seen = observed_scans(cohort.timeseries)
    halves = np.zeros((2, *seen.shape), bool)
    for design in designs:
        rows = design.cut(seen)
        parts = np.zeros((2, *rows.shape), bool)
        for runs in [np.arange(len(rows))] if design.shared else np.arange(len(rows))[:, None]:
            if rows[runs].any():
                parts[:, runs] = rows[runs] & np.array(split_scans(rows[runs], gap))[:, None]
        if cohort.has_runs:
            sizes = parts.sum(axis=2).min(axis=0)
            parts[:, sizes < max(MIN_SCANS, _MIN_SHARE * np.median(sizes))] = False
        for part, half in zip(parts, halves, strict=True):
            design.paste(part, half)
    return halves


def _held_out(
    cohort: Cohort,
    designs: list[DesignRuns],
    testing: Array,
    kept: Array,
    density: float,
    weighted: bool,
    work: Work,
) -> Array:
    """(kept subjects, measures)."""
    if cohort.has_runs:
        sizes = np.concatenate([design.cut(testing).sum(axis=1) for design in designs])
        size = sizes[sizes > 0].min()
    else:
        size = np.median(testing[kept].sum(axis=1))
    # Shrinkage scales every weight, so one chosen for each person would add differences of its own.
    shrinkage = 1 / (1 + float(size) / len(cohort.regions))

    def measure(scans: Array) -> Array:
        return _own_measures(scans, shrinkage, density, weighted)

    def on_equal_samples(scans: Array) -> Array:
        # Noise adds to every weight, so a graph of fewer scans would look better connected.
        starts = np.linspace(0, len(scans) - size, math.ceil(len(scans) / size)).astype(int)
        return pd.DataFrame([measure(scans[start : start + size]) for start in starts]).mean().to_numpy()

    if cohort.has_runs:
        return _over_runs(on_equal_samples, cohort, designs, testing, work)
    return np.array(work.map(lambda i: measure(cohort.timeseries[i, testing[i]]), kept))


def _over_runs(
    measure: Callable[[Array], Array], cohort: Cohort, designs: list[DesignRuns], marks: Array, work: Work
) -> Array:
    """A row per subject with marked scans: the mean of their runs, with every design moved to one level."""
    runs = [
        (at, place) for at, design in enumerate(designs) for place in design.places() if marks[place].any()
    ]
    values = pd.DataFrame(work.map(lambda run: measure(cohort.timeseries[run[1]][marks[run[1]]]), runs))
    values -= values.groupby(np.array([at for at, _ in runs])).transform("mean") - values.mean()
    return values.groupby(np.array([owner for _, (owner, _) in runs])).mean().to_numpy(copy=True)


def _refitted(result: Result, half: Cohort, work: Work) -> Array:
    """The whole fit lends the refit its H and K."""
    choices = result.choices
    sizes = {
        "n_components": min(choices.n_components, len(half.subjects)),
        "n_subgroups": choices.n_subgroups,
    }
    # The published estimator's search for λ costs many fits.
    tuned = {"smoothness": choices.smoothness} if result.settings.estimator == "published" else {}
    settings: dict[str, Any] = vars(result.settings) | sizes | tuned
    return fit(
        half,
        **settings,
        progress=lambda _, fraction: work.report("Finding subgroups on half of the scans", 0.85 * fraction),
        cancel=work.cancel,
    ).subgroups


def _clustered(half: Cohort, n_subgroups: int, rng: np.random.Generator, work: Work) -> Array:
    """K-means on each person's own correlations. Half of a short run can be too little for the model."""
    designs, seen = runs_by_design(half, np.arange(len(half.subjects))), observed_scans(half.timeseries)
    edges = _over_runs(lambda scans: to_edges(_correlation(scans)), half, designs, seen, work)
    edges -= edges.mean(axis=0)
    values, vectors = np.linalg.eigh(edges @ edges.T)
    return kmeans((vectors * np.sqrt(np.abs(values)))[:, 1 - n_subgroups :], n_subgroups, rng)[0]


def _numbered_like(labels: Array, model: Array, n_subgroups: int) -> Array:
    """The numbering changes no p."""
    names = match_labels(labels, model)
    spare = (name for name in range(n_subgroups) if name not in names.values())
    return np.array([names[k] if k in names else next(spare) for k in range(labels.max() + 1)])[labels]


def _correlation(scans: Array) -> Array:
    standard = np.nan_to_num(scipy.stats.zscore(scans))
    return standard.T @ standard / len(scans)


def _own_measures(scans: Array, shrinkage: float, density: float, weighted: bool) -> Array:
    correlation = _correlation(scans)
    edges = partial_edges((1 - shrinkage) * correlation + shrinkage * np.eye(len(correlation)))
    return measure_graph(to_graph(edges, density, weighted))[: len(MEASURES)]


def _pairwise(subjects: pd.DataFrame, rng: np.random.Generator, work: Work) -> pd.DataFrame:
    rows = []
    for step, measure in enumerate(MEASURES):
        known = subjects.dropna(subset=measure).groupby("subgroup")[measure]
        groups = {label: values.to_numpy() for label, values in known if len(values) > 1}
        for (first, one), (second, other) in combinations(groups.items(), 2):
            work.report("Permuting", 0.9 + 0.1 * step / len(MEASURES))
            sizes, means = (len(one), len(other)), (one.mean(), other.mean())
            rows.append(
                (measure, first, second, *sizes, *means, means[1] - means[0], *_test(one, other, rng))
            )
    if not rows:
        raise InputError(
            "Half of the scans do not give two subgroups of two or more people, so there is no pair to "
            "compare. They are too weak to find again, so treat their graph measures as descriptive."
        )
    return pd.DataFrame(rows, columns=[*_COLUMNS, "effect_size", "statistic", "p"])


def _test(one: Array, other: Array, rng: np.random.Generator) -> tuple[float, float, float]:
    """Hedges' g, Welch's t and its two-sided permutation p. Welch's t tolerates unequal spreads."""
    pooled = np.r_[one, other]
    if np.ptp(pooled) < 1e-12:
        return 0.0, 0.0, 1.0
    orders = np.vstack([pooled, rng.permuted(np.tile(pooled, (_PERMUTATIONS, 1)), axis=1)])
    left, right = orders[:, : len(one)], orders[:, len(one) :]
    variances = left.var(axis=1, ddof=1) / len(one) + right.var(axis=1, ddof=1) / len(other)
    t = (right.mean(axis=1) - left.mean(axis=1)) / np.sqrt(variances + 1e-24)
    freedom = len(pooled) - 2
    spread = np.sqrt((len(one) * one.var() + len(other) * other.var()) / freedom + 1e-24)
    effect = (other.mean() - one.mean()) / spread * (1 - 3 / (4 * freedom - 1))
    return float(effect), float(t[0]), float(np.mean(np.abs(t) >= abs(t[0]) * (1 - 1e-9)))


def _notes(result: Result, subjects: pd.DataFrame, agreement: float, merged: bool) -> tuple[str, ...]:
    notes = [
        f"On half of the scans, {agreement:.0%} of the subjects are in their subgroup of the whole fit.",
        "A small p means that the difference holds on scans that did not form the subgroups. It does not "
        "show that people fall into distinct kinds: stable individual differences, head motion among them, "
        "hold too.",
    ]
    if merged:
        notes.append(
            "The model found no two subgroups in half of the scans, so these come from K-means on each "
            "person's own correlations in that half."
        )
    if short := sorted(set(result.cohort.subjects) - set(subjects["subject"])):
        notes.append(f"Left out, with under {MIN_SCANS} scans in one half: {listing(short)}.")
    sizes = np.bincount(subjects["subgroup"], minlength=result.choices.n_subgroups)
    if (small := np.flatnonzero(sizes < 2)).size:
        notes.append(
            f"Not tested, with under two members on half of the scans: subgroup {listing(small + 1)}."
        )
    return tuple(notes)
