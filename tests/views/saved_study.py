"""Writes the file of a whole study that test_reopening.py opens: `python -m tests.views.saved_study`.

Run it only until its format is released. After that the file must go on opening as it is.
"""

import tempfile
from dataclasses import replace
from pathlib import Path

import pandas as pd
from bpmm_views.pages.compare.comparison import CompareState
from bpmm_views.pages.compare.dynamics_state import DynamicsState
from bpmm_views.state.parts import encoded
from bpmm_views.state.places import place_of, selection_at
from bpmm_views.state.records import MOVES

import bpmm_core
from bpmm_core.benchmark.recurring import simulate_recurring
from bpmm_core.storage import FORMAT_VERSION, save_result

from .visitors import settle, visitor

FILE = Path(__file__).parents[1] / f"storage/files/format-{FORMAT_VERSION}-study.nc"


def write(folder):
    """Recurring states in a simulated cohort, with an analysis of every kind that has an answer."""
    cohort, state = simulate_recurring(13, 60).cohort.select(None, range(5)), visitor(folder / "fits")
    for name, series in zip(cohort.subjects, cohort.timeseries, strict=True):
        pd.DataFrame(series.round(2), columns=list("abcde")).to_csv(folder / f"{name}.csv", index=False)
    people = pd.DataFrame({"participant_id": cohort.subjects, "group": list("xy" * 7)[:13]})
    people.to_csv(folder / "people.tsv", sep="\t", index=False)

    def do(step, *arguments):
        step(*arguments)
        settle(state)

    loader, study = state.loader, state.subgroups
    loader.upload_series({path.name: path.read_bytes() for path in folder.glob("*.csv")})
    settle(state)
    do(loader.upload, "covariates", "people.tsv", (folder / "people.tsv").read_bytes())
    do(loader.toggle, "subject", 12)
    state.settings.param.update(dynamics="recurring", n_components=2, n_subgroups=2)
    do(state.start_fit)
    fit = state.fit
    do(CompareState(state).pick_kind, "groups")
    do(DynamicsState(state).follow, fit)
    do(state.start_checks)
    for analysis in (study.graphs, study.graph_tests):
        do(analysis.ask, 1, fit.result, study.graph_arguments())
    do(study.screening.ask, 1, fit.result, study.screening_arguments(fit.result))
    do(state.rivals["static"].ask, 1, fit.result, {"method": "static"})
    state.records.keep(MOVES, "Moves", "Subgroups", [fit, fit], {}, bpmm_core.moves(fit.result, fit.result))
    selection = selection_at(fit, {})
    selection.pick_subject(3, 20)
    state.keep_place(fit, "Explore", place_of(selection))
    named = fit.recipe.reading(series=(Path("series"),), covariates=Path("people.tsv"))
    fit = replace(fit, recipe=named, title="Simulated")
    save_result(fit.result, FILE, fit.provenance(), encoded(state.parts(fit), fit))
    state.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        write(Path(name))
