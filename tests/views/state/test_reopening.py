import shutil
from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from bpmm_views.pages.export.contents import Places, list_contents
from bpmm_views.pages.export.gathered import gather
from bpmm_views.pages.export.script import write_script
from bpmm_views.server.access import Access
from bpmm_views.state.brief import brief_exclusions
from bpmm_views.state.library import finish_saves
from bpmm_views.state.loader import Loader
from bpmm_views.state.places import selection_at
from bpmm_views.ui.fit_list import FitList

import bpmm_core

from ..visitors import settle, small_result, visitor

FORMAT_1 = Path(__file__).parents[2] / "storage/files/format-1-joint.nc"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "study").mkdir()
    for at, series in enumerate(small_result().cohort.timeseries, 1):
        pd.DataFrame(series, columns=list("abcde")).to_csv(tmp_path / f"study/sub-{at}.csv", index=False)
    people = pd.DataFrame({"participant_id": [f"sub-{at}" for at in range(1, 7)], "age": range(20, 26)})
    people.to_csv(tmp_path / "people.csv", index=False)
    return tmp_path / "study"


def do(loader, step, *arguments, **keywords):
    getattr(loader, step)(*arguments, **keywords)
    loader.runner.wait()


def prepare(loader, folder):
    do(loader, "give", "series", folder)
    do(loader, "toggle", "subject", 1)
    do(loader, "clean", detrend=True)
    return loader.loaded


def test_a_reopened_fit_is_refitted_and_unprepared_without_its_files(folder, tmp_path):
    state = visitor(tmp_path / "fits")
    before = prepare(state.loader, folder)
    state.settings.param.update(n_components=2, seed=4, smoothness=3.5)
    state.press_fit()
    settle(state)
    key, made = state.library.numbered(1).key, state.fit.made
    state.rename(key, "Pilot")
    settle(state)
    moved = shutil.move(folder, tmp_path / "moved/study")

    later = visitor(tmp_path / "fits")
    card = FitList(later, Access()).__panel__().html
    assert all(words in card for words in ("λ = 3.5", "Detrended, seed 4", "Without sub-2"))
    assert later.library.entries[key].time == made
    loader = later.loader
    do(loader, "load_demo")
    later.open_entry(key)
    settle(later)
    assert (later.page, loader.recipe, later.settings.arguments()) == (
        "Explore",
        before.recipe,
        state.settings.arguments(),
    )
    later.settings.enter("n_components", "1")
    later.press_fit()
    settle(later)
    assert later.fit.result.choices.n_components == 1
    np.testing.assert_array_equal(later.fit.result.cohort.timeseries, before.prepared.timeseries)

    do(loader, "enter", "tr", "2")
    assert "no longer where they were: study" in loader.problem
    do(loader, "give", "series", moved)
    assert (loader.sources.series, loader.recipe.remedies) == ((moved,), before.recipe.remedies)
    later.show_fit(1)
    settle(later)
    do(loader, "undo_all")
    do(loader, "clean", detrend=False)
    np.testing.assert_array_equal(loader.loaded.prepared.timeseries, before.cohort.timeseries)


def test_a_file_of_format_1_is_refitted_from_the_data_that_it_holds(tmp_path):
    state, held = visitor(tmp_path), bpmm_core.open_result(FORMAT_1).cohort
    state.open_file(FORMAT_1)
    settle(state)
    do(state.loader, "toggle", "subject", 0)
    state.settings.enter("n_components", "1")
    state.press_fit()
    settle(state)
    assert state.fit.number == 2, state.message
    np.testing.assert_array_equal(state.fit.result.cohort.timeseries, held.timeseries[1:])
    assert "bpmm.open_result" in write_script(gather(state)) and "demo_cohort" not in write_script(
        gather(state)
    )


def test_a_study_of_format_2_goes_on_opening_whole(tmp_path):
    """Its parts name classes and their fields, so this fails if one is moved or renamed."""
    state = visitor(tmp_path)
    state.open_file(FORMAT_1.with_name("format-2-study.nc"))
    settle(state)
    fit, loaded = state.fit, state.loader.loaded
    assert (state.library.problem, state.settings.dynamics) == ("", "recurring")
    assert [record.kind for record in state.records.of(fit)] == [
        *(
            "comparison",
            "relation",
            "diagnostics",
            "graphs",
            "graph_tests",
            "screening",
            "rival:static",
            "moves",
        )
    ]
    assert (len(loaded.cohort.subjects), loaded.recipe.left_out("subject")) == (13, {"sim-13"})
    selection = selection_at(fit, state.place(fit, "Explore"))
    assert (selection.subject, selection.scan, fit.result.states.paths.shape) == (3, 20, (12, 60))
    saved = state.records.of(fit, "comparison")[0].answer["answer"]
    np.testing.assert_allclose(
        saved["p"], bpmm_core.compare_groups(fit.result, "group", levels=("x", "y"))["p"]
    )
    titles = [item.title for item in list_contents(gather(state), Places()).items]
    for record in state.records.of(fit):
        assert record.kind == "diagnostics" or any(title.startswith(record.name) for title in titles)
    assert fit.diagnostics and list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("step", ["load_demo", "open_series"])
def test_there_is_a_way_back_to_a_preparation(folder, step):
    loader = Loader()
    before = prepare(loader, folder)
    for _ in range(2):
        do(loader, step, *[folder] * (step == "open_series"))
    assert not loader.recipe.remedies
    loader.go_back()
    assert (loader.loaded, loader.recipe, loader.previous) == (before, before.recipe, None)


def test_a_refused_file_leaves_the_form_and_its_advice_can_be_followed(folder, tmp_path):
    loader = Loader()
    before = prepare(loader, folder)
    do(loader, "give", "series", tmp_path / "people.csv")
    assert "Give it as the covariates" in loader.problem and loader.recipe == before.recipe
    do(loader, "give", "covariates", tmp_path / "people.csv")
    assert list(loader.loaded.prepared.covariates["age"]) == [20, 22, 23, 24, 25]

    voxels = np.random.default_rng(0).normal(size=(2, 2, 2, 40))
    nib.Nifti1Image(voxels, np.eye(4)).to_filename(tmp_path / "sub-1_bold.nii")
    nib.Nifti1Image(np.arange(8, dtype=np.int16).reshape(2, 2, 2) % 4 + 1, np.eye(4)).to_filename(
        tmp_path / "atlas.nii"
    )
    do(loader, "give", "series", tmp_path / "sub-1_bold.nii")
    assert "as the atlas" in loader.problem and loader.sources.series == (folder,)
    do(loader, "give", "atlas", tmp_path / "atlas.nii")
    assert loader.loaded.shape == (1, 40, 4), loader.problem or loader.question


def test_fit_waits_for_a_change_and_never_passes_over_a_refused_one(folder, tmp_path):
    state = visitor(tmp_path / "fits")
    prepare(state.loader, folder)
    state.settings.n_components = 1
    for name, text in (("drop_first", "some"), ("drop_first", "5000")):
        state.loader.enter(name, text)
        state.press_fit()
        settle(state)
        assert state.fit is None and "Nothing was fitted" in state.message
    state.loader.enter("drop_first", "3")
    state.press_fit()
    state.loader.enter("drop_first", "4")
    settle(state)
    assert np.isnan(state.fit.result.cohort.timeseries[0, :, 0]).sum() == 4


def test_simulations_and_power_curves_are_there_after_a_restart(tmp_path):
    state = visitor(tmp_path)
    simulator = state.simulator
    sizes = {
        "n_subjects": 4,
        "n_scans": 40,
        "n_regions": 4,
        "n_groups": 2,
        "n_changes": 1,
        "sizes": 4,
        "replicates": 1,
    }
    trials = []
    for seed, step in ((1, simulator.run), (2, simulator.run), (2, simulator.run_power)):
        for name, value in (sizes | {"seed": seed}).items():
            simulator.settings.enter(name, str(value))
        step({"model": "idpac", "n_components": 1})
        settle(state)
        trials.append(simulator.trial)
    finish_saves()

    later = visitor(tmp_path)
    later.page = "Simulate"
    settle(later)
    pd.testing.assert_frame_equal(later.simulator.power.summary, simulator.power.summary)
    assert later.simulator.trial.plan == trials[1].plan
    later.shelf.show(later.shelf.listed[0].key)
    settle(later)
    trial = later.simulator.trial
    assert (later.simulator.settings.design(), later.simulator.settings.seed) == (trials[0].plan.design, 1)
    for method, entry in trials[0].entries.items():
        np.testing.assert_equal(vars(trial.entries[method].scores), vars(entry.scores))
        np.testing.assert_array_equal(
            trial.entries[method].estimate.network([0], 9), entry.estimate.network([0], 9)
        )


def test_a_card_says_what_a_number_that_was_left_out_names():
    series = small_result().cohort.timeseries
    cohort = bpmm_core.Cohort(series, subjects=list("abcdef"), regions=["10", "11", "12", "13", "3455"])
    assert brief_exclusions(cohort.select(range(5), range(4))) == ("f", "region 3455")


def test_menus_tell_fits_of_one_study_apart_by_their_components(folder, tmp_path):
    state = visitor(tmp_path / "fits")
    do(state.loader, "give", "series", folder)
    for size in (1, 2):
        state.settings.n_components = size
        state.press_fit()
        settle(state)
    assert state.fit_menu() == {1: "1. study, H = 1", 2: "2. study, H = 2"}
    earlier = visitor(tmp_path / "fits").fit_menu().values()
    assert sorted(title[:12] for title in earlier) == ["study, H = 1", "study, H = 2"]
