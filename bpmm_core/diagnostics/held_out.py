"""How well the fit, its neighbours in H and λ, and simpler estimates predict scans that were hidden."""

from dataclasses import dataclass, replace

import numpy as np

from ..analysis.answers import Answer
from ..cohort import MIN_SCANS, Cohort
from ..matrices import Array, correlation_from_partial, to_edges
from ..models.products import correlations, scan_products
from ..preprocess.series import observed_scans, standardise
from ..records import Curve
from ..result import Result
from ..settings import MOST_STATES, Settings
from .refits import Run, refit, refit_settings

MODEL, STATIC = "This fit", "Static network"
_N_FOLDS, _BLOCK_SCANS, _HIDDEN_SHARE = 3, 20, 0.1
_WINDOWS = (41, 121)

Blocks = list[list[slice]]  # each run's hidden scans, counted from its start


@dataclass(frozen=True)
class HeldOut:
    """Squared errors on the correlations of hidden blocks, relative to each subject's static network.

    `curves` has the same for other values of "n_components" and "smoothness", on a third of the blocks.
    """

    errors: dict[str, float]
    curves: dict[str, Curve]

    def answer(self) -> Answer:
        question = "Does it beat simpler estimates on held-out scans?"
        if not self.errors:
            return Answer("held_out", question, "neutral", "There are too few scans to hide any.")
        own = self.errors[MODEL]
        window = min(error for name, error in self.errors.items() if name not in (MODEL, STATIC))
        text = (
            f"On blocks of scans hidden from a refit, its error is {_compared(own, 1)} a static network's, "
            f"and {_compared(own, window)} the best sliding window's."
        )
        if own < 0.995 * min(1, window):
            return Answer("held_out", question, "good", f"Yes. {text}")
        return Answer("held_out", question, "caution", f"No. {text}")


def held_out_errors(result: Result, run: Run) -> HeldOut:
    cohort, settings, chosen = result.cohort, refit_settings(result), result.choices
    rng = np.random.default_rng([settings.seed, 2])
    folds = [
        [_hide(cohort.timeseries[span.owner, span.scans], rng) for span in cohort.spans]
        for _ in range(_N_FOLDS)
    ]
    if not any(folds[0]):
        return HeldOut({}, {})
    most, noun = (len(cohort.subjects), "Components") if result.states is None else (MOST_STATES, "States")
    components = range(max(chosen.n_components - 2, 1), min(chosen.n_components + 2, most + 1))
    smoothness = [chosen.smoothness * factor for factor in (0.5, 1.0, 2.0, 4.0)]
    tasks = [(cohort, settings, blocks) for blocks in folds]
    tasks += [(cohort, replace(settings, n_components=value), folds[0]) for value in components]
    tasks += [(cohort, replace(settings, smoothness=value), folds[0]) for value in smoothness]
    errors = np.array(run(_errors, tasks))
    names = (MODEL, STATIC, *(f"Window of {width} scans" for width in _WINDOWS))
    totals, label = errors[:_N_FOLDS].sum(axis=0), "Held-out error / static"
    ratios = (errors[_N_FOLDS:, 0] / errors[_N_FOLDS:, 1]).tolist()
    return HeldOut(
        dict(zip(names, (totals / totals[1]).tolist(), strict=True)),
        {
            "n_components": Curve(f"{noun} (H)", label, tuple(components), tuple(ratios[: len(components)])),
            "smoothness": Curve("Smoothness (λ)", label, tuple(smoothness), tuple(ratios[len(components) :])),
        },
    )


def _hide(series: Array, rng: np.random.Generator) -> list[slice]:
    """Blocks that are mostly observed, and whose loss leaves enough to fit."""
    observed = observed_scans(series)
    length = int(np.clip(len(series) // 10, 5, _BLOCK_SCANS))
    blocks = [slice(start, start + length) for start in range(0, len(series) - length + 1, length)]
    blocks = [block for block in blocks if observed[block].mean() >= 0.75]
    wanted = max(1, round(_HIDDEN_SHARE * len(series) / length))
    affordable = (int(observed.sum()) - MIN_SCANS) // length
    return [blocks[position] for position in rng.permutation(len(blocks))[: min(wanted, affordable)]]


def _errors(task: tuple[Cohort, Settings, Blocks]) -> Array:
    """Summed squared errors of the refit, the static network and each sliding window."""
    cohort, settings, blocks = task
    censored = cohort.timeseries.copy()
    for span, own in zip(cohort.spans, blocks, strict=True):
        for hidden in own:
            censored[span.owner, span.scans][hidden] = np.nan
    result = refit(cohort.replace(timeseries=censored, confounds=None), settings)
    errors = np.zeros(2 + len(_WINDOWS))
    for subject, series in enumerate(cohort.timeseries):
        runs = [(span, own) for span, own in zip(cohort.spans, blocks, strict=True) if span.owner == subject]
        values, scans = np.zeros(series.shape, np.float32), np.arange(len(series))
        for span, _ in runs:
            values[span.scans] = standardise(series[span.scans], observed_scans(series[span.scans]))
        products, visible = scan_products(values), observed_scans(censored[subject])
        for span, block in ((span, scans[span.scans][block]) for span, own in runs for block in own):
            distances = np.where(
                (span.start <= scans) & (scans < span.stop), np.abs(scans - block[:, None]), np.inf
            )
            weights = [visible, *(np.sum(distances <= width // 2, axis=0) * visible for width in _WINDOWS)]
            fitted = to_edges(np.mean([result.network(subject, scan) for scan in block.tolist()], axis=0))
            if settings.model == "idpmac":
                fitted = to_edges(correlation_from_partial(fitted))
            estimates = np.r_[[fitted], correlations(np.array(weights, np.float32) @ products)]
            errors += np.mean((estimates - correlations(products[block].sum(axis=0))) ** 2, axis=1)
    return errors


def _compared(error: float, other: float) -> str:
    change = error / other - 1
    return (
        "about equal to" if abs(change) < 0.005 else f"{abs(change):.0%} {'below' if change < 0 else 'above'}"
    )
