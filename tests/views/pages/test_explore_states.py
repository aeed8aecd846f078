"""Explore with a recurring fit, and the card beside the networks."""

import re

import numpy as np
import pytest
from bpmm_views.pages.export.contents import view_of
from bpmm_views.state.overview import survey
from bpmm_views.state.places import place_of, selection_at
from bpmm_views.state.visitor import Fit
from bpmm_views.ui.components import Fragment, Player

from bpmm_core import Cohort, Run
from bpmm_core.layout.scene import Scene

from ...analysis.planted import planted_result, planted_states, three_states
from ..state.test_selection import DEMO, cells, data, explore, off_diagonal

FIT = three_states()


def words(page):
    html = " ".join(one.html for one in page.__panel__().select(Fragment))
    return " ".join(re.sub("<[^>]*>", " ", html).split())


def exported(selection):
    return Scene(selection.whole, view_of(selection, Fit(1, selection.whole, survey(selection.whole))))


def test_a_state_fills_the_views_until_a_person_or_a_scan_is_picked():
    page = explore(FIT)
    selection = page.selection
    selection.pick_state(2)
    selection.pick_edge(2, 3)
    average = (135 * 0.1 + 25 * 0.6) / 160
    assert cells(page)[2, 3] == pytest.approx(0.6 - average)
    assert data(page.circle, "circle-arcs")["value"][-1] == pytest.approx(0.6 - average)
    assert "Correlation 0.60 in state 3 (+0.42 from the average)" in words(page)
    np.testing.assert_array_equal(exported(selection).network().matrix, selection.matrix)
    selection.toggle_difference()
    assert cells(page)[2, 3] == pytest.approx(0.6)

    visits = data(page.timeline, "timeline-visits")
    at = list(zip(visits["name"], visits["first"], strict=True)).index((FIT.cohort.subjects[3], 6))
    page.timeline._tapped(15, visits["top"][at] + 0.5)
    assert (selection.subject, selection.scan, selection.state) == (3, 14, None)
    assert cells(page)[0, 2] == pytest.approx(0.3)
    assert "scan 15, in state 2" in words(page)


def test_the_ribbon_and_the_occupancy_share_their_groups():
    page = explore(FIT)
    page.selection.param.update(tab="occupancy", by="site")
    order = dict.fromkeys(data(page.timeline, "timeline-visits")["name"])
    assert list(order) == [FIT.cohort.subjects[one] for one in (0, 2, 1, 3)]
    assert "Dwell time in seconds" in words(page)


def test_the_means_by_network_follow_the_heatmap():
    page = explore(FIT)
    page.selection.tab = "networks"
    page.selection.pick_subject(2, 0)
    assert "Visual 0.10 0.10 Motor 0.10 0.10" in words(page)
    page.selection.pick_scan(35)
    assert "Visual 0.00 −0.05 Motor −0.05 0.60" in words(page)


def test_another_run_keeps_the_state_and_shows_its_own_visits():
    series = np.random.default_rng(0).normal(size=(20, 4))
    runs = [Run(subject, series, name=name) for subject, name in ("ax", "ay", "bx", "by", "cx")]
    paths = [[0] * 25 + [1] * 15, [1] * 40, [2] * 40]
    page = explore(planted_states(Cohort.from_runs(runs), paths, FIT.states.edges))
    page.selection.pick_state(1)
    page.pick_runs(str([part.name for part in page._parts].index("y")))
    visits = data(page.timeline, "timeline-visits")
    assert (visits["name"], visits["last"], visits["state"]) == (["a", "a", "b"], [5, 20, 20], [1, 2, 2])
    for tab in ("occupancy", "transitions", "edges"):
        page.selection.tab = tab
    assert "Where state 2 differs most" in words(page)


def test_a_saved_place_brings_back_the_state_or_the_two_stretches():
    selection = explore(FIT).selection

    def reopened(**changes):
        place = place_of(selection) | changes
        return selection_at(Fit(1, FIT, survey(FIT)), place)

    selection.pick_state(2)
    selection.param.update(by="site", tab="occupancy")
    np.testing.assert_array_equal(reopened().matrix, selection.matrix)
    assert (reopened().by, reopened().tab, reopened(by="fitted subgroup").by) == ("site", "occupancy", None)
    selection.pick_subject(0, 20)
    selection.pick_stretch(1, 2)
    assert reopened().matrix[2, 3] == pytest.approx(0.6 - 0.1)


def test_one_state_says_what_it_means():
    page = explore(planted_states(FIT.cohort, np.zeros((4, 40), int), FIT.states.edges[:1]))
    assert "No recurring states were found" in words(page) and "To see states anyway, set" in words(page)
    assert "Occupancy" not in words(page) and page.selection.state is None


def test_any_two_stretches_can_be_compared_and_are_exported_so():
    page, truth, scans = explore(planted_result(DEMO)), DEMO.correlation(0), DEMO.change_points(0)
    selection = page.selection
    selection.pick_subject(0, scans[0])
    selection.pick_stretch(1, len(scans))
    np.testing.assert_allclose(cells(page), off_diagonal(truth[-1] - truth[0]), atol=1e-6)
    marked = data(page.trace, "trace-stretches")
    assert (marked["start"], marked["end"]) == ([0.5, scans[-1] + 0.5], [scans[0] + 0.5, 240.5])
    row, column = sorted(divmod(np.abs(truth[-1] - truth[0]).argmax(), 24))
    before, after = truth[[0, -1], row, column]
    largest = f"{before:.2f} {after:.2f} {after - before:+.2f}".replace("-", "−")
    assert f"Change {DEMO.cohort.regions[row]} – {DEMO.cohort.regions[column]} {largest}" in words(page)
    np.testing.assert_array_equal(exported(selection).changing().change().matrix, selection.matrix)
    selection.pick_scan(3)
    assert (selection.tab, data(page.trace, "trace-stretches")["start"]) == ("", [])


def test_the_whole_cohort_has_its_subgroups_changes():
    result = planted_result(DEMO)
    selection = explore(result).selection
    selection.step(1)
    assert selection.scan == min(result.subgroup_change_points(k)[0] for k in range(3))
    selection.toggle_contrast()
    before, after = selection.compared
    truth = np.mean([DEMO.correlation(one)[[before, after]] for one in range(36)], axis=0)
    np.testing.assert_allclose(selection.matrix, truth[1] - truth[0], atol=1e-6)
    np.testing.assert_array_equal(exported(selection).changing().change().matrix, selection.matrix)


@pytest.mark.parametrize("click", [lambda one: one.pick_scan(30), lambda one: one.pick_state(1)])
def test_a_scan_that_the_player_had_asked_for_does_not_undo_a_click(click):
    page = explore(FIT)
    (player,), selection = page.__panel__().select(Player), page.selection
    jumps = player.jumps
    player._handle_msg({"scan": 5, "jumps": jumps})
    assert selection.scan == 5
    click(selection)
    clicked = selection.scan, selection.state
    player._handle_msg({"scan": 6, "jumps": jumps})
    assert (selection.scan, selection.state) == clicked
    player._handle_msg({"scan": 7, "jumps": player.jumps})
    assert selection.scan == 7
