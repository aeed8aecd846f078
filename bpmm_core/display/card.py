"""A summary in plain text and tables, and its HTML."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, singledispatch
from importlib.resources import files
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from jinja2 import Template

MOST_ROWS, MOST_COLUMNS, MOST_NOTES = 12, 14, 20
# Commands to a terminal, marks that reverse the text after them, and what UTF-8 cannot hold.
_UNPRINTABLE = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


@dataclass(frozen=True, eq=False)
class Table:
    """Only its first rows and columns are shown. `colours` mark the rows, as in the figures."""

    title: str
    frame: pd.DataFrame
    sentence: str = ""
    colours: Sequence[str] = ()
    most_rows: int = MOST_ROWS


@dataclass(frozen=True, eq=False)
class Card:
    """Every text is plain, and may hold users' words."""

    title: str
    facts: Mapping[str, str] = field(default_factory=dict)  # the empty ones are left out
    tables: Sequence[Table] = ()
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()  # folded away
    simulated: bool = False
    numbered: str = ""  # what counts from 1 here, and from 0 in code


@singledispatch
def card_of(value: object) -> Card:
    """Cards are registered from above, so that a `Result` can show analyses without importing them."""
    raise TypeError(f"No card is registered for {type(value).__name__}.")


class Displayed:
    """Shows its card in a notebook, and the card's title at a prompt. A dataclass needs `repr=False`."""

    def __repr__(self) -> str:
        return printable(f"<{type(self).__name__}: {card_of(self).title}>")

    def _repr_html_(self) -> str:
        return printable(_template().render(kind=type(self).__name__, card=card_of(self)))


def printable(text: str) -> str:
    return _UNPRINTABLE.sub(" ", text)


@cache
def _template() -> "Template":
    from jinja2 import Environment, StrictUndefined

    templates = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    source = (files(__package__) / "card.html").read_text("utf-8")
    return templates.from_string(source, {"cut": _cut, "most_notes": MOST_NOTES})


def _cut(table: Table) -> dict[str, Any]:
    frame = table.frame.iloc[: table.most_rows, :MOST_COLUMNS]
    sizes = zip(frame.shape, table.frame.shape, ("rows", "columns"), strict=True)
    cuts = [f"the first {shown} of {whole:,} {noun}" for shown, whole, noun in sizes if shown < whole]
    return {
        "headings": [str(heading) for heading in frame.columns],
        "numeric": [dtype.kind in "iuf" for dtype in frame.dtypes],
        "rows": [[_text(cell) for cell in row] for row in frame.itertuples(index=False, name=None)],
        "remark": f"These are {' and '.join(cuts)}." if cuts else "",
    }


def _text(cell: Any) -> str:
    if pd.isna(cell) is True:
        return ""
    if isinstance(cell, bool | np.bool_):
        return "yes" if cell else "no"
    if isinstance(cell, float | np.floating):
        return (f"{cell:z.3g}" if abs(float(cell)) < 100 else f"{cell:.1f}".removesuffix(".0")).replace(
            "-", "−"
        )
    return str(cell)
