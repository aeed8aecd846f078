from dataclasses import replace

import numpy as np
import pandas as pd
from bpmm_views.state.overview import survey
from bpmm_views.state.visitor import Fit, State
from bpmm_views.ui.components import Fragment

from bpmm_core.analysis.motion import with_motion_note
from bpmm_core.benchmark.demo import demo_simulation

from ...analysis.planted import planted_result


def test_the_top_bar_warns_only_when_change_points_coincide_with_motion():
    still = planted_result(demo_simulation())
    n_subjects, n_scans, _ = still.cohort.timeseries.shape
    moved = [np.isin(np.arange(n_scans), still.change_points(subject)) for subject in range(n_subjects)]
    tables = [pd.DataFrame({"framewise_displacement": 0.1 + scans}) for scans in moved]
    moving = with_motion_note(replace(still, cohort=still.cohort.replace(confounds=tables)))
    state, overview = State(), survey(still)
    for result, warns in ((still, False), (moving, True)):
        state.param.update(fit=Fit(1, result, overview), page="Explore")
        assert ("Head motion" in Fragment("shell.header").fill(state=state).html) == warns


def test_the_warning_follows_new_change_points(monkeypatch):
    still = planted_result(demo_simulation())
    n_subjects, n_scans, _ = still.cohort.timeseries.shape
    moved = [np.isin(np.arange(n_scans), still.change_points(subject)) for subject in range(n_subjects)]
    tables = [pd.DataFrame({"framewise_displacement": 0.1 + scans}) for scans in moved]
    moving = replace(still, cohort=still.cohort.replace(confounds=tables))
    monkeypatch.setattr(type(still), "with_changes", lambda *_, **__: moving)
    state = State()
    fit = Fit(1, still, survey(still))
    state.param.update(fits=[fit], fit=fit)
    state.find_changes("penalty", "2")
    state.refinder.wait()
    assert state.fit.result.notes[-1].startswith("Change points coincide with head motion")
