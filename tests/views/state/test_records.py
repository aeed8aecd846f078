from dataclasses import replace

import pandas as pd
import pytest
from bpmm_views.pages.compare import ComparePage
from bpmm_views.pages.export import files
from bpmm_views.pages.export.contents import Places, list_contents
from bpmm_views.pages.export.gathered import gather
from bpmm_views.state.fits import Fit
from bpmm_views.state.library import finish_saves
from bpmm_views.state.overview import survey
from bpmm_views.state.recipe import Recipe, Sources

from bpmm_core import export, inference

from ..visitors import settle, small_result, visitor

pytestmark = pytest.mark.usefixtures("drawn_once")


def add_session(state, name):
    result = small_result()
    series = (
        result.cohort.timeseries[:, :: 1 if name == "pre" else -1][:, :, ::-1]
        + 0.1 * len(name) * result.cohort.timeseries
    )
    cohort = result.cohort.replace(
        timeseries=series, name=name, covariates=pd.DataFrame({"sex": ["f", "m"] * 3})
    )
    state._fitted(
        [Fit(0, replace(result, cohort=cohort), survey(result), recipe=Recipe(Sources(pick=(name,))))]
    )
    settle(state)


def compared(state):
    state.page = "Compare"
    comparison = ComparePage(state).comparison
    settle(state)
    return comparison


def reopened(folder, name):
    finish_saves()
    state = visitor(folder)
    state.open_entry(next(key for key, entry in state.library.entries.items() if entry.name == name))
    settle(state)
    return state


def names(state):
    return [record.name for record in state.records.of(state.fit)]


@pytest.fixture
def study(tmp_path):
    state = visitor(tmp_path)
    for name in ("pre", "post"):
        add_session(state, name)
    comparison = compared(state)
    comparison.enter("correction", "bonferroni")
    settle(state)
    comparison.alpha = 0.1
    comparison.pick_edge(1, 3)
    return state, comparison


def test_comparisons_outlast_a_restart_and_the_other_fit_without_being_run_again(
    study, tmp_path, monkeypatch
):
    state, before = study
    written = {path: path.stat().st_mtime_ns for path in tmp_path.glob("*.nc")}
    state.records.rename(state.records.of(state.fit)[0].key, "pre to post, Bonferroni (static)")
    settle(state)
    assert {path: path.stat().st_mtime_ns for path in written} == written
    monkeypatch.delattr(inference, "compare_sessions")

    later = reopened(tmp_path, "post")
    assert names(later) == ["pre to post, Bonferroni (static) (2)", "pre to post, Bonferroni (static)"]
    assert [fit.name for fit in compared(later).fits] == ["pre", "post"]
    later.delete(later.library.numbered(2).key)
    settle(later)
    for state in (later, reopened(tmp_path, "post")):
        after = compared(state)
        assert (after.request.correction, after.alpha, after.edge) == ("bonferroni", 0.1, (1, 3))
        assert list(after.gone.values()) == ["pre (deleted)"]
        pd.testing.assert_frame_equal(after.outcome.answer, before.outcome.answer, check_exact=True)


def test_the_export_has_every_analysis_and_its_file_is_the_whole_study(study, tmp_path):
    state, _ = study
    fit, graphs = state.fit, state.subgroups.graphs
    for density in (0.2, 0.5):
        graphs.ask(fit.number, fit.result, {"density": density, "weighted": True})
        settle(state)
    table = pd.DataFrame({"p": [0.25]})
    table.attrs["sentence"] = "Something new was tested."
    state.records.keep("new kind", "A new kind", "Compare", [fit], {}, {"the_tests": table})
    contents = list_contents(gather(state), Places())
    for items in (contents.figures, contents.tables):
        assert len({item.key for item in items}) == len({item.title for item in items}) == len(items)
    methods = export.methods(fit.result, contents.analyses)
    for name in names(state):
        assert any(item.title.startswith(name) for item in contents.tables) and f"\n{name}. " in methods
    assert len(names(state)) == 5 and "A new kind. Something new was tested." in methods

    (tmp_path / "other").mkdir()
    files.saved_file(contents, fit).write(tmp_path / "other/copy.nc", None)
    other = reopened(tmp_path / "other", "post")
    assert names(other) == names(state) and other.subgroups.density == 0.5
    other.remove_record(other.records.of(other.fit)[0].key)
    settle(other)
    assert names(reopened(tmp_path / "other", "post")) == names(state)[1:]


def test_a_damaged_analysis_costs_only_itself(study, tmp_path):
    state, _ = study
    first, second = state.records.of(state.fit)
    for path in tmp_path.glob(f"*.study/answer-{first.key}.npz"):
        path.write_bytes(path.read_bytes()[:200])
    later = reopened(tmp_path, "post")
    assert names(later) == [second.name] and "could not be read" in later.library.problem
