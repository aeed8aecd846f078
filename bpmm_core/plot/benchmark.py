"""The paper's two figures, for `bpmm benchmark`. Lines differ in dash or marker as well as in colour."""

from collections.abc import Mapping, Sequence
from textwrap import fill

import numpy as np
import pandas as pd

from .. import palette
from . import marks
from .axes import PAGE, Axis
from .frame import Figure, frame, panels

# Okabe and Ito's palette.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#000000")
_DASHES = ("solid", "dashed", "solid", "dashed", "dashdot", "dashed", "dotted")
_MARKERS = ("circle", "square", "diamond")


def methods_over_time(traces: Mapping[str, Sequence[float]], changes: Sequence[int], title: str) -> Figure:
    """F1 at each scan. A method that did not run has no values, and keeps its place in the palette."""
    layers = [marks.rules("x", np.add(changes, 0.5), palette.QUIET)]
    for (name, trace), colour, dash in zip(traces.items(), _COLOURS, _DASHES, strict=True):
        data = {"scan": np.arange(1, len(trace) + 1), "f1": trace, "method": [name] * len(trace)}
        layers.append(
            marks.line(data, colour, dash=dash, label=name, hover=("@method", "@f1{0.00} at scan @scan"))
        )
    layers.append(marks.key("True change", palette.QUIET, "line"))
    x = Axis((1, max(map(len, traces.values()))), "Scan", "whole")
    return frame(layers, x, Axis((-0.02, 1.02), "F1"), (PAGE, 370), title=title)


def scores_by_spurious(
    methods: Mapping[str, pd.DataFrame], scores: Mapping[str, str], networks: Mapping[str, str], title: str
) -> Figure:
    """A row for each method's cells, a column for each score, and a line for each type of network."""
    figures, cells = [], pd.concat(methods)
    numbers = sorted(set(cells["n_spurious"]))
    for row, (method, own) in enumerate(methods.items()):
        for column, (score, heading) in enumerate(scores.items()):
            layers = []
            for place, (network, label) in enumerate(networks.items()):
                values = own[own["network"] == network].groupby("n_spurious")[score]
                mean, spread, colour = values.mean(), values.std().fillna(0), _COLOURS[place]
                data = {"x": mean.index + 0.12 * (place - 1), "mean": mean}
                layers += [
                    marks.segments(
                        {"x": data["x"], "low": mean - spread, "x1": data["x"], "high": mean + spread}, colour
                    ),
                    marks.line(data, colour, 1.4),
                    marks.points(data, colour, 6, _MARKERS[place], label=label, hover=("@mean{0.00}",)),
                ]
            top = np.nanmax([1, *cells[score]])
            x = Axis((numbers[0] - 0.6, numbers[-1] + 0.6), ticks=numbers)
            y = Axis((-0.05 * top, 1.05 * top), "" if column else method)
            figures.append(
                frame(
                    layers,
                    x,
                    y,
                    (PAGE / len(scores), 150 + 110 / len(methods)),
                    title="" if row else fill(heading, 16),
                )
            )
    return panels(figures, len(scores), title)
