"""The edges that differ in a comparison."""

import numpy as np
import pandas as pd

from .. import palette
from ..cohort import Cohort
from ..inference import rank_regions, significant
from ..inference.own_values import OwnValues
from ..layout.edge_sets import EdgeSet
from ..layout.text import SMALLEST_FONT, Label, columns, shorten, text_width, wrapped
from ..matrices import Array
from ..wording import p_text
from . import marks
from .axes import COLUMN, SMALL, TYPE, Axis, ColourBar, Size, journal_width, padded
from .frame import Figure, frame
from .networks import arcs

_MOST_RANKED = 30
_LONGEST_NAME = 100  # letters that a page has room for
_BAR = 90  # px that a colour bar takes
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
    """The edges that differ, as arcs between regions on a circle. Pairs of networks are drawn as a matrix.

    Parameters
    ----------
    cohort : Cohort
        The first that was compared.
    table : pandas.DataFrame
        What one of the `compare_` functions gave, or a table of `compare_arms`.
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
    label = wrapped(f"Fisher z: {found.contrast}", 34 if found.by_network else 54)
    if found.by_network:
        return _network_matrix(found, label, edge, card)
    title = f"{found.title}\n{found.drawn(region)}"
    # Without a colour bar, colour tells only the sign.
    look = {"palest": 0.65 if card else 0.3}
    return arcs(
        cohort, found.clearest(region), found.limit, title, label, edge=edge, region=region, card=card, **look
    )


def _network_matrix(found: EdgeSet, label: str, edge: tuple[int, int] | None, card: Size | None) -> Figure:
    """The lower triangle. The cell of networks i and j ≥ i is centred on x = i and y = j."""
    table, names = found.table, [shorten(name, 16 if card else 40) for name in found.names]
    x, y, values = (table[name].to_numpy() for name in ("row", "column", "difference"))
    # Up to the intervals' ends, so that differences within their noise look pale.
    limit = float(np.abs(table[["low", "high"]].to_numpy()).max(initial=0.05))
    margin = max(map(text_width, names)) * (12 if card else SMALL) + 24
    width = card[0] if card else journal_width(34 * len(names) + margin + _BAR)
    side = min(card) - margin if card else width - margin - _BAR
    is_upright = margin - 24 > side / len(names)
    foot = margin if is_upright else 34
    if card:
        side = min(card[0] - margin, card[1] - foot)
        card = (side + margin, side + foot)
    pairs = list(zip(x.tolist(), y.tolist(), strict=True))
    cells = {"left": x - 0.5, "bottom": y + 0.5, "right": x + 0.5, "top": y - 0.5, "value": values}
    matrix = np.full((len(names),) * 2, np.nan)
    matrix[y, x] = values
    cells["pair"] = np.array([found.edge_name(*pair) for pair in pairs])
    cells["p"] = table["p_adjusted"].map(p_text).to_numpy()
    font = min(side / len(names) / 3.8, 13 if card else TYPE)
    texts = [
        Label(*pair, f"{value:z.2f}".replace("-", "−") + "*" * passes, font, colour=_ink(value / limit))
        if font >= SMALLEST_FONT
        else Label(*pair, "*" * passes, TYPE, colour=_ink(value / limit))
        for pair, value, passes in zip(pairs, values, significant(table, found.alpha).tolist(), strict=True)
    ]
    picked = found.marks(edge)
    layers = [
        # An image's colours follow the dashboard's theme, and the boxes over it carry the tooltips.
        marks.image(
            matrix[::-1],
            (-0.5, -0.5, len(names) - 0.5, len(names) - 0.5),
            palette.DIVERGING,
            (-limit, limit),
            name="Colours",
        ),
        marks.boxes(
            cells, palette.SURFACE, alpha=0, name="Cells", hover=("@pair", "@value{0.00}, adjusted @p")
        ),
        marks.outlines(_outlines(x[found.chosen], y[found.chosen], 0.45), palette.INK, 2, name="Found"),
        marks.outlines(_outlines(x[picked], y[picked], 0.5), palette.ACCENT, 3, name="Chosen"),
        marks.labels(texts),
    ]
    ticks, ends = {float(at): name for at, name in enumerate(names)}, (-0.55, len(names) - 0.45)
    return frame(
        layers,
        Axis(ends, names=ticks, upright=is_upright),
        Axis(ends[::-1], names=ticks),
        (width, side + foot + 50),
        card,
        f"{found.title}\n* adjusted p < {found.alpha:g}",
        bar=ColourBar(label, palette.DIVERGING, (-limit, limit)),
        square=None if card else side,
    )


def _ink(share: float) -> str:
    return palette.SURFACE if abs(share) > 0.65 else palette.INK


def _outlines(x: Array, y: Array, half: float) -> Array:
    return np.column_stack([x - half, y - half, x + half, y + half])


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
        layers.append(marks.key(found.direction(word), colour))
    some = f" (top {len(shown)} of {len(ranking)} regions)" if len(ranking) > len(shown) else ""
    which = "in a significant component" if found.by_component else "that differ"
    x = Axis((0, 1.05 * max([1, *shown["edges"]])), f"Edges {which}{some}", "whole")
    names = {float(at): shorten(name, _LONGEST_NAME) for at, name in enumerate(shown["region"])}
    width = journal_width(max(map(text_width, ["", *names.values()])) * SMALL + 270)
    y = Axis((len(shown) - 0.4, -0.6), names=names)
    return frame(layers, x, y, (width, 138 + 14.4 * len(shown)), title=found.title)


def own_edge(found: EdgeSet, own: OwnValues, edge: tuple[int, int], *, card: Size | None = None) -> Figure:
    """`own_values` of one edge of a comparison, with its name and its adjusted p."""
    values, title = own.edge(*edge), f"{found.edge_name(*edge)}\n{wrapped(found.standing(edge), 64)}"
    values = values.assign(group=values["group"].map(found.titled))
    measure = "static " * (found.is_static and not card) + found.table.attrs["measure"]
    return own_values(values, measure, title, card=card)


def own_values(
    values: pd.DataFrame, measure: str = "correlation", title: str = "", *, card: Size | None = None
) -> Figure:
    """Each subject's own value of one edge. A line joins their two values, and is red if it rises.

    Parameters
    ----------
    values : pandas.DataFrame
        A row per subject and side, with the columns subject, group, side, value and mean, as from
        ``bpmm_core.inference.own_values.own_values(cohorts).edge(row, column)``. With a column score,
        the values are drawn against it.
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
    label = (
        measure.capitalize().replace(" correlation", " corr.")
        if card
        else wrapped(f"Each subject's own {measure}", 32)
    )
    if "score" in values:
        return _against_score(values, label, title, card)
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
        _ARM_GAP * arm + side: (shorten if card else wrapped)(str(name), (22 if card else 26) // n_arms)
        for arm in range(n_arms)
        for side, name in enumerate(side_names)
    }
    x = Axis((-0.5, _ARM_GAP * (n_arms - 1) + 1.5), names=names)
    return frame(layers, x, Axis((low, top), label), (COLUMN, 324), card, title)


def _against_score(values: pd.DataFrame, label: str, title: str, card: Size | None) -> Figure:
    table = values.sort_values("score")
    dots = {name: table[name].tolist() for name in ("score", "value", "subject")}
    hover = ("@subject", "@value{0.00} at @score")
    layers = [
        marks.rules("y", [0], palette.QUIET),
        marks.points(dots, palette.MUTED, alpha=0.7, name="Dots", label="Subject", hover=hover),
        marks.line(
            {name: table[name] for name in ("score", "mean")}, palette.INK, 2.6, name="Line", label="Slope"
        ),
    ]
    x = Axis(padded(table["score"]), wrapped(table["side"].iloc[0], 50))
    return frame(layers, x, Axis(padded(0, table["value"], least=0.05), label), (COLUMN, 324), card, title)
