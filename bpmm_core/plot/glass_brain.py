"""Edges in a glass brain.

This one figure is not HoloViews: nilearn draws the brain's outlines, and only onto Matplotlib's axes.
"""

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .. import palette
from ..layout.edge_sets import EdgeSet
from ..matrices import Array
from . import style
from .axes import INCH, PAGE


def glass_brain(coordinates: Array, found: EdgeSet, region: int | None = None) -> Figure:
    """For print. Call it within `style.drawing`."""
    figure = style.new_figure(PAGE / INCH, 3.0)
    style.add_title(figure, f"{found.title}: {found.drawn(region)}")
    figure.set_layout_engine("none")  # nilearn places its own axes
    draw_glass(figure, coordinates, *found.clearest(region), frame=(0, 0.09, 1, 0.83))
    colours = {"Higher": palette.POSITIVE, "Lower": palette.NEGATIVE}
    keys = [(Line2D([], [], color=colour, lw=2), found.direction(word)) for word, colour in colours.items()]
    style.legend(figure, keys)
    return figure


def draw_glass(
    figure: Figure,
    coordinates: Array,
    rows: Array,
    columns: Array,
    values: Array,
    frame: tuple[float, float, float, float] = (0, 0, 1, 1),
) -> None:
    """Positive edges in red, negative ones in blue, and their regions enlarged."""
    from nilearn.plotting import plot_connectome

    signs = np.zeros((len(coordinates),) * 2)
    signs[rows, columns] = signs[columns, rows] = np.sign(values)
    joined = signs.any(axis=1)
    plot_connectome(
        signs,
        coordinates,
        node_color=np.where(joined, palette.INK, palette.MUTED).tolist(),
        node_size=np.where(joined, 22, 7) * min(1, (40 / len(signs)) ** 0.5),
        edge_cmap=ListedColormap([palette.NEGATIVE, palette.POSITIVE]),
        edge_vmin=-1,
        edge_vmax=1,
        edge_kwargs={"linewidth": 1.5 if len(values) < 60 else 0.7, "alpha": 0.8},
        figure=figure,
        axes=frame,
        colorbar=False,
        alpha=0.4,
    )
