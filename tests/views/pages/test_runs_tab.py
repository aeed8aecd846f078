"""Several runs a subject on the Data page, and in the recipe that it makes."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from bpmm_views.pages.data import DataPage, run_grid, tables
from bpmm_views.pages.data.form import notice
from bpmm_views.pages.export.gathered import Gathered
from bpmm_views.pages.export.script import write_script
from bpmm_views.state.loaded import carry_out
from bpmm_views.state.loader import Loader
from bpmm_views.state.provenance import recipe_from_json
from bpmm_views.state.recipe import USE_ALL, Recipe, Sources
from bpmm_views.state.visitor import Fit
from bpmm_views.ui.components import Fragment

import bpmm_core as bpmm
from bpmm_core.preprocess.remedies import Remedy
from bpmm_core.storage.plain import plain

from ..study import write_runs
from ..visitors import small_result

pytestmark = pytest.mark.usefixtures("drawn_once")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write_runs(tmp_path_factory.mktemp("runs"))


@pytest.fixture
def loader(study):
    """With all runs in use, and the Runs tab on show."""
    loader = Loader()
    page = DataPage(loader, local_files=True)
    loader.open_series(study[0])
    loader.runner.wait()
    loader.use_all()
    loader.runner.wait()
    page.review.tab = "Runs"
    return loader


def kept(loader):
    loader.runner.wait()
    assert loader.problem == ""
    return [(run.subject, run.label) for run in loader.loaded.prepared.runs]


def loaded_from(monkeypatch, runs):
    monkeypatch.setattr(Sources, "load", lambda *_, **__: bpmm.Cohort.from_runs(runs))
    return carry_out(Recipe())


def noise(n_scans=30):
    return np.random.default_rng(n_scans).normal(size=(n_scans, 4))


def test_a_column_comes_back_without_the_runs_that_were_left_out_before(loader, study):
    runs, column = list(study[1]), run_grid.columns(loader.loaded.whole)["RL"]
    assert kept(loader) == runs
    loader.toggle_run(runs.index(("sub-02", "RL")))
    loader.toggle_runs(column, "RL")
    assert kept(loader) == [run for run in runs if run[1] == "LR"]
    assert tables.subjects(loader.loaded)["out"] == {"sub-03"}
    names = [loader.sources.name_of(cohort) for cohort in (loader.loaded.whole, loader.loaded.prepared)]
    assert names == ["study", "study, LR"]
    loader.toggle_runs(column, "RL")
    assert kept(loader) == [run for run in runs if run != ("sub-02", "RL")]


def test_a_subject_comes_back_by_their_row_or_by_a_run(loader, study):
    runs = list(study[1])
    loader.toggle_run(0)
    loader.toggle_run(1)
    assert kept(loader) == runs[2:]
    loader.toggle("subject", 0)
    assert kept(loader) == runs
    loader.toggle("subject", 0)
    assert kept(loader) == runs[2:]
    loader.toggle_run(1)
    assert kept(loader) == runs


def test_the_last_runs_cannot_be_left_out(loader):
    for title, column in run_grid.columns(loader.loaded.whole).items():
        loader.toggle_runs(column, title)
        loader.runner.wait()
    assert "No runs are selected" in loader.problem
    assert [head["is_in"] for head in run_grid.grid(loader.loaded, loader.reviewed)["heads"]] == [False, True]


def test_events_tables_add_up_and_each_gives_a_design(loader, study):
    shown = notice(loader)
    loader.give("events", study[0].parent / "events_LR.tsv")
    loader.runner.wait()
    assert "Enter the TR" in shown.html
    loader.enter("tr", "2")
    loader.runner.wait()
    assert "no task events yet for 10 runs" in shown.html
    loader.give("events", study[0].parent / "events_RL.tsv")
    loader.runner.wait()
    assert shown.html == ""
    rows = run_grid.designs(loader.loaded)["rows"]
    assert [(row["name"], row["n_kept"], row["order"][0]) for row in rows] == [
        ("LR", 9, "faces"),
        ("RL", 10, "places"),
    ]
    assert [{span.events_file for span in row["spans"]} for row in rows] == [
        {"events_LR.tsv"},
        {"events_RL.tsv"},
    ]
    cells = dict(run_grid.grid(loader.loaded, loader.recipe)["rows"])
    assert [cell and cell["design"] for cell in (*cells["sub-02"], *cells["sub-03"])] == ["A", "B", None, "B"]


def test_a_subject_who_lacks_scans_has_not_lost_them(loader):
    loader.clean(drop_first=2)
    loader.runner.wait()
    scans = {name: sizes for _, name, *sizes in tables.scans_kept(loader.loaded)["rows"]}
    assert [scans[f"sub-0{number}"] for number in (1, 2, 3)] == [[196, 200], [176, 180], [98, 100]]


def test_the_answer_can_be_changed_to_one_run_and_back(loader, study):
    loader.toggle_run(1)
    loader.answer_again(0, "LR")
    assert len(kept(loader)) == 9
    assert loader.loaded.recipe.remedies == ()
    loader.answer_again(0, USE_ALL)
    assert kept(loader) == list(study[1])


def test_the_saved_recipe_and_the_script_give_the_same_runs(loader, study):
    folder, series = study
    loader.give("events", *sorted(folder.parent.glob("events_*")))
    loader.enter("tr", "2")
    loader.toggle_run(0)
    loader.runner.wait()
    recipe = recipe_from_json(json.loads(json.dumps(plain(loader.loaded.recipe))))
    assert recipe == loader.loaded.recipe
    fit, made = Fit(1, small_result(), None, recipe=recipe), {}
    exec(write_script(Gathered(fit)).partition("result = ")[0], made)
    runs = made["cohort"].runs
    assert [(run.subject, run.label) for run in runs] == list(series)[1:]
    for run in runs:
        np.testing.assert_array_equal(run.timeseries, series[run.subject, run.label])
        assert (run.tr, run.events["trial_type"][0]) == (2, {"LR": "faces", "RL": "places"}[run.label])


def test_a_recipe_saved_before_there_were_runs_keeps_its_meaning():
    for lengths, meant in ((None, "keep"), ("pad", "pad")):
        record = plain(Recipe())
        record["sources"] = {"series": ["study"], "pick": ["run-1"], "lengths": lengths}
        record["asked"] = [{"question": "Which?", "option": "pick", "choices": ["run-1", "run-2"]}]
        arguments = recipe_from_json(record).sources.arguments()
        assert arguments == {"source": Path("study"), "pick": ("run-1",), "lengths": meant}


def test_undoing_a_split_forgets_the_runs_that_it_made(tmp_path):
    for number, series in enumerate(np.random.default_rng(0).normal(size=(4, 60, 4))):
        np.savetxt(
            tmp_path / f"sub-{number}.csv", series + 40 * (np.arange(60) >= 25)[:, None], delimiter=","
        )
    loader = Loader()
    loader.open_series(tmp_path)
    loader.runner.wait()
    offers = [remedy for finding in loader.loaded.findings for remedy in finding.remedies]
    loader.remedy(*(remedy for remedy in offers if remedy.kind == "split_runs"))
    loader.runner.wait()
    loader.toggle_run(0)
    loader.enter("tr", "2")
    loader.runner.wait()
    assert loader.loaded.prepared.lengths.tolist() == [35, 60, 60, 60]
    loader.undo("split_runs", ["25"])
    assert (len(kept(loader)), loader.loaded.recipe.remedies) == (4, ())


def test_motion_follows_the_runs_that_are_kept_and_does_not_cross_a_seam(monkeypatch):
    names = [f"{kind}_{axis}" for kind in ("trans", "rot") for axis in "xyz"]
    heads = [pd.DataFrame(0.0, range(30), names).assign(trans_x=step * np.arange(30)) for step in (1, 2, 3)]
    loaded = loaded_from(monkeypatch, [bpmm.Run("a", noise(), confounds=head) for head in heads])
    loaded = carry_out(Recipe(remedies=(Remedy("drop_run", "a (run-1)"),)), loaded)
    np.testing.assert_array_equal(loaded.motion_of(0), [np.nan, *[2] * 29, np.nan, *[3] * 29])


def test_columns_keep_the_runs_order_and_dates_share_them():
    def titles(plans):
        runs = [bpmm.Run(who, noise(), session=name) for who, plan in enumerate(plans) for name in plan]
        return run_grid.columns(bpmm.Cohort.from_runs(runs))

    assert list(titles([["post"], ["pre", "post"]]).items()) == [("pre", [1]), ("post", [0, 2])]
    dated = titles([[f"2024-{month}", f"2025-{month}"] for month in range(1, 9)])
    assert dated == {"Run 1": list(range(0, 16, 2)), "Run 2": list(range(1, 16, 2))}


def test_unshared_designs_are_told_and_names_stay_text(monkeypatch):
    def shown(onsets):
        events = (pd.DataFrame({"onset": [at], "duration": 10, "trial_type": "<u>"}) for at in onsets)
        runs = [bpmm.Run(f"<u>{n}", noise(30 + n), one, 2, name='"><u>') for n, one in enumerate(events)]
        loaded = loaded_from(monkeypatch, runs)
        html = Fragment("runs.designs").fill(**run_grid.designs(loaded)).html
        return html + Fragment("runs.grid").fill(**run_grid.grid(loaded, loaded.recipe)).html

    nobody, some = shown([0, 20, 40]), shown([0, 0, 40])
    assert re.search("No two people.*Compare", nobody)
    assert "No two" not in some
    assert "Nobody else has the design of 1 run: &lt;u&gt;2" in some
    assert "<u>" not in nobody + some


def test_the_answers_about_one_table_reach_the_saved_recipe_and_the_script(tmp_path):
    series = np.random.default_rng(0).normal(size=(4, 20, 3)).round(3)
    keys = {"who": np.repeat(["a", "b"], 40), "run": np.tile(np.repeat([1, 2], 20), 2)}
    table = pd.DataFrame(np.vstack(series), columns=["V1", "MT", "csf"]).assign(**keys)
    table.to_csv(tmp_path / "all.csv", index=False)
    loader = Loader()
    for step in (
        lambda: loader.open_series(tmp_path / "all.csv"),
        lambda: loader.answer(0),
        loader.use_all,
        lambda: loader.enter("keep_nuisance", "True"),
    ):
        step()
        loader.runner.wait()
    recipe, made = recipe_from_json(json.loads(json.dumps(plain(loader.loaded.recipe)))), {}
    assert recipe == loader.loaded.recipe
    exec(write_script(Gathered(Fit(1, small_result(), None, recipe=recipe))).partition("result = ")[0], made)
    np.testing.assert_array_equal([run.timeseries for run in made["cohort"].runs], series)
