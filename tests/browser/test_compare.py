"""The trial demo, from an empty page to its planted effect."""

import numpy as np
from playwright.sync_api import expect

from bpmm_core.benchmark.trial import trial_simulations


def planted_edges():
    """The sign of each edge's true change, from the simulator's own networks."""
    before, after = trial_simulations()
    change = np.mean(np.array(after.covariances) - np.array(before.covariances), axis=0)
    change = change[before.states[0]].mean(axis=0)
    return {edge: change[edge] for edge in zip(*np.nonzero(np.triu(np.abs(change) > 1e-9)), strict=True)}


def drawn_edges(app):
    """By the names in their tooltips."""
    regions = trial_simulations()[0].cohort.regions
    names, values = app.texts("differences-arcs", "edge"), app.column("differences-arcs", "value")
    return {
        tuple(map(regions.index, name.split(" – "))): value for name, value in zip(names, values, strict=True)
    }


def test_the_trial_demo_leads_to_its_planted_edges(app):
    app.button("Load trial demo").click()
    app.sees("33 subjects × 74 scans × 18 regions")
    app.fit()
    app.button("Compare").click()
    app.sees("edges changed in aerobic only")

    planted, drawn = planted_edges(), app.until(lambda: drawn_edges(app))
    largest = max(map(abs, planted.values()))
    assert {edge for edge, change in planted.items() if abs(change) > 0.7 * largest} <= drawn.keys()
    assert len(drawn.keys() & planted.keys()) >= 0.8 * len(drawn)  # FDR lets a few others through

    with app.changing(("differences-arcs", "value")):
        app.page.get_by_label("Correction", exact=True).select_option("Bonferroni")
    drawn = drawn_edges(app)
    assert drawn
    assert all(np.sign(value) == np.sign(planted.get(edge, 0)) for edge, value in drawn.items())
    expect(app.page.locator(".ranking button").first).to_contain_text("Cerebellum")
    expect(app.page.get_by_role("img", name="glass brain")).to_be_visible()

    assert len(app.column("own-dots", "value")) == 2 * 33
    with app.changing(("own-dots", "value")):
        app.page.locator(".edges tbody tr").nth(3).click()

    # A click on an arc picks its edge, and one on a node keeps to that region's.
    names, xs, ys = (app.texts("differences-arcs", name) for name in ("edge", "x0", "y0"))
    with app.changing(("own-dots", "value")):
        app.click("differences", xs[10], ys[10])
    expect(app.page.get_by_role("heading", name=names[10])).to_be_visible()
    with app.changing(("differences-arcs", "value")):
        app.click("differences", xs[0], ys[0])
    region = names[0].split(" – ")[0]
    assert all(region in name for name in app.texts("differences-arcs", "edge"))

    app.page.get_by_role("button", name="control only").click()
    app.sees("No edge changed in control only")
    app.until(lambda: not drawn_edges(app))

    app.button("Two fits").click()
    app.sees("Settings that differ")
    with app.changing(("paired-trace-first", "estimate"), ("paired-trace-second", "estimate")):
        app.click("heatmap-second", 0.5, -5.5)
