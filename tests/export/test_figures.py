import io
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.collections import LineCollection
from PIL import Image

import bpmm_core as bpmm
from bpmm_core import export
from bpmm_core.analysis.agreement import Side, agreement
from bpmm_core.benchmark.design import Design, describe_design
from bpmm_core.benchmark.rivals import run_rival
from bpmm_core.export import contests
from bpmm_core.layout.regions import Grid
from bpmm_core.plot import style


def item(result, key, view=None, analyses=None):
    return next(one for one in export.figures(result, view, analyses) if one.key == key)


def axes_of(figure_item):
    with style.drawing():
        return figure_item.draw().axes[0]


def test_names_stay_text_and_simulated_data_are_labelled(result):
    picture = ElementTree.fromstring(item(result, "heatmap").to_bytes("svg"))
    texts = {node.text for node in picture.iter("{http://www.w3.org/2000/svg}text")}
    assert {*result.cohort.regions[:4], "Simulated data"} <= texts


def test_a_png_is_a_column_wide_at_300_dpi_and_a_pdf_embeds_its_font(result, tmp_path):
    elbow = item(result, "elbow")
    picture = Image.open(io.BytesIO(elbow.to_bytes("png")))
    assert picture.info["dpi"][0] == pytest.approx(300, abs=0.1)
    assert picture.width / 300 * 25.4 == pytest.approx(89, abs=0.1)
    elbow.save(tmp_path / "elbow.pdf")
    contents = (tmp_path / "elbow.pdf").read_bytes()
    assert b"/FontFile2" in contents and b"/Type3" not in contents
    with pytest.raises(bpmm.InputError, match="svg, pdf and png"):
        elbow.save(tmp_path / "elbow.gif")


def test_threads_draw_the_same_bytes(result):
    with ThreadPoolExecutor(2) as pool:
        assert len(set(pool.map(item(result, "elbow").to_bytes, ["svg"] * 2))) == 1


def test_the_networks_drawn_are_the_ones_chosen(result):
    view, own = export.View(subject=7, scan=10, threshold=0.5, limit=0.9), result.network(7, 10)
    image = axes_of(item(result, "heatmap", view)).images[0]
    order = Grid(result.cohort).order.tolist()
    assert np.allclose(image.get_array().filled(1), own[np.ix_(order, order)])
    assert image.get_clim() == (-0.9, 0.9)
    arcs = next(
        one for one in axes_of(item(result, "circle", view)).collections if isinstance(one, LineCollection)
    )
    assert len(arcs.get_segments()) == np.sum(np.abs(np.triu(own, 1)) >= 0.5) == 1
    assert (
        axes_of(item(result, "change-heatmap", view)).images[0].get_array()[*map(order.index, (2, 3))] > 0.5
    )


def test_the_timeline_counts_scans_from_one(result):
    drawn = [one.get_offsets() for one in axes_of(item(result, "timeline")).collections]
    scans = np.concatenate([result.subgroup_change_points(k) + 1 for k in (0, 1)])
    assert len(scans) and any(np.array_equal(places[:, 0], scans) for places in drawn)


@pytest.mark.parametrize("view", [{"scan": 80}, {"subgroup": 2}, {"edge": (0, 5)}, {"limit": 0}])
def test_a_view_of_what_is_not_there_is_refused(result, view):
    with pytest.raises(bpmm.InputError):
        export.figures(result, export.View(**view))


def test_figures_of_one_flat_colour_are_left_out(result):
    shaded = {"similarity", "memberships"}
    assert shaded <= {one.key for one in export.figures(result)}
    assert not shaded & {one.key for one in export.figures(bpmm.fit(result.cohort, n_components=1))}


def test_a_competitor_has_no_rand_index(result):
    single, rival = bpmm.fit(result.cohort, n_components=1), run_rival(result.cohort, "static")
    assert np.isnan(agreement(single, rival).rand_index) and "Rand" not in repr(agreement(single, rival))
    sides = (Side("Fit 1", single, "correlation"), Side("Static", rival, "correlation"))
    table = contests.two_fit_items(result.cohort, sides, export.View())[1].table()
    assert table["Method"].tolist() == ["Fit 1", "Static"]
    assert "Static does not look for subgroups" in table.attrs["sentence"]
    assert "Rand" not in table.attrs["sentence"]


def test_a_simulations_figure_says_what_was_simulated(result):
    about = describe_design(Design(n_subjects=12, network="small-world", signal=2), seed=7)
    figure = contests.f1_item(result.cohort, {"idPAC": np.linspace(0, 1, 80)}, about)
    texts = ElementTree.fromstring(figure.to_bytes("svg")).iter("{http://www.w3.org/2000/svg}text")
    written = " ".join(node.text or "" for node in texts)
    for part in ("12 subjects × 300 scans", "Small-world", "3/3/4/4 change points", "signal 2", "seed 7"):
        assert part in written
