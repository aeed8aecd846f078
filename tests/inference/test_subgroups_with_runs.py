"""The graph-measure test and covariate screening, where people differ in their runs."""

import numpy as np
import pandas as pd
import pytest

import bpmm_core as bpmm
from bpmm_core.inference import graphs

N = 16
KIND, LATE = np.arange(N) % 2, np.arange(N) >= 8


def study():
    """One kind of person couples two sets of regions. Late recruits have a task that couples all of them."""
    rng, runs = np.random.default_rng(0), []
    for i in range(N):
        tasks = ["rest", "film"] if LATE[i] else ["rest"] * (1 + (i > 1))
        for at, task in enumerate(tasks[:: 1 if i % 4 < 2 else -1]):
            series = rng.normal(size=(70 if i == 5 else 100, 8))
            series[:, :4] += 1.5 * KIND[i] * rng.normal(size=(len(series), 1))
            series += 1.5 * (task == "film") * rng.normal(size=(len(series), 1))
            runs.append(bpmm.Run(f"s{i}", (series + 5 * at) * 1000**at, task=task))
    nearly = LATE + 0.01 * rng.normal(size=N)
    return bpmm.Cohort.from_runs(runs, pd.DataFrame({"kind": KIND, "late": LATE * 1, "date": nearly}))


@pytest.fixture(scope="module")
def result():
    return bpmm.fit(study(), n_subgroups=2)


def test_screening_finds_the_kind_of_person_and_not_the_design(result):
    found = bpmm.screen_covariates(result)
    assert found.survivors == ("kind",)
    assert found.skipped == {"late": "cannot be told apart from which runs people have"}
    date = found.table.set_index("covariate").loc["date"]
    assert date["p"] > 0.05
    assert date["chance"] == pytest.approx(1 / (N - 3))


def test_graphs_are_measured_within_runs_on_equal_samples_that_the_refit_never_saw(result, monkeypatch):
    fitted, measured, measure = [], [], graphs._own_measures
    monkeypatch.setattr(graphs, "fit", lambda half, **given: fitted.append(half) or bpmm.fit(half, **given))
    monkeypatch.setattr(
        graphs, "_own_measures", lambda scans, *more: measured.append(scans[:, 0]) or measure(scans, *more)
    )
    found = bpmm.compare_graph_measures(result, density=0.3)
    assert found.agreement == 1
    assert len(found.subjects.dropna()) == N
    assert found.table["p_adjusted"].min() < 0.05
    assert len({len(scans) for scans in measured}) == 1
    assert not np.isin(np.concatenate(measured), fitted[0].timeseries).any()
    runs = [run.timeseries[:, 0] for run in result.cohort.runs]
    sources = [[at for at, run in enumerate(runs) if np.isin(scans, run).any()] for scans in measured]
    assert {tuple(own) for own in sources} == {(at,) for at in range(len(runs))}


def test_a_design_does_not_move_the_held_out_measures(result, monkeypatch):
    def coupling(scans, *_):
        return np.full(len(graphs.MEASURES), np.corrcoef(scans.T)[6, 7])

    monkeypatch.setattr(graphs, "_own_measures", coupling)
    monkeypatch.setattr(graphs, "_refitted", lambda *_: np.zeros(N, int))  # so K-means has to find them
    found = bpmm.compare_graph_measures(result)
    values = found.subjects["efficiency"]
    assert abs(values[LATE].mean() - values[~LATE].mean()) < 0.1  # the film alone would add 0.35
    assert found.agreement == 1
