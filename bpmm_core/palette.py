"""The colours of data, which the dashboard and the exported figures share."""

import numpy as np

FONT = "Roboto, Helvetica, Arial, sans-serif"
INK, MUTED, LINE, WASH, SURFACE = "#17213a", "#566279", "#dfe4ec", "#f2f4f8", "#ffffff"
ACCENT = "#3d4fc4"
CENSORED = "#f0b555"
PAIR = (INK, "#d55e00")  # two fits side by side
QUIET, NODE, SIMILAR = "#b4bccb", "#97a1b5", "#2b3a7a"

# ColorBrewer's RdBu, with blue for negative. Its darkest ends look alike on a projector, and are left off.
_RED_BLUE = (
    "#2166ac",
    "#4393c3",
    "#92c5de",
    "#d1e5f0",
    "#f7f7f7",
    "#fddbc7",
    "#f4a582",
    "#d6604d",
    "#b2182b",
)

# Okabe and Ito's colours, then Tol's, with those least like red and blue first.
SUBGROUPS = (
    *("#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#332288", "#d55e00"),
    *("#999933", "#882255", "#0072b2", "#44aa99", "#aa4499", "#777777"),
)

# Tol's light colours, which are made to lie under dark marks, first those that colour-blind readers
# tell apart best.
CONDITIONS = ("#77aadd", "#ee8866", "#aaaa00", "#ffaabb", "#eedd88", "#99ddff", "#44bb99", "#bbcc33")

# Neighbours differ in lightness as well as in hue, since they meet in a ribbon with no line between them.
STATES = (
    *("#4f5bbf", "#f4b63f", "#45c2b1", "#b0384f", "#b5dcf7", "#5c3d2e"),
    *("#e884b8", "#2f7d4f", "#d9e68c", "#3b1f70", "#e0702a", "#8a8f99"),
    *("#1f8fb3", "#f7d0b0", "#8f4fa8", "#7f7a1f", "#c9bff2", "#7cc45a", "#c49a8a", "#146b6b"),
)


def blend(colours: tuple[str, ...], size: int) -> tuple[str, ...]:
    """`size` evenly spaced colours that pass through these."""
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in colours]).T
    places = np.linspace(0, len(colours) - 1, size)
    mixed = np.array([np.interp(places, range(len(colours)), one) for one in channels], np.uint8)
    return tuple(f"#{bytes(colour.tolist()).hex()}" for colour in mixed.T)


DIVERGING = blend(_RED_BLUE, 255)
NEGATIVE, POSITIVE = DIVERGING[0], DIVERGING[-1]


def subgroup_colour(subgroup: int) -> str:
    return SUBGROUPS[subgroup % len(SUBGROUPS)]


def state_colour(state: int) -> str:
    return STATES[state % len(STATES)]


def lettering(colour: str) -> str:
    """Nearly black or nearly white, whichever reads better on this colour. No theme swaps either."""
    red, green, blue = bytes.fromhex(colour[1:])
    return "#101010" if 0.299 * red + 0.587 * green + 0.114 * blue > 135 else "#fefefe"


def shades(colour: str) -> list[str]:
    """From a trace of the colour to all of it. They are translucent, and so suit any background."""
    return [f"{colour}{opacity:02x}" for opacity in range(15, 256, 4)]
