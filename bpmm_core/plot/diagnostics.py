"""The small charts that say whether a fit can be trusted."""

from collections.abc import Mapping, Sequence

import numpy as np

from .. import palette
from ..diagnostics import Diagnostics
from ..errors import InputError
from ..layout.text import Label
from ..matrices import Array
from ..records import Curve
from ..result import Result
from ..wording import listing, subgroup_name
from . import marks
from .axes import COLUMN, TYPE, Axis, Size, padded
from .frame import Figure, frame

LETTERS = {"n_components": "H", "smoothness": "λ", "n_subgroups": "K"}
_LOW = 190  # px, below which a criterion's name does not fit along the y axis


def convergence(result: Result, *, card: Size | None = None) -> Figure:
    """The change in the EM's objective at each iteration, with falls below the line.

    The scale is of powers of ten on both sides of zero, or the first steps would hide all the later ones.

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
    if not (objective := result.convergence.objective):
        raise InputError(f"This fit has no objective to draw. {result.convergence.message}")
    if len(objective) == 1:
        return _curve("Convergence", Curve("Iteration", "Objective", (1,), objective), None, 0, card)
    steps = np.diff(objective)
    heights, names = _decades(steps, 4 if card and card[1] < _LOW else 8)
    data = {"x": np.arange(len(steps)) + 2, "y": heights, "step": steps, "objective": np.array(objective[1:])}
    falls = {name: values[steps < 0] for name, values in data.items()}
    hover = ("Changed by @step{0.00e+0} at iteration @x", "to @objective{0,0.[0000]}")
    layers = [
        marks.rules("y", [0], palette.MUTED),
        marks.line(data, palette.ACCENT),
        marks.points(data, palette.ACCENT, 6 if len(steps) < 25 else 3, name="Points", hover=hover),
        marks.points(falls, palette.PAIR[1], 8, "square", name="Falls", label="Fell"),
    ]
    label = "" if card and card[1] < _LOW else "Change in the objective"
    y = Axis(padded(heights, [0], list(names), share=0.08), label, names=names)
    return frame(
        layers, Axis(padded([1], data["x"]), "Iteration", "whole"), y, (COLUMN, 324), card, "Convergence"
    )


def choice(
    result: Result, setting: str, checks: Diagnostics | None = None, *, card: Size | None = None
) -> Figure:
    """A criterion for each value of a setting that was tried, with a rule at the one that was used.

    Parameters
    ----------
    result : Result
        A fit.
    setting : {"n_components", "smoothness", "n_subgroups"}
        H, λ or K.
    checks : Diagnostics, optional
        What `diagnose` gave. With it, the criterion is the held-out error, and not the fit's own.
    card : (float, float), optional
        A width and height in pixels, which the figure then fills without its title and legend.

    Returns
    -------
    holoviews.Overlay
    """
    tried = result.choices.curves if checks is None else checks.held_out.curves
    if setting not in tried:
        remedy = f"Choose from {listing(tried)}." if tried else 'Only a setting on "auto" has one.'
        raise InputError(f"There is no curve for the setting {setting!r}. {remedy}")
    title, span = ("The choice of", 0) if checks is None else ("Held-out error by", 0.05)
    return _curve(f"{title} {LETTERS[setting]}", tried[setting], getattr(result.choices, setting), span, card)


def shared_dynamics(checks: Diagnostics, *, card: Size | None = None) -> Figure:
    """How alike the subjects change, against the same subjects shifted in time.

    Where they share a response, the same follows for the series without it.

    Parameters
    ----------
    checks : Diagnostics
        What `diagnose` gave.
    card : (float, float), optional
        A width and height in pixels, which the figure then fills without its title.

    Returns
    -------
    holoviews.Overlay
    """
    found = checks.dynamics
    rest = found.without_response
    tests = {"These data": found} | ({} if rest is None else {"Without the response": rest})
    # Each is in the units of its own shifted cohorts, so those can share a row.
    shifted = np.concatenate([one.null for one in tests.values()])
    null = {"change": shifted, "y": 0.6 * marks.spread(np.arange(len(shifted)))}
    own = {"change": [one.observed for one in tests.values()], "y": np.arange(len(tests), 0, -1)}
    hover = ("@change{0.0} SDs",)
    layers = [
        marks.points(null, palette.QUIET, 7, outline=palette.SURFACE, name="Shifted", hover=hover),
        marks.points(own, palette.ACCENT, 13, name="Observed", hover=hover),
    ]
    x = Axis(padded(shifted, own["change"]), "Shared change, in SDs of the shifted cohorts")
    y = Axis((-0.6, len(tests) + 0.6), names=dict(enumerate(["Shifted in time", *reversed(tests)])))
    again = "" if rest is None else f"\nWithout the response, p = {rest.p_value:.3g}"
    return frame(
        layers,
        x,
        y,
        (COLUMN, 130 + 50 * len(tests)),
        card,
        f"Shared dynamics (p = {found.p_value:.3g}){again}",
    )


def stability(checks: Diagnostics, *, card: Size | None = None) -> Figure:
    """Each subgroup's overlap with its best match, in refits to some of the subjects.

    Parameters
    ----------
    checks, card
        As for `shared_dynamics`.

    Returns
    -------
    holoviews.Overlay
    """
    overlaps = {subgroup_name(k): value for k, value in enumerate(checks.stability.agreement)}
    colours = [palette.subgroup_colour(k) for k in range(len(overlaps))]
    x = Axis((0, 1.2), "Overlap with its best match in the refits", "percent", ticks=(0, 0.25, 0.5, 0.75, 1))
    return _bars("Stability of the subgroups", x, overlaps, colours, "{:.0%}", card)


def held_out_error(checks: Diagnostics, *, card: Size | None = None) -> Figure:
    """Squared error on hidden blocks of scans, relative to a static network's.

    Parameters
    ----------
    checks, card
        As for `shared_dynamics`.

    Returns
    -------
    holoviews.Overlay
    """
    errors = checks.held_out.errors
    colours = [
        palette.ACCENT if error == min(errors.values()) else palette.QUIET for error in errors.values()
    ]
    x = Axis((0, 1.25 * max([1, *errors.values()])), "Error / static (lower is better)")
    return _bars("Held-out error", x, errors, colours, "{:.3f}", card)


def _decades(values: Array, most: int) -> tuple[Array, dict[float, str]]:
    """Heights on a signed logarithmic scale, and the names of about `most` places on it."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not sizes.size:
        return 0 * values, {0: "0"}
    lowest = int(np.floor(np.log10(max(sizes.min(), 1e-8 * sizes.max()))))
    heights = np.sign(values) * np.log10(1 + 10 * np.abs(values) / 10.0**lowest)
    low, high = min(np.nanmin(heights), 0), max(np.nanmax(heights), 0)
    names, stride = {0.0: "0"}, max(int(np.ceil((high - low) / most)), 1)
    for sign, reach in ((1, high), (-1, -low)):
        for step in range(stride, round(reach) + stride, stride):
            size = (
                f"{10.0 ** (lowest + step - 1):.0e}"
                if abs(lowest + step - 1) > 4
                else f"{10.0 ** (lowest + step - 1):g}"
            )
            names[sign * float(np.log10(1 + 10.0**step))] = f"{'+' if sign > 0 else '−'}{size}"
    return heights, names


def _curve(title: str, curve: Curve, chosen: float | None, least_span: float, card: Size | None) -> Figure:
    data, hover = {"x": curve.x, "y": curve.y}, ("@y{0,0.[0000]}", "at @x{0.[00]}")
    layers, xs = [], [*curve.x, *([] if chosen is None else [chosen])]
    y = Axis(padded(curve.y, least=least_span), "" if card and card[1] < _LOW else curve.y_label)
    if chosen is not None:
        used = f"Used: {chosen:.4g}" if chosen >= 100 else f"Used: {chosen:.3g}"
        layers.append(
            marks.line({"x": [chosen] * 2, "y": y.limits}, palette.INK, 1.2, dash="dashed", label=used)
        )
    layers += [
        marks.line(data, palette.ACCENT),
        marks.points(data, palette.ACCENT, 6 if len(curve.x) < 25 else 3, name="Points", hover=hover),
    ]
    # A grid of penalties grows by factors, and would crowd at one end of a linear axis.
    if chosen is not None and 0 < 50 * min(xs) < max(xs):
        low, high = np.exp(padded(np.log(xs)))
        x = Axis((low, high), curve.x_label, "log")
    else:
        is_whole = all(float(at).is_integer() for at in curve.x)
        x = Axis(padded(xs), curve.x_label, "whole" if is_whole else "number")
    return frame(layers, x, y, (COLUMN, 324), card, title)


def _bars(
    title: str, x: Axis, values: Mapping[str, float], colours: Sequence[str], form: str, card: Size | None
) -> Figure:
    """From zero, with a rule at 1. `form` formats the value beside each bar."""
    if not values:
        raise InputError(f"{title} has nothing to draw, since that check does not apply to this fit.")
    places, half = np.arange(len(values)), min(0.31, 0.125 * len(values))
    texts = [form.format(value) for value in values.values()]
    bars = {"left": 0 * places, "bottom": places - half, "right": list(values.values()), "top": places + half}
    bars |= {"colour": colours, "name": list(values), "text": texts}
    layers = [
        marks.boxes(bars, "colour", name="Bars", hover=("@name", "@text")),
        marks.rules("x", [1], palette.MUTED, dash="dashed"),
        marks.labels(
            [Label(x.limits[1], at, text, TYPE, "right", colour=palette.INK) for at, text in enumerate(texts)]
        ),
    ]
    y = Axis((len(values) - 0.4, -0.6), names=dict(enumerate(values)))
    return frame(layers, x, y, (COLUMN, 90 + min(22 * len(values), 960)), card, title)
