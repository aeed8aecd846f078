"""Colours and type, for both the page and the figures.

The server knows only the light colours. The theme is the browser's affair: pages use the CSS variables, and
theme.js swaps each figure's colours for their dark twins. So a figure must take its colours from here.
"""

from typing import Any

from bpmm_core import palette

FONT = palette.FONT
INK, MUTED, LINE, WASH, SURFACE = palette.INK, palette.MUTED, palette.LINE, palette.WASH, palette.SURFACE
ACCENT, CENSORED, PAIR = palette.ACCENT, palette.CENSORED, palette.PAIR
QUIET, NODE, SIMILAR = palette.QUIET, palette.NODE, palette.SIMILAR
DIVERGING, NEGATIVE, POSITIVE = palette.DIVERGING, palette.NEGATIVE, palette.POSITIVE
_SUBGROUPS, subgroup_colour = palette.SUBGROUPS, palette.subgroup_colour

# On a dark page zero is dark too, so that strong edges are still what stands out.
_DARK_DIVERGING = palette.blend(("#74bcf7", "#3672ab", "#262d3d", "#ad4a45", "#ff8f78"), 255)
# These would be lost on a dark page.
_LIGHTENED = {"#332288": "#9484f0", "#882255": "#d4517f", "#0072b2": "#2b86d1"}
_LIGHTENED |= {"#4f5bbf": "#6571dc", "#b0384f": "#c4485f", "#5c3d2e": "#8f6a52", "#3b1f70": "#a78bdc"}

# Each CSS variable, light and dark. No dark colour may equal another variable's light one.
_DRAWN = {
    "ink": (INK, "#e7ebf4"),
    "muted": (MUTED, "#a4aec3"),
    "line": (LINE, "#323b50"),
    "wash": (WASH, "#11151f"),
    "surface": (SURFACE, "#1b2130"),
    "accent": (ACCENT, "#9aa8ff"),
    "censored": (CENSORED, CENSORED),
    "quiet": (QUIET, "#5b667e"),
    "node": (NODE, "#707c96"),
    "similar": (SIMILAR, "#b3bfff"),
    "negative": (NEGATIVE, _DARK_DIVERGING[0]),
    "positive": (POSITIVE, _DARK_DIVERGING[-1]),
    **{f"subgroup-{k}": (colour, _LIGHTENED.get(colour, colour)) for k, colour in enumerate(_SUBGROUPS)},
    **{f"state-{h}": (colour, _LIGHTENED.get(colour, colour)) for h, colour in enumerate(palette.STATES)},
    # Each is dimmed by the same share, so that light marks show on it and it stays apart from the others.
    **{
        f"condition-{at}": (colour, palette.blend((colour, "#1b2130"), 5)[1])
        for at, colour in enumerate(palette.CONDITIONS)
    },
}
VARIABLES = (
    _DRAWN
    | {
        "edge": ("#cdd4e0", "#465169"),
        "track": ("#e4e8f0", "#2a3246"),
        "raised": (SURFACE, "#465169"),
        "bar": (INK, "#090c14"),
        "accent-wash": ("#eceefb", "#272f55"),
        "good": ("#0b7350", "#63d3a6"),
        "good-wash": ("#e4f5ee", "#15332c"),
        "caution": ("#8a5a00", "#f2c46b"),
        "caution-wash": ("#fdf3dc", "#392f19"),
        "bad": ("#b3261e", "#ff9c94"),
        "bad-wash": ("#fdecea", "#43232a"),
        "picture": ("none", "invert(1) hue-rotate(180deg)"),  # a filter for pictures drawn on the server
        "diverging": tuple(
            f"linear-gradient(to right, {', '.join(ramp[::31] + ramp[-1:])})"
            for ramp in (DIVERGING, _DARK_DIVERGING)
        ),
    }
)
TWINS: list[Any] = [*_DRAWN.values(), (DIVERGING, _DARK_DIVERGING)]

_LIGHT, _DARK = (
    f"color-scheme: {scheme}; " + " ".join(f"--{name}: {pair[side]};" for name, pair in VARIABLES.items())
    for side, scheme in enumerate(("light", "dark"))
)

# Bokeh reads the variables whose names start with bk.
PAGE_CSS = f"""
:root {{
  {_LIGHT} --font: {FONT};
  --bk-background-fill-color: var(--surface); --bk-border-fill-color: var(--surface);
  --bk-major-label-text-color: var(--muted); --bk-axis-label-text-color: var(--ink);
  --bk-grid-line-color: var(--line);
}}
:root[data-scheme="dark"] {{ {_DARK} }}
@media (prefers-color-scheme: dark) {{ :root:not([data-scheme]) {{ {_DARK} }} }}
:root, :root body {{ background: var(--wash); }}
#disconnected {{
  position: fixed; inset: 0 0 auto; z-index: 2000; padding: 17px; text-align: center;
  background: var(--bad); color: var(--surface); font: 14px var(--font);
}}
"""

MATERIAL: dict[str, Any] = {
    "palette": {"primary": {"main": ACCENT}, "text": {"primary": INK, "secondary": MUTED}},
    "typography": {"fontFamily": FONT, "fontSize": 12, "button": {"textTransform": "none", "fontSize": 13.5}},
    "shape": {"borderRadius": 8},
}


def css(colour: str) -> str:
    """One of the colours above, as the CSS variable that follows the theme."""
    return next(f"var(--{name})" for name, (light, _) in _DRAWN.items() if light == colour)
