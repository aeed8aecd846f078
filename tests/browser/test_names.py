"""Whatever a user calls something, it stays text on every page."""

import numpy as np
import pandas as pd
import pytest

from bpmm_core.benchmark.simulate import simulate

MARKUP = "<img src=x onerror=alert(1)>"
NAMES = [MARKUP, "=1+1", "$$x$$", '"); import os', "{{7*7}} @x $y", "'><svg onload=alert(1)>"]

# Through the shadow roots, in which nearly all of the page lies.
_ALL = """const all = (root) =>
  [...root.querySelectorAll("*")].flatMap((e) => [e, ...(e.shadowRoot ? all(e.shadowRoot) : [])])"""
_RENDERED = f"""() => {{
  {_ALL}
  const elements = all(document).filter((e) => e.matches("img[src=x], [onerror], [onload], mjx-container"))
  const isTex = (view) => /^(TeX|MathML|Ascii)$/.test(view.model.type)
  return [...elements.map((e) => e.outerHTML), ...[...Bokeh.index.all_views()].filter(isTex).map(String)]
}}"""
_TOOLTIPS = f"""() => {{
  {_ALL}
  return all(document).filter((e) => e.matches(".bk-tooltip-content")).map((e) => e.textContent).join()
}}"""
# A few points of each kind of mark that has a tooltip and is in view.
_MARKS = """() => [...Bokeh.index.all_views()].flatMap((hover) => {
  if (hover.model.type !== "HoverTool") return []
  const plot = hover.plot_view, box = plot.canvas_view.el.getBoundingClientRect(), frame = plot.frame.bbox
  if (!box.width) return []
  const { hcenter, vcenter } = frame
  const centres = hover.computed_renderers.flatMap((renderer) => {
    // Not every kind of mark has a centre.
    try { return [plot.views.get_one(renderer).glyph.scenterxy(0, hcenter, vcenter)] } catch { return [] }
  })
  return [...centres, [hcenter - 20, vcenter + 20]].filter(([x, y]) => frame.contains(x, y))
    .map(([x, y]) => [plot.model.name, box.left + x, box.top + y])
})"""


def write_study(folder):
    """Twelve subjects, whose two categories differ in the edge between the first two regions."""
    series = simulate(12, 60, 6, n_groups=2, n_changes=1).cohort.timeseries.copy()
    series[::2, :, 1] += 3 * series[::2, :, 0]
    subjects = [f"{letter} {name}" for letter, name in zip("abcdefghijkl", NAMES * 2, strict=True)]
    folder.mkdir()
    for subject, values in zip(subjects, series, strict=True):
        pd.DataFrame(values, columns=NAMES).to_csv(folder / f"{subject}.csv", index=False)
    numbers = np.random.default_rng(0).normal(size=(5, 12)).round(2)
    places = dict(zip("xyz", 10 * numbers[:3, :6], strict=True))
    tables = {
        "covariates": {"subject": subjects, MARKUP: [MARKUP, "$$x$$"] * 6}
        | dict(zip(NAMES[1:], numbers, strict=True)),
        "regions": {"name": NAMES, "network": np.repeat(NAMES[:3], 2), **places},
        "events": {"onset": range(0, 120, 20), "duration": 20, "trial_type": NAMES},
    }
    paths = {role: folder.with_name(f"{MARKUP} {role}.tsv") for role in tables}
    for role, path in paths.items():
        pd.DataFrame(tables[role]).to_csv(path, sep="\t", index=False)
    return paths


@pytest.mark.extended
def test_odd_names_stay_text_on_every_page(app, tmp_path):
    page, study, tooltips = app.page, tmp_path / MARKUP, {}
    page.on("dialog", lambda dialog: (app.complaints.append(dialog.message), dialog.dismiss()))

    def look(*figures):
        for figure in figures:
            app.pixel(figure, 1, 0)
        for figure, x, y in page.evaluate(_MARKS):
            page.mouse.move(x, y)
            tooltips[figure] = tooltips.get(figure, "") + page.evaluate(_TOOLTIPS)
            assert page.evaluate(_RENDERED) == []
        assert page.evaluate(_RENDERED) == []

    def look_at_tabs():
        for name in page.get_by_role("tab").filter(visible=True).all_inner_texts():
            app.tab(name)
            look(*{"Similarity": ["similarity"], "Memberships": ["memberships"]}.get(name, ()))

    tables = write_study(study)
    app.enter("Path on this computer", f"{study}{NAMES[2]}")
    app.sees(f"There is nothing at {study}{NAMES[2]}")
    look()
    app.enter("Path on this computer", str(study))
    app.sees("12 subjects × 60 scans × 6 regions")
    for role, path in tables.items():
        app.upload(role, path)
        app.sees(path.name)
    app.enter("TR", "2")
    look_at_tabs()

    page.get_by_role("group", name="Covariates").get_by_role("button", name=MARKUP).click()
    app.fit()
    app.click("heatmap", 2.5, -0.5)
    app.sees_edge(f"{MARKUP} – $$x$$")
    look("circle")

    app.button("Subgroups").click()
    app.pixel("similarity", 0, 0)
    look_at_tabs()
    app.tab("Screening")
    app.button("Screen 6 covariates").click()
    page.locator(".screened").wait_for()
    look()

    app.button("Diagnostics").click()
    look("convergence")
    app.button("Compare").click()
    app.sees(f"edges differ between $$x$$ and {MARKUP}")
    page.get_by_role("img", name="glass brain").wait_for()
    look()
    app.button("Two conditions").click()
    page.get_by_label("Lag in seconds").wait_for()
    page.get_by_label("Reference", exact=True).select_option("=1+1")
    app.sees(f"between =1+1 and {MARKUP}")
    look()

    page.get_by_role("button", name="Rename").first.click()
    app.enter("New name", " ".join(NAMES[:4]))
    app.sees(" ".join(NAMES[:4]))
    app.button("Two fits").click()
    page.get_by_role("button", name="Static network").click()
    app.button("Run this method").click()
    look("heatmap-first")
    app.button("Export").click()
    for part in ("Figures", "Tables", "Show as Python"):
        page.locator(f'[data-action=tab][data-value="{part}"]').click()
        look()
    app.sees("import bpmm_core")

    # The tooltips did open, with the names in them.
    for figure in ("heatmap", "circle", "similarity", "memberships"):
        assert any(name in tooltips[figure] for name in NAMES), figure
