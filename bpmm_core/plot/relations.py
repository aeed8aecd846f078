"""How people's dynamics go with a group, a score, or their sessions or conditions."""

from typing import Any

import numpy as np
import pandas as pd

from .. import palette
from ..inference.relation import Relation
from ..layout.text import Label, shorten
from ..wording import p_text
from . import marks
from .axes import COLUMN, TYPE, WIDE, Axis, Size, padded
from .frame import Figure, frame
from .marks import Layer

_MOST_EFFECTS = 30
_GROUP_GAP = 2.0  # between the same side of two groups, whose sides lie 1 apart


def related_people(found: Relation, *, card: Size | None = None) -> Figure:
    """Each person's value of one measure: by group, against a score, or joined between their two sides.

    Parameters
    ----------
    found : Relation
        What `bpmm_core.relation` gave. Its `measure` is drawn, as it was measured and not adjusted.
    card : (float, float), optional
        A width and height in pixels, which the figure then fills without its title and legend.

    Returns
    -------
    holoviews.Overlay
    """
    row, facts = found.chosen, found.table.attrs
    people = found.people.assign(value=found.people[row["measure"]])
    people = people[people["value"].notna().groupby(people["subject"]).transform("all")]
    label = row["unit"].capitalize() if len(row["unit"]) > 1 else "Seconds"
    if facts["effect"] == "r" and facts["sides"]:
        before, after = (people[people["side"] == side] for side in facts["sides"])
        people, label = (
            after.assign(value=after["value"] - before["value"].to_numpy()),
            f"Change, {row['unit']}",
        )
    low, high = padded(people["value"], least=0.01)
    high += 0.1 * (high - low) * bool(facts["sides"] and facts["covariate"])
    layers, x = _by_score(people, facts) if facts["effect"] == "r" else _by_group(people, facts, low, high)
    title = f"{row['label']}\nAdjusted {p_text(row['p_adjusted'])}"
    return frame(layers, x, Axis((low, high), label), (COLUMN, 340), card, title)


def related_effects(found: Relation, *, card: Size | None = None) -> Figure:
    """The effect size of each measure, with its 95% interval. Of more than 30, the clearest are drawn.

    Parameters
    ----------
    found : Relation
        What `bpmm_core.relation` gave.
    card : (float, float), optional
        A width and height in pixels, which the figure then fills without its title and legend.

    Returns
    -------
    holoviews.Overlay
    """
    facts, clearest = found.table.attrs, [row["measure"] for row in found.rows[:_MOST_EFFECTS]]
    table = found.table[found.table["measure"].isin(clearest)]
    places, passes = np.arange(len(table)), (table["p_adjusted"] < found.alpha).to_numpy()
    colours = np.where(passes, palette.ACCENT, palette.NODE).tolist()
    bars = {"x0": table["effect_low"], "y0": places, "x1": table["effect_high"], "y1": places}
    dots = {"effect": table["effect_size"], "y": places, "label": table["label"].tolist()}
    layers = [
        marks.rules("x", [0], palette.QUIET),
        marks.segments(bars | {"colour": colours}, "colour", 2, name="Intervals"),
        marks.points(dots | {"colour": colours}, "colour", 8, name="Dots", hover=("@label", "@effect{0.00}")),
        *[marks.key(f"Adjusted p below {found.alpha:g}", palette.ACCENT, "circle")] * bool(passes.any()),
    ]
    label = f"Partial correlation with {shorten(str(facts['covariate']), 24)}"
    if facts["effect"] == "g":
        label = f"Hedges' g: {' minus '.join(shorten(name, 18) for name in reversed(facts['labels']))}"
    x = Axis(padded(0, table["effect_low"], table["effect_high"]), label)
    y = Axis((len(table) - 0.4, -0.6), names=dict(enumerate(table["label"])))
    return frame(layers, x, y, (WIDE, 138 + 14.4 * len(table)), card, "Effect sizes, with 95% intervals")


def _by_score(people: pd.DataFrame, facts: dict[Any, Any]) -> tuple[list[Layer], Axis]:
    scores, values = people["score"].to_numpy(), people["value"].to_numpy()
    ends = np.array([scores.min(), scores.max()])
    line = {"x": ends, "value": np.polynomial.Polynomial.fit(scores, values, 1)(ends)}
    dots = {"x": scores, "value": values, "subject": people["subject"].tolist()}
    layers = [_dots(dots, palette.ACCENT), marks.line(line, palette.INK, name="Trend", label="Least squares")]
    return layers, Axis(padded(scores), shorten(str(facts["covariate"]), 40))


def _by_group(
    people: pd.DataFrame, facts: dict[Any, Any], low: float, high: float
) -> tuple[list[Layer], Axis]:
    groups, sides = facts["labels"] if facts["covariate"] else [""], facts["sides"] or [""]
    group = pd.Categorical(people["group"], groups).codes
    side = pd.Categorical(people["side"], sides).codes
    gap, is_paired = _GROUP_GAP if facts["sides"] else 1.0, len(sides) > 1
    people = people.assign(place=gap * group + side, colour=np.take(palette.PAIR, group))
    people["x"] = people["place"] + marks.spread(pd.factorize(people["subject"])[0]) * (
        0.12 if is_paired else 0.4
    )
    layers, means = [], people.groupby("place")["value"].mean()
    if is_paired:
        first, second = people[side == 0], people[side == 1]
        lines = {"x0": first["x"], "y0": first["value"], "x1": second["x"], "y1": second["value"]}
        layers.append(marks.segments(lines, palette.NODE, 1.2, alpha=0.5, name="Lines"))
    bars = {"x0": means.index - 0.26, "mean": means, "x1": means.index + 0.26, "y1": means}
    headings = [
        Label(gap * at + 0.5, high - 0.04 * (high - low), shorten(name, 22), TYPE, colour=palette.INK)
        for at, name in enumerate(groups if is_paired and len(groups) > 1 else ())
    ]
    layers += [
        _dots({name: people[name].tolist() for name in ("x", "value", "subject", "colour")}, "colour"),
        marks.segments(bars, palette.INK, 3.4, name="Means", label="Mean"),
        marks.labels(headings),
    ]
    names = {
        gap * at + place: shorten(side_name or name, 44 // (len(groups) * len(sides)))
        for at, name in enumerate(groups)
        for place, side_name in enumerate(sides)
    }
    return layers, Axis((-0.5, max(names) + 0.5), names=names)


def _dots(data: dict[str, Any], colour: str) -> Layer:
    return marks.points(data, colour, 8, alpha=0.65, name="Dots", hover=("@subject", "@value{0.000}"))
