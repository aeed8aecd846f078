"""The look of a journal's figure. Sizes are in inches, and type in points."""

import io
import textwrap
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import IO, Any

import matplotlib as mpl
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.layout_engine import ConstrainedLayoutEngine

from .. import palette
from ..wording import printable
from . import axes

TYPE, SMALL = axes.TYPE * axes.POINT, axes.SMALL * axes.POINT
LETTER = 0.56 / 72  # inches of width for each point of size, on average
DPI = 300

_lock = threading.RLock()  # matplotlib's fonts and settings are shared by all threads
_INSTALLED = {font.name for font in fontManager.ttflist}
_FONT = next((name for name in ("Arial", "Liberation Sans") if name in _INSTALLED), "DejaVu Sans")
_FALLBACKS = ("Noto Sans CJK JP", "Microsoft YaHei", "PingFang SC", "Arial Unicode MS", "WenQuanYi Zen Hei")
_SETTINGS: dict[Any, Any] = {
    "font.family": [_FONT, "DejaVu Sans", *(name for name in _FALLBACKS if name in _INSTALLED), "sans-serif"],
    "font.size": TYPE,
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.image_inline": True,
    "svg.hashsalt": "bpmm",
    "savefig.bbox": None,
    "axes.titlesize": 8,
    "axes.titlelocation": "left",
    "figure.titlesize": 8,
    "figure.labelsize": TYPE,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.5,
    "lines.linewidth": 1.0,
    "lines.markersize": 3,
    "patch.linewidth": 0,
    "legend.frameon": False,
    "legend.fontsize": SMALL,
    "legend.title_fontsize": SMALL,
    "legend.handlelength": 1.4,
    "legend.columnspacing": 1.2,
    "image.interpolation": "nearest",
    **dict.fromkeys(
        ("text.color", "axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color"), palette.INK
    ),
    **{
        f"{axis}tick.{name}": value
        for axis in "xy"
        for name, value in (("labelsize", SMALL), ("major.size", 2), ("major.width", 0.5), ("major.pad", 2))
    },
}


@contextmanager
def drawing() -> Iterator[None]:
    """Puts the style in force, for one thread at a time. Both draw and save within it."""
    with _lock, mpl.rc_context(_SETTINGS):
        yield


def new_figure(width: float, height: float) -> Figure:
    figure = Figure(figsize=(width, height), layout="constrained", facecolor=palette.SURFACE)
    FigureCanvasAgg(figure)
    return figure


def add_title(figure: Figure, title: str) -> None:
    if title:
        width = figure.get_figwidth()
        # Wrapped and not cut, since a title may name regions.
        lines = textwrap.wrap(printable(title), int(width / (8 * LETTER)))
        figure.suptitle("\n".join(lines), x=0.04 / width, ha="left", weight="bold")


def mark_simulated(figure: Figure, about: str = "") -> None:
    """In a strip of its own at the foot, so that it covers nothing. `about` says what was simulated."""
    words = f"Simulated data. {about}" if about else "Simulated data"
    lines = textwrap.wrap(words, int(figure.get_figwidth() / (SMALL * LETTER)))
    height = 0.1 * len(lines)  # inches
    figure.set_figheight(figure.get_figheight() + height - 0.1)
    if isinstance(engine := figure.get_layout_engine(), ConstrainedLayoutEngine):
        strip = height / figure.get_figheight()
        engine.set(rect=(0, strip, 1, 1 - strip))
        for key in figure.legends:
            key.borderaxespad += height * 72 / SMALL  # with an anchor, the layout would keep no room for it
    figure.text(0.995, 0.004, "\n".join(lines), ha="right", va="bottom", size=SMALL, color=palette.MUTED)


def save(figure: Figure, file: IO[bytes], file_format: str) -> None:
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(file_format)
    picture = io.BytesIO()
    figure.savefig(picture, format=file_format, dpi=DPI, metadata=undated)
    contents = picture.getvalue()
    if file_format == "svg":
        # Liberation Sans has the measurements of Arial, which is what a journal's computer has.
        contents = contents.replace(b" 'Liberation Sans', ", b" 'Liberation Sans', 'Arial', ")
    file.write(contents)


def legend(figure: Figure, entries: Sequence[tuple[Any, str]]) -> None:
    """Under the figure, from pairs of a mark and its name."""
    marks, names = zip(*entries, strict=True)
    letters = figure.get_figwidth() / (SMALL * LETTER)
    widths = [len(name) + 6 for name in names]
    fitting = len(names) if sum(widths) <= letters else int(letters / max(widths))
    place: Any = "outside lower center" if figure.get_constrained_layout() else "lower center"
    figure.legend(marks, names, loc=place, ncols=max(fitting, 1))
