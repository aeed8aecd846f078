"""The figures that a result and its analyses have to show."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from ..analysis.memberships import covariate_weights
from ..analysis.state_summary import has_subgroups
from ..analysis.support import is_assessed
from ..analysis.switches import has_task
from ..analysis.systems import has_networks
from ..diagnostics import Diagnostics
from ..layout.runs import condition_colours, listed_designs
from ..layout.scene import Scene, View
from ..layout.time import describe_marks, task_blocks
from ..matrices import Array
from ..result import Result
from .choices import Analyses
from .comparisons import comparison_figures
from .findings import numbered
from .items import FigureItem, printed
from .named import with_named
from .relations import relation_figures
from .run_methods import describe_similarity
from .states import default_grouping, state_figures

Entry = tuple[str, str, Callable[[], Any], str]  # key, title, what draws it, caption
_VISIBLE = 0.01
_SETTINGS = {"n_components": ("components", "H"), "smoothness": ("smoothness", "λ")}


def figures(result: Result, view: View | None = None, analyses: Analyses | None = None) -> list[FigureItem]:
    """The figures that a result has to show. One that would be empty is left out.

    Parameters
    ----------
    result : Result
        A fit.
    view : View, optional
        Who, when and which edge to draw. The default is the cohort's mean at the first scan.
    analyses : Analyses, optional
        Finished analyses, each of which adds its figures.

    Returns
    -------
    list of FigureItem
        In the order of the dashboard's pages. Nothing is drawn until one is saved.
    """
    analyses, view = analyses or Analyses(), view or View(by=default_grouping(result))
    sections = {
        "Explore": _explore(Scene(result, view)),
        "Subgroups": _subgroups(result, analyses),
        "Compare": (
            *(entry for key, one in numbered(analyses) for entry in comparison_figures(result, key, one)),
            *relation_figures(analyses.relation),
        ),
        "Diagnostics": _diagnostics(result, analyses.diagnostics),
    }
    own = [
        FigureItem(key, title, section, draw, caption, result.cohort.simulated)
        for section, entries in sections.items()
        for key, title, draw, caption in entries
    ]
    return with_named(own, analyses, FigureItem, partial(figures, result, view))


def _is_flat(shares: Array) -> bool:
    """Whether values on a colour scale from 0 to 1 would all look the same."""
    return bool(np.nanmax(shares) - np.nanmin(shares) < _VISIBLE)


def _explore(scene: Scene) -> Iterator[Entry]:
    from .. import plot
    from ..plot.networks import network_circle, network_heatmap, network_means

    result, cohort, view = scene.result, scene.whole.cohort, scene.view
    if result.states is not None:
        yield from state_figures(scene)
    at = f"{scene.who}: the fitted {result.measure}s at scan {scene.view.scan + 1}"
    whole, caveat = scene.whole, scene.caveat
    if view.state is not None:
        at, caveat = f"{scene.network().title}: the fitted {result.measure}s", ""
    caveat += " Regions are ordered by clustering." * (cohort.networks is None)
    yield (
        "heatmap",
        "Heatmap",
        printed(lambda: network_heatmap(cohort, scene.network(), region=view.region)),
        f"{at}.{caveat}",
    )
    yield (
        "circle",
        "Circle plot",
        printed(lambda: network_circle(cohort, scene.network(), view.region)),
        f"{at}, strongest edges only.{caveat}",
    )
    if (changing := scene.changing()) is not None:
        change, what = changing.change, changing.change_caption
        yield (
            "change-heatmap",
            "What changed here: heatmap",
            printed(lambda: network_heatmap(cohort, change(), region=view.region)),
            f"{what}.",
        )
        yield (
            "change-circle",
            "What changed here: circle plot",
            printed(lambda: network_circle(cohort, change(), view.region)),
            f"{what}, largest changes only.",
        )
    if has_networks(cohort):
        shown, what = (scene.change, scene.change_caption) if view.compared else (scene.network, at)
        draw = printed(lambda: network_means(cohort, shown()))
        yield "network-means", "Means by network", draw, f"{what}, averaged within and between networks."
    if result.states is None:
        yield from _timelines(scene)
    interval = ", with its pointwise 95% interval" * result.has_intervals
    shaded = " Task blocks are shaded." * bool(scene.schedule.blocks)
    chosen: dict[str, Any] = {
        name: getattr(view, name) for name in ("subject", "subgroup", "window", "runs", "compared")
    }
    yield (
        "edge-trace",
        "Edge over time",
        printed(lambda: plot.trace(whole, *scene.edge, **chosen)),
        f"{scene.who}: one edge's fitted {result.measure}{interval}.{shaded}{scene.caveat}",
    )


def _timelines(scene: Scene) -> Iterator[Entry]:
    """That of the runs on show. If those are all, and do not line up, each design also gets its own."""
    from .. import plot

    cohort, runs = scene.result.cohort, scene.view.runs
    line = "95% range" if scene.result.has_intervals else "span of the members' change points"
    rows = (
        f"A row per subject, under one for their subgroup, whose lines show the {line}. A change point is "
        "the first scan after a change."
    )
    if is_assessed(scene.result):
        rows += f" {describe_marks(scene.result)}" + " Those are left out here." * (
            not scene.view.unsupported
        )
    caption = rows + " Task blocks are shaded." * bool(task_blocks(cohort))
    if len(cohort.spans) > len(cohort.subjects):
        caption += " Each person's runs lie end to end, with a line between them."
    if not cohort.lines_up:
        caption += " Each row has its own task blocks, coloured by condition." * bool(
            condition_colours(cohort)
        )
        caption += " A subgroup's row follows its members' commonest order of runs."
    title = "Change point timeline"
    draw = partial(plot.timeline, scene.whole, unsupported=scene.view.unsupported)
    if runs is not None:
        yield "timeline", f"{title}: {runs}", printed(partial(draw, runs=runs)), f"{runs} only. {caption}"
        return
    yield "timeline", title, printed(draw), caption
    for number, name in enumerate((design.name for design in listed_designs(cohort)), 1):
        yield (
            f"timeline-{number}",
            f"{title}: {name}",
            printed(partial(draw, runs=name)),
            f"{name} only. {rows}",
        )


def _subgroups(result: Result, analyses: Analyses) -> Iterator[Entry]:
    from .. import plot

    if has_subgroups(result) and not _is_flat(result.similarity):
        yield (
            "similarity",
            "Similarity matrix",
            printed(partial(plot.similarity, result)),
            f"{describe_similarity(result)}, with subjects sorted by subgroup.",
        )
    if (
        has_subgroups(result)
        and (elbow := result.choices.curves.get("n_subgroups"))
        and len(set(elbow.y)) > 1
    ):
        draw = printed(partial(plot.choice, result, "n_subgroups"))
        yield "elbow", "The choice of K", draw, result.choices.reasons["n_subgroups"]
    if result.states is None and has_task(result.cohort):
        yield (
            "switches",
            "Change points and task switches",
            printed(partial(plot.switches, result, analyses.lag, analyses.tolerance)),
            f"Each subgroup's change points, over the task's switches delayed by {analyses.lag:g} s."
            + f" {describe_marks(result)}" * is_assessed(result)
            + " Each row follows its members' commonest order of runs." * (not result.cohort.lines_up),
        )
    averaged = ", averaged over the network" * (result.settings.estimator == "published")
    if result.states is None and not _is_flat(result.memberships):
        yield (
            "memberships",
            "Memberships over time",
            printed(partial(plot.memberships, result)),
            "A row per subject, in their subgroup's colour. The deeper it is, the more probable that "
            f"component{averaged}." + " A line marks the end of a run." * result.cohort.has_runs,
        )
    if len(weights := covariate_weights(result)):
        yield (
            "covariate-effects",
            "Covariate effects",
            printed(partial(plot.covariate_effects, result)),
            weights.attrs["sentence"],
        )
    if (graphs := analyses.graphs) is not None:
        yield (
            "graph-measures",
            "Graph measures",
            printed(partial(plot.graph_measures, result, graphs)),
            f"Each subgroup's mean. {graphs.sentence}{Scene(result).caveat}",
        )
    if (tests := analyses.graph_tests) is not None:
        yield (
            "graph-tests",
            "Graph measures as tested",
            printed(partial(plot.graph_tests, tests)),
            f"{tests.answer} Each dot is one person's own graph, which is noisier than their fitted network "
            "and so on another scale.",
        )


def _diagnostics(result: Result, found: Diagnostics | None) -> Iterator[Entry]:
    from .. import plot

    def by_setting(prefix: str, title: str, checks: Diagnostics | None) -> Iterator[Entry]:
        tried = result.choices.curves if checks is None else checks.held_out.curves
        for name, (word, letter) in _SETTINGS.items():
            if name in tried and len(set(tried[name].y)) > 1:
                caption = result.choices.reasons[name] if checks is None else "Lower is better."
                draw = printed(partial(plot.choice, result, name, checks))
                yield f"{prefix}-{word}", f"{title} {letter}", draw, caption

    if result.convergence.objective:
        yield (
            "convergence",
            "Convergence",
            printed(partial(plot.convergence, result)),
            "The change in the objective at each iteration, in powers of ten. " + result.convergence.message,
        )
    yield from by_setting("choice", "The choice of", None)
    if found is None:
        return
    if found.dynamics.null:
        caption = "How alike the subjects change, against the same subjects shifted in time."
        yield "dynamics", "Shared dynamics", printed(partial(plot.shared_dynamics, found)), caption
    if found.stability.agreement:
        caption = (
            f"Jaccard overlap, averaged over {found.stability.n_resamples} refits to some of the subjects."
        )
        yield "stability", "Stability of the subgroups", printed(partial(plot.stability, found)), caption
    if found.held_out.errors:
        caption = "Squared error on hidden blocks of scans, relative to a static network's."
        yield "held-out", "Held-out error", printed(partial(plot.held_out_error, found)), caption
    yield from by_setting("held-out", "Held-out error by", found)
