"""One network, as a heatmap or on a circle."""

import math
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from .. import palette
from ..analysis import systems
from ..cohort import Cohort
from ..errors import InputError
from ..layout.regions import Grid
from ..layout.ring import Ring
from ..layout.scene import Network, Scene, View
from ..layout.text import LETTER_WIDTH, Label, abbreviate, columns, shorten, text_width, with_room
from ..matrices import Array
from ..result import Result
from . import marks
from .axes import PAGE, ROW, SMALL, Axis, ColourBar, Size, journal_width
from .frame import Figure, frame

_MOST_NAMED = 60  # regions of a heatmap; beyond that its networks are named, if it has any
_LONGEST = 80  # letters of a name that leave a heatmap room on a page
_BAR = 78  # px that a colour bar takes


def heatmap(
    result: Result,
    *,
    subject: int | None = None,
    subgroup: int | None = None,
    scan: int = 0,
    change: bool = False,
    limit: float | None = None,
    runs: str | None = None,
    region: int | None = None,
    compared: tuple[int, int] | None = None,
    state: int | None = None,
    difference: bool = False,
    by_network: bool = False,
) -> Figure:
    """A network as a matrix, with regions grouped by their networks, or else ordered by clustering.

    Parameters
    ----------
    result : Result
        A fit.
    subject, subgroup : int, optional
        Whose network to draw. With neither, it is the cohort's mean.
    scan : int, default=0
        The scan to draw.
    change : bool, default=False
        Whether to draw after minus before, for their change point that is nearest to `scan`.
    limit : float, optional
        Colours run from minus this to this. The default is the same for all subjects and scans.
    runs : str, optional
        The name of a design, a run or a session, along which `scan` then counts. By default, all runs.
    region : int, optional
        One whose row and column to outline.
    compared : (int, int), optional
        Two scans, to draw the second minus the first.
    state : int, optional
        A recurring fit's state, to draw in place of anyone's network.
    difference : bool, default=False
        Whether to draw that state minus the average network.
    by_network : bool, default=False
        Whether to average the edges within each of the regions' networks, and between each two.

    Returns
    -------
    holoviews.Overlay
    """
    view = View(subgroup, subject, scan, None, region, None, limit, None, limit, runs=runs)
    view = replace(view, compared=compared, state=state, difference=difference)
    cohort, network = result.cohort, _network(Scene(result, view), change)
    return network_means(cohort, network) if by_network else network_heatmap(cohort, network, region=region)


def circle(
    result: Result,
    *,
    subject: int | None = None,
    subgroup: int | None = None,
    scan: int = 0,
    change: bool = False,
    limit: float | None = None,
    threshold: float | None = None,
    region: int | None = None,
    runs: str | None = None,
    compared: tuple[int, int] | None = None,
    state: int | None = None,
    difference: bool = False,
) -> Figure:
    """A network's strongest edges, as arcs between regions on a circle.

    Parameters
    ----------
    result, subject, subgroup, scan, change, limit
        As for `heatmap`.
    threshold : float, optional
        The weakest edge to draw. The default leaves a few for each region, and at most 300 are drawn.
    region : int, optional
        Keeps to this region's edges.
    runs, compared, state, difference
        As for `heatmap`.

    Returns
    -------
    holoviews.Overlay
    """
    view = View(subgroup, subject, scan, None, region, threshold, limit, threshold, limit, runs=runs)
    view = replace(view, compared=compared, state=state, difference=difference)
    return network_circle(result.cohort, _network(Scene(result, view), change), region)


def network_heatmap(
    cohort: Cohort, network: Network, half: Literal["left", "right"] | None = None, region: int | None = None
) -> Figure:
    """As narrow as lets every region be named in full. `region` is named in any case.

    Two that are each `half` of a page share the left one's names, which leaves them room to be whole.
    """
    grid, size, limit = Grid(cohort), len(cohort.regions), network.limit
    grouped = len(grid.networks) > 1
    by_network = grouped and size > _MOST_NAMED
    names = grid.network_names() if by_network else {at + 0.5: name for at, name in enumerate(grid.names)}
    chosen = {} if region is None else {grid.order.tolist().index(region) + 0.5: cohort.regions[region]}
    names = {at: shorten(name, _LONGEST) for at, name in (chosen | names | chosen).items()}
    margin = max(map(text_width, names.values())) * SMALL + 18
    width = journal_width((size * ROW if size <= _MOST_NAMED else 336 + 0.6 * size) + margin + _BAR)
    side = width - margin - _BAR
    if half:
        side = (PAGE - margin) / 2 - _BAR
        # With height to spare the square fills its width, or Matplotlib would misjudge the names' room.
        width, margin = side + _BAR + margin * (half == "left"), 50
    cell = side / size
    names = with_room(names, ROW * (0.95 if size <= _MOST_NAMED else 1.15) / cell)
    headings = [
        Label(at, 8 / cell, abbreviate(name, fitting), SMALL, colour=palette.INK)
        for at, span, name in grid.networks
        if grouped
        and not by_network
        and (fitting := int(span * cell / (0.9 * SMALL * LETTER_WIDTH))) >= min(len(name), 4)
    ]
    cells = grid.cells(network.matrix)
    layers = [
        marks.image(
            cells,
            (0, -size, size, 0),
            palette.DIVERGING,
            (-limit, limit),
            missing=palette.LINE,
            lookups={"$x": grid.names, "$y": grid.names},
            name="Cells",
            hover=("$y{name} – $x{name}", "@image{value}"),
        ),
        marks.segments(columns(("x0", "y0", "x1", "y1"), grid.borders), palette.INK, 0.8),
        marks.outlines(
            [(x - w / 2, y - h / 2, x + w / 2, y + h / 2) for x, y, w, h in grid.outlines(None, region)],
            palette.INK,
            name="Region",
        ),
        marks.labels(headings),
    ]
    if np.isnan(cells).all():
        layers = [marks.labels([Label(size / 2, -size / 2, "No scan here", 14)])]
    x = Axis((0, size), names={} if half else names, upright=True, bold=list(chosen))
    y = Axis(
        (-size, 16 / cell if headings else 0),
        names={-at: name for at, name in names.items() if half != "right"},
        bold=[-at for at in chosen],
    )
    is_saturated = bool((np.abs(cells) > limit).any())
    bar = ColourBar(network.label, palette.DIVERGING, (-limit, limit), saturated=is_saturated)
    return frame(
        layers,
        x,
        y,
        (width, side + margin + 50 + 16 * bool(headings)),
        title=network.title,
        bar=bar,
        square=side,
    )


def network_means(cohort: Cohort, network: Network) -> Figure:
    """The mean edge within and between the regions' networks, in the heatmap's colours."""
    table, limit = systems.by_network(network.matrix, cohort), network.limit
    names, means, size = list(table.columns), table.to_numpy(), len(table)
    margin = max(map(text_width, names)) * SMALL + 18
    width = journal_width(34 * size + margin + _BAR)
    side = width - margin - _BAR
    texts = [
        Label(x + 0.5, -y - 0.5, f"{mean:z.2f}".replace("-", "−"), SMALL, colour=ink)
        for (y, x), mean in np.ndenumerate(means)
        for ink in [palette.SURFACE if abs(mean) > 0.7 * limit else palette.INK]
        if np.isfinite(mean) and side / size >= 30
    ]
    about: dict[str, Any] = {"name": "Cells", "hover": ("$y{name} – $x{name}", "@image{value}")}
    about |= {"missing": palette.LINE, "lookups": {"$x": names, "$y": names}}
    cells = marks.image(means, (0, -size, size, 0), palette.DIVERGING, (-limit, limit), **about)
    return frame(
        [cells, marks.labels(texts)],
        Axis((0, size), names={at + 0.5: name for at, name in enumerate(names)}, upright=True),
        Axis((-size, 0), names={-at - 0.5: name for at, name in enumerate(names)}),
        (width, side + margin + 66),
        title=f"{network.title}\nThe mean edge within and between networks",
        bar=ColourBar(network.label, palette.DIVERGING, (-limit, limit)),
        square=side,
    )


def network_circle(cohort: Cohort, network: Network, region: int | None = None) -> Figure:
    rows, ends, words = network.arcs(region)
    words += "" if region is None else f", at {cohort.regions[region]}"
    edges = (rows, ends, network.matrix[rows, ends])
    return arcs(cohort, edges, network.limit, f"{network.title}\n{words}", network.label, region=region)


def arcs(
    cohort: Cohort,
    edges: tuple[Array, Array, Array],
    limit: float,
    title: str,
    label: str,
    *,
    palest: float = 0.3,
    edge: tuple[int, int] | None = None,
    region: int | None = None,
    card: Size | None = None,
) -> Figure:
    """`edges` are rows, columns and values, of which later ones lie on top. `label` names the colour bar."""
    ring, (rows, ends, values) = Ring(cohort), edges
    margin = max(map(text_width, ring.names)) * SMALL + 34
    side = journal_width(
        max(2 * (margin + max(114, ROW / ring.step)), 2 * margin / 0.55, 3.1 * SMALL / ring.step)
    )
    width, height = card or (side, side)
    rim = ring.rim(width, height, None if card else SMALL, region)
    data = {"value": values} | ring.strokes(values, limit, palest)
    data["edge"] = np.array(
        [f"{ring.names[row]} – {ring.names[end]}" for row, end in zip(rows, ends, strict=True)]
    )
    # An edge that is not drawn gets no halo, which would pass for a finding.
    chosen = (rows == edge[0]) & (ends == edge[1]) if edge else np.zeros(len(rows), bool)
    halo = ring.paths(rows[chosen], ends[chosen]).ravel()
    bands = [_arch(*band) for band in rim.bands]
    nothing = [] if len(values) else [Label(0, 0, "No edge to draw", 14)]
    layers = [
        marks.line({"x": halo.real, "y": halo.imag}, palette.INK, 9, alpha=0.25, name="Chosen"),
        marks.curves(
            ring.paths(rows, ends, 21 if card else 33),
            data,
            limit,
            quick=bool(card),
            name="Arcs",
            hover=("@edge", "@value{0.00}"),
        ),
        marks.shapes(bands, {"colour": [palette.LINE] * len(bands)}),
        marks.points(ring.dots(edge, region), "colour", rim.dot, name="Nodes", hover=("@name",)),
        marks.labels(
            nothing + (rim.labels if card else [one._replace(colour=palette.INK) for one in rim.labels])
        ),
    ]
    x, y = (
        Axis((-length / 2 / rim.radius, length / 2 / rim.radius), kind="hidden") for length in (width, height)
    )
    n_colours = round(len(palette.DIVERGING) * (1 - palest) / 2)
    colours = palette.DIVERGING[:n_colours] + palette.DIVERGING[-n_colours:]
    bar = ColourBar(label, colours, (-limit, limit), below=True)
    return frame(layers, x, y, (side, side + 92), card, title, bar=bar, square=width)


def _arch(inner: float, outer: float, start: float, end: float) -> Array:
    turn = np.exp(1j * np.linspace(start, end, 2 + math.ceil(30 * (end - start))))
    return np.r_[inner * turn, outer * turn[::-1]]


def _network(scene: Scene, change: bool) -> Network:
    if not change and scene.view.compared is None:
        return scene.network()
    if (changing := scene.changing()) is None:
        raise InputError(
            f"{scene.who} has no change point to draw. Choose a subject or a subgroup that has one."
        )
    return changing.change()
