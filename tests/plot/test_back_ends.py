"""Every figure draws in both back ends, with hover, and users' text stays text."""

import io
import re
import subprocess
import sys
from dataclasses import replace
from functools import partial
from inspect import signature

import holoviews as hv
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from bokeh.models import Axis, HoverTool, Plot, Title
from matplotlib.text import Text

import bpmm_core as bpmm
from bpmm_core import plot
from bpmm_core.diagnostics import Diagnostics
from bpmm_core.diagnostics.dynamics import Dynamics
from bpmm_core.diagnostics.held_out import HeldOut
from bpmm_core.diagnostics.stability import Stability
from bpmm_core.inference.own_values import own_values
from bpmm_core.plot.history import unrecorded

from ..analysis.planted import three_states

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
FIGURES = sorted(set(plot.__all__) - {"Side", "to_matplotlib"})
# Matplotlib's TeX cannot read the first, and HoloViews would fill in the second.
ODD = [r"$\nope$ $$x$$", "{label} {", "<img src=x>", r"_a \(b\)", "@x $y"]


@pytest.fixture(scope="module")
def calls(result):
    cohort = result.cohort.replace(regions=ODD, subjects=[*ODD, *"abcdefg"], networks=[ODD[0]] * 3 + ODD[1:3])
    result = replace(result, cohort=cohort)
    checks = Diagnostics(
        (), Dynamics(4, (0.1, -1, 1), 0.25), HeldOut({"a": 0.9, "b": 1}, {}), Stability((1, 0.6), 9)
    )
    table = bpmm.compare_groups(result, "=1+1")
    assert (table["p_adjusted"] < 0.05).any()
    values = own_values([cohort], "=1+1", table.attrs["labels"]).edge(0, 1)
    related = bpmm.relation(result, "=1+1", n_permutations=100, reliability=False)
    power = {"n_subjects": [4, 8], "sensitivity": [0.5, 0.9], "sensitivity_min": 0.4, "sensitivity_max": 1}
    states = three_states(regions=ODD[:4], subjects=ODD[:4], networks=[ODD[0]] * 2 + ODD[1:3])
    states = replace(states, cohort=states.cohort.replace(covariates=pd.DataFrame({ODD[0]: ODD[1:3] * 2})))
    arguments = {
        **dict.fromkeys(("ribbon", "occupancy", "dwell_times"), (states, ODD[0])),
        **dict.fromkeys(("state_networks", "transitions"), (states,)),
        "carpet": (cohort, 0, np.linspace(0, 1, 80), 0.5),
        "choice": (result, "smoothness"),
        "differences": (cohort, table),
        "f1": (cohort, {name: np.linspace(0, 1, 80) for name in ODD}),
        "graph_measures": (result, bpmm.graph_measures(result)),
        "moves": (bpmm.moves(result, result),),
        "own_values": (values, "correlation", ODD[0]),
        "paired": (cohort, [plot.Side(name, result, result.measure) for name in ODD[:2]]),
        "power": (pd.DataFrame(power),),
        "ranked_regions": (table,),
        "graph_tests": (bpmm.compare_graph_measures(result),),
        "related_effects": (related,),
        "related_people": (related,),
        "trace": (result, 0, 1),
    } | dict.fromkeys(("held_out_error", "shared_dynamics", "stability"), (checks,))
    return {name: partial(getattr(plot, name), *arguments.get(name, (result,))) for name in FIGURES}


@pytest.mark.parametrize("name", FIGURES)
def test_a_figure_draws_on_screen_and_on_paper(calls, name):
    figure = calls[name]()
    assert isinstance(figure, hv.Overlay | hv.Layout)

    screen = hv.render(figure, backend="bokeh")
    for panel in screen.select({"type": Plot}):
        hovers = list(panel.select({"type": HoverTool}))
        assert hovers
        for hover in hovers:
            assert not any(text in hover.tooltips for text in ODD)
            for marks in hover.renderers:
                assert set(re.findall(r"@\{?(\w+)", hover.tooltips)) <= set(marks.data_source.data)
    read_as_tex = [one.text for one in screen.select({"type": Title})]
    for axis in screen.select({"type": Axis}):
        read_as_tex += [axis.axis_label or "", *axis.major_label_overrides.values()]
    assert not any(sign in text for text in read_as_tex for sign in ("$$", r"\("))

    paper = plot.to_matplotlib(figure)
    paper.savefig(io.BytesIO(), format="svg")
    assert round(paper.get_figwidth() * 25.4) in (89, 120, 183)


@pytest.mark.parametrize("name", ["heatmap", "circle", "timeline", "trace", "graph_measures"])
@pytest.mark.extended
def test_holoviews_own_matplotlib_renderer_draws_it_too(calls, name):
    plt.switch_backend("agg")
    paper = hv.render(calls[name](), backend="matplotlib")
    paper.savefig(io.BytesIO(), format="png")
    assert any("$" in text.get_text() for text in paper.findobj(Text))


@pytest.mark.parametrize(
    "name", [name for name in FIGURES if "card" in signature(getattr(plot, name)).parameters]
)
@pytest.mark.parametrize("card", [(21, 21), (700, 300)])
def test_a_figure_keeps_to_its_card_and_leaves_the_words_to_the_page(calls, name, card):
    screen = hv.render(calls[name](card=card), backend="bokeh")
    assert (screen.frame_width or screen.width) <= max(card[0], 40)
    assert not (screen.title and screen.title.text) and not any(legend.items for legend in screen.legend)


def test_overlapping_drawings_leave_the_users_own_elements_their_history():
    def n_steps():
        return len(hv.Curve([1, 2, 3]).sort().pipeline.operations)

    before, first, second = n_steps(), unrecorded(), unrecorded()
    first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
    assert n_steps() < before
    second.__exit__(None, None, None)
    assert n_steps() == before


def test_a_title_keeps_its_braces_and_dollars(calls):
    assert plot.to_matplotlib(calls["trace"]()).get_suptitle() == f"{ODD[0]} – {ODD[1]}"


@pytest.mark.parametrize("module", ["bpmm_core, bpmm_core.export", "bpmm_views.application"])
def test_neither_the_core_nor_the_first_page_imports_holoviews(module):
    code = f"import sys, {module}; sys.exit('holoviews' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
