"""The Export page, with a stand-in for the browser's end of a download."""

import io
import os
import re
import threading
import zipfile

import numpy as np
import pandas as pd
import pytest
from bpmm_views.pages.compare import ComparePage
from bpmm_views.pages.export import ExportPage, delivery, files
from bpmm_views.pages.export.contents import Contents
from bpmm_views.pages.export.names import safe
from bpmm_views.pages.export.previews import Preview
from bpmm_views.state.selection import Selection
from bpmm_views.state.visitor import State
from bpmm_views.ui.components import Fragment

import bpmm_core
from bpmm_core.export import FigureItem

SMALL = {"n_subjects": 6, "n_scans": 60, "n_regions": 5, "n_groups": 2, "n_changes": 1, "signal": 3}


@pytest.fixture(autouse=True)
def no_previews(monkeypatch):
    """Each takes a second, and the browser test looks at them."""
    monkeypatch.setattr("bpmm_views.pages.export.page.preview", lambda _: Preview(problem="None here."))


def simulated():
    state = State()
    for name, value in (SMALL | {"sizes": "4, 6", "replicates": 1}).items():
        state.simulator.settings.enter(name, str(value))
    state.simulator.run(state.settings.arguments())
    state.simulator.runner.wait()
    return state


def opened(state, *more):
    state.page = "Export"
    page = ExportPage(state, *more)
    page.previewer.wait()
    page.sent = []
    page.courier._send_msg = page.sent.append
    return page


def received(post, sent):
    """The name and the contents of the file under way."""
    post.runner.wait()
    contents = b""
    while post.file:
        message = sent.pop()
        contents += message["piece"]
        post.received(message["number"], len(contents))
    assert not post.failed, post.message
    return message["name"], contents


def download(page, *what, key=None):
    if key:
        page.keys = {page.tab: key}
    page.download(*what)
    return received(page.delivery, page.sent)


def text(page):
    return " ".join(part.html for part in page.__panel__().select(Fragment))


def test_a_simulation_is_exported_without_a_fit_and_the_rest_is_announced(monkeypatch):
    monkeypatch.setattr(FigureItem, "formats", ("svg",))  # the others take three times as long
    assert "Nothing to export yet" in text(opened(State()))
    state = simulated()
    page = opened(state)
    assert ("Simulate", "Power curve") in page.contents.missing
    state.simulator.run_power(state.settings.arguments())
    state.simulator.runner.wait()
    page.previewer.wait()
    assert ("Simulate", "Power curve") not in page.contents.missing

    name, contents = download(page, "zip")
    archive = zipfile.ZipFile(io.BytesIO(contents))
    assert name == "simulation.zip"
    assert {"simulation.py", "figures/truth.svg", "figures/f1.svg", "figures/power.svg"} < {
        *archive.namelist()
    }
    scores, power = (pd.read_csv(archive.open(f"tables/{key}.csv")) for key in ("scores", "power-table"))
    assert scores["MSE"].tolist() == pytest.approx(
        [one.scores.mse for one in state.simulator.trial.entries.values()]
    )
    expected = state.simulator.power.summary["sensitivity"].tolist()
    assert power["Share of changes found, mean"].tolist() == pytest.approx(expected)


def test_files_follow_the_selection_and_the_other_pages(tmp_path):
    state = simulated()
    state.explore_simulation()
    state.refit(state.fit, [])
    state.runner.wait()
    fit, compare = state.fit, ComparePage(state)
    compare.comparison.pick_kind("fits")
    selection = Selection(fit.result, fit.overview)
    selection.pick_subject(3, 41)
    page = opened(state, lambda: selection, {"Compare": compare})

    assert (
        f"{fit.result.cohort.subjects[3]}, scan 42"
        in download(page, "item", "svg", key="heatmap")[1].decode()
    )
    assert "Fit 1: cohort mean" in download(page, "item", "svg", key="two-fits")[1].decode()
    name, contents = download(page, "result")
    (tmp_path / name).write_bytes(contents)
    np.testing.assert_array_equal(bpmm_core.open_result(tmp_path / name).memberships, fit.result.memberships)
    page.download("item", "../../x")
    assert page.delivery.failed and not page.delivery.file
    state.page = "Explore"
    assert page.contents.work.fit is None, "a hidden page holds on to no fit"


def test_a_file_arrives_whole_in_pieces_and_leaves_nothing_behind(monkeypatch):
    monkeypatch.setattr(delivery, "PIECE_BYTES", 1000)
    sent, paths, contents = [], [], os.urandom(3000)
    post = delivery.Delivery(sent.append)
    post.start("a.bin", lambda path, _: paths.append(path) or path.write_bytes(contents))
    assert received(post, sent) == ("a.bin", contents)
    post.start("b.bin", lambda path, _: paths.append(path) or path.write_bytes(contents))
    post.runner.wait()
    post.received(1, 1000)
    assert len(sent) == 1, "a late request for the first file gets nothing of the second"
    post.cancel()
    assert [path.parent.exists() for path in paths] == [False, False]


def test_cancel_stops_a_zip_and_a_full_disk_is_explained(monkeypatch):
    begun, written = threading.Event(), []

    def slow(path, watch):
        written.append(path)
        begun.set()
        watch.cancel.wait()
        path.touch()

    def full(path, watch):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(files, "_everything", lambda _: [(name, files.Download(name, slow)) for name in "ab"])
    post, file = delivery.Delivery(lambda _: None), files.zip_file(Contents())
    post.start(file.name, file.write)
    begun.wait()
    job = post.runner._current[0]
    post.cancel()
    job.thread.join()
    assert (len(written), written[0].parent.exists(), post.message) == (1, False, "Cancelled.")
    post.start("a.bin", full)
    post.runner.wait()
    assert post.failed and "Free some space" in post.message


@pytest.mark.parametrize(
    "name",
    ["../../etc/passwd", "C:\\x", '"); import os', "a\nb\0", "<img src=x>", "\u202egpj.exe", "脳" * 99],
)
def test_a_users_text_makes_a_safe_name(name):
    assert re.fullmatch(r"\w+(-\w+)*", safe(name))
    assert len(safe(name).encode()) <= 60
