"""A study with two runs of opposite block orders, from its folder to the report."""

from playwright.sync_api import expect

from ..views.study import write_runs


def test_two_runs_are_loaded_fitted_compared_and_reported(app, tmp_path):
    page, (study, _) = app.page, write_runs(tmp_path)
    app.upload("folder", study)
    app.button("Use them all").click()
    app.sees("19 runs of 80–100 scans")
    app.upload("events", tmp_path / "events_LR.tsv", tmp_path / "events_RL.tsv")
    app.sees("Enter the TR")
    app.enter("TR", "2")
    app.sees("19 runs of 80–100 scans, in 2 designs")

    app.tab("Runs")
    expect(page.get_by_role("table", name="Designs").get_by_role("row", name="RL")).to_contain_text(
        "places › faces › places › faces"
    )
    page.get_by_role("switch", name="Include sub-02 LR").click()
    app.sees("18 runs of 80–100 scans")
    # Back in, and then out with the short run beside it.
    for key in ("Space", "ArrowRight", "Space"):
        page.keyboard.press(key)
    app.sees("18 runs of 100 scans")
    page.reload()
    app.tab("Runs")
    expect(page.get_by_role("switch", name="Include sub-02 RL")).not_to_be_checked()

    app.fit()
    app.sees("10 subjects, 18 runs")
    page.get_by_label("Which runs to show").select_option("RL (9 subjects)")
    app.button("Subject").click()  # at once, while the views are being made anew
    expect(app.button("Subject")).to_have_attribute("aria-pressed", "true")
    app.until(lambda: app.texts("trace-blocks", "condition") == ["places", "faces"] * 2)

    app.button("Compare").click()
    app.button("Two conditions").click()
    app.sees("1 of 15 edges differs between faces and places")
    assert set(app.until(lambda: app.texts("differences-arcs", "edge"))) == {"PCC – mPFC"}
    assert app.column("differences-arcs", "value")[0] < -0.3

    app.button("Export").click()
    report = app.download("Download report", tmp_path).read_text(encoding="utf-8")
    assert "18 runs" in report
    assert "sub-02 (RL)" in report
