"""Names, contrast, the keyboard and the theme switch."""

from pathlib import Path

import numpy as np
import pytest
from bpmm_views.ui import theme
from playwright.sync_api import expect

from .driver import Dashboard

AUDIT = Path(__file__).with_name("audit.js").read_text()
# The colour of the pixel at a place on the screen, in the heatmap's own canvas.
PAINT = """([x, y]) => {
  const view = [...Bokeh.index.all_views()].find((one) => one.model.name === "heatmap")
  const { canvas } = view.canvas_view.primary, box = canvas.getBoundingClientRect()
  const pixel = canvas.getContext("2d").getImageData(x - box.left, y - box.top, 1, 1).data
  return "#" + [...pixel.slice(0, 3)].map((part) => part.toString(16).padStart(2, "0")).join("")
}"""
LIGHT, DARK = theme.VARIABLES["line"]  # of the heatmap's diagonal


def has_diagonal(app, colour):
    app.until(lambda: app.page.evaluate(PAINT, app.pixel("heatmap", 0.5, -0.5)) == colour)


@pytest.mark.extended
def test_every_page_is_named_and_readable_in_both_themes(app, browser, server):
    page, switch = app.page, app.button("Dark theme")
    expect(switch).to_have_attribute("aria-pressed", "false")
    page.emulate_media(color_scheme="dark")
    expect(switch).to_have_attribute("aria-pressed", "true")
    app.button("Load trial demo").click()
    app.sees("33 subjects × 74 scans × 18 regions")
    app.fit()
    has_diagonal(app, DARK)

    with app.changing(("trace-line", "estimate"), ("heatmap-marks", "x")):
        page.get_by_label("One end of the edge").press("Home")
    with app.changing(("circle-arcs", "row")):
        page.get_by_label("Show the edges of").press("ArrowDown")
    assert set(app.column("circle-arcs", "row")) <= {0}
    assert len(app.column("heatmap-marks", "x")) == 4  # the edge twice, and the region's row and column
    cells = app.column("heatmap-cells", "image")
    switch.press("Enter")
    has_diagonal(app, LIGHT)
    np.testing.assert_array_equal(app.column("heatmap-cells", "image"), cells)

    for name in ("Data", "Explore", "Subgroups", "Compare", "Diagnostics", "Simulate", "Export"):
        tab = page.get_by_role("banner").get_by_role("button", name=name, exact=True)
        tab.press("Enter")
        expect(tab).to_have_attribute("aria-current", "page")
        expect(page.get_by_role("main").get_by_role("button").first).to_be_visible()
        assert page.evaluate(AUDIT) == [], name
        switch.press("Enter")
        assert page.evaluate(AUDIT) == [], name

    # The choice of dark outlasts a reload and overrules the system, but only in this browser.
    page.emulate_media(color_scheme="light")
    page.reload()
    expect(switch).to_have_attribute("aria-pressed", "true")
    other = Dashboard(browser, server[0])
    expect(other.button("Dark theme")).to_have_attribute("aria-pressed", "false")
    other.page.close()
