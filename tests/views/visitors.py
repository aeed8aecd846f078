"""A visitor's state with a workspace, and small fits to put in it."""

from dataclasses import replace
from functools import cache

from bpmm_views.state.overview import survey
from bpmm_views.state.visitor import Fit, State
from bpmm_views.state.workspace import Workspace

import bpmm_core
from bpmm_core.benchmark.simulate import simulate


@cache
def small_result():
    return bpmm_core.fit(simulate(6, 50, 5, n_groups=2, n_changes=1).cohort, n_components=2, n_subgroups=2)


def settle(state):
    while busy := [runner for runner in state.runners() if runner.running]:
        busy[0].wait()


def visitor(folder):
    state = State(workspace=Workspace(folder))
    state.enter_page()
    settle(state)
    return state


def finish_fit(state, recipe=None):
    """The new fit's entry, once it is saved."""
    result = replace(small_result())
    state._fitted([Fit(0, result, survey(result), recipe=recipe)])
    settle(state)
    return state.library.numbered(state.fit.number)
