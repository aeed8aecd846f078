"""Menus that pick what a click in a figure would: for the keyboard, and for regions too small to hit."""

from typing import Any

from bpmm_core.cohort import Cohort

from .components import Fragment

_SNUG: dict[str, Any] = {"sizing_mode": None, "styles": {"flex": "none"}}


def edge_picker(cohort: Cohort, selection: Any) -> Fragment:
    """A menu for each end of the parameter `edge` of `selection`, which it sets by `pick_edge`."""
    ends = list(selection.edge)

    def pick(end: str, region: str) -> None:
        if int(region) not in ends:
            ends[int(end)] = int(region)
            selection.pick_edge(*ends)

    def values() -> dict[str, Any]:
        # The selection sorts its ends, but the menus must not swap under the user's fingers.
        if set(ends) != set(selection.edge):
            ends[:] = selection.edge
        return {"regions": cohort.regions, "ends": ends}

    return Fragment("pickers.edge", {"end": pick}, **_SNUG).follow(values, selection.param.edge)


def region_picker(cohort: Cohort, selection: Any) -> Fragment:
    """Likewise for the parameter `region`, and `pick_region`."""
    actions = {"region": lambda value: selection.pick_region(int(value) if value else None)}
    return Fragment("pickers.region", actions, **_SNUG).follow(
        lambda: {"regions": cohort.regions, "chosen": selection.region}, selection.param.region
    )
