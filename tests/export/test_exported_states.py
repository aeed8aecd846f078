"""A fit of recurring states, in every export."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from rich.console import Console
from scipy.io import loadmat

import bpmm_core as bpmm
from bpmm_core import export
from bpmm_core.benchmark.recurring import simulate_recurring
from bpmm_core.cli import main
from bpmm_core.summary import describe_result

from .test_report import Page

TIMED = re.compile(
    r"change point|subgroup|component|shared (change|dyn)|clock|joint|smoothness|\bdesign", re.I
)


@pytest.fixture(scope="module")
def rest():
    """Two runs each, but for one person, with a task that a timed fit would count changes at."""
    cohort = simulate_recurring(10, 160, 10, dwell=(20, 20)).cohort
    events = pd.DataFrame({"onset": [40], "duration": [60], "trial_type": ["task"]})
    runs = [
        bpmm.Run(name, part, events, tr=2)
        for name, own in zip(cohort.subjects, cohort.timeseries, strict=True)
        for part in np.split(own, 2)
    ]
    study = bpmm.Cohort.from_runs(runs[:-1], cohort.covariates)
    return bpmm.fit(study, dynamics="recurring", covariates=["diagnosis"], n_components=3)


def table(result, key, view=None):
    return next(one for one in export.tables(result, view) if one.key == key).table()


def test_nothing_is_said_that_holds_only_for_a_timed_fit(rest):
    console = Console(record=True, width=200, file=io.StringIO())
    console.print(describe_result(rest))
    listed = [one for one in export.tables(rest) if one.key not in ("settings", "runs", "designs", "visits")]
    texts = [
        export.methods(rest).replace("each component is one network", ""),
        *(f"{one.title} {one.caption}" for one in export.figures(rest)),
        *(f"{one.title} {one.table().attrs} {list(one.table())}" for one in listed if "edge" not in one.key),
    ]
    assert [found[0] + " in " + text for text in texts if (found := TIMED.search(text))] == []
    for text in (console.export_text(), rest._repr_html_()):
        assert "States (H)" in text and "stationary copies" in text and "hange point" not in text


def test_the_visits_spell_out_the_paths_and_end_at_a_seam(rest):
    paths, visits = np.full((10, 160), -1), table(rest, "visits")
    for name, state, first, last in visits[["Subject", "State", "Scan", "Last scan"]].to_numpy():
        paths[rest.cohort.subjects.index(name), first - 1 : last] = state - 1
    np.testing.assert_array_equal(paths, rest.states.paths)
    assert not ((visits["Scan"] <= 80) & (visits["Last scan"] > 80)).any()
    assert table(rest, "subjects")["Switches"].sum() == len(visits) - 19


def test_occupancy_is_split_as_on_screen(rest):
    times = table(rest, "state-times", export.View(by="diagnosis")).set_index(["Group", "State"])
    patients = rest.states.paths[rest.cohort.covariates["diagnosis"] == "patient"]
    shares = (patients == 1).sum(axis=1) / (patients >= 0).sum(axis=1)
    assert times.loc[("patient", 2), "Occupancy"] == pytest.approx(shares.mean())


def test_the_command_writes_the_report_and_the_states_for_matlab(rest, tmp_path, capsys):
    rest.save(path := tmp_path / "fit.nc")
    asked = ["--relate", "diagnosis", "--adjust", "age"]
    assert main(["report", str(path), "--networks", str(tmp_path / "fit.mat"), *asked]) == 0
    answer = bpmm.relate(rest, "diagnosis", ["age"]).attrs["answer"]
    assert answer in " ".join(capsys.readouterr().out.split())
    page = Page((tmp_path / "fit.html").read_text("utf-8"))
    drawn = {one["alt"] for tag, one in page.tags if tag == "img"}
    assert {"The states", "States over time", "Occupancy", "Dwell time", "Transitions"} <= drawn
    assert "hange point" not in page.text and "Do two halves of the cohort" in page.text
    saved = loadmat(tmp_path / "fit.mat")
    np.testing.assert_array_equal(saved["StatePaths"], rest.states.paths + 1)
    np.testing.assert_allclose(saved["StateNetworks"][:, :, 2], rest.states.network(2))


def test_the_command_fits_states_and_refuses_them_of_the_published_estimator(tmp_path, capsys):
    np.save(path := tmp_path / "rest.npy", simulate_recurring(6, 100, 10).cohort.timeseries)
    command = [
        "fit",
        str(path),
        "--orientation",
        "subjects-by-scans-by-regions",
        "--dynamics",
        "recurring",
        "--components",
        "2",
    ]
    assert main(command) == 0
    assert "Switch cost (λ)" in capsys.readouterr().out
    with pytest.raises(SystemExit):
        main([*command, "--estimator", "published"])
    assert "needs shared times" in capsys.readouterr().err


def test_one_state_leaves_out_what_would_be_flat(rest):
    lone = bpmm.fit(rest.cohort, dynamics="recurring", n_components=1)
    keys = {one.key for one in export.figures(lone)}
    assert "states" in keys and not keys & {"ribbon", "occupancy", "transitions", "state-differences"}
    assert all(len(one.table()) for one in export.tables(lone))


def test_subgroups_are_described_by_their_occupancy(rest):
    two = bpmm.with_subgroups(rest, 2)
    paths = two.states.paths[two.members(0)]
    share = np.mean((paths == 0).sum(axis=1) / (paths >= 0).sum(axis=1))
    assert table(two, "composition")["Occupancy"][0].startswith(f"state 1: {share:.0%}")
    assert "overlap of each two subjects' occupancies" in export.methods(two)
