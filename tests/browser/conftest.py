import os
import shutil
import sys
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from .driver import CHROMIUM, FLAGS, Dashboard, serving

# A test's page closes before optimising its scripts or collecting their garbage pays.
THRIFT = "--js-flags=--no-opt --no-maglev --min-semi-space-size=64 --initial-old-space-size=512"


@pytest.fixture(scope="session")
def chromium():
    if CHROMIUM is None:
        stop = pytest.fail if os.environ.get("CI", "").lower() == "true" else pytest.skip
        stop(
            "The browser tests need Chromium on the PATH. On Debian: apt-get install chromium-headless-shell."
        )
    return CHROMIUM


# For one module at a time, since Playwright's event loop would get in the way of other tests.
@pytest.fixture(scope="module")
def browser(chromium):
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=[*FLAGS, THRIFT])


@pytest.fixture(scope="session")
def server(chromium, tmp_path_factory):
    """The link and the log."""
    log = tmp_path_factory.mktemp("server") / "log"
    command = [sys.executable, Path(__file__).with_name("server.py"), "--port", "0", "--no-browser"]
    command += ["--root", tmp_path_factory.getbasetemp(), "--workspace", log.with_name("workspace")]
    with serving(command, log) as link:
        yield link, log


@pytest.fixture
def app(browser, server):
    """Every test that uses this also checks the console, the server's log and the hosts that were asked."""
    link, log = server
    for earlier in log.with_name("workspace").glob("*.nc"):
        earlier.unlink()
    shutil.rmtree(log.with_name("workspace") / "simulations.study", ignore_errors=True)
    start = len(log.read_text())
    dashboard = Dashboard(browser, link)
    # Without a GPU, a turning spinner takes time from the work that it waits for.
    dashboard.page.emulate_media(reduced_motion="reduce")
    yield dashboard
    written = log.read_text()[start:]
    dashboard.page.close()
    assert dashboard.complaints == []
    assert not any(word in written.lower() for word in ("traceback", "error", "warning")), written
