"""Regions on a circle, with arcs between them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import palette
from ..cohort import Cohort
from ..matrices import Array
from .regions import region_groups
from .text import LETTER_WIDTH, SMALLEST_FONT, Label, abbreviate, shorten, text_width

_REACH, _RIM_PITCH = 9, 6.4
_NAME_SHARE, _ROOMY_SHARE = 0.38, 0.47  # of the radius, at most
_LEAST_RADIUS = 110  # on paper, where the names take what else they need
_CRAMPED = 118  # the radius below which names and a band of networks would leave the arcs no room
_ROOMY = 165  # the radius from which whole names matter more than a larger circle


@dataclass(frozen=True)
class Rim:
    """What surrounds the arcs in a frame of one size."""

    radius: float
    dot: float  # the size of a region's mark
    labels: list[Label]
    bands: list[tuple[float, float, float, float]]  # each network's inner and outer radius, start and end


class Ring:
    """Regions lie on the unit circle as complex numbers, clockwise from the top, network by network."""

    def __init__(self, cohort: Cohort) -> None:
        self.names, self.groups = [str(name) for name in cohort.regions], region_groups(cohort)
        size = len(self.names)
        gap = max(0.7, size / 90) if len(self.groups) > 1 else 0
        self.step, slot = 2 * math.pi / (size + gap * len(self.groups)), gap / 2 + 0.5
        self.angles = np.empty(size)
        for _, regions in self.groups:
            self.angles[regions] = math.pi / 2 - (slot + np.arange(len(regions))) * self.step
            slot += len(regions) + gap
        self.nodes = np.exp(1j * self.angles)

    def curves(self, rows: Array, columns: Array) -> tuple[Array, Array, Array]:
        """The start, the end and the control point of each edge's quadratic curve."""
        start, end = self.nodes[rows], self.nodes[columns]
        # Neighbours are joined close to the rim, which leaves the middle to the long edges.
        return start, end, (start + end) / 2 * 0.85 * np.maximum(1 - np.abs(start - end) / 2, 0) ** 0.8

    def paths(self, rows: Array, columns: Array, n_points: int = 33) -> Array:
        """Points along each edge's curve, (edges, `n_points`)."""
        (start, end, control), t = self.curves(rows, columns), np.linspace(0, 1, n_points)[:, None]
        return ((1 - t) ** 2 * start + 2 * t * (1 - t) * control + t**2 * end).T

    def strokes(self, values: Array, limit: float, palest: float = 0.3) -> dict[str, Array]:
        """Each arc's "width", and its "tone" on the colour scale.

        Below `palest`, a share of `limit`, colours would vanish as thin lines.
        """
        share = np.minimum(np.abs(values) / limit, 1)
        return {
            "tone": np.sign(values) * limit * (palest + (1 - palest) * share),
            "width": 0.5 + share**1.5 * (2.8 if len(self.names) <= 60 else 1.8),
        }

    def dots(self, edge: tuple[int, int] | None, focus: int | None) -> dict[str, Any]:
        """The regions' marks, of which the ends of `edge` and the region `focus` stand out."""
        colours = [palette.NODE] * len(self.names)
        for region in edge or ():
            colours[region] = palette.INK
        if focus is not None:
            colours[focus] = palette.ACCENT
        return {
            "x": self.nodes.real.copy(),
            "y": self.nodes.imag.copy(),
            "name": self.names,
            "colour": colours,
        }

    def rim(self, width: float, height: float, font: float | None = None, focus: int | None = None) -> Rim:
        """With `font`, names keep that size and their length, and fewer are written if they have no room.

        The region `focus` is named in any case.
        """
        half, grouped = min(width, height) / 2 - 4, len(self.groups) > 1
        spacing, share = 0.68 * half * self.step, _ROOMY_SHARE if half > _ROOMY else _NAME_SHARE
        if font is not None:
            longest = font * max(map(text_width, self.names))
            spacing, share = (
                min(spacing, max(half - longest, _LEAST_RADIUS) * self.step),
                1 - _LEAST_RADIUS / half,
            )
        is_crowded = spacing < (font or SMALLEST_FONT)
        if font is None:
            whole = max(share * half / (max(map(len, self.names)) * LETTER_WIDTH), 9)
            # Where not every region is named, names can be larger.
            font = 10 if is_crowded else min(max(0.8 * spacing, SMALLEST_FONT), max(half / 16, 9), 12, whole)
        by_network = grouped and (is_crowded or half < _CRAMPED)
        # Networks named on the rim alone leave the most room to the circle.
        on_rim = not by_network or all(
            len(regions) * self.step * (half - 10) >= min(len(name), 8) * _RIM_PITCH
            for name, regions in self.groups
        )
        if by_network:
            ticks = [
                (self.angles[regions].mean(), name)
                for name, regions in self.groups
                if len(regions) * spacing > 6 and not on_rim
            ]
        else:
            stride = 1 if spacing >= 0.95 * font else math.ceil(1.4 * font / spacing)
            # The last name must keep its distance from the first too.
            clockwise = np.argsort(-self.angles)[::stride][: max(len(self.names) // stride, 1)]
            ticks = [(self.angles[region], self.names[region]) for region in clockwise]
        if focus is not None:
            ticks = [(self.angles[focus], self.names[focus]), *ticks]
            # Measured round the circle from that region, so that neighbours on both sides give way.
            turns = [abs(np.angle(np.exp(1j * (angle - self.angles[focus])))) for angle, _ in ticks]
            least_turn = 0.9 * font * self.step / spacing
            ticks = [ticks[0], *(one for one, turn in zip(ticks, turns, strict=True) if turn >= least_turn)]
        band, letter = 13 if grouped else 0, font * LETTER_WIDTH
        least = int(share * half / letter + 0.01)
        # The largest circle whose every name stays in the frame; one that points at a corner has more room.
        rooms = [_room(angle, width / 2 - 8, height / 2 - 8) for angle, _ in ticks]
        left = (
            room - font * text_width(shorten(name, least))
            for room, (_, name) in zip(rooms, ticks, strict=True)
        )
        radius = max(min([half, *left]) - band - 9, 10)

        labels, bands = [], []
        for room, (angle, name) in zip(rooms, ticks, strict=True):
            text = shorten(
                name, max(least, int((room - radius - band - 9) * len(name) / (font * text_width(name) or 1)))
            )
            at, right = (1 + (band + 9) / radius) * np.exp(1j * angle), math.cos(angle) >= 0
            turn = angle if right else angle + math.pi
            labels.append(Label(at.real, at.imag, text, font, "left" if right else "right", turn))
        for name, regions in self.groups if grouped else ():
            start, end = self.angles[regions[-1]] - self.step / 2, self.angles[regions[0]] + self.step / 2
            bands.append((1 + 6 / radius, 1 + (5 + band) / radius, start, end))
            if on_rim:
                labels += _along_rim(name, (start + end) / 2, end - start, radius, 5.8 + band / 2)
        return Rim(radius, float(np.clip(0.7 * radius * self.step, 3, 9)), labels, bands)

    def at(
        self, point: complex, rows: Array, columns: Array, radius: float, height: float
    ) -> tuple[int, int] | int | None:
        """The edge among these, or the region, on which a click lands. A region's name counts too."""
        reach = _REACH / radius
        if abs(point) > 1 - reach / 2:
            return int(np.abs(self.nodes - point).argmin()) if abs(point) < height / 2 / radius else None
        distances = np.abs(self.paths(rows, columns, 100) - point).min(axis=1)
        if distances.min(initial=math.inf) < reach:
            return int(rows[distances.argmin()]), int(columns[distances.argmin()])
        return None


def _room(angle: float, half_width: float, half_height: float) -> float:
    """From the middle of a frame to its border, in this direction."""
    return 1 / max(abs(math.cos(angle)) / half_width, abs(math.sin(angle)) / half_height)


def _along_rim(text: str, middle: float, span: float, radius: float, offset: float) -> list[Label]:
    """Capitals bent around the circle, `offset` outside it, and upright in its lower half too."""
    pitch = _RIM_PITCH / (radius + offset)
    if (fitting := int(span / pitch)) < 3:
        return []
    text, sense = abbreviate(text, fitting).upper(), -1 if math.sin(middle) >= 0 else 1
    labels = []
    for place, letter in enumerate(text):
        angle = middle + sense * pitch * (place - (len(text) - 1) / 2)
        at = (1 + offset / radius) * np.exp(1j * angle)
        labels.append(
            Label(at.real, at.imag, letter, 8.5, angle=angle + sense * math.pi / 2, colour=palette.INK)
        )
    return labels
