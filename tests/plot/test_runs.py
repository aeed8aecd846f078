"""Figures of a study whose people have their own runs."""

from dataclasses import replace

import holoviews as hv
import numpy as np
import pytest
from bokeh.models import HoverTool, Image

import bpmm_core as bpmm
from bpmm_core import export, plot
from bpmm_core.layout.runs import MIXED, Schedule, opening_part, parts

from ..analysis.ragged import DESIGNS, PEOPLE, ragged_cohort, ragged_result
from .test_contents import layer, names_on

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
A, B = ("A", 60), ("B", 50)


@pytest.fixture
def result():
    return ragged_result()


def title(figure):
    return figure.opts.get("plot", backend="matplotlib").kwargs["title"]


def gaps(element, column=1):
    return element.dimension_values(0)[np.isnan(element.dimension_values(column))].tolist()


@pytest.mark.parametrize(
    ("people", "names", "opening"),
    [
        ([[A], [A]], [], None),
        ([[A], [("A", 40)]], [], None),
        ([[A, B], [A, B], [A]], ["run-1", "run-2"], None),
        ([[A, B], [B, A], [B]], ["Design 1", "Design 2", "run-1", "run-2"], "Design 2"),
        ([[A, A], [("A", 40), A], [A]], ["run-1", "run-2"], "run-1"),
        ([[A], [B]], [], None),
    ],
)
def test_what_can_be_picked_and_what_is_shown_first(people, names, opening):
    cohort = ragged_cohort(people)
    first = opening_part(cohort)
    assert ([part.name for part in parts(cohort)], first and first.name) == (names, opening)
    assert Schedule(cohort).lines_up == cohort.lines_up


def test_each_row_of_the_timeline_has_its_own_blocks_seams_and_end(result):
    figure = plot.timeline(result)
    rows = {name: place for place, name in names_on(figure).items()}
    blocks, breaks, ends = (layer(figure, name).dframe() for name in ("Conditions", "Breaks", "Ends"))
    for number, runs in enumerate(PEOPLE, 1):
        at, stops = rows[f"s{number}"], np.cumsum([size for _, size in runs]).tolist()
        expected = [
            (stop - size + first + 1, min(stop - size + end + 1, stop + 0.5), name)
            for (design, size), stop in zip(runs, stops, strict=True)
            for first, end, name in DESIGNS[design][1]
            if first < size
        ]
        own = blocks[(blocks["top"] < at) & (at < blocks["bottom"])]
        assert list(own[["left", "right", "condition"]].itertuples(index=False, name=None)) == expected
        lines = breaks.loc[(breaks["y0"] < at) & (at < breaks["y1"]), "x0"]
        assert lines.tolist() == [stop + 0.5 for stop in stops if stop < 110]
        lacking = ends.loc[(ends["top"] < at) & (at < ends["bottom"]), "left"]
        assert lacking.tolist() == [stops[-1] + 0.5] * (stops[-1] < 110)
    assert blocks.groupby("colour")["condition"].nunique().tolist() == [1, 1]


def test_a_trace_has_its_subjects_blocks_and_breaks_at_their_seam(result):
    figure = plot.trace(result, 0, 1, subject=1, window=True)
    assert layer(figure, "Blocks")["left"].tolist() == [6, 26, 61, 91]
    (window,) = (one for one in figure if one.label.startswith("Window"))
    assert gaps(layer(figure, "Estimate")) == gaps(layer(figure, "Interval")) == gaps(window) == [50.5]
    assert MIXED not in title(figure)
    assert MIXED in title(plot.trace(result, 0, 1))


def test_a_design_is_drawn_on_its_own_clock(result):
    figure = plot.trace(result, 0, 1, runs="Design 2")
    starts = {0: 60, 1: 0, 2: 60, 4: 0, 5: 60, 6: 0}
    expected = np.mean([result.correlation(one)[at : at + 50, 0, 1] for one, at in starts.items()], axis=0)
    np.testing.assert_allclose(layer(figure, "Estimate")["estimate"], expected, atol=1e-6)
    assert title(figure) == "R1 – R2: Design 2"
    # The fifth subject is the fourth of those who have this design.
    heatmap = plot.heatmap(result, subject=4, scan=30, runs="Design 2")
    assert layer(heatmap, "Cells")[1.5, -0.5] == pytest.approx(result.network(4, 30)[0, 1], abs=1e-6)
    assert title(heatmap) == "s5 (Design 2), scan 31"


def test_runs_that_cannot_be_drawn_are_refused(result):
    with pytest.raises(bpmm.InputError, match=r"called 'LR'.*Design 1, Design 2, run-1 and run-2"):
        plot.timeline(result, runs="LR")
    with pytest.raises(bpmm.InputError, match="s4 has no scans in Design 2"):
        plot.trace(result, subject=3, runs="Design 2")


def test_a_carpet_scales_each_run_by_itself_and_stops_with_the_last(result):
    image = layer(plot.carpet(result.cohort, 4), "Image")
    cells = image.dimension_values(2, flat=False)
    assert image.bounds.lbrt()[2] == 86.5
    for run in (cells[:, :50], cells[:, 50:]):
        np.testing.assert_allclose([run.mean(axis=1) + 1, run.std(axis=1)], 1, atol=1e-5)


def test_each_subgroups_switches_follow_its_own_order_of_runs(result):
    lines = layer(plot.switches(replace(result, subgroups=np.array([0, 1, 0, 0, 0, 0, 0])), 0), "Switches")
    scans = lines.dframe().groupby("bottom")["left"].apply(list).tolist()
    assert scans == [[11, 31, 41, 56, 66, 81, 86, 106], [6, 21, 26, 46, 61, 81, 91, 106]]


def test_exports_follow_the_runs_that_are_picked(result):
    def listed(**view):
        return {item.key: item for item in export.figures(result, export.View(**view))}

    every, one = listed(), listed(runs="Design 2")
    assert [item.title for key, item in every.items() if "timeline" in key] == [
        f"Change point timeline{name}" for name in ("", ": Design 1", ": Design 2")
    ]
    assert [key for key in one if "timeline" in key] == ["timeline"]
    for key in ("heatmap", "circle", "edge-trace"):
        assert MIXED in every[key].caption and MIXED not in one[key].caption
    for key in ("heatmap", "circle", "change-heatmap", "timeline", "edge-trace"):
        assert "Design 2" in one[key].caption
    tables = {item.key: item for item in export.tables(result, export.View(runs="Design 2"))}
    assert b"s4" in tables["subjects"].to_bytes("csv")  # who has no such run
    assert b"Change points: Design 2" in every["timeline-2"].to_bytes("svg")


def test_figures_draw_after_a_subjects_end_and_without_a_subgroup(result):
    alone = replace(result, subgroups=np.array([1, 1, 1, 0, 1, 1, 1]))
    part = bpmm.select_runs(alone, result.cohort.designs[1].runs)
    assert "Subgroup 2 (n = 6)" in names_on(plot.timeline(part)).values()
    sides = [plot.Side(name, result, result.measure) for name in "ab"]
    for figure in (
        plot.paired(result.cohort, sides, subject=3, scan=100),
        plot.graph_measures(alone, bpmm.graph_measures(result, step=10)),
        plot.memberships(result),
        plot.similarity(part),
    ):
        hv.render(figure, backend="bokeh")
        plot.to_matplotlib(figure)


def test_every_subgroups_memberships_have_a_tooltip():
    figure = hv.render(plot.memberships(ragged_result()), backend="bokeh")
    images = [one for one in figure.renderers if isinstance(one.glyph, Image)]
    assert len(images) == 2 and figure.select_one(HoverTool).renderers == images
