import pytest
from playwright.sync_api import expect

import bpmm_core as bpmm
from bpmm_core.benchmark.simulate import simulate

from ..analysis.planted import assessed


@pytest.mark.extended
def test_the_trials_subgroups_are_described_tested_regrouped_and_screened(app, tmp_path):
    page = app.page
    app.button("Load trial demo").click()
    app.sees("33 subjects × 74 scans × 18 regions")
    app.fit()
    app.button("Subgroups").click()
    (left, top), (right, foot) = app.pixel("similarity", 0, 0), app.pixel("similarity", 33, -33)
    assert abs((foot - top) - (right - left)) < 2  # a taller matrix loses its last rows
    assert app.column("similarity-cells", "image").size == 33 * 33

    app.tab("Composition")
    expect(page.get_by_role("row", name="Task to rest")).to_contain_text("chance")
    with app.changing(("switches-windows", "left")):
        app.enter("Tolerance", "0")
    app.sees("within 0 scans")
    app.enter("Haemodynamic lag", "nan")
    app.sees("Haemodynamic lag is nan. Use a number from 0 to 60.")
    app.enter("Haemodynamic lag", "4")
    app.sees("delayed by 4 s")

    app.tab("Memberships")
    app.sees("No covariate guided this fit")
    app.tab("Moves")
    app.sees("of 33 subjects moved")

    app.tab("Similarity")
    app.click("elbow", 1, 0.9)
    expect(page.get_by_role("button", name="1. Correlation")).to_contain_text("K = 1")
    app.tab("Graph measures")
    app.sees("One subgroup makes no pair")
    app.button("Explore").click()
    app.sees("The whole cohort forms one group")
    app.button("Subgroups").click()
    app.button("Choose K automatically").click()
    expect(page.locator(".topbar")).to_contain_text("K = 2")

    app.tab("Screening")
    app.button("Screen 3 covariates").click()
    expect(page.locator(".screened .found th").first).to_have_text("age")
    app.button("Refit on the survivors").click()
    expect(page.get_by_role("button", name="3. Correlation")).to_contain_text("with age")
    app.button("Subgroups").click()
    app.tab("Memberships")
    expect(page.get_by_role("table", name="Weights")).to_contain_text("age")
    app.tab("Graph measures")
    app.button("Test the pairs").click()
    expect(page.get_by_role("table", name="Tests between subgroups")).to_contain_text("Global efficiency")
    app.sees("on held-out scans")
    drawn = app.until(lambda: app.texts("tested-efficiency-means", "mean"))
    means = page.get_by_role("table", name="Tests between subgroups").locator("td:nth-child(2)").last
    expect(means).to_have_text(", ".join(f"{mean:.3g}" for mean in drawn))
    app.button("Over time").click()
    app.until(lambda: app.column("graph-efficiency-mean", "mean").size == 74)

    # A saved fit of other data than the trial, which is still loaded.
    cohort = simulate(10, 120, 10, n_groups=1, n_changes=2, individuality=0.1).cohort.replace(
        name="Pilot", tr=2, subjects=[f"sim-{number:02d}" for number in range(1, 11)]
    )
    assessed(bpmm.fit(cohort, n_components=1), ("activation", 1.0), ("coupling", 0.5)).save(
        tmp_path / "fit.nc"
    )
    app.button("Explore").click()
    app.upload("fit", tmp_path / "fit.nc")
    app.sees("1 of the 2 shared changes is explained by the response that people share and 1 is unsupported.")
    app.sees("The time resolution is 16 s.")
    app.until(lambda: app.texts("timeline-subgroups", "marker") == ["triangle", "diamond"])
    page.get_by_role("switch", name="Hide unsupported").click()
    app.until(lambda: app.texts("timeline-subgroups", "marker") == ["triangle"])
    app.tab("1 subgroup")
    expect(page.locator(".changes button")).to_have_count(1)
    app.button("Refit without the response").click()
    refit = page.get_by_role("button", name="5. Correlation")
    expect(refit).to_contain_text("Pilot, without the shared response, 10 subjects")
    expect(app.button("Refit without the response")).to_have_count(0)

    # The pilot's ids are also the trial's.
    app.button("Subgroups").click()
    app.tab("Moves")
    expect(page.get_by_label("From fit")).to_have_value("4")
    page.get_by_label("From fit").select_option("1")
    app.sees("ids merely coincide")
