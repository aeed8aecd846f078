"""Figures with a row per subject, sorted by subgroup: who is alike, and in which component."""

from typing import Any

import numpy as np
from bokeh.models import CustomJSHover, LinearColorMapper

from bpmm_core.matrices import Array
from bpmm_core.result import Result

from ..ui import theme
from ..wording import shorten
from . import base

_PAD, _BAR = 14, 6  # px: around a figure, and across a subgroup's bar
_LETTERS = 14
_MOST_RULED = 60  # subjects who can each have a line round their cells
_MOST_COLUMNS = 300  # of a component's panel; more would not show, and are slow to send


def _shades(colour: str) -> LinearColorMapper:
    return LinearColorMapper(palette=theme.shades(colour), low=0, high=1)


class _Rows:
    """Subject `order[i]` covers y from -i - 1 to -i."""

    def __init__(self, result: Result, order: Array) -> None:
        self.names = [str(result.cohort.subjects[subject]) for subject in order]
        ends = np.cumsum(np.bincount(result.subgroups)).tolist()
        self.spans = list(zip([0, *ends[:-1]], ends, strict=True))
        self.colours = [theme.subgroup_colour(subgroup) for subgroup in range(len(ends))]

    def lettering(self, height: float) -> tuple[float, float]:
        """The size of the names and the room they take, in px. Where they do not fit, subgroups are named."""
        font = min(0.85 * height / len(self.names), 12)
        if font < 7.5:
            return 0, 74 + _BAR
        return font, min(max(map(len, self.names)), _LETTERS) * font * 1.1 * base.LETTER_WIDTH + _BAR + 10

    def labels(self, x: float, font: float, row_px: float) -> list[tuple[Any, ...]]:
        if font:
            return [
                base.label(x, -at - 0.5, shorten(name, _LETTERS), font, "right")
                for at, name in enumerate(self.names)
            ]
        return [
            base.label(x, -(first + end) / 2, f"Subgroup {subgroup + 1}", 12, "right")
            for subgroup, (first, end) in enumerate(self.spans)
            if (end - first) * row_px >= 10
        ]

    def bars(self, left: float, right: float) -> list[tuple[Any, ...]]:
        return [
            (left, right, -first, -end, colour)
            for (first, end), colour in zip(self.spans, self.colours, strict=True)
        ]

    def hover(self) -> CustomJSHover:
        return CustomJSHover(
            args={"names": self.names}, code="return names[Math.floor(Math.abs(value))] ?? ''"
        )


def _add_bars(plot: base.Figure, name: str) -> Any:
    bars = plot.quad([], [], [], [], line_color=theme.SURFACE)
    bars.data_source.update(name=name, data=_bar_columns([]))
    bars.glyph.fill_color = {"field": "colour"}
    return bars.data_source


def _bar_columns(bars: list[tuple[Any, ...]]) -> dict[str, Any]:
    return base.columns(("left", "right", "top", "bottom", "colour"), bars)


def similarity_matrix(result: Result, order: Array) -> base.Figure:
    rows, size = _Rows(result, order), len(order)
    plot = base.canvas("similarity", f"Similarity matrix of {size} subjects, sorted by subgroup")
    plot.styles["cursor"] = "default"
    cells = np.ascontiguousarray(result.similarity[np.ix_(order, order)][::-1], np.float32)
    image = plot.image([cells], x=0, y=-size, dw=size, dh=size, color_mapper=_shades(theme.SIMILAR))
    image.data_source.name = "similarity-cells"
    cuts = list(range(1, size)) if size <= _MOST_RULED else []
    for places, width, alpha in ((cuts, 1, 0.35), ([end for _, end in rows.spans[:-1]], 2, 1)):
        plot.vspan(places, line_color=theme.SURFACE, line_width=width, line_alpha=alpha)
        plot.hspan([-at for at in places], line_color=theme.SURFACE, line_width=width, line_alpha=alpha)
    bars, labels = _add_bars(plot, "similarity-bars"), base.add_labels(plot)
    names = {"$x": rows.hover(), "$y": rows.hover()}
    base.add_hover(plot, image, "$y{name} and $x{name}", "Similarity @image{0.00}", formatters=names)

    def arrange(width: int, height: int) -> None:
        font, margin = rows.lettering(min(width - 100, height - 2 * _PAD))
        side = max(min(width - margin - 2 * _PAD, height - 2 * _PAD - _BAR), 20)
        px = size / side
        left, above = (width - side + margin) / 2, (height - side + _BAR) / 2
        plot.x_range.update(start=-left * px, end=(width - left) * px)
        plot.y_range.update(start=(above - height) * px, end=above * px)
        near, far = 2 * px, (2 + _BAR) * px
        beside = rows.bars(-far, -near)
        over = [(-top, -bottom, far, near, colour) for _, _, top, bottom, colour in beside]
        bars.data = _bar_columns(beside + over)
        labels.data = base.label_columns(rows.labels(-far - 4 * px, font, 1 / px))

    base.on_resize(plot, arrange, (600, 600))
    return plot


def membership_panels(result: Result, order: Array) -> base.Figure:
    """A panel per component, each one unit wide. A row is shaded in its subject's subgroup colour."""
    rows, (size, n_scans, n_components) = _Rows(result, order), result.memberships.shape
    plot = base.canvas("memberships", "Each subject's probability of each component over time")
    plot.styles["cursor"] = "default"
    pitch = 1 + min(0.025 * n_components, 0.15)
    starts = [component * pitch for component in range(n_components)]
    shown = np.linspace(0, n_scans - 1, min(n_scans, _MOST_COLUMNS)).round().astype(int)
    scan = CustomJSHover(code=f"return `${{Math.floor((value % {pitch}) * {n_scans}) + 1}}`")
    for (first, end), colour in zip(rows.spans, rows.colours, strict=True):
        shares = result.memberships[order[first:end][::-1]][:, shown].astype(np.float32)
        panels = [np.ascontiguousarray(panel) for panel in shares.transpose(2, 0, 1)]
        image = plot.image(panels, x=starts, y=-end, dw=1, dh=end - first, color_mapper=_shades(colour))
        line, formatters = "Probability @image{0.00} at scan $x{scan}", {"$y": rows.hover(), "$x": scan}
        base.add_hover(plot, image, "$y{name}", line, formatters=formatters)
    if size <= _MOST_RULED:
        plot.hspan([-at for at in range(1, size)], line_color=theme.SURFACE, line_alpha=0.7)
    plot.hspan([-end for _, end in rows.spans[:-1]], line_color=theme.SURFACE, line_width=2)
    bars, labels = _add_bars(plot, "memberships-bars"), base.add_labels(plot)
    blocks = np.clip(
        (np.array([block[:2] for block in base.task_blocks(result.cohort)]) - 0.5) / n_scans, 0, 1
    )

    def arrange(width: int, height: int) -> None:
        above, below = 22 + (_BAR + 2 if len(blocks) else 0), 26
        tall = min(max(height - above - below, 20), 44 * size)
        font, margin = rows.lettering(tall)
        panel = max(width - margin - 2 * _PAD, 20) / (starts[-1] + 1)
        across, down = 1 / panel, size / tall
        plot.x_range.update(start=-(margin + _PAD) * across, end=starts[-1] + 1 + _PAD * across)
        plot.y_range.update(start=(above - height) * down, end=above * down)
        tasks = [
            (at + start, at + end, (2 + _BAR) * down, 2 * down, theme.QUIET)
            for at in starts
            for start, end in blocks
        ]
        bars.data = _bar_columns(rows.bars(-(2 + _BAR) * across, -2 * across) + tasks)
        texts = rows.labels(-(_BAR + 6) * across, font, 1 / down)
        for component, at in enumerate(starts):
            title = f"Component {component + 1}" if panel > 80 else str(component + 1)
            texts.append(base.label(at + 0.5, (above - 11) * down, title, 12, colour=theme.INK))
            if panel > 70 or component == 0:
                foot = -size - 11 * down
                texts.append(base.label(at, foot, "Scan 1" if panel > 70 else "1", 11, "left"))
                texts.append(base.label(at + 1, foot, str(n_scans), 11, "right"))
        labels.data = base.label_columns(texts)

    base.on_resize(plot, arrange, (700, 600))
    return plot
