"""A tour of the Python API on the simulated demo. Run it as a script, or cell by cell in a notebook.

In a notebook, end a cell with `cohort` or `result` in place of printing it, to see its summary.
"""

# %% The data are simulated. For your own, use bpmm.load("study/series", "study/participants.tsv").
import bpmm_views

import bpmm_core as bpmm
from bpmm_core import plot
from bpmm_core.benchmark.demo import demo_cohort

cohort = demo_cohort()
print(cohort)

# %% Fit every subject's network at every scan. Age and diagnosis may guide who is grouped with whom.
result = bpmm.fit(cohort, covariates=["age", "diagnosis"])
print(result)
print(bpmm.composition(result).to_string(index=False))

# %% Labelled arrays: one edge, averaged within each subgroup, at rest (60 s) and in the memory task (150 s).
fit = result.to_xarray(networks=True)
edge = fit.correlation.sel(region="DLPFC L", other_region="V1 L")
by_subgroup = edge.groupby("subgroups").mean().swap_dims(scan="time")
print(by_subgroup.sel(time=[60, 150]).to_pandas().round(2))

# %% Figures are HoloViews objects, which a notebook shows with hover and zoom.
plot.heatmap(result, subgroup=0, scan=75) + plot.circle(result, subgroup=0, scan=75)

# %% For a journal, plot.to_matplotlib(figure).savefig("timeline.pdf").
plot.timeline(result)

# %% Open the linked views in the browser. A script waits here for Ctrl+C. In a notebook, explorer.stop().
explorer = bpmm_views.explore(result)
