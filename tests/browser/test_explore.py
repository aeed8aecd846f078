"""`bpmm_views.explore`, from a script and from a notebook's event loop."""

import asyncio
import os
import re
import signal
import socket
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import urlsplit

import bpmm_views
import psutil
import pytest

import bpmm_core as bpmm

from .driver import PATIENCE, Dashboard, eventually
from .test_demo import TRACE
from .test_serving import ask

ROOT = Path(__file__).parents[2]
SAVED = ROOT / "tests/storage/files/format-1-joint.nc"


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """Stands for the home folder, the temporary folder and the workspace's place."""
    (folder := tmp_path / "scratch").mkdir()
    for name, path in {"HOME": folder, "TMPDIR": folder, "BPMM_WORKSPACE": folder / "workspace"}.items():
        monkeypatch.setenv(name, str(path))
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return lambda: [path.name for path in folder.iterdir() if not path.name.startswith(".")]


def script(arguments, log):
    """The process and its link. Its browser is a command that does nothing."""
    with log.open("w") as output:
        process = subprocess.Popen(
            [sys.executable, *arguments],
            stdout=output,
            stderr=output,
            env=os.environ | {"BROWSER": "true"},
            # Tests that run in a shell's background would pass on its deafness to Ctrl+C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )

    def link():
        assert process.poll() is None, log.read_text()
        return re.search(r"running at (\S+) ", log.read_text())

    return process, eventually(link)[1]


@pytest.mark.extended
def test_the_example_runs_and_waits_for_ctrl_c(browser, scratch, tmp_path):
    process, link = script([ROOT / "examples/demo.py"], tmp_path / "log")
    try:
        app = Dashboard(browser, link)
        app.sees("Demo (simulated)")
        app.pixel("heatmap", 0, 0)
        with app.changing(TRACE):
            app.click("heatmap", 20.5, -6.5)
        assert app.complaints == []
        app.page.close()
    finally:
        process.send_signal(signal.SIGINT)
    assert process.wait(PATIENCE) == 0
    assert scratch() == []
    assert "Traceback" not in (tmp_path / "log").read_text()


@pytest.mark.extended
def test_a_notebook_goes_on_and_saves_nothing(browser, scratch, monkeypatch):
    opened = []
    monkeypatch.setattr("webbrowser.open", opened.append)
    monkeypatch.setenv("BPMM_PASSWORD", "meant for the command")

    async def cell():
        return bpmm_views.explore(bpmm.open_result(SAVED), port=0)

    # Playwright has this thread's event loop.
    with ThreadPoolExecutor(1) as kernel:
        explorer = kernel.submit(asyncio.run, cell()).result()
    with explorer:
        assert urlsplit(explorer.link).hostname == "127.0.0.1"
        assert ask(explorer.link, "/")[0] == 403
        assert "token" not in repr(explorer) + eventually(lambda: opened)[0]
        app = Dashboard(browser, explorer.link)
        app.sees("Simulated study")
        app.pixel("heatmap", 0, 0)
        assert "workspace" not in scratch()
        assert app.complaints == []
    app.sees("The connection to BPMM Explorer was lost")
    app.page.close()
    assert not explorer.is_running
    assert scratch() == []


def test_a_killed_kernel_leaves_neither_server_nor_data(scratch, tmp_path):
    call = f"bpmm_views.explore(bpmm_core.open_result({str(SAVED)!r}), browser=False, port=0)"
    process, _ = script(["-c", f"import bpmm_core, bpmm_views; {call}"], tmp_path / "log")
    children = psutil.Process(process.pid).children()
    assert scratch() != []
    process.kill()
    process.wait()
    eventually(lambda: all(map(has_ended, children)))
    assert scratch() == []


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_refusals_say_why_and_leave_nothing(scratch):
    result = bpmm.open_result(SAVED)
    with pytest.raises(bpmm.InputError, match="of type Cohort"):
        bpmm_views.explore(result.cohort)
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        pytest.raises(bpmm.InputError, match="another program is using it"),
    ):
        bpmm_views.explore(result, port=taken.getsockname()[1])
    assert scratch() == []
