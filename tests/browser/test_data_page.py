import numpy as np
from playwright.sync_api import expect

from bpmm_core.io.limits import MAX_UPLOAD_BYTES

from ..views.study import JOLTS, write_study


def test_a_folder_is_questioned_corrected_remedied_cleaned_and_fitted(app, tmp_path):
    page, (study, series) = app.page, write_study(tmp_path)

    def carpet():
        return app.column("carpet-image", "image").reshape(-1, 80)[::-1]

    app.upload("folder", study)
    app.button("run-2").click()
    app.sees("6 runs of 70–80 scans")
    app.button("More corrections").click()
    page.get_by_label("Unequal lengths").select_option("crop")
    app.sees("6 subjects × 70 scans × 6 regions")
    page.get_by_label("Unequal lengths").select_option("pad")
    app.sees("6 subjects × 80 scans × 6 regions")
    with app.changing(("carpet-image", "image")):
        page.locator(".asked select").first.select_option("run-1")
    assert np.corrcoef(carpet()[0], series[0, :, 0])[0, 1] > 0.9999

    app.button("Leave out subject sub-06").click()
    app.sees("5 subjects × 80 scans × 6 regions")
    app.button("Undo: Leave out subject sub-06").click()
    app.button("Leave out region dACC").click()
    app.sees("6 subjects × 80 scans × 5 regions")

    app.button("Covariates by path").click()
    app.enter("Path of the covariates", str(tmp_path / "people.csv"))
    app.tab("Subjects")
    app.enter("Covariate row of sub-05", "late")
    expect(page.get_by_role("row", name="sub-05").get_by_role("cell", name="60", exact=True)).to_be_visible()
    app.tab("Covariates")
    page.get_by_label("Type of age").select_option("category")
    app.sees("21 (1)")

    app.upload("regions", tmp_path / "regions.csv")
    app.tab("Regions")
    page.get_by_role("switch", name="Network Motor").click()
    app.sees("6 subjects × 80 scans × 4 regions")

    app.upload("events", tmp_path / "faces.txt", tmp_path / "places.txt")
    app.sees("Enter the TR")
    app.enter("TR", "2")
    app.until(lambda: app.column("carpet-blocks", "left").tolist() == [11, 46])
    app.enter("TR", "-2")
    expect(page.get_by_role("alert")).to_contain_text("TR is -2")
    expect(page.get_by_label("TR", exact=True)).to_have_value("2")
    app.tab("Cleaning")
    app.enter("Drop first scans", "2")
    app.sees("Dropped the first 2 scans.")
    app.enter("Censor motion", "0,5")
    expect(page.get_by_role("table", name="Scans kept").get_by_role("row", name="sub-01")).to_contain_text(
        "75"
    )
    app.until(lambda: np.flatnonzero(np.isnan(carpet()[0])).tolist() == [0, 1, *JOLTS])
    assert np.flatnonzero(app.column("carpet-motion", "mm") > 0.5).tolist() == JOLTS
    app.enter("High-pass", "0.01")
    app.sees("High-pass filtered at 0.01 Hz")
    page.get_by_role("switch", name="Remove shared response").click()
    app.sees("response that people share")
    app.enter("Drop first scans", "-1")
    expect(page.get_by_role("alert")).to_contain_text("Drop first scans is -1. Use a whole number")
    expect(page.get_by_label("Drop first scans")).to_have_value("2")

    with (tmp_path / "huge.zip").open("wb") as file:
        file.truncate(MAX_UPLOAD_BYTES + 10**8)  # sparse, and never sent
    app.upload("series", tmp_path / "huge.zip")
    expect(page.get_by_role("alert")).to_contain_text("the limit is")

    app.fit()
    app.sees("Cleaned")
    assert app.column("heatmap-cells", "image").size == 16
