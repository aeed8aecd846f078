"""The Simulate page, from an empty dashboard on a small projector."""

import numpy as np
import pytest

from bpmm_core.benchmark.design import Design
from bpmm_core.benchmark.simulate import simulate_design


@pytest.mark.extended
def test_a_design_leads_to_its_truth_a_power_curve_and_a_competitor(app):
    app.page.set_viewport_size({"width": 1280, "height": 720})
    app.button("Simulate").click()
    app.enter("Subjects", "few")
    app.sees("Subjects is 'few'")
    for label, text in {"Subjects": "8", "Scans": "100", "Regions": "6", "Changes": "1"}.items():
        app.enter(label, text)
    app.button("Simulate and fit").click()
    app.sees("All-zero MSE")

    truth = simulate_design(Design(8, 100, 6, n_changes=1))
    app.until(lambda: app.column("paired-changes-first", "scan").size)
    planted = sorted(scan + 1 for subject in range(8) for scan in truth.change_points(subject))
    assert sorted(app.column("paired-changes-first", "scan")) == planted
    with app.changing(("paired-trace-first", "estimate")):
        app.page.get_by_label("Whose network to show").select_option(index=2)
    app.button("Static network").click()
    app.until(lambda: len(np.unique(app.column("paired-trace-second", "estimate"))) == 1)

    app.button("Power").click()
    app.enter("Numbers of subjects", "4, 8")
    app.enter("Replicates", "1")
    app.button("Draw the power curve").click()
    app.until(lambda: app.column("power-points", "n_subjects").tolist() == [4, 8])

    app.button("Truth and estimate").click()
    app.button("Open in Explore").click()
    app.sees("Strongest edges")
    app.button("Compare").click()
    app.button("Two fits").click()
    app.page.get_by_label("Right", exact=True).select_option("static")
    app.sees("It will take")
    app.button("Run this method").click()
    app.sees("Static network does not look for subgroups")
