"""The figures and tables that only a recurring fit has."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..analysis import measures
from ..analysis.state_summary import described_states
from ..analysis.states import states_of
from ..layout.scene import Scene
from ..layout.states import BY_CONDITION, LAG, Group, Ribbon, groupings, time_by
from ..result import Result
from ..wording import state_name
from .items import printed
from .places import Places


def default_grouping(result: Result) -> str | None:
    """What Explore first splits the time in the states by."""
    return None if result.states is None else next(iter(groupings(result)), None)


def state_figures(scene: Scene) -> Iterator[tuple[str, str, Callable[[], Any], str]]:
    """Key, title, what draws it and caption. A lone state has its network, and nothing else to show."""
    from .. import plot

    whole, view = scene.whole, scene.view
    networks = f"Each state's {whole.measure}s"
    draw = partial(plot.state_networks, whole, difference=False)
    yield "states", "The states", printed(draw), f"{networks}, on one colour scale."
    if whole.choices.n_components == 1:
        return
    yield (
        "state-differences",
        "The states, minus the average",
        printed(partial(plot.state_networks, whole)),
        f"{networks}, minus the average of the states weighted by their occupancy.",
    )
    yield (
        "ribbon",
        "States over time",
        printed(partial(plot.ribbon, whole, view.by, runs=view.runs)),
        "A row per subject, in the colour of their state at each scan."
        + " Each person's runs lie end to end, with a line between them."
        * (len(scene.result.cohort.spans) > len(scene.result.subgroups)),
    )
    who: dict[str, Any] = {"subject": view.subject, "subgroup": view.subgroup, "runs": view.runs}
    if _groups(scene):
        yield (
            "occupancy",
            "Occupancy",
            printed(partial(plot.occupancy, whole, view.by, **who)),
            f"The share of their scans that people spend in each state. {_means(scene)}",
        )
        yield (
            "dwell-times",
            "Dwell time",
            printed(partial(plot.dwell_times, whole, view.by, **who)),
            f"How long a visit to each state lasts, among those who were in it. {_means(scene)}",
        )
    yield (
        "transitions",
        "Transitions",
        printed(partial(plot.transitions, whole, **who)),
        f"{scene.people}: of the switches out of each state, the share and the number that go to each other.",
    )


def state_tables(scene: Scene) -> Iterator[tuple[str, str, Callable[[], pd.DataFrame]]]:
    """Key, title and what builds it."""
    whole = scene.whole
    yield "states", "The states", partial(described_states, whole)
    if whole.choices.n_components > 1:
        if _groups(scene):
            yield "state-times", "Occupancy and dwell time", partial(_times, scene)
        yield "transitions", "Transitions", partial(_transitions, scene)
        yield "visits", "Subjects' visits to the states", partial(_visits, whole)
    yield "state-networks", "The states' networks", partial(_networks, whole)


def _groups(scene: Scene) -> list[Group]:
    return time_by(scene.result, scene.view.by, scene.subjects, scene.people)


def _means(scene: Scene) -> str:
    delayed = f" The conditions are delayed by {LAG:g} s." * (scene.view.by == BY_CONDITION)
    only = f" Only {scene.view.runs} is counted." * (scene.view.runs is not None)
    return f"These are means over people, which describe the groups and are no test.{delayed}{only}"


def _times(scene: Scene) -> pd.DataFrame:
    result, tr, parts = scene.result, scene.result.cohort.tr, []
    for group in _groups(scene):
        shares, stays = (
            pd.DataFrame(measure(result, group.scans)[group.subjects])
            for measure in (measures.occupancy, measures.dwell_times)
        )
        columns = {
            "Group": group.name,
            "State": np.arange(shares.shape[1]) + 1,
            "Subjects": shares.count(),
            "Occupancy": shares.mean(),
            "Subjects in the state": stays.count(),
            f"Dwell time ({'scans' if tr is None else 's'})": stays.mean() * (tr or 1),
        }
        parts.append(pd.DataFrame(columns))
    table = pd.concat(parts, ignore_index=True)
    table.attrs["sentence"] = _means(scene)
    return table


def _transitions(scene: Scene) -> pd.DataFrame:
    counts = measures.transitions(scene.result)[scene.subjects].sum(axis=0)
    table = pd.DataFrame(counts, columns=[f"To state {h + 1}" for h in range(len(counts))])
    table.insert(0, "From state", table.index + 1)
    table.attrs["sentence"] = f"{scene.people}: the number of switches."
    return table


def _visits(result: Result) -> pd.DataFrame:
    everyone = [(one, 0.0, 1.0) for one in range(len(result.subgroups))]
    visits = pd.DataFrame(Ribbon(result).visits(everyone))
    columns = {"name": "Subject", "state": "State", "first": "Scan", "last": "Last scan"}
    table = visits[list(columns)].rename(columns=columns)
    table.attrs["sentence"] = (
        "A row for each stay in a state, from its first scan to its last, counting from 1."
    )
    owners = pd.Index(result.cohort.subjects).get_indexer(pd.Index(table["Subject"]))
    return Places(result.cohort).of_subjects(table, owners)


def _networks(result: Result) -> pd.DataFrame:
    states, regions = states_of(result), np.array(result.cohort.regions, object)
    ends = np.triu_indices(len(regions), 1)
    columns = {"Region 1": regions[ends[0]], "Region 2": regions[ends[1]]}
    columns |= {state_name(h): states.network(h)[ends] for h in range(result.choices.n_components)}
    table = pd.DataFrame(columns)
    table.attrs["sentence"] = f"Each edge's {result.measure} in each state."
    return table
