"""The edges that differ in a comparison."""

import numpy as np
import pandas as pd

from .. import palette
from ..cohort import Cohort
from ..inference import rank_regions
from ..layout.edge_sets import EdgeSet
from ..layout.text import Label, columns, shorten
from . import marks
from .axes import COLUMN, TYPE, Axis, Size, padded
from .frame import Figure, frame
from .networks import arcs

_MOST_RANKED = 30
_ARM_GAP = 2.0  # between the same session of two arms, whose sessions lie 1 apart


def differences(
    cohort: Cohort,
    table: pd.DataFrame | EdgeSet,
    alpha: float = 0.05,
    *,
    edge: tuple[int, int] | None = None,
    region: int | None = None,
    card: Size | None = None,
) -> Figure:
    """The edges that differ, as arcs between regions on a circle.

    Parameters
    ----------
    cohort : Cohort
        The first that was compared.
    table : pandas.DataFrame
        What `compare_sessions`, `compare_groups` or `compare_conditions` gave, or a table of `compare_arms`.
    alpha : float, default=0.05
        The level for the adjusted p.
    edge : (int, int), optional
        An edge to mark.
    region : int, optional
        Keeps to this region's edges.
    card : (float, float), optional
        A width and height in pixels, which the figure then fills without its title and colour bar.

    Returns
    -------
    holoviews.Overlay
    """
    found = EdgeSet.of(table, alpha)
    title, label = f"{found.title}\n{found.drawn}", f"Fisher z: {shorten(found.contrast, 44)}"
    # Without a colour bar, colour tells only the sign.
    look = {"palest": 0.65 if card else 0.3}
    return arcs(
        cohort, found.clearest(region), found.limit, title, label, edge=edge, region=region, card=card, **look
    )


def ranked_regions(table: pd.DataFrame | EdgeSet, alpha: float = 0.05) -> Figure:
    """The 30 regions with the most edges that differ. The ranking is descriptive.

    Parameters
    ----------
    table, alpha
        As for `differences`.

    Returns
    -------
    holoviews.Overlay
    """
    found = EdgeSet.of(table, alpha)
    ranking = rank_regions(found.edges, found.alpha).query("edges > 0")
    shown = ranking.head(_MOST_RANKED)
    places, layers = np.arange(len(shown)), []
    for word, colour, left, right in (
        ("Higher", palette.POSITIVE, 0 * places, shown["higher"]),
        ("Lower", palette.NEGATIVE, shown["higher"], shown["edges"]),
    ):
        bars = {"left": left, "bottom": places - 0.35, "right": right, "top": places + 0.35}
        bars |= {name: shown[name] for name in ("region", "higher", "lower")}
        layers.append(marks.boxes(bars, colour, name=word, hover=("@region", "@higher higher, @lower lower")))
        layers.append(marks.key(shorten(found.direction(word), 40), colour))
    some = f" (top {len(shown)} of {len(ranking)} regions)" if len(ranking) > len(shown) else ""
    x = Axis((0, 1.05 * max([1, *shown["edges"]])), f"Edges that differ{some}", "whole")
    y = Axis(
        (len(shown) - 0.4, -0.6), names={at: shorten(name, 26) for at, name in enumerate(shown["region"])}
    )
    return frame(layers, x, y, (COLUMN, 138 + 14.4 * len(shown)), title=found.title)


def own_values(
    values: pd.DataFrame, measure: str = "correlation", title: str = "", *, card: Size | None = None
) -> Figure:
    """Each subject's own value of one edge. A line joins their two values, and is red if it rises.

    Parameters
    ----------
    values : pandas.DataFrame
        A row per subject and side, with the columns subject, group, side, value and mean, as from
        ``bpmm_core.inference.own_values.own_values(cohorts).edge(row, column)``.
    measure : str, default="correlation"
        What the values are.
    title : str, optional
        The edge's name, say.
    card : (float, float), optional
        A width and height in pixels, which the figure then fills without its title and legend.

    Returns
    -------
    holoviews.Overlay
    """
    paired = values["side"].nunique() > 1
    # Unpaired groups take the places of the two sides.
    values = values if paired else values.assign(side=values["group"], group="")
    (arms, arm_names), (sides, side_names) = pd.factorize(values["group"]), pd.factorize(values["side"])
    table = values.assign(place=_ARM_GAP * arms + sides).dropna(subset="value")
    table["x"] = table["place"] + marks.spread(pd.factorize(table["subject"])[0]) * (0.1 if paired else 0.4)
    lines = []
    for _, own in table.groupby("subject") if paired else ():
        if len(own) == 2:
            x0, y0, x1, y1 = own[["x", "value"]].to_numpy().ravel()
            lines.append((x0, y0, x1, y1, palette.POSITIVE if y1 > y0 else palette.NEGATIVE))
    means = table.groupby("place")["mean"].first()
    bars = {"x0": means.index - 0.24, "mean": means, "x1": means.index + 0.24, "y1": means}
    dots = {name: table[name].tolist() for name in ("x", "value", "subject")}
    low, high = padded(0, table["value"], least=0.05)
    top = high + 0.12 * (high - low) * (len(arm_names) > 1)
    headings = [
        Label(_ARM_GAP * arm + 0.5, (high + top) / 2, shorten(str(name), 22), TYPE, colour=palette.INK)
        for arm, name in enumerate(arm_names)
    ]
    layers = [
        marks.rules("y", [0], palette.QUIET),
        marks.segments(
            columns(("x0", "y0", "x1", "y1", "colour"), lines), "colour", 1.2, alpha=0.45, name="Lines"
        ),
        marks.points(
            dots, palette.MUTED, alpha=0.7, name="Dots", label="Subject", hover=("@subject", "@value{0.00}")
        ),
        marks.segments(bars, palette.INK, 3.4, name="Means", label="Mean"),
        marks.labels(headings),
    ]
    n_arms = max(len(arm_names), 1)
    names = {
        _ARM_GAP * arm + side: shorten(str(name), (22 if card else 26) // n_arms)
        for arm in range(n_arms)
        for side, name in enumerate(side_names)
    }
    label = (
        measure.capitalize().replace(" correlation", " corr.") if card else f"Each subject's own {measure}"
    )
    x = Axis((-0.5, _ARM_GAP * (n_arms - 1) + 1.5), names=names)
    return frame(layers, x, Axis((low, top), label), (COLUMN, 324), card, title)
