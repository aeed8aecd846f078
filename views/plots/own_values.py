"""Each subject's own value of one edge, on both sides of a comparison."""

import numpy as np
import pandas as pd
from bokeh.models import ColumnDataSource, Range1d

from ..ui import theme
from ..wording import shorten
from . import base

_ARM_GAP = 2.0  # between the same session of two arms, whose sessions lie 1 apart


class OwnDots:
    """A dot per subject and a bar for their mean. A line joins a subject's two values, red if it rises."""

    def __init__(self) -> None:
        self.figure = plot = base.chart(
            "own-values",
            "Dot plot of each subject's own value of the chosen edge",
            x_range=Range1d(),
            y_range=Range1d(),
            min_border_right=12,
        )
        plot.yaxis.ticker.desired_num_ticks = 5
        self._dots, self._lines, self._means = (
            ColumnDataSource(base.columns(names, []), name=f"own-{part}")
            for part, names in (
                ("dots", ("x", "value", "subject")),
                ("lines", ("x0", "y0", "x1", "y1", "colour")),
                ("means", ("x0", "x1", "mean")),
            )
        )
        plot.hspan([0], line_color=theme.MUTED, line_alpha=0.4)
        plot.segment("x0", "y0", "x1", "y1", source=self._lines, color="colour", alpha=0.45, line_width=1.2)
        dots = plot.scatter(
            "x", "value", source=self._dots, size=6, color=theme.MUTED, alpha=0.7, line_width=0
        )
        plot.segment("x0", "mean", "x1", "mean", source=self._means, color=theme.INK, line_width=3)
        base.add_hover(plot, dots, "@subject", "@value{0.00}")
        self._arms = base.add_labels(plot)

    def show(self, values: pd.DataFrame, measure: str) -> None:
        """`values` is one edge of `OwnValues`. Unpaired groups take the places of the two sides."""
        if values["side"].nunique() == 1:
            values = values.assign(side=values["group"], group="")
        arms, arm_names = pd.factorize(values["group"])
        sides, side_names = pd.factorize(values["side"])
        table = values.assign(place=_ARM_GAP * arms + sides).dropna(subset="value")
        is_paired = table["subject"].duplicated().any()
        # Spread by the golden ratio, so that dots neither pile up nor jump between edges.
        spread = (pd.factorize(table["subject"])[0] * 0.618) % 1 - 0.5
        table["x"] = table["place"] + spread * (0.1 if is_paired else 0.4)
        self._dots.data = {name: table[name].tolist() for name in ("x", "value", "subject")}
        lines = []
        for _, own in table.groupby("subject") if is_paired else ():
            if len(own) == 2:
                (x0, y0), (x1, y1) = own[["x", "value"]].to_numpy()
                lines.append((x0, y0, x1, y1, theme.POSITIVE if y1 > y0 else theme.NEGATIVE))
        self._lines.data = base.columns(("x0", "y0", "x1", "y1", "colour"), lines)
        means = table.groupby("place")["mean"].first()
        places = means.index.to_numpy()
        self._means.data = {"x0": places - 0.24, "x1": places + 0.24, "mean": means.to_numpy()}

        plot, ends = self.figure, np.r_[0, table["value"].to_numpy()]
        low, high = ends.min(), ends.max()
        span = max(high - low, 0.05)
        plot.x_range.update(start=-0.5, end=_ARM_GAP * max(len(arm_names) - 1, 0) + 1.5)
        plot.y_range.update(start=low - 0.06 * span, end=high + (0.18 if len(arm_names) > 1 else 0.06) * span)
        plot.yaxis.axis_label = measure.capitalize().replace(" correlation", " corr.")
        names = [shorten(str(name), 22 // max(len(arm_names), 1)) for name in side_names]
        base.name_ticks(
            plot.xaxis,
            {_ARM_GAP * arm + side: name for arm in range(len(arm_names)) for side, name in enumerate(names)},
        )
        self._arms.data = base.label_columns(
            [
                base.label(_ARM_GAP * arm + 0.5, high + 0.11 * span, shorten(name, 22), 12, colour=theme.INK)
                for arm, name in enumerate(arm_names)
            ]
        )
