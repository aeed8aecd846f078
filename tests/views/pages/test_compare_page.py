import re
import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from bpmm_views.pages.compare import ComparePage, differences, offers
from bpmm_views.pages.compare.pair import Contender, Pair
from bpmm_views.pages.compare.request import Request
from bpmm_views.pages.compare.two_fits import TwoFits
from bpmm_views.pages.export.contents import Places, _analyses
from bpmm_views.pages.export.gathered import gather
from bpmm_views.pages.export.script import write_script
from bpmm_views.state.recipe import Recipe, Sources
from bpmm_views.state.visitor import State
from bpmm_views.ui.components import Fragment

import bpmm_core
from bpmm_core import Cancelled, Cohort, Run, export, inference
from bpmm_core.analysis.agreement import agreement
from bpmm_core.records import EdgeTrace

pytestmark = pytest.mark.usefixtures("drawn_once")


def last_analysis(script):
    """Its lines, with the number taken off its variable."""
    lines = script[script.rindex("# Analysis") : script.index("# What was on screen")]
    return re.sub(r"(?m)^comparison_\d+", "comparison", lines)


@pytest.fixture(scope="module")
def fits():
    state = State()
    state.loader.load_trial()
    state.loader.runner.wait()
    state.loader.correct(trial="after")  # whichever session is on show, both are fitted in order
    state.start_fit()
    state.runner.wait()
    return state.fits


@pytest.fixture(autouse=True)
def no_glass_brain(monkeypatch):
    """It takes a second, and the browser test draws one."""
    monkeypatch.setattr(differences, "glass_brain", lambda *_: "")


def opened(*fits):
    state = State()
    state.param.update(fits=list(fits), fit=fits[0], page="Compare")
    page = ComparePage(state)
    state.comparer.wait()
    return page


def text(page):
    return " ".join(" ".join(part.html for part in page.__panel__().select(Fragment)).split())


def with_cohort(fit, cohort):
    return replace(fit, result=replace(fit.result, cohort=cohort))


def test_an_imbalance_stands_apart_from_the_other_notes(fits):
    cohort = fits[0].result.cohort
    people = cohort.covariates[["arm"]].assign(scanner=cohort.covariates["arm"].map(str.upper))
    page = opened(with_cohort(fits[0], cohort.replace(covariates=people)))
    assert page.comparison.request.function == "compare_groups"
    assert text(page).count("goes with") == text(page).count("<b>Site goes with the groups:</b>") == 1


def test_the_trial_opens_on_both_sessions_by_arm(fits):
    assert [fit.name for fit in fits] == ["Trial, before (simulated)", "Trial, after (simulated)"]
    request = opened(*fits).comparison.request
    assert (request.function, request.fits, request.levels) == (
        "compare_arms",
        (1, 2),
        ("control", "aerobic"),
    )


@pytest.mark.parametrize("n_absent", [11, 12])
def test_subjects_of_one_session_are_listed_apart_only_if_the_note_does_not_name_them_all(fits, n_absent):
    after = fits[1].result.cohort
    ids = [f"new-{n}" if n < 6 else name for n, name in enumerate(after.subjects)]
    before = fits[0].result.cohort.select(range(12 - n_absent, len(ids)))
    shown = text(opened(with_cohort(fits[0], before), with_cohort(fits[1], after.replace(subjects=ids))))
    assert f"Left out {n_absent} subjects that only one session has" in shown
    assert ("In only one session" in shown) == (n_absent == 12)


def test_a_trial_fitted_twice_keeps_before_first(fits):
    again = [replace(fit, number=fit.number + 2) for fit in fits]
    comparison = opened(*fits, *again).comparison
    comparison.state.show_fit(3)
    assert comparison.request.fits == (3, 4)


def test_own_files_after_the_trial_are_one_session(tmp_path):
    loader = State().loader
    loader.load_trial()
    loader.runner.wait()
    np.save(tmp_path / "study.npy", np.random.default_rng(0).normal(size=(4, 40, 5)))
    loader.open_series(tmp_path / "study.npy")
    loader.runner.wait()
    assert loader.recipe.sessions() == [Recipe(Sources((tmp_path / "study.npy",)))]


def test_runs_of_one_folder_are_told_apart(fits):
    assert replace(fits[0], recipe=Recipe(Sources(pick=("LR",)))).name.endswith(", LR")


@pytest.mark.parametrize(
    ("kind", "changes"),
    [
        ("sessions", {"covariate": None, "condition": "Fluency"}),
        ("sessions", {"nuisance": ("age",), "measure": "partial correlation"}),
        ("groups", {"covariate": "sex", "condition": "Fluency", "lag": 0}),
        ("conditions", {}),
    ],
)
def test_the_dots_are_the_values_that_were_tested(fits, kind, changes):
    before = fits[0].result.cohort
    people = before.covariates.assign(age=lambda table: table["age"].mask(table.index < 2))
    shorter = fits[1].result.cohort.replace(covariates=people).select(range(30, -1, -1), range(1, 18))
    page = opened(with_cohort(fits[0], before.replace(covariates=people)), with_cohort(fits[1], shorter))
    comparison = page.comparison
    comparison.pick_kind(kind)
    comparison.ask(**changes)
    comparison.runner.wait()

    finding = next(iter(comparison.findings.values()))
    tested = finding.table.iloc[40]
    dots = comparison.outcome.own.edge(tested["row"], tested["column"])
    dots = dots[dots["group"] == finding.arm] if finding.arm else dots
    sides = np.arctanh(dots["value"]).groupby(dots["group" if kind == "groups" else "side"], sort=False)
    assert sides.size().tolist() == finding.table.attrs["sizes"]
    assert np.tanh(sides.mean()).tolist() == pytest.approx([tested["mean_first"], tested["mean_second"]])
    assert ("sim-33" in text(page)) == (kind == "sessions")
    comparison.pick_edge(0, 5)  # region 0 is in one session only
    assert ("This edge was not tested" in text(page)) == (kind == "sessions")


def exported(page):
    """The items of the Compare page's analyses, by key, and the Methods."""
    comparison = page.comparison
    work, result = gather(comparison.state), comparison.fits[0].result
    work = replace(work, each=tuple(one for one in work.each if one.outcome.request == comparison.request))
    analyses = _analyses(work, comparison.fits[0], Places())
    items = [*export.figures(result, None, analyses), *export.tables(result, None, analyses)]
    return {one.key: one for one in items if one.section == "Compare"}, export.methods(result, analyses), work


@pytest.mark.parametrize(
    ("kind", "typed", "shown", "told", "key"),
    [
        ("scores", {}, "with age", "slope on age", "edges"),
        ("groups", {"unit": "network"}, "Network by network", "A network pair was taken", "networks-matrix"),
        (
            "sessions",
            {"unit": "network"},
            "<span>Within</span> <span>Medial",
            "between each two",
            "interaction-matrix",
        ),
        (
            "sessions",
            {"correction": "nbs", "threshold": "2.5"},
            "does not make any one of its edges significant",
            "above 2.5 were joined",
            "arm-2-components",
        ),
    ],
)
def test_each_kind_of_test_reaches_the_screen_the_methods_and_the_script(fits, kind, typed, shown, told, key):
    page = opened(*fits)
    comparison = page.comparison
    comparison.pick_kind(kind)
    for name, value in typed.items():
        comparison.enter(name, value)
    comparison.runner.wait()
    page.differences.everything = True
    assert shown in text(page) and ">Static<" in text(page)
    items, methods, work = exported(page)
    assert told in methods and "This test is static" in methods
    assert ("Zalesky A" in methods) == ("threshold" in typed)
    assert "(static)" in items[f"comparison-{key}"].title
    for item in items.values():
        assert not isinstance(item, export.TableItem) or item.to_bytes("csv")
    script, table = write_script(work), list(comparison.findings.values())[-1].table
    found = {"bpmm": bpmm_core, "result": fits[0].result, "result_2": fits[1].result}
    exec(last_analysis(script), found)
    pd.testing.assert_frame_equal(getattr(found["comparison"], "interaction", found["comparison"]), table)


def test_components_are_not_split_by_arm_nor_offered_for_networks(fits):
    page = opened(*fits)
    comparison = page.comparison
    comparison.enter("correction", "nbs")
    comparison.runner.wait()
    assert list(comparison.findings) == ["aerobic", "control", "Arm × session"]
    assert comparison.finding.verdict.startswith("A component of")
    assert "which as a whole has p" in text(page) and "Adj. p" not in text(page)
    comparison.enter("threshold", "0")
    assert "Threshold is 0. Use a number from 1 to 20." in text(page)
    comparison.enter("unit", "network")
    comparison.runner.wait()
    assert comparison.request.correction == "max" and "Network-based" not in text(page)
    page.differences._tapped(0.2, 1.9)
    assert comparison.edge == (0, 2)


def test_a_page_that_opens_on_a_recorded_comparison_draws_it(fits):
    again = ComparePage(opened(*fits).comparison.state)
    assert again.comparison.outcome is not None
    assert again.differences.circle._build and again.differences.own._build


def test_the_split_is_that_of_the_core(fits):
    comparison = opened(*fits).comparison
    comparison.alpha = 0.9  # so that every part has edges
    sizes = comparison.outcome.arms.split(0.9)["changed_in"].value_counts()
    for name, part in (("aerobic only",) * 2, ("control only",) * 2, ("Both arms", "both")):
        assert len(comparison.findings[name].edges) == sizes.get(part, 0)


def test_one_session_says_how_to_get_the_other(fits):
    page = opened(fits[0])
    assert page.comparison.request.kind == "groups"
    page.comparison.pick_kind("sessions")
    assert "Load the other session" in text(page)
    page.comparison.pick_kind("fits")
    assert "This takes two fits" in text(page)


def test_nothing_significant_is_an_answer(fits):
    page = opened(*fits)
    page.comparison.alpha = 1e-30
    assert "No edge changed" in text(page)
    assert "That is an answer" in text(page)


def test_a_refusal_is_shown_and_can_be_put_right(fits):
    page = opened(*fits)
    page.comparison.ask(condition="Fluency")
    page.comparison.enter("lag", "soon")
    page.comparison.runner.wait()
    assert "Lag is &#39;soon&#39;. Use a number from 0 to 60." in text(page)
    assert page.comparison.outcome is None
    page.comparison.enter("lag", "5")
    page.comparison.runner.wait()
    assert "edges changed in aerobic only" in text(page)


def test_cancel_stops_the_test_and_leaves_a_fit_running(fits, monkeypatch):
    stopped = threading.Event()

    def held(*_, cancel, **__):
        cancel.wait()
        stopped.set()
        raise Cancelled

    page = opened(*fits)
    state = page.comparison.state
    monkeypatch.setattr(inference, "compare_arms", held)
    state.runner.start("Fitting", lambda job: job.cancel.wait(), print, print)
    page.comparison.ask(correction="max")
    assert "Cancel the test" in text(page)
    page.comparison.cancel()
    assert stopped.wait(60)
    assert state.runner.running
    assert "Run the test" in text(page)
    state.close()


def test_users_names_stay_text(fits):
    def marked(fit):
        cohort = fit.result.cohort
        people = cohort.covariates.assign(arm=lambda table: "<x>" + table["arm"])
        regions = [f"<x>{name}" for name in cohort.regions]
        return with_cohort(fit, cohort.replace(covariates=people, regions=regions, name="<x>"))

    shown = text(opened(*map(marked, fits)))
    assert "&lt;x&gt;aerobic" in shown
    assert "<x>" not in shown


class Still:
    """A method that knows no more than `Estimate` asks."""

    def __init__(self, subgroups, scans):
        self.subgroups, self._scans = np.array(subgroups), np.array(scans)

    def network(self, subjects, scan):
        return np.eye(18)

    def edge_trace(self, subjects, row, column):
        return EdgeTrace(np.zeros(74), *np.full((2, 74), np.nan))

    def change_points(self, subject):
        return self._scans


def test_agreement_ignores_labels_and_uses_each_change_once():
    found = agreement(Still([0, 0, 1], [10, 30]), Still([1, 1, 0], [9, 11, 33]))
    assert (found.rand_index, found.n_changes, found.n_shared) == (1, (6, 9), 3)
    assert found.overlap.to_numpy().tolist() == [[0, 2], [1, 0]]


def test_any_method_can_stand_beside_a_fit(fits):
    other = Contender("Static", Still([0] * 33, []), "correlation", {"Window": "whole run"})
    shown = text(TwoFits(Pair(fits[0].result.cohort, Contender.of(fits[0]), other), (1, 1)))
    assert "Static has 0" in shown
    assert "whole run" in shown


@pytest.mark.parametrize(
    ("names", "durations", "offers_rest", "usual"),
    [
        (["REST", "cue", "back", "sums"], [30, 4, 30, 36], False, ("REST", "back")),
        (["Rest", "back"], [30, 30], True, ("Rest", "back")),
        (["cue", "back", "sums"], [4, 30, 30], True, ("rest", "back")),
        (["back", "sums"], [50, 47], True, ("back", "sums")),
    ],
)
def test_two_conditions_start_from_a_pair_worth_testing(names, durations, offers_rest, usual):
    onsets = np.cumsum([0, *durations[:-1]])
    events = pd.DataFrame({"onset": onsets, "duration": durations, "trial_type": names})
    cohort = Cohort(np.random.default_rng(0).normal(size=(3, 100, 3)), tr=1, events=events)
    assert offers.levels(Request("conditions"), cohort) == names + ["rest"] * offers_rest
    assert offers.usual_levels(Request("conditions"), cohort) == usual


@pytest.fixture(scope="module")
def visits(fits):
    """The trial in one cohort, as its files would come: "post" first. One person has no second visit."""
    before, after = (fit.result.cohort.select(range(14), range(6)) for fit in fits)
    runs = [
        Run(run.subject, run.timeseries, run.events, run.tr, session=session)
        for session, part in (("<b>post", after.runs[1:]), ("pre", before.runs))
        for run in part
    ]
    people = before.covariates.set_axis(before.subjects)
    result = bpmm_core.fit(Cohort.from_runs(runs, people, regions=before.regions), n_components=1)
    return replace(fits[0], number=3, result=result, recipe=None)


def test_a_fit_of_two_sessions_opens_on_them_and_exports_them(visits):
    page = opened(visits)
    comparison, cohort = page.comparison, visits.result.cohort
    assert (comparison.request.function, comparison.request.sessions) == ("compare_arms", ("pre", "<b>post"))
    comparison.ask(covariate=None)
    comparison.runner.wait()
    parts = (
        [at for at, one in enumerate(cohort.spans) if one.session == name] for name in ("pre", "<b>post")
    )
    expected = inference.compare_sessions(*map(cohort.select_runs, parts))
    np.testing.assert_allclose(comparison.outcome.answer["statistic"], expected["statistic"])
    assert "changed from pre to &lt;b&gt;post" in text(page)
    assert "<b>post" not in text(page)

    work = gather(comparison.state)
    script = write_script(work)
    found = {"bpmm": bpmm_core, "result": visits.result}
    exec(last_analysis(script), found)
    pd.testing.assert_frame_equal(found["comparison"], comparison.outcome.answer)
    methods = export.methods(visits.result, _analyses(work, visits, Places()))
    assert "Paired t-test of session <b>post against session pre in 13 subjects" in methods


def test_the_menus_go_from_sessions_to_whole_fits_and_back(fits, visits):
    comparison = opened(visits, fits[1]).comparison
    comparison.ask(covariate=None)

    def picked(place, value):
        comparison.pick_side(place, value)
        comparison.runner.wait()
        return comparison.request.fits, comparison.request.sessions

    assert picked(0, "session:<b>post") == ((3,), ("<b>post", "pre"))
    assert picked(1, "2") == ((3, 2), ())
    assert picked(1, "session:<b>post") == ((3,), ("pre", "<b>post"))
    comparison.pick_kind("conditions")
    comparison.runner.wait()
    assert "pooled over their runs" in comparison.outcome.answer.attrs["sentence"]


def test_other_methods_are_not_offered_for_runs_that_they_would_refuse(visits):
    page = opened(visits)
    page.comparison.pick_kind("fits")
    assert "takes one run of each subject" in text(page) and "pick_rival" not in text(page)
