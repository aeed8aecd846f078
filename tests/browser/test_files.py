import shutil

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from bpmm_core.benchmark.simulate import simulate
from bpmm_core.cohort import Cohort
from bpmm_core.layout.regions import clustered_order

# Names that would fetch something, or turn bold, if they were ever rendered. Such a request would go to
# the test's own server, and fail there with an error in the console.
MARKUP = "<img src=missing.png><b>x</b>"
MARKDOWN = "![](missing.png) $$x$$"


def write_study(folder):
    """Eight subjects in a file each. The last has a constant region."""
    folder.mkdir()
    series = simulate(8, 80, 6, n_groups=2, n_changes=1, autocorrelation=0.5).cohort.timeseries.copy()
    series[7, :, 3] = 1
    for number, values in enumerate(series, 1):
        table = pd.DataFrame(values, columns=[MARKUP, MARKDOWN, "Insula", "PCC", "V1", "M1"])
        table.to_csv(folder / f"sub-0{number}.csv", index=False)
    return sorted(folder.iterdir()), series


def test_uploaded_files_are_checked_fitted_and_diagnosed(app, tmp_path):
    paths, series = write_study(tmp_path / "study")
    people = {"subject": [path.stem for path in paths], MARKUP: [MARKDOWN, MARKUP] * 4}
    pd.DataFrame(people)[::-1].to_csv(tmp_path / "people.csv", index=False)

    app.upload("series", *paths)
    app.sees("8 subjects × 80 scans × 6 regions")
    app.upload("covariates", tmp_path / "people.csv")
    app.button(MARKUP).click()
    app.tab("Subjects")
    expect(app.page.get_by_role("row", name="sub-01")).to_contain_text(MARKDOWN)
    with app.changing(("carpet-image", "image")):
        app.button("sub-02").click()
    carpet = app.column("carpet-image", "image").reshape(6, 80)[::-1]
    assert np.corrcoef(carpet[0], series[1, :, 0])[0, 1] > 0.9999

    app.tab("Overview")
    app.sees("Region PCC is constant in subject")
    app.button("Fit").click()
    expect(app.page.get_by_role("alert")).to_contain_text("cannot be fitted as they are")
    app.tab("Subjects")
    app.page.get_by_role("switch").last.click()
    app.sees("7 subjects × 80 scans × 6 regions")
    app.fit()
    middles = np.argsort(clustered_order(Cohort(series[:7]))) + 0.5
    app.click("heatmap", middles[1], -middles[0])
    app.sees_edge(f"{MARKUP} – {MARKDOWN}")
    app.page.mouse.move(*app.pixel("heatmap", middles[2], -middles[0]))
    app.sees(f"{MARKUP} – Insula")
    expect(app.page.get_by_text("Simulated data")).to_have_count(0)

    app.button("Diagnostics").click()
    expect(app.page.locator(".answer")).to_have_count(2)
    app.button("Run the checks").click()
    expect(app.page.locator(".answer")).to_have_count(5)
    for chart in ("convergence", "dynamics", "held-out"):
        assert app.pixel(chart, 1, 0)
    expect(app.page.locator("img[src='missing.png']")).to_have_count(0)


def test_a_bad_file_keeps_the_data_and_the_result(app, tmp_path):
    write_study(tmp_path / "study")
    app.upload("series", shutil.make_archive(tmp_path / "study", "zip", tmp_path / "study"))
    app.button("Leave out region PCC").click()
    app.sees("8 subjects × 80 scans × 5 regions")
    app.fit()
    before = app.column("heatmap-cells", "image")
    assert before.size == 25

    (tmp_path / "broken.npy").write_bytes(b"not an array")
    app.button("Data").click()
    app.upload("series", tmp_path / "broken.npy")
    alert = app.page.get_by_role("alert")
    expect(alert).to_contain_text("broken.npy")
    expect(alert).to_contain_text("The data below are unchanged.")
    app.sees("8 subjects × 80 scans × 5 regions")
    app.button("Explore").click()
    app.sees("Strongest edges")
    np.testing.assert_array_equal(app.column("heatmap-cells", "image"), before)


def test_an_empty_upload_is_refused_by_name_and_ambiguous_ones_get_a_question(app, tmp_path):
    paths, _ = write_study(tmp_path / "study")
    paths[2].write_bytes(b"")
    app.upload("series", *paths)
    expect(app.page.get_by_role("alert")).to_contain_text("sub-03.csv")

    np.save(tmp_path / "one.npy", np.random.default_rng(0).normal(size=(30, 40)))
    app.upload("series", tmp_path / "one.npy")
    app.button("A row per region").click()
    app.sees("1 subject × 40 scans × 30 regions")
    app.page.get_by_label("Orientation").select_option(label="A row per scan")
    app.sees("1 subject × 30 scans × 40 regions")

    table = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 4)), columns=["PCC", "V1", "WM", "csf"])
    table.assign(Proband=np.repeat(["a", "b", "c"], 20)).to_csv(tmp_path / "all.csv", index=False)
    app.upload("series", tmp_path / "all.csv")
    app.button("Proband").click()
    app.sees("3 subjects × 20 scans × 2 regions")
    app.button("Use them as regions").click()
    app.sees("3 subjects × 20 scans × 4 regions")
