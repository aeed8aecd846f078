"""Explore, where people have their own runs."""

from dataclasses import replace

import numpy as np
import pytest
from bpmm_views.pages.explore import ExplorePage
from bpmm_views.pages.export.contents import view_of
from bpmm_views.state.overview import survey
from bpmm_views.state.visitor import Fit
from bpmm_views.ui.components import Fragment, Player
from bpmm_views.wording import scan_labels

import bpmm_core
from bpmm_core.export.run_methods import runs_fitted
from bpmm_core.layout.scene import Scene

from ...analysis.ragged import ragged_cohort, ragged_result

ALL, DESIGN_1, DESIGN_2 = "", "0", "1"


@pytest.fixture
def fit():
    # The one member of the first subgroup has no run of the second design.
    result = replace(ragged_result(), subgroups=np.array([1, 1, 1, 0, 1, 1, 1]), _subgroup_changes=((), ()))
    return Fit(1, result, survey(result))


def text(page):
    return " ".join(fragment.html for fragment in page.__panel__().select(Fragment))


def data(view, source):
    return view.figure.select_one({"name": source}).data


def test_it_opens_on_a_design_and_says_when_a_mean_is_mixed(fit):
    page = ExplorePage(fit)
    assert page.selection.part.name == "Design 1" and "mixes different moments" not in text(page)
    page.selection.pick_scan(40)
    assert "Cohort mean of 5, scan 41" in text(page)
    page.pick_runs(ALL)
    assert "mixes different moments" in text(page)
    assert set(data(page.timeline, "timeline-conditions")["condition"]) == {"faces", "places"}
    page.selection.pick_subject(1)
    assert "mixes different moments" not in text(page)


def test_the_player_and_the_trace_follow_the_chosen_subjects_runs(fit):
    page = ExplorePage(fit)
    page.pick_runs(ALL)
    (player,) = page.__panel__().select(Player)
    page.selection.pick_subject(0)
    assert player.labels[65] == "run-2\nScan 6 · 0:05 · places"
    page.selection.pick_subject(4, scan=86)
    assert player.labels[65] == "run-2\nScan 16 · 0:30 · faces"
    assert player.labels[86] == "After the last scan\nScan 87"
    assert "s5 ends at scan 86" in text(page) and "nan" not in text(page).split()
    assert data(page.trace, "trace-blocks")["start"] == [6, 26, 61]
    assert (data(page.trace, "trace-seams")["x"], data(page.trace, "trace-end")["start"]) == ([50.5], [86.5])
    line = data(page.trace, "trace-line")
    assert line["scan"][np.isnan(line["estimate"])].tolist() == [50.5, *range(87, 111)]


def test_where_runs_line_up_everyones_scan_has_one_label():
    labels = scan_labels(ragged_cohort([[("A", 60), ("B", 50)], [("A", 60)]]))
    assert labels[59:61] == ["run-1\nScan 60 · 1:58", "run-2\nScan 1 · 0:00"]


def test_switching_keeps_the_person_the_moment_the_edge_and_the_colours(fit):
    page = ExplorePage(fit)
    page.pick_runs(ALL)
    page.selection.pick_subject(5, scan=90)
    page.selection.pick_edge(3, 1)
    page.selection.threshold = 0.33
    matrix, limit = page.selection.matrix, page.selection.scale.limit
    page.pick_runs(DESIGN_2)
    now = page.selection
    assert (now.who, now.scan, now.edge, now.threshold, now.scale.limit) == ("s6", 30, (1, 3), 0.33, limit)
    np.testing.assert_array_equal(now.matrix, matrix)
    exported = Scene(fit.result, view_of(now, fit)).network()
    assert exported.title == "s6 (Design 2), scan 31"
    np.testing.assert_array_equal(exported.matrix, matrix)
    page.pick_runs(ALL)
    assert (page.selection.who, page.selection.scan) == ("s6", 90)


def test_those_who_lack_the_runs_give_way_and_come_back(fit):
    page = ExplorePage(fit)
    page.selection.pick_subject(3)
    page.pick_runs(DESIGN_2)
    assert page.selection.who == "Cohort mean" and "No member has these runs" in text(page)
    (player,) = page.__panel__().select(Player)
    assert player.labels[0] == "Design 2\nScan 1 · 0:00"
    page.pick_runs(DESIGN_1)
    assert page.selection.who == "s4"
    page.pick_runs(DESIGN_2)
    page.selection.pick_subgroup(0)
    assert page.selection.level == "cohort"
    page.selection.pick_level("subgroup")
    assert page.selection.who == "Subgroup 2 mean"


def test_a_change_that_only_some_members_can_make_names_their_design():
    result = ragged_result()
    page = ExplorePage(fit := Fit(1, result, survey(result)))
    page.pick_runs(ALL)
    # The last of the five members has no run of the first design, and all have one of the second.
    page.selection.pick_subgroup(0, scan=10)
    page.selection.toggle_contrast()
    assert "Design 1, 4 of 5, scan" in text(page)
    printed = Scene(result, view_of(page.selection, fit)).change()
    assert printed.title.startswith("Subgroup 1 mean (Design 1, 4 of 5)")
    page.selection.pick_subgroup(0, scan=85)
    assert page.selection.change and page.selection.design_of_change is None


def test_it_says_when_sessions_share_their_estimate(fit):
    assert "Sessions are pooled" not in text(ExplorePage(fit))
    rng = np.random.default_rng(0)
    runs = [
        bpmm_core.Run(f"s{number}", rng.normal(size=(40, 4)), session=session)
        for number in range(4)
        for session in ("before", "after")
    ]
    result = bpmm_core.fit(bpmm_core.Cohort.from_runs(runs), n_components=1, smoothness=5)
    assert "Sessions are pooled" in text(ExplorePage(Fit(1, result, survey(result))))
    assert any("no lasting difference between sessions" in line for line in runs_fitted(result))
