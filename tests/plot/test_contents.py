"""A figure holds the result's own numbers, in their places."""

from dataclasses import replace

import holoviews as hv
import numpy as np
import pytest
from matplotlib.collections import PatchCollection
from matplotlib.colors import to_hex
from matplotlib.text import Text

import bpmm_core as bpmm
from bpmm_core import palette, plot
from bpmm_core.benchmark.simulate import simulate

from ..analysis.planted import assessed, planted_result


def layer(figure, group):
    (found,) = (one for one in figure if one.group == group)
    return found


def names_on(figure, axis="y"):
    axes = plot.to_matplotlib(figure).axes[0]
    own = getattr(axes, f"{axis}axis")
    return {
        place: text.get_text() for place, text in zip(own.get_ticklocs(), own.get_ticklabels(), strict=True)
    }


def test_a_heatmaps_cell_lies_at_its_two_regions_names(result):
    cohort = result.cohort.replace(regions=list("abcde"), networks=list("xyxyx"))
    figure, truth = plot.heatmap(replace(result, cohort=cohort), subject=7, scan=10), result.network(7, 10)
    rows, columns = names_on(figure), names_on(figure, "x")
    assert "".join(columns.values()) == "acebd"
    for y, row in rows.items():
        for x, column in columns.items():
            expected = (
                np.nan if row == column else truth[cohort.regions.index(row), cohort.regions.index(column)]
            )
            assert layer(figure, "Cells")[x, y] == pytest.approx(expected, abs=1e-6, nan_ok=True)


def test_a_circles_arcs_join_the_regions_of_the_strong_edges(result):
    figure, truth = (
        plot.circle(result, subgroup=0, scan=10, threshold=0.05),
        result.network(result.members(0), 10),
    )
    nodes, drawn = layer(figure, "Nodes").array(["x", "y"]), {}
    for arc in layer(figure, "Arcs").split():
        ends = [int(np.linalg.norm(nodes - end, axis=1).argmin()) for end in arc.array(["x", "y"])[[0, -1]]]
        drawn[tuple(ends)] = arc["value"][0]
    strong = zip(*np.nonzero(np.abs(np.triu(truth, 1)) >= 0.05), strict=True)
    assert drawn and drawn == pytest.approx({edge: truth[edge] for edge in strong})


def test_each_change_lies_in_its_subjects_row(result):
    cohort = result.cohort.replace(subjects=list("abcdefghijkl"))
    figure = plot.timeline(replace(result, cohort=cohort))
    names, ticks = names_on(figure), layer(figure, "Subjects")
    drawn = sorted((names[y], x) for x, y in zip(ticks["x"], ticks["y"], strict=True))
    assert drawn and drawn == [
        (name, at + 1) for i, name in enumerate(cohort.subjects) for at in result.change_points(i)
    ]


def test_a_trace_has_the_estimate_and_its_interval(result):
    figure, truth = plot.trace(result, 2, 3, subject=7), result.edge_trace(7, 2, 3)
    line, band = layer(figure, "Estimate"), layer(figure, "Interval")
    np.testing.assert_array_equal(line["scan"], np.arange(1, 81))
    np.testing.assert_allclose(
        [line["estimate"], band["low"], band["high"]], [truth.estimate, truth.lower, truth.upper]
    )


def test_similarity_and_memberships_lie_in_their_subjects_rows(result):
    rng, subjects = np.random.default_rng(0), list("abcdefghijkl")
    memberships = rng.dirichlet(np.ones(6), (12, 80))
    similarity = np.corrcoef(rng.random((12, 30)) + rng.random(30)).clip(0, 1)
    result = replace(
        result,
        cohort=result.cohort.replace(subjects=subjects),
        memberships=memberships,
        similarity=similarity,
    )

    figure = plot.similarity(result)
    for y, row in names_on(figure).items():
        drawn = {name: layer(figure, "Cells")[x, y] for x, name in names_on(figure, "x").items()}
        assert drawn == pytest.approx(
            dict(zip(subjects, similarity[subjects.index(row)], strict=True)), abs=1e-6
        )

    figure = plot.memberships(result)
    titles = layer(figure, "Labels").dframe().query("text.str.startswith('Component')")
    assert len(titles) == 6
    for component, (x, top) in enumerate(titles[["x", "y"]].to_numpy()):
        for y, row in [item for item in sorted(names_on(figure).items(), reverse=True) if item[0] < top][:12]:
            (image,) = (one for one in figure if isinstance(one, hv.Image) and one.bounds.contains(x, y))
            drawn = [image[x - 40 + scan + 0.5, y] for scan in (0, 33, 79)]
            assert drawn == pytest.approx(memberships[subjects.index(row), [0, 33, 79], component], abs=1e-6)


def test_a_fit_that_found_nothing_still_draws():
    result = bpmm.fit(bpmm.Cohort(np.random.default_rng(1).standard_normal((4, 40, 2)), None), smoothness=50)
    for figure in (plot.heatmap, plot.circle, plot.timeline, plot.trace, plot.similarity, plot.memberships):
        hv.render(figure(result), backend="bokeh")
    assert plot.to_matplotlib(plot.timeline(result)).get_suptitle() == "No change points were found"
    with pytest.raises(bpmm.InputError, match="no change point"):
        plot.heatmap(result, change=True)
    with pytest.raises(bpmm.InputError, match="No covariate"):
        plot.covariate_effects(result)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda result: plot.heatmap(result, scan=80), "no scan 80"),
        (lambda result: plot.circle(result, subject=12), "no subject 12"),
        (lambda result: plot.trace(result, 0, 5), "no region 5"),
        (lambda result: plot.trace(result, 0), "both row and column"),
        (lambda result: plot.choice(result, "seed"), "Choose from"),
        (lambda result: plot.carpet(result.cohort, -1), "no subject -1"),
    ],
)
def test_what_is_not_there_is_refused(result, draw, message):
    with pytest.raises(bpmm.InputError, match=message):
        draw(result)


def test_the_timeline_tells_kinds_by_shape_and_support_by_opacity():
    plain = planted_result(simulate(3, 120, 4, n_groups=1, n_changes=3))
    result = assessed(plain, ("activation", 1.0), ("coupling", 0.5), ("coupling", 0.9))
    scans, figure = (result.subgroup_change_points(0) + 1).tolist(), plot.timeline(result)
    assert layer(figure, "Subgroups' activation")["x"].tolist() == scans[:1]
    diamonds = [one for one in figure if one.group == "Subgroups"]
    assert {one["x"].item(): one.opts.get("style").kwargs["alpha"] for one in diamonds} == {
        scans[1]: 0.25,
        scans[2]: 1,
    }
    assert layer(figure, "Subjects")["alpha"].tolist() == [0.25, 1] * 3
    assert len(layer(figure, "Subjects' activation")) == 3
    legend = {text.get_text() for text in plot.to_matplotlib(figure).findobj(Text)}
    assert {"Explained by activation", "Unsupported"} <= legend
    hv.render(figure, "bokeh")
    without = plot.timeline(result, unsupported=False)
    assert layer(without, "Subgroups")["x"].tolist() == scans[2:]
    assert len(layer(without, "Subjects")) == 3


def test_a_late_fall_of_the_objective_can_be_seen(result):
    objective = (-9e5, -1e5, -99000.0, -98999.0, -98999.01, -98999.01)
    figure = plot.convergence(replace(result, convergence=replace(result.convergence, objective=objective)))
    heights, names = layer(figure, "Points")["y"], {name: at for at, name in names_on(figure).items()}
    assert layer(figure, "Falls")["x"].tolist() == [5]
    assert heights[3] < -0.05 * np.ptp(heights) and heights[4] == names["0"]
    assert heights[2] == pytest.approx(names["+1"])


@pytest.mark.parametrize("draw", [plot.heatmap, plot.circle])
def test_long_names_are_printed_whole_and_within_the_figure(result, draw):
    names = [f"LH_SalVentAttn_ParOper_Supramarginal_Gyrus_Posterior_{n}" for n in range(5)]
    cohort = result.cohort.replace(regions=names)
    paper = plot.to_matplotlib(draw(replace(result, cohort=cohort)))
    paper.canvas.draw()
    boxes = {one.get_text(): one.get_window_extent() for one in paper.findobj(Text)}
    assert all(paper.bbox.contains(*corner) for name in names for corner in boxes[name].corners())


def test_the_picked_region_is_named_and_outlined_where_only_networks_have_room():
    simulation = simulate(2, 30, 90, n_groups=1, n_changes=0)
    result = planted_result(simulation, simulation.cohort.replace(networks=["x", "y"] * 45))
    figure = plot.heatmap(result, region=2)
    assert names_on(figure) == {-1.5: result.cohort.regions[2], -22.5: "x", -67.5: "y"}
    assert {0.5, 2.5} <= set(layer(figure, "Region")["x0"])


def test_the_networks_bands_are_grey_on_paper_too(result):
    cohort = result.cohort.replace(networks=list("xyxyx"))
    (bands,) = plot.to_matplotlib(plot.circle(replace(result, cohort=cohort))).findobj(PatchCollection)
    assert set(map(to_hex, bands.get_facecolor())) == {palette.LINE}


def test_edges_are_averaged_by_network(result):
    cohort, truth = result.cohort.replace(networks=list("xyxyx")), result.network(7, 10)
    cells = layer(plot.heatmap(replace(result, cohort=cohort), subject=7, scan=10, by_network=True), "Cells")
    assert cells[1.5, -1.5] == pytest.approx(truth[1, 3], abs=1e-6)
    assert cells[0.5, -1.5] == pytest.approx(truth[::2, 1::2].mean(), abs=1e-6)
