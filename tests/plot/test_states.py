"""The figures of recurring states, against paths that can be counted by eye."""

import numpy as np
import pandas as pd
import pytest

import bpmm_core as bpmm
from bpmm_core import palette, plot
from bpmm_core.plot.states import Tiles

from ..analysis.planted import planted_states, three_states

FIT = three_states()


def layer(figure, name):
    return next(one for one in figure if one.group == name)


def test_the_timeline_is_a_ribbon_with_each_visit_in_its_states_colour():
    visits = layer(plot.timeline(FIT), "Visits").dframe()
    own = visits[visits["name"] == FIT.cohort.subjects[3]]
    assert own[["first", "last", "state"]].to_numpy().tolist() == [[1, 5, 3], [6, 30, 2], [31, 40, 1]]
    assert own["colour"].tolist() == [palette.STATES[h] for h in (2, 1, 0)]
    assert len(visits) == 11


def test_a_visit_ends_at_a_seam_and_at_the_last_scan():
    series = np.random.default_rng(0).normal(size=(20, 3))
    cohort = bpmm.Cohort.from_runs([bpmm.Run(name, series) for name in "aab"])
    result = planted_states(cohort, [[0] * 30 + [1] * 10, [1] * 40], [[0.1, 0, 0], [0, 0.2, 0]])
    visits = layer(plot.ribbon(result), "Visits").dframe()
    assert visits[["name", "first", "last"]].to_numpy().tolist() == [
        ["a", 1, 20],
        ["a", 21, 30],
        ["a", 31, 40],
        ["b", 1, 20],
    ]


def test_occupancy_and_dwell_time_by_group():
    shares = layer(plot.occupancy(FIT, "group"), "Shares")
    np.testing.assert_allclose(shares["share"], np.array([50, 20, 10, 10, 55, 15]) / 80)
    assert list(shares["name"][::3]) == ["control", "patient"]
    # Each control's one visit to the second state is seen whole: 10 scans of 2 s.
    means = layer(plot.dwell_times(FIT, "group"), "Means").dframe().set_index(["name", "state"])
    assert means.loc[("control", 2), ["mean", "size"]].tolist() == [20, 2]


def test_a_coded_group_keeps_its_covariates_name_and_nobody_is_dropped():
    names = layer(plot.occupancy(FIT, "site", subject=0), "Shares")["name"][::3]
    assert list(names) == ["site = 1", "site = 2", "site unknown", FIT.cohort.subjects[0]]


def test_a_condition_is_counted_five_seconds_late():
    events = pd.DataFrame({"onset": [35.0], "duration": [20.0], "trial_type": ["task"]})
    shares = layer(plot.occupancy(three_states(events=events), "task condition", subject=0), "Shares")
    assert list(shares["name"][::3]) == ["task", "rest"]
    np.testing.assert_allclose(shares["share"], [0, 1, 0, 2 / 3, 0, 1 / 3])


def test_transitions_go_from_the_row_to_the_column():
    cells = layer(plot.transitions(FIT), "Cells").dframe()
    assert cells["number"].tolist() == [2, 0, 2, 2, 0, 1]
    assert cells.loc[cells["number"] == 1, ["left", "bottom", "share"]].to_numpy().tolist() == [[1, 2, 1]]


def test_a_state_is_drawn_as_it_is_or_minus_the_average():
    average = (60 * 0.5 + 75 * 0.1) / 160
    for difference, expected in ((False, 0.5), (True, 0.5 - average)):
        cells = layer(plot.heatmap(FIT, state=0, difference=difference), "Cells").data
        tile = next(iter(plot.state_networks(FIT, difference=difference))).data
        assert cells[0, 1] == tile[0, 1] == pytest.approx(expected)


def test_a_click_finds_its_tile():
    tiles = Tiles(5, 30, (330, 250))
    assert [tiles.at(left + 15, top - 15) for left, top in tiles.corners] == list(range(5))
    assert tiles.at(tiles.right - 1, tiles.foot + 1) is None


def test_refusals_name_the_remedy(result):
    with pytest.raises(bpmm.InputError, match="Choose from 'group' and 'site'"):
        plot.occupancy(FIT, "sex")
    with pytest.raises(bpmm.InputError, match="recurring"):
        plot.transitions(result)
