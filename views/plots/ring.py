"""Regions on a circle, with arcs between them: the geometry that every circle plot shares."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, CustomJSExpr, CustomJSHover

from bpmm_core.cohort import Cohort
from bpmm_core.export import layout
from bpmm_core.export.layout import abbreviate
from bpmm_core.matrices import Array

from ..ui import theme
from ..wording import shorten
from . import base

MOST_ARCS = layout.MOST_ARCS
_REACH, _SMALLEST_FONT, _RIM_PITCH = 9, 7.5, 6.4  # px
_NAME_SHARE, _ROOMY_SHARE = 0.38, 0.47  # of the radius, at most
_ROOMY = 165  # px of radius, from which whole names matter more than a larger circle
_CURVE = ("x0", "y0", "x1", "y1", "cx", "cy")

# Bokeh's curves cannot be hovered over, and lines are slow to send, so the browser makes lines from them.
_TRACE_CURVES = """
const [start, control, end] = [`${axis}0`, `c${axis}`, `${axis}1`].map((name) => this.data[name])
return Array.from(start, (_, arc) => Array.from({length: 13}, (_, step) => {
  const t = step / 12
  return (1 - t) ** 2 * start[arc] + 2 * t * (1 - t) * control[arc] + t ** 2 * end[arc]
}))
"""


class Ring:
    """Regions lie on the unit circle, clockwise from the top, as complex numbers."""

    def __init__(
        self,
        name: str,
        cohort: Cohort,
        pick_edge: Callable[[int, int], None],
        pick_region: Callable[[int | None], None],
        halo: bool = False,
    ) -> None:
        """The chosen edge is drawn in ink, or with `halo` keeps its colour."""
        self._pick_edge, self._pick_region = pick_edge, pick_region
        self._names = [str(name) for name in cohort.regions]
        self._groups = base.region_groups(cohort)
        self._angles, self._step = layout.ring_angles(self._groups)
        self._nodes = np.exp(1j * self._angles)
        self._radius = 1.0  # px

        self.figure = plot = base.canvas(name, f"Circle of {len(self._names)} regions, with edges as arcs")
        self._arcs = ColumnDataSource(name=f"{name}-arcs")
        self._chosen = ColumnDataSource(name=f"{name}-chosen")
        self._dots = ColumnDataSource(name=f"{name}-nodes")
        self._chosen_key: tuple[tuple[int, int] | None, str] | None = None
        self._colours = base.diverging(1)
        colour = {"field": "tone", "transform": self._colours}
        if halo:
            plot.quadratic(*_CURVE, source=self._chosen, line_color=theme.INK, line_width=9, line_alpha=0.25)
        plot.quadratic(*_CURVE, source=self._arcs, line_color=colour, line_width="width", line_alpha=0.8)
        if not halo:
            plot.quadratic(*_CURVE, source=self._chosen, line_color=theme.SURFACE, line_width=5)
            plot.quadratic(
                *_CURVE, source=self._chosen, line_color=theme.INK, line_width=2.2, line_dash="dash"
            )
        self._bands = ColumnDataSource()
        plot.annular_wedge(0, 0, "inner", "outer", "start", "end", source=self._bands, color=theme.LINE)
        self._dot_marks = plot.scatter("x", "y", source=self._dots, color="colour", line_color=theme.SURFACE)
        self._labels = base.add_labels(plot)
        self._middle = base.add_labels(plot)
        self._add_hover()

        base.on_tap(plot, self._tapped)
        base.on_resize(plot, self._arrange, (400, 340))

    def draw(self, rows: Array, columns: Array, values: Array, limit: float, palest: float = 0.3) -> None:
        """Later arcs lie on top. Below `palest`, a share of `limit`, colours would vanish as thin lines."""
        values = values.astype(np.float32)
        share = np.minimum(np.abs(values) / limit, 1)
        self._colours.update(low=-limit, high=limit)
        self._arcs.data = self._curves(rows, columns) | {
            "row": rows.astype(np.int32),
            "column": columns.astype(np.int32),
            "value": values,
            "tone": np.sign(values) * limit * (palest + (1 - palest) * share),
            "width": 0.5 + share**1.5 * (2.8 if len(self._names) <= 60 else 1.8),
        }

    def say(self, text: str) -> None:
        """Writes in the middle, for when there are no arcs."""
        self._middle.data = base.label_columns([base.label(0, 0, text, 14)])

    def choose(self, edge: tuple[int, int] | None) -> None:
        """The chosen edge is always drawn, dashed when it is not among the arcs."""
        rows, columns = np.array([edge] if edge else [], int).reshape(-1, 2).T
        arcs = zip(*(np.asarray(self._arcs.data[end]).tolist() for end in ("row", "column")), strict=True)
        dash = "solid" if edge and edge in arcs else "dashed"
        if self._chosen_key != (edge, dash):
            self._chosen_key = (edge, dash)
            self._chosen.data = self._curves(rows, columns) | {"dash": [dash] * len(rows)}

    def _add_hover(self) -> None:
        xs, ys = ({"expr": CustomJSExpr(args={"axis": axis}, code=_TRACE_CURVES)} for axis in "xy")
        lines = self.figure.multi_line(xs, ys, source=self._arcs, line_alpha=0, line_width=6)
        name = CustomJSHover(args={"names": self._names}, code="return names[value]")
        options = {"formatters": {"@row": name, "@column": name}, "line_policy": "interp"}
        base.add_hover(self.figure, lines, "@row{name} – @column{name}", "@value{0.00}", **options)
        base.add_hover(self.figure, self._dot_marks, "@name")

    def _curves(self, rows: Array, columns: Array) -> dict[str, Any]:
        start, end = self._nodes[rows], self._nodes[columns]
        control = layout.arc_controls(start, end)
        parts = (start.real, start.imag, end.real, end.imag, control.real, control.imag)
        return {name: part.astype(np.float32) for name, part in zip(_CURVE, parts, strict=True)}

    def mark(self, edge: tuple[int, int] | None, focus: int | None) -> None:
        colours = [theme.NODE] * len(self._names)
        for region in edge or ():
            colours[region] = theme.INK
        if focus is not None:
            colours[focus] = theme.ACCENT
        self._dots.data = {
            "x": self._nodes.real.copy(),
            "y": self._nodes.imag.copy(),
            "name": self._names,
            "colour": colours,
        }

    def _arrange(self, width: int, height: int) -> None:
        half, grouped = min(width, height) / 2 - 4, len(self._groups) > 1
        spacing = 0.68 * half * self._step
        by_network = grouped and spacing < _SMALLEST_FONT
        font = float(np.clip(0.8 * spacing, _SMALLEST_FONT, np.clip(half / 16, 9, 12)))
        longest = max(map(len, self._names))
        share = _ROOMY_SHARE if half > _ROOMY else _NAME_SHARE
        font = min(font, max(share * half / (longest * base.LETTER_WIDTH), 9))
        if spacing < _SMALLEST_FONT:  # not every region is named, so names can be larger
            font = 10.0
        # Networks named on the rim alone leave the most room to the circle.
        on_rim = not by_network or all(
            len(regions) * self._step * (half - 10) >= min(len(name), 8) * _RIM_PITCH
            for name, regions in self._groups
        )
        if by_network:
            ticks = [
                (self._angles[regions].mean(), name)
                for name, regions in self._groups
                if len(regions) * spacing > 6 and not on_rim
            ]
        else:
            stride = 1 if spacing >= 0.95 * font else math.ceil(1.4 * font / spacing)
            # The last name must keep its distance from the first too.
            clockwise = np.argsort(-self._angles)[::stride][: max(len(self._names) // stride, 1)]
            ticks = [(self._angles[region], self._names[region]) for region in clockwise]
        band, letter = 13 if grouped else 0, font * base.LETTER_WIDTH
        least = int(share * half / letter + 0.01)
        # The largest circle whose every name stays in the frame; one that points at a corner has more room.
        rooms = [_room(angle, width / 2 - 8, height / 2 - 4) for angle, _ in ticks]
        left = (room - min(len(name), least) * letter for room, (_, name) in zip(rooms, ticks, strict=True))
        self._radius = radius = max(min([half, *left]) - band - 9, 10)
        self.figure.x_range.update(start=-width / 2 / radius, end=width / 2 / radius)
        self.figure.y_range.update(start=-height / 2 / radius, end=height / 2 / radius)
        dot = 0.7 * radius * self._step
        # In a crowd, each dot's outline would hide its neighbour.
        self._dot_marks.glyph.update(size=float(np.clip(dot, 3, 9)), line_width=int(dot > 3))

        labels, bands = [], []
        for room, (angle, whole) in zip(rooms, ticks, strict=True):
            name = shorten(whole, max(least, int((room - radius - band - 9) / letter)))
            at, right = (1 + (band + 9) / radius) * np.exp(1j * angle), math.cos(angle) >= 0
            turn = angle if right else angle + math.pi
            labels.append(base.label(at.real, at.imag, name, font, "left" if right else "right", turn))
        for name, regions in self._groups if grouped else ():
            start, end = self._angles[regions[-1]] - self._step / 2, self._angles[regions[0]] + self._step / 2
            bands.append((1 + 6 / radius, 1 + (5 + band) / radius, start, end))
            if on_rim:
                labels += _along_rim(name, (start + end) / 2, end - start, radius, 5.8 + band / 2)
        self._labels.data = base.label_columns(labels)
        self._bands.data = base.columns(("inner", "outer", "start", "end"), bands)

    def _tapped(self, x: float, y: float) -> None:
        point, reach = complex(x, y), _REACH / self._radius
        if abs(point) > 1 - reach / 2:
            nearest = int(np.abs(self._nodes - point).argmin())
            self._pick_region(nearest if abs(point) < self.figure.y_range.end else None)
            return
        arcs = {name: np.asarray(values) for name, values in self._arcs.data.items()}
        t = np.linspace(0, 1, 100)[:, None]
        start, end, control = (
            arcs[xs] + 1j * arcs[ys] for xs, ys in zip(_CURVE[::2], _CURVE[1::2], strict=True)
        )
        distances = np.abs((1 - t) ** 2 * start + 2 * t * (1 - t) * control + t**2 * end - point).min(axis=0)
        if distances.min(initial=math.inf) < reach:
            self._pick_edge(int(arcs["row"][distances.argmin()]), int(arcs["column"][distances.argmin()]))
        else:
            self._pick_region(None)


def _room(angle: float, half_width: float, half_height: float) -> float:
    """From the middle of a frame to its border, in this direction."""
    return 1 / max(abs(math.cos(angle)) / half_width, abs(math.sin(angle)) / half_height)


def _along_rim(
    text: str, middle: float, span: float, radius: float, offset: float
) -> list[tuple[object, ...]]:
    """Capitals bent around the circle, `offset` pixels outside it, and upright in its lower half too."""
    pitch = _RIM_PITCH / (radius + offset)
    if (fitting := int(span / pitch)) < 3:
        return []
    text, sense = abbreviate(text, fitting).upper(), -1 if math.sin(middle) >= 0 else 1
    labels = []
    for place, letter in enumerate(text):
        angle = middle + sense * pitch * (place - (len(text) - 1) / 2)
        at = (1 + offset / radius) * np.exp(1j * angle)
        labels.append(
            base.label(at.real, at.imag, letter, 8.5, angle=angle + sense * math.pi / 2, colour=theme.INK)
        )
    return labels
