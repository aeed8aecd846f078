"""A recurring fit's states: their networks, who is in which when, for how long, and what follows what."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from .. import palette
from ..analysis import measures
from ..analysis.states import state_table, states_of
from ..errors import InputError
from ..layout.regions import Grid
from ..layout.scene import Scene, View
from ..layout.states import BY_CONDITION, ONE_STATE, Group, Ribbon, state_names, time_by
from ..layout.text import LETTER_WIDTH, Label, columns, shorten, with_room
from ..matrices import Array
from ..result import Result
from ..wording import state_name
from . import marks
from .axes import COLUMN, PAGE, ROW, SMALL, TYPE, WIDE, Axis, ColourBar, Size
from .frame import STRIP, Figure, frame, over_scans, own_runs
from .marks import Layer

_CORNERS = ("left", "bottom", "right", "top")
_TALLEST = 560  # px for the ribbon's rows
_CAPTION, _GAP = 22, 8  # px over a state's tile, and between two tiles
VISIT = ("@name", "State @state, scans @first to @last")  # a tooltip


class Tiles:
    """The states' matrices in rows. A unit is a region, so that one lookup names every tile's cells."""

    def __init__(self, n_states: int, n_regions: int, room: Size) -> None:
        def side(across: int) -> float:
            return min(room[0] / across - _GAP, room[1] / math.ceil(n_states / across) - _CAPTION - _GAP / 2)

        self.across = max(range(1, n_states + 1), key=side)
        self.side = max(side(self.across), 12)  # px
        self.unit = n_regions / self.side
        self.pitch = n_regions + math.ceil(_GAP * self.unit)
        self.drop = n_regions + math.ceil((_CAPTION + _GAP / 2) * self.unit)
        self.corners = [
            (h % self.across * self.pitch, -(h // self.across) * self.drop) for h in range(n_states)
        ]
        self.right, self.foot = (self.across - 1) * self.pitch + n_regions, self.corners[-1][1] - n_regions

    def at(self, x: float, y: float) -> int | None:
        """The state on whose tile or caption a click lands."""
        row, column = (_CAPTION * self.unit - y) // self.drop, x // self.pitch
        state = int(row * self.across + column)
        return state if 0 <= column < self.across and 0 <= state < len(self.corners) else None


def state_networks(
    result: Result, *, difference: bool = True, state: int | None = None, card: Size | None = None
) -> Figure:
    """Every state's network as a small matrix, on one colour scale.

    For one state with its regions named, give `state` to `heatmap` or to `circle`.

    Parameters
    ----------
    result : Result
        A recurring fit.
    difference : bool, default=True
        Whether to draw each state minus the average network. A lone state is always drawn as it is.
    state : int, optional
        One to outline.
    card : (float, float), optional
        A width and height in pixels, which the figure then fills without its title and legend.

    Returns
    -------
    holoviews.Overlay
    """
    states_of(result)
    grid, size, n_states = Grid(result.cohort), len(result.cohort.regions), result.memberships.shape[2]
    networks = [Scene(result, View(state=h, difference=difference)).network() for h in range(n_states)]
    groups = {} if card or len(grid.networks) < 2 else grid.network_names()
    margin = max(map(len, groups.values()), default=0) * SMALL * LETTER_WIDTH + 100
    width = (COLUMN, WIDE, PAGE)[min(n_states, 3) - 1]
    across = math.ceil(n_states / math.ceil(n_states / 4))
    room = card or (width - margin, math.ceil(n_states / across) * ((width - margin) / across + _CAPTION))
    tiles, limit = Tiles(n_states, size, room), networks[0].limit
    unit, shares = tiles.unit, state_table(result)["occupancy"]
    lookups = {
        "$x": [grid.names[min(at % tiles.pitch, size - 1)] for at in range(tiles.right)],
        "$y": [grid.names[min(at % tiles.drop, size - 1)] for at in range(-tiles.foot)],
    }
    about: dict[str, Any] = {"lookups": lookups, "hover": ("$y{name} – $x{name}", "@image{value}")}
    layers, bars, texts, borders = [], [], [], []
    for h, (left, top) in enumerate(tiles.corners):
        cells, bounds = grid.cells(networks[h].matrix), (left, top - size, left + size, top)
        layers.append(
            marks.image(cells, bounds, palette.DIVERGING, (-limit, limit), missing=palette.LINE, **about)
        )
        colour = palette.state_colour(h)
        bars.append((left, top + 2 * unit, left + size, top + (_CAPTION - 3) * unit, colour))
        name = f"{state_name(h)} · {shares[h]:.0%}" if tiles.side > 72 else f"{h + 1} · {shares[h]:.0%}"
        name = name if tiles.side > 42 else str(h + 1)
        place = left + size / 2, top + (_CAPTION - 1) / 2 * unit
        texts.append(Label(*place, name, 11 if card else TYPE, colour=palette.lettering(colour)))
        borders += [(left + x0, top + y0, left + x1, top + y1) for x0, y0, x1, y1 in grid.borders]
    layers += [
        # Close together, the borders would hide the cells.
        marks.segments(columns(_CORNERS, borders * (tiles.side > 9 * len(grid.networks))), palette.SURFACE),
        marks.boxes(columns((*_CORNERS, "colour"), bars), "colour", name="Captions"),
        marks.labels(texts),
    ]
    if state is not None:
        (left, top), pad = tiles.corners[state], 2.5 * unit
        box = left - pad, top - size - pad, left + size + pad, top + (_CAPTION - 3) * unit + pad
        layers.append(marks.outlines([box], palette.INK, 2, name="Chosen"))
    x = Axis((-_GAP / 2 * unit, tiles.right + _GAP / 2 * unit), kind="hidden")
    limits = tiles.foot - _GAP / 2 * unit, (_CAPTION + 1) * unit
    if card:
        x, limits = Axis(_centred(x.limits, card[0] * unit), kind="hidden"), _centred(limits, card[1] * unit)
    tops = dict.fromkeys(top for _, top in tiles.corners)
    names = {top - at: name for top in tops for at, name in with_room(groups, ROW * unit).items()}
    y = Axis(limits, names=names) if names else Axis(limits, kind="hidden")
    bar = ColourBar(networks[0].label, palette.DIVERGING, (-limit, limit), saturated=True)
    title = "The states, with their shares of the scans"
    height, side = (limits[1] - limits[0]) / unit + 50, (x.limits[1] - x.limits[0]) / unit
    return frame(layers, x, y, (width, height), card, title, bar=bar, square=None if card else side)


def ribbon(result: Result, by: str | None = None, *, runs: str | None = None) -> Figure:
    """Each subject's state at every scan, under the share of people who are in each.

    Parameters
    ----------
    result : Result
        A recurring fit.
    by : str, optional
        A covariate, or "fitted subgroup", by which to group the rows.
    runs : str, optional
        The name of a design, a run or a session to draw alone. By default, all runs are drawn end to end.

    Returns
    -------
    holoviews.Overlay
    """
    states_of(result)
    result = Scene(result, View(runs=runs)).result
    rows, cohort, is_lone = Ribbon(result, by), result.cohort, result.memberships.shape[2] == 1
    unit = min(ROW + 0.5, _TALLEST / rows.depth)
    layers = [marks.boxes(rows.visits(), "colour", alpha=0.2 if is_lone else 1, name="Visits", hover=VISIT)]
    if rows.band:
        places, borders = rows.shares()
        layers += [
            marks.band(places, borders[h], borders[h + 1], colour, 1, name="Shares")
            for h, colour in enumerate(state_names(result).values())
        ]
    layers += [*own_runs(cohort, rows.rows, coloured=False), *_keys(result)]
    y = Axis((rows.depth, 0), names=rows.names(unit, ROW, 40))
    title = (ONE_STATE if is_lone else "States over time") + ("" if runs is None else f": {runs}")
    return over_scans(
        cohort, layers, y, (PAGE, rows.depth * unit + 135 + STRIP * cohort.has_runs), title=title
    )


def occupancy(
    result: Result,
    by: str | None = None,
    *,
    subject: int | None = None,
    subgroup: int | None = None,
    runs: str | None = None,
    card: Size | None = None,
) -> Figure:
    """The share of their scans that people spend in each state, averaged over each group.

    Parameters
    ----------
    result : Result
        A recurring fit.
    by : str, optional
        A covariate, "fitted subgroup", or "task condition" with the events delayed by 5 s. A number with
        many values is split at its median.
    subject, subgroup : int, optional
        Whose conditions to draw, or who gets a row beside the groups.
    runs : str, optional
        The name of a design, a run or a session to count alone.
    card : (float, float), optional
        A width and height in pixels, which the figure then fills without its title and legend.

    Returns
    -------
    holoviews.Overlay
    """
    rows = _Rows(Scene(result, View(subgroup, subject, runs=runs)), by, card, 26)
    bars, texts = [], []
    for at, (group, own) in enumerate(rows.values(measures.occupancy)):
        shares = np.array([mean for mean, _, _ in own])
        for h, (share, right) in enumerate(zip(shares, np.cumsum(shares), strict=True)):
            colour = palette.state_colour(h)
            bars.append((right - share, at - 0.42, right, at + 0.42, colour, group.name, h + 1, share))
            if share * rows.width > 26 and rows.height >= 12:
                texts.append(
                    Label(right - share / 2, at, f"{share:.0%}", 10.5, colour=palette.lettering(colour))
                )
    data = columns((*_CORNERS, "colour", "name", "state", "share"), bars)
    hover = ("@name", "State @state: @share{0.0%} of scans")
    layers = [marks.boxes(data, "colour", gap=1, name="Shares", hover=hover), marks.labels(texts)]
    return rows.frame(layers, Axis((0, 1), "Share of scans", "hidden" if card else "percent"), "Occupancy")


def dwell_times(
    result: Result,
    by: str | None = None,
    *,
    subject: int | None = None,
    subgroup: int | None = None,
    runs: str | None = None,
    card: Size | None = None,
) -> Figure:
    """How long a visit to each state lasts: each group's mean over people, with its 95% interval.

    Parameters
    ----------
    result, by, subject, subgroup, runs, card
        As for `occupancy`.

    Returns
    -------
    holoviews.Overlay
        In seconds if all runs have one TR, and else in scans.
    """
    scene, n_states = Scene(result, View(subgroup, subject, runs=runs)), result.memberships.shape[2]
    rows, tr = _Rows(scene, by, card, max(26, 9 * n_states), axis=24), scene.result.cohort.tr
    step, scale, unit = 0.72 / n_states, tr or 1, "scans" if tr is None else "s"
    found = [
        (mean * scale, at + step * (h - (n_states - 1) / 2), margin * scale, size, group.name, h + 1)
        for at, (group, own) in enumerate(rows.values(measures.dwell_times))
        for h, (mean, margin, size) in enumerate(own)
        if size
    ]
    data = columns(("mean", "y", "margin", "size", "name", "state"), found)
    data["colour"] = [palette.state_colour(state - 1) for state in data["state"]]
    means, margins = np.array(data["mean"]), np.array(data["margin"])
    ends = {"low": np.maximum(means - margins, 0), "y": data["y"], "high": means + margins, "y1": data["y"]}
    hover = ("@name", f"State @state: @mean{{0.0}} {unit}", "Mean of @size who were in it")
    size = float(np.clip(step * rows.height + 2, 5, 9))
    layers = [
        marks.rules("y", np.arange(len(rows.groups) - 1) + 0.5, palette.LINE),
        marks.segments(ends | {"colour": data["colour"]}, "colour", 2, alpha=0.7, name="Intervals"),
        marks.points(data, "colour", size, outline=palette.SURFACE, name="Means", hover=hover),
    ]
    # The interval of a mean of two or three people would squeeze all the others against zero.
    reach = 1.06 * min(np.max(means + margins, initial=scale), 2 * np.max(means, initial=scale))
    label = "" if card else f"Mean length of a visit ({unit}), with its 95% interval"
    return rows.frame(layers, Axis((0, reach), label, grid=True), "Dwell time")


def transitions(
    result: Result,
    *,
    subject: int | None = None,
    subgroup: int | None = None,
    runs: str | None = None,
    card: Size | None = None,
) -> Figure:
    """Where people go when they leave each state: the share of its switches, and their number.

    Parameters
    ----------
    result : Result
        A recurring fit.
    subject, subgroup : int, optional
        Whose switches to count. With neither, everyone's.
    runs, card
        As for `occupancy`.

    Returns
    -------
    holoviews.Overlay
    """
    states_of(result)
    scene = Scene(result, View(subgroup, subject, runs=runs))
    counts = measures.transitions(scene.result)[scene.subjects].sum(axis=0)
    size, shares = len(counts), counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    width, height = card or (COLUMN, COLUMN - 60)
    across, down = size / max(width - 66, 20), size / max(height - 48, 20)  # of a cell, for a pixel
    font, cells, texts = min(13, 0.34 / across, 0.7 / down), [], []
    for (row, column), number in np.ndenumerate(counts):
        if row == column:
            continue
        share, x, y = shares[row, column], column + 0.5, row + 0.5
        cells.append(
            (column, row, column + 1, row + 1, 0.04 + 0.5 * share, row + 1, column + 1, number, share)
        )
        lift = 7 * down * bool(down < 1 / 34 and number)
        texts += [Label(x, y - lift, f"{share:.0%}" if number else "–", font, colour=palette.INK)] * int(
            font >= 7
        )
        texts += [Label(x, y + 1.2 * lift, f"n = {number}", min(font, 10), colour=palette.INK)] * bool(lift)
    bars = []
    for h in range(size):
        colour = palette.state_colour(h)
        bars += [(-22 * across, h, -3 * across, h + 1, colour), (h, -22 * down, h + 1, -3 * down, colour)]
        for place in ((-12.5 * across, h + 0.5), (h + 0.5, -12.5 * down)):
            texts.append(Label(*place, str(h + 1), 11, colour=palette.lettering(colour)))
    texts += [
        Label(size / 2, -32 * down, "To state", 11),
        Label(-32 * across, size / 2, "From state", 11, angle=math.pi / 2),
    ]
    data = columns((*_CORNERS, "alpha", "left_state", "entered", "number", "share"), cells)
    hover = ("State @left_state to state @entered", "@number switches, @share{0%} of those from this state")
    layers = [
        marks.boxes(data, palette.ACCENT, alpha="alpha", gap=2, name="Cells", hover=hover),
        marks.boxes(columns((*_CORNERS, "colour"), bars), "colour", gap=2, name="States"),
        marks.labels(texts),
    ]
    x = Axis((-48 * across, size + 18 * across), kind="hidden")
    y = Axis((size + 6 * down, -42 * down), kind="hidden")
    title = f"Transitions\n{scene.people}: the share of each state's switches"
    return frame(layers, x, y, (width, height + 50), card, title)


class _Rows:
    """A row for each group, at y = 0, 1 and so on."""

    def __init__(
        self, scene: Scene, by: str | None, card: Size | None, pitch: float, axis: float = 0
    ) -> None:
        """`pitch` is a row's height on paper, and `axis` what the numbers under the rows take of a card."""
        states_of(scene.result)
        self._scene, self._by, self._card = scene, by, card
        self.groups = time_by(scene.result, by, scene.subjects, scene.people)
        if not self.groups:
            raise InputError(f"{scene.people} has no scan in any task condition. Leave out the grouping.")
        self._names = [
            one.label(14) if card else f"{shorten(one.name, 48)} (n = {len(one.subjects)})"
            for one in self.groups
        ]
        self.width = (card[0] if card else WIDE) - 7 * max(map(len, self._names)) - 20
        self.height = max(card[1] - 16 - axis, 1) / len(self.groups) if card else pitch

    def values(
        self, measure: Callable[[Result, Array | None], Array]
    ) -> list[tuple[Group, list[tuple[float, float, int]]]]:
        """For each group and state: the mean of those who have a value, its 95% margin, and how many."""
        return [
            (one, [_mean(own) for own in measure(self._scene.result, one.scans)[one.subjects].T])
            for one in self.groups
        ]

    def frame(self, layers: list[Layer], x: Axis, title: str) -> Figure:
        size, scene = len(self.groups), self._scene
        y = Axis((size - 0.5, -0.5), names=with_room(dict(enumerate(self._names)), 10 / self.height))
        title += "" if self._by is None else f" by {self._by}"
        title += f": {scene.people}" * (self._by == BY_CONDITION or scene.view.runs is not None)
        return frame(
            [*layers, *_keys(scene.result)], x, y, (WIDE, 125 + size * self.height), self._card, title
        )


def _centred(limits: tuple[float, float], length: float) -> tuple[float, float]:
    return (sum(limits) - length) / 2, (sum(limits) + length) / 2


def _mean(values: Array) -> tuple[float, float, int]:
    values = values[np.isfinite(values)]
    if (size := len(values)) < 2:
        return float(values.sum()), 0.0, size
    return values.mean(), scipy.special.stdtrit(size - 1, 0.975) * values.std(ddof=1) / math.sqrt(size), size


def _keys(result: Result) -> list[Layer]:
    return [marks.key(name, colour) for name, colour in state_names(result).items()]
