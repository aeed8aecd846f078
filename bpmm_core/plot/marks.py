"""HoloViews elements, each styled once for both Bokeh and Matplotlib.

Lengths are in pixels. A style is one value, or the name of a column that has one for each mark. `name` is the
element's group, `label` its entry in the legend, and `hover` the lines of its tooltip. Tooltips are HTML, so
users' text may reach them only through an @column.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

import holoviews as hv
import holoviews.plotting.bokeh
import holoviews.plotting.mpl
import numpy as np
from bokeh.core.property.vectorization import value

from .. import palette
from ..layout.text import Label, columns
from ..matrices import Array
from ..wording import printable
from . import on_paper, on_screen
from .axes import POINT

Layer: TypeAlias = Any  # HoloViews has no annotations to speak of
Columns: TypeAlias = Mapping[str, Any]

KEY = "Key"  # the group of an element that is there for the legend alone
_STROKE = 0.5  # points of line, or of marker, for a pixel; paper takes finer ones than a screen
_MARKERS = {"circle": "o", "ring": "o", "diamond": "d", "square": "s", "tick": "|", "triangle": "^"}


def line(
    data: Columns, colour: str, width: float = 2, *, alpha: float = 1, dash: str = "solid", **about: Any
) -> Layer:
    """Through the first two columns."""
    return _element(
        hv.Curve,
        data,
        1,
        {"color": colour, "alpha": alpha},
        {"line_width": width, "line_join": "round", "line_dash": [4, 3] if dash == "dashed" else dash},
        {"linewidth": _STROKE * width, "linestyle": dash},
        **about,
    )


def band(x: Any, low: Any, high: Any, colour: str, alpha: float = 0.15, **about: Any) -> Layer:
    """Left out where there is no interval."""
    data = {"x": x, "low": low, "high": high} if np.isfinite(low).any() else columns(("x", "low", "high"), [])
    screen, paper = {"color": colour, "line_alpha": 0}, {"color": colour, "facecolor": colour, "linewidth": 0}
    return _element(hv.Area, data, 1, {"alpha": alpha}, screen, paper, **about)


def points(
    data: Columns,
    colour: str,
    size: float | str = 6,
    marker: str = "circle",
    *,
    alpha: float = 1,
    outline: str | None = None,
    **about: Any,
) -> Layer:
    """At the first two columns."""
    sizes, fill, is_tick = _style(size, data), _style(colour, data), marker == "tick"
    hollow = marker == "ring"
    width = 2 if is_tick else 1.2 if hollow else 0.7 if outline else 0
    screen = {"size": sizes, "fill_color": None if hollow else fill, "line_width": width}
    screen |= {"marker": "dash", "angle": 90} if is_tick else {"marker": "circle" if hollow else marker}
    screen["line_color"] = fill if hollow or is_tick else outline
    paper = {"s": (sizes * _STROKE) ** 2, "marker": _MARKERS[marker], "linewidth": _STROKE * width}
    paper |= {"color": "none", "edgecolors": fill} if hollow else {"color": fill}
    paper |= {"edgecolors": outline} if outline or is_tick else {}
    return _element(hv.Scatter, data, 1, {"alpha": alpha}, screen, paper, **about)


def segments(data: Columns, colour: str, width: float = 1, *, alpha: float | str = 1, **about: Any) -> Layer:
    """From the first two columns to the next two."""
    both = {"color": _style(colour, data), "alpha": _style(alpha, data)}
    return _element(
        hv.Segments, data, 4, both, {"line_width": width}, {"linewidth": _STROKE * width}, **about
    )


def boxes(data: Columns, colour: str, *, alpha: float | str = 1, gap: float = 0, **about: Any) -> Layer:
    """The first four columns are left, bottom, right and top. `gap` keeps neighbours from merging."""
    fill, opacity = _style(colour, data), _style(alpha, data)
    screen = {"fill_color": fill, "fill_alpha": opacity, "line_width": gap}
    screen["line_color"] = palette.SURFACE if gap else None
    paper = {"facecolor": fill, "alpha": opacity, "edgecolor": palette.SURFACE, "linewidth": _STROKE * gap}
    return _element(hv.Rectangles, data, 4, {}, screen, paper, **about)


def outlines(corners: Iterable[Sequence[float]], colour: str, width: float = 1.5, **about: Any) -> Layer:
    """The sides of boxes, each given as left, bottom, right and top."""
    sides = [
        side
        for x0, y0, x1, y1 in corners
        for side in ((x0, y0, x1, y0), (x1, y0, x1, y1), (x1, y1, x0, y1), (x0, y1, x0, y0))
    ]
    return segments(columns(("x0", "y0", "x1", "y1"), sides), colour, width, **about)


def rules(axis: str, places: Iterable[float], colour: str, *, dash: str = "solid", **about: Any) -> Layer:
    """Lines across the whole frame, at these values of "x" or "y"."""
    screen = {"line_width": 1, "line_dash": dash}
    paper = {"linewidth": 1.2 * _STROKE, "linestyle": dash}
    kind = hv.VLines if axis == "x" else hv.HLines
    return _element(kind, {axis: list(places)}, 1, {"color": colour}, screen, paper, **about)


def curves(paths: Array, data: Columns, limit: float, *, quick: bool = False, **about: Any) -> Layer:
    """`paths` is (curves, points), complex. Each has a "width", and a "tone" on a diverging scale to `limit`.

    HoloViews takes milliseconds for every path. So `quick` gives one table of short segments, which look the
    same on screen but would be no use to a drawing program.
    """
    both = {
        "color": hv.dim("tone"),
        "cmap": list(palette.DIVERGING),
        "clim": (-limit, limit),
        "colorbar": False,
    }
    styles = (
        both,
        {"line_width": hv.dim("width"), "line_cap": "round"},
        {"linewidth": hv.dim("width") * _STROKE},
    )
    if not quick:
        return _styled(hv.Contours(_shapes(paths, data), vdims=list(data)), *styles, **about)
    start, end = paths[:, :-1].astype(np.complex64).ravel(), paths[:, 1:].astype(np.complex64).ravel()
    pieces = {"x0": start.real, "y0": start.imag, "x1": end.real, "y1": end.imag}
    pieces |= {name: np.repeat(values, paths.shape[1] - 1) for name, values in data.items()}
    return _element(hv.Segments, pieces, 4, *styles, **about)


def shapes(outlines: Iterable[Array], data: Columns, alpha: float = 1, **about: Any) -> Layer:
    """Within outlines of complex points, filled with the column "colour"."""
    element = hv.Polygons(_shapes(outlines, data), vdims=list(data))
    screen = {"color": hv.dim("colour"), "line_color": None}
    return _styled(
        element, {"alpha": alpha}, screen, {"facecolor": hv.dim("colour"), "linewidth": 0}, **about
    )


def image(
    cells: Array,
    bounds: tuple[float, float, float, float],
    colours: Sequence[str],
    limits: tuple[float, float],
    *,
    missing: str = "#00000000",
    lookups: Mapping[str, Sequence[str]] | None = None,
    **about: Any,
) -> Layer:
    """`cells` run from the top down. `lookups` name each unit of "$x" or "$y" away from 0, as `$x{name}`."""
    element = hv.Image(np.asarray(cells, np.float32), bounds=bounds, vdims=["value"])
    both = {"cmap": list(colours), "clim": limits, "clipping_colors": {"NaN": missing}}
    screen = {"hooks": [partial(on_screen.name_cells, lookups or {})]}
    return _styled(element, both, screen, {}, **about)


def labels(texts: Sequence[Label], **about: Any) -> Layer:
    """Text as marks, which unlike a title never reads $$ as TeX."""
    data = columns(Label._fields, texts)
    data |= {"font": [f"{size:.1f}px" for size in data["size"]], "angle": np.degrees(data["angle"])}
    align, angle, colour = hv.dim("align"), hv.dim("angle"), hv.dim("colour")
    screen = {"text_font_size": hv.dim("font"), "text_align": align, "angle": angle, "text_color": colour}
    paper = {"size": hv.dim("size") * POINT, "horizontalalignment": align, "rotation": angle, "color": colour}
    screen["text_font"] = value(palette.FONT)  # a bare string would name a column
    paper |= {"verticalalignment": "center_baseline", "hooks": [on_paper.anchor_labels]}
    return _element(hv.Labels, data, 2, {}, screen, paper, **about)


def key(label: str, colour: str, marker: str = "square", alpha: float = 1) -> Layer:
    """An entry of the legend alone. `marker` may also be "line", and a triangle is hollow."""
    nowhere = {"x": [math.nan], "y": [math.nan]}
    if marker == "line":
        return line(nowhere, colour, 2.8, alpha=alpha, name=KEY, label=label)
    if marker == "triangle":
        return points(
            nowhere, palette.SURFACE, 11, marker, alpha=alpha, outline=colour, name=KEY, label=label
        )
    return points(nowhere, colour, 11, marker, alpha=alpha, name=KEY, label=label)


def spread(numbers: Array) -> Array:
    """From −0.5 to 0.5 by the golden ratio, which keeps points apart without random numbers."""
    return (numbers * 0.618) % 1 - 0.5


def _style(given: Any, data: Columns) -> Any:
    return hv.dim(given) if isinstance(given, str) and given in data else given


def _shapes(outlines: Iterable[Array], data: Columns) -> list[dict[str, Any]]:
    return [
        {"x": outline.real, "y": outline.imag} | {name: values[at] for name, values in data.items()}
        for at, outline in enumerate(outlines)
    ]


def _element(kind: Any, data: Columns, n_keys: int, *styles: dict[str, Any], **about: Any) -> Layer:
    names, arrays = list(data), {name: np.asarray(values) for name, values in data.items()}
    return _styled(kind(arrays, names[:n_keys], names[n_keys:]), *styles, **about)


def _styled(
    element: Layer,
    both: dict[str, Any],
    screen: dict[str, Any],
    paper: dict[str, Any],
    *,
    name: str | None = None,
    label: str = "",
    hover: Sequence[str] = (),
    follows_x: bool = False,
) -> Layer:
    """With `follows_x`, the tooltip shows at any height."""
    if hover:
        screen = screen | {"tools": ["hover"], "hover_tooltips": on_screen.tooltip(*hover)}
        screen["hover_mode"] = "vline" if follows_x else "mouse"
    element = element.relabel(printable(label), name or element.group)
    both = both | {"show_legend": bool(label)}
    return element.opts(**both, **screen, backend="bokeh").opts(**both, **paper, backend="matplotlib")
