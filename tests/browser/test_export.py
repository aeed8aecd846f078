"""The Export page: what a person downloads, and a report that needs no network."""

import struct

import pandas as pd
from playwright.sync_api import expect


def test_a_figure_a_table_the_script_and_the_report_arrive(app, browser, tmp_path):
    app.page.set_viewport_size({"width": 1280, "height": 720})
    app.button("Simulate").click()
    for label, text in {
        "Subjects": "6",
        "Scans": "60",
        "Regions": "5",
        "Groups": "2",
        "Changes": "1",
    }.items():
        app.enter(label, text)
    app.button("Simulate and fit").click()
    app.button("Open in Explore").click()
    app.sees("Strongest edges")
    expect(app.button("Export")).to_be_in_viewport(ratio=1)
    app.button("Export").click()

    expect(app.page.get_by_alt_text("Preview of Heatmap")).to_be_visible()
    picture = app.download("Download as PNG, 300 dpi", tmp_path).read_bytes()
    (dots_per_metre,) = struct.unpack_from(">I", picture, picture.index(b"pHYs") + 4)
    assert round(dots_per_metre * 0.0254) == 300

    app.button("Tables").click()
    app.button("Scores against the truth").click()
    app.sees("All-zero MSE")
    assert pd.read_csv(app.download("Download as CSV", tmp_path))["Method"].tolist() == [
        "idPAC",
        "Static network",
    ]

    app.page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    app.button("Show as Python").click()
    app.button("Copy").click()
    app.sees("Copied")
    script = app.download("Download script", tmp_path).read_text(encoding="utf-8")
    assert "n_scans=60" in script
    assert app.page.evaluate("navigator.clipboard.readText()") == script

    report, asked = app.download("Download report", tmp_path), []
    reader = browser.new_page(offline=True)
    reader.on("request", lambda request: asked.append(request.url))
    reader.goto(report.as_uri())
    expect(reader.get_by_role("heading", name="Methods")).to_be_visible()
    assert reader.locator("img, svg").count() > 3
    reader.close()
    assert [url for url in asked if not url.startswith("data:")] == [report.as_uri()]
