"""Nothing is lost: not by a reload, and not by a kill."""

import re
import sys
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import expect

from bpmm_core.benchmark.simulate import simulate

from .driver import Dashboard, serving
from .server import HELD_SEED

COMMAND = [sys.executable, Path(__file__).with_name("server.py"), "--port", "0", "--no-browser"]
NAME = "<img src=x onerror=alert(1)> pilot"


def kill(marker):
    (server,) = [child for child in psutil.Process().children() if str(marker) in child.cmdline()]
    server.kill()


def press_slowly(app, name, until):
    """As a hand does: the box that had the focus is answered before the button is released."""
    app.button(name).hover()
    app.page.mouse.down()
    before = until()
    app.until(lambda: until() != before)
    app.page.mouse.up()


def in_sight(app, text):
    expect(app.page.get_by_role("alert").filter(has_text=text)).to_be_in_viewport(ratio=1)


def listed(app):
    app.button("Analyses").click()
    app.sees("Analyses of")
    return app.page.locator("button.record b").all_inner_texts()


def test_work_survives_a_reload_and_a_kill(browser, tmp_path):
    cohort = simulate(8, 60, 6, n_groups=2, n_changes=1).cohort
    np.save(tmp_path / "study.npy", cohort.timeseries)
    (tmp_path / "people.csv").write_text(
        "id,arm\n" + "".join(f"sub-{n},{'ab'[n % 2]}\n" for n in range(1, 9))
    )
    (tmp_path / "wrong.nc").write_text("no fit")
    workspace, log = tmp_path / "fits", tmp_path / "log"
    command = [*COMMAND, "--workspace", workspace]

    with serving(command, log) as link:
        app = Dashboard(browser, link)
        page = app.page
        page.set_viewport_size({"width": 1280, "height": 720})
        app.upload("series", tmp_path / "study.npy")
        app.button("Subjects × scans × regions").click()
        app.sees("8 subjects × 60 scans × 6 regions")
        app.upload("series", tmp_path / "people.csv")
        app.sees("That did not work")
        app.upload("covariates", tmp_path / "people.csv")
        app.button("arm").wait_for()
        app.tab("Cleaning")
        app.enter("Drop first scans", "2")
        app.sees("After cleaning")
        app.load_demo()
        page.get_by_role("button", name="as you prepared it").click()
        app.sees("8 subjects × 60 scans × 6 regions")

        app.tab("Cleaning")
        page.get_by_label("Drop first scans").fill("some")
        app.button("Fit").click()
        app.sees("Nothing was fitted")
        page.get_by_label("Drop first scans").fill("3")
        press_slowly(app, "Fit", lambda: page.evaluate("window.bpmmPressing.waiting?.size > 0"))
        app.sees("First 3 scans dropped")
        app.pixel("heatmap", 0, 0)
        with app.changing(("heatmap-cells", "image")):
            app.button("Subject").click()
        heatmap = app.column("heatmap-cells", "image")

        app.button("Compare").click()
        app.sees("15 edges")
        page.get_by_label("Correction").select_option("bonferroni")
        expect(app.button("Analyses")).to_contain_text("2")
        assert listed(app) == ["arm: b against a (static)", "arm: b against a, Bonferroni (static)"]
        app.button("Rename arm: b against a (static)").click()
        app.enter("New name of the analysis", NAME)
        app.button(f"Rename {NAME}").wait_for()
        page.keyboard.press("Escape")
        page.reload()
        expect(page.get_by_label("Correction")).to_have_value("bonferroni")

        # A second fit arrives, and goes to the top of the list, while the first is being renamed.
        app.button("Rename fit 1").click()
        page.get_by_label("New name", exact=True).fill(NAME)
        app.button("Fit").dispatch_event("click")
        app.sees(re.compile("^Fit 2$"))
        expect(page.get_by_label("New name", exact=True)).to_have_value(NAME)
        page.keyboard.press("Enter")
        app.button("Advanced").click()
        app.enter("Seed", str(HELD_SEED))
        app.button("Fit").click()
        app.sees("Held")

        page.reload()
        app.sees("Held")
        app.sees("8 subjects × 60 scans × 6 regions")
        expect(page.get_by_role("button", name="1. Correlation")).to_contain_text(NAME)
        app.button("Cancel").click()
        app.sees("Cancelled.")
        expect(page.get_by_text(re.compile("^Saved$"))).to_have_count(2)
        app.upload("fit", tmp_path / "wrong.nc")
        in_sight(app, "is not a result")
        assert app.complaints == []
        page.close()
        assert "Traceback" not in log.read_text()
        kill(workspace)

    (saved,) = [path.with_suffix(".nc") for path in workspace.glob("*.study")]
    (workspace / "cut.nc").write_bytes(saved.read_bytes()[:2000])
    with serving(command, log) as link:
        app = Dashboard(browser, link)
        page = app.page
        app.sees("It is damaged")
        app.sees("Go on with study")
        page.locator("button.fit", has_text=NAME).click()
        app.sees(re.compile("^Fit 1$"))
        app.pixel("heatmap", 0, 0)
        assert heatmap.size
        np.testing.assert_array_equal(app.column("heatmap-cells", "image"), heatmap)
        assert listed(app) == [NAME, "arm: b against a, Bonferroni (static)"]
        page.locator("button.record", has_text=NAME).click()
        expect(page.get_by_label("Correction")).to_have_value("fdr")
        expect(page.get_by_label("Data", exact=True).locator("option")).to_have_count(2)

        page.get_by_label("Components (H)").fill("1")
        app.fit(2)
        expect(page.get_by_role("button", name="2. Correlation")).to_contain_text(
            re.compile("H = 1.*First 3", re.S)
        )

        app.button("Delete fit 1").click()
        app.sees("Delete for good?")
        assert saved.exists()
        app.button("Delete").click()
        app.until(lambda: not (saved.exists() or saved.with_suffix(".study").exists()))
        assert app.complaints == []
        page.close()
    assert "Traceback" not in log.read_text()
