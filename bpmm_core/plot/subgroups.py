"""What sets subgroups apart: graph measures, covariates, and moves between two fits."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .. import palette
from ..analysis.graphs import MEASURES, GraphMeasures
from ..analysis.memberships import Moves, covariate_weights
from ..errors import InputError
from ..inference.graphs import GraphComparison
from ..layout.runs import MIXED, Schedule
from ..layout.text import Label, columns, shorten
from ..layout.time import filled_subgroups
from ..result import Result
from ..wording import count, subgroup_name
from . import marks
from .axes import PAGE, SMALL, WIDE, Axis, Size, padded
from .frame import STRIP, Figure, frame, over_scans, panels, subgroup_keys

_MOST_BANDS = 4  # more would hide each other
_GAPS = 14  # per cent of a flow's height that lies between its subgroups


def graph_measures(result: Result, measures: GraphMeasures) -> Figure:
    """Each subgroup's graph measures over time, in a band that holds the middle half of its members.

    Parameters
    ----------
    result : Result
        A fit.
    measures : GraphMeasures
        What `bpmm_core.graph_measures` gave for that result.

    Returns
    -------
    holoviews.Layout
        With a panel for each measure.
    """
    table = measures.by_subgroup(result.subgroups)
    return panels([graph_measure(result, table, name) for name in MEASURES], 1, "Graph measures over time")


def graph_measure(result: Result, table: pd.DataFrame, measure: str, *, card: Size | None = None) -> Figure:
    """One panel, from `GraphMeasures.by_subgroup`. The first names the task; the last numbers the scans."""
    table, n_subgroups = table[table["measure"] == measure], result.choices.n_subgroups
    banded, is_first, is_last = n_subgroups <= _MOST_BANDS, *(measure == [*MEASURES][at] for at in (0, -1))
    layers = []
    for subgroup in filled_subgroups(result):
        own = table.loc[table["subgroup"] == subgroup, ["scan", "mean", "low", "high"]]
        rows = Schedule(result.cohort, result.members(subgroup)).cut(dict(own) | {"scan": own["scan"] + 1})
        colour, scans = palette.subgroup_colour(subgroup), rows["scan"]
        layers += [marks.band(scans, rows["low"], rows["high"], colour)] if banded else []
        hover = (subgroup_name(subgroup), "@mean{0.000} at scan @scan")
        layers.append(
            marks.line({"scan": scans, "mean": rows["mean"]}, colour, 2.2, name="Mean", hover=hover)
        )
    if is_last:
        layers += subgroup_keys(n_subgroups)
        layers += [marks.key("Middle half of members", palette.INK, alpha=0.18)] if banded else []
    drawn = table[["mean", "low", "high"] if banded else ["mean"]].to_numpy()
    # A measure that hardly moves must look still.
    limits = padded(drawn, share=0.1, least=0.02 * np.abs(np.nan_to_num(drawn)).max())
    y = Axis(limits, measure.replace("_", " ").capitalize() if card else MEASURES[measure])
    size = (PAGE, 170 + 66 * is_last + STRIP * result.cohort.has_runs)
    title = MIXED if is_first and not result.cohort.lines_up else ""
    return over_scans(
        result.cohort, layers, y, size, card, title, named=is_first, numbered=is_last, seconds=is_last
    )


def graph_tests(tests: GraphComparison) -> Figure:
    """The graph measures that were tested: each person's own, on held-out scans, with the subgroups' means.

    Parameters
    ----------
    tests : GraphComparison
        What `bpmm_core.compare_graph_measures` gave.

    Returns
    -------
    holoviews.Layout
        With a panel for each measure.
    """
    return panels([graph_test(tests, name) for name in MEASURES], 1, "Graph measures on held-out scans")


def graph_test(tests: GraphComparison, measure: str, *, card: Size | None = None) -> Figure:
    """One panel. Its bars are the means in the table of tests."""
    people = tests.subjects.dropna(subset=measure)
    means, subgroups = people.groupby("subgroup")[measure].mean(), people["subgroup"].to_numpy()
    dots = {
        "x": subgroups + 0.4 * marks.spread(np.arange(len(people))),
        "value": people[measure],
        "subject": people["subject"].tolist(),
        "colour": [palette.subgroup_colour(k) for k in subgroups],
    }
    bars = {"x0": means.index - 0.28, "mean": means, "x1": means.index + 0.28, "y1": means}
    layers = [
        marks.points(dots, "colour", 7, alpha=0.8, name="Dots", hover=("@subject", "@value{0.000}")),
        marks.segments(bars, palette.INK, 3, name="Means", label="Mean"),
    ]
    names = {float(k): subgroup_name(k) if len(means) < 7 else str(k + 1) for k in map(int, means.index)}
    label = measure.replace("_", " ").capitalize() if card else MEASURES[measure]
    y = Axis(padded(people[measure], share=0.1, least=0.01), label)
    return frame(layers, Axis((-0.6, subgroups.max() + 0.6), names=names), y, (WIDE, 220), card)


def covariate_effects(result: Result) -> Figure:
    """The prior probability of each component, for each value of each covariate that guided the fit.

    Parameters
    ----------
    result : Result
        A fit.

    Returns
    -------
    holoviews.Overlay
        Components are grey, since colour means subgroup. Recurring states have their own colours.

    Raises
    ------
    InputError
        If no covariate guided the fit.
    """
    weights = covariate_weights(result)
    if weights.empty:
        raise InputError(f"{weights.attrs['sentence']} So there are no effects to draw.")
    rows, components = (
        list(weights.groupby(["covariate", "value"], sort=False)),
        weights["component"].unique(),
    )
    noun, shades = "Component", list(palette.blend((palette.SIMILAR, palette.LINE), len(components)))
    if result.states is not None:
        noun, shades = "State", [palette.state_colour(h) for h in components]
    # A gap parts one covariate from the next.
    places = np.arange(len(rows)) + 0.5 * pd.factorize(pd.Series([key[0] for key, _ in rows]))[0]
    bars, texts, names = [], [], {}
    for place, ((covariate, value), own) in zip(places, rows, strict=True):
        names[place] = f"{shorten(str(covariate), 20)} = {shorten(str(value), 14)}"
        shares = own["weight"].to_numpy()
        for at, (share, right) in enumerate(zip(shares, np.cumsum(shares), strict=True)):
            number = components[at] + 1
            bars.append(
                (right - share, place - 0.4, right, place + 0.4, shades[at], names[place], number, share)
            )
            ink = palette.SURFACE if at < (len(components) - 1) / 2 else palette.INK
            ink = ink if result.states is None else palette.lettering(shades[at])
            texts += [Label(right - share / 2, place, f"{number}: {share:.0%}", SMALL, colour=ink)] * int(
                share >= 0.12
            )
    data = columns(("left", "bottom", "right", "top", "colour", "name", "component", "share"), bars)
    layers = [
        marks.boxes(
            data, "colour", gap=1, name="Weights", hover=("@name", f"{noun} @component: @share{{0%}}")
        ),
        marks.labels(texts),
        *(marks.key(f"{noun} {h + 1}", shade) for h, shade in zip(components, shades, strict=True)),
    ]
    x, y = (
        Axis((0, 1), f"Prior probability of each {noun.lower()}"),
        Axis((places[-1] + 0.7, -0.7), names=names),
    )
    return frame(layers, x, y, (WIDE, 120 + 23 * len(rows)), title="What the covariates say")


class Band(NamedTuple):
    """A subgroup's bar, or the ribbon between two, in per cent of the flow's height."""

    before: int
    after: int
    size: int
    left: float
    right: float
    height: float


def bands(counts: pd.DataFrame) -> tuple[list[Band], list[Band], list[Band]]:
    """The bars before, the bars after, and the ribbons. Empty ones are left out."""
    sizes = counts.to_numpy()
    unit = (100 - _GAPS) / sizes.sum()
    tops, bars = [], []
    for totals in (sizes.sum(axis=1), sizes.sum(axis=0)):
        filled = totals > 0
        gap = _GAPS / filled.sum()
        top = unit * (np.cumsum(totals) - totals) + gap * (np.cumsum(filled) - 0.5)
        tops.append(top)
        bars.append([Band(k, k, n, top[k], top[k], unit * n) for k, n in enumerate(totals.tolist()) if n])
    left = tops[0][:, None] + unit * (np.cumsum(sizes, axis=1) - sizes)
    right = tops[1] + unit * (np.cumsum(sizes, axis=0) - sizes)
    ribbons = [
        Band(i, j, int(sizes[i, j]), left[i, j], right[i, j], unit * sizes[i, j])
        for i, j in np.argwhere(sizes).tolist()
    ]
    return bars[0], bars[1], ribbons


def moves(found: Moves, *, card: Size | None = None) -> Figure:
    """The flow of people from one fit's subgroups to another's.

    Parameters
    ----------
    found : Moves
        What `bpmm_core.moves` gave.
    card : (float, float), optional
        A width and height in pixels, which the figure then fills without its title.

    Returns
    -------
    holoviews.Overlay
    """
    before, after, ribbons = bands(found.counts)
    size = card or (WIDE, 420)
    unit, along = 1 / max(size[0] - 260, 40), np.linspace(0, 1, 40)
    ease = (1 - np.cos(np.pi * along)) / 2
    tops = [along + 1j * (one.left + (one.right - one.left) * ease) for one in ribbons]
    outlines = [np.r_[top, top[::-1] + 1j * one.height] for top, one in zip(tops, ribbons, strict=True)]
    people = [
        (count(one.size, "subject"), one.before + 1, one.after + 1, palette.subgroup_colour(one.before))
        for one in ribbons
    ]
    data, hover = (
        columns(("people", "before", "after", "colour"), people),
        ("@people", "from subgroup @before to subgroup @after"),
    )
    layers, bars, texts = [marks.shapes(outlines, data, 0.33, name="Ribbons", hover=hover)], [], []
    for side, start, step, align in ((before, 0, -unit, "right"), (after, 1, unit, "left")):
        for one in side:
            ends = sorted((start + 2 * step, start + 12 * step))
            bars.append(
                (ends[0], one.left, ends[1], one.left + one.height, palette.subgroup_colour(one.before))
            )
            name = f"{subgroup_name(one.before)} ({one.size})"
            texts.append(
                Label(start + 20 * step, one.left + one.height / 2, name, 12, align, colour=palette.INK)
            )
    layers += [
        marks.boxes(columns(("left", "bottom", "right", "top", "colour"), bars), "colour"),
        marks.labels(texts),
    ]
    x, y = Axis((-130 * unit, 1 + 130 * unit), kind="hidden"), Axis((100, 0), kind="hidden")
    return frame(layers, x, y, size, card, "Moves between subgroups")
