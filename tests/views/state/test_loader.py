import io
import re
import zipfile

import nibabel as nib
import numpy as np
import pytest
from bpmm_views.pages.data import DataPage
from bpmm_views.pages.data.form import Form
from bpmm_views.state.loader import Loader
from bpmm_views.state.provenance import recipe_from_json
from bpmm_views.state.recipe import SIDE_FILES
from bpmm_views.ui.components import Fragment

from bpmm_core.benchmark.simulate import simulate
from bpmm_core.storage.plain import plain

pytestmark = pytest.mark.usefixtures("drawn_once")

EVENTS = b"onset\tduration\ttrial_type\n10\t20\ttask\n"


def npy_files(n_subjects=4):
    files = {}
    for number, series in enumerate(simulate(n_subjects, 90, 5, autocorrelation=0.7).cohort.timeseries, 1):
        np.save(buffer := io.BytesIO(), series)
        files[f"sub-{number}.npy"] = buffer.getvalue()
    return files


@pytest.fixture
def loader():
    """With its page attached, so that every state passed through is also rendered."""
    loader = Loader()
    DataPage(loader, local_files=True)
    yield loader
    loader.close()


def load(loader, files):
    loader.upload_series(files)
    loader.runner.wait()


def test_events_given_first_apply_to_the_series_that_follow_and_not_to_the_next_study(loader):
    loader.upload("events", "events.tsv", EVENTS)
    loader.amend(tr=2)
    load(loader, npy_files())
    assert (loader.loaded.cohort.tr, len(loader.loaded.cohort.events)) == (2, 1)
    load(loader, npy_files(5))
    assert (loader.loaded.cohort.tr, loader.loaded.cohort.events) == (None, None)


def ticked(loader):
    form = Fragment("form.form").fill(**Form(loader, local_files=False)._values())
    return re.findall(r'class="hint file">([^<]*)', form.html)


@pytest.mark.parametrize("role", SIDE_FILES)
@pytest.mark.parametrize("name", ["notes.txt", "notes.nii"])
def test_a_wrong_side_file_gets_no_tick_and_changes_nothing(loader, role, name):
    words = b"Remember to\nbook the scanner\n"
    loader.upload(role, name, words)
    assert ticked(loader) == []
    loader.dismiss()
    load(loader, npy_files())
    before = loader.loaded
    loader.upload(role, name, words)
    loader.runner.wait()
    assert name in loader.problem or "no table was found" in loader.problem
    assert loader.loaded is before and ticked(loader) == []


def test_an_atlas_that_the_series_do_not_need_leaves_the_names_and_the_subset(loader):
    load(loader, npy_files() | {"labels.txt": b"V1\nV2\nM1\nPCC\nACC\n"})
    loader.clean(regions=("V1", "M1", "PCC"))
    loader.runner.wait()
    labels = nib.Nifti1Image(np.arange(8, dtype=np.int16).reshape(2, 2, 2), np.eye(4))
    loader.upload("atlas", "aal.nii", labels.to_bytes())
    loader.runner.wait()
    assert (loader.problem, loader.loaded.prepared.regions) == ("", ("V1", "M1", "PCC"))
    assert ticked(loader) == ["Found beside the time series"]
    assert any(note.kind == "unused_file" for note in loader.loaded.cohort.notes)


def test_exclusions_survive_a_correction_but_not_new_series(loader):
    load(loader, npy_files())
    loader.toggle("subject", 1)
    loader.toggle("region", 0)
    loader.amend(tr=1.5)
    loader.runner.wait()
    kept = loader.loaded.kept()
    np.testing.assert_array_equal(kept.timeseries, loader.loaded.cohort.timeseries[[0, 2, 3], :, 1:])
    assert kept.tr == 1.5
    load(loader, npy_files())
    assert loader.loaded.shape == (4, 90, 5)


def test_a_refused_file_keeps_the_cohort_and_is_not_tried_again(loader):
    load(loader, npy_files())
    loaded = loader.loaded
    loader.upload("covariates", "people.csv", b"")
    loader.runner.wait()
    assert loader.loaded is loaded
    assert "people.csv" in loader.problem
    assert "bpmm-" not in loader.problem
    loader.amend(tr=2)
    loader.runner.wait()
    assert (loader.problem, loader.loaded.cohort.tr) == ("", 2)


def test_uploads_stay_in_their_folder_and_are_deleted_at_the_end(loader):
    load(loader, {f"../a\\{name}": content for name, content in npy_files().items()})
    paths = loader.sources.series
    assert paths[0].name == "sub-1.npy"
    assert paths[0].exists()
    assert ".." not in paths[0].parts
    loader.close()
    assert not any(path.exists() for path in paths)


def test_a_table_found_in_a_zip_is_correctable_and_can_be_switched_off(loader):
    people = b"participant_id,age\nsub-1,21\nsub-2,32\nsub-3,43\nsub-4,54\nspare,65\n"
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in {**npy_files(), "participants.csv": people}.items():
            archive.writestr(name, content)
    load(loader, {"study.zip": buffer.getvalue()})
    assert loader.loaded.table == (["participant_id", "age"], ["sub-1", "sub-2", "sub-3", "sub-4", "spare"])
    tab = Fragment("data_tabs.covariates").fill(
        loaded=loader.loaded, recipe=loader.recipe, page=None, rows=[]
    )
    assert '<option value="participant_id"' in tab.html
    loader.correct_entry("matches", "sub-2", "spare")
    loader.runner.wait()
    assert list(loader.loaded.cohort.covariates["age"]) == [21, 65, 43, 54]
    loader.toggle_search()
    loader.runner.wait()
    assert (loader.loaded.table, loader.loaded.covariates, loader.sources.matches) == (([], []), (), {})
    assert loader.sources.arguments()["find_tables"] is False


def test_the_form_ticks_the_tables_that_were_found_beside_the_series(loader):
    form = Form(loader, local_files=True).__panel__().select(Fragment)[0]
    load(loader, npy_files() | {"events.tsv": EVENTS, "roi_names.txt": b"PCC\nmPFC\nV1\nM1\nACC\n"})
    assert form.html.count("Found beside the time series") == 2
    load(loader, npy_files(5))
    assert "Found beside the time series" not in form.html


def test_each_answer_is_kept_until_what_it_was_about_changes(loader):
    def after(step, *arguments):
        step(*arguments)
        loader.runner.wait()
        return loader.question and loader.question.option

    np.save(buffer := io.BytesIO(), simulate(3, 90, 5, autocorrelation=0.7).cohort.timeseries)
    loader.amend(orientation="subjects-by-scans-by-regions")
    load(loader, {"all.npy": buffer.getvalue()})
    table = b"subject,age\nsub-1,21\nsub-2,22\nsub-3,23\nsub-4,24\n"
    assert after(loader.upload, "covariates", "people.csv", table) == "pairing"
    after(loader.answer, 0)
    after(loader.correct_entry, "matches", "sub-3", "sub-4")
    assert after(loader.enter, "tr", "2500") == "tr_unit"
    after(loader.answer, 0)
    assert after(loader.upload, "events", "go.txt", b"40000 5000 1") == "events_unit"
    after(loader.answer, 0)
    after(loader.enter, "events_offset", "-7,5")
    recipe = recipe_from_json(plain(loader.loaded.recipe))
    assert recipe == loader.loaded.recipe
    cohort = recipe.sources.load()
    assert (cohort.tr, cohort.events["onset"][0], list(cohort.covariates["age"])) == (2.5, 32.5, [21, 22, 24])
    after(loader.enter, "tr", "2")
    assert loader.loaded.cohort.tr == 2
    assert after(loader.upload, "covariates", "others.csv", table) == "pairing"
