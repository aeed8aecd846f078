"""Sizes, axes and colour bars, described once for both back ends. Lengths are in pixels."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

Size: TypeAlias = tuple[float, float]  # width and height

INCH = 120
POINT = 72 / INCH  # of type, for a pixel
COLUMN, WIDE, PAGE = (millimetres / 25.4 * INCH for millimetres in (89, 120, 183))  # a journal's widths
SMALL, TYPE = 6 / POINT, 7 / POINT  # its sizes of type
ROW = 1.1 * SMALL  # the least height of a named row


@dataclass(frozen=True)
class Axis:
    """`limits` that fall turn the axis round. "hidden" has no line, ticks or label."""

    limits: tuple[float, float]
    label: str = ""
    kind: Literal["number", "whole", "percent", "log", "scan", "hidden"] = "number"
    ticks: Sequence[float] | None = None
    names: dict[float, str] | None = None  # in place of numbers, by place
    font: float | None = None  # of the names
    bold: Sequence[float] = ()  # the places of names that head others, on paper
    upright: bool = False  # whether the names stand on end
    tr: float | None = None  # for a row of seconds under the scans, on screen
    grid: bool = False


@dataclass(frozen=True)
class ColourBar:
    label: str
    colours: Sequence[str]
    limits: tuple[float, float]
    below: bool = False
    saturated: bool = False  # whether some values lie beyond the limits


def padded(*values: Any, share: float = 0.06, least: float = 0) -> tuple[float, float]:
    """Limits around these values that cover at least `least`, so that trifling differences look trifling."""
    known = np.concatenate([np.ravel(np.asarray(one, float)) for one in values])
    known = known[np.isfinite(known)]
    low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
    half = (max(high - low, least) or 0.1 * abs(high) or 0.1) * (0.5 + share)
    return (low + high) / 2 - half, (low + high) / 2 + half


def journal_width(wanted: float) -> float:
    return next((width for width in (COLUMN, WIDE) if width >= wanted), PAGE)
