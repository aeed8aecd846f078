"""Figures with a row per subject, sorted by subgroup: who is alike, and in which component."""

import math
from itertools import count
from typing import Any

import numpy as np

from .. import palette
from ..analysis.memberships import similarity_order
from ..layout.runs import own_seams
from ..layout.text import LETTER_WIDTH, SMALLEST_FONT, Label, columns, shorten, with_room
from ..layout.time import filled_subgroups, task_blocks
from ..result import Result
from ..wording import subgroup_name
from . import marks
from .axes import PAGE, ROW, SMALL, TYPE, WIDE, Axis, ColourBar, Size, journal_width
from .frame import Figure, frame, subgroup_keys
from .marks import Layer

_BAR = 8  # px for a subgroup's bar and the gap beside it
_MOST_RULED = 60  # subjects who can each have a line round their cells
_MOST_COLUMNS = 600  # of a component's panel; more would not show, and are slow to send
_CORNERS = ("left", "bottom", "right", "top")


class _Rows:
    """Subject `order[i]` covers y from -i - 1 to -i."""

    def __init__(self, result: Result) -> None:
        self.order = similarity_order(result)
        self.names = [str(result.cohort.subjects[subject]) for subject in self.order]
        ends = np.cumsum(np.bincount(result.subgroups)).tolist()
        self.subgroups = filled_subgroups(result)
        self.spans = [([0, *ends][k], ends[k], palette.subgroup_colour(k)) for k in self.subgroups]

    def lettering(self, height: float, on_screen: bool) -> tuple[dict[float, str], float, float]:
        """Names by their depth, their size and their width. Where they do not fit, subgroups are named."""
        row = height / len(self.names)
        font = min(0.85 * row, 12) if on_screen else SMALL
        if font >= SMALLEST_FONT and row >= font:
            names = {at + 0.5: shorten(name, 14) for at, name in enumerate(self.names)}
        else:
            font = 12 if on_screen else SMALL
            names = {
                (first + end) / 2: subgroup_name(k)
                for k, (first, end, _) in zip(self.subgroups, self.spans, strict=True)
            }
            names = with_room(names, font / row)
        return names, font, max(map(len, names.values())) * font * 1.1 * LETTER_WIDTH + 10

    def bars(self, unit: float, top: float = 0) -> list[tuple[Any, ...]]:
        """To the left of x = 0, where a pixel is `unit` wide."""
        return [
            (-_BAR * unit, top - end, -2 * unit, top - first, colour) for first, end, colour in self.spans
        ]

    def rulings(self, lines: Any) -> list[Layer]:
        """Thin lines between subjects and thick ones between subgroups. `lines` gives those at one depth."""
        size = len(self.names)
        cuts = (range(1, size if size <= _MOST_RULED else 0), [end for _, end, _ in self.spans[:-1]])
        return [
            marks.segments(
                columns(_CORNERS, [one for at in depths for one in lines(at)]),
                palette.SURFACE,
                width,
                alpha=alpha,
            )
            for depths, width, alpha in zip(cuts, (1, 2), (0.4, 1), strict=True)
        ]


def similarity(result: Result, *, card: Size | None = None) -> Figure:
    """The share of scans that each two subjects spend in the same component.

    Parameters
    ----------
    result : Result
        A fit.
    card : (float, float), optional
        A width and height in pixels, which the figure then fills without its title and legend.

    Returns
    -------
    holoviews.Overlay
    """
    rows, size = _Rows(result), len(result.subgroups)
    if card:
        names, font, margin = rows.lettering(min(card[0] - 100, card[1] - 28), True)
        width, side = card[0], max(min(card[0] - margin - 28, card[1] - 34), 40)
    else:
        width = journal_width(size * ROW + 170) if size <= _MOST_RULED else WIDE
        names, font, margin = rows.lettering(width - 170, False)
        side = width - margin - 80
    unit, shades = size / (side - _BAR), palette.shades(palette.SIMILAR)
    beside = rows.bars(unit)
    over = [(-top, 2 * unit, -bottom, _BAR * unit, colour) for _, bottom, _, top, colour in beside]
    layers = [
        marks.image(
            result.similarity[np.ix_(rows.order, rows.order)],
            (0, -size, size, 0),
            shades,
            (0, 1),
            lookups={"$x": rows.names, "$y": rows.names},
            name="Cells",
            hover=("$y{name} and $x{name}", "Similarity @image{value}"),
        ),
        *rows.rulings(lambda at: [(at, 0, at, -size), (0, -at, size, -at)]),
        marks.boxes(columns((*_CORNERS, "colour"), beside + over), "colour", gap=1, name="Bars"),
        *subgroup_keys(result.choices.n_subgroups),
    ]
    x = Axis((-_BAR * unit, size), names={} if card else names, font=font, upright=True)
    foot = -size - 6 * unit * bool(card)  # Bokeh cuts a name at the frame's end
    y = Axis((foot, _BAR * unit), names={-at: name for at, name in names.items()}, font=font)
    label = (
        "Chance of the same component" if result.cohort.has_runs else "Share of scans in the same component"
    )
    label = label if result.states is None else "Overlap of occupancies"
    bar = ColourBar(label, shades, (0, 1))
    return frame(
        layers, x, y, (width, side + margin + 62), card, "Similarity between subjects", bar=bar, square=side
    )


def memberships(result: Result, *, card: Size | None = None) -> Figure:
    """Each subject's probability of each component over time, in their subgroup's colour.

    Parameters
    ----------
    result : Result
        A fit.
    card : (float, float), optional
        A width and height in pixels, which the figure then fills without its title and legend.

    Returns
    -------
    holoviews.Overlay
    """
    rows, (size, n_scans, n_components) = _Rows(result), result.memberships.shape
    n_tiers = 1 if card else math.ceil(n_components / 4)
    per_tier, blocks = math.ceil(n_components / n_tiers), task_blocks(result.cohort)
    above = 22 + _BAR * bool(blocks)  # px, for a panel's title and the task's blocks
    if card:
        width, tall = card[0], min(max(card[1] - above - 36, 20), 44 * size)
    else:
        width = PAGE if n_components > 1 else WIDE
        tall = max(size * ROW, 144) if size * n_tiers <= 72 else min(384, 840 / n_tiers)
    names, font, margin = rows.lettering(tall, bool(card))

    # A unit of x is a scan, and a unit of y a subject, so that one lookup names every panel's cells.
    pitch = n_scans + math.ceil(n_scans * min(0.025 * per_tier, 0.15))
    end = (per_tier - 1) * pitch + n_scans
    across, down = end / max(width - margin - (28 if card else 90), 20), size / tall
    drop = size + math.ceil((above + 22) * down)
    shown = np.linspace(0, n_scans - 1, min(n_scans, _MOST_COLUMNS)).round().astype(int)
    lookups = {
        "$x": [str(at % pitch + 1) for at in range(end)],
        "$y": [rows.names[min(at % drop, size - 1)] for at in range(n_tiers * drop)],
    }
    hover = ("$y{name}", "Probability @image{value} at scan $x{name}")
    seams = own_seams(result.cohort, [(one, -at, -at - 1) for at, one in enumerate(rows.order.tolist())])
    breaks: list[tuple[float, ...]] = []
    layers, bars, texts, panel = [], [], [], n_scans / across
    for tier, top in enumerate(range(0, -n_tiers * drop, -drop)):
        components = range(tier * per_tier, min((tier + 1) * per_tier, n_components))
        # One image for each subgroup, with empty columns between its panels.
        gap = round(len(shown) * (pitch / n_scans - 1))
        right = (len(components) - 1) * pitch + n_scans
        for first, last, colour in rows.spans:
            shares = result.memberships[
                np.ix_(rows.order[first:last], shown, np.array(components))
            ].transpose(0, 2, 1)
            cells = np.pad(shares, ((0, 0), (0, 0), (0, gap)), constant_values=np.nan).reshape(
                last - first, -1
            )
            bounds = (0, top - last, right, top - first)
            cells = cells[:, : cells.shape[1] - gap]
            layers.append(
                marks.image(cells, bounds, palette.shades(colour), (0, 1), lookups=lookups, hover=hover)
            )
        layers += rows.rulings(lambda at, top=top, right=right: [(0, top - at, right, top - at)])
        bars += rows.bars(across, top)
        for at, component in zip(range(0, end, pitch), components, strict=False):
            spans = np.clip(np.array([block[:2] for block in blocks]) - 0.5, 0, n_scans) + at
            bars += [(start, top + 2 * down, stop, top + _BAR * down, palette.QUIET) for start, stop in spans]
            breaks += [
                (at + x - 0.5, top + high, at + x - 0.5, top + low)
                for x, high, _, low in zip(*seams.values(), strict=True)
            ]
            noun = "Component" if result.states is None else "State"
            title = f"{noun} {component + 1}" if panel > 80 else str(component + 1)
            texts.append(Label(at + n_scans / 2, top + (above - 11) * down, title, TYPE, colour=palette.INK))
            if panel > 70 or at == 0:
                texts += _scan_numbers(at, top - size - 11 * down, n_scans, panel, 11 if card else SMALL)
    layers += [
        marks.boxes(columns((*_CORNERS, "colour"), bars), "colour", gap=1, name="Bars"),
        marks.segments(columns(_CORNERS, breaks), palette.INK, name="Breaks"),
        marks.labels(texts),
        *subgroup_keys(result.choices.n_subgroups),
        *([marks.key("End of a run", palette.INK, "tick")] if breaks else []),
    ]
    depth = (card[1] - 12 - above) * down if card else (n_tiers - 1) * drop + size + 22 * down
    names = {-tier * drop - at: name for tier in range(n_tiers) for at, name in names.items()}
    x, y = (
        Axis((-_BAR * across, end + 8 * across), names={}),
        Axis((-depth, above * down), names=names, font=font),
    )
    bar = ColourBar("Probability (depth of colour)", palette.shades(palette.INK), (0, 1))
    return frame(layers, x, y, (width, depth / down + above + 70), card, "Memberships over time", bar=bar)


def _scan_numbers(start: float, y: float, n_scans: int, width: float, font: float) -> list[Label]:
    """Under a panel of this width: the first scan, the last, and round ones that have room between them."""
    step = next(
        step for power in count() for first in (1, 2, 5) if (step := first * 10**power) * width > 50 * n_scans
    )
    between = [scan for scan in range(step, n_scans, step) if n_scans - scan > 40 * n_scans / width]
    return [
        Label(start, y, "Scan 1" if width > 70 else "1", font, "left"),
        *(Label(start + scan - 0.5, y, str(scan), font) for scan in between),
        Label(start + n_scans, y, str(n_scans), font, "right"),
    ]
