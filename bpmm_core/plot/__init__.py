"""Every figure, as a HoloViews object with hover, and with options for both Bokeh and Matplotlib.

A notebook displays these objects, the dashboard shows them, and `bpmm_core.export` prints them. Subjects,
regions, scans and subgroups are given from 0, and are numbered from 1 in a figure.
"""

import sys

import holoviews as hv

from ..analysis.agreement import Side
from .comparisons import differences, own_values, ranked_regions
from .diagnostics import choice, convergence, held_out_error, shared_dynamics, stability
from .estimates import f1, paired, power
from .networks import circle, heatmap
from .people import memberships, similarity
from .printing import to_matplotlib
from .relations import related_effects, related_people
from .signals import carpet
from .states import dwell_times, occupancy, ribbon, state_networks, transitions
from .subgroups import covariate_effects, graph_measures, graph_tests, moves
from .time import switches, timeline, trace

__all__ = [
    "Side",
    "carpet",
    "choice",
    "circle",
    "convergence",
    "covariate_effects",
    "differences",
    "dwell_times",
    "f1",
    "graph_measures",
    "graph_tests",
    "heatmap",
    "held_out_error",
    "memberships",
    "moves",
    "occupancy",
    "own_values",
    "paired",
    "power",
    "ranked_regions",
    "ribbon",
    "related_effects",
    "related_people",
    "shared_dynamics",
    "similarity",
    "stability",
    "state_networks",
    "switches",
    "timeline",
    "to_matplotlib",
    "trace",
    "transitions",
]

# A notebook shows HoloViews objects only after this. One that has made its own choice keeps it.
if "ipykernel" in sys.modules and not hv.extension._loaded:
    hv.extension("bokeh", "matplotlib", logo=False)
