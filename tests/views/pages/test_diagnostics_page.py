from dataclasses import replace

import pytest
from bokeh.models import Plot
from bpmm_views.pages.diagnostics import DiagnosticsPage
from bpmm_views.state.overview import survey
from bpmm_views.state.visitor import Fit, State
from bpmm_views.ui.components import Fragment

from bpmm_core.analysis.answers import fit_answers
from bpmm_core.benchmark.simulate import simulate
from bpmm_core.diagnostics import Diagnostics
from bpmm_core.diagnostics.dynamics import Dynamics
from bpmm_core.diagnostics.held_out import HeldOut
from bpmm_core.diagnostics.stability import Stability

from ...analysis.planted import planted_result


def charts(agreement):
    result = planted_result(simulate(4, 40, 5, n_groups=2, n_changes=1))
    reasons = {"n_components": "H.", "smoothness": "λ."}
    result = replace(result, choices=replace(result.choices, reasons=reasons))
    checks = {
        "dynamics": Dynamics(0, (), 1),
        "held_out": HeldOut({}, {}),
        "stability": Stability(agreement, 9),
    }
    found = Diagnostics((*fit_answers(result), *(check.answer() for check in checks.values())), **checks)
    state = State()
    page = DiagnosticsPage(state)
    state.param.update(fit=Fit(1, result, survey(result), found), page="Diagnostics")
    return {plot.name: plot for plot in page.__panel__().get_root().select({"type": Plot})}


def test_each_reason_is_given_once_whatever_its_words():
    result = planted_result(simulate(4, 40, 5, n_groups=2, n_changes=1))
    reasons = {"n_components": "Chosen for H.", "smoothness": "Given.", "n_subgroups": "Chosen"}
    result = replace(result, choices=replace(result.choices, reasons=reasons))
    html = Fragment("diagnostics.answer").fill(answer=fit_answers(result)[1], result=result).html
    assert "Chosen for H. Given. Chosen </p>" in " ".join(html.split())


def test_checks_that_do_not_apply_get_no_chart():
    assert set(charts(())) == {"convergence"}


def test_each_subgroup_gets_a_bar_as_long_as_its_agreement():
    bars = charts((0.9, 0.4))["stability"].select_one({"name": "stability-bars"}).data
    assert bars["right"] == pytest.approx([0.9, 0.4])
