import numpy as np
import pytest
from playwright.sync_api import expect

TICKS, DIAMONDS = ("timeline-subjects", "x"), ("timeline-subgroups", "x")


@pytest.mark.extended
def test_a_published_fit_is_forecast_explored_and_given_other_change_points(app):
    app.load_demo()
    app.enter("Smoothness (λ)", "4")
    app.button("Advanced").click()
    app.button("Published").click()
    app.sees("This fit will take about")
    app.sees("fused lasso penalty")
    expect(app.page.get_by_label("Smoothness (λ)")).to_have_value("")
    app.enter("Components (H)", "3")
    app.button("Windows").click()  # from pools, a subgroup's members agree, and its share decides nothing
    app.button("Lowess").click()
    app.enter("Most iterations", "none")
    app.sees("Most iterations is 'none'")
    app.enter("Most iterations", "5")
    app.sees("This fit will take about 5 seconds")
    app.fit()
    app.sees("BPMM-PC, published estimator")
    app.sees("by the lowess rule")

    app.button("Subject").click()
    app.sees("this estimator gives no interval")
    expect(app.page.get_by_text("95%")).to_have_count(0)
    trace = app.column("trace-line", "estimate")
    with app.changing(TICKS):
        app.enter("Network penalty (λᵤ)", "10000")
    app.sees("λ_u is 10000, as you asked")
    app.sees("This edge changes")
    app.until(lambda: np.array_equal(app.column("trace-line", "estimate"), trace))
    shared = len(app.column(*DIAMONDS))
    app.enter("Subgroup share", "0.1")
    app.until(lambda: len(app.column(*DIAMONDS)) > shared)
    app.enter("Subgroup share", "50")
    expect(app.page.get_by_role("alert")).to_contain_text("Subgroup share is 50")

    app.button("Diagnostics").click()
    app.sees("has the smallest BIC")
    app.sees("GB of memory. You can keep exploring")
