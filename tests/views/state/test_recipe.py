import numpy as np
import pytest
from bpmm_views.pages.data import DataPage
from bpmm_views.pages.data.form import notice
from bpmm_views.state.loader import Loader
from bpmm_views.state.recipe import USE_ALL, Question, Recipe

import bpmm_core
from bpmm_core.preprocess.remedies import Remedy, apply_remedies

from ..study import write_study

pytestmark = pytest.mark.usefixtures("drawn_once")


@pytest.fixture
def loader(tmp_path):
    """With the first run chosen and the short subject padded."""
    loader = Loader()
    DataPage(loader, local_files=True)
    loader.open_series(write_study(tmp_path)[0])
    loader.runner.wait()
    loader.answer(loader.question.choices.index("run-1"))
    loader.enter("lengths", "pad")
    loader.runner.wait()
    return loader


def test_the_recipe_alone_rebuilds_the_cohort(loader, tmp_path):
    loader.give("covariates", tmp_path / "people.csv")
    loader.correct_entry("matches", "sub-05", "late")
    loader.leave_out_blockers("region")
    loader.clean(drop_first=2, confounds=("motion",), regions=("PCC", "dACC", "V1", "M1"))
    loader.runner.wait()
    read = bpmm_core.load(
        tmp_path / "study", tmp_path / "people.csv", pick="run-1", lengths="pad", matches={"sub-05": "late"}
    )
    remedied = apply_remedies(read, [Remedy("drop_region", "dACC")])
    expected = bpmm_core.clean(remedied, drop_first=2, confounds=["motion"], regions=["PCC", "V1", "M1"])
    recipe = loader.loaded.recipe
    for cohort in (loader.loaded.prepared, recipe.prepare(bpmm_core.load(**recipe.sources.arguments()))):
        np.testing.assert_array_equal(cohort.timeseries, expected.timeseries)
        assert cohort.covariates["age"].tolist() == [21, 34, 28, 45, 60, 39]


def test_cleaning_and_remedies_do_not_read_the_files_again(loader):
    read = loader.loaded.cohort
    loader.clean(detrend=True)
    loader.toggle("subject", 0)
    loader.runner.wait()
    assert loader.loaded.cohort is read
    assert (loader.loaded.shape, len(loader.loaded.prepared.cleaning) > 0) == ((5, 80, 6), True)


def test_a_censored_scan_outlasts_other_changes_but_not_another_run(loader):
    name = f"scan 5 of {loader.loaded.run_names[1]}"
    loader.remedy(Remedy("censor_scan", name))
    loader.toggle("subject", 0)
    loader.enter("tr", "3")
    loader.runner.wait()
    assert np.isnan(loader.loaded.prepared.timeseries[0, 4]).all()
    loader.answer_again(0, "run-2")
    loader.runner.wait()
    assert [remedy.kind for remedy in loader.loaded.recipe.remedies] == ["drop_subject"]


def test_picking_another_run_asks_whether_its_events_are_the_same(loader, tmp_path):
    shown = notice(loader)
    loader.give("events", tmp_path / "faces.txt")
    loader.answer_again(0, "run-2")
    loader.runner.wait()
    assert "still those of faces.txt" in shown.html
    loader.give("events", tmp_path / "places.txt")
    loader.runner.wait()
    assert "still those" not in shown.html


def test_a_folder_of_events_gives_all_its_files(loader, tmp_path):
    (folder := tmp_path / "EVs").mkdir()
    for name in ("faces.txt", "places.txt"):
        (tmp_path / name).rename(folder / name)
    loader.give("events", folder)
    loader.runner.wait()
    assert loader.loaded.cohort.events["trial_type"].tolist() == ["faces", "places"]


def test_a_refused_cleaning_is_not_kept(loader):
    for wrong in ("many", 79):
        loader.clean(drop_first=wrong)
        loader.runner.wait()
        assert str(wrong) in loader.problem
        assert loader.recipe.cleaning.drop_first == 0


def test_a_subject_who_stops_the_cleaning_can_be_left_out_in_one_step(loader, tmp_path):
    loader.give("confounds", *sorted(tmp_path.glob("study/sub-0[1-5]/*run-1*confounds*")))
    next(tmp_path.glob("study/sub-06/*run-1*confounds*")).unlink()
    loader.give("confounds", *loader.sources.confounds)
    loader.runner.wait()
    loader.clean(fd_threshold=0.5)
    loader.runner.wait()
    assert "sub-06" in loader.problem
    loader.follow(loader.way_out)
    loader.runner.wait()
    assert (loader.loaded.left_out("subject"), loader.loaded.recipe.cleaning.fd_threshold) == (
        {"sub-06"},
        0.5,
    )


def test_regions_that_were_left_out_stay_out_under_new_names(tmp_path):
    values = np.random.default_rng(0).normal(size=(60, 4)).cumsum(axis=0)
    np.savetxt(tmp_path / "sub-1.csv", values, delimiter=",")
    (tmp_path / "names.txt").write_text("Insula\nPCC\nCuneus\nPutamen\n")
    loader = Loader()
    loader.open_series(tmp_path / "sub-1.csv")
    loader.runner.wait()
    loader.toggle("region", 1)
    loader.give("regions", tmp_path / "names.txt")
    loader.runner.wait()
    assert loader.loaded.prepared.regions == ("Insula", "Cuneus", "Putamen")


def test_a_changed_pick_drops_the_picks_that_followed_it():
    atlas, run = Question("Atlas?", "pick", ("aal", "ho")), Question("Run?", "pick", ("run-1", "run-2"))
    lengths = Question("Lengths?", "lengths", ("crop", "pad"))
    recipe = Recipe().answering(atlas, "aal").answering(run, "run-2").answering(lengths, "pad")
    assert recipe.answering(run, "run-1").sources.arguments() == {"pick": ("aal", "run-1"), "lengths": "pad"}
    changed = recipe.answering(atlas, "ho")
    assert (changed.sources.pick, changed.asked) == (("ho",), (atlas, lengths))


def test_using_all_runs_is_an_answer_like_any_other():
    session, run = (Question("?", "pick", (f"{key}-1", f"{key}-2"), True) for key in ("ses", "run"))
    atlas = Question("Atlas?", "pick", ("aal", "ho"))
    recipe = Recipe().answering(session, "ses-2").answering(run, USE_ALL).answering(atlas, "aal")
    assert [recipe.answer_to(one) for one in recipe.asked] == ["ses-2", USE_ALL, "aal"]
    assert recipe.answering(atlas, "ho").sources.arguments() == {"pick": ("ses-2", "ho"), "runs": "all"}
    one = recipe.answering(run, "run-1")
    assert one.sources.arguments() == {"pick": ("ses-2", "run-1"), "lengths": "keep"}
    everything = one.answering(session, USE_ALL)
    assert (everything.sources.arguments(), everything.asked) == ({"runs": "all"}, (session,))
    assert recipe.answering(session, "ses-1").sources.runs is None


def test_one_subject_of_a_shared_remedy_can_be_taken_back():
    recipe = Recipe().adding([Remedy("drop_subject", ["a", "b"]), Remedy("drop_region", "a")])
    undone = recipe.undoing("drop_subject", ["a"])
    assert (undone.left_out("subject"), undone.left_out("region")) == ({"b"}, {"a"})
