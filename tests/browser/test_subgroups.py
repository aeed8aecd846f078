from playwright.sync_api import expect


def test_the_trials_subgroups_are_described_tested_regrouped_and_screened(app):
    page = app.page
    app.button("Load trial demo").click()
    app.sees("33 subjects × 74 scans × 18 regions")
    app.fit()
    app.button("Subgroups").click()
    app.pixel("similarity", 0, 0)
    assert app.column("similarity-cells", "image").size == 33 * 33

    app.tab("Composition")
    expect(page.get_by_role("row", name="Task to rest")).to_contain_text("chance")
    with app.changing(("switches-windows", "left")):
        app.enter("Tolerance", "0")
    app.sees("within 0 scans")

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
    app.until(lambda: app.column("graph-efficiency-mean", "mean").size == 74)
