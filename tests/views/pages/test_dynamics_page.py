from dataclasses import replace

import numpy as np
import pytest
from bpmm_views.pages.compare import ComparePage
from bpmm_views.pages.export.contents import Places, list_contents
from bpmm_views.pages.export.gathered import gather
from bpmm_views.pages.export.script import write_script
from bpmm_views.state.fits import Fit
from bpmm_views.state.overview import survey
from bpmm_views.ui.chart import Chart

import bpmm_core as bpmm
from bpmm_core import export

from ...planted_paths import resting
from ..visitors import settle, visitor

MARKUP = "<img src=x>"


@pytest.fixture(autouse=True)
def undrawn(monkeypatch):
    monkeypatch.setattr(Chart, "_render", lambda *_: None)


def comparing(state):
    state.page = "Compare"
    page = ComparePage(state)
    settle(state)
    return page, page.dynamics.dynamics


def text(page):
    return " ".join(part.html for part in page.dynamics.layout.select(lambda part: hasattr(part, "html")))


def test_a_question_is_answered_kept_through_a_restart_reported_and_scripted(tmp_path):
    result = resting()[1]
    covariates = result.cohort.covariates.rename(columns={"mean_fd": MARKUP})
    result = replace(result, cohort=result.cohort.replace(covariates=covariates))
    state = visitor(tmp_path)
    state._fitted([Fit(0, result, survey(result))])
    page, dynamics = comparing(state)
    dynamics.toggle_nuisance(MARKUP)
    settle(state)
    dynamics.look(measure="dwell_time_2", alpha=0.01)
    expected = bpmm.relate(result, "diagnosis", [MARKUP])
    assert dynamics.found.table.equals(expected)
    assert "between control and patient, adjusted for &lt;img" in text(page) and MARKUP not in text(page)
    first, second = state.records.of(state.fit)
    state.show_record(first.key)
    assert dynamics.asked.nuisance == () and not dynamics.runner.running
    state.show_record(second.key)
    settle(state)

    state = visitor(tmp_path)
    state.with_fit(next(iter(state.fit_menu())), lambda fit: state.show_fit(fit.number))
    settle(state)
    page, dynamics = comparing(state)
    assert (dynamics.found.measure, dynamics.alpha, dynamics.asked.nuisance) == (
        "dwell_time_2",
        0.01,
        (MARKUP,),
    )
    assert dynamics.found.table.equals(expected)

    contents = list_contents(work := gather(state), Places())
    assert contents.figures[[item.key for item in contents.figures].index("dynamics-dots-2")].title.endswith(
        "Dwell time in state 2"
    )
    tables = {item.key: item for item in contents.tables}
    assert tables["dynamics-tests-2"].table()["Adjusted p"].tolist() == sorted(expected["p_adjusted"])
    assert tables["dynamics-summary-2"].table()["Adjusted p"].tolist() == sorted(expected["p_adjusted"])
    assert len(tables["subject-measures"].table()) == len(tables["dynamics-people"].table()) == 24
    assert f"adjusted for {MARKUP}. Each p came" in export.methods(result, contents.analyses)
    line = write_script(work).split("related_2 = ")[1].split("\n\n")[0]
    assert eval(line, {"bpmm": bpmm, "result": result, "replace": replace}).table.equals(expected)


def test_a_score_a_refusal_and_a_fit_with_nothing_to_relate_each_say_what_they_are(tmp_path):
    result, state = resting()[1], visitor(tmp_path)
    bare = replace(result, cohort=result.cohort.replace(covariates=None))
    state._fitted([Fit(0, result, survey(result))])
    page, dynamics = comparing(state)
    dynamics.pick_covariate("score:age")
    settle(state)
    assert "with age" in text(page) and np.isnan(dynamics.found.chosen["mean_first"])
    dynamics.ask(covariate="site", levels=("North", "East"))
    settle(state)
    assert "This cannot be tested" in text(page) and dynamics.found is None
    state._fitted([Fit(0, bare, survey(bare))])
    state.page = "Compare"
    assert "nothing to relate" in text(page)
