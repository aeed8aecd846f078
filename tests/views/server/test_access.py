import numpy as np
import pytest
from bpmm_views.pages.data.form import Form
from bpmm_views.server.access import Access, usual_roots
from bpmm_views.state.loader import Loader
from bpmm_views.state.recipe import SIDE_FILES, Recipe, Sources


def write_series(folder):
    folder.mkdir(parents=True)
    for number, values in enumerate(np.random.default_rng(0).normal(size=(3, 40, 4)), 1):
        np.savetxt(folder / f"sub-0{number}.txt", values)
    return folder


@pytest.fixture
def study(tmp_path):
    return write_series(tmp_path / "root" / "study")


@pytest.fixture
def outside(tmp_path):
    """Its name begins like the root's."""
    folder = write_series(tmp_path / "root-private")
    (folder / "participants.tsv").write_text("participant_id\tage\nsub-01\t20\nsub-02\t30\nsub-03\t45\n")
    return folder


class Visitor:
    def __init__(self, access):
        self.loader = Loader()
        self.loader.access = access
        self.form = Form(self.loader, access.root is not None).__panel__()[0]

    def act(self, action, *values):
        """Sends what the browser would, whether or not the page has such a control."""
        self.form._handle_msg({"action": action, "values": list(map(str, values))})
        self.loader.runner.wait()
        return self.loader.problem


@pytest.fixture
def visitor(study):
    return Visitor(Access(study.parent))


def test_links_that_stay_under_a_root_are_followed(study, outside, tmp_path):
    (study / "participants.tsv").symlink_to(outside / "participants.tsv")
    (study / "again").symlink_to(study)
    (tmp_path / "shortcut").symlink_to(study.parent)
    visitor = Visitor(Access(tmp_path / "shortcut", more_roots=(outside,)))
    for path in (study, tmp_path / "shortcut" / "study"):
        assert visitor.act("open", "series", path) == ""
        assert list(visitor.loader.loaded.cohort.covariates["age"]) == [20, 30, 45]


@pytest.mark.parametrize("role", ["series", *SIDE_FILES])
def test_a_path_outside_is_refused_alike_whether_it_exists_or_not(visitor, study, outside, role):
    visitor.act("open", "series", study)
    paths = (outside, outside / "sub-01.txt", outside / "nothing", study / ".." / ".." / outside.name)
    (message,) = {visitor.act("open", role, path).partition(" is ")[2] for path in paths}
    assert message.startswith("outside the folders that may be opened")
    assert visitor.loader.sources == Sources((study,))


@pytest.mark.parametrize("target", ["", "participants.tsv", "nothing"])
@pytest.mark.parametrize("place", ["participants.tsv", "a/b/c/sub-04.txt"])
def test_a_link_out_of_the_root_is_refused_at_any_depth(visitor, study, outside, place, target):
    link = study / place
    link.parent.mkdir(parents=True, exist_ok=True)
    link.symlink_to(outside / target)
    for path in (study, link):
        assert visitor.act("open", "series", path).startswith(f"{link} leads by a link outside")
    assert visitor.loader.loaded is None


@pytest.mark.parametrize("role", ["series", "events", "confounds"])
def test_a_linked_folder_inside_is_searched_for_links_too(visitor, study, outside, role):
    visitor.act("open", "series", study)
    first, second = write_series(study.parent / "first"), write_series(study.parent / "second")
    (second / "out.txt").symlink_to(outside / "nothing")
    (first / "next").symlink_to(second)
    given = second if role == "events" else first
    assert "out.txt leads by a link outside" in visitor.act("open", role, given)


def test_a_recipe_from_elsewhere_is_confined_too(visitor, outside):
    visitor.loader.follow(Recipe(Sources((outside,))))
    visitor.loader.runner.wait()
    assert "outside the folders" in visitor.loader.problem


def test_files_above_the_root_are_not_offered(study):
    (study.parent / "above.csv").write_text("id\n")
    for root, is_offered in ((study.parent, True), (study, False)):
        visitor = Visitor(Access(root))
        visitor.act("open", "series", study)
        visitor.act("type", "covariates")
        assert ("above.csv" in visitor.form.html) == is_offered


def test_without_a_root_only_uploads_are_read(study):
    visitor = Visitor(Access())
    assert "does not open its own files" in visitor.act("open", "series", study)
    visitor.loader.upload_series({path.name: path.read_bytes() for path in study.iterdir()})
    visitor.loader.runner.wait()
    uploaded = visitor.loader.loaded.sources.series[0].parent
    way_out = f"{uploaded}{'/..' * len(uploaded.parts)}{study}"
    assert "does not open its own files" in visitor.act("open", "series", way_out)
    assert "does not open its own files" in Visitor(Access()).act("open", "series", uploaded)


def test_the_owner_is_told_how_to_widen_the_root(study, outside):
    assert "--root FOLDER" in Visitor(Access(study, is_owner=True)).act("open", "series", outside)


def test_the_usual_roots_are_never_the_whole_disk(monkeypatch, study):
    monkeypatch.chdir(study)
    assert study in usual_roots()
    monkeypatch.chdir(study.anchor)
    assert not Access.of_owner().admits(study.parents[-1] / "etc")


def test_panel_serve_opens_folders_only_if_asked_and_never_lists_fits(monkeypatch, study):
    monkeypatch.delenv("BPMM_ROOT", raising=False)
    assert Access.from_environment() == Access()
    monkeypatch.setenv("BPMM_ROOT", str(study))
    assert Access.from_environment() == Access(study, None)
