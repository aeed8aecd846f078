import re
import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from bpmm_views.pages.explore import ExplorePage
from bpmm_views.pages.subgroups import SubgroupsPage
from bpmm_views.state.overview import survey
from bpmm_views.state.visitor import Fit, State
from bpmm_views.ui.components import Fragment

import bpmm_core
from bpmm_core.benchmark.simulate import simulate
from bpmm_core.benchmark.trial import trial_cohorts
from bpmm_core.plot.subgroups import bands

from ...planted_paths import resting

MARKUP = "<img src=x>"


def showing(*results):
    state, fits = State(), [Fit(number, one, survey(one)) for number, one in enumerate(results, 1)]
    state.param.update(fits=fits, fit=fits[0], page="Subgroups")
    state._n_fits = len(fits)
    return state


def text_of(page, tab):
    """A tab's HTML, once its background work is done."""
    page.tab = tab
    for analysis in page.tabs[tab].study.analyses:
        analysis.runner.wait()
    parts = page.tabs[tab].layout.select(lambda part: hasattr(part, "html"))
    return " ".join(" ".join(part.html for part in parts if part.visible).split())


def regroup(state, n_subgroups):
    state.regroup(n_subgroups)
    state.refinder.wait()


@pytest.fixture(scope="module")
def trial():
    return bpmm_core.fit(trial_cohorts()[0], n_components=2, smoothness=4, n_subgroups=2)


def test_the_page_warns_of_a_site_that_goes_with_the_subgroups_until_they_are_merged(trial):
    cohort = trial.cohort.replace(covariates=pd.DataFrame({"site": np.take([MARKUP, "b"], trial.subgroups)}))
    state = showing(bpmm_core.with_subgroups(replace(trial, cohort=cohort), 2))
    state.page = "Explore"  # so that no chart is drawn

    def summary():
        return Fragment("subgroups.summary").fill(result=state.fit.result, page=page, busy=False).html

    page = SubgroupsPage(state)
    assert "<b>Site goes with the subgroups:</b>" in summary() and MARKUP not in summary()
    regroup(state, 1)
    assert "goes with" not in summary()


def test_another_k_reaches_the_list_of_fits_and_drops_only_what_it_outdates(trial, monkeypatch):
    state = showing(trial)
    study = state.subgroups
    monkeypatch.setattr(bpmm_core, "diagnose", lambda *_, **__: "checked")
    state.start_checks()
    state.runner.wait()
    for analysis in (study.graphs, study.graph_tests):
        analysis.function = lambda *_, **__: "answer"
        analysis.ask(1, trial, study.graph_arguments())
        analysis.runner.wait()
    regroup(state, 2)
    assert state.fit.diagnostics == "checked"
    assert study.graph_tests.outcome(1, state.fit.result).value == "answer"

    regroup(state, 1)
    assert state.fits == [state.fit] and not state.fit.result.subgroups.any()
    assert state.fit.diagnostics is None and study.graph_tests.outcome(1, state.fit.result) is None
    assert study.graphs.outcome(1, state.fit.result).value == "answer"


def test_another_k_stops_running_checks(trial, monkeypatch):
    state = showing(trial)
    monkeypatch.setattr(bpmm_core, "diagnose", lambda *_, cancel, **__: cancel.wait() and "stale")
    state.start_checks()
    regroup(state, 1)
    assert (state.runner.running, state.checking, state.fit.diagnostics) == (False, None, None)


def test_explore_follows_a_subject_into_their_new_subgroup_and_lets_a_lost_one_go(trial):
    state = showing(trial)
    earlier = ExplorePage(state.fit).selection
    regroup(state, 1)
    earlier.pick_subgroup(1, scan=9)
    now = ExplorePage(state.fit, earlier=earlier).selection
    assert (now.level, now.scan) == ("cohort", 9)
    earlier.pick_subject(subject := int(trial.members(1)[0]))
    now = ExplorePage(state.fit, earlier=earlier).selection
    assert (now.subject, now.subgroup) == (subject, 0)


def test_long_work_leaves_a_fit_running_and_stays_cancelled_until_asked_again(trial):
    state, release = showing(trial), threading.Event()
    state.runner.start("Fitting", lambda _: release.wait(), lambda _: None, lambda _: None)
    graphs, page = state.subgroups.graphs, SubgroupsPage(state)
    page.tab = "Graph measures"
    assert graphs.runner.running
    graphs.cancel()
    assert not graphs.runner.running and state.runner.running
    assert "Measure again" in text_of(page, "Graph measures")
    release.set()
    state.subgroups.enter("density", "0,5")
    assert "strongest 50%" in text_of(page, "Graph measures")
    assert graphs.outcomes[1].asked == {"density": 0.5, "weighted": True}


def test_a_refused_tolerance_is_explained_and_leaves_the_covariates_on_show(trial):
    state = showing(trial)
    page = SubgroupsPage(state)
    assert "within 2 scans" in text_of(page, "Composition")
    state.subgroups.enter("tolerance", "wide")
    text = text_of(page, "Composition")
    assert "Tolerance is &#39;wide&#39;" in text and "aerobic" in text and "chance" not in text


def test_a_refit_takes_the_fits_own_cohort_and_settings(trial):
    state = showing(trial)
    state.refit(state.fit, ("age",))
    state.runner.wait()
    result = state.fit.result
    assert (state.fit.number, result.settings.covariates, result.choices.smoothness) == (2, ("age",), 4)
    assert np.array_equal(result.cohort.timeseries, trial.cohort.timeseries)


@pytest.mark.parametrize(
    "settings", [{}, {"estimator": "published", "hyperparameters": {"max_iterations": 2}}]
)
def test_every_tab_speaks_for_two_subjects_and_keeps_their_names_as_text(settings):
    cohort = simulate(4, 40, 4, n_groups=2).cohort.select([0, 3])
    cohort = cohort.replace(subjects=(MARKUP, "b"), covariates=pd.DataFrame({MARKUP: [1.0, 2.0]}))
    result = bpmm_core.fit(cohort, n_components=2, covariates=[MARKUP], **settings)
    page = SubgroupsPage(showing(result, result))
    for tab in page.param.tab.objects:
        text = text_of(page, tab)
        assert "<h2>" in text and MARKUP not in text and 'role="alert"' not in text
    assert "0 of 2 subjects moved" in text_of(page, "Moves")


def test_moves_pairs_sessions_and_not_other_studies_with_the_same_ids(trial):
    after = trial_cohorts()[1]
    strangers = after.replace(timeseries=np.roll(after.timeseries, 7, axis=0))
    later, other = (replace(trial, cohort=cohort) for cohort in (after, strangers))
    assert "No other fit could be recognised" in text_of(SubgroupsPage(showing(trial, other)), "Moves")
    page = SubgroupsPage(showing(trial, other, later))
    assert "coincide" not in text_of(page, "Moves") and page.tabs["Moves"].pair == (1, 3)
    assert "merely coincide" in bpmm_core.moves(trial, other).doubt


@pytest.mark.parametrize("name", ["lag", "tolerance", "density"])
@pytest.mark.parametrize("text", ["nan", "+NaN", "inf", "1e308", "9" * 400])
def test_what_is_no_usable_number_never_reaches_an_analysis(name, text):
    study = State().subgroups
    study.enter(name, text)
    assert study.problem(name) and getattr(study, name) == study.param[name].default


@pytest.mark.parametrize(
    "events", [None, pd.DataFrame({"onset": [99], "duration": 99, "trial_type": MARKUP})]
)
def test_no_tab_speaks_of_components_or_shared_changes_to_a_recurring_fit(events, monkeypatch):
    monkeypatch.setattr("bpmm_views.ui.chart.Chart._render", lambda *_: None)
    result = bpmm_core.with_subgroups(resting()[1], 2)
    page = SubgroupsPage(showing(replace(result, cohort=result.cohort.replace(events=events))))
    for tab in set(page.param.tab.objects) - {"Graph measures"}:
        text = text_of(page, tab)
        assert not re.search("component|change point|same scan", text, re.IGNORECASE) and MARKUP not in text
    assert ("circular shifts" in text_of(page, "Composition")) == (events is not None)


def test_ribbons_tile_the_bars_at_both_of_their_ends():
    before, after, ribbons = bands(pd.DataFrame([[5, 0, 1], [0, 0, 0], [2, 0, 9]]))
    assert [[(bar.before, bar.size) for bar in side] for side in (before, after)] == [
        [(0, 6), (2, 11)],
        [(0, 7), (2, 10)],
    ]
    for bars, subgroup, end in ((before, "before", "left"), (after, "after", "right")):
        for bar in bars:
            own = [ribbon for ribbon in ribbons if getattr(ribbon, subgroup) == bar.before]
            edges = bar.left + np.cumsum([0, *(ribbon.height for ribbon in own)])
            assert [*(getattr(ribbon, end) for ribbon in own), bar.left + bar.height] == pytest.approx(edges)
            assert 0 <= edges[0] < edges[-1] <= 100
