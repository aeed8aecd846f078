import tracemalloc

import numpy as np
import pytest
from bpmm_views.pages.explore import ExplorePage
from bpmm_views.state.overview import survey
from bpmm_views.state.visitor import Fit

from bpmm_core.benchmark.demo import demo_simulation
from bpmm_core.benchmark.simulate import simulate
from bpmm_core.cohort import Cohort

from ...analysis.planted import assessed, planted_result

DEMO = demo_simulation()


def explore(result):
    return ExplorePage(Fit(1, result, survey(result)))


def data(view, source):
    return view.figure.select_one({"name": source}).data


def cells(page):
    return data(page.heatmap, "heatmap-cells")["image"][0][::-1]


def off_diagonal(matrix):
    return np.where(np.eye(len(matrix), dtype=bool), np.nan, matrix)


@pytest.fixture
def page():
    return explore(planted_result(DEMO))


def test_every_view_shows_the_chosen_subject_and_scan(page):
    page.selection.pick_subject(5, scan=70)
    page.selection.pick_edge(9, 2)
    truth = DEMO.correlation(5)
    np.testing.assert_allclose(cells(page), off_diagonal(truth[70]), atol=1e-6)
    arcs = data(page.circle, "circle-arcs")
    np.testing.assert_allclose(arcs["value"], truth[70][arcs["row"], arcs["column"]], atol=1e-6)
    assert len(arcs["value"]) == (np.abs(np.triu(truth[70], 1)) >= page.selection.threshold).sum()
    line = data(page.trace, "trace-line")
    np.testing.assert_allclose(line["estimate"], truth[:, 2, 9])
    assert line["scan"][0] == 1
    assert data(page.timeline, "timeline-own")["x"] == list(DEMO.change_points(5) + 1)


def test_a_zoomed_time_axis_follows_the_chosen_scan(page):
    axis = page.trace.figure.x_range
    axis.update(start=80, end=120)
    for scan, expected in ((110, (80, 120)), (149, (130, 170)), (239, (200.5, 240.5)), (0, (0.5, 40.5))):
        page.selection.pick_scan(scan)
        assert (axis.start, axis.end) == expected


def test_regions_are_grouped_by_network_and_keep_their_own_values():
    simulation = simulate(4, 60, 6, n_groups=2, n_changes=1)
    page = explore(planted_result(simulation, Cohort(simulation.cohort.timeseries, networks=list("ababab"))))
    page.selection.pick_subject(1)
    order = [0, 2, 4, 1, 3, 5]
    expected = simulation.correlation(1)[0][np.ix_(order, order)]
    np.testing.assert_allclose(cells(page), off_diagonal(expected), atol=1e-6)
    page.selection.pick_edge(1, 2)
    assert sorted(data(page.heatmap, "heatmap-marks")["x"]) == [1.5, 3.5]


def test_what_changed_here_lasts_only_while_the_scan_is_on_a_change(page):
    selection, scan, truth = page.selection, DEMO.change_points(0)[1], DEMO.correlation(0)
    selection.pick_subject(0, scan - 1)
    selection.threshold = 0.61
    selection.toggle_contrast()
    np.testing.assert_allclose(cells(page), off_diagonal(truth[scan] - truth[scan - 1]), atol=1e-6)
    assert selection.threshold < 0.61
    selection.step(-1)
    assert selection.contrast
    selection.pick_scan(scan + 1)
    np.testing.assert_allclose(cells(page), off_diagonal(truth[scan + 1]), atol=1e-6)
    assert (selection.contrast, selection.threshold) == (False, 0.61)


def test_a_threshold_that_the_user_set_holds_for_everyone(page):
    page.selection.threshold = 0.33
    for level in ("subgroup", "subject", "cohort"):
        page.selection.pick_level(level)
        assert page.selection.threshold == 0.33


def test_the_arrows_step_through_the_change_points_and_stop_at_the_last(page):
    page.selection.pick_subject(3)
    visited = []
    for _ in range(6):
        page.selection.step(1)
        visited.append(page.selection.scan)
    assert sorted(set(visited)) == list(DEMO.change_points(3))


def test_a_sliding_window_never_outlives_its_edge(page):
    page.selection.window = True
    page.trace.runner.wait()
    page.selection.pick_subject(0)
    page.selection.pick_edge(0, 23)
    assert len(data(page.trace, "trace-window")["value"]) == 0
    page.trace.runner.wait()
    expected = np.corrcoef(DEMO.cohort.timeseries[0, 80:121, [0, 23]])[0, 1]
    assert data(page.trace, "trace-window")["value"][100] == pytest.approx(expected)


@pytest.mark.parametrize("shape", [(1, 12, 2), (3, 40, 5)])
def test_opens_on_a_tiny_result_without_changes(shape):
    page = explore(planted_result(simulate(*shape, n_groups=1, n_changes=0)))
    page.selection.pick_level("subject")
    page.selection.toggle_contrast()
    assert not page.selection.contrast
    assert cells(page).shape == (shape[2], shape[2])


def test_a_large_result_opens_without_any_subjects_dense_networks():
    result = planted_result(simulate(8, 1200, 200))
    tracemalloc.start()
    page = explore(result)
    page.selection.pick_subgroup(1, 600)
    page.selection.threshold = 0
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1200 * 19900 * 4
    assert len(data(page.circle, "circle-arcs")["value"]) == 300


def test_a_hidden_change_cannot_be_reached_but_still_ends_a_stretch():
    plain = planted_result(simulate(3, 120, 4, n_groups=1, n_changes=3))
    result = assessed(plain, ("coupling", 0.9), ("coupling", 0.5))
    page, (first, weak, last) = explore(result), result.subgroup_change_points(0)
    selection = page.selection
    selection.pick_subgroup(0, weak)
    selection.toggle_contrast()
    selection.toggle_unsupported()
    assert selection.change is None and not selection.contrast
    assert data(page.timeline, "timeline-subgroups")["x"] == [first + 1, last + 1]
    selection.step(-1)
    selection.toggle_contrast()
    assert selection.compared == ((first - 1) // 2, (first + weak) // 2)
    selection.step(1)
    assert selection.scan == last
    selection.pick_subject(0)
    assert data(page.timeline, "timeline-own")["x"] == list(result.change_points(0)[::2] + 1)
