"""The edges that differ in a comparison."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ... import palette
from ...cohort import Cohort
from ...inference import rank_regions
from ...matrices import Array
from ...wording import count
from .. import style
from ..findings import EdgeSet
from ..layout import MOST_ARCS, shorten
from .circle import circle

_MOST_RANKED = 30
_ARM_GAP = 2.0  # between the same session of two arms, whose sessions lie 1 apart


def differences_circle(cohort: Cohort, finding: EdgeSet) -> Figure:
    rows, columns, values = _clearest(finding)
    limit = float(np.abs(finding.edges["difference"].to_numpy()).max(initial=0.05))
    label = f"Fisher z: {shorten(finding.contrast, 44)}"
    return circle(cohort, rows, columns, values, limit, finding.title, label, _drawn(finding))


def glass_brain(coordinates: Array, finding: EdgeSet) -> Figure:
    figure = style.new_figure(style.PAGE, 3.0, f"{finding.title}: {_drawn(finding)}")
    figure.set_layout_engine("none")  # nilearn places its own axes
    draw_glass(figure, coordinates, *_clearest(finding), frame=(0, 0.09, 1, 0.83))
    style.legend(figure, _directions(finding))
    return figure


def draw_glass(
    figure: Figure,
    coordinates: Array,
    rows: Array,
    columns: Array,
    values: Array,
    frame: tuple[float, float, float, float] = (0, 0, 1, 1),
) -> None:
    """Positive edges in red, negative ones in blue, and their regions enlarged."""
    from matplotlib.colors import ListedColormap
    from nilearn.plotting import plot_connectome

    signs = np.zeros((len(coordinates),) * 2)
    signs[rows, columns] = signs[columns, rows] = np.sign(values)
    joined = signs.any(axis=1)
    plot_connectome(
        signs,
        coordinates,
        node_color=np.where(joined, palette.INK, palette.MUTED).tolist(),
        node_size=np.where(joined, 22, 7) * min(1, (40 / len(signs)) ** 0.5),
        edge_cmap=ListedColormap([palette.NEGATIVE, palette.POSITIVE]),
        edge_vmin=-1,
        edge_vmax=1,
        edge_kwargs={"linewidth": 1.5 if len(values) < 60 else 0.7, "alpha": 0.8},
        figure=figure,
        axes=frame,
        colorbar=False,
        alpha=0.4,
    )


def ranked_regions(finding: EdgeSet) -> Figure:
    ranking = rank_regions(finding.edges, finding.alpha).query("edges > 0")
    shown = ranking.head(_MOST_RANKED)
    figure = style.new_figure(style.COLUMN, 1.15 + 0.12 * len(shown), finding.title)
    axes, places = figure.subplots(), range(len(shown))
    axes.barh(places, shown["higher"], 0.7, color=palette.POSITIVE)
    axes.barh(places, shown["lower"], 0.7, left=shown["higher"], color=palette.NEGATIVE)
    axes.set_yticks(places, [shorten(name, 26) for name in shown["region"]])
    some = f" (top {len(shown)} of {len(ranking)} regions)" if len(ranking) > len(shown) else ""
    axes.set(ylim=(len(shown) - 0.4, -0.6), xlabel=f"Edges that differ{some}")
    axes.locator_params(axis="x", integer=True)
    style.legend(figure, _directions(finding))
    return figure


def own_values(values: pd.DataFrame, title: str, measure: str) -> Figure:
    """`values` is one edge of `OwnValues`. Unpaired groups take the places of the two sides."""
    paired = values["side"].nunique() > 1
    values = values if paired else values.assign(side=values["group"], group="")
    (arms, arm_names), (sides, side_names) = pd.factorize(values["group"]), pd.factorize(values["side"])
    table = values.assign(place=_ARM_GAP * arms + sides).dropna(subset="value")
    table["x"] = table["place"] + style.spread(pd.factorize(table["subject"])[0]) * (0.1 if paired else 0.4)
    figure = style.new_figure(style.COLUMN, 2.7, title)
    axes = figure.subplots()
    axes.axhline(0, color=palette.QUIET, lw=0.5)
    for _, own in table.groupby("subject") if paired else ():
        colour = palette.POSITIVE if own["value"].is_monotonic_increasing else palette.NEGATIVE
        axes.plot(own["x"], own["value"], color=colour, alpha=0.45, lw=0.6)
    (dots,) = axes.plot(table["x"], table["value"], "o", color=palette.MUTED, alpha=0.7, mew=0)
    means = table.groupby("place")["mean"].first()
    bars = axes.hlines(means, means.index - 0.24, means.index + 0.24, color=palette.INK, lw=1.8, zorder=3)
    room = 26 // len(arm_names)
    names = {
        _ARM_GAP * arm + side: f"{shorten(str(name), room)}\n{shorten(str(arm_name), room)}".strip()
        for arm, arm_name in enumerate(arm_names)
        for side, name in enumerate(side_names)
    }
    axes.set_xticks(list(names), list(names.values()))
    axes.set(xlim=(-0.5, max(names) + 0.5), ylabel=f"Each subject's own {measure}")
    style.legend(figure, [(dots, "Subject"), (bars, "Mean")])
    return figure


def _clearest(finding: EdgeSet) -> tuple[Array, Array, Array]:
    edges = finding.edges.sort_values("p").head(MOST_ARCS)[::-1]
    return edges["row"].to_numpy(), edges["column"].to_numpy(), edges["difference"].to_numpy()


def _drawn(finding: EdgeSet) -> str:
    some = f"the clearest {MOST_ARCS} of " if len(finding.edges) > MOST_ARCS else ""
    return f"{some}{count(len(finding.edges), 'edge')} with adjusted p < {finding.alpha:g}"


def _directions(finding: EdgeSet) -> list[tuple[Line2D, str]]:
    colours = {"Higher": palette.POSITIVE, "Lower": palette.NEGATIVE}
    return [
        (Line2D([], [], color=colour, lw=2), shorten(finding.direction(word), 40))
        for word, colour in colours.items()
    ]
