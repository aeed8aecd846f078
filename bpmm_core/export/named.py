"""Several analyses of one fit in one export, each under its name."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import count
from typing import TypeVar

from .choices import Analyses
from .items import Item

_Item = TypeVar("_Item", bound=Item)
_SECTIONS = ("Explore", "Subgroups", "Compare", "Diagnostics")


def every(analyses: Analyses) -> list[Analyses]:
    return [analyses, *analyses.more]


def with_named(
    own: list[_Item], analyses: Analyses, kind: type[_Item], listing: Callable[[Analyses], Sequence[_Item]]
) -> list[_Item]:
    """`own`, and what the named analyses add to it. `listing` gives all the items of some analyses."""
    items = [*own, *(item for item in analyses.items if isinstance(item, kind))]
    taken = {item.key for item in items}
    for one, added in additions(analyses, listing):
        # All the items of one analysis get the same number, so that its files lie together.
        endings = ("" if n == 1 else f"-{n}" for n in count(1))
        ending = next(end for end in endings if taken.isdisjoint(item.key + end for item in added))
        taken |= {item.key + ending for item in added}
        items += [replace(named(item, one), key=item.key + ending) for item in added]
    order = list(dict.fromkeys(item.section for item in items)) if not analyses.more else _SECTIONS
    return sorted(items, key=lambda item: [*order, item.section].index(item.section))


def additions(
    analyses: Analyses, listing: Callable[[Analyses], Sequence[_Item]]
) -> Iterator[tuple[Analyses, list[_Item]]]:
    """Each named analysis, with the items that the fit would not have without it."""
    bare = {item.key for item in listing(Analyses())} if analyses.more else set()
    for one in analyses.more:
        yield one, [item for item in listing(one) if item.key not in bare]


def named(item: _Item, analysis: Analyses) -> _Item:
    """With the analysis's name at the start of its title, and nowhere else."""
    name, title = analysis.name, item.title
    if not name:
        return item
    return replace(
        item, title=name if name.startswith(title) else f"{name} · {title.replace(f', {name}', '')}"
    )
