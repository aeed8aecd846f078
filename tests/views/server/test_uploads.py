import pytest
from bpmm_views.state.loader import Loader

from bpmm_core.io.limits import MAX_UPLOAD_BYTES


@pytest.fixture
def loader():
    loader = Loader()
    yield loader
    loader.close()


def test_parts_are_joined_and_folders_are_kept_inside_the_upload(loader):
    uploads = loader.uploads
    uploads.begin("series", 5)
    uploads.write([("/study/a/x.csv", b"12"), ("study/b/x.csv", b"")])
    assert uploads.percent == 40
    uploads.write([("/study/a/x.csv", b"34"), ("..\\../study/c.csv", b"5")])
    (folder,) = uploads.finish()
    found = {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*.csv")}
    assert found == {"a/x.csv": b"1234", "b/x.csv": b"", "c.csv": b"5"}
    assert uploads.holds(folder)
    assert uploads.hide_folder(f"{folder} is empty.") == "study is empty."


def test_an_upload_past_the_limit_is_refused_before_it_is_sent(loader):
    assert not loader.begin_upload("series", MAX_UPLOAD_BYTES + 10**8)
    assert "the limit is" in loader.problem


def test_an_upload_may_not_outgrow_its_stated_size(loader):
    assert loader.begin_upload("series", 2)
    assert not loader.continue_upload([("x.csv", b"123")])
    assert "x.csv" in loader.problem


def test_stop_ends_an_upload_and_nothing_is_read(loader):
    assert loader.begin_upload("series", 4)
    assert loader.continue_upload([("x.csv", b"12")])
    loader.dismiss()
    assert not loader.continue_upload([("x.csv", b"34")])
    loader.finish_upload()
    assert loader.sources.is_blank
