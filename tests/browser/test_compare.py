"""The trial demo, from an empty page to its planted effect, and Compare's figures as they are exported."""

import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from bpmm_core import palette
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
    if names != app.texts("differences-arcs", "edge"):  # it was drawn anew between the two readings
        return drawn_edges(app)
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


REGIONS = [
    f"{side} {name}"
    for name in ("Inferior Frontal Gyrus, pars triangularis", "Supramarginal Gyrus, posterior division")
    for side in ("Left", "Right")
]


def write_study(folder):
    """Simulated. The group coded 2 couples the first three regions."""
    rng, ids = np.random.default_rng(0), [f"sub-{number:02d}" for number in range(12)]
    for number, subject in enumerate(ids):
        series = rng.normal(size=(50, 4))
        series[:, :3] += 0.8 * (number % 2) * rng.normal(size=(50, 1))
        pd.DataFrame(series, columns=REGIONS).to_csv(folder / f"{subject}.tsv", sep="\t", index=False)
    people = pd.DataFrame({"participant_id": ids, "dx": np.arange(12) % 2 + 1})
    people.to_csv(folder / "participants.tsv", sep="\t", index=False)


def exported(app, title):
    """A figure's SVG, and all its words in one line."""
    app.page.get_by_role("button", name=re.compile(title)).click()
    expect(app.page.get_by_alt_text(re.compile(f"Preview of .*{title}"))).to_be_visible()
    with app.page.expect_download() as arrival:
        app.button("Download as SVG").click()
    picture = ElementTree.parse(arrival.value.path()).getroot()
    return picture, " ".join(one.text for one in picture.iterfind(".//{*}text") if one.text)


def test_exported_figures_are_those_on_screen(app, tmp_path):
    write_study(tmp_path)
    app.enter("Path on this computer", str(tmp_path))
    app.sees("12 subjects × 50 scans × 4 regions")
    app.fit()
    app.enter("Components (H)", "2")
    app.fit(2)
    app.button("Compare").click()
    app.sees("3 of 6 edges differ between dx 1 and dx 2")
    app.page.locator(".ranking button", has_text=REGIONS[1]).click()
    app.until(lambda: len(set(app.texts("differences-arcs", "edge"))) == 2)
    app.page.get_by_role("button", name="All edges").click()
    edge = f"{REGIONS[1]} – {REGIONS[3]}"
    app.page.locator(f'.edges td[title="{edge}"]').click()
    expect(app.page.get_by_role("heading", name=edge)).to_be_visible()
    p_value = re.search(r"Adjusted p = 0\.\d+", app.page.get_by_text("Adjusted p = ").inner_text())[0]
    app.button("Two fits").click()
    app.sees("Settings that differ")
    expect(app.page.get_by_label("Left", exact=True)).to_have_value("1")  # while fit 2 is the one on show
    app.page.get_by_role("combobox", name="Whose network to show").select_option("sub-03")
    app.sees("sub-03, scan 1")
    app.button("Export").click()

    _, words = exported(app, r"dx 2 against dx 1 \(static\): circle plot")
    assert "Edges, dx 2 against dx 1 (static)" in words
    assert f"2 edges at {REGIONS[1]} with adjusted p < 0.05" in words
    assert all(name in words for name in REGIONS)
    _, words = exported(app, "regions ranked")
    assert "Higher in dx 2" in words and all(name in words for name in REGIONS[:3])
    _, words = exported(app, "own values")
    assert all(part in words for part in (edge, p_value, "dx 1", "dx 2"))

    picture, words = exported(app, "Fit 1 and Fit 2")
    assert words.index("Fit 1: sub-03") < words.index("Fit 2: sub-03")
    assert "…" not in words and all(name in words for name in REGIONS)
    legend = ElementTree.tostring(picture.find(".//*[@id='legend_1']"), "unicode")
    assert re.search(f"{palette.PAIR[0]}.*>Fit 1<.*{palette.PAIR[1]}.*>Fit 2<", legend, re.DOTALL)


@pytest.mark.extended
def test_the_resting_demos_patients_differ_in_their_dynamics(app):
    app.button("Load rest demo").click()
    app.sees("48 subjects × 300 scans")
    app.fit()
    app.button("Compare").click()
    app.sees("of dynamics differ between control and patient")
    app.page.get_by_label("Adjust for", exact=True).select_option("age")
    app.sees("between control and patient, adjusted for age")
    rows = app.page.get_by_role("table", name="Measures of dynamics").locator("tbody tr")
    expect(rows.first).to_contain_text("Occupancy")
    app.until(lambda: len(app.column("people-dots", "value")) == 48)
    with app.changing(("people-dots", "value")):
        rows.filter(has_text="Switching rate").click()
    app.page.get_by_label("Relate to").select_option("score:mean_fd")
    app.sees("with mean_fd, adjusted for age")
    app.until(lambda: len(app.column("people-trend", "value")) == 2)

    app.button("Subgroups").click()
    app.button("More subgroups").click()
    app.tab("Composition")
    app.until(lambda: set(app.texts("shares-shares", "name")) == {"Subgroup 1", "Subgroup 2"})
