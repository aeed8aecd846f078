import html
import re

import numpy as np
from playwright.sync_api import expect

from .server import HELD_SEED, STOPPED
from .test_look import AUDIT

CELLS, ARCS, TRACE = ("heatmap-cells", "image"), ("circle-arcs", "value"), ("trace-line", "estimate")
MARKED_CELL, MARKED_ARC = ("heatmap-marks", "x"), ("circle-chosen", "cx")
OUTLINE = ("timeline-outline", "top")

OVERFLOW = "(box) => [box.scrollWidth - box.clientWidth, box.scrollHeight - box.clientHeight]"
# The texts of Explore's headings and tabs that have no room for all their words.
CUT = """(parts) => parts
  .filter((part) => part.checkVisibility())
  .filter((part) => part.scrollWidth > part.clientWidth + 1 || part.scrollHeight > part.clientHeight + 2)
  .map((part) => part.innerText)"""
WORDS = ".heading, .heading :is(h2, p, .legend), .card-tabs"


def test_the_demo_is_fitted_cancelled_refitted_and_explored(app, server):
    expect(app.button("Fit")).to_be_disabled()
    app.load_demo()
    app.fit()
    cancel_fail_and_fit_again(app, server)
    click_in_each_view(app)


def cancel_fail_and_fit_again(app, server):
    app.sees("Simulated data")
    first = app.column(*CELLS)

    app.button("Advanced").click()
    app.enter("Seed", str(HELD_SEED))
    app.button("Fit").click()
    app.sees("Held")
    expect(app.page.get_by_role("progressbar", name="Progress")).to_have_attribute("aria-valuenow", "50")
    with app.changing(CELLS):
        app.button("Subgroup 2").click()
    app.button("Cancel").click()
    app.sees("Cancelled.")
    app.until(lambda: STOPPED in server[1].read_text())

    app.enter("Seed", "many")
    expect(app.page.get_by_label("Seed")).to_have_attribute("aria-invalid", "true")
    expect(app.page.get_by_label("Seed")).to_have_accessible_description("Use a whole number from 0.")
    app.button("Fit").click()
    expect(app.page.get_by_role("alert")).to_contain_text("Seed is 'many'")
    app.sees("Subgroup 2 mean, scan 1")

    app.enter("Seed", "1")
    app.button("Partial correlation").click()
    app.button("diagnosis").click()
    app.fit(2)
    app.sees("with diagnosis")
    app.sees("Cohort mean, scan 1")
    assert np.nanmax(np.abs(app.column(*CELLS) - first)) > 0.1
    with app.changing(CELLS):
        app.page.get_by_role("button", name="1. Correlation").click()
    app.sees("Subgroup 2 mean, scan 1")  # a fit keeps its own selection
    app.button("Cohort").click()
    app.until(lambda: np.array_equal(app.column(*CELLS), first, equal_nan=True))


def click_in_each_view(app):
    with app.changing(CELLS, ARCS, TRACE, OUTLINE):
        app.button("Subgroup 1").click()

    with app.changing(TRACE, MARKED_ARC):
        app.click("heatmap", 20.5, -6.5)
    app.sees_edge("DLPFC L – V1 L")

    scan, lane = app.column("timeline-subgroups", "x")[-1], app.column("timeline-subgroups", "y")[-1]
    with app.changing(CELLS, ARCS, TRACE):
        app.click("timeline", scan, lane)
    app.sees(f"Scan {scan:.0f} (95% range")
    shown = app.column(*CELLS).reshape(24, 24)[::-1]
    np.testing.assert_allclose(shown[6, 20], app.column(*TRACE)[int(scan) - 1], atol=1e-6)

    with app.changing(CELLS, ARCS):
        app.button("What changed here").click()
    app.sees("After minus before")
    with app.changing(TRACE, MARKED_CELL, ("trace-stretches", "value")):
        app.page.locator(".largest tbody tr").nth(1).click()
    with app.changing(CELLS, ("trace-stretches", "start")):
        app.page.get_by_label("The stretch before").select_option(index=0)
    with app.changing(CELLS, ARCS):
        app.click("trace", 20, 0)
    app.sees("Strongest edges")

    with app.changing(CELLS, ARCS, TRACE, ("timeline-own", "x")):
        app.click(
            "timeline", app.column("timeline-subjects", "x")[0], app.column("timeline-subjects", "y")[0]
        )
    expect(app.button("Subject")).to_have_attribute("aria-pressed", "true")

    with app.changing(TRACE, MARKED_CELL, ARCS):
        app.click("circle", app.column("circle-nodes", "x")[2], app.column("circle-nodes", "y")[2])
    expect(app.page.get_by_label("Show the edges of")).to_have_value("2")
    assert ((app.column("circle-arcs", "row") == 2) | (app.column("circle-arcs", "column") == 2)).all()
    # The weakest arc, since the click on the node chose the strongest.
    x0, cx, x1, y0, cy, y1 = (
        app.column("circle-arcs", name)[0] for name in ["x0", "cx", "x1", "y0", "cy", "y1"]
    )
    with app.changing(TRACE, MARKED_CELL):
        app.click("circle", (x0 + 2 * cx + x1) / 4, (y0 + 2 * cy + y1) / 4)

    with app.changing(("trace-window", "value")):
        app.button("Sliding window").click()
    with app.changing(ARCS):
        app.page.locator(".threshold input").press("End")

    for scan in (200, 40, 120):
        spot = app.pixel("trace", scan, 0)
        app.page.get_by_role("slider", name="Scan").fill("1")
        app.button("Play").click()
        app.until(lambda: int(app.page.get_by_role("slider", name="Scan").input_value()) > 3)
        app.page.mouse.click(*spot)
        expect(app.button("Play")).to_be_visible()
        app.pixel("trace", scan, 0)
        assert app.page.get_by_role("slider", name="Scan").input_value() == str(scan)
        app.sees(f", scan {scan}")

    app.page.get_by_role("slider", name="Scan").fill("236")
    app.button("Play").click()
    app.sees(", scan 240")

    for width, height in ((1440, 900), (1280, 720)):
        app.page.set_viewport_size({"width": width, "height": height})
        app.until(lambda height=height: app.pixel("trace", 1, 0)[1] < height)
        assert app.page.locator(".main-scroll").evaluate(OVERFLOW) == [0, 0]

    for level in ("Subject", "Subgroup", "Cohort"):
        app.button(level).click()
        expect(app.button(level)).to_have_attribute("aria-pressed", "true")
        app.sees("95% interval")
        assert app.page.locator(WORDS).evaluate_all(CUT) == []
        app.button("Previous change point").click()
        app.button("What changed here").click()
        app.sees("After minus before")
        assert app.page.locator(WORDS).evaluate_all(CUT) == []
        app.page.get_by_role("slider", name="Scan").fill("240")
        app.sees(", scan 240")


def test_the_resting_demo_goes_from_its_states_to_the_planted_difference_and_the_report(app, tmp_path):
    app.page.set_viewport_size({"width": 1280, "height": 720})
    app.button("Load rest demo").click()
    app.sees("48 subjects × 300 scans")
    expect(app.button("Recurring states")).to_have_attribute("aria-pressed", "true")
    app.sees("States (H)")
    app.fit()
    app.sees("The states exceed stationary copies")

    app.until(lambda: len(app.column("states-captions", "left")))
    with app.changing(CELLS, ARCS):
        app.click("states", app.column("states-captions", "left")[2] + 12, -12)
    expect(app.button("State 3")).to_have_attribute("aria-pressed", "true")
    with app.changing(CELLS):
        app.button("Difference from the average").click()

    first, last, top, state = (
        app.column("timeline-visits", name) for name in ("first", "last", "top", "state")
    )
    at = np.argmax(last - first)
    app.click("timeline", (first[at] + last[at]) // 2, top[at] + 0.5)
    app.sees(re.compile(rf"scan \d+, in state {state[at]:.0f}"))

    app.tab("Occupancy")
    app.until(lambda: len(app.column("occupancy-shares", "share")))
    assert app.texts("occupancy-shares", "name")[::4][:2] == ["control", "patient"]
    for name in ("Transitions", "Edges", "Networks"):
        app.tab(name)
        assert app.page.locator(WORDS).evaluate_all(CUT) == []
        assert app.page.evaluate(AUDIT) == []
    assert app.page.locator(".main-scroll").evaluate(OVERFLOW) == [0, 0]

    app.button("Compare").click()
    app.button("Dynamics").click()
    app.page.get_by_label("Relate to").select_option(label="diagnosis")
    for name in ("age", "mean_fd"):
        app.page.get_by_label("Adjust for", exact=True).select_option(name)
        app.button(f"Stop adjusting for {name}").wait_for()
    answer = app.page.get_by_text(re.compile("measures of dynamics .* for age and mean_fd"))
    headline = answer.inner_text()
    # Patients were given more time in the weakly connected state, which makes it the commonest.
    app.sees("Most clearly, occupancy of state 1")

    app.button("Diagnostics").click()
    app.sees("Two halves of the cohort find the same states")

    app.button("Export").click()
    report = html.unescape(app.download("Download report", tmp_path).read_text(encoding="utf-8"))
    for text in (headline, "States over time", "Occupancy and dwell time", "Simulated data"):
        assert text in report
    assert "hange point" not in report
